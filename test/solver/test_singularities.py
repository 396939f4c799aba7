import numpy as np
import pytest
from oracle import assert_reaches, postures, solver_for, with_limits

from jaeri_ik import Solver
from jaeri_ik.samples import SAMPLES
from jaeri_ik.solver.audit import SINGULAR, audit, grid, least_singular_value
from jaeri_ik.testing import arms


@pytest.mark.parametrize("q5", [0, 1e-9, -1e-9, np.pi])
@pytest.mark.parametrize("q4", [1.0, 0.3, -2.0, 1 + np.pi / 2])
@pytest.mark.parametrize("name", ["kr16", "irb2400"])
def test_joint_4_stays_at_the_seed_at_a_wrist_singularity(name, q4, q5):
    solver = solver_for(name)
    pose = solver.arm.fk([0.2, -0.5, 0.6, q4, q5, 0.4])
    found = solver.solve(pose, seed=[0.21, -0.5, 0.6, 1.0, q5, 0.0], limits=False)
    (row,) = found.q[found.singular]
    assert row[3] == pytest.approx(1.0, abs=1e-9)
    assert_reaches(solver.arm, found.q, pose)


def test_a_wrist_gives_way_only_as_far_as_a_limit_demands():
    arm = with_limits(arms.named("kr16"), joint6=(-0.5, 0.5))
    found = Solver(arm).solve(arm.fk([0.2, -0.5, 0.6, 2.0, 0, 0]), seed=[0.2, -0.5, 0.6, 1.0, 0, 0])
    assert found.q[0] == pytest.approx([0.2, -0.5, 0.6, 1.5, 0, 0.5], abs=1e-8)
    assert found.q[0, 5] <= 0.5


def test_a_narrow_window_on_a_continuum_is_found():
    arm = with_limits(arms.named("kr16"), joint4=(2.0, 2.01), joint6=(-0.004, 0.004))
    found = Solver(arm).solve(arm.fk([0.2, -0.5, 0.6, 2.005, 0, 0]))
    assert found.q[0, [3, 5]] == pytest.approx([2.001, 0.004], abs=1e-8)


def test_the_end_of_sample_3_gives_the_member_nearest_the_seed():
    found = solver_for("jaeri").solve(SAMPLES[3].poses[-1], seed=[0.6, 0, 0, 0.2, 1.5, 0])
    assert found.singular[0]
    assert found.q[0] == pytest.approx([0.2, 0, 0, -0.2, np.pi / 2, 0], abs=1e-6)


def test_a_wrist_on_the_base_axis_keeps_joint_1_near_the_seed():
    solver = solver_for("kr16")
    pose = np.eye(4)
    pose[2, 3] = 1.6 + 0.158
    for q1 in (-2.0, 0.0, 1.0):
        found = solver.solve(pose, seed=[q1, -2, 1, 0, 0, 0], limits=False)
        assert found.singular.all()
        assert_reaches(solver.arm, found.q, pose)
        member = found.q[0] + 0.01
        again = solver.solve(pose, seed=member, limits=False)
        assert np.abs(again.q[0] - member).max() <= 0.01 + 1e-6


def test_a_ur5_with_every_joint_at_180_degrees_returns_its_seed():
    solver, q = solver_for("ur5"), np.full(6, np.pi)
    assert solver.solve(solver.arm.fk(q)).singular.any()
    found = solver.solve(solver.arm.fk(q), seed=q)
    assert found.singular[0]
    assert found.q[0] == pytest.approx(q, abs=1e-12)


def singular_postures(arm, count):
    q = grid(45, 40 * count, seed=3)
    within = ((q >= arm.limits[:, 0]) & (q <= arm.limits[:, 1])).all(axis=1)
    return q[within & (least_singular_value(arm, q) < SINGULAR)][:count]


@pytest.mark.parametrize(
    "name", ["jaeri", "ur5", "kr16", "crx", "gofa", "xarm6", "gen3_lite", "m1013"]
)
def test_singular_poses_are_answered_within_limits_and_near_the_seed(name):
    solver = solver_for(name)
    cases = singular_postures(solver.arm, 60)
    assert len(cases) > 5
    for q, noise in zip(cases, 0.01 * postures(60), strict=False):
        pose = solver.arm.fk(q)
        assert_reaches(solver.arm, solver.solve(pose).q, pose)
        assert solver.solve(pose, seed=q).q[0] == pytest.approx(q, abs=1e-9)
        near = solver.solve(pose, seed=q + noise)
        assert np.abs(near.q[0] - q - noise).max() <= 2.01 * np.abs(noise).max()
        assert ((near.q >= solver.arm.limits[:, 0]) & (near.q <= solver.arm.limits[:, 1])).all()


@pytest.mark.parametrize("q2", [0, 180])
def test_a_fold_in_the_flat_valley_of_a_nearly_spherical_wrist_is_found(q2):
    turns = range(-135, 181, 45)
    q = np.radians([(q1, q2, 180, -45, 0, q6) for q1 in turns for q6 in turns])
    assert audit(solver_for("m1013"), q).passed


def test_a_continuum_is_listed_once():
    solver = solver_for("kr16")
    found = solver.solve(solver.arm.fk([0.2, -0.5, 0.6, 1, 0, 0.4]), limits=False)
    assert found.singular.sum() == 1


def test_regular_postures_are_not_flagged():
    solver = solver_for("gofa")
    assert not solver.solve_many(solver.arm.fk(postures(200)), limits=False).singular.any()
