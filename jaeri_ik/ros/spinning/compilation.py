"""Lets the node answer in plain Python while a child process compiles its kernels."""

import threading
import time
from collections.abc import Callable
from typing import Any

from jaeri_ik.api import Scene, Solver
from jaeri_ik.api.effort import COMPILE_SECONDS, plain_path_seconds
from jaeri_ik.arm import Arm
from jaeri_ik.compiled.child import ChildCompiler
from jaeri_ik.compiled.jit import Entry, cached_only, is_compiled, why_plain
from jaeri_ik.poses import Floats
from jaeri_ik.ros.errors import NotReadyError

_NICENESS = 10
_LEAST_WAIT = 5.0  # seconds that a compiler which is overdue is still expected to take


class Compilation:
    """Loads those of `entries` that are cached at once, and the rest after `start`."""

    def __init__(self, entries: list[Entry[Any]], log: Any) -> None:
        self._entries = entries
        self._log = log
        self._missing = [entry for entry in entries if not entry.load_cached()]
        self._done = 0
        self._failure = ""
        self._closed = False
        self._due = time.monotonic() + COMPILE_SECONDS
        self._child: ChildCompiler | None = None
        self._ended = threading.Event()
        self.loaded = not self._missing
        if self.loaded:
            self._ended.set()

    @property
    def running(self) -> bool:
        """Whether kernels are still to come."""
        return not self._ended.is_set()

    @property
    def state(self) -> str:
        """A few words for the diagnostics."""
        if self.running:
            return f"compiling, {self._done} of {len(self._missing)} done"
        if self.loaded and all(is_compiled(entry()) for entry in self._entries):
            return "compiled"
        return f"plain Python, as {self._failure or why_plain()}"

    def start(self, on_loaded: Callable[[], None]) -> None:
        """Compile what is missing, load it and call `on_loaded`, all in the background."""
        if self.loaded:
            return
        self._log.info("Compiling the kernels, for a minute or two; answers are slower until then")
        try:
            self._child = ChildCompiler(self._missing, _NICENESS)
        except OSError as error:
            self._failure = f"the compiler cannot start: {error}"
            self._end()
        else:
            threading.Thread(target=self._run, args=(self._child, on_loaded), daemon=True).start()

    def wait_if_sooner(self, seconds: float) -> None:
        """Wait for the kernels if they are due within `seconds`. Raises NotReadyError."""
        if seconds > max(self._due - time.monotonic(), _LEAST_WAIT):
            self._ended.wait()
        if self._closed:
            raise NotReadyError("the node is ending")

    def close(self) -> None:
        """End the child process. Kernels that it has finished stay in the cache."""
        self._closed = True
        if self._child:
            self._child.close()
            self._ended.wait(_LEAST_WAIT)  # a thread inside LLVM would crash the process's exit

    def _run(self, child: ChildCompiler, on_loaded: Callable[[], None]) -> None:
        try:
            for done in child.progress():
                self._done = done
            for entry in self._missing:
                if self._closed:
                    return
                entry.load()
            self.loaded = True
            on_loaded()
        except OSError as error:
            self._failure = str(error)
        finally:
            child.close()
            self._end()

    def _end(self) -> None:
        self._ended.set()
        if self._closed:
            return
        if self.state == "compiled":
            self._log.info("The kernels are compiled; answers come at full speed")
        else:
            self._log.warning(f"Answers stay slow: {self.state}")


class InterimSolver(Solver):
    """Serves until `compilation` has loaded the kernels."""

    @cached_only()
    def __init__(
        self, arm: Arm, method: str, scene: Scene | None, compilation: Compilation
    ) -> None:
        super().__init__(arm, method, scene)
        self.compilation = compilation


def sooner_solver(served: Solver, solver: Solver, poses: Floats) -> Solver:
    """`solver`, which was made from `served`; or a compiled one, if that is worth waiting for."""
    if isinstance(served, InterimSolver):
        served.compilation.wait_if_sooner(plain_path_seconds(solver, poses))
        if served.compilation.loaded:
            return solver.with_arm(solver.arm)
    return solver
