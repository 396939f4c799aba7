"""Reads the stamps of a path's poses as speed limits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaeri_ik.errors import InputError, TrajectoryError
from jaeri_ik.poses import Floats, as_floats

MAX_DURATION = 1e6  # seconds; beyond it a float no longer holds nanoseconds
LONG = 0.25  # seconds
_GRAIN = 9e-4  # metres. Steps that are shorter, and not LONG, are pooled: they are mostly rounding
# A tool that only turns still moves a little within the tolerance, and the other way round.
_METRES_A_RADIAN = 0.005
_RADIANS_A_METRE = 20.0
_STILL = 1e-9  # metres; a shorter step does not move the tool


@dataclass(frozen=True, eq=False)
class Schedule:
    """Spans of a path: span k runs from pose `poses[k]` to the next, in `seconds[k]` or more."""

    poses: NDArray[np.int64]
    seconds: Floats
    speeds: Floats  # (spans, 2) the tool's speed and turning speed that those imply

    def part(self, first: int, end: int) -> "Schedule":
        """Some of the spans."""
        return Schedule(
            self.poses[first : end + 1], self.seconds[first:end], self.speeds[first:end]
        )


def read_stamps(stamps: ArrayLike | None, steps: Floats) -> tuple[Schedule | None, str]:
    """The schedule, if any stamp is later than the one before; and what to say of the stamps.

    `steps` are the distance and the angle from each pose to the next. Raises TrajectoryError for
    stamps that set a pace, but not one that can be trusted.
    """
    if stamps is None:
        return None, ""
    times = as_floats(stamps, "stamps")
    if times.shape != (len(steps) + 1,) or not np.isfinite(times).all():
        raise InputError(f"stamps must be {len(steps) + 1} finite numbers, one for each pose")
    rising = times[1:] > times[:-1]
    falling = np.flatnonzero(times[1:] < times[:-1])
    if not rising.any():
        return None, "the stamps do not increase, so they set no speed" if len(falling) else ""
    if len(falling):
        raise TrajectoryError(f"the stamp of pose {falling[0] + 1} is earlier than the one before")
    if times[-1] / 2 - times[0] / 2 > MAX_DURATION / 2:
        raise TrajectoryError(
            f"the stamps span more than {MAX_DURATION:g} s; is one of them unset?"
        )
    seconds = np.diff(times)
    sizes = np.maximum(steps[:, 0], steps[:, 1] / _RADIANS_A_METRE)
    moving = sizes > _STILL
    note = ""
    timed = np.flatnonzero(moving & rising)
    untimed = np.flatnonzero(moving & ~rising)
    if len(untimed):
        if not len(timed):
            raise TrajectoryError("the stamps advance only while the tool stands still")
        after = np.searchsorted(timed, untimed)
        neighbours = timed[np.clip([after - 1, after], 0, len(timed) - 1)]
        seconds[untimed] = sizes[untimed] * (seconds[neighbours] / sizes[neighbours]).max(axis=0)
        note = f"pose {untimed[0] + 1} repeats a stamp, and takes its slower neighbour's speed"
    starts = _pooled(sizes, seconds)
    seconds = np.add.reduceat(seconds, starts)
    length, angle = np.add.reduceat(steps, starts).T
    spans = [
        np.maximum(length, _METRES_A_RADIAN * angle),
        np.maximum(angle, _RADIANS_A_METRE * length),
    ]
    speeds = np.transpose(spans) / np.maximum(seconds, 1e-12)[:, None]
    return Schedule(np.append(starts, len(steps)), seconds, speeds), note


def _pooled(sizes: Floats, seconds: Floats) -> list[int]:
    """The first step of each span."""
    starts = []
    length = np.inf
    duration = np.inf
    for index, (size, time) in enumerate(zip(sizes.tolist(), seconds.tolist(), strict=True)):
        if max(length, size) >= _GRAIN or max(duration, time) >= LONG:
            starts.append(index)
            length = duration = 0.0
        length += size
        duration += time
    return starts
