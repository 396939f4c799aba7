"""The list of families. To add one, write its module and name it in FAMILIES and `reduce`.

A family's module has a NAME, `matches(axes)`, which lists the ways an arm might fit it, and the
kernel `reduce(chain, loop, found)`. Without doubt, `reduce` promises one candidate for each
solution. With doubt, its candidates are only good places to start looking.
"""

from jaeri_ik.compiled.jit import Floats, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import Frame
from jaeri_ik.reductions import jaeri, meeting, parallel
from jaeri_ik.reductions.general import elimination as general
from jaeri_ik.reductions.loop import close_loop

FAMILIES = (meeting, parallel, jaeri, general)  # the cheapest first
GENERAL = FAMILIES.index(general)


@kernel
def reduce(chain: Chain, goal: Frame, route: int, found: Floats) -> tuple[int, bool]:
    """Run one of the chain's routes: a family, and the way it reads the loop."""
    loop = scratch(6, 4, 3)
    close_loop(chain, goal, chain.routes[route, 1], chain.routes[route, 2], loop)
    family = chain.routes[route, 0]
    if family == 0:
        return meeting.reduce(chain, loop, found)
    if family == 1:
        return parallel.reduce(chain, loop, found)
    if family == 2:
        return jaeri.reduce(chain, loop, found)
    return general.reduce(chain, loop, found)
