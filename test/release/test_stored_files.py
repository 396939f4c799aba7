"""Files that the release read still mean the same, and what it wrote is still written."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from jaeri_ik import Arm, Solver

RESULTS = Path(__file__).resolve().parent / "stored/results"
COMMANDS = json.loads((RESULTS / "commands.json").read_text())
# Wording, measurements, and what depends on the postures that `check` draws.
FREE = {"message", "us_per_pose", "regular", "recovered"}
Q = [0.1, 0.2, 1.3, 0.4, 0.5, 0.6]


def near(expected):
    return pytest.approx(np.asarray(expected, float), abs=1e-6)


def assert_holds(new, old, place):
    """`new` has all of `old`, and perhaps more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place}: {key} is gone"
            if key in FREE:
                assert isinstance(new[key], str) == isinstance(value, str), f"{place}.{key}"
            else:
                assert_holds(new[key], value, f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, value in enumerate(old):
            assert_holds(new[index], value, f"{place}[{index}]")
    elif isinstance(old, float):
        assert new == pytest.approx(old, abs=1e-6), place
    else:
        assert (type(new), new) == (type(old), old), place


def number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def records(text):
    rows = csv.DictReader(text.splitlines())
    return [{key: number_or_text(cell) for key, cell in row.items()} for row in rows]


@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "trajectory"])
def test_a_json_result_is_reproduced(cli, name):
    new = cli(COMMANDS[name]["line"], "--format", "json", code=COMMANDS[name]["code"]).out
    assert_holds(json.loads(new), json.loads((RESULTS / f"{name}.json").read_text()), name)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_csv_result_is_reproduced(cli, name):
    new = cli(COMMANDS[name]["line"], "--format", "csv", code=COMMANDS[name]["code"]).out
    old = (RESULTS / f"{name}.csv").read_text()
    columns = next(csv.reader(old.splitlines()))
    assert next(csv.reader(new.splitlines()))[: len(columns)] == columns
    if name == "trajectory":
        for key in columns[1:]:
            assert records(new)[-1][key] == pytest.approx(records(old)[-1][key], abs=5e-3)
    else:
        assert_holds(records(new), records(old), name)


def test_a_trajectory_keeps_its_keys_and_its_ends(cli):
    new = json.loads(cli(COMMANDS["trajectory"]["line"], "--format", "json").out)
    old = json.loads((RESULTS / "trajectory.json").read_text())
    assert_holds(new, {key: old[key] for key in ("format", "arm", "units", "joint_names")}, "")
    assert new["pace"] in ("stamps", "stamps, with ramps")
    assert np.shape(new["q"]) == np.shape(new["velocities"]) == (len(new["times"]), 6)
    for end in (0, -1):
        assert new["q"][end] == pytest.approx(old["q"][end], abs=5e-3)


def test_a_stored_pose_is_read_as_a_path(cli):
    line = f"path dh_standard.yaml --format json --seed {' '.join(map(str, Q))} --csv"
    assert np.array(json.loads(cli(line, RESULTS / "fk_standard.csv").out)["q"]) == near([Q])


@pytest.mark.parametrize(
    "columns", ["qx qy qz qw", "roll pitch yaw", "w1 w2 w3", "nx ny nz ox oy oz"]
)
def test_csv_input_takes_the_columns_of_every_notation(cli, tmp_path, columns):
    forms = json.loads((RESULTS / "fk_lengths.json").read_text())
    notation = {"qx": "quat", "ro": "rpy", "w1": "zyz", "nx": "cosines"}[columns[:2]]
    rows = [["x", "y", "z", *columns.split()], forms["xyz"] + forms[notation]]
    (tmp_path / "a.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    line = f"path lengths.yaml --format json --seed {' '.join(map(str, Q))} --csv"
    assert np.array(json.loads(cli(line, tmp_path / "a.csv").out)["q"]) == near([Q])


@pytest.mark.parametrize(
    ("file", "result"),
    [
        ("lengths.yaml", "lengths"),
        ("arm.urdf", "lengths"),
        ("dh_standard.yaml", "standard"),
        ("dh_modified.yaml", "modified"),
    ],
)
def test_a_stored_arm_opens_whole(stored, file, result):
    arm = Arm.from_file(stored / "inputs" / file)
    info = json.loads((RESULTS / f"info_{result}.json").read_text())
    forms = json.loads((RESULTS / f"fk_{result}.json").read_text())
    for key, value in {"arm": arm.name, "base": arm.base, "tip": arm.tip}.items():
        assert value == info[key]
    assert (arm.joint_names, Solver(arm).family) == (info["joint_names"], info["family"])
    for key, values, absent in (
        ("min", arm.limits[:, 0], -np.inf),
        ("max", arm.limits[:, 1], np.inf),
        ("velocity", arm.velocity_limits, np.inf),
        ("acceleration", arm.acceleration_limits, np.inf),
    ):
        assert values == near([absent if j[key] is None else j[key] for j in info["joints"]])
    assert arm.fk(Q)[:3, 3] == near(forms["xyz"])
    assert arm.fk(Q)[:3, :2].T.ravel() == near(forms["cosines"])
