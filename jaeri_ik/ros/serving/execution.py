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
from jaeri_ik.poses import Floats
from jaeri_ik.ros.messages import to_trajectory
from jaeri_ik.ros.serving.controllers import Controller
from jaeri_ik.ros.serving.joint_states import JointStates
from jaeri_ik.ros.serving.settings import Settings

Result = FollowPath.Result
_PERIOD = 0.01  # seconds between looks at the arm
_SETTLE = 0.15  # seconds without progress, after which an arm that should be at rest is
_LEAD = 0.02  # seconds that working out how to brake may take
_RECENT = 0.15  # seconds; from an older posture, it is not known where to start braking
_PLAUSIBLE = 0.5  # radians; a reported posture that is further off the trajectory is not the arm's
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
        self._seen = time.monotonic()  # when the arm was last measured
        self._progress = Progress(self._motion, self._seen)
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
            self._halt()
            raise

    def _look(self, interruption: Callable[[], Outcome | None]) -> Outcome | None:
        settings, progress = self._settings, self._progress
        state, now = self._states.state(self._names), time.monotonic()
        if doubt := state.doubt(self._names, settings.state_timeout):
            self._halt()
            return self._stopping or Outcome(Result.STATE_LOST, f"{doubt}; told it to stop")
        if (measured := now - state.ages.min()) > self._seen + 1e-4:
            self._seen = measured
            progress.update(state.q, measured, settings.max_stray)
        if verdict := self._controller.verdict():
            if self._stopping:  # it would not brake, so it has to stop in its own way
                self._halt()
                return Outcome(self._stopping.status, f"{self._stopping.message}; {verdict}")
            return Outcome(Result.CONTROLLER_FAILED, verdict)
        if progress.stray > settings.max_stray:
            self._halt(state.q if progress.stray < _PLAUSIBLE else None)
            reason = f"the arm is {progress.stray:.3f} rad off the trajectory, past max_stray"
            return Outcome(Result.STRAYED, f"{reason}, and was told to stop")
        missed = progress.distance > self._furthest  # the controller missed the braking trajectory
        if stopping := self._stopping if missed else None if self._stopping else interruption():
            self._stopping = stopping
            if time.monotonic() - self._seen > _RECENT:
                self._halt()
                return Outcome(stopping.status, f"{stopping.message}, with joint_states late")
            self._brake(state.q)
        return self._at_rest(state.q, verdict is not None)

    def _at_rest(self, q: Floats, finished: bool) -> Outcome | None:
        progress, tolerance = self._progress, self._settings.goal_tolerance
        miss = float(np.abs(q - self._goal).max())
        # Up to when it was last seen: a driver that has gone quiet has not come to rest.
        still, planned = progress.standstill(self._seen, tolerance)
        if self._stopping:
            planned = 0.0
        elif progress.remaining <= 3 * tolerance:
            planned += progress.final_pause
        there = miss <= tolerance and (self._stopping or progress.remaining <= 3 * tolerance)
        if there and finished and still > _SETTLE + planned:
            return self._stopping or Outcome(Result.OK, f"arrived within {miss:.1e} rad")
        if still <= self._settings.stall_timeout + _SLOWEST * planned:
            return None
        # If it is the joint states that stand still, the arm is wherever the plan has it by now.
        here, planned_place = self._motion.sample(self.time + np.array([0.0, still])).y
        hold = braking.stop_blindly(here, 1.5 * still, planned_place[None], self._limits)
        self._controller.halt(lambda: self._message(hold))
        reason = f"the arm has stood still for {still:.1f} s, {miss:.3f} rad from the end; "
        near = miss < self._settings.max_stray
        reason += (
            f"goal_tolerance is {tolerance:g}" if near else f"is {self._controller.name} active?"
        )
        return self._stopping or Outcome(Result.STALLED, reason)

    def _braking(self, when: float) -> Spline:
        now, room = self._progress.expected_time(when), 0.5 * self._settings.path_tolerance
        return braking.brake_along(self._arm, self._motion, now, self._limits, room)

    def _brake(self, q: Floats) -> None:
        for lead in (_LEAD, 4 * _LEAD):  # it must leave at the moment that it was made for
            points = self._braking(when := time.monotonic() + lead)
            message = self._message(points)
            if (early := when - time.monotonic()) > -_PERIOD:
                break
        time.sleep(max(early, 0.0))
        self._controller.send(message)
        length = distance_along(np.vstack([q, points.y]))[-1]
        self._goal, self._furthest = points.y[-1], self._progress.distance + 1.2 * length + 0.01

    def _halt(self, reported: Floats | None = None) -> None:
        """Stop an arm whose place is in doubt: on the trajectory, as a report may be false."""

        def stop() -> JointTrajectory:
            seen = self._motion.sample(np.array([self.time])).y
            places = seen if reported is None else np.vstack([seen, reported])
            points = self._braking(time.monotonic())
            goal = self._goal if np.isfinite(self._furthest) else points.y[-1]  # braking already
            return self._message(braking.stop_blindly(goal, points.x[-1], places, self._limits))

        self._controller.halt(stop)

    def _message(self, points: Spline) -> JointTrajectory:
        return to_trajectory(self._names, points.x, points.y, points.slope)
