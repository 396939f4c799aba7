"""Counts the requests of one kind, for the diagnostics."""

import collections
import time

import numpy as np

from jaeri_ik.api import Status

_OK = int(Status.OK)
_RECENT = 1000  # solve times that are kept


class Statistics:
    """One thread records, and another may summarise."""

    def __init__(self) -> None:
        self._counts: dict[int, int] = dict.fromkeys(Status, 0)
        self._seconds: collections.deque[float] = collections.deque(maxlen=_RECENT)
        self._last_failure = ""
        self._summarised = (time.monotonic(), 0)

    def record(self, status: int, message: str, started: float) -> None:
        """Count an answer whose work began at `started`, by time.perf_counter."""
        self._seconds.append(time.perf_counter() - started)
        self._counts[status] += 1
        if status != _OK:
            self._last_failure = message

    def summary(self, kind: str) -> dict[str, str]:
        """Totals, recent solve times, and the rate since the previous summary."""
        now = time.monotonic()
        total = sum(self._counts.values())
        then, before = self._summarised
        self._summarised = (now, total)
        median, worst = np.percentile(self._seconds.copy() or [0.0], (50, 100)) * 1e3
        values = {
            "requests": total,
            "rate (Hz)": f"{(total - before) / max(now - then, 1e-9):.1f}",
            "failures": total - self._counts[Status.OK],
            **{str(s): count for s, count in self._counts.items() if count and s != Status.OK},
            "last failure": self._last_failure,
            "median solve time (ms)": f"{median:.3f}",
            "worst solve time (ms)": f"{worst:.3f}",
        }
        return {f"{kind} {key}": str(value) for key, value in values.items()}
