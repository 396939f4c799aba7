"""The way from the arm's state to a trajectory's first pose: one cubic of the controller's."""

import math

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.checks import check_free
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Limits, Timing
from jaeri_ik.motion.tool import apart, tool_speeds
from jaeri_ik.poses import Floats
from jaeri_ik.solver.seeds import JUST_PAST, meant_posture, turning_bounds

AT_REST = 0.01  # rad/s that a resting joint may report, as joint_trajectory_controller has it
_SHORTEST = 0.1  # seconds, so that a tracking error is not a step either
_DELAY = 0.25  # seconds that a moving arm may go on before the controller has the trajectory
_NEAR = 0.05  # metres and radians from the first pose, within which the tool only draws nearer
_ON_LIMIT = 1e-3  # radians beyond a limit that a joint which rests on it may report
_NO_BOUND = 1e3  # radians to a limit that stands for none
_ROUNDING = 1e-9  # radians by which a bound may be passed
_LEAVING = 1.1  # times its first distance, beyond which the tool has moved away


def from_anywhere(limits: Limits, first: Floats, least: float) -> float:
    """Seconds, at least `least`, that suffice from rest at any posture within the limits."""
    moves = np.abs(limits.position - first[:, None]).max(axis=1)
    moves[moves > _NO_BOUND] = math.tau  # a joint without bounds is taken to be within one turn
    return _whole(max(least, _seconds(limits, moves, np.zeros_like(moves))))


def check_distance(arm: Arm, first: Floats, current: Floats, timing: Timing) -> None:
    """Raise TrajectoryError if `current` is further than `max_approach` from `first`.

    However large that is, the same goes for a joint that is reported in another turn.
    """
    _check_turns(arm, first, current)
    moves = np.abs(first - current)
    if moves.max() > timing.max_approach + _ROUNDING:
        raise TrajectoryError(
            f"the motion starts {_size(arm, moves)} from where "
            f"{arm.joint_names[moves.argmax()]} is; max_approach is {timing.max_approach:g}"
        )


def _check_turns(arm: Arm, first: Floats, current: Floats) -> None:
    """A controller goes from the number that is reported, so it would turn such a joint round."""
    meant = meant_posture(current, turning_bounds(arm))
    for joint, goal, angle, turned in zip(arm.joints, first, current, meant, strict=True):
        lower, upper = joint.lower, joint.upper
        if joint.prismatic or lower - _ON_LIMIT <= angle <= upper + _ON_LIMIT:
            continue
        outside = (
            f"{joint.name} is reported at {angle:.3f} rad, "
            f"outside its limits of {lower:.3f} to {upper:.3f}"
        )
        if abs(turned - angle) > math.pi and lower - JUST_PAST <= turned <= upper + JUST_PAST:
            raise TrajectoryError(
                f"{outside}. That is {turned:.3f} rad in another turn, and a controller would "
                "swing the joint a whole turn; have the driver report it within the limits"
            )
        if abs(goal - angle) > math.pi and lower < upper:  # equal limits only lock a joint
            raise TrajectoryError(
                f"{outside}, and would swing more than half a turn to the start; move it within "
                "them first, or have the driver report it in their turn"
            )


def from_state(
    arm: Arm,
    first: Floats,
    current: Floats,
    velocities: Floats,
    timing: Timing,
    tool_limits: Floats,
    tolerance: float,
    scene: Scene | None,
) -> float:
    """Seconds from a posture and its velocities. Raises TrajectoryError if the way is unsafe."""
    check_distance(arm, first, current, timing)
    limits = timing.limits(arm)
    names = arm.joint_names
    moves = np.maximum(np.abs(first - current), np.abs(first - current - _DELAY * velocities))
    seconds = _seconds(limits, moves, np.abs(velocities))
    drift = velocities if np.abs(velocities).max() > AT_REST else np.zeros_like(velocities)
    for _ in range(20):
        way = _ways(current, drift, first, seconds := _whole(seconds))
        if (haste := (tool_speeds(arm, way.y, way.slope) / tool_limits).max()) <= 1:
            break
        seconds *= 1.002 * haste
    else:
        raise TrajectoryError("the arm is moving faster than the tool may")

    swing = np.abs(way.y - current).max(axis=0)
    if swing.max() > timing.max_approach + _ROUNDING:
        raise TrajectoryError(
            f"{names[swing.argmax()]} is moving, and would swing {_size(arm, swing)} on the way "
            f"to the start; max_approach is {timing.max_approach:g}"
        )
    lower, upper = np.minimum(arm.limits[:, 0], current), np.maximum(arm.limits[:, 1], current)
    beyond = np.maximum(lower - way.y, way.y - upper).max(axis=0)
    if beyond.max() > _ROUNDING:
        raise TrajectoryError(
            f"{names[beyond.argmax()]} is moving, and would pass its limit on the way to the start"
        )
    away = apart(arm.fk(way.y), arm.fk(first[None]))
    leaves = away[0] < _NEAR and away.max() > max(tolerance, _LEAVING * away[0])
    if leaves and not timing.allow_posture_change:
        why = "the arm is moving, and" if drift.any() else "a change of posture"
        raise TrajectoryError(
            f"{why} would take the tool {away.max():.3g} m or rad from the start of the path, "
            "where it is; to permit that, set allow_posture_change"
        )
    ends = np.array([0, seconds])
    slopes = np.array([drift, 0 * drift])
    for delay in np.linspace(0, _DELAY, 6 if drift.any() else 1):
        cubic = Spline(ends, np.array([current + delay * drift, first]), slopes)
        check_free(cubic, scene, "on the way to the start")
    return seconds


def _size(arm: Arm, moves: Floats) -> str:
    return f"{moves.max():.3f} {'m' if arm.slides[moves.argmax()] else 'rad'}"


def _ways(current: Floats, velocities: Floats, first: Floats, seconds: float) -> Spline:
    """Samples of the cubic when it starts at once, followed by those when it starts late."""
    ends = np.array([0, seconds])
    slopes = np.array([velocities, 0 * velocities])
    times = np.linspace(0, seconds, 201)
    soon, late = (
        Spline(ends, np.array([current + delay * velocities, first]), slopes).sample(times)
        for delay in (0.0, _DELAY)
    )
    return Spline(
        np.tile(times, 2), np.vstack([soon.y, late.y]), np.vstack([soon.slope, late.slope])
    )


def _seconds(limits: Limits, moves: Floats, speeds: Floats) -> float:
    return max(_SHORTEST, 1.001 * limits.cubic_seconds(moves, speeds))


def _whole(seconds: float) -> float:
    return math.ceil(1e3 * seconds) / 1e3
