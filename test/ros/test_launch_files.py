"""Both launch files, under launch_pytest."""
# ruff: noqa: E402

import os
import signal
import threading
from functools import partial

import numpy as np
import pytest

launch_pytest = pytest.importorskip(
    "launch_pytest", reason="launch_pytest is not installed; it comes with ROS 2, not PyPI"
)

from ament_index_python import get_packages_with_prefixes
from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from driver import Driver
from jaeri_ik_interfaces.srv import SolveIK
from launch import LaunchDescription, LaunchDescriptionSource, LaunchService
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessIO, OnProcessStart
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter
from nav_msgs.msg import Path
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from robots import FRAMES, maker, urdf
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from jaeri_ik import Arm
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import to_path, to_target


def include(source, **arguments):
    return IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))


def ready(*actions):
    return LaunchDescription([*actions, launch_pytest.actions.ReadyToTest()])


def including(file, **arguments):
    return ready(include(PythonLaunchDescriptionSource(str(file)), **arguments))


def assert_parameters(session, node, **expected):
    session.client(SolveIK, f"{node}/solve_ik")
    reply = session.call(GetParameters, f"{node}/get_parameters", names=list(expected))
    assert (
        dict(zip(expected, map(parameter_value_to_python, reply.values), strict=True)) == expected
    )


@pytest.fixture
def ik(root):
    return PythonLaunchDescriptionSource(str(root / "launch/ik.launch.py"))


@launch_pytest.fixture
def beside_a_driver(root):
    return including(
        root / "launch/ik.launch.py",
        namespace="cell",
        tip_link="flange",
        use_sim_time="true",
        params_file=str(root / "config/ik_node.yaml"),
        controller_topic="controller/joint_trajectory",
    )


@launch_pytest.fixture
def demo(root):
    present = "robot_state_publisher" in get_packages_with_prefixes()
    return including(
        root / "launch/demo.launch.py", rviz="false", robot_state_publisher=str(present), sample="2"
    )


@pytest.mark.launch(fixture=beside_a_driver)
def test_the_launched_node_takes_the_drivers_arm_and_moves_it():
    arm, start = Arm.from_urdf_string(urdf(FRAMES), tip="flange"), np.full(6, 0.4)
    with Session(command=(), namespace="/cell") as session:
        driver = Driver(session, urdf(FRAMES), arm.joint_names, start)
        target = to_target(arm.fk(start))
        session.wait_for(
            lambda: session.call(SolveIK, "jaeri_ik/solve_ik", target=target).result.solutions
        )
        reports = session.collect(DiagnosticArray, "/diagnostics")
        known = KeyValue(key="posture", value="known")
        session.wait_for(lambda: any(known in s.values for r in reports for s in r.status))
        session.publisher(Path, "jaeri_ik/target_path").publish(
            to_path(arm.fk([start, start + 0.2]))
        )
        session.wait_for(lambda: driver.commands and not driver.moving)
        assert driver.q == pytest.approx(start + 0.2)


@pytest.mark.launch(fixture=demo)
def test_the_demo_plays_a_sample_in_a_namespace_of_its_own():
    with Session(command=(), namespace="/jaeri_demo") as session:
        states = session.ready().collect(JointState, "joint_states")
        pictures = session.collect(MarkerArray, "jaeri_ik/markers", LATCHED)
        session.wait_for(
            lambda: (
                states
                and pictures
                and {"path", "solution 0"} <= {m.ns for m in pictures[-1].markers}
            )
        )
        assert session.node.count_publishers("/joint_states") == 0


@pytest.fixture
def shipped(tmp_path):
    """The launch arguments for an arm that needs all of them."""
    files = {name: str(path) for name, path in maker(tmp_path).items()}
    return files | {
        "xacro_args": "height:=0.4 label:='a b'",
        "planning_group": "arm",
        "tool": "0 0 0.1",
    }


@launch_pytest.fixture
def with_makers_files(root, ik, shipped):
    demo = PythonLaunchDescriptionSource(str(root / "launch/demo.launch.py"))
    alone = {"rviz": "false", "robot_state_publisher": "false", "sample": "1"}
    return ready(include(ik, namespace="maker", **shipped), include(demo, **alone, **shipped))


@pytest.mark.launch(fixture=with_makers_files)
def test_both_launch_files_take_a_makers_files_and_a_tool():
    q = np.full(6, 0.4)
    pose = Arm.from_urdf_string(urdf(FRAMES), tip="flange").fk(q) @ from_rpy((0, 0, 0.1))
    with Session(command=(), namespace="/") as session:
        for node in ("maker/jaeri_ik", "jaeri_demo/jaeri_ik"):
            found = session.call(SolveIK, f"{node}/solve_ik", target=to_target(pose)).result
            assert any(np.allclose(state.position, q) for state in found.solutions)
        session.wait_for(lambda: session.node.count_publishers("jaeri_demo/jaeri_ik/target_pose"))


@pytest.fixture
def afterwards():
    return {}


