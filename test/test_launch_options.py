import pytest

from jaeri_ik import Arm, JaeriIkError
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.ros.launching.options import (
    DEMO_ARGUMENTS,
    DEMO_NAMESPACE,
    IK_ARGUMENTS,
    SPEED_ARGUMENTS,
    demo_options,
    ik_nodes,
    ik_options,
)
from jaeri_ik.ros.launching.scope import take_arguments
from jaeri_ik.ros.rviz import fitted
from jaeri_ik.testing import arms


def given(arguments, **values):
    return {name: default for name, (default, _) in arguments.items()} | values


def test_nothing_reaches_a_controller_unless_asked():
    plain = ik_options(given(IK_ARGUMENTS))
    assert "~/joint_trajectory" not in dict(plain["remappings"])
    assert plain["parameters"] == [{"launch.wait_for_description": True}]
    driving = ik_options(given(IK_ARGUMENTS, controller_topic="/arm/joint_trajectory"))
    assert dict(driving["remappings"])["~/joint_trajectory"] == "/arm/joint_trajectory"


def test_only_given_arguments_override_the_parameter_file(root):
    file = str(root / "config/ik_node.yaml")
    options = ik_options(given(IK_ARGUMENTS, params_file=file, tip_link="6", use_sim_time="True"))
    assert options["parameters"] == [
        file,
        {"launch.tip_link": "6", "launch.use_sim_time": True, "launch.wait_for_description": True},
    ]


@pytest.mark.parametrize("name", SPEED_ARGUMENTS)
def test_the_arm_can_be_slowed_from_the_command_line(name):
    (values,) = ik_options(given(IK_ARGUMENTS, **{name: "0.1"}))["parameters"]
    assert values == {f"launch.{name}": 0.1, "launch.wait_for_description": True}


@pytest.mark.parametrize("name", SPEED_ARGUMENTS)
@pytest.mark.parametrize("text", ["0", "-0.1", "10%", "nan", "1e9"])
def test_a_bad_speed_is_refused(name, text):
    with pytest.raises(JaeriIkError, match=f"{name} must be"):
        ik_options(given(IK_ARGUMENTS, **{name: text}))


def test_the_stream_and_the_preference_have_arguments():
    typed = {"max_step": "0.05", "stream_rate": "500", "max_solutions": "4", "label": "front up"}
    typed |= {"rest_posture": "[0, -0.785]", "joint_weights": "rail=10"}
    (values,) = ik_options(given(IK_ARGUMENTS, **typed))["parameters"]
    meant = typed | {"max_step": 0.05, "stream_rate": 500.0, "max_solutions": 4}
    assert {name: values[f"launch.{name}"] for name in typed} == meant
    for name, text in {"max_step": "0", "max_solutions": "-1", "joint_weights": "rail"}.items():
        with pytest.raises(JaeriIkError, match=name):
            ik_options(given(IK_ARGUMENTS, **{name: text}))


@pytest.mark.parametrize("name", ["controller", "controller_topic"])
def test_a_controller_needs_a_known_posture(name):
    options = ik_options(given(IK_ARGUMENTS, **{name: "arm"}))
    assert options["parameters"][0]["launch.require_known_posture"] is True
    assert ("~/joint_trajectory" in dict(options["remappings"])) == (name == "controller_topic")


def include(configurations, **passed):
    """The values that the launch file gets, after the steps that launch takes for an include."""
    parents = dict(configurations)
    configurations |= passed
    return take_arguments(IK_ARGUMENTS, configurations, passed, parents)


@pytest.mark.parametrize("name", IK_ARGUMENTS)
def test_an_argument_reaches_only_the_include_that_it_is_passed_to(name):
    configurations = {}
    assert include(configurations, **{name: "x"}) == given(IK_ARGUMENTS, **{name: "x"})
    assert include(configurations) == given(IK_ARGUMENTS)
    assert include(configurations, **{name: "x"})[name] == "x"
    assert include(configurations) == given(IK_ARGUMENTS)


@pytest.mark.parametrize("first", [{}, {"velocity_scaling": "0.1"}, {"velocity_scaling": "0.9"}])
def test_a_parents_values_are_inherited_and_kept(first):
    own = {"velocity_scaling": "0.1", "namespace": "cell", "use_sim_time": "true"}
    configurations = dict(own)
    assert include(configurations, **first) == given(IK_ARGUMENTS, **own | first)
    assert include(configurations) == given(IK_ARGUMENTS, **own)
    assert configurations == own


