"""The latest answers, kept by reference until somebody wants a picture of them."""

from typing import NamedTuple

from jaeri_ik.api import PathSolution
from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats


class Target(NamedTuple):
    """A pose and its solutions. The pose is None if it was malformed or in an unknown frame."""

    arm: Arm
    pose: Floats | None
    q: Floats
    rejected: Floats  # as they collide
    message: str


class Route(NamedTuple):
    """A path's poses in the base frame, and its solution."""

    poses: Floats
    solution: PathSolution


class Picture:
    """`version` changes whenever the picture does."""

    def __init__(self) -> None:
        self.target: Target | None = None
        self.route: Route | None = None
        self.version = 0

    def show_target(
        self, arm: Arm, pose: Floats | None, q: Floats, rejected: Floats, message: str
    ) -> None:
        """Replace the target."""
        self.target = Target(arm, pose, q, rejected, message)
        self.version += 1

    def show_path(self, poses: Floats, solution: PathSolution) -> None:
        """Replace the path."""
        self.route = Route(poses, solution)
        self.version += 1

    def clear_path(self) -> None:
        """Remove the path."""
        self.route = None
        self.version += 1

    def clear(self) -> None:
        """Remove everything, as when the arm changes."""
        self.target = None
        self.clear_path()
