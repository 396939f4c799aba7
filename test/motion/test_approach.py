import numpy as np
import pytest
from controller import assert_keeps_promises, assert_safe
from oracle import solver_for, with_limits

from jaeri_ik import InputError, Solver, Status, Timing, TrajectoryError
from jaeri_ik.poses import from_rpy, line
from jaeri_ik.testing import arms

Q = np.array([0.3, -1.0, 1.2, -0.7, 1.1, 0.4])
UR5 = arms.named("ur5")
ANYWHERE = {"max_approach": 3.0, "allow_posture_change": True}
D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
POSES = UR5.fk([Q, Q + 0.1])


def test_the_approach_of_a_moving_arm_keeps_the_limits_also_when_it_comes_late():
    rng, path = np.random.default_rng(0), solver_for("ur5").solve_path(POSES, Q)
    for _ in range(60):
        timing = Timing(default_acceleration=rng.choice([2, 50]).item(), **ANYWHERE)
        current = Q + rng.uniform(-1, 1, 6) * rng.choice([0, 0.01, 0.9])
        speeds = rng.uniform(-1, 1, 6) * rng.choice([0.01, 1])
        made = path.trajectory(current, timing=timing, velocities=speeds)
        for delay in (0, 0.2):
            start = current + delay * speeds
            assert_safe(made.times, made.q, made.velocities, timing.limits(UR5), start, speeds)


def test_an_arm_that_would_swing_past_a_limit_is_refused_but_not_one_at_rest_on_it():
    path = Solver(with_limits(UR5, joint1=(0.3, 1))).solve_path(POSES, Q)
    with pytest.raises(TrajectoryError, match="joint1 is moving, and would pass its limit"):
        path.trajectory(Q, velocities=[-0.5, 0, 0, 0, 0, 0])
    assert path.trajectory(Q, velocities=[-0.002, 0, 0, 0, 0, 0]).times[0] < 0.2


@pytest.mark.parametrize("options", [{"timing": {}}, {"velocities": [1e300] * 6}])
def test_a_wrong_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        solver_for("ur5").solve_path(POSES, Q).trajectory(Q, **options)


@pytest.mark.parametrize(
    ("limits", "why"),
    [
        ({"joint3": (-3, 1.25)}, "own branch ends after pose 0, at the limit of joint3"),
        ({"joint6": (-7, 0.45)}, "joint6 must be in another turn"),
    ],
)
def test_a_motion_that_does_not_start_at_the_seed_says_why(limits, why):
    narrow = {f"joint{k + 1}": (Q[k] - 0.5, Q[k] + 0.5) for k in (0, 1, 4) if "turn" in why}
    path = Solver(with_limits(UR5, **narrow | limits)).solve_path(POSES, Q)
    assert (path.status, why in path.message) == (Status.OK, True)
    with pytest.raises(TrajectoryError, match=f"max_approach.*{why}"):
        path.trajectory(Q)
    assert "seed" not in solver_for("ur5").solve_path(POSES, Q).message


def test_a_straight_wrist_that_must_turn_first_does_so_from_the_seed():
    solver = solver_for("irb2400")
    home = solver.arm.fk(np.zeros(6))
    path = solver.solve_path(line(home, from_rpy((0, 0.05, 0)) @ home, 5))
    assert path.trajectory(np.zeros(6)).q[0] == pytest.approx(np.zeros(6), abs=1e-9)


@pytest.mark.parametrize(
    ("stamps", "warning"), [([0, 1e-3], "cannot be met"), ([5, 4], "do not increase"), ([7, 7], "")]
)
def test_stamps_that_are_not_kept_get_a_warning(logged, stamps, warning):
    assert solver_for("ur5").solve_path(POSES).trajectory(stamps=stamps).pace == "fastest"
    assert warning in logged.text
    assert bool(logged.text) == bool(warning)


def downward(arm, q, start=0.0):
    return line(from_rpy((0, 0, -start)) @ arm.fk(q), from_rpy((0, 0, -0.2)) @ arm.fk(q), 20)


def test_a_moving_arm_that_would_swing_past_max_approach_is_refused():
    path = solver_for("ur5").solve_path(downward(UR5, D), D)
    timing = Timing(acceleration_scaling=0.1, allow_posture_change=True)
    with pytest.raises(TrajectoryError, match=r"joint1 is moving, and would swing 3\."):
        path.trajectory(D, timing=timing, velocities=[1, 0, 0, 0, 0, 0])
    with pytest.raises(TrajectoryError, match="is moving, and would take the tool"):
        path.trajectory(D, velocities=[0.1, 0, 0, 0, 0, 0])


@pytest.mark.parametrize("below", [0, 0.003])
def test_a_change_of_posture_must_be_asked_for(below):
    solver, q = solver_for("jaeri"), np.array([2.48, 0.39, 0.5, -0.88, 0.43, 0.97])
    path = solver.solve_path(downward(solver.arm, q, below), q)
    with pytest.raises(TrajectoryError, match="allow_posture_change"):
        path.trajectory(q, timing=Timing(max_approach=3.0))
    assert np.abs(path.trajectory(q, timing=Timing(**ANYWHERE)).q[0] - q).max() > 0.1


def test_the_measured_posture_can_be_the_first_point_and_the_approach_keeps_the_tool_speed():
    poses, timing = downward(UR5, D, 0.003), Timing(tool_speed=0.005, start_at_current=True)
    path = solver_for("ur5").solve_path(poses, D)
    made = path.trajectory(D, timing=timing)
    assert (made.times[0], made.q[0].tolist(), made.velocities[0].any()) == (0, D.tolist(), False)
    assert_keeps_promises(UR5, made, poses, 5e-4, timing, None, D)
    with pytest.raises(TrajectoryError, match="needs the arm's current posture"):
        path.trajectory(timing=timing)


@pytest.mark.parametrize("timing", [Timing(), Timing(max_approach=20, allow_posture_change=True)])
@pytest.mark.parametrize(("name", "joint"), [("gen3", 3), ("kr16", 1), ("ur5", 2)])
def test_a_joint_that_is_reported_in_another_turn_is_not_swung_round(name, joint, timing):
    solver = solver_for(name)
    q = np.full(len(solver.arm.joints), 0.4)
    q[joint] = -2.0
    reported = q + 2 * np.pi * (np.arange(len(q)) == joint)
    path = solver.solve_path(solver.arm.fk([q, q + 0.01]), reported)
    with pytest.raises(TrajectoryError, match=f"joint{joint + 1} is reported at 4.283.*-2.000"):
        path.trajectory(reported, timing=timing)
    assert path.trajectory(q, timing=timing).q[0] == pytest.approx(q)


def test_a_joint_just_past_a_limit_comes_back_but_does_not_go_round():
    solver = Solver(with_limits(UR5, joint1=(-np.pi, np.pi)))
    timing = Timing(max_approach=20, allow_posture_change=True)
    reported, back, around = (np.array([first, *Q[1:]]) for first in (3.16, 3.1, -3.1))
    path = solver.solve_path(UR5.fk([back, back - 0.01]), reported)
    assert path.trajectory(reported, timing=timing).q[0] == pytest.approx(back)
    path = solver.solve_path(UR5.fk([around, around + 0.01]), around)
    with pytest.raises(TrajectoryError, match=r"joint1 is reported at 3\.160.*half a turn"):
        path.trajectory(reported, timing=timing)
