"""Turns `options` into a launch description. Importing this needs launch and launch_ros."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from ament_index_python import get_package_prefix
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions
from launch_ros.actions import Node

from jaeri_ik.ros.launching.options import Options
from jaeri_ik.ros.launching.scope import take_arguments


class _Description(LaunchDescription):
    """Notes what its includer passes, and the configurations that this is about to overwrite."""

    included: tuple[list[str], dict[str, Any]] | None = None

    def get_launch_arguments_with_include_launch_description_actions(
        self, *args: Any, **kwargs: Any
    ) -> Any:
        """An include calls this just before it sets its arguments, and offers no other hook."""
        for frame, _ in traceback.walk_stack(inspect.currentframe()):
            include, context = frame.f_locals.get("self"), frame.f_locals.get("context")
            if isinstance(include, IncludeLaunchDescription) and context is not None:
                names = [
                    perform_substitutions(context, normalize_to_list_of_substitutions(name))
                    for name, _ in include.launch_arguments
                ]
                self.included = names, dict(context.launch_configurations)
                break
        return super().get_launch_arguments_with_include_launch_description_actions(*args, **kwargs)


def describe_launch(
    arguments: Mapping[str, tuple[str, str]], nodes: Callable[[Mapping[str, str]], list[Options]]
) -> LaunchDescription:
    """Declare `arguments`, and start the `nodes` for their values."""

    def start(context: Any) -> list[Node]:
        configurations = context.launch_configurations
        passed, parents = description.included or (list(arguments), dict(configurations))
        description.included = None
        planned = nodes(take_arguments(arguments, configurations, passed, parents))
        for node in planned:  # failing later, launch would leave the earlier nodes running
            get_package_prefix(node["package"])
        return [Node(output="screen", **node) for node in planned]

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    # In a group they show in --show-args, but their defaults reach nobody else.
    description = _Description([GroupAction(declared), OpaqueFunction(function=start)])
    return description
