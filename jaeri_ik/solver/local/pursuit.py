"""Where one step goes, within limits and walls that are given: as near to its target as pays.

A stream of targets must not make the joints swing for next to nothing, or lose their way back. So
near a singularity a slight miss stays, an elbow keeps its bend, and an arm holds at a limit.
"""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import copy_of, scratch, sqrt
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.solver.local.closest import SLIGHT, STILL, come_closest, shortfall_at
from jaeri_ik.solver.local.descent import (
    REACHED,
    clip_to_limits,
    copy_angles,
    descend,
    distance_between,
    largest_move,
    settle,
    shorten,
    tighten,
)
from jaeri_ik.solver.local.deviation import (
    COLUMNS,
    EXACT,
    WHOLE_SLACK,
    Target,
    linearise,
    miss_of,
)
from jaeri_ik.solver.local.habits import Habits
from jaeri_ik.solver.local.least_squares import is_weak
from jaeri_ik.solver.local.nearest import ALMOST
from jaeri_ik.solver.region import PRIORITY

Job = tuple[Habits, Target, Angles]  # with the posture that the step starts from
_STEPS = 15
_LEAST_SWING = 0.005  # radians
_SWING = 20.0  # further radians for each metre or radian of the tool's move
_NOISE = 2.0 * SLIGHT  # arm sizes by which a target may jitter
_WEAK = 0.25  # of the linkage's weak singular value, below which a posture counts as singular
_DETOUR = 4.0  # radians of a joint for each radian, or lever's length, of the tool's move
# Levers that a joint must gain with each radian while no solution is near, lest spare joints wander
_FRICTION, _LIMIT_FRICTION = 0.02, 0.2
_SPRING = 0.006  # of `come_closest`, in arm sizes
_NOISE_SPRING = 0.12  # more of that, where the miss is SLIGHT
_BENT = 3e-3  # radians that an elbow keeps from straight, so that it knows its way back
_NUDGE = 0.01 * np.cos(2.4 * np.arange(MAX_JOINTS) + 0.7)  # radians, to get off a saddle
_LEAST_GAIN = 3e-4  # arm sizes for a radian; a move that gains less is not made
_NUDGED_GAIN = 1e-6  # metres that a nudged search must gain
_LESS_SLACK = 0.999  # of what a posture uses; with more, another is not worth the move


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
def excess_at(linkage: Linkage, target: Target, q: Angles) -> float:
    """By how much the tool is outside the slack."""
    return sqrt(max(linearise(linkage, target, WHOLE_SLACK, q, scratch(COLUMNS, 6))))


@kernel
def usage_at(linkage: Linkage, target: Target, q: Angles) -> float:
    """As `region.usage`."""
    distance, angle = miss_of(linkage, target, q, scratch(COLUMNS, 6))
    return PRIORITY * distance + angle


@inline
def _is_swing(job: Job, linkage: Linkage, here: Angles, q: Angles) -> bool:
    """Whether joints would go far, near a singularity, for a miss that may well be noise."""
    habits, target, _ = job
    move = distance_between(linkage, here, q)
    if move < _LEAST_SWING:
        return False
    distance, angle = miss_of(linkage, target, here, scratch(COLUMNS, 6))
    is_slight = max(distance, habits.lever * angle) < _NOISE * habits.size
    is_far = move > _LEAST_SWING + _SWING * (distance + angle)
    return is_slight and is_far and _is_weak_at(linkage, target, q)


@inline
def _is_at_limit(linkage: Linkage, q: Angles) -> bool:
    room = math.inf
    for joint in range(linkage.count):
        room = min(room, q[joint] - linkage.lower[joint], linkage.upper[joint] - q[joint])
    return room < _LEAST_SWING


@kernel
def _is_detour(job: Job, whole: Linkage, here: Angles, q: Angles) -> bool:
    """Whether spare joints would go far, for the tool's move, to get round a limit."""
    habits, target, _ = job
    if not (habits.spare and (_is_at_limit(whole, here) or _is_at_limit(whole, q))):
        return False
    distance, angle = miss_of(whole, target, here, scratch(COLUMNS, 6))
    return largest_move(whole, here, q) > _DETOUR * (distance / habits.lever + angle) + STILL


