"""Boxes, cylinders, spheres and meshes, and the trees that stand for each."""

import functools
import math
import os
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm.description import MAX_LENGTH
from jaeri_ik.collision import trees
from jaeri_ik.collision.trees import Tree
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.errors import InputError
from jaeri_ik.files import meshes
from jaeri_ik.files.text import PathLike
from jaeri_ik.poses import as_floats, finite

_KINDS = {"box": trees.BOX, "cylinder": trees.CYLINDER, "sphere": trees.SPHERE}
_ROUND = ("radius", "radius", "length")
_WELD = 2e-5  # of a mesh's size, within which corners are one
_HASH = np.array([0x1E3779B97F4A7C15, 0x42B2AE3D27D4EB4F, 0x165667B19E3779F9])
_LEAK = 0.01  # of a shell's area; with holes that are smaller in all, it still has an inside


class Model(NamedTuple):
    """Two bodies whose surfaces are apart touch only if a probe of one is inside the other."""

    surface: Tree
    probes: Tree  # a line across each connected shell
    insides: Tree | None  # of closed meshes; a primitive's piece is solid already


@dataclass(frozen=True, eq=False)
class Shape:
    """`kind` and `size` are as in `Visual`. A mesh has `triangles`, already scaled."""

    kind: str
    size: tuple[float, ...]
    triangles: Floats = field(default_factory=lambda: np.empty((0, 3, 3)), repr=False)
    file: str = ""

    @classmethod
    def primitive(cls, kind: str, size: ArrayLike) -> "Shape":
        """Centred on its origin, a cylinder along z. Raises InputError for a bad size."""
        lengths = finite(size, f"the {kind}'s size", "xyz")
        if not 0 <= lengths.min() <= lengths.max() <= MAX_LENGTH or not lengths.any():
            raise InputError(f"the {kind}'s size must be from 0 to {MAX_LENGTH:g} m, not {lengths}")
        return cls(kind, tuple(lengths.tolist()))

    @classmethod
    def cylinder(cls, radius: float, length: float) -> "Shape":
        """`primitive`, by a radius."""
        return cls.primitive(
            "cylinder", finite([radius, radius, length], "cylinder", _ROUND) * (2, 2, 1)
        )

    @classmethod
    def sphere(cls, radius: float) -> "Shape":
        """`primitive`, by a radius."""
        return cls.primitive("sphere", 2 * finite([radius] * 3, "sphere", _ROUND))

    @classmethod
    def mesh(cls, source: PathLike | ArrayLike, scale: ArrayLike = 1.0) -> "Shape":
        """From a file, or from (n, 3, 3) corners. Raises FileError or InputError."""
        factors = as_floats(scale, "the scale")
        factors = finite(factors if factors.ndim else [factors] * 3, "the scale", "xyz")
        file = str(source) if isinstance(source, str | os.PathLike) else ""
        corners = meshes.read_mesh(file) if file else as_floats(source, "the mesh")  # type: ignore[arg-type]
        if corners.shape[1:] != (3, 3) or not 0 < len(corners) <= meshes.MAX_TRIANGLES:
            most = meshes.MAX_TRIANGLES
            raise InputError(
                f"a mesh must be 1 to {most} triangles, (n, 3, 3), not {corners.shape}"
            )
        with np.errstate(all="ignore"):
            corners = meshes.placed(corners, np.diag([*factors, 1.0]))
        if not (factors.all() and np.abs(corners).max() <= MAX_LENGTH):
            what = f"{file or 'the mesh'} at the scale {factors}"
            raise InputError(f"{what} is flattened, or not within {MAX_LENGTH:g} m of its origin")
        return cls(
            "mesh",
            tuple(factors.tolist()),
            corners,
            file and os.path.abspath(os.path.expanduser(file)),
        )

    @functools.cached_property
    def own_bounds(self) -> Floats:
        """`bounds` in the shape's own frame."""
        return self.bounds(np.eye(4))

    def bounds(self, pose: Floats) -> Floats:
        """(2, 3) the least and the greatest x, y and z of the shape at a pose."""
        axes = pose[:3, :3]
        centre = pose[:3, 3]
        half = np.array(self.size) / 2
        if self.kind == "mesh":
            corners = self.triangles.reshape(-1, 3) @ axes.T + centre
            return np.array([corners.min(axis=0), corners.max(axis=0)])
        if self.kind == "box":
            half = np.abs(axes) @ half
        elif self.kind == "cylinder":
            half = half[0] * np.hypot(axes[:, 0], axes[:, 1]) + half[2] * np.abs(axes[:, 2])
        return np.array([centre - half, centre + half])

    @functools.cached_property
    def model(self) -> Model:
        """In the shape's own frame."""
        if self.kind != "mesh":
            box = np.vstack([np.eye(3), np.zeros(3), np.array(self.size) / 2])
            return Model(trees.single(_KINDS[self.kind], box), _CENTRE, None)
        skins, probes = _shells(self.triangles)
        surface = trees.of_triangles(self.triangles, skins)
        inside = trees.single(trees.INSIDE, surface.boxes[0]) if skins.any() else None
        return Model(surface, trees.of_triangles(probes), inside)


