"""Notices lengths in the wrong unit, which put an obstacle where nothing ever touches it."""

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision.obstacles import Endless, Obstacle
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.compiled.jit import Floats

# In metres. A real wall or ceiling may be longer than _LARGE, but then it is thin.
_LARGE = 10.0
_THIN = 0.5
_LARGE_IF_THIN = 50.0
_TINY = 0.002
_FAR = 10.0  # beyond the arm's reach
_FOR_MILLIMETRES = (
    "Lengths are read as metres. For millimetres, a mesh needs the scale 0.001, "
    "and a scene file length_unit: mm"
)
_FOR_METRES = "If its lengths are in metres, it must not have length_unit: mm or the scale 0.001"


def doubt_unit(name: str, obstacle: Obstacle, arm: Arm) -> str:
    """A warning for an obstacle whose size or place suggests a wrong unit; else empty."""
    what = f"The obstacle '{name}'"
    shapes = obstacle.placed_shapes
    for shape, _ in shapes:
        if is_too_large(shape):
            return f"{what} measures {measures(shape)}. {_FOR_MILLIMETRES}"
    distance = min(_distance(*placed) for placed in shapes)
    if distance > _FAR and distance > _FAR + arm.reach:  # the reach is slow to find
        origin = "tip" if obstacle.held else "base"
        return f"{what} is {distance:.4g} m from the arm's {origin}. {_FOR_MILLIMETRES}"
    if all(_lengths(shape).max() < _TINY for shape, _ in shapes):
        return f"{what} measures only {measures(shapes[0][0])}. {_FOR_METRES}"
    return ""


def is_too_large(shape: Shape) -> bool:
    """Whether its lengths look like millimetres."""
    lengths = _lengths(shape)
    thin = ((lengths > 0) & (lengths < _THIN)).any()
    largest = _LARGE_IF_THIN if thin else _LARGE
    return not isinstance(shape, Endless) and lengths.max() > largest


def measures(shape: Shape) -> str:
    """Its three lengths in words."""
    return " x ".join(f"{length:.4g}" for length in _lengths(shape)) + " m"


def _lengths(shape: Shape) -> Floats:
    return np.ptp(shape.own_bounds, axis=0)


def _distance(shape: Shape, pose: Floats) -> float:
    """From the frame's origin to the box around a shape."""
    origin = -pose[:3, 3] @ pose[:3, :3]
    return float(np.linalg.norm(origin - np.clip(origin, *shape.own_bounds)))
