"""The poses of a smooth joint motion come back as that motion, however they were rounded."""

import numpy as np
import pytest
from controller import assert_keeps_promises
from oracle import solver_for, with_limits
from robots import urdf

from jaeri_ik import Arm, Solver, Status, Timing
from jaeri_ik.poses import cleaned, from_rpy, line
from jaeri_ik.solver.audit import least_singular_value
from jaeri_ik.testing import arms

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
SPHERICAL = Arm.from_urdf_string(urdf())
# How poses are rounded, and how far the joints may then be off where they barely move the tool.
ROUNDINGS = {
    "exact": (lambda poses: poses, 2e-3),
    "float32": (lambda poses: poses.astype(np.float32), 5e-3),
    "four decimals": (lambda poses: poses.round(4), 0.06),
}
ROUNDED = pytest.mark.parametrize("rounding", ROUNDINGS)


def assert_comes_back(solver, q, rounding):
    rounded, slack = ROUNDINGS[rounding]
    poses = rounded(solver.arm.fk(q))
    path = solver.solve_path(poses, q[0])
    assert path.status == Status.OK, path.message
    assert np.abs(path.q - q).max() < slack
    assert np.abs(solver.arm.fk(path.q) - poses).max() < path.tolerance
    return path


def singular_sweeps(arm, rng, count):
    """Motions of one joint, within the limits, in which the Jacobian's determinant changes sign."""
    lower, upper = np.clip(arm.limits, -3, 3).T
    while count:
        q, joint = np.tile(rng.uniform(lower, upper), (200, 1)), rng.integers(1, 5)
        q[:, joint] = (
            np.clip(q[0, joint] + [-0.5, 0.5], lower[joint], upper[joint])
            @ np.linspace([1, 0], [0, 1], 200).T
        )
        least = least_singular_value(arm, q)
        if least.min() < 1e-3 and min(least[0], least[-1]) > 0.02:
            count -= 1
            yield q


@ROUNDED
@pytest.mark.parametrize("name", arms.NAMES)
def test_a_joint_swept_through_a_singularity(name, rounding):
    solver = solver_for(name)
    for q in singular_sweeps(solver.arm, np.random.default_rng(0), 4):
        assert_comes_back(solver, q, rounding)


def smooth_motion(arm, rng):
    lower, upper = np.clip(arm.limits, -3, 3).T
    size, t = np.minimum(0.7, (upper - lower) / 2), np.linspace(0, 1, 300)[:, None]
    wave = np.sin(rng.uniform(1, 4, 6) * t + rng.uniform(0, 7, 6))
    return rng.uniform(lower + size, upper - size) + size * wave


@ROUNDED
@pytest.mark.parametrize("name", arms.NAMES)
def test_any_smooth_motion(name, rounding):
    solver, rng = solver_for(name), np.random.default_rng(1)
    for _ in range(4):
        assert_comes_back(solver, smooth_motion(solver.arm, rng), rounding)


@ROUNDED
@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("kr16", (0, -1.3, -2, 0, 1.37, 0), (0, -1.3, 2, 0, 1.37, 0)),  # the elbow
        ("ur5", (0, -1.57, 1.2, -1.57, -1.57, 0), (0, -1.57, -1.2, -1.57, -1.57, 0)),
        ("kr16", (0.3, -1, 1.2, 0.5, 0.4, 0), (0.3, -1, 1.2, 0.5, -0.4, 0)),  # the wrist
        ("ur5", (0.3, -1, 1.2, 0.5, 0.4, 0), (0.3, -1, 1.2, 0.5, -0.4, 0)),
        ("kr16", (0.3, -1.6, -0.2, 0.5, 1, 0), (0.3, -1.9, -0.2, 0.5, 1, 0)),  # the shoulder
        ("kr16", (0, -1, 1.2, 0.7, 0, 0.2), (0.6, -1.3, 0.8, 0.7, 0, 0.2)),  # a straight wrist
    ],
)
def test_named_singularities_are_crossed_and_timed_like_the_motion(name, start, end, rounding):
    solver, q = solver_for(name), np.linspace(start, end, 301)
    path = assert_comes_back(solver, q, rounding)
    move = np.abs(q[-1] - q[0]).max()  # at 1 rad/s and 2 rad/s²
    assert np.ptp(path.trajectory(q[0]).times) < 1.3 * (move + 0.5)


