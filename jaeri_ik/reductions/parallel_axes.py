"""Three consecutive axes are parallel, as in a Universal Robots arm: a closed form."""

from jaeri_ik.compiled.jit import Floats, inline
from jaeri_ik.compiled.lanes import WIDTH, scratch
from jaeri_ik.kinematics.axes import Axes, Match
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import (
    ORIGIN,
    X_AXIS,
    Z_AXIS,
    Frame,
    dot,
    invert,
    read_frame,
    unwind_point,
    vector_at,
)
from jaeri_ik.reductions import triple
from jaeri_ik.reductions.loop import Candidates, Loop, close_ranks
from jaeri_ik.reductions.triple import MAX_PAIRS, PAIR_FIELDS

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
    shift = link[ORIGIN]
    distance = (dot(normal[0], shift), dot(normal[1], shift), dot(normal[2], shift) + offset)
    return triple.height(normal), distance


@inline
def reduce(
    chain: Chain, loop_links: Loop, candidates_out: Candidates, determinants_out: Floats
) -> tuple[int, bool]:
    """Write the candidates and their det J; return their count, and whether any may be missing."""
    back = invert(read_frame(loop_links[0]))
    ahead = read_frame(loop_links[1])
    start = read_frame(loop_links[2])
    upper = read_frame(loop_links[3])
    end = invert(read_frame(loop_links[5]))
    wrist = triple.point_circle(upper, vector_at(loop_links[4], ORIGIN), 1.0)
    u, v, centre = wrist
    # The axes may point opposite ways.
    sense = 1.0 if upper[Z_AXIS][2] * loop_links[4, Z_AXIS, 2] > 0.0 else -1.0
    normal = (sense * end[Z_AXIS][0], sense * end[Z_AXIS][1], sense * end[Z_AXIS][2])
    near, far = triple.circle(back, normal, -1.0), triple.circle(ahead, start[Z_AXIS], 1.0)
    pairs = scratch(PAIR_FIELDS, 2, MAX_PAIRS)
    paired, pair_uncertain = triple.solve_pair(
        chain,
        _measures(near, back, dot(normal, end[ORIGIN])),
        _measures(far, ahead, dot(start[Z_AXIS], start[ORIGIN]) + centre[2]),
        pairs,
    )
    flat = (centre[0], centre[1], 0.0)
    stretch = (2.0 * dot(u, flat), 2.0 * dot(v, flat), dot(u, u) + dot(flat, flat))
    present = 0
    uncertain = pair_uncertain
    for at in range(0, MAX_PAIRS, WIDTH):
        if not paired >> at:
            break
        outer, margin = triple.outer_turns(pairs, at, near, far, chain.margin, pair_uncertain)
        second = unwind_point(outer[0], read_frame(loop_links[0]), end[ORIGIN])
        aim = unwind_point(outer[2], start, unwind_point(outer[1], ahead, second))
        factor = -0.5 * sense * triple.outer_determinant(chain, pairs, at)
        bend = (stretch, aim[0] * aim[0] + aim[1] * aim[1], margin, factor)
        x_axis = triple.unwind_outer(loop_links, outer, end[X_AXIS])
        found, close_call = triple.offer_triples(
            loop_links,
            outer,
            bend,
            wrist,
            aim,
            x_axis,
            paired,
            at,
            candidates_out,
            determinants_out,
        )
        present |= found
        uncertain = uncertain or close_call
    return close_ranks(candidates_out, determinants_out, present), uncertain
