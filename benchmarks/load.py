"""The other processes of the node's benchmark: python -m benchmarks.load ROLE."""

import contextlib
import sys
import time

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import SolutionSet
from jaeri_ik_interfaces.srv import SolveIK
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Header
from std_srvs.srv import Empty

from jaeri_ik import Arm, Solver
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_states, to_target
from jaeri_ik.samples import SAMPLES

CLIENT_RATE = 50  # calls a second
_PATIENCE = 10.0  # seconds after which a call counts as unanswered


def targets(count: int, bad: bool = False) -> list[PoseStamped]:
    """Reachable targets of the JAERI arm. With `bad`, every tenth is wrong in some way."""
    arm = Arm.jaeri()
    postures = np.random.default_rng(0).uniform(arm.limits[:, 0], arm.limits[:, 1], (count, 6))
    made = [to_target(pose) for pose in arm.fk(postures)]
    for k in range(0, count if bad else 0, 40):
        made[k].pose.position.x = float("nan")
        made[k + 10].pose.position.x = 350.0
        made[k + 20].pose.orientation = type(made[k].pose.orientation)(w=0.0)
        made[k + 30].header.frame_id = "nowhere"
    return made


def serve_empty() -> None:
    """The yardsticks: a plain rclpy node with services that do nothing."""
    rclpy.init()
    node = rclpy.create_node("empty")
    node.create_service(Empty, "empty", lambda _, response: response)
    found = Solver(Arm.jaeri()).solve(SAMPLES[1].poses[50])  # two solutions, the arm's average
    states = to_states(Arm.jaeri().joint_names, found.q, Header())
    result = SolutionSet(
        solutions=states, errors=found.error.tolist(), singular=found.singular.tolist()
    )
    node.create_service(SolveIK, "canned", lambda _, __: SolveIK.Response(result=result))
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


def call_steadily(namespace: str, duration: float) -> None:
    """Call solve_ik at CLIENT_RATE; print when ready, then the calls made and answered."""
    requests, calls, answered = targets(100), 0, 0
    with Session(command=(), namespace=namespace) as session:
        client = session.client(SolveIK, "jaeri_ik/solve_ik")
        print("ready", flush=True)
        sys.stdin.readline()
        start = time.monotonic()
        while (now := time.monotonic() - start) < duration:
            time.sleep(max(0.0, calls / CLIENT_RATE - now))
            reply = client.call_async(SolveIK.Request(target=requests[calls % 100]))
            session.executor.spin_until_future_complete(reply, _PATIENCE)
            if not reply.done():
                print(f"No reply to call {calls}, made at {now:.1f} s", file=sys.stderr)
            calls += 1
            answered += reply.done() and reply.result().result.status == SolutionSet.OK
    print(calls, answered)


if __name__ == "__main__":
    if sys.argv[1] == "empty":
        serve_empty()
    else:
        call_steadily(sys.argv[2], float(sys.argv[3]))
