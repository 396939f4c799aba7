"""The node as its clients, its parameter files and a program that embeds it see it."""

import contextlib
import os
import random
import signal
import subprocess
import sys
import time
import uuid

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("jaeri_ik_interfaces", reason="the interfaces are not built")

import rclpy
import rclpy.node
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePath
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from jaeri_ik.ros.ik_node import IkNode

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Each parameter's default, and its value in stored/inputs/parameters.yaml.
FIXED = {
    "robot_description": ("", ""),
    "arm_file": ("", "arm.urdf"),
    "wait_for_description": (False, True),
    "base_link": ("", "floor"),
    "tip_link": ("", "gripper"),
    "joint_limits_file": ("", "joint_limits.yaml"),
    "method": ("auto", "report"),
    "planning_group": ("", "manipulator"),
}
LIVE = {
    "all_turns": (False, True),
    "tf_timeout": (0.2, 0.35),
    "state_timeout": (1.0, 2.5),
    "path_tolerance": (0.0005, 0.001),
    "max_path_poses": (20000, 2),
    "velocity_scaling": (1.0, 0.25),
    "acceleration_scaling": (1.0, 0.5),
    "default_velocity": (1.0, 0.75),
    "default_acceleration": (2.0, 1.5),
    "max_approach": (1.0, 0.6),
    "lead_in": (2.0, 3.0),  # the file gives it as an integer
}
DEFAULTS = {name: values[0] for name, values in (FIXED | LIVE).items()}
STORED = {name: values[1] for name, values in (FIXED | LIVE).items()}


