"""What a solver returns for one pose and for many."""

import enum
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.files.text import listed
from jaeri_ik.solver.labels import names_of


class Status(enum.IntEnum):
    """Why a result is empty or partial. The numbers are those of the ROS messages."""

    OK = 1
    UNREACHABLE = 2
    OUTSIDE_LIMITS = 3
    INVALID_TARGET = 4
    UNKNOWN_FRAME = 5
    NOT_READY = 6
    INVALID_SEED = 7
    INTERNAL_ERROR = 8
    DISCONTINUOUS = 9
    TOO_LARGE = 10
    NO_TRAJECTORY = 11
    IN_COLLISION = 12

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


_ANGLES, ERROR, FLAG = slice(-2), -2, -1  # in a row, for any number of joints
_MOST_CONTACTS = 3  # that a message names


class Miss(NamedTuple):
    """By how much the nearest posture misses a pose, and the cause in words."""

    distance: float
    angle: float
    cause: str
    short: dict[str, float]  # by how much each bound of the slack that would do alone is short


class Failure(NamedTuple):
    """A pose without a solution, and the search for the cause, which takes a while."""

    pose: Floats
    search: Callable[[Floats, Status], Miss]


class Rejected(NamedTuple):
    """The solutions that collide in a scene."""

    rows: Floats
    scene: Scene


class Solutions:
    """Every solution of one pose, nearest the seed first. Its attributes are read-only."""

    __slots__ = ("_arm", "_failure", "_miss", "_outcome", "_rejected", "_rows", "_sampled")

    def __init__(
        self,
        rows: Floats,
        outcome: int,
        arm: Arm,
        failure: Failure | None = None,
        rejected: Rejected | None = None,
        sampled: bool = False,
    ) -> None:
        self._rows = rows
        self._outcome = outcome
        self._arm = arm
        self._failure = failure
        self._rejected = rejected
        self._sampled = sampled

    def __len__(self) -> int:
        return max(self._outcome, 0)

    def __repr__(self) -> str:
        return f"<Solutions: {self.message}>"

    @property
    def q(self) -> Floats:
        """(n, joints) angles in radians; for a rail, metres."""
        outcome = self._outcome
        return self._rows[: outcome if outcome > 0 else 0, _ANGLES]

    @property
    def error(self) -> Floats:
        """(n,) the larger of the tip's distance (m) and angle (rad) from the target."""
        return self._rows[: len(self), ERROR]

    @property
    def singular(self) -> NDArray[np.bool_]:
        """(n,) whether the Jacobian loses rank there. Such a row may stand for a continuum."""
        return self._rows[: len(self), FLAG].astype(bool)

    @property
    def labels(self) -> list[str]:
        """A name for each row, such as "front up flip"; empty text if the arm has no such names."""
        return names_of(self._arm).of(self.q)

    def only_first(self) -> "Solutions":
        """Without the other rows."""
        outcome = min(self._outcome, 1)
        rejected = None if outcome > 0 else self._rejected
        return Solutions(self._rows, outcome, self._arm, self._failure, rejected, self._sampled)

    @property
    def sampled(self) -> bool:
        """Whether the arm has freedom to spare, so that these are samples of endless solutions."""
        return self._sampled

    @property
    def rejected(self) -> Floats:
        """Like `q`, the solutions that were dropped because they collide."""
        return (self._rejected.rows if self._rejected else self._rows[:0])[:, _ANGLES]

    @property
    def status(self) -> Status:
        """OK, UNREACHABLE, OUTSIDE_LIMITS or IN_COLLISION."""
        if self._outcome > 0:
            return Status.OK
        if len(self.rejected):
            return Status.IN_COLLISION
        return Status.OUTSIDE_LIMITS if self._outcome else Status.UNREACHABLE

    @property
    def blocking_joints(self) -> list[str]:
        """With OUTSIDE_LIMITS, the joints that rule out the posture that is least outside."""
        mask = max(-self._outcome, 0)
        return [name for k, name in enumerate(self._arm.joint_names) if mask >> k & 1]

    @property
    def miss(self) -> tuple[float, float]:
        """The distance and angle by which the nearest posture misses a pose without a solution."""
        return (0.0, 0.0) if len(self.rejected) else self.shortfall[:2]

    @property
    def shortfall(self) -> Miss:
        """All that the search for the cause finds. It runs once, when that is first asked for."""
        if self._outcome > 0 or self._failure is None:
            return Miss(0.0, 0.0, "", {})
        if not hasattr(self, "_miss"):
            self._miss = self._failure.search(self._failure.pose, self.status)
        return self._miss

    @property
    def message(self) -> str:
        """The status in words, with its cause."""
        if self._outcome > 0 or self._failure is None:
            kind = "sampled solution" if self._sampled else "solution"
            plural = "" if self._outcome == 1 else "s"
            dropped = f", and {len(self.rejected)} in collision" if len(self.rejected) else ""
            return f"{self._outcome} {kind}{plural}{dropped}"
        cause = self.shortfall.cause
        if self._rejected and self.status == Status.IN_COLLISION:
            rows, scene = self._rejected
            contacts = list(
                dict.fromkeys(map(scene.describe, scene.layout.contacts(rows[:, None].copy())))
            )
            if len(contacts) > _MOST_CONTACTS:
                contacts[_MOST_CONTACTS:] = ["others touch"]
            kind = "samples" if self._sampled else "postures"
            return f"in collision: in each of its {len(rows)} {kind} {' or '.join(contacts)}{cause}"
        if self._outcome:
            joints = listed(self.blocking_joints)
            return f"outside limits: the nearest posture exceeds those of {joints}, and {cause}"
        return f"unreachable: {cause}"


