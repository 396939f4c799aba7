"""Watching and stopping, against the model of a controller."""

import functools
import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from controller import follow
from controller_model import ControllerModel, accelerations, largest_step
from scipy.spatial import KDTree
from simulation import CLOCK, Simulation

from jaeri_ik import Arm, Solver, Timing
from jaeri_ik.motion.braking import braked
from jaeri_ik.motion.controller import Halt, Replace, Scale
from jaeri_ik.motion.playback import MAX_LAG
from jaeri_ik.motion.progress import Progress, Way
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.watch import Job, Outcome
from jaeri_ik.poses import from_rpy

PROMISED_DELAY = 0.1  # seconds from a cause until the braking begins, besides the round trip
D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
ARM = Arm.from_urdf(Path(__file__).parents[2] / "examples/ur5.urdf")
CORNERS = [(0, 0, 0), (0.1, 0, 0), (0.1, 0.06, 0), (0.1, 0.06, 0), (0.1, 0, 0), (0, 0, 0)]
PATHS = {
    "line": [from_rpy((0.45, y, 0.3), (np.pi, 0, 0)) for y in (-0.3, 0.3)],
    "out and back": [from_rpy(corner) @ ARM.fk(D) for corner in CORNERS],
    "circle": [
        from_rpy((0.08 * np.cos(a), 0.08 * np.sin(a), 0)) @ ARM.fk(D) for a in np.arange(0, 9, 0.1)
    ],
}
CANCEL = Outcome("CANCELED", "canceled")


@functools.cache
def job_for(path="line", speed=0.2, acceleration=2.0, state_timeout=0.3):
    timing = Timing(tool_speed=speed, default_acceleration=acceleration, start_at_current=True)
    start = Solver(ARM).solve(PATHS[path][0], D).q[0]
    stamps = [0, 0.5, 1, 1.5, 2, 2.5] if path == "out and back" else None
    made = Solver(ARM).solve_path(PATHS[path], start).trajectory(start, stamps, timing)
    motion, limits = Spline(made.times, made.q, made.velocities), timing.limits(ARM)
    return Job(ARM.joint_names, ARM.slides, motion, limits, 0.05, 0.002, 3.0, state_timeout)


def simulation(job=None, model=None, **options):
    job = job or job_for()
    return Simulation(job, ControllerModel(job.motion.y[0], **(model or {})), **options)


def dense(job):
    """Times, postures, slopes and bends along a job's motion, and the distance up to each."""
    times, q, slopes, bends = follow(job.motion.x, job.motion.y, job.motion.slope, samples=400)
    return times, q, slopes, bends, length_along(q)


def length_along(q):
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(q, axis=0), axis=1)))


def least_braking(job, time, rate):
    """Radians from a motion's time to rest, as hard as any joint may, by steps of a millisecond."""
    (times, _, slopes, bends, _), distance = dense(job), 0.0
    while rate > 0 and time < times[-1]:
        k = np.searchsorted(times, time)
        room = job.limits.acceleration + np.sign(slopes[k]) * bends[k] * rate**2
        distance += 1e-3 * rate * np.linalg.norm(slopes[k])
        time += 1e-3 * rate
        rate -= 1e-3 * (room / (np.abs(slopes[k]) + 1e-12)).min()
    return distance


class Measures(NamedTuple):
    """Of the controller's commands."""

    acceleration: float  # the largest share of the limit, from one cycle to the next
    over_20_ms: float
    step: float  # in seconds of the motion at its greatest speed
    off_the_way: float  # radians
    distance: float  # from the cause to rest, as a share of what is promised


def measure(sim, cause_at=np.inf, scaling=1.0):
    job, times, commands = sim.job, np.array(sim.model.times), np.array(sim.model.commands)
    shares = [
        np.abs(accelerations(times, commands, every) / job.limits.acceleration).max()
        for every in (1, round(0.02 / sim.model.cycle))
    ]
    when, way, slopes, _, lengths = dense(job)
    off = KDTree(way).query(commands[::5])[0].max() - np.diff(lengths).max() / 2
    run, delay = length_along(commands), PROMISED_DELAY + 2 * sim.latency
    earlier = min([cause_at, *(sent for sent, _ in sim.orders)]) - 2 * sim.model.cycle
    played = np.interp(CLOCK + earlier, times, sim.model.played) + sim.model.cycle
    played += scaling * np.nan_to_num(cause_at - earlier, posinf=0.0)
    lead_in = sim.watch.points.x[-1] - job.motion.x[-1]
    brakes = np.clip(played - lead_in + delay * scaling, 0, when[-1])
    covered, before = np.interp(brakes, when, lengths), np.interp(CLOCK + cause_at, times, run)
    promised = max(0.0, covered - before) + 1.5 * least_braking(job, brakes, scaling)
    step = largest_step(times, commands) / (scaling * np.abs(slopes).max())
    return Measures(*shares, step, off, (run[-1] - before) / (promised + 1e-4))


