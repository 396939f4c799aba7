"""Compares and orders postures, whose joints may be in any whole turn."""

import math

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.kinematics.frames import TAU

MAX_TURNS = 100_000  # rows for one pose; a UR has about 500
ON_LIMIT = 1e-10  # an angle this far beyond a limit is put on it, well within the pose tolerance


def gap(a: Floats, b: Floats) -> Floats:
    """The largest joint difference between postures, whole turns aside."""
    return np.abs((a - b + math.pi) % TAU - math.pi).max(axis=-1)


def is_one_turn(lower: float, upper: float) -> bool:
    """Whether a range is one full turn, so that its two ends count as one angle."""
    return abs(upper - lower - TAU) < 1e-9


def towards(arm: Arm, q: Floats, seed: Floats) -> Floats:
    """Postures in the turns nearest the seed among those within the limits, or least beyond."""
    lower, upper = arm.limits.T
    beyond = np.maximum(math.pi - (upper - lower) / 2, 0.0)
    least, most = np.ceil((lower - beyond - q) / TAU), np.floor((upper + beyond - q) / TAU)
    return q + TAU * np.clip(np.round((seed - q) / TAU), least, most) * ~arm.slides


def nearest_first(rows: Floats, seed: Floats) -> Floats:
    """By the largest move of a joint from the seed, then by all of them."""
    moves = np.abs(rows[:, : len(seed)] - seed)
    return rows[np.lexsort(((moves**2).sum(axis=1), moves.max(axis=1).round(11)))]


def unlike(q: Floats, most: int, apart: float = 1e-6) -> list[int]:
    """For a picture: the first posture, and those that differ most, in order. Turns look alike."""
    chosen: list[int] = []
    gaps = np.full(len(q), np.inf)
    while len(chosen) < most and gaps.max(initial=0.0) > apart:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, gap(q, q[chosen[-1]]))
    return sorted(chosen)
