"""Moves a simulated UR5 along a line with the action ~/follow_path. It needs ROS 2."""

import os
import time
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from jaeri_ik_interfaces.action import FollowPath
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from jaeri_ik import Arm
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.ik_node import IkNode
from jaeri_ik.ros.messages import nanoseconds, to_path

URDF = str(Path(__file__).with_name("ur5.urdf"))
NAMESPACE = f"example_{os.getpid()}"  # away from any real driver
arm = Arm.from_urdf(URDF)


class SimulatedArm(Node):
    """What a driver does: it follows trajectories, and reports its joints."""

    def __init__(self) -> None:
        super().__init__("simulated_arm", namespace=NAMESPACE)
        self.q, self._motion, self._start = np.array([0, -1.3, 1.6, -1.87, -1.57, 0]), None, 0.0
        self._states = self.create_publisher(JointState, "joint_states", 10)
        self.create_subscription(JointTrajectory, "jaeri_ik/joint_trajectory", self._follow, 10)
        self.create_timer(0.01, self._report)

    def _follow(self, trajectory: JointTrajectory) -> None:
        points = [
            (nanoseconds(point.time_from_start) / 1e9, point.positions, point.velocities)
            for point in trajectory.points
        ]
        if points[0][0]:  # the way to the first point is the controller's
            points.insert(0, (0.0, self.q, 0 * self.q))
        self._motion, self._start = CubicHermiteSpline(*zip(*points, strict=True)), time.monotonic()

    def _report(self) -> None:
        if self._motion is not None:
            self.q = self._motion(min(time.monotonic() - self._start, self._motion.x[-1]))
        self._states.publish(JointState(name=arm.joint_names, position=self.q.tolist()))


def wait(future: Any) -> Any:
    """Run both nodes until there is a result."""
    executor.spin_until_future_complete(future)
    return future.result()


rclpy.init()
parameters = [Parameter("arm_file", value=URDF), Parameter("avoid_collisions", value=True)]
ik, simulated = IkNode(namespace=NAMESPACE, parameter_overrides=parameters), SimulatedArm()
executor = SingleThreadedExecutor()
executor.add_node(ik)
executor.add_node(simulated)

client = ActionClient(simulated, FollowPath, "jaeri_ik/follow_path")
client.wait_for_server()
executor.spin_until_future_complete(rclpy.Future(), timeout_sec=1.0)  # for joint_states to arrive

start = arm.fk(simulated.q)
goal = FollowPath.Goal(
    path=to_path(np.array([start, from_rpy([0, 0.1, 0]) @ start])), tool_speed=0.1
)
result = wait(wait(client.send_goal_async(goal)).get_result_async()).result
print(result.message)
print(f"The tool has moved by {(arm.fk(simulated.q) - start)[:3, 3].round(4) + 0.0} m")

ik.destroy_node()
rclpy.shutdown()
