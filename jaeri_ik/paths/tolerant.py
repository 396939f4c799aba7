"""Uses a path's tolerance: to start at the seed, to cross singularities, and to stay within reach.

The exact motion stands unless another one gets further, starts nearer the seed, or is smooth where
the exact one bounces off a singularity or swings joints around it.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.paths import drifting
from jaeri_ik.paths.branch_search import Motion, while_free
from jaeri_ik.paths.drifting import POSITION, SHARE
from jaeri_ik.paths.smoothing import QUIET, noise_of, smoothest
from jaeri_ik.solver import nearby
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.settling import REGULARITY
from jaeri_ik.solver.table import ERROR, ROW

_WEAK = 0.02  # a regularity below which a motion may be at a singularity between two waypoints
_SAME_START = 5e-3  # radians
_SWING = 0.3  # radians of travel that are worth leaving the poses for
_MOST_STARTS = 8


def best_motion(
    solver: PoseSolver, poses: Floats, seed: Floats, exact: Iterator[Motion], tolerance: float
) -> Motion:
    """The motion to use. `exact` has those that solve the poses exactly, the best first."""
    chains, tube, best = solver.chains, SHARE * tolerance, next(exact)
    beyond = poses[len(best.q) : len(best.q) + 1]
    blocking: list[int] = []
    scene = solver.scene
    if len(beyond) and not len(solver.solve(beyond[0], tolerance=tube)):
        poses, blocking = poses[: len(best.q)], best.blocking_joints  # nothing gets further
    if not len(poses):
        return best
    regular = nearby.settled(chains, poses[:1], best.waypoints, 0.0, 0)[:, REGULARITY] >= _WEAK
    starts = solver.solve(poses[0], seed, tolerance=tube).q[:_MOST_STARTS]
    if (
        len(best.q) == len(poses)
        and regular.all()
        and np.abs(best.q[0] - starts[0]).max() < _SAME_START
    ):
        return best
    if not len(starts):
        return best
    at_seed = nearby.settled(chains, poses[:1], seed[None], 0.0, 0)[0]
    if at_seed[ERROR] <= tube and np.abs(at_seed[:JOINTS] - starts[0]).max() > 1e-9:
        starts = np.vstack([at_seed[:JOINTS], starts])
    if len(best.q) and _moves(starts[0], seed) < 0.3 * _moves(best.q[0], seed):
        turned = while_free(_turned_first(chains, poses[0], starts[0], best, exact, tube), scene)
        best = turned if len(turned.q) == len(best.q) else best
    noise = noise_of(poses, tube)
    for start in [*starts, *best.q[:1]]:
        if (
            len(best.q) == len(poses)
            and _moves(start, seed) > _moves(best.q[0], seed) + _SAME_START
        ):
            continue
        if _beats(faithful := _faithful(solver, poses, start, noise, tolerance), best, seed, noise):
            best = faithful
        if _beats(loose := _drifted(solver, poses, start, 0.2 * tolerance, tolerance), best, seed):
            best = smoothest(solver.arm, solver.scene, poses, [loose], noise, tube)
        if len(best.q) == len(poses) and _moves(best.q[0], start) < _SAME_START:
            break
    stopped = len(best.q) == len(poses) and not best.blocking_joints
    return dataclasses.replace(best, blocking_joints=blocking) if stopped else best


def _moves(a: Floats, b: Floats) -> float:
    return float(np.abs(a - b).max(initial=0.0))


def _turned_first(
    chains: np.ndarray,
    pose: Floats,
    start: Floats,
    best: Motion,
    others: Iterator[Motion],
    tube: float,
) -> Motion:
    """The first of the furthest motions that `start` can turn into in place; or `best`."""
    motion: Motion | None = best
    while motion and len(motion.q) == len(best.q) and _moves(motion.q[0], start) >= _SAME_START:
        way = nearby.slide(chains, pose, start, motion.q[0], tube)
        if _moves(way[-1], motion.q[0]) < _SAME_START and len(motion.q) > 1:
            positions = np.concatenate([[0.0], np.full(len(way), 1e-9), motion.positions[1:]])
            q, waypoints = np.vstack([start, motion.q[1:]]), np.vstack([way, motion.waypoints])
            return dataclasses.replace(motion, q=q, waypoints=waypoints, positions=positions)
        motion = next(others, None)
    return best


def _faithful(
    solver: PoseSolver, poses: Floats, start: Floats, noise: float, tolerance: float
) -> Motion:
    """As true to the poses as their noise allows. That is an estimate, so several are tried."""
    levels = [noise] if noise < QUIET else [noise, noise / 4, noise / 16, noise / 100]
    tried = [_drifted(solver, poses, start, level, tolerance) for level in levels]
    furthest = [motion for motion in tried if len(motion.q) == max(len(m.q) for m in tried)]
    return smoothest(solver.arm, solver.scene, poses, furthest, noise, SHARE * tolerance)


def _drifted(
    solver: PoseSolver, poses: Floats, start: Floats, noise: float, tolerance: float
) -> Motion:
    for room in (4 * len(poses) + 2000, 40 * len(poses) + 200_000):
        rows = np.empty((room, ROW))
        rows = rows[: drifting.drift()(solver.chains, poses, start.copy(), noise, tolerance, rows)]
        if len(rows) < room - 1000:
            break
    last, at_poses = rows[-1, :JOINTS], rows[:, POSITION] % 1 == 0
    on_limit = (last[:, None] == solver.arm.limits).any(axis=1) & (at_poses.sum() < len(poses))
    rows = rows[: np.flatnonzero(at_poses)[-1] + 1].copy()
    q, positions = rows[:, :JOINTS], rows[:, POSITION]
    motion = Motion(q[positions % 1 == 0], q, positions, np.flatnonzero(on_limit).tolist())
    return while_free(motion, solver.scene)


def _beats(new: Motion, old: Motion, seed: Floats, noise: float | None = None) -> bool:
    """With `noise`, the new motion is as true to the poses as they allow; without, it is looser."""
    if len(new.q) != len(old.q) or not len(new.q):
        return len(new.q) > len(old.q)
    nearer = _moves(old.q[0], seed) - _moves(new.q[0], seed)
    if abs(nearer) > _SAME_START:
        return nearer > 0
    saved = np.subtract(*(np.abs(np.diff(m.waypoints, axis=0)).sum() for m in (old, new)))
    if saved > _SWING or noise is None or len(new.q) <= 3:
        return bool(saved > _SWING)
    steps, bends = (np.abs(np.diff(new.q, order, axis=0)).max() for order in (1, 2))
    if _moves(new.q, old.q) < max(1e-3, math.sqrt(noise)):  # the same motion, but for its noise
        return bool(noise > QUIET and bends < 0.5 * np.abs(np.diff(old.q, 2, axis=0)).max())
    return bool(bends < 0.4 * steps + 10 * math.sqrt(noise))
