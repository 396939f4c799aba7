"""Moves four postures of a core onto the arm's self-motion, by the least motion of all the joints.

With the swept joint among them, a step is short even where the core alone is singular.
"""

import math

from jaeri_ik.compiled.jit import Floats, inline
from jaeri_ik.compiled.lanes import (
    ALL_LANES,
    WIDTH,
    Number,
    if_less,
    load,
    scratch,
    spread,
    store,
    where_less,
)
from jaeri_ik.kinematics.chain import advance, pose_error, second_frame, turned
from jaeri_ik.kinematics.frames import (
    COS,
    ORIGIN,
    SIN,
    Z_AXIS,
    Frame,
    Turn,
    Vector,
    add,
    cross,
    dot,
    larger,
    rotate,
    scaled,
    smaller,
    subtract,
    turn_of,
    unrotate,
    vector_at,
)
from jaeri_ik.kinematics.polish import motion_to
from jaeri_ik.kinematics.sizes import JOINTS, LAST_JOINT
from jaeri_ik.solver.local.descent import REACHED
from jaeri_ik.solver.sampled.layers import (
    BEFORE,
    Problem,
    core_target,
    swept_slides,
)

PLACES = JOINTS + 1  # the core's joints, and then the swept one
Postures = Floats  # (PLACES, WIDTH)
Axes = Floats  # (PLACES, 2, 3, WIDTH): a point on each joint's axis, and its direction
_NEWTON_STEPS = 3
_SLIGHT = 0.007  # radians; the cosines and sines need not be taken afresh after such a step


@inline
def _write(rows_out: Floats, v: Vector) -> None:
    for k in range(3):
        store(rows_out[k], 0, v[k])


@inline
def _read(rows: Floats) -> Vector:
    return load(rows[0], 0), load(rows[1], 0), load(rows[2], 0)


@inline
def _turn(turns: Floats, joint: int) -> Turn:
    return load(turns[joint, COS], 0), load(turns[joint, SIN], 0)


@inline
def _store_turn(turn_out: Floats, turn: Turn) -> None:
    store(turn_out[COS], 0, turn[COS])
    store(turn_out[SIN], 0, turn[SIN])


@inline
def _turned_slightly(turn: Turn, angle: Number) -> Turn:
    """To the last digit, for an angle below _SLIGHT."""
    square = angle * angle
    c = 1.0 + square * (square * (1.0 / 24.0) - 0.5)
    s = angle + angle * square * (square * (1.0 / 120.0) - 1.0 / 6.0)
    return c * turn[COS] - s * turn[SIN], s * turn[COS] + c * turn[SIN]


@inline
def project(problem: Problem, q_inout: Postures) -> Number:
    """The pose errors, after the steps of Newton's method that an idealised core needs."""
    chain = problem[2][0]
    turns, axes = scratch(JOINTS, 2, WIDTH), scratch(PLACES, 2, 3, WIDTH)
    error = moved = spread(math.inf)
    for step in range(_NEWTON_STEPS + 1):
        for joint in range(0 if where_less(moved, _SLIGHT) == ALL_LANES else JOINTS):
            _store_turn(turns[joint], turn_of(load(q_inout[joint], 0) + chain.offset[joint]))
        frame = second_frame(chain, _turn(turns, 0))
        for joint in range(1, JOINTS):
            _write(axes[joint, 0], frame[ORIGIN])
            _write(axes[joint, 1], frame[Z_AXIS])
            if joint < LAST_JOINT:
                frame = advance(chain, joint, frame, _turn(turns, joint))
        frame = turned(frame, _turn(turns, LAST_JOINT))
        target = core_target(problem, 0, load(q_inout[JOINTS], 0))
        error = pose_error(chain, frame, target)
        if where_less(error, REACHED) == ALL_LANES or step == _NEWTON_STEPS:
            break
        shift, rotation = motion_to(frame, target)
        _write_twists(problem, load(q_inout[JOINTS], 0), axes)
        force, torque = _wrench(axes, add(shift, cross(frame[ORIGIN], rotation)), rotation)
        moved = spread(0.0)
        for place in range(PLACES):
            change = dot(_read(axes[place, 0]), force) + dot(_read(axes[place, 1]), torque)
            store(q_inout[place], 0, load(q_inout[place], 0) + change)
            if place < JOINTS:
                _store_turn(turns[place], _turned_slightly(_turn(turns, place), change))
                moved = larger(moved, abs(change))
    return error


@inline
def _write_twists(problem: Problem, value: Number, axes_inout: Axes) -> None:
    """Replace each point by the velocity at the origin. A swept joint at a limit gets none."""
    linkage, core, chains, hinges, _ = problem
    _write(axes_inout[0, 0], (0.0, 0.0, 0.0))
    _write(axes_inout[0, 1], (0.0, 0.0, 1.0))
    for joint in range(1, JOINTS):
        _write(
            axes_inout[joint, 0], cross(_read(axes_inout[joint, 0]), _read(axes_inout[joint, 1]))
        )
    swept, free = core.joints[JOINTS], spread(1.0)
    if swept >= 0:
        free = if_less(
            0.0, smaller(value - linkage.lower[swept], linkage.upper[swept] - value), free, 0.0
        )
    axis = vector_at(hinges[0, BEFORE], Z_AXIS)
    if swept_slides(linkage, core):
        _write(axes_inout[JOINTS, 0], scaled(free / chains[0].metres, axis))
        _write(axes_inout[JOINTS, 1], (0.0, 0.0, 0.0))
    else:
        _write(
            axes_inout[JOINTS, 0], scaled(free, cross(vector_at(hinges[0, BEFORE], ORIGIN), axis))
        )
        _write(axes_inout[JOINTS, 1], scaled(free, axis))


@inline
def _products(twists: Axes, left: int, right: int) -> Frame:
    """A 3 x 3 block of J Jᵀ, as the axes of a frame."""
    zero = (spread(0.0), spread(0.0), spread(0.0))
    x = y = z = zero
    for place in range(PLACES):
        a, b = _read(twists[place, left]), _read(twists[place, right])
        x, y, z = add(x, scaled(b[0], a)), add(y, scaled(b[1], a)), add(z, scaled(b[2], a))
    return x, y, z, zero


@inline
def _inverse(symmetric: Frame) -> Frame:
    x, y, z, origin = symmetric
    shrink = 1.0 / dot(x, cross(y, z))
    return (
        scaled(shrink, cross(y, z)),
        scaled(shrink, cross(z, x)),
        scaled(shrink, cross(x, y)),
        origin,
    )


@inline
def _wrench(twists: Axes, shift: Vector, rotation: Vector) -> tuple[Vector, Vector]:
    """(J Jᵀ)⁻¹ times a twist, by Schur's complement. Jᵀ makes it the joints' least motion."""
    angular = _inverse(_products(twists, 1, 1))
    a, b, c, zero = _products(twists, 1, 0)
    mixed = (rotate(angular, a), rotate(angular, b), rotate(angular, c), zero)
    x, y, z, _ = _products(twists, 0, 0)
    x, y, z = (
        subtract(x, unrotate(mixed, a)),
        subtract(y, unrotate(mixed, b)),
        subtract(z, unrotate(mixed, c)),
    )
    force = rotate(_inverse((x, y, z, zero)), subtract(shift, unrotate(mixed, rotation)))
    return force, subtract(rotate(angular, rotation), rotate(mixed, force))
