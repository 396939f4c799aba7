"""Cubic Hermite splines: what a trajectory controller follows, given positions and velocities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.poses import Floats

_ROUNDING = 1e-12  # by which a point may pass its bounds


@dataclass(frozen=True, eq=False)
class Spline:
    """Values `y` and slopes `slope`, (n, m), at strictly increasing knots `x`, (n,)."""

    x: Floats
    y: Floats
    slope: Floats

    def within(self, bounds: Floats) -> "Spline":
        """With slopes eased where the curve's Bézier points would leave (m, 2) `bounds`."""
        thirds = np.diff(self.x)[:, None] / 3
        after, before = np.vstack([thirds, thirds[-1:]]), np.vstack([thirds[:1], thirds])
        down, up = self.y - bounds[:, 0], bounds[:, 1] - self.y
        slope = np.clip(
            self.slope,
            -np.minimum(down / after, up / before),
            np.minimum(up / after, down / before),
        )
        return Spline(self.x, self.y, slope)

    def bezier(self) -> Floats:
        """(n - 1, 4, m) the Bézier points of each interval, in whose hull its cubic lies."""
        thirds = np.diff(self.x)[:, None] / 3
        start, end = self.y[:-1], self.y[1:]
        inner = start + thirds * self.slope[:-1], end - thirds * self.slope[1:]
        return np.stack([start, *inner, end], axis=1)

    def inside(self, bounds: Floats) -> Any:
        """For each interval, whether its Bézier points, and so its cubic, are within `bounds`."""
        points = self.bezier()
        within = (points >= bounds[:, 0] - _ROUNDING) & (points <= bounds[:, 1] + _ROUNDING)
        return within.all(axis=(1, 2))

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """Each interval's width, and its coefficients of u² and u³, for u from its start."""
        width = np.diff(self.x)[:, None]
        chord = np.diff(self.y, axis=0) / width
        first, last = self.slope[:-1], self.slope[1:]
        return width, (3 * chord - 2 * first - last) / width, (first + last - 2 * chord) / width**2

    def sample(self, x: Floats) -> "Spline":
        """The values and slopes at other knots."""
        k = np.clip(np.searchsorted(self.x, x, side="right") - 1, 0, len(self.x) - 2)
        _, square, cube = self._terms()
        u = (x - self.x[k])[:, None]
        square = square[k]
        cube = cube[k]
        slope = self.slope[k]
        y = self.y[k] + u * (slope + u * (square + u * cube))
        slope = slope + u * (2 * square + 3 * u * cube)
        end = (x >= self.x[-1])[:, None]
        return Spline(x, np.where(end, self.y[-1], y), np.where(end, self.slope[-1], slope))

    def derivatives(self, start: float, end: float) -> tuple[Floats, Floats]:
        """The first and the second, at both ends of each cubic's part from `start` to `end`."""
        k = self._interval(start)
        part = slice(k, max(int(self.x.searchsorted(end)), k + 1) + 1)
        x = self.x[part, None]
        y = self.y[part]
        slope = self.slope[part]
        width = x[1:] - x[:-1]
        first, last = slope[:-1], slope[1:]
        chord = (y[1:] - y[:-1]) / width
        square, cube = 3 * chord - 2 * first - last, first + last - 2 * chord
        u = np.minimum(np.maximum((np.array([[[start]], [[end]]]) - x[:-1]) / width, 0.0), 1.0)
        return first + u * (2 * square + 3 * u * cube), (2 * square + 6 * u * cube) / width

    def _interval(self, x: float) -> int:
        return min(max(int(self.x.searchsorted(x, side="right")) - 1, 0), len(self.x) - 2)

    def at(self, x: float) -> tuple[Floats, Floats]:
        """The value and the slope at one place, several times as quickly as by `sample`."""
        k = self._interval(x)
        width = self.x[k + 1] - self.x[k]
        first, last = self.slope[k], self.slope[k + 1]
        chord = (self.y[k + 1] - self.y[k]) / width
        u = min((x - self.x[k]) / width, 1.0)
        square, cube = u * (3 * chord - 2 * first - last), u**2 * (first + last - 2 * chord)
        return self.y[k] + u * width * (first + square + cube), first + 2 * square + 3 * cube

    def after(self, start: Floats, seconds: float) -> "Spline":
        """The same curve so much later, reached by one cubic from rest at `start`."""
        y = np.vstack([start, self.y])
        slope = np.vstack([np.zeros_like(start), self.slope])
        return Spline(np.append(0.0, (self.x + seconds).round(9)), y, slope)

    def bends_over(self, x: Floats) -> tuple[Floats, Floats]:
        """The second derivative at both ends of each interval of other knots that include ours."""
        k = np.searchsorted(self.x[1:-1], (x[:-1] + x[1:]) / 2)
        _, square, cube = self._terms()
        start, end = (
            2 * square[k] + 6 * cube[k] * (u - self.x[k])[:, None] for u in (x[:-1], x[1:])
        )
        return start, end

    def peaks(self) -> tuple[Floats, Floats]:
        """The exact greatest size of the first and of the second derivative in each interval."""
        width, square, cube = self._terms()
        start, end = 2 * square, 2 * square + 6 * cube * width
        turning = np.divide(start, start - end, out=np.zeros_like(start), where=start * end < 0)
        inner = self.slope[:-1] + 0.5 * start * turning * width
        speeds = np.abs([self.slope[:-1], inner, self.slope[1:]]).max(axis=0)
        return speeds, np.maximum(np.abs(start), np.abs(end))


def subdivide(x: Floats, parts: ArrayLike) -> Floats:
    """The knots, with each interval split evenly into so many parts."""
    index = np.append(0, np.cumsum(np.broadcast_to(parts, len(x) - 1))).astype(int)
    return np.interp(np.arange(index[-1] + 1), index, x)
