"""No edit of a scene may lose a check in silence: wrong units, and obstacles for another arm."""

import json
import math
import re

import numpy as np
import pytest
from shapes import at, collision, cube, dressed, dressed_urdf, stl_bytes, with_links

from jaeri_ik import Arm, InputError, Scene
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.cli.main import main
from jaeri_ik.poses import from_rpy
from jaeri_ik.testing import arms

ARM, DOWN = dressed("ur5"), np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
URDF = dressed_urdf(arms.named("ur5"))
IN_MM = "obstacles: [{name: crate, box: [200, 200, 200], xyz: [450, 100, 150]}]"


@pytest.fixture(scope="module")
def scene():
    return Scene(ARM)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (IN_MM, "'crate' measures 200 x 200 x 200 m.*length_unit: mm"),
        ("obstacles: [{name: a, sphere: {radius: 2}, xyz: [450, 0, 0]}]", "448 m from.*base.*mm"),
        ("obstacles: [{name: a, sphere: {radius: 2}, xyz: [0, 0, 90], held: on}]", "88 m.*tip"),
        ("obstacles: [{name: a, mesh: a.stl, xyz: [0.4, 0, 0]}]", "40 x 40 x 40 m.*scale 0.001"),
        ("length_unit: mm\nobstacles: [{name: a, mesh: a.stl}]", "40 x 40 x 40 m.*scale 0.001"),
        ("length_unit: mm\nobstacles: [{name: a, box: [0.6, 0.8, 0.1]}]", "only.*length_unit"),
        ("floor: -750", "'floor' is 750 m from"),
    ],
)
def test_a_wrong_unit_in_a_file_gets_a_warning(scene, save, logged, text, warning):
    save(stl_bytes(cube(40)), "a.stl")
    scene.with_file(save(text, "cell.yaml"))
    assert re.search(warning, logged.text)


def test_a_wrong_unit_in_python_gets_one_warning_however_often_the_obstacle_moves(scene, logged):
    moved = scene.with_box("a", [0.2] * 3).with_pose("a", (450, 0, 0)).with_pose("a", (460, 0, 0))
    moved.with_mesh("b", cube(200))
    assert [record.message.split("'")[1] for record in logged.records] == ["a", "b"]


def test_a_real_cell_gets_no_warning(scene, save, logged):
    cell = scene.with_floor(-0.8).with_box("ground", [30, 30, 0.1], (0, 0, -1))
    cell = cell.with_box("wall", [0.2, 20, 4], (6, 0, 0)).with_sphere("bead", 0.001, (1, 0, 0))
    cell.with_mesh("part", cube(40), scale=0.001).with_file(
        save(f"length_unit: mm\n{IN_MM}", "cell.yaml")
    )
    assert logged.text == ""


def test_a_links_mesh_in_millimetres_gets_a_warning(save, logged):
    mesh = collision(f'<mesh filename="{save(stl_bytes(cube(80)), "a.stl")}"/>')
    Scene(Arm.from_urdf(save(with_links(to_urdf(arms.named("ur5")), {"link3": mesh}))))
    assert re.search("'link3' measures 80 x 80 x 80 m.*millimetres", logged.text)


def test_info_warns_and_gives_each_obstacles_bounds(save, capsys, logged):
    words = ["info", str(save(URDF)), "--scene", str(save(IN_MM, "cell.yaml"))]
    assert main(words) == 0
    assert re.search(r"crate +base_link +350.000 +0.000 +50.000 +550.000", capsys.readouterr().out)
    assert "length_unit: mm" in logged.text
    save(f"length_unit: mm\n{IN_MM}", "cell.yaml")
    assert main([*words, "--mm", "--format", "json"]) == 0
    (crate,) = json.loads(capsys.readouterr().out)["obstacle_bounds"]
    assert [*crate["min"], *crate["max"]] == pytest.approx([350, 0, 50, 550, 200, 250])


def test_a_floor_flag_that_replaces_an_obstacle_says_so(save, logged):
    file = save("obstacles: [{name: floor, box: [1, 1, 0.1]}]", "cell.yaml")
    assert main(["info", str(save(URDF)), "--scene", str(file), "--floor", "-1"]) == 0
    assert "--floor replaces the obstacle 'floor'" in logged.text


def test_bounds_are_tight_for_each_shape(scene):
    pose, root = from_rpy((1, 2, 3), (math.pi / 4, 0, 0)), math.sqrt(0.5)
    cell = scene.with_box("box", [0.2] * 3, pose).with_mesh("mesh", cube(0.2), pose)
    cell = cell.with_sphere("ball", 0.1, pose).with_cylinder("rod", 0.1, 1.0, pose)
    box, rod = (0.1, 0.2 * root, 0.2 * root), (0.1, 0.6 * root, 0.6 * root)
    for name, half in {"box": box, "mesh": box, "ball": (0.1,) * 3, "rod": rod}.items():
        assert cell.obstacles[name].bounds == pytest.approx(pose[:3, 3] + np.outer([-1, 1], half))


def extended(**ends):
    """The arm with a link below its base, and one beyond its tip."""
    joints = "".join(
        f'<link name="{new}"/><joint name="to_{new}" type="fixed"><parent link="{parent}"/>'
        f'<child link="{child}"/><origin xyz="0 0 0.2"/></joint>'
        for new, parent, child in (("world", "world", ARM.base), ("claw", ARM.tip, "claw"))
    )
    return Arm.from_urdf_string(URDF.replace("</robot>", f"{joints}</robot>"), **ends)


def test_obstacles_stay_where_they_were_when_the_base_and_the_tip_change(scene):
    old = scene.with_sphere("ball", 0.1, (1, 0, 0)).with_sphere("part", 0.1, (0, 0, 0.3), True)
    new = Scene(extended(base="world", tip="claw")).with_obstacles_of(old)
    assert new.obstacles["ball"].pose == pytest.approx(at(1, 0, 0.2))
    assert new.obstacles["part"].pose == pytest.approx(at(0, 0, 0.1))
    for name, obstacle in scene.with_obstacles_of(new).obstacles.items():
        assert obstacle.pose == pytest.approx(old.obstacles[name].pose)


def test_a_tip_that_cannot_be_related_to_the_old_one_gets_a_warning(scene, logged):
    renamed = Arm.from_urdf_string(URDF.replace(ARM.tip, "flange"), ARM.base, "flange")
    Scene(renamed).with_obstacles_of(scene.with_sphere("part", 0.1, held=True))
    assert "was 'tool0' and is now 'flange'" in logged.text


def test_a_new_link_cannot_take_an_obstacles_name(scene):
    with pytest.raises(InputError, match="'claw' has the name of a link"):
        Scene(extended()).with_obstacles_of(scene.with_sphere("claw", 0.1))


def test_leave_to_touch_does_not_pass_to_a_namesake_from_another_scene(scene):
    plain = permitted = scene.with_sphere("ball", 0.1, ARM.joint_frames(DOWN)[4])
    for link in scene.links:
        permitted = permitted.allowing("ball", link)
    assert permitted.with_obstacles_of(plain).collides(DOWN)
    assert not plain.with_obstacles_of(permitted).collides(DOWN)
