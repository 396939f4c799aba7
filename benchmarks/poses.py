"""Single calls and batches, beside the peers: python -m benchmarks.poses [ARM...] [--plot FILE]."""

import argparse
import gc
import time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.gauges import peak_megabytes, seconds
from benchmarks.peers import CONTESTANTS, Contestant
from jaeri_ik import Arm, Solver
from jaeri_ik.cli.result import table
from jaeri_ik.poses import Floats
from jaeri_ik.solver import targets
from jaeri_ik.solver.audit import REGULAR, SINGULAR, grid, least_singular_value
from jaeri_ik.solver.turns import gap
from jaeri_ik.testing import arms

ARMS = ("jaeri", "ur5", "kr16", "crx", "gofa", "xarm6", "random")
POSES, ROUNDS, TURN = 1000, 5, 100
COMMON_POSES = 480  # asked for in each of the other sets; those of another kind are left out


class Score(NamedTuple):
    """Microseconds a call, and the share of regular postures recovered within 1e-4 rad."""

    median: float
    p99: float
    random: float
    rounded: float


def _postures(count: int) -> Floats:
    return np.random.default_rng(1).uniform(-np.pi, np.pi, (count, 6))


def _recovery(contestant: Contestant, arm: Arm, postures: Floats) -> float:
    postures = postures[least_singular_value(arm, postures) > REGULAR]
    hits = 0
    for q, pose in zip(postures, arm.fk(postures), strict=True):
        try:
            rows = np.reshape(contestant.read(contestant.call(*contestant.ask(pose))), (-1, 6))
        except KeyboardInterrupt:
            raise
        except BaseException:  # a panic in Rust is not an Exception
            continue
        hits += bool((gap(rows, q) < 1e-4).any())
    return hits / len(postures)


def common_poses(solver: Solver) -> dict[str, Floats]:
    """Random poses, and the sets at which roots coincide. All are reachable."""
    arm = solver.arm

    def regular(poses: Floats) -> Floats:
        answers = [solver.solve(pose, limits=False) for pose in poses]
        return poses[[len(found) > 0 and not found.singular.any() for found in answers]]

    rounded = grid(90, COMMON_POSES)
    return {
        "random": arm.fk(_postures(COMMON_POSES)),
        "tool down": regular(targets.tool_down(arm, COMMON_POSES)),
        "tilted": regular(targets.tilted(arm, COMMON_POSES)),
        "axis-aligned": regular(targets.axis_aligned(arm, 2 * COMMON_POSES)),
        "singular": arm.fk(rounded[least_singular_value(arm, rounded) < SINGULAR]),
    }


def _times(contestant: Contestant, poses: Floats) -> list[float]:
    """Microseconds for each pose. A refusal counts as an answer."""
    times, call, clock = [], contestant.call, time.perf_counter_ns
    for question in [contestant.ask(pose) for pose in poses]:
        start = clock()
        try:
            call(*question)
        except KeyboardInterrupt:
            raise
        except BaseException:
            pass
        times.append((clock() - start) / 1e3)
    return times


def race_on_common_poses(arm: Arm, field: dict[str, Contestant]) -> str:
    """Microseconds a call on each set: the median, or the mean of the axis-aligned poses.

    The sets take turns too. Each pose counts with the shortest of three calls.
    """
    sets = {kind: poses for kind, poses in common_poses(Solver(arm)).items() if len(poses)}
    rows: list[list[Any]] = [["us a call", *sets]]
    for name, contestant in field.items():
        rounds = [[_times(contestant, poses) for poses in sets.values()] for _ in range(3)]
        rows.append([name])
        for kind, times in zip(sets, zip(*rounds, strict=True), strict=True):
            best = np.min(times, axis=0)
            rows[-1].append(float(best.mean() if kind == "axis-aligned" else np.median(best)))
    return table(rows, 1)


