"""Turns a stream of targets into commands that a position controller can take."""

import collections
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.motion.approach import AT_REST
from jaeri_ik.poses import Floats
from jaeri_ik.solver.local.step_solver import Step
from jaeri_ik.solver.seeds import meant_posture, turning_bounds

OVERDUE = 0.25  # seconds by which the next target may be late, before the last is dropped
PAUSE = 0.5  # seconds without a command, after which the measured posture counts again
LAG = 0.25  # seconds by which a moving arm may trail its commands
_FIRST_INTERVAL = 0.1  # seconds between targets, until that has been measured
_INTERVALS = 8  # that are averaged, as targets come in bunches
_LATE = 1.25  # intervals over which a step is spread, so that a late target causes no halt
_FRESH = 0.15  # seconds; an older report is no posture to start from
_LEAP = 0.5  # radians between two reports, from which on it is no motion
_NOISE = 1e-3  # radians, in a report
_STILL = 1e-9  # radians

Stepper = Callable[[Floats, Floats], Step]  # Solver.step for one target, from q and max_step


class Pace(NamedTuple):
    """With a `period` in seconds between commands, each step is spread until the next target."""

    max_step: float
    velocity: Floats
    max_stray: float
    period: float = 0.0


class Stream:
    """The commands for one arm. Its caller has the clock, and gives each time as `now`.

    Each target moves a joint by `max_step` at most. The commands go along the straight line to the
    end of a step, which is the way that the solver has checked.
    """

    def __init__(self, arm: Arm, pace: Pace) -> None:
        self.arm = arm
        self.pace = pace
        self.step: Step | None = None  # the latest
        self.stuck = False  # it comes no nearer to the target
        self.hold = ""  # why the newest target does not move the arm
        self._turning = ~arm.slides
        self._endless = np.isinf(np.ptp(arm.limits, axis=1))
        self._age = 0.0  # of the report
        self._reported = self._measured = self._speeds = np.zeros(len(arm.joints))
        self._turns = np.zeros(len(arm.joints))  # what is added to a report that wraps
        self._command: Floats | None = None
        self._sent_at = -math.inf
        self._suspended = False
        self._stalled_at: Floats | None = None  # where the arm was, as it ceased to follow
        self._stalled_since = -math.inf
        self._stepper: Stepper | None = None
        self._aimed_at = -math.inf
        self._intervals: collections.deque[float] = collections.deque(maxlen=_INTERVALS)
        self._origin: Floats | None = None  # of the newest target's steps
        self._goal: Floats | None = None  # the end of the step that is under way
        self._seconds = 0.0  # that the rest of it takes
        self._since = -math.inf  # when those began
        self._again = False  # whether another step is due after it

    @property
    def busy(self) -> bool:
        """Whether `command` may give more without another target."""
        return self._stepper is not None

    def measure(self, q: Floats, speeds: Floats, age: float = 0.0) -> None:
        """Take the driver's report. A joint that wraps has not moved; one that leaps was reset."""
        jump = q - self._reported
        if self._command is not None and np.abs(jump).max() > _LEAP:
            turns = math.tau * np.round(jump / math.tau)
            may_wrap = self._endless | (self._turning & (np.abs(np.abs(q) - math.pi) < _LEAP))
            has_leapt = np.abs(jump - turns * may_wrap) > _LEAP
            self._turns = np.where(has_leapt, 0.0, self._turns - turns)
        self._age = age
        self._reported = q
        self._measured = q + self._turns
        self._speeds = np.abs(speeds)

    def aim(self, stepper: Stepper, now: float) -> None:
        """Take a target in place of the one before."""
        if 0 <= (interval := now - self._aimed_at) < PAUSE:
            self._intervals.append(interval)
        if self.pace.period and not self.busy:  # time at rest buys no jump
            self._since = max(self._since, now - self.pace.period)
        self._aimed_at = now
        self._origin = None
        self._stepper = stepper
        self._goal = None

    def revise(self, stepper: Stepper) -> None:
        """Take the same target anew, as the scene or a setting has changed."""
        if self.busy:
            self._stepper = stepper
            self._goal = None

    def stop(self, reason: str) -> None:
        """Drop the target."""
        self.hold = reason
        self._stepper = self._goal = None

    def suspend(self, reason: str) -> None:
        """The same where the arm may move meanwhile, so that the last command counts no longer."""
        self.stop(reason)
        self._suspended = True

    def prepare(self, now: float) -> None:
        """Solve what `command` would, so that the time this takes need not pass for motion."""
        is_due = self.busy and not self._suspended and 0 < now - self._sent_at <= PAUSE
        if is_due and self._goal is None and self._command is not None:
            self._goal = self._plan(self._command, now - self._since)

    def command(self, now: float) -> Floats | None:
        """The posture to send now, if any."""
        if now < self._sent_at:  # a simulation has restarted
            self.suspend("time has jumped back")
            self._command = None
            self._sent_at = now
            self._turns = np.zeros_like(self._turns)
        if not self.busy:
            return None
        if abs(now - self._aimed_at) > self._interval() + OVERDUE:
            self.stop(self.hold)
            return None
        if now - self._sent_at > PAUSE:
            return self._restart(now)
        self.prepare(now)
        if self._command is None or self._goal is None or now <= self._since:
            return None
        return self._advance(self._command, self._goal, now)

    def _interval(self) -> float:
        return sum(self._intervals) / len(self._intervals) if self._intervals else _FIRST_INTERVAL

    def _leash(self) -> Floats:
        """How far each joint's command may be from the arm."""
        return max(self.pace.max_stray, self.pace.max_step) + LAG * self._speeds

    def _restart(self, now: float) -> Floats | None:
        """From the measured posture. That of a moving arm lags, so it must be at rest."""
        measured = self._measured
        if self._age > _FRESH:
            self.hold = f"it starts only from joint_states that are under {_FRESH} s old"
            return None
        if self._speeds.max() > AT_REST:
            self.hold = f"{self.arm.joint_names[self._speeds.argmax()]} is still moving"
            return None
        turned = np.abs(meant_posture(measured, turning_bounds(self.arm)) - measured)
        if turned.max() > math.pi:
            joint = turned.argmax()
            self.stop(
                f"{self.arm.joint_names[joint]} is reported at {measured[joint]:.3f} rad, in "
                "another turn than its limits, and a controller would swing it round"
            )
            return None
        self._origin = self._goal = self._stalled_at = None
        self._suspended = False
        return self._send(measured, now)

    def _advance(self, q: Floats, goal: Floats, now: float) -> Floats | None:
        elapsed = now - self._since
        move = goal - q
        share = 1.0 if elapsed >= self._seconds else elapsed / self._seconds
        if (most := self._room(q, move)) < share:
            share = most
            if most * np.abs(move).max() < _NOISE:
                return self._wait(q, now)
        self._stalled_at = None
        self._seconds *= 1 - share
        if share < 1:
            return self._send(q + share * move, now)
        self._goal = None
        if not self._again:
            self._stepper = None
        return self._send(goal, now)

    def _wait(self, q: Floats, now: float) -> Floats | None:
        """For an arm that does not follow: the same command, which comes back onto its leash.

        So a controller that has been inactive takes the stream up again. If the arm is moved away
        meanwhile, nothing is sent, and the stream will start anew.
        """
        measured, leash = self._measured, self._leash()
        if self._stalled_at is None:
            self._stalled_at, self._stalled_since = measured, now
        beyond = np.abs(q - measured) - leash
        most = np.minimum(self.pace.max_step, self.pace.velocity * (now - self._since))
        if now - self._stalled_since < PAUSE:  # it may only lag
            most = 0 * most
        is_there = np.abs(measured - self._stalled_at).max() <= self.pace.max_stray
        command = None
        if is_there and beyond.max() < _LEAP:
            command = self._send(q + np.sign(measured - q) * np.clip(beyond, 0.0, most), now)
        self.hold = f"the arm does not follow at {self.arm.joint_names[beyond.argmax()]}"
        self._since = now
        self._goal = None
        return command

    def _plan(self, q: Floats, elapsed: float) -> Floats:
        """The end of a step that the joints can make before the next target."""
        assert self._stepper
        pace = self.pace
        if self._origin is None:
            self._origin = q
        left = np.maximum(pace.max_step - np.abs(q - self._origin), 0.0)
        spread = _LATE * self._interval() if pace.period else 0.0
        bound = np.minimum(left, pace.velocity * max(elapsed, self._interval(), spread))
        self.step = self._stepper(q, bound)
        goal = self.step.q
        moves = np.abs(goal - q)
        short = not self.step.reached
        self.stuck = short and moves.max() < _STILL < bound.min()
        self._again = bool(short and ((moves > bound - _STILL) & (bound < left - _STILL)).any())
        self._seconds = max(float((moves / pace.velocity).max()), spread)
        return goal

    def _room(self, q: Floats, move: Floats) -> float:
        """The share of a move that keeps every joint on its leash."""
        lead = q - self._measured
        leash = self._leash()
        if (np.abs(lead) > leash + _NOISE).any():
            return 0.0
        room = np.maximum(leash - np.sign(move) * lead, _STILL)
        return float((room / np.maximum(np.abs(move), _STILL)).min())

    def _send(self, q: Floats, now: float) -> Floats:
        self._command = q
        self._sent_at = self._since = now
        self.hold = ""
        return q
