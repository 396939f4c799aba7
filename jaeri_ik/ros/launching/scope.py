"""Keeps one include's arguments from the next. It needs no ROS.

launch writes an include's arguments over its parent's configurations, and leaves them there.
"""

import difflib
import re
from collections.abc import Collection, Mapping, MutableMapping
from typing import Any

from jaeri_ik.errors import InputError
from jaeri_ik.ros.launching.options import IK_ARGUMENTS, PREFERENCE_ARGUMENTS, SPEED_ARGUMENTS

# A parent's may mean anything.
_NEVER_INHERITED = (
    *("name", "controller", "tool", "xacro_args", "package_paths", "srdf", "planning_group"),
    *("avoid_collisions", "scene_file", *PREFERENCE_ARGUMENTS),
)
_FOR_ONE_NODE = ("controller", "controller_topic")
# A parent may read these after passing them. The others go: left set, they would hide a speed that
# it declares later, or rename another package's robot.
_LEFT_READABLE = (
    *("arm_file", "base_link", "tip_link", "namespace", "use_sim_time"),
    *("description_topic", "joint_states_topic", "controller_topic"),
)
_LIKE_A_SPEED = re.compile(
    r"((max|default|joint|tool|tcp|turn)_)*(speed|vel(ocity)?|acc(el(eration)?)?|scaling)"
    r"(_(scale|scaling|factor|limit))*"
)


class _Used(str):
    """An earlier include's value. Anybody else reads it as the text that it is."""


def take_arguments(
    declared: Mapping[str, tuple[str, str]],
    configurations: MutableMapping[str, Any],
    passed: Collection[str],
    parents: Mapping[str, Any],
) -> dict[str, str]:
    """The value of each declared argument. It puts the parent's own back in `configurations`.

    `passed` names the include's arguments, and `parents` is what was set before they were.
    """
    if SPEED_ARGUMENTS.keys() <= declared.keys():
        _refuse_misspelt_speeds([name for name in passed if name not in declared])
    values = {}
    # Beside a driver, a parent's rviz is the driver's own window.
    own = (*_NEVER_INHERITED, "rviz") if declared is IK_ARGUMENTS else _NEVER_INHERITED
    for name, (default, _) in declared.items():
        value = configurations.get(name, default)
        foreign = isinstance(value, _Used) or (name in own and name not in passed)
        values[name] = default if foreign else value
        if name in parents:
            configurations[name] = _Used(parents[name]) if name in _FOR_ONE_NODE else parents[name]
        elif name in configurations and name in _LEFT_READABLE:
            configurations[name] = _Used(value)
        else:
            configurations.pop(name, None)
    return values


def _refuse_misspelt_speeds(unknown: list[str]) -> None:
    for name in unknown:
        word = name.lower()
        if _LIKE_A_SPEED.fullmatch(word) or difflib.get_close_matches(
            word, SPEED_ARGUMENTS, 1, 0.8
        ):
            speeds = ", ".join(SPEED_ARGUMENTS)
            raise InputError(f"launch argument '{name}' is unknown; the speeds are {speeds}")
