"""Turns `options` into a launch description. Importing this needs launch and launch_ros."""

import inspect
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from ament_index_python import get_package_prefix
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.events.process import ShutdownProcess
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
            include = frame.f_locals.get("self")
            context = frame.f_locals.get("context")
            if isinstance(include, IncludeLaunchDescription) and context is not None:
                names = [
                    perform_substitutions(context, normalize_to_list_of_substitutions(name))
                    for name, _ in include.launch_arguments
                ]
                self.included = names, dict(context.launch_configurations)
                break
        return super().get_launch_arguments_with_include_launch_description_actions(*args, **kwargs)


def _as_one(planned: list[Options], leaders: int | None) -> list[Node]:
    """Only these end each other. Ending the whole launch could take a driver with it."""
    running: list[Node] = []

    def ended(event: Any, context: Any) -> list[EmitEvent]:
        others = [node for node in running if node is not event.action]
        if event.action not in running or context.is_shutdown:
            return []
        if event.action not in nodes[:leaders]:
            running.remove(event.action)
            return []
        running.clear()
        return [EmitEvent(event=ShutdownProcess(process_matcher=others.__contains__))]

    nodes = [Node(output="screen", on_exit=ended, **node) for node in planned]
    running += nodes
    return nodes


def describe_launch(
    arguments: Mapping[str, tuple[str, str]],
    nodes: Callable[[Mapping[str, str]], list[Options]],
    leaders: int | None = None,
) -> LaunchDescription:
    """Declare `arguments`, and start the `nodes` for their values.

    They all end when any does; or, with `leaders`, when one of the first so many does.
    """

    def start(context: Any) -> list[Node]:
        configurations = context.launch_configurations
        passed, parents = description.included or (list(arguments), dict(configurations))
        description.included = None
        planned = nodes(take_arguments(arguments, configurations, passed, parents))
        for node in planned:  # failing later, launch would leave the earlier nodes running
            get_package_prefix(node["package"])
        return _as_one(planned, leaders)

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    # In a group they show in --show-args, but their defaults reach nobody else.
    description = _Description([GroupAction(declared), OpaqueFunction(function=start)])
    return description
