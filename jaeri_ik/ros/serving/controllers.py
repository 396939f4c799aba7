"""The two ways to a trajectory controller: its topic, and its action."""

import time
from collections.abc import Callable
from typing import Any

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.context import Context
from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectory

_TOPIC, _ACTION = "/joint_trajectory", "/follow_joint_trajectory"


class TopicController:
    """A controller that says nothing, so that only joint_states tell what it does."""

    def __init__(self, node: Node, publisher: Any) -> None:
        self._context, self._domain = node.context, node.context.get_domain_id()
        self._publisher, self.name = publisher, publisher.topic_name

    def absence(self) -> str:
        """Why a trajectory would go unheard; empty if it would not."""
        heard = self._publisher.get_subscription_count()
        return "" if heard else f"nobody subscribes to {self.name}"

    def send(self, trajectory: JointTrajectory) -> None:
        """Run this in place of whatever is running."""
        self._publisher.publish(trajectory)

    def halt(self, stop: Callable[[], JointTrajectory]) -> None:
        """Stop an arm that cannot be braked along its path. `stop` is our best guess of how."""
        if self._context.ok():
            return self.send(stop())
        # On Ctrl-C, rclpy's own signal handler has shut ROS down already. So start it once more.
        context = Context()
        context.init(args=[], domain_id=self._domain, initialize_logging=False)
        node = Node("jaeri_ik_stop", context=context, enable_rosout=False)
        publisher, end = node.create_publisher(JointTrajectory, self.name, 1), time.monotonic() + 2
        while not publisher.get_subscription_count() and time.monotonic() < end:
            time.sleep(0.01)
        time.sleep(0.1)  # the controller may find us a moment after we find it
        publisher.publish(stop())
        time.sleep(0.2)
        node.destroy_node()
        return context.try_shutdown()

    def verdict(self) -> str | None:
        """On the latest trajectory: why it failed, empty if it did not, or None while it runs."""
        return ""


class ActionController:
    """The same through control_msgs/FollowJointTrajectory. Raises ImportError without that."""

    def __init__(self, node: Node, name: str) -> None:
        from control_msgs.action import FollowJointTrajectory

        self._kind, self.name = FollowJointTrajectory, name
        self._client = ActionClient(node, self._kind, name, callback_group=ReentrantCallbackGroup())
        self._goals: list[Any] = []  # futures of goal handles: the latest, and the one it replaces
        self._result: Any = None

    def absence(self) -> str:
        """As for the topic."""
        return "" if self._client.server_is_ready() else f"nobody serves the action {self.name}"

    def send(self, trajectory: JointTrajectory) -> None:
        """As for the topic."""
        sent = self._client.send_goal_async(self._kind.Goal(trajectory=trajectory))
        self._goals, self._result = [*self._goals[-1:], sent], None

    def halt(self, stop: Callable[[], JointTrajectory]) -> None:
        """The controller knows best where the arm is, and holds it there on a cancel."""
        for sent in self._goals:
            if sent.done():
                _cancel(sent)
            else:
                sent.add_done_callback(_cancel)

    def verdict(self) -> str | None:
        """As for the topic."""
        if not self._goals[-1].done():
            return None
        if not (handle := self._goals[-1].result()).accepted:
            return f"{self.name} rejected the trajectory; its log says why"
        self._result = self._result or handle.get_result_async()
        if not self._result.done():
            return None
        status, result = self._result.result().status, self._result.result().result
        if status == GoalStatus.STATUS_SUCCEEDED and result.error_code == result.SUCCESSFUL:
            return ""
        how = "canceled" if status == GoalStatus.STATUS_CANCELED else "aborted"
        reason = result.error_string or "no reason given"
        return f"{self.name} {how} the trajectory with code {result.error_code}: {reason}"


def _cancel(sent: Any) -> None:
    if sent.result().accepted:
        sent.result().cancel_goal_async()


Controller = TopicController | ActionController


def connect(node: Node, controller: str, own_topic: Any) -> Controller:
    """The named controller, by its action if that can be had; without a name, `own_topic`."""
    if not controller:
        return TopicController(node, own_topic)
    name = controller.rstrip("/").removesuffix(_TOPIC).removesuffix(_ACTION)
    try:
        return ActionController(node, name + _ACTION)
    except ImportError:
        return TopicController(node, node.create_publisher(JointTrajectory, name + _TOPIC, 10))
