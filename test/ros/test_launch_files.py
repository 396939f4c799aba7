"""Both launch files, under launch_pytest."""
# ruff: noqa: E402

import numpy as np
import pytest

launch_pytest = pytest.importorskip(
    "launch_pytest", reason="launch_pytest is not installed; it comes with ROS 2, not PyPI"
)

from ament_index_python import get_packages_with_prefixes
from driver import Driver
from jaeri_ik_interfaces.srv import SolveIK
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from nav_msgs.msg import Path
from robots import FRAMES, urdf
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from jaeri_ik import Arm
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import to_path, to_target


def including(file, **arguments):
    source = PythonLaunchDescriptionSource(str(file))
    include = IncludeLaunchDescription(source, launch_arguments=list(arguments.items()))
    return LaunchDescription([include, launch_pytest.actions.ReadyToTest()])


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
