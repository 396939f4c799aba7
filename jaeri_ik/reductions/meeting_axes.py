"""Three consecutive axes meet in a point, as in a spherical wrist: a closed form."""

from jaeri_ik.compiled.jit import Floats, inline
from jaeri_ik.compiled.lanes import WIDTH, scratch
from jaeri_ik.kinematics.axes import Axes, Match
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import ORIGIN, X_AXIS, Z_AXIS, dot, invert, read_frame, vector_at
from jaeri_ik.reductions import triple
from jaeri_ik.reductions.loop import Candidates, Loop, close_ranks
from jaeri_ik.reductions.triple import MAX_PAIRS, PAIR_FIELDS

NAME = "three meeting axes"


def matches(axes: Axes) -> list[Match]:
    """Each run of three axes, with how far it is from meeting."""
    ways = []
    for first in range(4):
        joints = range(first, first + 3)
        centre, defect = axes.meeting(*joints)
        ways.append(Match((first + 3) % 6, 1, defect, dict.fromkeys(joints, centre)))
    return ways


@inline
def _measures(ring: triple.Circle) -> triple.Side:
    """The centre's height along joint 1, and half its squared distance."""
    u, v, centre = ring
    distance = (dot(u, centre), dot(v, centre), 0.5 * (dot(u, u) + dot(centre, centre)))
    return triple.height(ring), distance


@inline
def reduce(
    chain: Chain, loop_links: Loop, candidates_out: Candidates, determinants_out: Floats
) -> tuple[int, bool]:
    """Write the candidates and their det J; return their count, and whether any may be missing."""
    end = invert(read_frame(loop_links[5]))
    near = triple.point_circle(invert(read_frame(loop_links[0])), end[ORIGIN], -1.0)
    far = triple.point_circle(read_frame(loop_links[1]), vector_at(loop_links[2], ORIGIN), 1.0)
    pairs = scratch(PAIR_FIELDS, 2, MAX_PAIRS)
    paired, pair_uncertain = triple.solve_pair(chain, _measures(near), _measures(far), pairs)
    last_axis = triple.circle(read_frame(loop_links[3]), vector_at(loop_links[4], Z_AXIS), 1.0)
    present = 0
    uncertain = pair_uncertain
    for at in range(0, MAX_PAIRS, WIDTH):
        if not paired >> at:
            break
        outer, margin = triple.outer_turns(pairs, at, near, far, chain.margin, pair_uncertain)
        aim = triple.unwind_outer(loop_links, outer, end[Z_AXIS])
        bend = (
            triple.height(last_axis),
            aim[2],
            margin,
            triple.outer_determinant(chain, pairs, at),
        )
        x_axis = triple.unwind_outer(loop_links, outer, end[X_AXIS])
        found, close_call = triple.offer_triples(
            loop_links,
            outer,
            bend,
            last_axis,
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
