import math
import shutil
import subprocess

import numpy as np
import pytest
from oracle import assert_contains, postures
from robots import FRAMES, LIMIT, joint, urdf

from jaeri_ik import Arm, ArmError, FileError, FrameError, JaeriIkError, Solver
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.poses import from_rpy
from jaeri_ik.testing import arms

Q = postures(5)
PLAIN = Arm.from_urdf_string(urdf())
load = Arm.from_urdf_string


def test_the_shipped_urdf_and_yaml_are_the_built_in_arm(root):
    built_in = Arm.jaeri()
    from_yaml = Arm.from_yaml(root / "config/jaeri_arm.yaml")
    for arm in (Arm.from_urdf(root / "urdf/jaeri.urdf"), from_yaml):
        assert arm.fk(Q) == pytest.approx(built_in.fk(Q), abs=1e-14)
        assert arm.limits == pytest.approx(built_in.limits)
        assert arm.velocity_limits == pytest.approx(built_in.velocity_limits)
        assert (arm.joint_names, arm.base, arm.tip) == (built_in.joint_names, "base_link", "tool0")
    assert from_yaml.acceleration_limits == pytest.approx(built_in.acceleration_limits)


def test_forward_kinematics_gives_the_reports_equations_8_and_14():
    (_, c2, _, c4, c5, c6), (_, _, _, s4, s5, s6) = np.cos(Q.T), np.sin(Q.T)
    c23, s23 = np.cos(Q[:, 1] + Q[:, 2]), np.sin(Q[:, 1] + Q[:, 2])
    e = c5 * c23 - c4 * s5 * s23
    nz = c6 * e - s4 * s23 * s6
    pz = 0.28 * nz + 0.15 * e + 0.35 * c23 + 0.5 * c2 + 0.701
    assert Arm.jaeri().fk(Q)[:, 2, [0, 3]] == pytest.approx(np.column_stack([nz, pz]))


@pytest.mark.skipif(not shutil.which("check_urdf"), reason="liburdfdom-tools is not installed")
def test_check_urdf_accepts_what_we_ship_and_write(root, save):
    for file in (root / "urdf/jaeri.urdf", save(to_urdf(arms.random_arm(0)))):
        assert (
            subprocess.run(["check_urdf", file], capture_output=True, check=False).returncode == 0
        )


def test_a_written_urdf_reads_back_with_its_names_as_text():
    arm = load(urdf(FRAMES, name="a&quot;&lt;b&gt; &amp; 腕").replace('"j2"', '"&lt;/joint&gt;"'))
    again = load(to_urdf(arm))
    assert (again.name, again.joint_names[1]) == ('a"<b> & 腕', "</joint>")
    assert again.fk(Q) == pytest.approx(arm.fk(Q), abs=1e-14)
    assert np.array_equal(again.limits, arm.limits)


def test_a_tip_behind_two_fixed_joints_is_found_and_solved_for():
    arm = load(urdf(FRAMES))
    tool = from_rpy((0.02, 0, 0), (0, 1.2, 0)) @ from_rpy((0, 0.01, 0.1), (0.3, 0, 0.5))
    assert (arm.base, arm.tip) == ("base_link", "tool0")
    assert arm.fk(Q) == pytest.approx(PLAIN.fk(Q) @ tool)
    assert_contains(Solver(arm).solve(arm.fk(Q[0]), limits=False).q, Q[0])
    assert arm.tip_frame("l6") == pytest.approx(np.linalg.inv(tool))


def test_a_side_frame_can_be_the_base_or_a_targets_frame():
    turned = from_rpy(rpy=(0, 0, np.pi))
    assert load(urdf(FRAMES), "base", "l6").fk(Q) == pytest.approx(turned @ PLAIN.fk(Q))
    assert load(urdf(FRAMES)).base_frame("base") == pytest.approx(turned)
    with pytest.raises(FrameError, match=r"'l3'.*base_link, base"):
        load(urdf(FRAMES)).base_frame("l3")


