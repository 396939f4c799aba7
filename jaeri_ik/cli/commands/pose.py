"""The command that solves one pose."""

from argparse import Namespace

from jaeri_ik.cli.commands.inputs import (
    arm_of,
    decimals,
    heading,
    pose_of,
    seed_of,
    slack_of,
    solver_of,
    units_of,
)
from jaeri_ik.cli.result import Result, table
from jaeri_ik.plots import figures


def solve(arguments: Namespace) -> Result:
    """Every solution of one pose."""
    arm = arm_of(arguments)
    units = units_of(arguments)
    pose = pose_of(arguments, "")
    slack = slack_of(arguments)
    solver = solver_of(arm, arguments)
    tolerance = None if arguments.tolerance is None else arguments.tolerance * units.metres
    seed = seed_of(solver, arguments)
    limits = not arguments.no_limits
    found = solver.solve(pose, seed, limits, arguments.all_turns, tolerance, slack=slack)
    message = units.reworded(found.message)
    if arguments.plot_polynomial:
        figures.plot_polynomial(arguments.plot_polynomial, solver, {"the target": pose})
    if arguments.plot and (len(found) or len(found.rejected)):
        figures.plot_postures(arguments.plot, solver, found, pose, f"{arm.name}: {message}")
    solutions = list(zip(found.q / units.of_joints(arm), found.error, found.singular, strict=True))
    header = [*arm.joint_names, "error", "singular"]
    lines = [header, *([*q, f"{error:.1e}", singular] for q, error, singular in solutions)]
    listed = [{"q": q, "error": error, "singular": singular} for q, error, singular in solutions]
    if not solver.posture_names.reason:
        lines = [[*line, name] for line, name in zip(lines, ["label", *found.labels], strict=True)]
        listed = [row | {"label": name} for row, name in zip(listed, found.labels, strict=True)]
    shown = table(lines, decimals(units))
    data = {"status": str(found.status), "message": message, "sampled": found.sampled}
    return Result(
        f"{message} ({units.label(arm)})\n{shown}" if solutions else message,
        heading(arm, units) | data | {"solutions": listed},
        [header, *([*q, error, singular] for q, error, singular in solutions)],
        "" if solutions else message,
    )
