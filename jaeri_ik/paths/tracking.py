"""Follows one posture from a pose to the next, along the straight line and the shortest rotation.

Two postures are joined only by steps that are short in joint space and whose midpoint keeps the
tool on the line. A step that fails is halved; the posture is lost when no step is left.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, Ints, entry, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics import frames
from jaeri_ik.kinematics.chain import Chain, pose_error, read_goal
from jaeri_ik.kinematics.frames import TINY, Frame, Vector, add, blend, cross, dot, scaled, subtract
from jaeri_ik.kinematics.polish import (
    SAME,
    TOLERANCE,
    copy_posture,
    linearise,
    polish,
    separation,
    wrap,
)
from jaeri_ik.solver.continuum import glide
from jaeri_ik.solver.entries import CHAINS, INDICES, MATRIX, POSES, VECTOR
from jaeri_ik.solver.table import FLAG, ROW

SHARE = 7  # in a trail's row: how much of the way to the next pose it has come
LOST, SINGULAR_ARRIVAL = -1, -2  # in place of a successor's row
_LONGEST = 0.1  # radians in one step; a midpoint then tells how far the whole step strays
_SHORTEST = 1e-9  # of a step of the tool, in radians or arm lengths
_MOST_STEPS = 20_000
Segment = tuple[Frame, Frame, Vector, float]  # both ends, and the axis and angle between them


@kernel
def _segment(chain: Chain, start: Floats, end: Floats) -> Segment:
    a, b = read_goal(chain, start)[0], read_goal(chain, end)[0]
    axis = scaled(0.5, add(add(cross(a[0], b[0]), cross(a[1], b[1])), cross(a[2], b[2])))
    cosine = 0.5 * (dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]) - 1.0)
    angle = math.atan2(sqrt(dot(axis, axis)), cosine)
    if cosine < -0.9:  # near a half turn the sine vanishes, and the symmetric part holds the axis
        best = (0.0, 0.0, 0.0)
        for k in range(3):
            back = frames.rotate(a, frames.unrotate(b, a[k]))
            column = blend(0.5, add(b[k], back), -cosine, a[k])
            best = column if dot(column, column) > dot(best, best) else best
        axis = scaled(-1.0 if dot(best, axis) < 0.0 else 1.0, best)
    return a, b, scaled(1.0 / sqrt(dot(axis, axis) + TINY), axis), angle


@inline
def _swing(axis: Vector, c: float, s: float, v: Vector) -> Vector:
    return add(blend(c, v, s, cross(axis, v)), scaled((1.0 - c) * dot(axis, v), axis))


@kernel
def _goal_at(chain: Chain, segment: Segment, share: float) -> Frame:
    a, b, axis, angle = segment
    if share == 0.0 or share == 1.0:
        return b if share else a
    c, s, tip = math.cos(share * angle), math.sin(share * angle), frames.vector_at(chain.tip, 0)
    x, y, z = _swing(axis, c, s, a[0]), _swing(axis, c, s, a[1]), _swing(axis, c, s, a[2])
    point = blend(1.0 - share, frames.place(a, tip), share, frames.place(b, tip))
    return x, y, z, subtract(point, frames.rotate((x, y, z, point), tip))


@kernel
def _stays_on_line(chain: Chain, middle: Frame, a: Floats, b: Floats, tolerance: float) -> bool:
    q, unused = scratch(6), scratch(6, 8)
    for joint in range(6):
        q[joint] = 0.5 * (a[joint] + b[joint])
        if abs(b[joint] - a[joint]) > _LONGEST:
            return False
    return bool(pose_error(chain, linearise(chain, q, unused), middle) <= tolerance)


@kernel
def _snap(chain: Chain, goal: Frame, q: Floats) -> None:
    """Put joints that only rounding keeps off a limit exactly on it, whole turns aside."""
    trial, frozen = scratch(6), 0
    for joint in range(6):
        trial[joint] = q[joint]
        for bound in (chain.lower[joint], chain.upper[joint]):
            off = wrap(q[joint] - bound) if abs(bound) < 1e3 else 1.0
            if abs(off) < SAME:
                trial[joint], frozen = q[joint] - off, frozen | 1 << joint
    if frozen and polish(chain, goal, trial, frozen, 5) <= 0.1 * TOLERANCE:
        copy_posture(trial, q)


@kernel
def _track(
    chain: Chain, segment: Segment, q: Floats, backward: bool, tolerance: float, trail: Floats
) -> int:
    """Move `q` to the segment's other end; the number of steps, or LOST.

    The steps go to `trail` for as long as it has room. Its last two rows get the least and the
    greatest angles on the way.
    """
    a, b, _, angle = segment
    shift = subtract(b[3], a[3])
    length = angle + sqrt(dot(shift, shift))
    trial, low, high = scratch(6), trail[len(trail) - 2], trail[len(trail) - 1]
    copy_posture(q, low)
    copy_posture(q, high)
    done, step, count = 0.0, min(1.0, _LONGEST / (length + TINY)), 0
    while done < 1.0:
        ahead = 1.0 if done + 1.2 * step >= 1.0 else done + step
        share, middle = ahead, 0.5 * (done + ahead)
        if backward:
            share, middle = 1.0 - share, 1.0 - middle
        goal = _goal_at(chain, segment, share)
        copy_posture(q, trial)
        if polish(chain, goal, trial, 0, 60) <= TOLERANCE and _stays_on_line(
            chain, _goal_at(chain, segment, middle), q, trial, tolerance
        ):
            _snap(chain, goal, trial)
            for joint in range(6):
                q[joint] = trial[joint]
                low[joint], high[joint] = min(low[joint], q[joint]), max(high[joint], q[joint])
            if count < len(trail) - 2:
                copy_posture(q, trail[count])
                trail[count, SHARE] = share
            done, step, count = ahead, 1.3 * (ahead - done), count + 1
        else:
            step = 0.5 * (ahead - done)
            if step * length < _SHORTEST:
                return LOST
        if count == _MOST_STEPS:
            return LOST
    return count


@kernel
def _nearest_row(rows: Floats, first: int, end: int, q: Floats) -> tuple[int, float, float]:
    """The row nearest to `q`, its separation, and that of the next nearest."""
    best, least, second = first, math.inf, math.inf
    for row in range(first, end):
        gap = separation(rows[row], q)
        if gap < least:
            best, least, second = row, gap, least
        else:
            second = min(second, gap)
    return best, least, second


@kernel
def _link_row(
    chain: Chain,
    segment: Segment,
    rows: Floats,
    row: int,
    first: int,
    end: int,
    tolerance: float,
    span: Floats,
) -> tuple[int, int]:
    """A row's successor among rows[first:end], and the number of steps to it.

    `span`, (3, 6), gets the angles on arrival, and the least and the greatest on the way.
    """
    start, arrival = rows[row], span[0]
    best, least, second = _nearest_row(rows, first, end, start)
    if 4.0 * least < second and rows[best, FLAG] == 0.0:  # dense poses need no Newton step
        for joint in range(6):
            arrival[joint] = start[joint] + wrap(rows[best, joint] - start[joint])
            span[1, joint] = min(start[joint], arrival[joint])
            span[2, joint] = max(start[joint], arrival[joint])
        if _stays_on_line(chain, _goal_at(chain, segment, 0.5), start, arrival, tolerance):
            return best, 1
    copy_posture(start, arrival)
    steps = _track(chain, segment, arrival, False, tolerance, span[1:])
    if steps == LOST:
        return LOST, 0
    best, least, _ = _nearest_row(rows, first, end, arrival)
    return best if least < SAME and rows[best, FLAG] == 0.0 else SINGULAR_ARRIVAL, steps


@entry(CHAINS, POSES, MATRIX, INDICES, 0.0, INDICES, INDICES, POSES)
def link_rows(
    chains: np.ndarray,
    poses: Floats,
    rows: Floats,
    offsets: Ints,
    tolerance: float,
    successors: Ints,
    steps: Ints,
    spans: Floats,
) -> None:
    """Snap each of a batch's rows to its limits, and follow each regular one to the next pose."""
    chain = chains[0]
    for index in range(len(poses)):
        goal = read_goal(chain, poses[index])[0]
        for row in range(offsets[index], offsets[index + 1]):
            _snap(chain, goal, rows[row])
    for index in range(len(poses) - 1):
        segment = _segment(chain, poses[index], poses[index + 1])
        first, end = offsets[index + 1], offsets[index + 2]
        for row in range(offsets[index], first if end > first else 0):
            if rows[row, FLAG] == 0.0:
                successors[row], steps[row] = _link_row(
                    chain, segment, rows, row, first, end, tolerance, spans[row]
                )


FORWARD, BACKWARD, IN_PLACE = range(3)
TRAIL_SHAPE = (_MOST_STEPS + 2, ROW)


@entry(CHAINS, POSES, 0, 0, VECTOR, VECTOR, 0.0, MATRIX)
def follow(
    chains: np.ndarray,
    poses: Floats,
    index: int,
    way: int,
    start: Floats,
    end: Floats,
    tolerance: float,
    trail: Floats,
) -> int:
    """Fill `trail` with the steps of one posture; return their number, which is below 1 if lost.

    FORWARD and BACKWARD run between poses `index` and `index + 1`. IN_PLACE is a self-motion at
    pose `index` to the posture `end`.
    """
    chain, q = chains[0], scratch(6)
    if way == IN_PLACE:
        goal = read_goal(chain, poses[index])[0]
        count = glide(chain, goal, start, end, trail[:200])
        for k in range(count):
            _snap(chain, goal, trail[k])
            trail[k, SHARE] = 0.0
        return count
    copy_posture(start, q)
    segment = _segment(chain, poses[index], poses[index + 1])
    return _track(chain, segment, q, way == BACKWARD, tolerance, trail)
