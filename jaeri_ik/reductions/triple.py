"""What the two closed forms share: three special axes at loop positions 3, 4 and 5.

Three meeting axes keep a point in place, three parallel ones a plane. Seen from joint 1, that
element is carried round by joint 0 on one side and by joint 2 on the other. Two of its measures
are blind to joint 1, which gives two equations, linear in the turns of joints 0 and 2.

A step near a double root magnifies rounding, so each passes on its drift, a bound on the error of
its angles. A later step may deny a solution only if it misses by more than that.
"""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import (
    TINY,
    Frame,
    Turn,
    Vector,
    add,
    blend,
    read_frame,
    scaled,
    turn_between,
    unit_turn,
    unwind,
)
from jaeri_ik.kinematics.roots import MAX_ROOTS, chart_table, find_roots, sample_turns
from jaeri_ik.reductions.loop import offer

Circle = tuple[Vector, Vector, Vector]  # the vector U cos θ + V sin θ + C
Wave = Vector  # the number a cos θ + b sin θ + c
Side = tuple[Wave, Wave]
LENIENT = 1e9  # as a margin: after a doubtful step, offer the nearest miss however far it is
_LEVER = 4.0  # bounds the effect of an angle on a squared length, in an arm of unit size

_TURNS, _TABLE = sample_turns(5), chart_table(2, 5)


@inline
def circle(link: Frame, v: Vector, sense: float) -> Circle:
    """The direction link · Rz(sense θ) · v."""
    return (
        blend(v[0], link[0], v[1], link[1]),
        blend(-sense * v[1], link[0], sense * v[0], link[1]),
        scaled(v[2], link[2]),
    )


@inline
def point_circle(link: Frame, point: Vector, sense: float) -> Circle:
    """`circle` for a point."""
    u, v, centre = circle(link, point, sense)
    return u, v, add(centre, link[3])


@inline
def point_on(ring: Circle, turn: Turn) -> Vector:
    """The circle's vector at a turn."""
    return add(blend(turn[0], ring[0], turn[1], ring[1]), ring[2])


@inline
def height(ring: Circle) -> Wave:
    """The z component of the circle's vector."""
    return ring[0][2], ring[1][2], ring[2][2]


@inline
def on_axis(v: Vector, margin: float) -> bool:
    """Whether `v` is too near the z axis to fix a turn about it."""
    return bool(v[0] * v[0] + v[1] * v[1] < margin)


@inline
def _value(wave: Wave, turn: Turn) -> float:
    return float(wave[0] * turn[0] + wave[1] * turn[1] + wave[2])


@inline
def _slope(wave: Wave, turn: Turn) -> float:
    return float(wave[1] * turn[0] - wave[0] * turn[1])


@inline
def _drift(noise: float, slope: float) -> float:
    """How far noise may move a root with this slope, up to a radian."""
    return float(noise / (abs(slope) + noise))


@inline
def solve_wave(wave: Wave, level: float, margin: float) -> tuple[int, tuple[Turn, Turn], bool]:
    """Where a wave reaches `level`: the count, the turns, and whether it is a close call."""
    a, b, d = wave[0] + TINY, wave[1], level - wave[2]
    radius = sqrt(a * a + b * b)
    gap = radius - abs(d)
    shrink = 1.0 / radius
    c = min(1.0, max(-1.0, d * shrink))
    s = sqrt((1.0 - c) * (1.0 + c))
    a, b = a * shrink, b * shrink
    turns = ((a * c - b * s, b * c + a * s), (a * c + b * s, b * c - a * s))
    return 2 if gap > 0.0 else 1 if gap > -margin else 0, turns, abs(gap) < margin


@inline
def _spread(side: Side) -> float:
    """Zero where a side's two waves are in proportion, so that it traces a line, not an ellipse."""
    return float(side[0][0] * side[1][1] - side[0][1] * side[1][0])


@kernel
def solve_pair(chain: Chain, first: Side, second: Side, pairs: Floats) -> tuple[int, bool]:
    """Put the turns at which two sides agree in `pairs`; return their count, and any doubt.

    A row of `pairs`, (8, 3, 2), holds joint 0's turn, joint 2's turn and their drift.
    """
    flat = 1e-15 + 4.0 * chain.defect
    one, two = abs(_spread(first)), abs(_spread(second))
    if min(one, two) < flat:
        swap = two < one
        inner, outer = (second, first) if swap else (first, second)
        return _meet_line(inner, outer, int(swap), flat, chain.margin, pairs)
    swap = two > one
    inner, outer = (second, first) if swap else (first, second)
    return _meet_ellipse(inner, outer, int(swap), 10.0 * flat, pairs)


