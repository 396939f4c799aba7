"""Meshes as modellers write them, and scenes in YAML."""

import json
import re

import numpy as np
import pytest
from shapes import cube, dressed, dressed_urdf, stl_bytes, stl_text

from jaeri_ik import FileError, Scene
from jaeri_ik.cli.main import main
from jaeri_ik.files import meshes
from jaeri_ik.testing import arms

CUBE = cube()
SQUARE = np.array([[(0, 0, 0), (1, 0, 0), (1, 1, 0)], [(0, 0, 0), (1, 1, 0), (0, 1, 0)]])
OBJ = "mtllib gone.mtl\nv 0 0 0 1 1 1\nv 1 0 0\nv 1 1 0\nv 0 1 0 # last\nvn 0 0 1\nf {}\n"
DAE = """<?xml version="1.0"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="millimetre" meter="0.001"/><up_axis>Y_UP</up_axis></asset>
<library_materials><material id="m"><instance_effect url="#gone"/></material></library_materials>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="12">0 0 0 1 0 0 1 1 0 0 1 0</float_array>
<technique_common><accessor source="#a" count="4" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<polylist count="1"><input semantic="VERTEX" source="#v" offset="0"/>
<vcount>4</vcount><p>0 1 2 3</p></polylist></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node><translate>0 0 500</translate>
<node><scale>1000 1000 1000</scale><instance_geometry url="#g"/></node></node>
</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


@pytest.mark.parametrize(
    ("name", "content", "triangles"),
    [
        ("a.stl", stl_bytes(CUBE), CUBE),
        ("a.STL", stl_bytes(CUBE, b"solid, yet binary\n"), CUBE),
        ("a.stl", stl_text(CUBE), CUBE),
        ("a.stl", stl_text(CUBE).upper().replace("\n", "\r\n\r\n").encode("utf-16"), CUBE),
        ("a.stl", stl_text(CUBE[:5]) + stl_text(CUBE[5:], "second"), CUBE),
        ("a.obj", OBJ.format("1//1 2//1 3//1 4//1"), SQUARE),
        ("a.obj", OBJ.format("-4 -3 \\\n -2 -1"), SQUARE),
        ("a.dae", DAE, SQUARE + np.array([0, 0, 0.5])),
    ],
    ids=range(8),
)
def test_a_mesh_is_read_whole(save, name, content, triangles):
    assert meshes.read_mesh(save(content, name)) == pytest.approx(triangles)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.stl", stl_bytes(CUBE)[:-60], "cut short"),
        ("a.stl", stl_text(CUBE)[:-200], "cut short"),
        ("a.stl", stl_text(CUBE).replace("vertex", "vortex", 1), "cannot be read"),
        ("a.stl", stl_bytes(CUBE[:0]), "no triangles"),
        ("a.stl", stl_bytes(CUBE * np.nan), "non-finite"),
        ("a.stl", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.obj", OBJ.format("1 2 9"), "cannot be read"),
        ("a.dae", DAE[:-300], "cannot be read"),
        ("a.dae", DAE.replace('url="#g"', 'url="#h"'), "cannot be read"),
        ("a.dae", '<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        ("a.dae", DAE.replace("0.001", "0,001"), "decimal comma"),
        ("a.dae", DAE.replace('polylist count="1"', 'polylist count="9"'), "fewer faces"),
        ("a.step", "ISO", ".stl, .dae, .obj"),
    ],
    ids=range(13),
)
def test_a_broken_mesh_is_named(save, name, content, cause):
    with pytest.raises(FileError, match=f"{name}.*{cause}"):
        meshes.read_mesh(save(content, name))


def test_a_mesh_has_a_size_limit(save, monkeypatch):
    monkeypatch.setattr(meshes, "MAX_TRIANGLES", 11)
    with pytest.raises(FileError, match="limit of 11"):
        meshes.read_mesh(save(stl_bytes(CUBE), "a.stl"))


@pytest.fixture
def documented(root, save):
    save(stl_bytes(100 * CUBE), "fixture.stl")
    return re.search(r"```yaml\n(.*?)```", (root / "docs/collisions.md").read_text(), re.S)[1]


def test_the_documented_scene_has_its_units(documented, save):
    scene = Scene(dressed("ur5")).with_file(save(documented, "cell.yaml"))
    table, fixture = scene.obstacles["table"], scene.obstacles["fixture"]
    assert (scene.margin, scene.obstacles["part"].held) == (0.005, True)
    assert table.shapes[0][0].size == pytest.approx((0.6, 0.8, 0.04))
    assert table.pose[:2] == pytest.approx(np.array([[0, -1, 0, 0.6], [1, 0, 0, 0]]))
    assert np.ptp(fixture.shapes[0][0].triangles) == pytest.approx(0.1)
    assert ("fixture", "part", "allowed") in scene.skipped_pairs


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format: 1", "format: 2", "reads 1"),
        ("angle_unit: degrees", "", "needs angle_unit"),
        ("box:", "bux:", "did you mean 'box'"),
        ("name: post", "name: table", "used twice"),
        ("fixture.stl", "gone.stl", "line .*gone.stl"),
        ("[part, fixture]", "[part, fixtur]", "did you mean 'fixture'"),
        ("margin: 5", "margin: -5", "margin"),
    ],
)
def test_a_wrong_scene_is_refused_with_its_line(documented, save, old, new, cause):
    with pytest.raises(FileError, match=f"cell.yaml.*{cause}"):
        Scene(dressed("ur5")).with_file(save(documented.replace(old, new), "cell.yaml"))


@pytest.mark.parametrize("text", ["", "# to be filled in\n"])
def test_an_empty_scene_file_is_called_so(save, text):
    with pytest.raises(FileError, match=r"cell\.yaml: the file is empty"):
        Scene(dressed("ur5")).with_file(save(text, "cell.yaml"))


def test_the_command_line_lists_pairs_and_avoids_a_floor(save, capsys, tmp_path):
    arm = [str(save(dressed_urdf(arms.named("ur5")))), "--format", "json"]

    def run(command, *words):
        return main([command, *arm, *words]), json.loads(capsys.readouterr().out)

    assert ["link2", "link3", "neighbours"] in run("info", "--collisions")[1]["skipped_pairs"]
    target = ["--xyz", "400", "100", "200", "--rpy", "180", "0", "0", "--mm", "--deg"]
    plot = ["--plot", str(tmp_path / "a.png")]
    counts = [len(run("solve", *target, *more)[1]["solutions"]) for more in ([], ["--floor", "0"])]
    assert counts[0] > counts[1] > 0
    code, result = run("solve", *target, "--floor", "300", *plot)
    assert (code, result["status"], (tmp_path / "a.png").exists()) == (1, "in collision", True)
