"""Poses at which axes 1 and 6 share a plane, as when the tool points down.

There the solutions are regular, but on most real arms every general reading has multiple roots or
vanishes. So two targets a little to either side are solved instead. Solutions appear and vanish
only at singularities: if both sides have as many, and each runs nearly straight from one side to
the other with a steady Jacobian, those in the middle are the answer. So are any
sixteen distinct ones, since no pose has more.
"""

import math

from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, scratch
from jaeri_ik.kinematics import frames
from jaeri_ik.kinematics.batch_polish import polish_all
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import ORIGIN, X_AXIS, Y_AXIS, Z_AXIS, Frame, Vector
from jaeri_ik.kinematics.polish import SAME, separation, wrap
from jaeri_ik.kinematics.sizes import JOINTS, MOST_SOLUTIONS
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.candidates import DETERMINANT, find_candidates, remeasure, sound
from jaeri_ik.solver.table import ERROR, ROW, Row, Rows, Table, get_row, set_row

NUDGE = 2e-3  # in radians and arm sizes
_COPLANAR = 0.2  # in nudges: the lean of axis 6 out of the plane, below which they are used
_SIZES = (1.0, -0.15, 0.015)  # in nudges: a later attempt avoids a singularity within the last
ATTEMPTS = len(_SIZES)
_ROUGH = 0.05  # in nudges: the pose error up to which a candidate stands for a solution
_FAR = 0.3  # rad that a solution may move from side to side
_BEND = 0.25  # of that move, by which a branch may bend and count as straight
_ON_AXIS = 1e-8  # the squared distance from axis 1 within which a target defines no plane
_NEWTON_STEPS = 10


@inline
def _rotated(half: Vector, v: Vector) -> Vector:
    """Cayley's rotation, about `half` by twice its length or nearly so."""
    across = frames.cross(half, v)
    change = frames.add(across, frames.cross(half, across))
    return frames.blend(1.0, v, 2.0 / (1.0 + frames.dot(half, half)), change)


@inline
def _nudge(flange_target: Frame, size: float, askew: float) -> Frame:
    """Lean axis 6 out of the plane. The `askew` part avoids running along a symmetric fold."""
    x, y, z, origin = flange_target
    heading = frames.unit_turn(origin[0], origin[1])
    lean = frames.cross(z, frames.spin(heading, (0.0, 1.0, 0.0)))
    half = frames.blend(0.5 * size, lean, size * askew, frames.spin(heading, (0.04, 0.19, 0.05)))
    shift = frames.spin(heading, (0.23 * askew, 0.0, 0.17))
    return (
        _rotated(half, x),
        _rotated(half, y),
        _rotated(half, z),
        frames.blend(1.0, origin, size, shift),
    )


@kernel
def _confirm(chain: Chain, flange_target: Frame, rows_inout: Rows, table_out: Table) -> bool:
    """Polish and measure the rows, into `table_out` too; whether all are sound and distinct."""
    count = len(rows_inout)
    polish_all(chain, flange_target, rows_inout, _NEWTON_STEPS)
    for k in range((count + WIDTH - 1) // WIDTH * WIDTH):
        set_row(table_out, k, rows_inout[min(k, count - 1)])
    remeasure(chain, flange_target, table_out, count)
    for k in range(count):
        get_row(table_out, k, rows_inout[k])
        if not sound(table_out, k):
            return False
        for other in range(k):
            if separation(rows_inout[k], rows_inout[other]) < SAME:
                return False
    return True


@kernel
def _solve_side(
    chain: Chain, target: Frame, size: float, route: int, table_out: Table, rows_out: Rows
) -> tuple[int, int]:
    """Try all routes, from `route` on; the count of candidates, and the route that served or -1."""
    count = 0
    for _ in range(chain.route_count):
        count, uncertain = find_candidates(chain, target, route, table_out)
        uncertain = uncertain and count != MOST_SOLUTIONS
        for k in range(count):
            get_row(table_out, k, rows_out[k])
            uncertain = uncertain or not table_out[ERROR, k] < _ROUGH * size
        if not uncertain:
            return count, route
        route = (route + 1) % chain.route_count
    return count, -1


@inline
def _steady(before: Row, middle: Row, after: Row) -> bool:
    """Whether three postures lie on one nearly straight branch, far from a singularity."""
    bend = 0.0
    for joint in range(JOINTS):
        bend = max(bend, abs(wrap(before[joint] + after[joint] - 2.0 * middle[joint])))
    change = max(
        abs(before[DETERMINANT] - middle[DETERMINANT]),
        abs(after[DETERMINANT] - middle[DETERMINANT]),
    )
    straight = bend < _BEND * separation(before, after)
    return bool(straight and change < 0.5 * abs(middle[DETERMINANT]))


@kernel
def _join(
    chain: Chain,
    flange_target: Frame,
    before: Rows,
    after_inout: Rows,
    count: int,
    table_out: Table,
) -> bool:
    """Pair the solutions of the two sides, and solve from their middles; whether all are sound."""
    found = scratch(CAPACITY, ROW)
    for k in range(count):
        nearest, least = k, math.inf
        for other in range(k, count):
            gap = separation(before[k], after_inout[other])
            if gap < least:
                nearest, least = other, gap
        if least > _FAR:
            return False
        for field in range(ROW):
            kept = after_inout[k, field]
            after_inout[k, field] = after_inout[nearest, field]
            after_inout[nearest, field] = kept
        for joint in range(JOINTS):
            found[k, joint] = before[k, joint] + 0.5 * wrap(
                after_inout[k, joint] - before[k, joint]
            )
    steady = _confirm(chain, flange_target, found[:count], table_out)
    for k in range(count):
        steady = steady and _steady(before[k], found[k], after_inout[k])
    return steady


@kernel
def solve_between(
    chain: Chain, flange_target: Frame, attempt: int, table_out: Table
) -> tuple[int, bool]:
    """The number of postures in `table_out`, and whether they are proven to be the solutions."""
    sides = scratch(2, CAPACITY, ROW)
    size, askew = abs(_SIZES[attempt]) * chain.nudge, math.copysign(1.0, _SIZES[attempt])
    target = _nudge(flange_target, size, askew)
    before, route = _solve_side(chain, target, size, chain.nudged_route, table_out, sides[0])
    if route < 0:
        return before, False
    if before == MOST_SOLUTIONS:  # if so many reach the target, there are no others
        return before, _confirm(chain, flange_target, sides[0, :before], table_out)
    target = _nudge(flange_target, -size, askew)
    after, route = _solve_side(chain, target, size, route, table_out, sides[1])
    if before > after:  # leave the side that has the pair beyond a fold
        for k in range(before):
            set_row(table_out, k, sides[0, k])
    if route < 0 or before != after or after == 0:
        return max(before, after), False
    return after, _join(chain, flange_target, sides[0], sides[1], after, table_out)


@inline
def is_coplanar(chain: Chain, flange_target: Frame) -> bool:
    """Whether axes 1 and 6 nearly share one plane, on an arm that needs nudges there."""
    axis, origin = flange_target[Z_AXIS], flange_target[ORIGIN]
    moment = origin[X_AXIS] * axis[Y_AXIS] - origin[Y_AXIS] * axis[X_AXIS]
    square = origin[X_AXIS] ** 2 + origin[Y_AXIS] ** 2
    return bool(moment * moment < (_COPLANAR * chain.nudge) ** 2 * (square - _ON_AXIS))