def test_urdf_defaults_and_nested_joints_have_their_meaning():
    nested = '<transmission><joint name="j1"/></transmission>'
    nested += '<ros2_control><joint name="j9"/></ros2_control>'
    scaled = f'<origin xyz="0.1 0 0"/><axis xyz="0 -2.5 0"/>{LIMIT}'
    arm = load(
        urdf(
            nested,
            j2=("revolute", scaled),
            j4=("revolute", f'<origin xyz="0.4 0 0.05"/>{LIMIT}'),
            j5=("revolute", f'<axis xyz="0 1 0"/>{LIMIT}'),
        )
    )
    assert arm.fk(Q * [1, -1, 1, 1, 1, 1]) == pytest.approx(PLAIN.fk(Q))


@pytest.mark.parametrize(
    "limit", ["", '<limit effort="1" velocity="1"/>', '<limit lower="0" upper="0"/>']
)
def test_a_continuous_joint_takes_the_turn_nearest_the_seed(limit):
    arm = load(urdf(j6=("continuous", f'<origin xyz="0.1 0 0"/>{limit}')))
    q = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 7 * np.pi + 0.5])
    assert arm.limits[5].tolist() == [-math.inf, math.inf]
    assert Solver(arm).solve(arm.fk(q), seed=[*q[:5], 7 * np.pi]).q[0] == pytest.approx(q)


def test_soft_limits_narrow_the_range():
    soft = f'{LIMIT}<safety_controller soft_lower_limit="-1" soft_upper_limit="5" k_velocity="1"/>'
    assert load(urdf(j6=("revolute", soft))).limits[5].tolist() == [-1, 3]


@pytest.mark.parametrize(
    "fingers",
    [
        joint("a", "l6", "left", "prismatic", LIMIT),
        joint("a", "l6", "left", "revolute", LIMIT)
        + joint("b", "l6", "right", "revolute", '<mimic joint="a"/>'),
        joint("piston", "l2", "rod", "revolute", '<mimic joint="j2"/>'),
    ],
)
def test_mimic_and_prismatic_joints_off_the_chain_are_ignored(fingers):
    assert load(urdf(fingers)).fk(Q) == pytest.approx(PLAIN.fk(Q))


def test_tool0_is_the_tip_among_other_names_for_the_same_point():
    turned = joint("t", "l6", "tool0", inside='<origin rpy="0 1 0"/>')
    assert load(urdf(joint("e", "l6", "ee_link") + turned)).tip == "tool0"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (urdf(j3=("prismatic", LIMIT)), "may be prismatic, as a rail is, but j3"),
        (urdf(j3=("revolute", f'{LIMIT}<mimic joint="j2"/>')), r"'j3' \(mimic\)"),
        (urdf(count=3), "3 joints, not four to seven: j1, j2, j3"),
        (urdf(count=8), "8 joints, not four to seven: j1, .*j8"),
        (urdf(FRAMES + joint("c", "l6", "camera")), "ambiguous.*camera"),
        (urdf(joint("twin", "l5", "m6", "revolute", LIMIT)), "several arms.*m6"),
        (urdf(j2=("revolute", "")), "line 6.*'j2' is revolute, so it needs"),
        (urdf(j2=("revolute", '<limit lower="2" upper="1"/>')), "'j2': the lower limit"),
        (urdf(j2=("revolute", f'<axis xyz="0 0 0"/>{LIMIT}')), "'j2': the axis"),
        (urdf(j2=("revolute", f'<origin xyz="0,1 0 0"/>{LIMIT}')), "line 6.*xyz.*decimal comma"),
        (urdf(j2=("revolute", f'<origin xyz="nan 0 0"/>{LIMIT}')), "not a finite number"),
        (urdf(j2=("revolute", f'<origin xyz="0 0"/>{LIMIT}')), "3 number"),
        (urdf(j2=("revolute", f'<origin xzy="0 0 1"/>{LIMIT}')), "did you mean 'xyz'"),
        (urdf(j2=("revolute", f'<orgin xyz="0 0 1"/>{LIMIT}')), "did you mean 'origin'"),
        (urdf(j2=("revolute", '<limit lower="-1" uper="1"/>')), "did you mean 'upper'"),
        (urdf(j2=("revolut", LIMIT)), "did you mean 'revolute'"),
        (urdf().replace('parent link="l3"', 'parent link="l33"'), "no link 'l33'"),
        (urdf().replace('parent link="base_link"', 'parent link="l6"'), "cycle"),
        (
            urdf('<joint name="x" type="fixed"><parent link="l6"/><child link="l2"/></joint>'),
            "cycle",
        ),
        (urdf().replace('"j2"', '"j1"'), "different names"),
        (urdf()[:-9], "not valid XML"),
        ("", "not valid XML"),
        ("<sdf/>", "not URDF"),
    ],
)
def test_a_wrong_urdf_is_refused_with_the_file_and_the_cause(save, text, reason):
    with pytest.raises(JaeriIkError, match=rf"arm\.urdf.*{reason}"):
        Arm.from_urdf(save(text))


