"""Newton's method on the whole pose, and the Jacobian's verdict on a posture."""

import math

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, floor, load, scratch, spread, sqrt, store
from jaeri_ik.kinematics.chain import Chain, advance, pose_error, turned
from jaeri_ik.kinematics.frames import (
    COS,
    ORIGIN,
    SIN,
    TAU,
    TINY,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Frame,
    Vector,
    add,
    cross,
    dot,
    scaled,
    subtract,
    turn_of,
    vector_at,
)
from jaeri_ik.kinematics.linear import inverse_square, triangulate
from jaeri_ik.kinematics.sizes import JOINTS, LAST_JOINT, Posture

# No posture further than 1e-9 from its target, in metres or radians, is returned. The last digits
# leave room for the rounding in a caller's own check.
TOLERANCE = 0.9999e-9
# A posture is singular when its Jacobian, for the arm scaled to unit size, is this near to losing
# rank. Rounding then moves it by 1e-10 rad, and it cannot be told from a neighbour 1e-6 away.
SINGULAR = 1e-6
SAME = 1e-6  # postures that differ by less in every joint are one
_CONVERGED = 2e-15  # the rounding error of forward kinematics
_SETTLED = 5e-14  # a pose error that is only rounding, for each metre of the arm
_STALLED = 1e-12  # radians; a shorter step leads nowhere
PROGRESS = 0.9  # of the best error so far, which a step must beat to count
_PATIENCE = 8  # steps without progress; crossing a curved valley takes several

# A Newton step's least-squares problem: the Jacobian with the residual beside it. The Jacobian's
# rows are the flange's linear and angular velocity.
System = Floats  # (JOINTS or more, SYSTEM_COLUMNS)
SYSTEM_COLUMNS = 2 * WIDTH
_VX, _VY, _VZ, _WX, _WY, _WZ = range(6)
_RESIDUAL, _PADDING = JOINTS, JOINTS + 1  # the columns after the Jacobian
NONE_FROZEN = 0  # as the bit mask of `polish`


@inline
def wrap(angle: float) -> float:
    """The same angle within ±π."""
    return float(angle - TAU * floor(angle * (1.0 / TAU) + 0.5))


@kernel
def separation(a: Posture, b: Posture) -> float:
    """The largest difference between two postures in one joint, whole turns aside."""
    largest = 0.0
    for joint in range(JOINTS):
        largest = max(largest, abs(wrap(a[joint] - b[joint])))
    return largest


@inline
def copy_posture(source: Posture, copy_out: Posture) -> None:
    """Copy the angles, and nothing that follows them in a row."""
    for joint in range(JOINTS):
        copy_out[joint] = source[joint]


@inline
def find_axes(chain: Chain, q: Posture, lines_out: Floats) -> Frame:
    """Forward kinematics. Each axis's direction and origin go to `lines_out`, (JOINTS, 2, 3)."""
    frame = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
    angles, turns = scratch(JOINTS), scratch(2, SYSTEM_COLUMNS)
    copy_posture(q, angles)
    for half in range(2):  # the two sets of lanes overlap
        first = half * (JOINTS - WIDTH)
        c, s = turn_of(load(angles, first) + load(chain.offset, first))
        store(turns[COS], first, c)
        store(turns[SIN], first, s)
    for joint in range(JOINTS):
        for k in range(3):
            lines_out[joint, 0, k], lines_out[joint, 1, k] = frame[Z_AXIS][k], frame[ORIGIN][k]
        turn = (turns[COS, joint], turns[SIN, joint])
        frame = advance(chain, joint, frame, turn) if joint < LAST_JOINT else turned(frame, turn)
    return frame


@kernel
def linearise(chain: Chain, q: Posture, jacobian_out: Floats) -> Frame:
    """Forward kinematics. The flange's Jacobian fills the top left 6 x 6 of `jacobian_out`."""
    lines = scratch(JOINTS, 2, 3)
    frame = find_axes(chain, q, lines)
    for joint in range(JOINTS):
        axis = vector_at(lines[joint], 0)
        speed = cross(axis, subtract(frame[ORIGIN], vector_at(lines[joint], 1)))
        jacobian_out[_VX, joint], jacobian_out[_VY, joint], jacobian_out[_VZ, joint] = speed
        jacobian_out[_WX, joint], jacobian_out[_WY, joint], jacobian_out[_WZ, joint] = axis
    return frame


@kernel
def error_at(chain: Chain, flange_target: Frame, q: Posture) -> float:
    """The pose error of a posture."""
    return float(pose_error(chain, find_axes(chain, q, scratch(JOINTS, 2, 3)), flange_target))


@inline
def motion_to(reached: Frame, flange_target: Frame) -> tuple[Vector, Vector]:
    """The shift and the small rotation from `reached` to the target."""
    twice = add(
        add(
            cross(reached[X_AXIS], flange_target[X_AXIS]),
            cross(reached[Y_AXIS], flange_target[Y_AXIS]),
        ),
        cross(reached[Z_AXIS], flange_target[Z_AXIS]),
    )
    return subtract(flange_target[ORIGIN], reached[ORIGIN]), scaled(0.5, twice)