class Client:
    """A user's node, in a context and a namespace of its own."""

    def __init__(self):
        self.namespace, self.context = f"/r{uuid.uuid4().hex[:8]}", rclpy.Context()
        self.arguments = ["--ros-args", "-r", f"__ns:={self.namespace}"]
        rclpy.init(args=[], context=self.context)
        self.node = rclpy.create_node("client", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.services = {}

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()

    def until(self, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < deadline, "the node did not answer"
            self.executor.spin_once(timeout_sec=0.01)
        return result

    def repeating(self, action, condition):
        """Discovery may lose a first message, so act again until there is an effect."""
        for _ in range(200):
            action()
            pause = time.monotonic() + 0.3
            self.until(lambda pause=pause: condition() or time.monotonic() > pause)
            if result := condition():
                return result
        return pytest.fail("the node did not answer")

    def service(self, kind, name):
        if name not in self.services:
            self.services[name] = self.node.create_client(kind, f"jaeri_ik/{name}")
        return self.services[name]

    def call(self, kind, name, request):
        service, futures = self.service(kind, name), []
        self.until(service.service_is_ready)
        return self.repeating(
            lambda: futures.append(service.call_async(request)),
            lambda: next((future.result() for future in futures if future.done()), None),
        )

    def collect(self, kind, topic, qos=10):
        received = []
        self.node.create_subscription(kind, topic, received.append, qos)
        return received

    def parameters(self, names):
        reply = self.call(GetParameters, "get_parameters", GetParameters.Request(names=list(names)))
        fields = {1: "bool_value", 2: "integer_value", 3: "double_value", 4: "string_value"}
        values = [getattr(value, fields[value.type]) for value in reply.values]
        return dict(zip(names, values, strict=True))


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_DOMAIN_ID", str(random.SystemRandom().randint(20, 99)))
    if os.environ.get("ROS_DISTRO") == "humble":
        monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    with contextlib.closing(Client()) as made:
        yield made


@pytest.fixture
def embed(client):
    """Start an IkNode in this process, as a user's program does."""
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            rclpy.init(args=[*client.arguments, *map(str, arguments)])
            stack.callback(rclpy.try_shutdown)
            node = IkNode()
            stack.callback(node.destroy_node)
            node.threads.start()
            stack.callback(node.threads.stop, timeout=30.0)
            return node

        yield start


@pytest.fixture
def recorded(stored):
    def read(kind):
        name = kind.__name__.replace("_", ".")
        return deserialize_message((stored / f"messages/{name}.cdr").read_bytes(), kind)

    return read


def assert_same_states(new, old):
    assert [state.name for state in new] == [state.name for state in old]
    positions = [np.array([state.position for state in states]) for states in (new, old)]
    assert positions[0] == pytest.approx(positions[1], abs=1e-6)


def assert_same_ends(new, old):
    assert new.joint_names == old.joint_names
    for end in (0, -1):
        assert list(new.points[end].positions) == pytest.approx(old.points[end].positions, abs=5e-3)
    assert list(new.points[-1].velocities) == pytest.approx([0] * 6)


def test_a_program_embeds_the_node(client):
    rclpy.init(args=client.arguments)
    try:
        node = IkNode()
        assert isinstance(node, rclpy.node.Node)
        assert (node.get_name(), node.get_namespace()) == ("jaeri_ik", client.namespace)
        node.threads.start()
        assert node.threads.stop(30.0) is True
        node.destroy_node()
    finally:
        rclpy.try_shutdown()


def test_parameters_keep_their_defaults_and_can_be_set(client, embed):
    embed()
    typed = {name: (type(value), value) for name, value in client.parameters(DEFAULTS).items()}
    assert typed == {name: (type(value), value) for name, value in DEFAULTS.items()}
    changes = [Parameter(name, value=STORED[name]).to_parameter_msg() for name in LIVE]
    reply = client.call(SetParameters, "set_parameters", SetParameters.Request(parameters=changes))
    assert [result.successful for result in reply.results] == [True] * len(LIVE)
    assert client.parameters(LIVE) == {name: STORED[name] for name in LIVE}


def test_a_stored_parameter_file_is_applied_whole(client, embed, stored, monkeypatch):
    monkeypatch.chdir(stored / "inputs")
    reports = client.collect(DiagnosticArray, "/diagnostics")
    embed("--params-file", "parameters.yaml")
    assert client.parameters(STORED) == STORED
    request = SolvePath.Request(path=Path(poses=[PoseStamped()] * 3))
    assert client.call(SolvePath, "solve_path", request).result.status == PathSolution.TOO_LARGE
    status = client.until(
        lambda: next((s for r in reports for s in r.status if client.namespace in s.name), None)
    )
    values = {entry.key: entry.value for entry in status.values}
    assert (values["arm"], values["family"], values["method"]) == ("stretched", "JAERI", "report")
    assert values["posture"] != "known"


def test_a_stored_parameter_file_holds_the_description(client, embed, recorded, stored):
    embed("--params-file", stored / "inputs/description_parameters.yaml")
    text = client.parameters(["robot_description"])["robot_description"]
    assert text.split() == (stored / "inputs/arm.urdf").read_text().split()
    target = recorded(SolveIK.Request).target
    target.header.frame_id = "floor"
    reply = client.call(SolveIK, "solve_ik", SolveIK.Request(target=target, ignore_limits=True))
    assert reply.result.solutions[0].name[0] == "waist"


def test_the_description_arrives_by_topic(client, embed, recorded, stored):
    embed("-p", "wait_for_description:=true")
    request = SolveIK.Request(target=recorded(SolveIK.Request).target, ignore_limits=True)
    request.target.header.frame_id = ""
    assert client.call(SolveIK, "solve_ik", request).result.status == SolutionSet.NOT_READY
    description = String(data=(stored / "inputs/arm.urdf").read_text())
    client.node.create_publisher(String, "robot_description", LATCHED).publish(description)
    solutions = client.until(lambda: client.call(SolveIK, "solve_ik", request).result.solutions)
    assert solutions[0].name[0] == "waist"


def test_stored_requests_get_the_stored_answers(client, embed, recorded):
    embed()
    new = client.call(SolveIK, "solve_ik", recorded(SolveIK.Request)).result
    old = recorded(SolveIK.Response).result
    assert (new.header, new.status, list(new.singular)) == (old.header, 1, list(old.singular))
    assert_same_states(new.solutions, old.solutions)
    assert list(new.errors) == pytest.approx(old.errors, abs=1e-9)

    new = client.call(SolvePath, "solve_path", recorded(SolvePath.Request)).result
    old = recorded(SolvePath.Response).result
    assert (new.header, new.status, new.fraction, new.failed_at) == (old.header, 1, 1.0, -1)
    for ours, theirs in zip(new.branches, old.branches, strict=True):
        assert (ours.first, ours.end_reason) == (theirs.first, theirs.end_reason)
        assert_same_states(ours.states, theirs.states)
    assert_same_ends(new.trajectory, old.trajectory)


def test_every_topic_carries_its_type(client, embed, recorded):
    embed()
    request, old = recorded(SolvePath.Request), recorded(SolvePath.Response).result
    solutions = client.collect(SolutionSet, "jaeri_ik/solutions")
    best = client.collect(JointState, "jaeri_ik/best_solution")
    paths = client.collect(PathSolution, "jaeri_ik/path_solutions")
    trajectories = client.collect(JointTrajectory, "jaeri_ik/joint_trajectory")
    pictures = client.collect(MarkerArray, "jaeri_ik/markers", LATCHED)
    reports = client.collect(DiagnosticArray, "/diagnostics")
    best_effort = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    states = client.node.create_publisher(JointState, "joint_states", best_effort)
    targets = client.node.create_publisher(PoseStamped, "jaeri_ik/target_pose", 10)
    routes = client.node.create_publisher(Path, "jaeri_ik/target_path", 10)

    def report_posture():
        request.seed.header.stamp = client.node.get_clock().now().to_msg()
        states.publish(request.seed)

    def posture_is_known():
        ours = [s for report in reports for s in report.status if client.namespace in s.name]
        return any((v.key, v.value) == ("posture", "known") for s in ours for v in s.values)

    client.node.create_timer(0.02, report_posture)
    client.until(posture_is_known)
    target = request.path.poses[0]
    client.repeating(lambda: targets.publish(target), lambda: solutions and best)
    assert (solutions[-1].header, solutions[-1].status) == (target.header, SolutionSet.OK)
    assert_same_states([solutions[-1].solutions[0], best[-1]], [request.seed] * 2)
    client.repeating(lambda: routes.publish(request.path), lambda: paths and trajectories)
    assert (paths[0].header, paths[0].status) == (request.path.header, PathSolution.OK)
    assert_same_ends(trajectories[0], old.trajectory)
    drawn = {"solution 0", "target", "path"}
    client.until(lambda: drawn <= {marker.ns for array in pictures for marker in array.markers})


def test_the_targets_reliability_is_overridden(client, embed, recorded):
    topic = f"{client.namespace}/jaeri_ik/target_pose"
    embed("-p", f"qos_overrides.{topic}.subscription.reliability:=best_effort")
    solutions = client.collect(SolutionSet, "jaeri_ik/solutions")
    best_effort = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    targets = client.node.create_publisher(PoseStamped, topic, best_effort)
    client.repeating(lambda: targets.publish(recorded(SolveIK.Request).target), lambda: solutions)


def test_moveit_is_served(client, embed, recorded):
    kind = pytest.importorskip("moveit_msgs.srv", reason="moveit_msgs is absent").GetPositionIK
    embed("-p", "planning_group:=manipulator")
    asked, request = recorded(SolvePath.Request), kind.Request()
    request.ik_request.group_name = "manipulator"
    request.ik_request.pose_stamped = asked.path.poses[0]
    request.ik_request.robot_state.joint_state = asked.seed
    reply = client.call(kind, "compute_ik", request)
    assert reply.error_code.val == 1
    assert_same_states([reply.solution.joint_state], [asked.seed])
    request.ik_request.pose_stamped.pose.position.x = 5.0
    assert client.call(kind, "compute_ik", request).error_code.val == -31
    request.ik_request.group_name = "another"
    assert client.call(kind, "compute_ik", request).error_code.val == -15


@pytest.mark.parametrize(
    ("program", "how"),
    [
        (["-m", "jaeri_ik.node"], signal.SIGINT),
        (["-c", "import sys, jaeri_ik.node as n; sys.exit(n.main(sys.argv[1:]))"], signal.SIGTERM),
    ],
    ids=["module", "main"],
)
def test_the_executable_serves_until_a_signal(client, recorded, root, program, how):
    with subprocess.Popen([sys.executable, *program, *client.arguments], cwd=root) as process:
        try:
            service = client.service(SolveIK, "solve_ik")
            client.until(lambda: process.poll() is not None or service.service_is_ready(), 900)
            assert process.poll() is None
            assert client.call(SolveIK, "solve_ik", recorded(SolveIK.Request)).result.solutions
            process.send_signal(how)
            assert process.wait(30) == 0
        finally:
            process.kill()


def test_a_bad_start_exits_with_1(client, root):
    program = "import sys, jaeri_ik.node as n; sys.exit(n.main(arguments=sys.argv[1:]))"
    command = [sys.executable, "-c", program, *client.arguments, "-p", "arm_file:=absent.urdf"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=900)
    assert done.returncode == 1
    assert "absent.urdf" in done.stdout + done.stderr
    assert "Traceback" not in done.stderr


def test_the_demos_executable_loads(executables):
    assert callable(executables["ik_demo_target"].load())
