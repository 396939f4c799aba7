"""Takes MoveIt's CollisionObject and AttachedCollisionObject as changes of the scene."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from transforms3d.axangles import axangle2aff

from jaeri_ik.collision.obstacles import FLOOR_SIZE, Obstacle
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.errors import InputError
from jaeri_ik.poses import Floats, finite, from_rpy
from jaeri_ik.ros.messages import to_matrix
from jaeri_ik.ros.serving.answers import Answers
from jaeri_ik.ros.serving.surroundings import Edit, change

_ADD, _REMOVE, _APPEND, _MOVE = range(4)


def take(answers: Answers, message: Any) -> None:
    """Either message. A topic cannot refuse, so until a bad one is mended nothing may move."""
    attached = hasattr(message, "link_name")
    try:
        change(answers, lambda edit: (_attach if attached else _place)(edit, message))
    except Exception as error:
        doubt(answers, message, error)


def doubt(answers: Answers, message: Any, error: Exception) -> None:
    """Note that a message could not be applied."""
    thing, reason = getattr(message, "object", message), answers.explain(error)[1]
    answers.log.error(f"The collision object '{thing.id}' is not used: {reason}")
    if _operation(thing) != _REMOVE or thing is not message:
        answers.unplaced = {**answers.unplaced, thing.id: reason}


def _operation(thing: Any) -> int:
    return ord(thing.operation) if isinstance(thing.operation, bytes) else thing.operation


def _place(edit: Edit, thing: Any, held: bool = False) -> None:
    operation, known = _operation(thing), edit.scene.obstacles.get(thing.id)
    if operation == _REMOVE:
        edit.clear(thing.id)
        return
    if operation not in (_ADD, _APPEND, _MOVE):
        raise InputError(f"the operation {operation} is unknown")
    pose, shapes = edit.locate(thing.header, held) @ _pose(thing.pose), tuple(_shapes(thing))
    if operation == _MOVE:
        shapes = edit.scene.obstacle(thing.id).shapes
    elif not shapes:
        raise InputError("it has no shapes")
    elif operation == _APPEND and known and known.held == held:
        shapes += tuple((shape, np.linalg.inv(pose) @ at) for shape, at in known.placed_shapes)
    elif len(shapes) == 1 and np.array_equal(_pose(thing.pose), np.eye(4)):
        # As in MoveIt, a lone shape's pose is then the object's, which a later move replaces.
        pose, shapes = pose @ shapes[0][1], ((shapes[0][0], np.eye(4)),)
    edit.put(thing.id, Obstacle(shapes, pose, held), [])


def _attach(edit: Edit, message: Any) -> None:
    thing, scene = message.object, edit.scene
    if _operation(thing) == _REMOVE:  # which leaves it in the world
        for name, obstacle in scene.obstacles.items():
            if obstacle.held and thing.id in ("", name):
                edit.hold(name, False)
        edit.settled.add(thing.id)
        return
    if not scene.moves_with_tool(message.link_name):
        raise InputError(f"only the tool can hold it, not the link '{message.link_name}'")
    if thing.primitives or thing.meshes or thing.planes:
        thing.header.frame_id = thing.header.frame_id or message.link_name
        _place(edit, thing, held=True)
    else:
        edit.hold(thing.id, True)
    touched = [link for link in message.touch_links if link in scene.links]
    edit.put(thing.id, edit.scene.obstacle(thing.id), touched)


def _pose(pose: Any) -> Floats:
    """As in MoveIt, an orientation of zeros is none."""
    turn, place = pose.orientation, pose.position
    if turn.x or turn.y or turn.z or turn.w:
        return to_matrix(place, turn)
    return from_rpy((place.x, place.y, place.z))


def _shapes(thing: Any) -> Iterator[tuple[Shape, Floats]]:
    for make, shapes, poses in (
        (_primitive, thing.primitives, thing.primitive_poses),
        (_mesh, thing.meshes, thing.mesh_poses),
        (_plane, thing.planes, thing.plane_poses),
    ):
        if len(poses) > len(shapes):
            raise InputError("it has more poses than shapes")
        for index, message in enumerate(shapes):
            shape, within = make(message)
            yield shape, (_pose(poses[index]) if index < len(poses) else np.eye(4)) @ within


def _primitive(message: Any) -> tuple[Shape, Floats]:
    """A cone is taken as the cylinder around it."""
    sizes = list(message.dimensions)
    if message.type == message.BOX and len(sizes) >= 3:
        return Shape.primitive("box", sizes[:3]), np.eye(4)
    if message.type == message.SPHERE and sizes:
        return Shape.sphere(sizes[0]), np.eye(4)
    if message.type in (message.CYLINDER, message.CONE) and len(sizes) >= 2:
        return Shape.cylinder(sizes[1], sizes[0]), np.eye(4)
    raise InputError(f"no primitive is of type {message.type} and has {len(sizes)} dimensions")


def _mesh(message: Any) -> tuple[Shape, Floats]:
    points = np.array([(point.x, point.y, point.z) for point in message.vertices]).reshape(-1, 3)
    faces = np.array([face.vertex_indices for face in message.triangles], int).reshape(-1, 3)
    if faces.max(initial=-1) >= len(points):
        raise InputError(f"a triangle has the vertex {faces.max()}, but there are {len(points)}")
    return Shape.mesh(points[faces]), np.eye(4)


def _plane(message: Any) -> tuple[Shape, Floats]:
    *normal, offset = finite(message.coef, "the plane", "abcd")
    if not (length := float(np.linalg.norm(normal))):
        raise InputError("the plane has no normal")
    x, y, z = np.divide(normal, length)
    tilt = axangle2aff((-y, x, 0) if x or y else (1, 0, 0), np.arccos(z))
    sheet = Shape.primitive("box", (FLOOR_SIZE, FLOOR_SIZE, 0.0))
    return sheet, tilt @ from_rpy((0, 0, -offset / length))
