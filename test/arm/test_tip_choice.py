"""Where an arm ends: its jaws are no axes, and its tip is the one that a person would choose."""

import numpy as np
import pytest
from robots import FRAMES, LIMIT, SRDF, joint, urdf, xacro

from jaeri_ik import Arm, ArmError, InputError, JaeriIkError, Solver
from jaeri_ik.poses import from_rpy

load = Arm.from_urdf_string
Q = np.full(6, 0.4)
HINGE = f'<origin xyz="0.02 0 0.02"/><axis xyz="0 1 0"/>{LIMIT}'


def frame(name, parent="l6", xyz="0 0 0", rpy="0 0 0"):
    return joint(f"to_{name}", parent, name, inside=f'<origin xyz="{xyz}" rpy="{rpy}"/>')


def hinge(name, parent, child, more=""):
    return joint(name, parent, child, "revolute", HINGE + more)


def grippers(link):
    """Hands in the makers' several styles."""
    return [
        hinge("gripper", link, "moving_jaw"),
        hinge("6", link, "Moving_Jaw"),
        hinge("gripper_joint", link, "part"),
        hinge("leftFinger", link, "a") + hinge("rightFinger", link, "b"),
        hinge("drive", link, "a") + hinge("other", link, "b", '<mimic joint="drive"/>'),
        joint("a", link, "p", "prismatic", LIMIT) + joint("b", link, "q", "prismatic", LIMIT),
        hinge("knuckle", link, "a") + hinge("finger_tip", "a", "b"),
    ]


@pytest.mark.parametrize("hand", grippers("l5"))
@pytest.mark.parametrize("tip", ["l5", "grasp_frame"])
def test_five_axes_and_a_gripper_are_five_joints(hand, tip):
    point = frame(tip, "l5", "0.1 0 0") if tip != "l5" else ""
    arm = load(urdf(hand + point, count=5))
    assert (arm.tip, arm.joint_names) == (tip, ["j1", "j2", "j3", "j4", "j5"])


@pytest.mark.parametrize("hand", grippers("l6"))
def test_six_axes_and_a_gripper_load(hand):
    assert load(urdf(hand)).fk(Q) == pytest.approx(load(urdf()).fk(Q))


def test_a_jaw_cannot_be_named_as_the_tip():
    with pytest.raises(ArmError, match=r"gripper's joint 'gripper'.*l5"):
        load(urdf(hinge("gripper", "l5", "moving_jaw"), count=5), tip="moving_jaw")


@pytest.mark.parametrize("name", ["gripper_roll", "wrist_to_gripper", "gripper"])
def test_a_wrist_that_is_named_after_its_gripper_is_an_axis(name):
    assert load(urdf().replace('"j6"', f'"{name}"')).joint_names[5] == name


def second_arm(parent):
    links = [parent, *(f"m{k}" for k in range(1, 7))]
    chain = "".join(hinge(f"k{k}", links[k], links[k + 1]) for k in range(6))
    return chain + frame("other_tool0", "m6")


def test_two_arms_on_one_base_are_named_with_their_tips():
    text = urdf(FRAMES + second_arm("base_link"))
    with pytest.raises(ArmError, match=r"several arms.*--tip.*tool0, other_tool0"):
        load(text)
    assert load(text, tip="other_tool0").joint_names[0] == "k0"


def test_an_arm_on_a_rail_has_seven_joints_or_six_from_its_carriage():
    rail = '<link name="floor"/>' + joint("rail", "floor", "carriage", "prismatic", LIMIT)
    text = urdf(rail).replace('parent link="base_link"', 'parent link="carriage"')
    assert load(text).slides.tolist() == [True, *[False] * 6]
    assert load(text, "carriage").fk(Q) == pytest.approx(load(urdf()).fk(Q))


FLANGE, TURNED = frame("flange"), {"rpy": "3.14 -1.57 0"}


