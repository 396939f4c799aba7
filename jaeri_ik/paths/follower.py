"""A path's way: the exact branches, the search where they will not do, and the smoother."""

import dataclasses

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.paths.branch_search import best_motion
from jaeri_ik.paths.branches import Branch, as_branch, list_branches
from jaeri_ik.paths.graph import Graph
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.sample_search import SampleSearch
from jaeri_ik.paths.smoother import smoothed
from jaeri_ik.paths.stations import Stations
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.paths.waypoints import CHORD, filled
from jaeri_ik.solver.exact.chain_solver import ChainSolver
from jaeri_ik.solver.local.local_solver import MEASURE
from jaeri_ik.solver.ranking import PREFER
from jaeri_ik.solver.region import per_entry
from jaeri_ik.solver.slack_solver import SlackSolver
from jaeri_ik.solver.turns import every_turn

_SAME_START = 5e-3  # radians
_SWING = 0.3  # radians of travel that are worth leaving the poses for
_SMOOTH = 0.4  # of its longest step, by which the steps of a smooth motion differ at most
_MOST_STARTS = 600
_REPEATED = 1e-12  # metres and radians between two poses that are one


class Follower:
    """For one path of at least one pose, and the solver for its slack."""

    def __init__(
        self, solver: SlackSolver, scene: Scene | None, path: ToolPath, seed: Floats
    ) -> None:
        self._solver = solver
        self._local = solver.local
        self._scene = scene
        self._path = path
        self._seed = seed

    def follow(self, all_turns: bool) -> tuple[Motion, list[Branch]]:
        """The chosen motion, and the branches."""
        solver = self._solver
        poses = self._path.poses
        seed = self._seed
        if not isinstance(solver.exact, ChainSolver):
            motions = self._searched(self._path, Motion.none(len(seed)))
            branches = [as_branch(m, solver.arm, len(poses)) for m in motions if m.covered]
            return max([*motions, Motion.none(len(seed))], key=lambda m: m.covered), branches
        rows, outcomes = solver.exact.solve_many(poses, seed, PREFER)
        graph = Graph(solver.exact.chains, poses, rows, outcomes, CHORD * solver.region.tolerance)
        if self._scene:
            graph.avoid(self._scene)
        branches = list_branches(graph, solver.arm, len(poses), seed, all_turns)
        return self._improved(best_motion(graph, solver.arm.limits, seed)), branches

    def _improved(self, exact: Motion) -> Motion:
        """The exact motion, unless the slack lets another get further, start nearer or go on."""
        path = self._path
        if exact.covered < len(path.poses) and not self._is_solvable(path, exact.covered):
            if not exact.covered:
                return exact
            path = path.only(slice(exact.covered))
        best = exact
        for other in self._searched(path, exact):
            best = other if self._is_better(other, best) else best
        if best.covered == exact.covered < len(self._path.poses):
            return dataclasses.replace(exact, waypoints=best.waypoints, positions=best.positions)
        return best

    def _is_solvable(self, path: ToolPath, position: float) -> bool:
        pose = path.at(np.array([float(position)]))[0]
        return len(self._solver.solve(pose, self._seed, self._scene)) > 0

    def _searched(self, whole: ToolPath, exact: Motion) -> list[Motion]:
        """Smoothed ways: from the start nearest the seed; then, if need be, from any."""
        starts = self._solver.solve(whole.poses[0], self._seed, self._scene).q
        starts = starts if len(starts) else exact.q[:1]
        if not len(starts):
            return []
        is_new = np.append(True, whole.steps.max(axis=1) > _REPEATED)
        stations = Stations(whole if is_new.all() else whole.only(is_new))
        if exact.covered == len(whole.poses) and self._is_plain(exact, starts[0]):
            if not stations.is_rough.any():
                return []
            way = Motion(exact.q[is_new], np.arange(float(is_new.sum())))
            return [self._finished(stations, is_new, way)]
        if len(stations.lengths) == 1:
            return [_with_pauses(Motion(starts[:1], np.zeros(1)), is_new)]
        search = SampleSearch(
            self._local, self._scene, stations, lambda at: self._is_solvable(stations.path, at)
        )
        first = self._seed if self._has_first_pose(stations) else starts[0]
        motions = [self._finished(stations, is_new, search.way(first[None], self._seed))]
        if max(motions[0].covered, exact.covered) < len(whole.poses) and not search.is_hopeless:
            if not self._solver.sampled:  # a posture that needs slack to start may get further
                more = self._solver.solve_thoroughly(whole.poses[0], self._seed, self._scene)
                starts = np.vstack([starts, more[:, : len(self._seed)]])
            starts = every_turn(starts, self._solver.arm, self._seed, True, reach=1)
            way = search.way(np.vstack([exact.q[:1], starts[:_MOST_STARTS]]), self._seed)
            motions.append(self._finished(stations, is_new, way))
        return motions

    def _is_plain(self, exact: Motion, start: Floats) -> bool:
        """Whether a motion has the nearest start, and keeps away from singularities."""
        if np.abs(exact.waypoints[0] - start).max() > _SAME_START:
            return False
        poses = self._path.poses[exact.positions.astype(int)]
        return not self._local.move(
            MEASURE, poses, exact.waypoints, weak=self._local.weak
        ).weak.any()

    def _has_first_pose(self, stations: Stations) -> bool:
        """Whether the seed has it as nearly as the poses' noise can tell."""
        seed = self._seed
        limits = self._solver.arm.limits
        at = self._local.move(MEASURE, stations.path.poses[:1], seed[None])
        is_near = (np.abs(at.deviations) <= 3 * per_entry(stations.noise)).all()
        is_allowed = at.within[0] and (np.clip(seed, *limits.T) == seed).all()
        return bool(is_near and is_allowed and not (self._scene and self._scene.collides(seed)))

    def _finished(self, stations: Stations, is_new: np.ndarray, way: Motion) -> Motion:
        """A way smoothed and filled in, with a waypoint again for each repeated pose."""
        smooth = smoothed(self._local, self._scene, stations, way)
        motion = filled(self._local, stations, smooth).while_free(self._scene)
        if motion.covered == way.covered:
            motion = dataclasses.replace(
                way, waypoints=motion.waypoints, positions=motion.positions
            )
        return _with_pauses(motion, is_new)

    def _is_better(self, new: Motion, old: Motion) -> bool:
        """Further; or as far from a nearer start; or spared a swing or a jolt."""
        if new.covered != old.covered or not new.covered:
            return new.covered > old.covered
        starts = [np.abs(motion.waypoints[0] - self._seed).max() for motion in (new, old)]
        if abs(starts[0] - starts[1]) > _SAME_START:
            return bool(starts[0] < starts[1])
        is_smoother = _roughness(new) < min(_SMOOTH, _roughness(old) / 2)
        return is_smoother or _travel(new) < _travel(old) - _SWING


def _travel(motion: Motion) -> float:
    return float(np.abs(np.diff(motion.waypoints, axis=0)).sum())


def _roughness(motion: Motion) -> float:
    """The largest change from one step between poses to the next, over the longest step."""
    steps = np.diff(motion.q, axis=0)
    steps = steps[steps.any(axis=1)]
    if len(steps) < 3:
        return np.inf
    return float(np.abs(np.diff(steps, axis=0)).max() / np.abs(steps).max())


def _with_pauses(motion: Motion, is_new: np.ndarray) -> Motion:
    """A motion along the poses that are new, as one along all."""
    if is_new.all() or not motion.covered:
        return motion
    owners = np.cumsum(is_new) - 1
    lasts = np.flatnonzero(np.append(is_new[1:], True))  # of each run of equal poses
    positions = lasts[motion.positions.astype(int)] + motion.positions % 1
    repeats = np.setdiff1d(np.flatnonzero(owners < motion.covered), lasts)
    order = np.argsort(positions := np.append(positions, repeats))
    waypoints = np.vstack([motion.waypoints, motion.q[owners[repeats]]])
    return dataclasses.replace(motion, waypoints=waypoints[order], positions=positions[order])
