"""A URDF that RViz's RobotModel and robot_state_publisher take without complaint."""

from xml.etree.ElementTree import Element, SubElement

from jaeri_ik.arm.link_tree import origin_of
from jaeri_ik.arm.urdf_writer import add_fixed_joint, add_joint, add_origin, numbers, to_text
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.visuals import Part


def drawable_urdf(model: Model, frame_prefix: str = "") -> str:
    """Only what is drawn. Joints off the chain are fixed, so that nobody has to report them."""
    arm, edges = model.arm, model.tree.descend(model.links.root)
    robot = Element("robot", name=arm.name)
    for name in (model.links.root, *(edge.child for edge in edges)):
        link = SubElement(robot, "link", name=frame_prefix + name)
        # RViz gives a whole link the colour of its first visual, so that is the largest.
        for part in sorted(model.parts[name], key=_extent, reverse=True):
            _add_visual(link, part)
    for edge in edges:
        ends = [frame_prefix + edge.parent, frame_prefix + edge.child]
        if edge.name in arm.joint_names:
            add_joint(robot, arm.joints[arm.joint_index(edge.name)], ends, origin_of(edge.element))
        else:
            add_fixed_joint(robot, edge.name, ends, model.links.step(edge, {}))
    for limit in robot.iter("limit"):
        del limit.attrib["acceleration"]  # newer parsers warn of it
    return to_text(robot)


def _extent(part: Part) -> float:
    return 0.0 if part.bounds is None else float((part.bounds[1] - part.bounds[0]).max())


def _add_visual(link: Element, part: Part) -> None:
    look, visual = part.look, SubElement(link, "visual")
    radius, length = numbers([look.size[0] / 2]), numbers(look.size[2:])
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
