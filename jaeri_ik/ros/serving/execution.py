"""Runs one trajectory and watches the arm, until it has arrived or has been told to stop."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaeri_ik_interfaces.action import FollowPath
from trajectory_msgs.msg import JointTrajectory

from jaeri_ik.api import Trajectory
from jaeri_ik.arm import Arm
from jaeri_ik.motion import braking
from jaeri_ik.motion.progress import Progress
from jaeri_ik.motion.shape import distance_along
from jaeri_ik.motion.spline import Spline
from jaeri_ik.ros.messages import to_trajectory
from jaeri_ik.ros.serving.controllers import Controller
from jaeri_ik.ros.serving.joint_states import JointStates, State
from jaeri_ik.ros.serving.settings import Settings

Result = FollowPath.Result
_PERIOD = 0.01  # seconds between looks at the arm
_SETTLE = 0.15  # seconds without progress, after which an arm that should be at rest is
_SLOWEST = 10  # a controller may take this many times as long as the trajectory says


class Outcome(NamedTuple):
    """A status of FollowPath, and its reason."""

    status: int
    message: str


class Execution:
    """`run` blocks. The trajectory must start at the measured posture."""

    def __init__(
        self,
        arm: Arm,
        trajectory: Trajectory,
        settings: Settings,
        states: JointStates,
        controller: Controller,
    ) -> None:
        self._arm, self._names, self._limits = arm, arm.joint_names, settings.timing().limits(arm)
        self._settings, self._states, self._controller = settings, states, controller
        self._motion = Spline(trajectory.times, trajectory.q, trajectory.velocities)
        self._progress, self._seen = Progress(self._motion, time.monotonic()), -np.inf
        self._stopping: Outcome | None = None
        self._goal, self._furthest = trajectory.q[-1], np.inf  # where it should come to rest

    @property
    def time(self) -> float:
        """Seconds of the trajectory that the arm has run."""
        return self._progress.time

    def run(self, interruption: Callable[[], Outcome | None]) -> Outcome:
        """`interruption` is asked at every look whether the arm should brake, and why."""
        self._controller.send(self._message(self._motion))
        try:
            while True:
                time.sleep(_PERIOD)
                if outcome := self._look(interruption):
                    return outcome
        except Exception:  # whatever is wrong here, the arm must not run on unwatched
            self._halt(self._states.state(self._names))
            raise

    def _look(self, interruption: Callable[[], Outcome | None]) -> Outcome | None:
        settings, progress = self._settings, self._progress
        state, now = self._states.state(self._names), time.monotonic()
        if doubt := state.doubt(self._names, settings.state_timeout):
            self._controller.halt(lambda: self._blind_stop(state))
            return Outcome(Result.STATE_LOST, f"{doubt}; the arm was told to stop")
        if (measured := now - state.ages.min()) > self._seen + 1e-4:
            self._seen = measured
            progress.update(state.q, measured)
        if verdict := self._controller.verdict():
            if self._stopping:  # it would not brake, so it has to stop in its own way
                self._halt(state)
                return Outcome(self._stopping.status, f"{self._stopping.message}; {verdict}")
            return Outcome(Result.CONTROLLER_FAILED, verdict)
        if progress.stray > settings.max_stray:
            self._halt(state)
            reason = f"the arm is {progress.stray:.3f} rad off the trajectory, past max_stray"
            return Outcome(Result.STRAYED, f"{reason}, and was told to stop")
        if self._stopping is None and (stopping := interruption()):
            self._stopping = stopping
            self._brake(state)
        elif progress.distance > self._furthest:  # the controller missed the braking trajectory
            self._brake(state)
        return self._at_rest(state, verdict is not None)

    def _at_rest(self, state: State, finished: bool) -> Outcome | None:
        settings, progress = self._settings, self._progress
        miss = float(np.abs(state.q - self._goal).max())
        there = miss <= settings.goal_tolerance
        # Up to when it was last seen: a driver that has gone quiet has not come to rest.
        still, planned = progress.standstill(self._seen)
        if self._stopping:
            planned = 0.0
        elif there := there and progress.remaining <= 3 * settings.goal_tolerance:
            planned += progress.final_pause
        if there and finished and still > _SETTLE + planned:
            return self._stopping or Outcome(Result.OK, f"arrived within {miss:.1e} rad")
        if still > settings.stall_timeout + _SLOWEST * planned:
            self._halt(state)
            reason = f"the arm has stood still for {still:.1f} s, {miss:.3f} rad from the end"
            return self._stopping or Outcome(
                Result.STALLED, f"{reason}; is {self._controller.name} active?"
            )
        return None

    def _braking(self) -> Spline:
        now = self._progress.expected_time(time.monotonic() + _PERIOD)
        room = 0.05 * self._settings.path_tolerance
        return braking.brake_along(self._arm, self._motion, now, self._limits, room)

    def _brake(self, state: State) -> None:
        points = self._braking()
        self._controller.send(self._message(points))
        length = distance_along(np.vstack([state.q, points.y]))[-1]
        self._goal, self._furthest = points.y[-1], self._progress.distance + 1.2 * length + 0.01

    def _blind_stop(self, state: State) -> JointTrajectory:
        return self._message(braking.brake_blind(self._braking(), state.q, self._limits))

    def _halt(self, state: State) -> None:
        stop = braking.brake_at_once(state.q, state.velocities, self._limits)
        self._controller.halt(lambda: self._message(stop))

    def _message(self, points: Spline) -> JointTrajectory:
        return to_trajectory(self._names, points.x, points.y, points.slope)
