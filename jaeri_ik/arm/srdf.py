"""Reads MoveIt's SRDF, and finds where its groups end."""

from jaeri_ik.arm import file_kinds
from jaeri_ik.arm.link_tree import LinkTree
from jaeri_ik.errors import ArmError, FileError
from jaeri_ik.files.packages import Packages
from jaeri_ik.files.text import PathLike, listed, quoted, suggest
from jaeri_ik.files.xacro_file import XacroArgs, plain_xml
from jaeri_ik.files.xml_tree import Element, parse_xml


def read_srdf(
    path: PathLike, xacro_args: XacroArgs | None = None, packages: Packages | None = None
) -> Element:
    """The <robot> of a plain or xacro SRDF. Arguments that it does not take are passed over.

    Of `packages`, the paths count; the search is around the SRDF itself. Raises FileError.
    """
    around = Packages.of(path, packages.paths if packages else ())
    robot = parse_xml(*plain_xml(path, xacro_args, around, strict=False))
    if robot.tag != "robot" or robot.all("link"):
        kind = "URDF" if robot.tag == "robot" else f"XML that starts with <{robot.tag}>"
        raise FileError(f"{path} is {kind}, not an SRDF; look in the arm's MoveIt package")
    if not robot.children and (macros := file_kinds.macros_alone(path)):
        raise FileError(macros)
    return robot


def group_ends(srdf: Element, group: str | None, tree: LinkTree) -> tuple[str | None, str, str]:
    """The base that a group's chain names, its tip and its name. Raises ArmError.

    With no name it is the group that has the most moving joints in a row.
    """
    groups = {element.name("name"): element for element in srdf.all("group")}
    if group and group not in groups:
        raise ArmError(f"{srdf.source}: no group {quoted(group)}; {suggest(group, groups)}")
    ends = {name: _ends(groups[name], tree) for name in ([group] if group else groups)}
    usable = {name: found for name, found in ends.items() if found}
    if not usable:
        raise ArmError(f"{srdf.source}: no chain of {tree.source} in the groups: {listed(ends)}")
    most = max(count for count, _, _ in usable.values())
    longest = {name: found for name, found in usable.items() if found[0] == most}
    if len(set(longest.values())) > 1:
        raise ArmError(f"{srdf.source}: choose with --group (planning_group): {listed(longest)}")
    name, (_, base, tip) = next(iter(longest.items()))
    return base, tip, name


def _ends(group: Element, tree: LinkTree) -> tuple[int, str | None, str] | None:
    """The number of moving joints, the base and the tip; None unless the group is one chain."""
    if len(chains := group.all("chain")) == 1:
        base, tip = (chains[0].name(end) for end in ("base_link", "tip_link"))
        for link in (base, tip):
            tree.require(link, chains[0].place)
        return len(tree.between(base, tip)), base, tip
    joints = {joint.name("name") for joint in group.all("joint")}
    links = {link.name("name") for link in group.all("link")}
    edges = [edge for edge in tree.above.values() if edge.name in joints or edge.child in links]
    moving = {edge.name for edge in edges if edge.kind != "fixed"}
    if not moving:
        return None
    paths = {edge.child: tree.ancestry(edge.child) for edge in edges}
    tip = max(paths, key=lambda link: len(paths[link]))
    if not moving <= {edge.name for edge in paths[tip]}:
        return None
    before = [edge for edge in paths[tip] if edge.kind != "fixed"]
    first = next(edge for edge in before if edge.name in moving)
    return len(moving), None if first is before[0] else first.parent, tip
