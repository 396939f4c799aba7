"""Random paths, stamps and states on every arm: a refusal, or a motion that keeps every promise."""

import itertools

import numpy as np
import pytest
from controller import assert_keeps_promises
from oracle import solver_for

from jaeri_ik import Status, Timing, TrajectoryError
from jaeri_ik.poses import from_rpy, line
from jaeri_ik.testing import arms


def random_poses(arm, start, rng):
    kind = rng.integers(4)
    if kind == 0:  # a smooth joint motion
        t = np.linspace(0, 1, rng.choice([5, 60, 300]))[:, None]
        return arm.fk(start + rng.uniform(-0.2, 0.2, 6) * np.sin(rng.uniform(0, 5, 6) * t))
    corners = [arm.fk(start)]
    for _ in range(rng.integers(1, 4)):
        corner = corners[-1] @ from_rpy(rpy=rng.uniform(-0.3, 0.3, 3) * (rng.random() < 0.4))
        corner[:3, 3] += rng.uniform(-0.06, 0.06, 3) * (rng.random() < 0.85)
        corners.append(corners[-2] if len(corners) > 1 and rng.random() < 0.2 else corner)
    steps = rng.choice([1, 1, 7, 50])
    poses = np.concatenate([line(a, b, steps) for a, b in itertools.pairwise(corners)])
    return poses.round(4) if kind == 1 else poses


def random_stamps(poses, rng):
    steps = np.linalg.norm(np.diff(poses[:, :3], axis=0), axis=(1, 2))
    seconds = [
        None,
        None,
        steps / rng.choice([0.01, 0.05, 2.0]),
        np.full(len(steps), rng.choice([0.5, 10]) / len(steps)),
        steps / 0.05 * rng.choice([0.01, 1, 4], len(steps)) + 0.3 * (steps < 1e-9),
    ][rng.integers(5)]
    return None if seconds is None else np.cumsum([rng.choice([0, 1.8e9]), *seconds])


def random_timing(rng):
    def pick(*values):
        return values[rng.integers(len(values))]

    return Timing(
        velocity_scaling=pick(1.0, 0.1),
        acceleration_scaling=pick(1.0, 0.1),
        default_acceleration=pick(2.0, 30.0, 300.0),
        max_approach=pick(1.0, 0.2),
        tool_speed=pick(None, None, 0.01, 0.25),
        start_at_current=pick(False, True),
    )


def attempt(name, seed):
    """The reason for a refusal; empty after a motion that was checked."""
    solver, rng = solver_for(name), np.random.default_rng([seed, len(name)])
    arm = solver.arm
    start = rng.uniform(*np.clip(arm.limits, -3, 3).T)
    poses, tolerance = random_poses(arm, start, rng), float(rng.choice([2e-5, 5e-4, 5e-4, 5e-3]))
    stamps, timing = random_stamps(poses, rng), random_timing(rng)
    current = np.clip(start + rng.uniform(-1, 1, 6) * rng.choice([0, 0, 2e-3, 0.15]), *arm.limits.T)
    speeds = rng.uniform(-1, 1, 6) * rng.choice([0, 0, 0, 0.08])
    path = solver.solve_path(poses, current, tolerance=tolerance)
    if path.status != Status.OK:
        return "not covered"
    try:
        made = path.trajectory(current, stamps, timing, speeds)
    except TrajectoryError as error:
        return str(error)
    assert_keeps_promises(arm, made, poses, tolerance, timing, stamps, current, speeds)
    return ""


@pytest.mark.parametrize("name", [*arms.NAMES, "random"])
def test_a_motion_keeps_every_promise_or_is_refused(name):
    refusals = [attempt(name, seed) for seed in range(12)]
    assert refusals.count("") >= 4
    assert not [reason for reason in refusals if "not given out" in reason or "smooth" in reason]
