"""Paths for arms and targets with freedom to spare, and for arms with too little."""

import numpy as np
import pytest
from controller import follow
from oracle import solver_for, with_limits
from shapes import at, dressed

from jaeri_ik import Ending, Scene, Solver, Status, Timing
from jaeri_ik.poses import from_rpy, line
from jaeri_ik.testing import arms

DOWN = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
READY = np.array([0, 0.6, 0, -1.4, 0, 1.0, 0])
COLUMNS = {None: [0, 1, 2, 3], "x": [0, 3], "z": [2, 3], "orientation": [3]}


def assert_on_path(arm, solved, poses, free=None, within=1e-9):
    assert solved.status == Status.OK, solved.message
    assert np.abs(arm.fk(solved.q) - poses)[:, :3, COLUMNS[free]].max() < within
    assert (np.clip(solved.waypoints, *arm.limits.T) == solved.waypoints).all()


@pytest.mark.parametrize(
    ("name", "free"),
    [
        *((name, None) for name in arms.OTHER_NAMES),
        ("widowx", "x"),
        ("kr16", "z"),
        ("gen3", "orientation"),
    ],
)
def test_the_poses_of_a_smooth_motion_are_followed_smoothly_from_its_start(name, free):
    arm = (solver := solver_for(name)).arm
    for seed, decimals in enumerate((15, 15, 4)):
        start, end = arm.random_postures(2, seed + 20)
        q = start + np.linspace(0, 1, 150)[:, None] * np.clip(end - start, -0.6, 0.6)
        solved = solver.solve_path(poses := arm.fk(q).round(decimals), start, free=free)
        assert_on_path(arm, solved, poses, free, 1e-9 if decimals > 4 else 5e-4)
        assert solved.q[0] == pytest.approx(start, abs=0.02)
        assert np.abs(np.diff(solved.q, 2, axis=0)).max() < 0.02
        timed = solved.trajectory(start, timing=Timing(start_at_current=True))
        tool = arm.fk(follow(timed.times, timed.q, timed.velocities, None, 10)[1])[:, None, :3, 3]
        fine = arm.fk(start + np.linspace(0, 1, 4000)[:, None] * (q[-1] - start))[:, :3, 3]
        assert np.linalg.norm(tool - fine, axis=2).min(axis=1).max() < 7e-4


def test_a_closed_path_that_joint_6_cuts_off_is_covered_once_the_tool_may_turn():
    arm = with_limits(arms.named("ur5"), joint6=(-2.5, 2.5))
    turns = [from_rpy(rpy=(0, 0, angle)) for angle in np.linspace(0, 2 * np.pi, 100)]
    poses = arm.fk(DOWN) @ at(-0.05, 0, 0) @ turns @ from_rpy((0.05, 0, 0), (0, 0.3, 0))
    solver = Solver(arm)
    assert solver.solve_path(poses, DOWN).status == Status.OUTSIDE_LIMITS
    assert_on_path(arm, solved := solver.solve_path(poses, DOWN, free="z"), poses, "z")
    assert np.ptp(solved.q[:, 5]) < 2


def test_how_the_poses_are_turned_about_a_free_axis_makes_no_difference():
    arm = (solver := solver_for("ur5")).arm
    poses = line(arm.fk(DOWN), arm.fk(DOWN + 0.4), 8)
    spun = poses @ [from_rpy(rpy=(0, 0, a)) for a in np.random.default_rng(0).uniform(-3, 3, 9)]
    plain, other = (solver.solve_path(p, DOWN, free="z") for p in (poses, spun))
    assert other.q == pytest.approx(plain.q, abs=1e-6)
    assert other.trajectory(DOWN).times[-1] == pytest.approx(plain.trajectory(DOWN).times[-1], 0.01)


def test_the_elbow_gives_way_before_it_meets_an_obstacle():
    arm = dressed("iiwa")
    poses = line(arm.fk(READY), at(0, 0.4, 0) @ arm.fk(READY), 20)
    usual = Solver(arm).solve_path(poses, READY)
    scene = Scene(arm).with_sphere("ball", 0.04, arm.joint_frames(usual.q[14])[3])
    assert_on_path(arm, solved := Solver(arm, scene=scene).solve_path(poses, READY), poses)
    timed = solved.trajectory(READY)
    assert solved.q[0].tolist() == READY.tolist()
    assert not scene.collides(follow(timed.times, timed.q, timed.velocities, READY, 100)[1]).any()
    wall = Scene(arm).with_box("wall", (2, 1e-3, 2), (1.2, 0.3, 0))
    stopped = Solver(arm, scene=wall).solve_path(poses, READY)
    assert (stopped.status, stopped.branches[0].ending) == (Status.IN_COLLISION, Ending.COLLISION)


def test_a_joint_leaves_its_limit_when_it_can():
    arm = (solver := solver_for("iiwa")).arm
    start = np.array([-0.5, 0.8, 2.95, 1.3, 0.3, 1.0, 0])
    solved = solver.solve_path(
        poses := line(arm.fk(start), at(0, 0, -0.3) @ arm.fk(start), 9), start
    )
    assert_on_path(arm, solved, poses)
    assert solved.q[-1, 2] < 2.75


@pytest.mark.plain
def test_a_path_that_five_joints_cannot_follow_is_refused():
    arm = (solver := solver_for("widowx")).arm
    start = np.array([0, 0.2, 0.1, 0.5, 0])
    solved = solver.solve_path(line(arm.fk(start), at(0, 0.1, 0) @ arm.fk(start), 2), start)
    assert (solved.status, solved.failed_at, "free=" in solved.message) == (
        Status.UNREACHABLE,
        1,
        True,
    )


def test_short_and_unreachable_paths():
    arm = (solver := solver_for("iiwa")).arm
    pose = arm.fk(READY)
    for poses in ([pose], [pose, pose]):
        assert solver.solve_path(poses, READY).trajectory(READY).q[-1].tolist() == READY.tolist()
    assert solver.solve_path([]).status == Status.INVALID_TARGET
    assert solver.solve_path([at(3, 0, 0)]).failed_at == 0
    leaving = solver.solve_path(line(pose, at(1, 0, 0) @ pose, 50), READY)
    assert (leaving.status, 0 < leaving.fraction < 0.5) == (Status.UNREACHABLE, True)


@pytest.mark.parametrize(
    ("name", "start", "elbow", "end"),
    [("four_joints", (0, 0.2, -0.6, 0.3), 2, -1.9), ("iiwa", (0, 0.5, 0, 0.6, 0, 1, 0), 3, -0.6)],
)
@pytest.mark.parametrize("count", [60, 600])
def test_an_elbow_goes_straight_through_whether_exact_or_noisy(name, start, elbow, end, count):
    arm, q = (solver := solver_for(name)).arm, np.tile(np.array(start, float), (count, 1))
    q[:, elbow] = np.linspace(start[elbow], end, count)
    noise = np.zeros((count, 4, 4))
    noise[:, :3, 3] = np.random.default_rng(0).uniform(-1e-4, 1e-4, (count, 3))
    seconds = []
    for poses in (arm.fk(q), arm.fk(q).round(4), arm.fk(q) + noise):
        solved = solver.solve_path(poses, start)
        assert solved.q == pytest.approx(q, abs=0.05)
        seconds.append(solved.trajectory(start).times[-1])
    assert max(seconds) < 1.3 * seconds[0]
