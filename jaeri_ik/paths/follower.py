"""A path's way: the exact branches, the search where they will not do, and the smoother."""

import functools

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.paths.branch_search import best_motion
from jaeri_ik.paths.branches import Branch, as_branch, list_branches
from jaeri_ik.paths.graph import Graph
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.sample_search import SampleSearch
from jaeri_ik.paths.smoother import smoothed
from jaeri_ik.paths.stations import Stations
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.paths.waypoints import chord, filled, reserve
from jaeri_ik.slack import Slack
from jaeri_ik.solver.all_turns import Turns
from jaeri_ik.solver.exact.chain_solver import ChainSolver
from jaeri_ik.solver.local.deviation import FAR
from jaeri_ik.solver.local.local_solver import MEASURE, Postures
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.ranking import PREFER
from jaeri_ik.solver.region import per_entry

_SAME_START = 5e-3  # radians, by which one start is no nearer the seed than another
_SAME_BRANCH = 1.5  # radians, by which a slack may have moved a posture
_MOST_STARTS = 600  # postures of the first pose, from which a search sets out together


class Follower:
    """For at least one pose, a checked seed, and a slack with no bound below the tolerance."""

    def __init__(
        self, solver: PoseSolver, poses: Floats, seed: Floats, slack: Slack, tolerance: float
    ) -> None:
        self.arm = solver.arm
        self.scene = solver.scene
        self.seed = seed
        self.solver = solver.within_slack(
            slack, tolerance, reserve=reserve(tolerance)
        ).without_rest()
        self._preference = solver.preference
        self.path = ToolPath.through(poses, self.solver.region)
        self._local = self.solver.local
        self._found: list[Motion] = []

    def motions(self, from_any_start: bool = True) -> list[Motion]:
        """Those that get furthest, from the start nearest the seed. An exact one comes first."""
        exact = Motion.none(len(self.seed))
        is_near = np.abs(self.path.poses[:, :3, 3]).max(axis=1) < FAR
        count = int(np.append(is_near, False).argmin())
        if self._graph:
            exact = best_motion(self._graph, self.arm.limits, self.seed, self._preference.scales)
            if exact.covered < count and not self._is_solvable(self.path, exact.covered):
                count = exact.covered
        self._found = [exact, *(self._searched(count, exact, from_any_start) if count else [])]
        if not (covered := max(motion.covered for motion in self._found)):
            return [exact]
        best = [motion for motion in self._found if motion.covered == covered]
        moves = self._preference.distances(np.array([m.waypoints[0] for m in best]), self.seed)
        best = [m for m, move in zip(best, moves, strict=True) if move <= moves.min() + _SAME_START]
        if (
            len(best) > 1 and self._stations(count).is_rough.any()
        ):  # the slack is there to smooth that
            best = [motion for motion in best if motion is not exact]
        return [m.ending_as(exact) for m in best] if exact.covered == covered else best

    def rivals(self, wider: Motion) -> list[Motion]:
        """The whole `motions` from the seed, from which a wider slack has given a motion.

        The place where that one is furthest outside this slack is tried first.
        """
        if not (len(self._starts) and self._distance(self._starts[0]) < _SAME_START):
            return []
        at = self.measured(wider)
        hardest = at.excess.argmax()
        pose = self.path.at(wider.positions[hardest, None])[0]
        found = self.solver.solve(pose, at.q[hardest], self.scene).q
        has_other_ways = self._local.spare > 0 or at.weak.any()
        if not (has_other_ways | (np.abs(found - at.q[hardest]).max(axis=1) < _SAME_BRANCH)).any():
            return []
        whole = [m for m in self.motions(from_any_start=False) if m.covered == len(self.path.poses)]
        return [motion for motion in whole if self._distance(motion.waypoints[0]) < _SAME_START]

    def adopted(self, motion: Motion) -> Motion:
        """One that a narrower slack has given, for as far as it can be brought within this one.

        It may be outside, as a path without its free turn takes another way between the poses.
        """
        if self.measured(motion).within.all():
            return motion
        return self._while_allowed(filled(self._local, self.stations, self.path, motion))

    def has_hope(self, motion: Motion) -> bool:
        """Whether a motion has a start, and ends before no pose that is without a solution."""
        is_whole = motion.covered == len(self.path.poses)
        return is_whole or (motion.covered > 0 and self._is_solvable(self.path, motion.covered))

    def branches(self, chosen: Motion, all_turns: bool) -> list[Branch]:
        """The exact ones of six joints. Without any, the motions that end sooner and the chosen."""
        count = len(self.path.poses)
        if self._graph and (
            exact := list_branches(self._graph, self.arm, count, self.seed, all_turns)
        ):
            return exact
        shorter = [motion for motion in self._found if motion.covered < chosen.covered]
        return [as_branch(m, self.arm, count) for m in (*shorter, chosen) if m.covered]

    def measured(self, motion: Motion) -> Postures:
        """A motion's waypoints, against this path."""
        poses = self.path.at(motion.positions)
        return self._local.move(MEASURE, poses, motion.waypoints, weak=self._local.weak)

    @functools.cached_property
    def stations(self) -> Stations:
        """Along the whole path."""
        return Stations(self.path)

    @functools.cached_property
    def _graph(self) -> Graph | None:
        if not isinstance(exact := self.solver.exact, ChainSolver):
            return None
        rows, outcomes = exact.solve_many(self.path.poses, self.seed, PREFER)
        graph = Graph(exact.chains, self.path, rows, outcomes, chord(self.path.region.tolerance))
        graph.keep(self._preference.has_label(graph.q))
        if self.scene:
            graph.avoid(self.scene)
        return graph

    @functools.cached_property
    def _starts(self) -> Floats:
        return self.solver.solve(self.path.poses[0], self.seed, self.scene).q

    def _stations(self, count: int) -> Stations:
        is_whole = count == len(self.path.poses)
        return self.stations if is_whole else Stations(self.path.only(slice(count)))

    def _distance(self, q: Floats) -> float:
        return float(np.abs(q - self.seed).max())

    def _is_solvable(self, path: ToolPath, position: float) -> bool:
        pose = path.at(np.array([float(position)]))[0]
        return self.solver.is_solvable(pose, self.seed, self.scene)

    def _searched(self, count: int, exact: Motion, from_any_start: bool) -> list[Motion]:
        """Smoothed ways along so many poses: from the nearest start; then, if need be, from any."""
        starts = self._starts if len(self._starts) else exact.q[:1]
        if not len(starts):
            return []
        is_plain = exact.covered == count and self._is_plain(exact, starts[0])
        if is_plain and not self.path.region.is_wide.any():
            return []
        stations = self._stations(count)
        if is_plain:
            way = Motion(exact.q[stations.is_new], np.arange(float(len(stations.lengths))))
            return [self._finished(stations, way)] if stations.is_rough.any() else []
        if len(stations.lengths) == 1:
            return [Motion(starts[:1], np.zeros(1)).with_pauses(stations.is_new)]
        is_solvable = functools.partial(self._is_solvable, stations.path)
        search = SampleSearch(self._local, self.scene, stations, is_solvable)
        first = self.seed if self._has_first_pose(stations) else starts[0]
        motions = [self._finished(stations, search.way(first[None], self.seed))]
        is_short = max(motions[0].covered, exact.covered) < count
        if from_any_start and is_short and not search.is_hopeless:
            if not self.solver.sampled:  # a posture that needs slack to start may get further
                more = self.solver.solve_thoroughly(self.path.poses[0], self.seed, self.scene)
                starts = np.vstack([starts, more[:, : len(self.seed)]])
            starts = Turns(self.arm, enforce=True, reach=1).of(starts, self.seed)
            way = search.way(np.vstack([exact.q[:1], starts[:_MOST_STARTS]]), self.seed)
            motions.append(self._finished(stations, way))
        return motions

    def _is_plain(self, exact: Motion, start: Floats) -> bool:
        """Whether a motion has the nearest start, and keeps away from singularities."""
        is_nearest = np.abs(exact.waypoints[0] - start).max() <= _SAME_START
        return is_nearest and not self.measured(exact).weak.any()

    def _has_first_pose(self, stations: Stations) -> bool:
        """Whether the seed has it as nearly as the poses' noise can tell."""
        seed = self.seed
        at = self._local.move(MEASURE, stations.path.poses[:1], seed[None])
        is_near = (np.abs(at.deviations) <= per_entry(stations.largest_noise)).all()
        is_allowed = at.within[0] and (np.clip(seed, *self.arm.limits.T) == seed).all()
        return bool(is_near and is_allowed and not (self.scene and self.scene.collides(seed)))

    def _while_allowed(self, motion: Motion) -> Motion:
        """For as long as it has the label, and is free."""
        for first in np.flatnonzero(~self._preference.has_label(motion.waypoints))[:1]:
            motion = motion.before(first)
        return motion.while_free(self.scene)

    def _finished(self, stations: Stations, way: Motion) -> Motion:
        """A way smoothed and filled in, with a waypoint again for each repeated pose."""
        smooth = smoothed(self._local, self.scene, stations, way)
        motion = self._while_allowed(filled(self._local, stations, stations.path, smooth))
        if motion.covered == way.covered:
            motion = motion.ending_as(way)
        return motion.with_pauses(stations.is_new)
