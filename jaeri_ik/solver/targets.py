"""The poses that people send, at which distinct solutions share an angle. Plain NumPy."""

import itertools

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats

_UNITS = np.vstack([np.eye(3), -np.eye(3)])
ORIENTATIONS = np.array(
    [
        np.transpose([x, y, np.cross(x, y)])
        for x, y in itertools.product(_UNITS, _UNITS)
        if x @ y == 0
    ]
)
_EXACT = 1e-14  # a pose error that is only rounding


def tool_down(arm: Arm, count: int, tilt: float | Floats = 0.0, seed: int = 0) -> Floats:
    """Poses with axis 6 `tilt` rad from parallel to axis 1, either way. Most are within reach."""
    rng = np.random.default_rng(seed)
    q = rng.uniform(-np.pi, np.pi, (count, 6))
    poses = arm.fk(q)
    directions, points = arm.axes(q)
    lean = np.cross(directions[:, 0], rng.normal(size=(count, 3)))
    aim = directions[:, 0] + np.reshape(np.tan(tilt), (-1, 1)) * _unit(lean)
    last = directions[:, 5] * np.where((aim * directions[:, 5]).sum(axis=1) < 0, -1, 1)[:, None]
    turn = _half_turn(_unit(aim)) @ _half_turn(_unit(_unit(aim) + last))
    poses[:, :3, 3] -= points[:, 5]
    poses[:, :3] = turn @ poses[:, :3]
    poses[:, :3, 3] += points[:, 5]
    return poses


def tilted(arm: Arm, count: int, seed: int = 0) -> Floats:
    """`tool_down` with tilts from 1e-9 to 1e-3 rad."""
    return tool_down(arm, count, np.logspace(-9, -3, count), seed)


def axis_aligned(arm: Arm, count: int, seed: int = 0) -> Floats:
    """The 24 ORIENTATIONS in turn, at multiples of 5 cm. Every other position has y = 0."""
    places = arm.fk(np.random.default_rng(seed).uniform(-np.pi, np.pi, (count, 6)))[:, :3, 3]
    places[::2, 0], places[::2, 1] = np.hypot(*places[::2, :2].T), 0.0
    poses = np.tile(np.eye(4), (count, 1, 1))
    index = np.arange(count)
    poses[:, :3, :3] = ORIENTATIONS[index // 2 % len(ORIENTATIONS)]
    poses[:, :3, 3] = np.round(places * 20) / 20
    return poses


def level_circle(arm: Arm, centre: Floats, count: int) -> Floats:
    """Poses turned like `centre`, on a circle across axis 1 of radius `arm.reach` / 20."""
    across = np.linalg.svd(arm.axes(np.zeros(6))[0][:1])[2][1:]
    angles = np.linspace(0, 2 * np.pi, count)
    poses = np.tile(centre, (count, 1, 1))
    poses[:, :3, 3] += 0.05 * arm.reach * np.column_stack([np.cos(angles), np.sin(angles)]) @ across
    return poses


def postures_at(arm: Arm, poses: Floats, seed: int = 0) -> Floats:
    """Newton's method from one random start for each pose; the postures that arrive."""
    q = np.random.default_rng([seed, 1]).uniform(-np.pi, np.pi, (len(poses), 6))
    for _ in range(40):
        reached = arm.fk(q)
        directions, points = arm.axes(q)
        speeds = np.cross(directions, reached[:, None, :3, 3] - points)
        columns = np.concatenate([speeds, directions], axis=2)
        turn = 0.5 * np.cross(reached[:, :3, :3], poses[:, :3, :3], axis=1).sum(axis=2)
        miss = np.concatenate([poses[:, :3, 3] - reached[:, :3, 3], turn], axis=1)
        damping = 0.02 * (miss**2).sum(axis=1)[:, None, None] + 1e-14
        normal = columns @ columns.transpose(0, 2, 1) + damping * np.eye(6)
        q = q + np.linalg.solve(normal, columns @ miss[:, :, None])[:, :, 0]
    return q[np.abs(arm.fk(q) - poses).max(axis=(1, 2)) < _EXACT]


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _half_turn(axes: Floats) -> Floats:
    return 2 * axes[:, :, None] * axes[:, None, :] - np.eye(3)
