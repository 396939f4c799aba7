"""An empty kernel cache whose compilers are held up, so that its tests compile very little."""

import contextlib
import fcntl
import os
import shutil
import time
from pathlib import Path

from jaeri_ik.api.solver import kernels_of, load_kernels
from jaeri_ik.compiled import cache


class ColdCache:
    """Child processes use `folder`. Their compilers wait, as if another one were at work."""

    def __init__(self, folder, monkeypatch):
        load_kernels()
        names = [cache.file_name(entry.function) for entry in kernels_of("auto")]
        self._files = [cache.cache_folder() / name for name in names]
        self.folder, self.temporary = folder / "cache", folder / "tmp"
        for made, variable in ((self.folder, "JAERI_IK_CACHE"), (self.temporary, "TMPDIR")):
            made.mkdir()
            monkeypatch.setenv(variable, str(made))
        self._lock = os.open(self.folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)

    def finish(self):
        """Supply all kernels but the smallest, and let the compilers go on."""
        for file in self._files:
            if "limit_acceleration" not in file.name:
                shutil.copy(file, self.folder)
        fcntl.flock(self._lock, fcntl.LOCK_UN)

    def close(self):
        os.close(self._lock)


def until(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def _status(pid):
    """The fields of a process's stat file from its state on; a process that is gone is dead."""
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return ["Z", "0"]


def children(pid):
    return [int(p) for p in os.listdir("/proc") if p.isdigit() and _status(p)[1] == str(pid)]


def has_ended(pid):
    return _status(pid)[0] == "Z"
