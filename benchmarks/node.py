"""The node's start, round trip and behaviour under load, on loopback: python -m benchmarks.node."""

import functools
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import rclpy.serialization
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePoses
from std_srvs.srv import Empty

from benchmarks.gauges import seconds
from benchmarks.keeping_up import STAMP, keeping_up
from benchmarks.load import targets
from benchmarks.watched import cost_of_being_watched
from jaeri_ik import load_kernels
from jaeri_ik.ros.harness.session import Session, keep_local

LOAD = (sys.executable, "-m", "benchmarks.load")


def first_answer() -> float:
    """Seconds from starting the process to its first answer."""
    with Session() as session:
        start = time.monotonic()
        session.call(SolveIK, "jaeri_ik/solve_ik", target=targets(1)[0])
        return time.monotonic() - start


def cold_start() -> float:
    """The same with an empty kernel cache."""
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, JAERI_IK_CACHE=empty):
        return first_answer()


def many_poses(session: Session, count: int = 10_000) -> dict[str, float]:
    """Seconds for so many poses by single calls, and by solve_poses in either form."""
    each = targets(count)
    poses = [target.pose for target in each]
    parts = ((pose.position, pose.orientation) for pose in poses)
    flat = [v for p, q in parts for v in (p.x, p.y, p.z, q.x, q.y, q.z, q.w)]
    many = functools.partial(session.call, SolvePoses, "jaeri_ik/solve_poses")
    return {
        "single calls": seconds(
            lambda: [session.call(SolveIK, "jaeri_ik/solve_ik", target=t) for t in each], repeats=1
        ),
        "poses": seconds(lambda: many(poses=poses)),
        "flat_poses": seconds(lambda: many(flat_poses=flat)),
    }


def round_trips(session: Session) -> dict[str, float]:
    """Median microseconds of solve_ik, of an empty service, and of a canned SolveIK reply."""
    requests = [SolveIK.Request(target=target) for target in targets(100)]
    with Session(command=(*LOAD, "empty"), namespace=session.namespace):
        services = {
            "empty": (session.client(Empty, "empty"), [Empty.Request()] * 100),
            "canned": (session.client(SolveIK, "canned"), requests),
            "solve_ik": (session.client(SolveIK, "jaeri_ik/solve_ik"), requests),
        }
        times: dict[str, list[float]] = {name: [] for name in services}
        for name in list(services) * 30:  # one client calls them in turns
            client, batch = services[name]
            for request in batch:
                start = time.perf_counter()
                session.executor.spin_until_future_complete(client.call_async(request), 5.0)
                times[name].append(time.perf_counter() - start)
    return {name: 1e6 * float(np.median(values)) for name, values in times.items()}


def _resident_megabytes(session: Session) -> float:
    pid = session.process.pid if session.process else 0
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1e3


def stream(session: Session, rate: int, duration: float, clients: int) -> str:
    """Publish targets, a tenth of them bad, while other processes call the service.

    Messages stay serialised here, so that the load itself leaves the processor to the node.
    """
    command = [*LOAD, "client", session.namespace, str(duration)]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    callers: list[Any] = [subprocess.Popen(command, **pipes) for _ in range(clients)]
    total = int(rate * duration)
    sent, answered = np.zeros(total), np.full(total, np.nan)

    # Read directly: an executor would take one answer a spin, and be the bottleneck itself.
    listener = session.node.create_subscription(SolutionSet, "jaeri_ik/solutions", print, 5000)
    publisher = session.publisher(PoseStamped, "jaeri_ik/target_pose", 200)
    messages = [
        bytearray(rclpy.serialization.serialize_message(t)) for t in targets(1000, bad=True)
    ]
    for caller in callers:
        caller.stdout.readline()
    time.sleep(1.0)
    for caller in callers:
        print(file=caller.stdin, flush=True)
    start, count = time.monotonic(), 0
    memory: list[float] = []
    last_sent = 0.0
    while (now := time.monotonic() - start) < last_sent + 1.0 or count < total:
        for number in range(count, count := min(total, int(now * rate), count + 20)):
            message = messages[number % len(messages)]
            message[STAMP] = struct.pack("<ii", number, 0)
            sent[number] = time.monotonic()
            publisher.publish(bytes(message))
            last_sent = now
        if now > duration * (len(memory) + 1) / 6:
            memory.append(_resident_megabytes(session))
        while taken := listener.handle.take_message(SolutionSet, True):
            answered[struct.unpack("<ii", taken[0][STAMP])[0]] = time.monotonic()
        time.sleep(0.0005)
    calls = (
        np.array([caller.communicate()[0].split() for caller in callers], int)
        .reshape(-1, 2)
        .sum(axis=0)
    )
    session.node.destroy_subscription(listener)
    session.node.destroy_publisher(publisher)
    median, worst = np.nanpercentile(answered - sent, (50, 100)) * 1e3
    return (
        f"{total / last_sent:.0f} targets a second for {last_sent:.1f} s: "
        f"{np.isfinite(answered).sum()} of {total} answered, "
        f"the last {'too' if np.isfinite(answered[-1]) else 'NOT'}; "
        f"delay {median:.1f} ms median, {worst:.0f} ms at most; {calls[1]} of {calls[0]} service "
        f"calls answered; memory {memory[0]:.1f} MB early, {memory[-1]:.1f} MB at the end"
    )


def main(duration: float = 60.0) -> None:
    """Print each figure."""
    keep_local()
    load_kernels()
    for name, start in (("Warm", first_answer), ("Cold", cold_start)):
        print(f"{name} start to first answer: {np.median([start() for _ in range(5)]):.2f} s")
    with Session() as session:
        for name, taken in many_poses(session).items():
            print(f"10,000 poses by {name}: {taken:.3f} s")
        trips = round_trips(session)
        for name, trip in trips.items():
            print(f"Round trip, {name}: {trip:.0f} us, {trip / trips['empty']:.2f} times empty")
        print(stream(session, 1000, duration, clients=4), flush=True)
        print(stream(session, 10_000, 5.0, clients=0))
    print(keeping_up())
    print(cost_of_being_watched())


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
