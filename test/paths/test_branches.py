import itertools

import numpy as np
import pytest
from oracle import assert_contains, solver_for, with_limits

from jaeri_ik import Arm, Ending, InputError, Solver, Status
from jaeri_ik.poses import from_rpy, line
from jaeri_ik.samples import SAMPLES
from jaeri_ik.solver.audit import least_singular_value
from jaeri_ik.testing import arms

Q = np.array([0.3, -1.0, 1.2, -0.7, 1.1, 0.4])


def off_the_q5_limit(path):
    """The report leaves out the solutions that have q5 exactly on its limit throughout."""
    return [b for b in path.branches if not np.allclose(np.abs(b.q[:, 4]), np.pi / 2, atol=1e-9)]


def spans(branches):
    return sorted((b.first, b.last) for b in branches)


def through(arm, *postures, steps=20):
    """The poses of straight joint moves."""
    q = np.vstack(
        [np.linspace(a, b, steps, endpoint=False) for a, b in itertools.pairwise(postures)]
    )
    q = np.vstack([q, postures[-1]])
    return q, arm.fk(q)


@pytest.mark.parametrize("method", ["auto", "report"])
def test_the_three_samples_give_the_reports_curves(method):
    solver = Solver(Arm.jaeri(), method)
    one, two, three = (solver.solve_path(s.poses, all_turns=True) for s in SAMPLES.values())
    assert spans(off_the_q5_limit(one)) == [(0, 86), (0, 100), (14, 100)]
    assert [b.reason for b in one.branches if b.last == 86] == ["the limit of joint1"]
    assert spans(two.branches) == [(0, 20), (0, 20), (0, 41), (0, 41), (21, 41), (21, 41)]
    assert {b.blocking_joints for b in two.branches if b.last == 20} == {("joint4",)}
    assert spans(off_the_q5_limit(three)) == [(0, 40), (0, 40), (6, 40)]
    assert all(np.abs(b.q[:, 5]).max() < 1e-7 for b in off_the_q5_limit(three))
    assert (len(one.branches), len(three.branches)) == (5, 7)
    for sample, path in zip(SAMPLES.values(), (one, two, three), strict=True):
        assert (path.status, path.fraction, path.failed_at) == (Status.OK, 1.0, None)
        for b in path.branches:
            assert np.abs(solver.arm.fk(b.q) - sample.poses[b.first : b.last + 1]).max() <= 1e-9


@pytest.mark.parametrize("all_turns", [False, True])
@pytest.mark.parametrize("name", ["jaeri", "ur5", "kr16", "crx", "gofa", "piper"])
def test_the_branches_hold_every_solution_of_every_pose_once(name, all_turns):
    solver, rng = solver_for(name), np.random.default_rng(2)
    for _ in range(3):
        _, poses = through(solver.arm, *rng.uniform(*solver.arm.limits.T, (2, 6)), steps=25)
        path = solver.solve_path(poses, all_turns=all_turns)
        for index, pose in enumerate(poses):
            here = np.array(
                [b.q[index - b.first] for b in path.branches if b.first <= index <= b.last]
            )
            wanted = solver.solve(pose, all_turns=all_turns).q
            assert len(here) == len(wanted)
            if all_turns:
                assert np.abs(here[:, None] - wanted).max(axis=2).min(axis=0).max() < 1e-6
            else:
                assert_contains(here, wanted)


@pytest.mark.parametrize("name", arms.NAMES)
def test_a_smooth_motion_is_found_again_from_its_poses(name):
    solver, rng, runs = solver_for(name), np.random.default_rng(3), 0
    for _ in range(5):
        start = rng.uniform(*(0.8 * solver.arm.limits.T + 0.2 * solver.arm.limits.mean(axis=1)))
        q, poses = through(solver.arm, start, start + rng.uniform(-0.2, 0.2, 6), steps=100)
        if least_singular_value(solver.arm, q).min() > 5e-3:  # across a fold, either side will do
            assert solver.solve_path(poses, seed=start).q == pytest.approx(q, abs=1e-6)
            runs += 1
    assert runs


