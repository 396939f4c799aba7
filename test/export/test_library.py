"""The exported library, called from C, answers as Python does."""

import ctypes
import dataclasses
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from jaeri_ik import Arm, Solver
from jaeri_ik.cli.main import main
from jaeri_ik.export import export
from jaeri_ik.poses import from_rpy
from jaeri_ik.solver import targets
from jaeri_ik.testing import arms

FAMILIES = {
    "jaeri": "JAERI",
    "ur5": "three parallel axes",
    "irb2400": "three meeting axes",
    "gofa": "general",
}


def postures(arm, count, seed=0):
    return np.random.default_rng(seed).uniform(
        *np.clip(arm.limits, -4, 4).T, (count, len(arm.joints))
    )


def poses_of(arm, count):
    """Random, singular, tool-down and unreachable ones."""
    q = postures(arm, count)
    square = np.clip(np.round(q / (np.pi / 2)) * (np.pi / 2), *arm.limits.T)
    half_zero = np.clip(q * (np.random.default_rng(1).random(q.shape) < 0.5), *arm.limits.T)
    down = np.array([from_rpy(pose[:3, 3], (np.pi, 0, 0)) for pose in arm.fk(q)])
    if len(arm.joints) == 6:
        down = np.concatenate([down, targets.tool_down(arm, count)])
    reachable = arm.fk(np.vstack([q, square, half_zero, np.clip(0 * q[0], *arm.limits.T)]))
    return np.concatenate([reachable, down, [from_rpy((50, 0, 0))]])


def answers_in_c(folder, poses, seeds):
    """For each pose, its rows and their poses."""
    source, program = Path(__file__).with_name("caller.c"), folder / "caller"
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pthread", f"-Wl,-rpath,{folder}"]
    command = ["cc", *flags, source, "-I", folder, "-L", folder, "-ljaeri_ik", "-o", program]
    subprocess.run(command, check=True)
    asked = np.hstack([poses.reshape(-1, 16), seeds]).tobytes()
    done = subprocess.run(program, input=asked, stdout=subprocess.PIPE, check=True, timeout=100)
    numbers, joints = np.frombuffer(done.stdout), seeds.shape[1]
    for _ in poses:
        assert numbers[0] >= 0
        rows, numbers = np.split(numbers[1:], [int(numbers[0]) * (joints + 16)])
        rows = rows.reshape(-1, joints + 16)
        yield rows[:, :joints], rows[:, joints:].reshape(-1, 4, 4)


@pytest.mark.parametrize("name", [*FAMILIES, *arms.OTHER_NAMES])
def test_c_gives_the_rows_of_python(name, tmp_path):
    arm = arms.named(name).with_tool(from_rpy((0.01, 0, 0.1), (0, 0, 0.3)))
    solver, poses = Solver(arm), poses_of(arm, 60 if name in FAMILIES else 8)
    assert solver.family == FAMILIES.get(name, solver.family)
    seeds = postures(arm, len(poses), seed=2)
    export(arm, tmp_path)
    answers = answers_in_c(tmp_path, poses, seeds)
    for pose, seed, (rows, reached) in zip(poses, seeds, answers, strict=True):
        expected = solver.solve(pose, seed).q
        assert rows.shape == expected.shape
        if len(rows):
            assert np.abs(rows - expected).max() < 1e-9
            assert np.abs(arm.fk(rows) - pose).max() < 1e-9
            assert np.abs(arm.fk(rows) - reached).max() < 1e-13


@pytest.mark.parametrize("name", ["ur5", "gen3", "ur5_on_rail"])
def test_the_bounds_of_a_call_narrow_the_limits_and_never_widen_them(name, tmp_path):
    arm, rng = arms.named(name), np.random.default_rng(3)
    library, solver = ctypes.CDLL(str(export(arm, tmp_path)[0])), Solver(arm)
    rows = np.empty((library.jaeri_ik_most(), len(arm.joints)))
    for q in postures(arm, 30):
        lower, upper = q + rng.choice([0.05, 1, 20], (2, len(q))) * [[-1], [1]]
        if rng.random() < 0.3:
            lower[0] = upper[0] = q[0]
        pose, seed = arm.fk(q), q + 1
        arguments = pose.ctypes, seed.ctypes, lower.ctypes, upper.ctypes
        found = rows[: library.jaeri_ik_solve_within(*arguments, 0, rows.ctypes, len(rows))]
        limits = np.clip(np.column_stack([lower, upper]), *arm.limits.T[:, :, None])
        assert len(found)
        assert ((limits[:, 0] <= found) & (found <= limits[:, 1])).all()
        assert found == pytest.approx(solver.within(limits).solve(pose, seed).q, abs=1e-9)


@pytest.mark.parametrize("name", ["iiwa", "gen3", "ur5_on_rail"])
def test_with_little_room_it_gives_the_nearest_samples_and_writes_no_further(name, tmp_path):
    arm, cut_short = arms.named(name), 0
    library = ctypes.CDLL(str(export(arm, tmp_path)[0]))
    lower, upper = map(np.array, arm.limits.T)

    def solve(pose, seed, most):
        rows = np.full((most + 1, 7), np.nan)
        rows[0] = seed  # a caller may pass an earlier answer in place
        arguments = pose.ctypes, rows.ctypes, lower.ctypes, upper.ctypes, 1, rows.ctypes, most
        count = library.jaeri_ik_solve_within(*arguments)
        assert np.isnan(rows[most]).all()
        return rows[:count]

    for pose, seed in zip(arm.fk(postures(arm, 6)), postures(arm, 6, seed=1), strict=True):
        every = solve(pose, seed, library.jaeri_ik_most())
        for most in (1, 100, 256, 257, 512, 513, 1500):
            some = solve(pose, seed, most)
            assert len(some) == min(most, len(every))
            assert np.abs(arm.fk(some) - pose).max() < 1e-9
            assert len(np.unique(some.round(6), axis=0)) == len(some)
            moves = np.abs(some - seed).max(axis=1)
            assert (np.diff(moves) > -1e-9).all()
            assert (moves <= np.abs(every[: len(some)] - seed).max(axis=1) + 1e-9).all()
            assert np.array_equal(some[:100], every[: min(most, 100)])
            cut_short += len(every) > most > 1
    assert cut_short > 10