def race(arm: Arm, field: dict[str, Contestant]) -> tuple[dict[str, Score], float]:
    """Each contestant's score, and our microseconds a pose in a batch on one thread.

    They take turns of TURN poses, so that a change in the machine's speed touches all alike.
    """
    postures, solver = _postures(POSES), Solver(arm)
    poses = arm.fk(postures)
    questions = {name: [c.ask(pose) for pose in poses] for name, c in field.items()}
    times: dict[str, list[int]] = {name: [] for name in field}
    batches, clock = [], time.perf_counter_ns
    gc.disable()
    for first in list(range(0, POSES, TURN)) * ROUNDS:
        for name, contestant in field.items():
            call = contestant.call
            for question in questions[name][-3:]:  # the others have emptied the processor's caches
                call(*question)
            for question in questions[name][first : first + TURN]:
                start = clock()
                call(*question)
                times[name].append(clock() - start)
        batches.append(seconds(solver.solve_many, poses, False, None, 1, repeats=2))
    gc.enable()
    scores = {
        name: Score(
            float(np.median(times[name])) / 1e3,
            float(np.percentile(times[name], 99)) / 1e3,
            _recovery(contestant, arm, postures),
            _recovery(contestant, arm, grid(90, POSES)),
        )
        for name, contestant in field.items()
    }
    return scores, 1e6 * float(np.median(batches)) / POSES


def scaling() -> str:
    """How time and memory grow with a batch, and what all cores gain."""
    solver = Solver(arms.named("ur5"))
    rows: list[list[Any]] = [["poses", "one thread (s)", "all cores (s)", "peak memory (MB)"]]
    for count in (100_000, 1_000_000):
        poses = solver.arm.fk(_postures(count))
        times = [seconds(solver.solve_many, poses, False, None, n, repeats=3) for n in (1, None)]
        rows.append([count, *times, peak_megabytes(solver.solve_many, poses, False, None, 1)])
    return table(rows, 3)


def plot(results: dict[str, dict[str, Score]], file: str) -> None:
    """Median time a call, with a line out to the 99th percentile."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 4.2), dpi=110, constrained_layout=True)
    panel = figure.subplots()
    for k, name in enumerate(CONTESTANTS):
        present = [
            (row, scores[name]) for row, scores in enumerate(results.values()) if name in scores
        ]
        rows, medians = (
            [row + 0.09 * (k - 2.5) for row, _ in present],
            [s.median for _, s in present],
        )
        panel.hlines(rows, medians, [s.p99 for _, s in present], color=f"C{k}", alpha=0.5)
        panel.plot(medians, rows, "osD^vP"[k], color=f"C{k}", label=name, markersize=6 if k else 9)
    panel.set(
        xscale="log", xlabel="µs a call from Python: median, and a line to the 99th percentile"
    )
    panel.set_yticks(range(len(results)), list(results))
    panel.invert_yaxis()
    panel.grid(axis="x", alpha=0.3)
    panel.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    figure.savefig(file)


def main() -> None:
    """Print two tables an arm."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("arms", nargs="*", default=ARMS)
    parser.add_argument("--plot")
    arguments = parser.parse_args()
    results = {}
    for name in arguments.arms:
        arm = arms.named(name)
        field = {peer: made for peer, make in CONTESTANTS.items() if (made := make(arm))}
        results[name], batch = race(arm, field)
        own = results[name]["jaeri_ik"].median
        rows: list[list[Any]] = [["", "median us", "p99 us", "times ours", "random %", "90 grid %"]]
        rows += [
            [peer, s.median, s.p99, s.median / own, 100 * s.random, 100 * s.rounded]
            for peer, s in results[name].items()
        ]
        setup = seconds(Solver, arm)
        print(f"\n{name} ({Solver(arm).family}): batch {batch:.2f} us a pose, set-up {setup:.3f} s")
        print(table(rows, 1), race_on_common_poses(arm, field), sep="\n", flush=True)
    print(f"\nBatches of the UR5\n{scaling()}")
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    main()
