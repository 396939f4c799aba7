"""One solution from a seed, without a search for the others."""

import numpy as np

from jaeri_ik.arm.description import MAX_ANGLE, MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, array_of, entry, inline
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.chain import read_pose
from jaeri_ik.kinematics.frames import ORIGIN, Frame, dot
from jaeri_ik.kinematics.linkage import LINKAGE, Angles, Linkage
from jaeri_ik.solver.local.descent import REACHED, SINGULAR, copy_angles, descend, largest_move
from jaeri_ik.solver.local.deviation import COLUMNS, EXACT, FAR, miss_of, target_of
from jaeri_ik.solver.local.least_squares import is_weak
from jaeri_ik.solver.local.resting import come_to_rest
from jaeri_ik.solver.results import ERROR, FLAG
from jaeri_ik.solver.seeds import read_linkage_seed

ALMOST = 1e-5  # metres and radians; a miss that `nearest` and `step` take where nothing is exact
NO_REST = np.empty(0)
_STEPS = 8  # a seed that needs more is far, or near a singularity
_FURTHEST = 1.0  # radians from the seed, beyond which another solution may well be nearer
_MATRIX, _VECTOR = array_of(float, 2), array_of(float)


@inline
def read_question(linkage: Linkage, matrix: Floats, given: Angles) -> tuple[Frame, bool]:
    """A pose, and whether it and a posture are well formed."""
    if matrix.shape != (4, 4) or len(given) != linkage.count:
        zero = (0.0, 0.0, 0.0)
        return (zero, zero, zero, zero), False
    pose, valid = read_pose(matrix)
    for joint in range(linkage.count):
        valid = valid and abs(given[joint]) <= MAX_ANGLE
    return pose, valid


@entry(array_of(LINKAGE), _MATRIX, _VECTOR, _VECTOR, _MATRIX, nogil=False)
def solve_beside(
    linkages: np.ndarray, matrix: Floats, given: Angles, rest: Angles, rows_out: Floats
) -> int:
    """Write the solution that a seed leads to, moved towards `rest` unless that is NO_REST.

    Returns 1; or 0 if the input is malformed, or only all solutions can tell which is the best.
    """
    linkage: Linkage = linkages[0]
    pose, valid = read_question(linkage, matrix, given)
    if not (valid and dot(pose[ORIGIN], pose[ORIGIN]) < FAR * FAR):
        return 0
    target = target_of(linkage, pose)
    seed, columns = scratch(MAX_JOINTS), scratch(COLUMNS, 6)
    row = rows_out[0]
    read_linkage_seed(linkage, given, seed)
    copy_angles(linkage, seed, row)
    excess = descend(linkage, target, EXACT, True, _STEPS, 0.0, row, REACHED)
    is_short_of_joints = linkage.rank < linkage.matters.sum() and not linkage.extent
    if not excess <= (ALMOST if is_short_of_joints else REACHED):
        return 0
    if largest_move(linkage, seed, row) > _FURTHEST:
        return 0
    if len(rest):
        come_to_rest(linkage, target, rest, row)
    row[ERROR] = max(miss_of(linkage, target, row, columns))
    row[FLAG] = is_weak(linkage, columns, linkage.weak if linkage.extent else SINGULAR)
    is_inexact = excess > REACHED  # at a singularity, an exact one may be a little further on
    return 0 if row[ERROR] > ALMOST or (row[FLAG] and (linkage.extent or is_inexact)) else 1
