"""The requirements keep out versions that fail together, and a broken Numba is explained."""

import os
import re
import runpy
import shlex
import subprocess
import sys

import numpy as np
import pytest
from packaging.requirements import Requirement

from jaeri_ik.compiled import remedy

# How importing Numba fails on Ubuntu 22.04 and 24.04, and with a damaged llvmlite.
FAULTS = [
    "ImportError: Numba needs NumPy 1.22 or greater. Got NumPy 1.21.",
    "AttributeError: module 'coverage.types' has no attribute 'Tracer'",
    "OSError: Could not find/load shared object file",
]
SOLVE = """
from jaeri_ik import Arm, Solver
print(len(Solver(Arm.jaeri()).solve(Arm.jaeri().fk([0.1, 0.2, 1.3, 0.4, 0.5, 0.6]))) > 0)
"""
NODES_KERNELS = """
import logging, time
from jaeri_ik.motion.profile import limit_acceleration
from jaeri_ik.ros.spinning.compilation import Compilation
compilation = Compilation([limit_acceleration], logging.getLogger("node"))
compilation.start(lambda: None)
while compilation.running:
    time.sleep(0.05)
print(compilation.state)
"""


def allowed(words):
    """For each package, the versions that these requirements allow."""
    return {wanted.name: wanted.specifier for wanted in map(Requirement, words)}


@pytest.fixture
def with_broken_numba(root, tmp_path):
    def run(script, fault):
        kind, _, cause = fault.partition(": ")
        (tmp_path / "numba.py").write_text(f"raise {kind}({cause!r})")
        path = os.pathsep.join([str(tmp_path), str(root), *sys.path])
        variables = os.environ | {"PYTHONPATH": path, "JAERI_IK_CACHE": str(tmp_path)}
        command = [sys.executable, "-c", script]
        return subprocess.run(command, env=variables, capture_output=True, text=True, check=True)

    return run


def assert_explains(text, fault):
    assert fault in text
    command = shlex.split(re.search("run: (.*)", text)[1])
    assert sys.executable in command
    assert {"pip", "install", *remedy.REQUIREMENTS, f"numpy=={np.__version__}"} <= set(command)


@pytest.mark.parametrize("fault", FAULTS)
def test_one_warning_says_why_numba_fails_and_what_to_install(with_broken_numba, fault):
    done = with_broken_numba(SOLVE, fault)
    assert (done.stdout.strip(), done.stderr.count("Warning")) == ("True", 1)
    assert_explains(done.stderr, fault)


def test_the_nodes_diagnostic_says_the_same(with_broken_numba):
    pytest.importorskip("jaeri_ik_interfaces", reason="the interfaces are not built")
    done = with_broken_numba(NODES_KERNELS, FAULTS[1])
    assert done.stdout.startswith("plain Python")
    assert_explains(done.stdout, FAULTS[1])


def test_the_readme_installs_what_works_with_ubuntus_packages(root):
    step = re.search(r"pip install --user (.*) \\\n(.*)", (root / "README.md").read_text())
    assert shlex.split(step[1]) == list(remedy.REQUIREMENTS)
    assert "numpy==$(" in step[2]
    versions = allowed(remedy.REQUIREMENTS)
    assert list(versions["numba"].filter(["0.57.1", "0.58.0", "0.68.1"])) == ["0.57.1", "0.68.1"]
    assert list(versions["coverage"].filter(["6.2", "7.4.4", "7.6.1"])) == ["7.6.1"]


def test_pip_replaces_versions_that_fail_together(root, monkeypatch):
    given = {}
    monkeypatch.setattr("setuptools.setup", given.update)
    runpy.run_path(str(root / "setup.py"))
    versions = allowed(given["install_requires"])
    assert list(versions["transforms3d"].filter(["0.3.1", "0.4.1", "0.4.2"])) == ["0.4.2"]
    assert "0.58.0" not in versions["numba"]
    assert "1.21.5" in versions["numpy"]
    assert "1.8.0" in versions["scipy"]
