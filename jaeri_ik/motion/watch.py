"""Watches one motion until the arm has arrived or has been stopped.

It knows no ROS and no clock. It is told what has been heard and when, and gives orders.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaeri_ik.files.text import listed
from jaeri_ik.motion.controller import Controller, Order, Report, Scale
from jaeri_ik.motion.playback import MAX_LAG, Playback, is_stamped
from jaeri_ik.motion.postures import Postures
from jaeri_ik.motion.progress import Way
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.stopping import SETTLE, Stop, halt, kind_of_stop
from jaeri_ik.motion.timing import Limits

_PERIOD = 0.008  # seconds between looks
_RAMP_PERIOD = 0.002  # the same during a ramp
_SLOWEST = 10  # a controller that does not say how slowly it runs may take so many times as long
_JOIN = 0.25  # seconds for a controller to get from a command that we do not know to the start
_TAKE_UP = 0.1  # seconds until it has a motion, at most
_TAKE_UP_A_POINT = 5e-5  # and so many more for each point
_BLOCKED = 0.5  # seconds for which an arm may stand while its commands run away
_NEAR_END = 3  # goal tolerances of the way that may remain when the arm has arrived


class Outcome(NamedTuple):
    """How a motion has ended: the name of one of FollowPath's statuses, and the reason."""

    status: str
    message: str


@dataclass(frozen=True, eq=False)
class Job:
    """A motion that starts at rest at the measured posture, and the node's parameters for it."""

    names: list[str]
    slides: np.ndarray  # whether each joint is prismatic
    motion: Spline
    limits: Limits
    max_stray: float
    goal_tolerance: float
    stall_timeout: float
    state_timeout: float


