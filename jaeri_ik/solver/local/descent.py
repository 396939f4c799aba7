"""The bounded method: Levenberg and Marquardt's, within the joint limits and into the slack.

`descend` is the method. `settle` and `tighten` call it for ever wider or narrower parts of the
slack, so that the position has priority and no more is used than is needed.
"""

import math

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.solver.local.deviation import (
    COLUMNS,
    EXACT,
    WHOLE_SLACK,
    Radii,
    Target,
    linearise,
)
from jaeri_ik.solver.local.least_squares import bounded_step, is_weak, wall_cost

REACHED = 1e-10  # an excess that is none, in metres and radians
PATIENT = 250  # steps, from which on the method also goes uphill
SINGULAR = 3e-6  # a singular value of the Jacobian that counts as none
_CONVERGED = 2e-13  # the rounding error of forward kinematics
_LONGEST_STEP = 0.8  # radians
_PROGRESS = 0.97  # a step that leaves more of the squared excess is idle
_STIFF_PROGRESS = 0.87  # a stiff step that leaves more of the excess is not taken
_STEPS = 40
# The damping is the squared excess times a caution. That falls with a step that helps, to this:
_LEAST_CAUTION = 1e-4
_CAUTION = 0.1  # and is at least this after one that does not, or where steps may go uphill
# The parts of the slack that `settle` tries: whether each may shift, and use the tolerance.
_PARTS = ((False, False), (True, False), (False, True), (True, True))
_ROOM = 1.005  # times the least shift; with none to spare, the rotation could hardly be mended
_HALVINGS = 13  # of a radius, which is then within 0.02% of the least


@inline
def copy_angles(linkage: Linkage, q: Angles, copy_out: Angles) -> None:
    """Copy a posture, and nothing that follows it in a row."""
    for joint in range(linkage.count):
        copy_out[joint] = q[joint]


@inline
def distance_between(linkage: Linkage, a: Angles, b: Angles) -> float:
    """The Euclidean distance of two postures. Whole turns count."""
    square = 0.0
    for joint in range(linkage.count):
        square += (a[joint] - b[joint]) ** 2
    return sqrt(square)


@inline
def largest_move(linkage: Linkage, a: Angles, b: Angles) -> float:
    """Of any joint, between two postures. Whole turns count."""
    largest = 0.0
    for joint in range(linkage.count):
        largest = max(largest, abs(a[joint] - b[joint]))
    return largest


@inline
def clip_to_limits(linkage: Linkage, q_inout: Angles) -> None:
    """Put the joints that are beyond a limit on it."""
    for joint in range(linkage.count):
        q_inout[joint] = min(linkage.upper[joint], max(linkage.lower[joint], q_inout[joint]))


@inline
def shorten(linkage: Linkage, start: Angles, longest: float, end_inout: Angles) -> None:
    """Cut a straight move to where no joint has gone further than `longest`."""
    move = largest_move(linkage, start, end_inout)
    for joint in range(linkage.count if move > longest else 0):
        end_inout[joint] = start[joint] + (end_inout[joint] - start[joint]) * (longest / move)


@kernel
def descend(
    linkage: Linkage,
    target: Target,
    radii: Radii,
    bounded: bool,
    steps: int,
    stiffness: float,
    q_inout: Angles,
    enough: float = _CONVERGED,
) -> float:
    """Move into the slack, or as near to it as can be; return the excess that is left.

    If `bounded`, it keeps the limits. With PATIENT steps it also goes uphill, as a curved valley
    near a singularity needs. A step hardly moves in a direction in which the Jacobian is weaker
    than `stiffness`. It stops once the excess is small `enough`.
    """
    columns = scratch(2, COLUMNS, 6)
    here, trial, no_pull = scratch(MAX_JOINTS), scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    best = excess = cost = math.inf
    caution = 0.5 * _CAUTION
    kept = idle = 0
    for joint in range(linkage.count):
        here[joint] = trial[joint] = q_inout[joint]
        no_pull[joint] = 0.0
    for attempt in range(steps + 1):
        if bounded:
            clip_to_limits(linkage, trial)
        shift, rotation = linearise(linkage, target, radii, trial, columns[1 - kept])
        depth = wall_cost(linkage, trial)
        idle = 0 if shift + rotation + depth < _PROGRESS * best else idle + 1
        if shift + rotation + depth < best or steps >= PATIENT:
            cost = shift + rotation + depth
            kept = 1 - kept
            caution = _CAUTION if steps >= PATIENT else max(0.3 * caution, _LEAST_CAUTION)
            copy_angles(linkage, trial, here)
            if cost < best:
                best = cost
                excess = sqrt(max(shift, rotation, depth))
                copy_angles(linkage, trial, q_inout)
        else:
            caution = 10.0 * caution + _CAUTION
        if attempt == steps or not excess > enough or idle > 2 + steps // 10:
            break
        damping = caution * cost + stiffness**2 + 1e-15
        bounded_step(linkage, columns[kept], bounded, damping, here, no_pull, trial)
        shorten(linkage, here, _LONGEST_STEP, trial)
    return excess


