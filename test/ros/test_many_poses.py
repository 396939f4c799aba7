"""~/solve_poses, a request's options, and a node that serves seven joints."""

import numpy as np
import pytest
from driver import Driver
from jaeri_ik_interfaces.action import FollowPath
from jaeri_ik_interfaces.msg import SolveOptions
from jaeri_ik_interfaces.srv import SolveIK, SolvePoses
from rclpy.action import ActionClient
from rviz_model import answers_on_screen
from sensor_msgs.msg import JointState

from jaeri_ik import InputError, Solver, Status
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.poses import from_rpy, to_quaternion
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_path, to_pose, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.solving import many_poses
from jaeri_ik.ros.solving.compute_ik import Query, compute_ik
from jaeri_ik.ros.solving.one_pose import solve_pose
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.testing import arms

RAIL, Q = arms.named("ur5_on_rail"), np.array([1.0, 0, -1.3, 1.6, -1.87, -1.57, 0])


def flat(poses):
    return [float(v) for pose in poses for v in (*pose[:3, 3], *to_quaternion(pose))]


def ask(arm, **fields):
    answers = Answers(Settings(), Frames(None), Solver(arm))
    return many_poses.solve_poses(answers, SolvePoses.Request(**fields))


@pytest.mark.parametrize("name", ["ur5", "panda", "widowx"])
def test_the_arrays_are_those_of_single_calls(name, monkeypatch):
    monkeypatch.setattr(many_poses, "_PART", 2)
    arm = arms.named(name)
    poses = [
        *arm.fk(arm.random_postures(3)),
        from_rpy((5, 0, 0)),
        arm.fk(arm.random_postures(1, 1)[0]),
    ]
    singles = [Solver(arm).solve(pose) for pose in poses]
    for form in ({"poses": list(map(to_pose, poses))}, {"flat_poses": flat(poses)}):
        reply = ask(arm, max_solutions=3, **form)
        rows = np.reshape(reply.positions, (-1, len(reply.joint_names)))
        assert list(reply.statuses) == [found.status for found in singles]
        assert (len(reply.errors), len(reply.singular)) == (len(rows), reply.offsets[-1])
        for k, found in enumerate(singles):
            assert rows[reply.offsets[k] : reply.offsets[k + 1]] == pytest.approx(
                found.q[:3], abs=1e-6
            )
        assert (reply.sampled, reply.message) == (name == "panda", "4 of 5 poses have solutions")


def test_a_tool_a_free_axis_and_a_lock_apply_to_one_request():
    tool, lock = from_rpy((0, 0.02, 0.1)), JointState(name=["rail"], position=[1.0])
    pose = RAIL.fk(Q) @ tool
    for free, columns in (("", slice(4)), ("z", slice(2, 4))):
        options = SolveOptions(tool=to_pose(tool), free_axis=free, locked_joints=lock)
        reply = ask(RAIL, flat_poses=flat([pose]), options=options)
        q = np.reshape(reply.positions, (-1, 7))
        assert (set(q[:, 0]), reply.sampled, free or len(q)) == ({1.0}, bool(free), free or 8)
        assert np.abs(RAIL.fk(q) @ tool - pose)[..., columns].max() < 2e-9


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"flat_poses": [0.0] * 8}, "seven numbers"),
        ({"flat_poses": [*flat([np.eye(4)]), *[0.0] * 7]}, "pose 1: orientation is all zero"),
        ({"flat_poses": [np.nan] * 7}, "pose 0: position.x is nan"),
        ({"flat_poses": [1.0] * 700_007}, "limit of 100000"),
        ({"options": SolveOptions(locked_joints=JointState(name=["rail"]))}, "not known"),
        ({"options": SolveOptions(locked_joints=JointState(name=["rale"]))}, "did you mean 'rail'"),
        ({"flat_poses": [1.0] * 7, "options": SolveOptions(free_axis="w")}, "free must be"),
    ],
)
def test_a_bad_request_is_refused_whole(fields, cause):
    with pytest.raises(InputError, match=cause):
        ask(RAIL, **fields)


def test_samples_are_drawn_spread_out_and_compute_ik_returns_the_whole_state():
    answers = Answers(Settings(free_axis="z"), Frames(None), Solver(RAIL))
    assert len(solve_pose(answers, to_target(RAIL.fk(Q))).solutions) > 16
    assert len(answers_on_screen(answers).groups - {"target", "labels"}) == 4
    answers.states.update(JointState(name=["finger", *RAIL.joint_names], position=[0.02, *Q]))
    state = compute_ik(answers, Query([to_target(RAIL.fk(Q))])).state
    assert (state.name, state.position) == (
        ["finger", *RAIL.joint_names],
        pytest.approx([0.02, *Q]),
    )


def test_a_node_moves_an_arm_along_its_rail_unless_that_is_locked():
    with Session("-p", "wait_for_description:=true") as session:
        driver = Driver(session, to_urdf(RAIL), RAIL.joint_names, Q, "jaeri_ik/joint_trajectory", 3)
        client, pose = ActionClient(session.node, FollowPath, "jaeri_ik/follow_path"), RAIL.fk(Q)

        def seeded():
            found = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(pose)).result
            return found.solutions and np.allclose(found.solutions[0].position, Q)

        def run(**options):
            path = to_path([pose, from_rpy((0, 1.5, 0)) @ pose])
            sent = client.send_goal_async(
                FollowPath.Goal(path=path, options=SolveOptions(**options))
            )
            return session.wait_for(session.wait_for(sent.result).get_result_async().result).result

        session.wait_for(lambda: client.server_is_ready() and seeded())
        assert run(locked_joints=JointState(name=["rail"])).status == Status.OUTSIDE_LIMITS
        assert run(free_axis="z").status == Status.OK
        assert RAIL.fk(driver.q)[:3, 3] - pose[:3, 3] == pytest.approx([0, 1.5, 0], abs=1e-4)
        reply = session.call(SolvePoses, "jaeri_ik/solve_poses", flat_poses=[0.0])
        assert (reply.status, "seven numbers" in reply.message) == (Status.INVALID_TARGET, True)


@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_a_lock_holds_where_limits_are_ignored(name):
    arm = arms.named(name)
    q = arm.random_postures(1)[0]
    options = SolveOptions(locked_joints=JointState(name=["joint1"], position=[q[0]]))
    reply = ask(arm, flat_poses=flat([arm.fk(q)]), options=options, ignore_limits=True)
    assert set(reply.positions[:: len(q)]) == {q[0]}
