"""The words of a picture, placed so that nothing hides them."""

import textwrap
from typing import NamedTuple

import numpy as np

from jaeri_ik.picture.items import Colour, Item, Look, Picture
from jaeri_ik.poses import Floats

_HEIGHT = 0.036  # of a line, as a share of the arm's size
_GAP = 0.11  # from the highest joint, likewise
_ASIDE = 0.2  # from an elbow to its posture's name, likewise
_COLUMNS = 52
_LINES = 5


class Label(NamedTuple):
    """Text that belongs to a group of the picture."""

    group: str
    text: str
    colour: Colour


def stacked(labels: list[Label], points: Floats, size: float) -> Picture:
    """From the top down, over (n, 3) points."""
    low, high = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    picture = {}
    height = _HEIGHT * size
    top = high[2] + _GAP * size
    for group, text, colour in reversed(labels):
        if len(text) > _COLUMNS:
            text = "\n".join(map(_wrapped, text.splitlines()))
        room = 1.05 * height * (text.count("\n") + 1)
        pose = np.eye(4)
        pose[:3, 3] = (low[0] + high[0]) / 2, (low[1] + high[1]) / 2, top + room / 2
        picture[group, -1] = Item(Look("text", (height,) * 3, colour, text=text), pose)
        top += room + 0.3 * height
    return picture


def beside(labels: list[Label], joints: Floats, size: float) -> Picture:
    """Each off the elbow of its posture, whose joints are at (n, joints, 3)."""
    height = 0.8 * _HEIGHT * size
    places = _off_the_elbows(joints, _ASIDE * size)
    picture = {}
    above = np.inf
    for k in np.argsort(-places[:, 2].round(6), kind="stable"):  # each on a level of its own
        group, text, colour = labels[k]
        pose = np.eye(4)
        pose[:3, 3] = places[k]
        above = pose[2, 3] = min(places[k, 2], above - 1.3 * height)
        picture[group, int(k)] = Item(Look("text", (height,) * 3, colour, text=text), pose)
    return picture


def _off_the_elbows(joints: Floats, distance: float) -> Floats:
    """An elbow is the joint that is furthest from both ends of the arm."""
    ends = joints[:, [0, -1]]
    to_ends = np.linalg.norm(joints[:, :, None] - ends[:, None], axis=3).min(axis=2)
    elbows = joints[np.arange(len(joints)), to_ends.argmax(axis=1)]
    outwards = elbows - ends.mean(axis=1)
    lengths = np.linalg.norm(outwards, axis=1, keepdims=True)
    return elbows + distance * outwards / np.where(lengths, lengths, 1.0)


def _wrapped(line: str) -> str:
    return textwrap.fill(line, _COLUMNS, max_lines=_LINES, placeholder=" ...")
