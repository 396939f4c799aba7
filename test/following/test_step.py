"""`step` at limits, beyond reach and at singularities."""

import functools
import pickle

import numpy as np
import pytest
from bounds import SO101, excess
from scipy.optimize import minimize
from streams import D, H, follow, shifted, there_and_back, turned

from jaeri_ik import InputError, Slack, Solver
from jaeri_ik.poses import from_rpy, line, offsets, to_rpy
from jaeri_ik.testing import arms

HAND = from_rpy((0, 0, 0.1034), (0, 0, -np.pi / 4))  # a Panda's
PIPER = np.array([0, 0.8, -0.7, 0, 0.1, 0])


@functools.cache
def solver_for(name):
    arm = arms.named(name)
    return Solver(arm.with_tool(HAND) if name == "panda" else arm)


def fk(name, q):
    return solver_for(name).arm.fk(q)


@pytest.mark.parametrize("name", [*arms.NAMES, *arms.OTHER_NAMES, "random"])
def test_a_smooth_motion_is_followed_and_any_target_gets_a_posture(name):
    solver = solver_for(name)
    first, second = solver.arm.random_postures(2, seed=3)
    inner = np.clip(solver.arm.random_postures(30), *np.add(solver.arm.limits, (0.3, -0.3)).T)
    middle = inner[np.linalg.svd(solver.arm.jacobian(inner))[1][:, -1].argmax()]
    q = middle + 0.2 * np.sin(np.linspace(0, 6, 200)[:, None] + second)
    _, steps = follow(solver, solver.arm.fk(q), q[0])
    assert all(step.reached for step in steps)
    assert np.median([step.error for step in steps]) < 1e-9
    rng = np.random.default_rng(0)
    wild = [from_rpy(rng.normal(0, 1, 3), rng.normal(0, 2, 3)) for _ in range(20)]
    follow(solver, np.repeat(wild, 10, axis=0), first, rng.uniform(0, 0.3, len(first)))


@pytest.mark.plain
def test_a_step_that_is_too_short_comes_as_near_as_an_optimiser():
    solver = solver_for("ur5")
    for shift in np.random.default_rng(0).normal(0, 0.1, (3, 3)):
        goal = fk("ur5", D)[:3, 3] + shift
        best = minimize(
            lambda q, goal=goal: np.linalg.norm(fk("ur5", q)[:3, 3] - goal),
            D,
            bounds=np.column_stack([D - 0.02, D + 0.02]),
        )
        step = solver.step(from_rpy(goal), D, 0.02, free="orientation")
        assert step.error <= best.fun + 1e-4
        assert not step.reached
        assert "max_step" in step.message


@pytest.mark.parametrize("max_step", [0.02, 0.05, 0.2])
@pytest.mark.parametrize(
    ("name", "q", "make", "change", "count"),
    [
        ("ur5", D, turned, (0, 0, 0.01), 850),
        ("panda", H, turned, (0, 0.01, 0), 150),
        ("panda", H, turned, (0, 0.01, 0), 250),
        ("panda", H, turned, (0, -0.01, 0), 270),
        ("piper", PIPER, shifted, (0, 0.0005, -0.002), 120),
    ],
)
def test_it_holds_at_a_limit_and_comes_back(name, q, make, change, count, max_step):
    poses = make(fk(name, q), change, count)
    way, steps = follow(solver_for(name), there_and_back(poses, 80), q, max_step)
    held = steps[count + 79]
    assert not held.reached
    assert "at the limit of joint" in held.message
    assert np.abs(way[count + 80] - way[count + 70]).max() < 1e-3
    assert offsets(fk(name, [held.q]), poses[-1][None])[0, 0] < (0.07 if name == "panda" else 0.01)
    assert steps[-1].reached
    assert np.abs(way[-1] - q).max() < 0.5


