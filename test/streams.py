"""Runs `step` along a stream of targets, and checks on the way what it always promises."""

import numpy as np

from jaeri_ik.poses import from_rpy, offsets

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])  # a UR5 with its tool down
H = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])  # a Panda at home


def follow(solver, poses, q, max_step=0.05, **options):
    """The postures, from the first, and the steps."""
    steps, way = [], [np.array(q, float)]
    for pose in poses:
        steps.append(solver.step(pose, way[-1], max_step, **options))
        way.append(steps[-1].q)
    way = np.array(way)
    assert (np.abs(np.diff(way, axis=0)) <= np.add(max_step, 1e-14)).all()
    assert (np.clip(way[1:], *solver.arm.limits.T) == way[1:]).all()
    if "free" not in options:
        misses = offsets(solver.arm.fk(way[1:]), np.array(poses)).max(axis=1)
        assert np.allclose([step.error for step in steps], misses, atol=1e-7)
    if solver.scene:
        between = way[:-1] + np.linspace(0, 1, 5)[:, None, None] * np.diff(way, axis=0)
        assert not solver.scene.collides(between).any()
    return way, steps


def there_and_back(poses, wait=40):
    """The far end is at index len(poses) + wait - 1."""
    poses = list(poses)
    return poses + poses[-1:] * wait + poses[::-1] + poses[:1] * wait


def shifted(pose, step, count):
    return [from_rpy(k * np.array(step)) @ pose for k in range(count)]


def turned(pose, step, count):
    return [pose @ from_rpy(rpy=k * np.array(step)) for k in range(count)]


def laps(pose, count, poses=100):
    """Level circles of 12 cm radius."""
    angles = np.linspace(0, 2 * np.pi * count, count * poses + 1)
    return np.array(
        [from_rpy((0.12 - 0.12 * np.cos(a), 0.12 * np.sin(a), 0)) @ pose for a in angles]
    )
