"""The node: its topics and services, wired to `Answers`."""

import logging
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePath
from nav_msgs.msg import Path
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Header, String
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from jaeri_ik.api import Solver, load_kernels
from jaeri_ik.arm import Arm
from jaeri_ik.errors import JaeriIkError
from jaeri_ik.ros.serving import diagnostics, markers
from jaeri_ik.ros.serving.answers import Answers
from jaeri_ik.ros.serving.compute_ik import Code, compute_ik
from jaeri_ik.ros.serving.frames import Frames, tf_lookup
from jaeri_ik.ros.serving.parameters import declare_settings
from jaeri_ik.ros.serving.threads import Threads

try:
    from jaeri_ik.ros.serving import moveit
except ImportError:
    moveit = None  # type: ignore[assignment]

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TARGET_QUEUE = 200  # targets that may wait; beyond that the oldest are dropped
_PATH_QUEUE = 10
_DRAW_PERIOD, _DIAGNOSTICS_PERIOD = 0.05, 1.0


class _ToRosLog(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._logger.warning(self.format(record))
        else:
            self._logger.info(self.format(record))


class IkNode(Node):
    """Serves one arm once `threads.start()` is called. Raises JaeriIkError if it cannot start."""

    def __init__(self) -> None:
        super().__init__("jaeri_ik")
        library = logging.getLogger("jaeri_ik")
        library.handlers, library.propagate = [_ToRosLog(self)], False
        library.setLevel(logging.INFO)
        settings = declare_settings(self, lambda new: setattr(self._answers, "settings", new))
        self._answers = Answers(settings, Frames(None))
        if arm := settings.first_arm():
            self._serve(arm)
        load_kernels()  # before any service appears, so that no request waits for the compiler

        lookup = tf_lookup(self)
        self._answers.frames = Frames(lookup)
        self.threads = Threads(self)
        self._rejected, self._drawn = "", (0, 0)
        self._advertise()
        self._listen(describe=arm is None)
        self.get_logger().info(
            f"Trajectories go to {self._trajectory.topic_name}, at up to "
            f"{settings.velocity_scaling:.0%} of the velocity limits"
        )
        missing = {
            "frames outside the URDF (tf2_ros)": lookup,
            "~/compute_ik (moveit_msgs)": moveit,
        }
        if off := [feature for feature, present in missing.items() if present is None]:
            self.get_logger().info(f"Off, for want of a package: {', '.join(off)}")

    def _advertise(self) -> None:
        overridable = {"qos_overriding_options": QoSOverridingOptions.with_default_policies()}
        publisher = self.create_publisher
        self._solutions = publisher(SolutionSet, "~/solutions", TARGET_QUEUE, **overridable)
        self._best = publisher(JointState, "~/best_solution", 10, **overridable)
        self._path_solutions = publisher(PathSolution, "~/path_solutions", 10, **overridable)
        self._trajectory = publisher(JointTrajectory, "~/joint_trajectory", 10, **overridable)
        self._markers = publisher(MarkerArray, "~/markers", LATCHED)
        self._diagnostics = publisher(DiagnosticArray, "/diagnostics", 10)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # simulated time may stand still
        self.create_timer(_DRAW_PERIOD, self._draw, clock=steady)
        self.create_timer(_DIAGNOSTICS_PERIOD, self._diagnose, clock=steady)

    def _listen(self, describe: bool) -> None:
        loop, paths = self.threads.poses, self.threads.paths

        def subscribe(kind: Any, topic: str, callback: Any, qos: Any, group: Any) -> Any:
            options = QoSOverridingOptions.with_default_policies()
            return self.create_subscription(
                kind, topic, callback, qos, callback_group=group, qos_overriding_options=options
            )

        def offer(kind: Any, name: str, callback: Any, group: Any) -> Any:
            qos = QoSProfile(depth=TARGET_QUEUE if group is loop.group else _PATH_QUEUE)
            return self.create_service(kind, name, callback, qos_profile=qos, callback_group=group)

        either = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
        loop.add(subscribe(JointState, "joint_states", self._on_joint_states, either, loop.group))
        targets = subscribe(PoseStamped, "~/target_pose", self._on_target, TARGET_QUEUE, loop.group)
        loop.add(targets, self._patience)
        self._targets = targets
        subscribe(Path, "~/target_path", self._on_path, _PATH_QUEUE, paths)
        if describe:
            source = self.create_subscription(
                String, "robot_description", self._on_description, LATCHED
            )
            self.get_logger().info(f"Waiting for an arm on {source.topic_name}")
        offer(SolvePath, "~/solve_path", self._solve_path, paths)
        if moveit is not None:
            service = offer(moveit.GetPositionIK, "~/compute_ik", self._compute_ik, loop.group)
            loop.add(service, lambda request: self._patience(moveit.to_query(request).targets[0]))
        service = offer(SolveIK, "~/solve_ik", self._solve_ik, loop.group)
        loop.add(service, lambda request: self._patience(request.target))

    def _serve(self, arm: Arm) -> None:
        self._answers.solver = solver = Solver(arm, self._answers.settings.method)
        self._answers.picture.clear()
        self.get_logger().info(f"Serving the {diagnostics.describe(solver)}")

    def _on_description(self, message: String) -> None:
        try:
            self._serve(self._answers.settings.described_arm(message.data))
            self._rejected = ""
        except JaeriIkError as error:
            self._rejected = str(error)
            self.get_logger().error(f"This description is not used: {error}")

    def _on_joint_states(self, message: JointState) -> None:
        if problem := self._answers.states.update(message):
            self.get_logger().warning(f"joint_states: {problem}", throttle_duration_sec=10.0)

    def _patience(self, target: PoseStamped) -> float:
        """For how long a target may be held: only while its transform has not arrived."""
        answers, solver = self._answers, self._answers.solver
        late = solver is not None and answers.frames.pending(solver.arm, target.header)
        return answers.settings.tf_timeout if late else 0.0

    def _on_target(self, target: PoseStamped) -> None:
        result = self._answers.solve_pose(target)
        if self._solutions.get_subscription_count():
            self._solutions.publish(result)
        # A target that waited for its transform must not overrule a later one.
        wanted = self._best.get_subscription_count() and not self.threads.poses.overtaken
        if wanted and result.solutions:
            best = result.solutions[0]
            best.header = Header(stamp=self.get_clock().now().to_msg())
            self._best.publish(best)

    def _solve_ik(self, request: SolveIK.Request, response: SolveIK.Response) -> Any:
        limits, most = not request.ignore_limits, request.max_solutions
        self._answers.solve_pose(request.target, request.seed, limits, most, response.result)
        return response

    def _compute_ik(self, request: Any, _: Any) -> Any:
        reply = compute_ik(self._answers, moveit.to_query(request))
        if reply.code not in (Code.SUCCESS, Code.NO_IK_SOLUTION):
            self.get_logger().warning(f"compute_ik: {reply.message}", throttle_duration_sec=1.0)
        return moveit.to_response(reply)

    def _on_path(self, path: Path) -> None:
        result = self._answers.solve_path(path)
        if result.status == PathSolution.OK:
            self._trajectory.publish(result.trajectory)
        else:
            self.get_logger().warning(f"No trajectory: {result.message}", throttle_duration_sec=1.0)
        self._path_solutions.publish(result)

    def _solve_path(self, request: SolvePath.Request, response: SolvePath.Response) -> Any:
        response.result = self._answers.solve_path(request.path, request.seed)
        return response

    def _draw(self) -> None:
        """Publish if somebody looks, and either the picture or the onlooker is new."""
        version, viewers = self._answers.picture.version, self._markers.get_subscription_count()
        if viewers and (version != self._drawn[0] or viewers > self._drawn[1]):
            drawn = markers.draw(self._answers.picture)
            if len(drawn.markers) > 1 or self._drawn[1]:
                self._markers.publish(drawn)
        self._drawn = (version, viewers)

    def _diagnose(self) -> None:
        if problem := diagnostics.unheard(self, self._targets):
            self.get_logger().warning(problem, throttle_duration_sec=30.0)
        status = diagnostics.diagnose(
            self.get_fully_qualified_name(), self._answers, self._rejected
        )
        header = Header(stamp=self.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))
