"""Paths within a slack, judged on the cubics that a controller runs."""

import re

import numpy as np
import pytest
from bounds import SO101, cup_beside_a_cube, excess, on_cubics, reversals, used
from oracle import solver_for, with_limits
from shapes import at, dressed

from jaeri_ik import Scene, Slack, Solver, Status, Timing
from jaeri_ik.poses import from_rpy, line, offsets
from jaeri_ik.testing import arms

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])


def tool_down(x, y, z, steps):
    return line(*(from_rpy((x, side * y, z), (np.pi, 0, 0)) for side in (-1, 1)), steps)


def run(solver, poses, seed, slack, timing=None):
    """The path and its trajectory, once they are seen to keep the bounds around a straight line."""
    path = solver.solve_path(poses, seed, slack=slack)
    assert path.status == Status.OK, path.message
    assert excess(solver.arm.fk(path.q), poses, slack, path.tolerance).max() <= 0
    trajectory = path.trajectory(path.q[0], timing=timing)
    q, reached = on_cubics(solver.arm, trajectory)
    side = (poses[-1] - poses[0])[:3, 3]
    shares = np.clip((reached - poses[0])[:, :3, 3] @ side / (side @ side), 0, 1)
    wanted = path._path.at(shares * (len(poses) - 1))
    assert excess(reached, wanted, slack, path.tolerance).max() <= 0
    assert not (solver.scene and solver.scene.collides(q).any())
    return path, trajectory


def seconds(trajectory):
    return np.ptp(trajectory.times)


@pytest.mark.parametrize("steps", [1, 40, 400])
def test_a_tool_tilts_past_an_obstacle_and_is_upright_elsewhere(steps):
    solver, poses, times = cup_beside_a_cube(), tool_down(0.45, 0.2, 0.1, steps), []
    for slack in (Slack(tilt=np.radians(4)), Slack(tilt=0.3), Slack(0.01, 0.6, 0.5)):
        path, trajectory = run(solver, poses, D, slack)
        reached = solver.arm.fk(path.waypoints)
        shift, tilt, _ = used(reached, poses[0], slack)
        assert tilt.max() < np.radians(5)
        assert tilt[np.abs(reached[:, 1, 3]) > 0.15].max() < 1e-6
        assert np.abs(shift[:, [0, 2]]).max() < 1e-6
        times.append(seconds(trajectory))
    assert (np.diff(times) < 0.1 * np.array(times[:-1])).all()


def test_too_little_tilt_for_an_obstacle_is_said_to_be_short():
    path = cup_beside_a_cube().solve_path(tool_down(0.45, 0.2, 0.1, 40), D, slack="tilt=1deg")
    said = re.search(r"'cup' touches 'cube'.*tilt is (\S+) rad short", path.message)
    assert (path.status, float(said[1])) == (Status.IN_COLLISION, pytest.approx(0.03, abs=0.01))


