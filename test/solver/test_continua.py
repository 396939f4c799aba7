"""Singular poses of the closed forms, against continua that are written out by hand."""

import numpy as np
import pytest
from oracle import assert_reaches, assert_whole_set, postures, solver_for

from jaeri_ik import Solver
from jaeri_ik.solver.audit import audit, grid
from jaeri_ik.solver.turns import gap
from jaeri_ik.testing import arms

TURNS = np.linspace(-np.pi, np.pi, 4001)


def ur5_continuum(q):
    """With the wrist straight: for each direction of the last link, both elbows."""
    upper, fore, last = 0.425, 0.39225, -0.09465j
    heading = q[1] + q[2] + q[3]
    wrist = upper * np.exp(1j * q[1]) + fore * np.exp(1j * (q[1] + q[2]))
    wrist = wrist - last * np.exp(1j * heading) * (1 - np.exp(1j * TURNS))
    cosine = (np.abs(wrist) ** 2 - upper**2 - fore**2) / (2 * upper * fore)
    near = np.tile(np.abs(cosine) <= 1, 2)
    elbow = np.arccos(np.clip(cosine, -1, 1))
    elbow, wrist, turn = np.r_[elbow, -elbow], np.tile(wrist, 2), np.tile(TURNS, 2)
    members = np.tile(q, (len(turn), 1))
    members[:, 1] = np.angle(wrist / (upper + fore * np.exp(1j * elbow)))
    members[:, 2] = elbow
    members[:, 3] = heading + turn - members[:, 1] - elbow
    members[:, 5] -= turn
    return members[near]


def kr16_continuum(q):
    """With the wrist over the base: for each turn of joint 1, both wrists."""
    arm = arms.named("kr16")
    members = np.tile(q, (len(TURNS), 1))
    members[:, 0], members[:, 3:] = TURNS, 0
    tool = arm.tool[:3, :3]
    left = tool @ arm.fk(members)[:, :3, :3].transpose(0, 2, 1) @ arm.fk(q)[:3, :3] @ tool.T
    members[:, 3] = -np.arctan2(left[:, 1, 0], -left[:, 2, 0])
    members[:, 4] = np.arccos(left[:, 0, 0])
    members[:, 5] = -np.arctan2(left[:, 0, 1], left[:, 0, 2])
    return np.vstack([members, members * (1, 1, 1, 1, -1, 1) + (0, 0, 0, np.pi, 0, np.pi)])


def straight_wrist(q):
    return q * (1, 1, 1, 1, 0, 1)


def over_the_base(q):
    wrist = 0.68 + (0.67 + 0.035j) * np.exp(0.5j * q[2])
    return np.r_[q[0], -np.arccos(-0.26 / abs(wrist)) - np.angle(wrist), 0.5 * q[2], q[3:]]


@pytest.mark.parametrize("has_limits", [False, True])
@pytest.mark.parametrize(
    ("name", "make", "continuum"),
    [("ur5", straight_wrist, ur5_continuum), ("kr16", over_the_base, kr16_continuum)],
)
def test_no_member_is_nearer_the_seed_than_the_one_returned(name, make, continuum, has_limits):
    solver, rng = solver_for(name), np.random.default_rng(0)
    for q in map(make, postures(25)):
        pose, members = solver.arm.fk(q), continuum(q)
        assert_reaches(solver.arm, members[::50], pose)
        room = 10 ** rng.uniform(-1, 0.4, (2, 6)) if has_limits else np.full((2, 6), 20.0)
        limits = np.column_stack([q - room[0], q + room[1]])
        seed = q + np.clip(rng.normal(size=6), -room[0], room[1])
        centre = q if has_limits else seed
        members = centre + (members - centre + np.pi) % (2 * np.pi) - np.pi
        members = members[((members >= limits[:, 0]) & (members <= limits[:, 1])).all(axis=1)]
        found = solver.within(limits).solve(pose, seed)
        assert_reaches(solver.arm, found.q, pose)
        assert ((found.q >= limits[:, 0]) & (found.q <= limits[:, 1])).all()
        moves = [q - seed for q in (found.q[found.singular], members)]
        ours, least = ((abs(m).max(1) + 0.01 * np.linalg.norm(m, axis=1)).min() for m in moves)
        assert ours <= least + 1e-6


@pytest.mark.parametrize(("elbow", "wrist", "count"), [(1.5, 0.3, 2), (0.2, 0.3, 1), (0, 0, 1)])
def test_the_elbows_of_a_straight_wrist_are_one_continuum_if_the_arm_can_stretch(
    elbow, wrist, count
):
    solver = solver_for("ur5")
    found = assert_whole_set(solver, solver.arm.fk([0.4, -0.7, elbow, wrist, 0, 1.0]))
    assert (np.abs(found.q[:, 4]) < 1e-6).sum() == count


@pytest.mark.parametrize("bend", [1e-11, 3e-9, 1e-7, 3e-5, 5e-4])
@pytest.mark.parametrize("name", ["ur5", "kr16"])
def test_a_nearly_straight_wrist_keeps_its_own_posture(name, bend):
    solver = solver_for(name)
    for q in straight_wrist(postures(20, seed=2)) + np.eye(6)[4] * bend:
        found = solver.solve(solver.arm.fk(q), q, limits=False)
        assert gap(found.q, q).min() < 1e-6
        assert_reaches(solver.arm, found.q, solver.arm.fk(q))


def test_continua_on_which_a_quartic_vanishes_are_all_found():
    solver, q = Solver(arms.square_arm(195)), np.radians([0, 180, 90, 180, -90, 90])
    assert gap(solver.solve(solver.arm.fk(q), q + 0.01).q, q).min() < 0.03
    assert audit(solver, grid(90, 200)).passed


def test_a_wrist_whose_bend_is_lost_in_rounding_is_found_with_the_elbow_straight():
    q = np.radians([[0, 90, 0, 180, 180, 90], [180, -90, 0, 0, 0, 90], [-90, -90, 0, 180, 0, 180]])
    q = np.repeat(q, 100, axis=0) + 2e-8 * np.random.default_rng(0).normal(size=(300, 6))
    result = audit(solver_for("ur5"), q)
    assert result.passed, result


def test_a_pose_with_five_parallel_axes_is_answered():
    assert audit(Solver(arms.square_arm(55)), np.radians([[90, 90, 0, -90, 0, 0]])).passed


def test_the_nearest_member_may_be_on_the_branch_where_a_kite_folds():
    solver = Solver(arms.square_arm(120))
    for q in np.radians([[0, 90, 0, 30, 180, 60], [90, 90, 0, 45, 0, -45], [0, 90, 0, 90, 40, 0]]):
        found = solver.solve(solver.arm.fk(q), q + 0.01, limits=False)
        assert gap(found.q, q).min() < 0.03
