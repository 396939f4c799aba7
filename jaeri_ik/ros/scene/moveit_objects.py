"""Takes MoveIt's CollisionObject and AttachedCollisionObject as changes of the scene."""

import collections
from typing import Any

import numpy as np

from jaeri_ik.api import Scene
from jaeri_ik.collision.obstacles import Obstacle
from jaeri_ik.errors import InputError
from jaeri_ik.ros.scene.moveit_shapes import placed, read_pose, read_shapes
from jaeri_ik.ros.scene.obstacles import Edit, change
from jaeri_ik.ros.state.answers import Answers

_ADD, _REMOVE, _APPEND, _MOVE = range(4)
_MOST_WAITING = 10_000
# In MoveIt, a held thing and one in the world may share an id. A doubt is about one kind of change.
_BESIDE = " (in the world)"
_ATTACHED = " (attached)"
_MOVED = " (moved)"


class Inbox:
    """A topic cannot refuse. So nothing moves while a message waits, or a bad one is not mended."""

    def __init__(self, answers: Answers) -> None:
        self._answers = answers
        self._waiting = collections.deque[Any]()
        self._overflow: dict[str, str] = {}  # doubts about the messages that found no room
        self._links: dict[str, str] = {}  # for each doubt about an attached object, its link

    def put(self, message: Any) -> None:
        """Either message."""
        with self._answers.arrivals:
            self._answers.received += 1
            if len(self._waiting) < _MOST_WAITING:
                self._waiting.append(message)
            else:
                self._overflow[self._doubt(message)] = "too many messages were waiting"

    def apply(self) -> None:
        """All that waits, once there is an arm."""
        answers = self._answers
        with answers.arrivals:
            if not (self._waiting and answers.solver):
                return
            messages = list(self._waiting)
            doubts = self._overflow
            received = answers.received
            self._waiting = collections.deque()
            self._overflow = {}
        with answers.changing:
            try:
                change(answers, lambda edit: self._take(edit, messages))
            except Exception as error:
                doubts |= dict.fromkeys(map(self._doubt, messages), answers.explain(error)[1])
            answers.unplaced = answers.unplaced | doubts
        with answers.arrivals:
            answers.applied = received
            answers.arrivals.notify_all()

    def _take(self, edit: Edit, messages: list[Any]) -> None:
        for message in messages:
            before = edit.scene
            try:
                if _is_attached(message):
                    attach(edit, message)
                    self._settle(edit, message, before)
                elif _operation(message) == _REMOVE:
                    _remove(edit, message.id)
                else:
                    _place(edit, message, _in_world(edit.scene, message.id), held=False)
            except Exception as error:
                edit.scene = before
                reason = self._answers.explain(error)[1]
                edit.unplaced[doubt := self._doubt(message)] = reason
                self._answers.log.error(f"'{doubt}' is not used: {reason}")

    def _doubt(self, message: Any) -> str:
        """The name under which a message that is not used stops the arm."""
        if not _is_attached(message):
            return message.id + _MOVED if _operation(message) == _MOVE else message.id
        self._links[doubt := message.object.id + _ATTACHED] = message.link_name
        return doubt

    def _settle(self, edit: Edit, message: Any, before: Scene) -> None:
        """End the doubts that an attached object's message, now applied, has answered."""
        thing = message.object
        link = message.link_name
        if _operation(thing) == _ADD:
            edit.unplaced.pop(thing.id + _ATTACHED, None)
        if _operation(thing) != _REMOVE:
            return
        held = {name for name, obstacle in edit.scene.obstacles.items() if obstacle.held}
        if thing.id in held:
            self._answers.log.warning(f"'{thing.id}' stays held, as '{link}' does not hold it")
        for doubt in [doubt for doubt in edit.unplaced if doubt.endswith(_ATTACHED)]:
            name = doubt.removesuffix(_ATTACHED)
            let_go = name in before.obstacles and before.obstacles[name].held and name not in held
            if not (let_go or (thing.id in ("", name) and link in ("", self._links.get(doubt)))):
                continue
            del edit.unplaced[doubt]
            if name in before.obstacles and not before.obstacles[name].held:
                edit.unplaced[name + _MOVED] = "it was carried by a link that could not be followed"
            elif name and name not in edit.scene.obstacles:
                self._answers.log.warning(f"'{name}' was never placed, so it is not checked now")


def attach(edit: Edit, message: Any) -> None:
    """Apply an AttachedCollisionObject. Raises JaeriIkError."""
    thing = message.object
    link = message.link_name
    operation = _operation(message.object)
    if operation == _REMOVE:
        _detach(edit, thing.id, link)
        return
    if operation not in (_ADD, _APPEND):
        raise InputError("an attached object can only be added, appended to or removed")
    if not edit.scene.moves_with_tool(link):
        raise InputError(f"only the tool can hold it, not the link '{link}'")
    if thing.primitives or thing.meshes or thing.planes or operation == _APPEND:
        thing.header.frame_id = thing.header.frame_id or link
        _place(edit, thing, thing.id, held=True)
        if thing.id + _BESIDE in edit.scene.obstacles:  # the world's gives way, as in MoveIt
            edit.remove(thing.id + _BESIDE)
    else:
        _pick(edit, thing.id)
    edit.move(thing.id, edit.scene.obstacle(thing.id)._replace(attached_to=link))
    edit.allow(thing.id, [other for other in message.touch_links if other in edit.scene.links])


