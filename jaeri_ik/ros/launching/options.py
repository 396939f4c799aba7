"""What the launch files' arguments mean. It needs no ROS, so the files themselves stay thin."""

import contextlib
import os
import shlex
import sys
from collections.abc import Mapping
from typing import Any

from jaeri_ik.errors import FileError, InputError
from jaeri_ik.files.text import to_number
from jaeri_ik.picture.framing import handle_freedom
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.robot_model import drawable_urdf
from jaeri_ik.ros.parameters.overrides import LAUNCH_PREFIX
from jaeri_ik.ros.parameters.settings import Settings

ARM_ARGUMENTS = {
    "base_link": ("", "The chain's first link; empty for the URDF's root"),
    "tip_link": ("", "The link that targets are for; empty where it is unambiguous"),
    "xacro_args": ("", "For a xacro arm_file, such as 'ur_type:=ur5e name:=ur'"),
    "package_paths": ("", "Further folders that hold packages, with colons between"),
    "srdf": ("", "MoveIt's SRDF file, whose group names the tip"),
    "planning_group": ("", "That group; empty for the longest"),
    "tool": (
        "",
        "From the tip, in m and rad: 'x y z', 'x y z roll pitch yaw' or with a quaternion",
    ),
}
SPEED_ARGUMENTS = {
    "velocity_scaling": ("", "The share of the velocity limits that trajectories use"),
    "acceleration_scaling": ("", "The same for acceleration"),
    "tool_speed": ("", "The tool's greatest speed, m/s"),
    "tool_turn_speed": ("", "The tool's greatest rate of turning, rad/s"),
}
PREFERENCE_ARGUMENTS = {
    "rest_posture": ("", "The posture to keep near: a number for each joint, or 'elbow=1.2'"),
    "joint_weights": ("", "What moving a joint costs: a number for each, or 'rail=10'"),
    "label": ("", "The kind of posture to keep to, such as 'front up'"),
}
_STREAM_ARGUMENTS = {
    "max_step": ("", "rad that a target may move a joint; makes ~/best_solution a stream"),
    "stream_rate": ("", "Hz at which that stream fills in between targets"),
}
_SCENE_ARGUMENT = {"scene_file": ("", "Obstacles as YAML, which turns collision checks on")}
IK_ARGUMENTS = {
    "arm_file": ("", "A URDF, xacro or YAML file; empty to take the arm from description_topic"),
    **ARM_ARGUMENTS,
    "joint_limits_file": ("", "MoveIt's joint_limits.yaml"),
    "name": ("jaeri_ik", "The node's name"),
    "namespace": ("", "Of the node, and of the topics below unless they start with /"),
    "params_file": ("", "A parameter file like config/ik_node.yaml; other arguments override it"),
    "use_sim_time": ("", "true to follow /clock"),
    "frame_prefix": ("", "The frame_prefix of this arm's robot_state_publisher"),
    **SPEED_ARGUMENTS,
    **_STREAM_ARGUMENTS,
    **PREFERENCE_ARGUMENTS,
    "max_solutions": ("", "The most solutions of one pose; 0 for all"),
    "avoid_collisions": ("", "true or false; by default true with a controller"),
    **_SCENE_ARGUMENT,
    "description_topic": ("robot_description", "Where the driver publishes its URDF"),
    "joint_states_topic": ("joint_states", "Where the driver publishes its joint states"),
    "controller": ("", "A trajectory controller's name. With it, ~/follow_path MOVES THE ARM"),
    "controller_topic": ("", "A controller's joint_trajectory topic. With it, paths MOVE THE ARM"),
    "rviz": ("false", "true to open RViz with a view of the arm"),
}
DEMO_ARGUMENTS = {
    "arm_file": ("", "A URDF, xacro or YAML file; empty for the JAERI arm"),
    **ARM_ARGUMENTS,
    **_SCENE_ARGUMENT,
    "sample": ("0", "The report's sample to play, 1 to 3; 0 for a handle to drag"),
    "rviz": ("true", "false to leave RViz out"),
    "robot_state_publisher": ("true", "false to leave robot_state_publisher out"),
}
# The demo publishes joint states, which must not mix with those of a real driver.
DEMO_NAMESPACE = "jaeri_demo"
Options = dict[str, Any]  # the keyword arguments of launch_ros.actions.Node


def _flag(arguments: Mapping[str, str], name: str) -> bool:
    if (word := arguments[name].lower()) not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not '{arguments[name]}'")
    return word in ("true", "1")


def _count(arguments: Mapping[str, str], name: str) -> int:
    if not arguments[name].strip().isdecimal():
        raise InputError(f"{name} must be a whole number, such as 8, not '{arguments[name]}'")
    return int(arguments[name])


def _given(arguments: Mapping[str, str], *names: str) -> dict[str, Any]:
    return {name: arguments[name] for name in names if arguments[name]}


