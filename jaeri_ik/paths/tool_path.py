"""The path that a tool should follow between its poses."""

from dataclasses import dataclass

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import FREE, Floats, offsets


@dataclass(frozen=True, eq=False)
class ToolPath:
    """Poses joined by straight lines and shortest rotations."""

    poses: Floats  # (n, 4, 4), with exact rotations
    turns: Floats  # (n, 3), the rotation vector from each pose to the next, in the pose's frame
    free: str | None = None  # a turn that does not matter, and that these poses do not make

    @classmethod
    def through(cls, poses: Floats, free: str | None = None) -> "ToolPath":
        """The path through at least one pose."""
        from scipy.spatial.transform import Rotation

        def relative() -> Rotation:
            following = np.vstack([rotations[1:], rotations[-1:]])
            return Rotation.from_matrix(rotations.swapaxes(1, 2) @ following)

        poses = poses.copy()
        rotations = poses[:, :3, :3]
        for _ in range(3):  # Newton-Schulz steps to the nearest rotation, as in the solver
            rotations[:] = 1.5 * rotations - 0.5 * rotations @ rotations.swapaxes(1, 2) @ rotations
        if free == "orientation":
            rotations[:] = rotations[0]
        elif free:
            axis, quaternions = FREE.index(free), relative().as_quat()
            twists = 2 * np.arctan2(quaternions[:, axis], quaternions[:, 3])
            back = np.outer(twists - np.cumsum(twists), np.eye(3)[axis])
            rotations[:] = rotations @ Rotation.from_rotvec(back).as_matrix()
        return cls(poses, relative().as_rotvec(), free)

    def followed_by(self, arm: Arm, q: Floats, positions: Floats) -> "ToolPath":
        """With each half turn going the way that postures `q` take it."""
        from scipy.spatial.transform import Rotation

        turns = self.turns.copy()
        for k in np.flatnonzero(np.linalg.norm(turns, axis=1) > np.pi - 1e-6):
            halfway = (
                self.poses[k, :3, :3].T @ arm.fk(q[np.searchsorted(positions, k + 0.5)])[:3, :3]
            )
            turns[k] *= (
                1 if self.free else np.sign(Rotation.from_matrix(halfway).as_rotvec() @ turns[k])
            )
        return ToolPath(self.poses, turns, self.free)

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
