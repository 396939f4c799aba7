"""Files as makers ship them: xacro arguments, packages without ROS, and their other files."""

import numpy as np
import pytest
from robots import FRAMES, LIMIT, MACRO, SRDF, TOP, package, urdf, xacro

from jaeri_ik import Arm, FileError, JaeriIkError
from jaeri_ik.files import packages
from jaeri_ik.files.packages import Packages

pytest.importorskip("xacro")
Q = np.full(6, 0.4)
POSE = Arm.from_urdf_string(urdf(FRAMES)).fk(Q)
HEIGHT = {"height": 0.4}


@pytest.fixture(autouse=True)
def _no_ros(monkeypatch):
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)


def parts(folder, macro=MACRO):
    return package(folder, "bot_parts", {"urdf/body.xacro": macro})


def top(folder, text=TOP, **files):
    return package(folder, "bot", {"urdf/bot.urdf.xacro": text, **files}) / "urdf/bot.urdf.xacro"


@pytest.fixture
def clone(tmp_path):
    parts(tmp_path / "clone/any_name")
    return tmp_path / "clone/bot"


def test_a_package_is_found_by_its_manifest_in_a_plain_clone(clone):
    assert Arm.from_urdf(top(clone), xacro_args=HEIGHT).fk(Q) == pytest.approx(POSE)


def test_given_paths_come_before_the_index_and_that_before_neighbours(tmp_path, clone, monkeypatch):
    file, prefix = top(clone), tmp_path / "install"
    parts(prefix / "share/bot_parts")
    package(prefix, "", {"share/ament_index/resource_index/packages/bot_parts": ""})
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
    given = parts(tmp_path / "given/x")
    assert Packages.of(file).folder("bot_parts") == prefix / "share/bot_parts"
    assert Packages.of(file, [given.parent]).folder("bot_parts") == given
    assert Packages.of(file).file("package://bot/urdf/bot.urdf.xacro") == file


def test_two_copies_of_a_package_are_not_guessed_between(clone):
    parts(clone.parent / "backup")
    with pytest.raises(FileError, match=r"several copies.*--package-path"):
        Arm.from_urdf(top(clone), xacro_args=HEIGHT)


def test_the_search_is_bounded_and_a_path_reaches_further(tmp_path):
    far = parts(tmp_path.joinpath(*["deep"] * (packages.MAX_DEPTH + 1)))
    file = top(tmp_path / "a/b/c/bot")
    (file.parents[2] / "loop").symlink_to(file.parents[2])
    with pytest.raises(FileError, match=r"package 'bot_parts' is not in.*--package-path"):
        Arm.from_urdf(file, xacro_args=HEIGHT)
    assert Arm.from_urdf(file, None, None, HEIGHT, [far]).fk(Q) == pytest.approx(POSE)


def test_a_package_that_is_named_but_not_read_may_be_absent(clone):
    text = TOP.replace("</robot>", "<gazebo>$(find bot_driver)/gains.yaml</gazebo></robot>")
    assert Arm.from_urdf(top(clone, text), xacro_args=HEIGHT).fk(Q) == pytest.approx(POSE)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({}, "give height:=VALUE"),
        ({"heigth": 0.4}, "did you mean 'height'"),
        ({"height": "tall"}, "'tall' is not a finite number"),
        (["height:=0.4"], "must map names to values"),
    ],
)
def test_a_wrong_argument_is_named(clone, arguments, reason):
    with pytest.raises(JaeriIkError, match=reason):
        Arm.from_urdf(top(clone), xacro_args=arguments)


def test_arguments_without_effect_are_reported(clone, save, logged):
    Arm.from_urdf(top(clone), xacro_args=HEIGHT | {"colour": "red"})
    assert "does not use the xacro arguments colour" in logged.text
    with pytest.raises(FileError, match="is not xacro"):
        Arm.from_urdf(save(urdf()), xacro_args=HEIGHT)


# Like a UR's: the name is an argument, the model picks a folder, and a calibration can replace it.
MODELS = xacro(
    """<xacro:arg name="name" default="cobot"/><xacro:arg name="model" default="none"/>
    <xacro:arg name="calibration" default="$(find bot)/config/$(arg model)/sizes.yaml"/>
    <xacro:include filename="$(find bot_parts)/urdf/body.xacro"/>
    <xacro:property name="file" value="$(arg calibration)"/>
    <xacro:body height="${xacro.load_yaml(file)['kinematics']['z']}"/>""",
    name="$(arg name)",
)


