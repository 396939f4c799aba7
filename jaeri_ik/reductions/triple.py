"""What the two closed forms share: three special axes at loop positions 3, 4 and 5.

Three meeting axes keep a point in place, three parallel ones a plane. Seen from joint 1, that
element is carried round by joint 0 on one side and by joint 2 on the other. Two of its measures
are blind to joint 1, which gives two equations, linear in the turns of joints 0 and 2.

A step near a double root magnifies rounding, so each passes on its drift, a bound on the error of
its angles. A later step may deny a solution only if it misses by more than that.

The solutions of the two equations lie side by side in lanes, and bit masks say which exist. The
slopes at the roots multiply to the Jacobian's determinant.
"""

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import (
    ALL_LANES,
    WIDTH,
    Number,
    if_less,
    load,
    scratch,
    sqrt,
    store,
    where_less,
)
from jaeri_ik.kinematics.chain import START, Chain
from jaeri_ik.kinematics.frames import (
    COS,
    ORIGIN,
    SIN,
    TINY,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Frame,
    Turn,
    Vector,
    add,
    blend,
    larger,
    read_frame,
    scaled,
    smaller,
    turn_between,
    unit_turn,
    unwind,
)
from jaeri_ik.kinematics.roots import (
    CHARTS,
    MAX_ROOTS,
    ROOT_FIELDS,
    chart_table,
    find_roots,
    sample_turns,
)
from jaeri_ik.reductions.loop import Candidates, Loop, offer_lanes

Circle = tuple[Vector, Vector, Vector]  # the vector U cos θ + V sin θ + C
Wave = Vector  # the number a cos θ + b sin θ + c
Side = tuple[Wave, Wave]
Outer = tuple[Turn, Turn, Turn]  # of joints 0, 1 and 2
# Joint 4's wave, the level that it must reach, the margin, and det J over the wave's slope.
Bend = tuple[Wave, Number, Number, Number]
LENIENT = 1e9  # as a margin: after an uncertain step, offer the nearest miss however far it is
_SHORT = 0.01  # of the other line's length, below which a line is the worse one to aim along
_LEVER = 4.0  # bounds the effect of an angle on a squared length, in an arm of unit size

# For each solution of the two equations: joint 0's turn, joint 2's turn, and their drift beside
# the equations' determinant.
Pairs = Floats  # (PAIR_FIELDS, 2, MAX_PAIRS)
MAX_PAIRS = 2 * WIDTH
_JOINT_0, _JOINT_2, _ABOUT, PAIR_FIELDS = range(4)
_DRIFT, _DETERMINANT = range(2)
# Which of its two roots each of two waves takes in each lane.
_OUTER_ROOTS, _INNER_ROOTS = np.array([1.0, 1.0, -1.0, -1.0]), np.array([1.0, -1.0, 1.0, -1.0])

_DEGREE = 2
_SAMPLES = 2 * _DEGREE + 1
_TURNS = sample_turns(_SAMPLES)
_TABLE = chart_table(_DEGREE, _SAMPLES)


@inline
def circle(link: Frame, v: Vector, sense: float) -> Circle:
    """The direction link · Rz(sense θ) · v."""
    return (
        blend(v[0], link[X_AXIS], v[1], link[Y_AXIS]),
        blend(-sense * v[1], link[X_AXIS], sense * v[0], link[Y_AXIS]),
        scaled(v[2], link[Z_AXIS]),
    )


@inline
def point_circle(link: Frame, point: Vector, sense: float) -> Circle:
    """`circle` for a point."""
    u, v, centre = circle(link, point, sense)
    return u, v, add(centre, link[ORIGIN])


@inline
def point_on(ring: Circle, turn: Turn) -> Vector:
    """The circle's vector at a turn."""
    return add(blend(turn[COS], ring[0], turn[SIN], ring[1]), ring[2])


@inline
def height(ring: Circle) -> Wave:
    """The z component of the circle's vector."""
    return ring[0][2], ring[1][2], ring[2][2]


@inline
def _value(wave: Wave, turn: Turn) -> Number:
    return wave[0] * turn[COS] + wave[1] * turn[SIN] + wave[2]


@inline
def _slope(wave: Wave, turn: Turn) -> Number:
    return wave[1] * turn[COS] - wave[0] * turn[SIN]


@inline
def _drift(noise: Number, slope: Number) -> Number:
    """How far noise may move a root with this slope, up to a radian."""
    return noise / (abs(slope) + noise)


