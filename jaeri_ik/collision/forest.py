"""Lays out parts and their pairs as the arrays that `sweeps.find_contacts` reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision import sweeps, trees
from jaeri_ik.collision.search import FREE, OWNERS
from jaeri_ik.collision.shapes import Shape, joined
from jaeri_ik.collision.trees import BOX_VECTORS, CENTRE, HALF
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.compiled.lanes import WIDTH
from jaeri_ik.kinematics.linkage import build_linkage, with_z_along

Pair = tuple[str, str]
Part = list[tuple[str, Shape, Floats]]  # named shapes that move as one, at their poses in it
Place = tuple[int, Floats]  # a part's body, and its pose in that body's frame


class Forest:
    """The trees of some parts, wherever those are."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.owners: list[str] = []
        every = [trees.single(trees.BOX, np.zeros((BOX_VECTORS, 3)))]  # never empty
        present = []
        for part in parts:
            model = joined([(shape, pose) for _, shape, pose in part], len(self.owners))
            self.owners += [name for name, _, _ in part]
            every += filter(None, model)
            present.append([tree is not None for tree in model])
        whole, roots = trees.side_by_side(every)
        self.roots = np.full((len(parts), 3), -1)
        self.roots[np.array(present, bool).reshape(-1, 3)] = roots[1:]
        self.outlines = whole.boxes[self.roots[:, 0]]
        in_lanes = whole.boxes.reshape(-1, WIDTH, BOX_VECTORS, 3).transpose(0, 2, 3, 1).copy()
        self.arrays = (in_lanes, whole.children, whole.pieces)


class Layout(NamedTuple):
    """A forest on an arm, with the pairs of its parts to test."""

    owners: list[str]
    linkages: np.ndarray
    world: tuple[np.ndarray, ...]  # as in `sweeps.LAYOUT`

    @classmethod
    def of(
        cls, arm: Arm, forest: Forest, places: list[Place], pairs: list[tuple[int, int, float]]
    ) -> "Layout":
        """`pairs` has two parts' indices, and the least gap between them."""
        to_z = [np.eye(4), *(with_z_along(joint.axis) for joint in arm.joints)]
        parts = np.zeros((len(places), sweeps.PART_VECTORS, 3))
        for part, outline, (body, pose) in zip(parts, forest.outlines, places, strict=True):
            part[:4] = frame = (to_z[body].T @ pose)[:3].T
            part[sweeps.BALL] = outline[CENTRE] @ frame[:3] + frame[3]
            part[sweeps.FACTS] = np.linalg.norm(outline[HALF]) + 1e-6, body, 0.0
        parts[:, sweeps.ROOTS] = forest.roots
        ordered = [(*sorted((a, b), key=lambda k: places[k][0]), gap) for a, b, gap in pairs]
        table = np.array(ordered, float).reshape(-1, 3)
        return cls(forest.owners, build_linkage(arm), (*forest.arrays, parts, table))

    def only(self, pair: int) -> "Layout":
        """With one of its pairs."""
        return self._replace(world=(*self.world[:-1], self.world[-1][pair : pair + 1]))

    def contacts(self, motions: Floats) -> Ints:
        """A contact or FREE for each of the motions that `sweeps.find_contacts` takes."""
        found = np.empty(len(motions), np.int64)
        arguments = (self.linkages, *self.world, motions, found)
        sweeps.find_contacts()(*arguments)
        return found

    def names(self, contact: int) -> Pair | None:
        """Who touches, the one further along the arm first."""
        first, second = divmod(int(contact), OWNERS)
        return None if contact == FREE else (self.owners[second], self.owners[first])
