"""Starts ik_node beside a running robot driver."""

from launch import LaunchDescription

from jaeri_ik.ros.launching.actions import describe_launch
from jaeri_ik.ros.launching.options import IK_ARGUMENTS, ik_nodes


def generate_launch_description() -> LaunchDescription:
    """Nothing reaches a controller unless controller or controller_topic is given."""
    return describe_launch(IK_ARGUMENTS, ik_nodes, leaders=1)
