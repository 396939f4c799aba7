"""Finds where an arm ends and its gripper begins, by the tree's shape and by names."""

import re
from collections.abc import Collection

import numpy as np

from jaeri_ik.arm.link_tree import Edge, LinkTree, origin_of
from jaeri_ik.errors import ArmError
from jaeri_ik.files.text import listed

HOW_TO_CHOOSE = "choose with --tip (tip in Python, tip_link in ROS)"
_ANY_POSE = 6  # turning joints that reach any pose; what branches or slides beyond is a tool
_FINGER_JOINTS = 4  # at most, in a row
_JAW = re.compile(r"\b(jaws?|\w*fingers?|fingertip|knuckle|claws?|thumb|pincers?|tongs?)\b")
_GRIPPER = re.compile(r"\b(grip|gripper|grasp|grabber|clamp)\b")
_WRIST = re.compile(r"\b(wrist|roll|pitch|yaw|rot\w*|twist|base|mount|palm|fixed|static)\b")
_TOOL = re.compile(r"\b(tool|tcp|flange|grasp|ee|eef|effector)\b")
_TOOL_POINT = re.compile(r"\b(tool 0|tcp|(grasp|tool|gripper) (frame|point|center))\b")
_ON_AXIS = 1e-3  # metres from a joint's axis, within which a point lies on it
_BENT = 0.1  # the sine between two axes, above which they are not parallel


def words(name: str) -> str:
    """A name in lower case, with a space between its words and numbers."""
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", name)).lower()


class Hand:
    """Walks from a base along the joints of the arm, whatever their number."""

    def __init__(self, tree: LinkTree, base: str) -> None:
        self._tree = tree
        self._start = tree.top(base)
        self._height: dict[str, int] = {}  # driven joints in a row, from the one above a link
        self._has_tool: dict[str, bool] = {}  # at or below a link
        edges = tree.descend(self._start)
        # A robot's own name, such as claw_bot, may start every name in it.
        moving = [set(words(edge.name).split()) for edge in edges if edge.kind != "fixed"]
        self._prefix = set.intersection(*moving) if moving else set()
        for edge in reversed(edges):
            below = [other.child for other in tree.below[edge.child]]
            driven = edge.kind not in ("fixed", "mimic")
            self._height[edge.child] = driven + max(map(self._height.__getitem__, below), default=0)
            name = self._words(edge.child)
            own = bool(_TOOL.search(name)) and not _JAW.search(name)
            self._has_tool[edge.child] = own or any(map(self._has_tool.__getitem__, below))

    def last_link(self) -> str:
        """The link that the arm's last joint moves. Raises ArmError if there are several arms."""
        link = self._start
        turns = 0
        while edge := self._next(link, turns):
            link = edge.child
            turns += edge.turns
        return link

    def is_jaw(self, edge: Edge) -> bool:
        """Whether a joint's names leave no doubt that it belongs to a gripper."""
        name = self._words(edge.name)
        child = self._words(edge.child)
        named = _JAW.search(name) or (_JAW.search(child) and not _WRIST.search(child))
        return bool(named) and not _WRIST.search(name) and self._is_short(edge)

    def _words(self, name: str) -> str:
        return " ".join(word for word in words(name).split() if word not in self._prefix)

    def _is_short(self, edge: Edge) -> bool:
        return self._height[edge.child] <= _FINGER_JOINTS and not self._has_tool[edge.child]

    def _next(self, link: str, turns: int) -> Edge | None:
        exits = self._tree.exits(link)
        if not exits or (turns and all(map(self._is_short, exits)) and self._holds(link, exits)):
            return None
        height = {edge.name: self._height[edge.child] for edge in exits}
        tallest = max(height.values())
        if turns >= _ANY_POSE and tallest <= _FINGER_JOINTS:
            if any(_TOOL_POINT.search(self._words(name)) for name in self._tree.body(link)):
                return None
            onward = [edge for edge in exits if len(exits) == 1 or self._has_tool[edge.child]]
            return onward[0] if len(onward) == 1 and onward[0].turns else None
        rivals = [edge for edge in exits if height[edge.name] >= min(tallest, _ANY_POSE - turns)]
        if len(rivals) == 1:
            return rivals[0]
        tools = [edge for edge in rivals if not self._is_short(edge)]
        if tallest < turns and len(tools) == 1:
            return tools[0]
        if tallest < turns and not tools and not any(edge.turns for edge in rivals):
            return None  # fingers that slide; those that turn could as well be wrists
        ends = [self._furthest(edge) for edge in rivals]
        raise ArmError(
            f"{self._tree.source}: there are several arms; {HOW_TO_CHOOSE}: {listed(ends)}"
        )

    def _holds(self, link: str, exits: list[Edge]) -> bool:
        """Whether these joints, which all leave the body of `link`, are its fingers."""
        last = all(self._height[edge.child] <= 1 for edge in exits)
        frames = [self._words(name) for name in self._tree.body(link)]
        if any(map(self.is_jaw, exits)) or (last and any(map(_TOOL_POINT.search, frames))):
            return True
        if last and _all_follow(exits):
            return True
        return any(self._drives_gripper(link, edge) for edge in exits)

    def _drives_gripper(self, link: str, edge: Edge) -> bool:
        """A joint called gripper opens it, unless it carries fingers or rolls as a wrist does."""
        name = self._words(edge.name)
        if not _GRIPPER.search(name) or _WRIST.search(name) or self._height[edge.child] > 1:
            return False
        frame = self._tree.body(link)[edge.parent] @ origin_of(edge.element)
        axis, before = (
            np.array(joint.element.child("axis").numbers("xyz", (1, 0, 0)))
            for joint in (edge, self._tree.above[link])
        )
        axis = frame[:3, :3] @ axis
        aside, bend = (np.linalg.norm(np.cross(axis, v)) for v in (frame[:3, 3], before))
        return not (edge.turns and aside < _ON_AXIS and bend > _BENT)

    def _furthest(self, edge: Edge) -> str:
        """A link to name for the arm that starts with this joint."""
        while len(exits := self._tree.exits(edge.child)) == 1 and not self.is_jaw(exits[0]):
            edge = exits[0]
        if len(leaves := self._tree.leaves(edge.child)) == 1:
            return leaves[0]
        tools = [name for name in self._tree.body(edge.child) if _TOOL.search(self._words(name))]
        return next((name for name in tools if name.endswith("tool0")), [*tools, edge.child][0])


def _all_follow(exits: Collection[Edge]) -> bool:
    """Whether there are mimic joints, and the others are only those that they follow."""
    mimics = [edge for edge in exits if edge.kind == "mimic"]
    leaders = {edge.element.child("mimic").attributes.get("joint") for edge in mimics}
    return all(edge.kind == "mimic" or edge.name in leaders for edge in exits)
