"""Writes an arm's chain as URDF, for tools that cannot read its YAML."""

import math
from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from jaeri_ik.arm.description import Description, Joint
from jaeri_ik.poses import Floats, to_rpy


def to_urdf(arm: Description) -> str:
    """The joints and the tool, with their limits. Visuals and side frames are left out."""
    taken = {arm.base, arm.tip, *(joint.name for joint in arm.joints)}
    links = [
        arm.base,
        *(_unused(f"link{k}", taken) for k in range(1, len(arm.joints) + 1)),
        arm.tip,
    ]
    robot = Element("robot", name=arm.name)
    for link in links:
        SubElement(robot, "link", name=link)
    for k, joint in enumerate(arm.joints):
        add_joint(robot, joint, links[k : k + 2], joint.origin)
    add_fixed_joint(robot, _unused("tool_joint", taken), links[-2:], arm.tool)
    return to_text(robot)


def to_text(robot: Element) -> str:
    """A <robot>, indented."""
    ElementTree.indent(robot)
    return ElementTree.tostring(robot, encoding="unicode") + "\n"


def add_joint(robot: Element, joint: Joint, links: list[str], origin: Floats) -> None:
    """One of the arm's joints, between a parent and a child link."""
    bounded = math.isfinite(joint.upper - joint.lower)
    element = add_fixed_joint(robot, joint.name, links, origin)
    element.set("type", "prismatic" if joint.prismatic else "revolute" if bounded else "continuous")
    SubElement(element, "axis", xyz=numbers(joint.axis))
    limits = {"lower": joint.lower, "upper": joint.upper} if bounded else {}
    limits |= {"velocity": joint.velocity, "effort": 0.0, "acceleration": joint.acceleration}
    SubElement(
        element, "limit", {k: numbers([v if v < math.inf else 0]) for k, v in limits.items()}
    )


def add_fixed_joint(robot: Element, name: str, links: list[str], origin: Floats) -> Element:
    """Between a parent and a child link."""
    element = SubElement(robot, "joint", name=name, type="fixed")
    SubElement(element, "parent", link=links[0])
    SubElement(element, "child", link=links[1])
    add_origin(element, origin)
    return element


def add_origin(element: Element, pose: Floats) -> None:
    """The <origin> of a joint or a visual."""
    SubElement(element, "origin", xyz=numbers(pose[:3, 3]), rpy=numbers(to_rpy(pose)))


def numbers(values: Iterable[float]) -> str:
    """An attribute's value."""
    return " ".join(repr(float(value) + 0.0) for value in values)


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
