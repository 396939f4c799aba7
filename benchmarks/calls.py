"""Small calls beside `solve`, and the start of a command: python -m benchmarks.calls."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.gauges import seconds
from jaeri_ik import Arm, Solver, load_kernels
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.cli.result import table
from jaeri_ik.testing import arms

POSTURES, ROUNDS, STARTS = 100, 100, 3
EXAMPLES = Path(__file__).parent.parent / "examples"


def _each(call: Callable[[Any], Any], arguments: list[Any]) -> None:
    for argument in arguments:
        call(argument)


def small_calls() -> str:
    """On a UR5 whose joints all make two turns. The calls alternate; the best round counts."""
    arm = arms.named("ur5").with_limits([(-math.tau, math.tau)] * 6)
    solve = Solver(arm).solve
    postures = list(arm.random_postures(POSTURES))
    poses = list(arm.fk(postures))
    full = [pose for pose in poses if len(solve(pose)) == 8]
    calls: dict[str, tuple[Callable[[Any], Any], list[Any]]] = {
        "solve": (lambda pose: solve(pose).q, poses),
        "fk": (lambda q: arm.fk(q), postures),
        "fk of a list": (lambda q: arm.fk(q), [q.tolist() for q in postures]),
        "jacobian": (lambda q: arm.jacobian(q), postures),
        "all_turns, 512 rows": (lambda pose: solve(pose, all_turns=True).q, full),
    }
    rounds = [
        [seconds(_each, call, arguments) / len(arguments) for call, arguments in calls.values()]
        for _ in range(ROUNDS)
    ]
    best = 1e6 * np.min(rounds, axis=0)
    rows = zip(calls, best, best / best[0], strict=True)
    return table([["UR5", "us a call", "times solve"], *map(list, rows)], 2)


def _processor_seconds(command: list[str], environment: dict[str, str]) -> float:
    before = os.times()
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def _solve_command(file: Path, q: list[float], *more: str) -> list[str]:
    pose = Arm.from_urdf(file).fk(q)
    position, x, y = ([f"{value:.17f}" for value in pose[:3, column]] for column in (3, 0, 1))
    target = ["--xyz", *position, "--cosines", *x, *y]
    return [sys.executable, "-m", "jaeri_ik.cli", "solve", str(file), *target, *more]


def starts() -> str:
    """Seconds of processor time for one `jaeri-ik solve`; the least of several, which alternate."""
    ur5, scene = EXAMPLES / "ur5.urdf", EXAMPLES / "ur5_scene.yaml"
    q = [0.3, -1.1, 0.9, -1.4, 0.5, 1.6, 0.7]
    rows: list[list[Any]] = [["jaeri-ik solve", "cached (s)", "empty cache (s)", "ratio"]]
    with tempfile.TemporaryDirectory() as folder:
        gofa, panda = Path(folder, "gofa.urdf"), Path(folder, "panda.urdf")
        for file in (gofa, panda):
            file.write_text(to_urdf(arms.named(file.stem)))
        commands = {
            "UR5": _solve_command(ur5, q[:6]),
            "UR5, singular": _solve_command(ur5, [0.0] * 6),
            "UR5, in a scene": _solve_command(ur5, q[:6], "--scene", str(scene)),
            "GoFa": _solve_command(gofa, q[:6]),
            "Panda": _solve_command(panda, q),
        }
        caches: list[dict[str, str]] = [{}, {"JAERI_IK_CACHE": folder}]
        for name, command in commands.items():
            times = [[_processor_seconds(command, c) for c in caches] for _ in range(STARTS)]
            cached, empty = np.min(times, axis=0)
            rows.append([name, cached, empty, cached / empty])
    return table(rows, 2)


def main() -> None:
    """Print both tables."""
    load_kernels()
    print(small_calls(), end="\n\n", flush=True)
    print(starts())


if __name__ == "__main__":
    main()
