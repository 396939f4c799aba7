"""Self-motion: where a singular posture can move while the tool stays still.

No family needs to know its own singularities. The curve is traced numerically: one joint is
moved and frozen, and the others are polished back onto the target.
"""

import math

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import Frame
from jaeri_ik.kinematics.polish import (
    SAME,
    SINGULAR,
    TOLERANCE,
    copy_posture,
    free_motion,
    polish,
    regularity,
    separation,
    wrap,
)
from jaeri_ik.solver.ranking import IGNORE, excess, nearest_turn
from jaeri_ik.solver.table import ERROR, ROW

TRAIL = 160  # postures kept of one trace, as rows whose last entry is the step that led there
_STRIDE = 0.2  # radians between them
_SHORTEST = 3e-3  # a posture that cannot move this far within the tolerance is isolated
_SLACK = 0.5 * SAME  # beyond a limit; the ranking presses such a posture onto it
_PENALTY = 1e4  # a radian beyond the limits, in radians from the seed


@inline
def dominant(motion: Floats) -> int:
    """The joint that moves most."""
    joint = 0
    for k in range(1, 6):
        joint = k if abs(motion[k]) > abs(motion[joint]) else joint
    return joint


@kernel
def step_along(
    chain: Chain, goal: Frame, q: Floats, motion: Floats, length: float, result: Floats
) -> bool:
    """Move the dominant joint of `motion` by `length`; whether the others can make up for it."""
    driver = dominant(motion)
    scale = length / abs(motion[driver])
    for joint in range(6):
        result[joint] = q[joint] + scale * motion[joint]
    result[ERROR] = polish(chain, goal, result, 1 << driver, 30)
    return bool(result[ERROR] <= TOLERANCE and separation(q, result) < 2.0 * abs(length) + 1e-6)


@kernel
def glide(chain: Chain, goal: Frame, start: Floats, end: Floats, trail: Floats) -> int:
    """Self-motion from `start` to `end`: the number of postures put in `trail`, or 0 if none."""
    q, motion = scratch(ROW), scratch(6)
    copy_posture(start, q)
    for count in range(trail.shape[0]):
        for joint in range(6):
            motion[joint] = wrap(end[joint] - q[joint])
        gap = separation(q, end)
        if gap < 0.1 * _STRIDE:
            for joint in range(6):
                trail[count, joint] = q[joint] + motion[joint]
            return count + 1
        length = min(0.25 * _STRIDE, 0.5 * gap)
        if not step_along(chain, goal, q, motion, length, trail[count]):
            break
        copy_posture(trail[count], q)
        if separation(q, end) > gap + 0.5 * length:
            break
    return 0


@inline
def _allowance(start: Floats, length: float) -> float:
    return float(2.0 * start[ERROR] + 1e-13 + TOLERANCE * (length / _STRIDE) ** 4)


@kernel
def _trace(chain: Chain, goal: Frame, start: Floats, direction: Floats, trail: Floats) -> int:
    """Walk the curve through `start` both ways, or until it closes; the number of postures."""
    q, motion = scratch(ROW), scratch(6)
    count = 0
    for side in range(2):
        copy_posture(start, q)
        for joint in range(6):
            motion[joint] = direction[joint] * (1 - 2 * side)
        length, walked, first = _STRIDE, 0.0, count
        while length >= _SHORTEST and count < TRAIL * (side + 1) // 2:
            moved = step_along(chain, goal, q, motion, length, trail[count])
            # A short first step must be exact, or it merely uses up the tolerance around a fold.
            if not moved or (count == first and trail[count, ERROR] > _allowance(start, length)):
                length *= 0.25
                continue
            for joint in range(6):
                motion[joint] = trail[count, joint] - q[joint]
            copy_posture(trail[count], q)
            trail[count, ROW - 1] = (
                separation(q, start) if count == first else separation(q, trail[count - 1])
            )
            count, walked = count + 1, walked + length
            if count - first > 3 and walked > 3.0 * length and separation(q, start) < length:
                return count
            length = min(_STRIDE, 1.5 * length)
    return count


@kernel
def cost(chain: Chain, q: Floats, seed: Floats, limits: int, wrist: bool) -> float:
    """The distance to minimise: the largest move, as in the ranking, then all of them.

    Where only joints 4 and 6 trade angle, joint 4 weighs more, so it stays at the seed and the
    flange does the turning.
    """
    largest = square = beyond = weighted = 0.0
    for joint in range(6):
        lower = -math.inf if limits == IGNORE else chain.lower[joint] - _SLACK
        upper = math.inf if limits == IGNORE else chain.upper[joint] + _SLACK
        angle = nearest_turn(q[joint], seed[joint], lower, upper)
        outside = excess(angle, lower, upper)
        move = abs(wrap(angle - seed[joint]) if outside > 0.0 else angle - seed[joint])
        largest, square, beyond = max(largest, move), square + move * move, beyond + outside
        weighted += move if joint == 3 else 0.5 * move if joint == 5 else 0.0
    return _PENALTY * beyond + (weighted if wrist else largest + 0.01 * float(sqrt(square)))


