"""Single poses and batches within a slack."""

import dataclasses
import re

import numpy as np
import pytest
from bounds import SO101, cup_beside_a_cube, excess, random_slack, target_near, used
from oracle import solver_for, with_limits
from scipy.optimize import minimize
from shapes import at

from jaeri_ik import InputError, Slack, Solver, Status
from jaeri_ik.poses import from_rpy, offsets
from jaeri_ik.testing import arms

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
NAMES = ["ur5", "kr16", "jaeri", "gofa", "piper", "panda", "ur5_on_rail", "widowx", "four_joints"]


def solve_honestly(solver, pose, seed, slack):
    found = solver.solve(pose, seed, slack=slack)
    if len(found):
        assert excess(solver.arm.fk(found.q), pose, slack).max() <= 1e-9
        assert (np.clip(found.q, *solver.arm.limits.T) == found.q).all()
    return found


def wider(slack, rng):
    factors = 1 + rng.integers(2, size=3) * rng.uniform(0, 2, 3)
    extras = rng.integers(2, size=2) * (0.002, 0.05)
    return dataclasses.replace(
        slack,
        position=np.multiply(slack.position, factors[0]) + extras[0],
        tilt=slack.tilt * factors[1] + extras[1],
        turn=np.multiply(slack.turn, factors[2]),
    )


@pytest.mark.parametrize("name", NAMES)
def test_a_pose_within_the_slack_of_a_posture_is_solved_and_widening_never_loses_it(name):
    solver, rng, lost = solver_for(name), np.random.default_rng(1), 0
    postures = np.vstack([solver.arm.random_postures(100), arms.near_limits(solver.arm, 100)])
    for k, q in enumerate(postures):
        if k % 5 == 0:  # each new slack takes a set-up
            slack = random_slack(rng)
            looser = wider(slack, rng)
        pose = target_near(solver.arm.fk(q), slack, rng)
        if len(solve_honestly(solver, pose, None, slack)):
            assert len(solve_honestly(solver, pose, None, looser))
        else:
            lost += 1
    assert lost <= 1


@pytest.mark.parametrize("name", NAMES)
def test_a_finite_slack_is_not_used_where_an_exact_posture_is_near(name):
    solver, slack, exact = solver_for(name), Slack(0.01, 0.1, 0.5), 0
    for q in solver.arm.random_postures(40):
        pose, seed = solver.arm.fk(q), np.clip(q + 0.05, *solver.arm.limits.T)
        found = solve_honestly(solver, pose, seed, slack)
        exact += np.array_equal(found.q[0], solver.solve(pose, seed).q[0])
        assert found.error == pytest.approx(
            offsets(solver.arm.fk(found.q), pose[None]).max(axis=1), abs=1e-9
        )
    assert exact >= 39


def least_angle(arm, pose, start):
    """With the position exact, by SciPy's SLSQP."""
    return minimize(
        lambda q: offsets(arm.fk(q)[None], pose[None])[0, 1] ** 2,
        start,
        bounds=arm.limits,
        constraints={"type": "eq", "fun": lambda q: (arm.fk(q) - pose)[:3, 3]},
        options={"ftol": 1e-14},
    ).fun ** 0.5  # fmt: skip


@pytest.mark.parametrize("options", [{"tolerance": 0.1}, {"slack": Slack(0.05, 0.2, 0.2)}])
@pytest.mark.parametrize("turned", [False, True])
def test_five_joints_keep_the_position_and_come_as_near_to_the_orientation_as_can_be(
    options, turned
):
    home = SO101.fk(seed := np.zeros(5))
    pose = home @ from_rpy(rpy=(0.05, 0, 0)) if turned else at(0, 0.03, 0) @ home
    found = Solver(SO101).solve(pose, seed, **options)
    distance, angle = offsets(SO101.fk(found.q[:1]), pose[None])[0]
    assert distance < 1e-9
    assert angle == pytest.approx(least_angle(SO101, pose, seed), rel=2e-3)


@pytest.mark.parametrize("turn", [0.5, np.inf])
@pytest.mark.parametrize("name", ["widowx", "four_joints", "jaeri"])
def test_the_position_stays_exact_where_the_angles_will_do(name, turn):
    solver, rng, angles = solver_for(name), np.random.default_rng(5), Slack(tilt=0.4, turn=turn)
    for q in solver.arm.random_postures(300):
        pose = target_near(solver.arm.fk(q), angles, rng)
        found = solve_honestly(solver, pose, None, dataclasses.replace(angles, position=0.03))
        assert offsets(solver.arm.fk(found.q[:1]), pose[None])[0, 0] < 1e-9


