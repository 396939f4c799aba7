"""The <collision> shapes of an arm's URDF, where its links are, and which are neighbours."""

import functools
import logging
from collections.abc import Callable, Mapping

from jaeri_ik.arm import Arm
from jaeri_ik.arm.link_places import LinkPlaces
from jaeri_ik.arm.link_tree import Edge, LinkTree, origin_of
from jaeri_ik.arm.urdf import shape_size
from jaeri_ik.collision.forest import Part, Place
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.collision.units import is_too_large, measures
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import FileError, InputError
from jaeri_ik.files.text import listed
from jaeri_ik.files.xml_tree import Element, parse_xml

MAX_TRIANGLES = 3_000_000  # of an arm, and again of its obstacles
MAX_LINKS = 500  # that have shapes
_SIZES = {"box": ["size"], "cylinder": ["radius", "length"], "sphere": ["radius"], "mesh": []}


class Links:
    """`shapes` has each link's, with their poses in it. Raises FileError for a bad one."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self._triangles = 0
        self._tree = tree = LinkTree(parse_xml(arm.urdf or "<robot/>", f"the URDF of '{arm.name}'"))
        self._places = LinkPlaces(arm, tree)
        root = self._places.root
        self.names = [root, *(edge.child for edge in tree.descend(root))] if arm.urdf else []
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

    @property
    def other_joints(self) -> dict[str, float]:
        """As in `LinkPlaces`."""
        return self._places.other_joints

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
        """As in `LinkPlaces`."""
        if not self.names:
            return {}
        for edge in self._tree.descend(self._places.root):
            leader = self._places.leader(edge)[0]
            follows = leader is not edge and leader.name in self._arm.joint_names
            if follows and self._carries_shapes(edge):
                raise FileError(
                    f"{edge.element.child('mimic').place}: '{edge.child}' follows the arm's joint "
                    f"'{leader.name}', and such links cannot be checked for collisions; remove "
                    "their <collision>"
                )
        return self._places.places(positions)

    def _carries_shapes(self, edge: Edge) -> bool:
        return any(below.child in self.shapes for below in (edge, *self._tree.descend(edge.child)))
