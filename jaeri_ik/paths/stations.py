"""Where along a path a search stops to look, and how noisy the path's poses are."""

import math

import numpy as np

from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.poses import Floats

_UNIT = np.array([0.02, 0.05])  # the metres and radians of the tool that make one unit of length
_FEWEST, _MOST = 48, 3000  # stations, which are otherwise a unit apart
_REPEATED = 1e-12  # metres and radians between two poses that are one
_FEWEST_FOR_NOISE = 12  # poses, in which noise can be told from motion
_QUIET = 1e-11  # noise that is only the rounding of floats
_ROUGH = 0.25  # of the tolerance; more noise than this slows a trajectory down
_LARGEST = 3.0  # times the noise, which hardly any pose exceeds
_UNEVEN = 0.1  # of a step; steps that differ by more were not taken by a clock
_NO_CORNER = 70  # the percentile of the differences that is taken as noise; larger ones are corners
_BRISK = 80  # the percentile of the steps at which the tool is at its usual speed
_SIXTH_DIFFERENCE = math.sqrt(math.comb(12, 6))  # the factor by which it enlarges noise


def noise_of(poses: Floats) -> Floats:
    """(2,) how far positions and orientations scatter across the path, in metres and radians.

    It is what is left in their sixth differences.
    """
    if len(poses) < _FEWEST_FOR_NOISE:
        return np.zeros(2)
    noise = []
    for numbers in (poses[:, :3, 3], poses[:, :3, :3].reshape(-1, 9) / math.sqrt(2)):
        rest = np.diff(numbers, 6, axis=0)
        along = numbers[6:] - numbers[:-6]
        along /= np.linalg.norm(along, axis=1, keepdims=True) + 1e-300
        rest -= along * (along * rest).sum(axis=1, keepdims=True)
        noise.append(np.percentile(np.linalg.norm(rest, axis=1), _NO_CORNER) / _SIXTH_DIFFERENCE)
    return np.where(np.array(noise) > _QUIET, noise, 0.0)


class Stations:
    """Its `path` has the poses that are new, and `lengths` has the length of the way to each."""

    def __init__(self, path: ToolPath) -> None:
        self.is_new = np.append(True, path.steps.max(axis=1) > _REPEATED)
        self.path = path = path if self.is_new.all() else path.only(self.is_new)
        self.noise = noise_of(path.poses)[[0, 1, 1]]  # of each part of a deviation
        self.largest_noise = _LARGEST * self.noise
        # The parts whose noise would slow the motion, and may be smoothed.
        self.is_rough = path.region.wide_parts & (self.noise > _ROUGH * path.region.tolerance)
        steps = (path.steps / _UNIT).max(axis=1)
        if len(steps) > 1:
            # Through a straight elbow the tool all but stops, while the joints go on. So where the
            # poses follow a clock, each step counts alike.
            usual = _UNEVEN * np.median(steps) + 5 * (self.noise[:2] / _UNIT).max()
            if np.median(np.abs(np.diff(steps))) < usual:
                steps = np.maximum(steps, min(2 * np.percentile(steps, _BRISK), steps.max(), 1.0))
        self._steps = steps
        self.lengths = np.append(0.0, np.cumsum(steps))
        self.stride = self.lengths[-1] / np.clip(math.ceil(self.lengths[-1]), _FEWEST, _MOST)
        self._indices = np.arange(len(self.lengths))

    def length(self, positions: Floats | float) -> Floats:
        """At pose indices with fractions."""
        return np.interp(positions, self._indices, self.lengths)

    def positions(self, stride: float) -> Floats:
        """About a stride apart: on poses where they are closer than that, and on every other."""
        parts = np.ceil(self._steps / stride - 1e-9).clip(1)
        ends = np.append(0, np.cumsum(parts)).astype(int)
        positions = np.interp(np.arange(ends[-1] + 1), ends, self._indices)
        lengths = self.length(positions)
        is_long = np.pad(np.diff(lengths) > stride / 2, 1, constant_values=True)
        is_next = np.diff(np.floor(lengths / stride), prepend=-1) > 0
        return positions[is_next | is_long[:-1] | is_long[1:]]
