"""The node: its topics and services, wired to the parts that answer them."""

import contextlib
import itertools
import threading
import time
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePath, SolvePoses, UpdateScene
from nav_msgs.msg import Path
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import JointState
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from jaeri_ik.api import Solver
from jaeri_ik.api.solver import kernels_of
from jaeri_ik.arm import Arm
from jaeri_ik.arm.tool import parse_tool
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import JaeriIkError
from jaeri_ik.ros.moving.controller_parameters import ControllerParameters
from jaeri_ik.ros.moving.follow_path import FollowPathServer
from jaeri_ik.ros.moving.guard import Guard
from jaeri_ik.ros.moving.route import Route
from jaeri_ik.ros.moving.streamer import Streamer
from jaeri_ik.ros.parameters.declaration import NodeWithSettings
from jaeri_ik.ros.parameters.settings import PREFERENCE, Settings
from jaeri_ik.ros.scene import moveit_objects, obstacles
from jaeri_ik.ros.scene.display import Display
from jaeri_ik.ros.scene.topics import LATCHED
from jaeri_ik.ros.solving.compute_ik import Code, Reply, compute_ik
from jaeri_ik.ros.solving.many_poses import solve_poses
from jaeri_ik.ros.solving.one_pose import solve_pose
from jaeri_ik.ros.solving.paths import solve_path
from jaeri_ik.ros.spinning import callbacks
from jaeri_ik.ros.spinning.compilation import Compilation, InterimSolver
from jaeri_ik.ros.spinning.queues import Held, Worker
from jaeri_ik.ros.spinning.threads import Threads
from jaeri_ik.ros.state import diagnostics
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames, tf_lookup

try:
    from jaeri_ik.ros.solving import moveit
except ImportError:
    moveit = None  # type: ignore[assignment]

TARGET_QUEUE = 200  # targets that may wait; beyond that the oldest are dropped
_PATH_QUEUE = 10
_EDIT_QUEUE = 1024
_BRAKING = 3.0  # seconds
_DIAGNOSTICS_PERIOD = 1.0


