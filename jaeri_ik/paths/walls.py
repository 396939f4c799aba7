"""What the smoother must keep to: the limits, the slack's bounds and the obstacles.

Each that is overstepped adds a *wall*: a stiff spring that pushes one way.
"""

from typing import NamedTuple

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.solver.local.clearance import clearances
from jaeri_ik.solver.local.local_solver import LocalSolver, Postures
from jaeri_ik.solver.region import PARTS, sizes

LEAST_LEEWAY = 1e-6  # metres and radians; a stiffer spring would spoil the arithmetic
_WALL = 1e-4  # the leeway of a wall, in radians
_INSIDE = 0.98  # of a bound, at which its wall stands
_SHARING = 17  # points whose walls face the same way
_KEPT = 0.7  # of the way's clearance
_RETREAT = 0.4  # of the distance to the way, by which a point that collides is sent back


class Walls(NamedTuple):
    """Each asks that normal · q >= height, at one point."""

    points: Ints
    normals: Floats
    heights: Floats


def limit_walls(local: LocalSolver, q: Floats) -> Walls:
    """For the joints of (points, joints) postures that are on or beyond a limit."""
    lower, upper = local.arm.limits.T
    points, joints = np.nonzero((q <= lower) | (q >= upper))
    sense = np.where(q[points, joints] <= lower[joints], 1.0, -1.0)
    heights = np.where(sense > 0, lower[joints], -upper[joints])
    return Walls(points, np.eye(q.shape[1])[joints] * sense[:, None] / _WALL, heights / _WALL)


def bound_walls(local: LocalSolver, now: Postures) -> list[Walls]:
    """For each part of the deviation, where it is beyond its bound or nearly so."""
    excess = now.deviations - _INSIDE * local.region.clamped(now.deviations / _INSIDE)
    walls = []
    for part, size, extent in zip(PARTS, sizes(excess).T, local.region.extents, strict=True):
        points = np.flatnonzero(size > 1e-12)
        inward = -excess[points, part] / size[points, None]
        normals = (now.slopes[points, :, part] @ inward[..., None])[..., 0]
        heights = (normals * now.q[points]).sum(axis=1) + size[points]
        leeway = max(min(_WALL, (1 - _INSIDE) * extent), LEAST_LEEWAY)
        walls.append(Walls(points, normals / leeway, heights / leeway))
    return walls


class Obstacles:
    """Keeps each step nearly as far from obstacles as the way does, by walls that face the way."""

    def __init__(self, local: LocalSolver, scene: Scene, guide: Floats) -> None:
        self._guide = guide
        self._scenes: list[tuple[Scene, Ints]] = []  # each with the steps that keep its margin
        self.walls: list[Walls] = []
        steps = np.arange(len(guide) - 1)
        for wider, kept in zip(
            clearances(scene, local), clearances(scene, local, _KEPT), strict=True
        ):
            is_clear = wider.contacts_between(guide[steps], guide[steps + 1]) == FREE
            self._scenes.append((kept, steps[is_clear]))
            steps = steps[~is_clear]
        self._scenes.append((scene, steps))

    def admit(self, q: Floats) -> bool:
        """Whether these postures do; if not, walls are added."""
        from scipy.ndimage import uniform_filter1d

        hit = np.concatenate(
            [k[scene.contacts_between(q[k], q[k + 1]) != FREE] for scene, k in self._scenes]
        )
        points = np.union1d(hit, hit + 1)
        back = np.zeros_like(q)
        back[points] = self._guide[points] - q[points]
        normals = uniform_filter1d(back, _SHARING, axis=0)[points]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        heights = (normals * (q + _RETREAT * back)[points]).sum(axis=1)
        self.walls.append(Walls(points, normals / _WALL, heights / _WALL))
        return not len(hit)