def assert_promise(sim, cause_at=np.inf, scaling=1.0):
    found = measure(sim, cause_at, scaling)
    assert found.over_20_ms <= 1
    if any(isinstance(order, Scale) for _, order in sim.orders):  # they come between the cycles
        assert found.acceleration * sim.model.cycle <= 0.005 + sim.model.cycle
    elif sim.model.release == "ur" and scaling < 1:  # the stamps of its reports are a little late
        assert found.step < sim.model.cycle
    else:
        assert found.acceleration <= 1
    assert found.off_the_way < 1e-5
    assert found.distance <= 1
    assert np.array_equal(sim.model.commands[-1], sim.model.commands[-20])
    assert sim.model.scaling == scaling


def random_stop(seed, kind):
    """A simulation of one kind of stop; its cause, when that can be known, and the scaling."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    job = job_for(pick(*PATHS), pick(0.05, 0.2, 0.5, None), pick(2.0, 2.0, 8.0))
    scaling = 1.0 if kind in ("spliced", "estimated") else pick(0.1, 0.2, rng.uniform(0.1, 1))
    releases = {"ramped": ["jazzy"], "timed": ["jazzy", "ur"], "estimated, scaled": ["jazzy"]}
    release = pick(*releases.get(kind, ["humble", "ur", "jazzy"]))
    cycle = pick(0.001, 0.002, 0.002, 0.008)
    model = {
        "release": release,
        "cycle": cycle,
        "lag": pick(0, 0.1, rng.uniform(0, 0.1)),
        "scaling": scaling,
        "velocities": pick(True, False),
        "from_command": pick(True, False),
    }
    sim = simulation(
        job,
        model,
        reports="estimated" not in kind,
        takes_scaling=release == "jazzy" and kind in ("ramped", "spliced"),
        clock_known=True,
        by_action=pick(True, False),
        latency=pick(1e-4, rng.uniform(0, 0.01)),
        late=0 if kind in ("timed", "estimated, scaled") else pick(0, 0.05, rng.uniform(0, 0.05)),
        report_every=1 if release == "jazzy" else pick(1, 2, round(0.02 / cycle)),
        joints_every=pick(1, 1, round(0.02 / cycle)),
        noise=pick(0, 2e-5),
        seed=seed,
    )
    cause, end = pick("CANCELED", "OBSTRUCTED", "STATE_LOST", "STRAYED"), job.motion.x[-1] / scaling
    when = (
        end - rng.uniform(0, 0.4)
        if end < 4 and rng.random() < 0.2
        else rng.uniform(0.01, min(end, 3))
    )
    if "estimated" in kind or (release == "ur" and scaling < 1):  # only movement shows their rate
        when = max(when, 0.6 / scaling)
    if cause == "STATE_LOST":
        sim.at(when, setattr, sim, "silent", True)
        when += job.state_timeout + sim.latency
    elif cause == "STRAYED":
        sim.at(when, setattr, sim.model, "off", np.array([0, 0, 0, 0, 0.08, 0]))
        when += sim.joints_every * cycle + sim.latency
    else:
        sim.at(when, sim.watch.stop, Outcome(cause, "told"))
    return sim, cause, when, scaling


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("kind", ["spliced", "ramped", "timed", "estimated"])
def test_a_stop_keeps_the_promise_whatever_the_lag_scaling_delay_rate_and_cause(kind, seed):
    sim, cause, when, scaling = random_stop(seed, kind)
    status = sim.run().status
    assert status == cause or (status == "OK" and when * scaling > sim.job.motion.x[-1])
    assert_promise(sim, when, scaling)


@pytest.mark.parametrize("seed", range(12))
def test_a_scaled_controller_that_says_nothing_is_stopped_near_the_path(seed):
    sim, cause, when, scaling = random_stop(seed, "estimated, scaled")
    assert sim.run().status == cause
    while not sim.model.done:  # a halt's one point is stretched by the scaling
        sim.model.update(sim.model.times[-1] + sim.model.cycle)
    found = measure(sim, when, scaling)
    assert found.step < MAX_LAG
    assert found.off_the_way < 0.02
    assert isinstance(sim.orders[-1][1], Halt) or found.distance < 2


def tool_way(model):
    return ARM.fk(np.array(model.commands))[:, 1, 3]


def stopped_by_a_joined_trajectory(job, seconds=1.5, late=0.0, cancel=False, **options):
    """The model, when it is sent only the braking, with no stamp, for it to join to the arm."""
    model, motion = ControllerModel(job.motion.y[0], **options), job.motion
    model.receive(motion.x, motion.y, motion.slope, None, 0.0)
    for now in np.arange(0, seconds + 3, model.cycle):
        if abs(now - seconds - late) < 1e-9 and cancel:
            model.cancel(now)
        elif abs(now - seconds - late) < 1e-9:
            time = seconds * model.scaling
            stop = braked(motion, time, time, 0.6 * job.limits.acceleration)[0]
            stop = stop.sample(np.linspace(min(0.1, stop.x[-1] / 2), stop.x[-1], 4))
            model.receive(stop.x, stop.y, stop.slope, None, now)
        model.update(now)
    return model


@pytest.mark.parametrize("lag", [0.05, 0.1])
def test_the_model_jerks_a_lagging_arm_backwards_as_the_real_controller_does(lag):
    way = tool_way(stopped_by_a_joined_trajectory(job_for(), lag=lag))
    assert np.diff(way).min() == pytest.approx(-0.2 * lag, abs=1e-3)


def test_the_model_stretches_a_stop_by_its_speed_scaling():
    way = tool_way(stopped_by_a_joined_trajectory(job_for(speed=0.5), 3.0, scaling=0.2))
    assert way[-1] - way[1500] > 0.15


def test_the_model_stops_dead_on_a_cancel_and_where_no_velocities_are_measured():
    for options in ({"cancel": True}, {"velocities": False}):
        model = stopped_by_a_joined_trajectory(job_for(), **options)
        assert np.abs(accelerations(model.times, model.commands)).max() > 150


def test_the_model_passes_the_limit_when_a_joined_stop_comes_late_near_the_end():
    job = job_for()
    model = stopped_by_a_joined_trajectory(job, round(job.motion.x[-1] - 0.15, 2), late=0.05)
    assert np.abs(accelerations(model.times, model.commands)).max() > 5


@pytest.mark.parametrize("ramped", [True, False])
def test_a_scaled_arm_rests_within_20_mm_from_a_tenth_of_a_metre_a_second(ramped):
    sim = simulation(job_for(speed=0.5), {"scaling": 0.2}, takes_scaling=ramped)
    sim.at(4.0, sim.watch.stop, CANCEL)
    assert ("ramped" if ramped else "timed") in sim.run().message
    way = tool_way(sim.model)
    assert (way[2001] - way[2000]) / 0.002 == pytest.approx(0.1, abs=0.005)
    assert way[-1] - way[2000] < 0.02
    assert_promise(sim, 4.0, 0.2)


@pytest.mark.parametrize("scaling", [0.1, 0.4, 0.6, 0.9])
def test_a_timed_stop_that_comes_late_is_off_by_no_more_than_that_delay(scaling):
    sim = simulation(model={"scaling": scaling, "lag": 0.1}, late=0.01)
    sim.at(2.5, sim.watch.stop, CANCEL)
    sim.run()
    found = measure(sim, 2.5, scaling)
    assert (found.step <= 0.01, found.off_the_way < 1e-5) == (True, True)


@pytest.mark.parametrize("before", [0.02, 0.1, 0.2, 0.3, 0.4])
def test_a_stop_that_comes_late_near_the_end_keeps_the_limit(before):
    sim = simulation(model={"lag": 0.05}, late=0.05)
    sim.at(when := sim.job.motion.x[-1] - before, sim.watch.stop, CANCEL)
    assert sim.run().status == "CANCELED"
    assert_promise(sim, when)


@pytest.mark.parametrize("reports", [True, False])
def test_an_arm_that_stands_off_its_command_starts_without_a_step(reports):
    job, model = job_for(speed=0.5), {"from_command": True, "off": 1.5e-3}
    sim = Simulation(job, ControllerModel(job.motion.y[0] - 1.5e-3, **model), reports=reports)
    assert sim.run().status == "OK"
    assert np.abs(accelerations(sim.model.times, sim.model.commands)).max() <= 2


def test_an_offset_is_no_straying_where_the_motion_is_slow():
    """The path starts at the command, so the motion goes to the measured posture and back."""
    plan, rng, off = job_for(speed=0.5).motion, np.random.default_rng(0), 1.5e-3
    motion = Spline(plan.x, np.vstack([plan.y[0] + off, plan.y[1:]]), plan.slope)
    way = Way(motion.after(plan.y[0], 0.06))
    for _ in range(20):
        progress = Progress(way, 0.0, 0.3)
        for now in np.cumsum(rng.uniform(0.006, 0.012, 90)):
            progress.update(way.motion.at(max(0, 0.5 * (now - 0.1)))[0] + off, now, 0.5, np.inf)
            assert progress.stray < 3 * off


@pytest.mark.parametrize("reported_turn", [0, -1])
def test_a_continuous_joint_may_be_reported_within_one_turn(reported_turn):
    start, job = np.array([0, -1.3, 1.6, -1.87, -1.57, 2.9]), job_for()
    planned = (
        np.array([start, start + 0.6 * np.eye(6)[5]]) + reported_turn * math.tau * np.eye(6)[5]
    )
    limits = replace(job.limits, position=np.vstack([job.limits.position[:5], [-np.inf, np.inf]]))
    job = replace(job, motion=Spline(np.array([0, 1.5]), planned, np.zeros((2, 6))), limits=limits)
    sim = Simulation(job, ControllerModel(start), wrapped=True)
    assert sim.run().status == "OK"
    assert sim.model.command[5] == pytest.approx(3.5)
    assert np.abs(accelerations(sim.model.times, sim.model.commands)).max() <= 2


@pytest.mark.parametrize("slow", [0, 2, 5])
@pytest.mark.parametrize("reports", [True, False])
def test_one_joint_may_be_reported_at_a_rate_of_its_own(slow, reports):
    every = [50 if joint == slow else 1 for joint in range(6)]
    assert simulation(job_for(speed=0.5), joints_every=every, reports=reports).run().status == "OK"


def pause(sim, start, seconds, scaling=1.0):
    """As a robot does it: down to zero in half a second, and up again."""
    for k, share in enumerate(np.linspace(1, 0, 251)):
        sim.at(start + 0.002 * k, setattr, sim.model, "scaling", scaling * share)
        sim.at(start + seconds + 1 - 0.002 * k, setattr, sim.model, "scaling", scaling * share)


@pytest.mark.parametrize("release", ["jazzy", "ur"])
def test_a_speed_scaling_of_zero_is_a_pause_and_no_stall(release):
    sim, said = simulation(model={"release": release}), []
    pause(sim, 1.0, 5.0)
    sim.at(4.0, lambda: said.append(sim.watch.pause))
    outcome = sim.run()
    assert (outcome.status, sim.orders) == ("OK", [])
    assert "speed scaling" in said[0]
    assert f"paused, as {said[0]}" in outcome.message


@pytest.mark.parametrize("release", ["jazzy", "ur"])
@pytest.mark.parametrize("when", [1.45, 2.0])
def test_a_motion_that_is_canceled_in_a_pause_does_not_go_on_after_it(release, when):
    sim = simulation(model={"release": release, "lag": 0.1})
    pause(sim, 1.0, 2.0)
    sim.at(when, sim.watch.stop, CANCEL)
    assert sim.run().status == "CANCELED"
    rest, sim.model.scaling = sim.model.command, 1.0
    for cycle in range(1, 200):
        sim.model.update(CLOCK + sim.now + 0.002 * cycle)
    assert sim.model.command == pytest.approx(rest, abs=1e-12)
    assert measure(sim).step < 0.002


def test_a_speed_scaling_that_somebody_sets_during_the_ramp_stands():
    sim = simulation(model={"scaling": 0.8}, takes_scaling=True)
    sim.at(1.5, sim.watch.stop, CANCEL)
    for when in np.arange(1.55, 1.56, 1e-4):
        sim.at(when, setattr, sim.model, "scaling", 0.3)
    sim.run()
    assert sim.model.scaling == 0.3


def test_a_ramp_that_is_not_obeyed_is_followed_by_braking():
    sim = simulation(model={"scaling": 0.5}, takes_scaling=True, obeys=False)
    sim.at(1.5, sim.watch.stop, CANCEL)
    assert sim.run().status == "CANCELED"
    assert measure(sim).acceleration <= 1
    assert tool_way(sim.model)[-1] < -0.1


@pytest.mark.parametrize("reports", [True, False])
def test_a_stop_that_is_lost_is_sent_again(reports):
    sim = simulation(
        model={"lag": 0.05}, lose=1, by_action=False, reports=reports, clock_known=True
    )
    sim.at(1.0, sim.watch.stop, CANCEL)
    assert (sim.run().status, len(sim.orders)) == ("CANCELED", 2)
    assert_promise(sim)
    assert tool_way(sim.model)[-1] < 0


def test_a_controller_that_takes_no_second_trajectory_is_canceled():
    sim = simulation(reject=True)
    sim.at(1.0, sim.watch.stop, CANCEL)
    assert "rejected" in sim.run().message
    assert isinstance(sim.orders[-1][1], Halt)
    assert sim.orders[-1][0] < 1.1


def test_a_controller_that_somebody_else_takes_over_is_left_alone():
    sim = simulation(by_action=False)
    sim.at(1.0, sim.model.receive, [1.0], [D], np.zeros((1, 6)), None, 0.0)
    assert (sim.run().status, sim.orders) == ("CONTROLLER_FAILED", [])


def test_a_motion_is_watched_also_if_the_last_command_was_far_from_the_arm():
    job = job_for(speed=0.5)
    sim = Simulation(job, ControllerModel(job.motion.y[0] + 0.06), latency=0.01, joints_every=20)
    assert sim.run().status == "OK"


def test_a_controller_that_falls_silent_in_a_ramp_is_not_spliced():
    sim = simulation(takes_scaling=True, blends=True)
    sim.at(1.0, setattr, sim, "reports", False)
    sim.at(1.1, sim.watch.stop, CANCEL)
    assert "left at 0" in sim.run().message
    assert measure(sim).step < 0.01


def test_a_controller_that_blends_gets_no_stamp():
    sim = simulation(blends=True)
    sim.at(1.0, sim.watch.stop, CANCEL)
    assert "kind of stop: timed" in sim.run().message
    assert [order.stamp for _, order in sim.orders] == [None]
    assert_promise(sim, 1.0)


@pytest.mark.parametrize("event", ["stands", "goes back"])
def test_a_ramp_ends_whatever_simulated_time_does(event):
    sim = simulation(model={"scaling": 0.5}, takes_scaling=True)
    sim.at(1.5, sim.watch.stop, CANCEL)
    assert sim.run(1.53) is None
    sim.watch.playback.frozen, now = event == "stands", sim.now if event == "stands" else 0.0
    orders = [sim.watch.look(now) for _ in range(20) if not sim.watch.outcome]
    assert sim.watch.outcome.status == "CANCELED"
    assert any(isinstance(order, Replace | Halt) for order in orders)
    assert all(order.factor <= 0.5 for order in orders if isinstance(order, Scale))


def test_a_cancel_while_simulated_time_stands_brakes_when_it_goes_on():
    sim = simulation()
    sim.at(1.5, setattr, sim, "frozen", True)
    sim.at(1.5, sim.watch.stop, CANCEL)
    assert "paused, as simulated time" in sim.run().message
    while not sim.model.done:
        sim.model.update(sim.model.times[-1] + sim.model.cycle)
    assert measure(sim).acceleration <= 1
    assert tool_way(sim.model)[-1] < 0.05


def test_commands_do_not_run_away_from_a_blocked_arm():
    sim = simulation()
    sim.at(1.0, setattr, sim, "blocked", True)
    outcome = sim.run()
    assert (outcome.status, "does not follow" in outcome.message) == ("STALLED", True)
    assert_promise(sim, 1.5)


@pytest.mark.parametrize("noise", [0, 3e-5])
@pytest.mark.parametrize("rate", [0.1, 1, 10])
def test_progress_follows_an_arm_out_through_a_pause_and_back(rate, noise):
    motion, rng = job_for("out and back", 0.05).motion, np.random.default_rng(0)
    progress = Progress(Way(motion), 0.0, 0.3)
    times = np.arange(0.01, motion.x[-1] + 1, max(0.02 * rate, 0.01))
    for time, q in zip(times, motion.sample(times).y, strict=True):
        progress.update(q + rng.normal(0, noise, 6), time / rate, progress.rate or 1.0, np.inf)
        assert progress.stray < 5e-4
        assert abs(progress.time - min(time, motion.x[-1])) < 0.6  # in the pause, any time will do
        assert np.abs(motion.at(progress.time)[0] - q).max() < 1e-3
    assert progress.remaining < 1e-3
