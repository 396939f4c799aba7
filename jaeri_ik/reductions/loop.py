"""The closed loop that every reduction solves, and the list of candidates that it fills.

With the inverse flange target as a sixth link, the arm closes on itself:

    Rz(θ0) L0 · Rz(θ1) L1 ··· Rz(θ5) L5 = I

The loop can be read from any joint and in either direction, so a reduction written for one end
of an arm serves both. Within a reduction, indices are positions in the loop.
"""

from jaeri_ik.compiled.jit import Floats, inline
from jaeri_ik.compiled.lanes import load, store
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import COS, SIN, Frame, Turn, invert, read_frame, write_frame
from jaeri_ik.kinematics.sizes import JOINTS, LAST_JOINT

CAPACITY = 32  # candidates; an uncertain reduction may offer more than the 16 that can be solutions
Turns = tuple[Turn, Turn, Turn, Turn, Turn, Turn]
Loop = Floats  # (JOINTS, 4, 3): the frames L0 to L5
Candidates = Floats  # (JOINTS, 2, CAPACITY): [position in the loop, COS or SIN, candidate]


@inline
def joint_at(start: int, step: int, position: int) -> int:
    """The joint at a position in the loop."""
    joint = start + step * position
    return joint - JOINTS if joint > LAST_JOINT else joint + JOINTS if joint < 0 else joint


@inline
def close_loop(
    chain: Chain, flange_target: Frame, start: int, step: int, loop_links_out: Loop
) -> None:
    """Write the links as read from joint `start`. With `step` -1, the angles are negated."""
    for position in range(JOINTS):
        index = joint_at(start, step, position if step > 0 else position + 1)
        if index == LAST_JOINT:
            write_frame(
                loop_links_out[position], invert(flange_target) if step > 0 else flange_target
            )
        elif step > 0:
            write_frame(loop_links_out[position], read_frame(chain.links[index]))
        else:
            write_frame(loop_links_out[position], invert(read_frame(chain.links[index])))


@inline
def offer(candidates_inout: Candidates, count: int, turns: Turns) -> int:
    """Append a candidate, and return the new count."""
    if count == CAPACITY:
        return count
    for position in range(JOINTS):
        candidates_inout[position, COS, count], candidates_inout[position, SIN, count] = turns[
            position
        ]
    return count + 1


@inline
def offer_lanes(candidates_out: Candidates, first: int, turns: Turns) -> None:
    """Write four candidates, from index `first`."""
    for position in range(JOINTS):
        store(candidates_out[position, COS], first, turns[position][COS])
        store(candidates_out[position, SIN], first, turns[position][SIN])


@inline
def close_ranks(candidates_inout: Candidates, determinants_inout: Floats, present: int) -> int:
    """Move the last of the candidates in the bit mask `present` into the gaps; their count."""
    count = last = 0
    while present >> last > 1:
        last += 1
    while present >> count:
        if not present >> count & 1:
            while not present >> last & 1:
                last -= 1
            present ^= 1 << last
            determinants_inout[count] = determinants_inout[last]
            for position in range(JOINTS):
                candidates_inout[position, COS, count] = candidates_inout[position, COS, last]
                candidates_inout[position, SIN, count] = candidates_inout[position, SIN, last]
        count += 1
    return count


@inline
def joint_turns(candidates: Candidates, start: int, step: int, joint: int, first: int) -> Turn:
    """One joint's turn in four candidates, back in the arm's own order and direction."""
    position = (joint - start) * step
    if position < 0:
        position += JOINTS
    return load(candidates[position, COS], first), load(candidates[position, SIN], first) * step