@pytest.mark.parametrize("count", [1, 200])
@pytest.mark.parametrize("name", ["ur5", "kr16", "crx", "xarm6", "panda", "iiwa", "gen3", "widowx"])
def test_it_stretches_towards_what_is_out_of_reach_and_keeps_its_elbow(name, count):
    solver = solver_for(name)
    arm = solver.arm
    start = from_rpy((0.5 * arm.reach, 0, 0.25 * arm.reach), (np.pi, 0, 0))
    start = start @ from_rpy(rpy=(0, 0.4 * (name == "kr16"), 0))
    q = solver.nearest(start, np.clip(arm.limits, -3, 3).mean(axis=1), free="z").q[0]
    start = arm.fk(q)
    far = from_rpy((0.8 * arm.reach, 0, 0)) @ start
    way, steps = follow(solver, there_and_back(line(start, far, count), 100), q)
    held = way[count + 101]
    distance, angle = offsets(arm.fk([held]), far[None])[0]
    best = minimize(
        lambda q: offsets(arm.fk([q]), far[None])[0] ** 2 @ (1, 100), held, bounds=arm.limits
    )
    short = 0.02 if name == "crx" else 0.002  # its offset wrist gets furthest past a straight elbow
    assert distance < np.linalg.norm((arm.fk(best.x) - far)[:3, 3]) + short
    assert angle < 0.03
    assert np.abs(held - way[count + 91]).max() < 1e-4
    assert steps[-1].reached
    if len(q) <= 6:
        assert way[-1] == pytest.approx(q, abs=1e-6)
    assert np.abs(way[-1] - q)[2 + (len(q) > 6)] < 0.2


@pytest.mark.parametrize("noise", [1e-6, 1e-4])
@pytest.mark.parametrize(
    ("name", "q"),
    [
        ("ur5", [0, -1.2, 1.5, -1, 0, 0]),
        ("ur5", [0] * 6),
        ("kr16", [0, -1, 1, 0, 0, 0]),
        ("gofa", [0] * 6),
        ("piper", [0] * 6),
        ("iiwa", [0] * 7),
    ],
)
def test_noise_at_a_singularity_makes_no_swing(name, q, noise):
    rng = np.random.default_rng(1)
    poses = [fk(name, q) @ from_rpy(*rng.normal(0, noise, (2, 3))) for _ in range(200)]
    way, steps = follow(solver_for(name), poses, q)
    assert np.abs(np.diff(way, axis=0)).max() < 0.006 + 140 * noise
    assert max(step.error for step in steps) < 2e-3


@pytest.mark.parametrize(("name", "q"), [("ur5", [0] * 6), ("iiwa", [0] * 7), ("kr16", [0] * 6)])
def test_it_leaves_a_singular_home_in_any_direction_and_returns(name, q):
    home = fk(name, q)
    for seed in range(5):
        aside = np.random.default_rng(seed).uniform(-0.5, 0.5, len(q))
        way, steps = follow(solver_for(name), [fk(name, aside)] * 150 + [home] * 150, q)
        assert steps[149].error < 2e-3
        assert steps[-1].error < 1e-3
        assert np.abs(way[-1] - way[-2]).max() < 0.006


@pytest.mark.parametrize(
    ("name", "q"),
    [
        ("ur5", [*D[:5], 6.2]),
        ("kr16", [0, -1.2, 1.2, 0, 1.2, 6.0]),
        ("piper", [0, 1, -1, 0, 0.8, 2]),
    ],
)
def test_a_flange_that_is_turned_far_past_its_limit_moves_no_other_joint(name, q):
    onward = np.linspace(q, q, 280)
    onward[:, -1] += np.linspace(0, 2.8, 280)
    way, _ = follow(solver_for(name), fk(name, onward), q)
    assert np.abs(way[:, :5] - q[:5]).max() < 0.02


def test_a_straight_wrist_turns_to_where_it_can_bend():
    q = np.array([0, -1, 1, 0, 0, 0.0])
    _, steps = follow(
        solver_for("kr16"), [fk("kr16", (0, -1, 1, np.pi / 2, 0.3, -np.pi / 2))] * 80, q
    )
    assert steps[-1].reached


