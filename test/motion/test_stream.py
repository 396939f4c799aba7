"""The stream's promises, with a simulated clock and arm."""

import numpy as np
import pytest
from oracle import solver_for

from jaeri_ik import Timing
from jaeri_ik.motion.stream import PAUSE, Pace, Stream
from jaeri_ik.poses import from_rpy

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
GEN3 = np.radians([170, 15, 180, -130, 0, 55, 90])
TICK = 0.002


class Rig:
    """An arm that is at its commands after `lag` seconds, unless it is `blocked`."""

    def __init__(self, name="ur5", q=D, max_step=0.05, period=0.0, scaling=1.0, lag=0.0):
        self.solver = solver_for(name)
        self.arm = self.solver.arm
        velocity = Timing(velocity_scaling=scaling).limits(self.arm).velocity
        self.stream = Stream(self.arm, Pace(max_step, velocity, 0.05, period))
        self.q = q
        self.start = self.arm.fk(q)
        self.lag = lag
        self.blocked = False
        self.report = lambda q: q
        self.now = 0.0
        self.times, self.sent = [], []

    def tick(self, pose=None, seconds=TICK):
        self.now += seconds
        before = self.q
        due = np.searchsorted(self.times, self.now - self.lag)
        if due and not self.blocked:
            self.q = self.sent[due - 1]
        self.stream.measure(self.report(self.q), (self.q - before) / max(seconds, TICK))
        if pose is not None:
            self.stream.aim(lambda q, most: self.solver.step(pose, q, most), self.now)
        if (command := self.stream.command(self.now)) is not None:
            self.times.append(self.now)
            self.sent.append(command)

    def run(self, seconds, target=None, every=5):
        """`target` gives a pose for each time since the start of this run."""
        for k in range(round(seconds / TICK)):
            self.tick(target(k * TICK) if target and k % every == 0 else None)

    def shifted(self, *xyz):
        return from_rpy(xyz) @ self.start

    def speeds(self):
        return np.diff(self.sent, axis=0) / np.diff(self.times)[:, None]

    def assert_in_steps(self):
        pace = self.stream.pace
        assert np.abs(np.diff(self.sent, axis=0)).max() <= pace.max_step + 1e-12
        assert (np.abs(self.speeds()) <= pace.velocity * (1 + 1e-6)).all()

    def miss(self, pose):
        return np.abs(self.arm.fk(self.sent[-1]) - pose).max()


@pytest.mark.parametrize("period", [0.0, TICK])
@pytest.mark.parametrize("scaling", [1.0, 0.05])
def test_bunches_pauses_and_far_targets_keep_the_step_and_the_velocity(period, scaling):
    rig, rng = Rig(period=period, scaling=scaling), np.random.default_rng(0)
    for gap in rng.choice(
        [0.0, 1e-5, TICK, 0.03, 0.3, 2.0], 300, p=[0.2, 0.2, 0.3, 0.2, 0.05, 0.05]
    ):
        rig.tick(rig.shifted(*rng.uniform(-1, 1, 3)), gap)
        rig.run(rng.choice([0.0, 0.01]))
    assert (rig.sent[0] == D).all()
    assert np.abs(rig.speeds() / rig.stream.pace.velocity).max() > 0.99
    rig.assert_in_steps()


@pytest.mark.plain
def test_one_target_is_one_step_however_the_clock_ticks():
    rig = Rig(max_step=0.02, scaling=0.1)
    rig.tick(rig.shifted(0, 0.3, 0))
    rig.run(1.0)
    assert np.abs(rig.sent[-1] - D).max() == pytest.approx(0.02)
    assert rig.times[-1] < 0.35
    assert not rig.stream.busy


def test_the_last_of_a_burst_is_reached():
    rig = Rig()
    rig.run(0.1, lambda _: rig.start)
    for k in range(50):
        rig.tick(rig.shifted(0, 0.2 if k < 49 else -0.01, 0), 1e-5)
    rig.run(0.1)
    assert rig.miss(rig.shifted(0, -0.01, 0)) < 1e-9
    rig.assert_in_steps()


def test_a_slow_arm_stops_soon_after_its_targets():
    rig = Rig(scaling=0.001)
    rig.run(0.5, lambda _: rig.shifted(0, 0.3, 0))
    rig.run(1.0)
    assert 0.5 < rig.times[-1] < 0.8


@pytest.mark.parametrize("rate", [10, 30])
def test_slow_targets_move_a_fast_controller_evenly(rate):
    rig, rng = Rig(period=TICK), np.random.default_rng(1)
    while rig.now < 2.0:
        rig.tick(rig.shifted(0, 0.1 * rig.now, 0))
        rig.run(rng.uniform(0.85, 1.15) / rate - TICK)
    tool = rig.arm.fk(np.array(rig.sent))[:, 1, 3]
    speeds = (np.diff(tool) / TICK)[250:]
    assert np.diff(rig.times) == pytest.approx(TICK)
    assert 0.07 < speeds.min() <= speeds.max() < 0.13
    assert rig.start[1, 3] + 0.1 * rig.now - tool[-1] < 0.1 * 1.6 / rate
    rig.run(0.3)
    rig.tick(rig.shifted(0, 0.21, 0))  # no leap after a short rest
    assert np.abs(rig.sent[-1] - rig.sent[-2]).max() < 0.002


@pytest.mark.parametrize("lag", [0.02, 0.1, 0.4])
def test_a_lagging_arm_is_never_sent_back(lag):
    rig = Rig(lag=lag)
    rig.run(0.6, lambda t: rig.shifted(0, 0.2 * t, 0))
    rig.run(0.2)
    rig.run(3.0, lambda _: rig.shifted(0, 0.15, 0))
    assert np.diff(rig.arm.fk(np.array(rig.sent))[:, 1, 3]).min() > -1e-9
    assert rig.miss(rig.shifted(0, 0.15, 0)) < 1e-9
    rig.assert_in_steps()


