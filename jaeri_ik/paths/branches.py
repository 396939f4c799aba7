"""Lists a path's branches: the graph's curves, cut where the joint limits end them."""

import enum
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError
from jaeri_ik.files.text import listed
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.paths.curves import Curve, TurnRange
from jaeri_ik.paths.graph import Graph
from jaeri_ik.paths.motion import Motion
from jaeri_ik.solver.turns import MAX_TURNS, is_one_turn

MAX_STATES = 5_000_000  # postures in all the branches of one path, with all_turns


class Ending(enum.Enum):
    """Why a branch stops."""

    FINISHED = "the end of the path"
    LIMIT = "a joint limit"
    REACH = "the edge of reach"
    MERGED = "a junction with another branch"
    COLLISION = "a collision"


@dataclass(frozen=True, eq=False)
class Branch:
    """One posture followed continuously within the limits: q[k] solves pose first + k."""

    first: int
    q: Floats
    ending: Ending
    blocking_joints: tuple[str, ...] = ()
    contact: str = ""  # what touches, with Ending.COLLISION

    @property
    def last(self) -> int:
        """The index of its last pose."""
        return self.first + len(self.q) - 1

    @property
    def reason(self) -> str:
        """Why it ends, in words."""
        if self.blocking_joints:
            return f"the limit of {listed(self.blocking_joints)}"
        return f"{self.ending.value}: {self.contact}" if self.contact else self.ending.value


def as_branch(motion: Motion, arm: Arm, count: int) -> Branch:
    """A motion along the first of `count` poses, or all."""
    joints = tuple(arm.joint_names[joint] for joint in motion.blocking_joints)
    ending = Ending.LIMIT if joints else Ending.COLLISION if motion.contact else Ending.REACH
    return Branch(
        0, motion.q, Ending.FINISHED if len(motion.q) == count else ending, joints, motion.contact
    )


def list_branches(
    graph: Graph, arm: Arm, count: int, seed: Floats, all_turns: bool
) -> list[Branch]:
    """The branches over `count` poses: the earliest first, then the longest, then the nearest."""
    branches: list[Branch] = []
    touches: list[Branch] = []  # those that are one singular posture long
    states = 0
    names = arm.joint_names
    continues = np.bincount(graph.source, minlength=len(graph.q)) > 0
    for curve in _cover(graph, arm.limits):
        ending = Ending.MERGED if continues[curve.nodes[-1]] else Ending.REACH
        ending = Ending.FINISHED if curve.first + len(curve.q) == count else ending
        contact = graph.contacts.get(int(curve.nodes[-1]), "") if ending == Ending.REACH else ""
        ending = Ending.COLLISION if contact else ending
        for pinned in _pinned_turns(curve, all_turns):
            for start, q, joints in _cut(curve, pinned, seed):
                blocking = tuple(names[joint] for joint in joints)
                why = (Ending.LIMIT, blocking, "") if joints else (ending, blocking, contact)
                branch = Branch(curve.first + start, q, *why)
                touch = len(q) == 1 and graph.is_singular(curve.nodes[start])
                (touches if touch else branches).append(branch)
                if (states := states + len(q)) > MAX_STATES and all_turns:
                    raise InputError(f"all_turns would list more than {MAX_STATES} postures")
    branches += [touch for touch in touches if not _adds_nothing(graph, touch, branches)]
    return sorted(branches, key=lambda b: (b.first, -len(b.q), np.abs(b.q[0] - seed).max()))


def _adds_nothing(graph: Graph, touch: Branch, branches: list[Branch]) -> bool:
    """A curve outside the limits may touch a continuum on which a real branch already stands."""
    index = touch.first
    others = (b.q[index - b.first] for b in branches if b.first <= index <= b.last)
    return graph.glides(index, touch.q[0], others)


def _cover(graph: Graph, limits: Floats) -> Iterator[Curve]:
    """Curves that hold each node once. At a junction, the edges that bend least are kept."""
    size = len(graph.q)
    leaving, entering = (np.bincount(ends, minlength=size) for ends in (graph.source, graph.target))
    plain = (leaving[graph.source] == 1) & (entering[graph.target] == 1)
    onward, before = np.full(size, -1), np.full(size, -1)
    onward[graph.source[plain]] = before[graph.target[plain]] = np.flatnonzero(plain)

    def move(edge: int) -> Floats:
        return graph.q[graph.target[edge]] + TAU * graph.turns[edge] - graph.q[graph.source[edge]]

    def bend(edge: int) -> float:
        previous = before[graph.source[edge]]
        return float(np.abs(move(edge) - (move(previous) if previous >= 0 else 0.0)).sum())

    for edge in sorted(np.flatnonzero(~plain).tolist(), key=bend):
        if onward[graph.source[edge]] < 0 and before[graph.target[edge]] < 0:
            onward[graph.source[edge]] = before[graph.target[edge]] = edge
    next_edge = onward.tolist()
    target = graph.target.tolist()
    for start in graph.nodes[before[graph.nodes] < 0].tolist():
        edges = []
        node = start
        while next_edge[node] >= 0:
            edges.append(next_edge[node])
            node = target[edges[-1]]
        yield Curve(graph, start, edges, limits)


def _pinned_turns(curve: Curve, all_turns: bool) -> Iterator[TurnRange]:
    """One range that leaves every turn free or, for all_turns, one for each combination."""
    choices: list[list[tuple[float, float]]] = []
    for joint, (lower, upper) in enumerate(curve.limits):
        if all_turns and math.isfinite(upper - lower) and not is_one_turn(lower, upper):
            least, most = curve.at_nodes.least[:, joint].min(), curve.at_nodes.most[:, joint].max()
            choices.append([(k, k) for k in np.arange(least, min(most, least + MAX_TURNS) + 1)])
        else:
            choices.append([(-math.inf, math.inf)])
    if math.prod(map(len, choices)) > MAX_TURNS:
        raise InputError(f"all_turns would list more than {MAX_TURNS} turns; narrow the limits")
    return (TurnRange(*np.array(turns).T) for turns in itertools.product(*choices))


def _cut(curve: Curve, pinned: TurnRange, seed: Floats) -> Iterator[tuple[int, Floats, list[int]]]:
    """The stretches within limits, each in the longest-lasting turn that is nearest the seed."""
    turn_ranges = curve.at_nodes.within(pinned)
    allowed = np.flatnonzero(~turn_ranges.blocked.any(axis=1))
    position = 0
    while position < len(allowed):
        start = int(allowed[position])
        last, turn_range, joints = curve.run(start, turn_ranges.row(start))
        yield (
            start,
            curve.in_turns(curve.q[start : last + 1], turn_range.nearest(curve.q[start], seed)),
            joints,
        )
        position = int(np.searchsorted(allowed, last + 1))
