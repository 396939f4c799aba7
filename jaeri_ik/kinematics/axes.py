"""The six joint axes as lines in space, from which a family is recognised."""

from dataclasses import dataclass, field

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.kinematics.sizes import JOINTS, LINKS

# Geometry further than this from a family's (radians, or lengths over the arm's size) is general.
FAMILY_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Axes:
    """Unit directions and points, (6, 3) each, in the base frame at q = 0."""

    directions: Floats
    points: Floats
    size: float

    @classmethod
    def through(cls, directions: Floats, points: Floats) -> "Axes":
        """These lines, with the points slid as close together as they go.

        The result, and the size of the arm, thus owe nothing to a file's choice of frames.
        """
        slide = np.zeros((LINKS, 3, JOINTS))
        for k in range(LINKS):
            slide[k, :, k], slide[k, :, k + 1] = -directions[k], directions[k + 1]
        gaps = np.diff(points, axis=0).ravel()
        along = np.linalg.lstsq(slide.reshape(-1, JOINTS), -gaps, rcond=1e-9)[0]
        points = points + along[:, None] * directions
        return cls(directions, points, float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum()))

    def sine(self, i: int, j: int) -> float:
        """How far two axes are from parallel."""
        return float(np.linalg.norm(np.cross(self.directions[i], self.directions[j])))

    def cosine(self, i: int, j: int) -> float:
        """How far two axes are from perpendicular."""
        return abs(float(self.directions[i] @ self.directions[j]))

    def meeting(self, *joints: int) -> tuple[Floats, float]:
        """The point nearest to these axes, and how far they are from meeting in it."""
        across = np.vstack([np.cross(np.eye(3), self.directions[j]) for j in joints])
        moments = np.concatenate([np.cross(self.directions[j], self.points[j]) for j in joints])
        point, _, rank, _ = np.linalg.lstsq(across, moments, rcond=1e-6)
        miss = float(np.linalg.norm(across @ point - moments)) / self.size
        return point, miss if rank == 3 else np.inf


@dataclass(frozen=True)
class Match:
    """How an arm fits a family.

    The reduction reads the closed loop from joint `start`, in steps of +1 or -1, and expects the
    frames of the joints in `origins` at those points. `defect` is the misfit of the geometry.
    """

    start: int
    step: int
    defect: float = 0.0
    origins: dict[int, Floats] = field(default_factory=dict)
