"""Four, five and seven joints, rails and free turns, against a multi-start solver in NumPy."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from oracle import solver_for
from robots import urdf
from shapes import dressed

from jaeri_ik import Arm, ArmError, InputError, Scene, Solver, Status
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.cli.main import main
from jaeri_ik.poses import from_rpy
from jaeri_ik.solver.sampled import sweep
from jaeri_ik.solver.turns import gap
from jaeri_ik.testing import arms

SPARE = ["panda", "iiwa", "gen3", "xarm7", "ur5_on_rail"]
COLUMNS = {None: [0, 1, 2, 3], "x": [0, 3], "y": [1, 3], "z": [2, 3], "orientation": [3]}


def misses(arm, q, pose, free=None):
    return (arm.fk(q) - pose)[..., :3, COLUMNS[free]].reshape(len(q), -1)


def multi_start(arm, pose, free=None, starts=80):
    """Regular solutions within the limits, by Gauss and Newton on differences of the arm's FK."""
    q, nudges = arm.random_postures(starts, seed=9), 1e-7 * np.eye(len(arm.joints))
    for _ in range(25):
        miss = misses(arm, q, pose, free)
        slopes = np.stack([misses(arm, q + d, pose, free) - miss for d in nudges], axis=2) / 1e-7
        step = (np.linalg.pinv(slopes, rcond=1e-5) @ miss[..., None])[..., 0]
        q = q - step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
    middle = np.clip(arm.limits, -9, 9).mean(axis=1)
    q = np.where(arm.slides, q, middle + (q - middle + np.pi) % (2 * np.pi) - np.pi)
    strengths = np.linalg.svd(slopes, compute_uv=False)
    good = (np.abs(miss).max(axis=1) < 1e-10) & ~((strengths > 1e-5) & (strengths < 0.03)).any(
        axis=1
    )
    return q[good & (q >= arm.limits[:, 0]).all(axis=1) & (q <= arm.limits[:, 1]).all(axis=1)]


def assert_right(arm, found, pose, free=None):
    assert np.abs(misses(arm, found.q, pose, free)).max() < 1.5e-9
    assert (np.clip(found.q, *arm.limits.T) == found.q).all()


def assert_covers(solver, q, free, within):
    pose, compared = solver.arm.fk(q), 0
    assert_right(solver.arm, found := solver.solve(pose, free=free), pose, free)
    for other in multi_start(solver.arm, pose, free):
        assert gap(found.q, other).min() < within
        compared += 1
    return found, compared


@pytest.mark.parametrize(
    ("name", "free"), [*((n, None) for n in SPARE), ("ur5", "x"), ("crx", "z")]
)
def test_samples_are_spread_over_every_stretch(name, free):
    solver = solver_for(name)
    results = [assert_covers(solver, q, free, 0.5) for q in solver.arm.random_postures(6)]
    assert sum(compared for _, compared in results) > 50
    assert all(found.sampled and "sampled" in found.message for found, _ in results)


@pytest.mark.parametrize("name", SPARE)
def test_without_limits_every_sample_has_a_neighbour_on_either_side(name):
    arm = (solver := solver_for(name)).arm
    postures = arm.random_postures(10)
    postures[:, arm.slides] = 1.5  # so that no stretch reaches an end of the rail
    for pose in arm.fk(postures):
        q = solver.solve(pose, limits=False).q
        ways = q[None] - q[:, None]
        ways = np.where(arm.slides, ways, (ways + np.pi) % (2 * np.pi) - np.pi)
        _, strengths, motions = np.linalg.svd(arm.jacobian(q))
        along = np.einsum("abj,aj->ab", ways, motions[:, -1])
        is_near = np.abs(ways).max(axis=2) <= 0.5
        is_between = (is_near & (along > 0)).any(axis=1) & (is_near & (along < 0)).any(axis=1)
        assert is_between[strengths[:, -1] > 0.03].all()  # away from singularities


