"""One step towards a target: the bounded method, with limits that are narrowed to the step.

A step that would collide or change its label is tried again, with walls against that.
"""

import math
from typing import Annotated, Protocol

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.collision.search import FREE
from jaeri_ik.collision.sweeps import LAYOUT
from jaeri_ik.compiled.jit import Floats, Ints, array_of, entry, inline, kernel, record_type
from jaeri_ik.compiled.lanes import copy_of, scratch, sqrt
from jaeri_ik.kinematics.frames import TAU, scaled
from jaeri_ik.kinematics.linkage import LINKAGE, Angles, Linkage
from jaeri_ik.solver import labels
from jaeri_ik.solver.local.closest import SLIGHT, STILL, come_closest, shortfall_at
from jaeri_ik.solver.local.descent import (
    REACHED,
    clip_to_limits,
    copy_angles,
    descend,
    distance_between,
    largest_move,
    settle,
    tighten,
)
from jaeri_ik.solver.local.deviation import (
    COLUMNS,
    EXACT,
    WHOLE_SLACK,
    Target,
    linearise,
    miss_of,
    target_of,
)
from jaeri_ik.solver.local.least_squares import add_wall, is_weak
from jaeri_ik.solver.local.nearest import ALMOST, read_question
from jaeri_ik.solver.local.obstacle_walls import World, check_step, contact_at
from jaeri_ik.solver.local.resting import come_to_rest
from jaeri_ik.solver.region import PRIORITY
from jaeri_ik.solver.seeds import read_linkage_seed

# What follows the posture in a step's report. HURRIED is 1 if a joint moves as far as it may.
DISTANCE, ANGLE, EXCESS, HURRIED, CONTACT = range(-5, 0)
REPORT = 5
# How a step ends: with bad input; with nothing special; at the edge of its label; or held because
# the posture that it starts from has another label, or collides.
REFUSED, TAKEN, AT_LABEL, OFF_LABEL, TOUCHING = range(5)
_STEPS = 15
_SWING = 20.0  # radians for each metre or radian of the tool's move, above which joints swing
_LEAST_SWING = 0.005  # radians
_WEAK = 0.25  # of the linkage's weak singular value, below which such a swing is not made
_BENT = 3e-3  # radians that an elbow keeps from straight, so that it knows its way back
_NUDGE = 0.01 * np.cos(2.4 * np.arange(MAX_JOINTS) + 0.7)  # radians, to get off a saddle
_GAIN = 1e-6  # metres that a nudged search must gain
_LESS_SLACK = 0.999  # of what a posture uses; with more, another is not worth the move
_TRIES = 16
_TRIES_PER_LENGTH = 4  # after which the step is halved, as walls are only tangents
_INSIDE_LABEL = 1e-4  # of a factor, at which its wall stands
_FURTHEST = 1e3  # metres along an axis; a target beyond counts as there, in its direction


class Habits(Protocol):
    """One record of the dtype HABITS: what a step needs to know beside the linkage."""

    size: Annotated[float, float]
    lever: Annotated[float, float]  # as in `closest`
    tune: Annotated[Floats, float, (4,)]
    stiffness: Annotated[float, float]  # as in `settle`
    elbow: Annotated[int, np.int64]
    straight: Annotated[float, float]  # its angle
    bend: Annotated[float, float]  # 1 or -1: the way that it goes from there
    heavy: Annotated[int, np.int64]  # a bit mask of the joints that weigh more than the lightest
    rests: Annotated[int, np.int64]  # 1 if spare joints go to `rest`
    rest: Annotated[Angles, float, (MAX_JOINTS,)]
    factors: Annotated[Floats, float, (3, labels.TERMS, labels.RATES + MAX_JOINTS)]
    band: Annotated[float, float]  # as in PostureNames
    sides: Annotated[Floats, float, (4, 3)]  # of the factors, that a label allows
    side_count: Annotated[int, np.int64]


HABITS = record_type(Habits)
Job = tuple[Habits, Target, Angles]  # with the posture that the step starts from
_MATRIX, _VECTOR = array_of(float, 2), array_of(float)


