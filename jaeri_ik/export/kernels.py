"""The kernels that a library holds. It solves with the very ones that Python calls."""

from typing import Any

import numpy as np

from jaeri_ik.arm.forward import forward
from jaeri_ik.compiled.jit import Entry, Floats
from jaeri_ik.kinematics.chain import read_pose
from jaeri_ik.kinematics.linkage import Angles
from jaeri_ik.solver.exact.entries import MALFORMED, MATRIX, VECTOR, solve_poses
from jaeri_ik.solver.local.descent import REACHED, descend
from jaeri_ik.solver.local.deviation import EXACT, target_of
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.sampled.sweep import LINKAGES, solve_linkage
from jaeri_ik.solver.seeds import read_linkage_seed


def refine(linkages: np.ndarray, matrix: Floats, q_inout: Angles) -> int:
    """A few Newton steps within the limits: 1 if they arrive, 0 if not, or MALFORMED."""
    pose, valid = read_pose(matrix)
    if not valid:
        return MALFORMED
    read_linkage_seed(linkages[0], q_inout, q_inout)
    target = target_of(linkages[0], pose)
    return 1 if descend(linkages[0], target, EXACT, True, 6, 0.0, q_inout) <= REACHED else 0


FORWARD = forward
# Without @entry, so that nothing but an export compiles it.
REFINE = Entry(refine, (LINKAGES, MATRIX, VECTOR), True)


def solving_kernel(solver: PoseSolver) -> Entry[Any]:
    """The one that solves this solver's arm."""
    return solve_poses if solver.is_chain else solve_linkage