@pytest.mark.parametrize(
    ("name", "degrees"),
    [
        ("panda", [-135, 0, -135, -135, 90, 45, 45]),
        ("iiwa", [90, 0, 0, 90, 90, 45, 90]),
        ("gen3", [45, -45, -135, -90, 0, 0, 135]),
        ("xarm7", [-90, 0, 180, 135, 90, 135, 135]),
    ],
)
def test_a_stretch_on_which_only_two_joints_move_is_sampled_too(name, degrees):
    solver, q = solver_for(name), np.radians(degrees)
    assert gap(solver.solve(solver.arm.fk(q)).q, q).min() < 0.5


@pytest.mark.parametrize("name", SPARE)
def test_every_pose_is_solved_at_limits_at_round_angles_and_at_home(name):
    arm = (solver := solver_for(name)).arm
    round_ = np.clip(np.pi / 2 * np.random.default_rng(0).integers(-1, 2, (40, 7)), *arm.limits.T)
    q = np.vstack([arms.near_limits(arm, 300), round_, np.clip(np.zeros(7), *arm.limits.T)])
    batch = solver.solve_many(poses := arm.fk(q))
    assert (batch.counts.all(), batch.sampled) == (True, True)
    for found, pose in zip(batch, poses, strict=True):
        assert_right(arm, found, pose)


@pytest.mark.parametrize("free", [None, "z", "orientation"])
@pytest.mark.parametrize("name", [*arms.OTHER_NAMES, "kr16"])
def test_a_seed_is_kept_and_a_near_target_gets_a_near_answer(name, free):
    arm = (solver := solver_for(name)).arm
    for seed in arm.random_postures(8):
        found = solver.solve(arm.fk(seed), seed, free=free)
        assert found.q[0] == pytest.approx(seed, abs=1e-9)
        assert np.array_equal(found.q, solver.solve(arm.fk(seed), seed, free=free).q)
        assert (np.diff(np.abs(found.q - seed).max(axis=1)) > -1e-9).all()
        near = solver.solve(pose := arm.fk(np.clip(seed + 1e-3, *arm.limits.T)), seed, free=free)
        assert_right(arm, near, pose, free)
        assert np.abs(near.q[0] - seed).max() < 5e-3


@pytest.mark.parametrize(
    ("name", "free"),
    [("widowx", None), ("widowx", "z"), ("four_joints", None), ("four_joints", "x")],
)
def test_few_joints_give_every_solution(name, free):
    solver = solver_for(name)
    for q in solver.arm.random_postures(6):
        found, _ = assert_covers(solver, q, free, 1e-5)
        assert (found.sampled, gap(found.q, q).min() < 1e-6) == (False, True)
        assert (gap(found.q[:, None], found.q) > 1e-4).sum() == len(found) * (len(found) - 1)


@pytest.mark.parametrize(
    ("name", "joint"),
    [*(("panda", k) for k in range(7)), *(("ur5_on_rail", k) for k in (0, 1, 3, 6))],
)
def test_a_locked_joint_leaves_every_solution(name, joint):
    arm = arms.named(name)
    q = arm.random_postures(1, seed=joint)[0]
    locked, rest = arm.with_locked({arm.joint_names[joint]: q[joint]}), np.delete(q, joint)
    assert locked.fk(rest) == pytest.approx(arm.fk(q))
    found, _ = assert_covers(Solver(locked), rest, None, 1e-5)
    assert (found.sampled, gap(found.q, rest).min() < 1e-6) == (False, True)


def test_locking_an_elbow_that_leaves_a_self_motion_gives_samples():
    arm = arms.named("iiwa").with_locked({"joint4": 1.0})
    assert assert_covers(Solver(arm), arm.random_postures(1)[0], None, 0.5)[0].sampled


@pytest.mark.plain
def test_five_joints_say_what_would_help():
    arm = (solver := solver_for("widowx")).arm
    pose = arm.fk([0.3, 0.2, 0.1, 0.5, 0.0])
    found = solver.solve(yawed := pose @ from_rpy(rpy=(0, 0, 0.4)))
    assert (found.status, max(found.miss) > 0.01) == (Status.UNREACHABLE, True)
    assert "With 5 joints" in found.message
    assert "free='z'; free='orientation'" in found.message
    assert len(solver.solve(yawed, free="z"))
    assert "tolerance of" in solver.solve(pose.round(4)).message
    assert 0 < solver.solve(pose.round(4), tolerance=1e-3).error.max() < 2e-4


