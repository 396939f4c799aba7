"""Which member of a continuum stands for it: the one nearest the seed, within the limits."""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, if_less, load, scratch, sqrt, store
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import TAU, larger, wrapped
from jaeri_ik.kinematics.polish import SAME, TOLERANCE, wrap
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.solver.ranking import IGNORE, nearest_turn

Lanes = Floats  # (JOINTS, WIDTH): four postures
BEFORE, MIDDLE, AFTER = range(3)  # the lanes of three members in a row
FOURTH, SIXTH = 3, 5  # the joints that trade angle in a straight wrist
GAIN = 1e-14  # the least fall in cost that counts
_SLACK = 0.5 * SAME  # beyond a limit; the ranking presses such a posture onto it
_PENALTY = 1e4  # a radian beyond the limits, in radians from the seed
_PENALISED = 20.0  # added beyond the limits, so that a lower cost is known to be within them
_THIRDS = np.array([-2.0, -1.0, 1.0, 2.0])


@inline
def costs(chain: Chain, q: Lanes, seed: Posture, limit_mode: int, wrist: bool) -> Number:
    """The distance to minimise: the largest move, as in the ranking, then all of them.

    Where only joints 4 and 6 trade angle, joint 4 weighs more, so it stays at the seed and the
    flange does the turning.
    """
    largest = square = beyond = weighted = 0.0 * load(q[0], 0)
    for joint in range(JOINTS):
        lower = -math.inf if limit_mode == IGNORE else chain.lower[joint] - _SLACK
        upper = math.inf if limit_mode == IGNORE else chain.upper[joint] + _SLACK
        given = load(q[joint], 0)
        angle = nearest_turn(given, seed[joint], lower, upper)
        outside = larger(0.0, -larger(angle - lower, upper - TAU - angle))
        move = abs(if_less(0.0, outside, wrapped(given - seed[joint]), angle - seed[joint]))
        largest, square, beyond = larger(largest, move), square + move * move, beyond + outside
        if joint in (FOURTH, SIXTH):
            weighted = weighted + (move if joint == FOURTH else 0.5 * move)
    penalty = _PENALTY * beyond + if_less(beyond, TOLERANCE, 0.0, _PENALISED)
    return penalty + (weighted if wrist else largest + 0.01 * sqrt(square))


@kernel
def cost(chain: Chain, q: Posture, seed: Posture, limit_mode: int, wrist: bool) -> float:
    """`costs` for one posture."""
    lanes = scratch(JOINTS, WIDTH)
    for joint in range(JOINTS):
        store(lanes[joint], 0, q[joint])
    store(lanes[0], 0, costs(chain, lanes, seed, limit_mode, wrist))
    return float(lanes[0, 0])


@inline
def least_cost(value: float, move: float) -> float:
    """What a cost may fall to, if no joint goes further than `move`."""
    if value > _PENALISED:
        return value - _PENALISED - JOINTS * _PENALTY * move
    return value - 1.5 * move


@kernel
def best_on_arc(
    chain: Chain, arc: Lanes, rounds: int, seed: Posture, limit_mode: int, wrist: bool
) -> float:
    """Where the cost is least on the parabola through three members, from -1 to 1.

    The cost has kinks, so each round tries four places and keeps a third of the interval.
    """
    slope, bend, values = scratch(JOINTS), scratch(JOINTS), scratch(WIDTH)
    q = scratch(JOINTS, WIDTH)
    for joint in range(JOINTS):
        back = wrap(arc[joint, BEFORE] - arc[joint, MIDDLE])
        ahead = wrap(arc[joint, AFTER] - arc[joint, MIDDLE])
        slope[joint], bend[joint] = 0.5 * (ahead - back), 0.5 * (ahead + back)
    place, least, spacing = 0.0, cost(chain, arc[:, MIDDLE], seed, limit_mode, wrist), 1.0
    for _ in range(rounds):
        spacing *= 1.0 / 3.0
        places = place + spacing * load(_THIRDS, 0)
        for joint in range(JOINTS):
            store(q[joint], 0, arc[joint, MIDDLE] + places * (slope[joint] + places * bend[joint]))
        store(values, 0, costs(chain, q, seed, limit_mode, wrist))
        left, right = min(values[0], values[1]), min(values[2], values[3])
        to_left = if_less(values[0], values[1], _THIRDS[0], _THIRDS[1])
        to_right = if_less(values[3], values[2], _THIRDS[3], _THIRDS[2])
        move, value = if_less(left, right, to_left, to_right), min(left, right)
        place += if_less(value, least - GAIN, spacing * move, 0.0)
        least = min(least, value)
    return place
