"""The careful route, for poses at which no reduction can prove its answer.

That happens where roots coincide, at singular and at symmetric poses. Both are destroyed by a
small push. So starting points are gathered from the target, from nudged copies of it, from the
seed and from a fixed spread of postures, and all are polished against the true target.
"""

import math

import numpy as np

from jaeri_ik import poses
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import Frame, compose, read_frame
from jaeri_ik.kinematics.polish import (
    SAME,
    SINGULAR,
    TOLERANCE,
    copy_posture,
    free_motion,
    polish,
    regularity,
    separation,
    settled,
    wrap,
)
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver import continuum
from jaeri_ik.solver.quick import candidates
from jaeri_ik.solver.table import ERROR, FLAG, ROW, get_row, set_row

_MEMBERS = 64  # singular postures held before their continua are merged
_STEPS = 80  # Newton's method only halves the distance to a double root with each step
_NEAR_MISS = 1e-4  # a pose error of the flat valley that a nearly special arm has for a continuum
_RANDOM = np.random.default_rng(1986)
# Opposite pairs, since a fold has solutions on one side only. Small nudges keep ill-conditioned
# solutions near; large ones part roots of high multiplicity.
_NUDGES = np.array(
    [
        poses.from_rpy(*(sign * size * push))[:3].T
        for size, push in zip((1e-2, 3e-4, 1e-5), _RANDOM.normal(size=(3, 2, 3)), strict=True)
        for sign in (1, -1)
    ]
).copy()
_STARTS = _RANDOM.uniform(-math.pi, math.pi, (96, 6))
_BLANK = np.zeros(ROW)
_WEAK = 3e-3  # a regularity below which a solution may have neighbours
_NEIGHBOURS = 16  # directions tried around it, from 0.05 down to 2e-4 rad
_VALLEY = 1.5  # rad between two solutions that may lie in one flat valley
_USUAL_STARTS = 12  # all of them are used when the nudged targets were in doubt too


@kernel
def _same_root(chain: Chain, goal: Frame, a: Floats, b: Floats) -> bool:
    """Whether two singular postures are one multiple root, which rounding has smeared."""
    gap = separation(a, b)
    if gap < SAME or gap > 1e-2:
        return gap < SAME
    motion, middle = scratch(6), scratch(ROW)
    for joint in range(6):
        motion[joint] = wrap(b[joint] - a[joint])
    continuum.step_along(chain, goal, a, motion, 0.5 * gap, middle)
    return bool(middle[ERROR] <= 2.0 * max(a[ERROR], b[ERROR]) + 1e-14)


@kernel
def _consider(
    chain: Chain, goal: Frame, q: Floats, steps: int, pool: Floats, counts: tuple[int, int]
) -> tuple[int, int]:
    """Polish `q`. A new solution goes to pool[0] if it is regular, or pool[1] if singular."""
    regular, singular = counts
    q[ERROR] = polish(chain, goal, q, 0, steps)
    if TOLERANCE < q[ERROR] < _NEAR_MISS:
        q[ERROR] = polish(chain, goal, q, 0, 10 * steps)
    if not q[ERROR] <= TOLERANCE:
        return counts
    for k in range(regular):
        if separation(q, pool[0, k]) < SAME:
            return counts
    if regularity(chain, q) >= SINGULAR:
        if regular == CAPACITY or not settled(chain, q[ERROR]):
            return counts
        _keep(q, 0.0, pool[0, regular])
        return regular + 1, singular
    for k in range(singular):
        if _same_root(chain, goal, q, pool[1, k]):
            if q[ERROR] < 0.01 * pool[1, k, ERROR] - 1e-14:
                _keep(q, 1.0, pool[1, k])
            return counts
    if singular < _MEMBERS:
        _keep(q, 1.0, pool[1, singular])
        return regular, singular + 1
    _replace_crowded(q, pool[1])
    return counts


@inline
def _keep(q: Floats, flag: float, row: Floats) -> None:
    copy_posture(q, row)
    row[ERROR], row[FLAG] = q[ERROR], flag


@kernel
def _replace_crowded(q: Floats, members: Floats) -> None:
    """In a full pool, a posture far from the others takes the place of one with a close twin."""
    own = math.inf
    for k in range(_MEMBERS):
        own = min(own, separation(q, members[k]))
    for k in range(1, _MEMBERS):
        for other in range(k):
            if separation(members[k], members[other]) < 0.5 * own:
                _keep(q, 1.0, members[k])
                return