@pytest.mark.parametrize("limits", [True, False])
@pytest.mark.parametrize("name", ["panda", "ur5_on_rail", "widowx"])
def test_one_pose_gives_what_a_batch_does_in_whatever_form_it_comes(name, limits):
    arm = (solver := solver_for(name)).arm
    own, seed = arm.random_postures(2)
    poses = [arm.fk(own), from_rpy((9, 0, 0))]
    for pose, expected in zip(poses, solver.solve_many(poses, limits, seed), strict=True):
        for form in (np.array, np.asfortranarray, np.ndarray.tolist):
            found = solver.solve(form(pose), form(seed), limits)
            assert np.array_equal(found.q, expected.q)
            assert np.array_equal(found.error, expected.error)
            assert (found.message, found.sampled) == (expected.message, expected.sampled)
    assert solver.solve(poses[0], seed, all_turns=True).sampled == expected.sampled


def test_a_failing_pose_is_swept_once(monkeypatch):
    solver, calls, kernel = solver_for("panda"), [], sweep.solve_linkage()
    monkeypatch.setattr(sweep, "solve_linkage", lambda: calls.append(1) or kernel)
    solver.within_slack(None)
    calls.clear()
    found = solver.solve(pose := from_rpy((1.5, 0, 0)))
    assert (found.status, len(calls)) == (Status.UNREACHABLE, 1)
    pose[0, 3] = 9.0  # the cause is sought later, but for the pose as it was
    assert found.miss[0] < 1


def test_failures_are_told_apart():
    arm = (solver := solver_for("panda")).arm

    narrow = solver.within(np.add.outer([0, 0, 0, -1, 0, 1, 0], [-0.1, 0.1]))
    assert narrow.solve(arm.fk([1, 0, 0, -1, 0, 1, 0])).status == Status.OUTSIDE_LIMITS
    far = solver.solve(from_rpy((1.5, 0, 0)))
    assert (far.status, 0.3 < far.miss[0] < 1) == (Status.UNREACHABLE, True)
    assert solver.solve(from_rpy((1e300, 0, 0))).status == Status.UNREACHABLE
    assert len(pickle.loads(pickle.dumps(solver)).solve(arm.fk([1, 0, 0, -1, 0, 1, 0])))
    for misuse, cause in (
        (lambda: solver.solve(np.eye(4), np.zeros(6)), "7 numbers"),
        (lambda: solver.solve(np.eye(4), np.full(7, np.nan)), "seed"),
        (lambda: solver.solve(np.eye(3)), "the pose"),
        (lambda: solver.solve(np.eye(4), free="w"), "x, y, z, orientation"),
        (lambda: solver.solve_many([np.eye(4), np.nan * np.eye(4)]), "pose 1 has nan"),
        (lambda: solver.solve_path([np.eye(4), 2 * np.eye(4)]), "pose 1"),
        (lambda: arm.with_locked({"joint4": 1.0}), "position of joint4"),
        (lambda: arm.with_locked({"joint8": 1.0}), "no joint 'joint8'"),
    ):
        with pytest.raises(InputError, match=cause):
            misuse()


def test_a_rail_is_never_wrapped_like_an_angle():
    arm = arms.named("ur5_on_rail")
    arm = arm.with_limits(np.vstack([(0, 30), arm.limits[1:]]))
    pose = arm.fk([20, 0.3, -1, 1, 0.2, 0.5, 0])
    for options in ({}, {"all_turns": True}, {"limits": False}):
        found = Solver(arm).solve(pose, **options)
        assert np.abs(misses(arm, found.q, pose)).max() < 1e-9
        assert (np.abs(found.q[:, 0] - 20).max() < 2, np.ptp(found.q[:, 0]) > 0.3) == (True, True)


