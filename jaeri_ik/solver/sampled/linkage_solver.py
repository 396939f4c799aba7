"""Solves what a six-joint chain cannot: other numbers of joints, rails, and free turns."""

import copy
import functools

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import ArmError, InputError
from jaeri_ik.files.text import listed
from jaeri_ik.kinematics.linkage import build_linkage
from jaeri_ik.kinematics.polish import TOLERANCE
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.poses import FREE, cleaned, fault, offsets
from jaeri_ik.solver import avoiding
from jaeri_ik.solver.exact.entries import MALFORMED
from jaeri_ik.solver.results import Failure, Miss, Rejected, Solutions, enough_tolerance
from jaeri_ik.solver.sampled import cores, sample_list, sweep
from jaeri_ik.solver.turns import every_turn

SPACING = 0.5  # the most by which a joint differs between neighbouring samples
CLOSER = 0.05  # the same, where all of those collide
ROOM, CLOSER_ROOM = 2000, 8000  # samples


class LinkageSolver:
    """For one arm and one value of `free`. Raises ArmError if the arm's axes are degenerate."""

    def __init__(self, arm: Arm, free: str | None) -> None:
        self.arm, self.free, count = arm, free, len(arm.joints)
        self._probes = arm.jacobian(cores.probes(count), free)
        self._linkages = build_linkage(arm, free)
        self._linkages["rank"] = rank = cores.rank_of(self._probes)
        if not (free or arm.locked) and rank < min(count, JOINTS):
            raise ArmError(
                f"the arm '{arm.name}' moves its tip in only {rank} dimensions: "
                f"the axes of {listed(arm.joint_names)} are linearly dependent in every posture"
            )
        self._plan = cores.plan(arm, free)
        sweep.solve_linkage()  # now, so that no pose waits for the compiler

    @property
    def family(self) -> str:
        """That of the core, and which joint is swept."""
        return self._plan.family

    @property
    def records(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first three arguments of `solve_linkage`."""
        return self._linkages, self._plan.cores, self._plan.chains

    @functools.cached_property
    def spare(self) -> int:
        """The dimension of the self-motion. A joint whose limits are equal has no part in it."""
        movable = self.arm.limits[:, 0] < self.arm.limits[:, 1]
        return int(movable.sum()) - cores.rank_of(self._probes * movable)

    def within(self, arm: Arm) -> "LinkageSolver":
        """For the same arm with other limits."""
        other = copy.copy(self)
        for cached in ("spare", "_unlimited"):
            vars(other).pop(cached, None)
        other.arm, other._linkages = arm, self._linkages.copy()
        for name, bounds in zip(("lower", "upper"), arm.limits.T, strict=True):
            other._linkages[name][0, : len(bounds)] = bounds
        return other

    @functools.cached_property
    def _unlimited(self) -> "LinkageSolver":
        return self.within(self.arm.with_limits(self.arm.widest_limits))

    def projected(
        self, poses: Floats, q: Floats, steps: int, stiffness: float = 0.0
    ) -> tuple[Floats, Floats]:
        """Postures moved to their own poses, or to the only one; and their pose errors."""
        q, errors = np.array(q, order="C"), np.empty(len(q))
        sweep.project_rows()(
            self._linkages, np.ascontiguousarray(poses), steps, stiffness, q, errors
        )
        return q, errors

    def solve(
        self,
        pose: Floats,
        seed: Floats,
        limits: bool = True,
        all_turns: bool = False,
        tolerance: float | None = None,
        scene: Scene | None = None,
    ) -> Solutions:
        """See `PoseSolver.solve`, which has checked all but the pose."""
        solver, rejected = self if limits else self._unlimited, None
        for spacing in (SPACING, CLOSER) if solver.spare else (0.0,):
            rows, _, outcome = solver._rows(pose, seed, tolerance, spacing)
            rows = rows[: max(outcome, 0)].copy()
            if scene and outcome > 0:
                free = avoiding.are_free(scene, rows)
                rejected = rejected or Rejected(rows[~free], scene)
                rows, outcome = rows[free], int(free.sum())
            if outcome or not rejected:
                break
        if outcome > 0 and all_turns:
            outcome = len(rows := every_turn(rows, self.arm, seed, limits))
        failure = (
            None
            if outcome > 0
            else Failure(pose.copy(), functools.partial(solver.miss, seed.copy()))
        )
        return Solutions(rows, outcome, self.arm, failure, rejected, solver.spare > 0)

    def _rows(
        self, pose: Floats, seed: Floats, tolerance: float | None, spacing: float
    ) -> tuple[Floats, Floats, int]:
        miss = np.empty(len(seed) + sample_list.EXTRA)
        rows = np.empty((ROOM if spacing > CLOSER else CLOSER_ROOM, len(miss)))
        plan, outcome = self._plan, MALFORMED
        if pose.shape == (4, 4):
            allowed = max(tolerance or 0.0, TOLERANCE)
            outcome = sweep.solve_linkage()(
                self._linkages, plan.cores, plan.chains, pose, seed, allowed, spacing, rows, miss
            )
        if outcome == MALFORMED:
            raise InputError(f"the pose {fault(pose) or 'is not a rigid transform'}")
        return rows, miss, outcome

    def miss(self, seed: Floats, pose: Floats) -> Miss:
        """How near the arm comes to a pose that it cannot take, and what would help."""
        arm, exact, count = self.arm, cleaned(pose)[None], len(self.arm.joints)
        spacing = SPACING if self.spare else 0.0
        misses = [self._rows(pose, seed, loose, spacing)[1][:count] for loose in (None, 0.01)]
        q, errors = self.projected(exact, np.array(misses), 200)
        nearest = q[errors.argmin(), None]
        distance, angle = offsets(arm.fk(nearest), exact, self.free)[0].tolist()
        if count - arm.slides.sum() >= JOINTS or self.free == "orientation":
            return Miss(distance, angle)
        starts, helps = np.vstack([nearest, cores.probes(count), -cores.probes(count)]), []
        for free in FREE[3:] if self.free else FREE:
            looser = copy.copy(self)
            looser._linkages = build_linkage(arm, free)
            if (error := looser.projected(exact, starts, 80)[1].min()) < 1e-3:
                more = f" with {enough_tolerance(error)}" * bool(error > TOLERANCE)
                helps.append(f"free='{free}'{more}")
        lack = f". With {count} joints and their limits, the arm cannot take every orientation"
        return Miss(
            distance, angle, f"{lack}; any of these would do: {'; '.join(helps)}" * bool(helps)
        )