@inline
def _is_blocked(job: Job, whole: Linkage, here: Angles) -> bool:
    """Whether a posture leads to no solution, obstacles aside, or only by a detour."""
    trial = scratch(MAX_JOINTS)
    copy_angles(whole, here, trial)
    excess = descend(whole, job[1], WHOLE_SLACK, True, 2 * _STEPS, 0.0, trial)
    return excess > ALMOST or _is_detour(job, whole, here, trial)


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
    is_no_better = usage_at(linkage, target, q_out) > _LESS_SLACK * usage_at(linkage, target, here)
    if is_no_better and excess_at(linkage, target, here) <= REACHED:
        copy_angles(linkage, here, q_out)
    return True


@kernel
def _closest(job: Job, whole: Linkage, linkage: Linkage, here: Angles, q_inout: Angles) -> None:
    """Search from `here`, or from a posture that misses by less. It stays unless it gains."""
    habits, target, start = job
    scale = (habits.size, habits.lever, habits.roll)
    before = shortfall_at(linkage, scale, target, here)
    slights = before / (SLIGHT * habits.size)
    spring = habits.size * (_SPRING + _NOISE_SPRING / (1.0 + slights**4))
    drag = scratch(MAX_JOINTS)
    for joint in range(linkage.count):
        drag[joint] = 0.0
    is_weak_here = _is_weak_at(linkage, target, here)
    clip_to_limits(linkage, q_inout)
    if (
        is_weak_here
        or linkage.wall_count
        or not shortfall_at(linkage, scale, target, q_inout) < before
    ):
        copy_angles(linkage, here, q_inout)
    cost = come_closest(linkage, scale, target, start, spring, drag, q_inout)
    if cost > before - _NUDGED_GAIN and is_weak_here:
        nudged = scratch(MAX_JOINTS)
        for joint in range(linkage.count):
            nudged[joint] = here[joint] + _NUDGE[joint]
        if come_closest(linkage, scale, target, start, spring, drag, nudged) < cost - _NUDGED_GAIN:
            copy_angles(linkage, nudged, q_inout)
    if habits.spare and _is_blocked(job, whole, here):
        friction = habits.lever * (_LIMIT_FRICTION if _is_at_limit(whole, q_inout) else _FRICTION)
        for joint in range(linkage.count):
            drag[joint] = math.copysign(friction, q_inout[joint] - here[joint])
        copy_angles(linkage, here, q_inout)
        come_closest(linkage, scale, target, start, spring, drag, q_inout)
    move = largest_move(linkage, here, q_inout)
    least_gain = _LEAST_GAIN * habits.size * move * sqrt(min(max(slights, 0.0), 1.0))
    if move < STILL or not shortfall_at(linkage, scale, target, q_inout) < before - least_gain:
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
def pursue(job: Job, whole: Linkage, narrowed: Linkage, q_out: Angles) -> None:
    """The exact pose if that pays, else the slack, else the closest. `whole` is not narrowed."""
    habits, target, start = job
    linkage: Linkage = copy_of(narrowed)
    _spare_heavy_joints(job, whole, linkage)
    here = scratch(MAX_JOINTS)
    copy_angles(whole, start, here)
    clip_to_limits(linkage, here)
    copy_angles(whole, here, q_out)
    excess = descend(linkage, target, EXACT, True, _STEPS, 0.0, q_out)
    is_exact = excess <= (REACHED if linkage.extent else ALMOST)
    if is_exact and not _is_detour(job, whole, here, q_out):
        if not _is_swing(job, whole, here, q_out):
            return
        shorten(whole, here, _LEAST_SWING, q_out)  # so that a target that stays is reached
        if not linkage.extent and excess_at(whole, target, q_out) < excess_at(whole, target, here):
            return
    bent: Linkage = copy_of(linkage)
    _keep_bend(habits, start, bent)
    if linkage.extent and _enter_slack(job, bent, here, q_out):
        return
    _closest(job, whole, bent, here, q_out)
    if _must_pass_straight(job, whole, q_out):
        _closest(job, whole, linkage, here, q_out)