def test_five_joints_keep_the_position_within_a_slack_in_angle_and_do_not_drift():
    q = np.array([0, -0.3, 0.5, 0.6, 0])
    corners = [
        from_rpy((x, y, 0)) @ SO101.fk(q) for x, y in [(0, 0), (-0.08, 0), (-0.08, 0.08), (0, 0.08)]
    ]
    square = [
        p
        for a, b in zip(corners, corners[1:] + corners[:1], strict=True)
        for p in line(a, b, 8)[1:]
    ]
    slack = Slack(tilt=0.5, turn=0.5)
    poses = np.array(square * 3 + square[10:11] * 20)
    way, steps = follow(Solver(SO101), poses, q, 0.5, slack=slack)
    assert all(step.reached for step in steps[:96])
    assert excess(SO101.fk(way[1:97]), poses[:96], slack).max() <= 0
    assert way[96] == pytest.approx(q, abs=1e-9)
    assert np.abs(way[65:97] - way[33:65]).max() < 0.02
    assert (way[-1] == way[-10]).all()
    assert "within the slack" in steps[-1].message


def test_a_rounded_pose_counts_as_reached_and_the_error_says_so():
    home = fk("piper", np.zeros(6))
    pose = from_rpy(home[:3, 3].round(6), np.radians(np.degrees(to_rpy(home)).round(3)))
    step = solver_for("piper").step(pose, np.zeros(6))
    assert step.reached
    assert step.error < 1e-5
    assert np.abs(step.q).max() < 0.01


def test_a_joint_beyond_its_limit_comes_back_without_a_jump():
    for name, q, joint in (("panda", H, 3), ("panda", H, 0), ("ur5", D, 5)):
        solver = solver_for(name)
        outside = q.copy()
        outside[joint] = solver.arm.limits[joint, 1] + 0.3
        first = solver.step(fk(name, outside), outside).q
        assert np.abs(first - outside).max() <= 0.05 + 1e-14
        assert first[joint] == pytest.approx(outside[joint] - 0.05)


def test_a_posture_in_the_drivers_turn_is_read_as_a_seed_is():
    q = np.radians([0, 15, 180, 230, 0, 55, 90])
    step = solver_for("gen3").step(fk("gen3", q), q)
    assert np.degrees(step.q) == pytest.approx([0, 15, 180, -130, 0, 55, 90])


@pytest.mark.plain
@pytest.mark.parametrize(
    ("pose", "q", "max_step", "cause"),
    [
        (np.eye(3), D, 0.1, "4 x 4"),
        (np.full((4, 4), np.nan), D, 0.1, "nan"),
        (np.eye(4), D[:5], 0.1, "q must be 6"),
        (np.eye(4), None, 0.1, "q"),
        (np.eye(4), D * np.nan, 0.1, "q.joint1 is nan"),
        (np.eye(4), D, -0.1, "max_step must be zero or more"),
        (np.eye(4), D, np.nan, "max_step must be zero or more"),
        (np.eye(4), D, np.ones(3), "one number or 6"),
        (np.eye(4), D, "fast", "max_step"),
    ],
)
def test_bad_input_is_named(pose, q, max_step, cause):
    with pytest.raises(InputError, match=cause):
        solver_for("ur5").step(pose, q, max_step)


def test_any_numbers_will_do_and_none_is_changed():
    solver, pose, q = solver_for("ur5"), fk("ur5", D + 0.3), D.copy()
    plain = solver.step(pose, q, 1.0).q
    assert (q == D).all()
    assert solver.step(pose.tolist(), tuple(D), 1).q == pytest.approx(plain)
    assert pickle.loads(pickle.dumps(solver)).step(pose, D, [np.inf] * 6).q == pytest.approx(plain)
    assert (solver.step(pose, D, 0.0).q == D).all()
    far = solver.step(from_rpy((1e300, 0, 0)), D)
    assert np.isfinite(far.q).all()
    assert far.error == pytest.approx(1e300, rel=0.01)
