"""Adds to a pose's exact solutions those that only the slack allows."""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, Ints, array_of, entry, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.chain import FAMILY, Chain, read_flange_target, read_pose
from jaeri_ik.kinematics.frames import ORIGIN, TINY, dot, scaled
from jaeri_ik.kinematics.linkage import LINKAGE, Angles, Linkage, apart
from jaeri_ik.kinematics.polish import wrap
from jaeri_ik.kinematics.sizes import JOINTS, MOST_SOLUTIONS
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.candidates import find_candidates
from jaeri_ik.solver.exact.entries import CHAINS, INDICES, MALFORMED, MATRIX, POSES, VECTOR
from jaeri_ik.solver.local.descent import (
    REACHED,
    SINGULAR,
    copy_angles,
    descend,
    distance_between,
    settle,
    tighten,
)
from jaeri_ik.solver.local.deviation import (
    COLUMNS,
    EXACT,
    FAR,
    WHOLE_SLACK,
    Target,
    linearise,
    miss_of,
    target_of,
)
from jaeri_ik.solver.local.least_squares import is_weak
from jaeri_ik.solver.local.local_solver import LocalSolver
from jaeri_ik.solver.ranking import remoteness
from jaeri_ik.solver.seeds import read_linkage_seed, turn_towards
from jaeri_ik.solver.table import ROW, Rows, get_row

# How far to look: the stiffness; the nudge, in metres; the radians beyond a limit; and the
# number of rows at which nothing is left to look for.
Leeway = Floats
STIFFNESS, NUDGE, BEYOND, MOST = range(4)
Job = tuple[Linkage, Target, Angles, Rows]  # with the seed, and the rows to add to
_SAME_POSTURE = 0.1  # radians; an inexact posture that is nearer to a row adds nothing
_SAME_BRANCH = 0.4  # radians; a nudged candidate that is nearer to a row is that row's
_LEAST_SWING = 0.01  # radians that are worth an inexact row
_OTHER_POSTURE = 1.0  # radians from the seed
_ROUNDING = 1e-3  # metres and radians beyond reach or a limit, at which any posture is listed
_SMALL_MOVE = 0.05  # radians; beside a move of many times this, a swing counts for less
_IDLE = 0.35  # of the joints' move; if the tool moves more, little of that move is a swing
_NUDGE = 3.0  # times the miss, which a slant and the tool's lever may enlarge
_FIRST_STEPS = 5  # that must halve a nudged candidate's miss, for it to be worth the search
_ENTERING_STEPS = 80  # from the seed into the slack; most stop far sooner
_LONGEST_NUDGE = 0.1  # of the arm's size
_LAST_QUARTIC = 1  # of the families; up to it, a pose has eight solutions at most
_FOURTH, _SIXTH = 3, 5


@inline
def _is_listed(job: Job, count: int, q: Angles, within: float) -> bool:
    linkage, _, _, rows = job
    k = 0
    while k < count and not apart(linkage, rows[k], q) < within:
        k += 1
    return k < count


@inline
def _miss(linkage: Linkage, target: Target, q: Angles) -> float:
    shift, rotation = linearise(linkage, target, EXACT, q, scratch(COLUMNS, 6))
    return sqrt(shift + rotation)


@kernel
def _is_no_worse(linkage: Linkage, target: Target, q: Angles, other: Angles) -> bool:
    """Whether a posture misses neither the position nor the orientation by more than another."""
    columns = scratch(COLUMNS, 6)
    shift, rotation = linearise(linkage, target, EXACT, q, columns)
    most_shift, most_rotation = linearise(linkage, target, EXACT, other, columns)
    return max(shift - most_shift, rotation - most_rotation) < REACHED**2


@kernel
def _insert(job: Job, count: int, q: Angles) -> int:
    """List a posture at its rank, with its error and its flag; the new count."""
    linkage, target, seed, rows = job
    place = min(count, len(rows) - 1)
    move = remoteness(linkage.count, q, seed)
    while place and remoteness(linkage.count, rows[place - 1], seed) > move:
        for field in range(rows.shape[1]):
            rows[place, field] = rows[place - 1, field]
        place -= 1
    for joint in range(linkage.count):
        rows[place, joint] = min(linkage.upper[joint], max(linkage.lower[joint], q[joint]))
    columns = scratch(COLUMNS, 6)
    rows[place, -2] = max(miss_of(linkage, target, q, columns))
    rows[place, -1] = is_weak(linkage, columns, max(SINGULAR, min(rows[place, -2], _ROUNDING)))
    return min(count + 1, len(rows))


