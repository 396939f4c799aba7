"""What a step needs to know of an arm and its preference, beside the linkage."""

import math
from typing import Annotated, Protocol

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, record_type
from jaeri_ik.kinematics.elbow import elbow_of
from jaeri_ik.kinematics.linkage import Angles
from jaeri_ik.solver import labels
from jaeri_ik.solver.local.local_solver import LocalSolver, probes

_LEVER = 1.15  # times the wrist's length
_LEAST_LEVER = 0.1  # of the arm's size
_WRIST = 3  # joints in a wrist at most; the first three joints are never part of it


class Habits(Protocol):
    """One record of the dtype HABITS."""

    size: Annotated[float, float]  # as in LocalSolver
    lever: Annotated[float, float]  # as in `closest`
    spare: Annotated[int, np.int64]  # joints
    roll: Annotated[int, np.int64]  # which of the deviation's angles is about the last axis
    stiffness: Annotated[float, float]  # as in `settle`
    elbow: Annotated[int, np.int64]
    straight: Annotated[float, float]  # its angle
    bend: Annotated[float, float]  # 1 or -1: the way that it goes from there
    heavy: Annotated[int, np.int64]  # a bit mask of the joints that weigh more than the lightest
    rests: Annotated[int, np.int64]  # 1 if spare joints go to `rest`
    rest: Annotated[Angles, float, (MAX_JOINTS,)]
    factors: Annotated[Floats, float, (3, labels.TERMS, labels.RATES + MAX_JOINTS)]
    band: Annotated[float, float]  # as in PostureNames
    sides: Annotated[Floats, float, (4, 3)]  # of the factors, that a label allows
    side_count: Annotated[int, np.int64]


HABITS = record_type(Habits)


def habits_of(local: LocalSolver) -> np.ndarray:
    """An array of one HABITS record."""
    arm, preference = local.arm, local.preference
    count = len(arm.joints)
    records = np.zeros(1, HABITS)
    habits: Habits = records[0]
    habits.spare = local.spare
    habits.size = local.size
    wrist = arm.jacobian(probes(count))[:, :3, -min(_WRIST, count - _WRIST) :]
    habits.lever = max(_LEVER * np.linalg.norm(wrist, axis=1).max(), _LEAST_LEVER * local.size)
    last_axis = arm.joints[-1].axis @ arm.tool[:3, :3] @ local.region.axes  # in the slack's frame
    habits.roll = 2 if local.region.in_base else int(np.abs(last_axis).argmax())
    habits.stiffness = local.stiffness
    habits.elbow, habits.straight = elbow, straight = elbow_of(arm)
    habits.heavy = (1 << np.flatnonzero(preference.scales > 1)).sum()
    middle = np.clip(arm.limits[elbow], -math.tau, math.tau).mean()
    if preference.rest is not None:
        habits.rests = local.rests
        habits.rest[:count] = preference.rest
        middle = middle if math.isnan(preference.rest[elbow]) else preference.rest[elbow]
    habits.bend = math.copysign(1.0, round(middle - straight, 6) + 0.0)
    if len(sides := preference.sides):
        names = labels.names_of(arm)
        habits.factors[..., : names.factors.shape[2]] = names.factors
        habits.band = names.band
        habits.sides[: len(sides)] = sides
        habits.side_count = len(sides)
    return records
