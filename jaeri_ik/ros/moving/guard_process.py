"""The guard: a process that runs the node's motions, and stops them whatever becomes of the node.

It is apart from the node so that a stop is not held up by a path that is being solved, and so that
it outlives a signal, a crash, and rclpy's own shutdown on Ctrl-C.
"""

import contextlib
import os
import signal
import time
from multiprocessing.connection import Connection
from typing import Any

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.stopping import halt
from jaeri_ik.motion.watch import Job, Outcome, Watch
from jaeri_ik.ros.moving.guard import News, Setup, Takeover
from jaeri_ik.ros.moving.link import Link

_IDLE = 0.1  # seconds between looks at ROS while no motion runs
_ABANDONED = 3.0  # seconds without a word from the node, which then hears no cancel either
_LAST_STOP = 30.0  # seconds that a stop may take once the node is gone
_ENDING = Outcome("SHUT_DOWN", "stopped, as the node is ending")
_SILENT = Outcome("SHUT_DOWN", f"stopped, as the node has hung for {_ABANDONED:g} s")


def main() -> None:
    """Its standard input is a socket to the node. It ends when that closes, and not on a signal."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))
    line = Connection(0)
    with contextlib.suppress(EOFError, ConnectionError):
        setup: Setup = line.recv()
        options: dict[str, Any] = {"signal_handler_options": SignalHandlerOptions.NO}
        rclpy.init(args=setup.ros_arguments, domain_id=setup.domain, **options)
        name = f"_{setup.node_name}_guard_{os.getpid()}"
        namespace = setup.namespace
        node = rclpy.create_node(name, namespace=namespace, start_parameter_services=False)
        qos = QoSProfile(depth=10, durability=DurabilityPolicy(setup.durability))
        try:
            with contextlib.closing(Link(node, setup.route, qos)) as link:
                _serve(line, link, signals)
        finally:
            node.destroy_node()
            rclpy.try_shutdown()


def _serve(line: Connection, link: Link, signals: list[int]) -> None:
    """Serve the node: a Job to run, a Takeover, or a Sighting to prepare by."""
    while True:
        while not line.poll(_IDLE):
            link.idle()
        request = line.recv()
        signals.clear()
        try:
            if isinstance(request, Job):
                _run(line, link, link.start(request, announce=line.send), signals)
            elif isinstance(request, Takeover):
                watch = link.adopt(*request)
                with contextlib.suppress(ConnectionError):  # the arm is stopped all the same
                    line.send(None)
                _run(line, link, watch, signals)
            else:
                line.send(link.prepare(request))
        except TrajectoryError as error:
            line.send(error)


def _run(line: Connection, link: Link, watch: Watch, signals: list[int]) -> None:
    """The node keeps asking for news, with a cause to stop or with None."""
    heard = time.monotonic()
    gone = False
    try:
        while watch.outcome is None and not (gone and time.monotonic() > heard + _LAST_STOP):
            if gone or signals:
                watch.stop(_ENDING)
            elif time.monotonic() > heard + _ABANDONED:
                watch.stop(_SILENT)
            next_look = link.look(watch)
            try:
                if gone:
                    time.sleep(max(0.0, next_look - time.monotonic()))
                elif _answer(line, watch, next_look):
                    heard = time.monotonic()
            except (EOFError, ConnectionError):
                gone = True
    except Exception:  # whatever is wrong here, the arm must not run on unwatched
        link.carry_out(watch, halt(watch.playback, watch.job.limits))
        raise
    link.finish()
    line.recv()
    line.send(News(watch.time, "", watch.outcome))


def _answer(line: Connection, watch: Watch, until: float) -> bool:
    """Give news until a time, or until there is a cause to stop. Whether the node has asked."""
    asked = False
    while line.poll(max(0.0, until - time.monotonic())):
        asked = True
        cause = line.recv()
        line.send(News(watch.time, watch.pause, None))
        if cause:
            watch.stop(cause)
            break
    return asked