@kernel
def _offer(job: Job, count: int, start: Angles) -> int:
    """List the posture near a start that needs least of the slack, if it is new."""
    linkage, target, seed, _ = job
    q = scratch(MAX_JOINTS)
    copy_angles(linkage, start, q)
    turn_towards(linkage, seed, q)
    if settle(linkage, target, 0.0, q) > REACHED or _is_listed(job, count, q, _SAME_POSTURE):
        return count
    tighten(linkage, target, q)
    turn_towards(linkage, seed, q)
    return count if _is_listed(job, count, q, _SAME_POSTURE) else _insert(job, count, q)


@kernel
def _spare_swing(job: Job, count: int, stiffness: float) -> int:
    """List the posture that the seed settles to, if little slack spares it a large move."""
    linkage, target, seed, rows = job
    q, traded = scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    copy_angles(linkage, seed, q)
    if settle(linkage, target, stiffness, q) > REACHED:
        return count
    # Where joints 4 and 6 are in line, joint 4 stays at the seed and the flange does the turning.
    may_trade = linkage.count == JOINTS and abs(q[_FOURTH] - seed[_FOURTH]) > _LEAST_SWING
    for sense in range(-1, 2 if may_trade else -1, 2):
        copy_angles(linkage, q, traded)
        traded[_FOURTH] = seed[_FOURTH]
        traded[_SIXTH] += sense * (seed[_FOURTH] - q[_FOURTH])
        is_within = settle(linkage, target, stiffness, traded) <= REACHED
        if is_within and abs(traded[_FOURTH] - seed[_FOURTH]) < _LEAST_SWING:
            copy_angles(linkage, traded, q)
            break
    copy_angles(linkage, seed, traded)  # or it stays, if that needs no more of the slack
    is_within = descend(linkage, target, WHOLE_SLACK, True, 0, 0.0, traded) <= REACHED
    if is_within and _is_no_worse(linkage, target, traded, q):
        copy_angles(linkage, traded, q)
    if count:
        move = distance_between(linkage, q, seed)
        price = _miss(linkage, target, q) / linkage.weak * (1.0 + move / _SMALL_MOVE)
        price = 0.0 if _is_no_worse(linkage, target, q, rows[0]) else price
        if distance_between(linkage, rows[0], seed) - move < max(_LEAST_SWING, price):
            return count
    return _insert(job, count, q)


@inline
def _is_cut_off(job: Job, move: float, away: float) -> bool:
    """Whether the best row is another posture, though the seed's own can enter the slack."""
    linkage, target, seed, _ = job
    if move > _OTHER_POSTURE + 2.0 * away:
        q = scratch(MAX_JOINTS)
        copy_angles(linkage, seed, q)
        excess = descend(linkage, target, WHOLE_SLACK, True, _ENTERING_STEPS, 0.0, q)
        return excess < _ROUNDING and distance_between(linkage, q, seed) < move - _OTHER_POSTURE
    return away < min(linkage.weak * move, linkage.extent)


@inline
def _may_swing(job: Job, move: float, away: float) -> bool:
    """Whether the best row is so near a singularity that `_spare_swing` might pay its price."""
    linkage, target, _, rows = job
    columns = scratch(COLUMNS, 6)
    linearise(linkage, target, EXACT, rows[0], columns)
    least = linkage.weak * _SMALL_MOVE / (_SMALL_MOVE + 0.5 * move)
    return is_weak(linkage, columns, least * min(1.0, _IDLE * move / (away + TINY)) ** 2)


