"""Which joint of an arm is its elbow, and the angle at which that is straight."""

import math
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats

_PARALLEL = 0.01  # the sine between two axes, below which no point of one is nearest to the other


class Elbow(NamedTuple):
    """At the angle `straight`, the wrist is furthest from the shoulder."""

    joint: int
    straight: float


def nearest_point(directions: Floats, points: Floats, own: int, other: int) -> Floats:
    """The point of one axis that is nearest to another; any, if they are parallel."""
    normal = np.cross(directions[own], directions[other])
    if normal @ normal < _PARALLEL**2:
        return points[own]
    moment = np.cross(points[other] - points[own], directions[other])
    return points[own] + directions[own] * (moment @ normal) / (normal @ normal)


def angle_about(axis: Floats, start: Floats, end: Floats) -> float:
    """The turn about a unit axis that brings one vector nearest to another."""
    return math.atan2(axis @ np.cross(start, end), np.cross(axis, start) @ np.cross(axis, end))


def elbow_of(arm: Arm) -> Elbow:
    """The joint that has the longest limbs on both sides."""
    count = len(arm.joints)
    directions, points = arm.axes(np.zeros(count))
    found = []
    for joint in range(2 + arm.joints[0].prismatic, count):
        axis = directions[joint]
        shoulder = nearest_point(directions, points, joint - 1, joint - 2)
        wrist = arm.fk(np.zeros(count))[:3, 3]
        if joint + 1 < count:
            wrist = nearest_point(directions, points, joint + 1, min(joint + 2, count - 1))
        upper, fore = points[joint] - shoulder, wrist - points[joint]
        lengths = np.linalg.norm(np.cross(axis, [upper, fore]), axis=1)
        found.append((lengths.prod(), Elbow(joint, angle_about(axis, fore, upper))))
    return max(found)[1]
