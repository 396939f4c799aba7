"""The JAERI family: a trigonometric polynomial of degree 4 (an octic) in the last joint.

Axes 1 and 2 meet at the shoulder, 3 and 4 at the elbow, 4 and 5 at the wrist, each pair at a
right angle. Axes 2 and 3 are parallel and the three points lie in a plane across them. The link
from axis 5 to axis 6 is free, so the FANUC CRX is a member too.

The last joint alone fixes the wrist point W, from the shoulder, and the direction u of axis 5.
The forearm f lies in the plane of z and W, closes the triangle with the upper arm, and must be
perpendicular to u. With a the upper arm's length and d the forearm's, that is

    (|W|² - a² + d²)² |u x (z x W)|² = 4 d² (Wz (u·W) - |W|² uz)²
"""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, if_less, load, scratch, sqrt, store
from jaeri_ik.kinematics import frames
from jaeri_ik.kinematics.axes import Axes, Match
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
    blend,
    cross,
    dot,
    read_frame,
    turn_between,
    unwind,
    vector_at,
)
from jaeri_ik.kinematics.roots import (
    CHARTS,
    MAX_ROOTS,
    ROOT_FIELDS,
    chart_table,
    find_roots,
    sample_turns,
)
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions.loop import CAPACITY, Candidates, Loop, Turns, offer_lanes
from jaeri_ik.reductions.triple import on_axis, solve_wave

NAME = "JAERI"
_DEGREE = 4
_SAMPLES = 2 * _DEGREE + 1
_PADDED_SAMPLES = 3 * WIDTH
_TURNS, _TABLE = sample_turns(_SAMPLES), chart_table(_DEGREE, _SAMPLES)
# A column for each candidate: the last joint's turn, the heading of the arm's plane, and which
# elbow to take: +1 or -1, or 0 for the one that suits axis 5. Each is listed with its mirror.
Choices = Floats  # (_CHOICE_FIELDS, CAPACITY)
_LAST_COS, _LAST_SIN, _HEADING_COS, _HEADING_SIN, _ELBOW, _CHOICE_FIELDS = range(6)


def matches(axes: Axes) -> list[Match]:
    """The arm read from its base and from its tip, each with how far it is from this family."""
    ways = []
    for step in (1, -1):
        j = range(JOINTS)[::step]
        (shoulder, a), (elbow, b), (wrist, c) = (axes.meeting(j[k], j[k + 1]) for k in (0, 2, 3))
        square = sum(axes.cosine(j[k], j[k + 1]) for k in (0, 2, 3)) + axes.sine(j[1], j[2])
        sideways = abs((elbow - shoulder) @ axes.directions[j[1]]) / axes.size
        origins = dict(zip(j, (shoulder, shoulder, elbow, elbow, wrist), strict=False))
        ways.append(Match(j[0], step, a + b + c + square + sideways, origins))
    return ways


@inline
def _wrist_frame(loop_links: Loop, last: Turn) -> Frame:
    """Joint 5's frame, after its turn, as the last joint places it."""
    flange_target = frames.invert(read_frame(loop_links[5]))
    back = frames.invert(read_frame(loop_links[4]))
    return (
        frames.rotate(flange_target, frames.unspin(last, back[X_AXIS])),
        frames.rotate(flange_target, frames.unspin(last, back[Y_AXIS])),
        frames.rotate(flange_target, frames.unspin(last, back[Z_AXIS])),
        frames.place(flange_target, frames.unspin(last, back[ORIGIN])),
    )


@inline
def _projection(loop_links: Loop, w: Vector) -> Number:
    """W · f, by the law of cosines."""
    upper, forearm = vector_at(loop_links[1], ORIGIN), loop_links[3, ORIGIN, 2]
    return (dot(w, w) - dot(upper, upper) + forearm * forearm) * (0.5 / forearm)


@inline
def octic(loop_links: Loop, last: Turn) -> tuple[Number, Number]:
    """The polynomial over 4 d² at a turn of the last joint, and the size of what cancels in it."""
    _, _, u, w = _wrist_frame(loop_links, last)
    normal = cross(u, (-w[1], w[0], 0.0))
    k, tilt = _projection(loop_links, w), w[2] * dot(u, w) - dot(w, w) * u[2]
    left, right = k * k * dot(normal, normal), tilt * tilt
    return left - right, left + right + 0.1 * sqrt(left + right)


