"""The list of families. To add one, write its module, then extend FAMILIES and `reduce`.

A family's module has a NAME, `matches(axes)`, which lists the ways an arm might fit it, and the
kernel `reduce(chain, loop_links, candidates_out)`, which returns a count and `uncertain`. If that
is false, there is one candidate for each solution. If true, they are only good places to start.
A closed form also writes each candidate's det J, which it has at no cost.
"""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.chain import FAMILY, START, STEP, Chain
from jaeri_ik.kinematics.frames import Frame
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions import jaeri, meeting_axes, parallel_axes
from jaeri_ik.reductions.general import elimination as general
from jaeri_ik.reductions.loop import Candidates, close_loop

FAMILIES = (meeting_axes, parallel_axes, jaeri, general)  # the cheapest first
_MEETING, _PARALLEL, _JAERI, GENERAL = range(len(FAMILIES))


@inline
def is_closed_form(chain: Chain) -> bool:
    """Whether the chain has one. It is then its only route."""
    return bool(chain.routes[0, FAMILY] <= _PARALLEL)


@kernel
def reduce(
    chain: Chain,
    flange_target: Frame,
    route: int,
    candidates_out: Candidates,
    determinants_out: Floats,
) -> tuple[int, bool]:
    """Run one of the chain's routes: a family, and the way it reads the loop."""
    loop_links = scratch(JOINTS, 4, 3)
    close_loop(
        chain, flange_target, chain.routes[route, START], chain.routes[route, STEP], loop_links
    )
    family = chain.routes[route, FAMILY]
    if family == _MEETING:
        return meeting_axes.reduce(chain, loop_links, candidates_out, determinants_out)
    if family == _PARALLEL:
        return parallel_axes.reduce(chain, loop_links, candidates_out, determinants_out)
    if family == _JAERI:
        return jaeri.reduce(chain, loop_links, candidates_out)
    return general.reduce(chain, loop_links, candidates_out)