def _speed(name: str, text: str) -> Any:
    """0 is refused: the node would take a tool speed of 0 for no limit."""
    with contextlib.suppress(FileError):
        if (value := to_number(text, name)) > 0:
            return value
    raise InputError(f"{name} must be a number above 0, such as 0.1, not '{text}'")


def ik_options(arguments: Mapping[str, str]) -> Options:
    """The node beside a driver. It never falls back on the JAERI arm."""
    files = list(map(os.path.expanduser, _given(arguments, "params_file").values()))
    if files and not os.path.isfile(files[0]):  # launch_ros would go on without it
        raise FileError(f"{files[0]}: no such parameter file")
    values = _given(
        arguments, "arm_file", *ARM_ARGUMENTS, "joint_limits_file", *PREFERENCE_ARGUMENTS
    )
    values |= _given(arguments, "frame_prefix", "controller", "scene_file") | {
        "wait_for_description": True
    }
    if arguments["controller"] or arguments["controller_topic"]:
        values["require_known_posture"] = True
    if arguments["controller"]:
        values["avoid_collisions"] = True
    values |= {
        name: _flag(arguments, name)
        for name in _given(arguments, "use_sim_time", "avoid_collisions")
    }
    speeds = _given(arguments, *SPEED_ARGUMENTS, *_STREAM_ARGUMENTS)
    numbers = {name: _speed(name, text) for name, text in speeds.items()}
    numbers |= {name: _count(arguments, name) for name in _given(arguments, "max_solutions")}
    # A wrong one of these ends the whole launch, and not only the node.
    Settings(**numbers, **_given(arguments, "xacro_args", "tool", *PREFERENCE_ARGUMENTS))
    topics = {
        "robot_description": arguments["description_topic"],
        "joint_states": arguments["joint_states_topic"],
        "~/joint_trajectory": arguments["controller_topic"],
    }
    return {
        "package": "jaeri_ik",
        "executable": "ik_node",
        "name": arguments["name"] or "jaeri_ik",
        "namespace": arguments["namespace"] or None,
        "parameters": [*files, {LAUNCH_PREFIX + k: v for k, v in (values | numbers).items()}],
        "remappings": [(ours, theirs) for ours, theirs in topics.items() if theirs],
    }


def ik_nodes(arguments: Mapping[str, str]) -> list[Options]:
    """That node, and RViz if it is asked for."""
    node = ik_options(arguments)
    if not (arguments["rviz"] and _flag(arguments, "rviz")):
        return [node]
    clock = {name: _flag(arguments, name) for name in _given(arguments, "use_sim_time")}
    beside = {"namespace": node["namespace"], "parameters": [clock] if clock else []}
    return [node, _rviz("--node", node["name"]) | beside]


def _rviz(*flags: str) -> Options:
    """By way of ik_rviz, which fits the view to the arm."""
    prefix = shlex.join([sys.executable, "-m", "jaeri_ik.ros.rviz", *flags])
    program = {"package": "rviz2", "executable": "rviz2", "exec_name": "rviz2"}
    return program | {"prefix": prefix, "arguments": ["--ros-args", "--log-level", "warn", "--"]}


def demo_options(arguments: Mapping[str, str]) -> list[Options]:
    """The demo's nodes. ik_demo_target stands for the robot, which takes each best solution."""
    if arguments["sample"] not in ("0", "1", "2", "3"):
        raise InputError(f"sample must be 0, 1, 2 or 3, not '{arguments['sample']}'")
    values = _given(arguments, "arm_file", *ARM_ARGUMENTS, "scene_file")
    sample = arguments["sample"]
    settings = Settings(**values)
    arm = settings.first_arm()
    assert arm is not None
    free = {"free_axis": handle_freedom(arm) or ""}
    nodes: list[Options] = [
        {
            "package": "jaeri_ik",
            "executable": "ik_node",
            "parameters": [values | free | {"wait_for_description": False}],
        },
        {
            "package": "jaeri_ik",
            "executable": "ik_demo_target",
            "parameters": [values | {"sample": int(sample), "simulate": True}],
        },
    ]
    private_tf = [("/tf", "tf"), ("/tf_static", "tf_static")]
    if _flag(arguments, "robot_state_publisher"):
        name = "robot_state_publisher"
        urdf = drawable_urdf(Model(settings.with_tool(arm)))
        every_state = {"ignore_timestamp": True}  # or the robot trails its solution
        parameters = [{"robot_description": urdf} | every_state]
        nodes.append({"package": name, "executable": name, "parameters": parameters})
    if _flag(arguments, "rviz"):
        nodes.append(_rviz("--handle", "target_handle", *(["--sample"] if sample != "0" else [])))
    return [node | {"namespace": DEMO_NAMESPACE, "remappings": private_tf} for node in nodes]
