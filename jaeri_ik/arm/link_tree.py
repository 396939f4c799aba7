"""The tree of a URDF's links and joints."""

from dataclasses import dataclass

import numpy as np

from jaeri_ik.errors import ArmError, FileError
from jaeri_ik.files.text import listed, quoted, suggest
from jaeri_ik.files.xml_tree import Element
from jaeri_ik.poses import Floats, from_quaternion, from_rpy

MAX_LINKS = 10_000
_KINDS = ("revolute", "continuous", "fixed", "prismatic", "floating", "planar")
_TINY_QUATERNION = 1e-5  # with no larger entry, it is taken for all zeros
_ABSURD = 1e9  # no entry of a real quaternion or frame is so large


def origin_of(element: Element) -> Floats:
    """The transform in an element's <origin>."""
    origin = element.child("origin").allow("xyz", "rpy", "quat_xyzw")
    xyz = origin.numbers("xyz", (0, 0, 0))
    if "quat_xyzw" not in origin.attributes:
        return from_rpy(xyz, origin.numbers("rpy", (0, 0, 0)))
    if "rpy" in origin.attributes:
        raise FileError(f"{origin.place} has both rpy and quat_xyzw; keep one")
    quaternion = origin.numbers("quat_xyzw", (0, 0, 0, 1))
    if not _TINY_QUATERNION < max(map(abs, quaternion)) < _ABSURD:
        raise FileError(f"{origin.place} quat_xyzw is no rotation; for none, write 0 0 0 1")
    return from_quaternion(xyz, quaternion)


@dataclass(frozen=True)
class Edge:
    """A <joint>, from its parent link to its child. `kind` is its type, or "mimic"."""

    name: str
    kind: str
    parent: str
    child: str
    element: Element

    @property
    def turns(self) -> bool:
        """Whether it can be one of an arm's revolute joints."""
        return self.kind in ("revolute", "continuous")


class LinkTree:
    """The links and joints that are direct children of <robot>. Raises ArmError unless a tree."""

    def __init__(self, robot: Element) -> None:
        self.source = robot.source
        self.links: dict[str, Element] = {}
        self.above: dict[str, Edge] = {}
        for link in robot.all("link"):
            if self.links.setdefault(link.name("name"), link) is not link:
                raise ArmError(f"{link.place} '{link.name('name')}' is defined twice")
        if len(self.links) > MAX_LINKS:
            raise ArmError(f"{self.source}: more links than the limit of {MAX_LINKS}")
        self.below: dict[str, list[Edge]] = {link: [] for link in self.links}
        for joint in robot.all("joint"):
            self._add(joint)
        self._roots = [link for link in self.links if link not in self.above]
        reached = {edge.child for root in self._roots for edge in self.descend(root)}
        if cycle := [link for link in self.above if link not in reached]:
            raise ArmError(f"{self.source}: these links are in or beyond a cycle: {listed(cycle)}")

    def _add(self, joint: Element) -> None:
        name = joint.name("name")
        kind = joint.name("type").lower()
        if kind not in _KINDS:
            raise ArmError(f"{joint.place} '{name}': type {quoted(kind)}; {suggest(kind, _KINDS)}")
        parent, child = (joint.child(end).name("link") for end in ("parent", "child"))
        for link in (parent, child):
            self.require(link, f"{joint.place} '{name}'")
        if child in self.above:
            raise ArmError(
                f"{joint.place} '{name}' closes a cycle: "
                f"link '{child}' is already the child of '{self.above[child].name}'"
            )
        kind = "mimic" if kind != "fixed" and joint.all("mimic") else kind
        self.above[child] = Edge(name, kind, parent, child, joint)
        self.below[parent].append(self.above[child])

    def require(self, link: str, place: str) -> None:
        """Raise ArmError for an unknown link."""
        if link not in self.links:
            raise ArmError(f"{place}: no link {quoted(link)}; {suggest(link, self.links)}")

    def descend(self, link: str, only_fixed: bool = False) -> list[Edge]:
        """The joints below a link, each after the one above it."""
        edges = []
        waiting = [link]
        while waiting:
            for edge in self.below[waiting.pop()]:
                if edge.kind == "fixed" or not only_fixed:
                    edges.append(edge)
                    waiting.append(edge.child)
        return edges

    def top(self, link: str) -> str:
        """The first link of the rigid body that holds `link`."""
        while link in self.above and self.above[link].kind == "fixed":
            link = self.above[link].parent
        return link

    def body(self, link: str) -> dict[str, Floats]:
        """Every link that is fixed to `link`, with its pose in that link's frame."""
        top = self.top(link)
        frames = {top: np.eye(4)}
        with np.errstate(all="ignore"):
            for edge in self.descend(top, only_fixed=True):
                frames[edge.child] = frames[edge.parent] @ origin_of(edge.element)
            if not all(np.abs(frame).max() < _ABSURD for frame in frames.values()):
                raise ArmError(f"{self.source}: a link fixed to '{link}' is absurdly far from it")
        inverse = np.linalg.inv(frames[link])
        return {name: inverse @ frame for name, frame in frames.items()}

    def leaves(self, link: str) -> list[str]:
        """The links that are fixed to `link`, and have no others fixed below them."""
        return [n for n in self.body(link) if all(e.kind != "fixed" for e in self.below[n])]

    def exits(self, link: str) -> list[Edge]:
        """The moving joints that leave the rigid body that starts at `link`."""
        links = [link, *(edge.child for edge in self.descend(link, only_fixed=True))]
        return [edge for name in links for edge in self.below[name] if edge.kind != "fixed"]

    def ancestry(self, link: str) -> list[Edge]:
        """Every joint from the root to `link`."""
        edges = []
        while link in self.above:
            edges.append(self.above[link])
            link = edges[-1].parent
        return edges[::-1]

    def between(self, base: str, tip: str) -> list[Edge]:
        """The moving joints from the body of `base` to that of `tip`."""
        edges = []
        link = self.top(tip)
        top = self.top(base)
        while link != top:
            if link not in self.above:
                raise ArmError(f"{self.source}: the tip '{tip}' is not beyond the base '{base}'")
            edges.append(self.above[link])
            link = self.top(edges[-1].parent)
        return edges[::-1]

    def root(self, link: str | None) -> str:
        """The root above a link; with none, the only root that has joints."""
        if link:
            return next((edge.parent for edge in self.ancestry(link)), link)
        roots = [root for root in self._roots if self.below[root]]
        if len(roots) != 1:
            raise ArmError(
                f"{self.source}: no single root link; choose the base with --base "
                f"(base in Python, base_link in ROS): {listed(roots)}"
            )
        return roots[0]
