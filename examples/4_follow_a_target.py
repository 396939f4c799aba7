"""A simulated UR5 follows a moving target through the node's stream. It needs ROS 2."""

import os
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState

from jaeri_ik import Arm
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.ik_node import IkNode
from jaeri_ik.ros.messages import to_target

URDF = str(Path(__file__).with_name("ur5.urdf"))
NAMESPACE = f"example_{os.getpid()}"  # away from any real driver
HOME = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
RATE = 30  # targets a second
arm = Arm.from_urdf(URDF)


class SimulatedArm(Node):
    """What a position controller does: it goes where it is told, and reports its joints."""

    def __init__(self) -> None:
        super().__init__("position_controller", namespace=NAMESPACE)
        self.state = JointState(name=arm.joint_names, position=HOME.tolist())
        self.commands: list[JointState] = []
        reports = self.create_publisher(JointState, "joint_states", 10)
        self.create_subscription(JointState, "jaeri_ik/best_solution", self._take, 100)
        self.create_timer(0.01, lambda: reports.publish(self.state))

    def _take(self, command: JointState) -> None:
        self.state = command
        self.commands.append(command)


def send(offset: np.ndarray) -> float:
    """Ask for a pose so far from home. The result is the tool's distance from it, in mm."""
    target = from_rpy(offset) @ arm.fk(HOME)
    targets.publish(to_target(target))
    due = time.monotonic() + 1 / RATE
    while (left := due - time.monotonic()) > 0:
        rclpy.spin_once(simulated, timeout_sec=left)
    return 1e3 * float(np.linalg.norm((arm.fk(simulated.state.position) - target)[:3, 3]))


def lead(offsets: np.ndarray) -> float:
    """Send each, and then the last until the tool comes no nearer."""
    misses = [send(offset) for offset in offsets][-1:]
    while len(misses) < RATE // 3 or misses[-1] < misses[-RATE // 3] - 0.01:
        misses.append(send(offsets[-1]))
    return misses[-1]


rclpy.init()
values = {"arm_file": URDF, "max_step": 0.05, "stream_rate": 100.0}
parameters = [Parameter(name, value=value) for name, value in values.items()]
ik, simulated = IkNode(namespace=NAMESPACE, parameter_overrides=parameters), SimulatedArm()
ik.threads.start()
targets = simulated.create_publisher(PoseStamped, "jaeri_ik/target_pose", 10)
while not simulated.commands:  # until the two nodes have found each other
    send(np.zeros(3))

angles = np.linspace(0, 2 * np.pi, RATE)
circle = 0.05 * np.column_stack([np.sin(angles), 1 - np.cos(angles), 0 * angles])
print(f"After a circle, the tool is within {lead(circle):.1f} mm")
away = np.linspace([0, 0, 0], [0.4, 0, 0], RATE // 2)
print(f"Out of reach, it has stopped {lead(away):.0f} mm short")
print(f"Back home, it is within {lead(away[::-1]):.1f} mm")
moves = np.diff([command.position for command in simulated.commands], axis=0)
print(f"{len(moves) + 1} commands, at most {np.abs(moves).max():.3f} rad apart")

ik.destroy_node()
rclpy.shutdown()
