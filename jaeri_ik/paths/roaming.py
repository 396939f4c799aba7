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
from jaeri_ik.paths.choice import Motion, no_motion, while_free
from jaeri_ik.paths.drifting import SHARE
from jaeri_ik.paths.smoothing import noise_of, smoothest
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
_TURNING_BACK, _MEMORY = 30.0, 0.1  # the cost of a radian of it, and the radians that are recalled
_SMOOTHING = (6.0, 2.0, 0.7, 0.0)  # in steps; the smoothest that is on the path and free is used
_FILL_SHARE = 0.15  # of the tolerance


class _Front(NamedTuple):
    """The postures that have come to one place on the path."""

    length: float
    q: Floats
    cost: Floats
    parents: Ints  # in the front before
    move: Floats  # from there
    heading: Floats  # the sum of recent moves
    weak: bool = False  # the cheapest is near a singularity


class Roamer:
    """For one path of at least one pose."""

    def __init__(
        self, solver: LinkageSolver, scene: Scene | None, path: ToolPath, tolerance: float
    ) -> None:
        self._solver, self._scene, self._path, self._tolerance = solver, scene, path, tolerance
        self._wider = scene and scene.with_margin(min(scene.margin + _NEAR_OBSTACLE, MARGINS[1]))
        # Through a straight elbow the tool all but stops, while the joints go on.
        sizes = (path.steps / _STEP).max(axis=1)
        least = min(np.percentile(np.append(sizes, 0.0), 80), 1.0)
        self._lengths = np.append(0.0, np.cumsum(np.maximum(sizes, least * (sizes > 1e-9))))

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
        fronts, contact = (
            [
                self._thinned(
                    _Front(0.0, starts, costs, np.arange(len(starts)), 0 * starts, 0 * starts)
                )
            ],
            "",
        )
        most = 3 * total / stride + 100 if total else 0
        while fronts[-1].length < total and step > stride / 2**_HALVINGS and len(fronts) < most:
            length = fronts[-1].length + step
            front, contact = self._advance(fronts[-1], total if length > total - 1e-9 else length)
            step = min(2 * step, stride) if len(front.q) else step / 2
            fronts += [self._thinned(front)] * bool(len(front.q))
        way, index = [], int(fronts[-1].cost.argmin())
        for front in reversed(fronts):
            way.append(front.q[index])
            index = front.parents[index]
        lengths, q = np.array([front.length for front in fronts]), np.array(way[::-1])
        reached = int(np.searchsorted(self._lengths, lengths[-1], side="right"))
        best = no_motion(q.shape[1])
        for motion in sorted(
            (self._filled(lengths, q, reached, s) for s in _SMOOTHING), key=_merit
        ):
            best = max(best, while_free(motion, self._scene), key=lambda found: len(found.q))
            if len(best.q) == reached:
                break
        if len(best.q) and any(front.weak for front in fronts):  # where noise moves the joints most
            arm, path, tube = self._solver.arm, self._path, SHARE * self._tolerance
            noise = noise_of(path.poses, tube)
            best = smoothest(arm, self._scene, path.poses, [best], noise, tube, path.free)
        if len(best.q) < reached or reached == len(self._lengths):
            return best
        pressed = np.abs(q[-1][:, None] - self._solver.arm.limits).min(axis=1) < 2e-3
        blocking = [] if contact else np.flatnonzero(pressed).tolist()
        return dataclasses.replace(best, blocking_joints=blocking, contact=contact)

    def _advance(self, front: _Front, length: float) -> tuple[_Front, str]:
        """The postures one step on, and a contact that stopped others."""
        solver, scene, step, contact = self._solver, self._scene, length - front.length, ""
        lower, upper = solver.arm.limits.T
        jacobians = solver.arm.jacobian(front.q, solver.free)
        products = jacobians.transpose(0, 2, 1) @ jacobians + np.diag(1e3 * (lower == upper))
        squares, directions = np.linalg.eigh(products)
        weakest = np.sqrt(np.abs(squares[:, min(solver.spare, len(lower) - 1)]))
        weak = weakest < _NEAR_SINGULAR
        sides = directions[:, :, : solver.spare].transpose(2, 0, 1)
        sides = _ASIDE * sides / np.abs(sides).max(axis=2, keepdims=True)
        pushes = [0 * front.q, *sides, *-sides]
        if weak.any():  # going on as before, or off a straight elbow to either side
            weakly = 0.5 * _ASIDE * directions[:, :, min(solver.spare, len(lower) - 1)]
            pushes += [front.move, weakly, -weakly]
        starts = np.vstack(front.q + np.array(pushes))
        parents = np.arange(len(starts)) % len(front.q)
        q, errors = self._projected(self._positions(np.array([length])), starts)
        moves = q - front.q[parents]
        good = (errors <= SHARE * self._tolerance) & (np.abs(moves).max(axis=1) <= _LONGEST)
        room = np.minimum(_NEAR_LIMIT, (upper - lower) / 4) + 1e-300
        unease = (np.clip(1 - np.minimum(q - lower, upper - q) / room, 0, 1) ** 2).sum(axis=1)
        unease += np.clip(1 - weakest[parents] / _NEAR_SINGULAR, 0, 1) ** 2
        if scene and self._wider:
            near = np.flatnonzero(good)
            near = near[self._wider.contacts_between(front.q[parents[near]], q[near]) != FREE]
            found = scene.contacts_between(front.q[parents[near]], q[near])
            unease[near], good[near] = unease[near] + 3.0, found == FREE
            contact = scene.describe(found.max()) if (found != FREE).any() else ""
        cost = (
            front.cost[parents] + (moves**2).sum(axis=1) / max(step, 0.05) + _UNEASE * step * unease
        )
        # At a singularity, the mirrored way is as short. It shows by joints that turn back.
        heading, size = front.heading[parents], np.linalg.norm(moves, axis=1, keepdims=True)
        back = np.maximum(-moves * heading, 0).sum(axis=1) / (
            np.linalg.norm(heading, axis=1) + 1e-9
        )
        cost += _TURNING_BACK * weak[parents] * back + errors / self._tolerance * size[:, 0]
        heading = heading * np.exp(-size / _MEMORY) + moves
        fields = (q, cost, parents, moves, heading)
        q, cost, parents, moves, heading = (field[good] for field in fields)
        return _Front(
            length, q, cost, parents, moves, heading, bool(weak[front.cost.argmin()])
        ), contact

    def _projected(self, positions: Floats, starts: Floats) -> tuple[Floats, Floats]:
        """Onto the path, but where that would take a large move, only to within the tolerance."""
        poses, stiffness = self._path.at(positions), 0.1 * math.sqrt(self._tolerance)
        q, errors = self._solver.projected(poses, starts, 30, stiffness)
        exact, misses = self._solver.projected(poses, q, 20)
        better = (np.abs(exact - q).max(axis=1) < 1e-3) | (errors > SHARE * self._tolerance)
        return np.where(better[:, None], exact, q), np.where(better, misses, errors)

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
        degree = min(3 if smoothing else 1, len(q) - 1)
        spline = (
            make_interp_spline(np.arange(len(q)), q, degree if len(q) > 3 else min(degree, 1))
            if degree
            else None
        )

        def guide(positions: Floats) -> Floats:
            along = np.interp(positions, np.arange(len(self._lengths)), self._lengths)
            steps = np.interp(along, lengths, np.arange(len(lengths)))
            return spline(steps) if spline else np.tile(start, (len(steps), 1))

        positions = np.arange(float(count))
        q, errors = self._projected(positions, guide(positions))
        q[self._lengths[:count] == 0] = start
        for _ in range(16):
            middles = (positions[:-1] + positions[1:]) / 2
            chords, guides = (q[:-1] + q[1:]) / 2, guide(positions)
            bows = guide(middles) - (guides[:-1] + guides[1:]) / 2
            halfway = solver.projected(path.at(middles), chords, 0)[1]
            wide = halfway > _FILL_SHARE * self._tolerance + np.maximum(errors[:-1], errors[1:])
            wide |= np.abs(bows).max(axis=1) > 0.2 * _ASIDE
            lost = np.flatnonzero(errors > SHARE * self._tolerance)
            if not len(at := np.flatnonzero(wide[: lost[0] if len(lost) else None])):
                break
            new, misses = self._projected(middles[at], chords[at] + bows[at])
            q, errors = np.insert(q, at + 1, new, axis=0), np.insert(errors, at + 1, misses)
            positions = np.insert(positions, at + 1, middles[at])
        end = min([len(q), *lost[:1], *(at[:1] + 1)])
        poses = np.flatnonzero(positions[:end] % 1 == 0)
        end = poses[-1] + 1 if len(poses) else 0
        return Motion(q[poses], q[:end], positions[:end], [])

    def _thinned(self, front: _Front) -> _Front:
        """The cheapest posture in each cell."""
        order, cell = (
            np.argsort(front.cost, kind="stable"),
            _CELL if self._solver.spare else 0.1 * _CELL,
        )
        mix = np.random.default_rng(0).integers(1, 2**62, front.q.shape[1])
        while True:
            cells = np.floor(front.q[order] / cell).astype(np.int64) @ mix
            if len(kept := np.unique(cells, return_index=True)[1]) <= _CROWD or cell > 3.0:
                kept = order[np.sort(kept)][: 4 * _CROWD]
                q, cost, parents, move, heading = (field[kept] for field in front[1:6])
                return _Front(front.length, q, cost, parents, move, heading, front.weak)
            cell *= 1.3


def _merit(motion: Motion) -> tuple[int, float]:
    """The furthest first; then that whose direction in joint space changes least."""
    moves = np.diff(motion.waypoints, axis=0)
    moves = moves[(sizes := np.linalg.norm(moves, axis=1)) > 1e-9] / sizes[sizes > 1e-9, None]
    return -len(motion.q), float(np.linalg.norm(np.diff(moves, axis=0), axis=1).sum())
