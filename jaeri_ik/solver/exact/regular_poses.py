"""The quick route: one reduction, and a check that proves its answer whole or rejects it.

A reduction that is certain gives one candidate for each solution. If each of them reaches the
target, is regular and differs from the others, nothing can be missing. Where the general
reduction is known to be uncertain, `tool_down` is tried first.
"""

from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, scratch
from jaeri_ik.kinematics.batch_polish import polish_all
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import ORIGIN, Frame, dot
from jaeri_ik.kinematics.polish import (
    NONE_FROZEN,
    SAME,
    SINGULAR,
    polish,
    regularity,
    separation,
    settled,
)
from jaeri_ik.solver.exact.candidates import (
    DETERMINANT,
    EXACTLY_SINGULAR,
    find_candidates,
    least_regularity,
    sound,
)
from jaeri_ik.solver.exact.tool_down import ATTEMPTS, is_coplanar, solve_between
from jaeri_ik.solver.table import ERROR, FLAG, ROW, Table, get_row, set_row

UNPROVEN = -1  # in place of a number of solutions
_MARGIN = 1e-6  # arm sizes beyond the span, within which a target is still tried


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
    clear = least_regularity(row[DETERMINANT]) - 2.0 * separation(row, other) > SINGULAR
    if not clear and regularity(chain, row) < SINGULAR:
        return False
    set_row(table_inout, index, row)
    for k in range(count):
        get_row(table_inout, k, other)
        if k != index and separation(row, other) < SAME:
            return False
    return True


@kernel
def _try_route(
    chain: Chain, flange_target: Frame, route: int, table_out: Table
) -> tuple[int, bool]:
    """The number of postures in `table_out`, and whether they are proven to be the solutions."""
    count, uncertain = find_candidates(chain, flange_target, route, table_out)
    if uncertain:
        return count, False
    for k in range(count):
        if not sound(table_out, k) and not _mend(chain, flange_target, table_out, count, k):
            return count, False
    return count, True


@inline
def _accept(table_inout: Table, count: int) -> int:
    for k in range(count):
        table_inout[FLAG, k] = 0.0
    return count


@kernel
def _leads_to_singularity(chain: Chain, flange_target: Frame, table: Table, count: int) -> bool:
    """Whether a candidate polishes to a singular solution, so that no route can succeed."""
    rows = scratch(WIDTH, ROW)
    size = min(count, WIDTH)
    for k in range(count):  # the four least regular
        place = 0
        for other in range(count):
            mine, theirs = abs(table[DETERMINANT, k]), abs(table[DETERMINANT, other])
            place += theirs < mine or (other < k and not mine < theirs)
        if place < WIDTH:
            get_row(table, k, rows[place])
    polish_all(chain, flange_target, rows[:size], 40)
    for k in range(size):
        if settled(chain, rows[k, ERROR]) and regularity(chain, rows[k]) < EXACTLY_SINGULAR:
            return True
    return False


@inline
def solve_quickly(chain: Chain, flange_target: Frame, table_out: Table) -> int:
    """Try each of the chain's routes until one proves its answer."""
    if not dot(flange_target[ORIGIN], flange_target[ORIGIN]) <= (chain.span + _MARGIN) ** 2:
        return 0
    for attempt in range(ATTEMPTS if is_coplanar(chain, flange_target) else 0):
        count, proven = solve_between(chain, flange_target, attempt, table_out)
        if proven:
            return _accept(table_out, count)
        if _leads_to_singularity(chain, flange_target, table_out, count):
            return UNPROVEN
    for route in range(chain.route_count):
        count, proven = _try_route(chain, flange_target, route, table_out)
        if proven:
            return _accept(table_out, count)
        if route and _leads_to_singularity(chain, flange_target, table_out, count):
            break
    return UNPROVEN
