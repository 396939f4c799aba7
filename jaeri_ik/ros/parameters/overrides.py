"""Speeds that were given to the node under a key that ROS does not match with it. Needs no ROS."""

import dataclasses
import itertools
import math
import os
import re
from collections.abc import Callable, Collection, Iterator, Sequence

import yaml

from jaeri_ik.errors import InputError
from jaeri_ik.ros.parameters.settings import Settings

# Which of two values wins in rclpy depends on the order in which their keys first appeared, so the
# launch file gives its own under names that nobody else uses.
LAUNCH_PREFIX = "launch."
_SPEEDS = (
    *("velocity_scaling", "acceleration_scaling", "default_velocity", "default_acceleration"),
    *("tool_speed", "tool_turn_speed", "max_step"),
)
_RULE = re.compile(r"(\w+):(\w+):=(.*)")
Entry = tuple[str, str, str]  # a section's key with a leading slash, a parameter, and its value


def stray_speeds(
    settings: Settings,
    command_line: Sequence[str],
    node: str,
    launched: Collection[str],
    warn: Callable[[str], object],
) -> Settings:
    """The settings, slowed by what was meant for `node`, a full name, but missed it.

    Raises InputError if a file would slow the node and has no section for it. Beside `/**`, a
    section `jaeri_ik` may be another arm's, so it slows the node but does not stop it. Parameters
    named in `launched` are launch arguments, which beat any file.
    """
    likely = ("/jaeri_ik", "/**/jaeri_ik", "/" + node.rpartition("/")[2])
    for source, entries in _sources(command_line):
        matching = {key for key, _, _ in entries if _matches(key, node)}
        for key, name, text in entries:
            if key in matching or name in launched or not _slower(settings, name, text):
                continue
            if matching and (matching != {"/**"} or key not in likely):
                continue  # another node's section
            problem = f"{source} sets {name} under '{key}', which is not this node"
            advice = f"use the key '{node}' or '/**'"
            if not matching or not (value := _number(text)):
                raise InputError(f"{problem}; {advice}")
            warn(f"{problem}. It is slower, so it is used; to set this node's own, {advice}")
            settings = dataclasses.replace(settings, **{name: value})  # type: ignore[arg-type]
    return settings


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _slower(settings: Settings, name: str, text: str) -> bool:
    """Whether the node may move faster for want of this value. A speed or step of 0 is no limit."""
    if name == "joint_limits_file":
        return bool(text) and not settings.joint_limits_file
    if name not in _SPEEDS:
        return False
    value = _number(text)
    return value is None or (value or math.inf) < (getattr(settings, name) or math.inf)


def _matches(key: str, node: str) -> bool:
    """By rclpy's rule."""
    pattern = re.escape(key).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"(/\w+)")
    return re.fullmatch(pattern, node) is not None


def _sources(command_line: Sequence[str]) -> Iterator[tuple[str, list[Entry]]]:
    """Each parameter file, and each `-p node:name:=value`, with its entries."""
    for_ros = False
    for flag, word in itertools.pairwise(command_line):
        for_ros = flag == "--ros-args" or (for_ros and flag != "--")
        if for_ros and flag == "--params-file" and os.path.isfile(word):
            try:
                with open(word, "rb") as file:
                    roots = list(yaml.compose_all(file, yaml.BaseLoader))
            except (OSError, yaml.YAMLError) as error:
                raise InputError(f"{word}: {error}") from None
            yield word, [entry for root in roots for entry in _entries(root, "")]
        elif for_ros and flag in ("-p", "--param") and (rule := _RULE.fullmatch(word)):
            # Like a section beside /**: the process may hold other nodes.
            yield f"{flag} {word}", [("/**", "", ""), (f"/{rule[1]}", rule[2], rule[3])]


def _entries(tree: yaml.Node, key: str) -> Iterator[Entry]:
    """A key may be nested, one namespace a level, and may appear twice."""
    for label, inner in tree.value if isinstance(tree, yaml.MappingNode) else ():
        if label.value != "ros__parameters":
            yield from _entries(inner, f"{key}/{str(label.value).strip('/')}".rstrip("/"))
        elif isinstance(inner, yaml.MappingNode):
            yield from ((key, name.value, str(value.value)) for name, value in inner.value)
