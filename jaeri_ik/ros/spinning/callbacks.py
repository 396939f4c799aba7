"""Joins the node's work to rclpy, so that every request gets a reply and the node lives on."""

import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import rclpy.task
from rclpy.node import Node
from rclpy.service import Service

from jaeri_ik.ros.messages import sendable

Refusal = Callable[[BaseException], Any]  # the reply to a request that has failed


def log_fault(node: Node) -> None:
    """Log the exception that is being handled, unless it comes of ROS having been shut down."""
    if node.context.ok():
        node.get_logger().error(sendable(traceback.format_exc()), throttle_duration_sec=1.0)


def guarded(node: Node, callback: Callable[..., Any]) -> Callable[..., None]:
    """A callback whose faults are logged, as they would end a user's executor."""

    def call(*arguments: Any) -> None:
        try:
            callback(*arguments)
        except Exception:
            log_fault(node)

    return call


def when_done(
    node: Node, work: "Future[Any]", tell: Callable[[Any], Any], refusal: Refusal
) -> None:
    """Give `tell` the result of some work, or the refusal if that has failed."""

    def finish(_: Any) -> None:
        tell(refusal(error) if (error := work.exception()) else work.result())

    work.add_done_callback(guarded(node, finish))


def offer(
    node: Node,
    kind: Any,
    name: str,
    answer: Callable[[Any, Any], Any],
    refusal: Callable[[Any, BaseException], Any],
    **options: Any,
) -> Service:
    """A service whose `answer` returns the response, or a future of it.

    Every executor hands what a callback returns to the service's `send_response`. Here that takes
    a future too, so a reply can come later, from any thread, with no coroutine to be resumed.
    """

    def callback(request: Any, response: Any) -> tuple[Any, Any]:
        try:
            return request, answer(request, response)
        except Exception as error:
            return request, refusal(request, error)

    def send(request: Any, response: Any, client: Any) -> None:
        try:
            Service.send_response(service, response, client)
        except Exception as error:  # the response cannot be converted, or the client has gone
            Service.send_response(service, refusal(request, error), client)

    def send_response(answered: tuple[Any, Any], client: Any) -> None:
        request, response = answered
        if isinstance(response, Future):
            when_done(
                node, response, lambda r: send(request, r, client), lambda e: refusal(request, e)
            )
        else:
            send(request, response, client)

    service = node.create_service(kind, name, callback, **options)
    service.send_response = guarded(node, send_response)
    return service


def awaitable(node: Node, work: "Future[Any]", refusal: Refusal) -> Any:
    """For an action's coroutine, which only rclpy's executors run."""
    future = rclpy.task.Future()

    def tell(result: Any) -> None:
        future.set_result(result)
        if executor := node.executor:  # an older one looks at its coroutines only when it wakes
            executor.wake()

    when_done(node, work, tell, refusal)
    return future
