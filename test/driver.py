"""A small robot driver for the tests, on a Session's node."""

import random
import time

import numpy as np
from controller_model import ControllerModel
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

    With `stamped`, its joint states show the clock by which it reads a trajectory's stamp.
    It can be made `silent`, `deaf` to so many trajectories, or pushed `off` its command.
    """

    def __init__(
        self,
        session,
        description,
        names,
        q,
        topic="controller/joint_trajectory",
        rate=10,
        stamped=False,
    ):
        self.names, self.commands, self.stamps, self.stamped = names, [], [], stamped
        self.silent, self.deaf, self.off = False, 0, 0.0
        self._node, self._random = session.node, random.Random(0)
        self.clock = time.time
        self._model = ControllerModel(
            np.array(q, float), cycle=1e-9, scaling=rate, velocities=False
        )
        self._description = self._node.create_publisher(String, "robot_description", LATCHED)
        self.describe(description)
        self._states = self._node.create_publisher(JointState, "joint_states", 10)
        self._commands = self._node.create_subscription(JointTrajectory, topic, self.command, 10)
        self._timer = self._node.create_timer(0.01, self._tick)

    @property
    def moving(self):
        return not self._model.done

    @property
    def q(self):
        return self._model.command

    @property
    def track(self):
        return self._model.commands

    def describe(self, description):
        self._description.publish(String(data=description))

    def close(self):
        self._node.destroy_timer(self._timer)
        self._node.destroy_subscription(self._commands)
        self._node.destroy_publisher(self._states)
        self._node.destroy_publisher(self._description)

    def hold(self):
        self._model.cancel(self._advance())
        self._advance()

    def command(self, trajectory):
        assert trajectory.joint_names == self.names
        stamp = nanoseconds(trajectory.header.stamp) / 1e9 or None
        assert self.stamped or stamp is None
        if self.deaf:
            self.deaf -= 1
            return
        now, points = self._advance(), points_of(trajectory)
        self.commands.append((self.q.copy(), points))
        self.stamps.append(stamp)
        self._model.receive(*points, stamp, now)
        self._advance()

    def _advance(self):
        self._model.update(now := self.clock())
        return now

    def _tick(self):
        self._advance()
        if not self.silent:
            joints = [*zip(self.names, (self.q + self.off).tolist(), strict=True), ("wheel", 7.0)]
            names, positions = zip(*self._random.sample(joints, len(joints)), strict=True)
            state = JointState(name=names, position=positions, velocity=[np.nan] * len(joints))
            if self.stamped:
                state.header.stamp = self._node.get_clock().now().to_msg()
            self._states.publish(state)
            self._states.publish(JointState(name=["finger"], position=[0.01]))