@pytest.mark.parametrize(
    ("frames", "tip"),
    [
        (FLANGE + frame("maker_flange", "flange", **TURNED) + frame("ee_link", "flange"), "flange"),
        (FLANGE + frame("tool0", "flange", **TURNED) + frame("ft_frame"), "tool0"),
        (frame("left_tool0", **TURNED) + frame("left_flange"), "left_tool0"),
        (frame("hand_tcp", xyz="0.1 0 0") + frame("camera_link", xyz="0 0 0.1"), "hand_tcp"),
        (frame("tcp", xyz="0.1 0 0") + frame("tool0") + frame("handle", xyz="0 0 1"), "tcp"),
        (FLANGE + frame("nozzle", "flange", "0.1 0 0"), "nozzle"),
    ],
)
def test_the_tip_is_chosen_with_a_reason(frames, tip):
    arm = load(urdf(frames))
    assert (arm.tip, bool(arm.tip_reason)) == (tip, True)
    assert load(urdf(frames), tip=tip).tip_reason == ""


@pytest.mark.parametrize(
    "frames",
    [
        frame("tcp_a", xyz="0.1 0 0") + frame("tcp_b", xyz="0.2 0 0"),
        frame("tcp_a", xyz="0.1 0 0") + frame("tcp_b", xyz="0.1 0 0", **TURNED),
        frame("tool0") + frame("torch", xyz="0.3 0 0"),
        frame("tcp", xyz="0.1 0 0") + frame("suction_cup", xyz="0 0.1 0"),
    ],
)
def test_where_a_guess_would_move_the_tool_the_user_is_asked(frames):
    with pytest.raises(ArmError, match=r"ambiguous.*--tip"):
        load(urdf(frames))


def test_a_camera_as_the_last_link_gets_a_warning(logged):
    assert load(urdf(FRAMES + frame("camera", "tool0", "0 0.1 0"))).tip == "camera"
    assert "seems to be a sensor" in logged.text


def test_an_srdfs_group_names_the_tip_unless_the_user_does(save):
    srdf = save(SRDF, "bot.srdf")
    assert load(urdf(FRAMES), srdf=srdf, group="arm").tip == "flange"
    assert load(urdf(FRAMES), tip="l6", srdf=srdf, group="arm").tip == "l6"
    joints = "".join(f'<joint name="j{k}"/>' for k in range(1, 7))
    listing = xacro(f'<group name="all">{joints}<joint name="f1"/></group>')
    assert load(urdf(FRAMES), srdf=save(listing, "bot.srdf.xacro")).tip == "flange"


@pytest.mark.parametrize(
    ("srdf", "group", "reason"),
    [
        (SRDF, None, "--group.*arm, with_tool"),
        (SRDF, "arn", "did you mean 'arm'"),
        (SRDF, "wrist", "2 joints"),
        (SRDF.replace('"flange"', '"hand"'), "arm", "line 2.*no link 'hand'"),
        (urdf(), None, "is URDF, not an SRDF"),
        (None, "arm", "give --srdf"),
    ],
)
def test_an_srdf_that_does_not_settle_the_tip_is_refused(save, srdf, group, reason):
    with pytest.raises(JaeriIkError, match=reason):
        load(urdf(FRAMES), srdf=srdf and save(srdf, "bot.srdf"), group=group)


def test_a_tool_moves_the_tip_and_keeps_the_old_frames():
    bare, tool = load(urdf(FRAMES)), from_rpy((0.1, 0, 0.2), (0.3, 0, 1))
    arm = bare.with_tool(tool)
    assert arm.fk(Q) == pytest.approx(bare.fk(Q) @ tool)
    assert arm.fk(Q) @ arm.tip_frame("l6") == pytest.approx(load(urdf()).fk(Q))
    assert Solver(arm).solve(arm.fk(Q), Q).q[0] == pytest.approx(Q)
    assert arm.with_tool(tool).fk(Q) == pytest.approx(arm.fk(Q) @ tool)
    with pytest.raises(InputError, match="the tool must be 4 x 4"):
        bare.with_tool([0, 0, 0.1])


@pytest.mark.parametrize("tool", ["suction_pad", "marker_tip"])
def test_a_tool_is_not_taken_for_a_part_or_a_sensor(tool):
    extra = frame("tool0") + frame(tool, "tool0", "0.2 0 0") + frame("camera", "tool0", "0 0 0.1")
    with pytest.raises(ArmError, match=f"ambiguous.*{tool}"):
        load(urdf(extra))
