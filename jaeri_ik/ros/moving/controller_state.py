"""joint_trajectory_controller's state topic and speed scaling input, which need control_msgs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from jaeri_ik.motion.controller import Controller, Report
from jaeri_ik.ros.messages import nanoseconds

try:
    from control_msgs import msg as control
except ImportError:
    control = None  # type: ignore[assignment]

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class StateTopic:
    """Gives `heard` each message, for `to_report`."""

    def __init__(self, node: Node, controller: str, heard: Callable[[Any], None]) -> None:
        self._node, self._topic = node, f"{controller}/controller_state"
        if control:
            kind = control.JointTrajectoryControllerState
            self._topic = node.create_subscription(kind, self._topic, heard, _NEWEST).topic_name

    def exists(self) -> bool:
        """Whether the controller has one that we can read."""
        return bool(control and self._node.count_publishers(self._topic))


def to_report(state: Any, names: list[str], controller: Controller) -> Report | None:
    """For these joints; None if the message lacks them. Older controllers leave the scaling 0."""
    joints = list(state.joint_names)
    if not set(names) <= set(joints) or len(state.reference.positions) != len(joints):
        return None
    command = state.output if len(state.output.positions) == len(joints) else state.reference
    postures = np.array([state.reference.positions, command.positions])
    postures = postures[:, [joints.index(name) for name in names]]
    scaling = getattr(state, "speed_scaling_factor", None) if controller.tells_scaling else None
    report = Report(nanoseconds(state.header.stamp) * 1e-9, postures[0], postures[1], scaling)
    return report if np.isfinite(postures).all() else None


class ScalingInput:
    """Sets the speed scaling, and gives `heard` each factor that somebody else sets."""

    def __init__(self, node: Node, controller: str, heard: Callable[[float], None]) -> None:
        self._node, self._topic = node, f"{controller}/speed_scaling_input"
        self._kind, self._heard = getattr(control, "SpeedScalingFactor", None), heard
        self._ours: list[float] = []  # sent, and not yet heard back
        self._publisher: Any = None
        if self._kind:
            node.create_subscription(self._kind, self._topic, self._hear, 100)
        self.renew()

    def renew(self) -> None:
        """Withdraw the factor that is latched, or a controller that restarts would take it."""
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
        if self._kind:
            self._publisher = self._node.create_publisher(self._kind, self._topic, _LATCHED)

    def exists(self) -> bool:
        """Whether somebody listens, besides ourselves."""
        return bool(self._publisher and self._publisher.get_subscription_count() > 1)

    def send(self, factor: float) -> None:
        """Set it."""
        assert self._kind is not None
        self._ours.append(factor)
        self._publisher.publish(self._kind(factor=factor))

    def _hear(self, message: Any) -> None:
        if message.factor in self._ours:
            del self._ours[: self._ours.index(message.factor) + 1]
        elif message.factor >= 0:
            self._heard(message.factor)
