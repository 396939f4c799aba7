"""The numbered examples run, and say what they are meant to show."""

import os
import re
import subprocess
import sys

import pytest

from jaeri_ik import load_kernels


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("1_one_pose", r"8 solutions\nAbove the table: [1-7] solutions, and [1-7] in collision"),
        ("2_weld_seam", r"fixed: the motion stops.*'clamp'.*\nWith it free: the motion covers all"),
        ("3_move_an_arm", r"arrived within.*\nThe tool has moved by \[0\. +0\.1 +0\. *\] m"),
        ("4_follow_a_target", r"within 0\.\d mm\n.*stopped [1-9]\d+ mm short\n.*within 0\.\d mm"),
    ],
)
def test_an_example_shows_what_it_says(root, name, expected):
    if name in ("3_move_an_arm", "4_follow_a_target"):
        pytest.importorskip("jaeri_ik_interfaces", reason="it needs ROS")
    load_kernels()
    done = subprocess.run(
        [sys.executable, root / "examples" / f"{name}.py"],
        env=os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"},
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert re.search(expected, done.stdout), done.stdout
