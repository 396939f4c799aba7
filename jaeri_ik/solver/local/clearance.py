"""Drops the solutions that collide, and looks beside them for postures that do not.

Collisions are known only as yes or no. So it samples: the members of a continuum, and the slack.
"""

import math
from collections.abc import Iterator

import numpy as np

from jaeri_ik.collision.scene import MARGINS, Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.poses import offsets
from jaeri_ik.solver.local.local_solver import LocalSolver, Postures
from jaeri_ik.solver.region import sizes, usage
from jaeri_ik.solver.results import ERROR, FLAG
from jaeri_ik.solver.turns import gap, nearest_first, towards, unlike

ROOMY = 0.02  # metres from obstacles that spare joints keep along a path, if they can
_FOR_CUBICS = 3.0  # tolerances from obstacles that leave room for a trajectory's cubics
_FIRST_SAMPLES, _LATER_SAMPLES = 300, 60  # all around a posture; then around the best so far
_ROUNDS = 5  # in each, the samples are half as far apart
_ON_CONTINUUM, _WITH_SPARE = 2.0, 0.3  # radians that the first samples go along a self-motion
_MOST_POSTURES = 8  # rejected ones, beside which it samples
_BESIDE_SEED = 0.5  # radians; such a posture is worth the slack, though others are free
_SAME = 0.05  # radians; a posture that is nearer to a free row adds nothing
_SINGULAR = 1e-4  # a singular value
_SEED_WEIGHT = 1e-3  # of a radian from the seed, against one of slack


def are_free(scene: Scene, rows: Floats) -> np.ndarray:
    """(n,) of bool."""
    return scene.layout.contacts(np.ascontiguousarray(rows)[:, None]) == FREE


def clearances(scene: Scene, local: LocalSolver, share: float = 1.0) -> list[Scene]:
    """The scene with a share of the margins that a motion keeps if it can, the widest first."""
    gaps = [ROOMY] if local.spare else []
    gaps.append(min(_FOR_CUBICS * local.region.tolerance, ROOMY))
    return [scene.with_margin(min(scene.margin + share * gap, MARGINS[1])) for gap in gaps]


def with_cleared(
    local: LocalSolver, scene: Scene, pose: Floats, seed: Floats, free: Floats, rejected: Floats
) -> Floats:
    """`free`, and a free posture for each rejected one that is a continuum or is worth slack."""
    wanted = (rejected[:, FLAG] != 0) & (not local.spare)
    if local.extent:
        moves = np.abs(rejected[:, : len(seed)] - seed).max(axis=1)
        best = np.abs(free[:1, : len(seed)] - seed).max() if len(free) else math.inf
        wanted |= (moves < min(_BESIDE_SEED, best - _BESIDE_SEED)) | (not len(free))
    if not wanted.any():
        return free
    rejected = rejected[wanted]
    for row in rejected[unlike(rejected[:, : len(seed)], _MOST_POSTURES)]:
        for found in [*_cleared(local, scene, pose[None], seed, free[:, : len(seed)], row)][-1:]:
            identity = np.eye(4)[None]
            error = offsets(local.region.displaced(identity, found.deviations), identity).max()
            free = nearest_first(np.vstack([free, [*found.q[0], error, found.weak[0]]]), seed)
    return free


def can_be_cleared(local: LocalSolver, scene: Scene, pose: Floats, rejected: Floats) -> bool:
    """Whether `with_cleared` would find a posture, where none is free. This stops at the first."""
    q = rejected[:, :ERROR]
    rows = rejected[unlike(q, _MOST_POSTURES)]
    return any(any(_cleared(local, scene, pose[None], q[0], q[:0], row)) for row in rows)


def _cleared(
    local: LocalSolver, scene: Scene, pose: Floats, seed: Floats, known: Floats, row: Floats
) -> Iterator[Postures]:
    """Free postures near a row. The last uses least slack, and then is nearest the seed."""
    region = local.region
    rng = np.random.default_rng(0)
    q = row[None, : len(seed)]
    deviation = region.deviations(local.arm.fk(q), pose)
    longest = 2 * region.extents
    stride = _ON_CONTINUUM if row[FLAG] else _WITH_SPARE if local.spare else 0.0
    best, least = None, math.inf
    for count in (_FIRST_SAMPLES, *[_LATER_SAMPLES] * _ROUNDS):
        pushes = stride * rng.random((count, 1)) * rng.normal(size=(count, len(seed)))
        aims = deviation * rng.uniform(0.5, 1.0, (count, 1))
        aims += region.random_steps(rng, count, longest)
        found = local.aim(pose, region.clamped(aims), q + pushes, _SINGULAR)
        found = found._replace(q=towards(local.arm, found.q, seed))
        costs = usage(found.deviations) + _SEED_WEIGHT * np.abs(found.q - seed).max(axis=1)
        is_new = (gap(found.q[:, None], known) > _SAME).all(axis=1)
        better = np.flatnonzero(found.within & is_new & (costs < least))
        better = better[are_free(scene, found.q[better])]
        if len(better):
            best, least = found.only(better[costs[better].argmin(), None]), costs[better].min()
        if best is None:
            return
        yield best
        q = best.q
        deviation = best.deviations
        longest = np.minimum(longest, sizes(deviation)[0]) / 2
        stride /= 2
