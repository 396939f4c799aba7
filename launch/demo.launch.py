"""Starts ik_node, robot_state_publisher and RViz, with a target to drag."""

from launch import LaunchDescription

from jaeri_ik.ros.launching.actions import describe_launch
from jaeri_ik.ros.launching.options import DEMO_ARGUMENTS, demo_options


def generate_launch_description() -> LaunchDescription:
    """With sample:=1, 2 or 3, the target plays one of the report's samples instead."""
    return describe_launch(DEMO_ARGUMENTS, demo_options)
