"""Follows one posture from a pose to the next, along the straight line and the shortest rotation.

Two postures are joined only by steps that are short in joint space and whose midpoint keeps the
tool on the line. A step that fails is halved; the posture is lost when no step is left.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, Ints, entry, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics import frames
from jaeri_ik.kinematics.chain import Chain, pose_error, read_flange_target
from jaeri_ik.kinematics.frames import ORIGIN, TINY, Frame, Vector, blend, dot, scaled, subtract
from jaeri_ik.kinematics.polish import (
    NONE_FROZEN,
    SAME,
    SYSTEM_COLUMNS,
    TOLERANCE,
    copy_posture,
    linearise,
    polish,
    separation,
    wrap,
)
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.solver.exact.entries import CHAINS, INDICES, MATRIX, POSES, VECTOR
from jaeri_ik.solver.exact.self_motion import glide
from jaeri_ik.solver.table import FLAG, ROW, Rows

FRACTION = FLAG  # in a waypoint's row: how much of the way to the next pose it has come
LOST, SINGULAR_ARRIVAL = -1, -2  # in place of a successor's row
LONGEST = 0.1  # radians in one step; a midpoint then tells how far the whole step strays
_SHORTEST = 1e-9  # of a step of the tool, in radians or arm lengths
_GROWTH = 1.3  # of a step after one that has succeeded
_STRETCH = 1.2  # by which the last may be longer, so that no sliver is left
_CLEARLY = 4.0  # times nearer than any other, a row is taken as the successor
_MOST_STEPS = 20_000
_MOST_GLIDE_STEPS = 200
Span = Floats  # (SPAN_FIELDS, JOINTS): the angles on arrival, and their bounds on the way
_ARRIVAL, _LOW, _HIGH, SPAN_FIELDS = range(4)
_BOUND_ROWS = 2  # after the waypoints: the least and the greatest angles
Segment = tuple[Frame, Frame, Vector, float]  # both ends, and the axis and angle between them


@kernel
def _segment(chain: Chain, poses: Floats, turns: Floats, index: int) -> Segment:
    """From one pose of a ToolPath to the next."""
    a, b = (
        read_flange_target(chain, poses[index])[0],
        read_flange_target(chain, poses[index + 1])[0],
    )
    turn = frames.unrotate(frames.read_frame(chain.from_tool), frames.vector_at(turns, index))
    angle = sqrt(dot(turn, turn))
    return a, b, frames.rotate(a, scaled(1.0 / (angle + TINY), turn)), angle


@inline
def _swing(axis: Vector, c: float, s: float, v: Vector) -> Vector:
    return blend(1.0, blend(c, v, s, frames.cross(axis, v)), (1.0 - c) * dot(axis, v), axis)


@kernel
def flange_target_at(chain: Chain, segment: Segment, fraction: float) -> Frame:
    """Where the flange belongs, a fraction of the way along a segment."""
    a, b, axis, angle = segment
    if fraction == 0.0 or fraction == 1.0:
        return b if fraction else a
    c = math.cos(fraction * angle)
    s = math.sin(fraction * angle)
    tip = frames.vector_at(chain.tip, 0)
    x, y, z = _swing(axis, c, s, a[0]), _swing(axis, c, s, a[1]), _swing(axis, c, s, a[2])
    point = blend(1.0 - fraction, frames.place(a, tip), fraction, frames.place(b, tip))
    return x, y, z, subtract(point, frames.rotate((x, y, z, point), tip))


@kernel
def stays_on_line(chain: Chain, middle: Frame, a: Posture, b: Posture, tolerance: float) -> bool:
    """Whether a straight joint move is short, and halfway has the flange at `middle`."""
    q, unused = scratch(JOINTS), scratch(JOINTS, SYSTEM_COLUMNS)
    for joint in range(JOINTS):
        q[joint] = 0.5 * (a[joint] + b[joint])
        if abs(b[joint] - a[joint]) > LONGEST:
            return False
    return bool(pose_error(chain, linearise(chain, q, unused), middle) <= tolerance)


@kernel
def _snap(chain: Chain, flange_target: Frame, q_inout: Posture) -> None:
    """Put joints that only rounding keeps off a limit exactly on it, whole turns aside."""
    trial = scratch(JOINTS)
    frozen = 0
    for joint in range(JOINTS):
        trial[joint] = q_inout[joint]
        for bound in (chain.lower[joint], chain.upper[joint]):
            off = wrap(q_inout[joint] - bound) if abs(bound) < 1e3 else 1.0
            if abs(off) < SAME:
                trial[joint] = q_inout[joint] - off
                frozen = frozen | 1 << joint
    if frozen and polish(chain, flange_target, trial, frozen, 5) <= 0.1 * TOLERANCE:
        copy_posture(trial, q_inout)


@kernel
def _track(
    chain: Chain,
    segment: Segment,
    q_inout: Posture,
    backward: bool,
    tolerance: float,
    waypoints_out: Rows,
) -> int:
    """Move `q_inout` to the segment's other end; the number of steps, or LOST.

    The steps go to `waypoints_out` for as long as it has room. Its last two rows get the
    least and the greatest angles on the way.
    """
    a, b, _, angle = segment
    shift = subtract(b[ORIGIN], a[ORIGIN])
    length = angle + sqrt(dot(shift, shift))
    trial = scratch(JOINTS)
    low = waypoints_out[len(waypoints_out) - 2]
    high = waypoints_out[len(waypoints_out) - 1]
    copy_posture(q_inout, low)
    copy_posture(q_inout, high)
    done = 0.0
    step = min(1.0, LONGEST / (length + TINY))
    count = 0
    while done < 1.0:
        ahead = 1.0 if done + _STRETCH * step >= 1.0 else done + step
        fraction = ahead
        middle = 0.5 * (done + ahead)
        if backward:
            fraction, middle = 1.0 - fraction, 1.0 - middle
        flange_target = flange_target_at(chain, segment, fraction)
        copy_posture(q_inout, trial)
        if polish(chain, flange_target, trial, NONE_FROZEN, 60) <= TOLERANCE and stays_on_line(
            chain, flange_target_at(chain, segment, middle), q_inout, trial, tolerance
        ):
            _snap(chain, flange_target, trial)
            for joint in range(JOINTS):
                q_inout[joint] = trial[joint]
                low[joint] = min(low[joint], q_inout[joint])
                high[joint] = max(high[joint], q_inout[joint])
            if count < len(waypoints_out) - _BOUND_ROWS:
                copy_posture(q_inout, waypoints_out[count])
                waypoints_out[count, FRACTION] = fraction
            step = _GROWTH * (ahead - done)
            done = ahead
            count += 1
        else:
            step = 0.5 * (ahead - done)
            if step * length < _SHORTEST:
                return LOST
        if count == _MOST_STEPS:
            return LOST
    return count


@kernel
def _nearest_row(rows: Rows, first: int, end: int, q: Posture) -> tuple[int, float, float]:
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
    rows: Rows,
    row: int,
    first: int,
    end: int,
    tolerance: float,
    span_out: Span,
) -> tuple[int, int]:
    """A row's successor among rows[first:end], and the number of steps to it."""
    start = rows[row]
    arrival = span_out[_ARRIVAL]
    best, least, second = _nearest_row(rows, first, end, start)
    if _CLEARLY * least < second and rows[best, FLAG] == 0.0:  # dense poses need no Newton step
        for joint in range(JOINTS):
            arrival[joint] = start[joint] + wrap(rows[best, joint] - start[joint])
            span_out[_LOW, joint] = min(start[joint], arrival[joint])
            span_out[_HIGH, joint] = max(start[joint], arrival[joint])
        if stays_on_line(chain, flange_target_at(chain, segment, 0.5), start, arrival, tolerance):
            return best, 1
    copy_posture(start, arrival)
    steps = _track(chain, segment, arrival, False, tolerance, span_out[_LOW:])
    if steps == LOST:
        return LOST, 0
    best, least, _ = _nearest_row(rows, first, end, arrival)
    return best if least < SAME and rows[best, FLAG] == 0.0 else SINGULAR_ARRIVAL, steps


