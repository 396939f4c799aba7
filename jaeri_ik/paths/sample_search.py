"""Finds a way along a path where there is freedom: a spare joint, a slack or a singularity.

A front of postures advances from station to station. While nothing is in the way, it has few.
Where it is blocked, the search backs up and explores with a broader one.
"""

import math
from collections.abc import Callable

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.paths.fronts import CLEAR, Front, Stepper
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.stations import Stations
from jaeri_ik.solver.local.local_solver import LocalSolver

_THIN, _WITH_SPARE, _BROAD, _BROADEST = 2, 4, 10, 32  # the cells of each size that a front keeps
_HALVINGS = 9  # of a step, before the way counts as blocked
_MOST_SETBACKS = 40  # failed steps between two stations, after which the front only creeps
_EXPLORED_SETBACK = 4  # as so many counts one that has explored, and it divides the step by that
_LOOK_BACK = 8  # stations before a blockage; so many times more at each further try
_LOOK_PAST = 4  # stations after it, up to which the front explores
_START = 1e3  # the cost of a radian from the seed
_AT_LIMIT = 2e-3  # radians from a limit, within which a joint is blamed for a blockage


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
        self._stepper = Stepper(local, scene, stations)
        self._is_solvable = is_solvable
        self._positions = stations.positions(stations.stride)
        self.is_hopeless = False  # whether the last way ended where no other can go on

    def way(self, starts: Floats, seed: Floats) -> Motion:
        """The cheapest that gets furthest, from any of some postures of the first pose."""
        positions = self._positions
        first = [
            self._stepper.first(starts, _START * self._local.preference.distances(starts, seed))
        ]
        if len(starts) > 1:
            return self._traced(self._run(first, _BROADEST, math.inf), self._stepper.contact)
        best = self._run(first)
        contact = self._stepper.contact
        look_back = _LOOK_BACK
        while (blocked := best[-1].position) < positions[-1] and self._has_hope(best[-1]):
            station = int(np.searchsorted(positions, blocked))
            back = positions[max(station - look_back, 0)]
            until = positions[min(station + _LOOK_PAST, len(positions) - 1)]
            breadth = _BROAD if look_back == _LOOK_BACK else _BROADEST
            fronts = self._run([front for front in best if front.position <= back], breadth, until)
            if fronts[-1].position > blocked:
                best = fronts
                contact = self._stepper.contact
            if fronts[-1].position > until:
                look_back = _LOOK_BACK
            elif back == 0 and breadth == _BROADEST:
                break
            else:
                look_back *= _LOOK_BACK
        return self._traced(best, contact)

    def _run(self, fronts: list[Front], breadth: int = 0, until: float = 0.0) -> list[Front]:
        """More fronts, as far as any posture gets. With a `breadth` they explore up to `until`."""
        share = 1.0  # of the way between two stations, that the next step takes
        setbacks = 0
        while share >= 2.0**-_HALVINGS and setbacks < _MOST_SETBACKS:
            if (front := fronts[-1]).position == self._positions[-1]:
                break
            ahead = int(np.searchsorted(self._positions, front.position, "right"))
            before, after = self._positions[ahead - 1 : ahead + 1]
            position = front.position + share * (after - before)
            position = after if position > after - 1e-9 else position
            explores = breadth > 0 and (front.position < until or self._is_dodging(front))
            if len((new := self._step(front, position, breadth if explores else 0)).cost):
                fronts.append(new)
                share = min(2 * share, 1.0)
                setbacks = setbacks if position < after else 0
            else:
                share /= _EXPLORED_SETBACK if explores else 2
                setbacks += _EXPLORED_SETBACK if explores else 1
        return fronts

    def _step(self, front: Front, position: float, breadth: int) -> Front:
        """With a `breadth` it explores. Otherwise it keeps a choice only where there is freedom."""
        if breadth:
            return self._stepper.step(front, position, breadth, True, breadth == _BROADEST)
        spare = self._local.spare
        breadth = _BROAD if not front.position else _WITH_SPARE if spare else _THIN
        new = self._stepper.step(front, position, breadth, False, False)
        return new if spare or new.postures.weak[:1].all() else new.only(np.arange(1))

    def _is_dodging(self, front: Front) -> bool:
        """Whether its best posture uses slack beside an obstacle."""
        used = np.abs(front.postures.deviations[0]).max()
        return bool(used > self._local.region.tolerance and front.gaps[0] > CLEAR)

    def _has_hope(self, blocked: Front) -> bool:
        """Whether a broader front might get further. None can pass a pose without a solution."""
        ahead = self._positions[np.searchsorted(self._positions, blocked.position, "right") :][:2]
        looked_at = {math.ceil(ahead[0]), *ahead.tolist()}
        self.is_hopeless = not all(map(self._is_solvable, sorted(looked_at, reverse=True)))
        local = self._local
        has_choice = local.spare or local.region.is_wide.any() or blocked.postures.weak.any()
        return bool(has_choice) and not self.is_hopeless

    def _traced(self, fronts: list[Front], contact: str) -> Motion:
        way = []
        index = int(fronts[-1].cost.argmin())
        for front in reversed(fronts):
            way.append(front.postures.q[index])
            index = front.parents[index]
        motion = Motion(np.array(way[::-1]), np.array([front.position for front in fronts]))
        if fronts[-1].position == self._positions[-1]:
            return motion
        pressed = np.abs(way[0][:, None] - self._local.arm.limits).min(axis=1) < _AT_LIMIT
        joints = [] if contact else np.flatnonzero(pressed).tolist()
        return Motion(motion.waypoints, motion.positions, joints, contact)
