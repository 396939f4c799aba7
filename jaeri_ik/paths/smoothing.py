"""The smoothest joint motion that noisy poses allow, near a given one.

It minimises the tool's squared misses plus the joints' squared second differences, weighted so
that a miss the size of the noise costs as much as a bend with a radius of a radian.
"""

import dataclasses
import math

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.paths.branch_search import Motion, while_free
from jaeri_ik.poses import Floats, offsets

_ROUNDS = 5  # of Gauss and Newton's method
QUIET = 1e-9  # noise that is none
_FEWEST = 12  # poses in which noise can be told from motion


def noise_of(poses: Floats, most: float) -> float:
    """How much the poses' numbers scatter: what is left in their sixth differences."""
    if len(poses) < _FEWEST:
        return 1e-12
    scatter = np.abs(np.diff(poses[:, :3], 6, axis=0)).max(axis=(1, 2)) / math.sqrt(924)
    return float(np.clip(np.percentile(scatter, 70), 1e-12, 0.3 * most))


def smoothest(
    arm: Arm,
    scene: Scene | None,
    poses: Floats,
    motions: list[Motion],
    noise: float,
    tube: float,
    free: str | None = None,
) -> Motion:
    """The best of equally long motions once they are smoothed; the first, if none can be."""
    first, count = motions[0], len(motions[0].q)
    if noise < QUIET or count < _FEWEST:
        return first
    poses, weight = poses[:count], _bend_weight(first.q, noise)
    distinct: list[Floats] = []
    for motion in motions:
        if all(np.abs(motion.q - q).max() > 3 * math.sqrt(noise) for q in distinct):
            distinct.append(motion.q)
    for ease in (1, 0.1, 0.01):  # a corner takes less
        q, _ = min(
            (_smoothed(arm, poses, q, ease * weight, free) for q in distinct), key=lambda s: s[1]
        )
        both = arm.fk(np.vstack([q, (q[1:] + q[:-1]) / 2]))
        if offsets(both, np.vstack([poses, (poses[1:] + poses[:-1]) / 2]), free).max() <= tube:
            positions = np.arange(count, dtype=float)
            smooth = dataclasses.replace(first, q=q, waypoints=q, positions=positions)
            if len(while_free(smooth, scene).q) == count:
                return smooth
    return first


def _bend_weight(q: Floats, noise: float) -> float:
    """For postures about as far apart as these."""
    stride = 1 + len(q) // 50
    step = np.median(np.linalg.norm(q[stride:] - q[:-stride], axis=1)) / stride
    return float(min(noise / (step**2 + 1e-300), 1e4))


def _smoothed(
    arm: Arm, poses: Floats, q: Floats, weight: float, free: str | None
) -> tuple[Floats, float]:
    """The postures, of which the first stays; and their cost."""
    from scipy import sparse
    from scipy.linalg import solveh_banded

    count, joints = q.shape
    bends = weight * sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (count - 2, count))
    springs = bends.T @ bends
    for _ in range(_ROUNDS):
        reached, columns = arm.fk(q), arm.jacobian(q, free).swapaxes(1, 2)
        weights = [(axis == free) if free else 0.5 for axis in "xyz"]
        turn = np.cross(reached[:, :3, :3], poses[:, :3, :3], axis=1) @ weights
        misses = np.hstack([poses[:, :3, 3] - reached[:, :3, 3], turn])
        blocks = columns @ columns.swapaxes(1, 2)
        bands = np.zeros((2 * joints + 1, count, joints))  # below the diagonal
        for lag in range(joints):
            bands[lag, :, : joints - lag] = blocks.diagonal(lag, 1, 2)
        for lag in range(3):
            bands[lag * joints, : count - lag] += springs.diagonal(lag)[:, None]
        bands[0] += 1e-8 + 1e-13 * weight**2  # a self-motion that costs nothing stays as it is
        downhill = (columns @ misses[..., None])[..., 0] - springs @ (q - q[0])
        step = solveh_banded(bands[:, 1:].reshape(len(bands), -1), downhill[1:].ravel(), lower=True)
        q = np.vstack([q[0], np.clip(q[1:] + step.reshape(-1, joints), *arm.limits.T)])
    return q, float((offsets(arm.fk(q), poses, free) ** 2).sum() + ((bends @ q) ** 2).sum())
