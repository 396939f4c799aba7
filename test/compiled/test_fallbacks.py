"""The kernel cache in trouble, and no compiler at all. Each case needs a process of its own."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from oracle import solver_for

from jaeri_ik.compiled.jit import is_compiled
from jaeri_ik.samples import SAMPLES
from jaeri_ik.solver.exact import entries

SMALL_KERNEL = """
import sys
import numpy as np
from jaeri_ik.motion.profile import limit_acceleration
kernel, squares = limit_acceleration(), np.array([0.0, 9.0])
kernel(np.ones((1, 6)), np.full((1, 6), 0.5), squares)
try:
    kernel(squares, squares, squares)
    sys.exit("a wrong rank was taken")
except TypeError:
    pass
print(squares[1], "compiled" if "numba" in sys.modules else "loaded")
"""
WITHOUT_NUMBA = """
import json, sys
sys.modules["numba"] = None
from jaeri_ik.testing import arms
from jaeri_ik import Solver
from jaeri_ik.samples import SAMPLES
found = {}
for name in ("jaeri", "ur5", "kr16", "gofa"):
    solver = Solver(arms.named(name))
    pose = solver.arm.fk([0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
    found[name] = solver.solve(pose, limits=False).q.tolist()
solver = Solver(arms.named("kr16"))
found["wrist"] = solver.solve(solver.arm.fk([0, -1, 1, 0, 0, 0]), [0, -1, 1, 1, 0, 0]).q[0].tolist()
found["path"] = Solver(arms.named("jaeri")).solve_path(SAMPLES[2].poses[:4]).trajectory().times[-1]
print(json.dumps(found))
"""


def run(script, folder, **environment):
    variables = os.environ | {key: str(value) for key, value in environment.items()}
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=variables,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


def test_the_cache_is_used_and_survives_damage_and_upgrades(root, tmp_path):
    pytest.importorskip("numba")
    shutil.copytree(root / "jaeri_ik", tmp_path / "jaeri_ik")
    cache = tmp_path / "cache"

    def attempt():
        return run(SMALL_KERNEL, tmp_path, JAERI_IK_CACHE=cache)[0]

    assert [attempt(), attempt()] == ["2.0 compiled", "2.0 loaded"]
    (archive,) = cache.iterdir()
    damaged = bytearray(archive.read_bytes())
    damaged[len(damaged) // 2] ^= 0xFF
    archive.write_bytes(damaged)
    assert [attempt(), attempt()] == ["2.0 compiled", "2.0 loaded"]
    with (tmp_path / "jaeri_ik/compiled/lanes.py").open("a") as another_file:
        another_file.write("# a later version\n")
    assert attempt() == "2.0 compiled"


def test_the_cache_keys_cover_every_file_with_a_kernel(root):
    from jaeri_ik.api.solver import kernels_of
    from jaeri_ik.compiled.cache import sources

    files = (root / "jaeri_ik").rglob("*.py")
    marked = {f for f in files if re.search(r"\n@(kernel|inline|entry)", f.read_text())}
    covered = [sources(entry.function.__code__.co_filename) for entry in kernels_of("report")]
    assert marked
    assert marked <= {file for files in covered for file in files}
    assert all(root / "jaeri_ik/compiled/lowering.py" in files for files in covered)
    assert not any(root / "jaeri_ik/api/solver.py" in files for files in covered)


def test_a_cache_that_cannot_be_written_costs_a_warning(root, save):
    pytest.importorskip("numba")
    result, warnings = run(SMALL_KERNEL, root, JAERI_IK_CACHE=save("", "a file") / "cache")
    assert result == "2.0 compiled"
    assert "set JAERI_IK_CACHE" in warnings


def test_a_child_hands_over_what_it_cannot_cache(root, save):
    pytest.importorskip("numba")
    script = """
from jaeri_ik.compiled.child import ChildCompiler
from jaeri_ik.motion.profile import limit_acceleration
child = ChildCompiler([limit_acceleration])
assert list(child.progress()) == [1]
child.close()
"""
    result, warnings = run(script + SMALL_KERNEL, root, JAERI_IK_CACHE=save("", "a file") / "cache")
    assert (result, warnings.count("set JAERI_IK_CACHE")) == ("2.0 loaded", 1)


def test_a_cache_for_another_processor_is_a_miss_that_does_not_bind_the_library(root, tmp_path):
    pytest.importorskip("numba")
    script = """
from jaeri_ik.compiled.jit import cached_only, is_compiled
from jaeri_ik.motion.profile import limit_acceleration
with cached_only():
    print(is_compiled(limit_acceleration()), end=" ")
"""
    script += SMALL_KERNEL
    assert (
        run(script, root, JAERI_IK_CACHE=tmp_path, NUMBA_CPU_NAME="generic")[0]
        == "False 2.0 compiled"
    )
    assert run(script, root, JAERI_IK_CACHE=tmp_path)[0] == "False 2.0 compiled"
    assert (
        run(script, root, JAERI_IK_CACHE=tmp_path, NUMBA_CPU_NAME="generic")[0] == "True 2.0 loaded"
    )


def test_without_numba_the_same_kernels_give_the_same_answers_after_one_warning(root):
    result, warnings = run(WITHOUT_NUMBA, root)
    found = json.loads(result)
    assert warnings.count("Warning") == warnings.count("Numba cannot be used") == 1
    for name in ("jaeri", "ur5", "kr16", "gofa"):
        solver = solver_for(name)
        wanted = solver.solve(solver.arm.fk([0.1, 0.2, 0.3, 0.4, 0.5, 0.6]), limits=False).q
        assert np.array(found[name]) == pytest.approx(wanted, abs=1e-8)
    assert found["wrist"] == pytest.approx([0, -1, 1, 1, 0, -1], abs=1e-8)
    duration = solver_for("jaeri").solve_path(SAMPLES[2].poses[:4]).trajectory().times[-1]
    assert found["path"] == pytest.approx(duration, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("sys.modules['jaeri_ik.compiled.pipeline'] = None", "True"),
        ("sys.modules['jaeri_ik.compiled.callers'] = None", "True"),
        ("import numba.np.arrayobj as a; del a.populate_array", "False"),
    ],
)
def test_a_numba_with_other_internals_still_gives_the_answer(root, tmp_path, change, expected):
    pytest.importorskip("numba")
    script = f"import sys; {change}" + SMALL_KERNEL.partition("print")[0]
    script += (
        "from jaeri_ik.compiled.jit import is_compiled; print(squares[1], is_compiled(kernel))"
    )
    result, warnings = run(script, root, JAERI_IK_CACHE=tmp_path)
    assert (result, "runs as plain Python" in warnings) == (f"2.0 {expected}", expected == "False")


def test_the_kernels_are_compiled_where_numba_is():
    pytest.importorskip("numba")
    assert is_compiled(entries.solve_poses())
