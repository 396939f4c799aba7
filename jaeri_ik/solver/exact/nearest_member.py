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
def _bounds(chain: Chain, joint: int, limit_mode: int) -> tuple[float, float]:
    if limit_mode == IGNORE:
        return -math.inf, math.inf
    return chain.lower[joint] - _SLACK, chain.upper[joint] + _SLACK


@inline
def costs(
    chain: Chain, q: Lanes, seed: Posture, limit_mode: int, wrist: bool, clear: int
) -> Number:
    """The distance to minimise: the largest move, as in the ranking, then all of them.

    Where only joints 4 and 6 trade angle, joint 4 weighs more, so it stays at the seed and the
    flange does the turning. The joints in the bit mask `clear` are known to be within their limits,
    in the turn nearest the seed.
    """
    largest = square = beyond = weighted = 0.0 * load(q[0], 0)
    for joint in range(JOINTS):
        move = load(q[joint], 0) - seed[joint]
        if not clear >> joint & 1:
            lower, upper = _bounds(chain, joint, limit_mode)
            angle = nearest_turn(load(q[joint], 0), seed[joint], lower, upper)
            outside = larger(0.0, -larger(angle - lower, upper - TAU - angle))
            move = if_less(0.0, outside, wrapped(move), angle - seed[joint])
            beyond = beyond + outside
        move = abs(move)
        largest, square = larger(largest, move), square + move * move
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
    store(lanes[0], 0, costs(chain, lanes, seed, limit_mode, wrist, 0))
    return float(lanes[0, 0])


@inline
def least_cost(value: float, move: float) -> float:
    """What a cost may fall to, if no joint goes further than `move`."""
    if value > _PENALISED:
        return value - _PENALISED - JOINTS * _PENALTY * move
    return value - 1.5 * move


@kernel
def best_on_arc(
    chain: Chain, arc: Lanes, least: float, rounds: int, seed: Posture, limit_mode: int, wrist: bool
) -> float:
    """Where the cost is least on the parabola through three members, from -1 to 1.

    `least` is that of the middle one. The cost has kinks, so each round tries four places and keeps
    a third of the interval.
    """
    slope, bend, values = scratch(JOINTS), scratch(JOINTS), scratch(WIDTH)
    middle, q = scratch(JOINTS), scratch(JOINTS, WIDTH)
    clear = 0
    for joint in range(JOINTS):
        back = wrap(arc[joint, BEFORE] - arc[joint, MIDDLE])
        ahead = wrap(arc[joint, AFTER] - arc[joint, MIDDLE])
        slope[joint], bend[joint] = 0.5 * (ahead - back), 0.5 * (ahead + back)
        move, reach = wrap(arc[joint, MIDDLE] - seed[joint]), abs(slope[joint]) + abs(bend[joint])
        middle[joint] = seed[joint] + move
        lower, upper = _bounds(chain, joint, limit_mode)
        if abs(move) + reach < math.pi and lower + reach <= middle[joint] <= upper - reach:
            clear |= 1 << joint
    place, spacing = 0.0, 1.0
    for _ in range(rounds):
        spacing *= 1.0 / 3.0
        places = place + spacing * load(_THIRDS, 0)
        for joint in range(JOINTS):
            store(q[joint], 0, middle[joint] + places * (slope[joint] + places * bend[joint]))
        store(values, 0, costs(chain, q, seed, limit_mode, wrist, clear))
        left, right = min(values[0], values[1]), min(values[2], values[3])
        to_left = if_less(values[0], values[1], _THIRDS[0], _THIRDS[1])
        to_right = if_less(values[3], values[2], _THIRDS[3], _THIRDS[2])
        move, value = if_less(left, right, to_left, to_right), min(left, right)
        place += if_less(value, least - GAIN, spacing * move, 0.0)
        least = min(least, value)
    return place
