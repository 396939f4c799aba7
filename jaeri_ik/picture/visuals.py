"""The shapes of each link: its URDF's visuals, or sticks where those are missing."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm, Visual
from jaeri_ik.arm.link_tree import LinkTree, origin_of
from jaeri_ik.arm.urdf import read_visual
from jaeri_ik.errors import FileError
from jaeri_ik.files import meshes
from jaeri_ik.files.packages import Packages
from jaeri_ik.files.xml_tree import Element
from jaeri_ik.picture.framing import arm_size
from jaeri_ik.picture.items import GREY, Colour, Item, Look, cylinder
from jaeri_ik.poses import Floats

# Widths, as shares of the arm's size.
_STICK = 0.03
_HUB = 0.048
_TOOL = 0.016
_STUBBY = 10  # a rod that is so many times as wide as long is left out


class Part(NamedTuple):
    """A shape in its link's frame. `bounds` is (2, 3) in its own frame, and None if unknown."""

    look: Look
    pose: Floats
    bounds: Floats | None

    @classmethod
    def of(cls, item: Item) -> "Part":
        """From a box, a cylinder or a sphere."""
        return cls(item.look, item.pose, np.outer((-0.5, 0.5), item.look.size))

    def swollen(self, skin: float, width: float) -> "Part":
        """Larger by `skin` all round. A mesh of unknown bounds is taken to be `width` wide."""
        bounds = np.outer((-0.5, 0.5), [width] * 3) if self.bounds is None else self.bounds
        growth = 2 * skin / np.maximum(bounds[1] - bounds[0], skin)
        pose = self.pose.copy()
        pose[:3, 3] -= pose[:3, :3] @ (growth * bounds.mean(axis=0))
        size = tuple(((1 + growth) * self.look.size).tolist())
        return Part(self.look._replace(size=size), pose, None)


def link_parts(arm: Arm, robot: Element, tree: LinkTree) -> tuple[dict[str, list[Part]], list[str]]:
    """By link; and why each visual that is left out cannot be drawn."""
    colours = {m.attributes.get("name"): _colour(m) for m in robot.all("material")}
    parts: dict[str, list[Part]] = {link: [] for link in tree.links}
    faults = []
    damaged = set()
    for link, element in tree.links.items():
        for visual in element.all("visual"):
            colour = GREY
            for material in visual.all("material"):
                name = material.attributes.get("name")
                colour = _colour(material) or colours.get(name) or GREY
                colours[name] = colours.get(name) or colour
            try:
                for shape in read_visual(visual, 0, np.eye(4)):
                    parts[link] += _parts(shape, colour, arm.packages)
            except FileError as error:
                faults.append(str(error))
                damaged.add(link)
    _add_sticks(arm, tree, parts, damaged)
    return parts, faults


def _add_sticks(arm: Arm, tree: LinkTree, parts: dict[str, list[Part]], damaged: set[str]) -> None:
    """To `parts`: for `damaged` links, those without visuals, a rail and a tool."""
    size = arm_size(arm)
    chain = {edge.child: edge for edge in tree.above.values() if edge.name in arm.joint_names}
    bare = [link for link in chain if not any(parts[fixed] for fixed in tree.body(link))]
    for link in damaged.union(*map(tree.body, bare)):
        parts[link] += map(Part.of, _sticks(tree, link, _STICK * size))
    for link, edge in chain.items():
        # A link with no length and no visual, as in the middle of a wrist, stays unseen.
        if link in damaged or (link in bare and (parts[link] or len(bare) == len(chain))):
            half = 0.6 * _HUB * size * arm.joints[arm.joint_index(edge.name)].axis
            parts[link].append(Part.of(cylinder(-half, half, _HUB * size)))
        if not edge.turns and not any(parts[fixed] for fixed in tree.body(edge.parent)):
            parts[edge.parent].append(_rail(arm, origin_of(edge.element), _STICK * size))
        if edge.name == arm.joint_names[-1] and arm.tip not in tree.links:
            parts[link] += map(Part.of, _tool(arm, _TOOL * size))


def _colour(material: Element) -> Colour | None:
    with contextlib.suppress(FileError):
        if "rgba" in (colour := material.child("color")).attributes:
            red, green, blue, opacity = np.clip(colour.numbers("rgba", GREY), 0, 1).tolist()
            return red, green, blue, opacity
    return None


def _parts(visual: Visual, colour: Colour, packages: Packages) -> Iterator[Part]:
    look = Look(visual.shape, visual.size, colour)
    if not all(visual.size):  # makers use these as placeholders
        return
    if visual.shape != "mesh":
        yield Part.of(Item(look._replace(size=tuple(map(abs, look.size))), visual.origin))
        return
    file = packages.file(visual.mesh).absolute()
    if not str(file).isprintable():
        raise FileError(f"{file!a}: this name cannot be sent as text")
    bounds = _bounds(file, os.path.getmtime(file))
    look = look._replace(mesh=str(file), address=_installed(visual.mesh, file))
    yield Part(look, visual.origin, None if bounds is None else np.sort(bounds * look.size, axis=0))


@functools.lru_cache(1024)
def _bounds(file: Path, _changed: float) -> Floats | None:
    """Raises FileError for a damaged file, which RViz would try to load for every frame."""
    if not meshes.has_reader(file):
        meshes.check_start(file)
        return None
    corners = meshes.read_mesh(file).reshape(-1, 3)
    return np.array([corners.min(axis=0), corners.max(axis=0)], float)


def _installed(address: str, file: Path) -> str:
    """A package:// address, if the ament index leads from it, as it is written, to this file."""
    package, _, rest = address.removeprefix("package://").partition("/")
    with contextlib.suppress(FileError, OSError):
        if address.startswith("package://") and file.samefile(Packages().folder(package) / rest):
            return address
    return ""


def _sticks(tree: LinkTree, link: str, width: float) -> Iterator[Item]:
    """From a link's origin to its children's."""
    for edge in tree.below[link]:
        with contextlib.suppress(FileError):
            if np.linalg.norm(end := origin_of(edge.element)[:3, 3]) > width / _STUBBY:
                yield cylinder(np.zeros(3), end, width)


def _rail(arm: Arm, origin: Floats, width: float) -> Part:
    start, end = origin[:3, 3] + np.outer(arm.limits[0], origin[:3, :3] @ arm.joints[0].axis)
    return Part.of(cylinder(start, end, width))


def _tool(arm: Arm, width: float) -> Iterator[Item]:
    """A rod to a tip that the URDF does not have, from the nearest link that it has."""
    flange = min(arm.tip_frames.values(), key=lambda frame: float(np.linalg.norm(frame[:3, 3])))
    if np.linalg.norm(flange[:3, 3]) > width / _STUBBY:
        yield cylinder((arm.tool @ flange)[:3, 3], arm.tool[:3, 3], width)
