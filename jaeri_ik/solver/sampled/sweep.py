"""Solves a linkage through its core, at one value after another of the swept joint.

An interval of values is halved while the solutions at its two ends do not pair off closely, or
while a pair that is outside the limits may pass through them on the way.
"""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_ANGLE, MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, array_of, entry, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, load, scratch, store
from jaeri_ik.kinematics.chain import read_pose
from jaeri_ik.kinematics.frames import TAU, Frame, dot
from jaeri_ik.kinematics.linkage import LINKAGE, Angles, Linkage
from jaeri_ik.kinematics.polish import TOLERANCE
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.entries import CHAINS, MALFORMED, MATRIX, VECTOR
from jaeri_ik.solver.exact.regular_poses import UNPROVEN
from jaeri_ik.solver.local.descent import PATIENT, copy_angles, descend
from jaeri_ik.solver.local.deviation import EXACT, FAR, Target, target_of
from jaeri_ik.solver.sampled import sample_list, starts
from jaeri_ik.solver.sampled.cores import CORE, NO_CORE, NOT_SWEPT, PADDING, Core
from jaeri_ik.solver.sampled.intervals import (
    FINE,
    call_witnesses,
    is_settled,
    measure_steps,
    missed,
)
from jaeri_ik.solver.sampled.layers import (
    ABOUT,
    COUNT,
    LAYER_ROWS,
    VALUE,
    Problem,
    solve_layer,
    walk_in_place,
    write_hinges,
)
from jaeri_ik.solver.sampled.projection import PLACES
from jaeri_ik.solver.sampled.sample_list import ERROR, Sample, Samples
from jaeri_ik.solver.sampled.sampling import QUEUE_ROOM, list_queue, take_layer
from jaeri_ik.solver.sampled.starts import MOST_STARTS, offer
from jaeri_ik.solver.seeds import read_linkage_seed

LINKAGES = array_of(LINKAGE)
_LEAST_RANGE = 5.0  # a joint with less is swept in as many steps, as others then move more than it
_NARROWEST = 2e-5  # an interval that is not halved
_DEPTH = 39  # room for halving down to it
_HELD = 4  # layers that wait on the stack. One that deeper ones have overwritten is solved again
_BATCH = 20  # starts at a time
_ENOUGH = 80  # starts in place of a sweep
_MOST_WALKS = 8  # layers at which stretches are followed in place
_NEAR_MISS = 5e-3  # a pose error at which Newton's method may merely have stalled
_AT_EDGE = 1e-3  # a pose error that is worth repeated tries, as at the edge of reach
_ALL_BUT_EXACT = 1e-7  # a pose error that shows a solution to exist
_FEW = 4  # samples; with fewer, the sweep may have stepped over something


@kernel
def _sweep(
    problem: Problem, pose: Frame, known: Angles, spacing: float, samples_inout: Samples, count: int
) -> tuple[int, int]:
    """The new count; and that of all the core's solutions, limits aside, or UNPROVEN.

    The solutions near `known`, and near the scouts', are not stepped over.
    """
    linkage, core, _, _, _ = problem
    bounds, left = scratch(2, JOINTS), scratch(LAYER_ROWS, CAPACITY)
    values, layers = scratch(_DEPTH), scratch(_HELD, LAYER_ROWS, CAPACITY)
    for place in range(_HELD):
        layers[place, ABOUT, VALUE] = math.nan
    for place in range(JOINTS):
        joint = core.joints[place]
        lower, upper = (linkage.lower[joint], linkage.upper[joint]) if joint >= 0 else (-TAU, TAU)
        lower, upper = (-core.padding, core.padding) if joint == PADDING else (lower, upper)
        whole = upper - lower >= TAU
        bounds[0, place] = 0.0 if whole else 0.5 * (lower + upper)
        bounds[1, place] = math.inf if whole else 0.5 * (upper - lower)
    swept = core.joints[JOINTS]
    lower, upper = starts.span(linkage, swept) if swept >= 0 else (-math.pi, math.pi)
    lower, upper = (0.0, 0.0) if core.kind == NOT_SWEPT else (lower, upper)
    turns = swept < 0 or not linkage.slides[swept]
    witnesses = scratch(LAYER_ROWS, CAPACITY)
    call_witnesses(problem, pose, known, lower, witnesses)
    steps, queue = scratch(CAPACITY), scratch(PLACES, QUEUE_ROOM)
    waiting = 0
    parts = math.ceil(max(upper - lower, _LEAST_RANGE) / (0.9 * (spacing or FINE)))
    budget = 40 * parts  # of halvings
    walks = _MOST_WALKS if spacing else 0
    solve_layer(problem, bounds, lower, left)
    seen = int(left[ABOUT, COUNT])
    for part in range(parts if lower < upper else 0):
        values[0] = lower + (upper - lower) * (part + 1) / parts
        top = 0
        while top >= 0:
            right = layers[top % _HELD]
            if right[ABOUT, VALUE] != values[top]:
                solve_layer(problem, bounds, values[top], right)
            measure_steps(left, right, steps)
            settled, count = is_settled(
                problem, bounds, left, right, steps, spacing, samples_inout, count
            )
            low, high = left[ABOUT, VALUE], right[ABOUT, VALUE]
            middle = missed(witnesses, left, right, spacing) if settled else 0.5 * (low + high)
            if low < middle < high and high - low > _NARROWEST and budget and top + 1 < _DEPTH:
                top += 1
                budget -= 1
                values[top] = middle
                continue
            waiting, count = take_layer(
                problem, left, steps, right, spacing, queue, waiting, samples_inout, count
            )
            if walks and (left[ABOUT, COUNT] == UNPROVEN or not settled):
                fuller = (
                    left
                    if left[ABOUT, COUNT] == UNPROVEN or left[ABOUT, COUNT] > right[ABOUT, COUNT]
                    else right
                )
                count = walk_in_place(problem, fuller, spacing, samples_inout, count)
                walks -= 1
            found = int(right[ABOUT, COUNT])
            seen = UNPROVEN if UNPROVEN in (seen, found) else seen + found
            for first in range(0, max(found, WIDTH), WIDTH):
                for row in range(LAYER_ROWS):
                    store(left[row], first, load(right[row], first))
            top -= 1
    nothing = layers[0]
    nothing[ABOUT, COUNT] = 0.0
    if not (turns and upper - lower > TAU - 1e-9):  # or else the first layer is the same
        waiting, count = take_layer(
            problem, left, steps, nothing, spacing, queue, waiting, samples_inout, count
        )
    return list_queue(problem, queue, waiting, spacing, samples_inout, count), seen


