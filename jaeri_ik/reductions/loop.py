"""The closed loop that every reduction solves, and the list of candidates that it fills.

With the inverse goal as a sixth link, the arm closes on itself:

    Rz(θ0) L0 · Rz(θ1) L1 ··· Rz(θ5) L5 = I

The loop can be read from any joint and in either direction, so a reduction written for one end
of an arm serves both. Within a reduction, indices are positions in the loop.
"""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import load, store
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import Frame, Turn, invert, read_frame, write_frame

CAPACITY = 32  # candidates; a reduction in doubt may offer more than the 16 that can be solutions
Turns = tuple[Turn, Turn, Turn, Turn, Turn, Turn]


@inline
def joint_at(start: int, step: int, position: int) -> int:
    """The joint at a position in the loop."""
    joint = start + step * position
    return joint - 6 if joint > 5 else joint + 6 if joint < 0 else joint


@kernel
def close_loop(chain: Chain, goal: Frame, start: int, step: int, loop: Floats) -> None:
    """Fill `loop`, (6, 4, 3), with its links. Read backwards, its angles are the negated ones."""
    for position in range(6):
        index = joint_at(start, step, position if step > 0 else position + 1)
        link = goal if index == 5 else read_frame(chain.links[index])
        write_frame(loop[position], invert(link) if (index == 5) == (step > 0) else link)


@inline
def offer(found: Floats, count: int, turns: Turns) -> int:
    """Append a candidate to `found`, (6, 2, CAPACITY), and return the new count."""
    if count == CAPACITY:
        return count
    for position in range(6):
        found[position, 0, count], found[position, 1, count] = turns[position]
    return count + 1


@inline
def offer_lanes(found: Floats, first: int, turns: Turns) -> None:
    """Write four candidates, from index `first`."""
    for position in range(6):
        store(found[position, 0], first, turns[position][0])
        store(found[position, 1], first, turns[position][1])


@inline
def joint_turns(found: Floats, start: int, step: int, joint: int, first: int) -> Turn:
    """One joint's turn in four candidates, back in the arm's own order and direction."""
    position = (joint - start) * step
    if position < 0:
        position += 6
    return load(found[position, 0], first), load(found[position, 1], first) * step
