"""Topics that are sent only while somebody watches, and only when they change."""

import math
import time
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from jaeri_ik.picture.items import Picture
from jaeri_ik.ros.scene.markers import MarkerArrays

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_ROLL_CALL = 0.5  # seconds


class WatchedTopic:
    """RViz subscribes as volatile unless told otherwise, so latching alone does not reach it."""

    def __init__(self, node: Node, kind: Any, name: str) -> None:
        self._node = node
        self.publisher = node.create_publisher(kind, name, LATCHED)
        self.viewers = 0
        self.owed = False  # a viewer has not been sent anything yet
        self._known: set[bytes] = set()
        self._asked = -math.inf

    def count_viewers(self) -> int:
        """A display that subscribes anew leaves the count as it was, so viewers are told apart."""
        count = self.publisher.get_subscription_count()
        now = time.monotonic()
        if count and (count != self.viewers or now - self._asked > _ROLL_CALL):
            viewers = self._node.get_subscriptions_info_by_topic(self.publisher.topic_name)
            present = {bytes(viewer.endpoint_gid) for viewer in viewers}
            self.owed |= count > self.viewers or not present <= self._known
            self._known = present
            self._asked = now
        self.viewers = count
        return count

    def send(self, message: Any) -> None:
        """To all viewers."""
        self.publisher.publish(message)
        self.owed = False


class MarkerTopic(WatchedTopic):
    """Of pictures."""

    def __init__(self, node: Node, name: str, prefix: str) -> None:
        super().__init__(node, MarkerArray, name)
        self._arrays = MarkerArrays()
        self._prefix = prefix
        self._sent = b""

    def show(self, picture: Picture, base: str) -> None:
        """Send it, unless every viewer has it."""
        message = self._arrays.message(picture, base, self._prefix)
        if self.owed:
            self.send(self._arrays.message(picture, base, self._prefix, afresh=True))
        elif message != self._sent:
            self.send(message)
        self._sent = message
