"""Tells from measured postures how far an arm has come along a motion, at whatever rate it runs."""

import collections

import numpy as np

from jaeri_ik.motion.shape import distance_along
from jaeri_ik.motion.spline import Spline, subdivide
from jaeri_ik.poses import Floats

NOISE = 2e-4  # radians that a measured posture may be off, and that do not count as progress
_STEP = 2e-3  # radians between the samples of the motion, roughly
_RATE_OVER = 0.25  # seconds


class Progress:
    """`time` is the motion's own time at the arm's place, and `stray` the arm's offset."""

    def __init__(self, motion: Spline, now: float) -> None:
        """`now`, like later times, is in seconds on any steady clock."""
        lengths = np.diff(motion.x) * motion.peaks()[0].max(axis=1)
        self._way = motion.sample(subdivide(motion.x, np.ceil(lengths / _STEP) + 8))
        self._distances = distance_along(self._way.y)
        self.time, self.stray, self.distance = float(motion.x[0]), 0.0, 0.0
        self._q, self._start = motion.y[0], now - self.time
        self._history = collections.deque([(now, self.time)])
        self._advanced = (now, 0.0)  # when the arm last got further, and to where

    def update(self, q: Floats, now: float, most: float = np.inf) -> None:
        """Take a posture that was measured at `now`. One that strays past `most` tells nothing."""
        way, distances = self._way, self._distances
        # Where a motion comes back on itself, the part that is next counts.
        first = int(np.searchsorted(way.x[1:-1], self.time, side="right"))
        ahead = self.distance + 3 * np.linalg.norm(q - self._q) + 2 * self.stray + _STEP
        later = self.time + 1.5 * (now - self._history[-1][0])
        end = max(np.searchsorted(distances, ahead), np.searchsorted(way.x, later), first + 1)
        corners = way.y[first : end + 1]
        sides, offsets = np.diff(corners, axis=0), q - corners[:-1]
        along = np.clip((offsets * sides).sum(axis=1) / ((sides**2).sum(axis=1) + 1e-30), 0, 1)
        misses = offsets - along[:, None] * sides
        gaps = np.linalg.norm(misses, axis=1)
        dips = np.append(gaps[:-1] <= gaps[1:], True)
        best = int(np.flatnonzero(dips & (gaps <= 1.2 * gaps.min() + NOISE))[0])
        if not sides[best].any():  # in a pause: has the arm left it?
            best = int(gaps.argmin())
        stray = float(np.abs(misses[best]).max())
        if stray > most:
            self.stray = stray
            return
        place, index = first + best + along[best], np.arange(first, first + len(corners))
        self.time = max(self.time, float(np.interp(place, index, way.x[index])))
        self.distance = float(np.interp(self.time, way.x[index], distances[index]))
        self.stray, self._q = stray, q
        if self.distance > self._advanced[1] + NOISE:
            self._advanced = (now, self.distance)
        self._history.append((now, self.time))
        while len(self._history) > 2 and now - self._history[1][0] > _RATE_OVER:
            self._history.popleft()

    @property
    def remaining(self) -> float:
        """Radians of the way that are left."""
        return float(self._distances[-1] - self.distance)

    @property
    def final_pause(self) -> float:
        """Seconds for which the motion stands still at its end."""
        return float(self._way.x[-1] - self._time_at(self._distances[-1]))

    def expected_time(self, now: float) -> float:
        """The motion's time that the controller should have reached by now."""
        (then, before), (latest, _) = self._history[0], self._history[-1]
        rate = (self.time - before) / max(latest - then, 0.05)
        measured, planned = self.time + rate * (now - latest), now - self._start
        # Measurements come late. A controller that keeps time is between them and the plan.
        on_time = abs(rate - 1) < 0.3 and 0 < planned - measured < _RATE_OVER
        return (measured + planned) / 2 if on_time else measured

    def standstill(self, now: float, around: float) -> tuple[float, float]:
        """Seconds since the arm last got further; and the motion's own, within `around` radians."""
        when, where = self._advanced
        end = min(where + around, self._distances[-1])
        return now - when, self._time_at(end) - self._time_at(where - around)

    def _time_at(self, distance: float) -> float:
        return float(self._way.x[np.searchsorted(self._distances, distance - 1e-12)])
