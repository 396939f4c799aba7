"""What the driver last said of each joint, and seeds laid over that."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np
from sensor_msgs.msg import JointState

from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.errors import InputError
from jaeri_ik.files.text import listed
from jaeri_ik.poses import Floats

_MAX_JOINTS = 1000  # names remembered; the arm may not be known yet
_UNKNOWN = (0.0, 0.0, -math.inf)


class SeedError(InputError):
    """A request's seed is malformed."""


class State(NamedTuple):
    """Six joints' angles, velocities and ages in seconds. An unknown one is 0, 0 and infinity."""

    q: Floats
    velocities: Floats
    ages: Floats

    def doubt(self, names: list[str], timeout: float) -> str:
        """Which joints are not known to within `timeout` seconds; empty if all are."""
        late = [name for name, age in zip(names, self.ages, strict=True) if age > timeout]
        return f"joint_states has nothing recent for {listed(late)}" if late else ""


class JointStates:
    """The latest position and velocity of every joint, by name."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[float, float, float]] = {}

    def update(self, message: JointState) -> str:
        """Take what is usable; return what was wrong with the rest, if anything."""
        if len(message.position) not in (0, len(message.name)):
            return _mismatch(message)
        now, problem = time.monotonic(), ""
        if len(self._latest) > _MAX_JOINTS:
            self._latest = {}
        has_speeds = len(message.velocity) == len(message.name)
        speeds = message.velocity if has_speeds else itertools.repeat(0.0)
        for name, position, speed in zip(message.name, message.position, speeds, strict=False):
            if abs(position) <= MAX_ANGLE:
                self._latest[name] = (position, speed if abs(speed) <= MAX_ANGLE else 0.0, now)
            else:
                problem = f"{name} is at {position}"
        return problem

    def seed(self, names: list[str], overlay: JointState | None = None) -> Floats:
        """The named joints, from `overlay` where it has them. Raises SeedError for a bad one."""
        return np.array([joint[0] for joint in self._joints(names, overlay)])

    def state(self, names: list[str], overlay: JointState | None = None) -> State:
        """Like `seed`. A joint in `overlay` is at rest, and always up to date."""
        q, velocities, times = np.array(self._joints(names, overlay)).T
        return State(q, velocities, time.monotonic() - times)

    def _joints(self, names: list[str], overlay: JointState | None) -> list[tuple[float, ...]]:
        latest = self._latest
        known: list[tuple[float, ...]] = [latest.get(name, _UNKNOWN) for name in names]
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