def test_an_obstacle_moves_the_elbow_aside():
    arm, q = dressed("iiwa"), np.array([0, 0.6, 0, -1.4, 0, 1.0, 0])
    scene = Scene(arm).with_sphere("ball", 0.1, arm.joint_frames(q)[3])
    found = Solver(arm, scene=scene).solve(arm.fk(q), q)
    assert (found.rejected[0].tolist(), scene.collides(found.q).any()) == (q.tolist(), False)
    assert_right(arm, found, arm.fk(q))
    locked = arm.with_locked({"joint2": 0.6})
    assert Scene(locked).with_obstacles_of(scene).contact(np.delete(q, 1)) == scene.contact(q)


SLIDE = ("prismatic", '<axis xyz="0 0 1"/><limit lower="0" upper="1"/>')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (urdf(count=4, j3=SLIDE), "j3 is: SCARA"),
        (urdf(j4=("revolute", '<limit lower="0" upper="1"/><mimic joint="j2"/>')), "'j4' .mimic"),
        (urdf(count=3), "3 joints, not four to seven"),
        (urdf(count=8), "8 joints"),
    ],
)
def test_what_is_unsupported_is_named(text, cause):
    with pytest.raises(ArmError, match=cause):
        Arm.from_urdf_string(text)


def test_dependent_axes_are_refused():
    arm = arms.named("four_joints")
    twice = dataclasses.replace(arm.joints[3], origin=np.eye(4))
    with pytest.raises(ArmError, match="only 3 dimensions"):
        Solver(dataclasses.replace(arm, joints=(*arm.joints[:3], twice)))


def test_a_rail_in_yaml_is_in_the_unit_of_length(save):
    rows = ["{type: prismatic, a: 0, alpha: 90, d: 0, min: 0, max: 2000, velocity: 500}"]
    rows += [f"{{a: {100 * k}, alpha: 90, d: 100}}" for k in range(6)]
    text = f"angle_unit: degrees\nlength_unit: mm\ndh: standard\njoints: [{', '.join(rows)}]"
    arm = Arm.from_yaml(save(text, "arm.yaml"))
    assert (arm.limits[0].tolist(), arm.velocity_limits[0]) == ([0, 2], 0.5)
    assert (arm.fk([1, 0, 0, 0, 0, 0, 0]) - arm.fk(np.zeros(7)))[:3, 3] == pytest.approx([0, 0, 1])


def test_the_command_line_keeps_a_rail_in_metres(save, capsys, tmp_path):
    file = str(save(to_urdf(arms.named("ur5_on_rail"))))

    def run(*words):
        assert main([*map(str, words), "--format", "json"]) == 0
        return json.loads(capsys.readouterr().out)

    q = [1.5, 10, -70, 90, -100, -90, 0]
    pose = run("fk", "-q", *q, file, "--deg")
    target = [file, "--deg", "--xyz", *pose["xyz"], "--quat", *pose["quat"]]
    found = run("solve", *target, "--seed", *q, "--plot", tmp_path / "a.png")
    assert (found["solutions"][0]["q"], found["sampled"]) == (pytest.approx(q), True)
    found = run("solve", *target, "--lock", "rail=1.5", "--seed", *q[1:])
    assert (found["solutions"][0]["q"], found["sampled"]) == (pytest.approx(q[1:]), False)
    end = ["--to-xyz", *np.add(pose["xyz"], (0, 1.2, 0)), "--plot", tmp_path / "b.png"]
    timed = run("path", *target, "--seed", *q, *end, "--free", "z", "--start-at-current")
    assert (timed["q"][0], 2 < timed["q"][-1][0] < 3) == (pytest.approx(q), True)
    assert run("info", file, "--deg")["joints"][0]["max"] == 3
    assert run("check", file, "--count", 60)["passed"]


def test_a_panda_at_full_stretch_is_solved_from_any_seed():
    """Its self-motion there is a loop so small that no value of the sweep meets it."""
    arm, rng = arms.named("panda"), np.random.default_rng(0)
    q, seeds = rng.uniform(*arm.limits.T, (2, 300, 7))
    q[:, 3:5] = rng.uniform((-0.482, -0.02), (-0.452, 0.02), (300, 2))
    solver = Solver(arm)
    assert all(len(solver.solve(pose, seed)) for pose, seed in zip(arm.fk(q), seeds, strict=True))
