"""Requests that take time, and must not hold up the executor that delivered them.

Callbacks await the futures made here, so the node behaves alike on one thread and on many.
"""

import collections
import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future

from jaeri_ik.ros.serving.answers import NotReadyError

POLL = 0.005  # seconds between looks at what is held
_MAX_HELD = 500
Job = Callable[[], Any]
Refusal = Callable[[Exception], Any]


class Held:
    """Work that waits for a condition, such as a transform that has not arrived."""

    def __init__(self, node: Node) -> None:
        self._waiting: list[tuple[float, Callable[[], bool], Callable[[], None]]] = []
        self._lock = threading.Lock()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(POLL, self._release, clock=steady)
        self._timer.cancel()

    def hold(self, pending: Callable[[], bool], seconds: float, work: Callable[[], None]) -> None:
        """Do `work` once it is no longer `pending`, or after `seconds`."""
        with self._lock:
            if seconds and len(self._waiting) < _MAX_HELD:
                if not self._waiting:
                    self._timer.reset()
                self._waiting.append((time.monotonic() + seconds, pending, work))
                return
        work()

    def future(self, pending: Callable[[], bool], seconds: float) -> Future:
        """The same wait, to be awaited."""
        future = Future()
        self.hold(pending, seconds, lambda: future.set_result(None))
        return future

    def _release(self) -> None:
        now = time.monotonic()
        for entry in self._waiting.copy():
            deadline, pending, work = entry
            if now >= deadline or not pending():
                with self._lock:
                    self._waiting.remove(entry)
                    if not self._waiting:
                        self._timer.cancel()
                work()


class Worker:
    """A thread that does long jobs in turn. Past `depth` waiting jobs, the oldest is dropped."""

    def __init__(self, node: Node, depth: int) -> None:
        self._node, self._depth = node, depth
        self._jobs: collections.deque[tuple[Job, Refusal, Future]] = collections.deque()
        self._changed, self._closed, self._busy = threading.Condition(), False, False
        threading.Thread(target=self._work, daemon=True).start()

    def submit(self, job: Job, refusal: Refusal) -> Future:
        """A future of the job's result; of `refusal`'s, if the job is dropped or raises."""
        future = Future()
        with self._changed:
            if len(self._jobs) == self._depth:
                _, refuse, dropped = self._jobs.popleft()
                dropped.set_result(
                    refuse(NotReadyError("dropped, as too many paths or changes are waiting"))
                )
            self._jobs.append((job, refusal, future))
            self._changed.notify_all()
        return future

    def wait(self, timeout: float) -> bool:
        """Whether all work is done within `timeout` seconds."""
        with self._changed:
            return self._changed.wait_for(lambda: not (self._jobs or self._busy), timeout)

    def close(self) -> None:
        """Start no more jobs."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._busy = False
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._jobs or self._closed)
                if self._closed:
                    return
                (job, refusal, future), self._busy = self._jobs.popleft(), True
            with contextlib.suppress(Exception):  # the node has been destroyed, and nobody asks
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_result(None if self._closed else refusal(error))
                self._node.executor.wake()
