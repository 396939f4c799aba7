"""Turns `options` into a launch description. Importing this needs launch and launch_ros."""

from collections.abc import Callable, Mapping
from typing import Any

from ament_index_python import get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from jaeri_ik.ros.launching.options import Options


def describe_launch(
    arguments: Mapping[str, tuple[str, str]], nodes: Callable[[Mapping[str, str]], list[Options]]
) -> LaunchDescription:
    """Declare `arguments`, and start the `nodes` for their values."""

    def start(context: Any) -> list[Node]:
        values = {name: LaunchConfiguration(name).perform(context) for name in arguments}
        planned = nodes(values)
        for node in planned:  # failing later, launch would leave the earlier nodes running
            get_package_prefix(node["package"])
        return [Node(output="screen", **node) for node in planned]

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
