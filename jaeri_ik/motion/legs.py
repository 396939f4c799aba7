"""Times a motion from rest to rest, leg by leg: a pause in the stamps ends a leg."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.checks import check_joints, check_tool
from jaeri_ik.motion.points import Sampled
from jaeri_ik.motion.profile import Profile
from jaeri_ik.motion.schedule import LONG, Schedule
from jaeri_ik.motion.shape import STILL, Course, smooth_curve
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Timing
from jaeri_ik.poses import Floats

# By how much the tool may outrun tool_speed and the stamps: as promised, and as aimed for.
_PROMISED, _AIMED = (1.02, 1.2), (1.015, 1.19)
_SHORTEST_PAUSE = 1e-3  # seconds; stamps taken from a clock as the poses were made mean none


class Leg(NamedTuple):
    """Cubics from time zero, and how they keep the schedule."""

    motion: Spline
    lateness: Floats  # seconds, of each span
    held_back: bool  # by the stamps
    ramp: float = 0.0  # seconds in which it could reach its greatest speed


def time_legs(course: Course, timing: Timing, schedule: Schedule | None) -> Iterator[Leg]:
    """The legs and the pauses between them, whose spans together are the schedule's."""
    at_poses = course.positions % 1 == 0
    distance = course.distance[at_poses]
    q = course.q[at_poses]
    poses = np.array([0, len(q) - 1]) if schedule is None else schedule.poses
    seconds = np.zeros(1) if schedule is None else schedule.seconds
    edges = distance[poses]
    pausing = (np.diff(edges) < STILL) & (seconds >= _SHORTEST_PAUSE)
    changes = [0, *(np.flatnonzero(pausing[1:] != pausing[:-1]) + 1).tolist(), len(pausing)]
    for first, end in itertools.pairwise(changes):
        if pausing[first] or edges[end] - edges[first] < STILL:
            times = np.unique([0.0, seconds[first:end].sum() * pausing[first]])
            y = q[poses[[first, end]]][-len(times) :]
            yield Leg(Spline(times, y, 0 * y), np.zeros(end - first), bool(times[-1] >= LONG))
        else:
            part = schedule.part(first, end) if schedule else None
            try:
                yield _time_leg(course, timing, part, edges[first : end + 1], closely=False)
            except TrajectoryError:  # one leg in hundreds slips between the samples
                yield _time_leg(course, timing, part, edges[first : end + 1], closely=True)


def _time_leg(
    course: Course, timing: Timing, schedule: Schedule | None, edges: Floats, closely: bool
) -> Leg:
    arm = course.arm
    limits = timing.limits(course.arm)
    curve, errors = smooth_curve(course, edges[0], edges[-1], 32 if closely else 8)
    implied = np.full((1, 2), np.inf) if schedule is None else schedule.speeds.copy()
    implied[np.diff(edges) < STILL] = np.inf
    aimed, promised = (
        np.minimum(tool * timing.tool_limits, stamps * implied)
        for tool, stamps in (_AIMED, _PROMISED)
    )
    profile = Profile(arm, curve, limits, timing.tool_limits, schedule, edges)
    if closely:
        profile.refine(np.True_)
    for _ in range(8):  # look closer wherever the profile's own cubics overshoot
        clock = profile.clock()
        now = clock.sample(Sampled.times(clock))
        distance = now.y[:, 0]
        there = curve.sample(distance)
        velocities = there.slope * now.slope
        velocities[[0, -1]] = 0.0
        spans = np.searchsorted(edges[1:-1], [distance - 1e-7, distance + 1e-7])  # two at an edge
        motion, faulty = Sampled(
            arm,
            Spline(now.x, np.clip(there.y, *limits.position.T), velocities),
            limits,
            0.97 * course.tolerance - errors[np.searchsorted(curve.x[1:-1], distance)],
            aimed[spans].min(axis=0) if np.isfinite(aimed).any() else None,
        ).fewest_points()
        if not len(faulty):
            break
        profile.refine(np.histogram(faulty, clock.x)[0] > 0)
    check_tool(motion, course, clock, edges, promised)
    check_joints(motion, limits)
    if schedule is None:
        return Leg(motion, np.zeros(1), False)
    lateness = np.diff(np.interp(edges, clock.y[:, 0], clock.x)) - schedule.seconds
    ramp = float((motion.peaks()[0] / limits.acceleration).max())
    return Leg(motion, lateness, profile.held_back(clock), ramp)
