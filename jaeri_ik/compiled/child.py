"""Compiles kernels in a child process, which ends when this one does, however that happens."""

import contextlib
import importlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

from jaeri_ik.compiled import cache
from jaeri_ik.compiled.jit import Entry

_PROGRAM = "import sys; sys.path[:] = {!r}; from {} import _work; _work({!r}, {})"
_PATIENCE = 180.0  # seconds to wait for another compiler, which may have been suspended


class ChildCompiler:
    """Puts `entries` into the cache. Raises OSError if it cannot start; `close` it afterwards."""

    def __init__(self, entries: Sequence[Entry[Any]], niceness: int = 0) -> None:
        names = [(entry.function.__module__, entry.function.__name__) for entry in entries]
        program = _PROGRAM.format(list(map(str, sys.path)), __name__, names, niceness)
        self._count = len(names)
        self._line, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable or "", "-c", program],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    def progress(self) -> Iterator[int]:
        """The number of kernels done, after each. Raises OSError if the child ends early."""
        with self._line, self._line.makefile("rb") as reports:
            for done in range(self._count):
                try:
                    unsaved = pickle.load(reports)
                except (EOFError, pickle.UnpicklingError):
                    raise OSError(f"the compiler ended with code {self._process.wait()}") from None
                for name, builds in unsaved.items():
                    cache.write(name, builds)
                yield done + 1

    def close(self) -> None:
        """End the child. Any thread may call this."""
        self._process.kill()
        self._process.wait()


def _work(names: list[tuple[str, str]], niceness: int) -> None:
    """The child. Its standard input is a socket to the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    os.nice(niceness)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _await_other_compilers()
    with open(0, "wb", closefd=False) as reports:
        for module, name in names:
            getattr(importlib.import_module(module), name).load()
            pickle.dump(cache.unsaved, reports)
            reports.flush()
            cache.unsaved.clear()


def _end_with_parent() -> None:
    with contextlib.suppress(OSError):
        os.read(0, 1)
    os._exit(0)


def _await_other_compilers() -> None:
    """Lock the cache until this process ends, so that nodes that start together compile once."""
    import fcntl  # which not every system has

    deadline = time.monotonic() + _PATIENCE
    with contextlib.suppress(OSError):
        cache.cache_folder().mkdir(parents=True, exist_ok=True)
        folder = os.open(cache.cache_folder(), os.O_RDONLY)
        while time.monotonic() < deadline:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(0.1)
