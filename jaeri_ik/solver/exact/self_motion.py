"""Self-motion: where a singular posture can move while the tool stays still.

This serves any arm; `four_bar` has the motions of the closed forms. The curve is traced
numerically: one joint is moved and frozen, and the others are polished back onto the target.
"""

import math

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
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
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.solver.exact.nearest_member import FOURTH, GAIN, SIXTH, cost, least_cost
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Row, Rows

_MAX_WAYPOINTS = 160  # postures kept of one trace
_STEP_LENGTH = FLAG  # in a waypoint's row: the length of the step that led there
_STRIDE = 0.2  # radians between waypoints
_SHORTEST = 3e-3  # a posture that cannot move this far within the tolerance is isolated
_STRAIGHT = 1e-5  # radians over which the curve is as good as its tangent
_FREE = 100.0 * SINGULAR  # a motion that moves the tool by less counts as self-motion
_ARRIVED = 0.1 * _STRIDE  # a gap that needs no further waypoint
_CLEAR_GAIN = 1e-12  # the least fall in cost for another dip
_SAME_TANGENT = 1e-7  # radians of a step after which the tangent still holds
_LEAST_STEP = 1e-12  # radians; a descent ends there
_STILL = 1e-5  # radians; a joint that moves less from one waypoint to the next takes no part
_CURVE = 1.5  # fewer free directions make a curve, and more a surface
_TAKES_PART = 0.02  # a joint's least share in the free directions, to be traced
_SETTLED = 1e-4  # radians; a round that moves the member less is the last
_SMEAR = 1e-2  # rad over which rounding may spread a multiple root
ROUNDING = 1e-14  # of a pose error
_LOOP = 3  # steps that a trace must exceed before it may close


@inline
def dominant(motion: Posture) -> int:
    """The joint that moves most."""
    joint = 0
    for k in range(1, JOINTS):
        joint = k if abs(motion[k]) > abs(motion[joint]) else joint
    return joint


@inline
def _predict(q: Posture, motion: Posture, length: float, result_out: Posture) -> None:
    scale = length / abs(motion[dominant(motion)])
    for joint in range(JOINTS):
        result_out[joint] = q[joint] + scale * motion[joint]


@kernel
def step_along(
    chain: Chain, flange_target: Frame, q: Posture, motion: Posture, length: float, result_out: Row
) -> bool:
    """Move the dominant joint of `motion` by `length`; whether the others can make up for it."""
    _predict(q, motion, length, result_out)
    result_out[ERROR] = polish(chain, flange_target, result_out, 1 << dominant(motion), 30)
    return bool(
        result_out[ERROR] <= TOLERANCE and separation(q, result_out) < 2.0 * abs(length) + SAME
    )


@kernel
def same_root(chain: Chain, flange_target: Frame, a: Row, b: Row) -> bool:
    """Whether two singular postures are one multiple root, which rounding has smeared."""
    gap = separation(a, b)
    if gap < SAME or gap > _SMEAR:
        return gap < SAME
    motion, middle = scratch(JOINTS), scratch(ROW)
    for joint in range(JOINTS):
        motion[joint] = wrap(b[joint] - a[joint])
    step_along(chain, flange_target, a, motion, 0.5 * gap, middle)
    return bool(middle[ERROR] <= 2.0 * max(a[ERROR], b[ERROR]) + ROUNDING)


@kernel
def glide(
    chain: Chain, flange_target: Frame, start: Posture, end: Posture, waypoints_out: Rows
) -> int:
    """Self-motion from `start` to `end`: the number of waypoints written, or 0 if none."""
    q, motion = scratch(ROW), scratch(JOINTS)
    copy_posture(start, q)
    for count in range(waypoints_out.shape[0]):
        for joint in range(JOINTS):
            motion[joint] = wrap(end[joint] - q[joint])
        gap = separation(q, end)
        if gap < _ARRIVED:
            for joint in range(JOINTS):
                waypoints_out[count, joint] = q[joint] + motion[joint]
            return count + 1
        length = min(0.25 * _STRIDE, 0.5 * gap)
        if not step_along(chain, flange_target, q, motion, length, waypoints_out[count]):
            break
        copy_posture(waypoints_out[count], q)
        if separation(q, end) > gap + 0.5 * length:
            break
    return 0


