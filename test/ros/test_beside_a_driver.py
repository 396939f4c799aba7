import time

import numpy as np
import pytest
from controller import assert_safe
from driver import Driver
from jaeri_ik_interfaces.msg import SolutionSet
from jaeri_ik_interfaces.srv import SolveIK
from nav_msgs.msg import Path
from robots import FRAMES, urdf
from std_msgs.msg import String

from jaeri_ik import Arm, Timing
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import to_path, to_target

ARM = Arm.from_urdf_string(urdf(FRAMES))
START = np.array([0.3, 0.2, 0.4, 2.5, -0.9, 2.0])  # far from the default seed's choice


@pytest.fixture
def session():
    remap = "~/joint_trajectory:=controller/joint_trajectory"
    with Session("-p", "wait_for_description:=true", "-r", remap) as session:
        yield session.ready()


def solve(session, q=START):
    return session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(ARM.fk(q))).result


def seeded_by(session, driver):
    best = solve(session, driver.q).solutions[:1]
    return best and np.allclose(best[0].position, driver.q)


def test_the_tool_ends_on_the_target_also_after_the_driver_restarts(session):
    paths = session.publisher(Path, "jaeri_ik/target_path")
    for start in (START, -START):
        driver = Driver(session, urdf(FRAMES), ARM.joint_names, start)
        session.wait_for(lambda driver=driver: seeded_by(session, driver))
        rested = time.monotonic() + 0.3  # the jump from the other driver's posture looks like speed
        session.wait_for(lambda rested=rested: time.monotonic() > rested)
        goals = ARM.fk([start + 0.1, start + 0.3])
        paths.publish(to_path(np.linalg.inv(ARM.base_frame("base")) @ goals, "base"))
        session.wait_for(lambda driver=driver: driver.commands and not driver.moving)
        ((origin, points),) = driver.commands
        assert_safe(*points, Timing().limits(ARM), origin)
        assert points[0][0] < 1  # an approach from the known posture, not a blind lead-in
        assert ARM.fk(driver.q) == pytest.approx(goals[-1], abs=1e-6)
        driver.close()


def test_a_new_description_replaces_the_arm_and_a_bad_one_does_not(session):
    assert solve(session).status == SolutionSet.NOT_READY
    descriptions = session.publisher(String, "robot_description", LATCHED)
    descriptions.publish(String(data=urdf(FRAMES)))
    session.wait_for(lambda: solve(session).status == SolutionSet.OK)
    for bad, cause in (("<robot", "not valid XML"), (urdf("<xacro:if/>"), "plain URDF")):
        descriptions.publish(String(data=bad))
        session.wait_for(lambda cause=cause: cause in session.log)
        assert solve(session).solutions[0].name == ARM.joint_names
    descriptions.publish(String(data=urdf(FRAMES).replace('"j1"', '"waist"')))
    session.wait_for(lambda: solve(session).solutions[0].name[0] == "waist")
