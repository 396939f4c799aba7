"""The arms that the benchmarks and the tests solve: real geometries, and made-up ones.

A real arm is a row for each joint: its origin's xyz and rpy, its axis, and its bounds. The
figures are those of the public ROS descriptions credited in docs/benchmark.md, with their
rounding (1.571, 1.5708), because that rounding decides the family.
"""

import dataclasses
import math

import numpy as np

from jaeri_ik.arm import Arm, Joint
from jaeri_ik.poses import Floats, from_rpy

PI = math.pi
RIGHT = 1.57079632679
X, Y, Z = (1, 0, 0), (0, 1, 0), (0, 0, 1)
NONE = (0, 0, 0)
NEG_X, NEG_Y, NEG_Z = (-1, 0, 0), (0, -1, 0), (0, 0, -1)
Triple = tuple[float, float, float]
Row = tuple[Triple, Triple, Triple, float, float]

_REAL: dict[str, tuple[list[Row], Triple, Triple]] = {
    "ur5": (
        [
            ((0, 0, 0.089159), NONE, Z, -2 * PI, 2 * PI),
            ((0, 0.13585, 0), (0, RIGHT, 0), Y, -2 * PI, 2 * PI),
            ((0, -0.1197, 0.425), NONE, Y, -PI, PI),
            ((0, 0, 0.39225), (0, RIGHT, 0), Y, -2 * PI, 2 * PI),
            ((0, 0.093, 0), NONE, Z, -2 * PI, 2 * PI),
            ((0, 0, 0.09465), NONE, Y, -2 * PI, 2 * PI),
        ],
        (0, 0.0823, 0),
        (-RIGHT, 0, 0),
    ),
    "kr16": (
        [
            ((0, 0, 0.675), NONE, NEG_Z, -3.2289, 3.2289),
            ((0.26, 0, 0), NONE, Y, -2.7053, 0.6109),
            ((0.68, 0, 0), NONE, Y, -2.2689, 2.6878),
            ((0.67, 0, -0.035), NONE, NEG_X, -6.1087, 6.1087),
            (NONE, NONE, Y, -2.2689, 2.2689),
            (NONE, NONE, NEG_X, -6.1087, 6.1087),
        ],
        (0.158, 0, 0),
        (0, RIGHT, 0),
    ),
    "irb2400": (
        [
            (NONE, NONE, Z, -3.1416, 3.1416),
            ((0.1, 0, 0.615), NONE, Y, -1.7453, 1.9199),
            ((0, 0, 0.705), NONE, Y, -1.0472, 1.1345),
            ((0.258, 0, 0.135), NONE, X, -3.49, 3.49),
            ((0.497, 0, 0), NONE, Y, -2.0944, 2.0944),
            ((0.085, 0, 0), NONE, X, -6.9813, 6.9813),
        ],
        NONE,
        (0, RIGHT, 0),
    ),
    "crx": (
        [
            ((0, 0, 0.245), NONE, Z, -3.1398, 3.1398),
            (NONE, NONE, Y, -3.1398, 3.1398),
            ((0, 0, 0.71), NONE, NEG_Y, -4.7124, 4.7124),
            (NONE, NONE, NEG_X, -3.3161, 3.3161),
            ((0.54, 0, 0), NONE, NEG_Y, -3.1398, 3.1398),
            ((0, -0.15, 0), NONE, NEG_X, -3.927, 3.927),
        ],
        (0.16, 0, 0),
        NONE,
    ),
    "gofa": (
        [
            ((0, 0, 0.265), NONE, Z, -PI, PI),
            (NONE, NONE, Y, -PI, PI),
            ((0, 0, 0.444), NONE, Y, -3.927, 1.4835),
            ((0, 0, 0.11), NONE, X, -PI, PI),
            ((0.47, 0, 0), NONE, Y, -PI, PI),
            ((0.101, 0, 0.08), NONE, X, -PI, PI),
        ],
        NONE,
        (0, PI / 2, 0),
    ),
    "xarm6": (
        [
            ((0, 0, 0.267), NONE, Z, -2 * PI, 2 * PI),
            (NONE, (-1.5708, 0, 0), Z, -2.059, 2.0944),
            ((0.0535, -0.2845, 0), NONE, Z, -3.927, 0.19198),
            ((0.0775, 0.3425, 0), (-1.5708, 0, 0), Z, -2 * PI, 2 * PI),
            (NONE, (1.5708, 0, 0), Z, -1.69297, PI),
            ((0.076, 0.097, 0), (-1.5708, 0, 0), Z, -2 * PI, 2 * PI),
        ],
        NONE,
        NONE,
    ),
    "gen3_lite": (
        [
            ((0, 0, 0.12825), NONE, Z, -2.68, 2.68),
            ((0, -0.03, 0.115), (1.5708, 0, 0), Z, -2.61, 2.61),
            ((0, 0.28, 0), (-3.1416, 0, 0), Z, -2.61, 2.61),
            ((0, -0.14, 0.02), (1.5708, 0, 0), Z, -2.6, 2.6),
            ((0.0285, 0, 0.105), (0, 1.5708, 0), Z, -2.53, 2.53),
            ((-0.105, 0, 0.0285), (0, -1.5708, 0), Z, -2.6, 2.6),
        ],
        NONE,
        NONE,
    ),
    "piper": (
        [
            ((0, 0, 0.123), NONE, Z, -2.618, 2.168),
            (NONE, (1.5708, -0.10095, 2 * PI - 3.1416), Z, 0, 3.14),
            ((0.28503, 0, 0), (0, 0, -1.759), Z, -2.967, 0),
            ((-0.021984, -0.25075, 0), (1.5708, 0, 0), Z, -1.745, 1.745),
            (NONE, (-1.5708, 0, 0), Z, -1.22, 1.22),
            ((8.8259e-5, -0.091, 0), (1.5708, 0, 0), Z, -2.0944, 2.0944),
        ],
        NONE,
        NONE,
    ),
    "m1013": (
        [
            ((0, 0, 0.1525), NONE, Z, -2.617, 2.617),
            ((0, 0.0345, 0), (0, -1.571, -1.571), Z, -2.617, 2.617),
            ((0.62, 0, 0), (0, 0, 1.571), Z, -2.617, 2.617),
            ((0, -0.559, 0), (1.571, 0, 0), Z, -2.617, 2.617),
            (NONE, (-1.571, 0, 0), Z, -2.617, 2.617),
            ((0, -0.121, 0), (1.571, 0, 0), Z, -2.617, 2.617),
        ],
        NONE,
        NONE,
    ),
}
NAMES = ("jaeri", *_REAL)

