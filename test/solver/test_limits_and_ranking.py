import math

import numpy as np
import pytest
from oracle import assert_contains, assert_reaches, postures, solver_for, with_limits

from jaeri_ik import InputError, Solver, Status
from jaeri_ik.poses import from_rpy, line
from jaeri_ik.samples import FIG_12, SAMPLES
from jaeri_ik.testing import arms

BASE = np.array([0.3, -0.8, 1.0, 0.5, 1.1, -0.4])


@pytest.mark.parametrize(
    ("limits", "seed", "posture", "expected"),
    [
        ((-200, 70), 0, -190, -190),
        ((-360, 360), 350, -10, 350),
        ((-math.inf, math.inf), 7 * 180, 20, 7 * 180 - 160),
        ((-90, 90), 3000, 90, 90),
    ],
)
def test_the_turn_is_the_one_nearest_the_seed_within_limits(limits, seed, posture, expected):
    arm = with_limits(arms.named("ur5"), joint1=np.radians(limits))
    q = np.array([math.radians(posture), *BASE[1:]])
    found = Solver(arm).solve(arm.fk(q), seed=[math.radians(seed), *BASE[1:]])
    (row,) = found.q[np.abs(found.q[:, 1:] - BASE[1:]).max(axis=1) < 1e-6]
    assert math.degrees(row[0]) == pytest.approx(expected)


@pytest.mark.parametrize("name", arms.NAMES)
def test_a_posture_exactly_on_limits_is_returned_and_never_beyond(name):
    solver, rng = solver_for(name), np.random.default_rng(0)
    lower, upper = solver.arm.limits.T
    for _ in range(100):
        q = np.choose(
            rng.choice(3, 6, p=(0.15, 0.15, 0.7)), [lower, upper, rng.uniform(lower, upper)]
        )
        found = solver.solve(solver.arm.fk(q), seed=q)
        assert found.q[0] == pytest.approx(q, abs=1e-6)
        assert ((found.q >= lower) & (found.q <= upper)).all()
        assert_reaches(solver.arm, found.q, solver.arm.fk(q))


def test_twins_that_are_pressed_onto_one_limit_are_listed_once():
    arm = (solver := solver_for("ur5")).arm
    pose = arm.fk(np.radians([0, 0, 180, 180, -90, 90]))
    q = solver.solve(pose, [-0.05, 0.03, 2.95, 3.25, -1.6, 1.31]).q
    assert (np.abs(q[:, None] - q).max(axis=2) < 1e-6).sum() == len(q) > 0


def test_a_posture_just_beyond_a_limit_is_not_passed_off_as_on_it():
    solver = solver_for("jaeri")
    q = np.array([0.3, 0.2, 1.0, 0.5, 1.1, solver.arm.limits[5, 1] + 5e-7])
    assert np.abs(solver.solve(solver.arm.fk(q)).q - q).max(axis=1).min(initial=1) > 1e-3


@pytest.mark.parametrize("name", ["jaeri", "kr16", "xarm6"])
def test_limits_keep_exactly_the_postures_with_a_turn_inside(name):
    solver = solver_for(name)
    lower, upper = solver.arm.limits.T
    for pose in solver.arm.fk(postures(200)):
        free, bound = solver.solve(pose, limits=False).q, solver.solve(pose).q
        inside = free[((free - lower) % (2 * np.pi) <= upper - lower).all(axis=1)]
        assert len(bound) == len(inside)
        assert_contains(bound, inside)


def test_outside_limits_is_told_from_unreachable_and_names_the_joint():
    arm = with_limits(arms.named("ur5"), joint3=(-0.1, 0.1))
    found = Solver(arm).solve(arm.fk([0, -1, 2.5, 0, 1, 0]))
    assert (found.status, found.blocking_joints) == (Status.OUTSIDE_LIMITS, ["joint3"])
    assert str(found.status) == "outside limits"
    assert "joint3" in found.message
    assert (found.q.shape, found.error.shape, found.singular.shape) == ((0, 6), (0,), (0,))


def test_millimetres_are_unreachable_with_the_distance_and_the_reach():
    found = solver_for("jaeri").solve(from_rpy((0, 600, 800)))
    assert found.status == Status.UNREACHABLE
    for part in ("1000 m", "1.981 m", "millimetres"):
        assert part in found.message


def test_rows_are_ranked_by_their_largest_move():
    solver = solver_for("crx")
    for q, seed in zip(postures(100), postures(100, seed=1), strict=True):
        moves = np.abs(solver.solve(solver.arm.fk(q), seed).q - seed).max(axis=1)
        assert (np.diff(moves) > -1e-9).all()


@pytest.mark.parametrize("name", ["ur5", "kr16", "gofa"])
def test_a_dragged_target_does_not_flip_the_chosen_solution(name):
    solver, q = solver_for(name), BASE
    for pose in line(solver.arm.fk(BASE), solver.arm.fk(BASE + 0.4), 200):
        chosen = solver.solve(pose, seed=q).q[0]
        assert np.abs(chosen - q).max() < 0.03
        q = chosen


def test_all_turns_gives_fig_12():
    solver, pose = solver_for("jaeri"), SAMPLES[2].poses[0]
    listed = np.degrees(solver.solve(pose, all_turns=True).q)
    assert (len(listed), len(solver.solve(pose))) == (4, 3)
    for row in FIG_12:
        assert np.abs(listed - row).max(axis=1).min() < 1.5e-4


def test_all_turns_of_a_ur_are_distinct_and_within_limits():
    solver = solver_for("ur5")
    pose = solver.arm.fk(BASE)
    found = solver.solve(pose, seed=BASE, all_turns=True)
    assert len(np.unique(found.q.round(6), axis=0)) == len(found) == 32 * len(solver.solve(pose))
    assert found.q[0] == pytest.approx(BASE)
    assert np.abs(found.q).max() <= 2 * np.pi
    assert_reaches(solver.arm, found.q, pose)


def test_all_turns_refuses_a_flood():
    arm = with_limits(arms.named("ur5"), joint1=(-1e16, 1e16))
    with pytest.raises(InputError, match="narrow the limits"):
        Solver(arm).solve(arm.fk(BASE), all_turns=True)
