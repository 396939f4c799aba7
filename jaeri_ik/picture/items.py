"""What a picture is made of, and its colours."""

import os
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from jaeri_ik.poses import Floats, from_rpy

Colour = tuple[float, float, float, float]  # red, green, blue and opacity
Triple = tuple[float, ...]

GREEN = (0.1, 0.85, 0.3, 1.0)
AMBER = (1.0, 0.7, 0.0, 1.0)
RED = (1.0, 0.1, 0.1, 1.0)
WHITE = (1.0, 1.0, 1.0, 1.0)
PALE_RED = (1.0, 0.5, 0.45, 1.0)
GREY = (0.8, 0.8, 0.8, 1.0)


class Look(NamedTuple):
    """All of an item but its pose.

    A box, cylinder, sphere or mesh has a `size` as in `Visual`. A line, dots and an arrow join or
    mark their `points`, and are `size` thick. Triangles are three `points` each. Text is centred,
    faces the eye and has letters that are `size` high.
    """

    kind: str
    size: Triple
    colour: Colour
    mesh: str = ""  # a file's absolute name
    address: str = ""  # that file's package:// address, if any computer with the package finds it
    text: str = ""
    points: tuple[Triple, ...] = ()
    colours: tuple[Colour, ...] = ()  # of the points

    @property
    def mesh_address(self) -> str:
        """For ROS's tools. They take a name as it is since Kilted, and as a URL before that."""
        address = self.address or f"file://{self.mesh}"
        as_url = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
        return quote(address, safe="/:") if as_url else address


class Item(NamedTuple):
    """Its pose is in the frame of a `link`, or else of the arm's base."""

    look: Look
    pose: Floats
    link: str = ""


# By group and number. A thing keeps its key from picture to picture, so a viewer can just move it.
Picture = dict[tuple[str, int], Item]


def as_points(points: Floats) -> tuple[Triple, ...]:
    """(n, 3) for a `Look`."""
    return tuple(map(tuple, points.tolist()))


def cylinder(start: Floats, end: Floats, width: float) -> Item:
    """From one point to another."""
    x, y, z = end - start
    pose = from_rpy((start + end) / 2, (0, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)))
    return Item(Look("cylinder", (width, width, float(np.linalg.norm(end - start))), GREY), pose)
