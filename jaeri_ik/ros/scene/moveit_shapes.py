"""Reads the shapes and poses of MoveIt's CollisionObject."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from transforms3d.axangles import axangle2aff

from jaeri_ik.collision.obstacles import FLOOR_SIZE, Endless
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.errors import InputError
from jaeri_ik.poses import Floats, finite, from_rpy
from jaeri_ik.ros.messages import to_matrix


@dataclass(frozen=True, eq=False)
class _Plane(Endless):
    """A wide sheet. Its coefficients put it `within` whichever pose a message gives it."""

    within: Floats = field(default_factory=lambda: np.eye(4))


def placed(shape: Shape, pose: Floats) -> tuple[Shape, Floats]:
    """A shape and its pose for an Obstacle, from its pose in a message."""
    return shape, pose @ shape.within if isinstance(shape, _Plane) else pose


def read_pose(pose: Any) -> Floats:
    """As in MoveIt, an orientation of zeros is none."""
    turn = pose.orientation
    place = pose.position
    if turn.x or turn.y or turn.z or turn.w:
        return to_matrix(place, turn)
    return from_rpy((place.x, place.y, place.z))


def read_shapes(thing: Any) -> Iterator[tuple[Shape, Floats]]:
    """With their poses in the message. Raises InputError."""
    for make, shapes, poses in (
        (_primitive, thing.primitives, thing.primitive_poses),
        (_mesh, thing.meshes, thing.mesh_poses),
        (_plane, thing.planes, thing.plane_poses),
    ):
        if len(poses) > len(shapes):
            raise InputError("it has more poses than shapes")
        for index, message in enumerate(shapes):
            yield make(message), read_pose(poses[index]) if index < len(poses) else np.eye(4)


def _primitive(message: Any) -> Shape:
    """A cone is taken as the cylinder around it."""
    sizes = list(message.dimensions)
    if message.type == message.BOX and len(sizes) >= 3:
        return Shape.primitive("box", sizes[:3])
    if message.type == message.SPHERE and sizes:
        return Shape.sphere(sizes[0])
    if message.type in (message.CYLINDER, message.CONE) and len(sizes) >= 2:
        return Shape.cylinder(sizes[1], sizes[0])
    raise InputError(f"no primitive is of type {message.type} and has {len(sizes)} dimensions")


def _mesh(message: Any) -> Shape:
    points = np.array([(point.x, point.y, point.z) for point in message.vertices]).reshape(-1, 3)
    faces = np.array([face.vertex_indices for face in message.triangles], int).reshape(-1, 3)
    if faces.max(initial=-1) >= len(points):
        raise InputError(f"a triangle has the vertex {faces.max()}, but there are {len(points)}")
    return Shape.mesh(points[faces])


def _plane(message: Any) -> Shape:
    *normal, offset = finite(message.coef, "the plane", "abcd")
    if not (length := float(np.linalg.norm(normal))):
        raise InputError("the plane has no normal")
    x, y, z = np.divide(normal, length)
    tilt = axangle2aff((-y, x, 0) if x or y else (1, 0, 0), np.arccos(z))
    within = tilt @ from_rpy((0, 0, -offset / length))
    return _Plane("box", (FLOOR_SIZE, FLOOR_SIZE, 0.0), within=within)
