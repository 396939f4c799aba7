"""Reads a seed that is given in another turn than the limits allow, such as 230° for -130°."""

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.solver.ranking import ENFORCE, nearest_turn
from jaeri_ik.solver.turns import ON_LIMIT

JUST_PAST = 0.1  # radians beyond a limit, within which an angle means that limit, not another turn
Bounds = list[list[float]]  # each joint's two, as lists, which Python reads faster than arrays


@kernel
def meant_angle(angle: float, lower: float, upper: float) -> float:
    """A revolute joint's angle in the nearest turn that is within the bounds, or least outside."""
    if lower - JUST_PAST <= angle <= upper + JUST_PAST:
        return angle
    turned = float(nearest_turn(angle, angle, lower, upper))
    return turned + TAU if turned + TAU - upper < lower - turned else turned


def turning_bounds(*arms: Arm) -> Bounds:
    """The widest of one arm's several limits. A joint that slides gets none, as it has no turns."""
    every = np.array([arm.limits for arm in arms])
    bounds = np.column_stack([every[:, :, 0].min(axis=0), every[:, :, 1].max(axis=0)])
    bounds[arms[0].slides] = -np.inf, np.inf
    return bounds.tolist()


def meant_posture(q: Floats, bounds: Bounds) -> Floats:
    """`meant_angle` for each joint; `q` itself if all are within their bounds."""
    for angle, (lower, upper) in zip(angles := q.tolist(), bounds, strict=True):
        if not lower <= angle <= upper:
            return np.array([meant_angle(a, *ends) for a, ends in zip(angles, bounds, strict=True)])
    return q


@inline
def _meant(record: Chain | Linkage, joint: int, angle: float) -> float:
    """The joint may really be outside the limits of one call, so narrower ones do not count."""
    lower = min(record.lower[joint], record.own_lower[joint])
    return meant_angle(angle, lower, max(record.upper[joint], record.own_upper[joint]))


@kernel
def read_chain_seed(chain: Chain, given: Posture, limit_mode: int, seed_out: Posture) -> None:
    """Write the posture that a seed means."""
    for joint in range(JOINTS):
        angle = given[joint]
        seed_out[joint] = _meant(chain, joint, angle) if limit_mode == ENFORCE else angle


@kernel
def read_linkage_seed(linkage: Linkage, given: Angles, seed_out: Angles) -> None:
    """Write the posture that a seed means."""
    for joint in range(linkage.count):
        value = given[joint]
        seed_out[joint] = value if linkage.slides[joint] else _meant(linkage, joint, value)


@kernel
def turn_towards(linkage: Linkage, seed: Angles, q_inout: Angles) -> None:
    """Take the turns nearest the seed among those that are within the limits, or least beyond."""
    for joint in range(linkage.count):
        lower, upper = linkage.lower[joint], linkage.upper[joint]
        beyond = max(ON_LIMIT, np.pi - 0.5 * (upper - lower))
        if not linkage.slides[joint]:
            q_inout[joint] = nearest_turn(
                q_inout[joint], seed[joint], lower - beyond, upper + beyond
            )
