"""A C program of the second release builds, links and solves with today's library."""

import json
import subprocess
from pathlib import Path

import pytest

from jaeri_ik import Arm
from jaeri_ik.export import export

pytest.importorskip("numba", reason="an export needs Numba")


@pytest.mark.parametrize("name", ["ur5", "rail", "five"])
def test_a_program_runs_with_the_stored_header_and_with_todays(stored, tmp_path, call, name):
    facts = json.loads((stored / "headers/arms.json").read_text())[name]
    arm = Arm.from_file(stored / "inputs" / facts["file"], tip="tool0")
    files = call(export, arm=arm, folder=tmp_path)
    assert tuple(files) == (tmp_path / "libjaeri_ik.so", tmp_path / "jaeri_ik.h")
    values = [f"-D{key}={','.join(map(str, facts[key]))}" for key in ("POSTURE", "POSE")]
    command = ["cc", "-std=c11", "-Werror", *values, Path(__file__).with_name("program.c")]
    command += ["-L", tmp_path, "-ljaeri_ik", "-lm", f"-Wl,-rpath,{tmp_path}"]
    for headers in (stored / "headers" / name, tmp_path):
        subprocess.run([*command, "-I", headers, "-o", tmp_path / "program"], check=True)
        assert subprocess.run(tmp_path / "program").returncode == 0
    # A program that is already linked starts only if it finds its calls under these versions.
    symbols = subprocess.check_output(["nm", "-D", "--with-symbol-versions", files[0]], text=True)
    assert set(facts["symbols"]) <= set(symbols.replace("@@", "@").split())