class Watch:
    """Send `points` with the stamp from `start`. Then `look` often, until there is an `outcome`.

    Between looks, pass on what is heard to `postures` and `playback`.
    """

    def __init__(self, job: Job, controller: Controller, report: Report | None) -> None:
        self.job = job
        self._controller = controller
        self._report = report
        self._way = Way(motion := _with_lead_in(job, controller, report))
        self.points = motion
        self._lead_in = float(motion.x[-1] - job.motion.x[-1])
        if report is None and controller.joins_command:
            self.points = Spline(motion.x[1:], motion.y[1:], motion.slope[1:])
        self.kind = kind_of_stop(controller, report is not None)
        self.outcome: Outcome | None = None
        self.time = 0.0  # seconds of the job's motion that the arm has run
        self.pause = ""  # why the motion stands still for now
        self._pauses: dict[str, None] = {}
        self._cause: Outcome | None = None
        self._stopping: Iterator[Order | None] | None = None

    def start(self, now: float) -> float | None:
        """The stamp for `points`, which are sent `now`; None for none."""
        self.playback = Playback(self._way, self._controller, self._report, now)
        self.postures = Postures(self._way.samples[0], ~self.job.slides, now)
        self._resumed = now
        self._stop = Stop(self.playback, self.job.limits)
        return self.playback.stamp

    def stop(self, cause: Outcome | None) -> None:
        """Have the arm stopped, if there is a cause. The first one is the outcome."""
        self._cause = self._cause or cause

    def look(self, now: float) -> Order | None:
        """What to tell the controller, if anything."""
        job = self.job
        playback = self.playback
        if now < playback.now:  # nothing that is known holds any longer
            self._end(self._cause or Outcome("STATE_LOST", "halted, as simulated time went back"))
            return halt(playback, job.limits)
        playback.now = now
        silent = self.postures.silent(now - job.state_timeout)
        playback.locate(*self.postures.latest(), job.max_stray)
        playback.arm_lost = bool(silent)
        self.time = min(max(self.time, playback.arm.time - self._lead_in), float(job.motion.x[-1]))
        if self._stopping is None or playback.frozen:
            self._note_pause()
        if self._stopping is None:
            if outcome := self._failure() or self._arrival():
                self._end(self._cause or outcome)
                return None
            self._cause = self._cause or self._fault(silent)
            self._stopping = self._stop.orders() if self._cause else None
        try:
            return next(self._stopping) if self._stopping else None
        except StopIteration:
            self._end(self._cause)
            return None

    def _end(self, outcome: Outcome | None) -> None:
        assert outcome is not None
        pauses = [f"it was paused, as {reason}" for reason in self._pauses]
        remarks = [outcome.message, *self._stop.remarks, *pauses, f"kind of stop: {self.kind}"]
        self.outcome = Outcome(outcome.status, "; ".join(remarks))

    def _note_pause(self) -> None:
        playback = self.playback
        self.pause = ""
        if playback.frozen:
            self.pause = "simulated time stands still"
        elif playback.reporting and playback.scaling == 0:
            self.pause = "the speed scaling is 0"
        elif playback.reporting and playback.scaling is None and playback.verdict.running:
            short = playback.commands and playback.commands.remaining > self.job.goal_tolerance
            if short and playback.standing:
                self.pause = "the controller's time stands still, as at a speed scaling of 0"
        if self.pause:
            self._pauses[self.pause] = None
            self._resumed = playback.now

    def _failure(self) -> Outcome | None:
        """The controller has given up the motion, and whatever it does now is not ours to stop."""
        playback = self.playback
        reason = playback.verdict.rejected or playback.verdict.aborted
        commands = playback.commands  # until it has taken the motion up, they may be anywhere
        if not reason and commands and commands.joined and commands.stray > self.job.max_stray:
            reason = f"{self._controller.name} has left the trajectory; does another node use it?"
        return Outcome("CONTROLLER_FAILED", reason) if reason else None

    def _arrival(self) -> Outcome | None:
        arm = self.playback.arm
        tolerance = self.job.goal_tolerance
        if self._cause or self.playback.verdict.running or arm.remaining > _NEAR_END * tolerance:
            return None
        if self._miss() > tolerance or arm.standstill <= SETTLE + arm.planned_standstill(tolerance):
            return None
        return Outcome("OK", f"arrived within {self._miss():.1e} rad")

    def _miss(self) -> float:
        return float(np.abs(self.postures.latest()[0] - self._way.samples[-1]).max())

    def _fault(self, silent: list[int]) -> Outcome | None:
        """Why the arm must be stopped, by what has been heard of it."""
        job = self.job
        playback = self.playback
        arm = self.playback.arm
        if silent:
            names = listed([job.names[joint] for joint in silent])
            return Outcome("STATE_LOST", f"stopped, as joint_states has nothing recent for {names}")
        if arm.stray > job.max_stray:
            reason = f"the arm is {arm.stray:.3f} rad off the trajectory, past max_stray"
            return Outcome("STRAYED", f"stopped, as {reason}")
        still = min(arm.standstill, arm.seen - self._resumed)
        if playback.commands and still > _BLOCKED:
            due = playback.commands.time - playback.rate * (playback.now - arm.seen + MAX_LAG)
            if self._way.distance_at(due) - arm.distance > job.max_stray:
                return Outcome("STALLED", "stopped, as the arm does not follow its commands")
        slowest = max(_SLOWEST, 2 / (playback.scaling or 1.0))
        if still <= job.stall_timeout + slowest * arm.planned_standstill(job.goal_tolerance):
            return None
        reason = f"the arm has stood still for {still:.1f} s, {self._miss():.3f} rad from the end"
        if self._miss() < job.max_stray:
            return Outcome("STALLED", f"{reason}; goal_tolerance is {job.goal_tolerance:g}")
        return Outcome("STALLED", f"{reason}; is {self._controller.name} paused or inactive?")


def period_after(order: Order | None) -> float:
    """Seconds until the next look."""
    return _RAMP_PERIOD if isinstance(order, Scale) else _PERIOD


def _with_lead_in(job: Job, controller: Controller, report: Report | None) -> Spline:
    """The motion, after a lead-in from the controller's command, which the arm is a little off."""
    motion = job.motion
    if report is None and controller.joins_command:
        return motion.after(motion.y[0], _JOIN)
    if report:
        continuous = np.isinf(job.limits.position).all(axis=1) & ~job.slides
        turns = np.where(continuous, np.round((report.command - motion.y[0]) / (2 * np.pi)), 0.0)
        motion = Spline(motion.x, motion.y + 2 * np.pi * turns, motion.slope)
        # From further off, the arm does not follow that command, and so starts where it is.
        if 0 < np.abs(gap := motion.y[0] - report.command).max() < job.max_stray:
            motion = motion.after(report.command, 1.1 * job.limits.cubic_seconds(gap) + 1e-3)
    if is_stamped(controller, report):
        motion = motion.after(motion.y[0], _TAKE_UP + _TAKE_UP_A_POINT * len(motion.x))
    return motion
