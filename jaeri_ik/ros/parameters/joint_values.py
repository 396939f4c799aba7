"""A number for each joint, or for some by name, as people type that in a parameter."""

import math
import re

from jaeri_ik.errors import FileError, InputError
from jaeri_ik.files.text import quoted, to_number

JointValues = list[float] | dict[str, float] | None


def parse_joint_values(text: str, source: str) -> JointValues:
    """From "0 -0.785 ..." or "rail=10 elbow=90deg"; None if it is empty. Raises InputError."""
    plain = re.sub(r"\s*[=:]\s*", "=", re.sub(r"""[][(){}'"]""", " ", text))
    words = [word.strip(",;") for word in re.sub(r"\s+(?=deg\b)", "", plain).split()]
    if len(words) == 1:  # commas separate, as they cannot all be decimal marks
        words = re.split(r",(?=[^,]*=)" if "=" in plain else ",", words[0])
    pairs = [word.rpartition("=") for word in words if word]
    names = [name for name, _, _ in pairs]
    if any(names) and not all(names):
        raise InputError(
            f"{source}: {quoted(text)} should be a number for each joint, or NAME=NUMBER for some"
        )
    if any(names) and (twice := [name for name in names if names.count(name) > 1]):
        raise InputError(f"{source}: {quoted(twice[0])} is given twice")
    numbers = [_number(number, source) for _, _, number in pairs]
    return dict(zip(names, numbers, strict=True)) if any(names) else numbers or None


def _number(word: str, source: str) -> float:
    try:
        number = to_number(word.removesuffix("deg"), source)
    except FileError as error:
        raise InputError(str(error)) from None
    return math.radians(number) if word.endswith("deg") else number
