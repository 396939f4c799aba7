"""Runs a Watch against the model of a controller, in simulated time and with slow messages."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from controller_model import ControllerModel

from jaeri_ik.motion.controller import Controller, Halt, Report, Scale, Verdict
from jaeri_ik.motion.watch import Job, Watch, period_after

CLOCK = 4321.0  # seconds by which the controller's clock is ahead


@dataclass
class Simulation:
    job: Job
    model: ControllerModel
    reports: bool = True  # the controller has a state topic
    takes_scaling: bool = False
    blends: bool = False
    clock_known: bool = False  # without that topic
    by_action: bool = True
    latency: float = 2e-4  # seconds of every message
    late: float = 0.0  # more of them for each order after the first
    report_every: int = 1  # cycles
    joints_every: int | list[int] = 1
    noise: float = 0.0
    wrapped: bool = False  # joints are reported within one turn
    seed: int = 0
    silent: bool = False  # joint_states are
    frozen: bool = False  # what the watch is told of simulated time
    blocked: bool = False  # the arm is
    obeys: bool = True  # the speed scaling that it is sent
    lose: int = 0  # so many orders after the first
    reject: bool = False  # those orders
    orders: list = field(default_factory=list)

    def __post_init__(self):
        self._rng, self._events, self._count = (
            np.random.default_rng(self.seed),
            [],
            itertools.count(),
        )
        self.now, self._cycles, model = 0.0, 0, self.model
        known = Controller(
            cycle=model.cycle,
            round_trip=2 * self.latency,
            tells_scaling=model.release == "jazzy",
            takes_scaling=self.takes_scaling,
            blends=self.blends,
            joins_command=model.from_command,
            late_reference=model.release == "ur",
            clock=CLOCK - self.latency if self.clock_known else None,
        )
        for cycle in (-2, -1):
            model.update(CLOCK + cycle * model.cycle)
        self.watch = Watch(self.job, known, self._report() if self.reports else None)
        self.at(0.0, self._cycle)
        self.at(self._rng.uniform(0, model.cycle), self._start)

    def at(self, when, action, *arguments):
        heapq.heappush(self._events, (when, next(self._count), action, arguments))

    def run(self, seconds=20.0):
        """Until the watch has an outcome, and a little longer."""
        end = seconds
        while self.now < end:
            self.now, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
            end = min(end, self.now + 0.2) if self.watch.outcome else end
        return self.watch.outcome

    def _report(self):
        model = self.model
        scaling = model.scaling if model.release == "jazzy" else None
        stamp = model.times[-1] + (scaling is None) * self._rng.uniform(2e-5, 1e-4)  # as in Humble
        return Report(stamp, model.reference, model.command, scaling)

    def _start(self):
        self._accepted = False
        self.at(self.now + self.latency, self._take, self.watch.points, self.watch.start(self.now))
        self._look()

    def _take(self, points, stamp, reject=False):
        now = CLOCK + self.now
        self._accepted = not reject and self.model.receive(
            points.x, points.y, points.slope, stamp, now
        )
        if not self._accepted and self.by_action:
            self.watch.playback.verdict = Verdict(rejected="rejected")

    def _scale(self, factor):
        self.model.scaling = factor if self.obeys else self.model.scaling

    def _cycle(self):
        self.model.update(CLOCK + self.now)
        self._cycles += 1
        self.at(self._cycles * self.model.cycle, self._cycle)
        heard = self.now + self.latency + (self._cycles == 1) * self.model.cycle
        if self.reports and self._cycles % self.report_every == 0:
            self.at(heard, self._hear_report, self._report())
        due = np.broadcast_to(self._cycles % np.array(self.joints_every) == 0, len(self.model.q))
        if due.any() and not self.silent:
            self._arm = self._arm if self.blocked else self.model.measured
            q = self._arm + self._rng.normal(0, self.noise, len(due))
            self.at(heard, self._hear_joints, q, np.flatnonzero(due))

    def _hear_report(self, report):
        self.watch.playback.see_report(report, self.now)

    def _hear_joints(self, q, joints):
        for joint in joints:
            position = math.remainder(q[joint], math.tau) if self.wrapped else q[joint]
            self.watch.postures.report(joint, position, self.now)

    def _look(self):
        playback = self.watch.playback
        playback.frozen = self.frozen
        if not playback.verdict.rejected:
            running = self.by_action and not (self._accepted and self.model.done)
            playback.verdict = Verdict(running=running)
        order, sent = self.watch.look(self.now), self.now
        if isinstance(order, Scale):
            self.at(sent + self.latency + self.late, self._scale, order.factor)
        elif isinstance(order, Halt) and self.by_action:
            self.at(sent + self.latency, self.model.cancel, CLOCK + sent)
        elif isinstance(order, Halt):
            self.at(sent + self.latency, self._take, order.point, None)
        elif order:
            sent = max(
                order.send_at, sent + self._rng.uniform(0.001, 0.012)
            )  # making it takes time
            playback.overdue = sent > order.send_by
            if not playback.overdue:
                playback.verdict, self._accepted, self.lose = Verdict(True), False, self.lose - 1
                if self.lose < 0:
                    arrival = sent + self.latency + self.late
                    self.at(arrival, self._take, order.points, order.stamp, self.reject)
        if order and (isinstance(order, Scale | Halt) or not playback.overdue):
            self.orders.append((sent, order))
        if not self.watch.outcome:
            self.at(sent + self._rng.uniform(1, 1.5) * period_after(order), self._look)
