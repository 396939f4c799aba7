"""Singular poses of an arm with three meeting or parallel axes, from the closed form's candidates.

A step of a closed form is uncertain if it has a double root, or leaves an angle undetermined. A
double root is a solution like any other. An undetermined angle is set by rounding, so it leaps when
the target is moved by little more than that; or else its axis has lined up with the special ones.
If the only such joints are those of a `four_bar`, whose whole motion is known, then no solution
lies apart from the candidates. Any doubt leaves the pose to the search in `singular_poses`.
"""

import math

import numpy as np

from jaeri_ik import poses
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.chain import FAMILY, START, STEP, Chain, pose_error
from jaeri_ik.kinematics.frames import (
    ORIGIN,
    Y_AXIS,
    Frame,
    Vector,
    add,
    compose,
    cross,
    dot,
    invert,
    read_frame,
    subtract,
    vector_at,
)
from jaeri_ik.kinematics.polish import (
    NONE_FROZEN,
    SAME,
    SINGULAR,
    TOLERANCE,
    copy_posture,
    error_at,
    find_axes,
    polish,
    regularity,
    separation,
    settled,
    wrap,
)
from jaeri_ik.kinematics.sizes import JOINTS, LINKS, MOST_SOLUTIONS, Posture
from jaeri_ik.reductions import meeting_axes, parallel_axes
from jaeri_ik.reductions.families import FAMILIES
from jaeri_ik.reductions.loop import CAPACITY, joint_at
from jaeri_ik.solver.exact import four_bar
from jaeri_ik.solver.exact.candidates import DETERMINANT, find_candidates, sound
from jaeri_ik.solver.exact.four_bar import TRIANGLE_ROWS, Joints, Line, Motion, Triangles
from jaeri_ik.solver.exact.nearest_member import cost
from jaeri_ik.solver.exact.regular_poses import UNPROVEN
from jaeri_ik.solver.exact.self_motion import same_root
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Row, Rows, Table, get_row, set_row

Lines = Floats  # (JOINTS, 2, 3): each axis's direction and origin
_MEETING, _PARALLEL = FAMILIES.index(meeting_axes), FAMILIES.index(parallel_axes)
_TREMOR = poses.from_rpy((0.9e-13, -0.5e-13, 0.7e-13), (0.6e-13, 1e-13, -0.8e-13))[:3].T.copy()
_FIRM = 1e-5  # radians; the tremor moves a double root by less
_FIRM_LAST = 1e-2  # for the three special joints, which may have a double root on top of that
_ALIGNED = 1e-3  # axes this near to a self-motion may have one within the tolerance
_BESIDE = 1e-5  # a candidate further from a continuum may stand for a regular solution
_RIGID = 1e-5  # a triangle whose diagonal swings by less has two axes in line
_CLEAR = 10.0 * TOLERANCE  # a self-motion that misses the target by more is none
_RESOLVED = 1e-7  # a lesser misfit may be that of two roots which rounding has made one
_MISS = 1e-3  # a firm candidate with a larger pose error stands for no solution
_SAME_POSTURE = np.full(JOINTS, SAME)
_ROUNDING = 1e-15
_STEPS = 8
_NO_MOTION, _IN_DOUBT = 0, -1  # in place of a bit mask of the joints that move


@inline
def has_quadratic_steps(chain: Chain) -> bool:
    """Whether the arm has a closed form with no quartic, whose uncertain roots would be guesses.

    That is so if two neighbours among the other three axes lie in one plane, as on real arms.
    """
    family, start, step = chain.routes[0, FAMILY], chain.routes[0, START], chain.routes[0, STEP]
    middle, coplanar = joint_at(start, step, 1), False
    for link in range(max(middle - 1, 0), min(middle + 1, LINKS)):
        moment = chain.links[link, ORIGIN, 0] * chain.links[link, Y_AXIS, 2]
        coplanar = coplanar or abs(moment) < _ROUNDING + 4.0 * chain.defect
    return coplanar and family in (_MEETING, _PARALLEL)


@inline
def _hub(chain: Chain) -> int:
    """The middle one of the three special joints."""
    return joint_at(chain.routes[0, START], chain.routes[0, STEP], 4)


@inline
def _line(lines: Lines, joint: int) -> Line:
    return vector_at(lines[joint], 0), vector_at(lines[joint], 1)