@kernel
def reduce(chain: Chain, loop_links: Loop, candidates_out: Candidates) -> tuple[int, bool]:
    """Write the candidates; return their count, and whether any may be missing."""
    samples = scratch(_PADDED_SAMPLES)
    sizes = scratch(_PADDED_SAMPLES)
    roots = scratch(ROOT_FIELDS, MAX_ROOTS)
    for group in range(_PADDED_SAMPLES // WIDTH):
        k = group * WIDTH
        value, size = octic(loop_links, (load(_TURNS[COS], k), load(_TURNS[SIN], k)))
        store(samples, k, value)
        store(sizes, k, size)
    largest = 0.0
    for k in range(_SAMPLES):
        largest = max(largest, sizes[k])
    noise = (1e-14 + 100.0 * chain.defect) * largest + 1e-28
    root_count, uncertain = find_roots(_TABLE, samples, noise, CHARTS, roots)
    choices = scratch(_CHOICE_FIELDS, CAPACITY)
    count = 0
    for k in range(root_count):
        count = _choose(loop_links, (roots[COS, k], roots[SIN, k]), uncertain, choices, count)
    for k in range(count, (count + WIDTH - 1) // WIDTH * WIDTH):
        for row in range(_CHOICE_FIELDS):
            choices[row, k] = choices[row, 0]
    for group in range((count + WIDTH - 1) // WIDTH):
        k = group * WIDTH
        last = (load(choices[_LAST_COS], k), load(choices[_LAST_SIN], k))
        heading = (load(choices[_HEADING_COS], k), load(choices[_HEADING_SIN], k))
        offer_lanes(
            candidates_out, k, _posture(loop_links, last, heading, load(choices[_ELBOW], k))
        )
    return count, uncertain


@inline
def _choose(
    loop_links: Loop, last: Turn, uncertain: bool, choices_inout: Choices, count: int
) -> int:
    _, _, u, w = _wrist_frame(loop_links, last)
    heading = frames.unit_turn(w[0], w[1])
    if not uncertain:
        return _add_mirrored(choices_inout, count, last, heading, 0.0)
    if not on_axis(w, 1e-8):  # at a double root both elbows may suit
        count = _add_mirrored(choices_inout, count, last, heading, 1.0)
        return _add_mirrored(choices_inout, count, last, heading, -1.0)
    # With the wrist on the base axis, only u can tell the heading.
    k = _projection(loop_links, w) / (w[2] + TINY)
    lean = sqrt(max(0.0, 1.0 - k * k))
    _, headings, _ = solve_wave((lean * u[0], lean * u[1], k * u[2]), 0.0, 0.0)
    for index in range(2):
        count = _add_mirrored(choices_inout, count, last, headings[index], 0.0)
    return count


@inline
def _add_mirrored(
    choices_inout: Choices, count: int, last: Turn, heading: Turn, elbow: float
) -> int:
    if count == CAPACITY:
        return count
    for k in range(2):
        side = 1.0 - 2.0 * k
        choices_inout[_LAST_COS, count + k], choices_inout[_LAST_SIN, count + k] = last
        choices_inout[_HEADING_COS, count + k] = side * heading[COS]
        choices_inout[_HEADING_SIN, count + k] = side * heading[SIN]
        choices_inout[_ELBOW, count + k] = side * elbow
    return count + 2


@inline
def _posture(loop_links: Loop, last: Turn, heading: Turn, elbow: Number) -> Turns:
    x, _, u, w = _wrist_frame(loop_links, last)
    shoulder_axis = (-heading[SIN], heading[COS], 0.0 * elbow)
    sideways = cross(shoulder_axis, w)
    k, square = _projection(loop_links, w), dot(w, w) + TINY
    suited = if_less(k * dot(w, u) * dot(sideways, u), 0.0, 1.0, -1.0)
    lean = if_less(abs(elbow), 0.5, suited, elbow) * sqrt(
        if_less(k * k, square, square - k * k, 0.0)
    )
    forearm = blend(k / square, w, lean / square, sideways)
    upper_arm = blend(1.0, w, -loop_links[3, ORIGIN, 2], forearm)

    link0, link1 = read_frame(loop_links[0]), read_frame(loop_links[1])
    link2, link3 = read_frame(loop_links[2]), read_frame(loop_links[3])
    first = turn_between(link0[Z_AXIS], shoulder_axis)
    second = turn_between(link1[ORIGIN], unwind(first, link0, upper_arm))
    third = turn_between(link2[Z_AXIS], unwind(second, link1, unwind(first, link0, forearm)))
    u = unwind(third, link2, unwind(second, link1, unwind(first, link0, u)))
    x = unwind(third, link2, unwind(second, link1, unwind(first, link0, x)))
    fourth = turn_between(link3[Z_AXIS], u)
    x = unwind(fourth, link3, x)
    return first, second, third, fourth, frames.unit_turn(x[0], x[1]), last
