"""The careful route, for poses at which no reduction can prove its answer.

That happens where roots coincide, at singular and at symmetric poses. Both are destroyed by a
small push. So starting points are gathered from the target, from nudged copies of it, from the
seed and from a fixed spread of postures, and all are polished against the true target. The
search ends early if what it has found leaves no room for a cluster of solutions. A closed form
seldom needs it at all: see `degenerate_steps`.
"""

import math

import numpy as np

from jaeri_ik import poses
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, scratch
from jaeri_ik.kinematics.batch_polish import polish_all
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import Frame, compose, read_frame
from jaeri_ik.kinematics.polish import (
    NONE_FROZEN,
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
from jaeri_ik.kinematics.sizes import JOINTS, MOST_SOLUTIONS, Posture
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact import self_motion
from jaeri_ik.solver.exact.candidates import EXACTLY_SINGULAR, find_candidates
from jaeri_ik.solver.exact.degenerate_steps import has_quadratic_steps, solve_degenerate
from jaeri_ik.solver.exact.nearest_member import cost
from jaeri_ik.solver.exact.regular_poses import UNPROVEN
from jaeri_ik.solver.exact.self_motion import ROUNDING
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Row, Rows, Table, get_row, set_row

_MEMBERS = 64  # singular postures held before their continua are merged
Pool = Floats  # (2, _MEMBERS, ROW): the _REGULAR and the _SINGULAR solutions so far
Counts = tuple[int, int]  # of the rows in each half of a pool
_REGULAR, _SINGULAR = range(2)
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
_MEDIUM, _SMALL = 3, 5  # the first nudge of each size, counted from 1
_STARTS = _RANDOM.uniform(-math.pi, math.pi, (96, JOINTS))
_BLANK = np.zeros(ROW)
_WEAK = 3e-3  # a regularity below which a solution may have neighbours
_NEIGHBOURS = 32  # starts around it, in opposite pairs from 0.05 down to 2e-4 rad
_VALLEY = 1.5  # rad between two solutions that may lie in one flat valley
_PROBE, _CURVED = 3e-3, 2e-3  # rad from a double root, and the least pose error per rad² there
_USUAL_STARTS = 12  # all of them are used when the nudged targets were uncertain too
_ENOUGH_CERTAIN = 4  # nudged targets that make the further starts needless
_FAR_BETTER = 0.01  # of a root's pose error, which another posture must beat to replace it
_ROUGH = 1e-6  # a candidate's pose error that casts doubt on its route
_PARALLEL = 0.05  # rad per rad of the driving joint, within which two motions are one


@kernel
def _consider(
    chain: Chain,
    flange_target: Frame,
    starts_inout: Rows,
    steps: int,
    pool_inout: Pool,
    counts: Counts,
) -> Counts:
    """Polish the starts. New solutions join the pool; returns the new counts."""
    polish_all(chain, flange_target, starts_inout, steps)
    for k in range(len(starts_inout)):
        counts = _admit(chain, flange_target, starts_inout[k], steps, pool_inout, counts)
    return counts


@inline
def _admit(
    chain: Chain, flange_target: Frame, q_inout: Row, steps: int, pool_inout: Pool, counts: Counts
) -> Counts:
    regular, singular = counts
    if TOLERANCE < q_inout[ERROR] < _NEAR_MISS:
        q_inout[ERROR] = polish(chain, flange_target, q_inout, NONE_FROZEN, 10 * steps)
    if not q_inout[ERROR] <= TOLERANCE:
        return counts
    for k in range(regular):
        if separation(q_inout, pool_inout[_REGULAR, k]) < SAME:
            return counts
    if regularity(chain, q_inout) >= SINGULAR:
        if regular == CAPACITY or not settled(chain, q_inout[ERROR]):
            return counts
        _keep(q_inout, 0.0, pool_inout[_REGULAR, regular])
        return regular + 1, singular
    for k in range(singular):
        if self_motion.same_root(chain, flange_target, q_inout, pool_inout[_SINGULAR, k]):
            if q_inout[ERROR] < _FAR_BETTER * pool_inout[_SINGULAR, k, ERROR] - ROUNDING:
                _keep(q_inout, 1.0, pool_inout[_SINGULAR, k])
            return counts
    if singular < _MEMBERS:
        _keep(q_inout, 1.0, pool_inout[_SINGULAR, singular])
        return regular, singular + 1
    _replace_crowded(q_inout, pool_inout[_SINGULAR])
    return counts


@inline
def _keep(q: Row, flag: float, row_out: Row) -> None:
    copy_posture(q, row_out)
    row_out[ERROR], row_out[FLAG] = q[ERROR], flag


@kernel
def _replace_crowded(q: Row, members_inout: Rows) -> None:
    """In a full pool, a posture far from the others takes the place of one with a close twin."""
    own = math.inf
    for k in range(_MEMBERS):
        own = min(own, separation(q, members_inout[k]))
    for k in range(1, _MEMBERS):
        for other in range(k):
            if separation(members_inout[k], members_inout[other]) < 0.5 * own:
                _keep(q, 1.0, members_inout[k])
                return


@kernel
def _add_candidates(
    chain: Chain,
    flange_target: Frame,
    nudge: int,
    first: int,
    end: int,
    pool_inout: Pool,
    counts: Counts,
) -> tuple[Counts, bool]:
    """Start from the candidates of routes `first` to `end`. Nudge 0 is the target itself.

    A nudged target needs no more routes once one is certain. Also returns whether one was.
    """
    table, starts = scratch(ROW, CAPACITY), scratch(CAPACITY, ROW)
    target = compose(flange_target, read_frame(_NUDGES[nudge - 1])) if nudge else flange_target
    for route in range(first, end):
        count, uncertain = find_candidates(chain, target, route, table)
        for k in range(count):
            get_row(table, k, starts[k])
            uncertain = uncertain or not table[ERROR, k] < _ROUGH
        counts = _consider(chain, flange_target, starts[:count], _STEPS, pool_inout, counts)
        if nudge and not uncertain:
            return counts, True
    return counts, False


@kernel
def _add_starts(
    chain: Chain, flange_target: Frame, starts: Floats, steps: int, pool_inout: Pool, counts: Counts
) -> Counts:
    """Start from each of (n, JOINTS) postures."""
    rows = scratch(CAPACITY, ROW)
    size = 0
    for k in range(len(starts)):
        copy_posture(starts[k], rows[size])
        size += 1
        if size == CAPACITY or k == len(starts) - 1:
            counts = _consider(chain, flange_target, rows[:size], steps, pool_inout, counts)
            size = 0
    return counts


@kernel
def _plainly_singular(chain: Chain, flange_target: Frame, q: Row) -> bool:
    """Whether a solution loses one rank exactly, as a double root or on a continuum."""
    free, beside = scratch(2, JOINTS), scratch(ROW)
    if not settled(chain, q[ERROR]) or regularity(chain, q) > EXACTLY_SINGULAR:
        return False
    for k in range(2):  # with one free direction, any two motions keep parallel parts
        copy_posture(_STARTS[k], free[k])
        free_motion(chain, q, free[k], _WEAK)
    driver = self_motion.dominant(free[0])
    for joint in range(JOINTS):
        apart = free[0, joint] / free[0, driver] - free[1, joint] / free[1, driver]
        if not abs(apart) < _PARALLEL:
            return False
    self_motion.step_along(chain, flange_target, q, free[0], _PROBE, beside)
    return bool(settled(chain, beside[ERROR]) or beside[ERROR] > _CURVED * _PROBE**2)


@inline
def _clear_cut(chain: Chain, flange_target: Frame, pool: Pool, counts: Counts) -> bool:
    """Whether some solutions are plainly singular, and all the others well conditioned."""
    for k in range(counts[_REGULAR]):
        if regularity(chain, pool[_REGULAR, k]) < _WEAK:
            return False
    for k in range(counts[_SINGULAR]):
        if not _plainly_singular(chain, flange_target, pool[_SINGULAR, k]):
            return False
    return counts[_SINGULAR] > 0


@kernel
def _gather(chain: Chain, flange_target: Frame, seed: Posture, pool_out: Pool) -> Counts:
    own = scratch(1, JOINTS)
    routes = chain.route_count
    copy_posture(seed, own[0])
    counts, clear = (0, 0), 0
    for attempt in range(2):  # the seed as it is, then polished
        counts = _add_starts(chain, flange_target, own, attempt * _STEPS, pool_out, counts)
    counts = _add_candidates(chain, flange_target, 0, 0, 1, pool_out, counts)[0]
    for nudge in range(1, _MEDIUM):
        counts, certain = _add_candidates(chain, flange_target, nudge, 0, routes, pool_out, counts)
        clear += certain
    parted = clear == _MEDIUM - 1
    tried = 0  # a bit mask of the nudges that are done
    for nudge in range(_MEDIUM, _SMALL):
        counts, certain = _add_candidates(chain, flange_target, nudge, 0, 1, pool_out, counts)
        clear, tried = clear + certain, tried | certain << nudge
    counts = _add_starts(chain, flange_target, _STARTS[:_USUAL_STARTS], _STEPS, pool_out, counts)
    if counts[_REGULAR] == MOST_SOLUTIONS or (
        parted and _clear_cut(chain, flange_target, pool_out, counts)
    ):
        return counts  # there is no cluster for the rest to resolve
    counts = _add_candidates(chain, flange_target, 0, 1, routes, pool_out, counts)[0]
    for nudge in range(_MEDIUM, len(_NUDGES) + 1):
        first = routes if tried >> nudge & 1 else 1 if nudge < _SMALL else 0
        counts, certain = _add_candidates(
            chain, flange_target, nudge, first, routes, pool_out, counts
        )
        clear += certain
    if clear < _ENOUGH_CERTAIN:
        counts = _add_starts(
            chain, flange_target, _STARTS[_USUAL_STARTS:], _STEPS, pool_out, counts
        )
    for k in range(len(_STARTS) // WIDTH):  # just off a continuum, the way can be long
        if counts[_REGULAR] + counts[_SINGULAR] == 0:
            starts = _STARTS[k * WIDTH : (k + 1) * WIDTH]
            counts = _add_starts(chain, flange_target, starts, 10 * _STEPS, pool_out, counts)
    return _add_between(
        chain, flange_target, pool_out, _add_neighbours(chain, flange_target, pool_out, counts)
    )


@kernel
def _add_neighbours(chain: Chain, flange_target: Frame, pool_inout: Pool, counts: Counts) -> Counts:
    """Near a singularity, solutions come in clusters: look around each that is ill-conditioned."""
    starts, motion = scratch(_NEIGHBOURS, ROW), scratch(JOINTS)
    index = 0
    while index < counts[_REGULAR]:
        centre = pool_inout[_REGULAR, index]
        index += 1
        if regularity(chain, centre) >= _WEAK:
            continue
        for k in range(_NEIGHBOURS // 2):
            copy_posture(_STARTS[k], motion)
            free_motion(chain, centre, motion, _WEAK)
            length = 0.05 * 0.7**k / abs(motion[self_motion.dominant(motion)])
            for joint in range(JOINTS):
                starts[2 * k, joint] = centre[joint] - length * motion[joint]
                starts[2 * k + 1, joint] = centre[joint] + length * motion[joint]
        counts = _consider(chain, flange_target, starts, _STEPS, pool_inout, counts)
    return counts


@kernel
def _add_between(chain: Chain, flange_target: Frame, pool_inout: Pool, counts: Counts) -> Counts:
    """Look midway between ill-conditioned solutions, which draw all other starts to themselves."""
    starts = scratch(CAPACITY, ROW)
    regular = counts[_REGULAR]
    for k in range(regular):
        a = pool_inout[_REGULAR, k]
        size = 0
        for other in range(k if regularity(chain, a) < _WEAK else 0):
            b = pool_inout[_REGULAR, other]
            if separation(a, b) < _VALLEY:
                for joint in range(JOINTS):
                    starts[size, joint] = a[joint] + 0.5 * wrap(b[joint] - a[joint])
                size += 1
        counts = _consider(chain, flange_target, starts[:size], _STEPS, pool_inout, counts)
    return counts


@kernel
def solve_carefully(
    chain: Chain, flange_target: Frame, seed: Posture, limit_mode: int, table_out: Table
) -> int:
    """Write each isolated solution and one member of each continuum; return their count."""
    if has_quadratic_steps(chain):
        count = solve_degenerate(chain, flange_target, seed, limit_mode, table_out)
        if count != UNPROVEN:
            return count
    pool = scratch(2, _MEMBERS, ROW)
    return _settle(
        chain,
        flange_target,
        pool,
        _gather(chain, flange_target, seed, pool),
        seed,
        limit_mode,
        table_out,
    )


@kernel
def solve_from(
    chain: Chain,
    flange_target: Frame,
    starts: Floats,
    seed: Posture,
    limit_mode: int,
    table_out: Table,
) -> int:
    """Like `solve_carefully`, but from the (n, JOINTS) `starts` and no others."""
    pool = scratch(2, _MEMBERS, ROW)
    counts = _add_starts(chain, flange_target, starts, _STEPS, pool, (0, 0))
    return _settle(chain, flange_target, pool, counts, seed, limit_mode, table_out)


@kernel
def _settle(
    chain: Chain,
    flange_target: Frame,
    pool_inout: Pool,
    counts: Counts,
    seed: Posture,
    limit_mode: int,
    table_out: Table,
) -> int:
    count, singular = counts
    swap = scratch(ROW)
    for k in range(CAPACITY):
        set_row(table_out, k, pool_inout[_REGULAR, k] if k < count else _BLANK)
    members = pool_inout[_SINGULAR]
    for k in range(singular):
        best, least = k, math.inf
        for other in range(k, singular):  # the nearest first, so that it is the one that stays
            value = cost(chain, members[other], seed, limit_mode, False)
            if members[other, ERROR] <= TOLERANCE and value < least:
                best, least = other, value
        if least == math.inf or count == CAPACITY:
            break
        _keep(members[best], 1.0, swap)
        _keep(members[k], 1.0, members[best])
        _keep(swap, 1.0, members[k])
        self_motion.slide(chain, flange_target, members, k, singular, seed, limit_mode)
        fresh = True
        for other in range(count):
            get_row(table_out, other, swap)
            if separation(swap, members[k]) < SAME:  # its twin may have passed as barely regular
                fresh = False
                table_out[FLAG, other] = 1.0
        if fresh:
            set_row(table_out, count, members[k])
            count += 1
    return count