@inline
def _off(direction: Vector, v: Vector) -> float:
    """The square of the part of `v` that is across `direction`."""
    across = cross(direction, v)
    return float(dot(across, across))


@inline
def _find_pair(lines: Lines) -> tuple[int, int, float]:
    """The two axes that are most nearly in line, and their misfit; NaN if two pairs are near."""
    first, second, least, near = 0, 0, math.inf, 0
    for a in range(JOINTS):
        direction, origin = _line(lines, a)
        for d in range(a + 2, JOINTS):
            other, point = _line(lines, d)
            misfit = _off(direction, other) + _off(direction, subtract(point, origin))
            near += misfit < _ALIGNED**2
            if misfit < least:
                first, second, least = a, d, misfit
    return first, second, math.nan if near > 1 else float(sqrt(least))


@inline
def _find_fourth(chain: Chain, lines: Lines) -> tuple[int, float]:
    """The axis that most nearly joins the three special ones, and its misfit; NaN if two do."""
    hub = _hub(chain)
    normal, centre = _line(lines, hub)
    fourth, least, near = 0, math.inf, 0
    for joint in range(JOINTS):
        direction, origin = _line(lines, joint)
        meeting = chain.routes[0, FAMILY] == _MEETING
        misfit = _off(direction, subtract(centre, origin) if meeting else normal)
        if abs(joint - hub) > 1:
            near += misfit < _ALIGNED**2
            if misfit < least:
                fourth, least = joint, misfit
    return fourth, math.nan if near > 1 else float(sqrt(least))


@inline
def _bar_line(chain: Chain, lines: Lines, joint: int) -> Line:
    direction, origin = _line(lines, joint)
    if chain.routes[0, FAMILY] == _MEETING:
        origin = add(_line(lines, _hub(chain))[1], direction)
    return direction, origin


@kernel
def _find_motion(
    chain: Chain,
    flange_target: Frame,
    q_inout: Row,
    in_line: bool,
    lines_out: Lines,
    triangles_out: Triangles,
) -> tuple[Joints, float, float]:
    """Two axes `in_line`, or else a four-bar: its joints, trade and misfit. Writes the error."""
    reached = find_axes(chain, q_inout, lines_out)
    q_inout[ERROR] = pose_error(chain, reached, flange_target)
    if in_line:
        a, d, misfit = _find_pair(lines_out)
        alike = dot(_line(lines_out, a)[0], _line(lines_out, d)[0]) > 0.0
        return (a, a, d, d), -1.0 if alike else 1.0, misfit
    hub = _hub(chain)
    fourth, misfit = _find_fourth(chain, lines_out)
    a, b, c, d = hub - 1, hub, hub + 1, fourth
    if fourth < hub:
        a, b, c, d = d, a, b, c
    if misfit < _ALIGNED:
        four_bar.set_four_bar(
            _bar_line(chain, lines_out, a),
            _bar_line(chain, lines_out, b),
            _bar_line(chain, lines_out, c),
            _bar_line(chain, lines_out, d),
            compose(flange_target, invert(reached)),
            triangles_out,
        )
        if four_bar.least_swing(triangles_out) < _RIGID:  # a miss cannot show the two in line
            misfit = math.nan if q_inout[ERROR] > _MISS else math.inf
    return (a, b, c, d), 0.0, misfit


@inline
def _straighten(lines: Lines, moving: int, q_inout: Posture) -> int:
    """Make two moving axes parallel by the one joint between them; return its bit, or none.

    That joint is at a double root, where the closed form has lost half of its digits.
    """
    for joint in range(1, JOINTS - 1):
        before, own = _line(lines, joint - 1)[0], _line(lines, joint)[0]
        after = _line(lines, joint + 1)[0]
        if moving >> (joint - 1) & 7 == 0b101 and _off(before, after) < _ALIGNED**2:
            lever = _off(own, before)
            if lever > _ALIGNED:
                q_inout[joint] += dot(own, cross(after, before)) * dot(after, before) / lever
                return 1 << joint
    return NONE_FROZEN


