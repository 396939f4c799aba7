"""The guard's own node: it carries what is heard to a Watch, and its orders to the controller."""

import dataclasses
import functools
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.errors import TrajectoryError
from jaeri_ik.files.text import listed
from jaeri_ik.motion.controller import Controller, Halt, Order, Replace, Report, Scale
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.watch import Job, Watch, period_after
from jaeri_ik.ros.messages import nanoseconds, to_trajectory
from jaeri_ik.ros.moving.controller_parameters import ControllerParameters
from jaeri_ik.ros.moving.controller_state import ScalingInput, StateTopic
from jaeri_ik.ros.moving.controllers import ActionController, TopicController
from jaeri_ik.ros.moving.guard import Sighting, Start
from jaeri_ik.ros.moving.mailbox import Mailbox
from jaeri_ik.ros.moving.route import Route

_APPEARS_WITHIN = 1.0  # seconds that a goal waits for a controller which the node has not seen
_SEEN_WITHIN = 10.0  # and for one that it has
_DISCOVERY_DELAY = 0.3  # seconds from seeing a controller until all of it has been seen
_JOINT_STATES = 50  # messages that may come between two looks
_POLL = 0.001  # seconds
_REPORT_WITHIN = 0.3  # seconds
_FROZEN = 0.3  # seconds without a tick, after which simulated time is paused
_SAME_CLOCK = 0.05  # seconds
_DELIVERY = 0.1  # seconds for a last message to leave
_PROCESS = slice(12)  # the part of a DDS identifier that all of one process have in common
_HOLDING = 1e-9  # radians by which the commands of an idle controller may differ


