"""What the driver last said of each joint, and seeds laid over that."""

import itertools
import math
import time
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from sensor_msgs.msg import JointState

from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.errors import InputError
from jaeri_ik.files.text import listed
from jaeri_ik.poses import Floats
from jaeri_ik.ros.messages import nanoseconds

_MAX_JOINTS = 1000  # names remembered; the arm may not be known yet
_SLOPE_OVER = 0.03  # seconds between positions that give a speed
_RESTING = 1e-3  # radians within which a joint at rest stays
_RESTING_FOR = 0.2  # seconds for which it must do so
_NOISY = 0.05  # rad/s that it may report all the same
_MOVED = 1e-4  # metres or radians


class SeedError(InputError):
    """A request's seed is malformed."""


class State(NamedTuple):
    """The joints' angles, velocities and ages in seconds. An unknown one is infinitely old."""

    q: Floats
    velocities: Floats
    ages: Floats

    def doubt(self, names: list[str], timeout: float) -> str:
        """Which joints are not known to within `timeout` seconds; empty if all are."""
        late = [name for name, age in zip(names, self.ages, strict=True) if age > timeout]
        return f"joint_states has nothing recent for {listed(late)}" if late else ""


class _Gauge:
    """One joint's speed, where the driver gives none, a noisy one, or a false one."""

    def __init__(self) -> None:
        self.report = (0, math.nan)  # the latest stamp and position
        self._before = 0.0
        self._then = -math.inf
        self._slope = 0.0
        self._speed = 0.0
        self._rest = math.inf
        self._resting_since = 0.0

    def speed(self, position: float, reported: float, now: float) -> float:
        if abs(position - self._rest) > _RESTING:
            self._rest = position
            self._resting_since = now
        if now - self._then >= _SLOPE_OVER:
            slope = (position - self._before) / (now - self._then)
            # The lesser of two slopes, so that one jump is no speed.
            self._speed = min(slope, self._slope, key=abs) if slope * self._slope > 0 else 0.0
            self._before = position
            self._then = now
            self._slope = slope
        plausible = abs(reported) <= MAX_ANGLE and reported * self._speed >= self._speed**2 / 2
        speed = reported if plausible else self._speed
        return 0.0 if now - self._resting_since > _RESTING_FOR and abs(speed) < _NOISY else speed


class JointStates:
    """The latest position and velocity of every joint, by name."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, float, float]] = {}  # position, velocity and time
        self._gauges: dict[str, _Gauge] = {}
        self.answered: dict[str, float] = {}  # the latest best solution of a stream of targets
        self.rest: dict[str, float] = {}  # stands for a joint that was never reported; or else 0

    def update(self, message: JointState) -> str:
        """Take what is usable; return what was wrong with the rest, if anything."""
        if len(message.position) not in (0, len(message.name)):
            return _mismatch(message)
        now = time.monotonic()
        problem = ""
        stamp = nanoseconds(message.header.stamp)
        if len(self._latest) > _MAX_JOINTS:
            self._latest = {}
            self._gauges = {}
        has_speeds = len(message.velocity) == len(message.name)
        speeds = message.velocity if has_speeds else itertools.repeat(math.nan)
        for name, position, speed in zip(message.name, message.position, speeds, strict=False):
            gauge = self._gauges.get(name) or self._gauges.setdefault(name, _Gauge())
            if not abs(position) <= MAX_ANGLE:
                problem = f"{name} is at {position}"
            elif not stamp or gauge.report != (stamp, position):  # a repeat is no news
                gauge.report = (stamp, position)
                self._latest[name] = (position, gauge.speed(position, speed, now), now)
        return problem

    def positions(self) -> dict[str, float]:
        """Of every joint that has been reported."""
        return {name: known[0] for name, known in self._latest.copy().items()}

    def moved_from(self, positions: Mapping[str, float]) -> dict[str, float]:
        """The joints that have been reported elsewhere than at these positions, and where."""
        latest = {name: known[0] for name in positions if (known := self._latest.get(name))}
        return {name: at for name, at in latest.items() if abs(at - positions[name]) > _MOVED}

    def stream_seed(self, names: list[str], timeout: float) -> Floats:
        """The named joints, with the latest answer in place of those older than `timeout`."""
        since = time.monotonic() - timeout
        answered = self.answered
        joints = zip(names, self._joints(names, None), strict=True)
        return np.array(
            [q if seen >= since else answered.get(name, q) for name, (q, _, seen) in joints]
        )

    def seed(self, names: list[str], overlay: JointState | None = None) -> Floats:
        """The named joints, from `overlay` where it has them. Raises SeedError for a bad one."""
        return np.array([joint[0] for joint in self._joints(names, overlay)])

    def state(self, names: list[str], overlay: JointState | None = None) -> State:
        """Like `seed`. A joint in `overlay` is at rest, and always up to date."""
        q, velocities, times = np.array(self._joints(names, overlay)).T
        return State(q, velocities, time.monotonic() - times)

    def _joints(self, names: list[str], overlay: JointState | None) -> list[tuple[float, ...]]:
        latest = self._latest
        known: list[tuple[float, ...]] = [
            latest.get(name) or (self.rest.get(name, 0.0), 0.0, -math.inf) for name in names
        ]
        if overlay is not None and (overlay.name or overlay.position):
            if len(overlay.position) != len(overlay.name or names):
                raise SeedError(f"seed: {_mismatch(overlay)}")
            for name, position in zip(overlay.name or names, overlay.position, strict=True):
                if name in names:
                    if not abs(position) <= MAX_ANGLE:
                        raise SeedError(f"seed: {name} is at {position}")
                    known[names.index(name)] = (position, 0.0, math.inf)
        return known


def ignored(names: list[str], overlay: JointState | None) -> str:
    """A remark to add to an answer, if its seed names none of the arm's joints."""
    strange = overlay is not None and overlay.name and set(names).isdisjoint(overlay.name)
    return f"; the seed was not used, as it names none of {listed(names)}" if strange else ""


def _mismatch(message: JointState) -> str:
    return f"{len(message.name)} names but {len(message.position)} positions"