@kernel
def _descend(
    chain: Chain, goal: Frame, q: Floats, motion: Floats, seed: Floats, limits: int, wrist: bool
) -> float:
    """Move `q` to the nearby minimum of `cost` on its curve, which has kinks; return that cost."""
    trial = scratch(ROW)
    best, length = cost(chain, q, seed, limits, wrist), 0.5 * _STRIDE
    for _ in range(200):
        improved = False
        for _ in range(2):
            if step_along(chain, goal, q, motion, length, trial):
                value = cost(chain, trial, seed, limits, wrist)
                # A step may land on a regular solution beside the curve, which is no member.
                improved = value < best - 1e-14 and regularity(chain, trial) < SINGULAR
                if improved:
                    best, q[ERROR] = value, trial[ERROR]
                    copy_posture(trial, q)
                    break
            length = -length
        if not improved:
            length *= 0.35
            if abs(length) < 1e-12:
                break
    return best


@kernel
def _best_on_trail(
    chain: Chain, goal: Frame, q: Floats, trail: Floats, count: int, seed: Floats, limits: int
) -> None:
    """Replace `q` by the best posture on the traced curve through it."""
    motion, trial, costs = scratch(6), scratch(ROW), scratch(TRAIL)
    wrist = True
    for joint in range(6):
        motion[joint] = trail[0, joint] - q[joint]
        wrist = wrist and (joint == 3 or joint == 5 or abs(motion[joint]) < 1e-5)
    best = _descend(chain, goal, q, motion, seed, limits, wrist)
    for k in range(count):
        costs[k] = cost(chain, trail[k], seed, limits, wrist)
    for k in range(count):
        # An arc within the limits may be shorter than a stride, so every dip is looked into.
        dip = costs[k] <= costs[max(k - 1, 0)] and costs[k] < costs[min(k + 1, count - 1)] + (
            k == count - 1
        )
        hope = costs[k] - _STRIDE * (6.0 * _PENALTY if costs[k] > 20.0 else 2.0)
        if dip and hope < best and best > 0.0 and separation(trail[k], q) > 0.5 * trail[k, ROW - 1]:
            copy_posture(trail[k], trial)
            trial[ERROR] = trail[k, ERROR]
            near = k > 0 and separation(trail[k], trail[k - 1]) <= trail[k, ROW - 1]
            for joint in range(6):
                motion[joint] = trail[k, joint] - (trail[k - 1, joint] if near else q[joint])
            value = _descend(chain, goal, trial, motion, seed, limits, wrist)
            if value < best - 1e-12 and regularity(chain, trial) < SINGULAR:
                best, q[ERROR] = value, trial[ERROR]
                copy_posture(trial, q)


@kernel
def slide(
    chain: Chain, goal: Frame, members: Floats, index: int, count: int, seed: Floats, limits: int
) -> None:
    """Move members[index] to the best posture of its continuum, if it has one.

    Later members, up to `count`, that lie on the same continuum get an infinite error.
    """
    q, free, trail, before = members[index], scratch(6, 6), scratch(TRAIL, ROW), scratch(6)
    moving, freedoms = False, 1.0
    for _ in range(4):  # one round follows a curve; a surface takes a few, joint by joint
        copy_posture(q, before)
        for turn in range(6):
            freedoms, likeliest = _free_directions(chain, q, free)
            joint = likeliest if freedoms < 1.5 else turn
            if free[joint, joint] > 0.02:
                length = _trace(chain, goal, q, free[joint], trail)
                if length:
                    moving = True
                    _absorb(members, index, count, trail, length)
                    _best_on_trail(chain, goal, q, trail, length, seed, limits)
            if freedoms < 1.5:
                break
        if freedoms < 1.5 or separation(before, q) < 1e-4:
            break
    if moving:
        for k in range(index + 1, count):
            if members[k, ERROR] <= TOLERANCE and glide(chain, goal, members[k], q, trail):
                members[k, ERROR] = math.inf


@inline
def _free_directions(chain: Chain, q: Floats, free: Floats) -> tuple[float, int]:
    """Fill `free` with the projector on the Jacobian's null space; its rank and largest row."""
    freedoms, likeliest = 0.0, 0
    for joint in range(6):
        for k in range(6):
            free[joint, k] = 1.0 if k == joint else 0.0
        free_motion(chain, q, free[joint], 100.0 * SINGULAR)
        freedoms += free[joint, joint]
        likeliest = joint if free[joint, joint] > free[likeliest, likeliest] else likeliest
    return freedoms, likeliest


@inline
def _absorb(members: Floats, index: int, count: int, trail: Floats, length: int) -> None:
    for k in range(index + 1, count):
        for point in range(length):
            if (
                members[k, ERROR] <= TOLERANCE
                and separation(members[k], trail[point]) <= trail[point, ROW - 1]
            ):
                members[k, ERROR] = math.inf
