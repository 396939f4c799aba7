"""Moves a posture along its self-motion to where it is nearest to a rest posture."""

import math

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import copy_of, scratch
from jaeri_ik.kinematics.frames import TINY
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.kinematics.polish import wrap
from jaeri_ik.solver.local.descent import REACHED, copy_angles, descend, largest_move, shorten
from jaeri_ik.solver.local.deviation import COLUMNS, EXACT, Target, linearise
from jaeri_ik.solver.local.least_squares import bounded_step

_DAMPING = 1e-8  # so a motion is free if it moves the tool by under 0.1 mm a radian
_UNSET = 0.01  # of its weight, by which a joint that has no rest stays where it is
_ROUNDS = 40
_BACK_STEPS = 10  # onto the pose, after a move along the self-motion's tangent
_LONGEST, _SHORTEST = 0.4, 1e-6  # radians of such a move
_GAINS = (0.25, 4.0)  # by which one round may change the next move's length


@inline
def _to_rest(linkage: Linkage, rest: Angles, q: Angles, moves_out: Angles) -> float:
    """Write each joint's move; return their weighted squares."""
    cost = 0.0
    for joint in range(linkage.count):
        move = 0.0 if math.isnan(rest[joint]) else rest[joint] - q[joint]
        is_endless = linkage.own_upper[joint] - linkage.own_lower[joint] == math.inf
        moves_out[joint] = wrap(move) if is_endless else move
        cost += (linkage.weights[joint] * moves_out[joint]) ** 2
    return cost


@kernel
def come_to_rest(linkage: Linkage, target: Target, rest: Angles, q_inout: Angles) -> None:
    """For a posture that has the target, and keeps it. `rest` is NaN for a joint that has none."""
    pulled: Linkage = copy_of(linkage)
    for joint in range(linkage.count):
        pulled.weights[joint] *= _UNSET if math.isnan(rest[joint]) else 1.0
    columns = scratch(COLUMNS, 6)
    moves, pull, trial = scratch(MAX_JOINTS), scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    gain = 1.0
    longest = _LONGEST
    for _ in range(_ROUNDS):
        cost = _to_rest(linkage, rest, q_inout, moves)
        for joint in range(linkage.count):
            pull[joint] = gain * moves[joint]
        linearise(linkage, target, EXACT, q_inout, columns)
        bounded_step(pulled, columns, True, _DAMPING, q_inout, pull, trial)
        shorten(linkage, q_inout, longest, trial)
        length = largest_move(linkage, q_inout, trial)
        if length < _SHORTEST:
            break
        slope = 0.0
        for joint in range(linkage.count):
            slope += linkage.weights[joint] ** 2 * moves[joint] * (trial[joint] - q_inout[joint])
        excess = descend(linkage, target, EXACT, True, _BACK_STEPS, 0.0, trial)
        fall = cost - _to_rest(linkage, rest, trial, moves)
        if excess <= REACHED and fall > 0.0:
            copy_angles(linkage, trial, q_inout)
            best_share = slope / max(2.0 * slope - fall, TINY)  # by a parabola through both ends
            if length < longest:
                gain = min(gain * min(max(best_share, _GAINS[0]), _GAINS[1]), _GAINS[1])
        else:
            longest = _GAINS[0] * length