@pytest.mark.parametrize("name", ["ur5", "panda", "ur5_on_rail", "widowx"])
def test_refining_a_near_seed_gives_a_solution_within_the_bounds_or_none(name, tmp_path):
    arm, rng, arrived = arms.named(name), np.random.default_rng(4), 0
    library = ctypes.CDLL(str(export(arm, tmp_path)[0]))
    for q in postures(arm, 200):
        pose, seed, found = arm.fk(q), q + rng.uniform(-0.03, 0.03, len(q)), np.zeros(len(q))
        lower, upper = q - 0.02, q + 1
        if library.jaeri_ik_refine(*(a.ctypes for a in (pose, seed, lower, upper, found))):
            arrived += 1
            assert np.abs(arm.fk(found) - pose).max() < 1e-9
            assert (np.maximum(lower, arm.limits[:, 0]) <= found).all()
            assert (np.minimum(upper, arm.limits[:, 1]) >= found).all()
        else:
            assert not found.any()
    assert arrived > 160


@pytest.mark.parametrize("name", ["ur5", "panda"])
def test_it_takes_nothing_but_arithmetic_from_other_libraries(name, tmp_path):
    library, _ = export(arms.named(name), tmp_path)
    needed = subprocess.check_output(["readelf", "-d", library], text=True)
    assert set(re.findall(r"NEEDED.*\[(?!ld-)(\w+)", needed)) <= {"libc", "libm"}
    symbols = subprocess.check_output(["nm", "-D", library], text=True)
    harmless = (
        r"(__)?mem(cpy|set|move).*|__stack_chk.*|a?(sin|cos|tan)2?|sincos|pow|fmod|floor|ceil"
    )
    for kind, symbol in re.findall(r" ([UT]) (\w+)", symbols):
        assert re.fullmatch(harmless if kind == "U" else "jaeri_ik_.*", symbol)


def test_the_build_for_any_processor_finds_the_same_solutions(tmp_path, monkeypatch):
    arm = arms.named("gofa")
    monkeypatch.setattr("jaeri_ik.compiled.object_code.uses_avx2", lambda: False)
    assert "AVX2" not in export(arm, tmp_path)[1].read_text()
    solver, q = Solver(arm), postures(arm, 100)
    for seed, (rows, _) in zip(q, answers_in_c(tmp_path, arm.fk(q), q), strict=True):
        assert rows == pytest.approx(solver.solve(arm.fk(seed), seed).q, abs=1e-8)


def test_a_program_does_not_start_with_the_library_of_other_joints(tmp_path):
    arm = arms.named("ur5")
    export(arm, tmp_path)
    q = postures(arm, 1)
    assert len(list(answers_in_c(tmp_path, arm.fk(q), q))) == 1

    def start(other):
        export(other, tmp_path)
        asked = other.fk(postures(other, 1)).tobytes() + q.tobytes()
        return subprocess.run(tmp_path / "caller", input=asked, capture_output=True)

    assert start(arm.with_tool(from_rpy((0, 0, 0.1)))).returncode == 0
    assert b"JAERI_IK_6_JOINTS" in start(arms.named("panda")).stderr


def test_names_stay_names(tmp_path):
    arm, name = Arm.jaeri(), '"); */ \\ ??/ 肘1\n#error'
    joints = (dataclasses.replace(arm.joints[0], name=name), *arm.joints[1:])
    library = ctypes.CDLL(str(export(Arm(joints, arm.tool, name), tmp_path)[0]))
    library.jaeri_ik_joint_name.restype = ctypes.c_char_p
    assert library.jaeri_ik_joint_name(0).decode() == name


def test_the_command_writes_two_files_that_the_manuals_example_uses(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (root / "docs/moveit.md").read_text()
    assert main(["export", str(root / "urdf/jaeri.urdf"), "--to", "arm"]) == 0
    assert sorted(os.listdir("arm")) == ["jaeri_ik.h", "libjaeri_ik.so"]
    Path("main.c").write_text(re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    subprocess.run(re.search(r"^cc .*", page, re.MULTILINE)[0], shell=True, check=True)
    assert re.match(r"[1-9]\d* solutions", subprocess.check_output("./a.out", text=True))


@pytest.mark.parametrize(
    ("compiler", "folder", "message"),
    [
        ("no-such-cc", "out", "needs a C compiler"),
        ("false", "out", "the C compiler failed"),
        ("cc", "file/out", "cannot export to"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(
    compiler, folder, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("CC", compiler)
    (tmp_path / "file").touch()
    assert main(["export", "--to", str(tmp_path / folder)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.glob("*/*"))


def test_without_numba_it_says_so(root, tmp_path):
    hidden = os.environ | {"PYTHONPATH": f"{root / 'test/without_numba'}:{root}"}
    command = [sys.executable, "-m", "jaeri_ik.cli", "export", "--to", tmp_path]
    done = subprocess.run(command, env=hidden, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert "an export needs Numba" in done.stderr
