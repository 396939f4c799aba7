"""A lean wait loop for the few subscriptions and services that answer poses.

An rclpy executor rebuilds its wait set in Python, twice for each message, which costs several
times as much as a solve. This loop makes the same calls of rclpy's bindings, on a fixed set. Those
calls are private, so it is only a speed-up: it runs the callbacks that any executor would.
"""

from typing import Any

from rclpy.node import Node
from rclpy.service import Service

_BURST = 10  # messages taken from one subscription before the others get their turn
_IDLE = 0.1  # seconds that one wait lasts at most


class UnknownRclpyError(Exception):
    """rclpy's private calls are not the ones that this loop knows."""


class PoseLoop:
    """Runs the callbacks of subscriptions and services, which no executor may also run."""

    def __init__(self, node: Node, entities: list[Any]) -> None:
        self._context = node.context
        self._entities = entities
        self._taken: list[tuple[Any, Any, Any]] = []  # entity, message and where to reply
        self._wait_set: Any = None

    def spin_once(self) -> None:
        """Wait for work, and do it. Raises UnknownRclpyError."""
        try:
            if not self._taken:
                for entity in self._ready():
                    self._take(entity)
        except Exception as error:
            raise UnknownRclpyError(error) from error
        while self._taken:
            entity, message, reply_to = self._taken.pop(0)
            if reply_to is None:
                entity.callback(message)
            else:
                entity.send_response(entity.callback(message, entity.srv_type.Response()), reply_to)

    def _ready(self) -> list[Any]:
        if self._wait_set is None:
            from rclpy.impl.implementation_singleton import rclpy_implementation

            services = sum(isinstance(entity, Service) for entity in self._entities)
            counts = (len(self._entities) - services, 0, 0, 0, services, 0)
            self._wait_set = rclpy_implementation.WaitSet(*counts, self._context.handle)
            return self._entities  # so that a difference in taking shows before it loses a message
        wait_set = self._wait_set
        wait_set.clear_entities()
        slots = [
            (entity, "service", wait_set.add_service(entity.handle))
            if isinstance(entity, Service)
            else (entity, "subscription", wait_set.add_subscription(entity.handle))
            for entity in self._entities
        ]
        wait_set.wait(int(1e9 * _IDLE))
        return [entity for entity, kind, slot in slots if wait_set.is_ready(kind, slot)]

    def _take(self, entity: Any) -> None:
        if isinstance(entity, Service):
            request, reply_to = entity.handle.service_take_request(entity.srv_type.Request)
            if reply_to is not None:
                self._taken.append((entity, request, reply_to))
            return
        for _ in range(_BURST):
            if (taken := entity.handle.take_message(entity.msg_type, False)) is None:
                break
            self._taken.append((entity, taken[0], None))
