"""A trajectory's shape: a smooth curve in joint space that keeps the tool near the path.

It is a least-squares cubic spline through the waypoints, with no more knots than the tolerance
needs. So rounding and noise average out, and corners are rounded as widely as they may be.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.spline import Spline, subdivide
from jaeri_ik.motion.tool import apart
from jaeri_ik.paths.stations import noise_of
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.poses import Floats
from jaeri_ik.solver.region import Region, sizes
from jaeri_ik.solver.shortfall import BOUNDS

STILL = 1e-6  # radians; a motion that is shorter is none
_SPARSE = 0.03  # radians; a longer step between waypoints is not noise
_FOLLOWED = 0.7  # of a bound; more noise than this does not average out within it
_ENOUGH = 4.0  # times the noise, a bound that holds nearly all of it
_MOST_KNOTS = 16  # for each waypoint; if more are needed, the waypoints themselves are off the path
_SMOOTHED = 0.8  # of the tolerance, by which averaging may move the tool
_SHARE = 0.9  # of the tolerance; the rest is for the trajectory's cubics


@dataclass(frozen=True, eq=False)
class Course:
    """Waypoints along a path, by their distance along the polygon that they form in joint space."""

    arm: Arm
    path: ToolPath
    bounds: Region  # the path's, without a reserve
    distance: Floats
    q: Floats
    positions: Floats  # on the path, as a pose index with a fraction
    slack_used: Floats  # (waypoints, 6) the deviations, in the bounds that are above the tolerance

    @classmethod
    def along(cls, arm: Arm, path: ToolPath, q: Floats, positions: Floats) -> "Course":
        """For a motion's waypoints."""
        bounds = Region(path.region.slack, path.region.tolerance)
        used = np.zeros((len(q), 6))
        if bounds.is_wide.any():
            used = bounds.deviations(arm.fk(q), path.at(positions)) * bounds.is_wide
        distance = distance_without_noise(arm, q, bounds.tolerance)
        return cls(arm, path, bounds, distance, q, positions, used)

    @property
    def tolerance(self) -> float:
        """The path's."""
        return self.bounds.tolerance

    def error(self, q: Floats, distance: Floats) -> Floats:
        """How much of the tolerance postures use, at these distances.

        They use it up at a bound, and also by leaving the waypoints' own use of the slack.
        """
        wanted = self.path.at(np.interp(distance, self.distance, self.positions))
        deviations = self.bounds.deviations(self.arm.fk(q), wanted)
        error = self.tolerance - self.bounds.room(deviations)
        if not self.bounds.is_wide.any():
            return error
        used = np.transpose([np.interp(distance, self.distance, k) for k in self.slack_used.T])
        return np.maximum(error, sizes((deviations - used) * self.bounds.is_wide).max(axis=1))


def noise_remark(course: Course) -> str:
    """If the joints must follow the poses' noise, words that say so and what would help."""
    bounds = course.bounds
    remarks = []
    enough: dict[str, Any] = {}
    noise = noise_of(course.path.poses)[[0, 1, 1]]
    is_followed = (noise > _FOLLOWED * bounds.extents) & (sizes(bounds.matters) > 0)
    for name, size in zip(np.array(BOUNDS)[is_followed], noise[is_followed], strict=True):
        enough[name] = float(f"{_ENOUGH * size:.1g}")
        what, unit = ("positions", "m") if name == "position" else ("orientations", "rad")
        remarks.append(f"{what} scatter by {size:.1g} {unit}")
    if not enough:
        return ""
    scatter = " and their ".join(dict.fromkeys(remarks))
    wider = dataclasses.replace(bounds.slack, **enough)
    return f"the poses' {scatter}, which slows the motion; the slack '{wider}' would smooth that"


def distance_along(waypoints: Floats) -> Floats:
    """The length of the joint-space polygon up to each waypoint."""
    steps = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
    return np.append(0.0, np.cumsum(np.where(steps > 1e-9, steps, 0.0)))


def distance_without_noise(arm: Arm, waypoints: Floats, tolerance: float) -> Floats:
    """`distance_along`, less what noise adds to it where the waypoints are close together."""
    from scipy.ndimage import uniform_filter1d

    best = steps = np.diff(distance_along(waypoints))
    some = slice(None, None, 1 + len(waypoints) // 500)
    for half in (2**k for k in range((len(steps) // 16).bit_length())):
        padded = np.pad(waypoints, ((half, half), (0, 0)), "reflect", reflect_type="odd")
        smooth = uniform_filter1d(padded, 2 * half + 1, axis=0)[half:-half]
        shorter = np.clip(np.diff(distance_along(smooth)), 0.02 * steps, 4 * steps)
        shorter = np.where(steps > _SPARSE, steps, shorter)
        moved = np.percentile(apart(arm.fk(smooth[some]), arm.fk(waypoints[some])), 75)
        if moved > _SMOOTHED * tolerance or shorter.sum() > (1 - 1e-4) * best.sum():
            break
        best = shorter
    noisy = (np.abs(best - steps) > 0.01 * steps).sum() > 0.2 * len(steps)  # not just at corners
    return np.append(0.0, np.cumsum(best if noisy else steps))


def smooth_curve(course: Course, start: float, end: float, samples: int) -> tuple[Spline, Floats]:
    """The curve between two distances, and the tool's largest error between each two knots.

    That is looked for at each waypoint, and at so many `samples` between two knots.
    """
    within = course.distance[slice(*np.searchsorted(course.distance, (start, end)))]
    knots = np.array([start, end])
    seen = within[:: 1 + len(within) // 2000]
    for _ in range(60):
        x = np.union1d(subdivide(knots, samples), seen)
        y = np.column_stack([np.interp(x, course.distance, column) for column in course.q.T])
        curve = _fit(knots, x, y, course.arm.limits)
        errors = course.error(curve.sample(x).y, x)
        errors = np.maximum.reduceat(errors, np.searchsorted(x, knots[:-1]))
        wide = errors > _SHARE * course.tolerance
        if not wide.any() and len(seen) == len(within):
            return curve, errors
        seen = seen if wide.any() else within  # a long path is fitted to a part of it first
        if (np.diff(knots)[wide] < 1e-8).any() or len(knots) > _MOST_KNOTS * (len(within) + 100):
            break
        knots = subdivide(knots, 1 + wide)
    raise TrajectoryError("no smooth motion keeps the tool within the tolerance of the path")


def _fit(knots: Floats, x: Floats, y: Floats, bounds: Floats) -> Spline:
    """The B-spline nearest to the polygon (x, y), with the same ends, and within the bounds."""
    from scipy import sparse
    from scipy.interpolate import BSpline
    from scipy.sparse.linalg import splu

    padded = np.pad(knots, 3, "edge")
    basis = sparse.csc_matrix(BSpline.design_matrix(x, padded, 3))
    control = np.zeros((basis.shape[1], y.shape[1]))  # from y[0], so that a still joint stays so
    control[-1] = y[-1] - y[0]
    inner = basis[:, 1:-1]
    weighted = inner.T @ sparse.diags(np.gradient(x))
    control[1:-1] = splu((weighted @ inner).tocsc()).solve(weighted @ (y - y[0] - basis @ control))
    # A B-spline stays among its control points.
    curve = BSpline(padded, np.clip(control + y[0], *bounds.T) - y[0], 3)
    return Spline(knots, curve(knots) + y[0], curve(knots, 1))