@inline
def _narrow(start: Angles, max_step: Floats, share: float, linkage_inout: Linkage) -> None:
    """To a share of a step. A joint that is further beyond a limit comes back as fast as it may."""
    for joint in range(linkage_inout.count):
        most = share * max_step[joint % len(max_step)]
        lower, upper = start[joint] - most, start[joint] + most
        linkage_inout.lower[joint] = min(max(linkage_inout.lower[joint], lower), upper)
        linkage_inout.upper[joint] = max(min(linkage_inout.upper[joint], upper), lower)


@inline
def _keep_bend(habits: Habits, start: Angles, linkage_inout: Linkage) -> None:
    """Narrow the elbow's limits to its present side of straight."""
    elbow = habits.elbow
    halves = math.floor((start[elbow] + STILL * habits.bend - habits.straight) / math.pi)
    lower = max(linkage_inout.lower[elbow], habits.straight + math.pi * halves + _BENT)
    upper = min(linkage_inout.upper[elbow], habits.straight + math.pi * (halves + 1) - _BENT)
    if lower <= upper:
        linkage_inout.lower[elbow], linkage_inout.upper[elbow] = lower, upper


@inline
def _spare_heavy_joints(job: Job, whole: Linkage, linkage_inout: Linkage) -> None:
    """Let them go no further than they would with a step of any length."""
    habits, target, start = job
    if not habits.heavy:
        return
    unhurried: Linkage = copy_of(linkage_inout)
    for joint in range(whole.count):
        unhurried.lower[joint], unhurried.upper[joint] = whole.lower[joint], whole.upper[joint]
    aim = scratch(MAX_JOINTS)
    copy_angles(whole, start, aim)
    descend(unhurried, target, EXACT, True, 4 * _STEPS, 0.0, aim)
    clip_to_limits(linkage_inout, aim)
    for joint in range(whole.count):
        if habits.heavy >> joint & 1:
            least, most = min(start[joint], aim[joint]), max(start[joint], aim[joint])
            linkage_inout.lower[joint] = max(linkage_inout.lower[joint], least)
            linkage_inout.upper[joint] = min(linkage_inout.upper[joint], most)


@kernel
def _is_weak_at(linkage: Linkage, target: Target, q: Angles) -> bool:
    columns = scratch(COLUMNS, 6)
    linearise(linkage, target, EXACT, q, columns)
    return is_weak(linkage, columns, _WEAK * linkage.weak)


@kernel
def _excess(linkage: Linkage, target: Target, q: Angles) -> float:
    return sqrt(max(linearise(linkage, target, WHOLE_SLACK, q, scratch(COLUMNS, 6))))


@kernel
def _usage(linkage: Linkage, target: Target, q: Angles) -> float:
    distance, angle = miss_of(linkage, target, q, scratch(COLUMNS, 6))
    return PRIORITY * distance + angle


@inline
def _is_swing(job: Job, linkage: Linkage, here: Angles, q: Angles) -> bool:
    """Whether joints would go far, near a singularity, for a miss that may well be noise."""
    habits, target, _ = job
    move = distance_between(linkage, here, q)
    if move < _LEAST_SWING:
        return False
    shift, rotation = linearise(linkage, target, EXACT, here, scratch(COLUMNS, 6))
    miss = sqrt(shift + rotation)
    is_slight = miss < min(SLIGHT * habits.size, (move - _LEAST_SWING) / _SWING)
    return is_slight and _is_weak_at(linkage, target, q)


@inline
def _enter_slack(job: Job, linkage: Linkage, here: Angles, q_out: Angles) -> bool:
    """Whether a posture is within the slack; it then uses as little as will do."""
    habits, target, _ = job
    copy_angles(linkage, here, q_out)
    stiffness = habits.stiffness if _is_weak_at(linkage, target, here) else 0.0
    if settle(linkage, target, stiffness, q_out) > REACHED:
        return False
    if not stiffness:
        tighten(linkage, target, q_out)
    is_no_better = _usage(linkage, target, q_out) > _LESS_SLACK * _usage(linkage, target, here)
    if is_no_better and _excess(linkage, target, here) <= REACHED:
        copy_angles(linkage, here, q_out)
    return True


