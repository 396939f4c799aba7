"""The speed along a curve: the greatest that the joints, the tool's limits and the stamps allow.

With x the squared speed along the curve, a joint's acceleration is linear in the x at the two ends
of a short interval. A pass backward and a pass forward then give the fastest motion (Pham and
Pham, "A new approach to time-optimal path parameterization based on reachability analysis", 2018).
"""

from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats, array_of, entry
from jaeri_ik.motion.schedule import LONG, Schedule
from jaeri_ik.motion.spline import Spline, subdivide
from jaeri_ik.motion.timing import Limits
from jaeri_ik.motion.tool import tool_speeds

# The shares of the limits that a profile uses. The rest lets a few cubics stand for it.
_VELOCITY = 0.99
_ACCELERATION = 0.975
# By how much a span may outrun its stamps' speed to make up for its ramps: a LONG one, another.
_CATCH_UP = 1.15
_KEEP_UP = 1.04
_CROWDED = 0.01  # of the grid's step; a point so near to a span's edge gives way to it
# An interval is split if its speed changes steeply, over a long time, with acceleration to spare.
_STEEP = 0.1  # of the speed
_LONG_INTERVAL = 0.01  # seconds
_GENTLE = 0.9  # of the acceleration limit
_HELD_BACK = 1.001  # times its least duration, beyond which the stamps have slowed a motion
_TRIALS = 3  # corrections of the pace before a span may be given up as late
_SETTLED = 1e-11  # a change of pace that ends the search
_ROUGHLY_SETTLED = 1e-3  # the same with _MANY_SPANS
_MANY_SPANS = 500


class Accelerations(NamedTuple):
    """For each interval, rows of |before x0 - after x1| <= 1; and a bound on both x0 and x1."""

    before: Floats
    after: Floats
    bound: Floats

    @classmethod
    def along(cls, curve: Spline, grid: Floats, most: Floats) -> "Accelerations":
        """That no joint accelerates by more than `most` at either end of any interval."""
        slope = curve.sample(grid).slope
        rate = 0.5 / np.diff(grid)[:, None]
        start, end = rate * slope[:-1], rate * slope[1:]
        near, far = curve.bends_over(grid)
        most = np.tile(most, 2)
        before, after = np.hstack([start - near, end]) / most, np.hstack([start, end + far]) / most
        # Where a joint turns back, its bend outweighs its slope, and both speeds add to it.
        trading = before * after > 0
        turning = np.where(trading, 0.0, np.abs(before - after)).max(axis=1)
        return cls(np.abs(before) * trading, np.abs(after) * trading, 1 / (turning + 1e-18))

    def greatest(self) -> Floats:
        """For each interval, the greatest x0 from which some x1 keeps all its rows."""
        strain = 1 / self.bound
        for before, after in zip(self.before.T[..., None], self.after.T[..., None], strict=True):
            conflict = (before * self.after - after * self.before) / (after + self.after + 1e-300)
            strain = np.maximum(strain, conflict.max(axis=1))
        return 1 / strain


@entry(array_of(float, 2), array_of(float, 2), array_of(float))
def limit_acceleration(before: Floats, after: Floats, squares_inout: Floats) -> None:
    """Lower the squared speeds, (n + 1,), until each can be reached from the one before."""
    for k in range(len(before)):
        for row in range(before.shape[1]):
            most = 1.0 + before[k, row] * squares_inout[k]
            if after[k, row] * squares_inout[k + 1] > most:
                squares_inout[k + 1] = most / after[k, row]


