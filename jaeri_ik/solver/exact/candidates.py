"""A route's candidates, each measured by forward kinematics."""

from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, load, scratch, store, where_less
from jaeri_ik.kinematics.chain import START, STEP, Chain, advance, pose_error, second_frame, turned
from jaeri_ik.kinematics.frames import (
    COS,
    ORIGIN,
    SIN,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Frame,
    Vector,
    angle_of,
    cross,
    dot,
    turn_of,
)
from jaeri_ik.kinematics.polish import SINGULAR
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions import families
from jaeri_ik.reductions.loop import CAPACITY, Candidates, joint_turns
from jaeri_ik.solver.table import ERROR, FLAG, Table

EXACTLY_SINGULAR = 0.1 * SINGULAR  # rounding leaves a double root less regular than this
DETERMINANT = FLAG  # until a candidate is accepted, its flag holds det J
# The Jacobian's columns are at most √2 long, so its five larger singular values multiply to at
# most 9, and `regularity` is at least the determinant over 9 √6.
_DETERMINANT_TO_REGULARITY = 1 / 22
_ROUGH = 1e-11  # a candidate with a larger pose error is polished
_ANGLE_ERROR = 1e-7  # and so is one whose angles could be off by this much


@inline
def _minor(a: Vector, b: Vector) -> Number:
    return a[0] * b[Y_AXIS] - a[1] * b[X_AXIS]


@inline
def _determinant(axes: tuple[Vector, ...], moments: tuple[Vector, ...]) -> Number:
    """Of the Jacobian, from joints 2 to 6: joint 1 is the z axis. By Laplace's expansion."""
    a, b, c, d, e = axes
    m, n, o, p, q = moments
    op, oq, pq, no = cross(o, p), cross(o, q), cross(p, q), cross(n, o)
    return (
        _minor(a, b) * dot(o, pq)
        - _minor(a, c) * dot(n, pq)
        + _minor(a, d) * dot(n, oq)
        - _minor(a, e) * dot(n, op)
        + _minor(b, c) * dot(m, pq)
        - _minor(b, d) * dot(m, oq)
        + _minor(b, e) * dot(m, op)
        + _minor(c, d) * dot(m, cross(n, q))
        - _minor(c, e) * dot(m, cross(n, p))
        + _minor(d, e) * dot(m, no)
    )


@inline
def _write_angles(
    chain: Chain, start: int, step: int, candidates: Candidates, first: int, table_out: Table
) -> None:
    for joint in range(JOINTS):
        angle = angle_of(joint_turns(candidates, start, step, joint, first))
        store(table_out[joint], first, angle - chain.offset[joint])


@kernel
def _measure(
    chain: Chain,
    flange_target: Frame,
    start: int,
    step: int,
    candidates: Candidates,
    first: int,
    has_determinants: bool,
    table_out: Table,
) -> None:
    """Angles, pose errors and Jacobian determinants of four candidates of a reading."""
    _write_angles(chain, start, step, candidates, first, table_out)
    b = second_frame(chain, joint_turns(candidates, start, step, 0, first))
    c = advance(chain, 1, b, joint_turns(candidates, start, step, 1, first))
    d = advance(chain, 2, c, joint_turns(candidates, start, step, 2, first))
    e = advance(chain, 3, d, joint_turns(candidates, start, step, 3, first))
    f = advance(chain, 4, e, joint_turns(candidates, start, step, 4, first))
    reached = turned(f, joint_turns(candidates, start, step, 5, first))
    store(table_out[ERROR], first, pose_error(chain, reached, flange_target))
    if has_determinants:
        return
    moments = (
        cross(b[ORIGIN], b[Z_AXIS]),
        cross(c[ORIGIN], c[Z_AXIS]),
        cross(d[ORIGIN], d[Z_AXIS]),
        cross(e[ORIGIN], e[Z_AXIS]),
        cross(f[ORIGIN], f[Z_AXIS]),
    )
    store(
        table_out[DETERMINANT],
        first,
        _determinant((b[Z_AXIS], c[Z_AXIS], d[Z_AXIS], e[Z_AXIS], f[Z_AXIS]), moments),
    )


@inline
def remeasure(chain: Chain, flange_target: Frame, table_inout: Table, count: int) -> None:
    """Measure the postures in a table, by their angles."""
    turns = scratch(JOINTS, 2, CAPACITY)
    for first in range(0, count, WIDTH):
        for joint in range(JOINTS):
            c, s = turn_of(load(table_inout[joint], first) + chain.offset[joint])
            store(turns[joint, COS], first, c)
            store(turns[joint, SIN], first, s)
        _measure(chain, flange_target, 0, 1, turns, first, False, table_inout)


@kernel
def find_candidates(
    chain: Chain, flange_target: Frame, route: int, table_out: Table
) -> tuple[int, bool]:
    """Fill `table_out` with a route's measured candidates; their count, and if it is uncertain."""
    candidates = scratch(JOINTS, 2, CAPACITY)
    count, uncertain = families.reduce(
        chain, flange_target, route, candidates, table_out[DETERMINANT]
    )
    is_closed = families.is_closed_form(chain)  # which fills whole lanes
    end = count if is_closed else (count + WIDTH - 1) // WIDTH * WIDTH
    for spare in range(count, end):  # stale bits in a lane could be slow denormals
        for position in range(JOINTS):
            candidates[position, COS, spare], candidates[position, SIN, spare] = 1.0, 0.0
    start, step = chain.routes[route, START], chain.routes[route, STEP]
    known = is_closed and not uncertain
    for first in range(0, count, WIDTH):
        _measure(chain, flange_target, start, step, candidates, first, known, table_out)
    return count, uncertain


@inline
def find_postures(chain: Chain, flange_target: Frame, table_out: Table) -> tuple[int, bool]:
    """The first route's angles and determinants; their count, and whether any is in doubt.

    Those of a closed form are not measured, so a caller must measure the ones that it hands on.
    """
    if not families.is_closed_form(chain):
        count, uncertain = find_candidates(chain, flange_target, 0, table_out)
        for k in range(count):
            uncertain = uncertain or not sound(table_out, k)
        return count, uncertain
    candidates = scratch(JOINTS, 2, CAPACITY)
    count, uncertain = families.reduce(chain, flange_target, 0, candidates, table_out[DETERMINANT])
    regular = 0
    for first in range(0, count, WIDTH):
        _write_angles(chain, chain.routes[0, START], 1, candidates, first, table_out)
        regularity = least_regularity(load(table_out[DETERMINANT], first))
        regular |= where_less(SINGULAR, regularity) << first
    return count, uncertain or ~regular & (1 << count) - 1 != 0


@inline
def least_regularity(determinant: Number) -> Number:
    """A lower bound on `regularity`."""
    return abs(determinant) * _DETERMINANT_TO_REGULARITY


@inline
def sound(table: Table, index: int) -> bool:
    """Whether a measured candidate is a regular solution as it stands."""
    error = table[ERROR, index]
    regular = least_regularity(table[DETERMINANT, index])
    return bool(error < _ROUGH and regular > SINGULAR and error < _ANGLE_ERROR * regular)
