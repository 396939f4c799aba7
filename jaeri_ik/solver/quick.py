"""The quick route: one reduction, and a check that proves its answer whole or rejects it.

A reduction without doubt gives one candidate for each solution. If each of them reaches the
target, is regular and differs from the others, nothing can be missing.
"""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, scratch, spread, store
from jaeri_ik.kinematics.chain import Chain, advance, pose_error, turned
from jaeri_ik.kinematics.frames import Frame, Vector, angle_of, cross, dot
from jaeri_ik.kinematics.polish import SAME, SINGULAR, polish, regularity, separation, settled
from jaeri_ik.reductions import families
from jaeri_ik.reductions.loop import CAPACITY, joint_turns
from jaeri_ik.solver.table import ERROR, FLAG, ROW, get_row, set_row

UNPROVEN = -1
# The Jacobian's columns are at most √2 long, so its five larger singular values multiply to at
# most 9, and `regularity` is at least the determinant over 9 √6.
_DETERMINANT_TO_REGULARITY = 1 / 22
_ROUGH = 1e-11  # a candidate with a larger pose error is polished
_ANGLE_ERROR = 1e-7  # and so is one whose angles could be off by this much


@inline
def _minor(a: Vector, b: Vector) -> Number:
    return a[0] * b[1] - a[1] * b[0]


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
    chain: Chain, goal: Frame, route: int, found: Floats, first: int, table: Floats
) -> None:
    """Angles, pose errors and (in the flag's place) Jacobian determinants of four candidates."""
    start, step = chain.routes[route, 1], chain.routes[route, 2]
    one, zero = spread(1.0), spread(0.0)
    frame = ((one, zero, zero), (zero, one, zero), (zero, zero, one), (zero, zero, zero))
    b = advance(chain, 0, frame, joint_turns(found, start, step, 0, first))
    c = advance(chain, 1, b, joint_turns(found, start, step, 1, first))
    d = advance(chain, 2, c, joint_turns(found, start, step, 2, first))
    e = advance(chain, 3, d, joint_turns(found, start, step, 3, first))
    f = advance(chain, 4, e, joint_turns(found, start, step, 4, first))
    reached = turned(f, joint_turns(found, start, step, 5, first))
    store(table[ERROR], first, pose_error(chain, reached, goal))
    moments = (
        cross(b[3], b[2]),
        cross(c[3], c[2]),
        cross(d[3], d[2]),
        cross(e[3], e[2]),
        cross(f[3], f[2]),
    )
    store(table[FLAG], first, abs(_determinant((b[2], c[2], d[2], e[2], f[2]), moments)))
    for joint in range(6):
        angle = angle_of(joint_turns(found, start, step, joint, first))
        store(table[joint], first, angle - chain.offset[joint])


@kernel
def candidates(chain: Chain, goal: Frame, route: int, table: Floats) -> tuple[int, bool]:
    """Fill `table` with a route's measured candidates; return their count and any doubt."""
    found = scratch(6, 2, CAPACITY)
    count, doubt = families.reduce(chain, goal, route, found)
    groups = (count + WIDTH - 1) // WIDTH
    for spare in range(count, groups * WIDTH):  # stale bits in a lane could be slow denormals
        for position in range(6):
            found[position, 0, spare], found[position, 1, spare] = 1.0, 0.0
    for group in range(groups):
        _measure(chain, goal, route, found, group * WIDTH, table)
    return count, doubt


@kernel
def _mend(chain: Chain, goal: Frame, table: Floats, count: int, index: int) -> bool:
    """Polish a rough candidate; return whether it became a regular solution of its own."""
    row, other = scratch(ROW), scratch(ROW)
    get_row(table, index, row)
    row[ERROR] = polish(chain, goal, row, 0, 8)
    if not settled(chain, row[ERROR]):
        return False
    # The determinant was taken before the polish, so it only counts after a tiny step.
    get_row(table, index, other)
    clear = row[FLAG] * _DETERMINANT_TO_REGULARITY - 2.0 * separation(row, other) > SINGULAR
    if not clear and regularity(chain, row) < SINGULAR:
        return False
    set_row(table, index, row)
    for k in range(count):
        get_row(table, k, other)
        if k != index and separation(row, other) < SAME:
            return False
    return True


@kernel
def try_route(chain: Chain, goal: Frame, route: int, table: Floats) -> int:
    """The number of solutions, which are in `table`, or UNPROVEN."""
    count, doubt = candidates(chain, goal, route, table)
    if doubt:
        return UNPROVEN
    for k in range(count):
        error, regular = table[ERROR, k], table[FLAG, k] * _DETERMINANT_TO_REGULARITY
        sound = error < _ROUGH and regular > SINGULAR and error < _ANGLE_ERROR * regular
        if not sound and not _mend(chain, goal, table, count, k):
            return UNPROVEN
        table[FLAG, k] = 0.0
    return count


@inline
def solve_quickly(chain: Chain, goal: Frame, table: Floats) -> int:
    """Try each of the chain's routes until one proves its answer."""
    if not dot(goal[3], goal[3]) <= (chain.span + 1e-6) ** 2:
        return 0
    for route in range(chain.route_count):
        count = try_route(chain, goal, route, table)
        if count != UNPROVEN:
            return count
    return UNPROVEN
