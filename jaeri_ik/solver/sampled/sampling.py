"""Picks the samples from the layers, and makes them exact, four at a time.

The layers are as close as the quickest stretch needs, so a slower one skips some of them.
"""

import math

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import (
    ALL_LANES,
    WIDTH,
    if_less,
    load,
    scratch,
    spread,
    store,
    where_less,
)
from jaeri_ik.kinematics.frames import (
    larger,
    smaller,
)
from jaeri_ik.kinematics.polish import SAME
from jaeri_ik.kinematics.sizes import JOINTS, LAST_JOINT
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.candidates import find_candidates
from jaeri_ik.solver.exact.regular_poses import UNPROVEN
from jaeri_ik.solver.local.descent import REACHED
from jaeri_ik.solver.ranking import nearest_turn
from jaeri_ik.solver.sampled import sample_list
from jaeri_ik.solver.sampled.cores import NOT_SWEPT, PADDING
from jaeri_ik.solver.sampled.intervals import Steps, widest_step
from jaeri_ik.solver.sampled.layers import (
    ABOUT,
    COUNT,
    EXCESS,
    UNSAMPLED,
    VALUE,
    Layer,
    Problem,
    core_target,
    offer_row,
)
from jaeri_ik.solver.sampled.projection import PLACES, project
from jaeri_ik.solver.sampled.sample_list import EXTRA, FIELDS, HAIR, Samples
from jaeri_ik.solver.table import ROW

Queue = Floats  # (PLACES, QUEUE_ROOM): postures that wait to be made exact
QUEUE_ROOM = 2 * CAPACITY + WIDTH
_FAR_ROUGH = 0.05  # radians beyond a limit from which polishing may bring a rough posture back


@inline
def take_layer(
    problem: Problem,
    layer: Layer,
    steps: Steps,
    next_inout: Layer,
    spacing: float,
    queue_inout: Queue,
    waiting: int,
    samples_inout: Samples,
    count: int,
) -> tuple[int, int]:
    """Queue or list a layer's solutions that are within the limits; the new lengths of both.

    One is left out if its stretch goes on to the next layer within the spacing of the last sample.
    """
    core = problem[1]
    value, found = layer[ABOUT, VALUE], int(layer[ABOUT, COUNT])
    if (
        found == UNPROVEN
        or not spacing
        or core.kind == NOT_SWEPT
        or core.joints[LAST_JOINT] == PADDING
    ):
        return waiting, _offer_layer(problem, layer, spacing, samples_inout, count)
    widest = widest_step(core, spacing)
    for first in range(0, found, WIDTH):
        excess, step = load(layer[EXCESS], first), load(steps, first)
        way = spread(math.inf)
        if first < next_inout[ABOUT, COUNT]:
            step = if_less(0.0, excess + load(next_inout[EXCESS], first), math.inf, step)
            way = load(layer[UNSAMPLED], first) + step
            store(next_inout[UNSAMPLED], first, if_less(way, widest, way, step))
        skipped = where_less(0.0, excess) | where_less(way, widest)
        for k in range(first, min(first + WIDTH, found) if skipped != ALL_LANES else 0):
            for joint in range(JOINTS):  # with no branch to guess, the next may overwrite it
                queue_inout[joint, waiting] = layer[joint, k]
            queue_inout[JOINTS, waiting] = value
            waiting += 1 - (skipped >> (k - first) & 1)
    if waiting > CAPACITY:
        return 0, list_queue(problem, queue_inout, waiting, spacing, samples_inout, count)
    return waiting, count


@kernel
def _offer_layer(
    problem: Problem, layer: Layer, spacing: float, samples_inout: Samples, count: int
) -> int:
    """For a layer whose postures may only be near solutions of the whole arm."""
    _, core, chains, _, _ = problem
    value, found = layer[ABOUT, VALUE], int(layer[ABOUT, COUNT])
    if found == UNPROVEN:
        table = scratch(ROW, CAPACITY)
        target = core_target(problem, core.rough, value)
        for k in range(find_candidates(chains[core.rough], target, 0, table)[0]):
            count = offer_row(problem, table, k, value, spacing, samples_inout, count)
    for k in range(found):
        if layer[EXCESS, k] <= SAME + _FAR_ROUGH * core.rough:
            count = offer_row(problem, layer, k, value, spacing, samples_inout, count)
    return count


@kernel
def list_queue(
    problem: Problem,
    queue_inout: Queue,
    waiting: int,
    spacing: float,
    samples_inout: Samples,
    count: int,
) -> int:
    """List the postures that wait, each in its turn nearest the seed; the new count."""
    linkage, core, _, _, _ = problem
    seed = samples_inout[1]
    q, errors, rows = scratch(PLACES, WIDTH), scratch(WIDTH), scratch(WIDTH, FIELDS)
    for place in range(PLACES if waiting else 0):
        store(queue_inout[place], waiting, queue_inout[place, waiting - 1])  # fills the last lanes
    for first in range(0, waiting, WIDTH):
        for place in range(PLACES):
            store(q[place], 0, load(queue_inout[place], first))
        error = project(problem, q)
        store(errors, 0, error)
        good = where_less(error, REACHED)
        for place in range(PLACES):
            joint = core.joints[place]
            if joint >= 0:
                angle, lower, upper = load(q[place], 0), linkage.lower[joint], linkage.upper[joint]
                if not linkage.slides[joint]:
                    angle = nearest_turn(angle, seed[joint], lower - HAIR, upper + HAIR)
                within = smaller(larger(angle, lower), upper)
                good &= where_less(abs(within - angle), HAIR)
                store(q[place], 0, within)
                for lane in range(WIDTH):
                    rows[lane, joint] = q[place, lane]
        for lane in range(min(WIDTH, waiting - first)):
            if good >> lane & 1:
                new = rows[lane, : linkage.count + EXTRA]
                new[sample_list.ERROR], new[sample_list.FLAG] = errors[lane], 0.0
                count = sample_list.append(linkage, new, samples_inout, count)
            else:  # a limit or a singularity is in the way
                value = queue_inout[JOINTS, first + lane]
                count = offer_row(
                    problem, queue_inout, first + lane, value, spacing, samples_inout, count
                )
    return count
