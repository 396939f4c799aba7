"""The action ~/follow_path: plans a path, and has one goal at a time move the arm."""

import atexit
import math
import threading
import time
from typing import Any

from jaeri_ik_interfaces.action import FollowPath
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.node import Node

from jaeri_ik.api import Status, Trajectory
from jaeri_ik.motion.timing import RANGES
from jaeri_ik.poses import in_range
from jaeri_ik.ros.serving.answers import Answers
from jaeri_ik.ros.serving.controllers import Controller
from jaeri_ik.ros.serving.execution import Execution, Outcome, Result
from jaeri_ik.ros.serving.planning import Plan
from jaeri_ik.ros.serving.waiting import Worker

_FEEDBACK_PERIOD = 0.05  # seconds
_DISCOVERY = 1.0  # seconds that a goal waits for its controller to appear


class FollowPathServer:
    """Goals that only plan go to `planner`, beside the node's other paths."""

    def __init__(
        self, node: Node, answers: Answers, controller: Controller, planner: Worker
    ) -> None:
        self._log, self._answers, self._controller = node.get_logger(), answers, controller
        self._planner, self._runner = planner, Worker(node, depth=1)
        self.arm_in_use, self._closing = threading.Lock(), False
        atexit.register(self.brake, 3.0)
        self._server = ActionServer(
            node,
            FollowPath,
            "~/follow_path",
            self._execute,
            goal_callback=self._admit,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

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

    def _admit(self, goal: FollowPath.Goal) -> GoalResponse:
        if not self._closing and (goal.plan_only or self.arm_in_use.acquire(timeout=0.1)):
            return GoalResponse.ACCEPT
        self._log.warning("follow_path: a goal is rejected, as one is running; cancel that first")
        return GoalResponse.REJECT

    async def _execute(self, handle: Any) -> Any:
        worker = self._planner if handle.request.plan_only else self._runner
        try:
            result = await worker.submit(
                lambda: self._follow(handle), lambda error: self._answers.refuse(Result(), error)
            )
        finally:
            if worker is self._runner:
                self.arm_in_use.release()
        result = result or Result(status=Result.SHUT_DOWN)
        if result.status == Result.OK:
            handle.succeed()
        elif result.status == Result.CANCELED:
            handle.canceled()
        else:
            self._log.warning(f"follow_path: {result.message}")
            handle.abort()
        return result

    def _follow(self, handle: Any) -> Any:
        goal, result, started = handle.request, Result(), time.perf_counter()
        try:
            absence = "" if goal.plan_only else self._await_controller()
            plan = self._plan(goal, result)
            solved = plan.solve()
            trajectory = plan.time(solved, from_rest=True) if solved.status == Status.OK else None
        except Exception as error:
            self._answers.refuse(result, error)
            trajectory = None
        self._answers.paths.record(result.status, result.message, started)
        if trajectory is None:
            return result
        outcome = self._interruption(handle, plan)
        if outcome is None and absence:
            outcome = Outcome(Result.NO_CONTROLLER, absence)
        try:
            if outcome is None and not goal.plan_only:
                outcome = self._run(handle, plan, trajectory, result)
        except Exception as error:
            self._answers.refuse(result, error)
        if outcome:
            result.status, result.message = outcome.status, f"{outcome.message}; {result.message}"
        return result

    def _await_controller(self) -> str:
        deadline = time.monotonic() + _DISCOVERY
        while (absence := self._controller.absence()) and time.monotonic() < deadline:
            time.sleep(0.02)
        return absence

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
        if handle.is_cancel_requested:
            return Outcome(Result.CANCELED, "canceled")
        if plan.outdated:
            return Outcome(Result.ARM_CHANGED, "stopped, as the arm's description changed")
        return (
            Outcome(Result.SHUT_DOWN, "stopped, as the node is ending") if self._closing else None
        )

    def _run(self, handle: Any, plan: Plan, trajectory: Trajectory, result: Any) -> Outcome:
        arm, duration, reported = plan.solver.arm, float(trajectory.times[-1]), 0.0
        execution = Execution(
            arm, trajectory, plan.settings, self._answers.states, self._controller
        )

        def look_up() -> Outcome | None:
            nonlocal reported
            if time.monotonic() > reported + _FEEDBACK_PERIOD:
                reported, done = time.monotonic(), execution.time
                feedback = FollowPath.Feedback(progress=done / duration, remaining=duration - done)
                handle.publish_feedback(feedback)
            if reason := plan.obstruction(trajectory, execution.time):
                return Outcome(Result.OBSTRUCTED, f"stopped, {reason}")
            return self._interruption(handle, plan)

        outcome = execution.run(look_up)
        result.progress = 1.0 if outcome.status == Result.OK else execution.time / duration
        return outcome
