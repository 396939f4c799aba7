"""Whether two layers are close enough, or something may lie unseen between them."""

import math

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, floor, if_less, load, scratch, spread, store
from jaeri_ik.kinematics.chain import read_flange_target
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.linkage import Angles
from jaeri_ik.kinematics.polish import (
    SYSTEM_COLUMNS,
    TOLERANCE,
    aim_at,
    damped_step,
    linearise,
    wrap,
)
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.candidates import DETERMINANT, find_candidates
from jaeri_ik.solver.sampled.cores import SCOUT_VALUES
from jaeri_ik.solver.sampled.layers import (
    ABOUT,
    COUNT,
    EXCESS,
    VALUE,
    Bounds,
    Layer,
    Problem,
    core_target,
    offer_row,
    write_matrix,
)
from jaeri_ik.solver.sampled.sample_list import Samples
from jaeri_ik.solver.table import ERROR, ROW, get_row

FINE = 0.15  # the spacing at which isolated solutions are looked for
_SHORT = 0.01  # a stretch between two postures that is as good as straight
_BEND = 0.4  # how far a stretch may leave its chord, over the chord's square
_ROUGH_MARGIN = 0.01  # radians by which an idealised core may misplace a posture
_FAR_OUTSIDE = 0.3  # radians beyond a limit, from which a posture cannot bend back within a step
_HEADING = 0.4  # the least squared cosine between a motion and the way to its twin
_COVERED = 0.7  # of the spacing; a witness that is nearer to a layer needs none of its own
_SYSTEM_ROWS = 2 * JOINTS


@inline
def _nearest(layer: Layer, k: int, other: Layer, sense: float) -> tuple[int, float]:
    """Which of another layer's postures is nearest to one, and the largest difference.

    Along a stretch, the determinant keeps its sign; at a fold it takes the other. `sense` is 1 or
    -1 for those, and 0 for either.
    """
    distances = scratch(CAPACITY)
    count = int(other[ABOUT, COUNT])
    best, least = -1, math.inf
    for first in range(0, count, WIDTH):
        largest = spread(abs(layer[ABOUT, VALUE] - other[ABOUT, VALUE]))
        for joint in range(JOINTS):
            change = load(other[joint], first) - layer[joint, k]
            change = abs(change - TAU * floor(change * (1.0 / TAU) + 0.5))
            largest = if_less(largest, change, change, largest)
        signs = sense * layer[DETERMINANT, k] * load(other[DETERMINANT], first)
        store(distances, first, if_less(signs, 0.0, math.inf, largest))
    for index in range(count):
        if distances[index] < least:
            best, least = index, distances[index]
    return best, least


@inline
def _grazes(bounds: Bounds, layer: Layer, k: int, other: Layer, index: int, margin: float) -> bool:
    """Whether the line between two postures comes within `margin` of the limits."""
    enters, leaves = 0.0, 1.0
    for joint in range(JOINTS):
        start = layer[joint, k] - bounds[0, joint]
        change = wrap(other[joint, index] - layer[joint, k])
        pace = 1.0 / (change + 1e-300)
        middle = -start * pace
        width = (bounds[1, joint] + margin) * abs(pace)
        if bounds[1, joint] + abs(change) < math.pi:  # or it might enter in another turn
            enters, leaves = max(enters, middle - width), min(leaves, middle + width)
    return enters <= leaves


@kernel
def _folds_soon(problem: Problem, layer: Layer, k: int, twin: int) -> bool:
    """Whether a posture heads for its twin. If not, they are two sides of a long, thin loop."""
    _, core, chains, _, _ = problem
    row, heading, system = scratch(ROW), scratch(JOINTS), scratch(_SYSTEM_ROWS, SYSTEM_COLUMNS)
    get_row(layer, k, row)
    ahead = core_target(problem, core.rough, layer[ABOUT, VALUE] + 1e-6)
    aim_at(linearise(chains[core.rough], row, system), ahead, system)
    damped_step(system, 1e-9, heading)
    along = own = chord = 0.0
    for joint in range(JOINTS):
        change = wrap(layer[joint, twin] - row[joint])
        along += change * heading[joint]
        own += heading[joint] ** 2
        chord += change * change
    return along * along > _HEADING * own * chord