@kernel
def _add(chain: Chain, flange_target: Frame, row: Row, rows_inout: Rows, count: int) -> int:
    """Append a solution, unless it is there already; return the new count."""
    for k in range(count):
        other = rows_inout[k]
        if separation(row, other) < SAME or (
            row[FLAG] and other[FLAG] and same_root(chain, flange_target, row, other)
        ):
            other[FLAG] = max(other[FLAG], row[FLAG])
            return count
    for field in range(ROW):
        rows_inout[count, field] = row[field]
    return count + 1


@kernel
def _add_members(
    chain: Chain,
    flange_target: Frame,
    motion: Motion,
    seed: Posture,
    limit_mode: int,
    rows_inout: Rows,
    count: int,
) -> int:
    """Append the best member of each continuum of a motion; return the new count, or UNPROVEN."""
    members, values = scratch(2, ROW), scratch(2)
    first, end = 0, four_bar.circuits(motion)
    for k in range(end):
        values[k] = four_bar.best_member(chain, motion, k, seed, limit_mode, members[k])
        members[k, ERROR] = error_at(chain, flange_target, members[k])
        members[k, FLAG] = 1.0
        if not (values[k] < math.inf and members[k, ERROR] <= TOLERANCE):
            return UNPROVEN
    if end == 2 and four_bar.circuits_cross(motion):
        first, end = (1, 2) if values[1] < values[0] else (0, 1)
    for k in range(first, end):
        count = _add(chain, flange_target, members[k], rows_inout, count)
    return count


@kernel
def _join_motion(
    chain: Chain,
    flange_target: Frame,
    candidate: Row,
    determinant: float,
    in_line: bool,
    q_out: Row,
    triangles_out: Triangles,
) -> tuple[int, Joints, float]:
    """Move a candidate onto a self-motion: the mask of the joints that move, those, and the trade.

    If no posture of that motion reaches the target, the error in `q_out` says so.
    """
    q, lines = q_out, scratch(JOINTS, 2, 3)
    copy_posture(candidate, q)
    joints, trade, rough = _find_motion(chain, flange_target, q, in_line, lines, triangles_out)
    if not rough < _ALIGNED:
        return _NO_MOTION if rough >= _ALIGNED else _IN_DOUBT, joints, trade
    moving = 1 << joints[0] | 1 << joints[1] | 1 << joints[2] | 1 << joints[3]
    if not in_line and four_bar.play(triangles_out) < -_MISS - 10.0 * rough:
        return moving if rough < _BESIDE else _NO_MOTION, joints, trade
    misfit = rough
    if not settled(chain, q[ERROR] + rough):
        if not in_line and q[ERROR] > _FIRM:  # the undetermined angle was out of its range
            four_bar.member_at(Motion(q, joints, trade, triangles_out), 0, 1.0, q)
        polish(chain, flange_target, q, _straighten(lines, moving, q), _STEPS)
        found, trade, misfit = _find_motion(chain, flange_target, q, in_line, lines, triangles_out)
        misfit = misfit if found == joints else math.nan
    # Beside a double root, a slight error of the pose may be the cause of a clear misfit.
    if q[ERROR] > _CLEAR or (misfit > _CLEAR and abs(determinant) > TOLERANCE):
        return _NO_MOTION if rough > _RESOLVED else _IN_DOUBT, joints, trade
    is_exact = misfit + q[ERROR] <= TOLERANCE and rough < _BESIDE
    return moving if is_exact else _IN_DOUBT, joints, trade


@inline
def _mend(chain: Chain, flange_target: Frame, q_inout: Row) -> bool:
    """Polish an isolated candidate; whether it stays in place and becomes a solution."""
    if not settled(chain, q_inout[ERROR]):
        start = scratch(JOINTS)
        copy_posture(q_inout, start)
        q_inout[ERROR] = polish(chain, flange_target, q_inout, NONE_FROZEN, _STEPS)
        if not separation(start, q_inout) < _FIRM:
            return False
        q_inout[FLAG] = regularity(chain, q_inout) < SINGULAR
    return bool(q_inout[ERROR] <= TOLERANCE if q_inout[FLAG] else settled(chain, q_inout[ERROR]))


@inline
def _agree(a: Posture, b: Posture, moving: int, bounds: Posture) -> bool:
    """Whether two postures are the same, but for the `moving` joints."""
    for joint in range(JOINTS):
        if not (moving >> joint & 1 or abs(wrap(a[joint] - b[joint])) < bounds[joint]):
            return False
    return True


