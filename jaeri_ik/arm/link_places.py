"""Where each link of an arm's URDF is, also those off its chain, such as a gripper's fingers."""

import functools
from collections.abc import Mapping

import numpy as np
from transforms3d.axangles import axangle2aff

from jaeri_ik.arm.arm import Arm
from jaeri_ik.arm.link_tree import Edge, LinkTree, origin_of
from jaeri_ik.errors import FileError
from jaeri_ik.files.text import quoted, suggest
from jaeri_ik.poses import Floats, from_rpy

_MAX_MIMICS = 20  # in a row; more are a cycle


class LinkPlaces:
    """Its methods raise FileError for a malformed joint."""

    def __init__(self, arm: Arm, tree: LinkTree) -> None:
        self._arm = arm
        self._tree = tree
        self._edges = {edge.name: edge for edge in tree.above.values()}
        self.root = tree.root(arm.base)

    @functools.cached_property
    def other_joints(self) -> dict[str, float]:
        """The joints that are off the chain, each at the value nearest to zero."""
        taken = {*self._arm.joint_names, *self._arm.locked}
        return {
            name: _rest(edge)
            for name, edge in self._edges.items()
            if (edge.turns or edge.kind == "prismatic") and name not in taken
        }

    def places(self, positions: Mapping[str, float]) -> dict[str, tuple[int, Floats]]:
        """Each link's body, numbered as in `Visual`, and its pose in that body's frame."""
        bodies = {name: body for body, name in enumerate(self._arm.joint_names, 1)}
        places = {self.root: (0, np.eye(4))}
        for edge in self._tree.descend(self.root):
            body, pose = places[edge.parent]
            if edge.name in bodies:
                places[edge.child] = (bodies[edge.name], np.eye(4))
            else:
                places[edge.child] = (body, pose @ self.step(edge, positions))
        back = np.linalg.inv(places[self._arm.base][1])
        return {
            link: (body, pose if body else back @ pose) for link, (body, pose) in places.items()
        }

    def step(self, edge: Edge, positions: Mapping[str, float]) -> Floats:
        """A joint's child in its parent's frame."""
        origin = origin_of(edge.element)
        if not (value := self._position(edge, positions)):
            return origin
        axis = np.array(edge.element.child("axis").numbers("xyz", (1, 0, 0)))
        if not axis.any():
            raise FileError(f"{edge.element.place} '{edge.name}': the axis has no direction")
        if edge.element.name("type").lower() == "prismatic":
            return origin @ from_rpy(value * axis / np.linalg.norm(axis))
        return origin @ axangle2aff(axis, value)

    def leader(self, edge: Edge) -> tuple[Edge, float, float]:
        """The joint that drives this one, perhaps itself; and the multiplier and the offset."""
        multiplier = 1.0
        offset = 0.0
        depth = 0
        while edge.kind == "mimic":
            mimic = edge.element.child("mimic")
            depth += 1
            if (name := mimic.name("joint")) not in self._edges or depth > _MAX_MIMICS:
                advice = suggest(name, self._edges)
                raise FileError(f"{mimic.place} cannot follow {quoted(name)}; {advice}")
            offset += multiplier * mimic.number("offset", 0.0)
            multiplier *= mimic.number("multiplier", 1.0)
            edge = self._edges[name]
        return edge, multiplier, offset

    def _position(self, edge: Edge, positions: Mapping[str, float]) -> float:
        leader, multiplier, offset = self.leader(edge)
        value = self._arm.locked.get(leader.name, positions.get(leader.name))
        return multiplier * (_rest(leader) if value is None else value) + offset


def _rest(edge: Edge) -> float:
    if edge.kind not in ("revolute", "prismatic"):
        return 0.0
    limit = edge.element.child("limit")
    return min(max(0.0, limit.number("lower", 0.0)), limit.number("upper", 0.0))
