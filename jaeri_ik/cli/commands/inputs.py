"""What several commands make of their arguments."""

import itertools
import logging
import math
from argparse import Namespace
from typing import Any

import numpy as np

from jaeri_ik.api import Scene, Solver
from jaeri_ik.arm import Arm
from jaeri_ik.arm.tool import checked_tool
from jaeri_ik.cli.compilation import compile_kernels, uncached
from jaeri_ik.cli.notation import ORIENTATIONS, Units, doubt_radians
from jaeri_ik.cli.progress import Progress
from jaeri_ik.collision.obstacles import FLOOR
from jaeri_ik.errors import InputError
from jaeri_ik.files.xacro_file import parse_arguments
from jaeri_ik.poses import Floats, finite, from_rpy
from jaeri_ik.slack import Slack


def units_of(arguments: Namespace) -> Units:
    """Those of --mm and --deg."""
    return Units("mm" if arguments.mm else "m", "deg" if arguments.deg else "rad")


def decimals(units: Units) -> int:
    """Of an angle in a table."""
    return 4 if units.angle == "deg" else 6


def arm_of(arguments: Namespace) -> Arm:
    """The named arm, between its ends, within its limits file and with its tool."""
    ends = (arguments.base, arguments.tip)
    xacro_args = parse_arguments(arguments.xacro_args)
    sources = xacro_args, arguments.package_path or (), arguments.srdf, arguments.group
    if arguments.arm:
        arm = Arm.from_file(arguments.arm, *(ends + sources))
    elif any(sources):
        raise InputError("NAME:=VALUE, --package-path, --srdf and --group need an arm's file")
    else:
        arm = Arm.jaeri().between(*ends)
    arm = arm.with_joint_limits(arguments.joint_limits) if arguments.joint_limits else arm
    scales = units_of(arguments).of_joints(arm)
    locks = {name: at * float(scales[arm.joint_index(name)]) for name, at in arguments.lock or ()}
    return arm.with_tool(_tool_of(arguments)).with_locked(locks)


def _tool_of(arguments: Namespace) -> Floats:
    if any(getattr(arguments, f"tool_{name}") for name in ORIENTATIONS):
        tool = pose_of(arguments, "tool_")
    else:
        tool = from_rpy(np.multiply(arguments.tool_xyz or (0, 0, 0), units_of(arguments).metres))
    return checked_tool(tool, "for millimetres, give --mm")


def _scene_of(arm: Arm, arguments: Namespace) -> Scene | None:
    file, floor, margin = (getattr(arguments, flag, None) for flag in ("scene", "floor", "margin"))
    if (file, floor, margin) == (None,) * 3 and not getattr(arguments, "collisions", False):
        return None
    metres = units_of(arguments).metres
    xacro_args = parse_arguments(arguments.xacro_args)
    scene = Scene(arm, arguments.srdf, (margin or 0.0) * metres, xacro_args)
    scene = scene if file is None else scene.with_file(file)
    if floor is not None and FLOOR in scene.obstacles:
        logging.getLogger("jaeri_ik").warning("--floor replaces the obstacle 'floor' of %s", file)
    return scene if floor is None else scene.with_floor(floor * metres)


def solver_of(arm: Arm, arguments: Namespace) -> Solver:
    """A solver by --method and the preferences, in plain Python where kernels are not cached."""
    rest, weights, label = (getattr(arguments, flag, None) for flag in ("rest", "weight", "label"))
    rest = posture_of(arm, arguments, "rest") if rest else None
    with Progress("Preparing"):
        solver = Solver(arm, arguments.method, _scene_of(arm, arguments))
    return solver.preferring(rest, dict(weights) if weights else None, label)


def seed_of(solver: Solver, arguments: Namespace) -> Floats:
    """That of --seed, or else the solver's own."""
    return (
        posture_of(solver.arm, arguments, "seed") if arguments.seed else solver.checked_seed(None)
    )


def compiled_solver_of(arm: Arm, arguments: Namespace) -> Solver:
    """A solver by --method at full speed, for which kernels may have to be compiled."""
    if uncached(arguments.method):
        solver_of(arm, arguments)  # refuses a bad arm before the long wait
        compile_kernels(arguments.method)
    return solver_of(arm, arguments)


def posture_of(arm: Arm, arguments: Namespace, name: str) -> Floats:
    """The numbers of a flag in radians, and metres for a rail."""
    given = finite(getattr(arguments, name), name, arm.joint_names)
    q = given * units_of(arguments).of_joints(arm)
    doubt_radians(q[~arm.slides], name)
    return q


def slack_of(arguments: Namespace) -> Slack | None:
    """What --slack and --free say together, or None without them."""
    if arguments.slack is None and arguments.free is None:
        return None
    units = units_of(arguments)
    try:
        slack = Slack.parse(" ".join(arguments.slack or ()), units.metres, units.radians)
    except InputError as error:
        raise InputError(f"--slack: {error}") from None
    angles = np.append(slack.turn, slack.tilt)
    doubt_radians(angles[np.isfinite(angles)], "--slack")
    try:
        return Slack.of(slack, arguments.free)
    except InputError as error:
        raise InputError(f"--slack and --free {arguments.free}: {error}") from None


def heading(arm: Arm, units: Units) -> dict[str, Any]:
    """The fields that a JSON result starts with."""
    rail = {"prismatic": arm.joint_names[:1]} if arm.slides.any() else {}
    return {"arm": arm.name, "units": units._asdict(), "joint_names": arm.joint_names} | rail


def pose_of(arguments: Namespace, *prefixes: str) -> Floats:
    """The position after the first prefix, and the orientation after the first that has one."""
    for prefix, (name, orientation) in itertools.product(prefixes, ORIENTATIONS.items()):
        if values := getattr(arguments, prefix + name):
            if orientation.angular:
                doubt_radians(np.multiply(values, units_of(arguments).radians), name)
            if name == "rotvec" and arguments.deg and 0 < math.hypot(*values) <= math.tau:
                logging.getLogger("jaeri_ik").warning(
                    "with --deg, rotvec is read in degrees; a UR pendant shows radians"
                )
            xyz = getattr(arguments, prefixes[0] + "xyz") or (0, 0, 0)
            return orientation.pose(xyz, values, units_of(arguments))
    raise InputError(f"the pose needs an orientation: --{', --'.join(ORIENTATIONS)}")
