"""An arm of any number of joints as one record, with the slack of its targets.

A `Chain` has six revolute joints, and must reach a whole pose. A linkage may slide, and may miss.
"""

from typing import Annotated, Protocol

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, record_type
from jaeri_ik.kinematics.chain import turned
from jaeri_ik.kinematics.frames import ORIGIN, Z_AXIS, Frame, blend, compose, read_frame, turn_of
from jaeri_ik.kinematics.polish import wrap

Angles = Floats  # (count or more,) radians, or metres for a joint that slides
MAX_WALLS = 16
HEIGHT = MAX_JOINTS  # in a wall, after its normal


class Linkage(Protocol):
    """One record of the dtype LINKAGE. Frames are (4, 3) arrays, and lengths are in metres."""

    joints: Annotated[Floats, float, (MAX_JOINTS, 4, 3)]  # each in the one before, moving on z
    tool: Annotated[Floats, float, (4, 3)]  # in the last joint's frame
    slides: Annotated[Floats, float, (MAX_JOINTS,)]  # 1 for a prismatic joint
    lower: Annotated[Angles, float, (MAX_JOINTS,)]
    upper: Annotated[Angles, float, (MAX_JOINTS,)]
    own_lower: Annotated[Angles, float, (MAX_JOINTS,)]  # the arm's, where a call has other limits
    own_upper: Annotated[Angles, float, (MAX_JOINTS,)]
    count: Annotated[int, np.int64]  # of joints
    rank: Annotated[int, np.int64]  # of the Jacobian at a regular posture
    weak: Annotated[float, float]  # a singular value of it, below which joints may have to swing
    # The slack, by the names of `solver.region.Region`. Each (2, 3) is a shift and a rotation.
    axes: Annotated[Floats, float, (4, 3)]
    in_base: Annotated[int, np.int64]
    matters: Annotated[Floats, float, (2, 3)]
    is_wide: Annotated[Floats, float, (2, 3)]
    low: Annotated[Floats, float, (2, 3)]
    high: Annotated[Floats, float, (2, 3)]
    tolerance: Annotated[float, float]
    middle: Annotated[float, float]
    tilt: Annotated[float, float]
    distance: Annotated[float, float]
    angle: Annotated[float, float]
    extent: Annotated[float, float]  # the length of the longest deviation
    weights: Annotated[Floats, float, (MAX_JOINTS,)]  # by which each joint's move counts
    # What else the bounded method keeps to, in one call's copy; see `local.least_squares`.
    walls: Annotated[Floats, float, (MAX_WALLS, HEIGHT + 1)]
    wall_count: Annotated[int, np.int64]


LINKAGE = record_type(Linkage)


def with_z_along(z: Floats) -> Floats:
    """A 4 x 4 rotation that takes z to a unit vector."""
    frame, x = np.eye(4), np.cross(z, np.eye(3)[np.abs(z).argmin()])
    x /= np.linalg.norm(x)
    frame[:3, :3] = np.column_stack([x, np.cross(z, x), z])
    return frame


def build_linkage(arm: Arm) -> np.ndarray:
    """An array of one LINKAGE record, with no slack and no rank yet."""
    linkages = np.zeros(1, LINKAGE)
    linkage: Linkage = linkages[0]
    to_z = [np.eye(4), *(with_z_along(joint.axis) for joint in arm.joints)]
    for k, joint in enumerate(arm.joints):
        linkage.joints[k] = (to_z[k].T @ joint.origin @ to_z[k + 1])[:3].T
        linkage.slides[k] = joint.prismatic
        linkage.lower[k] = linkage.own_lower[k] = joint.lower
        linkage.upper[k] = linkage.own_upper[k] = joint.upper
    linkage.tool[:] = (to_z[-1].T @ arm.tool)[:3].T
    linkage.count = len(arm.joints)
    linkage.axes[:3] = np.eye(3)
    linkage.matters[:] = linkage.weights[:] = 1.0
    return linkages


@inline
def moved(frame: Frame, slides: float, value: float) -> Frame:
    """A frame turned about its z axis, or slid along it."""
    if slides:
        return (frame[0], frame[1], frame[2], blend(1.0, frame[ORIGIN], value, frame[Z_AXIS]))
    return turned(frame, turn_of(value))


@inline
def apart(linkage: Linkage, a: Angles, b: Angles) -> float:
    """The largest difference between two postures in one joint, whole turns aside."""
    largest = 0.0
    for joint in range(linkage.count):
        difference = a[joint] - b[joint]
        largest = max(largest, abs(difference if linkage.slides[joint] else wrap(difference)))
    return largest


@inline
def next_frame(linkage: Linkage, joint: int, before: Frame, value: float) -> Frame:
    """The frame that a joint moves, from that of the joint before."""
    return moved(compose(before, read_frame(linkage.joints[joint])), linkage.slides[joint], value)