def test_wrong_links_and_files_are_named(tmp_path):
    with pytest.raises(ArmError, match=r"no link 'tool'; did you mean 'tool0'.*flange"):
        load(urdf(FRAMES), tip="tool")
    with pytest.raises(ArmError, match="not beyond the base"):
        load(urdf(), "l6", "base_link")
    assert load(urdf(count=7), tip="l6").fk(Q) == pytest.approx(PLAIN.fk(Q))
    for path in (tmp_path / "absent.urdf", tmp_path):
        with pytest.raises(FileError, match=path.name):
            Arm.from_urdf(path)


XACRO = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro" '


def test_xacro_is_expanded_with_its_includes(save):
    pytest.importorskip("xacro")
    save(
        f'{XACRO}><!-- 長さ --><xacro:property name="h" value="0.2"/></robot>'.encode("utf-16"),
        "sizes.xacro",
    )
    text = urdf().replace("<robot ", XACRO).replace("0 0 0.4", "0 0 ${2 * h}")
    text = text.replace("\n", '<xacro:include filename="sizes.xacro"/>', 1)
    assert Arm.from_urdf(save("\ufeff" + text, "arm.urdf.xacro")).fk(Q) == pytest.approx(
        PLAIN.fk(Q)
    )
    with pytest.raises(FileError, match=r"xacro failed.*'g'"):
        Arm.from_urdf(save(text.replace("2 * h", "g"), "bad.xacro"))


def test_a_runaway_xacro_is_stopped(save, monkeypatch):
    pytest.importorskip("xacro")
    monkeypatch.setattr("jaeri_ik.files.xacro_file.MAX_SECONDS", 2)
    macros = '<xacro:macro name="m0"><link/></xacro:macro>'
    macros += "".join(
        f'<xacro:macro name="m{k + 1}">{f"<xacro:m{k}/>" * 9}</xacro:macro>' for k in range(12)
    )
    with pytest.raises(FileError, match="limit of 2 s"):
        Arm.from_urdf(save(f"{XACRO}>{macros}<xacro:m12/></robot>", "bomb.xacro"))


def test_urdf_text_is_data_only(save):
    secret = save("secret", "other.xml")
    with pytest.raises(FileError, match="must be plain URDF"):
        load(urdf(f'<xacro:include filename="{secret}"/>'))
    with pytest.raises(FileError, match="entities are not allowed"):
        load(f'<!DOCTYPE robot [<!ENTITY x SYSTEM "{secret}">]>' + urdf("&x;"))
    with pytest.raises(FileError, match="not valid XML"):
        load(str(save(urdf())))


def test_text_given_as_a_files_name_is_recognised():
    with pytest.raises(JaeriIkError, match="from_urdf_string"):
        Arm.from_urdf(urdf())
