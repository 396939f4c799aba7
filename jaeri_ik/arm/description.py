"""The plain data that every reader of arm files produces."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from transforms3d.axangles import axangle2aff

from jaeri_ik import poses
from jaeri_ik.errors import ArmError, InputError
from jaeri_ik.files.packages import Packages
from jaeri_ik.files.text import listed
from jaeri_ik.poses import Floats

MAX_ANGLE = 1e5  # radians; beyond it a float cannot hold an angle to 1e-11
MAX_LENGTH = 1e4  # metres; likewise
MIN_JOINTS, MAX_JOINTS = 4, 7
_ROUNDING = 1e-14  # a transform so near to a rigid one is kept as it was given
_SHORTEST_AXIS, _LONGEST_AXIS = 1e-9, 1e9  # lengths that can be taken as a direction


def _transform(value: Floats, what: str) -> Floats:
    try:
        transform = poses.as_floats(value, what).copy()
        exact = poses.cleaned(transform, what)
    except InputError as error:
        raise ArmError(str(error)) from None
    if np.abs(transform[:3, 3]).max() > MAX_LENGTH:
        raise ArmError(f"{what} is more than {MAX_LENGTH:g} m away")
    transform = exact if np.abs(exact - transform).max() > _ROUNDING else transform
    transform.flags.writeable = False
    return transform


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint at `origin` in the previous joint's frame, about `axis` in its own.

    Infinite bounds mean a continuous joint. An infinite velocity or acceleration is unknown.
    A `prismatic` one slides along its axis, and its numbers are in metres.
    """

    name: str
    origin: Floats
    axis: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 1.0]))
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    acceleration: float = math.inf
    prismatic: bool = False

    def __post_init__(self) -> None:
        what = f"joint '{self.name}'"
        axis = poses.finite(self.axis, f"{what}: axis", "xyz")
        if not _SHORTEST_AXIS < math.hypot(*axis) < _LONGEST_AXIS:
            raise ArmError(f"{what}: the axis {axis} has no direction")
        if not self.lower <= self.upper:
            raise ArmError(
                f"{what}: the lower limit {self.lower:g} is above the upper {self.upper:g}"
            )
        if self.lower > MAX_ANGLE or self.upper < -MAX_ANGLE:
            raise ArmError(f"{what}: its whole range is beyond {MAX_ANGLE:g} rad")
        if self.prismatic and not max(-self.lower, self.upper) <= MAX_LENGTH:
            raise ArmError(f"{what} slides, so it needs limits, within {MAX_LENGTH:g} m")
        if not (self.velocity > 0 and self.acceleration > 0):
            raise ArmError(f"{what}: velocity and acceleration limits must be positive")
        object.__setattr__(self, "axis", axis / math.hypot(*axis))
        object.__setattr__(self, "origin", _transform(self.origin, f"the origin of {what}"))

    def at(self, value: float) -> Floats:
        """The frame that it moves, in the previous joint's."""
        motion = (
            poses.from_rpy(value * self.axis) if self.prismatic else axangle2aff(self.axis, value)
        )
        return self.origin @ motion


def without_joint(
    joints: tuple[Joint, ...], tool: Floats, index: int, value: float
) -> tuple[tuple[Joint, ...], Floats]:
    """The other joints and the tool, once one joint is fixed at a value."""
    fixed = joints[index].at(value)
    later = list(joints[index + 1 :])
    if later:
        later[0] = replace(later[0], origin=fixed @ later[0].origin)
    return (*joints[:index], *later), tool if later else fixed @ tool


@dataclass(frozen=True, eq=False)
class Visual:
    """A shape at `origin` in the frame of `body`: 0 is the base, k is moved by joint k.

    `shape` is box, cylinder, sphere or mesh; `size` its extent along x, y and z, or a mesh's scale.
    """

    body: int
    origin: Floats
    shape: str
    size: tuple[float, ...]
    mesh: str = ""


@dataclass(frozen=True, eq=False)
class Description:
    """Joints from the link `base` to the link `tip`, which is at `tool` beyond the last.

    `base_frames` and `tip_frames` place the other links that are fixed to either end.
    """

    joints: tuple[Joint, ...]
    tool: Floats = field(default_factory=lambda: np.eye(4))
    name: str = "arm"
    base: str = "base_link"
    tip: str = "tool0"
    base_frames: Mapping[str, Floats] = field(default_factory=dict)
    tip_frames: Mapping[str, Floats] = field(default_factory=dict)
    visuals: tuple[Visual, ...] = ()
    scaling: Mapping[str, float] = field(default_factory=dict)  # defaults for Timing's two scalings
    tip_reason: str = ""  # why the tip was chosen, if nobody named it
    urdf: str = field(default="", repr=False)  # the plain URDF that it was read from, if any
    packages: Packages = field(default_factory=Packages)  # finds that URDF's meshes
    locked: Mapping[str, float] = field(default_factory=dict)  # former joints, and where they are

    def __post_init__(self) -> None:
        names = [joint.name for joint in self.joints]
        if not MIN_JOINTS <= len(set(names)) == len(names) <= MAX_JOINTS:
            raise ArmError(
                f"an arm needs four to seven joints with different names, not: {listed(names)}"
            )
        if sliding := [joint.name for joint in self.joints[1:] if joint.prismatic]:
            raise ArmError(
                f"only an arm's first joint may be prismatic, as a rail is, but {listed(sliding)} "
                "is: SCARA arms and gantries are not supported"
            )
        if self.base == self.tip:
            raise ArmError(f"the base and the tip are both called '{self.base}'")
        object.__setattr__(self, "joints", tuple(self.joints))
        object.__setattr__(self, "tool", _transform(self.tool, "the tool"))