class Profile:
    """Times one curve from rest to rest. `edges` are where the schedule's spans meet on it."""

    def __init__(
        self,
        arm: Arm,
        curve: Spline,
        limits: Limits,
        tool_limits: Floats,
        schedule: Schedule | None,
        edges: Floats,
    ) -> None:
        self._arm = arm
        self._curve = curve
        self._limits = limits
        self._tool_limits = tool_limits
        self._schedule = schedule
        self._edges = edges
        step = min(0.02, np.ptp(curve.x) / 100)
        grid = subdivide(curve.x, np.maximum(8, np.ceil(np.diff(curve.x) / step)))
        following = np.clip(np.searchsorted(edges, grid), 1, len(edges) - 1)
        gap = np.minimum(grid - edges[following - 1], edges[following] - grid)
        self._lay(np.union1d(grid[gap > _CROWDED * np.gradient(grid)], edges))

    def refine(self, intervals: np.ndarray | np.bool_) -> None:
        """Split these intervals of the latest clock."""
        self._lay(subdivide(self._grid, 1 + 3 * intervals))

    def clock(self) -> Spline:
        """The distance along the curve over time."""
        pace = np.ones(len(self._edges) - 1)
        for _ in range(10):  # a gentle ramp takes up a whole interval, however long that is
            speeds, seconds = self._run(pace)
            squares = speeds[:, None] ** 2
            used = np.abs(self._rows.before * squares[:-1] - self._rows.after * squares[1:])
            steep = np.abs(np.diff(speeds)) > _STEEP * np.maximum(speeds[:-1], speeds[1:])
            coarse = steep & (seconds > _LONG_INTERVAL) & (used.max(axis=1) < _GENTLE)
            if not coarse.any():
                break
            self.refine(coarse)
        speeds, seconds = self._on_schedule(self._schedule) if self._schedule else self._run(pace)
        return Spline(np.append(0.0, np.cumsum(seconds)), self._grid[:, None], speeds[:, None])

    def held_back(self, clock: Spline) -> bool:
        """Whether the stamps are what limits a clock anywhere."""
        least = self._run(np.full(len(self._edges), 1e9))[1].sum()
        return bool(np.ptp(clock.x) > _HELD_BACK * least)

    def _lay(self, grid: Floats) -> None:
        self._grid = grid
        points = self._curve.sample(grid)
        self._rows = Accelerations.along(
            self._curve, grid, _ACCELERATION * self._limits.acceleration
        )
        self._reversed = self._rows.after[::-1].copy(), self._rows.before[::-1].copy()
        slowness = (np.abs(points.slope) / (_VELOCITY * self._limits.velocity)).max(axis=1)
        self._span = np.searchsorted(self._edges, grid[:-1], side="right") - 1
        self._stamped = np.zeros((2, len(grid) - 1))  # the slowness at both ends of each interval
        if self._schedule or np.isfinite(self._tool_limits).any():
            rates = tool_speeds(self._arm, points.y, points.slope)
            slowness = np.maximum(slowness, (rates / self._tool_limits).max(axis=1))
            if self._schedule:
                implied = self._schedule.speeds[self._span] + 1e-12
                self._stamped = (np.array([rates[:-1], rates[1:]]) / implied).max(axis=2)
        self._ceiling = np.minimum(
            1 / (slowness**2 + 1e-18)[1:-1],
            np.minimum(self._rows.greatest()[1:], self._rows.bound[:-1]),
        )

    def _run(self, pace: Floats) -> tuple[Floats, Floats]:
        """The speed at each point and each interval's time, at `pace` times the stamps' speeds."""
        start, end = self._stamped / pace[self._span]
        stamped = 1 / (np.maximum(start[1:], end[:-1]) ** 2 + 1e-18)
        squares = np.pad(np.minimum(self._ceiling, stamped), 1)[::-1].copy()
        limit_acceleration()(*self._reversed, squares)
        squares = squares[::-1].copy()
        limit_acceleration()(self._rows.before, self._rows.after, squares)
        speeds = np.sqrt(squares)
        return speeds, 2 * np.diff(self._grid) / (speeds[:-1] + speeds[1:])

    def _on_schedule(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """Find the pace at which each span takes its time. One that cannot does not hurry."""
        pace = np.ones(len(schedule.seconds))
        most, hopeless = np.where(
            schedule.seconds >= LONG, [[_CATCH_UP], [1.001]], [[_KEEP_UP], [1.02]]
        )
        settled = _SETTLED if len(pace) < _MANY_SPANS else _ROUGHLY_SETTLED
        for attempt in range(60):
            speeds, seconds = self._run(pace)
            lateness = np.bincount(self._span, seconds, len(pace)) / (schedule.seconds + 1e-15)
            if attempt >= _TRIALS:
                most[(pace == most) & (lateness > hopeless)] = 1.0
            before = pace
            pace = np.clip(pace * lateness, 1e-3, most)
            if attempt > _TRIALS and np.abs(pace - before).max() < settled:
                break
        return speeds, seconds