class QuickSolutions(Solutions):
    """Those of the plainest calls, where Python's part takes as long as the kernel's.

    Its maker sets `_rows`, `_outcome`, `_arm`, `_sampled` and `_q`, and no Python method runs.
    """

    __slots__ = ("_q",)
    __init__ = object.__init__
    _failure = _rejected = None
    _q: Floats
    q = property(operator.attrgetter("_q"), doc=Solutions.q.__doc__)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solutions, (self._rows, self._outcome, self._arm, None, None, self._sampled)


@dataclass(frozen=True, eq=False)
class Batch:
    """The solutions of many poses. Those of pose i are rows offsets[i]:offsets[i + 1]."""

    offsets: Ints
    _rows: Floats = field(repr=False)
    _outcomes: Ints = field(repr=False)
    _failed: Ints = field(repr=False)  # the indices of the poses without a solution
    _failed_poses: Floats = field(repr=False)
    _search: Callable[[Floats, Status], Miss] = field(repr=False)
    _arm: Arm
    _rejected: Rejected | None = field(repr=False)
    _rejected_at: Ints = field(repr=False)  # their poses
    sampled: bool = False  # as in Solutions

    def first(self, most: int) -> NDArray[np.bool_]:
        """(rows,) whether each is among the first so many of its pose."""
        return np.arange(len(self._rows)) - np.repeat(self.offsets[:-1], self.counts) < most

    def __len__(self) -> int:
        return len(self._outcomes)

    def __getitem__(self, index: int) -> Solutions:
        index = range(len(self))[operator.index(index)]
        rows = self._rows[self.offsets[index] : self.offsets[index + 1]]
        failure = None
        if not len(rows):
            failure = Failure(
                self._failed_poses[np.searchsorted(self._failed, index)], self._search
            )
        own = slice(*np.searchsorted(self._rejected_at, [index, index + 1]))
        rejected = self._rejected and self._rejected._replace(rows=self._rejected.rows[own])
        return Solutions(
            rows, int(self._outcomes[index]), self._arm, failure, rejected, self.sampled
        )

    def __iter__(self) -> Iterator[Solutions]:
        return map(self.__getitem__, range(len(self)))

    @property
    def q(self) -> Floats:
        """(rows, joints) joint angles of all solutions."""
        return self._rows[:, _ANGLES]

    @property
    def error(self) -> Floats:
        """(rows,) as in Solutions."""
        return self._rows[:, ERROR]

    @property
    def singular(self) -> NDArray[np.bool_]:
        """(rows,) as in Solutions."""
        return self._rows[:, FLAG].astype(bool)

    @property
    def labels(self) -> list[str]:
        """For each row, as in Solutions."""
        return names_of(self._arm).of(self.q)

    @property
    def counts(self) -> Ints:
        """(poses,) the number of solutions of each."""
        return np.diff(self.offsets)

    @property
    def status(self) -> Ints:
        """(poses,) the values of Status."""
        empty = np.where(self._outcomes < 0, Status.OUTSIDE_LIMITS, Status.UNREACHABLE)
        empty[self._rejected_at] = Status.IN_COLLISION
        return np.where(self._outcomes > 0, Status.OK, empty)
