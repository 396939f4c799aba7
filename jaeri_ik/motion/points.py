"""Chooses few points of a finely sampled motion, such that the cubics through them stand for it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Limits
from jaeri_ik.motion.tool import apart, tool_speeds
from jaeri_ik.poses import Floats

_UNEVEN = 0.015  # of its limit, by which a cubic may drive the tool faster than the motion does
_SHORTEST = 2e-6  # seconds between points
_MOST_USAGE = 0.9995  # of the limits, which leaves room for rounding
Judge = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Sampled:
    """A motion over time. Its even samples may become points, and the odd ones lie between."""

    arm: Arm
    motion: Spline
    limits: Limits
    room: Floats  # at each sample, how far the tool may be from where the motion has it
    fastest: Floats | None = None  # (samples, 2) the tool's greatest speed and turning speed

    @classmethod
    def times(cls, clock: Spline) -> Floats:
        """Sample times for a clock's knots, in whole nanoseconds."""
        knots = clock.x[np.append(np.diff(clock.x) > _SHORTEST, True)]
        knots[0] = clock.x[0]
        return np.interp(np.arange(2 * len(knots) - 1) / 2, range(len(knots)), knots).round(9)

    def fewest_points(self) -> tuple[Spline, Floats]:
        """The cubics; and the middle times of those that are at fault, yet cannot be split."""
        fits = self._judge()
        kept = np.array([0, len(self.motion.x) - 1])
        fresh = np.array([0])
        faulty = []
        while len(fresh):  # halve what does not fit
            bad = fresh[~fits(kept, fresh)]
            middles = (kept[bad] + kept[bad + 1]) // 4 * 2
            whole = kept[bad + 1] - kept[bad] == 2
            faulty += (kept[bad[whole]] + 1).tolist()
            kept = np.union1d(kept, middles[~whole])
            fresh = (np.searchsorted(kept, middles[~whole])[:, None] + (-1, 0)).ravel()
        for first in (1, 2) * 3:  # then drop each other point that is not needed after all
            spare = np.arange(first, len(kept) - 1, 2)
            fewer = np.delete(kept, spare)
            joined = np.searchsorted(fewer, kept[spare]) - 1
            kept = np.delete(kept, spare[fits(fewer, joined)])
        return self._through(kept).within(self.limits.position), self.motion.x[faulty]

    def _through(self, kept: np.ndarray) -> Spline:
        return Spline(self.motion.x[kept], self.motion.y[kept], self.motion.slope[kept])

    def _judge(self) -> Judge:
        """A function that says which of some cubics, by index, through kept samples will do."""
        arm = self.arm
        motion = self.motion
        fastest = self.fastest
        wanted = arm.fk(motion.y)
        usual = np.empty(0) if fastest is None else tool_speeds(arm, motion.y, motion.slope)

        def fits(kept: np.ndarray, asked: np.ndarray) -> np.ndarray:
            cubics = self._through(kept)
            good = (self.limits.usage(cubics) <= _MOST_USAGE) & cubics.inside(self.limits.position)
            good = good[asked]
            if good.any():
                first = kept[asked[good]]
                counts = np.diff(kept)[asked[good]] + 1
                starts = np.cumsum(counts) - counts
                samples = np.arange(counts.sum()) + np.repeat(first - starts, counts)
                there = cubics.sample(motion.x[samples])
                fine = apart(arm.fk(there.y), wanted[samples]) <= self.room[samples]
                if fastest is not None:
                    peak = np.repeat(np.maximum.reduceat(usual[samples], starts), counts, axis=0)
                    most = np.minimum(fastest[samples], peak + _UNEVEN * fastest[samples])
                    fine &= (tool_speeds(arm, there.y, there.slope) <= most).all(axis=1)
                good[good] = np.logical_and.reduceat(fine, starts)
            return good

        return fits
