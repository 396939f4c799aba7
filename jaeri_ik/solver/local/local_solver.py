"""The bounded method for one arm and one slack, as Python calls it."""

import copy
import functools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats, array_of, entry
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.chain import read_pose
from jaeri_ik.kinematics.linkage import LINKAGE, Linkage, build_linkage
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.solver.local.descent import PATIENT, REACHED, descend, settle, tighten
from jaeri_ik.solver.local.deviation import (
    COLUMNS,
    EXACT,
    RESIDUAL,
    WHOLE_SLACK,
    linearise,
    target_of,
)
from jaeri_ik.solver.local.least_squares import is_weak
from jaeri_ik.solver.preference import Preference
from jaeri_ik.solver.region import Region

# What to do with a posture: nothing; move it into the slack by the shortest way, or as near as can
# be; `settle` it; or settle and `tighten` it. With a stiffness, ENTER first steps to the target.
MEASURE, ENTER, SETTLE, TIGHTEN = range(4)
_STIFF_STEPS = 2
_ELBOW_ROOM = 0.35  # radians
_STILL = 1e-4  # a singular value for which the tool stands still
_NO_RANK = 1e-3  # a singular value that is none, even at the best of many postures
_WEAK = 0.04  # a singular value below which joints may have to swing, on an arm of a metre or more
_STIFFEST = 2.5  # times that
_MATRIX, _BLOCKS = array_of(float, 2), array_of(float, 3)


