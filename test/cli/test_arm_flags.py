"""The flags that choose an arm and its tool, and the makers' notations in flags and CSV."""

import json

import numpy as np
import pytest
from robots import FRAMES, maker, urdf

from jaeri_ik import Arm, FileError, poses
from jaeri_ik.cli.main import main
from jaeri_ik.cli.notation import Units
from jaeri_ik.cli.pose_csv import read_poses
from jaeri_ik.poses import from_quaternion, from_rpy

Q = np.radians([10, 20, 70, 40, 50, 30])
FK = "-q 10 20 70 40 50 30 --deg --mm"


@pytest.fixture
def run(capsys):
    def call(line, code=0):
        assert main([*line.split(), "--format", "json"]) == code
        output = capsys.readouterr()
        return output.err if code else json.loads(output.out)

    return call


def pose_in(result):
    return from_quaternion(np.divide(result["xyz"], 1000), result["quat"])


def test_a_makers_files_load_with_the_arguments_anywhere(run, tmp_path):
    pytest.importorskip("xacro")
    line = "{arm_file} --package-path {package_paths} --srdf {srdf}".format(**maker(tmp_path))
    found = pose_in(run(f"fk label:= {line} --group arm {FK} height:=0.4"))
    assert found == pytest.approx(Arm.from_urdf_string(urdf(FRAMES), tip="flange").fk(Q))
    assert "group 'arm'" in run(f"info {line} height:=0.4 --group arm")["tip_reason"]


@pytest.mark.parametrize(
    ("flags", "tool"),
    [
        ("--tool-xyz 0 0 120", from_rpy((0, 0, 0.12))),
        ("--tool-rpy 90 0 0", from_rpy(rpy=(np.pi / 2, 0, 0))),
        ("--tool-xyz 10 0 0 --tool-abc 90 0 0", from_rpy((0.01, 0, 0), (0, 0, np.pi / 2))),
    ],
)
def test_a_tool_is_given_as_a_pose_is(run, flags, tool):
    assert pose_in(run(f"fk {FK} {flags}")) == pytest.approx(Arm.jaeri().fk(Q) @ tool)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--tool-xyz 0 0 120", "give --mm"),
        ("a:=1", "need an arm's file"),
        ("a.xacro a=1", "should be NAME:=VALUE"),
        ("a.xacro a:=1 a:=2", "given twice"),
        ("a.xacro --package-path absent", "not a folder"),
    ],
)
def test_a_wrong_flag_is_named(run, flags, reason):
    assert reason in run(f"info {flags}", 2)


def test_the_makers_notations_have_their_meaning():
    x_to_y_to_z = poses.from_rotvec((0, 0, 0), np.full(3, 2 * np.pi / 3 / np.sqrt(3)))
    assert x_to_y_to_z[:3, :3] == pytest.approx(np.roll(np.eye(3), 1, axis=0))
    z, y, x = (poses.from_rotvec((0, 0, 0), v) for v in np.diag([0.3, 0.2, 0.1])[::-1])
    assert poses.from_abc((0, 0, 0), (0.1, 0.2, 0.3)) == pytest.approx(z @ y @ x)


@pytest.mark.parametrize("vector", [(0, 0, 0), (1e-12, 0, 0), (0, np.pi, 0), (2.2, -2.2, 3)])
def test_a_rotation_vector_reads_back(vector):
    pose = poses.from_rotvec((0, 0, 0), vector)
    assert poses.from_rotvec((0, 0, 0), poses.to_rotvec(pose)) == pytest.approx(pose, abs=1e-14)


@pytest.mark.parametrize(("name", "titles"), [("rotvec", "Rx,Ry,Rz"), ("abc", "A,B,C")])
def test_what_fk_prints_is_read_by_flags_and_csv(run, save, name, titles):
    shown = run(f"fk {FK}")
    xyz, turn = (" ".join(map(str, shown[key])) for key in ("xyz", name))
    found = run(f"solve --xyz {xyz} --{name} {turn} --deg --mm")["solutions"]
    assert any(np.allclose(np.radians(solution["q"]), Q) for solution in found)
    file = save(f"X,Y,Z,{titles}\n" + f"{xyz} {turn}".replace(" ", ","), "p.csv")
    assert read_poses(file, Units("mm", "deg")).poses[0] == pytest.approx(Arm.jaeri().fk(Q))


def test_a_pendants_radians_under_deg_get_a_warning(run, logged):
    run(f"fk {FK} --tool-rotvec 2.2 -2.2 0")
    assert "shows radians" in logged.text


def test_other_columns_called_a_b_c_stay_unused_beside_a_notation(save):
    file = save("x,y,z,qx,qy,qz,qw,a,b,c\n1,1,1,1,1,1,1,7,8,9", "p.csv")
    assert read_poses(file, Units()).poses[0] == pytest.approx(from_quaternion([1] * 3, [1] * 4))


@pytest.mark.parametrize(
    "units",
    [
        "ms,mm,mm,mm,deg,deg,deg",
        "[ms],[mm],[mm],[mm],[°],[°],[°]",
        "(ms),Millimetres,millimeter,MM,degrees,Degree,deg",
        "# ms,mm,mm,mm,deg,deg,deg",
    ],
)
def test_a_row_of_units_overrides_the_flags(save, units):
    file = save(f"t,x,y,z,roll,pitch,yaw\n{units}\n500,100,200,300,90,0,0\n", "p.csv")
    table = read_poses(file, Units())
    assert table.poses == pytest.approx(from_rpy((0.1, 0.2, 0.3), (np.pi / 2, 0, 0))[None])
    assert table.times == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("head", "reason"),
    [
        ("x (m),y,z,a,b,c\nmm,mm,mm,deg,deg,deg", "x is in m by its title, but 'mm' below"),
        ("x,y,z,a,b,c\nft,ft,ft,deg,deg,deg", "x cannot be in 'ft'"),
        ("x,y,z,a,b,c\nmm,mm,mm,mm,deg,deg", "a cannot be in 'mm'"),
        ("x,y,z,a,b,c\nnan,nan,nan,0,0,0", "line 2, x: 'nan' is not a finite number"),
    ],
)
def test_a_wrong_row_of_units_is_refused(save, head, reason):
    with pytest.raises(FileError, match=reason):
        read_poses(save(f"{head}\n1,2,3,0,0,0", "p.csv"), Units())


def test_inches_and_centimetres_are_read(save):
    file = save("x (in),y [cm],z (inches),a,b,c\n1,1,2,0,0,0", "p.csv")
    assert read_poses(file, Units()).poses[0, :3, 3] == pytest.approx([0.0254, 0.01, 0.0508])
