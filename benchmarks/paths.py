"""Time and memory of long paths: python -m benchmarks.paths."""

from typing import Any

import numpy as np

from benchmarks.gauges import peak_megabytes, seconds
from jaeri_ik import Solver, Status, load_kernels
from jaeri_ik.cli.result import table
from jaeri_ik.solver.targets import level_circle, tool_down
from jaeri_ik.testing import arms


def tool_down_paths() -> str:
    """A level circle of 10,000 poses with axis 6 vertical, on every arm."""
    rows: list[list[Any]] = [["tool down", "branches", "solve_path (s)"]]
    for name in (*arms.NAMES, "random"):
        solver = Solver(arms.named(name))
        for centre in tool_down(solver.arm, 200):  # the first that fits the limits
            poses = level_circle(solver.arm, centre, 10_000)
            # Where a pose has no solution, solve_path would search for long before it gave up.
            few = poses[::100]
            if solver.solve_many(few).counts.all() and solver.solve_path(few).status == Status.OK:
                path = solver.solve_path(poses)
                if path.status == Status.OK:
                    break
        else:
            raise SystemExit(f"{name}: no circle can be followed")
        rows.append([name, len(path.branches), seconds(solver.solve_path, poses, repeats=2)])
    return table(rows, 3)


def main() -> None:
    """A closed curve through each arm's workspace, at two densities."""
    load_kernels()
    rows: list[list[Any]] = [["arm", "poses", "branches", "solve_path (s)", "trajectory (s)", "MB"]]
    for name in ("jaeri", "ur5", "gofa"):
        solver = Solver(arms.named(name))
        for count, repeats in ((10_000, 3), (100_000, 1)):
            phases = np.linspace(0, 2 * np.pi, count)[:, None] + np.arange(6)
            q = np.array([0.3, 0.5, 1.0, 0.5, 0.9, 0.2]) + 0.3 * np.sin(phases)
            poses = solver.arm.fk(q)
            path = solver.solve_path(poses, q[0])
            if path.status != Status.OK:
                raise SystemExit(f"{name}: {path.message}")
            solving = seconds(solver.solve_path, poses, q[0], repeats=repeats)
            timing = seconds(path.trajectory, repeats=repeats)
            memory = peak_megabytes(solver.solve_path, poses, q[0])
            rows.append([name, count, len(path.branches), solving, timing, memory])
    print(table(rows, 3), end="\n\n", flush=True)
    print(tool_down_paths())


if __name__ == "__main__":
    main()
