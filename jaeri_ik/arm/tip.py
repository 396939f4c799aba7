"""Chooses the tip among the links that are fixed beyond an arm's last joint."""

import logging
import re

import numpy as np

from jaeri_ik.arm.hand import HOW_TO_CHOOSE, words
from jaeri_ik.arm.link_tree import LinkTree
from jaeri_ik.errors import ArmError
from jaeri_ik.files.text import listed

_TCP = r"\b(tcp|grasp|tool (frame|point|center|tip)|tooltip|ee gripper|gripper (frame|center))\b"
_MOUNTS = (r"\btool 0$", r"\bflange$", r"\b(ee|eef|end effector)( link)?$")  # the best first
_SENSOR = r"\b(camera|cam|optical|depth|realsense|imu|ft|sensor|accelerometer|tag|marker$)\b"
_PART = (
    r"\b(\w*finger|(left|right|inner|outer) pad|knuckle"
    r"|cover|cable|handle|bracket|led|inertia|collision|sc)\b"
)


def choose_tip(tree: LinkTree, last: str) -> tuple[str, str]:
    """The tip, and why. Raises ArmError where it could be at either of two points."""
    frames = tree.body(last)
    leaves = tree.leaves(last)
    if len(leaves) == 1:
        if re.search(_SENSOR, words(leaves[0])):
            logging.getLogger("jaeri_ik").warning(
                "The tip is '%s', the last link, but it seems to be a sensor. For another, %s: %s",
                *(leaves[0], HOW_TO_CHOOSE, listed(frames)),
            )
        return leaves[0], "it is the last link that is fixed to the last joint"

    def named(pattern: str) -> list[str]:
        return sorted((name for name in frames if re.search(pattern, words(name))), key=len)

    def elsewhere(tip: str, names: list[str]) -> list[str]:
        return [name for name in names if not np.allclose(frames[name][:3, 3], frames[tip][:3, 3])]

    sensors = named(_SENSOR)
    parts = named(_PART)
    parts += [name for name in leaves if tree.below[name]]  # fingers are mounted on it
    mounts = [name for pattern in _MOUNTS for name in named(pattern) if name not in sensors]
    points = [name for name in named(_TCP) if name not in sensors]
    turned = mounts and any(not np.allclose(frames[name], frames[mounts[0]]) for name in points)
    if mounts and not turned and not elsewhere(mounts[0], leaves):
        tip, reason = mounts[0], "the other last links are at the same point"
    elif points and all(np.allclose(frames[name], frames[points[0]]) for name in points):
        tip, reason = points[0], "it is named as the tool's centre point"
        if set(elsewhere(tip, leaves)) - {*sensors, *parts, *mounts}:
            tip = ""
    elif mounts and not points:
        tip, reason = mounts[0], "it is where tools are mounted, and no tool's point is named"
        carried = {edge.child for edge in tree.descend(tip, only_fixed=True)}
        carried |= set(frames) - set(elsewhere(tip, list(frames)))
        if set(elsewhere(tip, leaves)) - {*parts, *(carried & set(sensors))}:
            tip = ""
    else:
        tip = reason = ""
    if not tip:
        raise ArmError(
            f"{tree.source}: the tip is ambiguous; {HOW_TO_CHOOSE} or --srdf: "
            + listed(sorted(frames, key=sensors.__contains__))
        )
    if tip != "tool0" or elsewhere(tip, leaves):
        others = listed(name for name in frames if name != tip)
        logging.getLogger("jaeri_ik").info(
            "The tip is '%s': %s. For another, %s: %s", tip, reason, HOW_TO_CHOOSE, others
        )
    return tip, reason