@pytest.mark.parametrize(("name", "roll"), [("four_joints", 0), ("widowx", 0.3)])
def test_a_free_turn_about_the_base_keeps_position_roll_and_pitch(name, roll):
    solver, pose = solver_for(name), from_rpy((0.3, 0.15, 0.1), (roll, 0.5, 0))
    assert "'turn=inf frame=base'" in solver.solve(pose).message
    found = solver.solve(pose, slack="turn=inf frame=base")
    reached = solver.arm.fk(found.q)
    assert (found.status, found.sampled) == (Status.OK, False)
    assert np.abs(reached[:, :, 3] - pose[:, 3]).max() < 1e-9
    assert np.abs(reached[:, 2] - pose[2]).max() < 1e-9  # this row holds the roll and the pitch


@pytest.mark.parametrize(
    "options", [{"tolerance": 0.005}, {"slack": Slack(tilt=0.005, turn=0.005)}]
)
def test_a_wrist_that_is_nearly_straight_stays(options):
    solver, q = solver_for("ur5"), np.array([0, -1.2, 1.5, -1, 0.02, 0])
    pose = solver.arm.fk(q) @ from_rpy(rpy=(0.002, 0, 0))
    assert np.abs(solver.solve(pose, q).q[0] - q).max() > 0.1
    assert np.abs(solver.solve(pose, q, **options).q[0] - q).max() < 0.005


def boxed_ur5():
    """With one posture, and a last joint that must be 0.3 rad or more from D's."""
    limits = np.column_stack([D - 0.8, D + 0.8])
    limits[5, 0] = 0.3
    return solver_for("ur5").within(limits)


@pytest.mark.parametrize(
    "turn", [0.5, pytest.param((-0.1, 0.4), marks=pytest.mark.plain), (0.35, 0.6), 4.0]
)
def test_a_turn_is_used_as_far_as_a_limit_needs(turn):
    solver, slack = boxed_ur5(), Slack(position=0.01, turn=turn)
    pose = solver.arm.fk(D)
    shift, _, turned = used(solver.arm.fk(solve_honestly(solver, pose, D, slack).q), pose, slack)
    assert np.abs(shift).max() < 1e-9
    assert turned == pytest.approx([0.35 if turn == (0.35, 0.6) else 0.3], abs=1e-4)


@pytest.mark.parametrize(
    "slack",
    [Slack(turn=0.2), Slack(turn=(-1, 0.2), tilt=1e-3)],
)
def test_a_failure_names_the_bound_that_is_short(slack):
    solver = boxed_ur5()
    found = solver.solve(solver.arm.fk(D), D, slack=slack)
    said = re.search(r"turn is (\S+) rad short", found.message)
    assert (found.status, float(said[1])) == (Status.OUTSIDE_LIMITS, pytest.approx(0.1, 0.11))


@pytest.mark.parametrize("name", ["ur5", "panda", "widowx"])
def test_widening_a_bound_by_what_is_said_to_be_short_is_just_enough(name):
    solver, rng, judged = solver_for(name), np.random.default_rng(2), 0
    solver = solver.within(solver.arm.limits.mean(axis=1)[:, None] + (-0.5, 0.5))
    for q in solver.arm.random_postures(25):
        slack = Slack(0.003, 0.03, 0.03)
        pose = target_near(solver.arm.fk(q), Slack(0.05, 0.5, 0.5), rng)
        message = solver.solve(pose, slack=slack).message
        for bound, number, unit in re.findall(r"(\w+) is (\S+) (rad|mm|m) short", message):
            extra, judged = float(number) * (1e-3 if unit == "mm" else 1), judged + 1
            for share, solved in ((1, True), (0.85, False)):
                other = dataclasses.replace(slack, **{bound: getattr(slack, bound) + share * extra})
                assert bool(len(solver.solve(pose, slack=other))) == solved, message
    assert judged > 10


@pytest.mark.parametrize("options", [{"free": "orientation"}, {"slack": "tilt=inf turn=inf"}, {}])
def test_a_position_beyond_reach_is_said_to_be_too_far(options):
    solver = solver_for("kr16")
    stretched = np.array([0.4, -0.3, -np.arctan2(0.035, 0.67), 0, 0, 0])
    shoulder, tip = solver.arm.axes(stretched)[1][1], solver.arm.fk(stretched)[:3, 3]
    along = solver.arm.axes(stretched)[1][4] - shoulder
    length = np.linalg.norm(along) + np.linalg.norm(tip - shoulder - along) + 0.015
    message = solver.solve(
        at(*shoulder + length * along / np.linalg.norm(along)), **options
    ).message
    assert "the position is 15 mm too far" in message
    assert "orientation" not in message
    assert "reach is" not in message


