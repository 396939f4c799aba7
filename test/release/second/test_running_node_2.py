"""The parameters, services, topics and the action that the second release added."""

import time

import numpy as np
import pytest
from release import test_running_node as first  # which skips without ROS

# isort: split
from action_msgs.msg import GoalStatus
from diagnostic_msgs.msg import DiagnosticArray
from jaeri_ik_interfaces.action import FollowPath
from jaeri_ik_interfaces.msg import Obstacle, PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePoses, UpdateScene
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from jaeri_ik.ros.ik_node import IkNode

client, embed, recorded = first.client, first.embed, first.recorded

# Each parameter's default, and its value in stored/inputs/parameters.yaml.
FIXED = {
    "xacro_args": ("", "height:=0.5"),
    "package_paths": ("", "packages"),
    "srdf": ("", "ur5.srdf"),
    "frame_prefix": ("", "left/"),
    "controller": ("", "arm_controller"),
    "avoid_collisions": (False, True),
    "scene_file": ("", "scene.yaml"),
}
LIVE = {
    "tool": ("", "0 0 0.12"),
    "tolerance": (0.0, 0.001),
    "free_axis": ("", "z"),
    "collision_margin": (0.0, 0.01),
    "require_known_posture": (False, True),
    "max_stray": (0.05, 0.1),
    "goal_tolerance": (0.002, 0.004),
    "stall_timeout": (3.0, 5.0),
    "tool_speed": (0.0, 0.25),
    "tool_turn_speed": (0.0, 1.5),
    "start_at_current": (False, True),
    "allow_posture_change": (False, True),
}
DEFAULTS = {name: values[0] for name, values in (FIXED | LIVE).items()}
STORED = {name: values[1] for name, values in (FIXED | LIVE).items()}
# So that no goal ends because the machine is busy.
PATIENT = ["state_timeout:=1000000.0", "stall_timeout:=1000000.0", "max_stray:=10.0"]


class Robot:
    """Reports its posture, and plays what comes on ~/joint_trajectory once it `listens`."""

    def __init__(self, client, state):
        self._client, self._state, self._motion = client, state, None
        self._states = client.node.create_publisher(JointState, "joint_states", 10)
        client.node.create_timer(0.01, self._report)
        self._action = ActionClient(client.node, FollowPath, "jaeri_ik/follow_path")
        self.feedback = []
        client.until(lambda: diagnosed(client).get("posture") == "known")

    def listen(self):
        topic = "jaeri_ik/joint_trajectory"
        self._client.node.create_subscription(JointTrajectory, topic, self._command, 10)

    def send(self, goal):
        self._client.until(self._action.server_is_ready)
        sent = self._action.send_goal_async(goal, lambda m: self.feedback.append(m.feedback))
        return self._client.until(sent.result)

    def outcome(self, handle):
        return self._client.until(handle.get_result_async().result)

    def _command(self, trajectory):
        stamps = [point.time_from_start for point in trajectory.points]
        times = [time.monotonic() + stamp.sec + stamp.nanosec / 1e9 for stamp in stamps]
        self._motion = times, np.array([point.positions for point in trajectory.points]).T

    def _report(self):
        if self._motion:
            times, joints = self._motion
            self._state.position = [float(np.interp(time.monotonic(), times, q)) for q in joints]
        self._state.header.stamp = self._client.node.get_clock().now().to_msg()
        self._states.publish(self._state)


def diagnosed(client):
    """The node's next values on /diagnostics."""
    if not hasattr(client, "reports"):
        client.reports = client.collect(DiagnosticArray, "/diagnostics")
    client.reports.clear()
    ours = client.until(
        lambda: [s for r in client.reports for s in r.status if client.namespace in s.name]
    )
    return {entry.key: entry.value for entry in ours[0].values}


@pytest.fixture
def ur5(embed, stored, monkeypatch):
    """The node that gave the stored answers."""
    monkeypatch.chdir(stored / "inputs")
    given = ["arm_file:=ur5.urdf", "tip_link:=tool0", "avoid_collisions:=true", *PATIENT]
    embed(*(word for value in given for word in ("-p", value)))


def test_parameters_keep_their_defaults_and_can_be_set(client, embed):
    embed()
    typed = {name: (type(value), value) for name, value in client.parameters(DEFAULTS).items()}
    assert typed == {name: (type(value), value) for name, value in DEFAULTS.items()}
    changes = [Parameter(name, value=STORED[name]).to_parameter_msg() for name in LIVE]
    reply = client.call(SetParameters, "set_parameters", SetParameters.Request(parameters=changes))
    assert [result.successful for result in reply.results] == [True] * len(LIVE)
    assert client.parameters(LIVE) == {name: STORED[name] for name in LIVE}


def test_a_stored_parameter_file_is_applied_whole(client, embed, recorded, workshop, monkeypatch):
    monkeypatch.chdir(workshop)
    embed("--params-file", "parameters.yaml")
    assert client.parameters(STORED) == STORED
    assert "table" in client.call(UpdateScene, "update_scene", UpdateScene.Request()).names
    request = SolvePoses.Request(poses=recorded(SolvePoses.Request).poses[:1])
    request.header.frame_id = "left/base_link"
    reply = client.call(SolvePoses, "solve_poses", request)
    assert (list(reply.statuses), reply.sampled) == ([SolutionSet.OK], True)
    assert diagnosed(client)["kernels"].startswith(("compiling", "compiled", "plain Python"))


