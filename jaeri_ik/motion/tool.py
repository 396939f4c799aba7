"""What the tool does: how far it is off, and how fast it moves."""

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats, offsets


def apart(a: Floats, b: Floats) -> Floats:
    """(n,) the larger of the distance and the angle between poses."""
    return offsets(a, b).max(axis=1)


def tool_speeds(arm: Arm, q: Floats, velocities: Floats) -> Floats:
    """(n, 2) the tool's speed and turning speed, at postures with these joint velocities."""
    seconds = 1e-6 / np.maximum(np.abs(velocities).max(axis=1, keepdims=True), 1e-12)
    return offsets(arm.fk(q + seconds * velocities), arm.fk(q - seconds * velocities)) / seconds / 2
