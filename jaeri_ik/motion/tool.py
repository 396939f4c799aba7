"""What the tool does: the path that it should follow, how far it is off, and how fast it moves."""

from dataclasses import dataclass

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats, offsets


def apart(a: Floats, b: Floats) -> Floats:
    """(n,) the larger of the distance and the angle between poses."""
    return offsets(a, b).max(axis=1)


def tool_speeds(arm: Arm, q: Floats, velocities: Floats) -> Floats:
    """(n, 2) the tool's speed and turning speed, at postures with these joint velocities."""
    seconds = 1e-6 / np.maximum(np.abs(velocities).max(axis=1, keepdims=True), 1e-12)
    return offsets(arm.fk(q + seconds * velocities), arm.fk(q - seconds * velocities)) / seconds / 2


@dataclass(frozen=True, eq=False)
class ToolPath:
    """Poses joined by straight lines and shortest rotations."""

    poses: Floats  # (n, 4, 4), with exact rotations
    turns: Floats  # (n, 3), the rotation vector from each pose to the next, in the pose's frame

    @classmethod
    def followed_by(cls, arm: Arm, poses: Floats, q: Floats, positions: Floats) -> "ToolPath":
        """The path through `poses`. Half a turn goes the way that postures `q` take it."""
        from scipy.spatial.transform import Rotation

        poses = poses.copy()
        rotations = poses[:, :3, :3]
        for _ in range(3):  # Newton-Schulz steps to the nearest rotation, as in the solver
            rotations[:] = 1.5 * rotations - 0.5 * rotations @ rotations.swapaxes(1, 2) @ rotations
        back = rotations.swapaxes(1, 2)
        turns = Rotation.from_matrix(back @ np.vstack([rotations[1:], rotations[-1:]])).as_rotvec()
        for k in np.flatnonzero(np.linalg.norm(turns, axis=1) > np.pi - 1e-6):
            halfway = arm.fk(q[np.searchsorted(positions, k + 0.5)])[:3, :3]
            turns[k] *= np.sign(Rotation.from_matrix(back[k] @ halfway).as_rotvec() @ turns[k])
        return cls(poses, turns)

    @property
    def steps(self) -> Floats:
        """(n - 1, 2) the distance and the angle from each pose to the next."""
        return offsets(self.poses[1:], self.poses[:-1])

    def at(self, positions: Floats) -> Floats:
        """The poses at indices with fractions."""
        from scipy.spatial.transform import Rotation

        index = positions.astype(int)
        fraction, poses = (positions - index)[:, None], self.poses[index]
        following = self.poses[np.minimum(index + 1, len(self.poses) - 1), :3, 3]
        poses[:, :3, 3] += fraction * (following - poses[:, :3, 3])
        poses[:, :3, :3] = (
            poses[:, :3, :3] @ Rotation.from_rotvec(fraction * self.turns[index]).as_matrix()
        )
        return poses
