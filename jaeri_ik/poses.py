"""Poses as 4 x 4 arrays: building them from the usual notations, and checking them."""

import math
import numbers
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from transforms3d import euler, quaternions

from jaeri_ik.errors import InputError

Floats = NDArray[np.float64]
# A rotation typed with three decimals is repaired; one further from orthonormal is a mistake.
ROTATION_SLACK = 5e-3


def as_floats(value: ArrayLike, what: str) -> Floats:
    """A contiguous, writable array of floats. Raises InputError for anything else."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"it holds {array.dtype.name} values")
        return np.require(array, np.float64, ["C", "A", "W", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} is not an array of real numbers: {error}") from None


def finite(value: ArrayLike, what: str, names: Sequence[str]) -> Floats:
    """One finite number for each of `names`. Raises InputError, naming the one at fault."""
    array = as_floats(value, what)
    if array.shape != (len(names),):
        raise InputError(f"{what} must be {len(names)} numbers, not of shape {array.shape}")
    for name, number in zip(names, array.tolist(), strict=True):
        if not math.isfinite(number):
            raise InputError(f"{what}.{name} is {number}")
    return array


def in_range(value: object, what: str, least: float, most: float) -> float:
    """A number between two bounds, as a float. Raises InputError for anything else."""
    if not (isinstance(value, numbers.Real) and least <= value <= most):  # type: ignore[operator]
        raise InputError(f"{what} must be from {least:g} to {most:g}, not {value!r}")
    return float(value)


def _pose(position: ArrayLike, rotation: ArrayLike) -> Floats:
    pose = np.eye(4)
    pose[:3, 3], pose[:3, :3] = finite(position, "position", "xyz"), rotation
    return pose


def from_quaternion(position: Iterable[float], xyzw: Iterable[float]) -> Floats:
    """A pose from a quaternion in ROS's order, of any length but zero.

    Every request of the node passes through here, so it is scalar arithmetic: transforms3d and
    array checks would take ten times as long as the solve.
    """
    (px, py, pz), (x, y, z, w) = position, xyzw
    length = math.hypot(0.5 * x, 0.5 * y, 0.5 * z, 0.5 * w)
    if not math.isfinite(length + px + py + pz):
        finite((px, py, pz), "position", "xyz")
        finite((x, y, z, w), "orientation", "xyzw")
    if length < 1e-6:
        raise InputError("orientation is all zero, which is no rotation; for none, set w to 1")
    scale = math.sqrt(0.5) / length  # to a length of √2, which saves the formula's factors of 2
    x, y, z, w = x * scale, y * scale, z * scale, w * scale
    return np.array(
        (
            (1.0 - y * y - z * z, x * y - z * w, x * z + y * w, px),
            (x * y + z * w, 1.0 - x * x - z * z, y * z - x * w, py),
            (x * z - y * w, y * z + x * w, 1.0 - x * x - y * y, pz),
            (0.0, 0.0, 0.0, 1.0),
        )
    )


def from_rpy(position: ArrayLike = (0, 0, 0), rpy: ArrayLike = (0, 0, 0)) -> Floats:
    """A pose from roll, pitch and yaw about fixed x, y and z, as in URDF."""
    return _pose(position, euler.euler2mat(*finite(rpy, "rpy", ("roll", "pitch", "yaw")), "sxyz"))


def from_zyz(position: ArrayLike, angles: ArrayLike) -> Floats:
    """A pose from Euler angles about z, the new y and the new z."""
    return _pose(position, euler.euler2mat(*finite(angles, "zyz", ("w1", "w2", "w3")), "rzyz"))


def from_rotvec(position: ArrayLike, vector: ArrayLike) -> Floats:
    """A pose from a rotation vector, the axis times the angle, as on a UR pendant."""
    x, y, z = finite(vector, "rotvec", ("rx", "ry", "rz"))
    if not math.isfinite(angle := math.hypot(x, y, z)):
        raise InputError("rotvec is too long to be a rotation")
    scale = math.sin(angle / 2) / angle if angle else 0.0
    xyzw = x * scale, y * scale, z * scale, math.cos(angle / 2)
    return from_quaternion(finite(position, "position", "xyz"), xyzw)


def from_abc(position: ArrayLike, angles: ArrayLike) -> Floats:
    """A pose from KUKA's A, B and C: about z, the new y and the new x."""
    return from_rpy(position, finite(angles, "abc", "abc")[::-1])


def from_cosines(position: ArrayLike, n: ArrayLike, o: ArrayLike) -> Floats:
    """A pose from the tool's x axis `n` and y axis `o`, as the report gives them."""
    x, y = finite(n, "n", "xyz"), finite(o, "o", "xyz")
    if max(abs(x).max(), abs(y).max()) > 2 or not _skew(np.array([x, y]).T) < ROTATION_SLACK:
        raise InputError("n and o must be unit vectors at a right angle")
    return cleaned(_pose(position, np.column_stack([x, y, np.cross(x, y)])))


