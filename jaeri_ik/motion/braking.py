"""Trajectories that take over from a running one, and bring the arm to rest."""

import math

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.motion.points import Sampled
from jaeri_ik.motion.profile import Accelerations
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Limits
from jaeri_ik.motion.tool import apart
from jaeri_ik.poses import Floats

# The controller joins the first point to wherever the arm is by then, which is known only to within
# _DOUBT seconds of the motion. So braking leaves it a share of the acceleration, takes long enough
# to make up for that, and has no point at its very start if it can do without.
_DOUBT, _SHARE, _LEAST_SECONDS, _FIRST_POINT = 0.05, 0.7, 0.2, 0.1


def brake_along(arm: Arm, motion: Spline, now: float, limits: Limits, room: float) -> Spline:
    """From a motion's time `now` to rest, with the tool within `room` of the same way."""
    now = min(max(now, motion.x[0]), motion.x[-1])
    state = motion.sample(np.array([now]))
    quickest = float((np.abs(state.slope) / limits.acceleration).max())
    stop = max(_LEAST_SECONDS, quickest + math.sqrt(12 * _DOUBT * quickest))
    if motion.x[-1] - now < _DOUBT:
        return _point(_LEAST_SECONDS, motion.y[-1])
    even = np.arange(now, min(now + 20 * stop, motion.x[-1]), stop / 50)
    grid = np.union1d(even, motion.x[motion.x > now])
    grid = grid[np.append(True, np.diff(grid) > 1e-6)]
    rows = Accelerations.along(motion, grid[: 2 * len(even) + 1000], 0.999 * limits.acceleration)
    squares = [1.0]  # of the rate at which the motion's time passes, which can always stay as it is
    for before, after, width in zip(rows.before, rows.after, np.diff(grid), strict=False):
        least = ((before * squares[-1] - 1) / (after + 1e-300)).max()
        drop = np.clip(_SHARE * (squares[-1] - least), 0.0, 2 * width / stop)
        if drop >= squares[-1]:
            grid[len(squares)] = grid[len(squares) - 1] + width * squares[-1] / drop
            squares.append(0.0)
            break
        squares.append(squares[-1] - drop)
    rates, grid = np.sqrt(squares), grid[: len(squares)]
    times = np.append(0.0, np.cumsum(2 * np.diff(grid) / (rates[:-1] + rates[1:])))
    clock = Spline(times, grid[:, None], rates[:, None])
    then = clock.sample(Sampled.times(clock))
    there = motion.sample(then.y[:, 0])
    velocities = there.slope * then.slope
    velocities[-1] = 0.0
    sampled = Sampled(arm, Spline(then.x, there.y, velocities), limits, np.full(len(then.x), room))
    points = sampled.fewest_points()[0]
    kept = points.x >= min(_FIRST_POINT, points.x[-1])
    kept[0] = True
    fewer = Spline(points.x[kept], points.y[kept], points.slope[kept])
    off = apart(arm.fk(fewer.sample(then.x).y), arm.fk(there.y)).max()
    points = fewer if limits.usage(fewer).max() <= 1 and off <= room else points
    return Spline(points.x[1:], points.y[1:], points.slope[1:])


def stop_blindly(goal: Floats, seconds: float, places: Floats, limits: Limits) -> Spline:
    """One point, `seconds` or more ahead, within the limits from rest at any of `places`."""
    moves = np.abs(goal - places)
    from_rest = np.maximum(1.5 * moves / limits.velocity, np.sqrt(6 * moves / limits.acceleration))
    return _point(max(_LEAST_SECONDS, seconds, from_rest.max()), goal)


def _point(seconds: float, q: Floats) -> Spline:
    return Spline(np.array([seconds]), q[None], np.zeros((1, len(q))))
