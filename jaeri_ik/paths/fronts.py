"""One step of the search by samples: from the postures at one place on a path to those at the next.

Each posture goes on as it was heading, or tries a step aside. Of those that arrive close together,
the cheapest stays. A front that *explores* also samples the slack, and may graze an obstacle.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.paths.stations import Stations
from jaeri_ik.solver.local.clearance import are_free, clearances
from jaeri_ik.solver.local.local_solver import ENTER, MEASURE, SETTLE, LocalSolver, Postures, idle
from jaeri_ik.solver.region import ROTATION, per_entry, usage

CLEAR, NEAR, GRAZING, TOUCHING = range(4)  # beyond all `clearances`, or within so many
_LONGEST = 0.35  # radians of a joint in one step
_BOW = 0.25  # of a step, by which the way may leave its chord
_CELLS = (0.004, 0.016, 0.064, 0.25, 1.0)  # radians; a front keeps its cheapest cells of each size
_OFF_ROUND = 0.37  # of a cell, so that its walls are not at the round angles where postures gather
_ASIDE = 6  # steps aside that a singular posture tries, and steps in the slack
_FIRST_ASIDE = 4  # times as many at the start, where there is no heading yet
_LONGEST_PUSH = 0.15  # radians of a joint in a step aside
_PUSH_DECADES = 1.3  # over which the lengths of those steps are spread
_SPRINGS = (0.1, 0.3, 0.8)  # shares of the stiffness
_LONGEST_STEPS = np.array([0.01, 0.12, 0.12])  # in the slack: of the shift, the tilt and the turn
_TO_REST = (
    0.05  # of the way to the rest posture, that a posture tries to go from station to station
)
_KEPT = 0.7  # of its slack, by a posture that gives some back
# The costs on the way from one station to the next:
_MOVE = 10.0  # of the move's square, in radians
_LEAST_SHARE = 0.05  # of that way; a shorter step counts as this, so a turn in place is affordable
_BEND = 1000.0  # of a radian by which the move differs from the one before, near a singularity
_STEADY = 0.3  # the share of that which also counts if the one before differed alike
_SLACK = 5.0  # of a radian of deviation, beyond twice the noise
_ON_LIMIT = 0.03
_OFF_REST = 0.5  # of the square of the radians from the rest posture
_BY_OBSTACLE = np.array([0.0, 0.05, 2.0, 2.0])  # from CLEAR to TOUCHING

Candidates = tuple[Ints, Postures]  # each with the index of the posture that it comes from


class Front(NamedTuple):
    """The postures that have come to one place on the path, the cheapest first."""

    position: float
    postures: Postures
    gaps: Ints  # from CLEAR to TOUCHING
    heading: Floats  # the last move, for a unit of length
    veer: Floats  # how the heading has lately changed, for a unit of length
    cost: Floats
    parents: Ints  # in the front before

    def only(self, rows: np.ndarray) -> "Front":
        """Some of them."""
        return Front(self.position, self.postures.only(rows), *(part[rows] for part in self[2:]))


class Stepper:
    """For one path. `contact` says what stopped a posture in the latest step, if anything did."""

    def __init__(self, local: LocalSolver, scene: Scene | None, stations: Stations) -> None:
        self._local = local
        self._stations = stations
        self._scenes = [*clearances(scene, local), scene] if scene else []
        self._rng = np.random.default_rng(0)
        self.contact = ""

    def first(self, q: Floats, cost: Floats) -> Front:
        """Of some postures of the first pose."""
        found = self._local.move(MEASURE, self._stations.path.poses[:1], q, weak=self._local.weak)
        return Front(0.0, found, self._gaps(q), 0 * q, 0 * q, cost, np.zeros(len(q), int))

    def step(
        self, front: Front, position: float, breadth: int, explores: bool, shifts: bool
    ) -> Front:
        """The next front, with so many cells of each size. It may be empty.

        Unless it `shifts`, exploring leaves the position alone where angles can be tried.
        """
        step = float(np.diff(self._stations.length(np.array([front.position, position])))[0])
        pose = self._stations.path.at(np.array([position]))
        parents, found = zip(
            *self._onward(front, pose, step, explores),
            *self._in_slack(front, pose, step, explores, shifts),
            strict=True,
        )
        new = self._priced(front, position, step, np.concatenate(parents), Postures.joined(found))
        self.contact = ""
        if not (self._scenes and len(new.cost)):
            return self._connected(front, _thinned(new, breadth))
        # Unless it explores, a posture does not begin to graze an obstacle.
        is_clear = new.gaps <= (GRAZING if explores else np.maximum(front.gaps[new.parents], NEAR))
        is_blocked = not is_clear.any()
        new = self._connected(front, _thinned(new if is_blocked else new.only(is_clear), breadth))
        scene = self._scenes[-2 if is_blocked else -1]  # the wider names what is in the way
        contacts = scene.contacts_between(front.postures.q[new.parents], new.postures.q)
        for contact in contacts[contacts != FREE][:1]:
            self.contact = self._scenes[-1].describe(contact)
        return new.only((contacts == FREE) & (not is_blocked))

    def _onward(
        self, front: Front, pose: Floats, step: float, explores: bool
    ) -> Iterator[Candidates]:
        """As they were heading; and aside, where the pose does not settle the posture."""
        local = self._local
        now = front.postures
        onward = now.q + step * front.heading
        every = np.arange(len(onward))
        weak = np.flatnonzero(now.weak)
        loose = every if local.spare else weak
        tries = np.where(now.weak, _ASIDE, 2 * local.spare)
        aside = np.repeat(every, tries * (1 if front.position or explores else _FIRST_ASIDE))
        pushed = onward[aside] + self._pushes(idle(now.slopes, local.weak / 2)[aside])
        parents = np.concatenate([every, loose, aside, weak])
        starts = np.vstack([onward, now.q[loose], pushed, onward[weak]])
        stiffness = np.where(np.arange(len(starts)) < len(starts) - len(weak), 0.0, local.stiffness)
        yield parents, local.move(SETTLE, pose, starts, stiffness, local.weak)
        if local.rests:
            moves = _TO_REST * step / self._stations.stride * local.preference.to_rest(onward)
            yield every, local.move(SETTLE, pose, onward + moves, weak=local.weak)
        if len(weak):  # where noise asks for large moves, these go only a part of the way
            is_weak = now.weak[aside]
            straight = np.repeat(weak, len(_SPRINGS))
            curved = onward[weak] + step**2 * front.veer[weak]
            starts = np.vstack([onward[straight], pushed[is_weak], curved])
            springs = np.resize(_SPRINGS, len(starts) - len(weak))
            springs = local.stiffness * np.append(springs, np.full(len(weak), _SPRINGS[1]))
            parents = np.concatenate([straight, aside[is_weak], weak])
            yield parents, local.move(ENTER, pose, starts, springs, local.weak)

    def _pushes(self, projectors: Floats) -> Floats:
        """A random joint motion within the range of each."""
        pushes = (projectors @ self._rng.normal(size=(*projectors.shape[:2], 1)))[..., 0]
        lengths = _LONGEST_PUSH * 10 ** self._rng.uniform(-_PUSH_DECADES, 0.0, (len(pushes), 1))
        return pushes * lengths / np.abs(pushes).max(axis=1, keepdims=True)

    def _in_slack(
        self, front: Front, pose: Floats, step: float, explores: bool, shifts: bool
    ) -> Iterator[Candidates]:
        """With the slack that they use, with less of it, and if the front explores with other."""
        region = self._local.region
        used = front.postures.deviations * region.is_wide
        using = np.flatnonzero(usage(used) > region.tolerance)
        trying = np.repeat(np.arange(len(used)), _ASIDE if explores and region.is_wide.any() else 0)
        if len(parents := np.concatenate([using, using, trying])):
            longest = _LONGEST_STEPS * (shifts or not region.is_wide[ROTATION].any(), 1, 1)
            others = used[trying] + region.random_steps(self._rng, len(trying), longest)
            aims = region.clamped(np.vstack([used[using], _KEPT * used[using], others]))
            onward = (front.postures.q + step * front.heading)[parents]
            yield parents, self._local.aim(pose, aims, onward, self._local.weak)

    def _priced(
        self, front: Front, position: float, step: float, parents: Ints, found: Postures
    ) -> Front:
        """The candidates that are within the slack and made no jump, with their costs."""
        is_good = found.within & (np.abs(found.q - front.postures.q[parents]).max(1) <= _LONGEST)
        preference = self._local.preference
        is_good &= preference.has_label(found.q)
        found = found.only(is_good)
        before = front.only(parents[is_good])
        moves = found.q - before.postures.q
        veer = (moves / step - before.heading) / step * (front.position > 0)
        # At a singularity, the mirrored way is as short. It shows by its bend.
        motions = np.stack([moves, step * before.heading, veer, veer - before.veer], axis=2)
        now, then, bend, jolt = np.linalg.norm(motions - idle(found.slopes) @ motions, axis=1).T
        bend = (_STEADY * bend**2 + np.minimum(bend, jolt) ** 2) * step**4 / (now + then + 1e-12)
        share = step / self._stations.stride
        beyond_noise = np.maximum(np.abs(found.deviations) - 2 * per_entry(self._stations.noise), 0)
        gaps = self._gaps(found.q)
        cost = before.cost + _BEND * (found.weak | before.postures.weak) * bend
        cost += _MOVE * ((preference.scales * moves) ** 2).sum(axis=1) / max(share, _LEAST_SHARE)
        if self._local.rests:
            off_rest = preference.scales * preference.to_rest(found.q)
            cost += share * _OFF_REST * (off_rest**2).sum(axis=1)
        cost += share * _SLACK * usage(beyond_noise)
        cost += share * _ON_LIMIT * (self._local.crowding(found.q) ** 2).sum(axis=1)
        cost += share * _BY_OBSTACLE[gaps]
        veer = (veer + before.veer) / 2
        return Front(position, found, gaps, moves / step, veer, cost, parents[is_good])

    def _connected(self, front: Front, new: Front) -> Front:
        """Without the postures that have hopped from one branch to another near a singularity."""
        if not (new.postures.weak.any() or front.postures.weak.any()):
            return new
        pose = self._stations.path.at(np.array([(front.position + new.position) / 2]))
        before, after = front.postures.q[new.parents], new.postures.q
        chord = (before + after) / 2
        middle = self._local.move(ENTER, pose, chord)
        bow, move = (np.abs(q).max(axis=1) for q in (middle.q - chord, after - before))
        return new.only(middle.within & (bow <= _BOW * move + _CELLS[0]))

    def _gaps(self, q: Floats) -> Ints:
        gaps = np.full(len(q), CLEAR)
        rows = np.arange(len(q))
        for gap, scene in enumerate(self._scenes, TOUCHING + 1 - len(self._scenes)):
            rows = rows[~are_free(scene, q[rows])]
            gaps[rows] = gap
        return gaps


def _thinned(front: Front, breadth: int) -> Front:
    """The cheapest posture in each of the cheapest cells; the cheapest first."""
    if len(front.cost) < 2:
        return front
    order = np.argsort(front.cost, kind="stable")
    q = front.postures.q[order]
    mix = np.cumprod(np.full(q.shape[1], 1_000_003))  # makes one number of a cell's indices
    kept = np.zeros(len(order), bool)
    for size in _CELLS:
        cells = np.floor(q / size + _OFF_ROUND).astype(np.int64) @ mix
        kept[np.sort(np.unique(cells, return_index=True)[1])[:breadth]] = True
    return front.only(order[kept])
