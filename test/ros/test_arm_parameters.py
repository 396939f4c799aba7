"""The parameters that choose the arm and its tool."""

import numpy as np
import pytest
from jaeri_ik_interfaces.srv import SolveIK
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from robots import FRAMES, maker, urdf
from std_msgs.msg import String

from jaeri_ik import Arm, InputError
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import to_target
from jaeri_ik.ros.parameters.settings import Settings

Q = np.full(6, 0.4)
FLANGE = Arm.from_urdf_string(urdf(FRAMES), tip="flange").fk(Q)


def reaches(session, pose):
    found = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(pose)).result.solutions
    return any(np.allclose(state.position, Q) for state in found)


def set_tool(session, value):
    change = [Parameter("tool", value=value).to_parameter_msg()]
    return session.call(SetParameters, "jaeri_ik/set_parameters", parameters=change).results[0]


def test_a_makers_files_are_served_with_a_tool_that_can_change(tmp_path):
    values = maker(tmp_path) | {"planning_group": "arm", "tool": "[0.0, 0.0, 0.1]"}
    values["xacro_args"] = "['height:=0.4', 'label:=a b']"
    with Session(*(word for k, v in values.items() for word in ("-p", f"{k}:={v}"))) as session:
        assert reaches(session, FLANGE @ from_rpy((0, 0, 0.1)))
        for value in ("0 0.2 0 0.5 0 0", [0.0, 0.2, 0.0, 0.5, 0.0, 0.0]):
            assert set_tool(session, value).successful
            assert reaches(session, FLANGE @ from_rpy((0, 0.2, 0), (0.5, 0, 0)))
            assert set_tool(session, "").successful
            assert reaches(session, FLANGE)
        for value, reason in (("0 0 120", "give metres"), ("0 0", "x y z"), (0.1, "a string")):
            assert reason in set_tool(session, value).reason
        assert reaches(session, FLANGE)
        assert "The tip is flange, as it ends the SRDF's group 'arm'" in session.log


def test_a_tool_waits_for_the_description():
    with Session("-p", "wait_for_description:=true", "-p", "tip_link:=flange") as session:
        assert set_tool(session, "0.1 0 0").successful
        session.publisher(String, "robot_description", LATCHED).publish(String(data=urdf(FRAMES)))
        session.wait_for(lambda: reaches(session, FLANGE @ from_rpy((0.1, 0, 0))))


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"xacro_args": "a:=1", "wait_for_description": True}, "never expanded"),
        ({"xacro_args": "a=1"}, "NAME:=VALUE"),
        ({"xacro_args": "a:='1"}, "unclosed quote"),
        ({"srdf": "bot.srdf"}, "srdf needs"),
    ],
)
def test_parameters_that_would_have_no_effect_are_refused(values, reason):
    with pytest.raises(InputError, match=reason):
        Settings(**values).first_arm()


def test_a_planning_group_needs_no_srdf():
    assert Settings(robot_description=urdf(), planning_group="arm").first_arm().tip == "l6"