@pytest.mark.parametrize("max_step", [0.01, 0.05])
def test_an_arm_that_does_not_follow_is_waited_for_and_started_again(max_step):
    rig, holds = Rig(max_step=max_step), set()
    rig.blocked = True
    far = rig.shifted(0, 0.3, 0)
    for _ in range(150):
        rig.run(0.01, lambda _: far)
        holds.add(rig.stream.hold.rstrip("123456"))
    away = np.abs(np.array(rig.sent) - D).max(axis=1)
    assert away.max() == pytest.approx(0.05)
    assert away[np.array(rig.times) > PAUSE].min() > 0.049  # it does not saw back and forth
    assert holds == {"", "the arm does not follow at joint"}
    rig.blocked = False
    rig.run(2.0, lambda _: far)
    assert rig.miss(far) < 1e-9
    rig.assert_in_steps()


@pytest.mark.parametrize("cause", ["pause", "moved", "suspended", "restart"])
def test_it_starts_again_from_where_the_arm_has_been_put(cause):
    rig = Rig()
    rig.run(1.0, lambda _: rig.start)
    rig.blocked = True
    rig.q = D + (1.0 if cause == "moved" else 0.03)
    rig.times, rig.sent = [], []
    if cause == "pause":
        rig.run(1.0)
    elif cause == "suspended":
        rig.stream.suspend("a goal")
    elif cause == "restart":
        rig.now = 0.0
    rig.run(1.0, lambda _: rig.start)
    assert (rig.sent[0] == rig.q).all()


def test_a_report_that_freezes_while_the_arm_lags_causes_no_jump():
    rig = Rig(lag=0.1)
    far = rig.shifted(0, 0.4, 0)
    rig.run(0.15, lambda _: far)
    rig.blocked = True
    rig.run(2.0, lambda _: far)
    assert np.abs(rig.sent[-1] - rig.q).max() == pytest.approx(0.05, abs=2e-3)
    rig.assert_in_steps()
    rig.run(1.0)
    rig.times, rig.sent = [], []
    rig.run(0.1, lambda _: far)
    assert (rig.sent[0] == rig.q).all()


@pytest.mark.parametrize("angle", [5.5, 5.9, 6.25])
def test_a_driver_that_is_reset_is_not_sent_a_turn_away(angle):
    rig = Rig(q=np.array([*D[:5], angle]))
    rig.run(0.1, lambda _: rig.start)
    rig.blocked = True
    rig.q = D
    rig.run(1.0)
    rig.run(0.1, lambda _: rig.arm.fk(D))
    assert rig.sent[-1] == pytest.approx(D)


def test_it_does_not_start_from_an_old_report():
    rig = Rig()
    rig.stream.measure(D, np.zeros(6), age=0.7)
    rig.stream.aim(lambda q, most: rig.solver.step(rig.start, q, most), 0.0)
    assert rig.stream.command(0.0) is None
    assert "joint_states" in rig.stream.hold


def test_a_moving_arm_is_not_taken_over():
    rig = Rig()
    rig.stream.measure(D, np.array([0, 0, 0.5, 0, 0, 0]))
    rig.stream.aim(lambda q, most: rig.solver.step(rig.start, q, most), 0.0)
    assert rig.stream.command(0.0) is None
    assert rig.stream.hold == f"{rig.arm.joint_names[2]} is still moving"


@pytest.mark.parametrize(("name", "q"), [("gen3", GEN3), ("ur5", np.array([3.0, *D[1:]]))])
def test_a_joint_that_is_reported_within_one_turn_does_not_swing(name, q):
    rig = Rig(name, q, lag=0.02)
    rig.report = lambda q: (q + np.pi) % (2 * np.pi) - np.pi
    rig.q = q = rig.report(q)
    way = np.sign(rig.arm.jacobian(q)[5, 0])
    for leg in range(3):
        rig.run(0.5, lambda t, leg=leg: from_rpy(rpy=(0, 0, way * (t + leg / 2))) @ rig.start)
        rig.run(PAUSE + 0.2)
    assert rig.sent[-1][0] > np.pi + 0.2
    rig.assert_in_steps()


def test_a_joint_that_has_been_unwound_is_not_wound_up_again():
    rig = Rig(q=np.array([*D[:5], 4.0]))
    rig.run(0.1, lambda _: rig.start)
    rig.blocked = True
    for angle in np.linspace(4.0, 4.0 - 2 * np.pi, 30):
        rig.q = np.array([*D[:5], angle])
        rig.tick(seconds=0.05)
    rig.run(0.1, lambda _: rig.start)
    assert rig.sent[-1] == pytest.approx(rig.q)


def test_a_joint_that_is_reported_a_turn_outside_its_limits_is_not_moved():
    rig = Rig("gen3", GEN3 % (2 * np.pi))
    rig.run(0.1, lambda _: rig.start)
    assert not rig.sent
    assert "joint4 is reported at 4.014 rad" in rig.stream.hold


def test_a_step_that_is_under_way_is_revised_and_gets_no_longer():
    rig = Rig(period=TICK)
    rig.tick(rig.shifted(0, 0.3, 0))
    for _ in range(100):
        rig.stream.revise(lambda q, most: rig.solver.step(rig.shifted(0, -0.3, 0), q, most))
        rig.tick()
    assert -0.05 <= rig.sent[-1][0] < -0.03
