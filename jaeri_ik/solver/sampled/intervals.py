"""Whether two layers are close enough, or something may lie unseen between them."""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import (
    ALL_LANES,
    WIDTH,
    Number,
    if_less,
    load,
    scratch,
    spread,
    store,
    where_less,
)
from jaeri_ik.kinematics.chain import flange_target_of
from jaeri_ik.kinematics.frames import TAU, Frame, larger, smaller, wrapped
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
from jaeri_ik.solver.exact.candidates import DETERMINANT, find_postures
from jaeri_ik.solver.sampled.cores import SCOUT_VALUES, Core
from jaeri_ik.solver.sampled.layers import (
    ABOUT,
    COUNT,
    EXCESS,
    LAYER_ROWS,
    VALUE,
    Bounds,
    Layer,
    Problem,
    core_target,
    offer_row,
)
from jaeri_ik.solver.sampled.sample_list import Samples
from jaeri_ik.solver.table import ERROR, ROW, get_row

FINE = 0.15  # the spacing at which isolated solutions are looked for
_SHORT = 0.01  # a stretch between two postures that is as good as straight
_BEND = 0.4  # how far a stretch may leave its chord, over the chord's square
_ROUGH_MARGIN = 0.01  # radians by which an idealised core may misplace a posture
_ROUGH_SHARE = 0.04  # of the spacing, which is left for that
_FAR_OUTSIDE = 0.3  # radians beyond a limit, from which a posture cannot bend back within a step
_HEADING = 0.4  # the least squared cosine between a motion and the way to its twin
_COVERED = 0.7  # of the spacing; a witness that is nearer to a layer needs none of its own
_SYSTEM_ROWS = 2 * JOINTS
_COLUMNS = np.arange(float(CAPACITY))
# How far each posture of a layer is from the one in the same column of the next, or infinity.
Steps = Floats  # (CAPACITY,)


@inline
def widest_step(core: Core, spacing: float) -> float:
    """The most that a joint may move between two postures of the core that are neighbours."""
    return (spacing or FINE) * (1.0 - _ROUGH_SHARE * core.rough)


@inline
def measure_steps(left: Layer, right: Layer, steps_out: Steps) -> None:
    """Except at a fold or a singularity, a closed form keeps each stretch in its column."""
    shared = min(left[ABOUT, COUNT], right[ABOUT, COUNT])
    for first in range(0, int(max(left[ABOUT, COUNT], right[ABOUT, COUNT])), WIDTH):
        largest = spread(math.inf)
        if first < shared:
            largest = spread(abs(left[ABOUT, VALUE] - right[ABOUT, VALUE]))
            for joint in range(JOINTS):
                change = wrapped(load(right[joint], first) - load(left[joint], first))
                largest = larger(largest, abs(change))
            signs = load(left[DETERMINANT], first) * load(right[DETERMINANT], first)
            largest = if_less(signs, 0.0, math.inf, largest)
        store(steps_out, first, if_less(load(_COLUMNS, first), shared, largest, math.inf))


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
            largest = larger(largest, abs(wrapped(load(other[joint], first) - layer[joint, k])))
        signs = sense * layer[DETERMINANT, k] * load(other[DETERMINANT], first)
        store(distances, first, if_less(signs, 0.0, math.inf, largest))
    for index in range(count):
        if distances[index] < least:
            best, least = index, distances[index]
    return best, least


@inline
def _grazing(bounds: Bounds, layer: Layer, ahead: Layer, first: int, margin: Number) -> int:
    """A bit mask of those of four postures whose line ahead comes within `margin` of the limits."""
    enters, leaves = spread(0.0), spread(1.0)
    for joint in range(JOINTS):
        if bounds[1, joint] < math.pi:
            start = load(layer[joint], first)
            change = wrapped(load(ahead[joint], first) - start)
            pace = 1.0 / (change + 1e-300)
            middle = (bounds[0, joint] - start) * pace
            width = (bounds[1, joint] + margin) * abs(pace)
            # It might also enter in another turn.
            width = if_less(bounds[1, joint] + abs(change), math.pi, width, math.inf)
            enters, leaves = larger(enters, middle - width), smaller(leaves, middle + width)
    return ~where_less(leaves, enters)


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