@kernel
def is_singular(linkage: Linkage, target: Target, q: Angles) -> bool:
    """Whether the Jacobian has less than its usual rank."""
    columns = scratch(COLUMNS, 6)
    linearise(linkage, target, EXACT, q, columns)
    return is_weak(linkage, columns, SINGULAR)


@kernel
def settle(linkage: Linkage, target: Target, stiffness: float, q_inout: Angles) -> float:
    """Reach the target, or else the first part of the slack that will do; return the excess.

    The parts are: the angles that are wide; the position too, if it is wide; and those again with
    the tolerance. With a `stiffness`, the slack also takes what only a large motion could mend.
    """
    start, trial, columns = scratch(MAX_JOINTS), scratch(MAX_JOINTS), scratch(COLUMNS, 6)
    copy_angles(linkage, q_inout, start)
    excess = descend(linkage, target, EXACT, True, 0 if stiffness else _STEPS, 0.0, q_inout)
    for _ in range(_STEPS if stiffness else 0):
        copy_angles(linkage, q_inout, trial)
        less = descend(linkage, target, EXACT, True, 1, stiffness, trial)
        if not less < _STIFF_PROGRESS * excess:
            break
        excess = less
        copy_angles(linkage, trial, q_inout)
    if excess <= REACHED:
        return excess
    copy_angles(linkage, q_inout, trial)
    is_near = excess < 2.0 * linkage.extent  # or else the way to the target has led astray
    for part in range(len(_PARTS) if stiffness or is_near else 0):
        shifts, tolerates = _PARTS[part]
        is_wide = linkage.is_wide[0 if shifts else 1].any()
        if not (linkage.tolerance if tolerates else is_wide):
            continue
        radii = (math.inf if shifts else 0.0, math.inf, tolerates)
        shift, rotation = linearise(linkage, target, radii, q_inout, columns)
        if stiffness or not shifts:  # or else the angles keep what they have mended
            copy_angles(linkage, q_inout, trial)
        excess = descend(linkage, target, radii, True, 2 * _STEPS, 0.0, trial)
        mended = sqrt(shift + rotation) + REACHED
        is_swing = 0.5 * linkage.weak * distance_between(linkage, trial, q_inout) > mended
        if excess <= REACHED and not (stiffness and is_swing and not (shifts and tolerates)):
            copy_angles(linkage, trial, q_inout)
            return excess
    # The way to the target may have led past the slack, or onto another limit.
    copy_angles(linkage, start, q_inout)
    return descend(linkage, target, WHOLE_SLACK, True, 4 * _STEPS, 0.0, q_inout)


@kernel
def tighten(linkage: Linkage, target: Target, q_inout: Angles) -> None:
    """For a posture within the slack: the least shift, and then the least rotation, by halving."""
    trial, columns = scratch(MAX_JOINTS), scratch(COLUMNS, 6)
    strictly = linearise(linkage, target, (math.inf, math.inf, False), q_inout, columns)
    tolerates = sqrt(max(strictly)) > REACHED
    distance = math.inf
    for half in range(2):
        least, most = 0.0, sqrt(linearise(linkage, target, EXACT, q_inout, columns)[half])
        for halving in range(_HALVINGS):
            if most <= REACHED:
                break
            radius = 0.5 * (least + most) if halving or half else 0.0
            radii = (distance, radius, tolerates) if half else (radius, math.inf, tolerates)
            copy_angles(linkage, q_inout, trial)
            if descend(linkage, target, radii, True, _STEPS, 0.0, trial) <= REACHED:
                copy_angles(linkage, trial, q_inout)
                most = radius
            else:
                least = radius
        distance = _ROOM * most if most > REACHED else 0.0
