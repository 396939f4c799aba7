"""Poses at which roots coincide: tool down, slightly tilted, axis-aligned and singular."""

import numpy as np
import pytest
from oracle import assert_contains, assert_whole_set, solver_for

from jaeri_ik import Solver, Status
from jaeri_ik.solver import targets
from jaeri_ik.solver.audit import audit, near_grid
from jaeri_ik.solver.exact.entries import DEFERRED, solve_poses
from jaeri_ik.solver.ranking import IGNORE
from jaeri_ik.solver.turns import gap
from jaeri_ik.testing import arms

KINDS = [targets.tool_down, targets.tilted, targets.axis_aligned]


def deferred(solver, poses):
    rows, outcomes = np.empty((32 * len(poses), 8)), np.empty(len(poses), np.int64)
    solve_poses()(solver.chains, poses, np.zeros(6), IGNORE, False, rows, outcomes)
    return outcomes == DEFERRED


@pytest.mark.parametrize("tilt", [0.0, 1e-9, 1e-3])
def test_axis_6_leans_by_the_tilt_asked_for(tilt):
    arm = arms.named("gofa")
    directions = arm.axes(targets.postures_at(arm, targets.tool_down(arm, 20, tilt)))[0]
    assert len(directions) > 10
    sines = np.linalg.norm(np.cross(directions[:, 0], directions[:, 5]), axis=1)
    assert sines == pytest.approx(np.sin(tilt), abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", arms.NAMES)
def test_whole_sets_match_an_independent_solver(name, kind):
    solver = solver_for(name)
    assert sum(len(assert_whole_set(solver, pose)) for pose in kind(solver.arm, 48)[::11])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", arms.NAMES)
def test_nothing_is_missed_and_the_careful_route_is_rare(name, kind):
    solver = solver_for(name)
    q = targets.postures_at(solver.arm, kind(solver.arm, 400))
    result = audit(solver, q)
    assert result.passed, result
    assert result.regular > 100
    poses = solver.arm.fk(q)
    regular = [not solver.solve(pose, limits=False).singular.any() for pose in poses]
    assert deferred(solver, poses[regular]).mean() < 0.1


@pytest.mark.parametrize("name", ["jaeri", "crx", "gofa", "xarm6"])
def test_tool_down_on_both_sides_of_a_fold(name):
    solver = solver_for(name)
    poses = targets.tool_down(solver.arm, 40)
    counts = solver.solve_many(poses, limits=False).counts
    inside = poses[counts.argmax()]
    outside = inside.copy()
    outside[0, 3] += 3.0
    for _ in range(30):
        middle = (inside + outside) / 2
        same = len(solver.solve(middle, limits=False)) == counts.max()
        inside, outside = (middle, outside) if same else (inside, middle)
    for shift in (-1e-3, -1e-4, -1e-5, 1e-5, 1e-3):
        pose = inside.copy()
        pose[0, 3] += shift
        assert_whole_set(solver, pose)


@pytest.mark.parametrize(
    ("name", "degrees"), [("gofa", (0, 0, 90, -90, 0, 0)), ("jaeri", (0, 0, 180, 0, 0, 90))]
)
def test_a_singular_pose_is_solved_alike_alone_and_in_a_batch(name, degrees):
    solver = solver_for(name)
    pose = solver.arm.fk(np.radians(degrees))
    found = assert_whole_set(solver, pose)
    assert found.singular.any()
    assert_contains(solver.solve_many([pose], limits=False).q, found.q)


def test_isolated_singular_postures_are_all_found():
    solver = solver_for("gofa")
    for first in (0, 90, 180):
        for second in (0, 180):
            for last in (0, 90, 180):
                q = np.radians([first, second, 90, -90, 0, last])
                assert gap(solver.solve(solver.arm.fk(q), limits=False).q, q).min() < 1e-3


def test_solutions_that_cluster_around_a_singular_one_are_found():
    solver = solver_for("m1013")
    found = solver.solve(solver.arm.fk(np.radians([180, 90, 180, 180, 180, 90])), limits=False)
    assert_contains(found.q, [3.1416, 1.5671, 3.1412, 3.1416, 3.1375, 1.5708], 1e-4)


@pytest.mark.parametrize("seed", [7, 10, 11, 21, 28, 217])
def test_arms_whose_solutions_vanish_under_a_nudge_lose_none(seed):
    result = audit(Solver(arms.square_arm(seed)), near_grid(700))
    assert result.passed, result


@pytest.mark.parametrize("name", ["jaeri", "gofa"])
def test_a_tool_down_circle_is_followed(name):
    solver = solver_for(name)
    circles = (targets.level_circle(solver.arm, c, 200) for c in targets.tool_down(solver.arm, 8))
    assert any(solver.solve_path(poses).status == Status.OK for poses in circles)
