"""The exact solutions of what is no six-joint chain: other arms, and targets with freedom."""

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import ArmError
from jaeri_ik.files.text import listed
from jaeri_ik.kinematics.chain import CHAIN
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.solver.local.local_solver import LocalSolver
from jaeri_ik.solver.sampled import cores, sample_list, sweep

SPACING = 0.5  # the most by which a joint differs between neighbouring samples
CLOSER = 0.05  # the same, where all of those collide
ROOM, CLOSER_ROOM = 2000, 8000  # samples


class LinkageSolver:
    """For the arm and the freedom of a local solver. Raises ArmError if the axes are degenerate."""

    chains = np.empty(0, CHAIN)  # as the whole arm is none

    def __init__(self, local: LocalSolver, plan: cores.Plan) -> None:
        arm = local.arm
        rank = local.linkages["rank"][0]
        if not (local.region.free or arm.locked) and rank < min(len(arm.joints), JOINTS):
            raise ArmError(
                f"the arm '{arm.name}' moves its tip in only {rank} dimensions: "
                f"the axes of {listed(arm.joint_names)} are linearly dependent in every posture"
            )
        self.family = plan.family
        self.records = (local.linkages, plan.cores, plan.chains)  # as `solve_linkage` takes them
        self.spare = local.spare
        sweep.solve_linkage()  # now, so that no pose waits for the compiler

    def solve(
        self, pose: Floats, seed: Floats, limit_mode: int, closer: bool = False
    ) -> tuple[Floats, int]:
        """Rows with room to spare, and the outcome. The limits are always the local solver's."""
        miss = np.empty(len(seed) + sample_list.EXTRA)
        rows = np.empty((CLOSER_ROOM if closer else ROOM, len(miss)))
        spacing = (CLOSER if closer else SPACING) if self.spare else 0.0
        outcome = sweep.solve_linkage()(*self.records, pose, seed, spacing, rows, miss)
        if outcome <= 0:
            rows[0] = miss
        return rows, outcome

    def near_misses(self, pose: Floats, seed: Floats, rows: Floats) -> Floats:
        """Of the rows that `solve` gave, the one that is nearest: to the seed, or to the pose."""
        return rows[:1]