@launch_pytest.fixture
def two_arms(root, ik, afterwards):
    arm_file = LaunchConfiguration("arm_file")
    parent = LaunchDescription(
        [
            DeclareLaunchArgument("arm_file", default_value=str(root / "urdf/jaeri.urdf")),
            DeclareLaunchArgument("acceleration_scaling", default_value="0.2"),
            include(
                ik,
                name="left",
                arm_file=arm_file,
                frame_prefix="left/",
                controller="left_arm",
                controller_topic="left_arm/joint_trajectory",
                velocity_scaling="0.5",
                acceleration_scaling="0.6",
                tool_speed="0.02",
                tool_turn_speed="0.3",
            ),
            DeclareLaunchArgument("tool_speed", default_value="0.01"),
            include(ik),
            OpaqueFunction(function=lambda c: afterwards.update(c.launch_configurations)),
        ]
    )
    typed = {"namespace": "pair", "use_sim_time": "true", "velocity_scaling": "0.1"}
    return ready(include(LaunchDescriptionSource(parent), name="ur", controller="pid", **typed))


@pytest.mark.launch(fixture=two_arms)
def test_two_arms_share_their_parents_arguments_but_not_each_others(afterwards):
    with Session(command=(), namespace="/pair") as session:
        assert_parameters(
            session,
            "left",
            use_sim_time=True,
            frame_prefix="left/",
            controller="left_arm",
            require_known_posture=True,
            velocity_scaling=0.5,
            acceleration_scaling=0.6,
            tool_speed=0.02,
            tool_turn_speed=0.3,
        )
        assert_parameters(
            session,
            "jaeri_ik",
            use_sim_time=True,
            frame_prefix="",
            controller="",
            require_known_posture=False,
            velocity_scaling=0.1,
            acceleration_scaling=0.2,
            tool_speed=0.01,
            tool_turn_speed=0.0,
        )
        for node, topic in ("left", "left_arm"), ("jaeri_ik", "jaeri_ik"):
            find = partial(
                session.node.get_publishers_info_by_topic, f"/pair/{topic}/joint_trajectory"
            )
            # DDS tells of a publisher some time before it tells whose it is.
            session.wait_for(lambda find=find, node=node: {p.node_name for p in find()} == {node})
    kept = {"name": "ur", "controller": "pid", "namespace": "pair", "velocity_scaling": "0.1"}
    assert kept.items() <= afterwards.items()
    assert not {"params_file", "tip_link", "description_topic", "frame_prefix"} & set(afterwards)


@launch_pytest.fixture
def contested(ik, save):
    values = "{velocity_scaling: 0.9, use_sim_time: false, require_known_posture: false}"
    file = save(f"jaeri_ik: {{ros__parameters: {values}}}", "parameters.yaml")
    return ready(
        SetParameter("velocity_scaling", 0.8),
        include(
            ik, params_file=str(file), velocity_scaling="0.1", use_sim_time="true", controller="arm"
        ),
    )


@pytest.mark.launch(fixture=contested)
def test_an_argument_beats_a_file_and_set_parameter():
    with Session(command=(), namespace="/") as session:
        assert_parameters(
            session, "jaeri_ik", velocity_scaling=0.1, use_sim_time=True, require_known_posture=True
        )


@launch_pytest.fixture
def limited(ik, save):
    file = save("default_velocity_scaling_factor: 0.1\njoint_limits: {j1: {}}", "limits.yaml")
    return ready(include(ik, namespace="limited", joint_limits_file=str(file)))


@pytest.mark.launch(fixture=limited)
def test_the_limits_files_scaling_is_used_before_the_arm_arrives():
    with Session(command=(), namespace="/limited") as session:
        assert_parameters(session, "jaeri_ik", velocity_scaling=0.1, acceleration_scaling=1.0)


@pytest.fixture
def printed():
    return []


@launch_pytest.fixture
def missed(ik, save, printed):
    file = str(save("jaeri_ik: {ros__parameters: {velocity_scaling: 0.1}}", "parameters.yaml"))
    return ready(
        RegisterEventHandler(OnProcessIO(on_stderr=lambda io: printed.append(io.text.decode()))),
        include(ik, params_file=file, namespace="cell"),
        include(ik, params_file=file, name="left"),
        GroupAction([PushRosNamespace("pushed"), include(ik, params_file=file)]),
        TimerAction(period=120.0, actions=[]),  # keeps the launch going after its nodes end
    )


@pytest.mark.launch(fixture=missed)
def test_a_speed_under_a_key_that_misses_the_node_is_refused(printed):
    advice = [f"use the key '{key}'" for key in ("/cell/jaeri_ik", "/left", "/pushed/jaeri_ik")]
    with Session(command=()) as session:
        session.wait_for(lambda: all(line in "".join(printed) for line in advice), 100)


@pytest.mark.parametrize("arguments", [{"velocity_scale": "0.1"}, {"tool_speed": "0"}])
def test_a_bad_speed_ends_the_launch(ik, arguments):
    started, service = [], LaunchService()
    note = OnProcessStart(on_start=lambda *_: started.append(True) or Shutdown())
    service.include_launch_description(
        LaunchDescription([RegisterEventHandler(note), include(ik, **arguments)])
    )
    assert (service.run(), started) == (1, [])


def test_the_demo_ends_when_its_node_dies(root):
    def kill_the_node(event, _):
        if "ik_node" in event.process_name:
            os.kill(event.pid, signal.SIGKILL)

    service, demo = (
        LaunchService(),
        PythonLaunchDescriptionSource(str(root / "launch/demo.launch.py")),
    )
    killer = RegisterEventHandler(OnProcessStart(on_start=kill_the_node))
    alone = include(demo, rviz="false", robot_state_publisher="false", sample="1")
    service.include_launch_description(LaunchDescription([killer, alone]))
    (watchdog := threading.Timer(60, service.shutdown)).start()
    service.run()
    assert watchdog.is_alive()
    watchdog.cancel()
