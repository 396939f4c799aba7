"""Tests a solver on its own arm: solve the pose of known postures, and look for each again.

The verdict uses only the arm's plain forward kinematics, none of the solver's kernels.
"""

import itertools
import time
from dataclasses import dataclass

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.sampled.linkage_solver import SPACING
from jaeri_ik.solver.turns import gap

# Of the Jacobian's least singular value, with lengths in the arm's reach. Between the two, a
# posture is too near the solver's own threshold to say which it should be.
REGULAR, SINGULAR = 1e-5, 1e-9
_WELL_REGULAR = 0.02  # the same for samples, whose spacing does not hold near a singularity
_MAY_MISS = 0.01  # the share of sampled poses whose own posture may be missing
_WORST_ERROR = 1e-9  # of a pose, in metres or radians
_SAME = 1e-6  # radians within which two postures are one


@dataclass(frozen=True)
class Audit:
    """Counts over a set of postures, the worst pose error of any solution, and the time taken."""

    postures: int = 0
    regular: int = 0  # the postures that must be recovered within 1e-6 rad
    missed: int = 0  # of those
    repeated: int = 0  # poses with one solution listed twice
    unanswered: int = 0  # poses without a solution, or singular ones without a flagged solution
    worst_error: float = 0.0
    seconds: float = 0.0
    sampled: int = 0  # poses with endless solutions; a posture is then recovered within SPACING

    def __add__(self, other: "Audit") -> "Audit":
        totals = {name: value + getattr(other, name) for name, value in vars(self).items()}
        totals["worst_error"] = max(self.worst_error, other.worst_error)
        return Audit(**totals)

    @property
    def passed(self) -> bool:
        """Whether nothing was missed, repeated, unanswered or off by more than 1e-9."""
        missed = self.missed > _MAY_MISS * self.sampled
        return not (missed or self.repeated or self.unanswered) and self.worst_error <= _WORST_ERROR


def grid(step_degrees: int, count: int | None = None, seed: int = 0, joints: int = 6) -> Floats:
    """The postures whose angles are multiples of a step; all, or `count` of them at random."""
    angles = np.radians(np.arange(180, -180, -step_degrees))
    if count is None or count >= len(angles) ** joints:
        return np.array(list(itertools.product(angles, repeat=joints)))
    picks = np.random.default_rng(seed).choice(len(angles) ** joints, count, replace=False)
    return np.asarray(angles[np.array(np.unravel_index(picks, (len(angles),) * joints)).T])


def near_grid(count: int, seed: int = 0) -> Floats:
    """Postures of the 90° grid with some joints 1e-8 to 3e-2 rad off, where singularities meet."""
    rng = np.random.default_rng(seed)
    rounded = rng.integers(-1, 3, (count, 6)) * np.pi / 2
    offsets = 10.0 ** rng.uniform(-8, -1.5, (count, 1)) * rng.normal(size=(count, 6))
    return rounded + offsets * (rng.random((count, 6)) < 0.6)


def least_singular_value(arm: Arm, q: Floats) -> Floats:
    """Of the Jacobian at each of (n, joints) postures, with lengths in the arm's reach."""
    directions, points = arm.axes(q)
    speeds = np.cross(directions, points[:, -1:] - points) / arm.reach
    columns = np.concatenate([speeds, directions], axis=2)
    columns[:, arm.slides] = np.roll(columns[:, arm.slides], 3, axis=2) * (1, 1, 1, 0, 0, 0)
    return np.asarray(np.linalg.svd(columns, compute_uv=False)[:, -1], float)


def audit(solver: PoseSolver, q: Floats, threads: int | None = None) -> Audit:
    """Solve the poses of (n, joints) postures, limits off, and judge the answers."""
    arm = solver.arm
    targets = arm.fk(q)
    start = time.perf_counter()
    batch = solver.solve_many(targets, limits=False, threads=threads)
    seconds = time.perf_counter() - start
    owner = np.repeat(np.arange(len(q)), batch.counts)

    def anywhere(rows: np.ndarray) -> np.ndarray:
        return np.bincount(owner[rows], minlength=len(q)) > 0

    twice = np.zeros(len(owner), bool)
    for lag in range(1, min(int(batch.counts.max(initial=0)), 32)):
        twice[lag:] |= (owner[lag:] == owner[:-lag]) & (gap(batch.q[lag:], batch.q[:-lag]) < _SAME)
    least = least_singular_value(arm, q)
    singular = (least < SINGULAR) & (not batch.sampled)  # one sample among many may be singular
    threshold, near = (_WELL_REGULAR, SPACING) if batch.sampled else (REGULAR, _SAME)
    regular = least > threshold
    return Audit(
        len(q),
        int(regular.sum()),
        int((regular & ~anywhere(gap(batch.q, q[owner]) < near)).sum()),
        int(anywhere(twice).sum()),
        int(((batch.counts == 0) | (singular & ~anywhere(batch.singular))).sum()),
        float(np.abs(arm.fk(batch.q) - targets[owner]).max(initial=0.0)),
        seconds,
        len(q) if batch.sampled else 0,
    )
