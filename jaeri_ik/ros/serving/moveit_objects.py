"""Takes MoveIt's CollisionObject and AttachedCollisionObject as changes of the scene."""

import collections
from typing import Any

import numpy as np

from jaeri_ik.collision.obstacles import Obstacle
from jaeri_ik.errors import InputError
from jaeri_ik.ros.serving.answers import Answers
from jaeri_ik.ros.serving.moveit_shapes import read_pose, read_shapes
from jaeri_ik.ros.serving.surroundings import Edit, change

_ADD, _REMOVE, _APPEND, _MOVE = range(4)
_MOST_WAITING = 10_000
# In MoveIt, a held thing and one in the world may share an id. A doubt is about one kind of change.
_BESIDE, _ATTACHED, _MOVED = " (in the world)", " (attached)", " (moved)"


class Inbox:
    """A topic cannot refuse. So nothing moves while a message waits, or a bad one is not mended."""

    def __init__(self, answers: Answers) -> None:
        self._answers, self._waiting = answers, collections.deque[Any]()
        self._own: set[str] = set()  # the obstacles that came this way

    def put(self, message: Any) -> None:
        """Either message."""
        with self._answers.arrivals:
            if len(self._waiting) < _MOST_WAITING:
                self._waiting.append(message)
                self._answers.received += 1
            else:
                self._answers.unplaced = self._answers.unplaced | {_doubt(message): "too many wait"}

    def apply(self) -> None:
        """All that waits, once there is an arm."""
        count = len(self._waiting)
        if not (count and self._answers.solver):
            return
        messages = [self._waiting.popleft() for _ in range(count)]
        try:
            change(self._answers, lambda edit: self._take(edit, messages))
        except Exception as error:
            doubts = dict.fromkeys(map(_doubt, messages), self._answers.explain(error)[1])
            self._answers.unplaced = self._answers.unplaced | doubts
        with self._answers.arrivals:
            self._answers.applied += count
            self._answers.arrivals.notify_all()

    def _take(self, edit: Edit, messages: list[Any]) -> None:
        for message in messages:
            before = edit.scene
            try:
                if hasattr(message, "link_name"):
                    attach(edit, message)
                elif _operation(message) == _REMOVE:
                    self._remove(edit, message.id)
                else:
                    _place(edit, message, held=False)
                self._own |= edit.scene.obstacles.keys() - before.obstacles.keys()
            except Exception as error:
                edit.scene, reason = before, self._answers.explain(error)[1]
                edit.unplaced[_doubt(message)] = reason
                self._answers.log.error(f"'{_doubt(message)}' is not used: {reason}")

    def _remove(self, edit: Edit, name: str) -> None:
        """With no name, all that came this way. What is held stays."""
        for known, obstacle in edit.scene.obstacles.items():
            if not obstacle.held and (
                known in (name, name + _BESIDE) or (not name and known in self._own)
            ):
                edit.remove(known)
                self._own.discard(known)
        for doubt in [doubt for doubt in edit.unplaced if not doubt.endswith(_ATTACHED)]:
            if name in ("", doubt.removesuffix(_MOVED)):
                del edit.unplaced[doubt]


def _operation(thing: Any) -> int:
    return ord(thing.operation) if isinstance(thing.operation, bytes) else thing.operation


def _doubt(message: Any) -> str:
    if hasattr(message, "link_name"):
        return f"{message.object.id}{_ATTACHED}"
    return f"{message.id}{_MOVED * (_operation(message) == _MOVE)}"


def _place(edit: Edit, thing: Any, held: bool) -> None:
    name, operation, obstacles = thing.id, _operation(thing), edit.scene.obstacles
    name += _BESIDE * (name in obstacles and obstacles[name].held and not held)
    if operation not in (_ADD, _APPEND, _MOVE):
        raise InputError(f"the operation {operation} is unknown")
    pose = edit.locate(thing.header, held) @ read_pose(thing.pose)
    if operation == _MOVE:
        known, poses = (
            edit.scene.obstacle(name),
            [*thing.primitive_poses, *thing.mesh_poses, *thing.plane_poses],
        )
        if len(poses) not in (0, len(known.shapes)):
            raise InputError(f"it has {len(known.shapes)} shapes, but {len(poses)} poses")
        moved = tuple(
            (shape, read_pose(at)) for (shape, _), at in zip(known.shapes, poses, strict=False)
        )
        edit.move(name, Obstacle(moved or known.shapes, pose, held))
        edit.unplaced.pop(thing.id + _MOVED, None)
        return
    if not (shapes := tuple(read_shapes(thing))):
        raise InputError("it has no shapes")
    if operation == _APPEND and name in obstacles and (known := obstacles[name]).held == held:
        more = tuple((shape, np.linalg.inv(known.pose) @ pose @ at) for shape, at in shapes)
        edit.move(name, known._replace(shapes=known.shapes + more))
        return
    if len(shapes) == 1 and np.array_equal(read_pose(thing.pose), np.eye(4)):
        # As in MoveIt, a lone shape's pose is then the object's, which a later move replaces.
        pose, shapes = pose @ shapes[0][1], ((shapes[0][0], np.eye(4)),)
    edit.put(name, Obstacle(shapes, pose, held))
    for doubt in (thing.id, thing.id + _MOVED) if operation == _ADD else ():
        edit.unplaced.pop(doubt, None)


def attach(edit: Edit, message: Any) -> None:
    """Apply an AttachedCollisionObject. Raises JaeriIkError."""
    thing, scene = message.object, edit.scene
    if _operation(thing) == _REMOVE:  # which leaves it in the world, where nothing may touch it
        for name, obstacle in scene.obstacles.items():
            if obstacle.held and thing.id in ("", name):
                edit.hold(name, False)
                edit.put(name, edit.scene.obstacle(name))
                if name + _BESIDE in scene.obstacles:
                    edit.remove(name + _BESIDE)
        for doubt in [doubt for doubt in edit.unplaced if doubt.endswith(thing.id + _ATTACHED)]:
            del edit.unplaced[doubt]
        return
    if not scene.moves_with_tool(message.link_name):
        raise InputError(f"only the tool can hold it, not the link '{message.link_name}'")
    if thing.primitives or thing.meshes or thing.planes:
        thing.header.frame_id = thing.header.frame_id or message.link_name
        _place(edit, thing, held=True)
    else:
        edit.hold(thing.id, True)
    edit.allow(thing.id, [link for link in message.touch_links if link in scene.links])
    if _operation(thing) == _ADD:
        edit.unplaced.pop(thing.id + _ATTACHED, None)
