"""Cubic Hermite splines: what a trajectory controller follows, given positions and velocities."""

from dataclasses import dataclass

import numpy as np

from jaeri_ik.poses import Floats


@dataclass(frozen=True, eq=False)
class Spline:
    """Values `y` and slopes `slope`, (n, m), at strictly increasing knots `x`, (n,)."""

    x: Floats
    y: Floats
    slope: Floats

    @classmethod
    def through(cls, x: Floats, y: Floats) -> "Spline":
        """With the slope of the parabola through each knot and its neighbours."""
        return cls(x, y, np.gradient(y, x, axis=0, edge_order=2 if len(x) > 2 else 1))

    @classmethod
    def rising(cls, x: Floats, y: Floats) -> "Spline":
        """Through values that never fall, without ever falling itself (Fritsch and Carlson)."""
        chords = np.diff(y, axis=0) / np.diff(x)[:, None]
        steepest = 3 * np.minimum(np.vstack([chords[:1], chords]), np.vstack([chords, chords[-1:]]))
        return cls(x, y, np.clip(cls.through(x, y).slope, 0.0, steepest))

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

    def _terms(self) -> tuple[Floats, Floats, Floats]:
        """Each interval's width, and its coefficients of u² and u³, for u from its start."""
        width = np.diff(self.x)[:, None]
        chord, first, last = np.diff(self.y, axis=0) / width, self.slope[:-1], self.slope[1:]
        return width, (3 * chord - 2 * first - last) / width, (first + last - 2 * chord) / width**2

    def sample(self, x: Floats) -> "Spline":
        """The values and slopes at other knots."""
        k = np.clip(np.searchsorted(self.x, x, side="right") - 1, 0, len(self.x) - 2)
        _, square, cube = self._terms()
        u, square, cube, slope = (x - self.x[k])[:, None], square[k], cube[k], self.slope[k]
        y = self.y[k] + u * (slope + u * (square + u * cube))
        slope = slope + u * (2 * square + 3 * u * cube)
        end = (x >= self.x[-1])[:, None]
        return Spline(x, np.where(end, self.y[-1], y), np.where(end, self.slope[-1], slope))

    def bends(self) -> tuple[Floats, Floats]:
        """The second derivative at the start and at the end of each interval."""
        width, square, cube = self._terms()
        return 2 * square, 2 * square + 6 * cube * width

    def peaks(self) -> tuple[Floats, Floats]:
        """The exact greatest size of the first and of the second derivative in each interval."""
        start, end = self.bends()
        turning = np.divide(start, start - end, out=np.zeros_like(start), where=start * end < 0)
        inner = self.slope[:-1] + 0.5 * start * turning * np.diff(self.x)[:, None]
        speeds = np.abs([self.slope[:-1], inner, self.slope[1:]]).max(axis=0)
        return speeds, np.maximum(np.abs(start), np.abs(end))


def subdivide(x: Floats, step: float) -> Floats:
    """The knots, with each interval split evenly into parts of at most `step`."""
    parts = np.ceil(np.diff(x) / step).astype(int)
    index = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(index[-1] + 1), index, x)
