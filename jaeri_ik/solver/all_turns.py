"""Lists postures in every whole turn that the joint limits allow."""

import math

import numpy as np
from numpy.typing import NDArray

from jaeri_ik.arm import Arm
from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, array_of, entry, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, load, scratch, store
from jaeri_ik.errors import InputError
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.solver.turns import MAX_TURNS, ON_LIMIT, is_one_turn

Indices = NDArray[np.uint32]  # unsigned, which spares each access a test for a negative one
_LOWER, _UPPER, _REACH = range(3)  # a joint's bounds; the third is in turns, either way
_FIRST, _LAST = range(2)  # of a joint's turns
_LARGEST, _SQUARE = range(2)  # a row's keys: its largest move from the seed, and the sum of squares
_STEPS = 1e11  # in a radian, to which the largest move is rounded
_MATRIX = array_of(float, 2)


class Turns:
    """Of one arm. No joint goes more than `reach` turns from where its row has it.

    A continuous joint keeps its one turn. So does a joint with none in range, unless `enforce`.
    """

    def __init__(self, arm: Arm, enforce: bool, reach: int = MAX_TURNS) -> None:
        limits = arm.limits
        has_one = [
            math.isinf(upper - lower) or is_one_turn(lower, upper) for lower, upper in limits
        ]
        self._bounds = np.column_stack([limits, np.where(arm.slides | has_one, 0, reach)])
        self._enforce = enforce

    def of(self, rows: Floats, seed: Floats) -> Floats:
        """Each row in every turn within the limits, nearest the seed first."""
        rows = np.ascontiguousarray(rows)
        write = list_turns()
        given = rows, self._bounds, seed, self._enforce
        total = write(*given, *_NO_ROOM)
        if total > MAX_TURNS:
            raise InputError(f"all_turns would list more than {MAX_TURNS} rows; narrow the limits")
        listed = np.empty((total, rows.shape[1]))
        unsorted = np.empty(listed.shape)
        write(*given, unsorted, np.empty((2, total)), np.empty((3, total), np.uint32), listed)
        return listed


_NO_ROOM = np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0), np.uint32), np.empty((0, 0))


@kernel
def _find_turns(row: Floats, bounds: Floats, turns_out: Floats) -> float:
    """Write each joint's _FIRST and _LAST turn, and return the number of their combinations."""
    count = 1.0
    for joint in range(len(bounds)):
        first = np.ceil((bounds[joint, _LOWER] - ON_LIMIT - row[joint]) / TAU)
        last = np.floor((bounds[joint, _UPPER] + ON_LIMIT - row[joint]) / TAU)
        first = max(first, -bounds[joint, _REACH])
        last = min(last, bounds[joint, _REACH])
        if not first <= last:
            first = last = 0.0
        turns_out[joint, _FIRST], turns_out[joint, _LAST] = first, last
        count *= last - first + 1.0
    return count


@inline
def _copy(row: Floats, row_out: Floats) -> None:
    """A row has WIDTH to 3 WIDTH fields, so three overlapping moves do."""
    last = len(row) - WIDTH
    store(row_out, 0, load(row, 0))
    store(row_out, last // 2, load(row, last // 2))
    store(row_out, last, load(row, last))


@kernel
def _spread_out(
    row: Floats,
    bounds: Floats,
    seed: Floats,
    enforce: bool,
    rows_out: Floats,
    keys_out: Floats,
    start: int,
) -> int:
    """Write one row's turns and their keys from index `start`, and return where they end."""
    turns = scratch(MAX_JOINTS, 2)
    _find_turns(row, bounds, turns)
    _copy(row, rows_out[start])
    keys_out[_LARGEST, start] = keys_out[_SQUARE, start] = 0.0
    count = 1
    for joint in range(len(bounds) - 1, -1, -1):
        choices = int(turns[joint, _LAST] - turns[joint, _FIRST]) + 1
        for choice in range(choices - 1, -1, -1):  # the first is written over those they copy
            angle = row[joint] + TAU * (turns[joint, _FIRST] + choice)
            if enforce:
                angle = min(max(angle, bounds[joint, _LOWER]), bounds[joint, _UPPER])
            move = abs(angle - seed[joint])
            steps = np.rint(move * _STEPS)
            for k in range(count):
                old = np.uint32(start + k)
                new = np.uint32(start + k + choice * count)
                if choice:
                    _copy(rows_out[old], rows_out[new])
                rows_out[new, joint] = angle
                keys_out[_LARGEST, new] = max(keys_out[_LARGEST, old], steps)
                keys_out[_SQUARE, new] = keys_out[_SQUARE, old] + move * move
        count *= choices
    return start + count


@kernel
def _sort_roughly(keys: Floats, order: Indices, starts_out: Indices, order_out: Indices) -> None:
    """Deal an order into as many even buckets as there are keys. Within each, it is kept."""
    count = len(keys)
    least = most = keys[0]
    for k in range(count):
        least = min(least, keys[k])
        most = max(most, keys[k])
        starts_out[k] = 0
    scale = (count - 1) / max(most - least, 1e-9)
    for k in range(count):
        starts_out[np.uint32((keys[k] - least) * scale)] += 1
    used = 0
    for k in range(count):
        used, starts_out[k] = used + starts_out[k], used
    for index in order:
        bucket = np.uint32((keys[index] - least) * scale)
        order_out[starts_out[bucket]] = index
        starts_out[bucket] += 1


@kernel
def _sort(keys: Floats, orders_out: Indices) -> None:
    """Write the order by _LARGEST and then _SQUARE to the first of three rows."""
    order, by_square, starts = orders_out[0], orders_out[1], orders_out[2]
    for k in range(len(order)):
        order[k] = k
    _sort_roughly(keys[_SQUARE], order, starts, by_square)
    _sort_roughly(keys[_LARGEST], by_square, starts, order)
    for k in range(len(order)):  # an insertion sort, which has little left to do
        index = order[k]
        own = keys[_LARGEST, index], keys[_SQUARE, index]
        place = k
        while place and own < (keys[_LARGEST, order[place - 1]], keys[_SQUARE, order[place - 1]]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = index


@entry(
    _MATRIX,
    _MATRIX,
    array_of(float),
    True,
    _MATRIX,
    _MATRIX,
    array_of(np.uint32, 2),
    _MATRIX,
    nogil=False,
)
def list_turns(
    rows: Floats,
    bounds: Floats,
    seed: Floats,
    enforce: bool,
    unsorted_out: Floats,
    keys_out: Floats,
    orders_out: Indices,
    rows_out: Floats,
) -> int:
    """The number of rows in all turns. They are written if `rows_out` has that many."""
    turns = scratch(MAX_JOINTS, 2)
    total = 0.0
    for k in range(len(rows)):
        total += _find_turns(rows[k], bounds, turns)
    if total and total == len(rows_out):
        used = 0
        for k in range(len(rows)):
            used = _spread_out(rows[k], bounds, seed, enforce, unsorted_out, keys_out, used)
        _sort(keys_out, orders_out)
        for k in range(used):
            _copy(unsorted_out[orders_out[0, k]], rows_out[k])
    return int(min(total, MAX_TURNS + 1))
