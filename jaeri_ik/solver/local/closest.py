"""The posture that comes closest to a target which it cannot reach.

It minimises the sum of three misses, not of their squares: the tool's distance, the tilt of its
axis times a `lever`, and its roll about that axis times a part of the lever. The lever is longer
than the wrist and shorter than the arm, and so the part that is blocked takes the whole miss. A
stretched arm keeps the tool's orientation, and a flange at its limit keeps position and direction.
"""

import math

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import copy_of, scratch, sqrt
from jaeri_ik.kinematics.frames import Vector
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.solver.local.descent import (
    clip_to_limits,
    copy_angles,
    distance_between,
    largest_move,
)
from jaeri_ik.solver.local.deviation import (
    COLUMNS,
    RESIDUAL,
    WHOLE_SLACK,
    Columns,
    Target,
    linearise,
)
from jaeri_ik.solver.local.least_squares import bounded_step, wall_cost

# The arm's size and the lever, in metres; and which of the deviation's angles is the roll.
Scale = tuple[float, float, int]
STILL = 1e-6  # radians; a shorter move is none
# As shares of the arm's size:
SLIGHT = 1e-3  # a miss below which it counts by its square
_ROLL = 0.3  # of the lever
_STEPS = 30
_CONVERGED = 1e-3  # of the move so far


@inline
def _misses(scale: Scale, shift: float, columns: Columns) -> Vector:
    """The distance, the tilt and the roll, as lengths."""
    size, lever, index = scale
    tilt = 0.0
    for k in range(3):
        tilt += 0.0 if k == index else (lever * columns[RESIDUAL, 3 + k]) ** 2
    roll = (_ROLL * lever * columns[RESIDUAL, 3 + index]) ** 2
    least = (SLIGHT * size) ** 2
    return sqrt(shift + least), sqrt(tilt + least), sqrt(roll + least)


@kernel
def shortfall_at(linkage: Linkage, scale: Scale, target: Target, q: Angles) -> float:
    """The miss that `come_closest` lessens; zero within the slack."""
    columns = scratch(COLUMNS, 6)
    shift = linearise(linkage, target, WHOLE_SLACK, q, columns)[0]
    distance, tilt, roll = _misses(scale, shift, columns)
    return distance + tilt + roll - 3.0 * SLIGHT * scale[0]


@inline
def _weigh(count: int, scale: Scale, misses: Vector, columns_inout: Columns) -> None:
    _, lever, index = scale
    shifts, tilts, rolls = 1.0 / sqrt(misses[0]), lever / sqrt(misses[1]), lever / sqrt(misses[2])
    for row in range(COLUMNS):
        for k in range(3 if row < count or row == RESIDUAL else 0):
            columns_inout[row, k] *= shifts
            columns_inout[row, 3 + k] *= _ROLL * rolls if k == index else tilts


@kernel
def come_closest(
    linkage: Linkage,
    scale: Scale,
    target: Target,
    start: Angles,
    spring: float,
    drag: Angles,
    q_inout: Angles,
) -> float:
    """Search from a posture, for an arm that is at `start`; return the cost.

    Each step is one of least squares, with each miss divided by the root of its present size.
    A move costs half the `spring` times its square, and each joint's `drag` times its own move.
    A joint that has drag goes only the way of its sign.
    """
    columns = scratch(2, COLUMNS, 6)
    trial, pull = scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    linkage = copy_of(linkage)
    for joint in range(linkage.count):
        linkage.weights[joint] = 1.0
        edge = min(max(start[joint], linkage.lower[joint]), linkage.upper[joint])
        linkage.lower[joint] = edge if drag[joint] > 0.0 else linkage.lower[joint]
        linkage.upper[joint] = edge if drag[joint] < 0.0 else linkage.upper[joint]
    copy_angles(linkage, q_inout, trial)
    best = math.inf
    caution = 0.0
    kept = 0
    for _ in range(_STEPS):
        clip_to_limits(linkage, trial)
        shift = linearise(linkage, target, WHOLE_SLACK, trial, columns[1 - kept])[0]
        misses = _misses(scale, shift, columns[1 - kept])
        moved = distance_between(linkage, trial, start)
        cost = 0.5 * (spring * moved**2 + wall_cost(linkage, trial)) - 3.0 * SLIGHT * scale[0]
        cost += misses[0] + misses[1] + misses[2]
        for joint in range(linkage.count):
            cost += drag[joint] * (trial[joint] - start[joint])
        if cost < best:
            best = cost
            kept = 1 - kept
            caution *= 0.5
            copy_angles(linkage, trial, q_inout)
            _weigh(linkage.count, scale, misses, columns[kept])
        else:
            caution = 4.0 * caution + 2.0 * spring
        for joint in range(linkage.count):
            force = spring * (start[joint] - q_inout[joint]) - drag[joint]
            pull[joint] = force / (spring + caution)
        bounded_step(linkage, columns[kept], True, spring + caution, q_inout, pull, trial)
        if largest_move(linkage, trial, q_inout) < 0.1 * STILL + _CONVERGED * moved:
            break
    return best
