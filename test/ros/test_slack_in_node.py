"""The parameter slack and a request's options.free_axis, judged by forward kinematics."""

import math
from unittest import mock

import numpy as np
import pytest
from driver import Driver
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.action import FollowPath
from jaeri_ik_interfaces.msg import SolutionSet, SolveOptions
from jaeri_ik_interfaces.srv import SolveIK, SolvePoses
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.parameter import Parameter
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState

from jaeri_ik import InputError, Slack, Solver, Status
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_path, to_pose, to_target
from jaeri_ik.ros.parameters.declaration import NodeWithSettings
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.scene import probe
from jaeri_ik.ros.solving.compute_ik import Code, Query, compute_ik
from jaeri_ik.ros.solving.many_poses import solve_poses
from jaeri_ik.ros.solving.one_pose import solve_pose
from jaeri_ik.ros.solving.paths import solve_path
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.testing import arms

DOWN = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
ARM = arms.named("ur5").with_limits(DOWN[:, None] + [-0.1, 0.1])
# The limits keep the arm from turning its tool as far as these poses ask.
POSE = ARM.fk(DOWN)
POSE[:3, :3] = POSE[:3, :3] @ Rotation.from_rotvec([0, 0, 0.35]).as_matrix()
HIGHER = POSE.copy()
HIGHER[2, 3] += 0.01
TURN = 0.3
ENOUGH = f"turn={TURN}"
ROUNDING = 1e-6


def answers_with(arm=ARM, q=DOWN, **settings):
    answers = Answers(Settings(state_timeout=1e6, **settings), Frames(None), Solver(arm))
    answers.states.update(JointState(name=arm.joint_names, position=q.tolist()))
    return answers


def assert_only_turned(q, pose=POSE, tolerance=ROUNDING):
    reached = ARM.fk(np.reshape(q, (-1, 6)))
    assert len(reached)
    rotations = Rotation.from_matrix(pose[:3, :3].T @ reached[:, :3, :3]).as_rotvec()
    assert np.linalg.norm(reached[:, :3, 3] - pose[:3, 3], axis=1).max() < tolerance
    assert np.linalg.norm(rotations[:, :2], axis=1).max() < tolerance
    assert np.abs(rotations[:, 2]).max() < TURN + ROUNDING


@pytest.mark.parametrize(
    ("values", "meant"),
    [
        ({}, None),
        ({"slack": "turn=0"}, None),
        ({"slack": True}, Slack(turn=math.inf, axis="y")),
        ({"free_axis": "tilt=0.1"}, Slack(tilt=0.1)),
        ({"slack": "tilt=0.1", "free_axis": "z"}, Slack(tilt=0.1, turn=math.inf)),
        ({"slack": "position=1mm", "free_axis": "orientation"}, Slack(0.001, math.inf, math.inf)),
    ],
)
def test_the_two_parameters_combine(values, meant):
    assert Settings(**values).slack_for() == meant


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"slack": "trun=1"}, "parameter slack: .*'trun'"),
        ({"slack": 0.5}, "parameter slack must be a string"),
        ({"free_axis": "w"}, "parameter free_axis: .*x, y, z, orientation"),
        ({"free_axis": "tilt=-1"}, "parameter free_axis: .*zero or more"),
        ({"slack": "tilt=0.1", "free_axis": "turn=1"}, "slack .* and free_axis .* must be empty"),
        ({"slack": "tilt=0.1", "free_axis": "x"}, "slack .* and free_axis .* does not fit"),
    ],
)
def test_a_bad_value_is_refused_by_name(values, cause):
    with pytest.raises(InputError, match=cause):
        Settings(**values)


def test_a_slack_that_is_a_yaml_mapping_is_not_ignored():
    node = mock.Mock(_parameter_overrides={"slack.turn": 0.5})
    with pytest.raises(InputError, match="slack is one string"):
        NodeWithSettings._check_names(node)


@pytest.mark.parametrize("name", ["slack", "free_axis"])
def test_a_pose_gets_the_slack_without_parsing_it(name):
    assert solve_pose(answers_with(), to_target(POSE)).status == Status.OUTSIDE_LIMITS
    answers = answers_with(**{name: ENOUGH})
    with mock.patch.object(Slack, "parse", side_effect=AssertionError):
        result = solve_pose(answers, to_target(POSE))
    assert_only_turned([state.position for state in result.solutions])


def test_a_request_replaces_both_parameters():
    def ask(text, **settings):
        request = SolvePoses.Request(poses=[to_pose(POSE)], options=SolveOptions(free_axis=text))
        return solve_poses(answers_with(**settings), request)

    assert_only_turned(ask("", slack=ENOUGH).positions)
    assert_only_turned(ask(ENOUGH, slack="position=0.1", free_axis="x").positions)
    assert list(ask("turn=0", slack=ENOUGH, free_axis="z").statuses) == [Status.OUTSIDE_LIMITS]
    with pytest.raises(InputError, match=r"options\.free_axis: .*'trun'"):
        ask("trun=1")


