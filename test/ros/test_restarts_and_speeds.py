"""What the node makes of transforms from before a restart, and of velocities that are false."""

import pytest
from sensor_msgs.msg import JointState

from jaeri_ik.motion.approach import AT_REST
from jaeri_ik.ros.state import joint_states
from jaeri_ik.ros.state.frames import Restarts

SECOND = 10**9


@pytest.mark.parametrize("ran", [0.5, 5, 900])
def test_transforms_that_were_queued_before_a_restart_do_not_count(ran):
    restarts, left = Restarts(), int(ran * SECOND)
    assert restarts.is_current(left, left)
    restarts.jumped(left)
    for now in (left, 0, SECOND // 100):  # the clock is about to jump, and has
        queued = range(left - 3 * SECOND // 10, left, SECOND // 100)
        assert not any(restarts.is_current(stamp, now) for stamp in queued)
    for now in range(SECOND // 10, 2 * left, left // 50):
        assert restarts.is_current(now + SECOND // 50, now)


def test_a_frame_that_is_dated_ahead_counts_after_a_restart():
    restarts = Restarts()
    restarts.jumped(60 * SECOND)
    assert all(restarts.is_current((now + 1) * SECOND, now * SECOND) for now in range(99))


@pytest.mark.parametrize("period", [0.002, 0.1, 0.5])
@pytest.mark.parametrize("reported", [[0.0], [-0.45], [0.001], []])
def test_an_arm_that_moves_is_moving_whatever_velocity_it_reports(monkeypatch, period, reported):
    states, now = joint_states.JointStates(), 0.0
    monkeypatch.setattr(joint_states.time, "monotonic", lambda: now)

    def speed_after(seconds, start, speed):
        nonlocal now
        for k in range(1, round(seconds / period) + 1):
            now += period
            position = start + speed * k * period
            states.update(JointState(name=["j"], position=[position], velocity=reported))
        return states.state(["j"]).velocities[0]

    assert speed_after(2.0, 0.0, 0.45) == pytest.approx(0.45)
    assert abs(speed_after(1.0, 0.9, 0.0)) < AT_REST or reported == [-0.45]
