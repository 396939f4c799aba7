"""Makes a motion of a smoothed way: a posture at each pose, and as many between as are needed."""

import numpy as np

from jaeri_ik.compiled.jit import Floats
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.stations import Stations
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.solver.local.local_solver import ENTER, MEASURE, LocalSolver, Postures
from jaeri_ik.solver.region import per_entry, sizes

# Shares of a path's tolerance:
_CHORD = 0.15  # by which a straight joint move between waypoints may bow
_CUBICS = 0.1  # that is left for the trajectory's cubics
_STRAY = 0.02  # by which a singular waypoint may eat into those
_SLIGHT = 0.1  # a deviation that is taken for none
_LARGEST_BOW = 2e-3  # metres and radians, however large the tolerance is
_FAINT = 1e-9  # metres and radians; near a singularity, more noise stays smoothed
_HAIR = 2e-3  # radians by which a posture may move to mend it
_HALVINGS = 16


def chord(tolerance: float) -> float:
    """By how much a straight joint move between waypoints may bow."""
    return min(_CHORD * tolerance, _LARGEST_BOW)


def reserve(tolerance: float) -> float:
    """How far waypoints keep from each bound."""
    return chord(tolerance) + _CUBICS * tolerance


def filled(local: LocalSolver, stations: Stations, path: ToolPath, way: Motion) -> Motion:
    """Up to the last pose to which straight joint moves keep the tool within the slack."""
    positions = np.union1d(way.positions, np.arange(way.covered))
    at_poses = np.arange(float(way.covered))
    mends = _placed(local, stations, path, at_poses, way.at(at_poses)).q - way.at(at_poses)
    q = way.at(positions) + Motion(mends, at_poses).at(positions)  # so that no pose sticks out
    found = _placed(local, stations, path, positions, q)
    for _ in range(_HALVINGS):
        middles = (positions[:-1] + positions[1:]) / 2
        chords = local.move(MEASURE, path.at(middles), (found.q[:-1] + found.q[1:]) / 2)
        bows = sizes(chords.deviations - (found.deviations[:-1] + found.deviations[1:]) / 2)
        lost = np.flatnonzero(found.excess > _STRAY * local.region.tolerance)[:1]
        is_bowed = np.maximum(bows[:, 0], np.hypot(*bows.T[1:])) > chord(local.region.tolerance)
        if not len(at := np.flatnonzero(is_bowed[: lost[0] if len(lost) else None])):
            break
        new = _placed(local, stations, path, middles[at], chords.q[at])
        found = Postures(*(np.insert(a, at + 1, b, 0) for a, b in zip(found, new, strict=True)))
        positions = np.insert(positions, at + 1, middles[at])
    found.q[0] = way.waypoints[0]
    return Motion(found.q, positions).before(min([len(positions), *lost, *(at[:1] + 1)]))


def _placed(
    local: LocalSolver, stations: Stations, path: ToolPath, positions: Floats, q: Floats
) -> Postures:
    """Within the slack, and exact in each part of the deviation that is slight."""
    poses = path.at(positions)
    region = local.region
    near = local.move(ENTER, poses, q, weak=local.weak)
    is_slight = sizes(near.deviations) < _SLIGHT * region.tolerance + stations.largest_noise
    is_vague = (stations.noise > _FAINT) | (positions % 1 > 0)[:, None]
    is_slight &= ~stations.is_rough & ~(near.weak[:, None] & is_vague)
    exact = local.aim(poses, np.where(per_entry(is_slight), 0.0, near.deviations), near.q)
    is_better = exact.within & (np.abs(exact.q - near.q).max(axis=1) < _HAIR)
    for field, better in zip(near, exact, strict=True):
        field[is_better] = better[is_better]
    return near
