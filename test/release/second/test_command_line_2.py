"""The flags that the second release added. test_stored_files.py has more, with their results."""

import json

import numpy as np
import pytest

Q = np.array([0.1, -1.2, 1.3, -1.4, -1.5, 0.6])
UR5 = "ur5.urdf --tip tool0"


def words(numbers):
    return " ".join(f"{number:.12f}" for number in numbers)


def near(expected):
    return pytest.approx(np.asarray(expected, float), abs=1e-6)


@pytest.fixture
def data(cli):
    return lambda line, **options: json.loads(cli(line, "--format", "json", **options).out)


@pytest.fixture
def pose(data):
    """The flags for the pose of a posture."""

    def flags(q, notation="quat", prefix="", arm=UR5):
        forms = data(f"fk {arm} -q {words(q)}")
        return " ".join(f"--{prefix}{name} {words(forms[name])}" for name in ("xyz", notation))

    return flags


@pytest.fixture
def path(pose):
    return f"path {UR5} {pose(Q)} {pose(Q + 0.1, prefix='to-')} --steps 2 --seed {words(Q)}"


@pytest.mark.parametrize("notation", ["rotvec", "abc"])
def test_poses_are_given_in_the_makers_notations(data, pose, notation):
    ends = f"{pose(Q, notation)} {pose(Q + 0.02, notation, 'to-')}"
    assert data(f"solve {UR5} {pose(Q, notation)} --seed {words(Q)}")["solutions"][0]["q"] == near(
        Q
    )
    assert np.array(data(f"path {UR5} {ends} --steps 1 --seed {words(Q)}")["q"]) == near(
        [Q, Q + 0.02]
    )


@pytest.mark.parametrize(
    "turn",
    [
        "quat 0 0 1 1",
        "rpy 0 0 90",
        "zyz 90 0 0",
        "cosines 0 1 0 -1 0 0",
        "rotvec 0 0 90",
        "abc 90 0 0",
    ],
)
def test_a_tool_is_given_in_every_notation(data, stored, turn):
    new = data(f"fk {UR5} -q 10 -70 80 -90 -80 30 --deg --mm --tool-xyz 0 0 120 --tool-{turn}")
    old = json.loads((stored / "results/fk_tool.json").read_text())
    assert new["xyz"] + new["cosines"] == near(old["xyz"] + old["cosines"])


@pytest.mark.parametrize("command", ["info", "fk", "solve", "path", "check", "urdf", "export"])
def test_every_command_takes_the_arms_flags(cli, pose, workshop, monkeypatch, command):
    if command == "export":
        pytest.importorskip("numba", reason="an export needs Numba")
    monkeypatch.chdir(workshop)
    arm = "arm.urdf.xacro height:=0.5 --package-path . --package-path packages --srdf ur5.srdf"
    arm += " --group to_wrist --tool-xyz 0 0 0.1 --tool-rpy 0 0 1"
    own = {"fk": f"-q {words(Q)}", "check": "--count 1", "export": "--to arm"}.get(command, "")
    if command in ("solve", "path"):
        own = pose(Q, arm=arm) + (" --to-xyz 0.5 0.2 0.9 --steps 1" if command == "path" else "")
    assert cli(f"{command} {arm} {own}").out
    assert "absent" in cli(f"{command} {UR5} {own} --lock absent=0 --deg --mm", code=2).err


def test_each_collision_flag_turns_the_checks_on(data, pose, path):
    solve = f"solve {UR5} --xyz 0.3 0.4 0.3 --rpy 2.6 1.9 -3.0"
    every = len(data(solve)["solutions"])
    for flags in ("--collisions", "--floor -1", "--margin 0", "--scene scene.yaml"):
        assert "skipped_pairs" in data(f"info {UR5} {flags}")
        assert len(data(f"{solve} {flags}")["solutions"]) < every
    assert data(f"{path} --collisions --floor -1")["status"] == "ok"
    for flags in ("--floor -1 --margin 2", "--scene scene.yaml"):
        assert data(f"{path} {flags}", code=1)["status"] == "in collision"


@pytest.mark.parametrize("free", ["x", "y", "z", "orientation"])
def test_a_turn_is_left_free(data, pose, free):
    result = data(f"solve {UR5} {pose(Q)} --seed {words(Q)} --free {free}")
    assert (result["sampled"], result["solutions"][0]["q"]) == (True, near(Q))


def test_a_path_takes_a_free_turn(data, path):
    assert data(f"{path} --free z")["status"] == "ok"


def test_a_tolerance_takes_a_rounded_pose(data, pose):
    forms = data(f"fk five.yaml -q {words(Q[:5])}")
    line = " ".join(f"--{name} {words(np.round(forms[name], 4))}" for name in ("xyz", "rpy"))
    assert data(f"solve five.yaml {line}", code=1)["status"] == "unreachable"
    assert data(f"solve five.yaml {line} --tolerance 0.001")["status"] == "ok"


@pytest.mark.parametrize(
    "flag", ["tool-speed", "tool-turn-speed", "velocity-scaling", "acceleration-scaling"]
)
def test_a_timing_flag_implies_a_trajectory_and_slows_it(data, path, flag):
    fast = data(f"{path} --start-at-current")
    assert (fast["times"][0], fast["q"][0], fast["note"]) == (0, near(Q), "")
    assert data(f"{path} --{flag} 0.01")["times"][-1] > 0
    assert data(f"{path} --{flag} 0.01 --start-at-current")["times"][-1] > 2 * fast["times"][-1]


def test_a_change_of_posture_may_be_allowed(data, path):
    assert data(f"{path} --allow-posture-change")["pace"] == "fastest"


def test_export_has_help(cli):
    assert cli("export --help").out
