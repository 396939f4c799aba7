"""Solutions, branches and trajectories in a scene, against dense sampling."""

import numpy as np
import pytest
from controller import follow
from shapes import at, dressed

from jaeri_ik import Arm, CollisionError, Ending, Scene, Solver, Status, TrajectoryError
from jaeri_ik.poses import line

ARM = dressed("ur5")
EMPTY, SOLVER = Scene(ARM), Solver(ARM)
DOWN = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])


@pytest.mark.plain
def test_exactly_the_free_solutions_remain_in_their_order():
    scene = EMPTY.with_floor(0.0).with_box("post", (0.2, 0.2, 2), (0.5, 0.3, 0))
    solver, poses = (
        SOLVER.with_scene(scene),
        ARM.fk(np.random.default_rng(0).uniform(-3, 3, (12, 6))),
    )
    batch, seen = solver.solve_many(poses, seed=DOWN), set()
    for k, pose in enumerate(poses):
        every = SOLVER.solve(pose, DOWN).q
        collides = scene.collides(every)
        for found in (solver.solve(pose, DOWN), batch[k]):
            assert found.q == pytest.approx(every[~collides])
            assert found.rejected == pytest.approx(every[collides])
            assert found.status == batch.status[k] == (12 if collides.all() else Status.OK)
            assert (
                not collides.all()
                or "'{}' touches '{}'".format(*scene.contact(every[0])) in found.message
            )
        seen.add(found.status)
    assert seen == {Status.OK, Status.IN_COLLISION}


@pytest.mark.parametrize("option", [{"all_turns": True}, {"tolerance": 1e-3}, {"limits": False}])
def test_no_option_lets_a_collision_through(option):
    scene = EMPTY.with_floor(0.0)
    found = SOLVER.with_scene(scene).solve(ARM.fk(DOWN), **option)
    assert 0 < len(found) < len(SOLVER.solve(ARM.fk(DOWN), **option))
    assert not scene.collides(found.q).any()


def test_a_continuum_offers_a_free_member():
    q = np.array([0.2, -1.2, 1.5, -0.6, 0.0, 0.4])  # joints 2, 3, 4 and 6 are parallel
    pose, frames = ARM.fk(q), ARM.joint_frames(q)
    scene = EMPTY.with_sphere("ball", 0.01, frames[3] @ at(*ARM.joints[4].origin[:3, 3] / 2))
    assert scene.collides(q)
    solver = SOLVER.with_scene(scene)
    for found in (solver.solve(pose, q), solver.solve_many([ARM.fk(DOWN), pose], seed=q)[1]):
        assert (found.singular[0], scene.collides(found.q).any()) == (True, False)
        assert np.abs(found.q[0] - q).max() < 1.2
        assert np.abs(ARM.fk(found.q) - pose).max() < 1e-9


def test_a_sheet_between_two_poses_is_not_stepped_over():
    start = ARM.fk(DOWN)
    scene = EMPTY.with_sphere("pen", 1e-3, (0, 0, 0.3), held=True)
    sheet = scene.with_box(
        "sheet", (0.1, 1e-3, 0.01), (at(0, 0.1037, 0) @ start @ at(0, 0, 0.3))[:3, 3]
    )
    poses = line(start, at(0, 0.2, 0) @ start, 4)
    assert SOLVER.with_scene(scene).solve_path(poses, DOWN).status == Status.OK
    solved = SOLVER.with_scene(sheet).solve_path(poses, DOWN)
    assert (solved.status, solved.failed_at) == (Status.IN_COLLISION, 3)
    assert "'pen' touches 'sheet'" in solved.message
    early = [branch for branch in solved.branches if branch.first == 0]
    assert {(b.last, b.ending, b.reason) for b in early} == {
        (2, Ending.COLLISION, "a collision: 'pen' touches 'sheet'")
    }


def test_the_chosen_motion_is_one_that_stays_free():
    start = ARM.fk(DOWN)
    poses = line(start, at(0, 0.3, 0) @ start, 10)
    usual = SOLVER.solve_path(poses, DOWN)
    scene = EMPTY.with_sphere("ball", 0.02, ARM.joint_frames(usual.q[-1])[2])
    solved = SOLVER.with_scene(scene).solve_path(poses, DOWN)
    assert (solved.status, scene.collides(solved.waypoints).any()) == (Status.OK, False)
    assert "own branch ends" in solved.message
    assert "a collision" in solved.message


def test_the_approach_is_checked():
    start, current = ARM.fk(DOWN), DOWN + np.array([0.8, 0, 0, 0, 0, 0])
    halfway = ARM.joint_frames((DOWN + current) / 2)[2] @ at(*ARM.joints[3].origin[:3, 3] / 2)
    solver = SOLVER.with_scene(EMPTY.with_sphere("ball", 0.005, halfway))
    solved = solver.solve_path(line(start, at(0.05, 0, 0) @ start, 3), DOWN)
    assert len(solved.trajectory(DOWN).times)
    with pytest.raises(CollisionError, match="'ball' on the way to the start"):
        solved.trajectory(current)


@pytest.mark.parametrize("arm", [ARM, Arm.jaeri()], ids=["ur5", "jaeri"])
def test_a_trajectory_is_refused_or_free_all_along(arm):
    rng, solver, outcomes = np.random.default_rng(3), Solver(arm), []
    for _ in range(25):
        q, scene = (
            rng.uniform(*np.clip(arm.limits, -2, 2).T),
            Scene(arm, margin=rng.choice([0, 0.01])),
        )
        start = arm.fk(q)
        for k in range(3):
            place = start[:3, 3] + rng.uniform(-0.3, 0.3, 3)
            scene = scene.with_box(f"sheet {k}", rng.permutation([1e-3, 0.2, 0.2]), place)
        poses = line(start, at(*rng.uniform(-0.15, 0.15, 3)) @ start, int(rng.choice([1, 20])))
        solved = solver.with_scene(scene).solve_path(poses.round(rng.choice([4, 15])), q)
        assert not scene.collides(solved.waypoints).any()
        try:
            timed = solved.trajectory(current := q + rng.uniform(-0.2, 0.2, 6))
        except TrajectoryError as error:
            outcomes.append("touches" in str(error) or "comes within" in str(error))
            continue
        assert not scene.collides(
            follow(timed.times, timed.q, timed.velocities, current, 300)[1]
        ).any()
        outcomes.append(None)
    assert outcomes.count(True) >= 3 <= outcomes.count(None)