@inline
def is_settled(
    problem: Problem,
    bounds: Bounds,
    left: Layer,
    right: Layer,
    steps: Steps,
    spacing: float,
    samples_inout: Samples,
    count: int,
) -> tuple[bool, int]:
    """Whether it is known where each posture goes on the way between two layers; the new count."""
    widest = widest_step(problem[1], spacing)
    margin = _ROUGH_MARGIN * problem[1].rough + 10.0 * TOLERANCE
    ahead = scratch(LAYER_ROWS, CAPACITY)  # where each goes, with the distance as its ERROR
    layer, other = left, right
    known = 0  # a bit mask of the postures that have been paired, or do not matter
    for _ in range(2):
        found = max(int(layer[ABOUT, COUNT]), 0)
        known |= -1 << found
        paired = 0
        for first in range(0, found, WIDTH):  # most go to their own column of the other layer
            if known >> first & ALL_LANES == ALL_LANES:
                continue
            step, excess = load(steps, first), load(layer[EXCESS], first)
            close = where_less(step, widest) << first
            paired |= close
            known |= where_less(margin + _FAR_OUTSIDE + smaller(step, math.pi), excess) << first
            same = other if close else layer
            for row in range(JOINTS):
                store(ahead[row], first, load(same[row], first))
            store(ahead[EXCESS], first, load(same[EXCESS], first))
            store(ahead[ERROR], first, step)
            for k in range(first, first + WIDTH if ~(known | close) >> first & ALL_LANES else 0):
                if (known | close) >> k & 1:
                    continue
                goal = other  # some go to another column
                index, distance = _nearest(layer, k, other, 1.0)
                if distance <= widest:
                    paired |= 1 << index
                if layer[EXCESS, k] > margin + _FAR_OUTSIDE + min(distance, math.pi):
                    known |= 1 << k
                    continue
                if distance > widest:  # and some meet their twin at a fold
                    if other[ABOUT, COUNT] >= found:
                        return False, count
                    goal = layer
                    index, distance = _nearest(layer, k, layer, -1.0)
                    if distance > widest or not _folds_soon(problem, layer, k, index):
                        return False, count
                    known |= (index > k) << index
                for row in range(JOINTS):
                    ahead[row, k] = goal[row, index]
                ahead[EXCESS, k], ahead[ERROR, k] = goal[EXCESS, index], distance
            # What starts and ends outside the limits may pass through them.
            outside = ~known >> first & where_less(0.0, smaller(excess, load(ahead[EXCESS], first)))
            if outside:
                step = load(ahead[ERROR], first)
                grazing = outside & _grazing(
                    bounds, layer, ahead, first, margin + _BEND * step * step
                )
                if grazing & where_less(_SHORT + margin, step):
                    return False, count
                for lane in range(WIDTH if grazing else 0):
                    if grazing >> lane & 1:
                        value = layer[ABOUT, VALUE]
                        count = offer_row(
                            problem, layer, first + lane, value, spacing, samples_inout, count
                        )
        layer, other = right, left
        known = paired
    return True, count


@kernel
def call_witnesses(
    problem: Problem, pose: Frame, known: Angles, lower: float, witnesses_out: Layer
) -> None:
    """Postures from elsewhere, as the core sees them. Each has the swept joint in its ERROR."""
    linkage, core, chains, _, _ = problem
    table, q = scratch(ROW, CAPACITY), scratch(MAX_JOINTS)
    swept = core.joints[JOINTS]
    for first in range(0, CAPACITY, WIDTH):
        store(witnesses_out[ERROR], first, math.inf)
    count = 0
    for scout in range(-1, core.scouts if swept >= 0 else -1):
        chain = chains[len(chains) - core.scouts + scout]
        found = find_postures(chain, flange_target_of(chain, pose), table)[0] if scout >= 0 else 1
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
    count, between = int(witnesses_inout[ABOUT, COUNT]), 0
    for first in range(0, count, WIDTH):
        values = load(witnesses_inout[ERROR], first)
        room = smaller(values - left[ABOUT, VALUE], right[ABOUT, VALUE] - values)
        between |= where_less(1e-7, room) << first
    for k in range(count if between else 0):
        if between >> k & 1:
            value = witnesses_inout[ABOUT, VALUE] = witnesses_inout[ERROR, k]
            for side in range(2):
                gap = _nearest(witnesses_inout, k, right if side else left, 0.0)[1]
                if gap <= _COVERED * (spacing or FINE):
                    break
            else:
                return value
    return math.nan
