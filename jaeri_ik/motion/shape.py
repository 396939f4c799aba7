"""A trajectory's shape: a smooth curve in joint space that keeps the tool near its waypoints."""

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.motion.spline import Spline
from jaeri_ik.poses import Floats

STILL = 1e-7  # radians; waypoints nearer to each other are one knot
# Shares of the path's tolerance: for leaving out waypoints, and for rounding the corners.
_THINNING_SHARE, _ROUNDING_SHARE = 0.3, 0.5


def distance_along(waypoints: Floats) -> Floats:
    """The length of the joint-space polygon up to each waypoint."""
    steps = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
    return np.append(0.0, np.cumsum(np.where(steps > 0.01 * STILL, steps, 0.0)))


def smooth_curve(arm: Arm, waypoints: Floats, tolerance: float, thin: bool) -> Spline:
    """A spline over `distance_along`. `thin` leaves out needless waypoints, and their noise."""
    distance = distance_along(waypoints)
    distinct = np.unique(np.floor(distance / STILL), return_index=True)[1]
    distinct[-1] = len(distance) - 1
    x, y = distance[distinct], waypoints[distinct]
    if thin:
        kept = _needed(arm, x, y, _THINNING_SHARE * tolerance)
        x, y = x[kept], y[kept]
    while True:  # a knot on the chord next to a corner makes the corner tighter
        curve = Spline.through(x, y).within(arm.limits)
        wide = np.flatnonzero(
            (_straying(arm, curve) > _ROUNDING_SHARE * tolerance) & (np.diff(x) > STILL)
        )
        if not len(wide):
            return curve
        x, y = (np.insert(v, wide + 1, (v[wide] + v[wide + 1]) / 2, axis=0) for v in (x, y))


def _needed(arm: Arm, x: Floats, y: Floats, slack: float) -> np.ndarray:
    """The indices of a polygon that takes the tool within `slack` of where all points do."""
    wanted, kept = arm.fk(y), np.array([0, len(x) - 1])
    misses = np.full(len(x), np.inf)
    open_points = np.arange(len(x))
    while True:
        polygon = [np.interp(x[open_points], x[kept], column) for column in y[kept].T]
        misses[open_points] = _apart(arm.fk(np.column_stack(polygon)), wanted[open_points])
        split = (np.maximum.reduceat(misses, kept[:-1]) > slack) & (np.diff(kept) > 1)
        if not split.any():
            return kept
        open_points = np.flatnonzero(np.repeat(split, np.diff(kept)))
        kept = np.union1d(kept, (kept[:-1] + kept[1:])[split] // 2)


def _straying(arm: Arm, curve: Spline) -> Floats:
    """How far each interval takes the tool from where its chord does."""
    worst = np.zeros(len(curve.x) - 1)
    for share in (0.3, 0.5, 0.7):
        chord = curve.y[:-1] + share * np.diff(curve.y, axis=0)
        rounded = curve.sample(curve.x[:-1] + share * np.diff(curve.x)).y
        worst = np.maximum(worst, _apart(arm.fk(rounded), arm.fk(chord)))
    return worst


def _apart(a: Floats, b: Floats) -> Floats:
    """The larger of the distance and the angle between nearby poses."""
    angle = np.linalg.norm((a - b)[:, :3, :3], axis=(1, 2)) / np.sqrt(2)
    return np.maximum(angle, np.linalg.norm((a - b)[:, :3, 3], axis=1))
