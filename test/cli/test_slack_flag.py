"""--slack: how its words are read, what it allows, and the advice that goes with it."""

import json
import math
import re
import shlex

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from jaeri_ik import Arm, Slack
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.cli.arguments import parse
from jaeri_ik.cli.commands.inputs import slack_of
from jaeri_ik.cli.main import main
from jaeri_ik.cli.notation import Units
from jaeri_ik.testing import arms

ANY_POSE = "--xyz 0 0 1 --rpy 0 0 0"
DOWN = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
ROUNDING = 1e-6
TURN = math.radians(20)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        try:
            ended = main(shlex.split(line))
        except SystemExit as stop:
            ended = stop.code
        output = capsys.readouterr()
        assert ended == code, output.err + output.out
        return output.err if code == 2 else output.out

    return call


@pytest.fixture
def stiff(save):
    """A UR5 within 0.1 rad of DOWN, in arm.urdf. It cannot turn its tool by TURN."""
    return Arm.from_urdf(save(to_urdf(arms.named("ur5").with_limits(DOWN[:, None] + [-0.1, 0.1]))))


def turned(arm):
    """The pose of DOWN, turned about the tool's z, and its flags in mm and degrees."""
    pose = arm.fk(DOWN)
    rotation = Rotation.from_matrix(pose[:3, :3]) * Rotation.from_rotvec([0, 0, TURN])
    pose[:3, :3] = rotation.as_matrix()
    numbers = [f"{number:.12f}" for number in (*1e3 * pose[:3, 3], *rotation.as_quat())]
    return pose, f"--xyz {' '.join(numbers[:3])} --quat {' '.join(numbers[3:])} --mm --deg"


def misses(arm, degrees, pose):
    """The shifts, and the rotation vectors in the target's frame."""
    reached = arm.fk(np.radians(degrees))
    rotations = Rotation.from_matrix(pose[:3, :3].T @ reached[:, :3, :3])
    return reached[:, :3, 3] - pose[:3, 3], rotations.as_rotvec()


@pytest.mark.parametrize("command", ["solve", "path"])
@pytest.mark.parametrize(
    "words",
    [
        "--slack 'turn=-0.2,0.5 tilt=0.1' arm.urdf a:=1",
        "--slack turn=-0.2,0.5 tilt=0.1 arm.urdf a:=1",
        "arm.urdf --slack turn=-0.2,0.5 tilt=0.1 a:=1",
        "--slack=turn=-0.2,0.5 tilt=0.1 arm.urdf a:=1",
        "--slack turn = -0.2, 0.5 tilt: 0.1 rad arm.urdf a:=1",
        "--slack turn=-0.2,0.5 --slack tilt=0.1 --seed 0 0 0 0 0 0 arm.urdf a:=1",
        "--seed 0 0 0 0 0 0 --slack turn=-0.2 0.5 tilt=0.1 arm.urdf a:=1",
    ],
)
def test_the_slack_takes_its_words_and_leaves_the_rest(command, words):
    arguments = parse(shlex.split(f"{command} {ANY_POSE} {words}"))
    assert slack_of(arguments) == Slack(turn=(-0.2, 0.5), tilt=0.1)
    assert (arguments.arm, arguments.xacro_args) == ("arm.urdf", ["a:=1"])


@pytest.mark.parametrize("name", ["arm", "reach=2.urdf"])
def test_a_file_of_any_name_ends_the_slack(name, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("", name)
    arguments = parse(shlex.split(f"solve {ANY_POSE} --slack z {name}"))
    assert (arguments.arm, arguments.slack) == (name, ["z"])


def test_bare_numbers_follow_the_units_and_free_is_added():
    line = f"solve {ANY_POSE} --slack position=2 tilt=5 --free z --deg --mm"
    assert slack_of(parse(line.split())) == Slack(0.002, math.radians(5), math.inf)


def test_an_angle_like_degrees_gets_a_warning(logged):
    slack_of(parse(f"solve {ANY_POSE} --slack tilt=inf turn=30".split()))
    assert "--slack has an angle of 30 rad; for degrees, give --deg" in logged.text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--slack turn=0.5 tlit=0.1", "--slack: a slack has no 'tlit'"),
        ("--slack tilt=0.1 turn=pi/2", "--slack: the slack's turn must be numbers"),
        ("--slack tilt=-5 --deg", "--slack: the slack's tilt must be zero or more, not '-5'"),
        ("--slack turn:=0.5", "--slack: the slack's turn must be numbers"),
        ("--slack arm.urdf", "--slack: the slack 'arm.urdf' is not understood"),
        ("--slack --deg", "--slack: expected one argument"),
        ("--slack tilt=0.1 --free x", "--slack and --free x: "),
    ],
)
def test_a_bad_slack_is_named(run, words, cause):
    assert cause in run(f"solve {ANY_POSE} {words}", 2)


def test_the_shortfall_in_degrees_is_enough_to_solve(run, stiff):
    pose, flags = turned(stiff)
    message = run(f"solve {flags} --slack turn=5 arm.urdf", 1)
    assert " rad" not in message
    turn = 5 + float(re.search(r"turn is (\S+) deg short", message)[1])
    assert turn < math.degrees(TURN)
    found = json.loads(run(f"solve {flags} --format json --slack turn={turn} arm.urdf"))
    shifts, rotations = misses(stiff, [row["q"] for row in found["solutions"]], pose)
    assert np.abs([*shifts.flat, *rotations[:, :2].flat]).max() < ROUNDING
    assert np.abs(rotations[:, 2]).max() < math.radians(turn) + ROUNDING


def test_a_path_keeps_within_the_slack(run, stiff):
    pose, flags = turned(stiff)
    end = " ".join(map(str, 1e3 * pose[:3, 3] + [0, 0, 10]))
    line = f"path arm.urdf {flags} --to-xyz {end} --steps 4 --tolerance 0.1 --format json"
    run(line, 1)
    shifts, rotations = misses(stiff, json.loads(run(f"{line} --slack turn=18"))["q"], pose)
    assert shifts == pytest.approx(np.linspace([0, 0, 0], [0, 0, 0.01], 5), abs=1e-4)
    assert np.abs(rotations[:, :2]).max() < 1e-4
    assert np.abs(rotations[:, 2]).max() < math.radians(18) + ROUNDING


def test_every_freedom_that_is_suggested_works_as_typed(run, save):
    arm = Arm.from_urdf(save(to_urdf(arms.named("widowx"))))
    pose = arm.fk(np.array([0.3, 0.2, -0.3, 0.4, 0.1]))
    rotation = Rotation.from_rotvec([0, 0, 0.4]) * Rotation.from_matrix(pose[:3, :3])
    xyz, quaternion = (" ".join(map(str, part)) for part in (pose[:3, 3], rotation.as_quat()))
    line = f"solve arm.urdf --xyz {xyz} --quat {quaternion}"
    suggested = run(line, 1).strip().partition("would do: ")[2].split("; ")
    assert "--slack 'turn=inf frame=base'" in suggested
    for flags in suggested:
        run(f"{line} {flags.replace(' with ', ' ')}")


def test_a_shortfall_is_rounded_up_and_only_converted_for_degrees():
    message = "misses by 3 mm and 0.1 rad; the slack's tilt is 0.1 rad short"
    assert Units().reworded(message) == message
    in_degrees = "misses by 3 mm and 5.7 deg; the slack's tilt is 5.8 deg short"
    assert Units("m", "deg").reworded(message) == in_degrees