@inline
def _meet_line(
    line: Side, other: Side, slot: int, noise: float, margin: float, pairs: Floats
) -> tuple[int, bool]:
    """One side traces a line: across it only the other side moves, so two quadratics do."""
    column = 0 if line[0][0] ** 2 + line[1][0] ** 2 > line[0][1] ** 2 + line[1][1] ** 2 else 1
    c, s = unit_turn(line[0][column], line[1][column])
    across = blend(-s, other[0], c, other[1])
    noise += _drift(noise, c * line[0][column] + s * line[1][column])  # a short line aims badly
    level = c * line[1][2] - s * line[0][2]
    outer_count, outer, doubt = solve_wave(across, level, margin + noise)
    drift = _drift(noise, _slope(across, outer[0]))
    along, other_along = blend(c, line[0], s, line[1]), blend(c, other[0], s, other[1])
    margin = LENIENT if doubt else margin + noise + drift
    count = 0
    for i in range(outer_count):
        inner_count, inner, unsure = solve_wave(along, _value(other_along, outer[i]), margin)
        doubt = doubt or unsure
        pair_drift = drift + _drift(noise + drift, _slope(along, inner[0]))
        for j in range(inner_count):
            pairs[count, 2, 0] = pair_drift
            pairs[count, slot, 0], pairs[count, slot, 1] = inner[j]
            pairs[count, 1 - slot, 0], pairs[count, 1 - slot, 1] = outer[i]
            count += 1
    return count, doubt


@inline
def _meet_ellipse(
    ellipse: Side, other: Side, slot: int, noise: float, pairs: Floats
) -> tuple[int, bool]:
    """Solve for one side's cosine and sine; that their squares sum to one is a quartic."""
    first = (other[0][0], other[0][1], other[0][2] - ellipse[0][2])
    second = (other[1][0], other[1][1], other[1][2] - ellipse[1][2])
    shrink = 1.0 / _spread(ellipse)
    cosine = blend(shrink * ellipse[1][1], first, -shrink * ellipse[0][1], second)
    sine = blend(-shrink * ellipse[1][0], first, shrink * ellipse[0][0], second)
    samples, roots = scratch(5), scratch(3, MAX_ROOTS)
    largest = 1.0
    for k in range(5):
        turn = (_TURNS[0, k], _TURNS[1, k])
        samples[k] = _value(cosine, turn) ** 2 + _value(sine, turn) ** 2 - 1.0
        largest = max(largest, samples[k])
    noise *= sqrt(largest) * abs(shrink)
    count, doubt = find_roots(_TABLE, samples, noise, 4, roots)
    count = min(count, 8)
    for k in range(count):
        turn = (roots[0, k], roots[1, k])
        c, s = _value(cosine, turn), _value(sine, turn)
        pairs[k, slot, 0], pairs[k, slot, 1] = unit_turn(c, s)
        pairs[k, 1 - slot, 0], pairs[k, 1 - slot, 1] = turn
        dc, ds = _slope(cosine, turn), _slope(sine, turn)
        pairs[k, 2, 0] = (1.0 + abs(dc) + abs(ds)) * _drift(noise, c * dc + s * ds)
    return count, doubt


@inline
def outer_turns(
    pairs: Floats, index: int, near: Circle, far: Circle, margin: float, doubt: bool
) -> tuple[tuple[Turn, Turn, Turn], float]:
    """Joints 0, 1 and 2 for one of `solve_pair`'s rows, and the margin for the next step."""
    first, third = (
        (pairs[index, 0, 0], pairs[index, 0, 1]),
        (pairs[index, 1, 0], pairs[index, 1, 1]),
    )
    seen = point_on(near, first)
    drift = pairs[index, 2, 0] + _drift(pairs[index, 2, 0], abs(seen[0]) + abs(seen[1]))
    margin = LENIENT if doubt or on_axis(seen, margin) else margin + _LEVER * drift
    return (first, turn_between(point_on(far, third), seen), third), margin


@inline
def unwind_outer(loop: Floats, outer: tuple[Turn, Turn, Turn], v: Vector) -> Vector:
    """A direction at the start of the loop, seen from joint 3."""
    for position in range(3):
        v = unwind(outer[position], read_frame(loop[position]), v)
    return v


@inline
def offer_triple(
    loop: Floats,
    outer: tuple[Turn, Turn, Turn],
    middle: Turn,
    carried: Vector,
    aim: Vector,
    x_axis: Vector,
    found: Floats,
    count: int,
) -> int:
    """Given joint 4, joint 3 turns `carried` to `aim`, and joint 5 lines up the x axis."""
    fourth = turn_between(carried, aim)
    x = unwind(middle, read_frame(loop[4]), unwind(fourth, read_frame(loop[3]), x_axis))
    return offer(
        found, count, (outer[0], outer[1], outer[2], fourth, middle, unit_turn(x[0], x[1]))
    )