def test_the_node_takes_a_nodes_arguments_and_runs_in_any_executor(client, recorded, stored):
    values = {"arm_file": str(stored / "inputs/ur5.urdf"), "tool": [0.0, 0.0, 0.12]}
    overrides = [Parameter(name, value=value) for name, value in values.items()]
    node = IkNode(namespace=client.namespace, context=client.context, parameter_overrides=overrides)
    try:
        client.executor.add_node(node)
        assert list(map(float, client.parameters(["tool"])["tool"].split())) == values["tool"]
        reply = client.call(SolvePoses, "solve_poses", recorded(SolvePoses.Request))
        assert reply.statuses[0] == SolutionSet.OK
    finally:
        client.executor.remove_node(node)
        node.destroy_node()


def test_stored_requests_get_the_stored_answers(client, ur5, recorded):
    Robot(client, recorded(SolvePoses.Request).seed)
    pictures = client.collect(MarkerArray, "jaeri_ik/obstacles", first.LATCHED)
    pictures_of_poses = client.collect(MarkerArray, "jaeri_ik/markers", first.LATCHED)

    def drawn(arrays):
        return {marker.ns for array in arrays for marker in array.markers}

    new = client.call(UpdateScene, "update_scene", recorded(UpdateScene.Request))
    old = recorded(UpdateScene.Response)
    assert (new.success, sorted(new.names)) == (True, sorted(old.names))
    client.until(lambda: set(old.names) <= drawn(pictures))

    request, old = recorded(SolvePoses.Request), recorded(SolvePoses.Response)
    flat = recorded(SolvePoses.Request)
    flat.flat_poses = [
        number
        for p, o in ((pose.position, pose.orientation) for pose in flat.poses)
        for number in (p.x, p.y, p.z, o.x, o.y, o.z, o.w)
    ]
    flat.poses = []
    for new in (client.call(SolvePoses, "solve_poses", asked) for asked in (request, flat)):
        for field in ("status", "joint_names", "statuses", "offsets", "singular", "sampled"):
            assert getattr(new, field) == getattr(old, field), field
        assert list(new.positions) == pytest.approx(old.positions, abs=1e-6)
        assert list(new.errors) == pytest.approx(old.errors, abs=1e-9)

    buried = SolveIK.Request()
    buried.target.pose = request.poses[-1]
    assert client.call(SolveIK, "solve_ik", buried).result.status == SolutionSet.IN_COLLISION
    client.until(lambda: "rejected" in drawn(pictures_of_poses))

    moved = Obstacle(name="crate", shape=Obstacle.SAME_SHAPE)
    moved.pose.pose.position.x = 5.0
    change = UpdateScene.Request(add=[moved], drop=["part"])
    assert client.call(UpdateScene, "update_scene", change).success
    assert client.call(SolveIK, "solve_ik", buried).result.status == SolutionSet.OK
    assert not client.call(UpdateScene, "update_scene", UpdateScene.Request(remove=["no"])).success


def test_a_request_frees_a_turn_and_locks_a_joint(client, ur5, recorded):
    request = recorded(SolvePoses.Request)
    request.poses, request.options.free_axis = request.poses[:1], "z"
    request.options.locked_joints = JointState(name=request.seed.name[-1:], position=[0.25])
    reply = client.call(SolvePoses, "solve_poses", request)
    assert list(reply.positions[:6]) == pytest.approx([*request.seed.position[:5], 0.25], abs=1e-6)


def test_goals_are_planned_run_and_canceled(client, ur5, recorded):
    robot, goal = Robot(client, recorded(SolvePoses.Request).seed), recorded(FollowPath.Goal)
    planned, old = robot.outcome(robot.send(goal)).result, recorded(FollowPath.Result)
    assert (planned.status, planned.failed_at) == (old.status, old.failed_at)
    first.assert_same_ends(planned.trajectory, old.trajectory)

    goal.plan_only = False
    assert robot.outcome(robot.send(goal)).result.status == FollowPath.Result.NO_CONTROLLER
    robot.listen()
    for _ in range(60):  # until the node has discovered it
        done = robot.outcome(robot.send(goal))
        if done.result.status != FollowPath.Result.NO_CONTROLLER:
            break
    assert (done.status, done.result.status) == (GoalStatus.STATUS_SUCCEEDED, FollowPath.Result.OK)
    assert done.result.progress == 1.0

    goal.path.poses, goal.tool_speed = goal.path.poses[::-1], 1e-4
    handle = robot.send(goal)
    client.until(lambda: any(0 <= f.progress < 1 and f.remaining > 60 for f in robot.feedback))
    handle.cancel_goal_async()
    done = robot.outcome(handle)
    assert done.status == GoalStatus.STATUS_CANCELED
    assert done.result.status == FollowPath.Result.CANCELED

    goal.plan_only, goal.path.poses[1].pose.position.x = True, 5.0
    refused = robot.outcome(robot.send(goal)).result
    assert (refused.status, refused.failed_at) == (PathSolution.UNREACHABLE, 1)


def test_moveits_objects_become_obstacles(client, ur5):
    kinds = pytest.importorskip("moveit_msgs.msg", reason="moveit_msgs is absent")
    from geometry_msgs.msg import Pose
    from shape_msgs.msg import SolidPrimitive

    ball = SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.01])
    loose, held = (
        kinds.CollisionObject(id=name, primitives=[ball], primitive_poses=[Pose()])
        for name in ("loose", "held")
    )
    attached = kinds.AttachedCollisionObject(link_name="tool0", object=held)
    topics = {"collision_object": loose, "attached_collision_object": attached}
    publishers = [(client.node.create_publisher(type(m), t, 10), m) for t, m in topics.items()]

    def names():
        return set(client.call(UpdateScene, "update_scene", UpdateScene.Request()).names)

    for _ in range(200):  # discovery may lose a first message
        for publisher, message in publishers:
            publisher.publish(message)
        if names() == {"loose", "held"}:
            break
        time.sleep(0.1)
    assert names() == {"loose", "held"}
