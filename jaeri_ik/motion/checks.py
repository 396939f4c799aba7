"""The last look at a finished trajectory, so that a fault in making it ends in a refusal."""

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.errors import CollisionError, TrajectoryError
from jaeri_ik.motion.schedule import MAX_DURATION
from jaeri_ik.motion.shape import Course
from jaeri_ik.motion.spline import Spline, subdivide
from jaeri_ik.motion.timing import Limits
from jaeri_ik.motion.tool import tool_speeds
from jaeri_ik.poses import Floats


def _require(holds: object, otherwise: str) -> None:
    if not np.all(holds):  # type: ignore[call-overload]
        raise TrajectoryError(f"the timed motion {otherwise}, so it is not given out")


def check_joints(motion: Spline, limits: Limits) -> None:
    """Raise TrajectoryError unless a controller takes these cubics, and they keep the limits."""
    _require(motion.x <= MAX_DURATION, f"would take more than {MAX_DURATION:g} s")
    _require(np.diff(motion.x) > 0, "has times that do not increase")
    _require(motion.slope[-1] == 0, "does not end at rest")
    _require(motion.inside(limits.position), "passes a position limit")
    _require(limits.usage(motion) <= 1, "passes a velocity or acceleration limit")


def check_free(motion: Spline, scene: Scene | None, where: str) -> None:
    """Raise CollisionError if anything touches, anywhere along these cubics."""
    if scene is not None and len(motion.x) > 1:
        found = scene.layout.contacts(np.ascontiguousarray(motion.bezier()))
        for contact in found[found != FREE][:1]:
            raise CollisionError(f"in collision: {scene.describe(contact)} {where}")


def check_tool(motion: Spline, course: Course, clock: Spline, edges: Floats, most: Floats) -> None:
    """Raise TrajectoryError unless the tool keeps to the path, and to its speeds.

    `clock` gives the distance along the course, and `most` the speeds between each two `edges`.
    """
    _require(np.isfinite([motion.y, motion.slope]), "is not finite")
    fine = clock.sample(subdivide(clock.x, 3))
    corners = np.interp(course.distance, np.maximum.accumulate(fine.y[:, 0]), fine.x)
    times = np.unique(np.concatenate([subdivide(motion.x, 7), fine.x, corners]))
    there = motion.sample(times)
    distance = clock.sample(times).y[:, 0]
    _require(course.error(there.y, distance) <= course.tolerance, "leaves the path")
    if np.isfinite(most).any():
        span = np.searchsorted(edges[1:-1], distance)
        speeds = tool_speeds(course.arm, there.y, there.slope)
        _require(speeds <= most[span], "moves the tool too fast")
