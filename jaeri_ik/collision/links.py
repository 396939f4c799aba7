"""The <collision> shapes of an arm's URDF, where its links are, and which are neighbours."""

import functools
import logging
from collections.abc import Callable, Mapping

import numpy as np
from transforms3d.axangles import axangle2aff

from jaeri_ik.arm import Arm
from jaeri_ik.arm.link_tree import Edge, LinkTree, origin_of
from jaeri_ik.arm.urdf import shape_size
from jaeri_ik.collision.forest import Part, Place
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.collision.units import is_too_large, measures
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import FileError, InputError
from jaeri_ik.files.text import listed, quoted, suggest
from jaeri_ik.files.xml_tree import Element, parse_xml
from jaeri_ik.poses import from_rpy

MAX_TRIANGLES = 3_000_000  # of an arm, and again of its obstacles
MAX_LINKS = 500  # that have shapes
_SIZES = {"box": ["size"], "cylinder": ["radius", "length"], "sphere": ["radius"], "mesh": []}


class Links:
    """`shapes` has each link's, with their poses in it. Raises FileError for a bad one."""

    def __init__(self, arm: Arm) -> None:
        self._arm, self._triangles = arm, 0
        self._tree = tree = LinkTree(parse_xml(arm.urdf or "<robot/>", f"the URDF of '{arm.name}'"))
        self._edges = {edge.name: edge for edge in tree.above.values()}
        self._root = tree.root(arm.base) if arm.urdf else ""
        self.names = [self._root, *(e.child for e in tree.descend(self._root))] if arm.urdf else []
        mesh = functools.cache(Shape.mesh)
        shapes = {
            link: [
                self._shape(link, element, mesh) for element in tree.links[link].all("collision")
            ]
            for link in self.names
        }
        self.shapes = {link: found for link, found in shapes.items() if found}
        if len(self.shapes) > MAX_LINKS:
            raise FileError(f"{tree.source}: more links with shapes than the limit of {MAX_LINKS}")
        bare = [link for link in self.names if tree.links[link].all("visual") and not shapes[link]]
        if bare or not self.shapes:
            what = f"the links {listed(bare)}" if self.shapes else f"the arm '{arm.name}'"
            logging.getLogger("jaeri_ik").warning(
                "No <collision> shapes, so no check, for %s", what
            )
        for link, found in self.shapes.items():
            for shape in [shape for shape, _ in found if is_too_large(shape)][:1]:
                logging.getLogger("jaeri_ik").warning(
                    "The collision shape of link '%s' measures %s. A URDF is in metres; a mesh in "
                    'millimetres needs scale="0.001 0.001 0.001"',
                    *(link, measures(shape)),
                )

    def _shape(
        self, link: str, collision: Element, mesh: Callable[..., Shape]
    ) -> tuple[Shape, Floats]:
        try:
            found = collision.child("geometry").children
            if len(found) != 1 or found[0].tag not in _SIZES:
                tags = listed(element.tag for element in found)
                raise FileError(f"{collision.place} needs one of {listed(_SIZES)}, but has {tags}")
            element = found[0]
            for attribute in _SIZES[element.tag]:
                element.name(attribute)
            if element.tag != "mesh":
                return Shape.primitive(element.tag, shape_size(element)), origin_of(collision)
            shape = mesh(self._arm.packages.file(element.name("filename")), shape_size(element))
            self._triangles += len(shape.triangles)
            if self._triangles > MAX_TRIANGLES:
                raise FileError(f"the arm has more triangles than the limit of {MAX_TRIANGLES}")
            return shape, origin_of(collision)
        except (FileError, InputError) as error:
            raise FileError(f"the collision shape of link '{link}': {error}") from None

    @property
    def parts(self) -> list[Part]:
        """One for each link in `shapes`."""
        return [[(link, *shape) for shape in shapes] for link, shapes in self.shapes.items()]

    @functools.cached_property
    def other_joints(self) -> dict[str, float]:
        """The joints that are off the chain, such as a gripper's, at the value nearest to zero."""
        values = {}
        for name, edge in self._edges.items():
            if (edge.turns or edge.kind == "prismatic") and name not in self._arm.joint_names:
                limit = edge.element.child("limit")
                lower, upper = limit.number("lower", 0.0), limit.number("upper", 0.0)
                values[name] = 0.0 if edge.kind == "continuous" else min(max(0.0, lower), upper)
        return {name: value for name, value in values.items() if name not in self._arm.locked}

    def neighbours(self) -> set[frozenset[str]]:
        """Each link that has shapes, with the nearest such link above it."""
        pairs = set()
        for link in self.shapes:
            above = [
                edge.parent for edge in self._tree.ancestry(link) if edge.parent in self.shapes
            ]
            pairs |= {frozenset((link, parent)) for parent in above[-1:]}
        return pairs

    def places(self, positions: Mapping[str, float]) -> dict[str, Place]:
        """Each link's body, numbered as in `Visual`, and its pose in that body's frame."""
        if not self.names:
            return {}
        bodies = {name: body for body, name in enumerate(self._arm.joint_names, 1)}
        places = {self._root: (0, np.eye(4))}
        for edge in self._tree.descend(self._root):
            body, pose = places[edge.parent]
            pose = pose @ origin_of(edge.element) @ self._motion(edge, positions)
            places[edge.child] = (
                (bodies[edge.name], np.eye(4)) if edge.name in bodies else (body, pose)
            )
        back = np.linalg.inv(places[self._arm.base][1])
        return {
            link: (body, pose if body else back @ pose) for link, (body, pose) in places.items()
        }

    def _motion(self, edge: Edge, positions: Mapping[str, float]) -> Floats:
        if not (value := self._position(edge, positions, depth=0)):
            return np.eye(4)
        axis = np.array(edge.element.child("axis").numbers("xyz", (1, 0, 0)))
        if not axis.any():
            raise FileError(f"{edge.element.place} '{edge.name}': the axis has no direction")
        if edge.element.name("type").lower() == "prismatic":
            return from_rpy(value * axis / np.linalg.norm(axis))
        return axangle2aff(axis, value)

    def _position(self, edge: Edge, positions: Mapping[str, float], depth: int) -> float:
        if edge.kind != "mimic":
            return self._arm.locked.get(edge.name, positions.get(edge.name, 0.0))
        mimic = edge.element.child("mimic")
        if (leader := mimic.name("joint")) not in self._edges or depth > 20:
            advice = suggest(leader, self._edges)
            raise FileError(f"{mimic.place} cannot follow {quoted(leader)}; {advice}")
        if leader in self._arm.joint_names and self._carries_shapes(edge):
            raise FileError(
                f"{mimic.place}: '{edge.child}' follows the arm's joint '{leader}', and such links "
                "cannot be checked for collisions; remove their <collision>"
            )
        value = self._position(self._edges[leader], positions, depth + 1)
        return mimic.number("multiplier", 1.0) * value + mimic.number("offset", 0.0)

    def _carries_shapes(self, edge: Edge) -> bool:
        return any(below.child in self.shapes for below in (edge, *self._tree.descend(edge.child)))
