"""Chooses each joint's turn, applies the limits, and orders the postures by the seed."""

import math

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import (
    WIDTH,
    Number,
    floor,
    if_less,
    load,
    scratch,
    spread,
    sqrt,
    store,
)
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import TAU, Frame, larger
from jaeri_ik.kinematics.polish import SAME, TOLERANCE, polish, wrap
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Rows, Table, get_row, set_row

# What the limits do: nothing; choose turns and drop postures; or only guide the choice of a
# continuum's member, for callers that apply them later.
IGNORE, ENFORCE, PREFER = range(3)
_SMEAR = 1e-2  # radians by which rounding can misplace a root of high multiplicity
_TIE_BREAK = 1e-11  # weight of the Euclidean distance, among postures with the same largest move


@inline
def nearest_turn(angle: Number, seed: float, lower: Number, upper: Number) -> Number:
    """The turn of `angle` nearest the seed within the bounds; one below them if none is."""
    turns = floor((seed - angle) * (1.0 / TAU) + 0.5)
    turns = larger(turns, -floor((angle - lower) * (1.0 / TAU)))
    most = floor((upper - angle) * (1.0 / TAU))
    return angle + TAU * if_less(most, turns, most, turns)


@inline
def excess(angle: float, lower: float, upper: float) -> float:
    """How far the result of `nearest_turn` is from the bounds, either way round."""
    if lower <= angle <= upper:
        return 0.0
    return min(abs(wrap(angle - lower)), abs(wrap(angle - upper)))


@inline
def remoteness(joints: int, q: Posture, seed: Posture) -> float:
    """What postures are ordered by: the largest move of a joint from the seed, then all of them."""
    largest = square = 0.0
    for joint in range(joints):
        move = q[joint] - seed[joint]
        largest = max(largest, abs(move))
        square = square + move * move
    return float(largest + _TIE_BREAK * sqrt(square))


@kernel
def _press_to_limits(
    chain: Chain, flange_target: Frame, seed: Posture, table_inout: Table, index: int
) -> float:
    """Put a posture that is a hair outside its limits on them; its rank, or infinity."""
    row = scratch(ROW)
    get_row(table_inout, index, row)
    frozen = 0
    for _ in range(JOINTS):  # making up for one joint may push another over
        before = frozen
        for joint in range(JOINTS):
            if not chain.lower[joint] <= row[joint] <= chain.upper[joint]:
                row[joint] = min(chain.upper[joint], max(chain.lower[joint], row[joint]))
                frozen |= 1 << joint
        if frozen == before:
            break
        row[ERROR] = polish(chain, flange_target, row, frozen, 30)
    if not row[ERROR] <= TOLERANCE:  # truly outside, unless in another turn
        get_row(table_inout, index, row)
        for joint in range(JOINTS):
            row[joint] = nearest_turn(
                row[joint], seed[joint], chain.lower[joint], chain.upper[joint]
            )
    for joint in range(JOINTS):
        if not chain.lower[joint] <= row[joint] <= chain.upper[joint]:
            return math.inf
    set_row(table_inout, index, row)
    return remoteness(JOINTS, row, seed)


@kernel
def _repeats(table: Table, keys: Floats, count: int, index: int) -> bool:
    """Whether a posture has been pressed onto another that is allowed."""
    for other in range(count):
        largest = 0.0
        for joint in range(JOINTS):
            largest = max(largest, abs(wrap(table[joint, other] - table[joint, index])))
        if other != index and keys[other] < math.inf and largest < SAME:
            return True
    return False


@kernel
def _blocking_joints(chain: Chain, table: Table, count: int) -> int:
    """A bit mask of the joints that rule out the posture that is least outside the limits."""
    best, least = 0, math.inf
    for k in range(count):
        mask = 0
        total = 0.0
        for joint in range(JOINTS):
            beyond = excess(table[joint, k], chain.lower[joint], chain.upper[joint])
            mask = mask | (beyond > 0.0) << joint
            total = total + beyond
        if total < least - SAME:
            best, least = mask, total
    return best


@kernel
def rank(
    chain: Chain,
    flange_target: Frame,
    table_inout: Table,
    count: int,
    seed: Posture,
    limit_mode: int,
    rows_out: Rows,
) -> int:
    """Write the allowed postures to `rows_out`, the smallest largest move first.

    Returns their count or, if the limits allow none, the negated mask of the joints to blame.
    """
    keys, beyond = scratch(CAPACITY), scratch(CAPACITY)
    for group in range((count + WIDTH - 1) // WIDTH):
        first = group * WIDTH
        blur = if_less(load(table_inout[FLAG], first), 0.5, SAME, _SMEAR)
        largest = spread(0.0)
        square = spread(0.0)
        outside = spread(0.0)
        for joint in range(JOINTS):
            lower = chain.lower[joint] if limit_mode == ENFORCE else -math.inf
            upper = chain.upper[joint] if limit_mode == ENFORCE else math.inf
            angle = nearest_turn(
                load(table_inout[joint], first), seed[joint], lower - blur, upper + blur
            )
            store(table_inout[joint], first, angle)
            move = abs(angle - seed[joint])
            largest = larger(largest, move)
            square = square + move * move
            outside = larger(outside, larger(lower - angle, angle - upper))
        store(keys, first, if_less(0.0, outside, math.inf, largest + _TIE_BREAK * sqrt(square)))
        store(beyond, first, outside)
    kept = 0
    for k in range(count):
        if 0.0 < beyond[k] <= (_SMEAR if table_inout[FLAG, k] else SAME):
            keys[k] = _press_to_limits(chain, flange_target, seed, table_inout, k)
            if _repeats(table_inout, keys, count, k):
                keys[k] = math.inf
        kept += keys[k] < math.inf
    for k in range(count):
        if keys[k] < math.inf:
            place = 0
            for other in range(count):
                place += (keys[other] < keys[k]) | ((keys[other] == keys[k]) & (other < k))
            get_row(table_inout, k, rows_out[place])
    return kept if kept or not count else -_blocking_joints(chain, table_inout, count)
