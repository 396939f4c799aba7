"""The self-motions that have a closed form: two axes in line, and a four-bar.

Two joints whose axes are one line trade angle. Four whose axes a, b, c and d are parallel, or meet
in a point, are a planar or a spherical four-bar. Its diagonal from a to c closes two triangles,
one with its corner at b and one at d. So the diagonal's length gives all four angles. It swings
between its bounds as the square of the sine of a *phase*, in which the motion is smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, if_less, load, scratch, spread, sqrt, store
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import (
    IDENTITY,
    TAU,
    Frame,
    Turn,
    Vector,
    add,
    angle_of,
    blend,
    cross,
    dot,
    invert,
    larger,
    place,
    rotate,
    scaled,
    subtract,
    turn_of,
    unit_turn,
    vector_at,
    wrapped,
)
from jaeri_ik.kinematics.polish import TOLERANCE, wrap
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.solver.exact.nearest_member import (
    AFTER,
    BEFORE,
    FOURTH,
    MIDDLE,
    SIXTH,
    Lanes,
    best_on_arc,
    costs,
    least_cost,
)

Joints = tuple[int, int, int, int]  # a, b, c and d; for two axes in line, a, a, d and d
Line = tuple[Vector, Vector]  # an axis: its direction, and a point on it
# A triangle's rows are vectors. As its corner's joint turns, the diagonal runs on a circle
# U cos + V sin + C. _FROM_A and _FROM_C begin that circle, as seen from either end. _AXIS is a for
# the first triangle, and c for the second. _SPAN has the bounds of the diagonal's square, and the
# turn to the _WIDEST. _ROOM has how much of those bounds the four-bar leaves unused, and its _PLAY.
Triangles = Floats  # (2, TRIANGLE_ROWS, 3)
_FROM_A, _FROM_C, _AXIS, _SPAN, _ROOM, TRIANGLE_ROWS = 0, 3, 6, 7, 8, 9
_SHORTEST, _LONGEST, _WIDEST, _PLAY = 0, 1, 2, 2
_STRIDE = 0.3  # the most radians that a joint, or the phase, moves between stations
_MOST_STATIONS = 192
_TRAIL = 1 + WIDTH  # the last station, and the next ones
_FIRST_ROUNDS = 4  # of `best_on_arc`. A shorter arc fits the curve better, and is worth more
_DEPTH, _WRIST_DEPTH = 16, 23  # rounds in all, to 1e-8 rad; joint 4 is to keep the seed's digits
_MOST_ARCS = 24
_AHEAD, _AROUND = np.arange(1.0, WIDTH + 1), np.array([-1.0, 0.0, 1.0, 0.0])


class Motion(NamedTuple):
    """A self-motion through the posture `q`, or as near to it as the target allows."""

    q: Posture
    joints: Joints
    trade: float  # in line: the turn of d for each radian of a. For a four-bar, 0
    triangles: Triangles


@inline
def _put(rows_out: Floats, k: int, v: Vector) -> None:
    rows_out[k, 0], rows_out[k, 1], rows_out[k, 2] = v


@inline
def _circle(axis: Line, sense: float, point: Vector, eye: Vector) -> tuple[Vector, Vector, Vector]:
    """Of `point` about `axis`, seen from `eye`."""
    direction, origin = axis
    arm = subtract(point, origin)
    radius = blend(1.0, arm, -dot(arm, direction), direction)
    return radius, scaled(sense, cross(direction, arm)), subtract(subtract(point, radius), eye)


@kernel
def _set_triangle(
    corner: Line, sense: float, a: Vector, c: Vector, gap: Frame, triangle_out: Floats
) -> None:
    """`gap` takes the corner and c to where they must be, seen from a."""
    moved = (rotate(gap, corner[0]), place(gap, corner[1]))
    u, v, centre = from_a = _circle(moved, sense, place(gap, c), place(gap, a))
    along, across = dot(u, centre), dot(v, centre)
    cos, sin = widest = unit_turn(along, across)
    mean, swing = dot(u, u) + dot(centre, centre), 2.0 * (along * cos + across * sin)
    _put(triangle_out, _SPAN, (mean - swing, mean + swing, angle_of(widest)))
    for first, (u, v, centre) in ((_FROM_A, from_a), (_FROM_C, _circle(corner, -sense, a, c))):
        _put(triangle_out, first, blend(cos, u, sin, v))
        _put(triangle_out, first + 1, blend(cos, v, -sin, u))
        _put(triangle_out, first + 2, centre)


@inline
def set_four_bar(a: Line, b: Line, c: Line, d: Line, gap: Frame, triangles_out: Triangles) -> None:
    """The four-bar whose turns make up `gap`, the motion from the flange to its target.

    Where the axes meet, their points must not be that one.
    """
    _set_triangle(b, 1.0, a[1], c[1], IDENTITY, triangles_out[0])
    _set_triangle(d, -1.0, place(invert(gap), a[1]), c[1], gap, triangles_out[1])
    _put(triangles_out[0], _AXIS, a[0])
    _put(triangles_out[1], _AXIS, c[0])
    spans = triangles_out[:, _SPAN]
    shortest = max(spans[0, _SHORTEST], spans[1, _SHORTEST])
    longest = min(spans[0, _LONGEST], spans[1, _LONGEST])
    for k in range(2):
        room = (shortest - spans[k, _SHORTEST], spans[k, _LONGEST] - longest, longest - shortest)
        _put(triangles_out[k], _ROOM, room)


@inline
def least_swing(triangles: Triangles) -> float:
    """Zero if two neighbouring axes are in line, so that a triangle is rigid."""
    one, two = triangles[0, _SPAN], triangles[1, _SPAN]
    return float(min(one[_LONGEST] - one[_SHORTEST], two[_LONGEST] - two[_SHORTEST]))


@inline
def play(triangles: Triangles) -> float:
    """The range of the diagonal's square. It is negative if the four-bar cannot be closed."""
    return float(triangles[0, _ROOM, _PLAY])


