"""Every released command, flag and exit code. test_stored_files.py has more keys and columns."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from jaeri_ik import Arm

NAMES = [f"joint{k}" for k in range(1, 7)]
Q = np.array([0.1, 0.2, 1.3, 0.4, 0.5, 0.6])
NOTATIONS = ["quat", "rpy", "zyz", "cosines"]
COMMANDS = ["info", "fk", "solve", "path", "report", "check", "urdf"]
FAR = "--xyz 5 0 0 --quat 0 0 0 1"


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

    def flags(q, notation="quat", prefix="", more=""):
        forms = data(f"fk {more} -q {words(q)}")
        return " ".join(f"--{prefix}{name} {words(forms[name])}" for name in ("xyz", notation))

    return flags


@pytest.fixture
def least(pose):
    """A short, successful use of a command."""

    def line(command, arm=""):
        if command in ("solve", "path"):
            end = pose(Q + 0.02, prefix="to-", more=arm) if command == "path" else ""
            return f"{command} {arm} {pose(Q, more=arm)} {end}"
        flags = {"fk": f"-q {words(Q)}", "report": "--sample 1 --method auto", "check": "--count 3"}
        return f"{command} {arm} {flags.get(command, '')}"

    return line


def test_the_executables_are_installed(executables):
    assert {"jaeri-ik", "ik_node", "ik_demo_target"} <= set(executables)
    assert callable(executables["ik_node"].load())


def test_the_module_stands_for_the_executable(cli, root):
    command = [sys.executable, "-m", "jaeri_ik.cli", "--version"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout) == (0, cli("--version").out)
    assert done.stdout.strip()


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_there_is_help(cli, command):
    assert cli(f"{command} -h").out
    assert cli(f"{command} --help").out


@pytest.mark.parametrize("command", COMMANDS[:-1])
def test_the_format_is_chosen_by_flag_or_by_ending(cli, least, tmp_path, command):
    line = least(command)
    cli(line, "-o", tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["format"] == 1
    cli(line, "--output", tmp_path / "a.csv")
    header = (tmp_path / "a.csv").read_text().splitlines()[0]
    assert "," in header
    assert cli(line, "--format", "csv").out.splitlines()[0] == header
    assert cli(line, "--format", "table").out.splitlines()[0] != header


@pytest.mark.parametrize("flag", ["-o", "--output"])
def test_urdf_writes_the_chain(cli, tmp_path, flag):
    cli("urdf", flag, tmp_path / "a.urdf")
    assert Arm.from_urdf(tmp_path / "a.urdf").fk(Q) == near(Arm.jaeri().fk(Q))


@pytest.mark.parametrize("command", ["info", "fk", "solve", "path", "check", "urdf"])
def test_an_arm_is_given_with_its_ends_and_limits(cli, least, command):
    line = least(command, "arm.urdf")
    assert cli(f"{line} --base floor --tip gripper --joint-limits joint_limits.yaml").out
    for flag in ("--base", "--tip", "--joint-limits"):
        assert "absent" in cli(f"{line} {flag} absent", code=2).err


@pytest.mark.parametrize("notation", NOTATIONS)
@pytest.mark.parametrize(("units", "scale"), [("", 1.0), ("--deg --mm", 180 / np.pi)])
def test_poses_are_given_in_every_notation_and_unit(data, pose, notation, units, scale):
    first, last = Q * scale, (Q + 0.02) * scale
    start = f"{pose(first, notation, more=units)} {units} --seed {words(first)}"
    assert np.array(data(f"solve {start}")["solutions"][0]["q"]) == near(first)
    q = np.array(data(f"path {start} {pose(last, notation, 'to-', units)} --steps 2")["q"])
    assert len(q) == 3
    assert q[[0, -1]] == near([first, last])


def test_a_line_has_fifty_steps_and_keeps_its_orientation(data, pose):
    end = Arm.jaeri().fk(Q)
    end[2, 3] -= 0.01
    q = data(f"path {pose(Q)} --to-xyz {words(end[:3, 3])} --tolerance 0.001")["q"]
    assert len(q) == 51
    assert Arm.jaeri().fk(q[-1]) == near(end)


def test_limits_and_turns_are_chosen(data, pose):
    turned = Q + np.array([2.9, 0, 0, 0, 0, 0])
    line = f"solve {pose(turned)}"
    for flag in ("--all-turns", "--no-limits"):
        assert len(data(f"{line} {flag}")["solutions"]) > len(data(line)["solutions"])
    line = f"path {pose(turned)} {pose(turned + 0.01, prefix='to-')} --steps 1"
    assert len(data(f"{line} --all-turns")["branches"]) > len(data(line)["branches"])


@pytest.mark.parametrize("method", ["auto", "report"])
def test_the_method_is_chosen(cli, data, least, method):
    cli(f"{least('solve')} --method {method}")
    cli(f"{least('path')} --steps 1 --method {method}")
    assert data(f"check --count 1 --method {method}")["method"] == method


def test_the_report_gives_its_samples(cli, data):
    result = data("report --method auto")
    assert (result["format"], result["method"]) == (1, "auto")
    for number in "123":
        sample = result["samples"][number]
        keys = {"arm", "units", "joint_names", "status", "message", "fraction", "q", "branches"}
        assert keys <= set(sample)
        assert {"first", "end_reason", "q"} <= set(sample["branches"][0])
        assert sample["units"]["angle"] == "deg"
    one = data("report --sample 3")
    assert (one["method"], list(one["samples"])) == ("report", ["3"])
    line = "report --sample 2 --method auto"
    header, first, *_ = csv.reader(cli(f"{line} --format csv").out.splitlines())
    assert header[:9] == ["sample", "branch", "pose", *NAMES]
    assert first[:3] == ["2", "chosen", "0"]
    assert len(cli(f"{line} --listing").out) > len(cli(line).out)


def test_plots_are_drawn(cli, least, tmp_path):
    pytest.importorskip("matplotlib", reason="plots need matplotlib")
    cli(least("solve"), "--plot", tmp_path / "a.svg", "--plot-polynomial", tmp_path / "b.pdf")
    cli(least("path"), "--plot", tmp_path / "c.png")
    cli(least("report"), "--plots", tmp_path / "figures")
    assert "<svg" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    assert list((tmp_path / "figures").iterdir())


def test_no_solution_exits_with_1(data):
    assert data(f"solve {FAR}", code=1)["status"] == "unreachable"
    assert data(f"path {FAR} --to-xyz 6 0 0", code=1)["fraction"] == 0


@pytest.mark.parametrize(
    "line",
    ["no-such-command", "info absent.urdf", "fk -q a b c", "solve --xyz 0 0 1 --quat 0 0 0 0"],
)
def test_bad_input_exits_with_2(cli, line):
    assert cli(line, code=2).err
