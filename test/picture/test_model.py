"""The arm's shapes: meshes, sticks, fingers and the tool, and the robot's URDF."""

import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from robots import FRAMES, joint, package, urdf
from shapes import at, cube, moved, stl_bytes

from jaeri_ik import Arm
from jaeri_ik.picture.items import GREEN
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.robot_model import drawable_urdf
from jaeri_ik.poses import from_rpy
from jaeri_ik.testing import arms

Q = np.array([0.3, 0.2, 0.4, 2.5, -0.9, 2.0])
BLOCK = cube(0.1) + np.array([0.3, 0, 0.2])  # far from its own origin, as exported parts are
SLIDE = '<axis xyz="0 1 0"/><limit lower="0.01" upper="0.04" velocity="1" effort="1"/>'
FINGERS = joint("left", "tool0", "a", "prismatic", SLIDE) + joint(
    "right", "tool0", "b", "prismatic", SLIDE + '<mimic joint="left" multiplier="-1"/>'
)


@pytest.fixture(autouse=True)
def _kilted(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "kilted")


def wearing(text, **shapes):
    for link, shape in shapes.items():
        visual = f"<visual><geometry>{shape}</geometry></visual>"
        text = text.replace(f'<link name="{link}"/>', f'<link name="{link}">{visual}</link>')
    return text


def parts_of(model, link, q=Q):
    layer = model.layer(2, GREEN)
    placed = zip(layer.links, layer.looks, layer.placed(model.frames(q)), strict=True)
    return [(look, pose) for name, look, pose in placed if name == link]


def arm_with_mesh(folder, name, content=None, scale="1 1 1"):
    text = wearing(urdf(FRAMES), l3=f'<mesh filename="{name}" scale="{scale}"/>')
    own = package(folder / "my ws/src/bot", "bot", {"urdf/bot.urdf": text})
    (own / "meshes").mkdir()
    file = own / "meshes/fore arm.stl"
    file.write_bytes(stl_bytes(BLOCK) if content is None else content)
    return Arm.from_urdf(own / "urdf/bot.urdf"), file


@pytest.mark.parametrize("start", ["package://bot", "..", "."])
@pytest.mark.parametrize("name", ["fore arm.stl", "fore%20arm.stl"])
def test_a_mesh_of_a_plain_clone_is_given_as_its_file(tmp_path, start, name):
    arm, file = arm_with_mesh(tmp_path, f"{start}/meshes/{name}")
    model = Model(arm)
    ((look, _),) = parts_of(model, "l3")
    assert file.samefile(look.mesh_address.removeprefix("file://"))
    assert look.mesh_address.startswith("file:///")
    assert f'filename="{look.mesh_address}"' in drawable_urdf(model)
    assert not model.faults


def test_before_kilted_a_file_is_given_as_a_url(tmp_path, monkeypatch):
    arm, file = arm_with_mesh(tmp_path, "package://bot/meshes/fore arm.stl")
    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert parts_of(Model(arm), "l3")[0][0].mesh_address == file.as_uri()


def test_a_mesh_of_an_installed_package_keeps_its_address(tmp_path, monkeypatch):
    arm, file = arm_with_mesh(tmp_path, address := "package://bot/meshes/fore arm.stl")
    shutil.copytree(file.parent, tmp_path / "install/share/bot/meshes")
    package(tmp_path / "install/share/ament_index/resource_index/packages", "", {"bot": ""})
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "install"))
    assert parts_of(Model(arm), "l3")[0][0].mesh_address == address


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("package://absent/a.stl", None, "absent"),
        ("../meshes/none.stl", None, "no such file"),
        ("../meshes/fore arm.stl", b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("../meshes/fore arm.stl", stl_bytes(BLOCK)[:200], "cut short"),
    ],
    ids=["package", "file", "pointer", "damaged"],
)
def test_sticks_stand_for_a_mesh_that_cannot_be_drawn(tmp_path, name, content, cause):
    arm, _ = arm_with_mesh(tmp_path, name, content)
    model = Model(arm)
    assert cause in model.faults[0]
    (stick, pose), _hub = parts_of(model, "l3")
    elbow, wrist = (frame[:3, 3] for frame in arm.joint_frames(Q)[2:4])
    assert pose[:3, 3] == pytest.approx((elbow + wrist) / 2)
    assert stick.size[2] * pose[:3, 2] == pytest.approx(wrist - elbow, abs=0.01)
    assert "<mesh" not in drawable_urdf(model)


