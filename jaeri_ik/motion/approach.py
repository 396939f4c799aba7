"""The time before a trajectory's first point, which the controller fills with one cubic."""

import math

import numpy as np

from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.timing import Limits
from jaeri_ik.poses import Floats

_SHORTEST = 0.1  # seconds, so that a tracking error is not a step either
_DELAY = 0.25  # seconds that a moving arm may go on before the controller has the trajectory
_NOISE = 1e-3  # radians beyond a limit that the measured speed of a resting joint can suggest


def from_anywhere(limits: Limits, first: Floats, least: float) -> float:
    """Seconds, at least `least`, that suffice from rest at any posture within the limits."""
    moves = np.abs(limits.position - first[:, None]).max(axis=1)
    moves[moves > 1e3] = math.tau  # a joint without bounds is taken to be within one turn
    return max(least, _seconds(limits, moves, np.zeros(6)))


def from_state(limits: Limits, first: Floats, q: Floats, speeds: Floats, names: list[str]) -> float:
    """Seconds from a posture and its velocities. Raises TrajectoryError if it would hit a limit."""
    later = q + _DELAY * speeds
    moves = np.maximum(np.abs(first - q), np.abs(first - later))
    seconds = _seconds(limits, moves, np.abs(speeds))
    cubic = Spline(np.array([0, seconds]), np.array([later, first]), np.array([speeds, 0 * speeds]))
    way = cubic.sample(np.linspace(0, seconds, 200)).y
    lower, upper = np.minimum(limits.position[:, 0], q), np.maximum(limits.position[:, 1], q)
    beyond = np.maximum(lower - way, way - upper).max(axis=0)
    if beyond.max() > _NOISE:
        raise TrajectoryError(
            f"{names[beyond.argmax()]} is moving, and would pass its limit on the way to the start"
        )
    return seconds


def _seconds(limits: Limits, moves: Floats, speeds: Floats) -> float:
    """Over a time T, a cubic from the speed v to rest, d further on, has bounded derivatives.

    It accelerates by at most 6 d / T² + 4 v / T, and turns back no faster than 1.5 d / T + v / 3.
    """
    by_speed = 1.5 * moves / (limits.velocity - np.minimum(speeds, limits.velocity) / 3)
    most = limits.acceleration
    by_acceleration = (2 * speeds + np.sqrt(4 * speeds**2 + 6 * most * moves)) / most
    return math.ceil(1e3 * max(_SHORTEST, 1.001 * np.max([by_speed, by_acceleration]))) / 1e3
