"""Requests that take time, and must not hold up the executor that delivered them.

Callbacks await the futures made here, so the node behaves alike on one thread and on many.
"""

import collections
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.task import Future

POLL = 0.005  # seconds between looks at what is held
_MAX_HELD = 500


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
        self._jobs: collections.deque[tuple[Callable[[], Any], Future]] = collections.deque()
        self._changed, self._closed = threading.Condition(), False
        self._wake_executor = node.create_guard_condition(lambda: None)
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], Any]) -> Future:
        """A future of the job's result, which is None if the job was dropped or raised."""
        future = Future()
        with self._changed:
            if len(self._jobs) == self._depth:
                self._jobs.popleft()[1].set_result(None)
            self._jobs.append((job, future))
            self._changed.notify()
        return future

    def close(self, timeout: float) -> bool:
        """Start no more jobs; False if one is still running after `timeout` seconds."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(timeout)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._jobs or self._closed)
                if self._closed:
                    return
                job, future = self._jobs.popleft()
            result = None
            try:
                result = job()
            except Exception:
                if not self._closed:  # else the node's publishers are gone, and nobody asks
                    self._node.get_logger().error(traceback.format_exc())
            with self._changed:
                if not self._closed:
                    future.set_result(result)
                    self._wake_executor.trigger()
