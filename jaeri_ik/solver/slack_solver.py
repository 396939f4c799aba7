"""A pose's way: its exact solutions, what the slack adds, the scene, the preference, the turns."""

import copy
import functools
from collections.abc import Callable

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError
from jaeri_ik.files.text import listed
from jaeri_ik.kinematics.polish import TOLERANCE
from jaeri_ik.poses import fault
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver import shortfall
from jaeri_ik.solver.all_turns import Turns
from jaeri_ik.solver.exact.chain_solver import ChainSolver
from jaeri_ik.solver.exact.entries import MALFORMED
from jaeri_ik.solver.labels import names_of
from jaeri_ik.solver.local import clearance
from jaeri_ik.solver.local.local_solver import MEASURE, LocalSolver
from jaeri_ik.solver.local.near_solutions import add_near_solutions, leeway_of
from jaeri_ik.solver.local.nearest import NO_REST, solve_beside
from jaeri_ik.solver.local.step_solver import StepSolver
from jaeri_ik.solver.ranking import ENFORCE, IGNORE
from jaeri_ik.solver.region import POSITION, Region, sizes
from jaeri_ik.solver.results import (
    ERROR,
    Failure,
    Miss,
    QuickSolutions,
    Rejected,
    Solutions,
    Status,
)
from jaeri_ik.solver.sampled.linkage_solver import LinkageSolver
from jaeri_ik.solver.seeds import meant_posture, turning_bounds
from jaeri_ik.solver.turns import gap, towards

_POSTURES = np.s_[:, :ERROR]  # of rows
_SPREAD = 32  # starts, where no other leads into the slack
_WORTH = 5.0  # radians by which the first row must be nearer the seed, for each one of its error
_WORTH_SHIFT = 1e5  # likewise for each metre, as the position has priority

_SAME = 1e-5  # radians by which postures that are one may differ
_OWN = 0.5  # radians from the seed, within which a row is the seed's own posture
_JUMP = 1.0  # radians that it is worth at most to give that posture up for an exact position


