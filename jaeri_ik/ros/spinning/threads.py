"""Spins one node on two threads, as the executable ik_node does.

An rclpy executor waits on every entity in one loop, whose cost in Python grows with each of them.
Here the thread that answers poses waits on nothing else.
"""

import atexit
import threading
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from jaeri_ik.ros.spinning.callbacks import log_fault
from jaeri_ik.ros.spinning.pose_loop import PoseLoop, UnknownRclpyError


class _AllBut(SingleThreadedExecutor):
    """The standard executor, less the entities in `skipped`."""

    skipped: frozenset[Any] = frozenset()

    def can_execute(self, entity: Any) -> bool:
        return entity not in self.skipped and super().can_execute(entity)


class Threads:
    """A lean loop for the entities in `urgent`, and a standard executor for the rest.

    `finish` ends the node's own work, and says whether it did so within a timeout. `flush` answers
    what is still waiting once no more can come.
    """

    def __init__(
        self,
        node: Node,
        urgent: list[Any],
        finish: Callable[[float], bool],
        flush: Callable[[], None],
    ) -> None:
        self._node = node
        self._urgent = urgent
        self._finish = finish
        self._flush = flush
        self._stopping = False
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        """Begin to run callbacks."""
        self._stopping = False
        atexit.register(self.stop, 1.0)  # a thread that is still in rclpy would abort the process
        self._executor = _AllBut(context=self._node.context)
        # Waiting on a subscription's events wakes Fast DDS for as long as it holds a message.
        events = [e for entity in self._urgent for e in getattr(entity, "event_handlers", ())]
        self._executor.skipped = frozenset([*self._urgent, *events])
        self._executor.add_node(self._node)
        for spinner in (PoseLoop(self._node, self._urgent), self._executor):
            self._threads.append(threading.Thread(target=self._spin, args=(spinner,), daemon=True))
            self._threads[-1].start()

    def stop(self, timeout: float) -> bool:
        """End the threads; False if one is still at work after `timeout` seconds."""
        atexit.unregister(self.stop)
        finished = self._finish(timeout)
        self._stopping = True
        if self._threads:
            self._executor.create_task(lambda: None)  # woken without work, it would wait on
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join(timeout)
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        self._flush()
        return finished and not self._threads

    def _spin(self, spinner: Any) -> None:
        log = self._node.get_logger()
        while not self._stopping and self._node.context.ok():
            try:
                spinner.spin_once()
            except UnknownRclpyError as error:
                if self._node.context.ok():
                    log.warning(
                        f"Poses go through the standard executor, as rclpy differs: {error}"
                    )
                self._executor.skipped = frozenset()
                return
            except Exception:  # such as a reply to a client that has died: the node lives on
                log_fault(self._node)
