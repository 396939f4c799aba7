"""Starts ik_node as a child process and talks to it. The demo, tests and benchmarks use this."""

import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rclpy
from jaeri_ik_interfaces.srv import SolveIK
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile

from jaeri_ik.errors import JaeriIkError

NODE = (sys.executable, "-m", "jaeri_ik.node")
_REPLIES = QoSProfile(depth=1000)  # the replies to other clients pass through this queue too


def keep_local() -> None:
    """Keep this process and its children on loopback, in a ROS domain of their own."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(random.randint(20, 99))
    if os.environ.get("ROS_DISTRO") == "humble":  # which has only the older switch
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


class Session:
    """A child and a client `node`, in a namespace of their own. Use it in a `with` statement."""

    def __init__(
        self, *ros_arguments: str, command: tuple[str, ...] = NODE, namespace: str | None = None
    ) -> None:
        """Start `command`, unless it is empty: then only join `namespace`."""
        self.namespace = f"/s{uuid.uuid4().hex[:8]}" if namespace is None else namespace
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node(
            f"client_{uuid.uuid4().hex[:8]}",
            namespace=self.namespace,
            context=self._context,
            start_parameter_services=False,
        )
        self.executor = SingleThreadedExecutor(context=self._context)
        self.executor.add_node(self.node)
        self._clients: dict[str, Any] = {}
        self.process: subprocess.Popen[bytes] | None = None
        with self._log.open("wb") as log:
            if command:
                arguments = ["--ros-args", "-r", f"__ns:={self.namespace}", *ros_arguments]
                self.process = subprocess.Popen([*command, *arguments], stdout=log, stderr=log)

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self.executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()
        self._folder.cleanup()

    @property
    def log(self) -> str:
        """What the child has printed."""
        return self._log.read_text(errors="replace")

    def stop(self, how: signal.Signals = signal.SIGINT) -> int | None:
        """End the child, and return its exit code."""
        if self.process is None:
            return None
        self.process.send_signal(how)
        try:
            return self.process.wait(10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def wait_for(self, condition: Callable[[], Any], seconds: float = 30.0) -> Any:
        """Run callbacks until `condition` gives something true, and return that."""
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            if time.monotonic() > deadline or (self.process and self.process.poll() is not None):
                raise JaeriIkError(f"no answer from the node, which printed:\n{self.log}")
            self.executor.spin_once(timeout_sec=0.01)
        return result

    def ready(self) -> "Session":
        """Wait for the node's services."""
        self.client(SolveIK, "jaeri_ik/solve_ik")
        return self

    def client(self, kind: Any, service: str) -> Any:
        """A client whose service is there."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service, qos_profile=_REPLIES)
            self.wait_for(self._clients[service].service_is_ready, 120)
        return self._clients[service]

    def call(self, kind: Any, service: str, **fields: Any) -> Any:
        """The response to one request."""
        return self.wait_for(self.client(kind, service).call_async(kind.Request(**fields)).result)

    def publisher(self, kind: Any, topic: str, qos: Any = 10) -> Any:
        """A publisher that somebody listens to."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_for(publisher.get_subscription_count)
        return publisher

    def collect(self, kind: Any, topic: str, qos: Any = 100) -> list[Any]:
        """A list to which the topic's messages are added from now on."""
        received: list[Any] = []
        self.node.create_subscription(kind, topic, received.append, qos)
        self.wait_for(lambda: self.node.count_publishers(topic))
        settled = (
            time.monotonic() + 0.2
        )  # the publisher's side of the match cannot be seen from here
        self.wait_for(lambda: time.monotonic() > settled)
        return received
