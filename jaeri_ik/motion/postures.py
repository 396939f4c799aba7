"""Puts joint reports together into postures."""

import collections
import math

import numpy as np

from jaeri_ik.poses import Floats


class Postures:
    """Joints may be reported apart, each at its own rate, and within one turn."""

    def __init__(self, q: Floats, revolute: np.ndarray, now: float) -> None:
        """From the posture `q`. `revolute` has a flag for each joint."""
        self._revolute = revolute.tolist()
        self._reports = [collections.deque([(now, position)]) for position in q.tolist()]

    def report(self, joint: int, position: float, now: float) -> None:
        """Take one joint's position."""
        reports = self._reports[joint]
        if self._revolute[joint]:
            position = reports[-1][1] + math.remainder(position - reports[-1][1], math.tau)
        if now >= reports[-1][0]:
            reports.append((now, position))

    def silent(self, since: float) -> list[int]:
        """The joints that have not been reported `since` a time."""
        return [joint for joint, reports in enumerate(self._reports) if reports[-1][0] < since]

    def latest(self) -> tuple[Floats, float]:
        """The posture at the latest time up to which every joint is known, and that time."""
        when = min(reports[-1][0] for reports in self._reports)
        q = []
        for reports in self._reports:
            while len(reports) > 1 and reports[1][0] <= when:
                reports.popleft()
            (before, start), (after, end) = reports[0], reports[min(1, len(reports) - 1)]
            q.append(start + (end - start) * (when - before) / (after - before or 1.0))
        return np.array(q), when
