"""The compiled entry points that Python calls."""

import numpy as np

from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.compiled.jit import Floats, Ints, array_of, entry
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.chain import CHAIN, Chain, read_flange_target
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.regular_poses import UNPROVEN, solve_quickly
from jaeri_ik.solver.exact.singular_poses import solve_carefully, solve_from
from jaeri_ik.solver.ranking import rank
from jaeri_ik.solver.seeds import read_chain_seed
from jaeri_ik.solver.table import ROW, Rows

# An outcome is a number of solutions, the negated mask of the joints that block them, or:
DEFERRED = -1000  # `solve_pose` leaves this input to `solve_poses`
MALFORMED = -1001
CHAINS, VECTOR, MATRIX = array_of(CHAIN), array_of(float), array_of(float, 2)
POSES, INDICES = array_of(float, 3), array_of(np.int64)


@entry(CHAINS, MATRIX, VECTOR, 0, MATRIX, nogil=False)
def solve_pose(
    chains: np.ndarray, pose: Floats, given: Posture, limit_mode: int, rows_out: Rows
) -> int:
    """`solve_poses` for one pose. It keeps the GIL, which costs less than giving it up."""
    if pose.shape != (4, 4) or len(given) != JOINTS:
        return DEFERRED
    chain: Chain = chains[0]
    table = scratch(ROW, CAPACITY)
    flange_target, valid = read_flange_target(chain, pose)
    for joint in range(JOINTS):
        valid = valid and abs(given[joint]) <= MAX_ANGLE
    if not valid:
        return DEFERRED
    seed = scratch(JOINTS)
    read_chain_seed(chain, given, limit_mode, seed)
    count = solve_quickly(chain, flange_target, table)
    if count == UNPROVEN:
        count = solve_carefully(chain, flange_target, seed, limit_mode, table)
    if count > len(rows_out):
        return DEFERRED
    return rank(chain, flange_target, table, count, seed, limit_mode, rows_out)


@entry(CHAINS, POSES, VECTOR, 0, True, MATRIX, INDICES)
def solve_poses(
    chains: np.ndarray,
    poses: Floats,
    given: Posture,
    limit_mode: int,
    careful: bool,
    rows_out: Rows,
    outcomes_out: Ints,
) -> int:
    """Write the solutions of (n, 4, 4) poses to `rows_out`, (n CAPACITY, ROW); return how many.

    `given` is the seed, in any turn. `outcomes_out` is (n,). Without `careful`, a pose that the
    quick route cannot prove has the outcome DEFERRED.
    """
    chain: Chain = chains[0]
    table = scratch(ROW, CAPACITY)
    seed = scratch(JOINTS)
    read_chain_seed(chain, given, limit_mode, seed)
    used = 0
    for index in range(len(poses)):
        flange_target, valid = read_flange_target(chain, poses[index])
        count = solve_quickly(chain, flange_target, table) if valid else MALFORMED
        if count == UNPROVEN:
            count = (
                solve_carefully(chain, flange_target, seed, limit_mode, table)
                if careful
                else DEFERRED
            )
        if count > 0:
            count = rank(chain, flange_target, table, count, seed, limit_mode, rows_out[used:])
        outcomes_out[index] = count
        used += max(count, 0)
    return used


@entry(CHAINS, MATRIX, MATRIX, VECTOR, 0, MATRIX)
def finish_pose(
    chains: np.ndarray, pose: Floats, starts: Floats, seed: Posture, limit_mode: int, rows_out: Rows
) -> int:
    """Polish, limit and rank the postures that another method has found; return the outcome."""
    chain: Chain = chains[0]
    table = scratch(ROW, CAPACITY)
    flange_target = read_flange_target(chain, pose)[0]
    count = solve_from(chain, flange_target, starts, seed, limit_mode, table)
    return rank(chain, flange_target, table, count, seed, limit_mode, rows_out)
