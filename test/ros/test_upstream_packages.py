"""The thin parts that need packages beyond rclpy. Each runs only against the real package."""

import importlib.util
import sys

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TransformStamped
from jaeri_ik_interfaces.msg import SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePath
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from visualization_msgs.msg import InteractiveMarkerFeedback
from visualization_msgs.srv import GetInteractiveMarkers

from jaeri_ik import Arm
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_path, to_pose, to_target
from jaeri_ik.samples import FIG_12, SAMPLES

POSES = SAMPLES[2].poses
TABLE = from_rpy((0.5, 0, 0.2), (0, 0, 1))
TARGET_NODE = (sys.executable, "-m", "jaeri_ik.ros.demo.target")


def need(package):
    return pytest.importorskip(
        package, reason=f"{package} is not installed; it comes with ROS 2, not PyPI"
    )


def table_at(seconds, name):
    pose, message = to_pose(TABLE), TransformStamped(child_frame_id=name)
    message.header.frame_id, message.header.stamp.sec = "base_link", seconds
    message.transform.rotation, shift = pose.orientation, message.transform.translation
    shift.x, shift.y, shift.z = TABLE[:3, 3].tolist()
    return message


def test_the_node_says_once_what_is_off(jaeri):
    for package in ("tf2_ros", "moveit_msgs"):
        assert jaeri.log.count(f"({package})") == (importlib.util.find_spec(package) is None)


def test_other_frames_come_from_tf2(jaeri):
    broadcaster = need("tf2_ros").StaticTransformBroadcaster(jaeri.node)
    broadcaster.sendTransform(table_at(0, "table"))
    poses = np.linalg.inv(TABLE) @ POSES
    target = to_target(poses[0], "table")
    found = jaeri.wait_for(
        lambda: jaeri.call(SolveIK, "jaeri_ik/solve_ik", target=target).result.solutions
    )
    assert np.degrees(found[0].position) == pytest.approx(FIG_12[1], abs=1.5e-4)
    assert (
        jaeri.call(SolvePath, "jaeri_ik/solve_path", path=to_path(poses, "table")).result.fraction
        == 1
    )


def test_a_target_waits_for_its_transform_while_later_ones_are_answered():
    tf2_ros = need("tf2_ros")
    with Session("-p", "tf_timeout:=10.0") as session:
        broadcaster = tf2_ros.TransformBroadcaster(session.node)
        answers = session.ready().collect(SolutionSet, "jaeri_ik/solutions")
        best = session.collect(JointState, "jaeri_ik/best_solution")
        early = to_target(np.linalg.inv(TABLE) @ POSES[0], "belt")
        early.header.stamp.sec = 5
        targets = session.publisher(PoseStamped, "jaeri_ik/target_pose")
        targets.publish(early)
        targets.publish(to_target(POSES[-1]))
        session.wait_for(lambda: answers and best)
        session.wait_for(
            lambda: broadcaster.sendTransform(table_at(5, "belt")) or len(answers) == 2
        )
        assert [(a.header.frame_id, a.status) for a in answers] == [("", 1), ("belt", 1)]
        assert [state.position for state in best] == [answers[0].solutions[0].position]


def test_transforms_are_forgotten_when_simulated_time_restarts():
    tf2_ros = need("tf2_ros")
    with Session("-p", "use_sim_time:=true", "-p", "tf_timeout:=0.0") as session:
        broadcaster = tf2_ros.TransformBroadcaster(session.ready().node)
        clock, tick = session.publisher(Clock, "/clock"), Clock()

        def status_at(seconds, *transforms):
            tick.clock.sec = seconds
            clock.publish(tick)
            broadcaster.sendTransform(list(transforms))
            target = to_target(np.linalg.inv(TABLE) @ POSES[0], "cart")
            return session.call(SolveIK, "jaeri_ik/solve_ik", target=target).result.status

        for _ in range(50):  # so that the node has surely heard of this time
            session.wait_for(lambda: status_at(900, table_at(900, "cart")) == SolutionSet.OK)
        assert session.wait_for(lambda: status_at(1) == SolutionSet.UNKNOWN_FRAME)
        assert session.wait_for(lambda: status_at(2, table_at(2, "cart")) == SolutionSet.OK)