@kernel
def is_settled(
    problem: Problem,
    bounds: Bounds,
    left: Layer,
    right: Layer,
    spacing: float,
    samples_inout: Samples,
    count: int,
) -> tuple[bool, int]:
    """Whether it is known where each posture goes on the way between two layers; the new count."""
    widest = spacing or FINE
    margin = _ROUGH_MARGIN * problem[1].rough + 10.0 * TOLERANCE
    layer, other = left, right
    known = 0  # a bit mask of the postures that have been paired
    for _ in range(2):
        found = int(layer[ABOUT, COUNT])
        paired = 0
        for k in range(found):
            if known >> k & 1:
                continue
            ahead = other
            index, distance = _nearest(layer, k, other, 1.0)
            if distance <= widest:
                paired |= 1 << index
            if layer[EXCESS, k] > margin + _FAR_OUTSIDE + min(distance, math.pi):
                continue
            if distance > widest:
                ahead = layer
                index, distance = _nearest(layer, k, layer, -1.0)
                if distance > widest or other[ABOUT, COUNT] >= found:
                    return False, count
                if not _folds_soon(problem, layer, k, index):
                    return False, count
                known |= 1 << index
            outside = layer[EXCESS, k] > 0.0 and ahead[EXCESS, index] > 0.0
            if outside and _grazes(bounds, layer, k, ahead, index, margin + _BEND * distance**2):
                if distance > _SHORT + margin:
                    return False, count
                value = layer[ABOUT, VALUE]
                count = offer_row(problem, layer, k, value, spacing, samples_inout, count)
        layer, other = right, left
        known = paired
    return True, count


@kernel
def call_witnesses(problem: Problem, known: Angles, lower: float, witnesses_out: Layer) -> None:
    """Postures from elsewhere, as the core sees them. Each has the swept joint in its ERROR."""
    linkage, core, chains, pose, _ = problem
    table, q, matrix = scratch(ROW, CAPACITY), scratch(MAX_JOINTS), scratch(4, 4)
    swept = core.joints[JOINTS]
    write_matrix(pose, matrix)
    count = 0
    for scout in range(-1, core.scouts if swept >= 0 else -1):
        chain = chains[len(chains) - core.scouts + scout]
        found = (
            find_candidates(chain, read_flange_target(chain, matrix)[0], 0, table)[0]
            if scout >= 0
            else 1
        )
        for k in range(min(found, CAPACITY - count)):
            for joint in range(linkage.count):
                q[joint] = known[joint] if scout < 0 else table[joint - (joint > core.fixed), k]
            q[core.fixed] = q[core.fixed] if scout < 0 else SCOUT_VALUES[scout]
            for place in range(JOINTS):
                witnesses_out[place, count] = (
                    q[core.joints[place]] if core.joints[place] >= 0 else 0.0
                )
            value = q[swept] if linkage.slides[swept] else lower + (q[swept] - lower) % TAU
            witnesses_out[ERROR, count] = value
            witnesses_out[DETERMINANT, count] = 0.0
            count += 1
    witnesses_out[ABOUT, COUNT] = count


@inline
def missed(witnesses_inout: Layer, left: Layer, right: Layer, spacing: float) -> float:
    """The swept joint's value at a witness that is between two layers, yet near neither; or NaN."""
    for k in range(int(witnesses_inout[ABOUT, COUNT])):
        value = witnesses_inout[ERROR, k]
        if left[ABOUT, VALUE] + 1e-7 < value < right[ABOUT, VALUE] - 1e-7:
            witnesses_inout[ABOUT, VALUE] = value
            gaps = (
                _nearest(witnesses_inout, k, left, 0.0)[1],
                _nearest(witnesses_inout, k, right, 0.0)[1],
            )
            if min(gaps) > _COVERED * (spacing or FINE):
                return value
    return math.nan
