"""A chosen motion as a trajectory that a joint trajectory controller can run."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm import Arm
from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.errors import InputError, TrajectoryError
from jaeri_ik.motion import approach, shape
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Limits, fastest, retimed
from jaeri_ik.poses import Floats, as_floats, finite, in_range

MAX_DURATION = 1e6  # seconds; beyond it a float no longer holds nanoseconds
RANGES = {  # of Timing's numbers
    "velocity_scaling": (1e-4, 1.0),
    "acceleration_scaling": (1e-4, 1.0),
    "default_velocity": (1e-4, 1e4),
    "default_acceleration": (1e-4, 1e4),
    "max_approach": (0.0, 1e4),
    "lead_in": (0.0, 1e4),
}


@dataclass(frozen=True)
class Timing:
    """How a motion is timed. Raises InputError for a value out of range."""

    velocity_scaling: float = 1.0
    acceleration_scaling: float = 1.0
    default_velocity: float = 1.0  # rad/s, for a joint whose description gives none
    default_acceleration: float = 2.0  # rad/s², likewise
    max_approach: float = 1.0  # radians in any joint, from the current posture to the first pose
    lead_in: float = 2.0  # least seconds before the first pose, when the posture is unknown

    def __post_init__(self) -> None:
        for name, ends in RANGES.items():
            in_range(getattr(self, name), name, *ends)

    def limits(self, arm: Arm) -> Limits:
        """The arm's limits, filled in and scaled."""
        velocity, acceleration = arm.velocity_limits, arm.acceleration_limits
        velocity[np.isinf(velocity)] = self.default_velocity
        acceleration[np.isinf(acceleration)] = self.default_acceleration
        return Limits(
            arm.limits, velocity * self.velocity_scaling, acceleration * self.acceleration_scaling
        )

    def check_approach(self, arm: Arm, first: Floats, current: Floats) -> None:
        """Raise TrajectoryError if `current` is further than `max_approach` from `first`."""
        moves = np.abs(first - current)
        if moves.max() > self.max_approach:
            raise TrajectoryError(
                f"the motion starts {moves.max():.3f} rad from where "
                f"{arm.joint_names[moves.argmax()]} is; max_approach is {self.max_approach:g}"
            )

    def approach(
        self, arm: Arm, first: Floats, current: ArrayLike | None, velocities: ArrayLike | None
    ) -> float:
        """Seconds for the controller's cubic to `first`. Raises TrajectoryError if it is unsafe."""
        limits, names = self.limits(arm), arm.joint_names
        if current is None:
            return approach.from_anywhere(limits, first, self.lead_in)
        q = finite(current, "current", names)
        speeds = np.zeros(6) if velocities is None else finite(velocities, "velocities", names)
        self.check_approach(arm, first, q)
        if np.abs(speeds).max() > MAX_ANGLE:
            raise InputError(f"velocities must be within {MAX_ANGLE:g} rad/s")
        return approach.from_state(limits, first, q, speeds, names)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Points to be joined by cubics: `times` in seconds from now, `q` and `velocities`, (n, 6).

    The first point is the first pose, at rest; the time before it is the approach. `pace` is
    "stamps", "stamps, with ramps" or "fastest".
    """

    times: Floats
    q: Floats
    velocities: Floats
    pace: str


def build_trajectory(
    arm: Arm,
    waypoints: Floats,
    positions: Floats,
    tolerance: float,
    start: float,
    stamps: ArrayLike | None,
    timing: Timing,
) -> Trajectory:
    """See `PathSolution.trajectory`. The first point is at `start` seconds."""
    limits = timing.limits(arm)
    distance = shape.distance_along(waypoints)[positions % 1 == 0]
    times = _usable_stamps(stamps, len(distance))
    if distance[-1] < 10 * shape.STILL:  # the arm stays where it is
        x = np.zeros(1) if times is None else times[[0, -1]]
        motion = Spline(x, np.tile(waypoints[-1], (len(x), 1)), np.zeros((len(x), 6)))
        pace = "fastest" if times is None else "stamps"
    else:
        motion, pace = _timed(arm, waypoints, tolerance, limits, distance, times)
    if pace == "fastest" and stamps is not None and len(np.unique(np.asarray(stamps, float))) > 1:
        why = "do not increase, or span too long" if times is None else "cannot be met"
        logging.getLogger("jaeri_ik").warning("The stamps %s: timing the path at its fastest", why)
    if start + motion.x[-1] > MAX_DURATION:
        raise TrajectoryError(f"the motion would take more than {MAX_DURATION:g} s")
    return Trajectory((start + motion.x).round(9), motion.y, motion.slope + 0.0, pace)


def _timed(
    arm: Arm,
    waypoints: Floats,
    tolerance: float,
    limits: Limits,
    distance: Floats,
    times: Floats | None,
) -> tuple[Spline, str]:
    thinned = shape.smooth_curve(arm, waypoints, tolerance, thin=True)
    quickest, reached = fastest(thinned, limits)
    if times is None or times[-1] < 0.9 * quickest.x[-1]:
        return quickest, "fastest"
    pace = Spline.rising(times, distance[:, None])
    ends = pace.sample(times[[0, -1]])
    pace.slope[[0, -1]] = 0.0
    if motion := retimed(shape.smooth_curve(arm, waypoints, tolerance, thin=False), pace, limits):
        return motion, "stamps"
    # The fastest motion already slows for corners and ends, so try a slowed-down copy of it.
    clock = Spline.rising(times, np.interp(distance, reached, quickest.x)[:, None])
    if motion := retimed(quickest, clock, limits):
        return motion, "stamps"
    # Stamps at a steady speed forget that the arm starts and ends at rest. Racing off instead
    # would surprise their author, so they are kept if two ramps are all that they lack.
    velocities = thinned.sample(ends.y[:, 0]).slope * ends.slope
    ramps = (np.abs(velocities) / limits.acceleration).max(axis=1).sum()
    if (np.diff(times) >= 0.99 * np.diff(clock.y[:, 0])).mean() > 0.9:
        motion, _ = fastest(thinned, limits, pace)
        if 0.98 * times[-1] <= motion.x[-1] <= 1.02 * times[-1] + ramps:
            return motion, "stamps, with ramps"
    return quickest, "fastest"


def _usable_stamps(stamps: ArrayLike | None, count: int) -> Floats | None:
    """Seconds from the first pose; None unless they increase."""
    if stamps is None:
        return None
    times = as_floats(stamps, "stamps")
    if times.shape != (count,) or not np.isfinite(times).all():
        raise InputError(f"stamps must be {count} finite numbers, one for each pose")
    if count < 2 or np.abs(times / 2 - times[0] / 2).max() > MAX_DURATION / 2:
        return None
    times = (times - times[0]).round(9)
    return times if (np.diff(times) > 0).all() else None
