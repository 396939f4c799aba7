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
    read_frame,
    scaled,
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
from jaeri_ik.reductions.loop import Candidates, Loop, offer

Circle = tuple[Vector, Vector, Vector]  # the vector U cos θ + V sin θ + C
Wave = Vector  # the number a cos θ + b sin θ + c
Side = tuple[Wave, Wave]
LENIENT = 1e9  # as a margin: after an uncertain step, offer the nearest miss however far it is
_LEVER = 4.0  # bounds the effect of an angle on a squared length, in an arm of unit size

# For each solution of the two equations: joint 0's turn, joint 2's turn, and (their drift, unused).
Pairs = Floats  # (MAX_PAIRS, PAIR_FIELDS, 2)
MAX_PAIRS = 8
_JOINT_0, _JOINT_2, _DRIFT, PAIR_FIELDS = range(4)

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
def on_axis(v: Vector, margin: float) -> bool:
    """Whether `v` is too near the z axis to fix a turn about it."""
    return bool(v[0] * v[0] + v[1] * v[1] < margin)


@inline
def _value(wave: Wave, turn: Turn) -> float:
    return float(wave[0] * turn[COS] + wave[1] * turn[SIN] + wave[2])


@inline
def _slope(wave: Wave, turn: Turn) -> float:
    return float(wave[1] * turn[COS] - wave[0] * turn[SIN])


@inline
def _drift(noise: float, slope: float) -> float:
    """How far noise may move a root with this slope, up to a radian."""
    return float(noise / (abs(slope) + noise))


@inline
def solve_wave(wave: Wave, level: float, margin: float) -> tuple[int, tuple[Turn, Turn], bool]:
    """Where a wave reaches `level`: the count, the turns, and whether it is a close call."""
    a, b = wave[0] + TINY, wave[1]
    d = level - wave[2]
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
def solve_pair(chain: Chain, first: Side, second: Side, pairs_out: Pairs) -> tuple[int, bool]:
    """Write the turns at which two sides agree; their count, and whether it is uncertain."""
    flat = 1e-15 + 4.0 * chain.defect
    one, two = abs(_spread(first)), abs(_spread(second))
    if min(one, two) < flat:
        swap = two < one
        inner, outer = (second, first) if swap else (first, second)
        return _meet_line(
            inner, outer, _JOINT_2 if swap else _JOINT_0, flat, chain.margin, pairs_out
        )
    swap = two > one
    inner, outer = (second, first) if swap else (first, second)
    return _meet_ellipse(inner, outer, _JOINT_2 if swap else _JOINT_0, 10.0 * flat, pairs_out)


@inline
def _meet_line(
    line: Side, other: Side, slot: int, noise: float, margin: float, pairs_out: Pairs
) -> tuple[int, bool]:
    """One side traces a line: across it only the other side moves, so two quadratics do."""
    column = 0 if line[0][0] ** 2 + line[1][0] ** 2 > line[0][1] ** 2 + line[1][1] ** 2 else 1
    c, s = unit_turn(line[0][column], line[1][column])
    across = blend(-s, other[0], c, other[1])
    noise += _drift(noise, c * line[0][column] + s * line[1][column])  # a short line aims badly
    level = c * line[1][2] - s * line[0][2]
    outer_count, outer, uncertain = solve_wave(across, level, margin + noise)
    drift = _drift(noise, _slope(across, outer[0]))
    along, other_along = blend(c, line[0], s, line[1]), blend(c, other[0], s, other[1])
    margin = LENIENT if uncertain else margin + noise + drift
    count = 0
    for i in range(outer_count):
        inner_count, inner, close_call = solve_wave(along, _value(other_along, outer[i]), margin)
        uncertain = uncertain or close_call
        pair_drift = drift + _drift(noise + drift, _slope(along, inner[0]))
        for j in range(inner_count):
            pairs_out[count, _DRIFT, 0] = pair_drift
            pairs_out[count, slot, COS], pairs_out[count, slot, SIN] = inner[j]
            pairs_out[count, 1 - slot, COS], pairs_out[count, 1 - slot, SIN] = outer[i]
            count += 1
    return count, uncertain


@inline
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
    for k in range(count):
        turn = (roots[COS, k], roots[SIN, k])
        c, s = _value(cosine, turn), _value(sine, turn)
        pairs_out[k, slot, COS], pairs_out[k, slot, SIN] = unit_turn(c, s)
        pairs_out[k, 1 - slot, COS], pairs_out[k, 1 - slot, SIN] = turn
        dc, ds = _slope(cosine, turn), _slope(sine, turn)
        pairs_out[k, _DRIFT, 0] = (1.0 + abs(dc) + abs(ds)) * _drift(noise, c * dc + s * ds)
    return count, uncertain


@inline
def outer_turns(
    pairs: Pairs, index: int, near: Circle, far: Circle, margin: float, uncertain: bool
) -> tuple[tuple[Turn, Turn, Turn], float]:
    """Joints 0, 1 and 2 for one of `solve_pair`'s rows, and the margin for the next step."""
    first = (pairs[index, _JOINT_0, COS], pairs[index, _JOINT_0, SIN])
    third = (pairs[index, _JOINT_2, COS], pairs[index, _JOINT_2, SIN])
    seen = point_on(near, first)
    drift = pairs[index, _DRIFT, 0] + _drift(pairs[index, _DRIFT, 0], abs(seen[0]) + abs(seen[1]))
    margin = LENIENT if uncertain or on_axis(seen, margin) else margin + _LEVER * drift
    return (first, turn_between(point_on(far, third), seen), third), margin


@inline
def unwind_outer(loop_links: Loop, outer: tuple[Turn, Turn, Turn], v: Vector) -> Vector:
    """A direction at the start of the loop, seen from joint 3."""
    for position in range(3):
        v = unwind(outer[position], read_frame(loop_links[position]), v)
    return v


@inline
def offer_triple(
    loop_links: Loop,
    outer: tuple[Turn, Turn, Turn],
    middle: Turn,
    carried: Vector,
    aim: Vector,
    x_axis: Vector,
    candidates_inout: Candidates,
    count: int,
) -> int:
    """Given joint 4, joint 3 turns `carried` to `aim`, and joint 5 lines up the x axis."""
    fourth = turn_between(carried, aim)
    x = unwind(middle, read_frame(loop_links[4]), unwind(fourth, read_frame(loop_links[3]), x_axis))
    return offer(
        candidates_inout,
        count,
        (outer[0], outer[1], outer[2], fourth, middle, unit_turn(x[0], x[1])),
    )
