"""The smoothest joint motion that noisy poses allow, near a given one.

It minimises the tool's squared misses plus the joints' squared second differences, weighted so
that a miss the size of the noise costs as much as a bend with a radius of a radian.
"""

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats, offsets

_ROUNDS = 5  # of Gauss and Newton's method


def bend_weight(q: Floats, noise: float) -> float:
    """For postures about as far apart as these."""
    stride = 1 + len(q) // 50
    step = np.median(np.linalg.norm(q[stride:] - q[:-stride], axis=1)) / stride
    return float(min(noise / (step**2 + 1e-300), 1e4))


def smoothed(arm: Arm, poses: Floats, q: Floats, weight: float) -> tuple[Floats, float]:
    """The postures, of which the first stays; and their cost."""
    from scipy import sparse
    from scipy.linalg import solveh_banded

    count, joints = q.shape
    bends = weight * sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (count - 2, count))
    springs = bends.T @ bends
    for _ in range(_ROUNDS):
        reached, (axes, points) = arm.fk(q), arm.axes(q)
        columns = np.concatenate([np.cross(axes, reached[:, None, :3, 3] - points), axes], axis=2)
        turn = 0.5 * np.cross(reached[:, :3, :3], poses[:, :3, :3], axis=1).sum(axis=2)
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
    return q, float((offsets(arm.fk(q), poses) ** 2).sum() + ((bends @ q) ** 2).sum())
