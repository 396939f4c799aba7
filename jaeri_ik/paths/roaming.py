"""Follows a path with a linkage, and spends its spare freedom with the whole path in view.

Many postures advance along the path in steps. At each, a posture has the choice of moving least,
or of also moving a little along its self-motion. Of those that arrive close together, the cheapest
goes on. The cheapest that gets furthest is the guide of the motion.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaeri_ik.collision.scene import MARGINS, Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.paths.branch_search import Motion
from jaeri_ik.paths.guiding import Track
from jaeri_ik.paths.smoothing import noise_of, smoothest
from jaeri_ik.solver.turns import every_turn

_FEWEST_STEPS, _MOST_STEPS, _HALVINGS = 24, 3000, 9
_ASIDE, _LONGEST = 0.1, 0.35  # a joint's move along the self-motion, and in all, in one step
_CELL, _CROWD = 0.07, 150  # postures within a cell count as one; it grows until so few are left
# What a unit of length costs at a limit, a singularity or an obstacle. A move costs its square.
_UNEASE = 0.03
_NEAR_LIMIT, _NEAR_SINGULAR, _NEAR_OBSTACLE = 0.35, 0.08, 0.02
_TURNING_BACK, _MEMORY = 30.0, 0.1  # the cost of a radian of it, and the radians that are recalled


class _Front(NamedTuple):
    """The postures that have come to one place on the path."""

    q: Floats
    cost: Floats
    parents: Ints  # in the front before
    move: Floats  # from there
    heading: Floats  # the sum of recent moves
    weak: np.ndarray  # whether it has been near a singularity

    def only(self, rows: np.ndarray) -> "_Front":
        return _Front(*(field[rows] for field in self))


class Roamer:
    """For one path of at least one pose."""

    def __init__(self, track: Track, scene: Scene | None) -> None:
        self._track, self._solver, self._scene = track, track.solver, scene
        self._wider = scene and scene.with_margin(min(scene.margin + _NEAR_OBSTACLE, MARGINS[1]))

    def motions(self, seed: Floats) -> Iterator[Motion]:
        """From the start nearest the seed, or each isolated one; then, if need be, from any."""
        solver, poses, covered = self._solver, self._track.path.poses, False
        starts = solver.solve(poses[0], seed, tolerance=self._track.tube, scene=self._scene).q
        for start in starts[: 1 if solver.spare else 16]:
            yield (motion := self._roam(start[None], np.zeros(1)))
            covered |= len(motion.q) == len(poses)
        if len(starts) and not covered:
            starts = every_turn(starts, solver.arm, seed, True, reach=1)
            yield self._roam(starts, 10 * np.abs(starts - seed).max(axis=1))

    def _roam(self, starts: Floats, costs: Floats) -> Motion:
        track, arm, path = self._track, self._solver.arm, self._track.path
        none = np.zeros(len(starts), int)
        lengths, fronts, contact = self._search(
            _Front(starts, costs, none, 0 * starts, 0 * starts, none)
        )
        way, index = [], (cheapest := int(fronts[-1].cost.argmin()))
        for front in reversed(fronts):
            way.append(front.q[index])
            index = front.parents[index]
        reached = int(np.searchsorted(track.lengths, lengths[-1], side="right"))
        best = track.motion(np.array(lengths), np.array(way[::-1]), reached, self._scene)
        if len(best.q) and fronts[-1].weak[cheapest]:  # where noise moves the joints most
            noise = noise_of(path.poses, track.tube)
            best = smoothest(arm, self._scene, path.poses, [best], noise, track.tube, path.free)
        if len(best.q) < reached or reached == len(path.poses):
            return best
        pressed = np.abs(way[0][:, None] - arm.limits).min(axis=1) < 2e-3
        blocking = [] if contact else np.flatnonzero(pressed).tolist()
        return dataclasses.replace(best, blocking_joints=blocking, contact=contact)

    def _search(self, first: _Front) -> tuple[list[float], list[_Front], str]:
        """The fronts as far as any posture gets, their places, and a contact at the last step."""
        total = self._track.lengths[-1]
        stride = step = total / np.clip(math.ceil(total), _FEWEST_STEPS, _MOST_STEPS)
        lengths, fronts, contact = [0.0], [self._thinned(first)], ""
        while lengths[-1] < total and step > stride / 2**_HALVINGS:
            length = total if lengths[-1] + step > total - 1e-9 else lengths[-1] + step
            front, contact = self._advance(fronts[-1], length, length - lengths[-1])
            step = min(2 * step, stride) if len(front.q) else step / 2
            if len(front.q):
                lengths.append(length)
                fronts.append(self._thinned(front))
            if len(fronts) > 3 * total / stride + 100:  # it only creeps
                break
        return lengths, fronts, contact

    def _advance(self, front: _Front, length: float, step: float) -> tuple[_Front, str]:
        """The postures one step on, and a contact that stopped others."""
        track, scene, contact = self._track, self._scene, ""
        pushes, strengths = self._choices(front)
        parents = np.tile(np.arange(len(front.q)), len(pushes))
        before, strengths = front.only(parents), strengths[parents]
        q, errors = track.projected(track.position(length), before.q + np.vstack(pushes))
        moves, weak = q - before.q, strengths < _NEAR_SINGULAR
        good = (errors <= track.tube) & (np.abs(moves).max(axis=1) <= _LONGEST)

        lower, upper = self._solver.arm.limits.T
        room = np.minimum(_NEAR_LIMIT, (upper - lower) / 4) + 1e-300
        unease = (np.clip(1 - np.minimum(q - lower, upper - q) / room, 0, 1) ** 2).sum(axis=1)
        unease += np.clip(1 - strengths / _NEAR_SINGULAR, 0, 1) ** 2
        if scene and self._wider:
            near = np.flatnonzero(good)
            near = near[self._wider.contacts_between(before.q[near], q[near]) != FREE]
            found = scene.contacts_between(before.q[near], q[near])
            unease[near], good[near] = unease[near] + 3.0, found == FREE
            contact = scene.describe(found.max()) if (found != FREE).any() else ""

        size = np.linalg.norm(moves, axis=1)
        cost = before.cost + size**2 / max(step, 0.05) + _UNEASE * step * unease
        # At a singularity, the mirrored way is as short. It shows by joints that turn back.
        back = np.maximum(-moves * before.heading, 0).sum(axis=1)
        back /= np.linalg.norm(before.heading, axis=1) + 1e-9
        cost += _TURNING_BACK * weak * back + errors / track.tolerance * size
        heading = before.heading * np.exp(-size / _MEMORY)[:, None] + moves
        return _Front(q, cost, parents, moves, heading, before.weak | weak).only(good), contact

    def _choices(self, front: _Front) -> tuple[list[Floats], Floats]:
        """The moves that each posture may add to a step, and how far each is from singular."""
        arm, spare = self._solver.arm, self._solver.spare
        jacobians, locked = (
            arm.jacobian(front.q, self._solver.free),
            np.ptp(arm.limits, axis=1) == 0,
        )
        squares, directions = np.linalg.eigh(
            jacobians.swapaxes(1, 2) @ jacobians + np.diag(1e3 * locked)
        )
        weakest = min(spare, len(locked) - 1)
        strengths, sides = np.sqrt(np.abs(squares[:, weakest])), directions.transpose(2, 0, 1)
        aside = _ASIDE * sides[:spare] / np.abs(sides[:spare]).max(axis=2, keepdims=True)
        pushes = [0 * front.q, *aside, *-aside]
        if strengths.min() < _NEAR_SINGULAR:  # on as before, or off a straight elbow either way
            pushes += [front.move, 0.5 * _ASIDE * sides[weakest], -0.5 * _ASIDE * sides[weakest]]
        return pushes, strengths

    def _thinned(self, front: _Front) -> _Front:
        """The cheapest posture in each cell."""
        order, cell = (
            np.argsort(front.cost, kind="stable"),
            _CELL / (1 if self._solver.spare else 10),
        )
        mix = np.random.default_rng(0).integers(1, 2**62, front.q.shape[1])
        while True:
            cells = np.floor(front.q[order] / cell).astype(np.int64) @ mix
            if len(kept := np.unique(cells, return_index=True)[1]) <= _CROWD or cell > 3.0:
                return front.only(order[np.sort(kept)][: 4 * _CROWD])
            cell *= 1.3