def test_three_poses_across_a_change_of_posture_are_a_break():
    solver = solver_for("ur5")
    poses = [from_rpy((x, 0.02, 0.4), (np.pi, 0, 0)) for x in (0.5, 0.4, -0.4)]  # through the base
    path = solver.solve_path(poses)
    assert (path.status, path.failed_at, path.fraction) == (Status.DISCONTINUOUS, 2, 2 / 3)
    assert "before pose 2" in path.message
    assert set(spans(path.branches)) == {(0, 1), (2, 2)}
    assert {b.ending for b in path.branches} == {Ending.REACH, Ending.FINISHED}


@pytest.mark.parametrize("steps", [1, 2, 40])
def test_the_steep_last_step_into_full_stretch_is_no_break(steps):
    path = solver_for("jaeri").solve_path(line(*SAMPLES[3].poses[[0, -1]], steps))
    assert path.fraction == 1.0
    assert path.q[-1, 1:3] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("steps", [10, 11])  # with a pose on the singularity, and without
@pytest.mark.parametrize("name", ["kr16", "ur5"])
def test_a_branch_carries_on_through_a_straight_wrist(name, steps):
    solver = solver_for(name)
    start, end = np.array([[0.3, -1.0, 1.2, 0.0, q5, 0.4] for q5 in (-0.1, 0.1)])
    q, poses = through(solver.arm, start, end, steps=steps)
    path = solver.solve_path(poses, seed=start)
    assert path.q == pytest.approx(q, abs=1e-3)
    assert any(len(b.q) == len(q) and np.abs(b.q - q).max() < 1e-3 for b in path.branches)


def test_a_path_may_start_end_or_stay_on_a_singularity():
    solver = solver_for("kr16")
    straight, bent = np.array([[0.3, -1.0, 1.2, 0.7, q5, 0.4] for q5 in (0, 0.2)])
    moved = straight + np.array([0.2, 0.1, -0.1, 0, 0, 0])
    for postures in (
        (straight, bent),
        (bent, straight),
        (straight, moved),
        (moved, straight, bent),
    ):
        q, poses = through(solver.arm, *postures)
        assert solver.solve_path(poses, seed=q[0]).q == pytest.approx(q, abs=2e-3)


def test_a_corner_on_a_singularity_is_turned_with_the_tool_standing_still():
    solver = solver_for("kr16")
    q = np.array([[0.3, -1.0, 1.2, q4, q5, -q4] for q4, q5 in ((0, 0.02), (0, 0), (1.2, 0.02))])
    path = solver.solve_path(solver.arm.fk(q), seed=q[0])
    assert path.q[[0, 2]] == pytest.approx(q[[0, 2]], abs=1e-6)
    assert np.abs(np.diff(path.waypoints, axis=0)).max() <= 0.1
    assert np.abs(solver.arm.fk(path.waypoints) - solver.arm.fk(q[1])).max() < 0.021


def test_out_to_full_stretch_and_back_takes_the_elbow_that_the_limits_allow():
    arm = with_limits(arms.named("ur5"), joint3=(-0.1, np.pi))
    bent, straight = Q, np.array([0.3, -0.4, 0, -0.1, 1.1, 0.4])
    out = line(arm.fk(bent), arm.fk(straight), 10)
    path = Solver(arm).solve_path([*out, *out[-2::-1]], seed=bent)
    assert path.fraction == 1.0
    assert path.q[-1] == pytest.approx(bent, abs=1e-6)