class IkNode(NodeWithSettings):
    """Serves one arm, in any executor or on its own `threads`.

    It takes what rclpy's Node takes. Raises JaeriIkError if it cannot start.
    """

    def __init__(self, node_name: str = "jaeri_ik", **kwargs: Any) -> None:
        super().__init__(node_name, **kwargs)
        # Paths that move the arm have their own queue, so that planning cannot crowd them out.
        self._commands = Worker(_PATH_QUEUE)
        self._plans = Worker(_PATH_QUEUE)
        self._edits = Worker(_EDIT_QUEUE)
        self._views = Worker(_PATH_QUEUE)
        self._started = False
        try:
            self._start(self.declare_settings())
        except BaseException:
            self.destroy_node()
            raise
        self._started = True

    def destroy_node(self) -> None:
        """As in rclpy. An arm that a goal is moving is braked first."""
        if self._started:
            self._started = False
            self._streamer.close()
            self.compilation.close()
            self.threads.stop(timeout=1.0)
            self._action.close()
            self._display.close()
        self._commands.close()
        self._plans.close()
        self._edits.close()
        self._views.close()
        super().destroy_node()

    def _finish(self, timeout: float) -> bool:
        braked = self._action.brake(_BRAKING)
        workers = (self._commands, self._plans, self._edits)
        return all(worker.wait(timeout) for worker in workers) and braked

    def check_settings(self, settings: Settings) -> None:
        """The preference must fit the arm, if there is one yet."""
        if self._prefers_otherwise(settings) and (solver := self._answers.solver):
            with cached_only():
                settings.preferred(solver)

    def _prefers_otherwise(self, settings: Settings) -> bool:
        before = self._answers.settings
        return any(getattr(settings, name) != getattr(before, name) for name in PREFERENCE)

    @cached_only()
    def settings_changed(self, settings: Settings) -> None:
        """Later requests use them. Another tool is another arm, which ends the running plans."""
        with self._answers.changing:
            before = self._answers.settings
            prefers_otherwise = self._prefers_otherwise(settings)
            self._answers.settings = settings
            if prefers_otherwise and self._answers.solver:
                self._answers.serve(self._answers.solver)
            if self._bare_arm and (parse_tool(settings.tool) != parse_tool(before.tool)).any():
                self._serve(self._bare_arm)
            if (margin := settings.collision_margin) != before.collision_margin:
                with contextlib.suppress(JaeriIkError):  # there is no scene, or none yet
                    obstacles.change(self._answers, lambda edit: edit.keep_away(margin))
        if prefers_otherwise and self._rejected:  # it may fit now, and no driver sends it again
            self._on_description(self._offered)

    def _start(self, settings: Settings) -> None:
        self._answers = Answers(settings, Frames(None), log=self.get_logger())
        arm = settings.first_arm()
        self._inbox = moveit_objects.Inbox(self._answers)
        self._bare_arm: Arm | None = None  # without the parameter tool
        self.compilation = Compilation(kernels_of(settings.method), self.get_logger())
        if arm:
            self._serve(arm)

        lookup = tf_lookup(self)
        self._answers.frames = Frames(lookup, settings.frame_prefix)
        self._held = Held(self)
        self._description = self._rejected = ""
        self._offered = String()  # the latest description
        self._numbers = itertools.count()
        self._newest = -1
        self._in_order = threading.Lock()
        self._advertise()
        self._display = Display(self, self._answers)
        self._topic = Route.to(self, "")
        self._controller = Route.to(self, settings.controller)
        self._topic_parameters = ControllerParameters(self, self._topic, lambda: time.sleep(0.002))
        guard = Guard(self, self._controller, self._trajectory)
        self._action = FollowPathServer(self, self._answers, guard, self._plans)
        self._streamer = Streamer(
            self, self._answers, self._best, self._action.arm_in_use, self._list_solutions
        )
        self.threads = Threads(
            self, self._listen(describe=arm is None), self._finish, self._held.flush
        )
        self.get_logger().info(
            f"Trajectories go to {self._topic.name} from ~/target_path and to "
            f"{self._controller.name} from ~/follow_path, at up to "
            f"{settings.velocity_scaling:.0%} of the velocity limits"
        )
        missing = {
            "frames outside the URDF (tf2_ros)": lookup,
            "~/compute_ik (moveit_msgs)": moveit,
            "~/handle (interactive_markers)": self._display.probe,
        }
        if off := [feature for feature, present in missing.items() if present is None]:
            self.get_logger().info(f"Off, for want of a package: {', '.join(off)}")
        self.compilation.start(self._speed_up)
        self._display.start()
        self._streamer.start()

    def _advertise(self) -> None:
        overridable = {"qos_overriding_options": QoSOverridingOptions.with_default_policies()}
        publisher = self.create_publisher
        self._solutions = publisher(SolutionSet, "~/solutions", TARGET_QUEUE, **overridable)
        self._best = publisher(JointState, "~/best_solution", 10, **overridable)
        self._path_solutions = publisher(PathSolution, "~/path_solutions", 10, **overridable)
        self._trajectory = publisher(JointTrajectory, "~/joint_trajectory", 10, **overridable)
        self._diagnostics = publisher(DiagnosticArray, "/diagnostics", 10)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # simulated time may stand still
        self.create_timer(
            _DIAGNOSTICS_PERIOD, callbacks.guarded(self, self._diagnose), clock=steady
        )

    def _listen(self, describe: bool) -> list[Any]:
        """Make the subscriptions and services; return those that must not wait."""
        in_turn = MutuallyExclusiveCallbackGroup()
        overlapping = ReentrantCallbackGroup()

        def subscribe(kind: Any, topic: str, callback: Any, qos: Any) -> Any:
            options = QoSOverridingOptions.with_default_policies()
            callback = callbacks.guarded(self, callback)
            return self.create_subscription(
                kind, topic, callback, qos, callback_group=in_turn, qos_overriding_options=options
            )

        def offer(kind: Any, name: str, answer: Any, depth: int) -> Any:
            options = {"qos_profile": QoSProfile(depth=depth), "callback_group": overlapping}
            return callbacks.offer(self, kind, name, answer, self._refusal, **options)

        either = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
        urgent = [subscribe(JointState, "joint_states", self._on_joint_states, either)]
        self._targets = subscribe(PoseStamped, "~/target_pose", self._on_target, TARGET_QUEUE)
        subscribe(Path, "~/target_path", self._on_path, _PATH_QUEUE)
        if describe:
            source = self.create_subscription(
                String, "robot_description", callbacks.guarded(self, self._on_description), LATCHED
            )
            self.get_logger().info(f"Waiting for an arm on {source.topic_name}")
        offer(SolvePath, "~/solve_path", self._solve_path, _PATH_QUEUE)
        offer(SolvePoses, "~/solve_poses", self._solve_poses, _PATH_QUEUE)
        offer(Trigger, "~/get_view", self._get_view, _PATH_QUEUE)
        offer(UpdateScene, "~/update_scene", self._update_scene, _EDIT_QUEUE)
        if moveit is not None and self._answers.settings.collisions:
            for topic, kind in moveit.OBJECT_TOPICS.items():
                subscribe(kind, topic, self._on_object, _EDIT_QUEUE)
        if moveit is not None:
            kind = moveit.GetPositionIK
            urgent.append(offer(kind, "~/compute_ik", self._compute_ik, TARGET_QUEUE))
        return [*urgent, self._targets, offer(SolveIK, "~/solve_ik", self._solve_ik, TARGET_QUEUE)]

    @cached_only()
    def _serve(self, bare_arm: Arm) -> None:
        with self._answers.changing:
            settings = self._answers.settings
            compilation = self.compilation
            before = self._answers.solver
            arm = settings.with_tool(bare_arm)
            scene = before.scene if before else None
            if bare_arm is not self._bare_arm:
                scene = settings.scene_for(bare_arm, scene)
            solver = (
                Solver(arm, settings.method, scene)
                if compilation.loaded
                else InterimSolver(arm, settings.method, scene, compilation)
            )
            self._answers.serve(solver)
            self._bare_arm = bare_arm
        why = f". The tip is {arm.tip}, as {arm.tip_reason}" if arm.tip_reason else ""
        self.get_logger().info(f"Serving the {diagnostics.describe(solver)}{why}")

    def _speed_up(self) -> None:
        """Serve the same Arm object with compiled kernels, so that running plans stay valid."""
        with self._answers.changing:
            if isinstance(interim := self._answers.solver, InterimSolver):
                self._answers.serve(Solver(interim.arm, interim.method, interim.scene))

    def _on_description(self, message: String) -> None:
        self._offered = message
        try:
            if message.data != self._description:  # a driver that restarts sends the same again
                self._serve(self._answers.settings.described_arm(message.data))
                self._apply_objects()  # what came before the arm
            self._description = message.data
            self._rejected = ""
        except JaeriIkError as error:
            self._rejected = str(error)
            self.get_logger().error(f"This description is not used: {error}")

    def _on_joint_states(self, message: JointState) -> None:
        if problem := self._answers.states.update(message):
            self.get_logger().warning(f"joint_states: {problem}", throttle_duration_sec=10.0)

    def _late(self, target: PoseStamped) -> bool:
        """Whether a target's transform has not arrived."""
        solver = self._answers.solver
        return solver is not None and self._answers.frames.pending(solver.arm, target.header)

    def _in_frame(self, target: PoseStamped, job: Callable[[], Any]) -> Any:
        """A job's result; or a future of it, if it must wait for the target's transform."""
        if not self._late(target):
            return job()
        return self._held.submit(lambda: self._late(target), self._answers.settings.tf_timeout, job)

    def _on_target(self, target: PoseStamped) -> None:
        number = next(self._numbers)
        self._in_frame(target, callbacks.guarded(self, lambda: self._answer_target(target, number)))

    def _answer_target(self, target: PoseStamped, number: int) -> None:
        with self._in_order:
            # A target that waited for its transform must not overrule a later one.
            is_newest = number > self._newest
            self._newest = max(self._newest, number)
            if self._answers.settings.max_step:
                if is_newest:
                    self._streamer.offer(target)
                return
            is_read = self._solutions.get_subscription_count()
            result = solve_pose(self._answers, target, most=0 if is_read else 1, streamed=is_newest)
            if is_read:
                self._solutions.publish(result)
            if is_newest and result.solutions and self._best.get_subscription_count():
                best = result.solutions[0]
                best.header = Header(stamp=self.get_clock().now().to_msg())
                self._best.publish(best)

    def _list_solutions(self, target: PoseStamped) -> None:
        """Of a target that the stream has taken."""
        if self._solutions.get_subscription_count():
            self._solutions.publish(solve_pose(self._answers, target, drawn=False))

    def _refusal(self, request: Any, error: BaseException) -> Any:
        """The reply to a request of any kind that has failed."""
        refuse = self._answers.refuse
        if isinstance(request, Path):
            return refuse(PathSolution(header=request.header), error)
        if isinstance(request, SolveIK.Request):
            return SolveIK.Response(result=refuse(SolutionSet(header=request.target.header), error))
        if isinstance(request, SolvePath.Request):
            return SolvePath.Response(result=self._refusal(request.path, error))
        if isinstance(request, SolvePoses.Request):
            return refuse(SolvePoses.Response(), error)
        reason = self._answers.explain(error)[1]
        if isinstance(request, UpdateScene.Request):
            return UpdateScene.Response(message=reason)
        if isinstance(request, Trigger.Request):
            return Trigger.Response(message=reason)
        return moveit.to_response(Reply(Code.FAILURE, reason))

    def _solve_ik(self, request: SolveIK.Request, response: SolveIK.Response) -> Any:
        def solve() -> Any:
            limits = not request.ignore_limits
            most = request.max_solutions
            solve_pose(self._answers, request.target, request.seed, limits, most, response.result)
            return response

        return self._in_frame(request.target, solve)

    def _compute_ik(self, request: Any, _: Any) -> Any:
        def solve() -> Any:
            reply = compute_ik(self._answers, query)
            if reply.code not in (Code.SUCCESS, Code.NO_IK_SOLUTION):
                self.get_logger().warning(f"compute_ik: {reply.message}", throttle_duration_sec=1.0)
            return moveit.to_response(reply)

        query = moveit.to_query(request)
        return self._in_frame(query.targets[0], solve)

    def _solve_poses(self, request: SolvePoses.Request, _: Any) -> Any:
        return self._plans.submit(lambda: solve_poses(self._answers, request))

    def _solve_path(self, request: SolvePath.Request, _: Any) -> Any:
        return self._plans.submit(
            lambda: SolvePath.Response(result=solve_path(self._answers, request.path, request.seed))
        )

    def _get_view(self, *_: Any) -> Any:
        return self._views.submit(self._display.view)

    def _update_scene(self, request: UpdateScene.Request, _: Any) -> Any:
        return self._edits.submit(lambda: obstacles.update_scene(self._answers, request))

    def _on_object(self, message: Any) -> None:
        self._inbox.put(message)
        self._apply_objects()

    def _apply_objects(self) -> None:
        self._edits.submit(callbacks.guarded(self, self._inbox.apply))

    def _on_path(self, path: Path) -> None:
        work = self._commands.submit(lambda: self._answer_path(path))
        callbacks.when_done(self, work, self._tell, lambda error: self._refusal(path, error))

    def _answer_path(self, path: Path) -> PathSolution:
        self._topic_parameters.read()  # it raises for a controller that cannot run a trajectory
        solver = self._answers.solver
        sent = bool(self._trajectory.get_subscription_count())
        result = solve_path(self._answers, path, sent=sent)
        if result.status == PathSolution.OK:
            if solver is None or solver.arm is not self._answers.ready_solver().arm:
                _withhold(result, "the arm changed while the path was being solved")
            elif not self._action.arm_in_use.acquire(blocking=False):
                _withhold(result, "a goal of ~/follow_path is moving the arm")
            else:
                try:
                    self._trajectory.publish(result.trajectory)
                finally:
                    self._action.arm_in_use.release()
                if not self._trajectory.get_subscription_count():
                    result.message += f"; {self._topic.absence}, so nothing moves"
        return result

    def _tell(self, result: PathSolution) -> None:
        if result.status != PathSolution.OK:
            self.get_logger().warning(f"No trajectory: {result.message}", throttle_duration_sec=1.0)
        self._path_solutions.publish(result)

    def _diagnose(self) -> None:
        if problem := diagnostics.unheard(self, self._targets):
            self.get_logger().warning(problem, throttle_duration_sec=30.0)
        name = self.get_fully_qualified_name()
        controller = self._controller
        absent = [route for route in (controller, self._topic) if not route.leads_somewhere(self)]
        unheard = next((route.absence for route in absent if not route.own), "")
        status = diagnostics.diagnose(name, self._answers, self._rejected, unheard)
        state = controller.absence if controller in absent else controller.name
        status.values.append(KeyValue(key="controller", value=state))
        diagnostics.add_stream(status, self._answers, self._streamer.state, self._streamer.problem)
        diagnostics.add_kernels(status, self.compilation)
        header = Header(stamp=self.get_clock().now().to_msg())
        self._diagnostics.publish(DiagnosticArray(header=header, status=[status]))


def _withhold(result: PathSolution, reason: str) -> None:
    result.status, result.message = PathSolution.NO_TRAJECTORY, reason
    result.trajectory = JointTrajectory()
