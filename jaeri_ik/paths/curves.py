"""A run of the graph's edges as one unwrapped curve, and the turns in which it fits the limits.

Each joint's turn is independent of the others', so the turns that fit are a range: a least and a
greatest whole number for each joint. No list of their combinations is needed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.paths.graph import Graph
from jaeri_ik.solver.turns import ON_LIMIT


class TurnRange(NamedTuple):
    """The least and the greatest turn of each joint; one pair of rows, or many."""

    least: Floats
    most: Floats

    @classmethod
    def fitting(cls, low: Floats, high: Floats, limits: Floats) -> "TurnRange":
        """The turns that bring angles between `low` and `high` within the limits."""
        return cls(
            np.ceil((limits[:, 0] - ON_LIMIT - low) / TAU),
            np.floor((limits[:, 1] + ON_LIMIT - high) / TAU),
        )

    def within(self, other: "TurnRange") -> "TurnRange":
        """The turns that are in both."""
        return TurnRange(np.maximum(self.least, other.least), np.minimum(self.most, other.most))

    def row(self, rows: int | slice) -> "TurnRange":
        """One of many, or a slice of them."""
        return TurnRange(self.least[rows], self.most[rows])

    @property
    def blocked(self) -> np.ndarray:
        """For each joint, whether no turn is left."""
        return self.least > self.most

    def nearest(self, q: Floats, seed: Floats) -> Floats:
        """The turns in the range that bring `q` nearest to the seed."""
        return np.clip(np.round((seed - q) / TAU), self.least, self.most)


class Curve:
    """The nodes along some edges. `q` is unwrapped: the nodes' angles plus 2π `turns`."""

    def __init__(self, graph: Graph, start: int, edges: Sequence[int], limits: Floats) -> None:
        self.edges = np.array(edges, int)
        self.nodes = np.append(start, graph.target[self.edges])
        self.first = int(graph.pose[start])
        self.turns = np.cumsum(np.vstack([np.zeros(JOINTS), graph.turns[self.edges]]), axis=0)
        self.q = graph.q[self.nodes] + TAU * self.turns
        self.limits = limits
        self.at_nodes = TurnRange.fitting(self.q, self.q, limits)
        shift = TAU * self.turns[:-1]
        self._on_edges = TurnRange.fitting(
            graph.low[self.edges] + shift, graph.high[self.edges] + shift, limits
        )

    def run(self, start: int, turn_range: TurnRange) -> tuple[int, TurnRange, list[int]]:
        """How far some turn in the range lasts: the last index, its turns, the blocking joints."""
        window = 64  # doubled each time, so that a short run does not pay for a long curve
        while start < len(self.edges):
            ahead = self._on_edges.row(slice(start, start + window)).within(turn_range)
            ahead = TurnRange(np.maximum.accumulate(ahead.least), np.minimum.accumulate(ahead.most))
            if len(stops := np.flatnonzero(ahead.blocked.any(axis=1))):
                stop = int(stops[0])
                joints = np.flatnonzero(ahead.blocked[stop]).tolist()
                return start + stop, ahead.row(stop - 1) if stop else turn_range, joints
            start = start + len(ahead.least)
            turn_range = ahead.row(-1)
            window = 2 * window
        return start, turn_range, []

    def in_turns(self, q: Floats, turns: Floats) -> Floats:
        """Angles of this curve moved by turns that fit, with rounding kept off the limits."""
        return np.clip(q + TAU * turns, self.limits[:, 0], self.limits[:, 1])
