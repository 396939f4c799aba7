"""A thing in an arm's surroundings, or in its hand."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm.description import MAX_LENGTH
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError
from jaeri_ik.poses import as_floats, cleaned, from_rpy, in_range

FLOOR = "floor"
FLOOR_SIZE = 200.0  # metres, each way


class Endless(Shape):
    """A box, FLOOR_SIZE wide, that stands for a floor or a plane."""


class Obstacle(NamedTuple):
    """Shapes at their poses within it. Its own is in the base frame or, if `held`, the tip's."""

    shapes: tuple[tuple[Shape, Floats], ...]
    pose: Floats
    held: bool = False
    by_topic: bool = False  # one of MoveIt's messages made it
    attached_to: str = ""  # the link by which one of MoveIt's messages holds it

    @classmethod
    def of(cls, shape: Shape, pose: ArrayLike | None, held: bool) -> "Obstacle":
        """Of one shape."""
        return cls(((shape, np.eye(4)),), as_pose(pose), bool(held))

    @classmethod
    def floor(cls, height: float) -> "Obstacle":
        """A great cube whose top is at a height."""
        top = from_rpy((0, 0, in_range(height, "the floor's height", -MAX_LENGTH, MAX_LENGTH)))
        cube = Endless.primitive("box", [FLOOR_SIZE] * 3)
        return cls(((cube, from_rpy((0, 0, -FLOOR_SIZE / 2))),), top)

    @property
    def placed_shapes(self) -> list[tuple[Shape, Floats]]:
        """With poses in the base's or the tip's frame."""
        return [(shape, self.pose @ pose) for shape, pose in self.shapes]

    @property
    def bounds(self) -> Floats:
        """(2, 3) its least and greatest x, y and z, in the base's or the tip's frame."""
        corners = np.vstack([shape.bounds(pose) for shape, pose in self.placed_shapes])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def shown(self, reach: float) -> Iterator[tuple[Shape, Floats]]:
        """`placed_shapes` for a picture, in which a floor is a slab as wide as an arm's reach."""
        for shape, pose in self.placed_shapes:
            if isinstance(shape, Endless):
                top = pose @ from_rpy((0, 0, shape.size[2] / 2 - reach / 200))
                yield Shape.primitive("box", (2 * reach, 2 * reach, reach / 100)), top
            else:
                yield shape, pose

    @property
    def triangles(self) -> int:
        """How many its meshes have."""
        return sum(len(shape.triangles) for shape, _ in self.shapes)


def as_pose(value: ArrayLike | None) -> Floats:
    """A 4 x 4 pose from one, from a position, or from None for the origin. Raises InputError."""
    array = np.eye(4) if value is None else as_floats(value, "the obstacle's pose")
    pose = from_rpy(array) if array.shape == (3,) else cleaned(array, "the obstacle's pose")
    if np.abs(pose).max() > MAX_LENGTH:
        raise InputError(f"the obstacle is more than {MAX_LENGTH:g} m away")
    return pose