@pytest.mark.parametrize("count", [400, 4000])
@pytest.mark.parametrize("seed", range(3))
def test_noise_costs_little_time(count, seed):
    solver = solver_for("ur5")
    exact = solver.arm.fk(D + np.linspace(0, 1, count)[:, None] * (0.5, 0.2, -0.3, 0.2, 0.3, 0.6))
    noisy = exact.copy()
    noisy[:, :3, 3] += np.random.default_rng(seed).normal(0, 1e-4, (count, 3))
    first, *others = (
        np.ptp(solver.solve_path(poses, D).trajectory(D).times)
        for poses in (exact, exact.round(4), noisy)
    )
    assert max(others) < 1.3 * first


def run_from(solver, q, poses):
    path = solver.solve_path(poses, q)
    assert (path.status, "seed" in path.message) == (Status.OK, False), path.message
    made = path.trajectory(q)
    assert np.abs(made.q[0] - q).max() < 0.02
    assert_keeps_promises(solver.arm, made, poses, path.tolerance, Timing(), None, q)
    return path


@pytest.mark.parametrize("steps", [1, 25])
@pytest.mark.parametrize("yaw", [0, 0.4, 2.2])
def test_an_upright_arm_goes_down_from_its_own_rounded_pose(yaw, steps):
    solver, q = solver_for("ur5"), np.array([yaw, -np.pi / 2, 0, -np.pi / 2, 0, 0])
    top = cleaned(solver.arm.fk(q).round(4))
    run_from(solver, q, line(top, from_rpy((0, 0, -0.05)) @ top, steps))


@pytest.mark.parametrize("steps", [1, 25])
@pytest.mark.parametrize("off", [0, 1e-5, 0.003])
def test_from_home_the_wrist_turns_with_the_tool_still(off, steps):
    home = SPHERICAL.fk([0, off, -off, 0, 0, 0])
    path = run_from(Solver(SPHERICAL), np.zeros(6), line(home, from_rpy((0, 0.1, 0)) @ home, steps))
    turning = path.waypoints[path.positions < 1e-6]
    assert np.abs(turning[-1, 3]) == pytest.approx(np.pi / 2, abs=0.01)
    assert np.abs(SPHERICAL.fk(turning) - home).max() < 1e-6 + off


def test_a_joint_a_hair_past_its_limit_comes_back_inside():
    q = np.array([0.2, 0.3, -0.2, 0.4, -2.000001, 0.1])
    solver = Solver(with_limits(SPHERICAL, j5=(-2, 2)))
    path = solver.solve_path(line(*SPHERICAL.fk([q, q + 0.2 * np.eye(6)[4]]), 10), q)
    assert (path.status, path.q[0, 4]) == (Status.OK, -2)
    assert path.trajectory(q).q[0] == pytest.approx(q, abs=1e-5)


@pytest.mark.parametrize(("miss", "swings"), [(1e-7, False), (1e-4, False), (0.02, True)])
def test_a_line_that_barely_misses_a_straight_wrist_does_not_swing_it(miss, swings):
    start, end = (SPHERICAL.fk([0, 0.2, 0.1, 0, q5, 0]) for q5 in (0.2, -0.2))
    solver, poses = Solver(SPHERICAL), line(start, end, 200) @ from_rpy(rpy=(0, 0, miss))
    solver = solver.within(np.tile([-7, 7], (6, 1)))
    path = solver.solve_path(poses, solver.solve(poses[0], [0, 0.2, 0.1, 0, 0.2, 0]).q[0])
    assert (path.status, np.ptp(path.waypoints[:, 3]) > 0.1) == (Status.OK, swings)


def test_out_to_full_stretch_and_back_keeps_the_elbow():
    solver, bent = solver_for("ur5"), np.array([0.3, -1.0, 1.2, -0.7, 1.1, 0.4])
    out = line(*solver.arm.fk([bent, (0.3, -0.4, 0, -0.1, 1.1, 0.4)]), 40)
    assert solver.solve_path([*out, *out[-2::-1]], bent).q[-1] == pytest.approx(bent, abs=1e-6)
