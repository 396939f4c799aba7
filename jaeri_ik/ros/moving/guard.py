"""The node's side of the guard process, which runs and watches its motions."""

import contextlib
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.publisher import Publisher

from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.controller import Controller, Report
from jaeri_ik.motion.stopping import kind_of_stop
from jaeri_ik.motion.watch import Job, Outcome
from jaeri_ik.ros.moving.controller_parameters import ControllerParameters
from jaeri_ik.ros.moving.route import Route

_PROGRAM = (
    "import sys; sys.path[:] = {!r}; from jaeri_ik.ros.moving.guard_process import main; main()"
)
_PERIOD = 0.005  # seconds between questions
_PATIENCE = 30.0  # seconds for an answer, with the guard's start
_HUNG = 2.0  # seconds for an answer while the arm moves
_LOST = Outcome("INTERNAL_ERROR", "stopped, as the process that watched the arm has failed")


class Setup(NamedTuple):
    """What the guard's own node is made from."""

    route: Route
    node_name: str
    namespace: str
    domain: int
    ros_arguments: list[str]
    durability: int  # of the trajectory topic


class Sighting(NamedTuple):
    """What the node has discovered of the controller. The guard is younger, and may know less."""

    trajectories: bool
    parameters: bool
    state: bool
    joints: list[str]  # of the arm, that it has heard of lately


class Start(NamedTuple):
    """Of a motion. The node has this before the controller has the motion, for a new guard."""

    controller: Controller
    report: Report | None
    time: float


class Takeover(NamedTuple):
    """A motion whose guard has failed."""

    job: Job
    start: Start


class News(NamedTuple):
    """Of a running motion, as in Watch."""

    time: float
    pause: str
    outcome: Outcome | None


class GuardError(RuntimeError):
    """The guard has ended, or does not answer."""


class Guard:
    """For one thread at a time. `own_topic` is the node's ~/joint_trajectory."""

    def __init__(self, node: Node, route: Route, own_topic: Publisher) -> None:
        self._node = node
        self.route = route
        self._own_topic = own_topic
        self._process: subprocess.Popen[bytes] | None = None
        self._simulated = False
        self._closed = False
        self._parameters = ControllerParameters(node, route, wait=lambda: None)

    def launch(self) -> None:
        """Start the process, unless it is running with the node's present clock."""
        node = self._node
        simulated = self._node.get_parameter("use_sim_time").value
        if self._process and self._process.poll() is None and simulated == self._simulated:
            return
        if self._closed:
            raise GuardError("the node has been destroyed")
        self._end_process()
        self._simulated = simulated
        ours, theirs = socket.socketpair()
        with theirs:  # in a session of its own, Ctrl-C and Ctrl-Z do not reach it
            command = [sys.executable, "-c", _PROGRAM.format(list(map(str, sys.path)))]
            self._process = subprocess.Popen(command, stdin=theirs.fileno(), start_new_session=True)
        self._line = Connection(ours.detach())
        arguments = ["--ros-args", "-p", f"use_sim_time:={simulated}", *self.route.remappings(node)]
        where = node.get_name(), node.get_namespace(), node.context.get_domain_id()
        self._line.send(
            Setup(self.route, *where, arguments, int(self._own_topic.qos_profile.durability))
        )

    def close(self) -> None:
        """Have the process end for good. It stops a motion first."""
        self._closed = True
        self._end_process()

    def _end_process(self) -> None:
        if process := self._process:
            self._process = None
            self._line.close()
            with contextlib.suppress(subprocess.TimeoutExpired):  # it is still braking
                process.wait(_HUNG)

    def prepare(self, joints: list[str]) -> bool:
        """Whether the controller is there. Raises TrajectoryError if it is unfit.

        The guard waits until it hears of these `joints` too.
        """
        self.launch()
        node = self._node
        route = self.route
        seen = route.leads_somewhere(node), self._parameters.exist(), route.shows_state(node)
        return self._ask(Sighting(*seen, joints), _PATIENCE)

    def run(self, job: Job, interruption: Callable[[News], Outcome | None]) -> News:
        """Block until the motion is over. `interruption` is asked often for a cause to stop it."""
        start: Start = self._ask(job, _PATIENCE)
        kind = kind_of_stop(start.controller, start.report is not None)
        self._node.get_logger().info(f"follow_path: moving; kind of stop: {kind}")
        try:
            return self._follow(interruption)
        except GuardError:  # another one must stop the arm
            with contextlib.suppress(TrajectoryError):  # it will have to do without parameters
                self.prepare(joints=[])
            self._ask(Takeover(job, start), _PATIENCE)
            news = self._follow(lambda _: _LOST)
            if (ending := news.outcome) and ending.status not in ("OK", _LOST.status):
                ending = Outcome(_LOST.status, f"{_LOST.message}; {ending.message}")
            return news._replace(outcome=ending)

    def _follow(self, interruption: Callable[[News], Outcome | None]) -> News:
        cause = told = None
        while not (news := self._ask(None if told else cause, _HUNG)).outcome:
            time.sleep(_PERIOD)
            told = cause
            cause = interruption(news)
        return news

    def _ask(self, request: Any, patience: float) -> Any:
        try:
            self._line.send(request)
            if not self._line.poll(patience):
                raise TimeoutError(f"no answer in {patience:g} s")
            answer = self._line.recv()
        except (EOFError, OSError) as error:
            if self._process:
                self._process.kill()
            self._end_process()
            raise GuardError(f"the guard process has failed: {error!r}") from None
        if isinstance(answer, TrajectoryError):
            raise answer
        return answer
