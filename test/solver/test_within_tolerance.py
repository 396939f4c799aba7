"""Single poses with a tolerance, and the miss of those without a solution."""

import numpy as np
import pytest
from oracle import assert_contains, postures, solver_for, with_limits
from robots import urdf

from jaeri_ik import Arm, InputError, Solver, Status
from jaeri_ik.poses import cleaned, from_rpy, offsets
from jaeri_ik.solver.audit import least_singular_value
from jaeri_ik.testing import arms

SPHERICAL = Solver(Arm.from_urdf_string(urdf()))
UPRIGHT = np.array([0, -np.pi / 2, 0, -np.pi / 2, 0, 0])


def solve_honestly(solver, pose, seed, tolerance):
    found = solver.solve(pose, seed, tolerance=tolerance)
    errors = offsets(solver.arm.fk(found.q), cleaned(pose)[None]).max(axis=1)
    assert found.error == pytest.approx(errors, abs=1e-9)
    assert (errors <= tolerance).all()
    assert (np.clip(found.q, *solver.arm.limits.T) == found.q).all()
    assert_contains(found.q, solver.solve(pose, seed).q)
    return found


@pytest.mark.parametrize("name", arms.NAMES)
def test_a_tolerance_changes_nothing_away_from_singularities_and_limits(name):
    solver, same = solver_for(name), 0
    for q in postures(30):
        pose = solver.arm.fk(q)
        exact, loose = (solver.solve(pose, q + 0.1, tolerance=t) for t in (None, 1e-6))
        same += np.array_equal(exact.q, loose.q)
    assert same >= 29


@pytest.mark.parametrize("name", arms.NAMES)
def test_the_rounded_pose_of_any_round_posture_gives_that_posture(name):
    solver, rng = solver_for(name), np.random.default_rng(0)
    grid = np.clip(rng.integers(-2, 3, (25, 6)) * np.pi / 2, *solver.arm.limits.T)
    for q in np.where(rng.random((25, 6)) < 0.7, grid, rng.uniform(*solver.arm.limits.T, (25, 6))):
        found = solve_honestly(solver, solver.arm.fk(q).round(4), q, 3e-4)
        least = least_singular_value(solver.arm, q[None])[0]
        assert np.abs(found.q[0] - q).max() < min(0.05, 1e-3 / (least + 1e-9))


@pytest.mark.parametrize("turn", [0, 0.4])
def test_a_straight_wrist_stays_at_the_seed(turn):
    seed = np.radians([10, 20, -15, 60, 0, -30])
    wanted = seed + np.array([turn, 0, 0, 0, 0, turn])
    pose = SPHERICAL.arm.fk(wanted).round(6)
    assert np.abs(SPHERICAL.solve(pose, seed).q[0] - wanted).max() > 0.1
    assert solve_honestly(SPHERICAL, pose, seed, 1e-4).q[0] == pytest.approx(wanted, abs=2e-3)


@pytest.mark.parametrize("seed", [UPRIGHT, np.ones(6)])
def test_a_pose_just_beyond_reach_says_by_how_much_and_is_taken_within_a_tolerance(seed):
    solver = solver_for("ur5")
    pose = from_rpy((0, 0, 3e-4)) @ solver.arm.fk(UPRIGHT)
    for failed in (solver.solve(pose), solver.solve_many([pose * 1, pose])[1]):
        assert (failed.status, failed.miss[0]) == (Status.UNREACHABLE, pytest.approx(3e-4, 0.02))
        assert "misses by 0.3 mm; a tolerance of 0.0005 m would do" in failed.message
    assert not len(solver.solve(pose, seed, tolerance=2e-4))
    assert solve_honestly(solver, pose, seed, 3.1e-4).q[0, 2] == pytest.approx(0, abs=0.02)


def test_a_posture_just_beyond_reach_is_added_to_those_that_have_the_pose():
    solver, q = solver_for("kr16"), np.array([0.3, -1.0, -np.arctan2(0.035, 0.67), 0.5, 1.0, 0.2])
    shoulder, wrist = solver.arm.axes(q)[1][[1, 4]]
    pose = from_rpy(5e-5 * (wrist - shoulder)) @ solver.arm.fk(q)
    found = solve_honestly(solver, pose, np.zeros(6), 1e-4)
    assert len(found) == len(solver.solve(pose)) + 2  # with either wrist
    assert_contains(found.q, q, 0.01)


def test_a_posture_just_beyond_a_limit_is_put_on_it():
    q = np.array([0.3, 0.2, 0.4, 0.5, 0.9, 0.2])
    narrow = {f"j{k + 1}": (q[k] - 0.3, q[k] + 0.3) for k in range(4)}
    solver = Solver(with_limits(SPHERICAL.arm, j5=(0, 0.8999), **narrow))
    failed = solver.solve(solver.arm.fk(q))
    assert (failed.status, 1e-6 < max(failed.miss) < 1e-4) == (Status.OUTSIDE_LIMITS, True)
    (row,) = solve_honestly(solver, solver.arm.fk(q), np.zeros(6), 1e-4).q
    assert row[4] == 0.8999


@pytest.mark.parametrize("tolerance", [0, -1e-4, 1, np.nan, "loose"])
def test_a_wrong_tolerance_is_named(tolerance):
    with pytest.raises(InputError, match="tolerance must be"):
        SPHERICAL.solve(SPHERICAL.arm.fk(np.ones(6)), tolerance=tolerance)
