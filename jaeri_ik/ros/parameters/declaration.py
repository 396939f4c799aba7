"""A node whose parameters are the Settings, with their types and ranges."""

import dataclasses
import difflib
import sys
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from jaeri_ik.arm import limits_file
from jaeri_ik.errors import InputError
from jaeri_ik.ros.parameters.overrides import LAUNCH_PREFIX, stray_speeds
from jaeri_ik.ros.parameters.settings import BY_JOINT, Settings
from jaeri_ik.ros.spinning.callbacks import log_fault
from jaeri_ik.slack import Slack

_FIELDS = {entry.name: entry for entry in dataclasses.fields(Settings)}
# Other nodes have names that are much like the rest, such as xy_goal_tolerance.
_UNMISTAKABLE = _FIELDS.keys() - {
    "tolerance",
    "controller",
    "frame_prefix",
    "goal_tolerance",
    "stall_timeout",
    "tool",
    "srdf",
    "package_paths",
    "slack",
    "label",
}
# What ROS makes of a slack that is written as a YAML mapping.
_SLACK_PARTS = {f"slack.{entry.name}" for entry in dataclasses.fields(Slack)}


class NodeWithSettings(Node):
    """Settings checks a value before rclpy does, so that 1 passes for 1.0 and errors are plain."""

    _declared = False

    def __init__(self, node_name: str, **kwargs: Any) -> None:
        super().__init__(node_name, **kwargs)
        shared = sys.argv if kwargs.get("use_global_arguments", True) else []
        self._command_line = [*shared, "--", *(kwargs.get("cli_args") or [])]

    def declare_settings(self) -> Settings:
        """Declare the parameters, and return their values. Raises JaeriIkError for a wrong one."""
        self._join_mappings()
        launched = self._take_launch_arguments()
        self._check_names()
        for name, entry in _FIELDS.items():
            if not self.has_parameter(name):
                self.declare_parameter(
                    name, entry.default, ParameterDescriptor(dynamic_typing=True)
                )
        settings = self._scaled(self._settings_with([]))
        node = self.get_fully_qualified_name()
        warn = self.get_logger().warning
        settings = stray_speeds(settings, self._command_line, node, launched, warn)
        for name, entry in _FIELDS.items():
            self.undeclare_parameter(name)
            value = getattr(settings, name)
            self.declare_parameter(name, value, _descriptor(entry), ignore_override=True)
        self._declared = True
        return settings

    def check_settings(self, settings: Settings) -> None:
        """Called before a change. Raises InputError to refuse it."""

    def settings_changed(self, settings: Settings) -> None:
        """Called after a change that everybody has accepted."""

    def set_parameters(self, parameter_list: list[Parameter]) -> list[SetParametersResult]:
        """As in rclpy."""
        return [self.set_parameters_atomically([parameter]) for parameter in parameter_list]

    def set_parameters_atomically(self, parameter_list: list[Parameter]) -> SetParametersResult:
        """As in rclpy."""
        if not self._declared:
            return super().set_parameters_atomically(parameter_list)
        try:
            wanted = self._settings_with(parameter_list)
            self.check_settings(wanted)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        typed = [
            Parameter(p.name, value=getattr(wanted, p.name)) if p.name in _FIELDS else p
            for p in parameter_list
        ]
        result = super().set_parameters_atomically(typed)
        try:
            if result.successful:
                self.settings_changed(self._settings_with([]))
        except Exception as error:  # rclpy would send no reply
            log_fault(self)
            return SetParametersResult(successful=False, reason=f"internal error: {error!r}")
        return result

    def _settings_with(self, changes: list[Parameter]) -> Settings:
        parameters = (*self.get_parameters(list(_FIELDS)), *changes)
        return Settings(**{p.name: p.value for p in parameters if p.name in _FIELDS})

    def _join_mappings(self) -> None:
        """ROS makes a parameter of each entry in a YAML mapping, such as joint_weights.rail."""
        overrides = self._parameter_overrides
        for name in BY_JOINT:
            if keys := [key for key in overrides if key.startswith(f"{name}.")]:
                if name in overrides and overrides[name].value:
                    raise InputError(f"give either the parameter {name} or {keys[0]}, not both")
                words = [f"{key.partition('.')[2]}={overrides.pop(key).value}" for key in keys]
                overrides[name] = Parameter(name, value=" ".join(words))

    def _take_launch_arguments(self) -> list[str]:
        """Lay the launch file's values over the other overrides, and return their names."""
        overrides = self._parameter_overrides
        names = [name for name in (*_FIELDS, "use_sim_time") if LAUNCH_PREFIX + name in overrides]
        for name in names:
            overrides[name] = Parameter(name, value=overrides.pop(LAUNCH_PREFIX + name).value)
        if "use_sim_time" in names:  # rclpy has declared it already
            self.set_parameters([overrides["use_sim_time"]])
        return names

    def _scaled(self, settings: Settings) -> Settings:
        """With joint_limits.yaml's factors for the scalings that nobody has set."""
        file = settings.joint_limits_file
        for name, factor in (limits_file.scaling(file) if file else {}).items():
            if name in self._parameter_overrides:
                value = getattr(settings, name)
                self.get_logger().info(f"{name} is set to {value:g}; {file} has {factor:g}")
            else:
                self.get_logger().info(f"{name} is {factor:g}, from {file}")
                settings = dataclasses.replace(settings, **{name: factor})  # type: ignore[arg-type]
        return settings

    def _check_names(self) -> None:
        """rclpy drops unknown parameters in silence. A shared file may hold those of others."""
        for name in self._parameter_overrides:
            if name in _FIELDS or name.startswith("qos_overrides."):
                continue
            if name in _SLACK_PARTS:
                raise InputError(
                    f"parameter '{name}' is unknown; slack is one string, such as 'turn=0.5'"
                )
            if close := difflib.get_close_matches(name.lower(), _UNMISTAKABLE, 1, cutoff=0.85):
                raise InputError(f"parameter '{name}' is unknown; did you mean '{close[0]}'?")
            if not self.has_parameter(name):
                self.get_logger().warning(f"'{name}' is not a parameter of jaeri_ik")


def _descriptor(entry: dataclasses.Field[Any]) -> ParameterDescriptor:
    facts = entry.metadata
    kind = type(entry.default)
    descriptor = ParameterDescriptor(description=facts["text"], read_only=facts["fixed"])
    if "range" in facts:
        ends = dict(zip(("from_value", "to_value"), map(kind, facts["range"]), strict=True))
        if kind is int:
            descriptor.integer_range = [IntegerRange(step=1, **ends)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(**ends)]
    if "choices" in facts:
        descriptor.additional_constraints = f"One of: {', '.join(facts['choices'])}"
    return descriptor