_LEFT, _RIGHT = (-PI / 2, 0, 0), (PI / 2, 0, 0)
_ANY = (-math.inf, math.inf)
_IIWA = ((PI / 2, 0, PI), _RIGHT, (-PI / 2, PI, 0))
# Arms of other than six joints.
_OTHER: dict[str, tuple[list[Row], Triple, Triple]] = {
    "panda": (
        [
            ((0, 0, 0.333), NONE, Z, -2.8973, 2.8973),
            (NONE, _LEFT, Z, -1.7628, 1.7628),
            ((0, -0.316, 0), _RIGHT, Z, -2.8973, 2.8973),
            ((0.0825, 0, 0), _RIGHT, Z, -3.0718, -0.0698),
            ((-0.0825, 0.384, 0), _LEFT, Z, -2.8973, 2.8973),
            (NONE, _RIGHT, Z, -0.0175, 3.7525),
            ((0.088, 0, 0), _RIGHT, Z, -2.8973, 2.8973),
        ],
        (0, 0, 0.107),
        NONE,
    ),
    "iiwa": (
        [
            ((0, 0, 0.1575), NONE, Z, -2.96706, 2.96706),
            ((0, 0, 0.2025), _IIWA[0], Z, -2.0944, 2.0944),
            ((0, 0.2045, 0), _IIWA[0], Z, -2.96706, 2.96706),
            ((0, 0, 0.2155), _IIWA[1], Z, -2.0944, 2.0944),
            ((0, 0.1845, 0), _IIWA[2], Z, -2.96706, 2.96706),
            ((0, 0, 0.2155), _IIWA[1], Z, -2.0944, 2.0944),
            ((0, 0.081, 0), _IIWA[2], Z, -3.05433, 3.05433),
        ],
        (0, 0, 0.045),
        NONE,
    ),
    "gen3": (
        [
            ((0, 0, 0.15643), (3.1416, 0, 0), Z, *_ANY),
            ((0, 0.005375, -0.12838), (1.5708, 0, 0), Z, -2.24, 2.24),
            ((0, -0.21038, -0.006375), (-1.5708, 0, 0), Z, *_ANY),
            ((0, 0.006375, -0.21038), (1.5708, 0, 0), Z, -2.57, 2.57),
            ((0, -0.20843, -0.006375), (-1.5708, 0, 0), Z, *_ANY),
            ((0, 0.00017505, -0.10593), (1.5708, 0, 0), Z, -2.09, 2.09),
            ((0, -0.10593, -0.00017505), (-1.5708, 0, 0), Z, *_ANY),
        ],
        (0, 0, -0.061525),
        (PI, 0, 0),
    ),
    "xarm7": (
        [
            ((0, 0, 0.267), NONE, Z, -2 * PI, 2 * PI),
            (NONE, (-1.5708, 0, 0), Z, -2.059, 2.0944),
            ((0, -0.293, 0), (1.5708, 0, 0), Z, -2 * PI, 2 * PI),
            ((0.0525, 0, 0), (1.5708, 0, 0), Z, -0.19198, 3.927),
            ((0.0775, -0.3425, 0), (1.5708, 0, 0), Z, -2 * PI, 2 * PI),
            (NONE, (1.5708, 0, 0), Z, -1.69297, PI),
            ((0.076, 0.097, 0), (-1.5708, 0, 0), Z, -2 * PI, 2 * PI),
        ],
        NONE,
        NONE,
    ),
    "widowx": (
        [
            ((0, 0, 0.072), NONE, Z, -PI, PI),
            ((0, 0, 0.03865), NONE, Y, -1.885, 1.9897),
            ((0.04975, 0, 0.25), NONE, Y, -2.1468, 1.6057),
            ((0.25, 0, 0), NONE, Y, -1.7453, 2.1468),
            ((0.065, 0, 0), NONE, X, -PI, PI),
        ],
        (0.093575, 0, 0),
        NONE,
    ),
}
OTHER_NAMES = (*_OTHER, "ur5_on_rail", "four_joints")


