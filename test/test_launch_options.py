import pytest
import yaml

from jaeri_ik import Arm, JaeriIkError
from jaeri_ik.ros.launching.options import (
    DEMO_ARGUMENTS,
    DEMO_NAMESPACE,
    IK_ARGUMENTS,
    demo_options,
    ik_options,
)


def given(arguments, **values):
    return {name: default for name, (default, _) in arguments.items()} | values


def test_nothing_reaches_a_controller_unless_asked():
    plain = ik_options(given(IK_ARGUMENTS))
    assert "~/joint_trajectory" not in dict(plain["remappings"])
    assert plain["parameters"] == [{"wait_for_description": True}]
    driving = ik_options(given(IK_ARGUMENTS, controller_topic="/arm/joint_trajectory"))
    assert dict(driving["remappings"])["~/joint_trajectory"] == "/arm/joint_trajectory"


def test_only_given_arguments_override_the_parameter_file(root):
    file = str(root / "config/ik_node.yaml")
    options = ik_options(given(IK_ARGUMENTS, params_file=file, tip_link="6", use_sim_time="True"))
    assert options["parameters"] == [
        file,
        {"tip_link": "6", "use_sim_time": True, "wait_for_description": True},
    ]


def test_the_arm_can_be_slowed_from_the_command_line():
    (values,) = ik_options(given(IK_ARGUMENTS, velocity_scaling="0.1"))["parameters"]
    assert values == {"velocity_scaling": 0.1, "wait_for_description": True}


@pytest.mark.parametrize(
    ("name", "value"),
    [("params_file", "absent.yaml"), ("use_sim_time", "maybe"), ("velocity_scaling", "slow")],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(JaeriIkError, match=value):
        ik_options(given(IK_ARGUMENTS, **{name: value}))


@pytest.mark.parametrize("file", ["", "config/jaeri_arm.yaml"])
def test_the_demo_starts_four_nodes_that_agree_with_its_rviz_file(root, file):
    nodes = demo_options(given(DEMO_ARGUMENTS, arm_file=file and str(root / file)))
    assert [n["executable"] for n in nodes] == [
        "ik_node",
        "ik_demo_target",
        "robot_state_publisher",
        "rviz2",
    ]
    assert {n["namespace"] for n in nodes} == {DEMO_NAMESPACE}
    described = Arm.from_urdf_string(nodes[2]["parameters"][0]["robot_description"])
    assert described.joint_names == Arm.jaeri().joint_names
    with open(nodes[3]["arguments"][1]) as view:
        displays = {d["Name"]: d for d in yaml.safe_load(view)["Visualization Manager"]["Displays"]}
    assert displays["Solutions"]["Topic"]["Value"] == f"/{DEMO_NAMESPACE}/jaeri_ik/markers"
