"""The posture that comes closest to a target which it cannot reach.

It minimises the tool's distance plus `lever` times its angle, not their squares. With a lever that
is longer than the wrist and shorter than the arm, the part that is blocked takes the whole miss:
a stretched arm keeps the tool's orientation, and a wrist at its limit keeps the position.
A move costs a little too, so that joints do not swing for next to nothing.
"""

import math

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import copy_of, scratch, sqrt
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.solver.local.descent import (
    clip_to_limits,
    copy_angles,
    distance_between,
    largest_move,
)
from jaeri_ik.solver.local.deviation import COLUMNS, WHOLE_SLACK, Columns, Target, linearise
from jaeri_ik.solver.local.least_squares import bounded_step, wall_cost

Scale = tuple[float, float]  # the arm's size and the lever, in metres
STILL = 1e-6  # radians; a shorter move is none
# As shares of the arm's size:
SLIGHT = 1e-3  # a miss below which it counts by its square
_STEPS = 30
_CONVERGED = 1e-3  # of the move so far


@inline
def _misses(scale: Scale, shift: float, rotation: float) -> tuple[float, float]:
    size, lever = scale
    return sqrt(shift + (SLIGHT * size) ** 2), sqrt(lever**2 * rotation + (SLIGHT * size) ** 2)


@kernel
def shortfall_at(linkage: Linkage, scale: Scale, target: Target, q: Angles) -> float:
    """The miss that `come_closest` lessens."""
    shift, rotation = linearise(linkage, target, WHOLE_SLACK, q, scratch(COLUMNS, 6))
    distance, arc = _misses(scale, shift, rotation)
    return distance + arc


@inline
def _weigh(count: int, shifts: float, turns: float, columns_inout: Columns) -> None:
    for row in range(COLUMNS):
        for k in range(3 if row < count or row == COLUMNS - 1 else 0):
            columns_inout[row, k] *= shifts
            columns_inout[row, 3 + k] *= turns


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

    Each step is one of least squares, with both parts divided by the root of their present size.
    A move costs half the `spring` times its square, and each joint's `drag` times its own move.
    A joint that has drag goes only the way of its sign.
    """
    lever = scale[1]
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
        shift, rotation = linearise(linkage, target, WHOLE_SLACK, trial, columns[1 - kept])
        distance, arc = _misses(scale, shift, rotation)
        moved = distance_between(linkage, trial, start)
        cost = distance + arc + 0.5 * (spring * moved**2 + wall_cost(linkage, trial))
        for joint in range(linkage.count):
            cost += drag[joint] * (trial[joint] - start[joint])
        if cost < best:
            best = cost
            kept = 1 - kept
            caution *= 0.5
            copy_angles(linkage, trial, q_inout)
            _weigh(linkage.count, 1.0 / sqrt(distance), lever / sqrt(arc), columns[kept])
        else:
            caution = 4.0 * caution + 2.0 * spring
        for joint in range(linkage.count):
            force = spring * (start[joint] - q_inout[joint]) - drag[joint]
            pull[joint] = force / (spring + caution)
        bounded_step(linkage, columns[kept], True, spring + caution, q_inout, pull, trial)
        if largest_move(linkage, trial, q_inout) < 0.1 * STILL + _CONVERGED * moved:
            break
    return best