@pytest.mark.parametrize("steps", [1, 60, 999])
def test_a_tool_turns_only_as_far_as_a_limit_needs(steps):
    solver = Solver(with_limits(arms.named("ur5"), joint6=(-2.0, -1.6)))
    poses, slack = tool_down(0.45, 0.3, 0.3, steps), Slack(turn=np.radians(30))
    assert solver.solve_path(poses, D).status == Status.OUTSIDE_LIMITS
    path, _ = run(solver, poses, D, slack)
    shift, tilt, turn = used(solver.arm.fk(path.q), poses, slack)
    assert max(np.abs(shift).max(), tilt.max()) < 1e-9
    assert np.degrees(np.abs(turn).max()) < 24
    short = solver.solve_path(poses, D, slack=Slack(turn=0.3)).message
    said = float(re.findall(r"turn is (\S+) rad short", short)[-1])
    assert said == pytest.approx(np.abs(turn).max() - 0.3, abs=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_noise_within_the_slack_costs_no_time_and_noise_without_it_is_named(seed):
    solver, timing = solver_for("ur5"), Timing(tool_speed=0.02)
    clean = tool_down(0.45, 0.1, 0.1, 200)
    noise = np.random.default_rng(seed).normal(0, 0.002, (201, 3))
    poses = clean @ [from_rpy(rpy=rpy) for rpy in noise]
    path, smooth = run(solver, poses, D, Slack(tilt=0.01, turn=0.01), timing)
    assert offsets(solver.arm.fk(path.q), poses)[:, 0].max() < 1e-9
    assert (seconds(smooth) < 10.3, reversals(smooth) < 20, smooth.note) == (True, True, "")
    rough = solver.solve_path(poses, D).trajectory(timing=timing)
    assert seconds(rough) > 13
    advised = re.search(r"orientations scatter .* the slack '(.*)'", rough.note)[1]
    assert seconds(solver.solve_path(poses, D, slack=advised).trajectory(timing=timing)) < 10.3


def test_a_free_turn_does_not_spoil_the_motion_of_five_joints():
    q = np.linspace((0.6, 1.4, -0.5, 0.5, -1.5), (1.5, 1.6, -1.2, 0, -2.2), 50)
    plain, free = (
        Solver(SO101).solve_path(SO101.fk(q), q[0], free=free).trajectory(q[0])
        for free in (None, "z")
    )
    assert (seconds(free) < 1.1 * seconds(plain), reversals(free)) == (True, 0)


@pytest.mark.parametrize("options", [{"tolerance": 0.1}, {"slack": Slack(tilt=0.1, turn=0.1)}])
def test_five_joints_keep_the_position_along_a_line(options):
    home = SO101.fk(seed := np.zeros(5))
    poses = line(home, at(0, 0.03, 0) @ home, 30)
    path = Solver(SO101).solve_path(poses, seed, **options)
    misses = offsets(SO101.fk(path.q), poses)
    least = [Solver(SO101).solve(pose, seed, tolerance=0.1).error[0] for pose in poses]
    assert misses[:, 0].max() < 1e-9
    assert misses[:, 1] == pytest.approx(least, abs=1e-3)


def test_a_tolerance_that_is_a_little_short_in_angle_takes_little_from_the_position():
    home = SO101.fk(seed := np.zeros(5))
    poses = line(home, at(0, 0.033, 0) @ home, 30)
    misses = offsets(SO101.fk(Solver(SO101).solve_path(poses, seed, tolerance=0.1).q), poses)
    assert misses[:, 0].max() < 0.003


def test_five_joints_take_a_short_line_or_say_by_how_much_they_miss_it():
    q = np.array([(-1.12, 1.64, -0.45, 0.23, 0.45), (-1.144, 1.6434, -0.3952, 0.241, 0.4034)])
    path = Solver(SO101).solve_path(SO101.fk(q), q[0])
    assert path.trajectory(q[0]).q[-1] == pytest.approx(q[1], abs=1e-6)
    message = Solver(SO101).solve_path(SO101.fk(q), q[0], tolerance=1e-4).message
    said = re.search(r"5 joints miss the line to it by (\S+) m or rad", message)
    assert float(said[1]) == pytest.approx(3.6e-4, rel=0.05)
    assert "change of posture" not in message


def test_a_pose_that_collides_ends_the_search_at_once(monkeypatch):
    from jaeri_ik.paths.fronts import Stepper

    arm, steps, advance = dressed("panda"), [], Stepper.step
    monkeypatch.setattr(Stepper, "step", lambda *a: steps.append(a[4]) or advance(*a))
    scene = Scene(arm).with_box("part", (0.04, 0.04, 0.04), (0, 0, 0.05), held=True)
    scene = scene.with_cylinder("post", 0.03, 0.4, (0.5, 0, 0.2))
    home = (0, -0.785, 0, -2.356, 0, 1.571, 0.785)
    path = Solver(arm, scene=scene).solve_path(tool_down(0.5, 0.3, 0.2, 2), home)
    assert (path.status, path.failed_at) == (Status.IN_COLLISION, 1)
    assert (len(steps) < 60, any(steps)) == (True, False)  # none of them explores


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ([1.87, 1.6, -0.26, 1.33, -1.91, -1.77], [2.13, 1.7, -0.95, 0.41, -2.41, -1.4]),
        ([0.23, -1.79, 1.66, -0.59, -0.87, -0.2], [-0.08, -1.72, 2.98, -0.18, -0.37, -0.08]),
    ],
)
def test_a_free_turn_costs_no_time_though_the_axis_takes_another_way(start, end):
    solver = solver_for("ur5")
    poses = line(solver.arm.fk(start), solver.arm.fk(end), 20)
    plain, free = (solver.solve_path(poses, start, free=free) for free in (None, "z"))
    assert excess(solver.arm.fk(free.q), poses, free.slack, free.tolerance).max() <= 0
    assert seconds(free.trajectory()) <= 1.1 * seconds(plain.trajectory())