def test_a_path_gets_the_slack():
    path = to_path([POSE, HIGHER])
    assert solve_path(answers_with(), path).status == Status.OUTSIDE_LIMITS
    result = solve_path(answers_with(slack=ENOUGH), path)
    assert result.status == Status.OK, result.message
    assert_only_turned(result.trajectory.points[-1].positions, HIGHER, Settings.path_tolerance)


def test_compute_ik_keeps_to_the_pose():
    answers = answers_with(slack=ENOUGH)
    for pose, code in ((POSE, Code.NO_IK_SOLUTION), (ARM.fk(DOWN), Code.SUCCESS)):
        assert compute_ik(answers, Query([to_target(pose)])).code == code


@pytest.mark.parametrize(
    ("text", "free"),
    [("tilt=inf turn=inf", "orientation"), ("orientation", "orientation"), ("z", None)],
)
def test_a_target_is_drawn_as_a_position_if_that_is_all_that_matters(text, free):
    answers = answers_with(slack=text)
    solve_pose(answers, to_target(POSE))
    assert answers.shown_target.free == free


def dragged(answers, pose):
    with mock.patch.object(probe, "Handle"):
        handle = probe.Probe(mock.Mock(), answers)
    handle.update(answers.solver)
    handle.dragged(pose)
    handle.update(answers.solver)
    return answers.shown_target


def test_the_handle_gets_the_slack():
    assert_only_turned(dragged(answers_with(slack=ENOUGH), POSE).found.q)


def test_the_handle_of_five_joints_frees_the_orientation_and_keeps_the_position_bound():
    q = np.array([0.3, 0.2, -0.3, 0.4, 0.1])
    arm = arms.named("widowx").with_limits(q[:, None] + [-1e-3, 1e-3])
    pose = np.eye(4)
    pose[:3, 3] = arm.fk(q)[:3, 3] + [0, 0, 0.01]
    assert not len(dragged(answers_with(arm, q), pose).found)
    target = dragged(answers_with(arm, q, slack="position=2cm tilt=0.1 axis=x"), pose)
    assert target.free == "orientation"
    assert np.linalg.norm(arm.fk(target.found.q)[:, :3, 3] - pose[:3, 3], axis=1).max() < 0.02


def test_a_running_node_takes_a_slack_refuses_a_bad_one_and_moves_within_a_goals():
    patient = ("-p", "state_timeout:=1000000.0", "-p", "stall_timeout:=1000000.0")
    with Session("-p", "wait_for_description:=true", *patient) as session:
        topic = "jaeri_ik/joint_trajectory"
        driver = Driver(session, to_urdf(ARM), ARM.joint_names, DOWN, topic, 3)
        client = ActionClient(session.node, FollowPath, "jaeri_ik/follow_path")

        def solve(pose):
            return session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(pose)).result

        def set_slack(text):
            change = [Parameter("slack", value=text).to_parameter_msg()]
            reply = session.call(SetParameters, "jaeri_ik/set_parameters", parameters=change)
            return reply.results[0]

        def follow(text):
            options = SolveOptions(free_axis=text)
            goal = FollowPath.Goal(path=to_path([POSE, HIGHER]), options=options)
            handle = session.wait_for(client.send_goal_async(goal).result)
            return session.wait_for(handle.get_result_async().result).result

        session.wait_for(lambda: client.server_is_ready() and solve(ARM.fk(DOWN)).solutions)
        assert solve(POSE).status == Status.OUTSIDE_LIMITS
        assert set_slack(ENOUGH).successful
        refusal = set_slack("turn=-1")
        assert not refusal.successful
        assert "parameter slack: the slack's turn must be zero or more" in refusal.reason
        assert_only_turned([state.position for state in solve(POSE).solutions])

        results = session.collect(SolutionSet, "jaeri_ik/solutions")
        session.publisher(PoseStamped, "jaeri_ik/target_pose").publish(to_target(POSE))
        assert_only_turned([s.position for s in session.wait_for(lambda: results)[0].solutions])

        assert follow("trun=1").status == Status.INVALID_TARGET
        assert follow("turn=0").status == Status.OUTSIDE_LIMITS
        assert set_slack("").successful
        result = follow(ENOUGH)
        assert result.status == Status.OK, result.message
        assert_only_turned(result.trajectory.points[-1].positions, HIGHER, Settings.path_tolerance)
        assert driver.q == pytest.approx(result.trajectory.points[-1].positions, abs=2e-3)
