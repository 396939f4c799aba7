"""The real node as a process, over DDS."""

import dataclasses
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from controller import assert_safe
from diagnostic_msgs.msg import DiagnosticArray
from driver import points_of
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePath
from nav_msgs.msg import Path
from oracle import assert_reaches
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from robots import urdf
from rviz_model import Screen
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import MarkerArray

from jaeri_ik import Arm, Status, Timing
from jaeri_ik.poses import from_rpy, line
from jaeri_ik.ros.harness.session import NODE, Session
from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import to_path, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.samples import FIG_12, SAMPLES

ARM, POSES = Arm.jaeri(), SAMPLES[2].poses


def solve(session, pose=POSES[0], **fields):
    return session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(pose), **fields).result


def set_parameter(session, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    return session.call(SetParameters, "jaeri_ik/set_parameters", parameters=parameters).results[0]


def test_the_statuses_are_numbered_as_in_the_library():
    for status in Status:
        assert getattr(PathSolution, status.name) == status
        assert getattr(SolutionSet, status.name, status) == status


@pytest.mark.plain
def test_the_service_gives_fig_12(jaeri):
    result = solve(jaeri)
    assert (result.status, list(result.singular)) == (SolutionSet.OK, [False] * 3)
    assert result.solutions[0].name == ARM.joint_names
    assert np.degrees(result.solutions[0].position) == pytest.approx(FIG_12[1], abs=1.5e-4)
    assert max(result.errors) < 1e-9
    assert len(solve(jaeri, ignore_limits=True).solutions) == 4
    (turned,) = solve(
        jaeri, seed=JointState(name=["joint1"], position=[3.2]), max_solutions=1
    ).solutions[:1]
    assert len(solve(jaeri, max_solutions=2).errors) == 2
    assert_reaches(ARM, np.array([turned.position]), POSES[0])


@pytest.mark.plain
def test_every_target_gets_an_answer_with_its_stamp_and_only_good_ones_a_best(jaeri):
    answers = jaeri.collect(SolutionSet, "jaeri_ik/solutions")
    best = jaeri.collect(JointState, "jaeri_ik/best_solution")
    targets = [
        PoseStamped(),
        to_target(POSES[0]),
        to_target(from_rpy((0, 350, 1631))),
        to_target(POSES[0], "moon"),
        to_target(POSES[0]),
    ]
    targets[0].pose.orientation.w = 0.0
    targets[1].pose.position.y = float("nan")
    publisher = jaeri.publisher(PoseStamped, "jaeri_ik/target_pose")
    for number, target in enumerate(targets):
        target.header.stamp.sec = number + 1
        publisher.publish(target)
    jaeri.wait_for(lambda: len(answers) == 5 and best)
    answers.sort(key=lambda answer: answer.header.stamp.sec)
    assert [a.status for a in answers] == [4, 4, 2, 5, 1]
    for answer, cause in zip(
        answers, ["all zero", "position.y", "reach", "'moon'", "3 sol"], strict=True
    ):
        assert cause in answer.message
    assert [state.position for state in best] == [answers[4].solutions[0].position]
    assert jaeri.node.count_publishers("joint_states") == 0


@pytest.mark.plain
def test_a_path_gives_branches_and_only_a_whole_one_a_trajectory(jaeri):
    answers = jaeri.collect(PathSolution, "jaeri_ik/path_solutions")
    commands = jaeri.collect(JointTrajectory, "jaeri_ik/joint_trajectory")
    publisher = jaeri.publisher(Path, "jaeri_ik/target_path")
    for poses in (line(POSES[0], POSES[0] + np.eye(4, k=3), 9), POSES[:0], POSES):
        publisher.publish(to_path(poses))
    jaeri.wait_for(lambda: len(answers) == 3 and commands, seconds=300)  # slow without Numba
    partial, empty, whole = answers
    assert (partial.status != PathSolution.OK, partial.trajectory.points) == (True, [])
    assert partial.fraction == partial.failed_at / 10 > 0
    assert (empty.status, whole.status, whole.fraction, whole.failed_at) == (4, 1, 1.0, -1)
    assert [(b.first, len(b.states)) for b in whole.branches] == [
        (0, 42),
        (0, 42),
        (0, 21),
        (21, 21),
    ]
    assert commands == [whole.trajectory]
    assert_safe(*points_of(whole.trajectory), Timing().limits(ARM), start=ARM.limits[:, 0])


def test_poses_are_answered_while_a_long_path_is_solved(jaeri):
    request = SolvePath.Request(path=to_path(SAMPLES[3].poses[[0, 1] * 300]))
    long = jaeri.client(SolvePath, "jaeri_ik/solve_path").call_async(request)
    meanwhile = 0
    while not long.done():
        meanwhile += solve(jaeri).status == SolutionSet.OK
    assert long.result().result.fraction == 1.0
    assert meanwhile > 20


@pytest.mark.plain
def test_markers_reach_a_late_subscriber_and_follow_the_target(jaeri):
    solve(jaeri)
    time.sleep(0.2)
    pictures = jaeri.collect(MarkerArray, "jaeri_ik/markers", LATCHED)
    jaeri.wait_for(lambda: pictures)
    assert {"solution 0", "solution 2", "target"} <= Screen().take(pictures[-1]).groups
    solve(jaeri, from_rpy((5, 0, 0)))
    jaeri.wait_for(lambda: any("unreachable" in m.text for m in pictures[-1].markers))
    assert not any(g.startswith("solution") for g in Screen().take(pictures[-1]).groups)


@pytest.mark.plain
def test_diagnostics_report_the_arm_and_the_failures(jaeri):
    solve(jaeri, from_rpy((5, 0, 0)))
    reports = jaeri.collect(DiagnosticArray, "/diagnostics")

    def ours():
        return [s for r in reports for s in r.status if s.name.startswith(jaeri.namespace)]

    values = {pair.key: pair.value for pair in jaeri.wait_for(ours)[-1].values}
    assert (values["arm"], values["family"], values["method"]) == ("jaeri", "JAERI", "auto")
    assert int(values["pose failures"]) >= 1
    assert "nothing recent for joint1" in values["posture"]
    assert float(values["pose median solve time (ms)"]) > 0 <= float(values["pose rate (Hz)"])


def test_parameters_are_described_and_checked_when_set(jaeri, root):
    defaults = dataclasses.asdict(Settings())
    described = jaeri.call(DescribeParameters, "jaeri_ik/describe_parameters", names=list(defaults))
    assert all(descriptor.description for descriptor in described.descriptors)
    assert "velocity_scaling must be" in set_parameter(jaeri, "velocity_scaling", 2.0).reason
    assert not set_parameter(jaeri, "arm_file", "other.urdf").successful
    for value, count in ((True, 4), (False, 3)):
        assert set_parameter(jaeri, "all_turns", value).successful
        assert len(solve(jaeri).solutions) == count
    shipped = yaml.safe_load((root / "config/ik_node.yaml").read_text())["/**"]["ros__parameters"]
    assert shipped == {name: defaults[name] for name in shipped}
    assert set(defaults) - set(shipped) == {
        "robot_description",
        "velocity_scaling",
        "acceleration_scaling",
    }
    assert all(f"`{name}`" in (root / "docs/ros.md").read_text() for name in defaults)


def test_the_client_in_the_docs_works(jaeri, root):
    (script,) = re.findall(r"```python\n(.*?)```", (root / "docs/ros.md").read_text(), re.DOTALL)
    command = [sys.executable, "-c", script, "--ros-args", "-r", f"__ns:={jaeri.namespace}"]
    printed = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    assert printed.startswith("3 solutions")
    assert "covers all 2 poses" in printed


def test_a_slow_client_keeps_its_reply_while_another_calls(jaeri):
    target = to_target(SAMPLES[2].poses[0])
    with Session(command=(), namespace=jaeri.namespace) as slow:
        expected = slow.call(SolveIK, "jaeri_ik/solve_ik", target=target)
        reply = slow.client(SolveIK, "jaeri_ik/solve_ik").call_async(SolveIK.Request(target=target))
        for _ in range(50):
            jaeri.call(SolveIK, "jaeri_ik/solve_ik", target=target)
        assert slow.wait_for(reply.result) == expected


def test_a_client_that_dies_mid_call_does_no_harm(jaeri):
    script = f"""
import os, time
from jaeri_ik_interfaces.srv import SolvePath
from jaeri_ik.ros.messages import to_path
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.samples import SAMPLES
client = Session(command=(), namespace="{jaeri.namespace}").client(SolvePath, "jaeri_ik/solve_path")
client.call_async(SolvePath.Request(path=to_path(SAMPLES[3].poses[[0, 1] * 200])))
time.sleep(0.1)
os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 9
    assert jaeri.call(SolvePath, "jaeri_ik/solve_path", path=to_path(POSES)).result.fraction == 1
    assert solve(jaeri).status == SolutionSet.OK


def test_files_the_report_method_and_qos_overrides(root, save):
    limits = save("joint_limits: {joint1: {min_position: -1, max_position: 1}}", "limits.yaml")
    with Session(
        *("--params-file", str(root / "config/ik_node.yaml"), "-p", "method:=report"),
        *("-p", f"arm_file:={root}/config/jaeri_arm.yaml", "-p", f"joint_limits_file:={limits}"),
        *("-p", "velocity_scaling:=1", "-r", "~/target_pose:=/fast_targets"),
        *("-p", "qos_overrides./fast_targets.subscription.reliability:=best_effort"),
    ) as session:
        answers = session.ready().collect(SolutionSet, "jaeri_ik/solutions")
        publisher = session.publisher(PoseStamped, "/fast_targets", qos_profile_sensor_data)
        session.wait_for(lambda: publisher.publish(to_target(POSES[0])) or answers)
        assert len(answers[0].solutions) == 2
        assert "family: JAERI; method: report" in session.log


def test_a_best_effort_publisher_without_the_override_gets_a_warning(jaeri):
    publisher = jaeri.node.create_publisher(
        PoseStamped, "jaeri_ik/target_pose", qos_profile_sensor_data
    )
    assert jaeri.wait_for(lambda: re.search("target_pose.*incompatible QoS", jaeri.log))
    jaeri.node.destroy_publisher(publisher)


@pytest.mark.parametrize("override", ["reliability:=sometimes", "depth:=deep"])
def test_a_bad_qos_override_ends_the_start(override):
    topic = "qos_overrides./targets.subscription"
    with Session("-r", "~/target_pose:=/targets", "-p", f"{topic}.{override}") as session:
        assert session.process.wait(60) == 1
        assert override.partition(":=")[2] in session.log.splitlines()[-1].lower()
        assert "Traceback" not in session.log


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_node_cleanly(how):
    with Session("-p", f"robot_description:='{urdf()}'") as session:
        assert solve(session, from_rpy((0.6, 0, 0.6))).solutions[0].name[0] == "j1"
        assert session.stop(how) == 0
        assert not re.search("Traceback|unanswered", session.log)
        assert "family: three meeting axes" in session.log


@pytest.mark.parametrize(
    ("parameter", "reason"),
    [
        ("arm_file:=absent.urdf", "absent.urdf: No such file"),
        (f"robot_description:='{urdf(count=3)}'", "3 joints"),
        ("method:=fast", "'fast' is unknown"),
        ("all_turns:=3", "all_turns must be a bool"),
        ("arm_flie:=a.urdf", "did you mean 'arm_file'"),
    ],
)
def test_a_bad_start_ends_with_one_line(parameter, reason):
    ended = subprocess.run(
        [*NODE, "--ros-args", "-p", parameter],
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    (line,) = (ended.stdout + ended.stderr).splitlines()
    assert (ended.returncode, reason in line) == (1, True)


def test_the_demo_prints_the_reports_angles_and_leaves_pictures(tmp_path):
    pytest.importorskip("matplotlib")
    command = [sys.executable, "-m", "jaeri_ik.ros.demo", tmp_path]
    printed = subprocess.run(
        command, capture_output=True, text=True, timeout=120, check=True
    ).stdout
    assert printed.count("as in Fig. 12") == 6
    assert "6 branches" in printed
    assert len(list(tmp_path.glob("*.png"))) == 6
