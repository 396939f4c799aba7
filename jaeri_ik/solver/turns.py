"""Lists the whole turns of a posture that the joint limits allow."""

import itertools
import math

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.sizes import JOINTS

MAX_TURNS = 100_000  # rows for one pose; a UR has about 500
ON_LIMIT = 1e-10  # an angle this far beyond a limit is put on it, well within the pose tolerance


def gap(a: Floats, b: Floats) -> Floats:
    """The largest joint difference between (..., 6) postures, whole turns aside."""
    return np.abs((a - b + math.pi) % TAU - math.pi).max(axis=-1)


def is_one_turn(lower: float, upper: float) -> bool:
    """Whether a range is one full turn, so that its two ends count as one angle."""
    return abs(upper - lower - TAU) < 1e-9


def _turns_of(angle: float, lower: float, upper: float) -> range:
    if math.isinf(upper - lower) or is_one_turn(lower, upper):
        return range(1)
    first = math.ceil((lower - ON_LIMIT - angle) / TAU)
    last = math.floor((upper + ON_LIMIT - angle) / TAU)
    return range(max(first, -MAX_TURNS), min(last, MAX_TURNS) + 1)


def every_turn(rows: Floats, limits: Floats, seed: Floats, enforce: bool) -> Floats:
    """Each row in every turn within the limits, nearest the seed first.

    A continuous joint keeps its one turn. So does a joint with none in range, unless `enforce`.
    """
    expanded, total = [], 0
    for row in rows:
        turns = [_turns_of(row[k], *limits[k]) or range(1) for k in range(JOINTS)]
        total += math.prod(map(len, turns))
        if total > MAX_TURNS:
            raise InputError(f"all_turns would list more than {MAX_TURNS} rows; narrow the limits")
        shifts = np.array(list(itertools.product(*turns)))
        copies = np.tile(row, (len(shifts), 1))
        copies[:, :JOINTS] += TAU * shifts
        expanded.append(copies)
    result = np.concatenate(expanded)
    if enforce:
        result[:, :JOINTS] = np.clip(result[:, :JOINTS], *limits.T)
    return nearest_first(result, seed)


def nearest_first(rows: Floats, seed: Floats) -> Floats:
    """By the largest move of a joint from the seed, then by all of them."""
    moves = np.abs(rows[:, :JOINTS] - seed)
    return rows[np.lexsort(((moves**2).sum(axis=1), moves.max(axis=1).round(11)))]
