"""The exact solutions of six revolute joints, as Python calls for them."""

import copy

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.poses import cleaned, fault
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.reductions.report.method import ReportMethod
from jaeri_ik.solver.exact import entries, routes
from jaeri_ik.solver.exact.entries import DEFERRED, MALFORMED
from jaeri_ik.solver.ranking import IGNORE
from jaeri_ik.solver.seeds import read_chain_seed
from jaeri_ik.solver.table import ROW, Rows

ROOM = (CAPACITY, ROW)  # for the rows of one pose, with those that a slack adds


class ChainSolver:
    """By the arm's own reduction, or `as_reported` in 1986. Raises ArmError if it is degenerate."""

    spare = 0  # joints; so there are no samples, and none are `closer`

    def __init__(self, arm: Arm, as_reported: bool) -> None:
        self._report = ReportMethod(arm) if as_reported else None
        self.chains, self.family = routes.prepare(arm)
        self.kernel = _defer if as_reported else entries.solve_pose()
        if as_reported:
            entries.finish_pose()

    def within(self, arm: Arm) -> "ChainSolver":
        """For the same arm with other limits."""
        other = copy.copy(self)
        other.chains = self.chains.copy()
        other.chains["lower"], other.chains["upper"] = arm.limits.T
        return other

    def solve(
        self, pose: Floats, seed: Floats, limit_mode: int, closer: bool = False
    ) -> tuple[Rows, int]:
        """Rows with ROOM, and the outcome. `limit_mode` is one of those in `ranking`."""
        rows = np.empty(ROOM)
        if pose.shape != (4, 4):
            return rows, MALFORMED
        outcome = self.kernel(self.chains, pose, seed, limit_mode, rows)
        if outcome != DEFERRED:
            return rows, outcome
        found, (outcome,) = self.solve_many(pose[None], seed, limit_mode)
        rows[: len(found)] = found
        return rows, int(outcome)

    def near_misses(self, pose: Floats, seed: Floats, rows: Rows) -> Rows:
        """The solutions, limits aside."""
        rows, count = self.solve(pose, seed, IGNORE)
        return rows[: max(count, 0)]

    def solve_many(self, poses: Floats, seed: Floats, limit_mode: int) -> tuple[Rows, Ints]:
        """The rows of all poses, and the outcome of each."""
        rows = np.empty((len(poses) * CAPACITY, ROW))
        outcomes = np.full(len(poses), MALFORMED, np.int64)
        used = 0
        if self._report is None:
            used = entries.solve_poses()(self.chains, poses, seed, limit_mode, True, rows, outcomes)
        else:
            meant = np.empty(JOINTS)
            read_chain_seed(self.chains[0], seed, limit_mode, meant)
            for index in [k for k, pose in enumerate(poses) if not fault(pose)]:
                answers = self._report.answers(cleaned(poses[index]))
                starts = np.reshape([answer.q for answer in answers], (-1, JOINTS))
                outcomes[index] = entries.finish_pose()(
                    self.chains, poses[index], starts, meant, limit_mode, rows[used:]
                )
                used += max(outcomes[index], 0)
        rows.resize((used, ROW), refcheck=False)
        return rows, outcomes


def _defer(*_: object) -> int:
    return DEFERRED
