"""Declares the Settings as a node's parameters, and keeps them up to date."""

import dataclasses
import difflib
from collections.abc import Callable

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from jaeri_ik.errors import InputError
from jaeri_ik.ros.serving.settings import Settings

_NAMES = [entry.name for entry in dataclasses.fields(Settings)]


def declare_settings(node: Node, changed: Callable[[Settings], None]) -> Settings:
    """The settings at start-up; later ones go to `changed`. Raises InputError for a wrong one."""
    _check_names(node)
    values = {}
    for entry in dataclasses.fields(Settings):
        # Settings checks the types, so that 1 passes for 1.0 and a wrong one gets a plain message.
        descriptor = ParameterDescriptor(dynamic_typing=True, **entry.metadata)
        values[entry.name] = node.declare_parameter(entry.name, entry.default, descriptor).value
    settings = Settings(**values)

    def on_set(parameters: list[Parameter]) -> SetParametersResult:
        nonlocal settings
        try:
            ours = {p.name: p.value for p in parameters if p.name in _NAMES}
            settings = dataclasses.replace(settings, **ours)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        changed(settings)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(on_set)
    return settings


def _check_names(node: Node) -> None:
    """rclpy drops undeclared parameters in silence. A shared file may hold those of other nodes."""
    for name in getattr(node, "_parameter_overrides", {}):
        if name in _NAMES or node.has_parameter(name) or name.startswith("qos_overrides."):
            continue
        if close := difflib.get_close_matches(name.lower(), _NAMES, 1, cutoff=0.85):
            raise InputError(f"parameter '{name}' is unknown; did you mean '{close[0]}'?")
        node.get_logger().warning(f"'{name}' is not a parameter of this node")
