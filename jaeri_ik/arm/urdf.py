"""Reads an arm from URDF: its joints, limits, fixed frames and visuals."""

import dataclasses
import difflib
import logging
import math
from collections.abc import Iterator

import numpy as np

from jaeri_ik.arm import file_kinds
from jaeri_ik.arm.chain_search import Ends, find_chain
from jaeri_ik.arm.description import Description, Joint, Visual
from jaeri_ik.arm.link_tree import Edge, LinkTree, origin_of
from jaeri_ik.errors import ArmError, FileError
from jaeri_ik.files import xml_tree
from jaeri_ik.files.packages import Packages
from jaeri_ik.files.text import PathLike
from jaeri_ik.files.xacro_file import XacroArgs, find_xacro, plain_xml
from jaeri_ik.files.xml_tree import Element
from jaeri_ik.poses import Floats

_JOINT_TAGS = ("origin", "axis", "limit", "mimic", "safety_controller")


def urdf_text(
    path: PathLike, xacro_args: XacroArgs | None = None, packages: Packages | None = None
) -> tuple[str, str]:
    """A file as plain URDF, run through xacro if it needs that; and its name for messages."""
    if isinstance(path, str) and "<robot" in path:
        raise FileError("this is URDF text, not the name of a file; see Arm.from_urdf_string")
    try:
        document, source = plain_xml(path, xacro_args, packages or Packages.of(path))
        if reason := file_kinds.not_urdf(xml_tree.parse_xml(document, source)):
            raise FileError(reason)
    except FileError as error:
        kind = file_kinds.macros_alone(path) or file_kinds.by_name(path)
        raise FileError(kind or str(error)) from None
    return document, source


def parse_urdf(document: str, source: str, ends: Ends, packages: Packages) -> Description:
    """The arm in URDF text. `source` names it in messages."""
    robot = xml_tree.parse_xml(document, source)
    if macro := find_xacro(robot):
        raise FileError(f"{macro.place} is xacro; this text must be plain URDF, so expand it first")
    if reason := file_kinds.not_urdf(robot):
        raise FileError(reason)
    return dataclasses.replace(_describe(robot, ends), urdf=document, packages=packages)


def _describe(robot: Element, ends: Ends) -> Description:
    tree = LinkTree(robot)
    base, tip, edges, reason = find_chain(tree, ends)
    bodies = [tree.body(link) for link in (base, *(edge.child for edge in edges))]
    joints = tuple(
        _joint(edge, body[edge.parent]) for edge, body in zip(edges, bodies, strict=False)
    )
    visuals = tuple(
        visual
        for index, body in enumerate(bodies)
        for link, frame in body.items()
        for element in tree.links[link].all("visual")
        for visual in _drawable(element, index, frame)
    )
    name = robot.name("name") if robot.attributes.get("name", "").strip() else "arm"
    try:
        return Description(
            joints, bodies[-1][tip], name, base, tip, bodies[0], tree.body(tip), visuals, {}, reason
        )
    except ArmError as error:
        raise ArmError(f"{robot.source}: {error}") from None


def _joint(edge: Edge, parent: Floats) -> Joint:
    element = edge.element
    limit = element.child("limit")
    _refuse_misspelt(element, [child.tag for child in element.children], _JOINT_TAGS)
    _refuse_misspelt(limit, list(limit.attributes), ("lower", "upper", "velocity"))
    lower, upper = -math.inf, math.inf
    if edge.kind != "continuous":
        if not {"lower", "upper"} & set(limit.attributes):
            raise ArmError(
                f"{element.place} '{edge.name}' is {edge.kind}, so it needs <limit lower upper>; "
                "a joint without bounds is of type continuous"
            )
        lower, upper = limit.number("lower", 0.0), limit.number("upper", 0.0)
        safety = element.child("safety_controller")
        soft = safety.number("soft_lower_limit", lower), safety.number("soft_upper_limit", upper)
        if soft != (0.0, 0.0):  # exporters write two zeros for none
            lower, upper = max(lower, soft[0]), min(upper, soft[1])
    axis = element.child("axis").allow("xyz").numbers("xyz", (1, 0, 0))
    velocity, speeding, slowing = (
        limit.number(key, 0.0) or math.inf for key in ("velocity", "acceleration", "deceleration")
    )
    acceleration = min(speeding, abs(slowing))
    try:
        origin = parent @ origin_of(element)
        return Joint(
            edge.name, origin, np.array(axis), lower, upper, velocity, acceleration, not edge.turns
        )
    except ArmError as error:
        raise ArmError(f"{element.place} {error}") from None


def _refuse_misspelt(element: Element, names: list[str], known: tuple[str, ...]) -> None:
    """URDF allows extensions, but a misspelt <origin> or bound would silently mean zero."""
    for name in set(names[:100]) - set(known):
        if close := difflib.get_close_matches(name[:100].lower(), known, 1, cutoff=0.75):
            raise FileError(f"{element.place} has the unknown '{name}'; did you mean '{close[0]}'?")


def _drawable(element: Element, body: int, frame: Floats) -> list[Visual]:
    try:
        return list(read_visual(element, body, frame))
    except FileError as error:  # a picture is no reason to refuse an arm
        logging.getLogger("jaeri_ik").warning("This visual is not drawn: %s", error)
        return []


def read_visual(element: Element, body: int, frame: Floats) -> Iterator[Visual]:
    """The shapes of a <visual> whose link is at `frame`. Raises FileError."""
    for shape in element.child("geometry").children:
        if size := shape_size(shape):
            mesh = shape.name("filename") if shape.tag == "mesh" else ""
            yield Visual(body, frame @ origin_of(element), shape.tag, size, mesh)


def shape_size(shape: Element) -> tuple[float, ...]:
    """As in `Visual`; empty for an unknown shape."""
    width = 2 * shape.number("radius", 0.0)
    return {
        "box": shape.numbers("size", (0, 0, 0)),
        "cylinder": (width, width, shape.number("length", 0.0)),
        "sphere": (width, width, width),
        "mesh": shape.numbers("scale", (1, 1, 1)),
    }.get(shape.tag, ())
