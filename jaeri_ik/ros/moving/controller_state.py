"""joint_trajectory_controller's state topic and speed scaling input, which need control_msgs."""

from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from jaeri_ik.motion.controller import Controller, Report
from jaeri_ik.ros.messages import nanoseconds
from jaeri_ik.ros.moving.mailbox import Mailbox

try:
    from control_msgs import msg as control
except ImportError:
    control = None  # type: ignore[assignment]

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class StateTopic:
    """The controller's ~/controller_state."""

    def __init__(self, node: Node, controller: str) -> None:
        topic = f"{controller}/controller_state"
        kind = getattr(control, "JointTrajectoryControllerState", None)
        self._mailbox = Mailbox(node, kind, topic, depth=1) if kind else None
        self.readable = kind is not None

    def take(self, names: list[str], controller: Controller) -> Report | None:
        """The latest report, if a new one has come and has these joints."""
        state = next(self._mailbox.take(), None) if self._mailbox else None
        joints = list(state.joint_names) if state else []
        if not (
            state and set(names) <= set(joints) and len(state.reference.positions) == len(joints)
        ):
            return None
        command = state.output if len(state.output.positions) == len(joints) else state.reference
        postures = np.array([state.reference.positions, command.positions])
        postures = postures[:, [joints.index(name) for name in names]]
        # An older controller leaves this field at 0.
        scaling = getattr(state, "speed_scaling_factor", None) if controller.tells_scaling else None
        report = Report(nanoseconds(state.header.stamp) * 1e-9, postures[0], postures[1], scaling)
        return report if np.isfinite(postures).all() else None


class ScalingInput:
    """Sets the speed scaling.

    It does not subscribe, as a publisher that waits for a subscriber would take us for the
    controller, and its factor would be lost.
    """

    def __init__(self, node: Node, controller: str) -> None:
        self._node = node
        self._topic = f"{controller}/speed_scaling_input"
        self._kind: Any = getattr(control, "SpeedScalingFactor", None)
        self._publisher: Any = None
        self.renew()

    def renew(self) -> None:
        """Withdraw the factor that is latched, or a controller that restarts would take it."""
        if self._publisher:
            self._node.destroy_publisher(self._publisher)
        if self._kind:
            self._publisher = self._node.create_publisher(self._kind, self._topic, _LATCHED)

    def exists(self) -> bool:
        """Whether the controller listens."""
        return bool(self._publisher and self._publisher.get_subscription_count())

    def send(self, factor: float) -> None:
        """Set it."""
        self._publisher.publish(self._kind(factor=factor))
