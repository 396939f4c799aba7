"""Changes the node's obstacles while it runs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaeri_ik_interfaces import msg
from jaeri_ik_interfaces.srv import UpdateScene
from std_msgs.msg import Header

from jaeri_ik.api import Scene
from jaeri_ik.collision.obstacles import Obstacle
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.collision.units import doubt_unit
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import FrameError, InputError, JaeriIkError
from jaeri_ik.files.text import quoted
from jaeri_ik.poses import Floats
from jaeri_ik.ros.messages import to_matrix
from jaeri_ik.ros.state.answers import Answers

_DIMENSIONS = {msg.Obstacle.BOX: (3,), msg.Obstacle.CYLINDER: (2,), msg.Obstacle.SPHERE: (1,)}
_DIMENSIONS |= {msg.Obstacle.MESH: (0, 1, 3), msg.Obstacle.FLOOR: (0,)}


class Edit:
    """Changes to a copy of the node's scene. Each raises JaeriIkError."""

    def __init__(self, answers: Answers, scene: Scene) -> None:
        self._answers = answers
        self.scene = scene
        self.unplaced = dict(answers.unplaced)

    def locate(self, header: Header, held: bool, replaced: str = "") -> Floats:
        """A frame's pose in the base frame or, for what is held, in the tip's.

        An obstacle is a frame too, except the one that is being `replaced`.
        """
        arm = self.scene.arm
        frames = self._answers.frames
        if held:
            link = header.frame_id.strip().removeprefix("/").removeprefix(frames.prefix)
            try:
                return arm.tip_frame(link or arm.tip)
            except FrameError:
                return np.linalg.inv(self._tip()) @ self.locate(header, False, replaced)
        known = self.scene.obstacles.get(header.frame_id)
        if known and not known.held and header.frame_id != replaced:
            return known.pose
        timeout = self._answers.settings.tf_timeout
        frame = frames.locate(arm, header.frame_id, header.stamp, timeout)
        return np.eye(4) if frame is None else frame

    def put(self, name: str, obstacle: Obstacle) -> None:
        """Add an obstacle, or replace one and forget what it might touch."""
        self.scene = self.scene.with_obstacle(name, obstacle)

    def move(self, name: str, obstacle: Obstacle) -> None:
        """Change an obstacle, which may touch what it might before."""
        self.scene = self.scene.with_obstacle(name, obstacle, same=True)

    def allow(self, name: str, others: list[str]) -> None:
        """Let an obstacle touch these."""
        for other in others:
            self.scene = self.scene.allowing(name, other)

    def remove(self, name: str) -> None:
        """An obstacle, or the doubt about one that could not be placed."""
        if self.unplaced.pop(name, None) is None or name in self.scene.obstacles:
            self.scene = self.scene.without(name)

    def keep_away(self, margin: float) -> None:
        """Set the margin, but not below the scene file's."""
        self.scene = self.scene.with_margin(max(margin, self.scene.file_margin))

    def hold(self, name: str, held: bool) -> None:
        """Pick an obstacle up or let it go, where it is. MoveIt's touch_links end with the grip."""
        if (obstacle := self.scene.obstacle(name)).held != held:
            change = np.linalg.inv(self._tip()) if held else self._tip()
            apply = self.put if obstacle.attached_to else self.move
            apply(name, obstacle._replace(pose=change @ obstacle.pose, held=held, attached_to=""))

    def _tip(self) -> Floats:
        names = self.scene.arm.joint_names
        state = self._answers.states.state(names)
        if doubt := state.doubt(names, self._answers.settings.state_timeout):
            raise InputError(f"the tool's place must be known, but {doubt}")
        return self.scene.arm.fk(state.q)


@cached_only()
def change(answers: Answers, work: Callable[[Edit], None]) -> None:
    """Do all of `work` to the node's scene, or none. Raises JaeriIkError."""
    with answers.changing:
        solver = answers.ready_solver()
        if solver.scene is None:
            raise InputError("collisions are off; start the node with avoid_collisions:=true")
        work(edit := Edit(answers, solver.scene))
        answers.solver = solver.with_scene(edit.scene)
        answers.unplaced = edit.unplaced


def update_scene(answers: Answers, request: UpdateScene.Request) -> UpdateScene.Response:
    """The service ~/update_scene. On success, its message has any warnings."""
    warnings: list[str] = []

    def work(edit: Edit) -> None:
        if len({message.name for message in request.add}) < len(request.add):
            raise InputError("two of the obstacles to add have the same name")
        for name in request.remove:
            edit.remove(name)
        for message in request.add:
            try:
                edit.put(message.name, _obstacle(edit, message))
            except JaeriIkError as error:
                raise InputError(f"obstacle {quoted(message.name)}: {error}") from None
        for message in request.add:  # only now, as they may name each other
            edit.allow(message.name, list(message.may_touch))
            added = edit.scene.obstacle(message.name)
            warnings.append(doubt_unit(message.name, added, edit.scene.arm))
        for names, held in ((request.pick, True), (request.drop, False)):
            for name in names:
                edit.hold(name, held)

    try:
        change(answers, work)
        response = UpdateScene.Response(success=True, message="; ".join(filter(None, warnings)))
    except Exception as error:
        response = UpdateScene.Response(message=answers.explain(error)[1])
    scene = answers.solver and answers.solver.scene
    response.names = list(scene.obstacles) if scene else []
    return response


def _obstacle(edit: Edit, message: Any) -> Obstacle:
    kind = message.shape
    sizes = list(message.dimensions)
    target = message.pose
    held = edit.scene.obstacle(message.name).held if kind == message.SAME_SHAPE else message.held
    frame = edit.locate(target.header, held, "" if kind == message.SAME_SHAPE else message.name)
    pose = frame @ to_matrix(target.pose.position, target.pose.orientation)
    if kind == message.SAME_SHAPE:
        if sizes or message.mesh:
            raise InputError("it has dimensions or a mesh, so it needs a shape")
        if message.held and not held:
            raise InputError("it is not held; use pick, or give its shape again")
        return edit.scene.obstacle(message.name)._replace(pose=pose)
    if kind not in _DIMENSIONS:
        raise InputError(f"the shape {kind} is unknown")
    if len(sizes) not in _DIMENSIONS[kind]:
        counts = " or ".join(map(str, _DIMENSIONS[kind]))
        raise InputError(f"this shape takes {counts} dimensions, not {len(sizes)}")
    if kind == message.FLOOR:
        return Obstacle(Obstacle.floor(0.0).shapes, pose, held)
    if kind == message.MESH:
        shape = Shape.mesh(edit.scene.arm.packages.file(message.mesh), np.squeeze(sizes or 1.0))
    elif kind == message.BOX:
        shape = Shape.primitive("box", sizes)
    else:
        shape = Shape.cylinder(*sizes) if kind == message.CYLINDER else Shape.sphere(*sizes)
    return Obstacle.of(shape, pose, held)
