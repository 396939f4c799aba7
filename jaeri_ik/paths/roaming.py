"""Follows a path with a linkage, and spends its spare freedom with the whole path in view.

Many postures advance along the path in steps. At each, a posture has the choice of moving least,
or of also moving a little along its self-motion. Of those that arrive close together, the cheapest
goes on. The cheapest that gets furthest is then smoothed, and filled in.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaeri_ik.collision.scene import MARGINS, Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.paths.choice import Motion, while_free
from jaeri_ik.paths.drifting import SHARE
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.solver.linkage_solver import LinkageSolver
from jaeri_ik.solver.turns import every_turn

_STEP = np.array([0.02, 0.05])  # the metres and radians of the tool that make one unit of length
_FEWEST_STEPS, _MOST_STEPS, _HALVINGS = 24, 3000, 9
_ASIDE, _LONGEST = 0.1, 0.35  # a joint's move along the self-motion, and in all, in one step
_CELL, _CROWD = 0.07, 150  # postures within a cell count as one; it grows until so few are left
# What a unit of length costs at a limit, a singularity or an obstacle. A move costs its square.
_UNEASE = 0.03
_NEAR_LIMIT, _NEAR_SINGULAR, _NEAR_OBSTACLE = 0.35, 0.08, 0.02
_SMOOTHING = (
    6.0,
    3.0,
    1.5,
    0.7,
    0.0,
)  # in steps; the first that stays on the path and free is used
_FILL_SHARE = 0.15  # of the tolerance


class _Front(NamedTuple):
    """The postures that have come to one place on the path."""

    length: float
    q: Floats
    cost: Floats
    parents: Ints  # in the front before


class Roamer:
    """For one path of at least one pose."""

    def __init__(
        self, solver: LinkageSolver, scene: Scene | None, path: ToolPath, tolerance: float
    ) -> None:
        self._solver, self._scene, self._path, self._tolerance = solver, scene, path, tolerance
        self._wider = scene and scene.with_margin(min(scene.margin + _NEAR_OBSTACLE, MARGINS[1]))
        self._lengths = np.append(0.0, np.cumsum((path.steps / _STEP).max(axis=1)))

    def motions(self, seed: Floats) -> Iterator[Motion]:
        """From the start nearest the seed, or each isolated one; then, if need be, from any."""
        solver, poses, covered = self._solver, self._path.poses, False
        starts = solver.solve(
            poses[0], seed, tolerance=SHARE * self._tolerance, scene=self._scene
        ).q
        for start in starts[: 1 if solver.spare else 16]:
            yield (motion := self._roam(start[None], np.zeros(1)))
            covered |= len(motion.q) == len(poses)
        if len(starts) and not covered:
            starts = every_turn(starts, solver.arm, seed, True, reach=1)
            yield self._roam(starts, 10 * np.abs(starts - seed).max(axis=1))

    def _roam(self, starts: Floats, costs: Floats) -> Motion:
        total = self._lengths[-1]
        stride = step = total / np.clip(math.ceil(total), _FEWEST_STEPS, _MOST_STEPS)
        fronts, contact = [_thinned(_Front(0.0, starts, costs, np.arange(len(starts))))], ""
        most = 3 * total / stride + 100 if total else 0
        while fronts[-1].length < total and step > stride / 2**_HALVINGS and len(fronts) < most:
            length = fronts[-1].length + step
            front, contact = self._advance(fronts[-1], total if length > total - 1e-9 else length)
            step = min(2 * step, stride) if len(front.q) else step / 2
            fronts += [_thinned(front)] * bool(len(front.q))
        way, index = [], int(fronts[-1].cost.argmin())
        for front in reversed(fronts):
            way.append(front.q[index])
            index = front.parents[index]
        lengths, q = np.array([front.length for front in fronts]), np.array(way[::-1])
        reached = int(np.searchsorted(self._lengths, lengths[-1], side="right"))
        motions = []
        for smoothing in _SMOOTHING if self._solver.spare else (0.0,):
            motions.append(while_free(self._filled(lengths, q, reached, smoothing), self._scene))
            if len(motions[-1].q) == reached:
                break
        best = max(motions, key=lambda motion: len(motion.q))
        if len(best.q) < reached or reached == len(self._lengths):
            return best
        pressed = np.abs(q[-1][:, None] - self._solver.arm.limits).min(axis=1) < 2e-3
        blocking = [] if contact else np.flatnonzero(pressed).tolist()
        return dataclasses.replace(best, blocking_joints=blocking, contact=contact)

    def _advance(self, front: _Front, length: float) -> tuple[_Front, str]:
        """The postures one step on, and a contact that stopped others."""
        solver, scene, step, contact = self._solver, self._scene, length - front.length, ""
        lower, upper = solver.arm.limits.T
        jacobians = solver.jacobian(front.q)
        products = jacobians.transpose(0, 2, 1) @ jacobians + np.diag(1e3 * (lower == upper))
        squares, directions = np.linalg.eigh(products)
        weakest = np.sqrt(np.abs(squares[:, min(solver.spare, len(lower) - 1)]))
        sides = directions[:, :, : solver.spare + (weakest.min() < 0.02)].transpose(2, 0, 1)
        sides = _ASIDE * sides / np.abs(sides).max(axis=2, keepdims=True)
        starts = (front.q + np.concatenate([0 * front.q[None], sides, -sides])).reshape(
            -1, len(lower)
        )
        parents = np.arange(len(starts)) % len(front.q)
        q, errors = solver.projected(self._path.at(self._positions(np.array([length]))), starts, 20)
        moves = q - front.q[parents]
        good = (errors <= SHARE * self._tolerance) & (np.abs(moves).max(axis=1) <= _LONGEST)
        room = np.minimum(_NEAR_LIMIT, (upper - lower) / 4) + 1e-300
        unease = (np.clip(1 - np.minimum(q - lower, upper - q) / room, 0, 1) ** 2).sum(axis=1)
        unease += np.clip(1 - weakest[parents] / _NEAR_SINGULAR, 0, 1) ** 2
        unease += 10 * errors / self._tolerance
        if scene and self._wider:
            near = np.flatnonzero(good)
            near = near[self._wider.contacts_between(front.q[parents[near]], q[near]) != FREE]
            found = scene.contacts_between(front.q[parents[near]], q[near])
            unease[near], good[near] = unease[near] + 3.0, found == FREE
            contact = scene.describe(found.max()) if (found != FREE).any() else ""
        cost = (
            front.cost[parents] + (moves**2).sum(axis=1) / max(step, 0.05) + _UNEASE * step * unease
        )
        return _Front(length, q[good], cost[good], parents[good]), contact

    def _positions(self, lengths: Floats) -> Floats:
        return np.interp(lengths, self._lengths, np.arange(len(self._lengths)))

    def _filled(self, lengths: Floats, q: Floats, count: int, smoothing: float) -> Motion:
        """A motion near the postures `q` over `count` poses, or as many as it gets to."""
        from scipy.interpolate import make_interp_spline
        from scipy.ndimage import gaussian_filter1d

        solver, path, start = self._solver, self._path, q[0]
        if smoothing and len(q) > 3:
            pad = min(len(q) - 1, math.ceil(4 * smoothing))
            padded = np.pad(q, ((pad, pad), (0, 0)), "reflect", reflect_type="odd")
            q = gaussian_filter1d(padded, smoothing, axis=0, truncate=pad / smoothing)[pad:-pad]
        between = self._positions(lengths)
        between = between[(between < count - 1) & (np.abs(between - between.round()) > 1e-6)]
        positions = np.union1d(np.arange(count), between)
        along = np.interp(positions, np.arange(len(self._lengths)), self._lengths)
        degree = 3 if smoothing and len(q) > 3 else min(1, len(q) - 1)
        guide = (
            make_interp_spline(np.arange(len(q)), q, degree)
            if degree
            else lambda s: q[0 * s.astype(int)]
        )
        q = guide(np.interp(along, lengths, np.arange(len(lengths))))
        q, errors = solver.projected(path.at(positions), q, 40)
        q[along == 0] = start
        for _ in range(16):
            middles = (positions[:-1] + positions[1:]) / 2
            halfway = solver.projected(path.at(middles), (q[:-1] + q[1:]) / 2, 0)[1]
            wide = halfway > _FILL_SHARE * self._tolerance + np.maximum(errors[:-1], errors[1:])
            lost = np.flatnonzero(errors > SHARE * self._tolerance)
            if not len(at := np.flatnonzero(wide[: lost[0] if len(lost) else None])):
                break
            new, misses = solver.projected(path.at(middles[at]), (q[at] + q[at + 1]) / 2, 40)
            q, errors = np.insert(q, at + 1, new, axis=0), np.insert(errors, at + 1, misses)
            positions = np.insert(positions, at + 1, middles[at])
        end = min([len(q), *lost[:1], *(at[:1] + 1)])
        poses = np.flatnonzero(positions[:end] % 1 == 0)
        end = poses[-1] + 1 if len(poses) else 0
        return Motion(q[poses], q[:end], positions[:end], [])


def _thinned(front: _Front) -> _Front:
    """The cheapest posture in each cell."""
    order, cell = np.argsort(front.cost, kind="stable"), _CELL
    mix = np.random.default_rng(0).integers(1, 2**62, front.q.shape[1])
    while True:
        _, kept = np.unique(
            np.floor(front.q[order] / cell).astype(np.int64) @ mix, return_index=True
        )
        if len(kept) <= _CROWD or cell > 3.0:
            kept = order[np.sort(kept)][: 4 * _CROWD]
            return _Front(front.length, front.q[kept], front.cost[kept], front.parents[kept])
        cell *= 1.3
