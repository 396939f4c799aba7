"""A motion along a path: postures at its poses and between them."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats

_SAME = 1e-6  # radians


@dataclass(frozen=True, eq=False)
class Motion:
    """Waypoints from the path's start, and why they end where they do."""

    waypoints: Floats
    positions: Floats  # of each waypoint, as a pose index with a fraction
    blocking_joints: list[int] = field(default_factory=list)
    contact: str = ""  # what would touch if it went on

    @classmethod
    def none(cls, joints: int) -> "Motion":
        """One that covers no pose."""
        return cls(np.empty((0, joints)), np.empty(0))

    @property
    def q(self) -> Floats:
        """The posture at each pose that it covers."""
        return self.waypoints[self.positions % 1 == 0]

    @property
    def covered(self) -> int:
        """The number of those poses."""
        return int(self.positions[-1]) + 1 if len(self.positions) else 0

    @property
    def travel(self) -> float:
        """Of all joints together."""
        return float(np.abs(np.diff(self.waypoints, axis=0)).sum())

    def is_same(self, other: "Motion") -> bool:
        """Whether another along as many poses has the same postures at them, and no detour."""
        gap = float(np.abs(self.q - other.q).max())
        return max(gap, abs(self.travel - other.travel)) < _SAME

    def before(self, waypoint: int, contact: str = "") -> "Motion":
        """Up to the last pose that comes before a waypoint."""
        poses = np.flatnonzero(self.positions[:waypoint] % 1 == 0)
        end = poses[-1] + 1 if len(poses) else 0
        return Motion(self.waypoints[:end], self.positions[:end], [], contact)

    def ending_as(self, other: "Motion") -> "Motion":
        """With another's reasons for ending."""
        return replace(other, waypoints=self.waypoints, positions=self.positions)

    def with_pauses(self, is_new: np.ndarray) -> "Motion":
        """From one along the poses that repeat no other, the motion along all."""
        if is_new.all() or not self.covered:
            return self
        owners = np.cumsum(is_new) - 1
        lasts = np.flatnonzero(np.append(is_new[1:], True))  # of each run of equal poses
        positions = lasts[self.positions.astype(int)] + self.positions % 1
        repeats = np.setdiff1d(np.flatnonzero(owners < self.covered), lasts)
        order = np.argsort(positions := np.append(positions, repeats))
        waypoints = np.vstack([self.waypoints, self.q[owners[repeats]]])
        return replace(self, waypoints=waypoints[order], positions=positions[order])

    def while_free(self, scene: Scene | None) -> "Motion":
        """Up to the last pose before its first contact."""
        if scene is None:
            return self
        q = self.waypoints
        found = scene.contacts_between(np.vstack([q[:1], q[:-1]]), q)
        for first in np.flatnonzero(found != FREE)[:1]:
            return self.before(first, scene.describe(found[first]))
        return self

    def at(self, positions: Floats) -> Floats:
        """The postures at other positions, on straight joint moves between the waypoints."""
        return np.column_stack([np.interp(positions, self.positions, q) for q in self.waypoints.T])
