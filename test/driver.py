"""A small robot driver for the tests, on a Session's node."""

import random
import time

import numpy as np
from controller import follow
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import nanoseconds


def points_of(trajectory):
    times = [nanoseconds(point.time_from_start) / 1e9 for point in trajectory.points]
    q, velocities = zip(*((p.positions, p.velocities) for p in trajectory.points), strict=True)
    return np.array(times), np.array(q), np.array(velocities)


class Driver:
    """Publishes a description and shuffled joint states, and follows trajectories at `rate`.

    It can be made `silent`, `deaf` to so many trajectories, or pushed `off` its command.
    """

    def __init__(
        self, session, description, names, q, topic="controller/joint_trajectory", rate=10
    ):
        self.q, self.names, self.commands, self.track = np.array(q, float), names, [], []
        self.rate, self.silent, self.deaf, self.off = rate, False, 0, 0.0
        self._node, self._motion, self._random = session.node, None, random.Random(0)
        self._slope = np.zeros(len(self.q))
        self._description = self._node.create_publisher(String, "robot_description", LATCHED)
        self.describe(description)
        self._states = self._node.create_publisher(JointState, "joint_states", 10)
        self._commands = self._node.create_subscription(JointTrajectory, topic, self.command, 10)
        self._timer = self._node.create_timer(0.01, self._tick)

    @property
    def moving(self):
        return self._motion is not None

    def describe(self, description):
        self._description.publish(String(data=description))

    def close(self):
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._commands)
        self._node.destroy_publisher(self._states)
        self._node.destroy_publisher(self._description)

    def hold(self):
        self._motion, self._slope = None, np.zeros(len(self.q))

    def command(self, trajectory):
        assert trajectory.joint_names == self.names
        assert nanoseconds(trajectory.header.stamp) == 0
        if self.deaf:
            self.deaf -= 1
            return
        self._advance()
        points = points_of(trajectory)
        self.commands.append((self.q.copy(), points))
        start = self.q if points[0][0] else None
        self._motion = (time.monotonic(), *follow(*points, start, 200, self._slope)[:3])

    def _advance(self):
        if self._motion:
            start, times, *columns = self._motion
            now = self.rate * (time.monotonic() - start)
            self.q, self._slope = (
                np.array([np.interp(now, times, c) for c in v.T]) for v in columns
            )
            self._motion = self._motion if now < times[-1] else None
            self.track.append(self.q)

    def _tick(self):
        self._advance()
        if not self.silent:
            joints = [*zip(self.names, (self.q + self.off).tolist(), strict=True), ("wheel", 7.0)]
            names, positions = zip(*self._random.sample(joints, len(joints)), strict=True)
            self._states.publish(
                JointState(name=names, position=positions, velocity=[np.nan] * len(joints))
            )
            self._states.publish(JointState(name=["finger"], position=[0.01]))
