"""Trees of oriented boxes around convex pieces. A node has four boxes, which load as lanes."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.compiled.lanes import WIDTH
from jaeri_ik.poses import from_rpy

# A box is five vectors: a frame's axes and origin, then its half sizes.
CENTRE, HALF, BOX_VECTORS = range(3, 6)
# A piece is three corners, then these. A primitive has no corners: it fills its leaf's box.
KIND, OWNER, SKIN, PIECE_FIELDS = range(9, 13)
TRIANGLE, BOX, CYLINDER, SPHERE, INSIDE = range(5)  # INSIDE is the space within a closed mesh
OPEN, CLOSED, CLOSED_UNSORTED = range(3)  # a triangle's SKIN; unsorted ones face either way
_NOWHERE = -1e30  # the half size of an unused box
_SIGNS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_TURNS = [
    from_rpy(rpy=angle * axis)[:3, :3] for angle in (0.3, -0.3, 0.12, -0.12) for axis in np.eye(3)
]
_EFFORT = 20_000  # items that are fitted again on one level
_FEW = 8  # items in a box, on average, that do not repay fitting it again
_NO_AREA = 1e-20  # m²; a triangle with less is a line or a point


class Tree(NamedTuple):
    """Box k of node n has the number 4 n + k. The root is box 0, alone in its node."""

    boxes: Floats  # (4 nodes, BOX_VECTORS, 3)
    children: Ints  # (4 nodes,) the node within each box, or ~piece for a leaf
    pieces: Floats  # (pieces, PIECE_FIELDS)

    def placed(self, pose: Floats, owner: int) -> "Tree":
        """A copy at a 4 x 4 pose, whose pieces belong to `owner`."""
        boxes = self.boxes.copy()
        pieces = self.pieces.copy()
        boxes[:, :HALF] = _turned(boxes[:, :HALF], pose)
        boxes[:, CENTRE] += pose[:3, 3]
        corners = _turned(pieces[:, :KIND].reshape(-1, 3, 3), pose) + pose[:3, 3]
        pieces[:, :KIND] = corners.reshape(-1, KIND)
        pieces[:, OWNER] = owner
        return Tree(boxes, self.children, pieces)


def _turned(vectors: Floats, pose: Floats) -> Floats:
    return vectors @ pose[:3, :3].T


def _unused(count: int) -> tuple[Floats, Ints]:
    boxes = np.zeros((count, BOX_VECTORS, 3))
    boxes[:, HALF] = _NOWHERE
    return boxes, np.zeros(count, np.int64)


def single(kind: int, box: Floats) -> Tree:
    """One piece that has no corners."""
    boxes, children = _unused(WIDTH)
    pieces = np.zeros((1, PIECE_FIELDS))
    boxes[0] = box
    children[0] = ~0
    pieces[0, KIND] = kind
    return Tree(boxes, children, pieces)


def of_triangles(corners: Floats, skins: Ints | int = OPEN) -> Tree:
    """From (n, 3, 3) corners. A triangle may be a line or a point."""
    edges = np.roll(corners, 1, axis=1) - corners
    x = edges[np.arange(len(edges)), (edges**2).sum(axis=2).argmax(axis=1)] + (1e-100, 0, 0)
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    y = np.cross(np.cross(edges[:, 0], edges[:, 1]), x)
    thin = np.linalg.norm(y, axis=1) < _NO_AREA
    y[thin] = np.cross(x[thin], np.eye(3)[np.abs(x[thin]).argmin(axis=1)])
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    leaves = _fitted(corners, np.stack([x, y, np.cross(x, y)], axis=1), np.ones(len(x), int))
    pieces = np.zeros((len(corners), PIECE_FIELDS))
    pieces[:, :KIND] = corners.reshape(-1, KIND)
    pieces[:, SKIN] = skins
    return Tree(*_grown(corners, leaves), pieces)


def side_by_side(trees: Sequence[Tree]) -> tuple[Tree, Ints]:
    """The trees in one set of arrays, and the number of each one's root."""
    roots = np.cumsum([0, *(len(tree.boxes) for tree in trees)])[:-1]
    first_pieces = np.cumsum([0, *(len(tree.pieces) for tree in trees)])
    children = [
        tree.children + np.where(tree.children < 0, -piece, root // WIDTH)
        for tree, root, piece in zip(trees, roots, first_pieces, strict=False)
    ]
    boxes, _, pieces = zip(*trees, strict=True)
    return Tree(np.concatenate(boxes), np.concatenate(children), np.concatenate(pieces)), roots


def joined(trees: Sequence[Tree]) -> Tree:
    """One tree that has these as its branches."""
    if len(trees) == 1:
        return trees[0]
    leaves = np.array([tree.boxes[0] for tree in trees])
    corners = (_SIGNS * leaves[:, None, HALF]) @ leaves[:, :3] + leaves[:, None, CENTRE]
    boxes, children = _grown(corners, leaves)
    whole, roots = side_by_side([Tree(boxes, children, np.empty((0, PIECE_FIELDS))), *trees])
    grafts = np.flatnonzero(children < 0)
    whole.children[grafts] = whole.children[roots[1 + ~children[grafts]]]
    return whole


def _grown(corners: Floats, leaves: Floats) -> tuple[Floats, Ints]:
    """The boxes and children over items with (n, k, 3) corners and their own boxes, by levels."""
    boxes, children = _unused(WIDTH * (2 * len(leaves) // 3 + 2))  # only the lowest have under 4
    points = corners - corners[0, 0]
    areas = _areas(leaves)[:, None]
    centres = points.mean(axis=1)
    squares = points.transpose(0, 2, 1) @ points
    moments = areas * np.column_stack([areas**0, centres, squares.reshape(-1, 9) / len(points[0])])
    # The items in groups, each group's size, and the box that it is to get.
    items = np.arange(len(leaves))
    counts = np.array([len(leaves)])
    numbers = np.arange(1)
    nodes = 1
    while True:
        alone = np.repeat(counts == 1, counts)
        many = counts > 1
        own = np.compress(counts == 1, numbers)
        boxes[own] = leaves[items[alone]]
        children[own] = ~items[alone]
        items = items[~alone]
        counts = counts[many]
        own = np.compress(many, numbers)
        if not len(items):
            return boxes[: WIDTH * nodes], children[: WIDTH * nodes]
        axes = _principal_axes(np.add.reduceat(moments[items], np.cumsum(counts) - counts))
        boxes[own] = _tightened(corners[items], axes, counts)
        children[own] = nodes + np.arange(len(own))
        numbers = np.arange(WIDTH * nodes, WIDTH * (nodes + len(own)))
        nodes += len(own)
        places = np.einsum("nij,nj->ni", np.repeat(axes, counts, axis=0), centres[items])
        for _ in range(2):
            order, counts = _halved(places, counts)
            items = items[order]
            places = places[order]


def _principal_axes(moments: Floats) -> Floats:
    """As the rows of right-handed frames."""
    mean, squares = np.split(moments[:, 1:] / moments[:, :1], [3], axis=1)
    spread = squares.reshape(-1, 3, 3) - mean[:, :, None] * mean[:, None]
    axes = np.linalg.eigh(spread)[1].transpose(0, 2, 1).copy()
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    return axes


def _tightened(corners: Floats, axes: Floats, counts: Ints) -> Floats:
    """`_fitted`, or a smaller box with the mesh's own axes or slightly turned, as effort allows."""
    boxes = _fitted(corners, axes, counts)
    trials = _EFFORT // len(corners) if counts.mean() > _FEW else 0
    for turn in [None, *_TURNS][:trials]:
        other = _fitted(
            corners, 0 * axes + np.eye(3) if turn is None else turn @ boxes[:, :3], counts
        )
        boxes = np.where((_areas(other) < _areas(boxes))[:, None, None], other, boxes)
    return boxes


def _areas(boxes: Floats) -> Floats:
    x, y, z = boxes[:, HALF].T
    return x * y + y * z + z * x + 1e-30


def _fitted(corners: Floats, axes: Floats, counts: Ints) -> Floats:
    """For each group of items, the least box with its axes."""
    local = (corners @ np.repeat(axes.transpose(0, 2, 1), counts, axis=0)).reshape(-1, 3)
    starts = (np.cumsum(counts) - counts) * corners.shape[1]
    low, high = np.minimum.reduceat(local, starts), np.maximum.reduceat(local, starts)
    centres = np.einsum("nij,ni->nj", axes, (low + high) / 2)
    return np.concatenate([axes, centres[:, None], (high - low)[:, None] / 2], axis=1)


def _halved(places: Floats, counts: Ints) -> tuple[Ints, Ints]:
    """Split each group at the mean of its widest coordinate; the new order, and the new sizes.

    No part gets less than a quarter, which bounds the tree's depth.
    """
    groups = np.repeat(np.arange(len(counts)), counts)

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(groups, values, len(counts))

    away = [column - (sums(column) / np.maximum(counts, 1))[groups] for column in places.T]
    key = np.choose(np.argmax([sums(column**2) for column in away], axis=0)[groups], away)
    order = np.argsort(groups + 0.4 * key / (np.abs(key).max() + 1e-100))
    least = np.maximum(counts // 4, np.minimum(counts // 2, 2))
    left = np.clip(sums(key < 0).astype(int), least, counts - least)
    return order, np.column_stack([left, counts - left]).ravel()
