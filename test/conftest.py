import contextlib
import importlib.util
import logging
import os
import signal
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
sys.path[:0] = [str(ROOT), str(ROOT / "test")]  # Humble's pytest has no setting for this
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # check each message field's type, as Humble does
HAS_ROS = all(map(importlib.util.find_spec, ("rclpy", "jaeri_ik_interfaces")))
collect_ignore = [] if HAS_ROS else ["ros"]  # `make test` always has ROS

# Under nohup or a script's `&`, children would inherit deafness to the signals that tests send.
for number in (signal.SIGINT, signal.SIGHUP):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="arm.urdf"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """An empty kernel cache for child processes."""
    pytest.importorskip("numba")
    from cold_cache import ColdCache

    with contextlib.closing(ColdCache(tmp_path, monkeypatch)) as cache:
        yield cache


@pytest.fixture
def logged(caplog, monkeypatch):
    """caplog, also beside ROS's launch plugin, under which loggers do not propagate."""
    monkeypatch.setattr(logging.getLogger("jaeri_ik"), "propagate", True)
    caplog.set_level(logging.WARNING, "jaeri_ik")
    return caplog


def pytest_make_parametrize_id(val):
    """Whole files make poor test names."""
    return val[-30:].encode("unicode_escape").decode() if isinstance(val, str) else None


def pytest_report_header():
    return (
        None if HAS_ROS else "test/ros is left out: rclpy or jaeri_ik_interfaces is not installed"
    )