@pytest.mark.parametrize("scale", ["1 1 1", "0.5 -2 1"])
def test_a_posture_is_a_little_larger_than_the_robot_on_every_side(tmp_path, scale):
    arm, _ = arm_with_mesh(tmp_path, "../meshes/fore arm.stl", scale=scale)
    ((look, pose),) = parts_of(Model(arm), "l3")
    drawn = moved(BLOCK * look.size, np.linalg.inv(arm.joint_frames(Q)[2]) @ pose)
    real = BLOCK * np.array(scale.split(), float)
    gaps = [drawn.max((0, 1)) - real.max((0, 1)), real.min((0, 1)) - drawn.min((0, 1))]
    assert 1e-3 < np.min(gaps) <= np.max(gaps) < 4e-3


def test_fingers_are_drawn_where_they_are_reported_and_fixed_on_the_robot():
    box = '<box size="0.01 0.01 0.05"/>'
    arm = Arm.from_urdf_string(wearing(urdf(FRAMES + FINGERS), a=box, b=box), tip="tool0")
    model = Model(arm)
    for opening in (0.01, 0.03):
        for link, side in (("a", 1), ("b", -1)):
            assert parts_of(model, link)[0][1] == pytest.approx(
                arm.fk(Q) @ at(0, side * opening, 0)
            )
        model.move_fingers({"left": 0.03})
    robot = ElementTree.fromstring(drawable_urdf(model))
    moving = [j.get("name") for j in robot.findall("joint") if j.get("type") != "fixed"]
    assert moving == arm.joint_names
    folded = Arm.from_urdf_string(drawable_urdf(model, unreported=["left"]), tip="tool0")
    assert '"a"' not in folded.urdf
    fingers = [
        (arm.joint_frames(Q)[-1] @ v.origin)[:3, 3] for v in folded.visuals if v.shape == "box"
    ]
    assert np.mean(fingers, axis=0) == pytest.approx(arm.fk(Q)[:3, 3])


@pytest.mark.parametrize(
    ("name", "content", "drawn"),
    [
        ("a.glb", b"glTF\2", True),
        ("a.glb", b"", False),
        ("a.ply", b"junk", False),
        ("a", b"solid", False),
    ],
)
def test_a_format_that_only_viewers_read_must_begin_as_it_should(save, name, content, drawn):
    text = wearing(urdf(FRAMES), l3=f'<mesh filename="{save(content, name)}"/>')
    model = Model(Arm.from_urdf_string(text))
    assert (parts_of(model, "l3")[0][0].kind == "mesh", not model.faults) == (drawn, drawn)


def test_a_finger_with_a_broken_joint_is_still_drawn():
    text = urdf(FRAMES + FINGERS.replace('mimic joint="left"', 'mimic joint="gone"'))
    model = Model(Arm.from_urdf_string(wearing(text, b='<sphere radius="0.01"/>'), tip="tool0"))
    assert len(parts_of(model, "b")) == 1


def test_a_tool_is_a_rod_from_the_flange(root):
    bare = Arm.from_urdf(root / "examples/ur5.urdf")
    model = Model(bare.with_tool(at(0, 0, 0.2)))
    rod, pose = parts_of(model, "wrist_3")[-1]
    assert pose[:3, 2:] == pytest.approx((bare.fk(Q) @ at(0, 0, 0.1))[:3, 2:])
    assert rod.size[2] == pytest.approx(0.2, abs=0.01)
    assert drawable_urdf(model).count("<visual>") == len(bare.visuals) + 1
    turned = drawable_urdf(Model(bare.with_tool(from_rpy(rpy=(1, 0, 0)))), "left_")
    assert (turned.count("<visual>"), '<link name="left_wrist_3"' in turned) == (
        len(bare.visuals),
        True,
    )


@pytest.mark.parametrize("name", ["jaeri", "ur5_on_rail", "panda", "four_joints", "example"])
def test_the_robots_urdf_is_the_same_arm_in_colours_that_show(root, save, name):
    files = {"jaeri": "urdf/jaeri.urdf", "example": "examples/ur5.urdf"}
    arm = Arm.from_urdf(root / files[name]) if name in files else arms.named(name)
    text, q = drawable_urdf(Model(arm)), arm.random_postures(5)
    assert Arm.from_urdf_string(text, arm.base, arm.tip).fk(q) == pytest.approx(arm.fk(q))
    firsts = [link.find("visual") for link in ElementTree.fromstring(text).findall("link")]
    colours = [v.find("material/color").get("rgba").split() for v in firsts if v is not None]
    assert len(colours) >= len(arm.joints)
    assert np.median(np.array(colours, float)[:, 1]) > 0.5  # neither red nor dark
    if shutil.which("check_urdf"):
        subprocess.run(["check_urdf", save(text)], check=True, capture_output=True)
