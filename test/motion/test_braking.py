import numpy as np
import pytest
from controller import assert_safe, distance_from_path, follow
from oracle import solver_for

from jaeri_ik import Timing
from jaeri_ik.motion.braking import brake_along
from jaeri_ik.motion.progress import Progress
from jaeri_ik.motion.spline import Spline
from jaeri_ik.poses import from_rpy

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
ARM = solver_for("ur5").arm
CORNERS = [(0, 0, 0), (0.15, 0, 0), (0.15, 0.1, 0), (0.15, 0.1, 0), (0.15, 0, 0), (0, 0, 0)]
POSES = np.array([from_rpy(corner) @ ARM.fk(D) for corner in CORNERS])


def motion_of(timing, stamps=None):
    made = solver_for("ur5").solve_path(POSES, D).trajectory(D, stamps, timing)
    return Spline(made.times, made.q, made.velocities)


@pytest.mark.parametrize("timing", [Timing(), Timing(tool_speed=0.02), Timing(0.5, 0.1)])
def test_braking_from_any_moment_keeps_the_limits_and_the_path(timing):
    motion, limits = motion_of(timing), timing.limits(ARM)
    for now in np.linspace(motion.x[0], motion.x[-1] - 0.05, 40):
        state, stop = motion.sample(np.array([now])), brake_along(ARM, motion, now, limits, 2.5e-4)
        points, start = (stop.x, stop.y, stop.slope), (state.y[0], 12, state.slope[0])
        assert_safe(*points, limits, state.y[0], state.slope[0])
        assert distance_from_path(ARM.fk(follow(*points, *start)[1]), POSES).max() < 7.5e-4
        assert stop.x[-1] < 0.4 + 3 * (np.abs(state.slope) / limits.acceleration).max()


@pytest.mark.parametrize("noise", [0, 3e-5])
@pytest.mark.parametrize("rate", [0.1, 1, 10])
def test_progress_follows_an_arm_out_through_a_pause_and_back(rate, noise):
    motion, rng = motion_of(Timing(), [0, 2, 4, 5, 7, 9]), np.random.default_rng(0)
    progress, times = Progress(motion, 0.0), np.arange(motion.x[0], 10, max(0.02 * rate, 0.01))
    for time, q in zip(times, motion.sample(times).y, strict=True):
        progress.update(q + rng.normal(0, noise, 6), time / rate)
        assert progress.stray < 5e-4
        assert progress.time < time + 1.1  # within the pause, any time will do
        assert np.abs(motion.sample(np.array([progress.time])).y - q).max() < 1e-3
    assert progress.remaining < 1e-3


@pytest.mark.parametrize("speed", [0.02, 0.2])
@pytest.mark.parametrize("late", [-0.04, 0.04])
def test_braking_on_a_line_keeps_the_limits_when_the_arm_is_not_quite_where_expected(speed, late):
    timing, poses = Timing(tool_speed=speed), [POSES[0], from_rpy((0, 0.4, 0)) @ POSES[0]]
    made = solver_for("ur5").solve_path(poses, D).trajectory(D, timing=timing)
    motion, limits, now = (
        Spline(made.times, made.q, made.velocities),
        timing.limits(ARM),
        0.15 / speed,
    )
    state, stop = (
        motion.sample(np.array([now + late])),
        brake_along(ARM, motion, now, limits, 2.5e-4),
    )
    assert_safe(stop.x, stop.y, stop.slope, limits, state.y[0], state.slope[0])
