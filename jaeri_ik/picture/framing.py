"""How to show an arm of any size: its handle and the camera."""

import math
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats

HANDLE = 0.3  # across its rings, as a share of the arm's size
_HEADROOM = 0.3  # for the labels, by size
_PEDESTAL = 0.3  # the most that is kept in view between the first joint and the floor, by size
_UPRIGHT = 0.02  # a path that spreads less than this share of the size has no side
_FIELD_OF_VIEW = math.pi / 4
_FIT = 0.46  # half the view's height, as a share of the diagonal of all that is to be seen
_PITCH = 0.4  # radians by which the camera looks down
_OFF_ARM = 1.2  # radians by which it is off the front of an arm
_OFF_PATH = 0.5  # and of a path
_ANY_POSE = 6  # joints that it takes to reach a whole pose


class Camera(NamedTuple):
    """It looks at `focus` from the direction of `yaw` and `pitch`, in the arm's base frame."""

    focus: tuple[float, ...]
    distance: float
    yaw: float
    pitch: float


def first_turning(arm: Arm) -> int:
    """The index of the first joint that is no rail."""
    return int(arm.joints[0].prismatic)


def arm_size(arm: Arm) -> float:
    """The length of its links from the first joint that turns to the tip, in metres."""
    steps = [*(joint.origin for joint in arm.joints[first_turning(arm) + 1 :]), arm.tool]
    return max(sum(float(np.linalg.norm(step[:3, 3])) for step in steps), 1e-3)


def handle_freedom(arm: Arm) -> str | None:
    """The `free` with which an arm can follow a handle."""
    return "orientation" if len(arm.joints) < _ANY_POSE else None


def skeleton(arm: Arm, q: Floats) -> Floats:
    """(..., joints + 1, 3) the origins of the joints, and the tip."""
    frames = arm.joint_frames(q)
    return np.stack([frame[..., :3, 3] for frame in (*frames, frames[-1] @ arm.tool)], axis=-2)


def camera(arm: Arm, q: Floats, path: Floats | None = None) -> Camera:
    """On a posture and its handle, half from the side; or on a path of (n, 3), from its side."""
    size = arm_size(arm)
    points = skeleton(arm, q)
    outward = points[-1] - points[first_turning(arm)]
    facing = math.atan2(outward[1], outward[0])
    yaw = facing - _OFF_ARM
    if path is None:
        points = np.vstack(
            [points, points[-1] + HANDLE * size * np.vstack([np.eye(3), -np.eye(3)])]
        )
        foot = np.clip(0.0, points[0, 2] - _PEDESTAL * size, points[0, 2] + _PEDESTAL * size)
        points = np.vstack([points, (*points[0, :2], foot)])
    else:
        points = np.vstack([points[1:], path, path + np.array([0, 0, 0.5 * HANDLE * size])])
        x, y, _ = path[np.linalg.norm(path - path[0], axis=1).argmax()] - path[0]
        if math.hypot(x, y) > _UPRIGHT * size:
            across = math.atan2(x, -y)
            yaw = across + (math.pi if math.cos(across - facing) < 0 else 0.0) - _OFF_PATH
    low, high = points.min(axis=0), points.max(axis=0)
    high[2] += _HEADROOM * size
    distance = _FIT * float(np.linalg.norm(high - low)) / math.tan(_FIELD_OF_VIEW / 2)
    return Camera(tuple(((low + high) / 2).tolist()), distance, yaw % (2 * math.pi), _PITCH)
