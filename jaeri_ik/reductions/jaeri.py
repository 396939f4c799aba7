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
    TINY,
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
from jaeri_ik.kinematics.roots import MAX_ROOTS, chart_table, find_roots, sample_turns
from jaeri_ik.reductions.loop import CAPACITY, Turns, offer_lanes
from jaeri_ik.reductions.triple import on_axis, solve_wave

NAME = "JAERI"
_TURNS, _TABLE = sample_turns(9), chart_table(4, 9)


def matches(axes: Axes) -> list[Match]:
    """The arm read from its base and from its tip, each with how far it is from this family."""
    found = []
    for step in (1, -1):
        j = range(6)[::step]
        (shoulder, a), (elbow, b), (wrist, c) = (axes.meeting(j[k], j[k + 1]) for k in (0, 2, 3))
        square = sum(axes.cosine(j[k], j[k + 1]) for k in (0, 2, 3)) + axes.sine(j[1], j[2])
        sideways = abs((elbow - shoulder) @ axes.directions[j[1]]) / axes.size
        origins = dict(zip(j, (shoulder, shoulder, elbow, elbow, wrist), strict=False))
        found.append(Match(j[0], step, a + b + c + square + sideways, origins))
    return found


@inline
def _wrist_frame(loop: Floats, last: Turn) -> Frame:
    """Joint 5's frame, after its turn, as the last joint places it."""
    goal, back = frames.invert(read_frame(loop[5])), frames.invert(read_frame(loop[4]))
    return (
        frames.rotate(goal, frames.unspin(last, back[0])),
        frames.rotate(goal, frames.unspin(last, back[1])),
        frames.rotate(goal, frames.unspin(last, back[2])),
        frames.place(goal, frames.unspin(last, back[3])),
    )


@inline
def _projection(loop: Floats, w: Vector) -> Number:
    """W · f, by the law of cosines."""
    upper, forearm = vector_at(loop[1], 3), loop[3, 3, 2]
    return (dot(w, w) - dot(upper, upper) + forearm * forearm) * (0.5 / forearm)


@inline
def octic(loop: Floats, last: Turn) -> tuple[Number, Number]:
    """The polynomial over 4 d² at a turn of the last joint, and the size of what cancels in it."""
    _, _, u, w = _wrist_frame(loop, last)
    normal = cross(u, (-w[1], w[0], 0.0))
    k, tilt = _projection(loop, w), w[2] * dot(u, w) - dot(w, w) * u[2]
    left, right = k * k * dot(normal, normal), tilt * tilt
    return left - right, left + right + 0.1 * sqrt(left + right)


@kernel
def reduce(chain: Chain, loop: Floats, found: Floats) -> tuple[int, bool]:
    """Fill `found` with candidates; return their count, and whether any may be missing."""
    samples, sizes, roots = scratch(12), scratch(12), scratch(3, MAX_ROOTS)
    for group in range(3):
        k = group * WIDTH
        value, size = octic(loop, (load(_TURNS[0], k), load(_TURNS[1], k)))
        store(samples, k, value)
        store(sizes, k, size)
    largest = 0.0
    for k in range(9):
        largest = max(largest, sizes[k])
    noise = (1e-14 + 100.0 * chain.defect) * largest + 1e-28
    root_count, doubt = find_roots(_TABLE, samples, noise, 4, roots)
    # A choice is the last joint's turn, the heading of the arm's plane, and which elbow to take:
    # +1 or -1, or 0 for the one that suits axis 5. Each is listed with its mirror.
    choices = scratch(5, CAPACITY)
    count = 0
    for k in range(root_count):
        count = _choose(loop, (roots[0, k], roots[1, k]), doubt, choices, count)
    for k in range(count, (count + WIDTH - 1) // WIDTH * WIDTH):
        for row in range(5):
            choices[row, k] = choices[row, 0]
    for group in range((count + WIDTH - 1) // WIDTH):
        k = group * WIDTH
        last = (load(choices[0], k), load(choices[1], k))
        heading = (load(choices[2], k), load(choices[3], k))
        offer_lanes(found, k, _posture(loop, last, heading, load(choices[4], k)))
    return count, doubt


@inline
def _choose(loop: Floats, last: Turn, doubt: bool, choices: Floats, count: int) -> int:
    _, _, u, w = _wrist_frame(loop, last)
    heading = frames.unit_turn(w[0], w[1])
    if not doubt:
        return _add_mirrored(choices, count, last, heading, 0.0)
    if not on_axis(w, 1e-8):  # at a double root both elbows may suit
        count = _add_mirrored(choices, count, last, heading, 1.0)
        return _add_mirrored(choices, count, last, heading, -1.0)
    # With the wrist on the base axis, only u can tell the heading.
    k = _projection(loop, w) / (w[2] + TINY)
    lean = sqrt(max(0.0, 1.0 - k * k))
    _, headings, _ = solve_wave((lean * u[0], lean * u[1], k * u[2]), 0.0, 0.0)
    for index in range(2):
        count = _add_mirrored(choices, count, last, headings[index], 0.0)
    return count


@inline
def _add_mirrored(choices: Floats, count: int, last: Turn, heading: Turn, elbow: float) -> int:
    if count == CAPACITY:
        return count
    for k in range(2):
        side = 1.0 - 2.0 * k
        choices[0, count + k], choices[1, count + k] = last
        choices[2, count + k], choices[3, count + k] = side * heading[0], side * heading[1]
        choices[4, count + k] = side * elbow
    return count + 2


@inline
def _posture(loop: Floats, last: Turn, heading: Turn, elbow: Number) -> Turns:
    x, _, u, w = _wrist_frame(loop, last)
    shoulder_axis = (-heading[1], heading[0], 0.0 * elbow)
    sideways = cross(shoulder_axis, w)
    k, square = _projection(loop, w), dot(w, w) + TINY
    suited = if_less(k * dot(w, u) * dot(sideways, u), 0.0, 1.0, -1.0)
    lean = if_less(abs(elbow), 0.5, suited, elbow) * sqrt(
        if_less(k * k, square, square - k * k, 0.0)
    )
    forearm = blend(k / square, w, lean / square, sideways)
    upper_arm = blend(1.0, w, -loop[3, 3, 2], forearm)

    link0, link1 = read_frame(loop[0]), read_frame(loop[1])
    link2, link3 = read_frame(loop[2]), read_frame(loop[3])
    first = turn_between(link0[2], shoulder_axis)
    second = turn_between(link1[3], unwind(first, link0, upper_arm))
    third = turn_between(link2[2], unwind(second, link1, unwind(first, link0, forearm)))
    u = unwind(third, link2, unwind(second, link1, unwind(first, link0, u)))
    x = unwind(third, link2, unwind(second, link1, unwind(first, link0, x)))
    fourth = turn_between(link3[2], u)
    x = unwind(fourth, link3, x)
    return first, second, third, fourth, frames.unit_turn(x[0], x[1]), last
