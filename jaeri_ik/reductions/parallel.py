"""Three consecutive axes are parallel, as in a Universal Robots arm: a closed form."""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.axes import Axes, Match
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import Frame, dot, invert, read_frame, unwind_point, vector_at
from jaeri_ik.reductions import triple

NAME = "three parallel axes"


def matches(axes: Axes) -> list[Match]:
    """Each run of three axes, with how far it is from parallel."""
    return [
        Match((first + 3) % 6, 1, axes.sine(first, first + 1) + axes.sine(first + 1, first + 2))
        for first in range(4)
    ]


@inline
def _measures(normal: triple.Circle, link: Frame, offset: float) -> triple.Side:
    """The plane's tilt to joint 1, and its distance from that joint's origin."""
    shift = link[3]
    distance = (dot(normal[0], shift), dot(normal[1], shift), dot(normal[2], shift) + offset)
    return triple.height(normal), distance


@kernel
def reduce(chain: Chain, loop: Floats, found: Floats) -> tuple[int, bool]:
    """Fill `found` with candidates; return their count, and whether any may be missing."""
    back, ahead, start = invert(read_frame(loop[0])), read_frame(loop[1]), read_frame(loop[2])
    upper, end = read_frame(loop[3]), invert(read_frame(loop[5]))
    wrist = triple.point_circle(upper, vector_at(loop[4], 3), 1.0)
    u, v, centre = wrist
    sense = 1.0 if upper[2][2] * loop[4, 2, 2] > 0.0 else -1.0  # axes may point opposite ways
    normal = (sense * end[2][0], sense * end[2][1], sense * end[2][2])
    near, far = triple.circle(back, normal, -1.0), triple.circle(ahead, start[2], 1.0)
    pairs = scratch(8, 3, 2)
    pair_count, shaky = triple.solve_pair(
        chain,
        _measures(near, back, dot(normal, end[3])),
        _measures(far, ahead, dot(start[2], start[3]) + centre[2]),
        pairs,
    )
    flat = (centre[0], centre[1], 0.0)
    stretch = (2.0 * dot(u, flat), 2.0 * dot(v, flat), dot(u, u) + dot(flat, flat))
    count, doubt = 0, shaky
    for index in range(pair_count):
        outer, margin = triple.outer_turns(pairs, index, near, far, chain.margin, shaky)
        aim = end[3]
        for position in range(3):
            aim = unwind_point(outer[position], read_frame(loop[position]), aim)
        x_axis = triple.unwind_outer(loop, outer, end[0])
        bends, turns, unsure = triple.solve_wave(stretch, aim[0] ** 2 + aim[1] ** 2, margin)
        doubt = doubt or unsure
        for k in range(bends):
            carried = triple.point_on(wrist, turns[k])
            count = triple.offer_triple(loop, outer, turns[k], carried, aim, x_axis, found, count)
    return count, doubt