@inline
def _offer_nudged(job: Job, count: int, chain: Chain, pose: Floats, leeway: Leeway) -> int:
    """`offer` what is just beyond reach or a limit: the solutions of a pose that is nearer."""
    linkage, target, seed, _ = job
    x, y, z, origin = read_flange_target(chain, pose)[0]
    away = chain.metres * sqrt(dot(origin, origin)) + TINY
    nearer = (x, y, z, scaled(1.0 - leeway[NUDGE] / away, origin))
    table, q = scratch(ROW, CAPACITY), scratch(ROW)
    for k in range(find_candidates(chain, nearer, 0, table)[0]):
        get_row(table, k, q)
        is_near = True
        for joint in range(JOINTS):
            lower, upper = linkage.lower[joint], linkage.upper[joint]
            beyond = abs(wrap(q[joint] - 0.5 * (lower + upper))) - 0.5 * (upper - lower)
            is_near = is_near and not beyond > leeway[BEYOND]
        if is_near and not _is_listed(job, count, q, _SAME_BRANCH):
            turn_towards(linkage, seed, q)
            if descend(linkage, target, EXACT, True, _FIRST_STEPS, 0.0, q) < 0.5 * leeway[NUDGE]:
                count = _offer(job, count, q)
    return count


@kernel
def _add(
    job: Job, count: int, chains: np.ndarray, leeway: Leeway, pose: Floats, starts: Floats
) -> int:
    if len(chains) and count < leeway[MOST]:
        count = _offer_nudged(job, count, chains[0], pose, leeway)
    linkage, target, seed, rows = job
    move = math.inf if len(starts) else distance_between(linkage, rows[0], seed)
    if move < _LEAST_SWING:
        return count
    away = _miss(linkage, target, seed)
    if len(starts) or _is_cut_off(job, move, away):
        count = _offer(job, count, seed)
        for k in range(len(starts)):
            count = _offer(job, count, starts[k])
    elif not _may_swing(job, move, away):
        return count
    return _spare_swing(job, count, leeway[STIFFNESS])


@entry(array_of(LINKAGE), CHAINS, VECTOR, MATRIX, VECTOR, MATRIX, 0, MATRIX, nogil=False)
def add_near_solutions(
    linkages: np.ndarray,
    chains: np.ndarray,
    leeway: Leeway,
    pose: Floats,
    given: Angles,
    starts: Floats,
    count: int,
    rows_inout: Rows,
) -> int:
    """Add to the first `count` rows, in the order of the seed `given`; return the new count.

    `chains` has the arm's chain, or none. Without rows, there must be some `starts`.
    """
    linkage: Linkage = linkages[0]
    frame = read_pose(pose)[0]
    seed = scratch(MAX_JOINTS)
    if not dot(frame[ORIGIN], frame[ORIGIN]) < FAR * FAR:
        return count
    read_linkage_seed(linkage, given, seed)
    job = (linkage, target_of(linkage, frame), seed, rows_inout)
    return _add(job, count, chains, leeway, pose, starts)


@entry(array_of(LINKAGE), CHAINS, VECTOR, POSES, VECTOR, MATRIX, INDICES, array_of(bool))
def mark_gains(
    linkages: np.ndarray,
    chains: np.ndarray,
    leeway: Leeway,
    poses: Floats,
    seed: Angles,
    rows: Rows,
    outcomes: Ints,
    gains_out: np.ndarray,
) -> None:
    """For each pose of a chain's exact batch, whether the slack may add to its rows."""
    linkage: Linkage = linkages[0]
    own = scratch(CAPACITY, ROW)
    first = 0
    for index in range(len(poses)):
        count = outcomes[index]
        gains_out[index] = count != MALFORMED
        if count > 0:
            for k in range(count):
                copy_angles(linkage, rows[first + k], own[k])
            job = (linkage, target_of(linkage, read_pose(poses[index])[0]), seed, own)
            gains_out[index] = _add(job, count, chains, leeway, poses[index], rows[:0]) > count
            first += count


def leeway_of(local: LocalSolver, chains: np.ndarray) -> Leeway:
    """For an arm and a slack; `chains` as in `add_near_solutions`."""
    if not len(chains):
        return np.array([local.stiffness])
    miss = min(local.extent, max(local.region.tolerance, _ROUNDING))
    nudge = min(_NUDGE * miss, _LONGEST_NUDGE * chains["metres"][0])
    most = MOST_SOLUTIONS if chains["routes"][0, 0, FAMILY] > _LAST_QUARTIC else 8
    return np.array([local.stiffness, nudge, math.sqrt(miss) + 3 * miss, most])
