"""A running node under the eyes of displays with RViz's default QoS."""

import time

import numpy as np
import pytest
from driver import Driver
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.srv import SolveIK, SolvePath
from rviz_model import watch
from shapes import at
from std_msgs.msg import String

from jaeri_ik import Arm
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.poses import line
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_path, to_target
from jaeri_ik.testing import arms

HOME = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])


def spin(session, seconds, each=lambda: None):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        each()
        session.executor.spin_once(timeout_sec=0.01)


@pytest.fixture(scope="module")
def cell(root):
    files = (f"arm_file:={root}/examples/ur5.urdf", f"scene_file:={root}/examples/ur5_scene.yaml")
    with Session("-p", files[0], "-p", files[1]) as session:
        yield session.ready()


def test_a_display_that_is_ticked_again_gets_everything_back(cell):
    cell.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(at(0.4, 0.1, 0.5)))
    for topic, group in (("obstacles", "table"), ("markers", "solution 0")):
        for _ in range(3):  # so quickly that the count of subscribers never seems to change
            screen = watch(cell, f"jaeri_ik/{topic}")
            cell.wait_for(lambda group=group, screen=screen: group in screen.groups)
            cell.node.destroy_subscription(screen.subscription)
            assert not screen.errors
    robots = cell.collect(String, "jaeri_ik/robot_model")
    assert Arm.from_urdf_string(cell.wait_for(lambda: robots)[0].data).name == "ur5"


def test_a_still_target_sends_nothing_and_a_moving_one_moves_its_markers():
    arm, rng = arms.named("panda"), np.random.default_rng(0)
    with Session("-p", "wait_for_description:=true") as session:
        driver = Driver(session, to_urdf(arm), arm.joint_names, HOME, rate=1)
        targets = session.publisher(PoseStamped, "jaeri_ik/target_pose")
        screen, plan = watch(session, "jaeri_ik/markers"), watch(session, "jaeri_ik/plan")
        pose = arm.fk(HOME)

        def noisily():
            driver.off = rng.normal(0, 2e-5, 7)
            targets.publish(to_target(at(*rng.normal(0, 1e-5, 3)) @ pose))

        session.wait_for(lambda: noisily() or ("solution 0" in screen.groups and plan.messages))
        path = to_path(line(pose, at(0, 0.02, 0) @ pose, 3))
        session.wait_for(  # until the node has the driver's posture
            lambda: (
                "lead-in"
                not in session.call(SolvePath, "jaeri_ik/solve_path", path=path).result.message
            )
        )
        session.wait_for(lambda: noisily() or plan.groups)
        session.wait_for(lambda: noisily() or not plan.groups)
        sent, made = (screen.messages, plan.messages), screen.made
        spin(session, 1.5, noisily)
        assert (screen.messages, plan.messages) == sent

        for _ in range(10):
            before, pose = screen.messages, at(0.002, 0, 0) @ pose
            session.wait_for(lambda before=before: noisily() or screen.messages > before)
        assert screen.made - made < len(screen.markers)
        assert not screen.errors + plan.errors
