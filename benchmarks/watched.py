"""What it costs the node to be watched in RViz: python -m benchmarks.watched [PANDA_URDF]."""

import contextlib
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import String
from visualization_msgs.msg import InteractiveMarkerUpdate, MarkerArray

from jaeri_ik import Arm, load_kernels
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.ros.harness.session import Session, keep_local
from jaeri_ik.ros.messages import to_target
from jaeri_ik.testing import arms

RATE, SECONDS, ROUNDS = 30, 10, 3
_HOME = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])
_PEERS = Path(__file__).parent.parent / ".venv-bench"  # where `make bench` has put the meshes
_DISPLAYS = {  # those of config/demo.rviz
    **dict.fromkeys(("markers", "obstacles", "plan"), MarkerArray),
    "robot_model": String,
    "handle/update": InteractiveMarkerUpdate,
}


def processor_seconds(session: Session) -> float:
    """Of all the node's threads."""
    tasks = Path(f"/proc/{session.process.pid if session.process else 0}/task")
    return sum(int(file.read_text().split()[0]) for file in tasks.glob("*/schedstat")) / 1e9


def _round(session: Session, targets: list[PoseStamped], watched: bool) -> tuple[float, float]:
    """The share of one core that the node takes, and its pictures a second."""
    publisher = session.publisher(PoseStamped, "jaeri_ik/target_pose")
    displays = [
        session.node.create_subscription(kind, f"jaeri_ik/{topic}", print, 1000)
        for topic, kind in (_DISPLAYS.items() if watched else ())
    ]
    for part in (targets[: 3 * RATE], targets):  # the first is for discovery and the meshes
        pictures, start, used = 0, time.monotonic(), processor_seconds(session)
        for number, target in enumerate(part, 1):
            publisher.publish(target)
            time.sleep(max(0.0, start + number / RATE - time.monotonic()))
            while displays and displays[0].handle.take_message(MarkerArray, True):
                pictures += 1
    share = (processor_seconds(session) - used) / SECONDS
    for display in displays:
        session.node.destroy_subscription(display)
    session.node.destroy_publisher(publisher)
    return share, pictures / SECONDS


def cost_of_being_watched(urdf: str = "") -> str:
    """A Panda's target moves all the time. Nothing else listens, so the base cost is the least."""
    with contextlib.ExitStack() as stack:
        found = urdf or next(_PEERS.glob("lib/*/site-packages/*/share/*/robots/*/*/panda.urdf"), "")
        file = Path(found or Path(stack.enter_context(tempfile.TemporaryDirectory()), "panda.urdf"))
        if not found:
            file.write_text(to_urdf(arms.named("panda")))
        sway = 0.3 * np.sin(np.arange(RATE * SECONDS)[:, None] / RATE * np.linspace(0.5, 1.5, 7))
        targets = list(map(to_target, Arm.from_file(file).fk(_HOME + sway)))
        session = stack.enter_context(Session("-p", f"arm_file:={file}")).ready()
        rounds = [[_round(session, targets, on) for on in (False, True)] for _ in range(ROUNDS)]
    (alone, _), (watched, pictures) = np.median(rounds, axis=0)
    return (
        f"Panda, as {'meshes' if found else 'sticks'}, at {RATE} targets a second: {alone:.1%} of "
        f"a core, and {watched:.1%} with {pictures:.0f} pictures a second: "
        f"{watched / alone:.2f} times"
    )


if __name__ == "__main__":
    keep_local()
    load_kernels()
    print(cost_of_being_watched(*sys.argv[1:]))
