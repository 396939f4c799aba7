"""The picture of a scene's obstacles."""

import functools
import os

from jaeri_ik.collision.obstacles import FLOOR
from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.picture.items import Colour, Item, Look, Picture, as_points
from jaeri_ik.poses import Floats

_COLOUR = (1.0, 0.85, 0.55, 0.6)
_FLOOR = (0.45, 0.55, 0.75, 0.25)
_HELD = 1.02  # larger than the obstacle itself, or the two speckle
_MAX_TRIANGLES = 20_000  # of a mesh that has no file
_THINNEST = 1e-4  # metres; a plate may be given without a thickness


def draw_obstacles(scene: Scene) -> Picture:
    """Each is a group of its name. What the tool holds is in the tip's frame."""
    return {
        (name, number): Item(
            _look(shape, _FLOOR if name == FLOOR else _COLOUR),
            pose,
            scene.arm.tip if obstacle.held else "",
        )
        for name, obstacle in scene.obstacles.items()
        for number, (shape, pose) in enumerate(obstacle.shown(scene.arm.reach))
    }


def draw_held(scene: Scene, last_joint: Floats, colour: Colour) -> Picture:
    """What the tool holds, in a posture whose last joint has this frame."""
    shapes = [shape for o in scene.obstacles.values() if o.held for shape in o.placed_shapes]
    picture = {}
    for number, (shape, pose) in enumerate(shapes):
        look = _look(shape, colour)
        look = look._replace(size=tuple(_HELD * side for side in look.size))
        picture["held", number] = Item(look, last_joint @ scene.arm.tool @ pose)
    return picture


def same_obstacles(first: Scene | None, second: Scene | None) -> bool:
    """A scene is also made anew when only a finger moves."""
    ours, theirs = (list(map(id, s.obstacles.values())) if s else [] for s in (first, second))
    return ours == theirs


def _look(shape: Shape, colour: Colour) -> Look:
    if shape.kind != "mesh":
        return Look(shape.kind, tuple(max(side, _THINNEST) for side in shape.size), colour)
    if shape.file.isprintable() and os.path.isfile(shape.file):
        return Look("mesh", shape.size, colour, shape.file)
    return _triangles(shape)._replace(colour=colour)


@functools.lru_cache(32)
def _triangles(shape: Shape) -> Look:
    corners = shape.triangles[:: 1 + len(shape.triangles) // _MAX_TRIANGLES].reshape(-1, 3)
    return Look("triangles", (1.0, 1.0, 1.0), _COLOUR, points=as_points(corners))
