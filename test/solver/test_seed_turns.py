"""A seed may be given in another turn than the limits allow, as drivers that print 0 to 360° do."""

import math
import pickle

import numpy as np
import pytest
from oracle import solver_for, with_limits

from jaeri_ik import Solver, Status
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.cli.main import main
from jaeri_ik.poses import to_quaternion
from jaeri_ik.testing import arms

PRINTED = np.radians([0, 15, 180, 230, 0, 55, 90])
MEANT = np.radians([0, 15, 180, -130, 0, 55, 90])
BASE = np.array([0.3, -0.8, 1.0, 0.5, 1.1, -0.4])


def turned_away(arm, q, rng):
    """The posture with up to three whole turns on each joint that has only one within limits."""
    narrow = (np.ptp(arm.limits, axis=1) < math.tau - 0.2) & ~arm.slides
    return q + math.tau * rng.choice([-3, -1, 1, 2], len(q)) * narrow


@pytest.mark.plain
def test_a_gen3_seeded_as_its_driver_prints_angles_keeps_its_posture():
    solver = solver_for("gen3")
    assert solver.solve(solver.arm.fk(PRINTED), PRINTED).q[0] == pytest.approx(MEANT)


@pytest.mark.parametrize("options", [{}, {"tolerance": 1e-4}, {"all_turns": True}, {"free": "z"}])
@pytest.mark.parametrize("name", [*arms.NAMES, *arms.OTHER_NAMES])
def test_whole_turns_of_a_seed_change_nothing(name, options):
    solver, rng = solver_for(name), np.random.default_rng(0)
    for q in solver.arm.random_postures(5):
        pose, seed = solver.arm.fk(q), turned_away(solver.arm, q, rng)
        given = seed.copy()
        assert solver.solve(pose, seed, **options).q[0] == pytest.approx(q, abs=1e-6)
        if "all_turns" not in options:
            batch = solver.solve_many([pose], seed=seed, **options)
            assert batch.q[0] == pytest.approx(q, abs=1e-6)
        assert (seed == given).all()


@pytest.mark.parametrize("method", ["auto", "report"])
def test_the_order_of_all_solutions_is_that_of_the_meant_seed(method):
    solver, rng = Solver(arms.named("jaeri"), method), np.random.default_rng(0)
    for pose, q in zip(solver.arm.fk([BASE, BASE / 2]), solver.arm.random_postures(2), strict=True):
        found = solver.solve(pose, turned_away(solver.arm, q, rng))
        assert found.q == pytest.approx(solver.solve(pose, q).q)


@pytest.mark.parametrize("name", ["kr16", "piper", "gen3", "widowx"])
def test_a_path_starts_at_the_meant_seed(name):
    solver = solver_for(name)
    q = np.clip(solver.arm.limits, -2, 2).mean(axis=1) + 0.4
    seed = turned_away(solver.arm, q, np.random.default_rng(0))
    path = solver.solve_path(solver.arm.fk([q, q + 0.002]), seed)
    assert (path.status, "does not start" in path.message) == (Status.OK, False)
    assert path.q[0] == pytest.approx(q, abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"tolerance": 1e-6}])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("limit", "seed", "posture"),
    [(360, 361, 359), (360, 365, 359), (360, 400, 40), (180, 181, 179), (180, 230, -130)],
)
def test_only_a_seed_just_past_a_limit_means_that_limit(limit, seed, posture, sign, options):
    arm = with_limits(arms.named("ur5"), joint1=np.radians([-limit, limit]))
    q, start = (np.array([math.radians(sign * first), *BASE[1:]]) for first in (posture, seed))
    assert Solver(arm).solve(arm.fk(q), start, **options).q[0] == pytest.approx(q)


def test_a_seed_just_past_a_limit_in_another_turn_means_that_limit():
    solver = solver_for("gen3")
    q = np.array([0.3, -2.24, 0.2, 1.0, 0.1, 0.9, 0.0])
    seed = q + np.eye(7)[1] * (math.tau - 0.02)
    assert solver.solve(solver.arm.fk(q), seed).q[0] == pytest.approx(q, abs=1e-6)


def test_a_rail_has_no_turns():
    solver = solver_for("ur5_on_rail")
    pose, seed = solver.arm.fk([3.0, *BASE]), np.array([math.tau + 2.5, *BASE])
    assert solver.checked_seed(seed) == pytest.approx(seed)
    assert solver.solve(pose, seed).q[0, 0] == pytest.approx(3.0)


@pytest.mark.parametrize("name", ["kr16", "gen3"])
def test_without_limits_a_seed_keeps_its_turn(name):
    solver = solver_for(name)
    q = solver.arm.random_postures(1)[0] + math.tau
    pose = solver.arm.fk(q)
    assert solver.solve(pose, q, limits=False).q[0] == pytest.approx(q)
    assert solver.solve_many([pose], False, q).q[0] == pytest.approx(q)


@pytest.mark.parametrize("options", [{}, {"tolerance": 1e-6}, {"free": "z"}])
def test_a_seed_outside_the_limits_of_one_call_is_where_the_arm_is(options):
    arm = arms.named("ur5")
    limits = arm.limits
    limits[0] = -1.0, math.tau
    q, seed = np.array([-0.9, *BASE[1:]]), np.array([-1.5, *BASE[1:]])
    narrowed = Solver(arm).within(limits)
    for solver in (narrowed, pickle.loads(pickle.dumps(narrowed))):
        assert solver.solve(arm.fk(q), seed, **options).q[0, 0] == pytest.approx(-0.9)


def test_the_command_line_takes_a_seed_in_another_turn(save, capsys):
    arm = arms.named("gen3")
    pose, seed = arm.fk(MEANT), np.degrees(PRINTED)
    target = ["--xyz", *pose[:3, 3], "--quat", *to_quaternion(pose), "--seed", *seed]
    assert main(["solve", *map(str, [save(to_urdf(arm)), *target]), "--deg", "--format=csv"]) == 0
    first = capsys.readouterr().out.splitlines()[1].split(",")[:7]
    assert np.array(first, float) == pytest.approx(np.degrees(MEANT), abs=1e-6)