@inline
def _is_held_by_limit(job: Job, whole: Linkage, q: Angles) -> bool:
    """Whether a joint is on a limit, and the target has no solution close by."""
    is_on_limit = False
    for joint in range(whole.count):
        is_on_limit = is_on_limit or not whole.lower[joint] < q[joint] < whole.upper[joint]
    if not is_on_limit:
        return False
    trial = scratch(MAX_JOINTS)
    copy_angles(whole, q, trial)
    excess = descend(whole, job[1], WHOLE_SLACK, True, 2 * _STEPS, 0.0, trial)
    return excess > ALMOST or largest_move(whole, q, trial) > job[0].tune[3]


@kernel
def _closest(job: Job, whole: Linkage, linkage: Linkage, here: Angles, q_inout: Angles) -> None:
    """Search from `here`, or from a posture that misses by less. It stays unless it gains."""
    habits, target, start = job
    scale = (habits.size, habits.lever)
    before = shortfall_at(linkage, scale, target, here)
    slights = before / (SLIGHT * habits.size) - 2.0
    spring = habits.size * (habits.tune[0] + habits.tune[1] / (1.0 + slights**4))
    drag = scratch(MAX_JOINTS)
    for joint in range(linkage.count):
        drag[joint] = 0.0
    is_weak_here = _is_weak_at(linkage, target, here)
    clip_to_limits(linkage, q_inout)
    if is_weak_here or not shortfall_at(linkage, scale, target, q_inout) < before:
        copy_angles(linkage, here, q_inout)
    cost = come_closest(linkage, scale, target, start, spring, drag, q_inout)
    if cost > before - _GAIN and is_weak_here:
        nudged = scratch(MAX_JOINTS)
        for joint in range(linkage.count):
            nudged[joint] = here[joint] + _NUDGE[joint]
        if come_closest(linkage, scale, target, start, spring, drag, nudged) < cost - _GAIN:
            copy_angles(linkage, nudged, q_inout)
    if _is_held_by_limit(job, whole, q_inout):
        for joint in range(linkage.count):
            drag[joint] = math.copysign(habits.tune[2] * habits.lever, q_inout[joint] - here[joint])
        copy_angles(linkage, here, q_inout)
        come_closest(linkage, scale, target, start, spring, drag, q_inout)
    is_still = largest_move(linkage, here, q_inout) < STILL
    if is_still or not shortfall_at(linkage, scale, target, q_inout) < before:
        copy_angles(linkage, here, q_inout)


@inline
def _must_pass_straight(job: Job, whole: Linkage, q: Angles) -> bool:
    """Whether only the elbow's other side reaches the target, as can be with an offset wrist."""
    habits, target, _ = job
    if abs(math.sin(q[habits.elbow] - habits.straight)) > 1.01 * _BENT:
        return False
    trial = scratch(MAX_JOINTS)
    copy_angles(whole, q, trial)
    if descend(whole, target, EXACT, True, _STEPS, 0.0, trial) > ALMOST:
        return False
    own_side: Linkage = copy_of(whole)
    _keep_bend(habits, q, own_side)
    copy_angles(whole, q, trial)
    return descend(own_side, target, EXACT, True, _STEPS, 0.0, trial) > ALMOST


@kernel
def _towards_target(job: Job, whole: Linkage, narrowed: Linkage, q_out: Angles) -> None:
    """The exact pose, unless joints would swing for it; else the slack; else the closest."""
    habits, target, start = job
    linkage: Linkage = copy_of(narrowed)
    _spare_heavy_joints(job, whole, linkage)
    here = scratch(MAX_JOINTS)
    copy_angles(whole, start, here)
    clip_to_limits(linkage, here)
    copy_angles(whole, here, q_out)
    is_exact = descend(linkage, target, EXACT, True, _STEPS, 0.0, q_out) <= ALMOST
    if is_exact and not _is_swing(job, linkage, here, q_out):
        return
    bent: Linkage = copy_of(linkage)
    _keep_bend(habits, start, bent)
    if linkage.extent and _enter_slack(job, bent, here, q_out):
        return
    _closest(job, whole, bent, here, q_out)
    if _must_pass_straight(job, whole, q_out):
        _closest(job, whole, linkage, here, q_out)


