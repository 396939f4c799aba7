import csv
import io
import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
from robots import urdf

from jaeri_ik import Arm
from jaeri_ik.cli.main import main
from jaeri_ik.cli.progress import Progress
from jaeri_ik.samples import FIG_12

TARGET = "--xyz -100 350 1631 --cosines 0 0 1 1 0 0 --mm --deg"
LINE = f"path {TARGET} --to-xyz 100 350 1631 --steps 41 --all-turns"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        try:
            ended = main(line.split())
        except SystemExit as stop:
            ended = stop.code
        output = capsys.readouterr()
        assert ended == code, output.err
        return output.err if code == 2 else output.out

    return call


@pytest.mark.parametrize("method", ["auto", "report"])
@pytest.mark.plain
def test_solve_gives_fig_12_in_every_format(run, method):
    line = f"solve {TARGET} --all-turns --method {method}"
    assert "182.7533  -0.1502  -85.7259" in run(line)
    from_json = [row["q"] for row in json.loads(run(f"{line} --format json"))["solutions"]]
    _, *rows = csv.reader(io.StringIO(run(f"{line} --format csv")))
    assert np.array_equal(np.array(rows)[:, :6].astype(float), from_json)
    assert np.abs(np.array(from_json)[:, None] - FIG_12).max(axis=2).min(axis=0).max() < 1.5e-4


@pytest.mark.parametrize("notation", ["quat", "rpy", "zyz", "cosines"])
@pytest.mark.parametrize("units", ["", "--deg --mm"])
def test_solve_undoes_fk_in_every_notation(run, notation, units):
    angles = "1 0.2 0.9 -1e-1 0.5 0.6"
    pose = json.loads(run(f"fk -q {angles} {units} --format json"))
    xyz, turn = (" ".join(map(repr, pose[key])) for key in ("xyz", notation))
    found = json.loads(
        run(f"solve --xyz {xyz} --{notation} {turn} --seed {angles} {units} --format json")
    )
    assert found["solutions"][0]["q"] == pytest.approx(list(map(float, angles.split())), abs=1e-6)


@pytest.mark.plain
def test_info_describes_the_arm_and_keeps_its_names_as_text(run, save):
    save(urdf(j6=("continuous", '<origin xyz="0.1 0 0"/>')).replace('"j1"', '"=SUM(A1),&quot;"'))
    assert "three meeting axes" in run("info arm.urdf")
    info = json.loads(run("info arm.urdf --format json --mm"))
    assert (info["joint_names"][0], info["joints"][5]["max"], info["tip"]) == (
        '=SUM(A1),"',
        None,
        "l6",
    )
    assert info["reach"] == pytest.approx(1000 * (np.hypot(0.1, 0.4) + 0.6 + np.hypot(0.4, 0.05)))
    assert list(csv.reader(io.StringIO(run("info arm.urdf --format csv"))))[1][0] == "'=SUM(A1),\""


@pytest.mark.plain
def test_a_line_gives_branches_and_a_csv_gives_a_stamped_trajectory(run, save):
    assert run(LINE).count("the limit of joint4") == 2
    assert len(json.loads(run(f"{LINE} --format json"))["branches"]) == 6
    assert len(run(f"{LINE} --format csv").splitlines()) == 1 + 42 + 4 * 42
    save(
        "t,x,y,z,nx,ny,nz,ox,oy,oz\n0,-0.1,0.78,1.2,0,1,0,1,0,0\n5,0.1,0.78,1.2,0,1,0,1,0,0",
        "p.csv",
    )
    timed = json.loads(run("path --csv p.csv --trajectory --format json"))
    assert (timed["pace"], np.ptp(timed["times"])) == ("stamps", pytest.approx(5))


def test_report_lists_the_samples_like_fig_12(run):
    text = run("report")
    for part in (
        "T = TAN(THETA6/2) = 0.3026141194",
        "THETA1 = -177.2467",
        "0-86",
        "14-100",
        "6-40",
    ):
        assert part in text
    assert run("report --sample 2 --listing").count("ABSOLUTE ERRORS") == 4 * 42


def test_check_passes_the_solver_and_fails_the_1986_method(run):
    assert "PASSED" in run("check --count 100")
    assert not json.loads(run("check --count 300 --method report --format json", code=1))["passed"]


def test_urdf_writes_a_yaml_arm(run, root, tmp_path):
    run(f"urdf {root}/config/jaeri_arm.yaml -o out.urdf")
    assert Arm.from_urdf(tmp_path / "out.urdf").fk(np.ones(6)) == pytest.approx(
        Arm.jaeri().fk(np.ones(6))
    )