@kernel
def aim_at(reached: Frame, flange_target: Frame, system_out: System) -> float:
    """Make the small motion from `reached` to the target the residual; return its size."""
    shift, rotation = motion_to(reached, flange_target)
    for k in range(3):
        system_out[_VX + k, _RESIDUAL], system_out[_WX + k, _RESIDUAL] = shift[k], rotation[k]
    return float(sqrt(dot(shift, shift) + dot(rotation, rotation)))


@kernel
def damped_step(system_inout: System, damping: float, step_out: Posture) -> float:
    """Minimise |J x - r|² + |damping x|², for [J r] atop `system_inout`; return max |x|.

    Householder's method, with the damping's rows as the pivots: they need not be stored.
    """
    products = scratch(JOINTS, SYSTEM_COLUMNS)  # of each column with the later ones
    for row in range(JOINTS):
        system_inout[row, _PADDING] = 0.0
    for k in range(JOINTS):
        left, right = spread(0.0), spread(0.0)
        square = damping * damping + TINY
        for row in range(JOINTS):
            entry = system_inout[row, k]
            left += entry * load(system_inout[row], 0)
            right += entry * load(system_inout[row], WIDTH)
            square += entry * entry
        weight, inverse = 1.0 / (square + abs(damping) * sqrt(square)), 1.0 / square
        store(products[k], 0, left * inverse)
        store(products[k], WIDTH, right * inverse)
        for row in range(JOINTS):
            entries = system_inout[row]
            share = system_inout[row, k] * weight
            store(entries, 0, load(entries, 0) - share * left)
            store(entries, WIDTH, load(entries, WIDTH) - share * right)
    largest = 0.0
    for back in range(JOINTS):
        k = LAST_JOINT - back
        rest = products[k, _RESIDUAL]
        for later in range(k + 1, JOINTS):
            rest -= products[k, later] * step_out[later]
        step_out[k], largest = rest, max(largest, abs(rest))
    return largest


@inline
def damping_for(residual: Number) -> Number:
    """Damping in proportion to the residual converges at singular solutions too."""
    return 0.3 * residual + 1e-11


@inline
def finished(residual: float, moved: float, idle: int, steps: int) -> bool:
    """Whether a polish of at most `steps` has arrived, or stalled for `idle` of them."""
    return not residual > _CONVERGED or moved < _STALLED or idle == max(_PATIENCE, steps // 10)


@kernel
def polish(chain: Chain, flange_target: Frame, q_inout: Posture, frozen: int, steps: int) -> float:
    """Move `q_inout` to the target, but no joint in the bit mask `frozen`; return the error.

    Steps may go uphill, so the best posture seen is the one kept.
    """
    system, trial, step = scratch(JOINTS, SYSTEM_COLUMNS), scratch(JOINTS), scratch(JOINTS)
    copy_posture(q_inout, trial)
    best = math.inf
    idle = 0
    moved = 1.0
    for _ in range(steps + 1):
        reached = linearise(chain, trial, system)
        error = pose_error(chain, reached, flange_target)
        idle = 0 if error < PROGRESS * best else idle + 1
        if error < best:
            best = error
            copy_posture(trial, q_inout)
        residual = aim_at(reached, flange_target, system)
        if finished(residual, moved, idle, steps):
            break
        for joint in range(JOINTS):
            if frozen >> joint & 1:
                for row in range(JOINTS):
                    system[row, joint] = 0.0
        moved = damped_step(system, damping_for(residual), step)
        for joint in range(JOINTS):
            trial[joint] += 0.0 if frozen >> joint & 1 else step[joint]
    return best


@inline
def settled(chain: Chain, error: float) -> bool:
    """Whether a pose error is down to rounding, as that of a regular solution must be."""
    lever = 1.0 + abs(chain.tip[0, 0]) + abs(chain.tip[0, 1]) + abs(chain.tip[0, 2])
    return bool(error < min(TOLERANCE, _SETTLED * max(1.0, chain.metres * lever)))


@kernel
def regularity(chain: Chain, q: Posture) -> float:
    """1 / |J⁻¹|, Frobenius: the Jacobian's least singular value, to within a factor of √6."""
    jacobian = scratch(JOINTS, SYSTEM_COLUMNS)
    for row in range(JOINTS):
        store(jacobian[row], WIDTH, 0.0)
    linearise(chain, q, jacobian)
    triangulate(jacobian, JOINTS - 1, JOINTS)
    square = inverse_square(jacobian)
    return float(1.0 / sqrt(square)) if square < 1e100 else 0.0


@kernel
def free_motion(chain: Chain, q: Posture, motion_inout: Posture, slight: float) -> None:
    """Keep, in place, the part of a joint motion that moves the tool by less than `slight`."""
    system, step = scratch(JOINTS, SYSTEM_COLUMNS), scratch(JOINTS)
    linearise(chain, q, system)
    for row in range(JOINTS):
        system[row, _RESIDUAL] = 0.0
        for joint in range(JOINTS):
            system[row, _RESIDUAL] += system[row, joint] * motion_inout[joint]
    damped_step(system, slight, step)
    for joint in range(JOINTS):
        motion_inout[joint] -= step[joint]
