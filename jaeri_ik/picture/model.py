"""An arm's shapes, with its gripper and its tool, in any posture."""

import contextlib
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.arm.link_places import LinkPlaces
from jaeri_ik.arm.link_tree import Edge, LinkTree, origin_of
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.errors import FileError
from jaeri_ik.files.xml_tree import parse_xml
from jaeri_ik.picture.framing import arm_size
from jaeri_ik.picture.items import Colour, Look
from jaeri_ik.picture.visuals import Part, link_parts
from jaeri_ik.poses import Floats

# Surfaces that coincide speckle. So each layer is larger than the robot by a number of skins.
_SKIN = 0.0008  # of the arm's size
OTHER_SKINS = 1
BEST_SKINS = 2
PLAN_SKINS = 3


class Layer(NamedTuple):
    """The parts that the arm moves: for each, its link, its body and its pose in that body."""

    links: list[str]
    bodies: list[int]
    poses: Floats
    looks: list[Look]

    def placed(self, frames: Floats) -> Floats:
        """(..., parts, 4, 4) in the base frame, for the joints' frames, (..., joints, 4, 4)."""
        return frames[..., np.subtract(self.bodies, 1, dtype=int), :, :] @ self.poses


class _Forgiving(LinkPlaces):
    """A fault in a finger's joint is no reason to draw nothing."""

    def step(self, edge: Edge, positions: Mapping[str, float]) -> Floats:
        with contextlib.suppress(FileError):
            return super().step(edge, positions)
        with contextlib.suppress(FileError):
            return origin_of(edge.element)
        return np.eye(4)

    def driver(self, edge: Edge) -> str:
        with contextlib.suppress(FileError):
            return self.leader(edge)[0].name
        return edge.name


class Model:
    """Making one reads the arm's meshes. `faults` says why any visual is replaced by sticks."""

    def __init__(self, arm: Arm) -> None:
        robot = parse_xml(arm.urdf or to_urdf(arm), f"the URDF of '{arm.name}'")
        self.arm = arm
        self.size = arm_size(arm)
        self.tree = LinkTree(robot)
        self.links = _Forgiving(arm, self.tree)
        self.parts, self.faults = link_parts(arm, robot, self.tree)
        self._places = self.links.places({})
        self._layers: dict[tuple[int, Colour], Layer] = {}
        self._swollen: dict[int, list[tuple[str, Part]]] = {}
        self._moving: list[str] = []
        self.fingers: dict[str, float] = {}  # the joints that ride on the arm; infinity is at rest
        self.drivers: dict[str, str] = {}  # for each link off the chain that moves, by which joint
        own = arm.joint_names
        followers = set()
        trunk = {edge.child for edge in self.tree.ancestry(arm.base)}
        for edge in self.tree.descend(self.links.root):
            driver = self.links.driver(edge)
            if edge.kind != "fixed" and driver not in own and edge.child not in trunk:
                self.drivers[edge.child] = driver
            if edge.parent in followers or (driver in own and edge.name not in own):
                followers.add(edge.child)  # such as a piston, which belongs to no one body
            elif self._places[edge.child][0]:
                self._moving.append(edge.child)
                if edge.child in self.drivers:
                    self.fingers[driver] = np.inf

    def move_fingers(self, positions: Mapping[str, float]) -> None:
        """Some of `fingers`."""
        self.fingers.update(positions)
        self._places = self.links.places({k: v for k, v in self.fingers.items() if v < np.inf})
        self._layers = {}

    def frames(self, q: Floats) -> Floats:
        """(..., joints, 4, 4) as `Layer.placed` takes them."""
        return np.stack(self.arm.joint_frames(q), axis=-3)

    def layer(self, skins: int, colour: Colour) -> Layer:
        """In one colour. Every layer has the same parts, in the same order."""
        if skins not in self._swollen:
            self._swollen[skins] = [
                (link, part.swollen(skins * _SKIN * self.size, self.size / 10))
                for link in self._moving
                for part in self.parts[link]
            ]
        if (skins, colour) not in self._layers:
            parts = self._swollen[skins]
            places = self._places
            self._layers[skins, colour] = Layer(
                [link for link, _ in parts],
                [places[link][0] for link, _ in parts],
                np.array([places[link][1] @ part.pose for link, part in parts]).reshape(-1, 4, 4),
                [part.look._replace(colour=colour) for _, part in parts],
            )
        return self._layers[skins, colour]
