"""Spins one node on three threads, each with a share of its callbacks.

rclpy's MultiThreadedExecutor waits on every entity in one loop, whose cost in Python grows with
each of them. Here the thread that answers poses waits on nothing else.
"""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from jaeri_ik.ros.serving.pose_loop import PoseLoop


class _Share(SingleThreadedExecutor):
    def __init__(self, node: Node, owns: Callable[[Any], bool]) -> None:
        super().__init__(context=node.context)
        self._only_node, self._owns = node, owns

    def get_nodes(self) -> list[Node]:
        return [self._only_node]

    def can_execute(self, entity: Any) -> bool:
        return self._owns(entity.callback_group) and super().can_execute(entity)


class Threads:
    """One thread for the loop `poses`, one for the callback group `paths`, and one for the rest."""

    def __init__(self, node: Node) -> None:
        self.poses = PoseLoop(node)
        self.paths = MutuallyExclusiveCallbackGroup()
        self._node, self._stopping = node, False
        own = (self.poses.group, self.paths)
        rest = _Share(node, lambda group: group not in own)
        rest.add_node(node)  # so that it hears of entities that are made later
        paths = _Share(node, lambda group: group is self.paths)
        self._executors = (paths, rest)
        self._threads = [
            threading.Thread(target=self._spin, args=(executor,), daemon=True)
            for executor in (self.poses, *self._executors)
        ]

    def start(self) -> None:
        """Begin to run callbacks."""
        for thread in self._threads:
            thread.start()

    def stop(self, timeout: float) -> bool:
        """End the threads; False if one is still in a callback after `timeout` seconds."""
        self._stopping = True
        self.poses.wake()
        for executor in self._executors:
            executor.create_task(lambda: None)  # waking alone does not end its spin_once
        for thread in self._threads:
            thread.join(timeout)
        return not any(thread.is_alive() for thread in self._threads)

    def _spin(self, executor: Any) -> None:
        while not self._stopping and self._node.context.ok():
            try:
                executor.spin_once()
            except Exception:  # such as a reply to a client that has died: the node lives on
                self._node.get_logger().error(traceback.format_exc(), throttle_duration_sec=1.0)