def to_quaternion(pose: Floats) -> Floats:
    """The orientation as x, y, z, w."""
    return np.roll(quaternions.mat2quat(pose[:3, :3]), -1)


def to_rpy(pose: Floats) -> Floats:
    """The orientation as roll, pitch and yaw."""
    return np.array(euler.mat2euler(pose[:3, :3], "sxyz"))


def to_zyz(pose: Floats) -> Floats:
    """The orientation as Euler angles about z, the new y and the new z."""
    return np.array(euler.mat2euler(pose[:3, :3], "rzyz"))


def to_rotvec(pose: Floats) -> Floats:
    """The orientation as a rotation vector, no longer than π."""
    quaternion = to_quaternion(pose)
    sine = math.hypot(*quaternion[:3])
    return quaternion[:3] * (2 * math.atan2(sine, quaternion[3]) / sine if sine else 0.0)


def to_abc(pose: Floats) -> Floats:
    """The orientation as KUKA's A, B and C."""
    return to_rpy(pose)[::-1].copy()


def line(start: ArrayLike, end: ArrayLike, steps: int) -> Floats:
    """(steps + 1, 4, 4) poses, evenly along the straight line and the shortest rotation."""
    first, last = cleaned(start, "the first pose"), cleaned(end, "the last pose")
    if steps < 1:
        raise InputError(f"a line needs at least one step, not {steps}")
    w, *xyz = quaternions.mat2quat(first[:3, :3].T @ last[:3, :3])
    sine = math.hypot(*xyz)
    turn = np.cross(np.eye(3), np.array(xyz) / (sine or 1.0))
    shares = np.linspace(0, 1, steps + 1)[:, None, None]
    angles = 2 * math.atan2(sine, w) * shares
    result = (1 - shares) * first + shares * last
    rotations = np.eye(3) + np.sin(angles) * turn + (1 - np.cos(angles)) * (turn @ turn)
    result[:, :3, :3], result[:, 3, 3] = first[:3, :3] @ rotations, 1.0
    return result


def offsets(a: Floats, b: Floats) -> Floats:
    """(n, 2) the distance and the angle between poses."""
    difference = a - b
    squares = np.einsum("nij,nij->nj", difference[:, :3], difference[:, :3])
    half_sine = np.minimum(np.sqrt(squares[:, :3].sum(axis=1) / 8), 1.0)
    return np.column_stack([np.sqrt(squares[:, 3]), 2 * np.arcsin(half_sine)])


def _skew(columns: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(np.linalg.norm(np.triu(columns.T @ columns - np.eye(columns.shape[1]))))


def fault(pose: Floats) -> str:
    """Why an array is not a pose; empty if it is one."""
    if pose.shape != (4, 4):
        return f"must be 4 x 4, not of shape {pose.shape}"
    for (row, column), number in np.ndenumerate(pose):
        if not math.isfinite(number):
            part = "position" if column == 3 and row < 3 else "rotation"
            return f"has {number} in its {part}, at [{row}, {column}]"
    if not np.abs(pose[3] - (0, 0, 0, 1)).sum() < 1e-6:
        return f"must end in the row 0 0 0 1, not {pose[3]}; is it transposed?"
    if not _skew(pose[:3, :3]) < ROTATION_SLACK:
        return "has a rotation that is not orthonormal"
    return "has a reflection for its rotation" if np.linalg.det(pose[:3, :3]) < 0 else ""


def require_poses(poses: Floats) -> Floats:
    """(n, 4, 4) poses. Raises InputError, with the index, for one that is malformed."""
    with np.errstate(all="ignore"):
        turns = poses[:, :3, :3]
        flaws = np.abs(turns.swapaxes(1, 2) @ turns - np.eye(3)).sum(axis=(1, 2))
        flaws += 1e4 * np.abs(poses[:, 3] - (0, 0, 0, 1)).sum(axis=1) + 0 * poses.sum(axis=(1, 2))
        doubtful = ~(flaws < ROTATION_SLACK) | ~(np.linalg.det(turns) > 0)
    for index in np.flatnonzero(doubtful):
        if reason := fault(poses[index]):
            raise InputError(f"pose {index} {reason}")
    return poses


def cleaned(pose: ArrayLike, what: str = "the pose") -> Floats:
    """A copy with the nearest exact rotation. Raises InputError if it is not a pose."""
    array = as_floats(pose, what).copy()
    if reason := fault(array):
        raise InputError(f"{what} {reason}")
    left, _, right = np.linalg.svd(array[:3, :3])
    array[:3, :3], array[3] = left @ right, (0, 0, 0, 1)
    return array