def test_transforms_that_come_after_the_restart_but_are_from_before_it_do_not_count():
    tf2_ros = need("tf2_ros")
    with Session("-p", "use_sim_time:=true", "-p", "tf_timeout:=0.0") as session:
        broadcaster = tf2_ros.TransformBroadcaster(session.ready().node)
        clock, target = session.publisher(Clock, "/clock"), np.linalg.inv(TABLE) @ POSES[0]

        def status_at(seconds, *transforms):
            clock.publish(Clock(clock=Time(sec=seconds)))
            broadcaster.sendTransform(list(transforms))
            reply = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(target, "cart"))
            return reply.result.status

        for _ in range(50):
            session.wait_for(lambda: status_at(900, table_at(900, "cart")) == SolutionSet.OK)
        session.wait_for(lambda: status_at(1) == SolutionSet.UNKNOWN_FRAME)
        far = table_at(1, "cart")
        far.transform.translation.x += 5
        old = table_at(899, "cart")
        assert session.wait_for(lambda: status_at(1, old, far) == SolutionSet.UNREACHABLE, 5)
        assert status_at(1, old) == SolutionSet.UNREACHABLE


def test_compute_ik_speaks_moveit_msgs(jaeri):
    need("moveit_msgs")
    from moveit_msgs.msg import (
        JointConstraint,
        MoveItErrorCodes,
        OrientationConstraint,
        PositionIKRequest,
    )
    from moveit_msgs.srv import GetPositionIK

    from jaeri_ik.ros.solving.compute_ik import Code

    def ask(request):
        return jaeri.call(GetPositionIK, "jaeri_ik/compute_ik", ik_request=request)

    assert all(getattr(MoveItErrorCodes, code.name) == code for code in Code)
    request = PositionIKRequest(group_name="arm", avoid_collisions=True, ik_link_name="tool0")
    request.pose_stamped = to_target(POSES[0], "base_link")
    assert np.degrees(ask(request).solution.joint_state.position) == pytest.approx(
        FIG_12[1], abs=1.5e-4
    )
    window = JointConstraint(
        joint_name="joint1", position=3.2, tolerance_above=0.1, tolerance_below=0.1
    )
    request.constraints.joint_constraints = [window]
    assert np.degrees(ask(request).solution.joint_state.position) == pytest.approx(
        FIG_12[2], abs=1.5e-4
    )
    request.pose_stamped_vector = [to_target(from_rpy((9, 0, 0)))]
    assert ask(request).error_code.val == MoveItErrorCodes.NO_IK_SOLUTION
    request.constraints.orientation_constraints = [OrientationConstraint()]
    assert ask(request).error_code.val == MoveItErrorCodes.INVALID_GOAL_CONSTRAINTS


def test_dragging_the_handle_moves_the_solutions(jaeri):
    need("interactive_markers")
    with Session(command=TARGET_NODE, namespace=jaeri.namespace) as session:
        (handle,) = session.call(
            GetInteractiveMarkers, "target_handle/get_interactive_markers"
        ).markers
        best = session.collect(JointState, "jaeri_ik/best_solution")
        drag = InteractiveMarkerFeedback(
            header=handle.header, marker_name=handle.name, pose=to_pose(POSES[0])
        )
        drag.event_type = drag.POSE_UPDATE
        session.publisher(InteractiveMarkerFeedback, "target_handle/feedback").publish(drag)
        session.wait_for(lambda: best and np.allclose(Arm.jaeri().fk(best[-1].position), POSES[0]))
        assert session.stop() == 0


def test_a_sample_is_played_without_any_of_them(jaeri):
    with Session("-p", "sample:=2", command=TARGET_NODE, namespace=jaeri.namespace) as session:
        best = session.collect(JointState, "jaeri_ik/best_solution")
        session.wait_for(lambda: len(best) > 3)
        for state in best:
            assert np.abs(Arm.jaeri().fk(state.position) - POSES).max(axis=(1, 2)).min() < 1e-9
        assert session.stop() == 0