@inline
def _allowance(start: Row, length: float) -> float:
    return float(2.0 * start[ERROR] + 1e-13 + TOLERANCE * (length / _STRIDE) ** 4)


@kernel
def _trace(
    chain: Chain, flange_target: Frame, start: Row, direction: Posture, waypoints_out: Rows
) -> int:
    """Walk the curve through `start` both ways, or until it closes; the number of postures."""
    q, motion = scratch(ROW), scratch(JOINTS)
    count = 0
    for side in range(2):
        copy_posture(start, q)
        for joint in range(JOINTS):
            motion[joint] = direction[joint] * (1 - 2 * side)
        length, walked, first = _STRIDE, 0.0, count
        while length >= _SHORTEST and count < _MAX_WAYPOINTS * (side + 1) // 2:
            moved = step_along(chain, flange_target, q, motion, length, waypoints_out[count])
            # A short first step must be exact, or it merely uses up the tolerance around a fold.
            if not moved or (
                count == first and waypoints_out[count, ERROR] > _allowance(start, length)
            ):
                length *= 0.25
                continue
            for joint in range(JOINTS):
                motion[joint] = waypoints_out[count, joint] - q[joint]
            copy_posture(waypoints_out[count], q)
            waypoints_out[count, _STEP_LENGTH] = (
                separation(q, start) if count == first else separation(q, waypoints_out[count - 1])
            )
            count, walked = count + 1, walked + length
            if count - first > _LOOP and walked > _LOOP * length and separation(q, start) < length:
                return count
            length = min(_STRIDE, 1.5 * length)
    return count


@kernel
def _descend(
    chain: Chain,
    flange_target: Frame,
    q_inout: Row,
    motion: Posture,
    seed: Posture,
    limit_mode: int,
    wrist: bool,
) -> float:
    """Move to the nearby minimum of `cost` on the curve, which has kinks; return that cost."""
    trial, tangent = scratch(ROW), scratch(JOINTS)
    copy_posture(motion, tangent)
    best = cost(chain, q_inout, seed, limit_mode, wrist)
    length = 0.5 * _STRIDE
    aligned = False
    for _ in range(200):
        improved = False
        short = abs(length) < _STRAIGHT
        if short and not aligned:
            free_motion(chain, q_inout, tangent, _FREE)
            aligned = True
        for _ in range(2):
            _predict(q_inout, tangent, length, trial)
            hopeful = not short or cost(chain, trial, seed, limit_mode, wrist) < best - GAIN
            if hopeful and step_along(chain, flange_target, q_inout, tangent, length, trial):
                value = cost(chain, trial, seed, limit_mode, wrist)
                # A step may land on a regular solution beside the curve, which is no member.
                improved = value < best - GAIN and regularity(chain, trial) < SINGULAR
                if improved:
                    best, q_inout[ERROR] = value, trial[ERROR]
                    aligned = abs(length) < _SAME_TANGENT
                    copy_posture(trial, q_inout)
                    break
            length = -length
        if not improved:
            length *= 0.35
            if abs(length) < _LEAST_STEP:
                break
    return best


