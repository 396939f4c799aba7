"""The ways to write a pose, on the command line and in CSV."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik import poses
from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats

_LIKE_DEGREES = 4 * math.pi  # radians; a larger angle was probably meant as degrees
_ADVICE_DIGITS = 2


class Units(NamedTuple):
    """The user's units of length and angle, by name."""

    length: str = "m"
    angle: str = "rad"

    @property
    def metres(self) -> float:
        """In one unit of length."""
        return 1e-3 if self.length == "mm" else 1.0

    @property
    def radians(self) -> float:
        """In one unit of angle."""
        return math.pi / 180 if self.angle == "deg" else 1.0

    def of_joints(self, arm: Arm) -> Floats:
        """The radians in each joint's unit, or the metres for one that slides."""
        return np.where(arm.slides, self.metres, self.radians)

    def reworded(self, message: str) -> str:
        """A result's advice, as flags in these units."""

        def tolerance(found: re.Match[str]) -> str:
            return f"--tolerance {float(found[1]) / self.metres:g}"

        def degrees(found: re.Match[str]) -> str:
            angle = math.degrees(float(found[1]))
            step = 10.0 ** (math.floor(math.log10(angle or 1.0)) + 1 - _ADVICE_DIGITS)
            steps = math.ceil(angle / step) if found[2] else round(angle / step)  # enough to add
            return f"{steps * step:g} deg{found[2]}"

        if self.angle == "deg":
            message = re.sub(r"(?<= )(\d+(?:\.\d+)?(?:e[+-]\d+)?) rad\b( short|)", degrees, message)
        message = re.sub(r"the slack ('[^']*')", r"--slack \1", message)
        message = re.sub(r"free='(\w+)'", r"--free \1", message)
        return re.sub(r"a tolerance of (\S+) m", tolerance, message)

    def label(self, arm: Arm) -> str:
        """The joints' units, in words."""
        if arm.slides.any():
            return f"{self.angle}; {arm.joint_names[0]} in {self.length}"
        return self.angle


def doubt_radians(angles: ArrayLike, what: str) -> None:
    """Warn of angles that were read as radians, but are as large as degrees."""
    if (largest := np.abs(angles).max(initial=0.0)) > _LIKE_DEGREES:
        logging.getLogger("jaeri_ik").warning(
            "%s has an angle of %g rad; for degrees, give --deg", what, largest
        )


class Orientation(NamedTuple):
    """A notation: the names of its numbers, whether they are angles, and its meaning."""

    columns: tuple[str, ...]
    angular: bool
    build: Callable[[Floats, Floats], Floats]
    description: str

    def pose(self, xyz: Sequence[float], values: Sequence[float], units: Units) -> Floats:
        """Raises InputError if the numbers are no orientation."""
        scale = units.radians if self.angular else 1.0
        return self.build(np.multiply(xyz, units.metres), np.multiply(values, scale))


ORIENTATIONS = {
    "quat": Orientation(("qx", "qy", "qz", "qw"), False, poses.from_quaternion, "a quaternion"),
    "rpy": Orientation(("roll", "pitch", "yaw"), True, poses.from_rpy, "about fixed x, y and z"),
    "zyz": Orientation(("w1", "w2", "w3"), True, poses.from_zyz, "Euler angles about z, y', z''"),
    "cosines": Orientation(
        ("nx", "ny", "nz", "ox", "oy", "oz"),
        False,
        lambda xyz, values: poses.from_cosines(xyz, values[:3], values[3:]),
        "the tool's x axis n and y axis o",
    ),
    "rotvec": Orientation(("rx", "ry", "rz"), True, poses.from_rotvec, "axis times angle, as UR's"),
    "abc": Orientation(("a", "b", "c"), True, poses.from_abc, "KUKA's: about z, y', x''"),
}
