"""The commands that solve paths: the user's, and the report's."""

import itertools
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from jaeri_ik import poses
from jaeri_ik.api import PathSolution, Status, Timing
from jaeri_ik.api.effort import plain_path_seconds
from jaeri_ik.api.path_solution import DEFAULT_TOLERANCE, MAX_POSES
from jaeri_ik.arm import Arm
from jaeri_ik.cli.commands.inputs import (
    arm_of,
    compiled_solver_of,
    decimals,
    heading,
    pose_of,
    seed_of,
    slack_of,
    solver_of,
    units_of,
)
from jaeri_ik.cli.compilation import WORTH_COMPILING, compile_kernels, uncached
from jaeri_ik.cli.listing import list_position
from jaeri_ik.cli.notation import ORIENTATIONS, Units
from jaeri_ik.cli.pose_csv import PoseTable, read_poses
from jaeri_ik.cli.progress import Progress
from jaeri_ik.cli.result import Result, table
from jaeri_ik.errors import InputError
from jaeri_ik.plots import figures
from jaeri_ik.samples import SAMPLES


def _path_poses(arguments: Namespace) -> PoseTable:
    flags = [prefix + name for prefix in ("", "to_") for name in ("xyz", *ORIENTATIONS)]
    if arguments.csv and not any(getattr(arguments, flag) for flag in ("steps", *flags)):
        return read_poses(arguments.csv, units_of(arguments))
    if arguments.csv or not (arguments.xyz and arguments.to_xyz):
        raise InputError(
            "give either --csv FILE, or a line with --xyz, an orientation and --to-xyz"
        )
    if (steps := arguments.steps or 50) >= MAX_POSES:
        raise InputError(f"--steps must be below {MAX_POSES}")
    return PoseTable(poses.line(pose_of(arguments, ""), pose_of(arguments, "to_", ""), steps), None)


def _timing(arguments: Namespace, units: Units) -> Timing | None:
    """None unless a flag asks for a trajectory."""
    scales = {"tool_speed": units.metres, "tool_turn_speed": units.radians}
    flags = {entry.name: getattr(arguments, entry.name, None) for entry in fields(Timing)}
    given = {name: value for name, value in flags.items() if value is not None}
    given |= {name: given[name] * scales[name] for name in given.keys() & scales}
    if arguments.start_at_current and arguments.seed is None:
        raise InputError("--start-at-current needs the arm's posture as --seed")
    return Timing(**given) if given or arguments.trajectory else None


def path(arguments: Namespace) -> Result:
    """The branches of a path, or its trajectory."""
    arm = arm_of(arguments)
    units = units_of(arguments)
    targets = _path_poses(arguments)
    slack = slack_of(arguments)
    solver = solver_of(arm, arguments)
    seed = seed_of(solver, arguments)
    given = arguments.tolerance
    timing = _timing(arguments, units)
    tolerance = DEFAULT_TOLERANCE if given is None else given * units.metres
    if uncached(solver.method) and plain_path_seconds(solver, targets.poses) > WORTH_COMPILING:
        compile_kernels(solver.method)
        solver = solver_of(arm, arguments)
    with Progress("Solving"):
        solved = solver.solve_path(targets.poses, seed, arguments.all_turns, tolerance, slack=slack)
    if arguments.plot:
        figures.plot_branches(arguments.plot, solved, len(targets.poses), solved.message)
    if timing is None or solved.status != Status.OK:
        return _branches(solved, units)
    trajectory = solved.trajectory(seed if timing.start_at_current else None, targets.times, timing)
    q, velocities = np.array([trajectory.q, trajectory.velocities]) / units.of_joints(arm)
    header = ["t", *arm.joint_names, *(f"{name} velocity" for name in arm.joint_names)]
    rows = [header, *np.column_stack([trajectory.times, q, velocities]).tolist()]
    data = {"pace": trajectory.pace, "times": trajectory.times, "q": q, "velocities": velocities}
    data["note"] = trajectory.note
    shown = table((row[: 1 + len(arm.joints)] for row in rows), decimals(units))
    text = f"pace: {trajectory.pace} (s, {units.label(arm)})\n{shown}"
    return Result(text, heading(arm, units) | data, rows)


def _branches(solved: PathSolution, units: Units) -> Result:
    names = solved.arm.joint_names
    unit = units.of_joints(solved.arm)
    message = units.reworded(solved.message)
    summary: list[list[Any]] = [["branch", "poses", *names, "ends at"]]
    summary += [
        [k + 1, f"{b.first}-{b.last}", *b.q[0] / unit, b.reason]
        for k, b in enumerate(solved.branches)
    ]
    if len(solved.q):
        summary.append(["chosen", f"0-{len(solved.q) - 1}", *solved.q[0] / unit, ""])
    curves = [
        ("chosen", 0, solved.q),
        *((k + 1, b.first, b.q) for k, b in enumerate(solved.branches)),
    ]
    rows = (
        [label, first + k, *row]
        for label, first, q in curves
        for k, row in enumerate((q / unit).tolist())
    )
    data = {
        "status": str(solved.status),
        "message": message,
        "fraction": solved.fraction,
        "q": solved.q / unit,
        "branches": [
            {"first": b.first, "end_reason": b.reason, "q": b.q / unit} for b in solved.branches
        ],
    }
    shown = f"\nThe first posture of each ({units.label(solved.arm)}):\n"
    shown += table(summary, decimals(units))
    return Result(
        message + (shown if solved.branches else ""),
        heading(solved.arm, units) | data,
        itertools.chain([["branch", "pose", *names]], rows),
        "" if solved.status == Status.OK else message,
    )


def report(arguments: Namespace) -> Result:
    """The report's samples: their curves, and a listing like Fig. 12."""
    solver = compiled_solver_of(Arm.jaeri(), arguments)
    numbers = [arguments.sample] if arguments.sample else list(SAMPLES)
    lines = []
    data = {}
    rows: list[list[Any]] = [["sample", "branch", "pose", *solver.arm.joint_names]]
    with Progress("Solving") as progress:
        for done, number in enumerate(numbers):
            progress.share = done / len(numbers)
            targets = SAMPLES[number].poses
            part = _branches(solver.solve_path(targets, all_turns=True), Units("m", "deg"))
            lines += [f"SAMPLE {number}: {SAMPLES[number].title}; {part.text}", ""]
            data[str(number)] = part.data
            rows += [[number, *row] for row in itertools.islice(part.rows, 1, None)]
            if arguments.listing:
                for position, target in enumerate(targets):
                    lines += list_position(solver, position, target)
            elif number == 2:  # its first position is the report's Fig. 12
                lines += list_position(solver, 0, targets[0])
        if arguments.plots:
            files = figures.report_pictures(solver, Path(arguments.plots), numbers)
            lines.append(f"Pictures: {', '.join(map(str, files))}")
    return Result("\n".join(lines), {"method": solver.method, "samples": data}, rows)