@inline
def _flat(triangle: Floats) -> tuple[bool, bool]:
    """Whether a triangle lies flat when the diagonal is shortest, and when it is longest."""
    return triangle[_ROOM, _SHORTEST] < TOLERANCE, triangle[_ROOM, _LONGEST] < TOLERANCE


@inline
def circuits(motion: Motion) -> int:
    """Two if each triangle lies flat twice or never, and so returns after half a turn of phase."""
    if motion.trade:
        return 1
    one, two = _flat(motion.triangles[0]), _flat(motion.triangles[1])
    return 2 if one[0] == one[1] and two[0] == two[1] else 1


@inline
def circuits_cross(motion: Motion) -> bool:
    """Whether two circuits are one continuum, as those of a parallelogram are."""
    return _flat(motion.triangles[0])[0] and _flat(motion.triangles[1])[0]


@inline
def _corner(triangle: Floats, phase: Turn, side: float) -> Turn:
    """The turn of a triangle's corner from its widest. It changes sides where it lies flat."""
    c, s = phase
    short, long = _flat(triangle)
    width = max(triangle[_ROOM, _PLAY], 0.0)
    above = triangle[_ROOM, _SHORTEST] + width * s * s
    below = triangle[_ROOM, _LONGEST] + width * c * c
    sign = side * (s if short else spread(1.0)) * (c if long else spread(1.0))
    shrink = 1.0 / (above + below)
    sine = 2.0 * shrink * sqrt(above * below)
    return (above - below) * shrink, if_less(sign, 0.0, -sine, sine)


@inline
def _diagonal(triangle: Floats, first: int, turn: Turn) -> Vector:
    u, v = vector_at(triangle, first), vector_at(triangle, first + 1)
    return add(blend(turn[0], u, turn[1], v), vector_at(triangle, first + 2))


@inline
def _is_kite(triangles: Triangles) -> bool:
    """Whether a and c come into line, where a further motion branches off that has no phase."""
    one = triangles[0]
    for end, cosine in ((_SHORTEST, -1.0), (_LONGEST, 1.0)):
        across = cross(vector_at(one, _AXIS), _diagonal(one, _FROM_A, (cosine, 0.0)))
        if one[_ROOM, end] < TOLERANCE and dot(across, across) < TOLERANCE:
            return True
    return False


@inline
def _angle_about(axis: Vector, start: Vector, end: Vector) -> Number:
    cosine = dot(start, end) - dot(start, axis) * dot(end, axis)
    return angle_of((cosine, dot(axis, cross(start, end))))


@kernel
def _members(motion: Motion, circuit: int, phases: Floats, q_out: Lanes) -> None:
    """The postures at four phases."""
    q, (a, b, c, d), trade, triangles = motion
    phase = load(phases, 0)
    for joint in range(JOINTS):
        store(q_out[joint], 0, q[joint])
    if trade:
        store(q_out[a], 0, q[a] + phase)
        store(q_out[d], 0, q[d] + trade * phase)
        return
    one, two, turn, side = triangles[0], triangles[1], turn_of(phase), 1.0 - 2.0 * circuit
    # The second circuit has one triangle mirrored: that which never lies flat, if there is one.
    at_b = _corner(one, turn, 1.0 if _flat(one)[0] else side)
    at_d = _corner(two, turn, side if _flat(one)[0] else 1.0)
    at_a = _angle_about(
        vector_at(one, _AXIS), _diagonal(one, _FROM_A, at_b), _diagonal(two, _FROM_A, at_d)
    )
    at_c = _angle_about(
        vector_at(two, _AXIS), _diagonal(two, _FROM_C, at_d), _diagonal(one, _FROM_C, at_b)
    )
    store(q_out[a], 0, q[a] + at_a)
    store(q_out[b], 0, q[b] + one[_SPAN, _WIDEST] + angle_of(at_b))
    store(q_out[c], 0, q[c] + at_c)
    store(q_out[d], 0, q[d] + two[_SPAN, _WIDEST] + angle_of(at_d))


