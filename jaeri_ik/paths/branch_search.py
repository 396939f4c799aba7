"""Chooses among the exact branches: the furthest, then the nearest start, then the shortest.

The search runs from junction to junction of the graph and carries along the range of turns that
still fit. Of the motions that meet with the same start and range, only the shortest goes on.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.paths.curves import Curve, TurnRange
from jaeri_ik.paths.graph import Graph
from jaeri_ik.paths.motion import Motion


@dataclass(frozen=True, eq=False)
class _Walk:
    """A motion from the node `start`. `turn_range` has that node's turns that fit all of it."""

    start: int
    node: int
    turn_range: TurnRange
    turns: Floats
    travel: float = 0.0
    edges: tuple[int, ...] = ()  # since `parent`
    parent: "_Walk | None" = None
    blocking_joints: tuple[int, ...] = ()


def best_motion(graph: Graph, limits: Floats, seed: Floats, weights: Floats) -> Motion:
    """From any posture of the first pose, in any turn. A joint's move counts times its weight."""

    def merit(walk: _Walk) -> tuple[float, ...]:
        start = graph.q[walk.start]
        moves = weights * np.abs(start + TAU * walk.turn_range.nearest(start, seed) - seed)
        return -graph.pose[walk.node], moves.max().round(6), (moves @ moves).round(6), walk.travel

    walks = _Search(graph, limits).finished()
    return _motion(graph, min(walks, key=merit), limits, seed) if walks else Motion.none(JOINTS)


def _motion(graph: Graph, best: _Walk, limits: Floats, seed: Floats) -> Motion:
    parts = []
    walk: _Walk | None = best
    while walk:
        parts.append(walk.edges)
        walk = walk.parent
    curve = Curve(graph, best.start, [edge for part in parts[::-1] for edge in part], limits)
    turns = best.turn_range.nearest(curve.q[0], seed)
    waypoints, positions = _filled(graph, curve)
    contact = "" if best.blocking_joints else graph.contacts.get(best.node, "")
    return Motion(curve.in_turns(waypoints, turns), positions, list(best.blocking_joints), contact)


def _filled(graph: Graph, curve: Curve) -> tuple[Floats, Floats]:
    waypoints = []
    positions = []
    done = 0
    for index in graph.with_fill(curve.edges).tolist():
        q, fractions = graph.fill(curve.edges[index])
        waypoints += [curve.q[done : index + 1], q + TAU * curve.turns[index]]
        # Only a pose itself has a whole number, even where a self-motion holds the tool on it.
        positions += [np.arange(done, index + 1.0), index + np.clip(fractions, 1e-9, 1 - 1e-9)]
        done = index + 1
    rest = np.arange(done, len(curve.q), dtype=float)
    return np.vstack([*waypoints, curve.q[done:]]), np.concatenate([*positions, rest])


class _Search:
    def __init__(self, graph: Graph, limits: Floats) -> None:
        self._graph = graph
        self._limits = limits
        order = np.argsort(graph.source, kind="stable")
        self._bounds = np.searchsorted(graph.source[order], np.arange(len(graph.q) + 1)).tolist()
        self._order = order.tolist()
        self._target = graph.target.tolist()
        self._entering = np.bincount(graph.target, minlength=len(graph.q)).tolist()
        self._curves: dict[int, Curve] = {}
        self._waiting: dict[tuple[int, int, bytes], _Walk] = {}
        self._queue: list[tuple[int, tuple[int, int, bytes]]] = []

    def finished(self) -> list[_Walk]:
        """The walks that can go no further."""
        graph = self._graph
        ended = []
        for node in graph.nodes[graph.pose[graph.nodes] == 0].tolist():
            turn_range = TurnRange.fitting(graph.q[node], graph.q[node], self._limits)
            if not turn_range.blocked.any():
                self._wait(_Walk(node, node, turn_range, np.zeros(JOINTS)))
        while self._queue:
            walk = self._waiting.pop(heapq.heappop(self._queue)[1])
            edges = self._leaving(walk.node)
            ended += [] if edges else [walk]
            for longer in (self._extend(walk, edge) for edge in edges):
                if longer.blocking_joints:
                    ended.append(longer)
                else:
                    self._wait(longer)
        return ended

    def _leaving(self, node: int) -> list[int]:
        return self._order[self._bounds[node] : self._bounds[node + 1]]

    def _wait(self, walk: _Walk) -> None:
        onward = (
            np.array([walk.turn_range.least + walk.turns, walk.turn_range.most + walk.turns]) + 0.0
        )
        key = (walk.node, walk.start, onward.tobytes())
        if key not in self._waiting:
            heapq.heappush(self._queue, (int(self._graph.pose[walk.node]), key))
        if key not in self._waiting or walk.travel < self._waiting[key].travel - 1e-9:
            self._waiting[key] = walk

    def _extend(self, walk: _Walk, edge: int) -> _Walk:
        curve = self._curve(edge)
        last, turn_range, joints = curve.run(
            0, TurnRange(walk.turn_range.least + walk.turns, walk.turn_range.most + walk.turns)
        )
        return _Walk(
            walk.start,
            int(curve.nodes[last]),
            TurnRange(turn_range.least - walk.turns, turn_range.most - walk.turns),
            walk.turns + curve.turns[last],
            walk.travel + float(np.abs(np.diff(curve.q[: last + 1], axis=0)).sum()),
            tuple(curve.edges[:last].tolist()),
            walk,
            tuple(joints),
        )

    def _curve(self, edge: int) -> Curve:
        """From an edge to the next junction or dead end."""
        if edge not in self._curves:
            edges = [edge]
            node = self._target[edge]
            while self._entering[node] == 1 and len(onward := self._leaving(node)) == 1:
                edges += onward
                node = self._target[edges[-1]]
            self._curves[edge] = Curve(self._graph, self._graph.source[edge], edges, self._limits)
        return self._curves[edge]
