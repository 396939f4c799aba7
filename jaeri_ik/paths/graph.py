"""The postures of a path as a graph, in which an edge is a continuous motion to the next pose.

Regular solutions are linked by a kernel. A singular solution may stand for a whole continuum, so
there each arriving branch gets a node of its own, and leaves wherever a self-motion can take it.
Limits play no part yet, but nodes and edges that collide are left out.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.polish import SAME
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.paths import continuation
from jaeri_ik.paths.continuation import BACKWARD, FORWARD, FRACTION, IN_PLACE
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.solver.table import FLAG, Rows
from jaeri_ik.solver.turns import gap


class Graph:
    """Node arrays `q` and `pose`; edge arrays `source`, `target`, `turns`, `low` and `high`.

    An edge arrives at q[target] + 2π turns, and stays between `low` and `high` on the way.
    `contacts` says, for each node that an edge would leave but for a collision, what touches.
    """

    def __init__(
        self, chains: np.ndarray, path: ToolPath, rows: Rows, outcomes: Ints, tolerance: float
    ) -> None:
        self._records = (chains, path.poses, path.turns)  # as the kernels take them
        self._poses = poses = path.poses
        self._tolerance = tolerance
        self._buffer = np.empty(continuation.WAYPOINTS_SHAPE)
        self._offsets = np.append(0, np.cumsum(outcomes))
        self._rows = rows
        successors = np.full(len(rows), continuation.LOST, np.int64)
        steps = np.zeros(len(rows), np.int64)
        spans = np.empty((len(rows), continuation.SPAN_FIELDS, JOINTS))
        continuation.link_rows()(
            *self._records, rows, self._offsets, tolerance, successors, steps, spans
        )

        # What singular poses add: nodes as (pose, q) and edges as (source, target, waypoints).
        self._nodes: list[tuple[int, Floats]] = []
        self._edges: list[tuple[int, int, Floats]] = []
        pose = np.repeat(np.arange(len(poses)), outcomes)
        self._cross_singular_poses(pose, successors)

        linked = np.flatnonzero(successors >= 0)
        self._steps = steps[linked]
        self.q = np.vstack([rows[:, :JOINTS], *(q for _, q in self._nodes)])
        self.pose: Ints = np.append(pose, [index for index, _ in self._nodes]).astype(int)
        # The solver's own singular rows are not nodes; those that are needed have been copied.
        self.nodes: Ints = np.flatnonzero(np.append(rows[:, FLAG] == 0, [True] * len(self._nodes)))
        self.source: Ints = np.append(linked, [edge[0] for edge in self._edges]).astype(int)
        self.target: Ints = np.append(successors[linked], [e[1] for e in self._edges]).astype(int)
        extra = [self._span(source, waypoints) for source, _, waypoints in self._edges]
        arrival, self.low, self.high = np.vstack([spans[linked], *extra]).transpose(1, 0, 2)
        self.turns: Floats = np.round((arrival - self.q[self.target]) / TAU)
        self._numbers = np.arange(len(self.source))  # of the edges, as they were made
        self.contacts: dict[int, str] = {}

    def avoid(self, scene: Scene) -> None:
        """Leave out what collides."""
        free = np.zeros(len(self.q), bool)
        free[self.nodes] = ~scene.collides(self.q[self.nodes])
        starts, ends = self.q[self.source], self.q[self.target] + TAU * self.turns
        found = np.full(len(starts), FREE)
        open_ = free[self.source]
        plain = free[self.source]
        for edge in np.intersect1d(self.with_fill(self._numbers), np.flatnonzero(open_)).tolist():
            way = np.vstack([starts[edge], self.fill(edge)[0], ends[edge]])
            found[edge] = scene.contacts_between(way[:-1], way[1:]).max()
            plain[edge] = False
        found[plain] = scene.contacts_between(starts[plain], ends[plain])
        self.contacts = {
            int(self.source[edge]): scene.describe(found[edge])
            for edge in np.flatnonzero(found != FREE)
        }
        self.keep(free, found == FREE)

    def keep(self, nodes: np.ndarray, edges: np.ndarray | bool = True) -> None:
        """Leave out all but the marked nodes, and the marked edges between them."""
        self.nodes = self.nodes[nodes[self.nodes]]
        kept = edges & nodes[self.source] & nodes[self.target]
        for name in ("source", "target", "turns", "low", "high", "_numbers"):
            setattr(self, name, getattr(self, name)[kept])

    def _span(self, source: int, waypoints: Floats) -> Floats:
        way = np.vstack([self.q[source], waypoints[:, :JOINTS]])
        return np.array([[way[-1], way.min(axis=0), way.max(axis=0)]])

    def with_fill(self, edges: Ints) -> Ints:
        """The positions in `edges` of those that may take more than one step."""
        return np.flatnonzero(
            np.append(self._steps, [2] * len(self._edges))[self._numbers[edges]] > 1
        )

    def fill(self, edge: int) -> tuple[Floats, Floats]:
        """The postures strictly within an edge, and how far along the line each is."""
        if (extra := self._numbers[edge] - len(self._steps)) >= 0:
            waypoints = self._edges[extra][2]
        else:
            waypoints = self._follow(
                self.pose[self.source[edge]], FORWARD, self.q[self.source[edge]]
            )
        return waypoints[:-1, :JOINTS], waypoints[:-1, FRACTION]

    def glides(self, index: int, q: Floats, others: Iterable[Floats]) -> bool:
        """Whether one of `others` can become `q` while the tool stays at a pose."""
        return any(len(self._follow(index, IN_PLACE, other, q)) for other in others)

    def is_singular(self, node: int) -> bool:
        """Whether a node is one of those added at singular poses."""
        return node >= len(self._rows)

    def _follow(self, index: int, way: int, start: Floats, end: Floats | None = None) -> Floats:
        """The waypoints of `continuation.follow`; none if the posture is lost."""
        ends = np.array(start[:JOINTS]), np.array(start if end is None else end)[:JOINTS]
        count = continuation.follow()(
            *self._records, int(index), way, *ends, self._tolerance, self._buffer
        )
        return self._buffer[: max(count, 0)].copy()

    def _rows_at(self, index: int, singular: bool) -> list[int]:
        rows = range(self._offsets[index], self._offsets[index + 1])
        return [row for row in rows if bool(self._rows[row, FLAG]) == singular]

    def _angles(self, node: int) -> Floats:
        extra = node - len(self._rows)
        return self._rows[node, :JOINTS] if extra < 0 else self._nodes[extra][1]

    def _add_node(self, index: int, q: Floats) -> int:
        self._nodes.append((index, q[:JOINTS]))
        return len(self._rows) + len(self._nodes) - 1

    def _regular_row(self, index: int, q: Floats) -> int | None:
        rows = self._rows_at(index, singular=False)
        close = np.flatnonzero(gap(self._rows[rows, :JOINTS], q[:JOINTS]) < SAME)
        return rows[close[0]] if len(close) else None

    def _cross_singular_poses(self, pose: Ints, successors: Ints) -> None:
        arriving: dict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero(successors == continuation.SINGULAR_ARRIVAL):
            arriving[int(pose[row])].append(int(row))
        singular = set(pose[self._rows[:, FLAG] != 0].tolist())
        reached = np.zeros(len(pose), bool)
        reached[successors[successors >= 0]] = True
        present: list[int] = []  # this pose's singular nodes that a branch has arrived at
        # The arm may stand there, and turn in place.
        for q in self._rows[self._rows_at(0, singular=True)]:
            if not self._joins(0, q, present):
                present.append(self._add_node(0, q))
        for index in range(len(self._poses)):
            if present or index in singular or index in arriving:
                present = self._leave(index, present, arriving.get(index, []), reached)

    def _leave(
        self, index: int, present: list[int], arriving: list[int], reached: np.ndarray
    ) -> list[int]:
        """Add the edges from one pose; return the singular nodes that they reach at the next."""
        fresh = [
            self._rows[row, :JOINTS]
            for row in self._rows_at(index, singular=True)
            if not self._joins(index, self._rows[row, :JOINTS], present)
        ]
        if index + 1 == len(self._poses) or self._offsets[index + 1] == self._offsets[index + 2]:
            for q in fresh:
                self._add_node(index, q)
            return []
        first_edge = len(self._edges)
        for node in (*arriving, *present):
            self._add_edge(index, node, self._follow(index, FORWARD, self._angles(node)))
        direct = {edge[:2] for edge in self._edges[first_edge:]}
        heads = self._add_departures(index, present, direct, reached) if present or fresh else []
        for q in fresh:
            waypoints = self._follow(index, FORWARD, q)
            stays_singular = len(waypoints) and self._regular_row(index + 1, waypoints[-1]) is None
            if stays_singular or not self._joins(index, q, heads):
                self._add_edge(index, self._add_node(index, q), waypoints)
        return [target for _, target, _ in self._edges[first_edge:] if self.is_singular(target)]

    def _joins(self, index: int, q: Floats, nodes: list[int]) -> bool:
        return self.glides(index, q, map(self._angles, nodes))

    def _add_edge(self, index: int, source: int, waypoints: Floats) -> None:
        if len(waypoints):
            row = self._regular_row(index + 1, waypoints[-1])
            target = self._add_node(index + 1, waypoints[-1]) if row is None else row
            self._edges.append((source, target, waypoints))

    def _add_departures(
        self, index: int, present: list[int], direct: set[tuple[int, int]], reached: np.ndarray
    ) -> list[int]:
        """Follow the next pose's regular rows back to this one; return the new starting nodes."""
        heads = []
        for row in self._rows_at(index + 1, singular=False):
            if reached[row]:
                continue
            back = self._follow(index, BACKWARD, self._rows[row])
            if not len(back) or self._regular_row(index, back[-1]) is not None:
                continue
            head = back[-1]
            onward = np.vstack([back[-2::-1], self._rows[row]])
            entered = any(target == row for _, target in direct)
            for node in (node for node in present if (node, row) not in direct):
                if len(in_place := self._follow(index, IN_PLACE, self._angles(node), head)):
                    shifted = onward.copy()
                    shifted[:, :JOINTS] += in_place[-1, :JOINTS] - head[:JOINTS]
                    self._edges.append((node, row, np.vstack([in_place, shifted])))
                    entered = True
            if not (entered and index):  # a motion may also start where it need not turn
                heads.append(self._add_node(index, head))
                self._edges.append((heads[-1], row, onward))
        return heads
