"""The two ways to send a trajectory to a controller: its topic, and its action."""

from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.qos import QoSProfile
from trajectory_msgs.msg import JointTrajectory

from jaeri_ik.motion.controller import Verdict


class TopicController:
    """A controller that does not answer."""

    def __init__(self, node: Node, name: str, qos: QoSProfile) -> None:
        self._publisher = node.create_publisher(JointTrajectory, name, qos)

    def ready(self) -> bool:
        """Whether a trajectory would be heard."""
        return self._publisher.get_subscription_count() > 0

    def send(self, trajectory: JointTrajectory) -> None:
        """Run this in place of whatever is running."""
        self._publisher.publish(trajectory)

    def halt(self, point: JointTrajectory) -> None:
        """Stop an arm that cannot be braked along its path. `point` is our best guess of where."""
        self.send(point)

    def verdict(self) -> Verdict:
        """On the latest trajectory."""
        return Verdict()


class ActionController:
    """The same through control_msgs/FollowJointTrajectory."""

    def __init__(self, node: Node, name: str) -> None:
        from control_msgs.action import FollowJointTrajectory

        self._kind = FollowJointTrajectory
        self._name = name
        self._client = ActionClient(node, self._kind, name)
        self._cancel = node.create_client(CancelGoal, f"{name}/_action/cancel_goal")
        self._goal: Any = None  # futures of the latest goal's handle, and of its result
        self._result: Any = None

    def ready(self) -> bool:
        """As for the topic."""
        return self._client.server_is_ready()

    def send(self, trajectory: JointTrajectory) -> None:
        """As for the topic."""
        self._goal = self._client.send_goal_async(self._kind.Goal(trajectory=trajectory))
        self._result = None

    def halt(self, point: JointTrajectory) -> None:
        """The controller knows best where the arm is, and holds it there on a cancel."""
        goal = self._goal
        self._goal = None
        if goal is None or goal.done():
            self._cancel.call_async(CancelGoal.Request())  # of whichever goal is running
        else:  # a cancel must not overtake it
            goal.add_done_callback(lambda _: self._cancel.call_async(CancelGoal.Request()))

    def verdict(self) -> Verdict:
        """As for the topic."""
        if self._goal is None:
            return Verdict()
        if not self._goal.done():
            return Verdict(running=True)
        if not (handle := self._goal.result()).accepted:
            return Verdict(rejected=f"{self._name} rejected the trajectory; its log says why")
        self._result = self._result or handle.get_result_async()
        if not self._result.done():
            return Verdict(running=True)
        status = self._result.result().status
        result = self._result.result().result
        if status == GoalStatus.STATUS_SUCCEEDED and result.error_code == result.SUCCESSFUL:
            return Verdict()
        how = "canceled" if status == GoalStatus.STATUS_CANCELED else "aborted"
        reason = f"code {result.error_code}: {result.error_string or 'no reason given'}"
        return Verdict(aborted=f"{self._name} {how} the trajectory with {reason}")
