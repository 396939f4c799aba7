"""With max_step, ~/best_solution: a stream of small steps towards the newest target."""

import atexit
import threading
import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from std_msgs.msg import Header

from jaeri_ik.api import Solver, Status
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import JaeriIkError, TrajectoryError
from jaeri_ik.motion.stream import OVERDUE, PAUSE, Pace, Stepper, Stream
from jaeri_ik.picture.solutions import Streamed, Target, drawn_freedom
from jaeri_ik.poses import Floats
from jaeri_ik.ros.messages import to_states
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.spinning.callbacks import log_fault
from jaeri_ik.ros.state.answers import Answers

_BUSY = 0.01  # seconds between the commands that finish a step, without stream_rate
_IDLE = 0.05  # seconds between looks at the joints while there is no target
_SCENE_PATIENCE = 0.05  # seconds for which a command waits for obstacles that have arrived
_NO_TARGETS = "no targets come"


class Streamer:
    """It steps on a thread of its own, so a target that waits is replaced and none queue.

    `answer` gets each target that is taken, once its command has gone out.
    """

    def __init__(
        self,
        node: Node,
        answers: Answers,
        publisher: Any,
        arm_in_use: threading.Lock,
        answer: Callable[[PoseStamped], None],
    ) -> None:
        self._node = node
        self._clock = node.get_clock()
        self._epoch = self._clock.now().nanoseconds  # a float of the date is too coarse
        self._answers = answers
        self._publisher = publisher
        self._arm_in_use = arm_in_use
        self._answer = answer
        self._news = threading.Condition()
        self._waiting: PoseStamped | None = None
        self._closed = False
        self._stream: Stream | None = None
        self._solver: Solver | None = None  # which the stream has been given
        self._settings: Settings | None = None  # likewise
        self._pose: Floats | None = None
        self._heard = -PAUSE  # when the newest target was taken
        self.hold = _NO_TARGETS  # why the arm is not moved; empty while it is
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self) -> None:
        """Begin to take targets."""
        atexit.register(self.close)  # a thread that is still in rclpy would abort the process
        self._thread.start()

    def close(self) -> None:
        """Before the node is destroyed."""
        atexit.unregister(self.close)
        with self._news:
            self._closed = True
            self._news.notify()
        self._thread.join(2.0)

    def offer(self, target: PoseStamped) -> None:
        """Take a target in place of any that waits."""
        with self._news:
            self._waiting = target
            self._news.notify()

    @property
    def problem(self) -> str:
        """Why targets come, but do not move the arm."""
        return "" if self.hold in ("", _NO_TARGETS) else f"the stream holds: {self.hold}"

    @property
    def state(self) -> str:
        """A few words for the diagnostics."""
        if not self._answers.settings.max_step:
            return "off"
        step = self._stream.step if self._stream else None
        if self.hold or step is None:
            return f"holding: {self.hold or _NO_TARGETS}"
        with cached_only():
            return step.message

    @cached_only()
    def _run(self) -> None:
        due = 0.0
        while self._node.context.ok():
            rate = self._answers.settings.stream_rate
            busy = self._stream is not None and self._stream.busy
            period = (1 / rate if rate else _BUSY) if busy else _IDLE
            keeps_time = busy and rate
            due = max(due + period, time.monotonic()) if keeps_time else time.monotonic() + period
            with self._news:
                while not self._closed and (wait := due - time.monotonic()) > 0:
                    if self._waiting is not None and not keeps_time:
                        due = time.monotonic()
                    else:
                        self._news.wait(wait)
                if self._closed:
                    return
                target, self._waiting = self._waiting, None
            try:
                self._tell(self._tick(target), target)
                if target is not None:
                    self._answer(target)
            except Exception:
                self._stream = None
                log_fault(self._node)

    def _tick(self, target: PoseStamped | None) -> str:
        """Send a command if one is due. The result is why the stream holds, if it does."""
        settings = self._answers.settings
        if not settings.max_step:
            self._stream = None
            return ""
        started = time.perf_counter()
        try:
            stream = self._prepared(settings, target)
            self._send(stream)
            status, reason = Status.NO_TRAJECTORY if stream.hold else Status.OK, stream.hold
        except JaeriIkError as error:
            status, reason = self._answers.explain(error)
            if self._stream:
                self._stream.stop(reason)
        if target is not None:
            self._answers.steps.record(status, reason, started)
        return reason

    def _prepared(self, settings: Settings, target: PoseStamped | None) -> Stream:
        """The stream, told of all that is new. Raises JaeriIkError if it must hold."""
        answers = self._answers
        answers.known_scene(_SCENE_PATIENCE)
        solver = answers.ready_solver()
        stream = self._updated(solver, settings)
        names = solver.arm.joint_names
        state = answers.states.state(names)
        if doubt := state.doubt(names, settings.state_timeout):
            stream.suspend(doubt)
            raise TrajectoryError(doubt)
        stream.measure(state.q, state.velocities, state.ages.max())
        if self._arm_in_use.locked():
            stream.suspend("a path is moving the arm")
        elif target is not None:
            self._pose = answers.in_base(solver, target)
            if not (now := self._clock.now().nanoseconds):
                raise TrajectoryError("use_sim_time is set, but nothing has come on /clock")
            stream.aim(_stepper(solver, settings, self._pose), self._seconds(now))
        return stream

    def _updated(self, solver: Solver, settings: Settings) -> Stream:
        """A step that is under way must not outlast the scene, the tool or the limits."""
        stream = self._stream
        if stream and solver is self._solver and settings is self._settings:
            return stream
        arm = solver.arm
        period = 1 / settings.stream_rate if settings.stream_rate else 0.0
        velocity = settings.timing().limits(arm).velocity
        pace = Pace(settings.max_step, velocity, settings.max_stray, period)
        if stream is None or stream.arm.joint_names != arm.joint_names:
            stream = self._stream = Stream(arm, pace)
        elif stream.arm is not arm:
            stream.suspend("the arm or its tool has changed")
        elif self._pose is not None:
            stream.revise(_stepper(solver, settings, self._pose))
        stream.arm = arm
        stream.pace = pace
        self._solver = solver
        self._settings = settings
        return stream

    def _seconds(self, nanoseconds: int) -> float:
        return (nanoseconds - self._epoch) * 1e-9

    def _send(self, stream: Stream) -> None:
        was_stuck = stream.stuck
        started = time.monotonic()
        stream.prepare(self._seconds(self._clock.now().nanoseconds))
        if time.monotonic() - started > OVERDUE:
            stream.stop(f"a step takes more than {OVERDUE} s")
        now = self._clock.now()
        if (q := stream.command(self._seconds(now.nanoseconds))) is None:
            return
        (state,) = to_states(stream.arm.joint_names, q[None], Header(stamp=now.to_msg()))
        self._publisher.publish(state)
        if stream.step and stream.stuck and not was_stuck:
            report = f"The stream stays {stream.step.message}"
            self._node.get_logger().info(report, throttle_duration_sec=2.0)
        if stream.step and self._solver and self._settings:
            free = drawn_freedom(self._settings.slack_for())
            streamed = Streamed(q, stream.step)
            self._answers.shown_target = Target(
                self._solver, self._pose, q, None, "", free, streamed
            )

    def _tell(self, reason: str, target: PoseStamped | None) -> None:
        """Note why the stream holds, and log a change."""
        now = time.monotonic()
        if target is not None:
            self._heard = now
        if now - self._heard > PAUSE:
            reason = _NO_TARGETS
        if reason == self.hold:
            return
        self.hold = reason
        log = self._node.get_logger()
        if self.problem:
            log.warning(f"The stream holds: {reason}", throttle_duration_sec=1.0)
        elif reason:
            log.info(f"The stream holds: {reason}", throttle_duration_sec=10.0)
        else:
            log.info("The stream follows ~/target_pose", throttle_duration_sec=10.0)


def _stepper(solver: Solver, settings: Settings, pose: Floats) -> Stepper:
    tolerance = settings.tolerance or None
    slack = settings.slack_for()
    return lambda q, max_step: solver.step(pose, q, max_step, tolerance, slack=slack)