@inline
def solve_wave(wave: Wave, level: Number, root: Number, margin: Number) -> tuple[Turn, int, int]:
    """Where a wave falls (`root` 1) or rises (-1) through `level`, or comes nearest to it.

    The bit masks are of the lanes that have this root, and of those where that is a close call.
    """
    a, b = wave[0] + TINY, wave[1]
    d = level - wave[2]
    radius = sqrt(a * a + b * b)
    gap = radius - abs(d)
    shrink = 1.0 / radius
    c = smaller(larger(d * shrink, -1.0), 1.0)
    s = root * sqrt((1.0 - c) * (1.0 + c))
    a, b = a * shrink, b * shrink
    exists = where_less(if_less(0.0, root, -margin, 0.0), gap)  # a near miss is one root
    return (a * c - b * s, b * c + a * s), exists, where_less(abs(gap), margin)


@inline
def _spread(side: Side) -> float:
    """Zero where a side's two waves are in proportion, so that it traces a line, not an ellipse."""
    return float(side[0][0] * side[1][1] - side[0][1] * side[1][0])


@inline
def _length(side: Side) -> float:
    return float(abs(side[0][0]) + abs(side[0][1]) + abs(side[1][0]) + abs(side[1][1]))


@inline
def _store_turn(rows_out: Floats, first: int, turn: Turn) -> None:
    store(rows_out[COS], first, turn[COS])
    store(rows_out[SIN], first, turn[SIN])


@inline
def _load_turn(rows: Floats, first: int) -> Turn:
    return load(rows[COS], first), load(rows[SIN], first)


@inline
def solve_pair(chain: Chain, first: Side, second: Side, pairs_out: Pairs) -> tuple[int, bool]:
    """Write the turns at which two sides agree; a bit mask of them, and whether it is uncertain."""
    flat = 1e-15 + 4.0 * chain.defect
    one, two = abs(_spread(first)), abs(_spread(second))
    is_line = min(one, two) < flat
    if max(one, two) < flat:  # rounding must not choose, or the roots would change lanes at random
        swap = _length(first) < _SHORT * _length(second)
    else:
        swap = two < one if is_line else two > one
    inner, outer = (second, first) if swap else (first, second)
    slot = _JOINT_2 if swap else _JOINT_0
    if is_line:
        present, uncertain = _meet_line(inner, outer, slot, flat, chain.margin, pairs_out)
    else:
        present, uncertain = _meet_ellipse(inner, outer, slot, 10.0 * flat, pairs_out)
    for at in range(0, MAX_PAIRS, WIDTH):
        if present >> at:
            a, b = _load_turn(pairs_out[_JOINT_0], at), _load_turn(pairs_out[_JOINT_2], at)
            product = _slope(first[0], a) * _slope(second[1], b)
            crossed = _slope(first[1], a) * _slope(second[0], b)
            store(pairs_out[_ABOUT, _DETERMINANT], at, product - crossed)
    return present, uncertain


@inline
def _meet_line(
    line: Side, other: Side, slot: int, noise: float, margin: float, pairs_out: Pairs
) -> tuple[int, bool]:
    """One side traces a line: across it only the other side moves, so two quadratics do."""
    x, y = (line[0][0], line[1][0]), (line[0][1], line[1][1])
    way = x if x[0] * x[0] + x[1] * x[1] > y[0] * y[0] + y[1] * y[1] else y
    forward = -1.0 if (way[0] if abs(way[0]) > abs(way[1]) else way[1]) < 0.0 else 1.0
    c, s = unit_turn(forward * way[0], forward * way[1])  # the same for every target
    across = blend(-s, other[0], c, other[1])
    noise += _drift(noise, c * way[0] + s * way[1])  # a short line aims badly
    level = c * line[1][2] - s * line[0][2]
    outer, present, doubted = solve_wave(across, level, load(_OUTER_ROOTS, 0), margin + noise)
    if not present:
        return 0, doubted != 0
    drift = _drift(noise, _slope(across, outer))
    along, other_along = blend(c, line[0], s, line[1]), blend(c, other[0], s, other[1])
    allowed = drift + (LENIENT if doubted else margin + noise)
    inner, exists, close = solve_wave(
        along, _value(other_along, outer), load(_INNER_ROOTS, 0), allowed
    )
    store(pairs_out[_ABOUT, _DRIFT], 0, drift + _drift(noise + drift, _slope(along, inner)))
    _store_turn(pairs_out[slot], 0, inner)
    _store_turn(pairs_out[1 - slot], 0, outer)
    return present & exists, (doubted | present & close) != 0


