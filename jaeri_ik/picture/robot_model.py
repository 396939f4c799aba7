"""A URDF that RViz's RobotModel and robot_state_publisher take without complaint."""

from collections.abc import Collection
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from jaeri_ik.arm.link_tree import origin_of
from jaeri_ik.arm.urdf_writer import add_fixed_joint, add_joint, add_origin, numbers, to_text
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.visuals import Part


def drawable_urdf(model: Model, frame_prefix: str = "", unreported: Collection[str] = ()) -> str:
    """Only what is drawn. Joints off the chain are fixed, so that no publisher waits for them.

    Links beyond `unreported` joints have no transforms, so their shapes go to the link before.
    """
    arm = model.arm
    robot = Element("robot", name=model.arm.name)
    parts = {model.links.root: list(model.parts[model.links.root])}
    hosts = {model.links.root: (model.links.root, np.eye(4))}  # who has a link's shapes, and where
    for edge in model.tree.descend(model.links.root):
        ends = [frame_prefix + edge.parent, frame_prefix + edge.child]
        step = model.links.step(edge, {})
        host, pose = hosts[edge.parent]
        if host != edge.parent or model.drivers.get(edge.child) in unreported:
            hosts[edge.child] = host, pose @ step
            parts[host] += [p._replace(pose=pose @ step @ p.pose) for p in model.parts[edge.child]]
            continue
        hosts[edge.child] = edge.child, np.eye(4)
        parts[edge.child] = list(model.parts[edge.child])
        if edge.name in arm.joint_names:
            add_joint(robot, arm.joints[arm.joint_index(edge.name)], ends, origin_of(edge.element))
        else:  # its own name may be another's too
            add_fixed_joint(robot, f"{edge.child}_mount", ends, step)
    for name, shapes in parts.items():
        link = SubElement(robot, "link", name=frame_prefix + name)
        # RViz gives a whole link the colour of its first visual, so that is the largest.
        for part in sorted(shapes, key=_extent, reverse=True):
            _add_visual(link, part)
    for limit in robot.iter("limit"):
        del limit.attrib["acceleration"]  # newer parsers warn of it
    return to_text(robot)


def _extent(part: Part) -> float:
    return 0.0 if part.bounds is None else float((part.bounds[1] - part.bounds[0]).max())


def _add_visual(link: Element, part: Part) -> None:
    look = part.look
    visual = SubElement(link, "visual")
    radius = numbers([look.size[0] / 2])
    length = numbers(look.size[2:])
    attributes = {
        "box": {"size": numbers(look.size)},
        "cylinder": {"radius": radius, "length": length},
        "sphere": {"radius": radius},
        "mesh": {"filename": look.mesh_address, "scale": numbers(look.size)},
    }
    add_origin(visual, part.pose)
    SubElement(SubElement(visual, "geometry"), look.kind, attributes[look.kind])
    rgba = numbers(look.colour)  # without a material, RViz draws a link in red
    SubElement(SubElement(visual, "material", name=rgba), "color", rgba=rgba)
