"""The node's parameters as plain data: names, defaults, descriptions and valid ranges."""

import array
import dataclasses
import functools
import os
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from jaeri_ik.api import Solver
from jaeri_ik.api.path_solution import DEFAULT_TOLERANCE, MAX_POSES, TOLERANCES
from jaeri_ik.arm import Arm
from jaeri_ik.arm.tool import parse_tool
from jaeri_ik.collision.scene import MARGINS, Scene
from jaeri_ik.errors import FileError, InputError, JaeriIkError
from jaeri_ik.files.text import listed
from jaeri_ik.files.xacro_file import parse_arguments
from jaeri_ik.motion.timing import RANGES, Timing
from jaeri_ik.poses import in_range
from jaeri_ik.ros.parameters.joint_values import parse_joint_values
from jaeri_ik.slack import FREE, Slack
from jaeri_ik.solver import pose_solver
from jaeri_ik.solver.pose_solver import METHODS

_KINDS = {bool: "a bool", int: "a whole number", float: "a number", str: "a string"}
_LEAST_RATE = 10.0  # Hz; a target would be out of date before its turn came
_ZERO_IS_NONE = ("tool_speed", "tool_turn_speed")
# These are text, as ROS has no type for an empty list, nor for [0, 0, 0.1]. A list becomes text.
_JOINED: dict[str, Callable[[list[str]], str]] = {
    "xacro_args": shlex.join,
    "package_paths": os.pathsep.join,
    "tool": " ".join,
    "rest_posture": " ".join,
    "joint_weights": " ".join,
    "label": " ".join,
}
BY_JOINT = ("rest_posture", "joint_weights")
PREFERENCE = (*BY_JOINT, "label")  # in the order of Solver.preferring's arguments


def _fixed(default: Any, text: str, **facts: Any) -> Any:
    return field(default=default, metadata={"text": text, "fixed": True, **facts})


def _live(default: Any, text: str, *ends: float) -> Any:
    return _fixed(default, text, fixed=False, **({"range": ends} if ends else {}))


def _timing(name: str, text: str) -> Any:
    default = getattr(Timing, name)  # as a plain float: the node applies the limits file's itself
    return _live(float(default) if name in RANGES else default, text, *RANGES.get(name, ()))


@functools.lru_cache
def _read_free_axis(text: str, source: str) -> Slack:
    try:
        return Slack.parse(text)
    except InputError as error:
        if text.isalpha():
            raise InputError(
                f"{source}: what is free must be one of {', '.join(FREE)}, "
                f"or a slack such as 'turn=0.5 tilt=0.1', not {text!r}"
            ) from None
        raise InputError(f"{source}: {error}") from None


@functools.lru_cache  # so that no request has to parse them
def _combined_slack(text: str, free_axis: str) -> Slack | None:
    """What the parameters slack and free_axis say together."""
    try:
        slack = Slack.parse(text)
    except InputError as error:
        raise InputError(f"parameter slack: {error}") from None
    freed = _read_free_axis(free_axis, "parameter free_axis")
    if not text.strip():
        slack = freed
    elif word := free_axis.strip():
        pair = f"parameters slack ({text!r}) and free_axis ({free_axis!r})"
        if word not in FREE:
            raise InputError(
                f"{pair}: beside a slack, free_axis must be empty or one of {', '.join(FREE)}"
            )
        try:
            slack = slack.freeing(word)
        except InputError as error:
            raise InputError(f"{pair}: {error}") from None
    return None if slack == Slack() else slack


