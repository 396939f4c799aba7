"""The JAERI family: a trigonometric polynomial of degree 4 (an octic) in the last joint.

Axes 1 and 2 meet at the shoulder, 3 and 4 at the elbow, 4 and 5 at the wrist, each pair at a
right angle. Axes 2 and 3 are parallel and the three points lie in a plane across them. The link
from axis 5 to axis 6 is free, so the FANUC CRX is a member too.

The last joint alone fixes the wrist point W, from the shoulder, and the direction u of axis 5.
The forearm f lies in the plane of z and W, closes the triangle with the upper arm, and must be
perpendicular to u. With a the upper arm's length and d the forearm's, that is

    (|W|² - a² + d²)² |u x (z x W)|² = 4 d² (Wz (u·W) - |W|² uz)²

That is the product of two factors, f·u for either elbow. Where both elbows suit axis 5, as with the
tool pointing down, the octic has a double root but each factor a simple one.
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
    BLUR,
    CHARTS,
    MAX_ROOTS,
    ROOT_FIELDS,
    Roots,
    chart_table,
    find_roots,
    sample_turns,
)
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions.loop import CAPACITY, Candidates, Loop, Turns, offer_lanes
from jaeri_ik.reductions.triple import solve_wave

NAME = "JAERI"
_DEGREE = 4
_SAMPLES = 2 * _DEGREE + 1
_PADDED_SAMPLES = 3 * WIDTH
_TURNS = sample_turns(_SAMPLES)
_TABLE = chart_table(_DEGREE, _SAMPLES)
# A column for each candidate: the last joint's turn, the heading of the arm's plane, and which
# elbow to take: +1 or -1, or 0 for the one that suits axis 5. Each is listed with its mirror.
Choices = Floats  # (_CHOICE_FIELDS, CAPACITY)
_LAST_COS, _LAST_SIN, _HEADING_COS, _HEADING_SIN, _ELBOW, _CHOICE_FIELDS = range(6)
_COARSE = 1e-9  # a noise at which close roots are left to the factors, which place them better
_WINDOW = 4.0  # the half-width of the arc on which the factors are searched, in blurs
_INSIDE, _OUTSIDE = 0.9, 1.1  # in half-widths: another root is clearly on that arc, or off it
_WIDEST = 0.02  # radians; the largest half-width on which three samples describe a factor
_DOMINANT = 4.0  # times its change over the arc, above which a value keeps its sign
_NOISE_GAIN = 100.0  # by which the cubic term and the arm's defect may show in a factor
_ROUNDING = 1e-12  # of a factor
_CONVERGED = 1e-7  # half-widths; Newton's last step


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
    upper = vector_at(loop_links[1], ORIGIN)
    forearm = loop_links[3, ORIGIN, 2]
    return (dot(w, w) - dot(upper, upper) + forearm * forearm) * (0.5 / forearm)


@inline
def octic(loop_links: Loop, last: Turn) -> tuple[Number, Number]:
    """The polynomial over 4 d² at a turn of the last joint, and the size of what cancels in it."""
    _, _, u, w = _wrist_frame(loop_links, last)
    normal = cross(u, (-w[1], w[0], 0.0))
    k = _projection(loop_links, w)
    tilt = w[2] * dot(u, w) - dot(w, w) * u[2]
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
    choices = scratch(_CHOICE_FIELDS, CAPACITY)
    for attempt in range(2):
        level = noise if attempt else noise + _COARSE * largest
        root_count, uncertain = find_roots(_TABLE, samples, level, CHARTS, roots)
        count = 0
        if uncertain:
            root_count, count, uncertain = _part_elbows(
                chain, loop_links, roots, root_count, choices
            )
        if not uncertain:
            break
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


@kernel
def _part_elbows(
    chain: Chain, loop_links: Loop, roots_inout: Roots, root_count: int, choices_out: Choices
) -> tuple[int, int, bool]:
    """Turn blurred roots into choices; the counts of roots left and of choices, and if uncertain.

    If one of them cannot be resolved, all the roots stay as they were.
    """
    if root_count == MAX_ROOTS:  # a full list may have dropped some
        return root_count, 0, True
    count = 0
    taken = 0  # a bit mask of the roots within the arcs searched
    for k in range(root_count):
        if roots_inout[BLUR, k] == 0.0 or taken >> k & 1:
            continue
        centre = (roots_inout[COS, k], roots_inout[SIN, k])
        width = _WINDOW * roots_inout[BLUR, k]
        for other in range(root_count):
            c, s = roots_inout[COS, other] - centre[COS], roots_inout[SIN, other] - centre[SIN]
            distance = sqrt(c * c + s * s)
            blur = roots_inout[BLUR, other]
            if distance + blur < _INSIDE * width and not taken >> other & 1:
                taken |= 1 << other
            elif distance - _WINDOW * blur < _OUTSIDE * width:
                return root_count, 0, True
        count = _roots_of_factors(chain, loop_links, centre, width, choices_out, count)
        if count < 0:
            return root_count, 0, True
    left = 0
    for k in range(root_count):
        roots_inout[COS, left], roots_inout[SIN, left] = roots_inout[COS, k], roots_inout[SIN, k]
        left += 1 - (taken >> k & 1)
    return left, count, False


@inline
def _beside(centre: Turn, tangent: float) -> Turn:
    c, s, _ = frames.spin(centre, (1.0, tangent, 0.0))
    return frames.unit_turn(c, s)


@kernel
def _factors(loop_links: Loop, last: Turn) -> tuple[float, float, float, float]:
    """The factors are a ± b. Gives a, b, and the squares of the elbow's lean and W's radius."""
    _, _, u, w = _wrist_frame(loop_links, last)
    k = _projection(loop_links, w)
    radius = w[0] * w[0] + w[1] * w[1]
    lean = dot(w, w) - k * k
    sideways = dot(cross((-w[1], w[0], 0.0), w), u)
    return k * dot(w, u), sqrt(max(lean, 0.0) / (radius + TINY)) * sideways, lean, radius


@inline
def _steady(before: float, middle: float, after: float, least: float) -> bool:
    """Whether three close samples show a function that keeps well away from zero."""
    return abs(middle) > _DOMINANT * (abs(before - middle) + abs(after - middle)) + least


@inline
def _roots_of_factors(
    chain: Chain, loop_links: Loop, centre: Turn, width: float, choices_inout: Choices, count: int
) -> int:
    """Append each factor's root on a short arc; the new count, or -1 unless both are monotonic."""
    before = _factors(loop_links, _beside(centre, -width))
    middle = _factors(loop_links, centre)
    after = _factors(loop_links, _beside(centre, width))
    least = chain.margin + 10.0 * width * width
    if width > _WIDEST or not _steady(before[2], middle[2], after[2], least):
        return -1
    if middle[2] < 0.0:  # neither elbow closes the triangle
        return count
    if not _steady(before[3], middle[3], after[3], least):
        return -1
    for side in range(2):
        elbow = 1.0 - 2.0 * side
        low, high = before[0] + elbow * before[1], after[0] + elbow * after[1]
        value = middle[0] + elbow * middle[1]
        rise = 0.5 * (high - low)
        bend = high + low - 2.0 * value
        doubt = _DOMINANT * abs(bend) + _NOISE_GAIN * (width**3 + chain.defect) + _ROUNDING
        if not abs(rise) > doubt:
            return -1
        if (low < 0.0) != (high < 0.0):
            x = -value / rise  # in widths
            for _ in range(3):
                a, b = _factors(loop_links, _beside(centre, x * width))[:2]
                step = (a + elbow * b) / (rise + bend * x)
                x -= step
                if abs(step) < _CONVERGED:
                    break
            last = _beside(centre, x * width)
            w = _wrist_frame(loop_links, last)[ORIGIN]
            count = _add_mirrored(choices_inout, count, last, frames.unit_turn(w[0], w[1]), elbow)
    return count


@inline
def _choose(
    loop_links: Loop, last: Turn, uncertain: bool, choices_inout: Choices, count: int
) -> int:
    _, _, u, w = _wrist_frame(loop_links, last)
    heading = frames.unit_turn(w[0], w[1])
    if not uncertain:
        return _add_mirrored(choices_inout, count, last, heading, 0.0)
    if not w[0] * w[0] + w[1] * w[1] < 1e-8:  # at a double root both elbows may suit
        count = _add_mirrored(choices_inout, count, last, heading, 1.0)
        return _add_mirrored(choices_inout, count, last, heading, -1.0)
    # With the wrist on the base axis, only u can tell the heading.
    k = _projection(loop_links, w) / (w[2] + TINY)
    lean = sqrt(max(0.0, 1.0 - k * k))
    wave = (lean * u[0], lean * u[1], k * u[2])
    for root in (1.0, -1.0):
        count = _add_mirrored(choices_inout, count, last, solve_wave(wave, 0.0, root, 0.0)[0], 0.0)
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
    k = _projection(loop_links, w)
    square = dot(w, w) + TINY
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