@kernel
def _best_on_curve(
    chain: Chain,
    flange_target: Frame,
    q_inout: Row,
    waypoints: Rows,
    count: int,
    seed: Posture,
    limit_mode: int,
) -> None:
    """Replace `q_inout` by the best posture on the traced curve through it."""
    motion, trial, costs = scratch(JOINTS), scratch(ROW), scratch(_MAX_WAYPOINTS)
    wrist = True
    for joint in range(JOINTS):
        motion[joint] = waypoints[0, joint] - q_inout[joint]
        wrist = wrist and (joint in (FOURTH, SIXTH) or abs(motion[joint]) < _STILL)
    best = _descend(chain, flange_target, q_inout, motion, seed, limit_mode, wrist)
    for k in range(count):
        costs[k] = cost(chain, waypoints[k], seed, limit_mode, wrist)
    for k in range(count):
        # An arc within the limits may be shorter than a stride, so every dip is looked into.
        dip = costs[k] <= costs[max(k - 1, 0)] and costs[k] < costs[min(k + 1, count - 1)] + (
            k == count - 1
        )
        hope = least_cost(costs[k], _STRIDE)
        if (
            dip
            and hope < best
            and best > 0.0
            and separation(waypoints[k], q_inout) > 0.5 * waypoints[k, _STEP_LENGTH]
        ):
            copy_posture(waypoints[k], trial)
            trial[ERROR] = waypoints[k, ERROR]
            near = (
                k > 0 and separation(waypoints[k], waypoints[k - 1]) <= waypoints[k, _STEP_LENGTH]
            )
            for joint in range(JOINTS):
                previous = waypoints[k - 1, joint] if near else q_inout[joint]
                motion[joint] = waypoints[k, joint] - previous
            value = _descend(chain, flange_target, trial, motion, seed, limit_mode, wrist)
            if value < best - _CLEAR_GAIN and regularity(chain, trial) < SINGULAR:
                best, q_inout[ERROR] = value, trial[ERROR]
                copy_posture(trial, q_inout)


@kernel
def slide(
    chain: Chain,
    flange_target: Frame,
    members_inout: Rows,
    index: int,
    count: int,
    seed: Posture,
    limit_mode: int,
) -> None:
    """Move `members_inout[index]` to the best posture of its continuum, if it has one.

    Later members, up to `count`, that lie on the same continuum get an infinite error.
    """
    q = members_inout[index]
    free = scratch(JOINTS, JOINTS)
    waypoints = scratch(_MAX_WAYPOINTS, ROW)
    before = scratch(JOINTS)
    moving = False
    freedoms = 1.0
    for _ in range(4):  # one round follows a curve; a surface takes a few, joint by joint
        copy_posture(q, before)
        for turn in range(JOINTS):
            freedoms, likeliest = _free_directions(chain, q, free)
            joint = likeliest if freedoms < _CURVE else turn
            if free[joint, joint] > _TAKES_PART:
                length = _trace(chain, flange_target, q, free[joint], waypoints)
                if length:
                    moving = True
                    _absorb(members_inout, index, count, waypoints, length)
                    _best_on_curve(chain, flange_target, q, waypoints, length, seed, limit_mode)
            if freedoms < _CURVE:
                break
        if freedoms < _CURVE or separation(before, q) < _SETTLED:
            break
    if moving:
        for k in range(index + 1, count):
            if members_inout[k, ERROR] <= TOLERANCE and glide(
                chain, flange_target, members_inout[k], q, waypoints
            ):
                members_inout[k, ERROR] = math.inf


@inline
def _free_directions(chain: Chain, q: Posture, free_out: Floats) -> tuple[float, int]:
    """Write the (6, 6) projector on the Jacobian's null space; its rank and largest row."""
    freedoms, likeliest = 0.0, 0
    for joint in range(JOINTS):
        for k in range(JOINTS):
            free_out[joint, k] = 1.0 if k == joint else 0.0
        free_motion(chain, q, free_out[joint], _FREE)
        freedoms += free_out[joint, joint]
        likeliest = joint if free_out[joint, joint] > free_out[likeliest, likeliest] else likeliest
    return freedoms, likeliest


@inline
def _absorb(members_inout: Rows, index: int, count: int, waypoints: Rows, length: int) -> None:
    for k in range(index + 1, count):
        for point in range(length):
            if (
                members_inout[k, ERROR] <= TOLERANCE
                and separation(members_inout[k], waypoints[point]) <= waypoints[point, _STEP_LENGTH]
            ):
                members_inout[k, ERROR] = math.inf