def test_a_free_turn_costs_no_time_on_noisy_poses():
    solver = solver_for("ur5")
    q = np.linspace(
        (-1.34, -1.06, 0.07, -0.46, 0.72, 0.01), (-1.59, -1.04, 0.14, -0.09, 1.09, 0.18), 60
    )
    poses = solver.arm.fk(q)
    poses[1:] = poses[1:] @ [
        from_rpy(rpy=e) for e in np.random.default_rng(9).normal(0, 0.002, (59, 3))
    ]
    plain, free = (solver.solve_path(poses, q[0], free=free).trajectory() for free in (None, "z"))
    assert seconds(free) <= 1.1 * seconds(plain)


@pytest.mark.parametrize("slack", [None, "z", "tilt=0.1"])
@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_a_path_stops_before_a_pose_that_is_absurdly_far(name, slack):
    solver = solver_for(name)
    start = solver.arm.random_postures(1)[0] * (np.arange(len(solver.arm.joints)) != 4)
    poses = solver.arm.fk(np.linspace(start, 0.99 * start, 14))
    poses[5, 0, 3] = 1e308
    path = solver.solve_path(poses, start, slack=slack)
    assert (path.status, path.failed_at) == (Status.UNREACHABLE, 5)


def test_a_tilt_spares_the_swing_of_a_wrist():
    solver, q = solver_for("kr16"), np.array([0, -1, 1.2, 0, 0.3, 0])
    poses = line(*solver.arm.fk([q, q * (1, 1, 1, 1, -1, 1)]), 60) @ from_rpy(rpy=(0.01, 0, 0))
    start = solver.solve(poses[0], q).q[0]
    assert np.ptp(solver.solve_path(poses, start).waypoints[:, 3]) > 2
    path = solver.solve_path(poses, start, slack=Slack(tilt=0.03, turn=0.03))
    assert (path.status, np.ptp(path.waypoints[:, 3]) < 0.3) == (Status.OK, True)


LADDERS = [
    [Slack(), Slack(turn=0.3), Slack(tilt=0.1, turn=0.6), Slack(0.01, 0.3, 1.0)],
    [Slack(), Slack(turn=np.inf), Slack(tilt=0.1, turn=np.inf), Slack(0, np.inf, np.inf)],
    [Slack(), Slack(tilt=0.05, frame="base"), Slack(tilt=0.05, turn=np.inf, frame="base")],
]


def random_path(arm, rng):
    """A start, and the poses of a joint move or of a straight line from it."""
    start, end = arm.random_postures(2, int(rng.integers(1e9)))
    end = start + np.clip(end - start, -0.7, 0.7) * rng.random(len(start))
    if len(start) >= 6 and rng.random() < 0.5:
        return start, line(arm.fk(start), arm.fk(end), int(rng.choice([1, 30])))
    return start, arm.fk(np.linspace(start, end, 60))


@pytest.mark.parametrize(
    ("name", "seed", "slack"),
    [
        ("four_joints", 0, Slack(tilt=0.05, turn=0.05, axis="y")),
        ("so101", 1, Slack((0.02, 0.02, np.inf), axis="x")),
        ("so101", 2, Slack((0.02, 0.02, np.inf), 0.2, frame="base")),
        ("panda", 3, Slack(turn=0.3, axis="y")),
        ("piper", 4, Slack(0.01, 0.3, np.inf, frame="base")),
    ],
)
def test_a_slack_never_slows_a_joint_move_that_needs_none(name, seed, slack):
    solver = Solver(SO101) if name == "so101" else solver_for(name)
    rng = np.random.default_rng(seed)
    for start in solver.arm.random_postures(6, seed):
        end = np.clip(start + rng.normal(0, 0.5, len(start)), *solver.arm.limits.T)
        poses = solver.arm.fk(np.linspace(start, end, 41))
        plain, wide = (solver.solve_path(poses, start, slack=s) for s in (None, slack))
        assert seconds(wide.trajectory()) <= 1.1 * seconds(plain.trajectory())


@pytest.mark.parametrize("name", ["ur5", "kr16", "gofa", "panda", "widowx"])
def test_widening_never_loses_a_path_nor_slows_it_by_a_tenth(name):
    solver, rng, compared = solver_for(name), np.random.default_rng(4), 0
    for ladder in LADDERS * 2:
        start, poses = random_path(solver.arm, rng)
        fastest = np.inf
        for slack in ladder:
            path = solver.solve_path(poses, start, slack=slack)
            assert path.status == Status.OK or fastest == np.inf, path.message
            if path.status == Status.OK:
                assert excess(solver.arm.fk(path.q), poses, slack, path.tolerance).max() <= 0
                taken = seconds(path.trajectory())
                assert taken <= 1.1 * fastest
                fastest, compared = min(fastest, taken), compared + 1
    assert compared > 15
