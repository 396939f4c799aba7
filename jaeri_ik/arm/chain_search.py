"""Settles the base, the tip and the joints between them."""

from typing import NamedTuple

from jaeri_ik.arm.description import MAX_JOINTS, MIN_JOINTS
from jaeri_ik.arm.hand import HOW_TO_CHOOSE, Hand
from jaeri_ik.arm.link_tree import Edge, LinkTree
from jaeri_ik.arm.srdf import group_ends
from jaeri_ik.arm.tip import choose_tip
from jaeri_ik.errors import ArmError
from jaeri_ik.files.text import listed
from jaeri_ik.files.xml_tree import Element


class Ends(NamedTuple):
    """What the user says of the chain. The links overrule the SRDF's group."""

    base: str | None = None
    tip: str | None = None
    srdf: Element | None = None
    group: str | None = None


def find_chain(tree: LinkTree, ends: Ends) -> tuple[str, str, list[Edge], str]:
    """The base, the tip, the moving joints, and why that tip if it was not named."""
    base = ends.base
    tip = ends.tip
    reason = ""
    for link, role in ((base, "base"), (tip, "tip")):
        if link:
            tree.require(link, f"{tree.source}: {role}")
    if ends.srdf and not tip:
        start, tip, group = group_ends(ends.srdf, ends.group, tree)
        reason = f"it ends the SRDF's group '{group}'"
        if start and not base and tree.top(start) != tree.root(tip):
            base = start
    base = base or tree.root(tip)
    hand = Hand(tree, base)
    if not tip:
        last = hand.last_link()
        try:
            tip, reason = choose_tip(tree, last)
        except ArmError:
            _require_solvable(tree, base, last)  # naming a tip would not help
            raise
    edges = tree.between(base, tip)
    if ends.tip and (jaw := next(filter(hand.is_jaw, edges), None)):
        raise ArmError(
            f"{tree.source}: '{tip}' is moved by the gripper's joint '{jaw.name}', which is no "
            f"axis of the arm; {HOW_TO_CHOOSE}: {listed(tree.body(jaw.parent))}"
        )
    _require_solvable(tree, base, tip)
    return base, tip, edges, reason


def _require_solvable(tree: LinkTree, base: str, tip: str) -> None:
    """The one place that refuses a chain for the number or the kind of its joints."""
    edges = tree.between(base, tip)
    chain = f"{tree.source}: the chain from '{base}' to '{tip}'"
    if wrong := [f"'{e.name}' ({e.kind})" for e in edges if not (e.turns or e.kind == "prismatic")]:
        raise ArmError(f"{chain} may only have revolute joints and a rail, but has {listed(wrong)}")
    if MIN_JOINTS <= len(edges) <= MAX_JOINTS:
        return
    message = f"{chain} has {len(edges)} joints, not four to seven: {listed(e.name for e in edges)}"
    if len(edges) > MAX_JOINTS:
        message += f"; for the first six, give --tip {edges[5].child}"
        message += (
            f", and for the last six or seven, --base {edges[-6].parent} or {edges[-7].parent}"
        )
    elif beyond := [f"'{edge.name}' to '{edge.child}'" for edge in tree.exits(tree.top(tip))]:
        message += f"; not counted, as beyond the tip or a gripper's: {listed(beyond)}"
    raise ArmError(message)
