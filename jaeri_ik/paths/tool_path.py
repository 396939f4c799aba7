"""The path that a tool should follow between its poses."""

import functools
from dataclasses import dataclass

import numpy as np

from jaeri_ik.poses import Floats, offsets
from jaeri_ik.slack import Slack
from jaeri_ik.solver.region import ROTATION, TURN, Region


@dataclass(frozen=True, eq=False)
class ToolPath:
    """Poses joined by straight lines and shortest rotations."""

    poses: Floats  # (n, 4, 4), with exact rotations
    turns: Floats  # (n, 3), the rotation vector from each pose to the next, in the pose's frame
    region: Region  # around each pose. If a turn in it is free, these poses do not make that turn

    @classmethod
    def through(cls, poses: Floats, region: Region) -> "ToolPath":
        """The path through at least one pose."""
        poses = poses.copy()
        rotations = poses[:, :3, :3]
        for _ in range(3):  # Newton-Schulz steps to the nearest rotation, as in the solver
            rotations[:] = 1.5 * rotations - 0.5 * rotations @ rotations.swapaxes(1, 2) @ rotations
        if not (region.has_box and not region.in_base):  # a box would turn with the poses
            if not region.matters[ROTATION].any():
                rotations[:] = rotations[0]
            elif not region.matters[TURN].any():
                turns = Region(Slack(axis=region.slack.axis, frame=region.slack.frame))
                back = np.zeros((len(poses), 6))
                back[1:, TURN] = -np.cumsum(turns.deviations(poses[1:], poses[:-1])[:, TURN], 0)
                poses = turns.displaced(poses, back)
        return cls._joining(region.centred(poses), region)

    @classmethod
    def _joining(cls, poses: Floats, region: Region) -> "ToolPath":
        from scipy.spatial.transform import Rotation

        rotations = poses[:, :3, :3]
        relative = rotations.swapaxes(1, 2) @ np.vstack([rotations[1:], rotations[-1:]])
        return cls(poses, Rotation.from_matrix(relative).as_rotvec(), region)

    def only(self, kept: np.ndarray | slice) -> "ToolPath":
        """The path through some of the poses."""
        return self._joining(self.poses[kept], self.region)

    @functools.cached_property
    def steps(self) -> Floats:
        """(n - 1, 2) the distance and the angle from each pose to the next."""
        return offsets(self.poses[1:], self.poses[:-1])

    def at(self, positions: Floats) -> Floats:
        """The poses at indices with fractions."""
        from scipy.spatial.transform import Rotation

        index = positions.astype(int)
        fraction = (positions - index)[:, None]
        poses = self.poses[index]
        if not fraction.any():
            return poses
        following = self.poses[np.minimum(index + 1, len(self.poses) - 1), :3, 3]
        poses[:, :3, 3] += fraction * (following - poses[:, :3, 3])
        poses[:, :3, :3] = (
            poses[:, :3, :3] @ Rotation.from_rotvec(fraction * self.turns[index]).as_matrix()
        )
        return poses
