"""One step towards a target: the bounded method, with limits that are narrowed to the step.

A step that would collide or change its label is tried again, with walls against that.
"""

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.collision.search import FREE
from jaeri_ik.collision.sweeps import LAYOUT
from jaeri_ik.compiled.jit import Floats, Ints, array_of, entry, inline, kernel
from jaeri_ik.compiled.lanes import copy_of, scratch
from jaeri_ik.kinematics.frames import TAU, scaled
from jaeri_ik.kinematics.linkage import LINKAGE, Angles, Linkage
from jaeri_ik.solver import labels
from jaeri_ik.solver.local.descent import REACHED, copy_angles, largest_move
from jaeri_ik.solver.local.deviation import COLUMNS, miss_of, target_of
from jaeri_ik.solver.local.habits import HABITS, Habits
from jaeri_ik.solver.local.least_squares import add_wall
from jaeri_ik.solver.local.nearest import read_question
from jaeri_ik.solver.local.obstacle_walls import World, check_step, contact_at
from jaeri_ik.solver.local.pursuit import Job, excess_at, pursue, usage_at
from jaeri_ik.solver.local.resting import come_to_rest
from jaeri_ik.solver.region import PRIORITY
from jaeri_ik.solver.seeds import read_linkage_seed

# What follows the posture in a step's report. HURRIED is 1 if a joint moves as far as it may.
DISTANCE, ANGLE, EXCESS, HURRIED, CONTACT = range(-5, 0)
REPORT = 5
# How a step ends: with bad input; with nothing special; at the edge of its label; or held because
# the posture that it starts from has another label, or collides.
REFUSED, TAKEN, AT_LABEL, OFF_LABEL, TOUCHING = range(5)
_TRIES = 16
_TRIES_PER_LENGTH = 4  # after which the step is halved, as walls are only tangents
_ALL_BUT = 1.0 - 1e-12  # of a step, so that rounding does not make it too long
_INSIDE_LABEL = 1e-4  # of a factor, at which its wall stands
_ONE_TURN = TAU + 0.01  # a range that is no wider, even if its ends are rounded up
_FURTHEST = 1e3  # metres along an axis; a target beyond counts as there, in its direction
_MATRIX, _VECTOR = array_of(float, 2), array_of(float)


@inline
def _narrow(start: Angles, max_step: Floats, share: float, linkage_inout: Linkage) -> None:
    """To a share of a step. A joint that is further beyond a limit comes back as fast as it may."""
    for joint in range(linkage_inout.count):
        most = _ALL_BUT * share * max_step[joint % len(max_step)]
        lower, upper = start[joint] - most, start[joint] + most
        linkage_inout.lower[joint] = min(max(linkage_inout.lower[joint], lower), upper)
        linkage_inout.upper[joint] = max(min(linkage_inout.upper[joint], upper), lower)


@kernel
def _side_of(habits: Habits, joints: int, q: Angles) -> int:
    """Which of the label's `sides` a posture is on; negative for none, and 0 without a label."""
    slopes = scratch(MAX_JOINTS)
    for side in range(habits.side_count):
        least = 0.0
        for factor in range(3):
            value = labels.evaluate(habits.factors[factor], joints, q, slopes)
            least = min(least, habits.sides[side, factor] * value)
        if least >= -habits.band:
            return side
    return -1 if habits.side_count else 0


@inline
def _add_label_walls(habits: Habits, side: int, q: Angles, linkage_inout: Linkage) -> None:
    """For each factor whose sign in a posture is not that of a side."""
    slopes = scratch(MAX_JOINTS)
    for factor in range(3):
        sign = habits.sides[side, factor]
        value = sign * labels.evaluate(habits.factors[factor], linkage_inout.count, q, slopes)
        if value < -habits.band:
            for joint in range(linkage_inout.count):
                slopes[joint] *= sign
            add_wall(linkage_inout, slopes, q, habits.band + _INSIDE_LABEL - value)


@inline
def _step(
    job: Job, whole: Linkage, world: World, max_step: Floats, q_out: Angles
) -> tuple[int, int]:
    """First towards the target, then on to the rest. Returns the ending, and a contact or FREE."""
    habits, target, start = job
    linkage: Linkage = copy_of(whole)
    trial = scratch(MAX_JOINTS)
    copy_angles(whole, start, q_out)
    contact = contact_at(world, whole, start)
    if contact != FREE:
        return TOUCHING, contact
    side = _side_of(habits, whole.count, start)
    if side < 0:
        return OFF_LABEL, FREE
    ending = TAKEN
    is_resting = False
    for attempt in range(_TRIES):
        _narrow(start, max_step, 0.5 ** (attempt // _TRIES_PER_LENGTH), linkage)
        if is_resting:
            copy_angles(whole, q_out, trial)
            come_to_rest(linkage, target, habits.rest, trial)
        else:
            pursue(job, whole, linkage, trial)
        if largest_move(whole, trial, q_out):
            if _side_of(habits, whole.count, trial) < 0:
                _add_label_walls(habits, side, trial, linkage)
                ending = AT_LABEL
                continue
            found = check_step(world, start, trial, linkage)
            if found != FREE:
                contact = found
                continue
            copy_angles(whole, trial, q_out)
        if is_resting or not (habits.rests and usage_at(whole, target, q_out) < PRIORITY * REACHED):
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
    for joint in range(linkage.count):  # only a driver's 0 to 2π is read in another turn
        lower, upper = linkage.own_lower[joint], linkage.own_upper[joint]
        has_one_turn = max(upper - lower, abs(given[joint])) < _ONE_TURN
        if not (has_one_turn and lower <= start[joint] <= upper):
            start[joint] = given[joint]
    away = max(abs(origin[0]), abs(origin[1]), abs(origin[2]), _FURTHEST)
    target = target_of(linkage, (x, y, z, scaled(_FURTHEST / away, origin)))
    world = ((boxes, children, pieces), parts, pairs)
    ending, contact = _step((habits[0], target, start), linkage, world, max_step, report_out)
    distance, report_out[ANGLE] = miss_of(linkage, target, report_out, scratch(COLUMNS, 6))
    report_out[DISTANCE] = distance * (away / _FURTHEST)
    report_out[EXCESS] = excess_at(linkage, target, report_out) if linkage.extent else 0.0
    report_out[CONTACT] = contact
    report_out[HURRIED] = 0.0
    for joint in range(linkage.count):
        if abs(report_out[joint] - start[joint]) > max_step[joint % len(max_step)] - REACHED:
            report_out[HURRIED] = 1.0
    return ending
