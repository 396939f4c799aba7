"""A subscription that is read when it suits us.

An executor would wake for each of a controller's thousand messages a second, and leave no time
for a stop. This takes them as an executor does, by a call that is the same in every distribution.
"""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy


class _NeverRun(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Mailbox:
    """Keeps the latest `depth` messages, from reliable and best-effort publishers alike."""

    def __init__(self, node: Node, kind: Any, topic: str, depth: int) -> None:
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._kind = kind
        self._depth = depth
        self._group = _NeverRun()
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=self._group
        )
        self.topic: str = self._subscription.topic_name

    def take(self) -> Iterator[Any]:
        """Those that have come since the last time."""
        for _ in range(self._depth):
            if (taken := self._subscription.handle.take_message(self._kind, False)) is None:
                return
            yield taken[0]
