"""Smooths the way that a search has found, within the slack, the limits and the free space.

It is a banded least-squares problem, solved by Gauss and Newton's method. Along the way it sums

    (deviation / leeway)² + |q''|² + |q'|²

with derivatives by the joints' travel, and each joint times its weight. Spare joints are pulled
towards their rest. The leeway is the poses' noise, and near where the way needs slack it is a part
of that. Elsewhere it is all but zero, so the tool stays on its path.
"""

import math

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.stations import Stations
from jaeri_ik.paths.walls import LEAST_LEEWAY, Obstacles, Walls, bound_walls, limit_walls
from jaeri_ik.solver.local.clearance import are_free, clearances
from jaeri_ik.solver.local.local_solver import ENTER, MEASURE, TIGHTEN, LocalSolver, Postures, idle
from jaeri_ik.solver.region import TILT, TURN, per_entry, sizes

_POINTS = 4  # from one station to the next
_LONGEST = 0.04  # radians of a joint between two points
_FASTEST = 2.0  # times their usual speed; where joints go faster, their own travel counts
_SLOWEST = 0.05  # of their usual speed, as which they count where they all but stand
_STRETCHES = 50  # of the way, over which that speed is measured
_ROUNDS = 40
_SOFT_ROUNDS = 10  # in which walls stiffen. Stiff ones would let go of only one point a round
_LONGEST_STEP, _CONVERGED = 0.1, 2e-4  # radians in a round
_NEAR_SLACK = 0.01  # radians that postures may have to move, to be within the slack
_LEAST_CAUTION = 1e-3  # of the damping; it grows tenfold with each overshoot
_OVERSHOOT = 0.5  # of a step, that the next may take back before it is damped
_IDLE = 50.0  # the weight of motion that leaves the tool still
_REST = 1000.0  # the weight of the way from the rest posture, which is thus left for about 0.2 rad
_LEAST_PULL = 100.0  # so that some damping reaches every point
_BETWEEN_POSES = 0.2  # of the tolerance, near a singularity: the line is a chord of what was meant
_LEEWAY = 0.2  # of the slack that the way uses
_FOR_NOISE = 0.3  # of a bound, that the leeway for noise may be
_NO_SWING = 0.02  # radians; slack that spares a joint less is not needed
_REPULSION = 100.0  # the cost of a radian of travel on the limit itself


def smoothed(local: LocalSolver, scene: Scene | None, stations: Stations, way: Motion) -> Motion:
    """The same start, and a posture every few millimetres. It is free if the way is."""
    if len(way.positions) < 2 or len(positions := _grid(stations, way)) < 3:
        return way
    poses = stations.path.at(positions)
    guide = local.move(ENTER, poses, way.at(positions)).q
    travel = _travel(stations.length(positions), guide)
    weights = per_entry(_leeway(local, scene, stations, way, positions, travel)) ** -2.0
    obstacles = Obstacles(local, scene, guide) if scene else None
    q = guide
    best = way
    moved = math.inf
    step = 0 * q
    damping = np.zeros(len(q))
    caution = 0.0
    for round_ in range(_ROUNDS):
        now = local.move(MEASURE, poses, q)
        softness = 2.0 ** max(_SOFT_ROUNDS - round_, 0)
        walls = [limit_walls(local, q), *bound_walls(local, now)]
        walls = [Walls(w.points, w.normals / softness, w.heights / softness) for w in walls]
        inside = local.move(ENTER, poses, q)
        is_near = inside.within.all() and np.abs(inside.q - q).max() < _NEAR_SLACK
        is_free = obstacles is None or obstacles.admit(q)
        if is_free and is_near:
            best = Motion(inside.q, positions)
            is_stiff = softness == 1 or not any(len(wall.points) for wall in walls)
            if is_stiff and moved < _CONVERGED:
                break
        if local.spare and softness > 1:  # the search's steps aside were no part of the way
            travel = _travel(stations.length(positions), q)
        before = step
        walls += obstacles.walls if obstacles else []
        step = _step(local, travel, weights, damping, now, walls)
        moved = np.abs(step).max()
        # The method leaves out the deviation's curvature, and so overshoots where the path pulls.
        has_overshot = is_free and (step * before).sum() < -_OVERSHOOT * (before**2).sum()
        caution = min(10 * caution + _LEAST_CAUTION, 1.0) if has_overshot else caution
        left = now.deviations + (step[:, None] @ now.slopes)[:, 0]
        damping = caution * (np.linalg.norm(weights * left, axis=1) + _LEAST_PULL)
        q = q + step * min(1.0, _LONGEST_STEP / (moved + 1e-300))
    return best


def _grid(stations: Stations, way: Motion) -> Floats:
    """The positions of the points: evenly along the path, and closer where joints go far."""
    positions = stations.positions(stations.stride / _POINTS)
    positions = np.append(positions[positions < way.positions[-1]], way.positions[-1])
    far = np.append(0.0, np.cumsum(np.abs(np.diff(way.waypoints, axis=0)).max(axis=1) + 1e-12))
    marks = np.interp(positions, way.positions, far)
    parts = np.append(0, np.cumsum(np.ceil(np.diff(marks) / _LONGEST).clip(1))).astype(int)
    finer = np.interp(np.interp(np.arange(parts[-1] + 1), parts, marks), far, way.positions)
    finer[parts] = positions
    return np.unique(finer)


