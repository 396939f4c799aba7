"""The words of a picture, stacked above all else so that nothing hides them."""

import textwrap
from typing import NamedTuple

import numpy as np

from jaeri_ik.picture.items import Colour, Item, Look, Picture
from jaeri_ik.poses import Floats

_HEIGHT = 0.036  # of a line, as a share of the arm's size
_GAP = 0.11  # from the highest joint, likewise
_COLUMNS = 52
_LINES = 5


class Label(NamedTuple):
    """Text that belongs to a group of the picture."""

    group: str
    text: str
    colour: Colour
    number: int = -1  # in that group
    scale: float = 1.0  # of its letters


def stacked(labels: list[Label], points: Floats, size: float) -> Picture:
    """From the top down, over (n, 3) points."""
    low, high = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    picture = {}
    top = high[2] + _GAP * size
    for group, text, colour, number, scale in reversed(labels):
        height = scale * _HEIGHT * size
        if len(text) > _COLUMNS:
            text = "\n".join(map(_wrapped, text.splitlines()))
        room = 1.05 * height * (text.count("\n") + 1)
        pose = np.eye(4)
        pose[:3, 3] = (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, top + room / 2
        picture[group, number] = Item(Look("text", (height,) * 3, colour, text=text), pose)
        top += room + 0.3 * height
    return picture


def _wrapped(line: str) -> str:
    return textwrap.fill(line, _COLUMNS, max_lines=_LINES, placeholder=" ...")
