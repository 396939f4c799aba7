"""Links the kernels and one arm's records into a library, and tries it before handing it over."""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import is_compiled, why_plain
from jaeri_ik.errors import FileError, JaeriIkError
from jaeri_ik.export import sources
from jaeri_ik.export.kernels import FORWARD, REFINE, solving_kernel
from jaeri_ik.files.text import PathLike
from jaeri_ik.solver.exact.entries import solve_poses
from jaeri_ik.solver.pose_solver import PoseSolver

LIBRARY, HEADER = "libjaeri_ik.so", "jaeri_ik.h"
# With -z defs, a kernel that needed anything beyond libc and libm would not link.
_FLAGS = ["-std=c11", "-O2", "-shared", "-fPIC", "-Wl,-z,defs", "-Wl,-Bsymbolic"]
_FLAGS += ["-fstack-clash-protection"]  # as the kernels have, from compiled/pipeline.py


def export(arm: Arm, folder: PathLike) -> tuple[Path, Path]:
    """Write libjaeri_ik.so and jaeri_ik.h for this arm, and return their paths.

    Raises ArmError, FileError, or JaeriIkError where Numba or a C compiler is missing.
    """
    compiler = c_compiler()
    target = Path(folder)
    for entry in (FORWARD, solve_poses):  # with the second, the arm is prepared as at full speed
        entry.load()
        if not is_compiled(entry()):
            raise JaeriIkError(f"an export needs Numba, but {why_plain()}")
    solver = PoseSolver(arm)
    try:
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".export-", dir=target) as temporary:
            work = Path(temporary).resolve()
            _link(solver, compiler, work)
            _try_out(work / LIBRARY, arm)
            for name in (LIBRARY, HEADER):
                (work / name).replace(target / name)
    except OSError as error:
        raise FileError(f"cannot export to {folder}: {error.strerror or error}") from None
    return target / LIBRARY, target / HEADER


def c_compiler() -> list[str]:
    """The words of $CC, or cc. Raises JaeriIkError if there is no such program."""
    name, *flags = shlex.split(os.environ.get("CC", "")) or ["cc"]
    if not (program := shutil.which(name)):
        raise JaeriIkError(f"an export needs a C compiler, but there is no '{name}': install gcc")
    return [os.path.abspath(program), *flags]


def _link(solver: PoseSolver, compiler: list[str], work: Path) -> None:
    from jaeri_ik.compiled.callers import RAISED  # these import Numba
    from jaeri_ik.compiled.object_code import object_code, uses_avx2

    kernels = {"solve.o": solving_kernel(solver), "forward.o": FORWARD, "refine.o": REFINE}
    for name, entry in kernels.items():
        try:
            code = object_code(entry)
        except Exception as error:  # of Numba or LLVM, where their internals are not as we know
            raise JaeriIkError(f"this version of Numba cannot export: {error!r:.300}") from error
        (work / name).write_bytes(code)
    (work / HEADER).write_text(sources.header(solver, uses_avx2()))
    (work / "calls.map").write_text(sources.version_script(solver))
    (work / "records.h").write_text(sources.records(solver, uses_avx2(), RAISED))
    shutil.copy(sources.FOLDER / "calls.c", work)
    command = [*compiler, *_FLAGS, "-Wl,--version-script=calls.map", "calls.c", *kernels]
    command += ["-lm", "-o", LIBRARY]
    done = subprocess.run(command, cwd=work, capture_output=True, text=True, errors="replace")
    if done.returncode:
        reason = " ".join(done.stderr.split())[:500] or f"exit status {done.returncode}"
        raise JaeriIkError(f"the C compiler failed: {reason}")


def _try_out(file: Path, arm: Arm) -> None:
    """The link rests on Numba's internals, so a version that we do not know could spoil it."""
    library = ctypes.CDLL(str(file))
    rng = np.random.default_rng(16)
    pose = np.zeros((4, 4))
    row = np.zeros(len(arm.joints))
    solved = 0
    for q in np.clip(rng.uniform(-1.5, 1.5, (8, len(row))), *arm.limits.T):
        library.jaeri_ik_fk(q.ctypes, pose.ctypes)
        count = library.jaeri_ik_solve(pose.ctypes, q.ctypes, row.ctypes, 1)
        if count < 0 or not np.abs(arm.fk([q, row] if count else q) - pose).max() < 1e-8:
            raise JaeriIkError("the exported library disagrees with the arm, and was not kept")
        solved += count
    if not solved:
        raise JaeriIkError("the exported library solves nothing, and was not kept")
