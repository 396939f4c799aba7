"""Makes a motion along a path of a few postures on it, which serve as its guide."""

import math
from collections.abc import Callable

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.paths.branch_search import Motion, no_motion, while_free
from jaeri_ik.paths.drifting import SHARE
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.solver.sampled.linkage_solver import LinkageSolver

_UNIT = np.array([0.02, 0.05])  # the metres and radians of the tool that make one unit of length
_SMOOTHING = (6.0, 2.0, 0.7, 0.0)  # in postures of the guide
_FILL_SHARE = 0.15  # of the tolerance
_BOW = 0.02  # radians by which a straight joint move may leave the guide
Guide = Callable[[Floats], Floats]  # postures, for pose indices with fractions


class Track:
    """A path as a linkage follows it. `lengths` has the length of the way to each pose."""

    def __init__(self, solver: LinkageSolver, path: ToolPath, tolerance: float) -> None:
        self.solver, self.path, self.tolerance = solver, path, tolerance
        self.tube = SHARE * tolerance
        # Through a straight elbow the tool all but stops, while the joints go on.
        sizes = (path.steps / _UNIT).max(axis=1)
        least = min(np.percentile(np.append(sizes, 0.0), 80), 1.0)
        self.lengths = np.append(0.0, np.cumsum(np.maximum(sizes, least * (sizes > 1e-9))))
        self._indices = np.arange(len(self.lengths))

    def position(self, length: float) -> Floats:
        """(1,) the pose index, with its fraction."""
        return np.interp([length], self.lengths, self._indices)

    def projected(self, positions: Floats, starts: Floats) -> tuple[Floats, Floats]:
        """Postures on the path, and their errors. Rather than move far, they use the tolerance."""
        poses, stiffness = self.path.at(positions), 0.1 * math.sqrt(self.tolerance)
        q, errors = self.solver.projected(poses, starts, 30, stiffness)
        exact, misses = self.solver.projected(poses, q, 20)
        better = (np.abs(exact - q).max(axis=1) < 1e-3) | (errors > self.tube)
        return np.where(better[:, None], exact, q), np.where(better, misses, errors)

    def motion(self, lengths: Floats, q: Floats, count: int, scene: Scene | None) -> Motion:
        """The smoothest free one near postures at these lengths, over up to `count` poses."""
        best, guides = no_motion(q.shape[1]), [self._guide(lengths, q, s) for s in _SMOOTHING]
        for motion in sorted((self._filled(guide, q[0], count) for guide in guides), key=_merit):
            best = max(best, while_free(motion, scene), key=lambda found: len(found.q))
            if len(best.q) == count:
                break
        return best

    def _guide(self, lengths: Floats, q: Floats, smoothing: float) -> Guide:
        from scipy.interpolate import make_interp_spline
        from scipy.ndimage import gaussian_filter1d

        if len(q) == 1:
            return lambda positions: np.repeat(q, len(positions), axis=0)
        steps, degree = np.arange(len(q)), 3 if smoothing and len(q) > 3 else 1
        if degree == 3:
            pad = min(len(q) - 1, math.ceil(4 * smoothing))
            padded = np.pad(q, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
            q = gaussian_filter1d(padded, smoothing, axis=0, truncate=pad / smoothing)[pad:-pad]
        spline = make_interp_spline(steps, q, degree)
        return lambda at: spline(
            np.interp(np.interp(at, self._indices, self.lengths), lengths, steps)
        )

    def _filled(self, guide: Guide, start: Floats, count: int) -> Motion:
        """Each step is halved until a straight joint move keeps to the path and to the guide."""
        positions = np.arange(float(count))
        q, errors = self.projected(positions, guide(positions))
        q[self.lengths[:count] == 0] = start
        for _ in range(16):
            middles = (positions[:-1] + positions[1:]) / 2
            chords, guides = (q[:-1] + q[1:]) / 2, guide(positions)
            bows = guide(middles) - (guides[:-1] + guides[1:]) / 2
            halfway = self.solver.projected(self.path.at(middles), chords, 0)[1]
            wide = halfway > _FILL_SHARE * self.tolerance + np.maximum(errors[:-1], errors[1:])
            wide |= np.abs(bows).max(axis=1) > _BOW
            lost = np.flatnonzero(errors > self.tube)
            if not len(at := np.flatnonzero(wide[: lost[0] if len(lost) else None])):
                break
            new, misses = self.projected(middles[at], chords[at] + bows[at])
            q, errors = np.insert(q, at + 1, new, axis=0), np.insert(errors, at + 1, misses)
            positions = np.insert(positions, at + 1, middles[at])
        return Motion(q[positions % 1 == 0], q, positions, []).before(
            min([len(q), *lost[:1], *(at[:1] + 1)])
        )


def _merit(motion: Motion) -> tuple[int, float]:
    """The furthest first; then that whose direction in joint space changes least."""
    moves = np.diff(motion.waypoints, axis=0)
    sizes = np.linalg.norm(moves, axis=1)
    directions = moves[sizes > 1e-9] / sizes[sizes > 1e-9, None]
    return -len(motion.q), float(np.linalg.norm(np.diff(directions, axis=0), axis=1).sum())