class Postures(NamedTuple):
    """Postures, and what they do."""

    q: Floats  # (n, joints)
    excess: Floats  # (n,) by how much the tool is outside the slack
    weak: np.ndarray  # (n,) whether the Jacobian has a singular value below the one asked for
    deviations: Floats  # (n, 6)
    slopes: Floats  # (n, joints, 6) the deviations' derivatives

    @classmethod
    def joined(cls, parts: Iterable["Postures"]) -> "Postures":
        """One after the other."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def within(self) -> np.ndarray:
        """(n,) whether the tool is within the slack."""
        return self.excess <= REACHED

    def only(self, rows: np.ndarray) -> "Postures":
        """Some of them."""
        return Postures(*(field[rows] for field in self))


@entry(array_of(LINKAGE), _BLOCKS, 0, array_of(float), 0.0, _MATRIX, _MATRIX, _BLOCKS)
def move_postures(
    linkages: np.ndarray,
    poses: Floats,
    task: int,
    stiffness: Floats,
    weak: float,
    q_inout: Floats,
    verdicts_out: Floats,  # (n, 2) the excess, and whether it is weak
    columns_out: Floats,  # (n, COLUMNS, 6)
) -> None:
    """Do a task for each posture. There is a pose and a stiffness for each, or one for all."""
    linkage: Linkage = linkages[0]
    unused = scratch(COLUMNS, 6)
    for k in range(len(q_inout)):
        q = q_inout[k]
        target = target_of(linkage, read_pose(poses[k % len(poses)])[0])
        spring = stiffness[k % len(stiffness)]
        if task == MEASURE:
            excess = math.sqrt(max(linearise(linkage, target, WHOLE_SLACK, q, unused)))
        elif task == ENTER:
            if spring:
                descend(linkage, target, EXACT, True, _STIFF_STEPS, spring, q)
            excess = descend(linkage, target, WHOLE_SLACK, True, PATIENT - 1, 0.0, q)
        else:
            excess = settle(linkage, target, spring, q)
        if task == TIGHTEN and excess <= REACHED:
            tighten(linkage, target, q)
        linearise(linkage, target, EXACT, q, columns_out[k])
        verdicts_out[k, 0] = excess
        verdicts_out[k, 1] = weak > 0.0 and is_weak(linkage, columns_out[k], weak)


def idle(slopes: Floats, least: float = _STILL) -> Floats:
    """(n, joints, joints) projectors on the motions for which Jacobians are below `least`."""
    damping = least**2 * np.eye(slopes.shape[1])
    return least**2 * np.linalg.inv(slopes @ slopes.swapaxes(1, 2) + damping)


def probes(count: int) -> Floats:
    """Postures that have nothing special."""
    return np.random.default_rng(7).uniform(-math.pi, math.pi, (12, count))


def rank_of(jacobians: Floats) -> int:
    """The greatest rank among several Jacobians."""
    return int((np.linalg.svd(jacobians, compute_uv=False) > _NO_RANK).sum(axis=1).max())


class LocalSolver:
    """Keeps the limits of `arm`, and reads a seed by those of `own_arm` too."""

    def __init__(
        self,
        arm: Arm,
        region: Region,
        own_arm: Arm | None = None,
        preference: Preference | None = None,
    ) -> None:
        self.arm, self.own_arm = arm, own_arm or arm
        self.preference = preference or Preference(arm)
        self._limits = arm.limits.T
        self.linkages = build_linkage(self.own_arm)
        for name, bounds in zip(("lower", "upper"), arm.limits.T, strict=True):
            self.linkages[name][0, : len(bounds)] = bounds
        scales = self.preference.scales  # taken to both sides of 1, as the damping suits that
        self.linkages["weights"][0, : len(scales)] = scales / math.sqrt(scales.max())
        links = (arm.tool, *(joint.origin for joint in arm.joints[1:]))
        length = sum(np.linalg.norm(link[:3, 3]) for link in links)
        self.size = float(np.clip(length, 0.1, 1.0))  # metres, by which small arms are judged
        self.linkages["weak"] = self.weak = _WEAK * self.size
        self._take(region)
        self.jacobians = region.jacobians(arm, probes(len(arm.joints)))
        self.linkages["rank"] = rank_of(self.jacobians)

    def with_region(self, region: Region) -> "LocalSolver":
        """With other bounds. Its rank and its `spare` stay."""
        other = copy.copy(self)
        other.linkages = self.linkages.copy()
        other._take(region)
        return other

    def _take(self, region: Region) -> None:
        self.region = region
        linkage: Linkage = self.linkages[0]
        linkage.axes[:3] = region.axes.T
        linkage.in_base = region.in_base
        linkage.matters[:] = region.matters.reshape(2, 3)
        # The method stops a hair outside, so it is given bounds that are a hair inside.
        linkage.low[:] = np.minimum(region.low + REACHED, 0.0).reshape(2, 3)
        linkage.high[:] = np.maximum(region.high - REACHED, 0.0).reshape(2, 3)
        for name in ("tilt", "distance", "angle"):
            self.linkages[name] = max(getattr(region, name) - REACHED, 0.0)
        linkage.is_wide[:] = region.is_wide.reshape(2, 3)
        linkage.tolerance = region.tolerance
        linkage.middle = region.middle
        linkage.extent = self.extent = float(np.linalg.norm(region.extents))
        # A miss of m moves a singular posture by about √m, over which the Jacobian is that weak.
        self.stiffness = min(_STIFFEST * self.weak, 2 * math.sqrt(self.extent))

    @functools.cached_property
    def spare(self) -> int:
        """The dimension of the self-motion. A joint whose limits are equal has no part in it."""
        movable = self.arm.limits[:, 0] < self.arm.limits[:, 1]
        return int(movable.sum()) - rank_of(self.jacobians * movable)

    @property
    def rests(self) -> bool:
        """Whether there is a rest posture, and a joint to spare for it."""
        return self.preference.rest is not None and self.spare > 0

    @functools.cached_property
    def elbow_room(self) -> Floats:
        """(joints,) how far from its limits each would rather be, if the arm is redundant."""
        ranges = np.ptp(self.arm.limits, axis=1)
        is_redundant = self.spare and len(ranges) > JOINTS
        return np.minimum(_ELBOW_ROOM, ranges / 4) if is_redundant else np.zeros(len(ranges))

    def crowding(self, q: Floats) -> Floats:
        """The share of that room which joints have used up: positive at a lower limit."""
        lower, upper = self._limits
        room = self.elbow_room
        depth = np.clip(lower + room - q, 0, room) - np.clip(q - upper + room, 0, room)
        return depth / (room + 1e-300)

    def move(
        self,
        task: int,
        poses: Floats,
        q: Floats,
        stiffness: Floats | float = 0.0,
        weak: float = 0.0,
    ) -> Postures:
        """Do a task for (n, joints) postures, on their own poses or the only one."""
        q = np.array(q, float, order="C")
        verdicts = np.empty((len(q), 2))
        columns = np.empty((len(q), COLUMNS, 6))
        poses = np.ascontiguousarray(poses)
        stiffness = np.atleast_1d(stiffness)
        move_postures()(self.linkages, poses, task, stiffness, weak, q, verdicts, columns)
        slopes = columns[:, : q.shape[1]]
        return Postures(q, verdicts[:, 0], verdicts[:, 1] > 0, -columns[:, RESIDUAL], slopes)

    def aim(self, poses: Floats, aims: Floats, q: Floats, weak: float = 0.0) -> Postures:
        """Postures within the slack whose deviations are as near to `aims` as can be."""
        near = self.move(SETTLE, self.region.displaced(poses, aims), q)
        return self.move(ENTER, poses, near.q, weak=weak)
