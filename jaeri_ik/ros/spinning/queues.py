"""Requests that take time, and must not hold up the executor that delivered them.

The futures are the standard library's, as the rules for rclpy's own differ by distribution.
"""

import collections
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from jaeri_ik.ros.errors import NotReadyError

_POLL = 0.005  # seconds between looks at what is held
_MAX_HELD = 500
Job = Callable[[], Any]


def _do(job: Job, future: "Future[Any]") -> None:
    try:
        future.set_result(job())
    except Exception as error:
        future.set_exception(error)


class Held:
    """Work that waits for a condition, such as a transform that has not arrived."""

    def __init__(self, node: Node) -> None:
        self._waiting: list[tuple[float, Callable[[], bool], Job, Future[Any]]] = []
        self._lock = threading.Lock()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(
            _POLL, lambda: self._release(time.monotonic()), clock=steady
        )
        self._timer.cancel()

    def submit(self, pending: Callable[[], bool], seconds: float, job: Job) -> "Future[Any]":
        """Do a job once it is no longer `pending`, or after `seconds`. `pending` must not raise."""
        future: Future[Any] = Future()
        with self._lock:
            if seconds and len(self._waiting) < _MAX_HELD:
                if not self._waiting:
                    self._timer.reset()
                self._waiting.append((time.monotonic() + seconds, pending, job, future))
                return future
        _do(job, future)
        return future

    def flush(self) -> None:
        """Wait no longer."""
        self._release(math.inf)

    def _release(self, now: float) -> None:
        for entry in self._waiting.copy():
            deadline, pending, job, future = entry
            if now >= deadline or not pending():
                with self._lock:
                    if entry not in self._waiting:  # another thread has taken it
                        continue
                    self._waiting.remove(entry)
                    if not self._waiting:
                        self._timer.cancel()
                _do(job, future)


class Worker:
    """A thread that does long jobs in turn. Past `depth` waiting jobs, the oldest is dropped."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._jobs: collections.deque[tuple[Job, Future[Any]]] = collections.deque()
        self._changed = threading.Condition()
        self._closed = False
        self._busy = False
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, job: Job) -> "Future[Any]":
        """A future of the job's result, or of NotReadyError if it is dropped."""
        future: Future[Any] = Future()
        with self._changed:
            self._jobs.append((job, future))
            self._changed.notify_all()
        self._drop()
        return future

    def wait(self, timeout: float) -> bool:
        """Whether all work is done within `timeout` seconds."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._jobs or self._busy), timeout)

    def close(self) -> None:
        """Start no more jobs, and drop those that wait."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._drop()

    def _drop(self) -> None:
        with self._changed:
            excess = len(self._jobs) - (0 if self._closed else self._depth)
            dropped = [self._jobs.popleft()[1] for _ in range(excess)]
        why = "the node is ending" if self._closed else "too many paths or changes are waiting"
        for future in dropped:
            future.set_exception(NotReadyError(f"dropped, as {why}"))

    def _work(self) -> None:
        while True:
            with self._changed:
                self._busy = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._jobs or self._closed)
                if self._closed:
                    return
                job, future = self._jobs.popleft()
                self._busy = True
            _do(job, future)