@kernel
def _gather(chain: Chain, goal: Frame, seed: Floats, pool: Floats) -> tuple[int, int]:
    table, q = scratch(ROW, CAPACITY), scratch(ROW)
    counts = (0, 0)
    for attempt in range(2):  # the seed as it is, then polished
        copy_posture(seed, q)
        counts = _consider(chain, goal, q, attempt * _STEPS, pool, counts)
    clear = 0
    for nudge in range(len(_NUDGES) + 1):
        target = compose(goal, read_frame(_NUDGES[nudge - 1])) if nudge else goal
        for route in range(chain.route_count):
            count, doubt = candidates(chain, target, route, table)
            for k in range(count):
                get_row(table, k, q)
                doubt = doubt or not q[ERROR] < 1e-6
                counts = _consider(chain, goal, q, _STEPS, pool, counts)
            if nudge and not doubt:
                clear += 1
                break
    for k in range(_USUAL_STARTS if clear >= 4 else len(_STARTS)):
        copy_posture(_STARTS[k], q)
        counts = _consider(chain, goal, q, _STEPS, pool, counts)
    for k in range(len(_STARTS)):  # just off a continuum, the way to a solution can be long
        if counts[0] + counts[1] == 0:
            copy_posture(_STARTS[k], q)
            counts = _consider(chain, goal, q, 10 * _STEPS, pool, counts)
    return _add_between(chain, goal, pool, _add_neighbours(chain, goal, pool, counts))


@kernel
def _add_neighbours(
    chain: Chain, goal: Frame, pool: Floats, counts: tuple[int, int]
) -> tuple[int, int]:
    """Near a singularity, solutions come in clusters: look around each that is ill-conditioned."""
    q, motion = scratch(ROW), scratch(6)
    index = 0
    while index < counts[0]:
        centre = pool[0, index]
        index += 1
        for k in range(_NEIGHBOURS if regularity(chain, centre) < _WEAK else 0):
            copy_posture(_STARTS[k], motion)
            free_motion(chain, centre, motion, _WEAK)
            length = 0.05 * 0.7**k / abs(motion[continuum.dominant(motion)])
            for side in (-1.0, 1.0):
                for joint in range(6):
                    q[joint] = centre[joint] + side * length * motion[joint]
                counts = _consider(chain, goal, q, _STEPS, pool, counts)
    return counts


@kernel
def _add_between(
    chain: Chain, goal: Frame, pool: Floats, counts: tuple[int, int]
) -> tuple[int, int]:
    """Look midway between ill-conditioned solutions, which draw all other starts to themselves."""
    q, found = scratch(ROW), counts[0]
    for k in range(found):
        a = pool[0, k]
        for other in range(k if regularity(chain, a) < _WEAK else 0):
            b = pool[0, other]
            if separation(a, b) < _VALLEY:
                for joint in range(6):
                    q[joint] = a[joint] + 0.5 * wrap(b[joint] - a[joint])
                counts = _consider(chain, goal, q, _STEPS, pool, counts)
    return counts


@kernel
def solve_carefully(chain: Chain, goal: Frame, seed: Floats, limits: int, table: Floats) -> int:
    """Fill `table` with each isolated solution and one member of each continuum; their count."""
    pool = scratch(2, _MEMBERS, ROW)
    return _settle(chain, goal, pool, _gather(chain, goal, seed, pool), seed, limits, table)


@kernel
def solve_from(
    chain: Chain, goal: Frame, starts: Floats, seed: Floats, limits: int, table: Floats
) -> int:
    """Like `solve_carefully`, but from the given starting points and no others."""
    pool, q = scratch(2, _MEMBERS, ROW), scratch(ROW)
    counts = (0, 0)
    for k in range(len(starts)):
        copy_posture(starts[k], q)
        counts = _consider(chain, goal, q, _STEPS, pool, counts)
    return _settle(chain, goal, pool, counts, seed, limits, table)


@kernel
def _settle(
    chain: Chain,
    goal: Frame,
    pool: Floats,
    counts: tuple[int, int],
    seed: Floats,
    limits: int,
    table: Floats,
) -> int:
    count, singular = counts
    swap = scratch(ROW)
    for k in range(CAPACITY):
        set_row(table, k, pool[0, k] if k < count else _BLANK)
    members = pool[1]
    for k in range(singular):
        best, least = k, math.inf
        for other in range(k, singular):  # the nearest first, so that it is the one that stays
            value = continuum.cost(chain, members[other], seed, limits, False)
            if members[other, ERROR] <= TOLERANCE and value < least:
                best, least = other, value
        if least == math.inf or count == CAPACITY:
            break
        _keep(members[best], 1.0, swap)
        _keep(members[k], 1.0, members[best])
        _keep(swap, 1.0, members[k])
        continuum.slide(chain, goal, members, k, singular, seed, limits)
        fresh = True
        for other in range(count):
            get_row(table, other, swap)
            if separation(swap, members[k]) < SAME:  # its twin may have passed as barely regular
                fresh, table[FLAG, other] = False, 1.0
        if fresh:
            set_row(table, count, members[k])
            count += 1
    return count