def _travel(lengths: Floats, q: Floats) -> Floats:
    """The steps between the points: the path's, in the radians that the joints usually take."""
    stride = 1 + len(q) // _STRETCHES
    moves = np.linalg.norm(q[stride:] - q[:-stride], axis=1)
    steps = np.diff(lengths) * np.median(moves / (lengths[stride:] - lengths[:-stride]))
    steps = np.maximum(steps, np.linalg.norm(np.diff(q, axis=0), axis=1) / _FASTEST)
    return np.maximum(steps, _SLOWEST * np.median(steps) + 1e-9)


def _leeway(
    local: LocalSolver,
    scene: Scene | None,
    stations: Stations,
    way: Motion,
    positions: Floats,
    travel: Floats,
) -> Floats:
    """(points, 3) for each part of the deviation.

    Around a place that uses a slack of s, it falls to nothing over √s radians of travel.
    """
    poses = stations.path.at(way.positions)
    taken, least = (
        local.move(task, poses, way.waypoints, weak=local.weak) for task in (MEASURE, TIGHTEN)
    )
    will_do = least.within & (np.abs(least.q - taken.q).max(axis=1) < _NO_SWING)
    if scene:
        will_do &= are_free(clearances(scene, local)[-1], least.q)
    used = sizes(np.where(will_do[:, None], least.deviations, taken.deviations))
    if local.region.is_wide[TILT].any() == local.region.is_wide[TURN].any():
        used[:, 1:] = np.hypot(*used.T[1:])[:, None]  # or the smaller would be spared at any cost
    roots = np.sqrt([np.interp(positions, way.positions, part) for part in used.T])
    along = np.append(0.0, np.cumsum(travel))
    before = np.maximum.accumulate(roots + along, axis=1) - along
    after = np.maximum.accumulate((roots - along)[:, ::-1], axis=1)[:, ::-1] + along
    noise = np.minimum(stations.noise, _FOR_NOISE * local.region.extents)
    is_vague = (positions % 1 > 0) & (np.interp(positions, way.positions, taken.weak) > 0)
    floor = np.where(is_vague, _BETWEEN_POSES * local.region.tolerance, LEAST_LEEWAY)
    return np.maximum(_LEEWAY * np.maximum(before, after).T ** 2, np.maximum(noise, floor[:, None]))


def _step(
    local: LocalSolver,
    travel: Floats,
    weights: Floats,
    damping: Floats,
    now: Postures,
    walls: list[Walls],
) -> Floats:
    """One step of the method. The first point stays."""
    from scipy.linalg import solveh_banded

    scales = local.preference.scales
    q, slopes = now.q * scales, now.slopes / scales[:, None]
    count, joints = q.shape
    spans = np.convolve(travel, (0.5, 0.5))  # of the way, that each point stands for
    weighted = slopes * weights[:, None]
    blocks = weighted @ slopes.swapaxes(1, 2)
    downhill = -(weighted @ now.deviations[..., None])[..., 0]
    blocks += damping[:, None, None] * np.eye(joints)
    crowding = local.crowding(now.q)
    room = np.where(crowding, local.elbow_room * scales, math.inf)
    blocks += (_REPULSION / room**2)[..., None] * np.eye(joints)
    downhill += _REPULSION / room * crowding
    if local.rests:
        pulls = _REST * idle(slopes)
        blocks += pulls * local.preference.has_rest @ idle(slopes)
        downhill += (pulls @ (scales * local.preference.to_rest(now.q))[..., None])[..., 0]
    points, normals, heights = map(np.concatenate, zip(*walls, strict=True))
    normals = normals / scales
    depths = heights - (normals * q[points]).sum(axis=1)
    on = depths >= -1e-6  # also those that a point has only just left, or it would bounce
    np.add.at(blocks, points[on], normals[on, :, None] * normals[on, None])
    np.add.at(downhill, points[on], normals[on] * depths[on, None])
    bands = np.zeros((2 * joints + 1, count, joints))  # the diagonal, and those below it
    for lag in range(joints):
        bands[lag, :, : joints - lag] = blocks.diagonal(lag, 1, 2) * spans[:, None]
    downhill *= spans[:, None]
    # The derivatives, each as factors of neighbouring points.
    slope = 1 / travel
    first = np.array([-slope, slope]) * np.sqrt(travel)
    second = np.array([slope[:-1], -slope[:-1] - slope[1:], slope[1:]]) / np.sqrt(spans[1:-1])
    for factors in (first, second):
        size = factors.shape[1]
        rest = sum(row[:, None] * (q - q[0])[k : k + size] for k, row in enumerate(factors))
        for k, row in enumerate(factors):
            downhill[k : k + size] -= row[:, None] * rest
            for lag, other in enumerate(factors[k:]):
                bands[lag * joints, k : k + size] += (row * other)[:, None]
    still = _IDLE * idle(slopes)
    still = (still[:-1] + still[1:]) / (2 * travel[:, None, None])
    tension = (still @ np.diff(q, axis=0)[..., None])[..., 0]
    downhill[:-1] += tension
    downhill[1:] -= tension
    for lag in range(1 - joints, joints):
        part = still.diagonal(-lag, 1, 2)
        bands[joints + lag, :-1, max(-lag, 0) : joints - max(lag, 0)] -= part
        if lag >= 0:
            bands[lag, :-1, : joints - lag] += part
            bands[lag, 1:, : joints - lag] += part
    bands[0] *= 1 + 1e3 * math.ulp(1.0)  # so that rounding leaves the matrix positive
    step = solveh_banded(bands[:, 1:].reshape(len(bands), -1), downhill[1:].ravel(), lower=True)
    return np.vstack([np.zeros(joints), step.reshape(-1, joints) / scales])
