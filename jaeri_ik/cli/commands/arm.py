"""The commands that describe an arm."""

from argparse import Namespace
from typing import Any

import numpy as np

from jaeri_ik import poses
from jaeri_ik.api import Scene
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.cli.commands.inputs import (
    arm_of,
    heading,
    posture_of,
    solver_of,
    units_of,
)
from jaeri_ik.cli.notation import ORIENTATIONS, Units
from jaeri_ik.cli.result import Result, table
from jaeri_ik.files.text import listed
from jaeri_ik.solver.labels import CHOICES


def info(arguments: Namespace) -> Result:
    """The chain, limits, family and reach."""
    arm = arm_of(arguments)
    units = units_of(arguments)
    solver = solver_of(arm, arguments)
    facts: dict[str, Any] = {"base": arm.base, "tip": arm.tip, "family": solver.family}
    facts["tip_reason"] = arm.tip_reason
    why = f"Tip:    {arm.tip}, as {arm.tip_reason}\n" if arm.tip_reason else ""
    unnamed = solver.posture_names.reason
    facts["labels"] = f"none, as {unnamed}" if unnamed else CHOICES
    reach = arm.reach / units.metres
    directions, points = arm.axes(np.zeros(len(arm.joints)))
    limits = np.column_stack([arm.limits, arm.velocity_limits, arm.acceleration_limits])
    values = np.hstack([limits / units.of_joints(arm)[:, None], points / units.metres, directions])
    header = [
        "joint",
        "min",
        "max",
        "velocity",
        "acceleration",
        *"xyz",
        "axis_x",
        "axis_y",
        "axis_z",
    ]
    rows = [header, *([name, *row] for name, row in zip(arm.joint_names, values, strict=True))]
    text = (
        f"Arm:    {arm.name}, from {arm.base} to {arm.tip}\n{why}Family: {facts['family']}\n"
        f"Labels: {facts['labels']}\n"
        f"Reach:  {reach:.6g} {units.length}\n\n"
        f"Limits in {units.label(arm)} and s; each axis at q = 0, in {units.length}:\n"
        f"{table(rows, 3)}"
    )
    if scene := solver.scene:
        facts |= {"obstacles": list(scene.obstacles), "skipped_pairs": scene.skipped_pairs}
        text += f"\n\nLinks with shapes: {listed(scene.links, 500)}"
        facts["obstacle_bounds"] = bounds = _obstacle_bounds(scene, units)
        text += f"\nObstacles: {listed(scene.obstacles)}\n{_bounds_table(bounds, units)}"
        text += "Pairs that are not checked:\n"
        text += table([["first", "second", "why"], *map(list, scene.skipped_pairs)], 0)
    elif "<collision" in arm.urdf:
        text += "\n\nWith --collisions, this also lists the pairs of links that are not checked."
    joints = [dict(zip(header, row, strict=True)) for row in rows[1:]]
    return Result(text, heading(arm, units) | facts | {"reach": reach, "joints": joints}, rows)


def _obstacle_bounds(scene: Scene, units: Units) -> list[dict[str, Any]]:
    rows = []
    for name, obstacle in scene.obstacles.items():
        least, most = obstacle.bounds / units.metres
        frame = scene.arm.tip if obstacle.held else scene.arm.base
        rows.append({"name": name, "frame": frame, "min": least, "max": most})
    return rows


def _bounds_table(bounds: list[dict[str, Any]], units: Units) -> str:
    header = ["obstacle", "frame", *(f"{end}_{axis}" for end in ("min", "max") for axis in "xyz")]
    rows = [[row["name"], row["frame"], *row["min"], *row["max"]] for row in bounds]
    return f"Their bounds, in {units.length}:\n{table([header, *rows], 3)}\n" if rows else ""


def fk(arguments: Namespace) -> Result:
    """The pose of a posture, in every notation."""
    arm = arm_of(arguments)
    units = units_of(arguments)
    pose = arm.fk(posture_of(arm, arguments, "q"))
    forms = {
        "xyz": pose[:3, 3] / units.metres,
        "quat": poses.to_quaternion(pose),
        "rpy": poses.to_rpy(pose) / units.radians,
        "zyz": poses.to_zyz(pose) / units.radians,
        "cosines": pose[:3, :2].T.ravel(),
        "rotvec": poses.to_rotvec(pose) / units.radians,
        "abc": poses.to_abc(pose) / units.radians,
    }
    lines = [
        f"{name:8}" + " ".join(f"{v:14.9f}" for v in values.round(9) + 0.0)
        for name, values in forms.items()
    ]
    text = "\n".join([f"{arm.tip} in {arm.base} ({units.length}, {units.angle})", *lines])
    rows = [[*"xyz", *ORIENTATIONS["quat"].columns], [*forms["xyz"], *forms["quat"]]]
    return Result(text, heading(arm, units) | forms, rows)


def urdf(arguments: Namespace) -> Result:
    """The chain as URDF."""
    return Result(to_urdf(arm_of(arguments)))
