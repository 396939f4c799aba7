import numpy as np
import pytest
from controller import assert_safe, distance_from_path, follow
from oracle import solver_for

from jaeri_ik import InputError, Status, Timing, TrajectoryError
from jaeri_ik.poses import from_rpy, line
from jaeri_ik.samples import SAMPLES
from jaeri_ik.testing import arms

Q = np.array([0.3, -1.0, 1.2, -0.7, 1.1, 0.4])


def down(*points):
    return np.array([from_rpy(point, (np.pi, 0, 0)) for point in points])


def circle(count):
    return down(
        *((0.45 + 0.1 * np.cos(a), 0.1 * np.sin(a), 0.3) for a in np.linspace(0, 6.28, count))
    )


SQUARE = down((0.4, -0.2, 0.3), (0.4, 0.2, 0.3), (0.6, 0.2, 0.3), (0.6, 0.2, 0.3), (0.4, 0.2, 0.3))
LINE = line(*SQUARE[:2], 200)


def checked(name, poses, stamps=None, timing=None, tolerance=5e-4):
    solver, timing = solver_for(name), timing or Timing()
    path = solver.solve_path(poses, tolerance=tolerance)
    start = np.clip(path.q[0] + 0.2, *solver.arm.limits.T)
    trajectory = path.trajectory(start, stamps, timing)
    points = trajectory.times, trajectory.q, trajectory.velocities
    assert_safe(*points, timing.limits(solver.arm), start)
    assert trajectory.q[[0, -1]] == pytest.approx(path.q[[0, -1]], abs=1e-6)
    reached = solver.arm.fk(follow(*points, samples=20)[1])
    assert distance_from_path(reached, poses[:: 1 + len(poses) // 1000]).max() <= tolerance
    if np.ptp(poses[:, :3, :3], axis=0).max() < 1e-9:
        assert np.abs(reached - poses[0])[:, :3, :3].max() <= tolerance
    return trajectory, assert_safe(*points, timing.limits(solver.arm))


@pytest.mark.parametrize("tolerance", [1e-5, 5e-4, 5e-3])
@pytest.mark.parametrize("name", ["ur5", "gofa", "crx"])
def test_sparse_corners_are_filled_in_and_kept_within_the_tolerance(name, tolerance):
    trajectory, _ = checked(name, SQUARE, tolerance=tolerance)
    way = follow(trajectory.times, trajectory.q, trajectory.velocities, samples=400)[1]
    reached = solver_for(name).arm.fk(way)
    assert distance_from_path(SQUARE, reached).max() <= tolerance


@pytest.mark.parametrize("number", SAMPLES)
def test_the_samples_run_within_limits_even_along_them(number):
    checked("jaeri", SAMPLES[number].poses)


@pytest.mark.parametrize("name", arms.NAMES)
def test_random_lines_run_within_limits(name):
    solver, rng, runs = solver_for(name), np.random.default_rng(5), 0
    for _ in range(12):
        start = rng.uniform(*solver.arm.limits.T)
        poses = solver.arm.fk(start + rng.uniform(-0.4, 0.4, (3, 6)))
        if solver.solve_path(poses).status == Status.OK:
            runs += len(checked(name, poses))
    assert runs


@pytest.mark.parametrize("poses", [circle(100), circle(200), circle(4996), LINE, LINE.round(5)])
def test_some_joint_is_near_a_limit_most_of_the_time(poses):
    trajectory, shares = checked("ur5", poses)
    weights = np.repeat(np.diff(trajectory.times), len(shares) // (len(trajectory.times) - 1))
    assert np.average(shares, weights=weights) > 0.75


def test_gentle_corners_are_taken_without_stopping():
    solver, poses = solver_for("ur5"), circle(30)
    q = solver.solve_path(poses).q
    sides = [solver.solve_path(poses[k : k + 2], q[k]).trajectory().times for k in range(29)]
    assert np.ptp(checked("ur5", poses)[0].times) < 0.6 * sum(map(np.ptp, sides))


def test_poses_rounded_to_a_tenth_of_a_millimetre_do_not_slow_the_arm():
    exact, rounded = (checked("ur5", poses)[0] for poses in (circle(500), circle(500).round(4)))
    assert np.ptp(rounded.times) < 1.3 * np.ptp(exact.times)


@pytest.mark.parametrize("angle", [0.01, 0.3, 3.0])
def test_a_single_joint_takes_the_time_of_a_trapezoid(angle):
    solver, timing = solver_for("ur5"), Timing(0.5, 0.25)
    path = solver.solve_path(solver.arm.fk([Q, Q + np.array([0, 0, 0, 0, 0, angle])]), seed=Q)
    speed, acceleration = 0.5 * timing.default_velocity, 0.25 * timing.default_acceleration
    peak = min(speed, np.sqrt(angle * acceleration))
    duration = np.ptp(path.trajectory(Q, timing=timing).times)
    assert 1 <= duration / (angle / peak + peak / acceleration) < 1.03


@pytest.mark.parametrize(
    ("poses", "stamps"),
    [
        (SQUARE, [100, 104, 107, 109, 113]),  # with a pause on the repeated pose
        (SQUARE[:2], [0, 3.0]),
        (LINE[::20], np.arange(11.0)),
        (circle(60), np.arange(60) * 0.5),
    ],
)
def test_feasible_stamps_are_honoured(poses, stamps):
    trajectory, _ = checked("ur5", poses, stamps)
    assert (trajectory.pace, trajectory.note) == ("stamps", "")
    assert np.ptp(trajectory.times) == pytest.approx(np.ptp(stamps), abs=1e-8)
    when, way, _, _ = follow(trajectory.times, trajectory.q, trajectory.velocities, samples=2000)
    q = [np.interp(np.subtract(stamps, stamps[0]), when - when[0], column) for column in way.T]
    assert np.abs(solver_for("ur5").arm.fk(np.transpose(q)) - poses).max() < 5e-4


def test_steady_stamps_that_lack_only_ramps_keep_their_pace():
    trajectory, _ = checked("ur5", LINE, np.linspace(0, 4, 201))
    assert trajectory.pace == "stamps, with ramps"
    assert 4 <= np.ptp(trajectory.times) < 4.3


@pytest.mark.parametrize("stamps", [np.arange(5) * 1e-6, [0] * 5, [5, 4, 3, 2, 1]])
def test_stamps_that_set_no_speed_give_the_fastest_motion(stamps):
    trajectory, _ = checked("ur5", SQUARE, stamps)
    assert trajectory.pace == "fastest"
    assert np.ptp(trajectory.times) == pytest.approx(np.ptp(checked("ur5", SQUARE)[0].times), 0.01)


def test_a_distant_start_is_refused_and_an_unknown_one_gets_time_from_anywhere():
    solver = solver_for("jaeri")
    path = solver.solve_path(SAMPLES[2].poses)
    with pytest.raises(TrajectoryError, match=r"joint3 is; max_approach is 1"):
        path.trajectory(np.zeros(6))
    assert path.trajectory(np.zeros(6), timing=Timing(max_approach=2.0)).times[0] > 1
    blind = path.trajectory()
    for start in solver.arm.limits.T:
        assert_safe(blind.times, blind.q, blind.velocities, Timing().limits(solver.arm), start)


@pytest.mark.parametrize("count", [1, 3])
def test_a_path_that_stays_put_is_one_point_and_no_step(count):
    solver = solver_for("ur5")
    trajectory = solver.solve_path([solver.arm.fk(Q)] * count, seed=Q).trajectory(Q)
    assert trajectory.times.tolist() == [0.1]
    assert trajectory.q[0] == pytest.approx(Q)


def test_a_partial_motion_and_bad_options_give_no_trajectory():
    solver = solver_for("ur5")
    with pytest.raises(TrajectoryError, match="before pose 1"):
        solver.solve_path(down((0.4, 0, 0.3), (4, 0, 0))).trajectory()
    with pytest.raises(InputError, match="5 finite numbers"):
        solver.solve_path(SQUARE).trajectory(stamps=[0, 1])
    for options in ({"velocity_scaling": 1.5}, {"lead_in": -1}, {"default_velocity": np.nan}):
        with pytest.raises(InputError, match=next(iter(options))):
            Timing(**options)
