"""Writes an arm's chain as URDF, for tools that cannot read its YAML."""

import math
from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from jaeri_ik.arm.description import Description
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
        bounded = math.isfinite(joint.upper - joint.lower)
        kind = "prismatic" if joint.prismatic else "revolute" if bounded else "continuous"
        element = _joint(robot, joint.name, kind, links[k : k + 2], joint.origin)
        SubElement(element, "axis", xyz=_numbers(joint.axis))
        limits = {"lower": joint.lower, "upper": joint.upper} if bounded else {}
        limits |= {"velocity": joint.velocity, "effort": 0.0, "acceleration": joint.acceleration}
        SubElement(
            element, "limit", {k: _numbers([v if v < math.inf else 0]) for k, v in limits.items()}
        )
    _joint(robot, _unused("tool_joint", taken), "fixed", links[-2:], arm.tool)
    ElementTree.indent(robot)
    return ElementTree.tostring(robot, encoding="unicode") + "\n"


def _joint(robot: Element, name: str, kind: str, links: list[str], origin: Floats) -> Element:
    element = SubElement(robot, "joint", name=name, type=kind)
    SubElement(element, "parent", link=links[0])
    SubElement(element, "child", link=links[1])
    SubElement(element, "origin", xyz=_numbers(origin[:3, 3]), rpy=_numbers(to_rpy(origin)))
    return element


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(float(value) + 0.0) for value in values)


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
