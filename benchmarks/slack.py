"""What a slack costs, against the exact solver in the same run: python -m benchmarks.slack."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.gauges import seconds
from jaeri_ik import Slack, Solver, Status, load_kernels
from jaeri_ik.cli.result import table
from jaeri_ik.poses import Floats, from_rpy, line
from jaeri_ik.testing import arms

OPTIONS: dict[str, dict[str, Any]] = {
    "tolerance=1e-4": {"tolerance": 1e-4},
    "tilt=0.1": {"slack": Slack(tilt=0.1)},
    "turn=0.5": {"slack": Slack(turn=0.5)},
    "all three": {"slack": Slack(0.005, 0.1, 0.5)},
    "turn=inf": {"slack": Slack(turn=np.inf)},
}
DOWN = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])


def _times(solve: Callable[..., Any], poses: Floats, options: dict[str, Any]) -> Floats:
    taken = np.empty(len(poses))
    for k, pose in enumerate(poses):
        started = time.perf_counter()
        solve(pose, **options).q  # noqa: B018
        taken[k] = time.perf_counter() - started
    return taken


def pose_costs() -> str:
    """Each option's median and mean time for random poses, over those of an exact solve."""
    rows: list[list[Any]] = [["arm", "exact (µs)", *OPTIONS]]
    for name in ("ur5", "kr16", "jaeri", "crx", "gofa", "panda", "widowx"):
        solver = Solver(arms.named(name))
        poses = solver.arm.fk(solver.arm.random_postures(500))
        rounds = [
            [_times(solver.solve, poses, o) for o in ({}, *OPTIONS.values())] for _ in range(5)
        ]
        exact, *others = np.min(rounds, axis=0)
        cells = [
            f"{np.median(taken) / np.median(exact):.1f} ({taken.mean() / exact.mean():.1f})"
            for taken in others
        ]
        rows.append([name, 1e6 * np.median(exact), *cells])
    return table(rows, 1)


def path_costs() -> str:
    """A UR5 carries a tool 0.6 m, pointing down, through 1,000 poses."""
    solver = Solver(arms.named("ur5"))
    start, end = (from_rpy((0.45, y, 0.3), (np.pi, 0, 0)) for y in (-0.3, 0.3))
    poses = line(start, end, 999)
    noisy = poses @ [from_rpy(rpy=e) for e in np.random.default_rng(0).normal(0, 0.002, (1000, 3))]
    limits = solver.arm.limits
    limits[5] = -2.0, -1.6
    cases = {
        "no slack": (solver, poses, ""),
        "a slack that is not needed": (solver, poses, "tilt=0.1 turn=0.5"),
        "a turn that a limit needs": (solver.within(limits), poses, "turn=30deg"),
        "noise that is smoothed": (solver, noisy, "tilt=0.01 turn=0.01"),
        "a free turn": (solver, poses, "turn=inf"),
        "a free orientation": (solver, poses, "tilt=inf turn=inf"),
    }
    rows: list[list[Any]] = [["1,000 poses", "solve_path (s)"]]
    for name, (own, targets, slack) in cases.items():
        arguments = (targets, DOWN, False, 5e-4, None, slack)
        if (path := own.solve_path(*arguments)).status != Status.OK:
            raise SystemExit(f"{name}: {path.message}")
        rows.append([name, seconds(own.solve_path, *arguments, repeats=3)])
    return table(rows, 3)


if __name__ == "__main__":
    load_kernels()
    print(pose_costs(), path_costs(), sep="\n\n")
