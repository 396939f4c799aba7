"""Drops the solutions that collide. For a continuum, it looks for a member that does not."""

from collections.abc import Iterator

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.kinematics.polish import SINGULAR, TOLERANCE
from jaeri_ik.solver import nearby
from jaeri_ik.solver.settling import STRIDE
from jaeri_ik.solver.table import ERROR, FLAG, Rows
from jaeri_ik.solver.turns import gap, nearest_first

_LEG = 5 * STRIDE  # radians between looks at the direction of a continuum
_MOST_LEGS = 60


def are_free(scene: Scene, rows: Rows) -> np.ndarray:
    """(n,) of bool."""
    return scene.layout.contacts(np.ascontiguousarray(rows)[:, None]) == FREE


def sifted(
    scene: Scene, chains: np.ndarray, poses: Floats, seed: Floats, rows: Rows, outcomes: Ints
) -> tuple[Rows, Ints, Rows, Ints]:
    """Of many poses: the free rows and the outcomes, and the rejected rows and their counts."""
    owners, free = np.repeat(np.arange(len(poses)), np.maximum(outcomes, 0)), are_free(scene, rows)
    losses = np.bincount(owners[~free], minlength=len(poses))
    outcomes, kept, done = outcomes - losses, [], 0
    for index in np.unique(owners[~free & (rows[:, FLAG] != 0)]):
        first, last = np.searchsorted(owners, [index, index + 1])
        own, clear = rows[first:last], free[first:last]
        members = with_free_members(scene, chains, poses[index], seed, own[clear], own[~clear])
        kept += [rows[done:first][free[done:first]], members]
        outcomes[index], done = len(members), last
    return np.vstack([*kept, rows[done:][free[done:]]]), outcomes, rows[~free], losses


def with_free_members(
    scene: Scene, chains: np.ndarray, pose: Floats, seed: Floats, free: Rows, rejected: Rows
) -> Rows:
    """`free`, and for each rejected continuum the free member that is nearest the seed."""
    for row in rejected[rejected[:, FLAG] != 0]:
        q = np.vstack([row[:ERROR], *_self_motions(scene, chains, pose, row[:ERROR])])
        q = nearby.into_limits(chains, q, seed)
        members = nearby.settled(
            chains, pose[None], q, 0.0, 0
        )  # clipping to a limit shows as error
        members = members[members[:, ERROR] <= max(TOLERANCE, row[ERROR])]
        for member in nearest_first(members[are_free(scene, members)], seed)[:1]:
            if not (gap(free[:, :ERROR], member[:ERROR]) < STRIDE).any():
                member[FLAG] = 1.0
                free = nearest_first(np.vstack([free, member]), seed)
    return free


def _self_motions(
    scene: Scene, chains: np.ndarray, pose: Floats, start: Floats
) -> Iterator[Floats]:
    """Stretches of postures, both ways along each direction in which the tool stays still."""
    _, strengths, motions = np.linalg.svd(scene.arm.jacobian(start))
    unlimited = nearby.without_limits(chains)
    for motion in motions[strengths < 100 * SINGULAR]:
        for q, heading in ((start, motion), (start, -motion)):
            for leg in range(_MOST_LEGS):
                goal = q + _LEG * heading / np.abs(heading).max()
                way = nearby.slide(unlimited, pose, q, goal, TOLERANCE)
                yield way[1:]
                if np.abs(way[-1] - q).max() < 0.1 * STRIDE:
                    break
                if leg > 1 and gap(way, start).min() < STRIDE:
                    break
                q, heading = way[-1], way[-1] - way[max(len(way) - 3, 0)]