def test_a_parents_name_and_controller_are_not_ours_and_its_topic_serves_one_node():
    own = {"name": "ur", "controller": "pid", "controller_topic": "/arm"}
    configurations = dict(own)
    assert include(configurations) == given(IK_ARGUMENTS, controller_topic="/arm")
    assert include(configurations) == given(IK_ARGUMENTS)
    assert configurations == own


def test_a_parents_tool_and_files_are_not_ours_unless_passed():
    own = {"tool": "gripper", "srdf": "cell.srdf", "xacro_args": "a:=1", "planning_group": "both"}
    assert include(dict(own)) == given(IK_ARGUMENTS)
    assert include(dict(own), tool="0 0 1") == given(IK_ARGUMENTS, tool="0 0 1")


def test_what_a_parent_can_read_after_passing_it():
    configurations = {}
    include(configurations, tip_link="tool0", name="left", velocity_scaling="0.5", colour="red")
    assert configurations == {"tip_link": "tool0", "colour": "red"}


@pytest.mark.parametrize(
    "name",
    [
        *("velocity_scale", "Velocity_Scaling", "velocty_scaling", "accel_scaling", "toolspeed"),
        *("speed", "max_velocity_scaling_factor", "default_velocity", "tool_turn_sped"),
    ],
)
def test_a_misspelt_speed_is_refused_if_it_is_passed(name):
    with pytest.raises(JaeriIkError, match=f"'{name}' is unknown.*velocity_scaling"):
        include({}, **{name: "0.1"})
    assert include({name: "0.1"}) == given(IK_ARGUMENTS)


def test_other_packages_arguments_may_be_passed_along():
    assert include({}, conveyor_speed="1", cmd_vel_topic="v", tool_type="x") == given(IK_ARGUMENTS)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("params_file", "absent.yaml"),
        ("use_sim_time", "maybe"),
        ("velocity_scaling", "slow"),
        ("tool", "0 1"),
        ("xacro_args", "a=1"),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(JaeriIkError, match=value):
        ik_options(given(IK_ARGUMENTS, **{name: value}))


@pytest.mark.parametrize("file", ["", "config/jaeri_arm.yaml"])
def test_the_demo_starts_four_nodes(root, file):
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


@pytest.mark.parametrize(("name", "free"), [("ur5", ""), ("widowx", "orientation")])
def test_in_the_demo_an_arm_of_few_joints_follows_positions(save, name, free):
    nodes = demo_options(given(DEMO_ARGUMENTS, arm_file=str(save(to_urdf(arms.named(name))))))
    assert nodes[0]["parameters"][0]["free_axis"] == free


def test_rviz_opens_beside_a_driver_only_if_this_file_is_asked():
    assert len(ik_nodes(given(IK_ARGUMENTS))) == 1
    values = given(IK_ARGUMENTS, rviz="True", name="left", namespace="cell", use_sim_time="true")
    _, rviz = ik_nodes(values)
    assert (rviz["namespace"], rviz["parameters"]) == ("cell", [{"use_sim_time": True}])
    assert rviz["prefix"].endswith("--node left")
    parents = {"rviz": "true"}
    assert take_arguments(IK_ARGUMENTS, dict(parents), [], parents)["rviz"] == "false"


def test_the_view_is_fitted_to_the_node():
    camera = {"focus": [0.1, 0.2, 0.3], "distance": 0.9, "yaw": 1.0, "pitch": 0.3}
    view = {"frame": "left/base", "size": 0.48, "camera": camera}
    config = fitted(view, "/cell/ik", "/cell/ik/handle")
    manager = config["Visualization Manager"]
    displays = {display["Name"]: display for display in manager["Displays"]}
    assert DEMO_NAMESPACE not in str(config)
    assert manager["Global Options"]["Fixed Frame"] == "left/base"
    assert displays["Grid"]["Cell Size"] == 0.1
    assert displays["Plan"]["Topic"]["Value"] == "/cell/ik/plan"
    assert manager["Views"]["Current"]["Focal Point"] == {"X": 0.1, "Y": 0.2, "Z": 0.3}