@kernel
def _meet_ellipse(
    ellipse: Side, other: Side, slot: int, noise: float, pairs_out: Pairs
) -> tuple[int, bool]:
    """Solve for one side's cosine and sine; that their squares sum to one is a quartic."""
    first = (other[0][0], other[0][1], other[0][2] - ellipse[0][2])
    second = (other[1][0], other[1][1], other[1][2] - ellipse[1][2])
    shrink = 1.0 / _spread(ellipse)
    cosine = blend(shrink * ellipse[1][1], first, -shrink * ellipse[0][1], second)
    sine = blend(-shrink * ellipse[1][0], first, shrink * ellipse[0][0], second)
    samples = scratch(_SAMPLES)
    roots = scratch(ROOT_FIELDS, MAX_ROOTS)
    largest = 1.0
    for k in range(_SAMPLES):
        turn = (_TURNS[COS, k], _TURNS[SIN, k])
        samples[k] = _value(cosine, turn) ** 2 + _value(sine, turn) ** 2 - 1.0
        largest = max(largest, samples[k])
    noise *= sqrt(largest) * abs(shrink)
    count, uncertain = find_roots(_TABLE, samples, noise, CHARTS, roots)
    count = min(count, MAX_PAIRS)
    for at in range(0, count, WIDTH):
        turns = _load_turn(roots, at)
        c, s = _value(cosine, turns), _value(sine, turns)
        _store_turn(pairs_out[slot], at, unit_turn(c, s))
        _store_turn(pairs_out[1 - slot], at, turns)
        dc, ds = _slope(cosine, turns), _slope(sine, turns)
        drift = (1.0 + abs(dc) + abs(ds)) * _drift(noise, c * dc + s * ds)
        store(pairs_out[_ABOUT, _DRIFT], at, drift)
    return (1 << count) - 1, uncertain


@inline
def outer_turns(
    pairs: Pairs, at: int, near: Circle, far: Circle, margin: float, uncertain: bool
) -> tuple[Outer, Number]:
    """Joints 0, 1 and 2 for four of `solve_pair`'s columns, and the margin for the next step."""
    first, third = _load_turn(pairs[_JOINT_0], at), _load_turn(pairs[_JOINT_2], at)
    seen = point_on(near, first)
    drift = load(pairs[_ABOUT, _DRIFT], at)
    drift += _drift(drift, abs(seen[0]) + abs(seen[1]))
    allowed = _LEVER * drift + (LENIENT if uncertain else margin)
    off_axis = seen[0] * seen[0] + seen[1] * seen[1]  # too near the axis, it fixes no turn about it
    allowed = if_less(off_axis, margin, LENIENT, allowed)
    return (first, turn_between(point_on(far, third), seen), third), allowed


@inline
def outer_determinant(chain: Chain, pairs: Pairs, at: int) -> Number:
    """The pairs' factor of det J. To start the loop one joint later changes its sign."""
    sign = 1.0 if chain.routes[0, START] & 1 else -1.0
    return sign * load(pairs[_ABOUT, _DETERMINANT], at)


@inline
def unwind_outer(loop_links: Loop, outer: Outer, v: Vector) -> Vector:
    """A direction at the start of the loop, seen from joint 3."""
    second = unwind(outer[0], read_frame(loop_links[0]), v)
    third = unwind(outer[1], read_frame(loop_links[1]), second)
    return unwind(outer[2], read_frame(loop_links[2]), third)


@inline
def offer_triples(
    loop_links: Loop,
    outer: Outer,
    bend: Bend,
    ring: Circle,
    aim: Vector,
    x_axis: Vector,
    paired: int,
    at: int,
    candidates_out: Candidates,
    determinants_out: Floats,
) -> tuple[int, bool]:
    """Write both roots of joint 4 for four pairs; a bit mask of them, and if it is a close call.

    Joint 4 carries a vector round `ring`, joint 3 turns it to `aim`, and joint 5 lines up the
    x axis. The second roots are in the four columns after the first.
    """
    wave, level, margin, factor = bend
    paired = paired >> at & ALL_LANES
    present = doubted = 0
    for side in range(2):
        middle, exists, doubted = solve_wave(wave, level, 1.0 - 2.0 * side, margin)
        fourth = turn_between(point_on(ring, middle), aim)
        x = unwind(fourth, read_frame(loop_links[3]), x_axis)
        x = unwind(middle, read_frame(loop_links[4]), x)
        turns = (outer[0], outer[1], outer[2], fourth, middle, unit_turn(x[0], x[1]))
        first = 2 * at + side * WIDTH
        offer_lanes(candidates_out, first, turns)
        store(determinants_out, first, factor * _slope(wave, middle))
        present |= (paired & exists) << first
    return present, (paired & doubted) != 0
