"""A chosen motion as a trajectory that a joint trajectory controller can run."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.collision.scene import Scene
from jaeri_ik.errors import InputError, TrajectoryError
from jaeri_ik.motion import approach
from jaeri_ik.motion.checks import check_free, check_joints
from jaeri_ik.motion.legs import Leg, time_legs
from jaeri_ik.motion.schedule import Schedule, read_stamps
from jaeri_ik.motion.shape import Course, noise_remark
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Timing
from jaeri_ik.poses import Floats, finite


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Points to be joined by cubics. The time before the first pose is the approach."""

    times: Floats  # (n,) seconds from now
    q: Floats  # (n, joints)
    velocities: Floats  # (n, joints)
    pace: str  # "fastest", "tool speed", "stamps", "stamps, with ramps" or "stamps, slowed"
    note: str = ""  # where the stamps are not kept, and what noise costs


class TimedMotion:
    """A motion along a course, timed from rest to rest. Raises TrajectoryError.

    That takes a while. So the arm's state is only needed afterwards, for `from_state`.
    """

    def __init__(self, course: Course, stamps: ArrayLike | None, timing: Timing) -> None:
        self._course = course
        self._timing = timing
        if scaled := timing.scaling_from(course.arm):
            logging.getLogger("jaeri_ik").info("Using the limits file's scaling: %s", scaled)
        schedule, remark = read_stamps(stamps, course.path.steps)
        legs = list(time_legs(course, timing, schedule))
        self._motion = _joined([leg.motion for leg in legs])
        self._tool_limits = timing.tool_limits  # of the approach
        self._pace = "tool speed" if np.isfinite(self._tool_limits).any() else "fastest"
        shortfall = ""
        if schedule:
            if (implied := schedule.speeds.max(axis=0)).min() > 1e-9:
                self._tool_limits = np.minimum(self._tool_limits, implied)
            self._pace, shortfall = _kept(schedule, legs, self._pace)
        slowness = noise_remark(course)
        self._note = "; ".join(filter(None, (remark, shortfall, slowness)))
        if self._note:
            logging.getLogger("jaeri_ik").warning("Timing a path: %s", self._note)

    def from_state(
        self, current: ArrayLike | None, velocities: ArrayLike | None, scene: Scene | None = None
    ) -> Trajectory:
        """The trajectory for an arm in this state, or in an unknown one. Raises TrajectoryError."""
        arm = self._course.arm
        timing = self._timing
        motion = self._motion
        limits = timing.limits(arm)
        names = arm.joint_names
        check_free(motion, scene, "between the poses")
        if current is None:
            if timing.start_at_current:
                raise TrajectoryError("start_at_current needs the arm's current posture")
            start = approach.from_anywhere(limits, motion.y[0], timing.lead_in)
        else:
            q = finite(current, "current", names)
            speeds = 0 * q if velocities is None else finite(velocities, "velocities", names)
            if np.abs(speeds).max() > MAX_ANGLE:
                raise InputError(f"velocities must be within {MAX_ANGLE:g} rad/s")
            start = approach.from_state(
                arm,
                motion.y[0],
                q,
                speeds,
                timing,
                self._tool_limits,
                self._course.tolerance,
                scene,
            )
        times = (start + motion.x).round(9)
        postures = motion.y.copy()
        slopes = motion.slope + 0.0
        check_joints(Spline(times, postures, slopes), limits)
        if timing.start_at_current:
            moving = np.abs(speeds).max() > approach.AT_REST
            times = np.append(0.0, times)
            postures = np.vstack([q, postures])
            slopes = np.vstack([speeds if moving else np.zeros_like(q), slopes])
        return Trajectory(times, postures, slopes, self._pace, self._note)


def _joined(parts: list[Spline]) -> Spline:
    starts = np.cumsum([0.0, *(part.x[-1] for part in parts[:-1])])
    return Spline(
        np.concatenate([[0.0], *(t + p.x[1:] for t, p in zip(starts, parts, strict=True))]),
        np.vstack([parts[0].y[:1], *(part.y[1:] for part in parts)]),
        np.vstack([parts[0].slope[:1], *(part.slope[1:] for part in parts)]),
    )


def _kept(schedule: Schedule, legs: list[Leg], otherwise: str) -> tuple[str, str]:
    """The pace, and where the motion falls behind the stamps."""
    lateness = np.concatenate([leg.lateness for leg in legs])
    late = lateness > 0.01 * schedule.seconds + 1e-4
    if lateness.sum() < 1e-3 + 1e-4 * schedule.seconds.sum():
        return "stamps", ""
    if not any(leg.held_back for leg in legs):
        return otherwise, "the stamps cannot be met anywhere"
    runs = np.flatnonzero(np.diff(np.pad(late, 1).astype(int))).reshape(-1, 2)
    rests = np.cumsum([0, *(len(leg.lateness) for leg in legs)])
    ramps = 1.2 * sum(leg.ramp for leg in legs)
    only_ramps = np.isin(runs, rests).any(axis=1).all() and lateness[late].sum() <= ramps
    places = [f"{first}-{last}" for first, last in schedule.poses[runs[:5]].tolist()]
    where = ", ".join(places) + (f" and {len(runs) - 5} more places" if len(runs) > 5 else "")
    note = f"the stamps cannot be met at poses {where}" if places else "the stamps are barely met"
    note += f", and the motion ends {lateness.sum():.3f} s late"
    return "stamps, with ramps" if only_ramps else "stamps, slowed", note
