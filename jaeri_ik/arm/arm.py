"""The Arm: a description, the ways to load one, and its forward kinematics."""

import dataclasses
import functools
import os
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik import poses
from jaeri_ik.arm import forward, jaeri, limits_file, urdf, yaml_file
from jaeri_ik.arm.chain_search import Ends
from jaeri_ik.arm.description import MAX_ANGLE, Description, without_joint
from jaeri_ik.arm.srdf import read_srdf
from jaeri_ik.errors import ArmError, FrameError, InputError
from jaeri_ik.files.packages import Packages
from jaeri_ik.files.text import PathLike, listed, quoted, suggest
from jaeri_ik.files.xacro_file import XacroArgs
from jaeri_ik.poses import Floats
from jaeri_ik.resources import find_resource

_NUMBERS = {4: "four", 5: "five", 6: "six", 7: "seven"}


class Arm(Description):
    """A chain of four to seven joints, of which the first may slide. It never changes once made.

    The loaders raise FileError for a file that cannot be read and ArmError for a wrong arm.
    """

    @classmethod
    def jaeri(cls) -> "Arm":
        """The arm of the report JAERI-M 86-018."""
        shapes = find_resource("urdf/jaeri.urdf")
        text = shapes.read_text("utf-8") if shapes else ""
        return cls(**vars(dataclasses.replace(jaeri.describe(), urdf=text)))

    @classmethod
    def from_urdf(
        cls,
        path: PathLike,
        base: str | None = None,
        tip: str | None = None,
        xacro_args: XacroArgs | None = None,
        package_paths: Iterable[PathLike] = (),
        srdf: PathLike | None = None,
        group: str | None = None,
    ) -> "Arm":
        """The chain between two links of a URDF or xacro file; each is found where unambiguous.

        `package_paths` are folders that hold packages. A `group` of the `srdf` can name the tip.
        """
        packages = Packages.of(path, package_paths or ())
        text, source = urdf.urdf_text(path, xacro_args, packages)
        ends = _ends(base, tip, srdf, group, xacro_args, packages)
        return cls(**vars(urdf.parse_urdf(text, source, ends, packages)))

    @classmethod
    def from_urdf_string(
        cls,
        text: str,
        base: str | None = None,
        tip: str | None = None,
        source: str = "URDF",
        package_paths: Iterable[PathLike] = (),
        srdf: PathLike | None = None,
        group: str | None = None,
    ) -> "Arm":
        """The same from URDF text, which is data only: it runs no xacro and opens no file."""
        packages = Packages.of(None, package_paths or ())
        ends = _ends(base, tip, srdf, group, None, packages)
        return cls(**vars(urdf.parse_urdf(text, source, ends, packages)))

    @classmethod
    def from_yaml(cls, path: PathLike) -> "Arm":
        """An arm from the report's lengths a1..a6, or from a Denavit-Hartenberg table."""
        return cls(**vars(yaml_file.read_arm(path)))

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        base: str | None = None,
        tip: str | None = None,
        xacro_args: XacroArgs | None = None,
        package_paths: Iterable[PathLike] = (),
        srdf: PathLike | None = None,
        group: str | None = None,
    ) -> "Arm":
        """`from_yaml` for a name that ends in .yaml or .yml, else `from_urdf`."""
        if not os.fspath(path).lower().endswith((".yaml", ".yml")):
            return cls.from_urdf(path, base, tip, xacro_args, package_paths, srdf, group)
        arm = cls.from_yaml(path)
        if xacro_args or srdf:
            raise ArmError(f"{path} is YAML, so it takes no xacro arguments and no SRDF")
        return arm.between(base, tip)

    def between(self, base: str | None, tip: str | None) -> "Arm":
        """This arm, once the links asked for are known to be its ends."""
        if (base or self.base, tip or self.tip) != (self.base, self.tip):
            raise ArmError(
                f"the arm '{self.name}' runs from '{self.base}' to '{self.tip}'; "
                "other links can only be chosen in a URDF"
            )
        return self

    def with_joint_limits(self, path: PathLike) -> "Arm":
        """A copy whose limits are narrowed by MoveIt's joint_limits.yaml."""
        joints = limits_file.narrow(self.joints, path)
        scaling = limits_file.scaling(path)
        return dataclasses.replace(self, joints=joints, scaling={**self.scaling, **scaling})

    def with_tool(self, pose: ArrayLike) -> "Arm":
        """A copy whose tip is a new link, "tcp", at a 4 x 4 pose from this one's tip."""
        offset = poses.cleaned(pose, "the tool")
        if np.array_equal(offset, np.eye(4)):
            return self
        frames = {**self.tip_frames, self.tip: np.eye(4)}
        back = np.linalg.inv(offset)
        tip = "tcp"
        while tip in frames or tip == self.base:
            tip += "_"
        frames = {link: back @ frame for link, frame in frames.items()}
        reason = f"it is the tool that was given, from '{self.tip}'"
        return dataclasses.replace(
            self, tool=self.tool @ offset, tip=tip, tip_frames=frames, tip_reason=reason
        )

    def with_limits(self, limits: ArrayLike) -> "Arm":
        """A copy with other (joints, 2) position limits, which may be wider."""
        bounds = poses.as_floats(limits, "limits")
        shape = (len(self.joints), 2)
        if bounds.shape != shape:
            raise InputError(f"limits must be of shape {shape}, not {bounds.shape}")
        joints = tuple(
            dataclasses.replace(joint, lower=lower, upper=upper)
            for joint, (lower, upper) in zip(self.joints, bounds.tolist(), strict=True)
        )
        other = dataclasses.replace(self, joints=joints)
        if "reach" in vars(self) and not self.slides.any():  # it is slow to find
            vars(other)["reach"] = self.reach
        return other

    def with_locked(self, positions: Mapping[str, float]) -> "Arm":
        """A copy in which these joints are fixed, and so are none of its joints."""
        if not isinstance(positions, Mapping):
            raise InputError(f"the joints to lock must be a dict of positions, not {positions!r}")
        arm = self
        for name, position in positions.items():
            index = arm.joint_index(name)
            value = self.checked_position(name, position)
            frame = arm.joints[index].at(value)
            joints, tool = without_joint(arm.joints, arm.tool, index, value)
            visuals = tuple(
                dataclasses.replace(
                    visual,
                    body=visual.body - (visual.body > index),
                    origin=frame @ visual.origin if visual.body == index + 1 else visual.origin,
                )
                for visual in arm.visuals
            )
            locked = {**arm.locked, name: value}
            arm = dataclasses.replace(arm, joints=joints, tool=tool, visuals=visuals, locked=locked)
        return arm

    def joint_index(self, name: str) -> int:
        """Raises InputError for an unknown joint."""
        if name not in self.joint_names:
            raise InputError(f"no joint {name!r}; {suggest(str(name), self.joint_names)}")
        return self.joint_names.index(name)

    def checked_position(self, name: str, position: float) -> float:
        """A joint's position. Raises InputError unless it is within the limits."""
        ends = np.clip(self.limits[self.joint_index(name)], -MAX_ANGLE, MAX_ANGLE)
        return poses.in_range(position, f"the position of {name}, in m or rad,", *ends)

    def __repr__(self) -> str:
        return f"<Arm {self.name!r} from {self.base!r} to {self.tip!r}>"

    @property
    def joint_names(self) -> list[str]:
        """From base to tip, the order of every joint vector."""
        return [joint.name for joint in self.joints]

    @property
    def slides(self) -> np.ndarray:
        """(joints,) whether each is prismatic. Its numbers are then in metres, not radians."""
        return np.array([joint.prismatic for joint in self.joints])

    @property
    def limits(self) -> Floats:
        """(joints, 2) lower and upper bounds in radians; infinite for a continuous joint."""
        return np.array([(joint.lower, joint.upper) for joint in self.joints], float)

    @property
    def widest_limits(self) -> Floats:
        """`limits` where they are to be ignored: a rail keeps its ends."""
        return np.where(self.slides[:, None], self.limits, (-np.inf, np.inf))

    @property
    def velocity_limits(self) -> Floats:
        """(joints,) in rad/s; infinite where the description gives none."""
        return np.array([joint.velocity for joint in self.joints], float)

    @property
    def acceleration_limits(self) -> Floats:
        """(joints,) in rad/s²; infinite where the description gives none."""
        return np.array([joint.acceleration for joint in self.joints], float)

    def fk(self, q: ArrayLike) -> Floats:
        """The tip's pose in the base frame: (4, 4) for a posture, (..., 4, 4) for many."""
        pose = forward.POSES.run(self.geometries, q, (4, 4))
        return self.joint_frames(q)[-1] @ self.tool if pose is None else pose

    def joint_frames(self, q: ArrayLike) -> list[Floats]:
        """The frame that each joint moves, in the base frame. Raises InputError for a bad `q`."""
        angles = poses.as_floats(q, "q")
        if angles.shape[-1:] != (len(self.joints),) or not np.isfinite(angles).all():
            count = _NUMBERS[len(self.joints)]
            raise InputError(f"q must be {count} finite angles, not {np.array2string(angles)}")
        cosines, sines = np.cos(angles)[..., None, None], np.sin(angles)[..., None, None]
        if self.joints[0].prismatic:
            sines[..., 0, 0, 0] = angles[..., 0]
        frames: list[Floats] = []
        terms = self.geometries["terms"][0, : len(self.joints)]
        for k, (fixed, with_cosine, with_sine) in enumerate(terms):
            step = fixed + cosines[..., k, :, :] * with_cosine + sines[..., k, :, :] * with_sine
            frames.append(frames[-1] @ step if frames else step)
        return frames

    @functools.cached_property
    def geometries(self) -> np.ndarray:
        """The record that the kernels of `forward` read."""
        return forward.build_geometry(self)

    def axes(self, q: ArrayLike) -> tuple[Floats, Floats]:
        """Each joint axis's direction and a point on it, (..., joints, 3) each, in the base."""
        frames = np.stack(self.joint_frames(q), axis=-3)
        local = np.array([joint.axis for joint in self.joints])
        return np.einsum("...kij,kj->...ki", frames[..., :3, :3], local), frames[..., :3, 3]

    def jacobian(self, q: ArrayLike) -> Floats:
        """(..., 6, joints) the tip's velocity and turning in the base frame."""
        jacobian = forward.JACOBIANS.run(self.geometries, q, (6, len(self.joints)))
        if jacobian is not None:
            return jacobian
        directions, points = self.axes(q)
        slides = self.slides[:, None]
        swings = np.cross(directions, self.fk(q)[..., None, :3, 3] - points)
        turns = directions * ~slides
        return np.concatenate([np.where(slides, directions, swings), turns], -1).swapaxes(-1, -2)

    def random_postures(self, count: int, seed: int = 0) -> Floats:
        """(count, joints) within the limits, and within one turn of each joint."""
        lower, upper = self.limits.T
        wide = (upper - lower > 2 * np.pi) & ~self.slides
        lower = np.where(wide, np.maximum(lower, np.minimum(-np.pi, upper - 2 * np.pi)), lower)
        upper = np.where(wide, lower + 2 * np.pi, upper)
        return np.random.default_rng(seed).uniform(lower, upper, (count, len(lower)))

    @functools.cached_property
    def reach(self) -> float:
        """The tip's greatest distance from the base frame's origin, limits aside, in metres."""
        q = np.random.default_rng(0).uniform(-np.pi, np.pi, (16, len(self.joints)))
        slides = self.slides
        q[:, slides] = np.resize(self.limits[0], (16, 1))[:, : slides.sum()]  # a rail at either end
        for joint in np.flatnonzero(~slides).tolist() * 25:  # each in turn swings the tip furthest
            directions, points = self.axes(q)
            axis = directions[:, joint]
            point = points[:, joint]
            lever = self.fk(q)[:, :3, 3] - point
            lever -= axis * (axis * lever).sum(1, keepdims=True)
            q[:, joint] += np.arctan2(
                (np.cross(axis, lever) * point).sum(1), (lever * point).sum(1)
            )
        return float(np.linalg.norm(self.fk(q)[:, :3, 3], axis=1).max())

    def base_frame(self, link: str) -> Floats:
        """The pose in the base frame of a link that is fixed to the base. Raises FrameError."""
        return self._fixed(link, self.base, {**self.base_frames})

    def tip_frame(self, link: str) -> Floats:
        """The pose in the tip's frame of a link that is fixed to the tip. Raises FrameError."""
        return self._fixed(link, self.tip, {**self.tip_frames})

    @staticmethod
    def _fixed(link: str, end: str, frames: dict[str, Floats]) -> Floats:
        frames[end] = np.eye(4)
        if link not in frames:
            raise FrameError(
                f"frame {quoted(link)} is not among the links fixed to '{end}' ({listed(frames)})"
            )
        return frames[link].copy()


def _ends(
    base: str | None,
    tip: str | None,
    srdf: PathLike | None,
    group: str | None,
    xacro_args: XacroArgs | None,
    packages: Packages,
) -> Ends:
    if group and not srdf:
        raise ArmError(f"the group {quoted(group)} needs the SRDF that defines it: give --srdf")
    return Ends(base, tip, read_srdf(srdf, xacro_args, packages) if srdf else None, group)