@entry(CHAINS, POSES, MATRIX, MATRIX, INDICES, 0.0, INDICES, INDICES, POSES)
def link_rows(
    chains: np.ndarray,
    poses: Floats,
    turns: Floats,
    rows_inout: Rows,
    offsets: Ints,
    tolerance: float,
    successors_out: Ints,  # (rows,)
    steps_out: Ints,  # (rows,)
    spans_out: Floats,  # (rows, SPAN_FIELDS, JOINTS)
) -> None:
    """Snap each of a batch's rows to its limits, and follow each regular one to the next pose.

    For each row, it writes the successor's index, the number of steps and a Span. Entries of rows
    that are not followed stay as they were.
    """
    chain: Chain = chains[0]
    for index in range(len(poses)):
        flange_target = read_flange_target(chain, poses[index])[0]
        for row in range(offsets[index], offsets[index + 1]):
            _snap(chain, flange_target, rows_inout[row])
    for index in range(len(poses) - 1):
        segment = _segment(chain, poses, turns, index)
        first, end = offsets[index + 1], offsets[index + 2]
        for row in range(offsets[index], first if end > first else 0):
            if rows_inout[row, FLAG] == 0.0:
                successors_out[row], steps_out[row] = _link_row(
                    chain, segment, rows_inout, row, first, end, tolerance, spans_out[row]
                )


FORWARD, BACKWARD, IN_PLACE = range(3)
WAYPOINTS_SHAPE = (_MOST_STEPS + _BOUND_ROWS, ROW)


@entry(CHAINS, POSES, MATRIX, 0, 0, VECTOR, VECTOR, 0.0, MATRIX)
def follow(
    chains: np.ndarray,
    poses: Floats,
    turns: Floats,
    index: int,
    way: int,
    start: Posture,
    end: Posture,
    tolerance: float,
    waypoints_out: Rows,
) -> int:
    """Write the steps of one posture, in WAYPOINTS_SHAPE; their number, which is below 1 if lost.

    FORWARD and BACKWARD run between poses `index` and `index + 1`. IN_PLACE is a self-motion at
    pose `index` to the posture `end`.
    """
    chain: Chain = chains[0]
    q = scratch(JOINTS)
    if way == IN_PLACE:
        flange_target = read_flange_target(chain, poses[index])[0]
        count = glide(chain, flange_target, start, end, waypoints_out[:_MOST_GLIDE_STEPS])
        for k in range(count):
            _snap(chain, flange_target, waypoints_out[k])
            waypoints_out[k, FRACTION] = 0.0
        return count
    copy_posture(start, q)
    segment = _segment(chain, poses, turns, index)
    return _track(chain, segment, q, way == BACKWARD, tolerance, waypoints_out)