def test_plots_are_written(run, tmp_path):
    pytest.importorskip("matplotlib")
    run(f"solve {TARGET} --plot a.png --plot-polynomial b.svg")
    run(f"{LINE} --plot c.pdf")
    run("report --sample 3 --plots d")
    starts = {"a.png": b"\x89PNG", "b.svg": b"<?xml", "c.pdf": b"%PDF", "d/sample3.png": b"\x89PNG"}
    for name, start in starts.items():
        assert (tmp_path / name).read_bytes().startswith(start)


def test_no_solution_exits_with_1(run):
    assert "millimetres" in run("solve --xyz 100 350 1631 --rpy 0 0 0", code=1)
    assert "stops before pose" in run(f"path {TARGET} --to-xyz 2000 0 0", code=1)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("solve --xyz 0 0 1 --quat 0 0 0 0", "all zero"),
        ("solve --xyz 0 nan 1 --rpy 0 0 0", "not a finite number"),
        ("solve --xyz 0 0,5 1 --rpy 0 0 0", "decimal comma"),
        ("solve --xyz 0 0 1", "--quat"),
        ("info absent.urdf", "absent.urdf: No such file"),
        ("info --tip hand", "only be chosen in a URDF"),
        ("path --xyz 0 0 1 --to-xyz 0 0 2", "needs an orientation"),
        ("path --csv p.csv --steps 3", "either --csv"),
        (f"{LINE} --steps 0", "whole number"),
        (f"{LINE} --plot p.doc", ".png"),
        (f"{LINE} -o absent/out.txt", "cannot write"),
    ],
)
@pytest.mark.plain
def test_bad_input_exits_with_2_and_writes_nothing(run, tmp_path, line, reason):
    assert reason in run(line if " -o " in line else f"{line} -o out.txt", code=2)
    assert not list(tmp_path.iterdir())


def test_it_imports_no_ros(root):
    script = "import sys; from jaeri_ik.cli.main import main; main(['info'])\n"
    script += "sys.exit('rclpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=root, check=False).returncode == 0


def test_long_work_shows_a_bar_on_a_terminal(monkeypatch):
    screen, terminal = pty.openpty()
    with open(terminal, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        with Progress("Checking") as progress:
            progress.share = 0.5
            shown = os.read(screen, 100)
    os.close(screen)
    assert b"Checking [" + b"#" * 15 + b" " in shown


def test_the_output_files_ending_picks_the_format(run, tmp_path):
    run(f"solve {TARGET} -o out.JSON")
    assert len(json.loads((tmp_path / "out.JSON").read_text())["solutions"]) == 3


@pytest.mark.parametrize(
    "line", ["fk -q 0 0 90 0 0 0", "solve --xyz 0 0.78 1.2 --rpy 180 0 90", "path --csv p.csv"]
)
def test_degrees_without_their_flag_get_a_warning(logged, save, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    save("x,y,z,roll,pitch,yaw\n0,0.78,1.2,180,0,90", "p.csv")
    main([*line.split(), "--deg"])
    assert "--deg" not in logged.text
    main(line.split())
    assert "give --deg" in logged.text


def test_a_tool_speed_times_a_line_from_the_seed(run):
    seed = " ".join(map(str, FIG_12[1]))
    line = f"path {TARGET} --to-xyz 0 350 1631 --tool-speed 20 --start-at-current --format json"
    timed = json.loads(run(f"{line} --seed {seed}"))
    assert (timed["pace"], timed["times"][0]) == ("tool speed", 0)
    assert timed["q"][0] == pytest.approx(FIG_12[1])
    assert timed["times"][-1] == pytest.approx(5.15, abs=0.15)
    assert "--seed" in run(line, code=2)
    assert "tool_speed must be" in run(f"{LINE} --tool-speed 0", code=2)


def test_a_typed_pose_just_out_of_reach_is_solved_with_a_tolerance(run, save):
    table = [
        (0, 90, 0.1707),
        (-0.5, 0, 0),
        (-0.45, 0, 0),
        (0, 90, 0.14),
        (0, -90, 0.11),
        (0, 0, 0.1),
    ]
    joints = ", ".join(f"{{a: {a}, alpha: {alpha}, d: {d}}}" for a, alpha, d in table)
    save(f"{{angle_unit: degrees, dh: standard, joints: [{joints}]}}", "cobot.yaml")
    line = "solve cobot.yaml --xyz 0 -240 1231 --rpy -90 0 -180 --deg --mm"
    assert "misses by 0.3 mm" in run(line, code=1)
    best = json.loads(run(f"{line} --tolerance 0.5 --format json"))["solutions"][0]
    assert best["error"] == pytest.approx(3e-4, rel=0.05)