_CENTRE = trees.of_triangles(np.zeros((1, 3, 3)))


def joined(shapes: list[tuple[Shape, Floats]], first_owner: int) -> Model:
    """Shapes at their poses as one model, in which they have consecutive owners' numbers."""
    placed = [
        [tree and tree.placed(pose, owner) for tree in shape.model]
        for owner, (shape, pose) in enumerate(shapes, first_owner)
    ]
    surfaces, probes, insides = (list(filter(None, kind)) for kind in zip(*placed, strict=True))
    inside = trees.joined(insides) if insides else None
    return Model(trees.joined(surfaces), trees.joined(probes), inside)


def _shells(triangles: Floats) -> tuple[Ints, Floats]:
    """Each triangle's SKIN, and a probe for each set of triangles that hang together."""
    from scipy.sparse import coo_matrix, csgraph

    points = triangles.reshape(-1, 3)
    keys = (
        np.round((points - points[0]) / (_WELD * np.ptp(points, axis=0).max() + 1e-12)).astype(
            np.int64
        )
        @ _HASH
    )
    _, first, starts = np.unique(keys, return_index=True, return_inverse=True)
    # Some exporters write each face twice, once for either side.
    _, once = np.unique(np.sort(starts.reshape(-1, 3), axis=1) @ _HASH, return_index=True)
    every = np.zeros(len(triangles), int)
    triangles = triangles[once]
    starts = starts.reshape(-1, 3)[once]
    points = points[first]
    starts, ends = starts.ravel(), np.roll(starts, 1, axis=1).ravel()
    links = coo_matrix((np.ones(len(ends), bool), (starts, ends)), (len(points),) * 2)
    count, shells = csgraph.connected_components(links, directed=False)

    # In a closed shell each edge is used twice; where its triangles agree, once each way.
    names = np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)
    _, first, edges = np.unique(names, return_index=True, return_inverse=True)
    lengths = np.linalg.norm(points[starts[first]] - points[ends[first]], axis=1)
    sides = triangles[:, 1:] - triangles[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
    area = np.bincount(shells[starts[::3]], areas, count)

    def tight(loose: np.ndarray) -> np.ndarray:
        rim = np.bincount(shells[starts[first]], lengths * loose, count)
        return rim**2 / (4 * math.pi) < _LEAK * area

    closed = tight(np.bincount(edges) % 2 == 1)
    agreed = tight(np.bincount(edges, np.sign(ends - starts)) != 0)
    skins = np.select([agreed, closed], [trees.CLOSED, trees.CLOSED_UNSORTED], trees.OPEN)

    order = np.lexsort((points @ np.linalg.eigh(np.cov(points.T, ddof=0))[1][:, 2], shells))
    bounds = np.searchsorted(shells[order], np.arange(count + 1))
    low, high = points[order[bounds[:-1]]], points[order[bounds[1:] - 1]]
    every[once] = skins[shells[starts[::3]]]
    return every, np.stack([low, high, high], axis=1)
