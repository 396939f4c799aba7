"""The command line with an empty kernel cache."""

import signal
import subprocess
import sys

import pytest
from cold_cache import children, has_ended, until

JAERI_IK = [sys.executable, "-m", "jaeri_ik.cli"]
TARGET = "--xyz -100 350 1631 --cosines 0 0 1 1 0 0 --mm --deg"
LINE = f"path {TARGET} --to-xyz 100 350 1631"
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.mark.parametrize("line", ["info", f"solve {TARGET}", f"{LINE} --steps 5 --trajectory"])
def test_a_small_job_does_not_even_import_numba(cold, root, line):
    script = "import sys; from jaeri_ik.cli.main import main; "
    script += "sys.exit(main() or 'numba' in sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, *line.split()], cwd=root, **PIPES, check=False
    )
    assert (done.returncode, done.stderr, list(cold.folder.iterdir())) == (0, "", [])


def test_a_long_path_compiles_and_says_so_once(cold, root):
    with subprocess.Popen([*JAERI_IK, *LINE.split(), "--steps", "2000"], cwd=root, **PIPES) as run:
        until(lambda: children(run.pid))
        cold.finish()
        (said,) = run.communicate()[1].splitlines()
    assert (run.returncode, "Compiling the kernels" in said) == (0, True)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_compile_leaves_nothing(cold, root, how):
    with subprocess.Popen([*JAERI_IK, "check"], cwd=root, **PIPES) as run:
        (compiler,) = until(lambda: children(run.pid))
        run.send_signal(how)
        assert "Traceback" not in run.communicate()[1]
    until(lambda: has_ended(compiler))
    assert [*cold.folder.iterdir(), *cold.temporary.iterdir()] == []
