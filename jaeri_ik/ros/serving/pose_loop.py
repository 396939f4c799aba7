"""A lean wait loop for the few subscriptions and services that answer poses.

An rclpy executor rebuilds its wait set in Python, twice for each message, which costs several
times as much as a solve. This loop makes the same calls of rclpy's bindings, on a fixed set. It
can also hold a request back while later ones are answered, which tf2 needs.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.service import Service

_POLL = 5_000_000  # nanoseconds between looks at the requests that are held
_MAX_HELD = 500
_BURST = 10  # messages taken from one subscription before the others get their turn
Patience = Callable[[Any], float]  # for how many seconds a message may be held; 0 to answer now


class _Request(NamedTuple):
    source: int
    number: int
    message: Any
    reply_to: Any


class PoseLoop:
    """Runs the callbacks of entities in `group`, which no executor may also run.

    During a callback, `overtaken` says whether a later message of its source has been answered.
    """

    def __init__(self, node: Node) -> None:
        self.group = MutuallyExclusiveCallbackGroup()
        self.overtaken = False
        self._guard = node.create_guard_condition(lambda: None, self.group)
        self._context = node.context
        self._sources: list[tuple[Any, Patience | None]] = []
        self._newest: dict[int, int] = {}
        self._held: list[tuple[float, _Request]] = []
        self._taken, self._next_look = 0, 0.0
        self._wait_set: Any = None

    def add(self, entity: Any, patience: Patience | None = None) -> None:
        """Serve a subscription or a service, before the first spin. Earlier ones go first."""
        self._sources.append((entity, patience))

    def wake(self) -> None:
        """Make `spin_once` return, from any thread."""
        self._guard.trigger()

    def spin_once(self) -> None:
        """Wait for work, and do it."""
        if self._wait_set is None:
            services = sum(isinstance(entity, Service) for entity, _ in self._sources)
            counts = (len(self._sources) - services, 1, 0, 0, services, 0)
            self._wait_set = rclpy_implementation.WaitSet(*counts, self._context.handle)
        wait_set = self._wait_set
        wait_set.clear_entities()
        wait_set.add_guard_condition(self._guard.handle)
        slots = [
            ("service", wait_set.add_service(entity.handle))
            if isinstance(entity, Service)
            else ("subscription", wait_set.add_subscription(entity.handle))
            for entity, _ in self._sources
        ]
        wait_set.wait(_POLL if self._held else -1)
        for source, slot in enumerate(slots):
            if wait_set.is_ready(*slot):
                self._take(source)
        if self._held:
            self._release()

    def _take(self, source: int) -> None:
        entity = self._sources[source][0]
        if isinstance(entity, Service):
            request, reply_to = entity.handle.service_take_request(entity.srv_type.Request)
            if reply_to is not None:
                self._receive(source, request, reply_to)
            return
        for _ in range(_BURST):
            if (taken := entity.handle.take_message(entity.msg_type, False)) is None:
                break
            self._receive(source, taken[0], None)

    def _receive(self, source: int, message: Any, reply_to: Any) -> None:
        self._taken += 1
        request, patience = (
            _Request(source, self._taken, message, reply_to),
            self._sources[source][1],
        )
        if patience and len(self._held) < _MAX_HELD and (seconds := patience(message)):
            self._held.append((time.monotonic() + seconds, request))
        else:
            self._answer(request)

    def _release(self) -> None:
        if (now := time.monotonic()) < self._next_look:
            return
        self._next_look = now + 1e-9 * _POLL
        for entry in self._held.copy():
            deadline, request = entry
            patience = self._sources[request.source][1]
            if now >= deadline or not (patience and patience(request.message)):
                self._held.remove(entry)
                self._answer(request)

    def _answer(self, request: _Request) -> None:
        entity = self._sources[request.source][0]
        self.overtaken = request.number < self._newest.get(request.source, 0)
        if not self.overtaken:
            self._newest[request.source] = request.number
        if request.reply_to is None:
            entity.callback(request.message)
        else:
            response = entity.callback(request.message, entity.srv_type.Response())
            entity.send_response(response, request.reply_to)
