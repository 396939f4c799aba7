"""Postures that miss a pose by little: those within a tolerance, and the nearest of all."""

import functools
import math

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.polish import SINGULAR
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.poses import cleaned, from_rpy, offsets
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver import settling
from jaeri_ik.solver.exact import entries
from jaeri_ik.solver.ranking import IGNORE
from jaeri_ik.solver.results import Miss
from jaeri_ik.solver.settling import REGULARITY
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Rows
from jaeri_ik.solver.turns import gap, nearest_first

TOLERANCES = (1e-9, 0.1)
_SPREAD = np.random.default_rng(12).uniform(-math.pi, math.pi, (16, JOINTS))
_APART = 0.1  # radians; an inexact posture that is nearer to another row adds nothing
_LONGEST_SLIDE = 400  # steps


def without_limits(chains: np.ndarray) -> np.ndarray:
    """A copy of a solver's chain whose joints turn freely."""
    free = chains.copy()
    free["lower"], free["upper"] = -math.inf, math.inf
    return free


def settled(chains: np.ndarray, poses: Floats, q: Floats, stiffness: float, steps: int) -> Rows:
    """`settling.settle_rows` for (n, 6) postures."""
    rows = np.zeros((len(q), ROW))
    rows[:, :JOINTS] = q
    settling.settle_rows()(chains, poses, stiffness, steps, rows)
    return rows


def slide(
    chains: np.ndarray, pose: Floats, start: Floats, goal: Floats, tolerance: float
) -> Floats:
    """Postures from `start` towards `goal`, for as long as the tool stays at the pose."""
    rows = np.empty((_LONGEST_SLIDE, ROW))
    count = settling.slide_rows()(chains, pose, start.copy(), goal.copy(), tolerance, rows)
    return np.vstack([start, rows[:count, :JOINTS]])


def nearest(chains: np.ndarray, pose: Floats, seed: Floats) -> Floats:
    """The posture within the chain's limits that misses a pose by least, as far as can be found."""
    exact = _solve(chains, pose[None], careful=True)[0]
    starts = into_limits(chains, np.vstack([exact, seed, _SPREAD]), seed)
    rough = settled(chains, pose[None], starts, 0.0, 15)
    rows = settled(chains, pose[None], rough[rough[:, ERROR].argsort()[:3], :JOINTS], 0.0, 100)
    return rows[rows[:, ERROR].argmin(), :JOINTS]


def miss(arm: Arm, chains: np.ndarray, seed: Floats, pose: Floats) -> Miss:
    """That of `nearest`."""
    return Miss(
        *offsets(arm.fk(nearest(chains, pose, seed))[None], cleaned(pose)[None])[0].tolist()
    )


def within(chains: np.ndarray, pose: Floats, exact: Rows, seed: Floats, tolerance: float) -> Rows:
    """The exact rows, and those that only the tolerance allows; nearest the seed first."""
    stiffness = 0.25 * math.sqrt(tolerance)
    near = settled(chains, pose[None], _starts(chains, pose, seed, tolerance), stiffness, 20)
    if not len(exact) and not (near[:, ERROR] <= tolerance).any():
        q = into_limits(chains, nearest(chains, pose, seed)[None], seed)
        near = settled(chains, pose[None], q, 0.0, 0)
    near = near[near[:, ERROR] <= tolerance]
    weak = min(0.03, 2 * stiffness)
    rows = np.vstack([settled(chains, pose[None], exact[:, :JOINTS], 0.0, 0), near])
    extra = near[near[:, REGULARITY] >= weak, :JOINTS].tolist()
    for q in rows[rows[:, REGULARITY] < weak, :JOINTS]:
        extra.append(_towards_seed(chains, pose, q, seed, tolerance))
    extra = settled(chains, pose[None], np.reshape(extra, (-1, JOINTS)), stiffness, 20)
    kept = list(exact)
    for row in nearest_first(extra[extra[:, ERROR] <= tolerance], seed):
        q, others = row[:JOINTS], np.reshape(kept, (-1, ROW))[:, :JOINTS]
        twins = others[gap(others, q) < _APART]
        own, theirs = np.abs(q - seed).max(), np.abs(twins - seed).max(axis=1).min(initial=np.inf)
        if own < theirs - 1.0 or (row[REGULARITY] < weak and own < 0.5 * theirs - 1e-6):
            row[FLAG] = row[REGULARITY] < max(SINGULAR, tolerance)
            kept.append(row)
    return nearest_first(np.reshape(kept, (-1, ROW)), seed)


def _starts(chains: np.ndarray, pose: Floats, seed: Floats, tolerance: float) -> Floats:
    """The seed, solutions just beyond a limit, and those of nudged poses that have more."""
    q, counts = _solve(chains, pose @ _nudges(tolerance), careful=False)
    own = np.arange(len(q)) < counts[0]
    q = into_limits(chains, q[own | np.repeat(counts > counts[0], counts)], seed)
    beyond = np.maximum(chains["lower"] - q, q - chains["upper"]).max(axis=1)
    return np.vstack([seed, q[(beyond < math.pi * math.sqrt(tolerance) + _APART)]])


@functools.lru_cache(maxsize=8)
def _nudges(tolerance: float) -> Floats:
    """None, then one each way in each dimension: far enough to undo any miss of `tolerance`."""
    pushes = 4 * tolerance * np.vstack([np.zeros(6), np.eye(6), -np.eye(6)])
    return np.array([from_rpy(push[:3], push[3:]) for push in pushes])


def _solve(chains: np.ndarray, poses: Floats, careful: bool) -> tuple[Floats, np.ndarray]:
    rows, outcomes = np.empty((len(poses) * CAPACITY, ROW)), np.empty(len(poses), np.int64)
    used = entries.solve_poses()(chains, poses, np.zeros(JOINTS), IGNORE, careful, rows, outcomes)
    return rows[:used, :JOINTS], np.maximum(outcomes, 0)


def into_limits(chains: np.ndarray, q: Floats, seed: Floats) -> Floats:
    """In the turns nearest the seed among those that are within the limits, or least beyond."""
    lower, upper = chains["lower"][0], chains["upper"][0]
    with np.errstate(invalid="ignore"):
        slack = np.maximum(math.pi - (upper - lower) / 2, 0.0)
    least, most = np.ceil((lower - slack - q) / TAU), np.floor((upper + slack - q) / TAU)
    return q + TAU * np.clip(np.round((seed - q) / TAU), least, most)


def _towards_seed(
    chains: np.ndarray, pose: Floats, q: Floats, seed: Floats, tolerance: float
) -> Floats:
    """Slid to the seed. Where only joints 4 and 6 trade angle, joint 4 goes all the way."""
    end = slide(chains, pose, q, seed, tolerance)[-1]
    for sense in (1, -1):
        goal = end + (seed - end)[3] * np.array([0, 0, 0, 1, 0, sense])
        if np.abs((traded := slide(chains, pose, end, goal, tolerance)[-1]) - goal).max() < 0.01:
            return traded
    return end
