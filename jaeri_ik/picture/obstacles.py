"""The picture of a scene's obstacles."""

import functools

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.picture.items import Item, Look, Picture, as_points

_COLOUR = (0.75, 0.7, 0.55, 0.45)
_MAX_TRIANGLES = 20_000  # of a mesh that has no file
_THINNEST = 1e-4  # metres; a plate may be given without a thickness


def draw_obstacles(scene: Scene) -> Picture:
    """Each is a group of its name. What the tool holds is in the tip's frame."""
    return {
        (name, number): Item(look_of(shape), pose, scene.arm.tip if obstacle.held else "")
        for name, obstacle in scene.obstacles.items()
        for number, (shape, pose) in enumerate(obstacle.shown(scene.arm.reach))
    }


def look_of(shape: Shape) -> Look:
    """Of an obstacle's shape."""
    if shape.kind != "mesh":
        return Look(shape.kind, tuple(max(side, _THINNEST) for side in shape.size), _COLOUR)
    if shape.file and shape.file.isprintable():
        return Look("mesh", shape.size, _COLOUR, shape.file)
    return _triangles(shape)


@functools.lru_cache(32)
def _triangles(shape: Shape) -> Look:
    corners = shape.triangles[:: 1 + len(shape.triangles) // _MAX_TRIANGLES].reshape(-1, 3)
    return Look("triangles", (1.0, 1.0, 1.0), _COLOUR, points=as_points(corners))
