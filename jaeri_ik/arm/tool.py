"""A tool's pose as people type it, in a flag or a parameter."""

import math

from jaeri_ik.errors import FileError, InputError
from jaeri_ik.files.text import quoted, to_number
from jaeri_ik.poses import Floats, from_quaternion, from_rpy

MAX_LENGTH = 5.0  # metres; a longer tool was typed in millimetres
_MAX_ANGLE = 6.3  # a turn, rounded up; a larger angle was typed in degrees


def checked_tool(pose: Floats, advice: str) -> Floats:
    """The pose, if it is of a tool's size. Raises InputError, which ends with `advice`."""
    if (length := math.hypot(*pose[:3, 3])) > MAX_LENGTH:
        raise InputError(f"the tool is {length:g} m long, past {MAX_LENGTH:g} m; {advice}")
    return pose


def parse_tool(text: str) -> Floats:
    """From x y z, then roll pitch yaw, a quaternion or neither. Raises InputError."""
    words = [word.removesuffix(",") for word in text.strip("[] ").split()]
    if len(words) == 1:  # commas separate, as they cannot all be decimal marks
        words = words[0].split(",")
    try:
        numbers = [to_number(word, "tool") for word in words] or [0.0] * 3
    except FileError as error:
        raise InputError(str(error)) from None
    xyz, turn = numbers[:3], numbers[3:]
    if len(numbers) not in (3, 6, 7):
        raise InputError(
            f"tool: {quoted(text)} should be x y z, and then perhaps roll pitch yaw or qx qy qz qw"
        )
    if len(turn) == 3 and max(map(abs, turn)) > _MAX_ANGLE:
        raise InputError(f"tool: the angles in {quoted(text)} are past a turn; give radians")
    pose = from_quaternion(xyz, turn) if len(turn) == 4 else from_rpy(xyz, turn or (0, 0, 0))
    return checked_tool(pose, "give metres")