def from_rows(name: str, rows: list[Row], xyz: Triple = NONE, rpy: Triple = NONE) -> Arm:
    """An arm from rows of (xyz, rpy, axis, lower, upper) and its tool."""
    joints = tuple(
        Joint(f"joint{k + 1}", from_rpy(row[0], row[1]), np.array(row[2], float), row[3], row[4])
        for k, row in enumerate(rows)
    )
    return Arm(joints, from_rpy(xyz, rpy), name)


def named(name: str) -> Arm:
    """One of NAMES or OTHER_NAMES, or "random"."""
    if name == "random":
        return random_arm(0)
    if name == "ur5_on_rail":
        ur5 = named("ur5")
        rail = Joint("rail", np.eye(4), np.array(Y, float), 0, 3, prismatic=True)
        return Arm((rail, *ur5.joints), ur5.tool, name)
    if name == "four_joints":
        return from_rows(name, _OTHER["widowx"][0][:4], (0.15, 0, 0))
    return Arm.jaeri() if name == "jaeri" else from_rows(name, *(_REAL | _OTHER)[name])


def _random_pose(rng: np.random.Generator, length: float, angle: float) -> Floats:
    return from_rpy(rng.uniform(-length, length, 3), rng.uniform(-angle, angle, 3))


def random_arm(seed: int) -> Arm:
    """Six axes in general position."""
    rng = np.random.default_rng(seed)
    joints = tuple(Joint(f"joint{k + 1}", _random_pose(rng, 0.3, PI)) for k in range(6))
    return Arm(joints, _random_pose(rng, 0.1, PI), f"random {seed}")


def square_arm(seed: int) -> Arm:
    """A random arm of right angles and few offsets, as designers draw them; maybe degenerate."""
    rng = np.random.default_rng(seed)
    joints = []
    for k in range(6):
        a, d = rng.choice([0, 0, 0, 0.1, 0.25, 0.4], 2)
        twist = float(rng.choice([0, PI / 2, PI / 2, -PI / 2]))
        joints.append(Joint(f"joint{k + 1}", from_rpy((a, 0, d), (twist, 0, 0))))
    return Arm(tuple(joints), from_rpy((0, 0, 0.1)), f"square {seed}")


def disturbed(arm: Arm, size: float, seed: int = 0) -> Arm:
    """The arm as a calibration would leave it: each origin off by up to `size` m and rad."""
    rng = np.random.default_rng(seed)
    joints = tuple(
        dataclasses.replace(joint, origin=joint.origin @ _random_pose(rng, size, size))
        for joint in arm.joints
    )
    return Arm(joints, arm.tool, f"{arm.name} ±{size:g}")


def reversed_arm(arm: Arm) -> Arm:
    """The same chain, held by its tip."""
    origins = [np.linalg.inv(frame) for frame in (arm.tool, *(j.origin for j in arm.joints[::-1]))]
    joints = tuple(
        dataclasses.replace(joint, origin=origin, axis=-joint.axis)
        for joint, origin in zip(arm.joints[::-1], origins, strict=False)
    )
    return Arm(joints, origins[-1], f"{arm.name} reversed")


def reframed(arm: Arm, seed: int = 0) -> Arm:
    """The same mechanism with another base, tool, zero posture and choice of link frames."""
    rng = np.random.default_rng(seed)
    joints = []
    carried = _random_pose(rng, 1.0, PI)
    for joint in arm.joints:
        change = from_rpy(joint.axis * rng.uniform(-0.5, 0.5), rng.uniform(-PI, PI, 3))
        axis = change[:3, :3].T @ joint.axis
        joints.append(dataclasses.replace(joint, origin=carried @ joint.origin @ change, axis=axis))
        carried = np.linalg.inv(change).astype(float)
    return Arm(tuple(joints), carried @ _random_pose(rng, 0.3, PI), f"{arm.name} reframed")


def near_limits(arm: Arm, count: int, seed: int = 0) -> Floats:
    """Postures in which one joint, and each other with odds of 0.3, is within 1° of a limit."""
    rng = np.random.default_rng(seed)
    q = arm.random_postures(count, seed + 1)
    bounded = np.isfinite(arm.limits[:, 0])
    near = (rng.random(q.shape) < 0.3) & bounded
    near[np.arange(count), rng.choice(np.flatnonzero(bounded), count)] = True
    inside = rng.uniform(0, math.radians(1), q.shape)
    ends = np.where(rng.random(q.shape) < 0.5, arm.limits[:, 0] + inside, arm.limits[:, 1] - inside)
    return np.where(near, ends, q)
