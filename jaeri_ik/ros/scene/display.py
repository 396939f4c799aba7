"""Keeps RViz up to date with the node's answers."""

import atexit
import contextlib
import json
import threading
import time
from typing import Any

import numpy as np
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from jaeri_ik.api import Scene, Solver
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.files.text import listed
from jaeri_ik.picture.answers import draw_answers
from jaeri_ik.picture.first_posture import first_posture
from jaeri_ik.picture.framing import arm_size, camera
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.obstacles import draw_obstacles, same_obstacles
from jaeri_ik.picture.paths import SolvedPath, draw_plan, in_scene
from jaeri_ik.picture.robot_model import drawable_urdf
from jaeri_ik.picture.solutions import Target
from jaeri_ik.ros.messages import sendable
from jaeri_ik.ros.scene.probe import Probe
from jaeri_ik.ros.scene.topics import MarkerTopic, WatchedTopic
from jaeri_ik.ros.spinning.callbacks import guarded
from jaeri_ik.ros.state.answers import Answers

_WATCHED = 1 / 16  # seconds between looks
_UNWATCHED = 0.2  # the same while nobody watches
_REST = 3.0  # times the work that a picture took
_LONGEST_REST = 0.5  # seconds


class Display:
    """It draws on a thread of its own, as a large picture must not hold up a cancel or a pose."""

    def __init__(self, node: Node, answers: Answers) -> None:
        self._node = node
        self._answers = answers
        self._markers, self._obstacles, self._plan = (
            MarkerTopic(node, f"~/{name}", answers.frames.prefix)
            for name in ("markers", "obstacles", "plan")
        )
        self._robot = WatchedTopic(node, String, "~/robot_model")
        self.probe: Probe | None = None
        with contextlib.suppress(ImportError):
            self.probe = Probe(node, answers)
        self._model: Model | None = None
        self._drawn: dict[WatchedTopic, tuple[Any, ...]] = {}  # what each was last drawn from
        self._scene: Scene | None = None  # as of the last change of an obstacle
        self._target: Target | None = None
        self._watched = False
        self._played = 0.0  # when the plan began to play
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        """Begin to draw."""
        atexit.register(self.close)  # a thread that is still in rclpy would abort the process
        self._thread.start()

    def close(self) -> None:
        """Before the node is destroyed."""
        atexit.unregister(self.close)
        self._closed.set()
        self._thread.join(2.0)
        if self.probe:
            self.probe.handle.close()

    @cached_only()
    def view(self) -> Trigger.Response:
        """What ik_rviz fits its view to, as JSON. Raises NotReadyError."""
        solver = self._answers.ready_solver()
        path = self._answers.shown_path
        arm = solver.arm
        prefix = self._answers.frames.prefix
        state = self._answers.states.state(arm.joint_names)
        heard = not np.isposinf(state.ages).any()
        q = state.q if heard else first_posture(arm, solver.scene)
        points = path.poses[:, :3, 3] if path and path.arm is arm and len(path.poses) else None
        facts = {
            "frame": prefix + arm.base,
            "size": arm_size(arm),
            "has_posture": heard,
            "has_path": points is not None,
            "camera": camera(arm, q, points)._asdict(),
        }
        return Trigger.Response(success=True, message=json.dumps(facts))

    def _run(self) -> None:
        pause = _UNWATCHED
        update = guarded(self._node, self._update)
        with cached_only():
            while not self._closed.wait(pause) and self._node.context.ok():
                started = time.thread_time()
                self._watched = False
                update()
                rest = min(_REST * (time.thread_time() - started), _LONGEST_REST)
                pause = max(_WATCHED if self._watched else _UNWATCHED, rest)

    def _update(self) -> None:
        markers = self._markers
        obstacles = self._obstacles
        plan = self._plan
        robot = self._robot
        probe = self.probe if self.probe and self.probe.handle.watched else None
        viewers = sum(topic.count_viewers() for topic in (markers, obstacles, plan, robot))
        self._watched = bool(viewers or probe)
        if not self._watched or self._answers.solver is None:
            return
        solver = self._answers.ready_solver()
        scene = solver.scene
        before = self._scene
        if not (scene and before and scene.arm is before.arm and same_obstacles(scene, before)):
            self._scene = scene
        if obstacles.viewers and self._is_news(obstacles, solver.arm, self._scene):
            obstacles.show(draw_obstacles(self._scene) if self._scene else {}, solver.arm.base)
        if probe:
            probe.update(solver)
        if markers.viewers or plan.viewers or robot.viewers:
            model = self._model_of(solver)
            path = self._answers.shown_path
            path = in_scene(path, self._scene) if path and path.arm is solver.arm else None
            if robot.viewers:
                self._show_robot(model)
            if markers.viewers:
                self._show_answers(model, path)
            if plan.viewers:
                self._play(model, path)

    def _is_news(self, topic: WatchedTopic, *sources: Any) -> bool:
        """Whether a topic has a new viewer, or was last drawn from other objects than these."""
        before = self._drawn.get(topic, ())
        self._drawn[topic] = sources
        return topic.owed or list(map(id, before)) != list(map(id, sources))

    def _model_of(self, solver: Solver) -> Model:
        if self._model is None or self._model.arm is not solver.arm:
            self._model = Model(solver.arm)
            if faults := list(dict.fromkeys(self._model.faults)):
                self._node.get_logger().warning(
                    sendable(f"Sticks stand for what cannot be drawn: {listed(faults, 2)}")
                )
        if moved := self._answers.states.moved_from(self._model.fingers):
            self._model.move_fingers(moved)
            self._drawn.pop(self._markers, None)
        return self._model

    def _show_robot(self, model: Model) -> None:
        reported = self._answers.states.positions()
        prefix = self._answers.frames.prefix
        unreported = [name for name in model.drivers.values() if name not in reported]
        if self._is_news(self._robot, model, *unreported):
            self._robot.send(String(data=drawable_urdf(model, prefix, unreported)))

    def _show_answers(self, model: Model, path: SolvedPath | None) -> None:
        shown, latest = (
            target if target and target.solver.arm is model.arm else None
            for target in (self._target, self._answers.shown_target)
        )
        alike = shown and latest and (latest is shown or latest.looks_like(shown, model.size))
        self._target = shown if alike else latest
        if self._is_news(self._markers, model, self._target, path, self._scene):
            self._markers.show(draw_answers(model, self._target, path, self._scene), model.arm.base)

    def _play(self, model: Model, path: SolvedPath | None) -> None:
        plan = path.plan if path else None
        now = time.monotonic()
        if news := self._is_news(self._plan, model, plan):
            self._played = now
        picture = draw_plan(model, plan, now - self._played, self._scene) if plan else {}
        if news or plan:
            self._plan.show(picture, model.arm.base)
