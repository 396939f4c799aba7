"""The duration of our trajectories beside toppra's: python -m benchmarks.timing."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import toppra

from jaeri_ik import Solver, Status, Timing
from jaeri_ik.cli.result import table
from jaeri_ik.motion.shape import distance_along
from jaeri_ik.motion.spline import Spline, subdivide
from jaeri_ik.motion.timing import Limits
from jaeri_ik.poses import Floats, from_rpy
from jaeri_ik.testing import arms


def shortest(curve: Floats, limits: Limits) -> float:
    """toppra's seconds along a spline through the postures of a joint curve."""
    distance, kept = np.unique(distance_along(curve).round(7), return_index=True)
    constraints = [
        toppra.constraint.JointVelocityConstraint(limits.velocity),
        toppra.constraint.JointAccelerationConstraint(limits.acceleration),
    ]
    path = toppra.SplineInterpolator(distance, curve[kept])
    grid = subdivide(distance, 1 + 2000 // len(distance))
    speeds = toppra.algorithm.TOPPRA(constraints, path, grid).compute_parameterization(0, 0)[1]
    return float((2 * np.diff(grid) / (speeds[:-1] + speeds[1:])).sum())


def _paths(solver: Solver, count: int) -> Iterator[Any]:
    """Smooth joint motions and polygons of the tool, in turn."""
    arm, rng = solver.arm, np.random.default_rng(0)
    while count:
        start, t = rng.uniform(*np.clip(arm.limits, -3, 3).T), np.linspace(0, 1, 300)[:, None]
        if count % 2:
            poses = arm.fk(start + rng.uniform(-0.4, 0.4, 6) * np.sin(rng.uniform(0, 5, 6) * t))
        else:
            poses = np.array([from_rpy(v) @ arm.fk(start) for v in rng.uniform(-0.1, 0.1, (4, 3))])
        if (path := solver.solve_path(poses, start)).status == Status.OK:
            count -= 1
            yield path


def main() -> None:
    """For each arm, our duration over toppra's on the same joint curve."""
    logging.getLogger("toppra").setLevel(logging.ERROR)
    ratios, points = {}, {}
    for name in arms.NAMES:
        solver, found = Solver(arms.named(name)), []
        for k, path in enumerate(_paths(solver, 12)):
            timing = Timing(default_acceleration=(2.0, 5.0, 20.0)[k % 3])
            made = path.trajectory(timing=timing)
            times = subdivide(made.times, 1 + 600 // len(made.times))
            curve = Spline(made.times, made.q, made.velocities).sample(times).y
            best = shortest(curve, timing.limits(solver.arm))
            found.append((np.ptp(made.times) / best, len(made.times)))
        ratios[name], points[name] = np.transpose(found)
    ratios["all"], points["all"] = (np.concatenate(list(v.values())) for v in (ratios, points))
    rows = [[n, np.median(r), r.max(), int(np.median(points[n]))] for n, r in ratios.items()]
    print(table([["arm", "times toppra's duration: median", "worst", "points"], *rows], 3))


if __name__ == "__main__":
    main()
