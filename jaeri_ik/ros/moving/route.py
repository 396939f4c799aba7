"""Where trajectories go, in names that mean the same to any node."""

import importlib.util
from dataclasses import dataclass

from rclpy.node import Node

_TOPIC = "/joint_trajectory"
_ACTION = "/follow_joint_trajectory"
_ACTION_SERVICES = ("send_goal", "cancel_goal", "get_result")
_ACTION_TOPICS = ("feedback", "status")


@dataclass(frozen=True)
class Route:
    """A controller's trajectory topic, or its FollowJointTrajectory action."""

    name: str
    by_action: bool = False
    own: bool = False  # it is the node's ~/joint_trajectory, which has not been remapped

    @classmethod
    def to(cls, node: Node, controller: str) -> "Route":
        """The named controller, by its action if there is control_msgs; else the node's topic."""
        if not controller:
            name = node.resolve_topic_name("~/joint_trajectory")
            return cls(name, own=name == node.get_fully_qualified_name() + _TOPIC)
        name = controller.rstrip("/").removesuffix(_TOPIC).removesuffix(_ACTION)
        if importlib.util.find_spec("control_msgs"):
            return cls(node.resolve_topic_name(name + _ACTION), by_action=True)
        return cls(node.resolve_topic_name(name + _TOPIC))

    @property
    def controller(self) -> str:
        """The controller's node, beside whose trajectories its state and parameters are."""
        return self.name.rpartition("/")[0]

    @property
    def absence(self) -> str:
        """What to say when nobody is there."""
        return f"nobody {'serves the action' if self.by_action else 'subscribes to'} {self.name}"

    def leads_somewhere(self, node: Node) -> bool:
        """Whether somebody is."""
        if self.by_action:
            return node.count_publishers(node.resolve_topic_name(f"{self.name}/_action/status")) > 0
        return node.count_subscribers(self.name) > 0

    def shows_state(self, node: Node) -> bool:
        """Whether the controller has a state topic."""
        topic = node.resolve_topic_name(f"{self.controller}/controller_state")
        return node.count_publishers(topic) > 0

    def remappings(self, node: Node) -> list[str]:
        """ROS arguments by which another node finds what this one would."""
        topics = ["/joint_states", "/clock", f"{self.controller}/controller_state"]
        topics += [f"{self.controller}/speed_scaling_input"]
        topics += [f"{self.name}/_action/{part}" for part in _ACTION_TOPICS]
        services = [f"{self.name}/_action/{part}" for part in _ACTION_SERVICES]
        names = {name: node.resolve_topic_name(name) for name in topics}
        names |= {name: node.resolve_service_name(name) for name in services}
        names["/joint_states"] = node.resolve_topic_name("joint_states")
        return [word for name, target in names.items() for word in ("-r", f"{name}:={target}")]