def test_a_model_and_its_calibration_are_arguments(clone, save, tmp_path, monkeypatch):
    file = top(clone, MODELS, **{"config/small/sizes.yaml": "kinematics: {z: 0.4}"})
    with pytest.raises(FileError, match=r"give model:=VALUE.*one of: small"):
        Arm.from_urdf(file)
    arm = Arm.from_urdf(file, xacro_args={"model": "small"})
    assert (arm.name, arm.fk(Q)) == ("cobot", pytest.approx(POSE))
    monkeypatch.chdir(tmp_path)
    save("kinematics: {z: 0.401}".encode("utf-16"), "mine.yaml")
    arm = Arm.from_urdf(file, xacro_args={"calibration": "mine.yaml", "name": "left"})
    assert (arm.name, arm.fk(Q)[2, 3]) == ("left", pytest.approx(POSE[2, 3] + 0.001))


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("a.yaml", "kinematics: {shoulder: {x: 0}}", "calibration.*kinematics_params:=.*a.yaml"),
        ("a.yaml", "joint_limits: {j1: {}}", "joint limits.*--joint-limits"),
        ("a.yaml", "arm: {kinematics_solver: kdl}", "choice of solver"),
        ("a.yaml", "/**: {ros__parameters: {a: 1}}", "parameter file"),
        ("a.srdf", SRDF, "is an SRDF.*--srdf"),
        ("a.xml", SRDF, "is an SRDF.*--srdf"),
        ("a.srdf.xacro", xacro('<group name="$(arg group)"/>'), "is an SRDF"),
        ("a.xacro", MACRO, r"only defines xacro macros \(body\)"),
        ("a.xacro", xacro("<xacro:body/>"), "does not define it"),
        ("a.xacro", MACRO.replace("</robot>", '<xacro:body mass="1"/></robot>'), "passes 'mass'"),
        ("a.urdf", '<robot name="a"><link name="b"/></robot>', "a part of a description"),
        ("a.xml", "<mujoco/>", "MuJoCo"),
        ("view.launch.py", "import launch", "a launch file"),
        ("link.STL", "solid", "a mesh"),
    ],
)
def test_another_file_is_named_for_what_it_is(save, name, text, reason):
    with pytest.raises(FileError, match=reason):
        Arm.from_file(save(text, name))


def test_a_folder_points_to_the_arms_in_it(clone):
    top(clone)
    with pytest.raises(FileError, match=r"is a folder.*such as .*bot.urdf.xacro"):
        Arm.from_file(clone)


def test_a_file_of_macros_points_to_one_that_uses_it(save):
    save(xacro('<xacro:include filename="body.xacro"/>'), "whole.xacro")
    with pytest.raises(FileError, match=r"such as .*whole.xacro"):
        Arm.from_urdf(save(MACRO, "body.xacro"))


def test_later_versions_of_urdf_are_read():
    def second(origin, limit=LIMIT):
        return Arm.from_urdf_string(urdf(j2=("revolute", f"<origin {origin}/>{limit}")))

    turned = second(f'quat_xyzw="0 0 {np.sin(0.25)} {np.cos(0.25)}"')
    assert turned.fk(Q) == pytest.approx(second('rpy="0 0 0.5"').fk(Q))
    braking = LIMIT.replace("/>", ' acceleration="5" deceleration="3" jerk="9"/>')
    assert second("", braking).acceleration_limits[1] == 3
    for origin in ('quat_xyzw="0 0 0 0"', 'quat_xyzw="0 0 0 1" rpy="0 0 0"'):
        with pytest.raises(FileError, match="quat_xyzw"):
            second(origin)


def limited(save, entries):
    file = save(f"joint_limits:\n  {entries}", "limits.yaml")
    return Arm.from_urdf_string(urdf()).with_joint_limits(file)


@pytest.mark.parametrize("key", ["has_jerk", "max_torque", "gear_ratio", "has_torque_limits"])
def test_a_makers_own_key_gets_a_warning(save, logged, key):
    assert limited(save, f"j1: {{max_velocity: 1, {key}: false}}").velocity_limits[0] == 1
    assert key in logged.text


@pytest.mark.parametrize("key", ["max_velocty", "max_vel", "velocity", "has_velocity_limit"])
def test_a_misspelt_limit_is_refused(save, key):
    with pytest.raises(FileError, match=f"line 2: {key} is unknown; did you mean"):
        limited(save, f"j1: {{{key}: 1}}")


def test_a_launch_files_prefix_may_be_any_unless_that_is_ambiguous(save):
    assert limited(save, "$(var prefix)j2: {max_velocity: 1}").velocity_limits[1] == 1
    with pytest.raises(FileError, match="launch substitution"):
        limited(save, "j$(var number): {max_velocity: 1}")
