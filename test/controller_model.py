"""A model of joint_trajectory_controller and its arm, written apart from the package.

It keeps the controller's rules: a new trajectory replaces the old one in the next cycle, its time
starts at the clock's less its stamp and then passes by the speed scaling, and before its first
point it is joined to the measured state.
"""

from dataclasses import dataclass

import numpy as np


@dataclass
class ControllerModel:
    """`release` is "humble", which has no scaling; "ur", UR's scaled one for Humble; or "jazzy"."""

    q: np.ndarray
    release: str = "jazzy"
    cycle: float = 0.002
    lag: float = 0.0
    scaling: float = 1.0
    velocities: bool = True  # whether they are measured
    from_command: bool = False  # interpolate_from_desired_state
    off: np.ndarray | float = 0.0  # of the measured posture from the command

    def __post_init__(self):
        self.command = self.reference = np.array(self.q, float)
        self.times, self.commands, self.played = [], [], []  # the last in the trajectory's time
        self._slope = np.zeros(len(self.q))
        self._new, self._points, self._time, self.done = None, None, 0.0, True

    @property
    def measured(self):
        return self._lagging(0) + self.off

    def _lagging(self, cycles):
        back = round(self.lag / self.cycle) + cycles + 1
        return self.commands[-back] if back <= len(self.commands) else np.array(self.q, float)

    def receive(self, times, q, velocities, stamp, now):
        """Whether it takes a trajectory. A stamp of None is ROS's zero."""
        if (np.diff(times) <= 0).any() or velocities[-1].any():
            return False
        if stamp is not None and stamp + times[-1] < now:
            return False
        self._new, self.done = (np.array(times), np.array(q), np.array(velocities), stamp), False
        return True

    def cancel(self, now):
        self.receive([0.0], [self.measured], np.zeros((1, len(self.q))), None, now)

    def update(self, now):
        """One cycle."""
        period = max(0.0, now - self.times[-1]) if self.times else 0.0
        if self._new:
            self._take_up(now, period)
        else:
            self._time += period * (1.0 if self.release == "humble" else self.scaling)
        if self._points:
            ahead, before = 0.0 if self.release == "humble" else self.cycle, self.command
            self.command, self._slope = self._sample(self._time + ahead)
            self.reference = before if self.release == "ur" else self._sample(self._time)[0]
            self.done = self._time + ahead >= self._points[0][-1]
        self.times.append(now)
        self.commands.append(self.command)
        self.played.append(self._time)

    def _take_up(self, now, period):
        (times, q, velocities, stamp), self._new = self._new, None
        self._time = 0.0 if stamp is None else now - stamp
        if self._time < times[0]:
            when, state = self._time, self.measured
            slope = (self._lagging(0) - self._lagging(1)) / self.cycle * self.velocities
            if self.from_command:
                when -= 0.0 if self.release == "humble" else period
                state, slope = self.command, self._slope
            times = np.append(when, times)
            q, velocities = np.vstack([state, q]), np.vstack([slope, velocities])
        self._points = (times, q, velocities)

    def _sample(self, time):
        times, q, velocities = self._points
        if time >= times[-1]:
            return q[-1], velocities[-1]
        k = np.searchsorted(times, time, side="right") - 1
        h = times[k + 1] - times[k]
        u, rise = (time - times[k]) / h, q[k + 1] - q[k]
        v0, v1 = velocities[k] * h, velocities[k + 1] * h
        position = q[k] + rise * (3 * u**2 - 2 * u**3) + v0 * u * (1 - u) ** 2 + v1 * u**2 * (u - 1)
        slope = rise * 6 * u * (1 - u) + v0 * (1 - 4 * u + 3 * u**2) + v1 * (3 * u**2 - 2 * u)
        return position, slope / h


def accelerations(times, commands, every=1):
    """Of the commands, by differences over so many cycles."""
    times, commands = np.asarray(times), np.asarray(commands)
    seconds = (times[every:] - times[:-every])[:, None]
    speeds = (commands[every:] - commands[:-every]) / seconds
    return 2 * (speeds[every:] - speeds[:-every]) / (seconds[every:] + seconds[:-every])


def largest_step(times, commands):
    """Radians by which a command differs from where the two before it were heading."""
    seconds, moves = np.diff(times)[:, None], np.diff(commands, axis=0)
    return np.abs(moves[1:] - moves[:-1] * seconds[1:] / seconds[:-1]).max()
