"""Whether a Gen3's node keeps up with 500 targets a second: python -m benchmarks.keeping_up."""

import struct
import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import SolutionSet
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from benchmarks.watched import processor_seconds
from jaeri_ik import load_kernels
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session, keep_local
from jaeri_ik.ros.messages import to_states, to_target
from jaeri_ik.testing import arms

RATE, SECONDS = 500, 10
STAMP = slice(4, 12)  # in a serialised message that starts with a header
_WARM_UP = RATE  # targets that are not counted
_SPEED = 0.02  # m/s of the target along y, so that a posture tells which target it is for
_HOME = np.radians([0, 15, 180, -130, 0, 55, 90])
_ARM = arms.named("gen3")


def _measure(session: Session, streams: bool) -> str:
    """Answers are read from ~/best_solution if it `streams`, and from ~/solutions if not."""
    total = _WARM_UP + RATE * SECONDS
    home = _ARM.fk(_HOME)
    made = [to_target(from_rpy((0, _SPEED * k / RATE, 0)) @ home) for k in range(total)]
    for number, target in enumerate(made):
        target.header.stamp.sec = number
    messages = list(map(serialize_message, made))
    kind, topic = (JointState, "best_solution") if streams else (SolutionSet, "solutions")
    listener = session.node.create_subscription(kind, f"jaeri_ik/{topic}", print, total)
    targets = session.publisher(PoseStamped, "jaeri_ik/target_pose", 200)
    reports = session.publisher(JointState, "joint_states")
    (state,) = to_states(_ARM.joint_names, _HOME[None], Header())
    time.sleep(1.0)
    sent: list[float] = []
    heard, answers = [], []
    start = time.monotonic()
    while (now := time.monotonic()) < start + total / RATE + 1.0:
        if len(sent) < min(total, (now - start) * RATE):
            if len(sent) == _WARM_UP:
                used = processor_seconds(session)
            sent.append(now)
            targets.publish(messages[len(sent) - 1])
            reports.publish(state)
        while taken := listener.handle.take_message(kind, not streams):
            heard.append(time.monotonic())
            state = taken[0] if streams else state
            answers.append(state.position if streams else struct.unpack("<ii", taken[0][STAMP])[0])
        time.sleep(0.0002)
    share = (processor_seconds(session) - used) / SECONDS
    numbers = np.array(answers)
    if streams:
        numbers = np.round((_ARM.fk(numbers) - home)[:, 1, 3] * RATE / _SPEED).astype(int)
    counted = numbers >= _WARM_UP
    delays = np.array(heard)[counted] - np.array(sent)[numbers[counted]]
    median, worst = np.percentile(delays, (50, 100)) * 1e3
    return (
        f"{len(set(numbers[counted]))} of {total - _WARM_UP} answered; delay {median:.1f} ms "
        f"median, {worst:.0f} ms at most; {share:.0%} of a core"
    )


def keeping_up() -> str:
    """With every solution, with a few, and with the stream. joint_states come at that rate too."""
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "gen3.urdf")).write_text(to_urdf(_ARM))
        for setting in ("max_solutions:=0", "max_solutions:=8", "max_step:=0.05"):
            with Session("-p", f"arm_file:={file}", "-p", setting) as session:
                figures = _measure(session.ready(), streams="step" in setting)
            lines.append(f"A Gen3, {RATE} targets a second, {setting}: {figures}")
    return "\n".join(lines)


if __name__ == "__main__":
    keep_local()
    load_kernels()
    print(keeping_up())
