"""One step of the bounded method: damped least squares, within the limits and the walls.

A *wall* is a stiff spring that pushes one way: it asks that normal · q >= height. Limits are hard.
"""

import math

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.linkage import HEIGHT, MAX_WALLS, Angles, Linkage
from jaeri_ik.solver.local.deviation import RESIDUAL, Columns

_ROUNDING = 1e-15  # of a matrix entry
_STIFFNESS = 3e3  # of a wall, beside the tool's miss
_MOST_CHANGES = 3 * MAX_JOINTS + MAX_WALLS  # of the joints that are held and the walls that push


@kernel
def add_wall(linkage_inout: Linkage, slopes: Angles, q: Angles, short: float) -> None:
    """For a quantity that is `short` at `q` and has these slopes. The oldest wall gives way."""
    wall = linkage_inout.walls[linkage_inout.wall_count % MAX_WALLS]
    wall[HEIGHT] = _STIFFNESS * short
    for joint in range(linkage_inout.count):
        wall[joint] = _STIFFNESS * slopes[joint]
        wall[HEIGHT] += wall[joint] * q[joint]
    linkage_inout.wall_count += 1


@inline
def _along(linkage: Linkage, wall: int, q: Angles) -> float:
    total = 0.0
    for joint in range(linkage.count):
        total += linkage.walls[wall, joint] * q[joint]
    return total


@inline
def wall_cost(linkage: Linkage, q: Angles) -> float:
    """The sum of the squared depths within walls."""
    cost = 0.0
    for wall in range(min(linkage.wall_count, MAX_WALLS)):
        cost += max(linkage.walls[wall, HEIGHT] - _along(linkage, wall, q), 0.0) ** 2
    return cost


@inline
def eliminate(matrix_inout: Floats, size: int, least: float, x_inout: Floats) -> int:
    """Solve with the upper triangle of a symmetric matrix, with no pivot below `least`.

    Returns the number of positive pivots, which is that of its positive eigenvalues.
    """
    inverse = scratch(MAX_JOINTS)
    positive = 0
    for k in range(size):
        inverse[k] = 1.0 / max(matrix_inout[k, k], least)
        positive += matrix_inout[k, k] > 0.0
        for i in range(k + 1, size):
            factor = matrix_inout[k, i] * inverse[k]
            x_inout[i] -= factor * x_inout[k]
            for j in range(i, size):
                matrix_inout[i, j] -= factor * matrix_inout[k, j]
    for back in range(size):
        k = size - 1 - back
        for j in range(k + 1, size):
            x_inout[k] -= matrix_inout[k, j] * x_inout[j]
        x_inout[k] *= inverse[k]
    return positive


@kernel
def is_weak(linkage: Linkage, columns: Columns, least: float) -> bool:
    """Whether fewer singular values of an EXACT Jacobian than usual are above `least`."""
    matrix, unused = scratch(6, 6), scratch(6)
    for i in range(6):
        unused[i] = 0.0
        for j in range(6):
            matrix[i, j] = -least * least if i == j else 0.0
    for joint in range(linkage.count):
        for i in range(6):
            for j in range(6):
                matrix[i, j] += columns[joint, i] * columns[joint, j]
    return eliminate(matrix, 6, -math.inf, unused) < linkage.rank


@inline
def _product(columns: Columns, first: int, second: int) -> float:
    total = 0.0
    for k in range(6):
        total += columns[first, k] * columns[second, k]
    return total


@inline
def _toggle_wall(linkage: Linkage, wall: int, sense: float, curvature_inout: Floats) -> None:
    for i in range(MAX_JOINTS):
        for j in range(MAX_JOINTS):
            curvature_inout[i, j] += sense * linkage.walls[wall, i] * linkage.walls[wall, j]


@inline
def _newton_move(
    curvature: Floats, downhill: Angles, held: int, least: float, move_out: Angles
) -> None:
    """To the least cost, without the joints in the bit mask `held`."""
    matrix = scratch(MAX_JOINTS, MAX_JOINTS)
    for i in range(MAX_JOINTS):
        move_out[i] = downhill[i]
        least = max(least, _ROUNDING * curvature[i, i])
        for j in range(MAX_JOINTS):
            matrix[i, j] = curvature[i, j]
    for i in range(MAX_JOINTS):
        if held >> i & 1:
            for j in range(MAX_JOINTS):
                matrix[i, j] = matrix[j, i] = 0.0
            matrix[i, i], move_out[i] = 1.0, 0.0
    eliminate(matrix, MAX_JOINTS, least, move_out)