def _pick(edit: Edit, name: str) -> None:
    """Hold the world's object of this id, in place of one that is held."""
    if doubts := edit.unplaced.keys() & {name, name + _MOVED}:
        raise InputError(f"its place in the world is not known: {edit.unplaced[min(doubts)]}")
    if name + _BESIDE in edit.scene.obstacles:
        _keep_worlds(edit, name)
    elif (known := edit.scene.obstacle(name)).attached_to:
        edit.put(name, known)  # which ends its earlier touch_links
    edit.hold(name, True)


def _detach(edit: Edit, wanted: str, link: str) -> None:
    """Leave things in the world, where nothing may touch them. With no id, all that came this way.

    A link, if one is given, must be the one that holds them.
    """
    for name, obstacle in edit.scene.obstacles.items():
        if obstacle.attached_to:
            meant = wanted in ("", name) and link in ("", obstacle.attached_to)
        else:
            ours = not link or edit.scene.moves_with_tool(link)
            meant = obstacle.held and wanted == name and ours
        if meant and name + _BESIDE in edit.scene.obstacles:
            _keep_worlds(edit, name)
        elif meant:
            edit.hold(name, False)
            edit.put(name, edit.scene.obstacle(name))


def _keep_worlds(edit: Edit, name: str) -> None:
    """Of two objects with one id, only the one in the world remains."""
    edit.put(name, edit.scene.obstacle(name + _BESIDE))
    edit.remove(name + _BESIDE)


def _remove(edit: Edit, name: str) -> None:
    """With no name, all that came this way. What is held stays."""
    for known, obstacle in edit.scene.obstacles.items():
        if not obstacle.held and (known in (name, name + _BESIDE) if name else obstacle.by_topic):
            edit.remove(known)
    for doubt in [doubt for doubt in edit.unplaced if not doubt.endswith(_ATTACHED)]:
        if name in ("", doubt.removesuffix(_MOVED)):
            del edit.unplaced[doubt]


def _place(edit: Edit, thing: Any, name: str, held: bool) -> None:
    """Add, append to or move the obstacle of this name."""
    operation = _operation(thing)
    known = edit.scene.obstacles.get(name)
    if operation not in (_ADD, _APPEND, _MOVE):
        raise InputError(f"the operation {operation} is unknown")
    replaced = name if operation == _ADD else ""
    pose = edit.locate(thing.header, held, replaced) @ read_pose(thing.pose)
    if operation == _MOVE:
        edit.move(name, _moved(edit.scene.obstacle(name), thing)._replace(pose=pose))
        edit.unplaced.pop(thing.id + _MOVED, None)
        return
    if not (shapes := list(read_shapes(thing))):
        raise InputError("it has no shapes")
    if operation == _APPEND and known and known.held == held:
        more = tuple(placed(shape, np.linalg.inv(known.pose) @ pose @ at) for shape, at in shapes)
        edit.move(name, known._replace(shapes=known.shapes + more))
        return
    if len(shapes) == 1 and np.array_equal(read_pose(thing.pose), np.eye(4)):
        # As in MoveIt, a lone shape's pose is then the object's, which a later move replaces.
        pose = pose @ shapes[0][1]
        shapes = [(shapes[0][0], np.eye(4))]
    edit.put(name, Obstacle(tuple(placed(*shape) for shape in shapes), pose, held, by_topic=True))
    for doubt in (thing.id, thing.id + _MOVED) if operation == _ADD else ():
        edit.unplaced.pop(doubt, None)


def _moved(known: Obstacle, thing: Any) -> Obstacle:
    """With the poses that a MOVE gives its shapes, if it gives any."""
    if not (poses := [*thing.primitive_poses, *thing.mesh_poses, *thing.plane_poses]):
        return known
    if len(poses) != len(known.shapes):
        raise InputError(f"it has {len(known.shapes)} shapes, but {len(poses)} poses")
    pairs = zip(known.shapes, poses, strict=True)
    return known._replace(shapes=tuple(placed(shape, read_pose(at)) for (shape, _), at in pairs))


def _in_world(scene: Scene, name: str) -> str:
    """What the world's object of this id is called in the scene."""
    taken = name in scene.obstacles and scene.obstacles[name].held
    return name + _BESIDE if taken or name + _BESIDE in scene.obstacles else name


def _is_attached(message: Any) -> bool:
    return hasattr(message, "link_name")


def _operation(thing: Any) -> int:
    return ord(thing.operation) if isinstance(thing.operation, bytes) else thing.operation