@kernel
def member_at(motion: Motion, circuit: int, phase: float, q_out: Posture) -> None:
    """The posture at one phase."""
    phases, q = scratch(WIDTH), scratch(JOINTS, WIDTH)
    store(phases, 0, phase)
    _members(motion, circuit, phases, q)
    for joint in range(JOINTS):
        q_out[joint] = q[joint, 0]


@inline
def _is_wrist(motion: Motion) -> bool:
    return motion.joints[1] == FOURTH and motion.joints[2] == SIXTH and motion.trade != 0.0


@inline
def _walk(
    chain: Chain,
    motion: Motion,
    circuit: int,
    seed: Posture,
    limit_mode: int,
    phases_out: Floats,
    costs_out: Floats,
) -> int:
    """Write stations around a circuit, and a little further; their count, or 0 if a joint leaps."""
    q, trail, moves = scratch(JOINTS, WIDTH), scratch(JOINTS, _TRAIL), scratch(WIDTH)
    period = TAU / circuits(motion)
    count, phase, step = 0, 0.0, _STRIDE / 3.0
    for _ in range(_MOST_STATIONS // WIDTH):
        store(phases_out, count, phase + step * load(_AHEAD, 0))
        _members(motion, circuit, phases_out[count:], q)
        largest = spread(step)
        for joint in range(JOINTS):
            if count == 0:
                trail[joint, 0] = q[joint, 0]
            store(trail[joint], 1, load(q[joint], 0))
            largest = larger(largest, abs(wrapped(load(q[joint], 0) - load(trail[joint], 0))))
        store(moves, 0, largest)
        move = max(moves[0], moves[1], moves[2], moves[3])
        if move <= _STRIDE:
            store(costs_out, count, costs(chain, q, seed, limit_mode, _is_wrist(motion), 0))
            for joint in range(JOINTS):
                trail[joint, 0] = q[joint, WIDTH - 1]
            count, phase = count + WIDTH, phase + WIDTH * step
            if phase - step > period + phases_out[1]:
                return count
        if not 0.6 * _STRIDE < move <= _STRIDE:
            step *= min(2.0, 0.8 * _STRIDE / move)
    return 0


@kernel
def _descend(
    chain: Chain,
    motion: Motion,
    circuit: int,
    phase: float,
    step: float,
    best: tuple[float, float],
    seed: Posture,
    limit_mode: int,
) -> tuple[float, float]:
    """The least cost within about `step` of `phase`, and its phase; or `best`, if that is less."""
    phases, arc, values = scratch(WIDTH), scratch(JOINTS, WIDTH), scratch(WIDTH)
    wrist, depth = _is_wrist(motion), 0
    deepest = _WRIST_DEPTH if wrist else _DEPTH
    for _ in range(_MOST_ARCS):
        reach = step / 3**depth
        store(phases, 0, phase + reach * load(_AROUND, 0))
        _members(motion, circuit, phases, arc)
        store(values, 0, costs(chain, arc, seed, limit_mode, wrist, 0))
        if values[MIDDLE] < best[0]:
            best = (values[MIDDLE], phase)
        move = 0.0
        for joint in range(JOINTS):
            for end in (BEFORE, AFTER):
                move = max(move, abs(wrap(arc[joint, end] - arc[joint, MIDDLE])))
        if depth == deepest or least_cost(values[MIDDLE], 3.0 * move if depth else move) > best[0]:
            break
        rounds = min(depth + _FIRST_ROUNDS, deepest + 1 - depth)
        place = best_on_arc(chain, arc, values[MIDDLE], rounds, seed, limit_mode, wrist)
        phase += place * reach
        is_beyond = abs(place) > 1.0 - 2.0 / 3**rounds
        depth = max(depth - 2, 0) if is_beyond else depth + rounds - 1
    return best


@kernel
def best_member(
    chain: Chain, motion: Motion, circuit: int, seed: Posture, limit_mode: int, q_out: Posture
) -> float:
    """Write the member of a circuit that costs least; return that cost, or infinity on failure."""
    if not motion.trade and _is_kite(motion.triangles):
        return math.inf
    phases, values = scratch(_MOST_STATIONS), scratch(_MOST_STATIONS)
    count = _walk(chain, motion, circuit, seed, limit_mode, phases, values)
    best = (math.inf, 0.0)
    for k in range(count):
        if values[k] < best[0]:
            best = (values[k], phases[k])
    for k in range(1, count - 1):
        # An arc within the limits may be shorter than a stride, so every dip is looked into.
        is_dip = values[k - 1] >= values[k] < values[k + 1]
        if is_dip and least_cost(values[k], _STRIDE) < best[0]:
            step = max(phases[k] - phases[k - 1], phases[k + 1] - phases[k])
            best = _descend(chain, motion, circuit, phases[k], step, best, seed, limit_mode)
    member_at(motion, circuit, best[1], q_out)
    return best[0]
