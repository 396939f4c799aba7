"""Three consecutive axes meet in a point, as in a spherical wrist: a closed form."""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.axes import Axes, Match
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import dot, invert, read_frame, vector_at
from jaeri_ik.reductions import triple

NAME = "three meeting axes"


def matches(axes: Axes) -> list[Match]:
    """Each run of three axes, with how far it is from meeting."""
    found = []
    for first in range(4):
        joints = range(first, first + 3)
        centre, defect = axes.meeting(*joints)
        found.append(Match((first + 3) % 6, 1, defect, dict.fromkeys(joints, centre)))
    return found


@inline
def _measures(ring: triple.Circle) -> triple.Side:
    """The centre's height along joint 1, and half its squared distance."""
    u, v, centre = ring
    distance = (dot(u, centre), dot(v, centre), 0.5 * (dot(u, u) + dot(centre, centre)))
    return triple.height(ring), distance


@kernel
def reduce(chain: Chain, loop: Floats, found: Floats) -> tuple[int, bool]:
    """Fill `found` with candidates; return their count, and whether any may be missing."""
    end = invert(read_frame(loop[5]))
    near = triple.point_circle(invert(read_frame(loop[0])), end[3], -1.0)
    far = triple.point_circle(read_frame(loop[1]), vector_at(loop[2], 3), 1.0)
    pairs = scratch(8, 3, 2)
    pair_count, shaky = triple.solve_pair(chain, _measures(near), _measures(far), pairs)
    last_axis = triple.circle(read_frame(loop[3]), vector_at(loop[4], 2), 1.0)
    count, doubt = 0, shaky
    for index in range(pair_count):
        outer, margin = triple.outer_turns(pairs, index, near, far, chain.margin, shaky)
        aim = triple.unwind_outer(loop, outer, end[2])
        x_axis = triple.unwind_outer(loop, outer, end[0])
        bends, turns, unsure = triple.solve_wave(triple.height(last_axis), aim[2], margin)
        doubt = doubt or unsure
        for k in range(bends):
            carried = triple.point_on(last_axis, turns[k])
            count = triple.offer_triple(loop, outer, turns[k], carried, aim, x_axis, found, count)
    return count, doubt
