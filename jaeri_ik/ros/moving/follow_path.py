"""The action ~/follow_path: plans a path, and has one goal at a time move the arm."""

import atexit
import math
import threading
import time
from concurrent.futures import Future
from typing import Any

from jaeri_ik_interfaces.action import FollowPath
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node

from jaeri_ik.api import Status, Trajectory
from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import RANGES
from jaeri_ik.motion.watch import Job, Outcome
from jaeri_ik.poses import in_range
from jaeri_ik.ros.moving.guard import Guard, News
from jaeri_ik.ros.solving.paths import Plan
from jaeri_ik.ros.spinning.callbacks import awaitable
from jaeri_ik.ros.spinning.queues import Worker
from jaeri_ik.ros.state.answers import Answers

Result = FollowPath.Result
_FEEDBACK_PERIOD = 0.05  # seconds
_ARM_WAIT = 0.1  # seconds that a goal waits for the arm, as the one before may just be ending


class FollowPathServer:
    """Goals that only plan go to `planner`, beside the node's other paths."""

    def __init__(self, node: Node, answers: Answers, guard: Guard, planner: Worker) -> None:
        self._node = node
        self._log = node.get_logger()
        self._answers = answers
        self._guard = guard
        self._planner = planner
        self._runner = Worker(depth=1)
        self.arm_in_use = threading.Lock()
        self._closing = False
        atexit.register(self.brake, 3.0)
        self._server = ActionServer(
            node,
            FollowPath,
            "~/follow_path",
            self._execute,
            goal_callback=self._admit,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        if not guard.route.own:  # otherwise there may never be a goal
            guard.launch()

    def brake(self, timeout: float) -> bool:
        """End a goal that is moving the arm; False if the arm is not at rest in time."""
        self._closing = True
        if self.arm_in_use.locked() and self._runner.wait(timeout):
            time.sleep(0.1)  # for the result to leave
        self._closing = not self._runner.wait(0.0)
        return not self._closing

    def close(self) -> None:
        """Take no more goals."""
        self._closing = True
        atexit.unregister(self.brake)
        self._runner.close()
        self._guard.close()

    def _admit(self, goal: FollowPath.Goal) -> GoalResponse:
        if not self._closing and (goal.plan_only or self._arm_is_free()):
            return GoalResponse.ACCEPT
        self._log.warning("follow_path: a goal is rejected, as one is running; cancel that first")
        return GoalResponse.REJECT

    def _arm_is_free(self) -> bool:
        """It is not taken here, as rclpy may yet drop the goal."""
        if free := self.arm_in_use.acquire(timeout=_ARM_WAIT):
            self.arm_in_use.release()
        return free

    async def _execute(self, handle: Any) -> Any:
        result = await awaitable(self._node, self._submit(handle), self._refusal)
        if result.status == Result.OK:
            handle.succeed()
        elif result.status == Result.CANCELED:
            handle.canceled()
        else:
            self._log.warning(f"follow_path: {result.message}")
            handle.abort()
        return result

    def _submit(self, handle: Any) -> "Future[Any]":
        work: Future[Any] = Future()
        if handle.request.plan_only:
            work = self._planner.submit(lambda: self._follow(handle))
        elif self.arm_in_use.acquire(blocking=False):
            work = self._runner.submit(lambda: self._follow(handle))
            work.add_done_callback(lambda _: self.arm_in_use.release())
        else:
            work.set_exception(TrajectoryError("another goal has taken the arm"))
        return work

    def _refusal(self, error: BaseException) -> Any:
        return self._answers.refuse(Result(), error)

    def _follow(self, handle: Any) -> Any:
        goal = handle.request
        result = Result()
        started = time.perf_counter()
        plan = trajectory = None
        try:
            absent = not goal.plan_only and not self._guard.prepare(self._heard_joints())
            plan = self._plan(goal, result)
            solved = plan.solve()
            trajectory = plan.time(solved, from_rest=True) if solved.status == Status.OK else None
        except Exception as error:
            self._answers.refuse(result, error)
        if plan:
            plan.show(sent=not goal.plan_only)
        self._answers.paths.record(result.status, result.message, started)
        if plan is None or trajectory is None:
            return result
        outcome = self._interruption(handle, plan)
        if outcome is None and absent:
            outcome = Outcome("NO_CONTROLLER", self._guard.route.absence)
        try:
            if outcome is None and not goal.plan_only:
                outcome = self._run(handle, plan, trajectory, result)
        except Exception as error:
            self._answers.refuse(result, error)
        if outcome:
            status = getattr(Result, outcome.status, None) or int(Status[outcome.status])
            result.status, result.message = status, f"{outcome.message}; {result.message}"
        return result

    def _heard_joints(self) -> list[str]:
        answers = self._answers
        names = answers.ready_solver().arm.joint_names
        silent = answers.states.state(names).doubt(names, answers.settings.state_timeout)
        return [] if silent else names

    def _plan(self, goal: FollowPath.Goal, result: Any) -> Plan:
        plan = Plan(self._answers, goal.path, None, result)
        asked = goal.tool_speed and in_range(goal.tool_speed, "tool_speed", *RANGES["tool_speed"])
        speed = min(asked or math.inf, plan.settings.tool_speed or math.inf)
        plan.use(
            goal.options,
            tool_speed=speed if speed < math.inf else 0.0,
            start_at_current=True,
            allow_posture_change=goal.allow_posture_change or plan.settings.allow_posture_change,
        )
        return plan

    def _interruption(self, handle: Any, plan: Plan) -> Outcome | None:
        if self._closing or not self._node.context.ok():
            return Outcome("SHUT_DOWN", "stopped, as the node is ending")
        if handle.is_cancel_requested:
            return Outcome("CANCELED", "canceled")
        if plan.outdated:
            return Outcome("ARM_CHANGED", "stopped, as the arm's description changed")
        return None

    def _run(self, handle: Any, plan: Plan, trajectory: Trajectory, result: Any) -> Outcome:
        duration = float(trajectory.times[-1])
        reported = 0.0
        pause = ""
        cause: Outcome | None = None

        def look_up(news: News) -> Outcome | None:
            nonlocal reported, pause, cause
            try:
                cause = cause or self._interruption(handle, plan)
                if not cause and (reason := plan.obstruction(trajectory, news.time)):
                    cause = Outcome("OBSTRUCTED", f"stopped, {reason}")
                if news.pause != pause:
                    pause = news.pause
                    self._log.info(f"follow_path: {f'paused, as {pause}' if pause else 'going on'}")
                if not cause and time.monotonic() > reported + _FEEDBACK_PERIOD:
                    reported = time.monotonic()
                    done = news.time
                    feedback = FollowPath.Feedback(
                        progress=done / duration, remaining=duration - done
                    )
                    handle.publish_feedback(feedback)
            except Exception as error:  # whatever is wrong here, the arm must not run on unchecked
                cause = cause or Outcome("INTERNAL_ERROR", self._answers.explain(error)[1])
            return cause

        news = self._guard.run(_job(plan, trajectory), look_up)
        assert news.outcome is not None
        result.progress = 1.0 if news.outcome.status == "OK" else news.time / duration
        return news.outcome


def _job(plan: Plan, trajectory: Trajectory) -> Job:
    arm = plan.solver.arm
    settings = plan.settings
    return Job(
        names=arm.joint_names,
        slides=arm.slides,
        motion=Spline(trajectory.times, trajectory.q, trajectory.velocities),
        limits=settings.timing().limits(arm),
        max_stray=settings.max_stray,
        goal_tolerance=settings.goal_tolerance,
        stall_timeout=settings.stall_timeout,
        state_timeout=settings.state_timeout,
    )
