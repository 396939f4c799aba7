"""Tells from postures how far a motion has come, and at what rate it is played."""

import collections

import numpy as np

from jaeri_ik.motion.shape import distance_along
from jaeri_ik.motion.spline import Spline, subdivide
from jaeri_ik.poses import Floats

NOISE = 2e-4  # radians that a measured posture may be off, and that do not count as progress
_STEP = 2e-3  # radians between the samples of the motion, roughly
_CREEP = 0.005  # rad/s, below which a posture says little of the time
_LEAST_SPAN = 0.02  # seconds of postures that give a rate
_LEAST_POSTURES = 3  # and their number
_AS_CLOSE = 1.2  # times the least gap to the way, within which a segment fits as well
_MOVING = 2 * _CREEP  # rad/s, above which the rate is measured


class Way:
    """A motion as a fine polygon, with the distance along it in radians."""

    def __init__(self, motion: Spline) -> None:
        lengths = np.diff(motion.x) * motion.peaks()[0].max(axis=1)
        samples = motion.sample(subdivide(motion.x, np.ceil(lengths / _STEP) + 8))
        self.motion = motion
        self.times = samples.x
        self.samples = samples.y
        self.distances = distance_along(samples.y)
        self.length = float(self.distances[-1])

    def distance_at(self, time: float) -> float:
        """How far the motion has come by one of its times."""
        return float(np.interp(time, self.times, self.distances))

    def time_at(self, distance: float) -> float:
        """When the motion has first come so far."""
        return float(
            self.times[np.searchsorted(self.distances, min(distance, self.length) - 1e-12)]
        )


class Progress:
    """Follows a stream of postures along a way: those of the arm, or those commanded.

    `time` is the motion's own time at the latest one, which was `seen` at a time in seconds and
    is `stray` radians off the way. `rate` is how fast that time has passed in the last `memory`
    seconds of movement; None until there has been some.
    """

    def __init__(self, way: Way, now: float, memory: float) -> None:
        self._way = way
        self._memory = memory
        self.time = 0.0
        self.seen = now
        self.stray = 0.0
        self.distance = 0.0
        self.rate: float | None = None
        self.joined = False  # whether any posture has been on the way
        self._heard = now  # also of a posture that is too far off
        self.history: collections.deque[tuple[float, float]] = collections.deque()  # seen, time
        self._q = way.samples[0]
        self._first = 0  # the earliest segment on which it may be
        self._advanced = (now, 0.0)  # when it last got further, and to where

    def update(self, q: Floats, now: float, rate: float, max_stray: float) -> None:
        """Take the posture at `now`, of a motion that is thought to be played at `rate`.

        One that strays past `max_stray` tells nothing of the time.
        """
        if now <= self._heard:
            return
        self._heard = now
        seconds = now - self.seen
        expected = self.time + seconds * rate
        first, time = self._nearest(q, expected, max(expected, self.time + seconds) + seconds / 2)
        time, there, slope = self._refined(q, time)
        self.stray = float(np.abs(q - there).max())
        if self.stray > max_stray:
            return
        self.time = float(time)
        self.seen = now
        self._q = q
        self._first = first
        self.joined = True
        self.distance = self._way.distance_at(self.time)
        if self.distance > self._advanced[1] + NOISE:
            self._advanced = (now, self.distance)
        if np.abs(slope).max() > _MOVING:
            self._measure_rate()
        else:
            self.history.clear()

    def _nearest(self, q: Floats, expected: float, latest: float) -> tuple[int, float]:
        """The first segment of the stretch that passes `q`, and the time there.

        Where the motion rests or comes back on itself, the `expected` time decides.
        """
        way = self._way
        first = self._first
        ahead = self.distance + 3 * np.linalg.norm(q - self._q) + 2 * self.stray + _STEP
        end = max(np.searchsorted(way.distances, ahead), np.searchsorted(way.times, latest))
        part = slice(first, max(end, first + 1) + 1)
        samples = way.samples[part]
        starts = way.times[part][:-1]
        widths = np.diff(way.times[part])
        segments = np.diff(samples, axis=0)
        offsets = q - samples[:-1]
        resting = (_CREEP * widths / 100) ** 2
        shares = (offsets * segments).sum(axis=1) + resting * (expected - starts) / widths
        shares = np.clip(shares / ((segments**2).sum(axis=1) + resting), 0, 1)
        gaps = np.linalg.norm(offsets - shares[:, None] * segments, axis=1)
        close = gaps <= _AS_CLOSE * gaps.min() + NOISE
        times = starts + shares * widths
        best = int(np.where(close, np.abs(times - expected), np.inf).argmin())
        return first + int(np.flatnonzero(~close[:best]).max(initial=-1)) + 1, float(times[best])

    def _refined(self, q: Floats, time: float) -> tuple[float, Floats, Floats]:
        """From the polygon to the curve, by Newton's method for as long as that gets nearer."""
        motion = self._way.motion
        there, slope = motion.at(time)
        for _ in range(2):
            step = float((q - there) @ slope / (slope @ slope + _CREEP**2))
            better = min(max(time + step, 0.0), float(motion.x[-1]))
            nearer, its_slope = motion.at(better)
            if np.linalg.norm(q - nearer) >= np.linalg.norm(q - there):
                break
            time = better
            there = nearer
            slope = its_slope
        return time, there, slope

    def _measure_rate(self) -> None:
        """By a median, as a posture that is stamped or delivered late is no change of rate."""
        history = self.history
        history.append((self.seen, self.time))
        while len(history) > _LEAST_POSTURES and self.seen - history[1][0] > self._memory:
            history.popleft()
        if len(history) >= _LEAST_POSTURES and self.seen - history[0][0] >= _LEAST_SPAN:
            pairs = np.array(history)
            half = len(history) // 2
            seconds, times = (pairs[half:] - pairs[:-half]).T
            self.rate = max(0.0, float(np.median(times / seconds)))

    @property
    def remaining(self) -> float:
        """Radians of the way that are left."""
        return self._way.length - self.distance

    @property
    def standstill(self) -> float:
        """Seconds without progress, up to the latest posture: silence is no standstill."""
        return self._heard - self._advanced[0]

    def planned_standstill(self, around: float) -> float:
        """Seconds that the motion itself spends within `around` radians of this place."""
        way = self._way
        where = self._advanced[1]
        leaves = way.times[-1] if where + around >= way.length else way.time_at(where + around)
        return float(leaves - way.time_at(where - around))