@inline
def _first_in_the_way(
    linkage: Linkage, bounded: bool, pushing: int, q: Angles, move: Angles
) -> tuple[float, int]:
    """The share of a move up to a limit or the face of a wall; and that joint, ~wall or none."""
    share, first = 1.0, MAX_JOINTS
    for joint in range(linkage.count if bounded else 0):
        room = (linkage.upper[joint] if move[joint] > 0.0 else linkage.lower[joint]) - q[joint]
        if abs(room) < share * abs(move[joint]):
            share, first = abs(room / move[joint]), joint
    for wall in range(min(linkage.wall_count, MAX_WALLS)):
        sense = 1.0 if pushing >> wall & 1 else -1.0
        room = max(sense * (linkage.walls[wall, HEIGHT] - _along(linkage, wall, q)), 0.0)
        closing = sense * _along(linkage, wall, move)
        if room < share * closing:
            share, first = room / closing, ~wall
    return share, first


@inline
def _inward(linkage: Linkage, joint: int, q: Angles, downhill: Angles) -> float:
    """How strongly a joint is pulled in a direction in which it has room."""
    limit = linkage.upper[joint] if downhill[joint] > 0.0 else linkage.lower[joint]
    return 0.0 if q[joint] == limit else abs(downhill[joint])


@kernel
def bounded_step(
    linkage: Linkage,
    columns: Columns,
    bounded: bool,
    damping: float,
    q: Angles,
    pull: Angles,
    next_out: Angles,
) -> None:
    """The posture q + x with the least |J x - r|² + damping |weights (x - pull)|² + `wall_cost`.

    It is an active-set method. Each move goes as far as the first limit or wall; a joint is held on
    its limit until it is pulled away from it.
    """
    curvature = scratch(MAX_JOINTS, MAX_JOINTS)
    downhill, move = scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    held = -1 << linkage.count
    least = math.inf
    for i in range(MAX_JOINTS):
        downhill[i] = 0.0
        for j in range(MAX_JOINTS):
            curvature[i, j] = 0.0
    for i in range(linkage.count):
        spring = damping * linkage.weights[i] ** 2
        least = min(least, spring)
        next_out[i] = q[i]
        downhill[i] = _product(columns, i, RESIDUAL) + spring * pull[i]
        for j in range(i):
            curvature[i, j] = curvature[j, i] = _product(columns, i, j)
        curvature[i, i] = _product(columns, i, i) + spring
    pushing = 0
    for wall in range(min(linkage.wall_count, MAX_WALLS)):
        depth = linkage.walls[wall, HEIGHT] - _along(linkage, wall, q)
        if depth > 0.0:
            pushing |= 1 << wall
            _toggle_wall(linkage, wall, 1.0, curvature)
            for joint in range(linkage.count):
                downhill[joint] += depth * linkage.walls[wall, joint]
    for joint in range(linkage.count if bounded else 0):
        is_on_limit = not linkage.lower[joint] < q[joint] < linkage.upper[joint]
        held |= (is_on_limit and not _inward(linkage, joint, q, downhill)) << joint

    released = MAX_JOINTS
    for _ in range(_MOST_CHANGES):
        _newton_move(curvature, downhill, held, least, move)
        share, first = _first_in_the_way(linkage, bounded, pushing, next_out, move)
        for joint in range(linkage.count):
            next_out[joint] += share * move[joint]
        if first == MAX_JOINTS and held == -1 << linkage.count:
            break
        if first == released < MAX_JOINTS and not share:  # its pull was only rounding
            break
        for i in range(MAX_JOINTS):
            for j in range(MAX_JOINTS):
                downhill[j] -= share * move[i] * curvature[i, j]
        released = MAX_JOINTS
        if first < 0:
            _toggle_wall(linkage, ~first, -1.0 if pushing >> ~first & 1 else 1.0, curvature)
            pushing ^= 1 << ~first
        elif first < MAX_JOINTS:
            next_out[first] = linkage.upper[first] if move[first] > 0.0 else linkage.lower[first]
            held |= 1 << first
        else:
            strongest = 0.0
            for joint in range(linkage.count):
                if held >> joint & 1 and _inward(linkage, joint, next_out, downhill) > strongest:
                    strongest, released = abs(downhill[joint]), joint
            if released == MAX_JOINTS:
                break
            held ^= 1 << released