class SlackSolver:
    """For one arm and one slack."""

    def __init__(
        self, arm: Arm, exact: ChainSolver | LinkageSolver, local: LocalSolver, limits: bool
    ) -> None:
        self.arm = arm
        self.exact = exact
        self.local = local
        self.region = local.region
        self.preference = preference = local.preference
        self.limit_mode = ENFORCE if limits else IGNORE
        self.sampled = exact.spare > 0
        # Whether the exact solutions are those that a chain has without a slack.
        self.is_quick = isinstance(exact, ChainSolver) and not (self.region.offset or preference)
        self.rest = (
            NO_REST if preference.rest is None or not self.sampled else preference.rest.copy()
        )
        self._seed_bounds = turning_bounds(local.own_arm, local.arm)
        self._no_rows = np.empty((0, len(arm.joints) + 2))
        # Whether `beside` is worth a try. A chain finds all its solutions sooner.
        self.starts_at_seed = not (isinstance(exact, ChainSolver) or self.region.offset)
        self._one_row = (1, len(arm.joints) + 2)
        if local.extent:
            self.records = (local.linkages, exact.chains, leeway_of(local, exact.chains))

    def solve(
        self, pose: Floats, seed: Floats, scene: Scene | None, all_turns: bool = False
    ) -> Solutions:
        """For a pose that is `centred`, and a seed that is checked but may be in any turn."""
        rows, outcome, dropped = self.rows_of(pose, seed, scene)
        rejected = Rejected(dropped, scene) if scene else None
        if outcome <= 0:
            failure = Failure(pose.copy(), self.search_for_cause(seed, scene))
            return Solutions(rows, outcome, self.arm, failure, rejected, self.sampled)
        if all_turns:
            rows = self.in_all_turns(rows, seed)
        return Solutions(rows, len(rows), self.arm, None, rejected, self.sampled)

    def in_all_turns(self, rows: Floats, seed: Floats) -> Floats:
        """The rows of a pose in every turn within the limits, in the order of `solve`."""
        seed = meant_posture(seed, self._seed_bounds)
        turns = self._turns.of(rows, seed)
        return self._led_by(rows[0], turns, seed) if self.preference else turns

    def rows_of(
        self, pose: Floats, seed: Floats, scene: Scene | None
    ) -> tuple[Floats, int, Floats]:
        """The free rows, the outcome, and the rows that collide."""
        rows, outcome = self._solve(pose, seed)
        if outcome <= 0:
            return self._no_rows, outcome, self._no_rows
        if scene is None and not self.preference:
            is_large = len(rows) > CAPACITY  # so that a view would hold much memory
            return rows[:outcome].copy() if is_large else rows[:outcome], outcome, self._no_rows
        seed = meant_posture(seed, self._seed_bounds)
        free, dropped = rows[:outcome], self._no_rows
        if scene:
            free, dropped = self._in_scene(scene, pose, seed, free)
        if self.preference:
            free = self._preferred(pose, seed, scene, free)
        return free, len(free), dropped

    @functools.cached_property
    def steps(self) -> StepSolver:
        """For `step`."""
        return StepSolver(self.local)

    def beside(self, pose: Floats, seed: Floats, scene: Scene | None) -> Solutions | None:
        """The solution that a seed leads to, if it will do. Raises TypeError for no plain array."""
        rows = np.empty(self._one_row)
        if not solve_beside()(self.local.linkages, pose, seed, self.rest, rows):
            return None
        if (scene or self.preference.label) and not self._admits(rows, scene):
            return None
        found = QuickSolutions()
        found._rows = rows
        found._outcome = 1
        found._arm = self.arm
        found._sampled = self.sampled
        found._q = rows[_POSTURES]
        return found

    def without_rest(self) -> "SlackSolver":
        """One whose first row is the nearest to the seed, as a path's start has to be."""
        other = copy.copy(self)
        other.rest = NO_REST
        return other

    def _admits(self, rows: Floats, scene: Scene | None) -> bool:
        """Whether one row has the label and is free."""
        is_free = scene is None or clearance.are_free(scene, rows)[0]
        return bool(is_free and self.preference.has_label(rows[:, :ERROR])[0])

    def _preferred(self, pose: Floats, seed: Floats, scene: Scene | None, rows: Floats) -> Floats:
        """By their weighted moves. The best sample goes on to the rest, or else to the seed."""
        rows = self.preference.ranked(rows, seed)
        if len(rows) and self.sampled and (len(self.rest) or self.preference.weights is not None):
            best = np.empty_like(rows[:1])
            goal = self.rest if len(self.rest) else seed
            start = rows[0, :ERROR].copy()
            if solve_beside()(self._rested, pose, start, goal, best) and self._admits(best, scene):
                is_other = gap(rows[:, :ERROR], best[:, :ERROR]) > _SAME
                return np.vstack([best, rows[is_other]])
        return rows

    @functools.cached_property
    def _rested(self) -> np.ndarray:
        linkages = self.local.linkages.copy()
        linkages["extent"] = 0.0  # as a self-motion takes no part of a finite slack
        return linkages

    def _led_by(self, first: Floats, rows: Floats, seed: Floats) -> Floats:
        rows = self.preference.ranked(rows, seed)
        return rows[np.argsort(np.abs(rows - first).max(axis=1) > _SAME, kind="stable")]

    def is_solvable(self, pose: Floats, seed: Floats, scene: Scene | None) -> bool:
        """Whether `solve` would find a solution, which is quicker to tell in a scene."""
        rows, count = self._solve(pose, seed)
        if count <= 0 or scene is None or clearance.are_free(scene, rows[:count]).any():
            return count > 0
        can_be_cleared = clearance.can_be_cleared(self.local, scene, pose, rows[:count])
        return can_be_cleared or len(self.solve_thoroughly(pose, seed, scene)) > 0

    def _solve(self, pose: Floats, seed: Floats, thorough: bool = False) -> tuple[Floats, int]:
        rows, outcome = self.exact.solve(pose, seed, self.limit_mode, thorough)
        if outcome == MALFORMED:
            raise InputError(f"the pose {fault(pose) or 'is not a rigid transform'}")
        return self._labelled(*self.completed(pose, seed, *self._labelled(rows, outcome), thorough))

    def _labelled(self, rows_inout: Floats, outcome: int) -> tuple[Floats, int]:
        """With only those rows at the front that have the label."""
        if self.preference.label is None or outcome <= 0:
            return rows_inout, outcome
        kept = rows_inout[:outcome][self.preference.has_label(rows_inout[:outcome, :ERROR])]
        rows_inout[: len(kept)] = kept
        return rows_inout, len(kept)

    def completed(
        self, pose: Floats, seed: Floats, rows: Floats, outcome: int, thorough: bool = False
    ) -> tuple[Floats, int]:
        """The rows and the outcome of an exact solve, with what the slack adds."""
        if not self.local.extent:
            return rows, outcome
        exact = outcome if outcome > 0 else 0
        starts = self._no_rows if exact and not thorough else self._starts(pose, seed, rows)
        add = add_near_solutions()
        count = add(*self.records, pose, seed, starts, exact, rows)
        if count > exact and self.region.is_wide[POSITION].any():  # then the angles come first
            rows = self._labelled(*self.exact.solve(pose, seed, self.limit_mode, thorough))[0]
            count = add(*self._angles_only, pose, seed, starts, exact, rows)
            count = add(*self.records, pose, seed, starts, count, rows)
        if count > exact and not thorough:
            rows = self._worth_their_slack(
                pose, meant_posture(seed, self._seed_bounds), rows[:count]
            )
            count = len(rows)
        return rows, count or outcome

    def _worth_their_slack(self, pose: Floats, seed: Floats, rows: Floats) -> Floats:
        """Without the first rows, if they use the slack only to be a little nearer the seed."""
        if rows[0, ERROR] <= TOLERANCE:
            return rows
        q = rows[:, : len(seed)]
        moves = np.linalg.norm(q - seed, axis=1)
        prices = _WORTH * rows[:, ERROR]
        if self.region.is_wide[POSITION].any():
            shifts = sizes(self.local.move(MEASURE, pose[None], q).deviations)[:, 0]
            prices += np.minimum(_WORTH_SHIFT * shifts, np.where(moves < _OWN, _JUMP, np.inf))
        best = (moves + prices).argmin()
        return rows[(np.arange(len(rows)) >= best) | (prices <= prices[best] + TOLERANCE)]

    def _starts(self, pose: Floats, seed: Floats, rows: Floats) -> Floats:
        """Postures to search from, given the rows that an exact solve left."""
        return np.vstack([self.exact.near_misses(pose, seed, rows)[:, : len(seed)], self._spread])

    @functools.cached_property
    def _angles_only(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        return self.local.with_region(
            self.region.changed(position=np.where(np.isinf(self.region.slack.position), np.inf, 0))
        ).linkages, *self.records[1:]

    @functools.cached_property
    def _turns(self) -> Turns:
        return Turns(self.arm, self.limit_mode == ENFORCE)

    @functools.cached_property
    def _spread(self) -> Floats:
        return self.local.arm.random_postures(_SPREAD)

    def _in_scene(
        self, scene: Scene, pose: Floats, seed: Floats, rows: Floats
    ) -> tuple[Floats, Floats]:
        is_free = clearance.are_free(scene, rows)
        free, rejected = rows[is_free], rows[~is_free]
        if self.sampled and not len(free):
            free = self.solve_thoroughly(pose, seed, scene)
        if len(rejected):
            free = clearance.with_cleared(self.local, scene, pose, seed, free, rejected)
        if self.local.extent and not (self.sampled or len(free)):
            free = self.solve_thoroughly(pose, seed, scene)
        return free, rejected

    def solve_thoroughly(self, pose: Floats, seed: Floats, scene: Scene | None) -> Floats:
        """The free rows from closer samples, and from every start into the slack."""
        rows, count = self._solve(pose, seed, thorough=True)
        rows = rows[: max(count, 0)]
        return rows[clearance.are_free(scene, rows)] if scene else rows

    def search_for_cause(self, seed: Floats, scene: Scene | None) -> Callable[..., Miss]:
        """What a Failure calls, if it is asked why."""
        return functools.partial(self._explain, seed.copy(), scene)

    def _explain(self, seed: Floats, scene: Scene | None, pose: Floats, status: Status) -> Miss:
        def solve_within(region: Region) -> Floats:
            local = self.local.with_region(region)
            other = SlackSolver(self.arm, self.exact, local, self.limit_mode == ENFORCE)
            return other.solve(pose, seed, scene).q

        if status == Status.IN_COLLISION:
            return shortfall.in_collision(self.local, pose, solve_within)
        rows, count = self.exact.solve(pose, seed, self.limit_mode)
        if count > 0 and self.preference.label is not None:
            names = listed(sorted(set(names_of(self.arm).of(rows[:count, :ERROR]))))
            cause = f"no posture is '{self.preference.label}'; within the limits there are {names}"
            return Miss(0.0, 0.0, cause, {})
        starts = self._starts(pose, seed, rows)
        starts = towards(self.local.arm, np.vstack([seed, starts]), seed)
        return shortfall.out_of_reach(self.local, pose, starts, status)
