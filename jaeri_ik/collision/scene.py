"""The Scene: an arm's own shapes, the obstacles around it, and what its tool holds."""

import contextlib
import copy
import functools
import itertools
import logging
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm import Arm
from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.arm.srdf import read_srdf
from jaeri_ik.collision.forest import Forest, Layout, Pair, Part
from jaeri_ik.collision.links import MAX_TRIANGLES, Links
from jaeri_ik.collision.obstacles import FLOOR, Obstacle, as_pose
from jaeri_ik.collision.pairs import Skipped, skipped_pairs
from jaeri_ik.collision.scene_file import Allowed, Margin, Placed, blaming, read_scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.collision.units import doubt_unit
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import ArmError, FrameError, InputError
from jaeri_ik.files.text import PathLike, quoted, suggest
from jaeri_ik.files.xacro_file import XacroArgs
from jaeri_ik.poses import as_floats, in_range

MARGINS = (0.0, 10.0)
MAX_OBSTACLES = 10_000
_ALLOWED = "allowed"
_LOG = logging.getLogger("jaeri_ik")


class Scene:
    """It never changes: each `with_` method returns a new one. Poses are in the arm's base frame.

    An obstacle replaces any of the same name. One that is `held` moves with the tool, and its pose
    is from the tip. `margin` is the least gap to the other obstacles, in metres. Raises FileError
    for a mesh or an SRDF that cannot be used, and InputError for a bad argument.
    """

    _file_margin = 0.0

    def __init__(
        self,
        arm: Arm,
        srdf: PathLike | None = None,
        margin: float = 0.0,
        xacro_args: XacroArgs | None = None,
    ) -> None:
        if not isinstance(arm, Arm):
            raise InputError(f"a scene needs an Arm, not {type(arm).__name__}")
        self._arm = arm
        self._margin = in_range(margin, "the margin", *MARGINS)
        groups = read_srdf(srdf, xacro_args, arm.packages) if srdf else None
        self._links = Links(arm)
        self._skipped = skipped_pairs(arm, self._links, groups)
        self._positions = self._links.other_joints
        self._obstacles: dict[str, Obstacle] = {}

    def __repr__(self) -> str:
        return f"<Scene of {self._arm.name!r} with {len(self._obstacles)} obstacles>"

    @property
    def arm(self) -> Arm:
        """The arm that it was made for."""
        return self._arm

    @property
    def margin(self) -> float:
        """In metres."""
        return self._margin

    @property
    def file_margin(self) -> float:
        """The largest margin that a scene file has asked for."""
        return self._file_margin

    @property
    def obstacles(self) -> Mapping[str, Obstacle]:
        """By name."""
        return MappingProxyType(self._obstacles)

    @property
    def links(self) -> list[str]:
        """Those that have shapes."""
        return list(self._links.shapes)

    @property
    def other_joints(self) -> Mapping[str, float]:
        """Where the joints off the chain are taken to be."""
        return MappingProxyType(self._positions)

    @property
    def skipped_pairs(self) -> list[tuple[str, str, str]]:
        """Each pair that is not tested, and why."""
        return sorted((min(pair), max(pair), why) for pair, why in self._skipped.items())

    def obstacle(self, name: str) -> Obstacle:
        """One of `obstacles`."""
        if name not in self._obstacles:
            raise InputError(f"no obstacle {name!r}; {suggest(str(name), self._obstacles)}")
        return self._obstacles[name]

    def moves_with_tool(self, link: str) -> bool:
        """Whether a link is beyond the arm's last joint."""
        body, _ = self._links.places({}).get(link, (0, None))
        return link == self._arm.tip or body == len(self._arm.joints)

    def with_floor(self, height: float = 0.0) -> "Scene":
        """Everything below a height, under the name "floor"."""
        return self.with_obstacle(FLOOR, Obstacle.floor(height))

    def with_box(
        self, name: str, size: ArrayLike, pose: ArrayLike | None = None, held: bool = False
    ) -> "Scene":
        """A box of three lengths, centred on a 4 x 4 pose or on a position."""
        return self.with_obstacle(name, Obstacle.of(Shape.primitive("box", size), pose, held))

    def with_cylinder(
        self,
        name: str,
        radius: float,
        length: float,
        pose: ArrayLike | None = None,
        held: bool = False,
    ) -> "Scene":
        """A cylinder along the pose's z axis, centred on it."""
        return self.with_obstacle(name, Obstacle.of(Shape.cylinder(radius, length), pose, held))

    def with_sphere(
        self, name: str, radius: float, pose: ArrayLike | None = None, held: bool = False
    ) -> "Scene":
        """A ball."""
        return self.with_obstacle(name, Obstacle.of(Shape.sphere(radius), pose, held))

    def with_mesh(
        self,
        name: str,
        mesh: PathLike | ArrayLike,
        pose: ArrayLike | None = None,
        scale: ArrayLike = 1.0,
        held: bool = False,
    ) -> "Scene":
        """A file, a package:// address, or (n, 3, 3) corners of triangles."""
        source = self._arm.packages.file(mesh) if isinstance(mesh, str) and "://" in mesh else mesh
        return self.with_obstacle(name, Obstacle.of(Shape.mesh(source, scale), pose, held))

    def with_obstacle(self, name: str, obstacle: Obstacle, same: bool = False) -> "Scene":
        """Any obstacle. It may touch what its namesake might only if it is the `same` thing."""
        obstacle = obstacle._replace(pose=as_pose(obstacle.pose))
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"an obstacle needs a name, not {name!r}")
        self._refuse_links_name(name)
        if len(obstacles := {**self._obstacles, name: obstacle}) > MAX_OBSTACLES:
            raise InputError(f"the scene has more obstacles than the limit of {MAX_OBSTACLES}")
        if obstacle.triangles and sum(o.triangles for o in obstacles.values()) > MAX_TRIANGLES:
            raise InputError(f"the obstacles have more triangles than the limit of {MAX_TRIANGLES}")
        if doubt := doubt_unit(name, obstacle, self._arm):
            namesake = self._obstacles.get(name)
            if not (namesake and doubt_unit(name, namesake, self._arm)):  # a stream warns once
                _LOG.warning("%s", doubt)
        return self._with(
            _obstacles=obstacles, _skipped=self._skipped if same else self._apart_from(name)
        )

    def with_obstacles_of(self, other: "Scene") -> "Scene":
        """Those of another scene in place of its own, and what they may touch.

        They stay where they were, also if that scene's arm has another link as its base or tip.
        """
        obstacles = {}
        ends = functools.cache(functools.partial(_shift, other._arm, self._arm))
        for name, obstacle in other._obstacles.items():
            self._refuse_links_name(name)
            obstacles[name] = obstacle._replace(pose=ends(obstacle.held) @ obstacle.pose)
        links = set(self._links.names)
        known = obstacles.keys() | (links & set(other._links.names))
        kept = {pair: why for pair, why in self._skipped.items() if pair <= links}
        allowed = {p: why for p, why in other._skipped.items() if why == _ALLOWED and p <= known}
        return self._with(
            _obstacles=obstacles, _skipped=kept | allowed, _file_margin=other._file_margin
        )

    def with_file(self, path: PathLike) -> "Scene":
        """What a YAML file holds. Its margin applies if it is the larger. Raises FileError."""
        scene = self
        for value, entry in read_scene(path, self._arm.packages):
            with blaming(value):
                match entry:
                    case Margin(metres):
                        scene = scene.with_file_margin(metres)
                    case Placed(name, obstacle):
                        scene = scene.with_obstacle(name, obstacle)
                    case Allowed(first, second):
                        scene = scene.allowing(first, second)
        return scene

    def with_pose(self, name: str, pose: ArrayLike) -> "Scene":
        """An obstacle moved."""
        return self.with_obstacle(name, self.obstacle(name)._replace(pose=as_pose(pose)), same=True)

    def without(self, name: str) -> "Scene":
        """An obstacle removed, and with it what it was allowed to touch."""
        self.obstacle(name)
        return self._with(
            _obstacles={key: kept for key, kept in self._obstacles.items() if key != name},
            _skipped=self._apart_from(name),
        )

    def allowing(self, first: str, second: str) -> "Scene":
        """Two links or obstacles may touch."""
        known = [*self._obstacles, *self._links.names]
        for name in (first, second):
            if name not in known:
                raise InputError(f"no link or obstacle {name!r}; {suggest(str(name), known)}")
        return self._with(_skipped={**self._skipped, frozenset((first, second)): _ALLOWED})

    def with_margin(self, margin: float) -> "Scene":
        """Another margin."""
        return self._with(_margin=in_range(margin, "the margin", *MARGINS), _forest=self._forest)

    def with_file_margin(self, margin: float) -> "Scene":
        """A scene file's margin, which applies if it is the larger."""
        least = max(self._file_margin, in_range(margin, "the margin", *MARGINS))
        return self._with(_margin=max(self._margin, margin), _file_margin=least)

    def with_joints(self, positions: Mapping[str, float]) -> "Scene":
        """Some of `other_joints`, such as a gripper's, moved."""
        moved = dict(self._positions)
        for name, position in positions.items():
            if name not in moved:
                raise InputError(f"{name!r} is no joint off the chain; {suggest(str(name), moved)}")
            moved[name] = in_range(position, name, -MAX_ANGLE, MAX_ANGLE)
        same = moved == self._positions
        return self if same else self._with(_positions=moved, _forest=self._forest)

    def collides(self, q: ArrayLike) -> Any:
        """A bool for one posture, or (n,) of them for n. Joint limits play no part."""
        postures = self._postures(q)
        found = self.layout.contacts(postures.reshape(-1, 1, postures.shape[-1])) != FREE
        return found.reshape(postures.shape[:-1]) if postures.ndim > 1 else bool(found[0])

    def contact(self, q: ArrayLike) -> Pair | None:
        """The names of two things that touch in one posture, if any do."""
        if (posture := self._postures(q)).ndim != 1:
            raise InputError(f"q must be one posture, not of shape {posture.shape}")
        return self.layout.names(self.layout.contacts(posture[None, None])[0])

    def contacts_between(self, starts: Floats, ends: Floats) -> np.ndarray:
        """A contact or FREE on each straight joint move, for (n, joints) postures."""
        shares = np.linspace(0, 1, 4)[:, None]
        return self.layout.contacts(starts[:, None] + shares * (ends - starts)[:, None])

    def describe(self, contact: int) -> str:
        """A contact of `layout` in words."""
        first, second = self.layout.names(contact) or ("nothing", "anything")
        fixed = second in self._obstacles and not self._obstacles[second].held
        verb = f"comes within {self._margin:g} m of" if fixed and self._margin else "touches"
        return f"'{first}' {verb} '{second}'"

    def require_for(self, arm: Arm) -> None:
        """Raise unless this scene can check that arm, whatever its limits and tool."""
        ours, theirs = (
            [(j.name, *j.origin.flat, *j.axis) for j in a.joints] for a in (self._arm, arm)
        )
        if ours != theirs:
            raise InputError(f"the scene was made for another arm: {self._arm!r}")
        self.layout.contacts(np.empty((0, 1, len(ours))))

    @functools.cached_property
    def layout(self) -> Layout:
        """What the kernels read. Raises ArmError for obstacles that nothing could hit."""
        placed = self._links.places(self._positions)
        tool = (len(self._arm.joints), self._arm.tool)
        names = [*self._links.shapes, *(group[0] for group in self._groups)]
        fixed = {name for name, obstacle in self._obstacles.items() if not obstacle.held}
        places = [placed.get(name, (0, np.eye(4)) if name in fixed else tool) for name in names]
        if fixed and not any(body for body, _ in places):
            raise ArmError(
                f"the arm '{self._arm.name}' has no <collision> shapes on its moving links, "
                "so it cannot avoid obstacles"
            )
        pairs = [
            (a, b, self._margin if names[a] in fixed else 0.0)
            for b, a in itertools.combinations(range(len(names)), 2)
            if places[a][0] != places[b][0] and frozenset((names[a], names[b])) not in self._skipped
        ]
        pairs.sort(key=lambda pair: (names[pair[0]] not in fixed, -places[pair[1]][0]))
        return Layout.of(self._arm, self._forest, places, pairs)

    @property
    def _groups(self) -> list[list[str]]:
        """Obstacles that are tested alike share a tree. The floor would only spoil one."""
        apart = {FLOOR}.union(*self._skipped)
        groups: dict[Any, list[str]] = {}
        for name, obstacle in sorted(self._obstacles.items(), key=lambda item: not item[1].held):
            groups.setdefault(name if name in apart else obstacle.held, []).append(name)
        return list(groups.values())

    @functools.cached_property
    def _forest(self) -> Forest:
        parts: list[Part] = [
            [(name, *shape) for name in group for shape in self._obstacles[name].placed_shapes]
            for group in self._groups
        ]
        return Forest([*self._links.parts, *parts])

    def _with(self, **changes: Any) -> "Scene":
        other = copy.copy(self)
        for cached in ("layout", "_forest"):
            vars(other).pop(cached, None)
        vars(other).update(changes)
        return other

    def _refuse_links_name(self, name: str) -> None:
        if name in self._links.names:
            raise InputError(f"the obstacle {quoted(name)} has the name of a link; choose another")

    def _apart_from(self, name: str) -> Skipped:
        return {pair: why for pair, why in self._skipped.items() if name not in pair}

    def _postures(self, q: ArrayLike) -> Floats:
        postures = as_floats(q, "q")
        count = len(self._arm.joints)
        if postures.shape[-1:] != (count,):
            raise InputError(f"q must be rows of {count} numbers, not of shape {postures.shape}")
        if not np.abs(postures).max(initial=0.0) <= MAX_ANGLE:
            raise InputError(f"q must be finite, and within {MAX_ANGLE:g}")
        return postures


def _shift(old: Arm, new: Arm, held: bool) -> Floats:
    """The old arm's base in the new one's or, for what is held, its tip in the new one's."""
    end, frame = ("tip", Arm.tip_frame) if held else ("base", Arm.base_frame)
    was, now = getattr(old, end), getattr(new, end)
    with contextlib.suppress(FrameError):
        return frame(new, was)
    with contextlib.suppress(FrameError):
        return np.linalg.inv(frame(old, now)).astype(float)
    _LOG.warning(
        "The arm's %s was '%s' and is now '%s', and neither description fixes one to the other. "
        "Obstacles that were placed from the first are now placed from the second; check them",
        *(end, was, now),
    )
    return np.eye(4)
