"""Postures that come as near to a target as they can, within the limits and near another posture.

`settle` minimises |miss|² + (stiffness |q - prior|)², with the tool's miss in metres and radians.
Where the Jacobian is much stronger than the stiffness, the target decides. Along a joint motion
that barely moves the tool, as near a singularity, the prior does.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, entry, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics import frames
from jaeri_ik.kinematics.chain import Chain, pose_error, read_flange_target
from jaeri_ik.kinematics.frames import Frame, cross, dot, subtract
from jaeri_ik.kinematics.polish import (
    SYSTEM_COLUMNS,
    aim_at,
    copy_posture,
    damped_step,
    linearise,
    regularity,
)
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.solver.exact.entries import CHAINS, MATRIX, POSES, VECTOR
from jaeri_ik.solver.table import ERROR, FLAG, Rows

REGULARITY = FLAG  # in the rows that `settle_rows` writes
STRIDE = 0.05  # radians in one step of a slide
_SYSTEM_ROWS, _RESIDUAL, _ANGULAR = 2 * JOINTS, JOINTS, 3  # as in `polish`


@inline
def distance(a: Posture, b: Posture) -> float:
    """The largest difference in one joint. Whole turns count."""
    largest = 0.0
    for joint in range(JOINTS):
        largest = max(largest, abs(a[joint] - b[joint]))
    return largest


@kernel
def _at_tool(chain: Chain, target: Frame, q: Posture, system_out: Floats) -> tuple[float, float]:
    """The tool's Jacobian and residual, in metres; its squared miss, and its pose error."""
    reached, tip = linearise(chain, q, system_out), frames.vector_at(chain.tip, 0)
    aim_at(reached, target, system_out)
    lever = frames.rotate(reached, tip)
    shift = subtract(frames.place(target, tip), frames.place(reached, tip))
    for joint in range(JOINTS):
        spin = system_out[_ANGULAR:]
        swing = cross((spin[0, joint], spin[1, joint], spin[2, joint]), lever)
        for k in range(3):
            system_out[k, joint] = chain.metres * (system_out[k, joint] + swing[k])
    square = 0.0
    for k in range(3):
        system_out[k, _RESIDUAL] = chain.metres * shift[k]
        turned = subtract(reached[k], target[k])
        square += system_out[k, _RESIDUAL] ** 2 + 0.5 * dot(turned, turned)
    return square, pose_error(chain, reached, target)


@kernel
def settle(
    chain: Chain, target: Frame, prior: Posture, stiffness: float, steps: int, q_inout: Posture
) -> float:
    """Levenberg and Marquardt's method from `q_inout`, for a flange target; the pose error."""
    system, trial = scratch(_SYSTEM_ROWS, SYSTEM_COLUMNS), scratch(JOINTS)
    kept, step, pull = scratch(JOINTS, SYSTEM_COLUMNS), scratch(JOINTS), scratch(JOINTS)
    copy_posture(q_inout, trial)
    best, error, damping, spring = math.inf, math.inf, 0.0, stiffness * stiffness
    for attempt in range(steps + 1):
        cost = 0.0
        for joint in range(JOINTS):
            trial[joint] = min(chain.upper[joint], max(chain.lower[joint], trial[joint]))
            cost += spring * (trial[joint] - prior[joint]) ** 2
        square, trial_error = _at_tool(chain, target, trial, system)
        gain, cost = best - (cost + square), cost + square
        if gain > 0.0:
            best, error = cost, trial_error
            damping = 0.3 * (damping if attempt else sqrt(square))
            copy_posture(trial, q_inout)
            for row in range(JOINTS):
                for column in range(JOINTS + 1):
                    kept[row, column] = system[row, column]
        else:
            damping = 4.0 * damping + 0.01 * sqrt(best)
        if attempt == steps or not best > 1e-28 or abs(gain) < 1e-6 * best:
            break
        # The spring and the damping together act as one damping, about a point nearer the prior.
        both = spring + damping * damping + 1e-22
        for joint in range(JOINTS):
            pull[joint] = spring * (prior[joint] - q_inout[joint])
            downhill = pull[joint]
            for row in range(JOINTS):
                downhill += kept[row, joint] * kept[row, _RESIDUAL]
            free = q_inout[joint] != (chain.upper[joint] if downhill > 0.0 else chain.lower[joint])
            pull[joint] = pull[joint] / both if free else 0.0
            for row in range(JOINTS):
                system[row, joint] = kept[row, joint] if free else 0.0
        for row in range(JOINTS):
            system[row, _RESIDUAL] = kept[row, _RESIDUAL]
            for joint in range(JOINTS):
                system[row, _RESIDUAL] -= system[row, joint] * pull[joint]
        damped_step(system, sqrt(both), step)
        for joint in range(JOINTS):
            trial[joint] = q_inout[joint] + pull[joint] + step[joint]
        if distance(trial, q_inout) < 1e-12:
            break
    return error


@kernel
def slide(
    chain: Chain, target: Frame, start: Posture, goal: Posture, tolerance: float, rows_out: Rows
) -> int:
    """Step towards `goal` while the tool stays within `tolerance`; the number of rows written.

    It keeps to the floor of a valley: the tolerance is not spent on climbing its side.
    """
    q, prior, stiffness = scratch(JOINTS), scratch(JOINTS), 0.25 * sqrt(tolerance)
    copy_posture(start, q)
    error = settle(chain, target, start, 0.0, 0, q)
    for count in range(len(rows_out)):
        row, reach = rows_out[count], min(1.0, STRIDE / (distance(q, goal) + 1e-300))
        for joint in range(JOINTS):
            row[joint] = q[joint] + reach * (goal[joint] - q[joint])
        for _ in range(2):  # the second time, the spring is slack where the target decides
            copy_posture(row, prior)
            row[ERROR] = settle(chain, target, prior, stiffness, 8, row)
        before = after = 0.0
        for joint in range(JOINTS):
            before += (goal[joint] - q[joint]) ** 2
            after += (goal[joint] - row[joint]) ** 2
        nearer = sqrt(after) < sqrt(before) - 1e-3 * STRIDE
        level, error = row[ERROR] <= min(tolerance, error + 0.1 * tolerance), row[ERROR]
        if not (nearer and level and distance(q, row) < 2.0 * STRIDE):
            return count
        copy_posture(row, q)
    return len(rows_out)


@entry(CHAINS, POSES, 0.0, 0, MATRIX)
def settle_rows(
    chains: np.ndarray, poses: Floats, stiffness: float, steps: int, rows_inout: Rows
) -> None:
    """Settle each row near itself, on its own pose or on the only one. Writes its REGULARITY."""
    chain: Chain = chains[0]
    prior = scratch(JOINTS)
    for index in range(len(rows_inout)):
        row, target = rows_inout[index], read_flange_target(chain, poses[index % len(poses)])[0]
        for _ in range(3 if steps and stiffness else 1):
            copy_posture(row, prior)
            row[ERROR] = settle(chain, target, prior, stiffness, steps, row)
        row[REGULARITY] = regularity(chain, row)


@entry(CHAINS, MATRIX, VECTOR, VECTOR, 0.0, MATRIX)
def slide_rows(
    chains: np.ndarray,
    pose: Floats,
    start: Posture,
    goal: Posture,
    tolerance: float,
    rows_out: Rows,
) -> int:
    """`slide` for a 4 x 4 pose."""
    chain: Chain = chains[0]
    return slide(chain, read_flange_target(chain, pose)[0], start, goal, tolerance, rows_out)