def test_a_tilt_is_used_as_far_as_an_obstacle_needs():
    solver, pose = cup_beside_a_cube(), from_rpy((0.45, 0, 0.1), (np.pi, 0, 0))
    needed = np.arctan(0.004 / 0.09)
    for slack in (Slack(tilt=0.07), Slack(position=0.02, tilt=0.5, turn=0.5)):
        found = solve_honestly(solver, pose, D, slack)
        shift, tilt, _ = used(solver.arm.fk(found.q[0]), pose, slack)
        assert not solver.scene.collides(found.q).any()
        assert (np.abs(shift).max() < 1e-9, needed - 1e-3 < tilt[0] < 1.2 * needed) == (True, True)
    failed = solver.solve(pose, D, slack=Slack(tilt=0.02))
    said = re.search(r"'cup' touches 'cube'.*tilt is (\S+) rad short", failed.message)
    assert float(said[1]) == pytest.approx(needed - 0.02, abs=0.008)


@pytest.mark.parametrize("position", [0.0, 0.002])
@pytest.mark.parametrize(
    ("q", "rpy"),
    [
        ([-0.42, 1.596, -0.02, 1.638, -0.02, -0.391], (0.0009, 0.0028, -0.0017)),
        ([-0.797, -2.774, 0.0122, 1.801, 0.098, -0.649], (-0.0046, -0.0061, -0.0004)),
    ],
)
def test_a_seed_within_the_slack_stays_where_elbow_and_wrist_are_nearly_straight(q, rpy, position):
    solver = solver_for("ur5")
    pose = solver.arm.fk(q) @ from_rpy(rpy=rpy)
    found = solve_honestly(solver, pose, q, Slack(position, 0.02, 0.02))
    assert np.abs(found.q[0] - q).max() < 0.05
    assert found.error[0] <= 1.01 * np.linalg.norm(rpy)


def test_a_hair_of_position_is_used_rather_than_another_posture():
    solver = Solver(with_limits(arms.named("ur5"), joint1=(-4.0, 0.0)))
    pose = solver.arm.fk(D + np.array([4e-4, 0, 0, 0, 0, 0]))
    assert np.abs(solver.solve(pose, D).q[0] - D).max() > 1
    assert np.abs(solve_honestly(solver, pose, D, Slack(0.002)).q[0] - D).max() < 0.01


def test_the_seeds_posture_is_kept_by_a_turn_though_the_target_is_a_long_way_off():
    solver = Solver(with_limits(arms.named("ur5"), joint6=(-2.0, -1.6)))
    pose = from_rpy((0.45, -0.3, 0.3), (np.pi, 0, 0))
    assert np.abs(solver.solve(pose, D).q[0] - D)[:5].max() > 2
    for tolerance in (None, 5e-4):
        found = solver.solve(pose, D, tolerance=tolerance, slack=Slack(turn=0.5))
        assert np.abs(found.q[0] - D)[:5].max() < 1


@pytest.mark.parametrize("turn", [(0.1, 0.3), 0.3, np.inf])
@pytest.mark.parametrize("has_scene", [False, True])
def test_a_batch_gives_what_single_calls_give(turn, has_scene):
    solver, rng, slack = solver_for("kr16"), np.random.default_rng(3), Slack(0.01, 0.2, turn)
    q = np.vstack([arms.near_limits(solver.arm, 100), solver.arm.random_postures(50)])
    if has_scene:
        solver = cup_beside_a_cube()
        q = D + rng.normal(0, 0.2, (30, 6))
    q[::7, 4] = 1e-4
    poses = [target_near(solver.arm.fk(row), slack, rng) for row in q]
    poses += [*solver.arm.fk(q[::7]), at(5, 0, 0), from_rpy((0.45, 0, 0.1), (np.pi, 0, 0))]
    batch = solver.solve_many(poses, slack=slack)
    assert batch.status.tolist() == [found.status for found in batch]
    for found, pose in zip(batch, poses, strict=True):
        single = solver.solve(pose, slack=slack)
        assert (found.q.tolist(), found.message) == (single.q.tolist(), single.message)
        assert found.rejected.tolist() == single.rejected.tolist()


def test_a_slack_combines_with_the_other_options():
    arm = with_limits(arms.named("ur5"), joint6=(0.3, 7))
    solver, pose = Solver(arm), arm.fk(D)
    both = solver.solve(pose, D, all_turns=True, free="z", slack=Slack(position=0.01))
    assert (both.sampled, len(both) > len(solver.solve(pose, D, free="z"))) == (True, True)
    assert solver.solve(pose, D, limits=False, slack=Slack(turn=0.5)).q[0] == pytest.approx(D)
    with pytest.raises(InputError, match="does not fit"):
        solver.solve(pose, free="x", slack=Slack(tilt=0.1))


@pytest.mark.parametrize(
    ("slack", "cause"),
    [("tilt=-1", "tilt"), ("turn=nan", "turn"), ("tlit=1", "tlit"), (0.1, "Slack"), ([1], "Slack")],
)
def test_a_wrong_slack_is_named_by_every_call(slack, cause):
    solver = solver_for("ur5")
    for call, poses in (("solve", np.eye(4)), ("solve_many", []), ("solve_path", [np.eye(4)])):
        with pytest.raises(InputError, match=cause):
            getattr(solver, call)(poses, slack=slack)