@entry(LINKAGES, array_of(CORE), CHAINS, MATRIX, VECTOR, 0.0, MATRIX, VECTOR)
def solve_linkage(
    linkages: np.ndarray,
    cores: np.ndarray,
    chains: np.ndarray,
    matrix: Floats,
    given: Angles,
    spacing: float,
    rows_out: Floats,
    miss_out: Sample,
) -> int:
    """Write a 4 x 4 pose's solutions, nearest the seed first; the outcome, as in `entries`.

    `given` is the seed, in any turn. `rows_out` takes as many samples as it has room for, or only
    their postures if it is no wider. It may overlap `given`. Without a solution, `miss_out`
    is the nearest miss.
    """
    linkage: Linkage = linkages[0]
    core: Core = cores[0]
    if matrix.shape != (4, 4) or len(given) != linkage.count:
        return MALFORMED
    pose, valid = read_pose(matrix)
    for joint in range(linkage.count):
        valid = valid and abs(given[joint]) <= MAX_ANGLE
    if not valid:
        return MALFORMED
    seed = scratch(MAX_JOINTS)
    read_linkage_seed(linkage, given, seed)
    target = target_of(linkage, pose)
    hinges = scratch(2, 2, 4, 3)
    problem = (linkage, core, chains, hinges, target)
    q = scratch(MAX_JOINTS)
    miss = miss_out
    found = (rows_out, seed, miss)
    for joint in range(linkage.count):
        miss[joint] = q[joint] = min(linkage.upper[joint], max(linkage.lower[joint], seed[joint]))
    miss[ERROR] = math.inf
    if not dot(pose[3], pose[3]) < FAR * FAR:
        return 0
    count = offer(linkage, target, q, spacing, found, 0)
    seen = UNPROVEN
    if core.kind != NO_CORE:
        write_hinges(core, chains, pose, hinges)
        count, seen = _sweep(problem, pose, miss, spacing, found, count)
    # With padding or a locked joint, the core's stretches are not the arm's.
    if (core.joints[JOINTS - 1] == PADDING) if spacing else core.kind > NOT_SWEPT:
        seen = UNPROVEN
    certain = seen != UNPROVEN and not core.rough
    if count >= (_FEW if spacing else 1) and (certain or (spacing > 0.0 and seen > 0)):
        return sample_list.sort(linkage, found, count)

    # A small loop may lie between two values. Any solution, limits aside, shows where to look.
    exists = count > 0 or (seen > 0 and core.joints[JOINTS - 1] != PADDING)
    for index in range(0 if seen > 0 or (core.kind == NOT_SWEPT and count) else 24):
        starts.write_start(linkage, index, q)
        error = descend(linkage, target, EXACT, False, 60, 0.0, q)
        if TOLERANCE < error < _NEAR_MISS:  # at full stretch, the last digits take patience
            error = descend(linkage, target, EXACT, False, 600, 0.0, q)
        if error <= _ALL_BUT_EXACT:
            exists = True
            count = offer(linkage, target, q, spacing, found, count)
            if core.kind > NOT_SWEPT and seen == 0 and not count:
                count = _sweep(problem, pose, q, spacing, found, count)[0]
            break
    for first in range(0, MOST_STARTS, _BATCH):
        count = starts.search(linkage, target, first, first + _BATCH, spacing, found, count)
        exists = exists or _can_reach(linkage, target, miss)
        hope = exists or (spacing > 0.0 and miss[ERROR] < starts.STALLED)
        enough = 0 if seen != UNPROVEN else MOST_STARTS if 0.0 < spacing < FINE else _ENOUGH
        if first + _BATCH >= enough if count else not hope:
            break
    for _ in range(0 if count or not miss[ERROR] < _AT_EDGE else 8):  # at the edge of reach
        copy_angles(linkage, miss, q)
        descend(linkage, target, EXACT, True, PATIENT - 1, 0.0, q)
        count = offer(linkage, target, q, spacing, found, count)
    count = sample_list.sort(linkage, found, count)
    return count if count or not exists else -_on_limits(linkage, miss)


@inline
def _can_reach(linkage: Linkage, target: Target, miss: Angles) -> bool:
    """Whether the nearest miss would be a solution but for the limits."""
    q = scratch(MAX_JOINTS)
    copy_angles(linkage, miss, q)
    return descend(linkage, target, EXACT, False, 60, 0.0, q) <= TOLERANCE


@inline
def _on_limits(linkage: Linkage, q: Angles) -> int:
    """A bit mask of the joints at a limit."""
    mask = 0
    for joint in range(linkage.count):
        mask |= (q[joint] == linkage.lower[joint] or q[joint] == linkage.upper[joint]) << joint
    return mask
