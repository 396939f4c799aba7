"""The quick route: one reduction, and a check that proves its answer whole or rejects it.

A reduction that is certain gives one candidate for each solution. If each of them reaches the
target, is regular and differs from the others, nothing can be missing.
"""

from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, scratch, spread, store
from jaeri_ik.kinematics.chain import START, STEP, Chain, advance, pose_error, turned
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
)
from jaeri_ik.kinematics.polish import (
    NONE_FROZEN,
    SAME,
    SINGULAR,
    polish,
    regularity,
    separation,
    settled,
)
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions import families
from jaeri_ik.reductions.loop import CAPACITY, Candidates, joint_turns
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Table, get_row, set_row

UNPROVEN = -1
_DETERMINANT = FLAG  # until a candidate is accepted, its flag holds |det J|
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
def _measure(
    chain: Chain,
    flange_target: Frame,
    route: int,
    candidates: Candidates,
    first: int,
    table_out: Table,
) -> None:
    """Angles, pose errors and Jacobian determinants of four candidates."""
    start, step = chain.routes[route, START], chain.routes[route, STEP]
    one, zero = spread(1.0), spread(0.0)
    frame = ((one, zero, zero), (zero, one, zero), (zero, zero, one), (zero, zero, zero))
    b = advance(chain, 0, frame, joint_turns(candidates, start, step, 0, first))
    c = advance(chain, 1, b, joint_turns(candidates, start, step, 1, first))
    d = advance(chain, 2, c, joint_turns(candidates, start, step, 2, first))
    e = advance(chain, 3, d, joint_turns(candidates, start, step, 3, first))
    f = advance(chain, 4, e, joint_turns(candidates, start, step, 4, first))
    reached = turned(f, joint_turns(candidates, start, step, 5, first))
    store(table_out[ERROR], first, pose_error(chain, reached, flange_target))
    moments = (
        cross(b[ORIGIN], b[Z_AXIS]),
        cross(c[ORIGIN], c[Z_AXIS]),
        cross(d[ORIGIN], d[Z_AXIS]),
        cross(e[ORIGIN], e[Z_AXIS]),
        cross(f[ORIGIN], f[Z_AXIS]),
    )
    store(
        table_out[_DETERMINANT],
        first,
        abs(_determinant((b[Z_AXIS], c[Z_AXIS], d[Z_AXIS], e[Z_AXIS], f[Z_AXIS]), moments)),
    )
    for joint in range(JOINTS):
        angle = angle_of(joint_turns(candidates, start, step, joint, first))
        store(table_out[joint], first, angle - chain.offset[joint])


@kernel
def find_candidates(
    chain: Chain, flange_target: Frame, route: int, table_out: Table
) -> tuple[int, bool]:
    """Fill `table_out` with a route's measured candidates; their count, and if it is uncertain."""
    candidates = scratch(JOINTS, 2, CAPACITY)
    count, uncertain = families.reduce(chain, flange_target, route, candidates)
    groups = (count + WIDTH - 1) // WIDTH
    for spare in range(count, groups * WIDTH):  # stale bits in a lane could be slow denormals
        for position in range(JOINTS):
            candidates[position, COS, spare], candidates[position, SIN, spare] = 1.0, 0.0
    for group in range(groups):
        _measure(chain, flange_target, route, candidates, group * WIDTH, table_out)
    return count, uncertain


@kernel
def _mend(chain: Chain, flange_target: Frame, table_inout: Table, count: int, index: int) -> bool:
    """Polish a rough candidate; return whether it became a regular solution of its own."""
    row, other = scratch(ROW), scratch(ROW)
    get_row(table_inout, index, row)
    row[ERROR] = polish(chain, flange_target, row, NONE_FROZEN, 8)
    if not settled(chain, row[ERROR]):
        return False
    # The determinant was taken before the polish, so it only counts after a tiny step.
    get_row(table_inout, index, other)
    clear = row[_DETERMINANT] * _DETERMINANT_TO_REGULARITY - 2.0 * separation(row, other) > SINGULAR
    if not clear and regularity(chain, row) < SINGULAR:
        return False
    set_row(table_inout, index, row)
    for k in range(count):
        get_row(table_inout, k, other)
        if k != index and separation(row, other) < SAME:
            return False
    return True


@kernel
def try_route(chain: Chain, flange_target: Frame, route: int, table_out: Table) -> int:
    """The number of solutions, which are in `table_out`, or UNPROVEN."""
    count, uncertain = find_candidates(chain, flange_target, route, table_out)
    if uncertain:
        return UNPROVEN
    for k in range(count):
        error = table_out[ERROR, k]
        regular = table_out[_DETERMINANT, k] * _DETERMINANT_TO_REGULARITY
        sound = error < _ROUGH and regular > SINGULAR and error < _ANGLE_ERROR * regular
        if not sound and not _mend(chain, flange_target, table_out, count, k):
            return UNPROVEN
        table_out[FLAG, k] = 0.0
    return count


@inline
def solve_quickly(chain: Chain, flange_target: Frame, table_out: Table) -> int:
    """Try each of the chain's routes until one proves its answer."""
    if not dot(flange_target[ORIGIN], flange_target[ORIGIN]) <= (chain.span + 1e-6) ** 2:
        return 0
    for route in range(chain.route_count):
        count = try_route(chain, flange_target, route, table_out)
        if count != UNPROVEN:
            return count
    return UNPROVEN
