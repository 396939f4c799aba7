"""`nearest` against `solve`."""

import numpy as np
import pytest
from bounds import SO101
from oracle import solver_for
from shapes import dressed
from streams import H

from jaeri_ik import InputError, Scene, Solver, Status
from jaeri_ik.poses import from_rpy, offsets, to_rpy
from jaeri_ik.testing import arms


@pytest.mark.parametrize("name", ["ur5", "gofa", *arms.OTHER_NAMES])
def test_it_solves_what_solve_does_and_is_about_as_near(name):
    solver = solver_for(name)
    arm = solver.arm
    q = np.vstack([arm.random_postures(60), arms.near_limits(arm, 60)])
    near = q + np.random.default_rng(0).uniform(-0.05, 0.05, q.shape)
    for seeds in (near, q[::-1].copy()):
        excesses = []
        for pose, seed in zip(arm.fk(q), seeds, strict=True):
            found, every = solver.nearest(pose, seed), solver.solve(pose, seed)
            assert len(found) == len(found.q) == len(found.labels) == 1
            assert offsets(arm.fk(found.q), pose[None]).max() < 1e-9
            assert (np.clip(found.q, *arm.limits.T) == found.q).all()
            excesses.append(np.abs(found.q - seed).max() - np.abs(every.q[0] - seed).max())
        assert np.median(excesses) < 1e-6
        assert max(excesses) < 0.7


@pytest.mark.plain
def test_it_says_why_there_is_none():
    found = solver_for("ur5").nearest(from_rpy((1.2, 0, 0.3)))
    assert (len(found), found.status) == (0, Status.UNREACHABLE)
    assert "too far" in found.message


def test_it_takes_a_tiny_miss_only_where_nothing_is_exact():
    solver, q = Solver(SO101), np.array([0.4, -0.3, 0.5, 0.6, 0.2])
    pose = from_rpy(SO101.fk(q)[:3, 3].round(6), to_rpy(SO101.fk(q)).round(6))
    for seed in (q, -q):
        assert not solver.solve(pose, seed)
        found = solver.nearest(pose, seed)
        assert 1e-9 < found.error[0] <= 1e-5
        assert found.error == pytest.approx(offsets(SO101.fk(found.q), pose[None]).max(), rel=1e-3)
    assert not solver.nearest(pose @ from_rpy(rpy=(1e-3, 1e-3, 0)), q)
    down = from_rpy((0.2, 0.1, 0.02), (np.pi, 0, 0))
    assert solver.nearest(down, free="z").error[0] <= 1e-5
    piper = solver_for("piper")
    home = piper.arm.fk(np.zeros(6))
    found = piper.nearest(
        from_rpy(home[:3, 3].round(6), np.radians(np.degrees(to_rpy(home)).round(3)))
    )
    assert found.error[0] <= 1e-5
    assert np.abs(found.q).max() < 0.01


def test_it_keeps_clear_and_uses_a_slack():
    arm = dressed("panda")
    scene = Scene(arm).with_sphere("ball", 0.03, arm.joint_frames(H)[3][:3, 3])
    found = Solver(arm, scene=scene).nearest(arm.fk(H), H)
    assert len(found) == 1
    assert not scene.collides(found.q).any()
    pose = SO101.fk([0.4, -0.3, 0.5, 0.6, 0.2]) @ from_rpy(rpy=(0.05, 0.05, 0))
    assert len(Solver(SO101).nearest(pose, slack="tilt=0.2 turn=0.2")) == 1


@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_bad_input_is_named(name):
    solver = solver_for(name)
    q = solver.arm.random_postures(1)[0]
    assert solver.nearest(solver.arm.fk(q).tolist(), q.tolist()).q[0] == pytest.approx(q)
    for pose, seed, cause in [
        (np.eye(3), q, "4 x 4"),
        (np.zeros((4, 4)), q, "row 0 0 0 1"),
        (np.eye(4), q[:3], "seed must be"),
        (np.eye(4), q * np.inf, "inf"),
    ]:
        with pytest.raises(InputError, match=cause):
            solver.nearest(pose, seed)
