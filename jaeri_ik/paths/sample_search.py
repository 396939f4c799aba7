"""Finds a way along a path where there is freedom: a spare joint, a slack or a singularity.

A *front* of postures advances from station to station. Each goes on as it was heading, or tries a
step aside; of those that arrive close together, the cheapest stays. While nothing is in the way,
the front is narrow. Where it is blocked, the search backs up and tries a wider one, with slack.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaeri_ik.collision.scene import MARGINS, Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.stations import Stations
from jaeri_ik.solver.local.clearance import are_free
from jaeri_ik.solver.local.local_solver import ENTER, MEASURE, SETTLE, LocalSolver, Postures, idle
from jaeri_ik.solver.region import ROTATION, per_entry, usage

ROOMY = 0.02  # metres from obstacles that spare joints keep if they can
_LONGEST = 0.35  # radians of a joint from one station to the next
_BOW = 0.25  # of a step, by which the way may leave its chord
_HALVINGS = 9  # of a step, before the way counts as blocked
_MOST_SETBACKS = 40  # between two stations; in a wide front, each counts four times
_CELLS = (0.004, 0.016, 0.064, 0.25, 1.0)  # radians; a front keeps its cheapest cells of each size
_NARROW, _WIDE, _WIDEST = 2, 10, 32  # how many
_ASIDE = 6  # steps aside that a posture tries
_SPRINGS = (0.1, 0.3, 0.8)  # shares of the stiffness
_LONGEST_PUSH = 0.15  # radians of a joint in a step aside
_LONGEST_STEPS = np.array([0.01, 0.12, 0.12])  # of the deviation's parts, likewise
_FIRST_LOOK_BACK = 8  # stations; eight times as many at each further try
_CLEAR, _NEAR, _GRAZING, _TOUCHING = range(4)  # beyond all `clearances`, or within so many
# The costs of a step:
_MOVE = 10.0  # of its square, in radians
_BEND = 1000.0  # of a radian by which it differs from the one before, near a singularity
_STEADY = 0.3  # the share of that which also counts if the one before differed alike
_SLACK = 5.0  # of a radian of deviation
_NEAR_LIMIT = 0.03  # on a limit
_NEAR_OBSTACLE = np.array([0.0, 0.05, 2.0, 2.0])
_START = 1e3  # of a radian from the seed
_AT_LIMIT = 2e-3  # radians from a limit, within which a joint is blamed for a blockage


class _Front(NamedTuple):
    """The postures that have come to one place on the path."""

    position: float
    q: Floats
    deviations: Floats
    weak: np.ndarray
    gaps: Ints  # how near it is to an obstacle
    heading: Floats  # the last move, for a unit of length
    veer: Floats  # how the heading has lately changed, for a unit of length
    slopes: Floats
    cost: Floats
    parents: Ints  # in the front before

    def only(self, rows: np.ndarray) -> "_Front":
        return _Front(self.position, *(field[rows] for field in self[1:]))  # type: ignore[index]


def clearances(scene: Scene, local: LocalSolver, share: float = 1.0) -> list[Scene]:
    """The scene with a share of the margins that a motion keeps if it can, the widest first.

    The last leaves room for the trajectory's cubics.
    """
    gaps = [ROOMY] if local.spare else []
    gaps.append(min(3 * local.region.tolerance, ROOMY))
    return [scene.with_margin(min(scene.margin + share * gap, MARGINS[1])) for gap in gaps]


class SampleSearch:
    """For one path. `is_solvable` says whether any free posture has the pose at a position."""

    def __init__(
        self,
        local: LocalSolver,
        scene: Scene | None,
        stations: Stations,
        is_solvable: Callable[[float], bool],
    ) -> None:
        self._local = local
        self._scene = scene
        self._stations = stations
        self._is_solvable = is_solvable
        self._wider = clearances(scene, local) if scene else []
        self._positions = stations.positions(stations.stride)
        self._noise = per_entry(stations.noise)
        self._rng = np.random.default_rng(0)
        self._contact = ""  # the latest that stopped a posture
        self.is_hopeless = False  # whether the last way ended where no other can go on

    def way(self, starts: Floats, seed: Floats) -> Motion:
        """The cheapest that gets furthest, from any of some postures of the first pose."""
        first = self._local.move(
            MEASURE, self._stations.path.poses[:1], starts, weak=self._local.weak
        )
        costs = _START * np.abs(starts - seed).max(axis=1)
        none = np.zeros(len(starts), int)
        fronts = [
            _Front(
                0.0,
                starts,
                first.deviations,
                first.weak,
                self._gaps(starts),
                0 * starts,
                0 * starts,
                first.slopes,
                costs,
                none,
            )
        ]
        if len(starts) > 1:
            return self._traced(self._run(fronts, math.inf, _WIDEST), self._contact)
        best = self._run(fronts, -math.inf, 0)
        contact = self._contact
        look_back = _FIRST_LOOK_BACK
        while (blocked := best[-1].position) < self._positions[-1] and self._has_hope(best[-1]):
            station = int(np.searchsorted(self._positions, blocked))
            back = self._positions[max(station - look_back, 0)]
            until = self._positions[min(station + _FIRST_LOOK_BACK // 2, len(self._positions) - 1)]
            width = _WIDE if look_back == _FIRST_LOOK_BACK else _WIDEST
            fronts = self._run([f for f in best if f.position <= back], until, width)
            if fronts[-1].position > blocked:
                best = fronts
                contact = self._contact
            if fronts[-1].position > until:
                look_back = _FIRST_LOOK_BACK
            elif back == 0 and width == _WIDEST:
                break
            else:
                look_back *= 8
        return self._traced(best, contact)

    def _has_hope(self, blocked: _Front) -> bool:
        """Whether a wider front might get further. None can pass a pose without a solution."""
        ahead = self._positions[np.searchsorted(self._positions, blocked.position, "right") :][:2]
        looked_at = {math.ceil(ahead[0]), *ahead.tolist()}
        self.is_hopeless = not all(map(self._is_solvable, sorted(looked_at, reverse=True)))
        has_choice = self._local.spare or self._local.region.is_wide.any() or blocked.weak.any()
        return bool(has_choice) and not self.is_hopeless

    def _traced(self, fronts: list[_Front], contact: str) -> Motion:
        way = []
        index = int(fronts[-1].cost.argmin())
        for front in reversed(fronts):
            way.append(front.q[index])
            index = front.parents[index]
        positions = np.array([front.position for front in fronts])
        if positions[-1] == self._positions[-1]:
            return Motion(np.array(way[::-1]), positions)
        pressed = np.abs(way[0][:, None] - self._local.arm.limits).min(axis=1) < _AT_LIMIT
        joints = [] if contact else np.flatnonzero(pressed).tolist()
        return Motion(np.array(way[::-1]), positions, joints, contact)

    def _run(self, fronts: list[_Front], until: float, width: int) -> list[_Front]:
        """More fronts, as far as any posture gets. Up to `until`, they are of this `width`."""
        narrow = _NARROW * (2 if self._local.spare else 1)
        share = 1.0  # of the way between two stations, that the next step takes
        setbacks = 0.0  # many of these soon after each other mean that it only creeps
        while share >= 2.0**-_HALVINGS and setbacks < _MOST_SETBACKS:
            if (front := fronts[-1]).position == self._positions[-1]:
                break
            ahead = int(np.searchsorted(self._positions, front.position, "right"))
            before, after = self._positions[ahead - 1 : ahead + 1]
            position = front.position + share * (after - before)
            position = after if position > after - 1e-9 else position
            # A front stays wide until its best posture has given the slack back.
            in_use = np.abs(front.deviations[0]).max() > self._local.region.tolerance
            is_wide = bool(width) and (
                front.position < until or (in_use and front.gaps[0] > _CLEAR)
            )
            new = self._advance(
                front, position, is_wide, width if is_wide else narrow if front.position else _WIDE
            )
            if len(new.q):
                is_decided = not (is_wide or new.weak[0] or self._local.spare)
                new = new.only(np.arange(1)) if is_decided else new
                fronts.append(new)
            setbacks = setbacks * (position < after) if len(new.q) else setbacks + 1 + 3 * is_wide
            share = min(2 * share, 1.0) if len(new.q) else share / (4 if is_wide else 2)
        return fronts

    def _advance(self, front: _Front, position: float, is_wide: bool, width: int) -> _Front:
        step = float(np.diff(self._stations.length(np.array([front.position, position])))[0])
        share = step / self._stations.stride
        parents, found = self._candidates(front, position, step, width * is_wide)
        is_good = found.within & (np.abs(found.q - front.q[parents]).max(axis=1) <= _LONGEST)
        found = found.only(is_good)
        before = front.only(parents[is_good])
        moves = found.q - before.q
        veer = (moves / step - before.heading) / step * (front.position > 0)
        # At a singularity, the mirrored way is as short. It shows by its bend.
        motions = np.stack([moves, step * before.heading, veer, veer - before.veer], axis=2)
        now, then, bend, jolt = np.linalg.norm(motions - idle(found.slopes) @ motions, axis=1).T
        bend = (_STEADY * bend**2 + np.minimum(bend, jolt) ** 2) * step**4 / (now + then + 1e-12)
        cost = before.cost + _BEND * (found.weak | before.weak) * bend
        cost += _MOVE * (moves**2).sum(axis=1) / max(share, 0.05)
        cost += share * _SLACK * usage(np.maximum(np.abs(found.deviations) - 2 * self._noise, 0))
        cost += share * _NEAR_LIMIT * (self._local.crowding(found.q) ** 2).sum(axis=1)
        gaps = self._gaps(found.q)
        cost += share * _NEAR_OBSTACLE[gaps]
        new = _Front(
            position,
            found.q,
            found.deviations,
            found.weak,
            gaps,
            moves / step,
            (veer + before.veer) / 2,
            found.slopes,
            cost,
            parents[is_good],
        )
        self._contact = ""
        if not (self._scene and len(new.q)):
            return self._connected(front, _thinned(new, width))
        # A narrow front does not graze an obstacle, unless it already did.
        is_clear = gaps <= (_GRAZING if is_wide else np.maximum(before.gaps, _NEAR))
        new = self._connected(front, _thinned(new.only(is_clear) if is_clear.any() else new, width))
        scene = self._scene if is_clear.any() else self._wider[-1]  # to name what is in the way
        contacts = scene.contacts_between(front.q[new.parents], new.q)
        if (contacts != FREE).any():
            self._contact = self._scene.describe(contacts[contacts != FREE][0])
        return new.only((contacts == FREE) & is_clear.any())

    def _connected(self, front: _Front, new: _Front) -> _Front:
        """Without the postures that have hopped from one branch to another near a singularity."""
        if not (new.weak.any() or front.weak.any()):
            return new
        pose = self._stations.path.at(np.array([(front.position + new.position) / 2]))
        before = front.q[new.parents]
        chord = (before + new.q) / 2
        middle = self._local.move(ENTER, pose, chord)
        bow, move = (np.abs(q).max(axis=1) for q in (middle.q - chord, new.q - before))
        return new.only(middle.within & (bow <= _BOW * move + _CELLS[0]))

    def _gaps(self, q: Floats) -> Ints:
        """For each posture, _CLEAR, _NEAR, _GRAZING or _TOUCHING."""
        gaps = np.full(len(q), _CLEAR)
        rows = np.arange(len(q))
        scenes = [*self._wider, self._scene] if self._scene else []
        for gap, scene in enumerate(scenes, _TOUCHING + 1 - len(scenes)):
            rows = rows[~are_free(scene, q[rows])]
            gaps[rows] = gap
        return gaps

    def _candidates(
        self, front: _Front, position: float, step: float, wide: int
    ) -> tuple[Ints, Postures]:
        """Postures at the next position, and the one in the front that each comes from.

        `wide` is the width of a wide front, or 0.
        """
        local = self._local
        region = self._local.region
        rng = self._rng
        pose = self._stations.path.at(np.array([position]))
        onward = front.q + step * front.heading
        every = np.arange(len(onward))
        weak = np.flatnonzero(front.weak)
        loose = every if local.spare else weak  # where the pose does not settle the posture
        tries = np.where(front.weak, _ASIDE, 2 * local.spare)
        aside = np.repeat(every, tries * (1 if front.position or wide else 4))  # no heading yet
        pushes = idle(front.slopes, local.weak / 2)[aside] @ rng.normal(
            size=(*onward[aside].shape, 1)
        )
        pushes = _LONGEST_PUSH * pushes[..., 0] / np.abs(pushes).max(axis=1)
        pushes *= 10 ** rng.uniform(-1.3, 0.0, (len(aside), 1))
        parents = np.concatenate([every, loose, aside, weak])
        starts = np.vstack([onward, front.q[loose], onward[aside] + pushes, onward[weak]])
        stiffness = np.zeros(len(parents))
        stiffness[len(parents) - len(weak) :] = local.stiffness
        found = [local.move(SETTLE, pose, starts, stiffness, local.weak)]
        if len(weak):  # where noise asks for large moves, these go only a part of the way
            is_weak = front.weak[aside]
            straight = np.repeat(weak, len(_SPRINGS))
            curved = onward[weak] + step**2 * front.veer[weak]
            starts = np.vstack([onward[straight], (onward[aside] + pushes)[is_weak], curved])
            springs = np.resize(_SPRINGS, len(starts) - len(weak))
            springs = local.stiffness * np.append(springs, np.full(len(weak), _SPRINGS[1]))
            found.append(local.move(ENTER, pose, starts, springs, local.weak))
            parents = np.concatenate([parents, straight, aside[is_weak], weak])
        # Some keep the slack that they use, or give a part of it back. Others try more.
        used = front.deviations * region.is_wide
        using = np.flatnonzero(usage(used) > region.tolerance)
        trying = np.repeat(every, _ASIDE if wide and region.is_wide.any() else 0)
        if len(aiming := np.concatenate([using, using, trying])):
            may_shift = wide == _WIDEST or not region.is_wide[ROTATION].any()
            longest = _LONGEST_STEPS * (may_shift, 1, 1)
            aims = used[trying] + region.random_steps(rng, len(trying), longest)
            aims = region.clamped(np.vstack([used[using], 0.7 * used[using], aims]))
            found.append(local.aim(pose, aims, onward[aiming], local.weak))
            parents = np.append(parents, aiming)
        return parents, Postures(*map(np.concatenate, zip(*found, strict=True)))


def _thinned(front: _Front, width: int) -> _Front:
    """The cheapest posture in each of the cheapest cells; the cheapest first."""
    if len(front.q) < 2:
        return front
    order = np.argsort(front.cost, kind="stable")
    mix = np.cumprod(np.full(front.q.shape[1], 1_000_003))  # makes one number of a cell's indices
    kept = np.zeros(len(order), bool)
    for size in _CELLS:
        cells = np.floor(front.q[order] / size + 0.37).astype(np.int64) @ mix
        kept[np.sort(np.unique(cells, return_index=True)[1])[:width]] = True
    return front.only(order[kept])
