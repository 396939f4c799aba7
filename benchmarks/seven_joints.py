"""Arms with a spare joint, beside ssik and TRAC-IK: python -m benchmarks.seven_joints [COUNT]."""

import functools
import importlib
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pytracik
from trac_ik import TracIK

from jaeri_ik import Arm, Solver
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.cli.result import table
from jaeri_ik.poses import Floats, to_quaternion
from jaeri_ik.solver.sampled.linkage_solver import SPACING
from jaeri_ik.solver.turns import gap
from jaeri_ik.testing import arms

# ssik's prebuilt solvers, whose geometry is the same as ours. It has none for a rail.
ARMS = {
    "panda": "franka.panda_ik",
    "iiwa": "kuka.iiwa14_ik",
    "gen3": "kinova.gen3_ik",
    "xarm7": "ufactory.xarm7_ik",
    "ur5_on_rail": "",
}
RACED, TURN = 1000, 50
Ask = Callable[[Floats], Callable[[], Any]]  # a pose's call, which is true if it finds a solution


def contestants(arm: Arm) -> dict[str, Ask]:
    """Each from the middle of the limits. TRAC-IK gives one solution, within 50 ms and to 1e-5."""
    solve, seed = Solver(arm).solve, np.clip(arm.limits, -9, 9).mean(axis=1)
    with tempfile.NamedTemporaryFile("w", suffix=".urdf") as file:
        print(to_urdf(arm), file=file, flush=True)
        native = TracIK(arm.base, arm.tip, file.name, timeout=0.05)._ik_solver

    def trac_ik(pose: Floats) -> Callable[[], bool]:
        question = native, seed, *pose[:3, 3], *to_quaternion(pose)
        return lambda: pytracik.ik(*question)[0] >= 0

    field: dict[str, Ask] = {"jaeri_ik": lambda pose: lambda: len(solve(pose, seed).q)}
    if ARMS[arm.name]:
        ssik = importlib.import_module(f"ssik.prebuilt.{ARMS[arm.name]}").solve
        field["ssik"] = lambda pose: functools.partial(ssik, pose, enumerate_windings=False)
    return field | {"TRAC-IK": trac_ik}


def race(arm: Arm) -> list[list[Any]]:
    """In turns, so that a change in the machine's speed touches all alike."""
    field, poses = contestants(arm), arm.fk(arm.random_postures(RACED, seed=1))
    runs: dict[str, list[tuple[int, bool]]] = {name: [] for name in field}
    for first in range(0, RACED, TURN):
        for name, ask in field.items():
            for call in map(ask, poses[first : first + TURN]):
                start, found = time.perf_counter_ns(), call()
                runs[name].append((time.perf_counter_ns() - start, bool(found)))
    medians = {name: np.median(run, axis=0)[0] / 1e3 for name, run in runs.items()}
    return [
        [
            arm.name,
            name,
            medians[name],
            medians[name] / medians["jaeri_ik"],
            100 * np.mean(run, 0)[1],
        ]
        for name, run in runs.items()
    ]


def coverage(arm: Arm, kind: str, q: Floats) -> list[Any]:
    """Whether each pose is solved, and has a sample near the posture that it was made from."""
    batch = Solver(arm).solve_many(arm.fk(q), threads=1)
    gaps = np.array(
        [gap(found.q, own).min(initial=9.0) for found, own in zip(batch, q, strict=True)]
    )
    counts = (
        int((batch.counts == 0).sum()),
        int((gaps > SPACING).sum()),
        int(np.median(batch.counts)),
    )
    return [arm.name, kind, len(q), *counts, f"{batch.error.max():.0e}"]


def main(count: int = 10_000) -> None:
    """Print both tables."""
    each = list(map(arms.named, ARMS))
    rows = [row for arm in each for row in race(arm)]
    print(table([["arm", "solver", "median µs", "ratio", "solved %"], *rows], 1))
    rows = [
        coverage(arm, kind, make(arm, count))
        for arm in each
        for kind, make in (("random", Arm.random_postures), ("near limits", arms.near_limits))
    ]
    print(table([["arm", "postures", "count", "unsolved", "far", "samples", "error"], *rows]))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