@kernel
def _check_label(habits: Habits, side: int, q: Angles, linkage_inout: Linkage) -> bool:
    """Whether a posture has the factors' signs. Each that it lacks adds a wall."""
    slopes = scratch(MAX_JOINTS)
    has_label = True
    for factor in range(3 if habits.side_count else 0):
        sign = habits.sides[side, factor]
        value = sign * labels.evaluate(habits.factors[factor], linkage_inout.count, q, slopes)
        if value < -habits.band:
            has_label = False
            for joint in range(linkage_inout.count):
                slopes[joint] *= sign
            add_wall(linkage_inout, slopes, q, habits.band + _INSIDE_LABEL - value)
    return has_label


@inline
def _step(
    job: Job, whole: Linkage, world: World, max_step: Floats, q_out: Angles
) -> tuple[int, int]:
    """First towards the target, then on to the rest. Returns the ending, and a contact or FREE."""
    habits, target, start = job
    linkage: Linkage = copy_of(whole)
    trial = scratch(MAX_JOINTS)
    copy_angles(whole, start, q_out)
    side = 0
    while side < habits.side_count and not _check_label(habits, side, start, linkage):
        side += 1
    if side == habits.side_count > 0:
        return OFF_LABEL, FREE
    linkage.wall_count = 0
    ending, contact = TAKEN, FREE
    is_resting = False
    for attempt in range(_TRIES):
        _narrow(start, max_step, 0.5 ** (attempt // _TRIES_PER_LENGTH), linkage)
        if is_resting:
            copy_angles(whole, q_out, trial)
            come_to_rest(linkage, target, habits.rest, trial)
        else:
            _towards_target(job, whole, linkage, trial)
        if largest_move(whole, trial, q_out):
            if not _check_label(habits, side, trial, linkage):
                ending = AT_LABEL
                continue
            found = check_step(world, start, trial, linkage)
            if found != FREE:
                if attempt == _TRIES_PER_LENGTH and contact_at(world, whole, start) != FREE:
                    return TOUCHING, contact_at(world, whole, start)
                contact = found
                continue
            copy_angles(whole, trial, q_out)
        if is_resting or not (habits.rests and _usage(whole, target, q_out) < PRIORITY * REACHED):
            break
        is_resting = True
    return ending, contact


@entry(
    array_of(LINKAGE), array_of(HABITS), *LAYOUT, _MATRIX, _VECTOR, _VECTOR, _VECTOR, nogil=False
)
def take_step(
    linkages: np.ndarray,
    habits: np.ndarray,
    boxes: Floats,
    children: Ints,
    pieces: Floats,
    parts: Floats,
    pairs: Floats,
    matrix: Floats,
    given: Angles,
    max_step: Floats,
    report_out: Floats,
) -> int:
    """Write the next posture and its REPORT; return the ending. One max_step may serve all."""
    linkage: Linkage = linkages[0]
    (x, y, z, origin), valid = read_question(linkage, matrix, given)
    for joint in range(len(max_step)):
        valid = valid and max_step[joint] >= 0.0
    if not (valid and (len(max_step) == 1 or len(max_step) == linkage.count)):
        return REFUSED
    start = scratch(MAX_JOINTS)
    read_linkage_seed(linkage, given, start)
    for joint in range(linkage.count):  # where the turn matters, a driver reports the true one
        if linkage.own_upper[joint] - linkage.own_lower[joint] > TAU + _BENT:
            start[joint] = given[joint]
    away = max(abs(origin[0]), abs(origin[1]), abs(origin[2]), _FURTHEST)
    target = target_of(linkage, (x, y, z, scaled(_FURTHEST / away, origin)))
    world = ((boxes, children, pieces), parts, pairs)
    ending, contact = _step((habits[0], target, start), linkage, world, max_step, report_out)
    distance, report_out[ANGLE] = miss_of(linkage, target, report_out, scratch(COLUMNS, 6))
    report_out[DISTANCE] = distance * (away / _FURTHEST)
    report_out[EXCESS] = _excess(linkage, target, report_out) if linkage.extent else 0.0
    report_out[CONTACT] = contact
    report_out[HURRIED] = 0.0
    for joint in range(linkage.count):
        if abs(report_out[joint] - start[joint]) > max_step[joint % len(max_step)] - REACHED:
            report_out[HURRIED] = 1.0
    return ending
