"""The compiled entry points that Python calls."""

import numpy as np

from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.compiled.jit import Floats, Ints, array_of, entry
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.chain import CHAIN, read_goal
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.careful import solve_carefully, solve_from
from jaeri_ik.solver.quick import UNPROVEN, solve_quickly
from jaeri_ik.solver.ranking import rank
from jaeri_ik.solver.table import ROW

# An outcome is a number of solutions, the negated mask of the joints that block them, or:
DEFERRED = -100  # `solve_pose` leaves this input to `solve_poses`
MALFORMED = -101
CHAINS, VECTOR, MATRIX = array_of(CHAIN), array_of(float), array_of(float, 2)
POSES, INDICES = array_of(float, 3), array_of(np.int64)


@entry(CHAINS, MATRIX, VECTOR, 0, MATRIX, nogil=False)
def solve_pose(chains: np.ndarray, pose: Floats, seed: Floats, limits: int, rows: Floats) -> int:
    """The quick route alone, for one pose. It keeps the GIL, which costs less than giving it up."""
    if pose.shape != (4, 4) or len(seed) != 6:
        return DEFERRED
    chain, table = chains[0], scratch(ROW, CAPACITY)
    goal, valid = read_goal(chain, pose)
    for joint in range(6):
        valid = valid and abs(seed[joint]) <= MAX_ANGLE
    count = solve_quickly(chain, goal, table) if valid else UNPROVEN
    if count == UNPROVEN or count > len(rows):
        return DEFERRED
    return rank(chain, goal, table, count, seed, limits, rows)


@entry(CHAINS, POSES, VECTOR, 0, True, MATRIX, INDICES)
def solve_poses(
    chains: np.ndarray,
    poses: Floats,
    seed: Floats,
    limits: int,
    careful: bool,
    rows: Floats,
    outcomes: Ints,
) -> int:
    """Append each pose's solutions to `rows`, CAPACITY a pose long; return how many it holds.

    Without `careful`, a pose that the quick route cannot prove has the outcome DEFERRED.
    """
    chain, table = chains[0], scratch(ROW, CAPACITY)
    used = 0
    for index in range(len(poses)):
        goal, valid = read_goal(chain, poses[index])
        count = solve_quickly(chain, goal, table) if valid else MALFORMED
        if count == UNPROVEN:
            count = solve_carefully(chain, goal, seed, limits, table) if careful else DEFERRED
        if count > 0:
            count = rank(chain, goal, table, count, seed, limits, rows[used:])
        outcomes[index] = count
        used += max(count, 0)
    return used


@entry(CHAINS, MATRIX, MATRIX, VECTOR, 0, MATRIX)
def finish_pose(
    chains: np.ndarray, pose: Floats, starts: Floats, seed: Floats, limits: int, rows: Floats
) -> int:
    """Polish, limit and rank the postures that another method has found; return the outcome."""
    chain, table = chains[0], scratch(ROW, CAPACITY)
    goal = read_goal(chain, pose)[0]
    count = solve_from(chain, goal, starts, seed, limits, table)
    return rank(chain, goal, table, count, seed, limits, rows)