def test_a_branch_near_the_seed_that_hits_a_limit_loses_to_one_that_finishes():
    solver, poses = solver_for("jaeri"), SAMPLES[1].poses
    doomed = next(b for b in solver.solve_path(poses).branches if b.last == 86)
    path = solver.solve_path(poses, seed=doomed.q[0])
    assert path.fraction == 1.0
    assert np.degrees(path.q[0, 0]) == pytest.approx(26.565, abs=1e-3)


def test_the_turn_is_chosen_so_that_a_long_spin_fits():
    solver = solver_for("ur5")
    q, poses = through(solver.arm, Q, Q + np.array([0, 0, 0, 0, 0, 9.0]), steps=30)
    q[:, 5] -= 2 * np.pi  # as it stands, joint 6 would pass its limit
    assert solver.solve_path(poses, seed=q[0] + [0, 0, 0, 0, 0, 3.2]).fraction == 1.0
    assert solver.solve_path(poses, seed=q[0] + [0, 0, 0, 0, 0, 2.0]).q == pytest.approx(q)
    assert np.ptp(solver.solve_path(poses, seed=Q).q[:, 5]) == pytest.approx(9.0)
    _, poses = through(solver.arm, Q, Q + np.array([0, 0, 0, 0, 0, 13.0]), steps=30)
    path = solver.solve_path(poses, seed=Q)
    assert (path.status, "joint6" in path.message) == (Status.OUTSIDE_LIMITS, True)


def test_a_limit_between_two_poses_ends_the_branch():
    arm = arms.named("ur5")
    poses = [from_rpy((0.35, y, 0.4), (np.pi, 0, 0)) for y in (-0.4, 0.4)]
    free = Solver(arm).solve_path(poses)
    at_poses, between = np.abs(free.q[:, 2]).max(), np.abs(free.waypoints[:, 2]).max()
    assert between > at_poses + 0.1
    path = Solver(with_limits(arm, joint3=(-at_poses - 0.05, at_poses + 0.05))).solve_path(poses)
    assert all(np.abs(b.q[-1, 2]) < at_poses - 0.01 for b in path.branches if len(b.q) == 2)


def test_a_path_that_leaves_the_workspace_says_how_far_it_got():
    solver = solver_for("ur5")
    poses = line(from_rpy((0.4, 0, 0.4), (np.pi, 0, 0)), from_rpy((1.4, 0, 0.4), (np.pi, 0, 0)), 20)
    path = solver.solve_path(poses)
    reachable = int((solver.solve_many(poses).counts > 0).sum())
    assert (path.status, path.failed_at, len(path.q)) == (Status.UNREACHABLE, reachable, reachable)
    assert path.fraction == reachable / 21
    assert f"pose {reachable}, which is unreachable" in path.message
    assert solver.solve_path(poses[::-1]).q.shape == (0, 6)


def test_half_a_turn_between_two_poses_is_followed():
    solver = solver_for("ur5")
    path = solver.solve_path(solver.arm.fk([Q, Q + np.array([0, 0, 0, 0, 0, np.pi])]), seed=Q)
    assert np.abs(path.q[1] - Q) == pytest.approx([0, 0, 0, 0, 0, np.pi], abs=1e-6)


def test_empty_single_repeated_and_malformed_paths():
    solver = solver_for("ur5")
    pose, empty = solver.arm.fk(Q), solver.solve_path([])
    assert (empty.status, empty.fraction, empty.branches) == (Status.INVALID_TARGET, 0, [])
    for count in (1, 5):
        path = solver.solve_path([pose] * count, seed=Q)
        assert path.q == pytest.approx(np.tile(Q, (count, 1)))
        assert spans(path.branches) == [(0, count - 1)] * len(solver.solve(pose))
    with pytest.raises(InputError, match="pose 1 has nan"):
        solver.solve_path([pose, pose * np.nan, pose])
    with pytest.raises(InputError, match="past the limit of 200000"):
        solver.solve_path(np.zeros((200_001, 4, 4)))
    with pytest.raises(InputError, match="tolerance"):
        solver.solve_path([pose], tolerance=0)
