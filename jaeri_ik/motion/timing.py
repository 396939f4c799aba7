"""The settings that time a motion, and the joint limits that follow from them."""

import math
from dataclasses import dataclass

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.errors import InputError
from jaeri_ik.motion.spline import Spline
from jaeri_ik.poses import Floats, in_range

RANGES = {  # of Timing's numbers
    "velocity_scaling": (1e-4, 1.0),
    "acceleration_scaling": (1e-4, 1.0),
    "default_velocity": (1e-4, 1e4),
    "default_acceleration": (1e-4, 1e4),
    "max_approach": (0.0, 1e4),
    "lead_in": (0.0, 1e4),
    "tool_speed": (1e-6, 1e2),
    "tool_turn_speed": (1e-6, 1e3),
}
TURN_RADIUS = 0.04  # metres: without its own limit, the tool turns as on a bend of this radius


class _Unset(float):
    """A default that gives way to the arm's own, unlike the same number when the user sets it."""


@dataclass(frozen=True, eq=False)
class Limits:
    """Of position, (joints, 2), and of velocity and acceleration, (joints,)."""

    position: Floats
    velocity: Floats
    acceleration: Floats

    def usage(self, motion: Spline) -> Floats:
        """For each of a motion's cubics, the largest share of a velocity or acceleration limit."""
        speeds, accelerations = motion.peaks()
        return np.maximum(speeds / self.velocity, accelerations / self.acceleration).max(axis=1)

    def cubic_seconds(self, moves: Floats, speeds: Floats | float = 0.0) -> float:
        """Seconds in which one cubic makes any of these (..., joints) moves, from `speeds` to rest.

        Over a time T, a cubic from the speed v to rest, d further on, accelerates by at most
        6 d / T² + 4 v / T, and turns back no faster than 1.5 d / T + v / 3.
        """
        moves = np.abs(moves)
        most = self.acceleration
        by_speed = 1.5 * moves / (self.velocity - np.minimum(speeds, self.velocity) / 3)
        by_acceleration = (2 * speeds + np.sqrt(4 * speeds**2 + 6 * most * moves)) / most
        return float(np.max([by_speed, by_acceleration]))


@dataclass(frozen=True)
class Timing:
    """How a motion is timed. Raises InputError for a value out of range."""

    velocity_scaling: float = _Unset(1.0)  # unless set, that of the arm's joint_limits.yaml
    acceleration_scaling: float = _Unset(1.0)  # likewise
    default_velocity: float = 1.0  # rad/s, for a joint whose description gives none
    default_acceleration: float = 2.0  # rad/s², likewise
    max_approach: float = 1.0  # radians that any joint may move on the way to the first pose
    lead_in: float = 2.0  # least seconds before the first pose, when the posture is unknown
    tool_speed: float | None = None  # m/s
    start_at_current: bool = False  # the first point is the current posture, at time zero
    tool_turn_speed: float | None = None  # rad/s; by default tool_speed / TURN_RADIUS
    allow_posture_change: bool = False  # the approach may take a tool that is at the start away

    def __post_init__(self) -> None:
        for name, ends in RANGES.items():
            if not (name.startswith("tool") and getattr(self, name) is None):
                in_range(getattr(self, name), name, *ends)
        for name in ("start_at_current", "allow_posture_change"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False, not {getattr(self, name)!r}")

    def limits(self, arm: Arm) -> Limits:
        """The arm's limits, filled in and scaled."""
        velocity = arm.velocity_limits
        acceleration = arm.acceleration_limits
        velocity[np.isinf(velocity)] = self.default_velocity
        acceleration[np.isinf(acceleration)] = self.default_acceleration
        scaling = vars(self) | self.scaling_from(arm)
        return Limits(
            arm.limits,
            velocity * scaling["velocity_scaling"],
            acceleration * scaling["acceleration_scaling"],
        )

    def scaling_from(self, arm: Arm) -> dict[str, float]:
        """The factors of the arm's limits file that are used, as these settings leave them open."""
        return {k: v for k, v in arm.scaling.items() if isinstance(getattr(self, k), _Unset)}

    @property
    def tool_limits(self) -> Floats:
        """The tool's greatest speed and turning speed; infinite where there is none."""
        speed = self.tool_speed or math.inf
        return np.array([speed, self.tool_turn_speed or speed / TURN_RADIUS], float)
