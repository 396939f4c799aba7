"""Puts times on a curve: near the fastest that the limits allow, or those of the poses' stamps.

What counts is the cubics that a controller draws between the points, so every result is judged
by their exact peaks, with the times already rounded to a message's nanoseconds.
"""

import math
from dataclasses import dataclass

import numpy as np

from jaeri_ik.compiled.jit import Floats, entry
from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.spline import Spline, subdivide
from jaeri_ik.solver.entries import MATRIX, VECTOR

_GRID = 0.02  # radians along the curve between points, at most
_MIN_POINTS = 100
_MIN_INTERVAL = 0.004  # seconds; between closer points, a nanosecond shows in the acceleration
_CORNERING = 0.9  # the share of the acceleration limit that a bend may use at constant speed


@dataclass(frozen=True, eq=False)
class Limits:
    """Of position, (6, 2), and of velocity and acceleration, (6,)."""

    position: Floats
    velocity: Floats
    acceleration: Floats

    def overrun(self, motion: Spline) -> Floats:
        """For each interval, the factor by which time must stretch to respect the limits."""
        speeds, accelerations = motion.peaks()
        return np.maximum(speeds / self.velocity, np.sqrt(accelerations / self.acceleration)).max(
            axis=1
        )

    def as_sent(self, times: Floats, q: Floats, velocities: Floats) -> Spline:
        """The motion that a controller would follow, from rest to rest and within the bounds."""
        velocities = np.vstack([np.zeros(6), velocities[1:-1], np.zeros(6)])
        q = np.clip(q, self.position[:, 0], self.position[:, 1])
        return Spline(times.round(9), q, velocities).within(self.position)


@entry(VECTOR, MATRIX, MATRIX, MATRIX, MATRIX, VECTOR)
def limit_acceleration(
    widths: Floats, slopes: Floats, near: Floats, far: Floats, allowed: Floats, squares: Floats
) -> None:
    """Lower the squared speeds at the knots until each can be reached from the one before.

    `near` and `far` are the curve's second derivatives at the two ends of each interval.
    """
    for k in range(len(widths)):
        rate = 0.5 / widths[k]
        for joint in range(6):
            start, end, limit = slopes[k, joint], slopes[k + 1, joint], allowed[k, joint]
            spare = limit - math.copysign(1.0, start) * near[k, joint] * squares[k]
            if abs(start) > 1e-12:
                squares[k + 1] = min(squares[k + 1], squares[k] + spare / (abs(start) * rate))
            weight = abs(end) * rate + math.copysign(1.0, end) * far[k, joint]
            if weight > 1e-12:
                squares[k + 1] = min(
                    squares[k + 1], (limit + abs(end) * rate * squares[k]) / weight
                )


def _grid(curve: Spline) -> Floats:
    return subdivide(curve.x, min(_GRID, (curve.x[-1] - curve.x[0]) / _MIN_POINTS))


def _speeds(grid: Spline, limits: Limits, ease: Floats, pace: Floats) -> Floats:
    """The fastest speeds at the knots, with each interval's limits scaled by `ease` in time."""
    near, far = grid.bends()
    allowed = limits.acceleration * ease[:, None] ** 2
    tangents, bends = (np.maximum(peak, 1e-9) for peak in grid.peaks())
    caps = np.minimum(
        (limits.velocity * ease[:, None] / tangents) ** 2, _CORNERING * allowed / bends
    )
    caps = np.minimum(caps.min(axis=1), pace**2)
    squares = np.concatenate([[0.0], np.minimum(caps[:-1], caps[1:]), [0.0]])
    widths, slopes = np.diff(grid.x), grid.slope
    for _ in range(2):  # speeding up, then the same from the end: slowing down
        limit_acceleration()(widths, slopes, near, far, allowed, squares)
        widths, slopes, near, far, allowed, squares = (
            np.ascontiguousarray(v[::-1]) for v in (widths, -slopes, far, near, allowed, squares)
        )
    return np.sqrt(squares)


def _spaced(times: Floats) -> np.ndarray:
    """The indices of times that are _MIN_INTERVAL apart, with the first and the last."""
    kept, previous = [0], times[0]
    for index, time in enumerate(times[:-1].tolist()):
        if time - previous >= _MIN_INTERVAL and times[-1] - time >= _MIN_INTERVAL:
            kept.append(index)
            previous = time
    return np.array([*kept, len(times) - 1])


def fastest(curve: Spline, limits: Limits, pace: Spline | None = None) -> tuple[Spline, Floats]:
    """The motion over time, and the distance along the curve of each of its points.

    `pace` is a distance over time that the motion must not outrun.
    """
    grid = curve.sample(_grid(curve))
    ease, ceiling = np.full(len(grid.x) - 1, 0.999), np.full(len(grid.x) - 1, np.inf)
    if pace is not None:
        interval = np.searchsorted(pace.y[1:-1, 0], (grid.x[:-1] + grid.x[1:]) / 2)
        ceiling = np.maximum(np.diff(pace.y[:, 0]) / np.diff(pace.x), 1e-9)[interval]
    attempts = []
    for _ in range(12):  # ease off where the cubics overshoot
        speeds = _speeds(grid, limits, ease, ceiling)
        times = np.append(0.0, np.cumsum(2 * np.diff(grid.x) / (speeds[:-1] + speeds[1:])))
        times[-1] = max(times[-1], _MIN_INTERVAL)
        kept = _spaced(times)
        motion = limits.as_sent(times[kept], grid.y[kept], (grid.slope * speeds[:, None])[kept])
        overrun = np.maximum(limits.overrun(motion), 1.0)
        attempts.append((times[-1] * overrun.max(), motion, grid.x[kept]))
        if overrun.max() < 1.005:
            break
        ease /= np.repeat(np.minimum(overrun, 1.5), np.diff(kept))
    _, motion, distance = min(attempts, key=lambda attempt: attempt[0])
    for _ in range(20):
        if (stretch := 1.0001 * limits.overrun(motion).max()) <= 1.0:
            return motion, distance
        motion = limits.as_sent(
            motion.x * stretch * 1.0001, motion.y, motion.slope / (stretch * 1.0001)
        )
    raise TrajectoryError("the motion cannot be timed within the velocity and acceleration limits")


def retimed(curve: Spline, clock: Spline, limits: Limits) -> Spline | None:
    """The curve with its parameter driven by `clock`; None if that breaks a limit."""
    fine = clock.sample(
        np.interp(np.arange(0, len(clock.x) - 0.99, 1 / 16), range(len(clock.x)), clock.x)
    )
    between = np.interp(_grid(curve), np.maximum.accumulate(fine.y[:, 0]), fine.x)
    after = np.clip(np.searchsorted(clock.x, between), 1, len(clock.x) - 1)
    clear = np.minimum(between - clock.x[after - 1], clock.x[after] - between) >= _MIN_INTERVAL
    times = np.unique(np.concatenate([clock.x, between[clear]]).round(9))
    now = clock.sample(times[_spaced(times)])
    there = curve.sample(np.clip(now.y[:, 0], curve.x[0], curve.x[-1]))
    motion = limits.as_sent(now.x, there.y, there.slope * now.slope)
    return motion if limits.overrun(motion).max() <= 1.0 else None
