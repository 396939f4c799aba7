"""The tool never moves faster than the stamps or tool_speed say."""

import itertools

import numpy as np
import pytest
from controller import assert_keeps_promises, follow, tool_motion
from oracle import solver_for

from jaeri_ik import InputError, Timing, TrajectoryError
from jaeri_ik.motion import legs, points
from jaeri_ik.motion.spline import Spline
from jaeri_ik.poses import from_rpy, line

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
UR5 = solver_for("ur5").arm


def rectangle(arm=UR5, q=D, step=1e-3):
    offsets = [(0, 0, 0), (0.15, 0, 0), (0.15, 0.1, 0), (0, 0.1, 0), (0, 0, 0)]
    corners = [from_rpy(offset) @ arm.fk(q) for offset in offsets]
    sides = [
        line(a, b, round(np.linalg.norm(a - b) / step))[1:] for a, b in itertools.pairwise(corners)
    ]
    return np.concatenate([corners[:1], *sides])


BEAD, AT_20_MM_A_SECOND = rectangle(), np.arange(501) * 0.05


def run(poses, stamps=None, timing=None, name="ur5", q=D, tolerance=5e-4):
    """The trajectory, once checked, and the tool's speed and turning speed at even times."""
    solver, timing = solver_for(name), timing or Timing()
    made = solver.solve_path(poses, q, tolerance=tolerance).trajectory(q, stamps, timing)
    assert_keeps_promises(solver.arm, made, poses, tolerance, timing, stamps, q)
    when, way, slopes, _ = follow(made.times, made.q, made.velocities, samples=60)
    even = np.linspace(when[0], when[-1], 1000)
    return made, *(np.interp(even, when, v) for v in tool_motion(solver.arm, way, slopes)[1:])


def test_a_glue_bead_is_slower_at_its_corners_and_says_so():
    made, speed, _ = run(BEAD, AT_20_MM_A_SECOND)
    assert 25 < np.ptp(made.times) < 25.2
    assert (speed.max() < 0.021, np.median(speed)) == (True, pytest.approx(0.02, 0.01))
    assert (made.pace, "poses 0-1, 149-150, 250-251" in made.note) == ("stamps, slowed", True)


def test_two_poses_get_ramps_and_an_even_speed_between():
    _, speed, _ = run(BEAD[[0, 150]], [0, 1.5])
    assert speed.max() < 0.12
    assert np.ptp(speed[250:750]) < 0.002


def test_stamps_that_cannot_be_met_in_one_place_are_kept_in_the_others():
    made, _, _ = run(BEAD[[0, 150, 250, 400]], [0, 10, 10.01, 20.01])
    assert (made.pace, "at poses 1-2, and" in made.note) == ("stamps, slowed", True)
    assert 20.2 < np.ptp(made.times) < 21


def test_a_repeated_stamp_does_not_let_the_arm_race():
    stamps = AT_20_MM_A_SECOND - 0.05 * (np.arange(501) >= 77)
    stamps[77] = stamps[76]
    made, speed, _ = run(BEAD, stamps)
    assert (speed.max() < 0.021, "pose 77 repeats a stamp" in made.note) == (True, True)


@pytest.mark.parametrize(
    ("stamps", "reason"),
    [
        ([0, 5e5, 1_000_001], "span more than"),
        ([0, 1.8e9, 1.8e9 + 5], "is one of them unset"),
        ([-1.7e308, 0, 1.7e308], "span more than"),
        ([0, 9, 8], "pose 2 is earlier"),
    ],
)
def test_stamps_that_cannot_be_trusted_are_refused(stamps, reason):
    with pytest.raises(TrajectoryError, match=reason):
        solver_for("ur5").solve_path(BEAD[[0, 9, 19]], D).trajectory(D, stamps)


@pytest.mark.parametrize("poses", [BEAD, BEAD.round(4), BEAD[[0, 150, 250, 400, 500]]])
@pytest.mark.parametrize("speed", [0.002, 0.05])
def test_tool_speed_is_held_evenly(poses, speed):
    made, along, _ = run(poses, timing=Timing(tool_speed=speed))
    assert made.pace == "tool speed"
    assert np.percentile(along, [15, 100]) == pytest.approx([speed, speed], rel=0.02)


@pytest.mark.parametrize(
    ("timing", "wanted"), [(Timing(tool_speed=0.01), 0.25), (Timing(tool_turn_speed=0.1), 0.1)]
)
def test_turning_the_tool_has_a_limit_too(timing, wanted):
    _, _, turning = run(np.array([BEAD[0], BEAD[0] @ from_rpy(rpy=(0.5, 0, 0.5))]), timing=timing)
    assert np.median(turning) == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, "slow"])
def test_a_tool_speed_that_is_none_is_refused(value):
    with pytest.raises(InputError, match="tool_speed"):
        Timing(tool_speed=value)


@pytest.mark.parametrize("acceleration", [300, 10_000])
def test_a_tight_tolerance_holds_at_any_acceleration(acceleration):
    q, timing = np.array([0, -1.3, 1.6, 0, 1.27, 0]), Timing(default_acceleration=acceleration)
    poses = rectangle(solver_for("kr16").arm, q)
    made, _, _ = run(poses, np.linspace(0, 2, 501), timing, "kr16", q, 2e-5)
    assert np.ptp(made.times) < 2.05


def test_many_poses_need_no_more_points_than_few():
    poses = rectangle(step=1 / 30_000)
    made = solver_for("ur5").solve_path(poses, D).trajectory(D, np.linspace(0, 25, len(poses)))
    assert (len(poses), len(made.times) < 50) == (15_001, True)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda m: Spline(m.x, m.y + 2e-3, m.slope), "leaves the path"),
        (lambda m: Spline(m.x, m.y, m.slope * np.nan), "not finite"),
    ],
)
def test_a_fault_in_making_the_points_ends_in_a_refusal(monkeypatch, fault, reason):
    fewest = points.Sampled.fewest_points
    monkeypatch.setattr(points.Sampled, "fewest_points", lambda s: (fault(fewest(s)[0]), []))
    with pytest.raises(TrajectoryError, match=reason):
        run(BEAD[[0, 150]])


@pytest.mark.parametrize(
    ("timing", "reason"), [(Timing(), "limit"), (Timing(tool_speed=0.02), "fast")]
)
def test_a_fault_in_the_speed_profile_ends_in_a_refusal(monkeypatch, timing, reason):
    clock = legs.Profile.clock

    def hasty(profile):
        right = clock(profile)
        return Spline(right.x / 1.1, right.y, right.slope * 1.1)

    monkeypatch.setattr(legs.Profile, "clock", hasty)
    monkeypatch.setattr(legs.Profile, "refine", lambda *_: None)
    with pytest.raises(TrajectoryError, match=reason):
        run(BEAD[[0, 150]], timing=timing)


def test_the_scaling_of_a_limits_file_holds_unless_another_is_set(save, logged):
    text = "default_velocity_scaling_factor: 0.1\njoint_limits: {joint1: {max_velocity: 2}}"
    arm = UR5.with_joint_limits(save(text, "joint_limits.yaml"))
    assert Timing().limits(arm).velocity[0] == pytest.approx(0.2)
    assert Timing(velocity_scaling=1.0).limits(arm).velocity[0] == 2
