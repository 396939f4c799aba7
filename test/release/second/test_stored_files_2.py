"""Files that the second release read still mean the same, and what it wrote is still written."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from release.test_stored_files import assert_holds, records

from jaeri_ik import Arm, Scene

RESULTS = Path(__file__).resolve().parent / "stored/results"
COMMANDS = json.loads((RESULTS / "commands.json").read_text())
Q = [0.1, -1.2, 1.3, -1.4, -1.5, 0.6]


def unworded(result):
    """Without the reasons that it gives in words."""
    pairs = [pair[:2] for pair in result.get("skipped_pairs", [])]
    return result | {"tip_reason": bool(result.get("tip_reason")), "skipped_pairs": pairs}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_json_result_is_reproduced(cli, name):
    new = json.loads(
        cli(COMMANDS[name]["line"], "--format", "json", code=COMMANDS[name]["code"]).out
    )
    old = json.loads((RESULTS / f"{name}.json").read_text())
    assert set(old) <= set(new)
    assert_holds(unworded(new), unworded(old), name)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_csv_result_is_reproduced(cli, name):
    new = cli(COMMANDS[name]["line"], "--format", "csv", code=COMMANDS[name]["code"]).out
    old = (RESULTS / f"{name}.csv").read_text()
    columns = next(csv.reader(old.splitlines()))
    assert next(csv.reader(new.splitlines()))[: len(columns)] == columns
    assert_holds(records(new), records(old), name)


def test_a_scene_file_opens_whole(stored, call):
    old = json.loads((RESULTS / "scene_contacts.json").read_text())
    arm = Arm.from_urdf(stored / "inputs/ur5.urdf", tip="tool0")
    scene = call(Scene(arm).with_file, path=stored / "inputs/scene.yaml")
    assert list(scene.obstacles) == list(old["collides"])
    for name, expected in old["collides"].items():
        alone = scene
        for other in set(scene.obstacles) - {name, "part"}:
            alone = alone.without(other)
        assert np.flatnonzero(alone.collides(old["q"])).tolist() == expected, name


@pytest.mark.parametrize(("notation", "columns"), [("rotvec", "rx,ry,rz"), ("abc", "a,b,c")])
def test_csv_input_takes_the_makers_columns(cli, tmp_path, notation, columns):
    forms = json.loads((RESULTS / "fk.json").read_text())
    row = ",".join(map(str, forms["xyz"] + forms[notation]))
    (tmp_path / "a.csv").write_text(f"x,y,z,{columns}\n{row}\n")
    line = f"path ur5.urdf --tip tool0 --format json --seed {' '.join(map(str, Q))} --csv"
    assert json.loads(cli(line, tmp_path / "a.csv").out)["q"] == [pytest.approx(Q, abs=1e-6)]


def test_a_stored_kinematics_file_names_the_plugin(root, stored):
    """Its other keys are MoveIt's own."""
    named = yaml.safe_load((stored / "inputs/kinematics.yaml").read_text())["manipulator"]
    plugins = ElementTree.parse(root / "moveit_plugin/plugin.xml").iter("class")
    bases = {plugin.get("name"): plugin.get("base_class_type") for plugin in plugins}
    assert bases[named["kinematics_solver"]] == "kinematics::KinematicsBase"
    package = ElementTree.parse(root / "moveit_plugin/package.xml")
    assert package.findtext("name") == "jaeri_ik_moveit"
