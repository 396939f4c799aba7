"""Newton's method on the whole pose, and the Jacobian's verdict on a posture."""

import math

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import floor, scratch, sqrt, store
from jaeri_ik.kinematics.chain import Chain, advance, pose_error, turned
from jaeri_ik.kinematics.frames import TAU, Frame, add, cross, subtract, vector_at
from jaeri_ik.kinematics.linear import substitute, triangulate

# No posture further than 1e-9 from its target, in metres or radians, is returned. The last digits
# leave room for the rounding in a caller's own check.
TOLERANCE = 0.9999e-9
# A posture is singular when its Jacobian, for the arm scaled to unit size, is this near to losing
# rank. Rounding then moves it by 1e-10 rad, and it cannot be told from a neighbour 1e-6 away.
SINGULAR = 1e-6
SAME = 1e-6  # postures that differ by less in every joint are one
_CONVERGED = 2e-15  # the rounding error of forward kinematics
_PATIENCE = 8  # steps without progress; crossing a curved valley takes several


@inline
def wrap(angle: float) -> float:
    """The same angle within ±π."""
    return float(angle - TAU * floor(angle * (1.0 / TAU) + 0.5))


@kernel
def separation(a: Floats, b: Floats) -> float:
    """The largest difference between two postures in one joint, whole turns aside."""
    largest = 0.0
    for joint in range(6):
        largest = max(largest, abs(wrap(a[joint] - b[joint])))
    return largest


@inline
def copy_posture(source: Floats, target: Floats) -> None:
    """target[:6] = source[:6]"""
    for joint in range(6):
        target[joint] = source[joint]


@kernel
def linearise(chain: Chain, q: Floats, jacobian: Floats) -> Frame:
    """Forward kinematics. The Jacobian at the last joint's origin goes to jacobian[:6, :6]."""
    frame = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
    origins = scratch(6, 3)
    for joint in range(6):
        jacobian[3, joint], jacobian[4, joint], jacobian[5, joint] = frame[2]
        origins[joint, 0], origins[joint, 1], origins[joint, 2] = frame[3]
        angle = q[joint] + chain.offset[joint]
        turn = (math.cos(angle), math.sin(angle))
        frame = advance(chain, joint, frame, turn) if joint < 5 else turned(frame, turn)
    for joint in range(6):
        axis = (jacobian[3, joint], jacobian[4, joint], jacobian[5, joint])
        speed = cross(axis, subtract(frame[3], vector_at(origins, joint)))
        jacobian[0, joint], jacobian[1, joint], jacobian[2, joint] = speed
    return frame


@kernel
def aim_at(reached: Frame, goal: Frame, system: Floats) -> float:
    """Put the small motion from `reached` to `goal` in column 6 of `system`; return its size."""
    turn = add(
        add(cross(reached[0], goal[0]), cross(reached[1], goal[1])), cross(reached[2], goal[2])
    )
    shift = subtract(goal[3], reached[3])
    square = 0.0
    for k in range(3):
        system[k, 6], system[k + 3, 6] = shift[k], 0.5 * turn[k]
        square += shift[k] ** 2 + 0.25 * turn[k] ** 2
    return float(sqrt(square))


@kernel
def damped_step(system: Floats, damping: float, step: Floats) -> float:
    """Minimise |J x - r|² + |damping x|², for [J r] atop the (12, 8) `system`; return max |x|."""
    for row in range(6):
        system[row, 7] = 0.0
        store(system[row + 6], 0, 0.0)
        store(system[row + 6], 4, 0.0)
        system[row + 6, row] = damping
    triangulate(system, 6, 7)
    for row in range(6):
        step[row] = system[row, 6]
    substitute(system, step)
    largest = 0.0
    for row in range(6):
        largest = max(largest, abs(step[row]))
    return largest


@kernel
def polish(chain: Chain, goal: Frame, q: Floats, frozen: int, steps: int) -> float:
    """Move `q` to the goal, keeping the joints in the bit mask `frozen`; return its pose error.

    Damping in proportion to the residual converges at singular solutions too. Steps may go
    uphill, so the best posture seen is the one kept.
    """
    system, trial, step = scratch(12, 8), scratch(6), scratch(6)
    copy_posture(q, trial)
    best, idle, moved = math.inf, 0, 1.0
    for _ in range(steps + 1):
        reached = linearise(chain, trial, system)
        error = pose_error(chain, reached, goal)
        idle = 0 if error < 0.9 * best else idle + 1
        if error < best:
            best = error
            copy_posture(trial, q)
        residual = aim_at(reached, goal, system)
        if not residual > _CONVERGED or moved < 1e-12 or idle == max(_PATIENCE, steps // 10):
            break
        for joint in range(6):
            if frozen >> joint & 1:
                for row in range(6):
                    system[row, joint] = 0.0
        moved = damped_step(system, 0.3 * residual + 1e-11, step)
        for joint in range(6):
            trial[joint] += 0.0 if frozen >> joint & 1 else step[joint]
    return best


@inline
def settled(chain: Chain, error: float) -> bool:
    """Whether a pose error is down to rounding, as that of a regular solution must be."""
    lever = 1.0 + abs(chain.tip[0, 0]) + abs(chain.tip[0, 1]) + abs(chain.tip[0, 2])
    return bool(error < min(TOLERANCE, 5e-14 * max(1.0, chain.metres * lever)))


@kernel
def regularity(chain: Chain, q: Floats) -> float:
    """1 / |J⁻¹|, Frobenius: the Jacobian's least singular value, to within a factor of √6."""
    jacobian, column = scratch(6, 8), scratch(6)
    for row in range(6):
        store(jacobian[row], 4, 0.0)
    linearise(chain, q, jacobian)
    triangulate(jacobian, 5, 6)
    square = 0.0
    for k in range(6):
        for row in range(6):
            column[row] = 1.0 if row == k else 0.0
        substitute(jacobian, column)
        for row in range(6):
            square += column[row] * column[row]
    return float(1.0 / sqrt(square)) if square < 1e100 else 0.0


@kernel
def free_motion(chain: Chain, q: Floats, motion: Floats, slight: float) -> None:
    """Keep, in place, the part of a joint motion that moves the tool by less than `slight`."""
    system, step = scratch(12, 8), scratch(6)
    linearise(chain, q, system)
    for row in range(6):
        system[row, 6] = 0.0
        for joint in range(6):
            system[row, 6] += system[row, joint] * motion[joint]
    damped_step(system, slight, step)
    for joint in range(6):
        motion[joint] -= step[joint]