class Link:
    """It listens only while one of its methods runs."""

    def __init__(self, node: Node, route: Route, qos: QoSProfile) -> None:
        self._node = node
        self._route = route
        self._simulated = False
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._sender: ActionController | TopicController = (
            ActionController(node, route.name)
            if route.by_action
            else TopicController(node, route.name, qos)
        )
        self._parameters = ControllerParameters(node, route, lambda: self._spin(0.01))
        self._state = StateTopic(node, route.controller)
        self._input = ScalingInput(node, route.controller)
        self._joints = Mailbox(node, JointState, "/joint_states", _JOINT_STATES)
        self._controller = Controller()
        self._scaled = False
        self._latest_joints: dict[str, tuple[int, float]] = {}  # stamp and position
        self._heard: set[str] = set()  # the joints that have been reported since `prepare`
        self._tick = (0.0, time.monotonic())  # our time, and when it last changed
        self._found = math.inf  # when the controller appeared

    def now(self) -> float:
        """Seconds on our clock, which is the simulation's if there is one."""
        return self._ros_time() if self._simulated else time.monotonic()

    def _ros_time(self) -> float:
        return self._node.get_clock().now().nanoseconds * 1e-9

    def idle(self) -> None:
        """Keep up with what is slow to learn, between goals."""
        self._wait(0.002)
        self._found = min(self._found, time.monotonic()) if self._sender.ready() else math.inf

    def prepare(self, seen: Sighting) -> bool:
        """Learn of the controller; False if there is none. Raises TrajectoryError if unfit."""
        patience = _SEEN_WITHIN if seen.trajectories else _APPEARS_WITHIN
        if not self._wait(patience, self._sender.ready):
            return False
        self.idle()
        self._wait(self._found + _DISCOVERY_DELAY - time.monotonic())
        self._heard.clear()
        self._hear(seen.joints, _SEEN_WITHIN if seen.joints else _APPEARS_WITHIN)
        self._wait(_SEEN_WITHIN, lambda: self._route.shows_state(self._node) >= seen.state)
        if self._node.get_parameter("use_sim_time").value:  # without a /clock, it would never pass
            self._simulated = self._wait(_APPEARS_WITHIN, self._ros_time) > 0
        self._controller = self._parameters.read(expected=seen.parameters)
        return True

    def start(self, job: Job, announce: Callable[[Start], None]) -> Watch:
        """Announce the motion, then send it. Raises TrajectoryError if it cannot start safely."""
        if not self._hear(job.names, min(job.state_timeout, _SEEN_WITHIN)):
            unheard = listed([name for name in job.names if name not in self._heard])
            raise TrajectoryError(f"the guard has no joint_states for {unheard}")
        before = self._next_report(job)
        report = self._next_report(job)
        if before and report and np.abs(report.command - before.command).max() > _HOLDING:
            raise TrajectoryError(f"{self._route.controller} is running another trajectory")
        controller = dataclasses.replace(
            self._controller,
            takes_scaling=bool(report) and self._controller.takes_scaling and self._input.exists(),
            clock=None if report or self._controller.blends else self._shared_clock(),
        )
        watch = Watch(job, controller, report)
        message = _message(watch, watch.points)
        self._drop_queued_joint_states()
        announce(Start(controller, report, now := self.now()))
        self._send(message, watch.start(now))
        return watch

    def adopt(self, job: Job, start: Start) -> Watch:
        """Go on with a motion that another guard has announced."""
        watch = Watch(job, start.controller, start.report)
        watch.start(start.time)
        self._drop_queued_joint_states()
        since = self.now()

        def heard() -> bool:
            self._listen(watch)
            return not watch.postures.silent(since)

        self._wait(watch.job.state_timeout, heard)
        end = time.monotonic() + _REPORT_WITHIN
        while time.monotonic() < end and watch.outcome is None:  # to learn where it is by now
            time.sleep(max(0.0, self.look(watch) - time.monotonic()))
        return watch

    def look(self, watch: Watch) -> float:
        """Tell the watch what is new and carry out its order. Returns when to look again."""
        began = time.monotonic()
        self._listen(watch)
        now = self.now()
        self._tick = self._tick if now == self._tick[0] else (now, began)
        watch.playback.frozen = began - self._tick[1] > _FROZEN
        watch.playback.verdict = self._sender.verdict()
        self.carry_out(watch, order := watch.look(now))
        self._spin(0.0)
        return began + period_after(order)

    def carry_out(self, watch: Watch, order: Order | None) -> None:
        """Tell the controller."""
        if isinstance(order, Scale):
            self._input.send(float(order.factor))
            self._scaled = True
        elif isinstance(order, Halt):
            self._sender.halt(_message(watch, order.point))
        elif isinstance(order, Replace):
            message = _message(watch, order.points)
            if self._simulated:
                self._wait(_FROZEN, lambda: self.now() >= order.send_at)
            else:
                time.sleep(max(0.0, order.send_at - self.now()))
            watch.playback.overdue = self.now() > order.send_by
            if not watch.playback.overdue:
                self._send(message, order.stamp)

    def finish(self) -> None:
        """The motion is over."""
        if self._scaled:
            self._input.renew()
            self._scaled = False

    def close(self) -> None:
        """Let what has been sent leave."""
        self._wait(_DELIVERY)
        self._executor.shutdown()

    def _send(self, message: JointTrajectory, stamp: float | None) -> None:
        if stamp is not None:
            message.header.stamp = Time(sec=int(stamp), nanosec=int(stamp % 1 * 1e9))
        self._sender.send(message)

    def _hear(self, joints: list[str], seconds: float) -> bool:
        """Wait for joint_states to come, and to name these joints. DDS may take seconds."""

        def heard() -> bool:
            self._heard.update(name for message in self._joints.take() for name in message.name)
            return bool(self._heard) and self._heard.issuperset(joints)

        return self._wait(seconds, heard)

    def _drop_queued_joint_states(self) -> None:
        """Nobody knows how long these joint states have waited. Simulated time catches up too."""
        list(self._joints.take())
        self._wait(_POLL)

    def _next_report(self, job: Job) -> Report | None:
        take = functools.partial(self._state.take, job.names, self._controller)
        take()
        reports = self._state.readable and self._route.shows_state(self._node)
        return self._wait(_REPORT_WITHIN, take) if reports else None

    def _shared_clock(self) -> float | None:
        """The controller's time less ours, if its own process stamps joint_states by our ROS time.

        Nothing less will do: a trajectory with a wrong stamp is taken up in the middle.
        """
        node = self._node
        route = self._route
        ends = node.get_publishers_info_by_topic(self._joints.topic)
        if route.by_action:
            ends += node.get_publishers_info_by_topic(f"{route.name}/_action/status")
        else:
            ends += node.get_subscriptions_info_by_topic(route.name)
        if len({bytes(end.endpoint_gid[_PROCESS]) for end in ends}) != 1:
            return None
        self._drop_queued_joint_states()

        def offsets() -> list[float]:
            stamps = [nanoseconds(state.header.stamp) * 1e-9 for state in self._joints.take()]
            near = [stamp for stamp in stamps if abs(stamp - self._ros_time()) < _SAME_CLOCK]
            return [stamp - self.now() for stamp in near if stamp]

        return max(self._wait(_REPORT_WITHIN, offsets), default=None)

    def _listen(self, watch: Watch) -> None:
        names = watch.job.names
        controller = watch.playback.controller
        if self._simulated:
            self._spin(0.0)
        if report := self._state.take(names, controller):
            watch.playback.see_report(report, self.now())
        for message in self._joints.take():
            now = self.now()
            stamp = nanoseconds(message.header.stamp)
            if controller.clock is not None:
                now = min(now, stamp * 1e-9 - controller.clock)
            whole = len(message.name) == len(message.position)
            for name, position in zip(message.name, message.position, strict=True) if whole else ():
                news = not stamp or self._latest_joints.get(name) != (stamp, position)
                if name in names and news and abs(position) <= MAX_ANGLE:
                    self._latest_joints[name] = (stamp, position)
                    watch.postures.report(names.index(name), position, now)

    def _spin(self, seconds: float) -> None:
        self._executor.spin_once(timeout_sec=max(seconds, 0.0))

    def _wait(self, seconds: float, found: Callable[[], Any] = lambda: None) -> Any:
        """Run callbacks until something is `found`, and return that; or until the time is up."""
        end = time.monotonic() + seconds
        while not (result := found()) and time.monotonic() < end:
            self._spin(_POLL)
        return result


def _message(watch: Watch, points: Spline) -> JointTrajectory:
    return to_trajectory(watch.job.names, points.x, points.y, points.slope)
