"""Recovery on whole grids, and of the 1986 method: python -m benchmarks.completeness [ARM...]."""

import sys
from typing import Any

import numpy as np

from jaeri_ik import Arm, Solver
from jaeri_ik.cli.result import table
from jaeri_ik.reductions.report.method import ReportMethod
from jaeri_ik.solver import targets
from jaeri_ik.solver.audit import Audit, audit, grid, near_grid
from jaeri_ik.testing import arms

RANDOM = np.random.default_rng(0).uniform(-np.pi, np.pi, (100_000, 6))
_COMMON = 10_000  # poses of each common kind; Newton's method finds a posture for most
_ARMS = (*arms.NAMES, "random", "ur5:1e-3", "ur5:1e-7", "kr16:1e-5", "jaeri:1e-5")


def _arm(name: str) -> Arm:
    """A named arm, disturbed by the size after a colon."""
    name, _, size = name.partition(":")
    return arms.disturbed(arms.named(name), float(size)) if size else arms.named(name)


def _row(title: str, result: Audit) -> list[Any]:
    counts = [result.postures, result.regular, result.missed, result.repeated, result.unanswered]
    return [title, *counts, f"{result.worst_error:.1e}", 1e6 * result.seconds / result.postures]


def main(names: list[str]) -> int:
    """Print a row for each arm and set of postures; 1 if the method auto failed anywhere."""
    header = ["", "postures", "regular", "missed", "repeated", "unanswered", "error", "us a pose"]
    sets = {"random": RANDOM, "90 grid": grid(90), "45 grid": grid(45)}
    sets["near the 90 grid"] = near_grid(20_000)
    passed = True
    for arm in map(_arm, names or _ARMS):
        solver = Solver(arm)
        for make in (targets.tool_down, targets.tilted, targets.axis_aligned):
            sets[make.__name__.replace("_", " ")] = targets.postures_at(arm, make(arm, _COMMON))
        results = {
            kind: sum(
                (audit(solver, part) for part in np.array_split(q, len(q) // 40_000 + 1)), Audit()
            )
            for kind, q in sets.items()
        }
        passed &= all(result.passed for result in results.values())
        lines = [_row(f"{arm.name}, {kind}", result) for kind, result in results.items()]
        print(table([header, *lines], 1), flush=True)
    arm, rows = Arm.jaeri(), [header]
    for method in ("auto", "report"):
        for kind, q in (("random", RANDOM[:2000]), ("90 grid", sets["90 grid"])):
            rows.append(_row(f"method {method}, {kind}", audit(Solver(arm, method), q, threads=1)))
    published = ReportMethod(arm)
    errors = [answer.error for pose in arm.fk(RANDOM[:2000]) for answer in published.answers(pose)]
    print(table(rows, 1))
    print("The report's steps before any polish; median and 90th percentile of their error:")
    print(" ".join(f"{error:.1e}" for error in np.percentile(errors, (50, 90))))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