@kernel
def _known_motion(q: Posture, motions: Rows) -> int:
    """The moving joints of the one among `motions` that `q` is on; each has them as its flag."""
    for k in range(len(motions)):
        if _agree(q, motions[k], int(motions[k, FLAG]), _SAME_POSTURE):
            return int(motions[k, FLAG])
    return _NO_MOTION


@inline
def _are_firm(chain: Chain, flange_target: Frame, table: Table, moving: Floats) -> bool:
    """Whether a tremor of the target leaves the candidates in place, but for the moving joints."""
    shaken, bounds = scratch(ROW, CAPACITY), scratch(JOINTS)
    for joint in range(JOINTS):
        bounds[joint] = _FIRM if abs(joint - _hub(chain)) > 1 else _FIRM_LAST
    count = find_candidates(chain, compose(flange_target, read_frame(_TREMOR)), 0, shaken)[0]
    matched = 0  # a bit mask of the shaken candidates
    for k in range(len(moving)):
        own = 0
        for other in range(count):
            own |= _agree(table[:, k], shaken[:, other], int(moving[k]), bounds) << other
        if not own:
            return False
        matched |= own
    return len(moving) > 0 and matched == (1 << count) - 1


@inline
def _keep_seed(
    chain: Chain, flange_target: Frame, seed: Posture, limit_mode: int, rows_inout: Rows
) -> bool:
    """Put a seed that reaches the target in the place of its own solution; False if it has none."""
    q = scratch(ROW)
    copy_posture(seed, q)
    q[ERROR] = error_at(chain, flange_target, q)
    if not q[ERROR] <= TOLERANCE or cost(chain, q, seed, limit_mode, False) > 0.0:
        return True
    for k in range(len(rows_inout)):
        row = rows_inout[k]
        if same_root(chain, flange_target, q, row):
            if row[FLAG]:
                copy_posture(q, row)
                row[ERROR] = q[ERROR]
            return True
    return False


@kernel
def solve_degenerate(
    chain: Chain, flange_target: Frame, seed: Posture, limit_mode: int, table_out: Table
) -> int:
    """Write each isolated solution and one member of each continuum; their count, or UNPROVEN."""
    rows, q, triangles = scratch(CAPACITY, ROW), scratch(ROW), scratch(2, TRIANGLE_ROWS, 3)
    motions = scratch(MOST_SOLUTIONS, ROW)  # a posture of each that is done, for `_known_motion`
    moving = scratch(MOST_SOLUTIONS)  # for each candidate, the mask of its self-motion's joints
    candidates = find_candidates(chain, flange_target, 0, table_out)[0]
    count = done = 0
    for k in range(candidates):
        get_row(table_out, k, q)
        is_sound = sound(table_out, k)
        mask = _NO_MOTION if is_sound else _known_motion(q, motions[:done])
        is_open = not is_sound and mask == _NO_MOTION
        q[FLAG] = is_open and (q[ERROR] > _MISS or regularity(chain, q) < SINGULAR)
        for in_line in (False, True):
            if mask != _NO_MOTION or not q[FLAG]:
                break
            on, determinant = motions[done], table_out[DETERMINANT, k]
            mask, joints, trade = _join_motion(
                chain, flange_target, q, determinant, in_line, on, triangles
            )
            if mask > 0 and on[ERROR] <= TOLERANCE and not _known_motion(on, motions[:done]):
                motion = Motion(on, joints, trade, triangles)
                count = _add_members(chain, flange_target, motion, seed, limit_mode, rows, count)
                on[FLAG], done = mask, done + 1
        if mask == _IN_DOUBT or count == UNPROVEN:
            return UNPROVEN
        moving[k] = mask
        if mask == _NO_MOTION and not q[ERROR] > _MISS:
            if not (is_sound or _mend(chain, flange_target, q)):
                return UNPROVEN
            count = _add(chain, flange_target, q, rows, count)
    if not _are_firm(chain, flange_target, table_out, moving[:candidates]):
        return UNPROVEN
    if not _keep_seed(chain, flange_target, seed, limit_mode, rows[:count]):
        return UNPROVEN
    for k in range(count):
        set_row(table_out, k, rows[k])
    return count
