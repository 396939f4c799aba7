"""The command that tests the solver on an arm."""

from argparse import Namespace
from typing import Any

import numpy as np

from jaeri_ik.cli.commands.inputs import arm_of, compiled_solver_of
from jaeri_ik.cli.progress import Progress
from jaeri_ik.cli.result import Result, table
from jaeri_ik.solver.audit import Audit, audit, grid


def check(arguments: Namespace) -> Result:
    """Recovery, worst error and speed on random and round postures, limits aside."""
    solver = compiled_solver_of(arm_of(arguments), arguments)
    arm = solver.arm
    count = len(solver.arm.joints)
    kinds = {
        "random": np.random.default_rng(0).uniform(-np.pi, np.pi, (arguments.count, count)),
        "90 deg grid": grid(90, arguments.count, joints=count),
        "45 deg grid": grid(45, arguments.count, joints=count),
    }
    for q in kinds.values():  # a rail keeps its ends
        q[:, arm.slides] = np.interp(q[:, arm.slides], (-np.pi, np.pi), arm.limits[0])
    audits = dict.fromkeys(kinds, Audit())
    total = sum(map(len, kinds.values()))
    with Progress("Checking") as progress:
        for kind, q in kinds.items():
            for part in np.array_split(q, len(q) // 250 + 1):
                audits[kind] += audit(solver, part, threads=1)
                progress.share = sum(a.postures for a in audits.values()) / total
    header = [
        "postures",
        "count",
        "regular",
        "recovered",
        "repeated",
        "unanswered",
        "worst_error",
        "us_per_pose",
    ]
    rows: list[list[Any]] = [
        [
            kind,
            a.postures,
            a.regular,
            a.regular - a.missed,
            a.repeated,
            a.unanswered,
            a.worst_error,
            1e6 * a.seconds / a.postures,
        ]
        for kind, a in audits.items()
    ]
    passed = all(a.passed for a in audits.values())
    verdict = (
        "PASSED: every regular posture came back once, and every pose was answered within 1e-9"
    )
    if any(a.sampled for a in audits.values()):
        verdict = (
            "PASSED: every pose was answered within 1e-9, and 99% had a sample near their posture"
        )
    verdict = verdict if passed else "FAILED: postures were missed, repeated or unanswered"
    shown = table([header, *([*row[:6], f"{row[6]:.1e}", row[7]] for row in rows)], 1)
    facts = {"arm": solver.arm.name, "family": solver.family, "method": solver.method}
    return Result(
        f"{', '.join(f'{key}: {value}' for key, value in facts.items())}\n{shown}\n{verdict}",
        facts | {"passed": passed, "sets": [dict(zip(header, row, strict=True)) for row in rows]},
        [header, *rows],
        "" if passed else verdict,
    )