@dataclass(frozen=True)
class Settings:
    """One field for each parameter. Raises InputError for a wrong type or value."""

    robot_description: str = _fixed("", "The arm as URDF text")
    arm_file: str = _fixed("", "The arm as a URDF, xacro or YAML file")
    wait_for_description: bool = _fixed(
        False, "With no arm given, take the robot_description topic"
    )
    base_link: str = _fixed("", "The chain's first link; empty for the URDF's root")
    tip_link: str = _fixed("", "The link that targets are for; empty where it is unambiguous")
    joint_limits_file: str = _fixed("", "MoveIt's joint_limits.yaml, which narrows the limits")
    method: str = _fixed("auto", "'auto', or 'report' for the 1986 algorithm", choices=METHODS)
    planning_group: str = _fixed("", "The SRDF's group, and the only one that compute_ik serves")
    frame_prefix: str = _fixed("", "What robot_state_publisher puts before each link's name")
    controller: str = _fixed("", "The controller that ~/follow_path drives")
    all_turns: bool = _live(False, "List a posture in every turn that its limits allow")
    tolerance: float = _live(0.0, "By how much a solution may miss a pose, m and rad", 0, 0.1)
    tf_timeout: float = _live(0.2, "Seconds that a target may wait for its transform", 0, 10)
    state_timeout: float = _live(1.0, "Seconds after which joint_states may be out of date", 0, 1e9)
    path_tolerance: float = _live(
        DEFAULT_TOLERANCE, "How far the tool may leave a path, m and rad", *TOLERANCES
    )
    max_path_poses: int = _live(20_000, "A longer path is refused", 1, MAX_POSES)
    velocity_scaling: float = _timing("velocity_scaling", "Share of the velocity limits to use")
    acceleration_scaling: float = _timing("acceleration_scaling", "The same for acceleration")
    default_velocity: float = _timing("default_velocity", "rad/s of a joint with no such limit")
    default_acceleration: float = _timing("default_acceleration", "rad/s^2, likewise")
    max_approach: float = _timing("max_approach", "Largest joint move to a path's start, rad")
    lead_in: float = _timing("lead_in", "Least seconds to a path's start from an unknown posture")
    tool_speed: float = _live(
        0.0, "m/s of the tool on a path; 0 for any", 0, RANGES["tool_speed"][1]
    )
    tool_turn_speed: float = _live(
        0.0, "rad/s of the tool; 0 to follow from tool_speed", 0, RANGES["tool_turn_speed"][1]
    )
    start_at_current: bool = _timing("start_at_current", "Put the measured posture at time zero")
    allow_posture_change: bool = _timing(
        "allow_posture_change", "Let a tool that is at a path's start leave it"
    )
    require_known_posture: bool = _live(False, "Give no trajectory without recent joint_states")
    max_stray: float = _live(
        0.05, "rad from its trajectory at which a goal stops the arm", 1e-3, 10
    )
    goal_tolerance: float = _live(0.002, "rad from the end within which a goal succeeds", 1e-5, 1)
    stall_timeout: float = _live(3.0, "Seconds of unplanned standstill that end a goal", 0.2, 1e6)
    xacro_args: str = _fixed("", "NAME:=VALUE words for a xacro arm_file")
    package_paths: str = _fixed("", "Further folders that hold packages, with colons between")
    srdf: str = _fixed("", "MoveIt's SRDF file, whose planning_group names the tip")
    tool: str = _live("", "From the tip: x y z, then perhaps roll pitch yaw or a quaternion")
    avoid_collisions: bool = _fixed(False, "Keep clear of the arm's own links and of obstacles")
    scene_file: str = _fixed("", "Obstacles as YAML. It implies avoid_collisions")
    collision_margin: float = _live(0.0, "The least gap to an obstacle, m", *MARGINS)
    free_axis: str = _live("", f"A turn that does not matter ({', '.join(FREE)}), or a slack")
    slack: str = _live("", "By how much the tool may miss its target, such as 'turn=0.5 tilt=0.1'")
    max_step: float = _live(
        0.0, "rad that a target may move a joint on ~/best_solution; 0 for no stream", 0, 10
    )
    stream_rate: float = _live(
        0.0, "Hz at which those steps are spread between targets; 0 to send them whole", 0, 2000
    )
    max_solutions: int = _live(0, "The most solutions of one pose; 0 for all", 0, 2**31 - 1)
    rest_posture: str = _live("", "The posture to keep near: a number for each joint, or NAME=RAD")
    joint_weights: str = _live("", "What moving a joint costs: a number for each, or NAME=WEIGHT")
    label: str = _live("", "The kind of posture to keep to, such as 'front up'")

    def __post_init__(self) -> None:
        for entry in dataclasses.fields(self):
            name = entry.name
            value = getattr(self, entry.name)
            kind = type(entry.default)
            if name in ("free_axis", "slack") and value is True:  # as YAML reads a bare y
                object.__setattr__(self, name, value := "y")
            elif kind is float and type(value) is int:
                object.__setattr__(self, name, float(value))
            elif name in _JOINED and isinstance(value, list | tuple | array.array):
                object.__setattr__(self, name, _JOINED[name]([str(item) for item in value]))
            elif type(value) is not kind:
                raise InputError(f"parameter {name} must be {_KINDS[kind]}, not {value!r}")
            if ends := entry.metadata.get("range"):
                in_range(value, f"parameter {name}", *ends)
            if value not in (choices := entry.metadata.get("choices", [value])):
                raise InputError(
                    f"parameter {name}: {value!r} is unknown; choose from {listed(choices)}"
                )
        if self.robot_description and self.arm_file:
            raise InputError("give either robot_description or arm_file, not both")
        parse_arguments(self.xacro_args)
        parse_tool(self.tool)
        self.timing()
        self.slack_for()
        self._preference()
        if 0 < self.stream_rate < _LEAST_RATE:
            raise InputError(f"parameter stream_rate must be 0, or at least {_LEAST_RATE:g} Hz")
        if self.tolerance:
            in_range(self.tolerance, "parameter tolerance", *pose_solver.TOLERANCES)

    def slack_for(self, requested: str = "") -> Slack | None:
        """That of a request's options.free_axis, or else the node's. Raises InputError.

        None stands for no slack, which the solver answers soonest.
        """
        if requested:
            return _read_free_axis(requested, "options.free_axis")
        return _combined_slack(self.slack, self.free_axis)

    def preferred(self, solver: Solver) -> Solver:
        """With the parameters' preference. Raises InputError if that does not fit the arm."""
        values = self._preference()
        try:
            return solver.preferring(*values)
        except JaeriIkError as error:
            given = ", ".join(name for name in PREFERENCE if getattr(self, name).strip())
            raise InputError(f"{given} must fit the arm '{solver.arm.name}': {error}") from None

    def _preference(self) -> list[Any]:
        numbers = [parse_joint_values(getattr(self, key), f"parameter {key}") for key in BY_JOINT]
        return [*numbers, self.label.strip() or None]

    def timing(self) -> Timing:
        """The parameters that time a trajectory."""
        values = {entry.name: getattr(self, entry.name) for entry in dataclasses.fields(Timing)}
        values.update({name: values[name] or None for name in _ZERO_IS_NONE})
        return Timing(**values)

    def first_arm(self) -> Arm | None:
        """The arm to start with, less `tool`; None to wait for the topic. Raises JaeriIkError."""
        arguments = parse_arguments(self.xacro_args)
        if arguments and not self.arm_file:
            raise InputError("xacro_args needs arm_file: a robot_description is never expanded")
        if self.robot_description:
            return self.described_arm(self.robot_description)
        if self.arm_file:
            return self._narrowed(
                Arm.from_file(self.arm_file, xacro_args=arguments, **self._chain())
            )
        if self.wait_for_description:
            return None
        if self.srdf:
            raise InputError("srdf needs arm_file, robot_description or wait_for_description")
        return self._narrowed(Arm.jaeri().between(self.base_link, self.tip_link))

    def described_arm(self, urdf: str) -> Arm:
        """The arm in a robot_description."""
        arm = Arm.from_urdf_string(urdf, source="robot_description", **self._chain())
        return self._narrowed(arm)

    @property
    def collisions(self) -> bool:
        """Whether they are checked."""
        return self.avoid_collisions or bool(self.scene_file)

    def scene_for(self, arm: Arm, before: Scene | None) -> Scene | None:
        """With the obstacles that there were `before`, or else the file's. Raises JaeriIkError."""
        if not self.collisions:
            return None
        margin = before.margin if before else self.collision_margin
        try:
            scene = Scene(arm, self.srdf, margin, parse_arguments(self.xacro_args))
        except FileError as error:
            raise FileError(f"{error}. To do without checks, set avoid_collisions:=false") from None
        if before:
            return scene.with_obstacles_of(before)
        return scene.with_file(self.scene_file) if self.scene_file else scene

    def with_tool(self, arm: Arm) -> Arm:
        """The arm that targets are for."""
        return arm.with_tool(parse_tool(self.tool))

    def folders(self) -> list[str]:
        """Those of package_paths."""
        return [folder for folder in self.package_paths.split(os.pathsep) if folder]

    def _chain(self) -> dict[str, Any]:
        group = self.planning_group if self.srdf else None
        ends = {"base": self.base_link, "tip": self.tip_link, "srdf": self.srdf, "group": group}
        return ends | {"package_paths": self.folders()}

    def _narrowed(self, arm: Arm) -> Arm:
        return arm.with_joint_limits(self.joint_limits_file) if self.joint_limits_file else arm
