"""Solves a linkage through its core, at one value after another of the swept joint.

An interval of values is halved while the solutions at its two ends do not pair off closely, or
while a pair that is outside the limits may pass through them on the way.
"""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_ANGLE, MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, array_of, entry, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, floor, if_less, load, scratch, spread, store
from jaeri_ik.kinematics.chain import read_flange_target, read_pose
from jaeri_ik.kinematics.frames import (
    COS,
    SIN,
    TAU,
    Frame,
    compose,
    dot,
    invert,
    read_frame,
    turn_of,
)
from jaeri_ik.kinematics.linkage import LINKAGE, Angles, Linkage, moved, project
from jaeri_ik.kinematics.newton import polish_all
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
from jaeri_ik.solver import samples
from jaeri_ik.solver.candidates import DETERMINANT, find_candidates, measure, sound
from jaeri_ik.solver.cores import CORE, FIRST_SWEPT, NO_CORE, NOT_SWEPT, PADDING, SCOUT_VALUES, Core
from jaeri_ik.solver.entries import CHAINS, MALFORMED, MATRIX, POSES, VECTOR
from jaeri_ik.solver.quick import UNPROVEN, solve_quickly
from jaeri_ik.solver.samples import MOST_STARTS, Demand, Samples, offer
from jaeri_ik.solver.table import ERROR, ROW, Table, get_row

LINKAGES = array_of(LINKAGE)
# A layer is a table of candidates, a row of how far each is beyond its limits, and a row of these:
_EXCESS, _ABOUT, _LAYER_ROWS = ROW, ROW + 1, ROW + 2
_VALUE, _COUNT = range(2)  # of the swept joint; of the solutions, or UNPROVEN
Layer = Floats  # (_LAYER_ROWS, CAPACITY)
Bounds = Floats  # (2, JOINTS): the middle of each core joint's range, and half its width
_NARROWEST, _LAYERS = 2e-5, 40  # an interval that is not halved, and room for halving down to it
_BATCH, _ENOUGH = 20, 80  # starts of Newton's method at a time, and in place of a sweep
_SYSTEM_ROWS = 2 * JOINTS
_FINE = 0.15  # the spacing at which isolated solutions are looked for
_SHORT = 0.01  # a stretch between two postures that is as good as straight
_BEND = 0.4  # how far a stretch may leave its chord, over the chord's square
_NEAR_MISS = 5e-3  # a pose error at which Newton's method may merely have stalled
_FEW = 4  # samples; with fewer, the sweep may have stepped over something
# The linkage, its core and that one's chains; the pose of the tip, and the target of `project`.
Problem = tuple[Linkage, Core, np.ndarray, Frame, Frame]


@inline
def _write_matrix(pose: Frame, matrix_out: Floats) -> None:
    for column in range(4):
        matrix_out[0, column], matrix_out[1, column], matrix_out[2, column] = pose[column]
        matrix_out[3, column] = column == 3


@kernel
def _flange_target(problem: Problem, chain: int, value: float) -> Frame:
    """What the core must reach, with the swept joint at a value."""
    linkage, core, chains, pose, _ = problem
    pivot, matrix = read_frame(core.pivot), scratch(4, 4)
    if core.kind == FIRST_SWEPT:
        pose = compose(compose(moved(pivot, linkage.slides[0], -value), invert(pivot)), pose)
    elif core.kind != NOT_SWEPT:
        pose = compose(pose, compose(moved(pivot, 0.0, -value), invert(pivot)))
    _write_matrix(pose, matrix)
    return read_flange_target(chains[chain], matrix)[0]


@kernel
def _solve_layer(problem: Problem, bounds: Bounds, value: float, layer_out: Layer) -> None:
    rough, chains = problem[1].rough, problem[2]
    chain, target = chains[rough], _flange_target(problem, rough, value)
    count, uncertain = (0, True) if chain.nudge else find_candidates(chain, target, 0, layer_out)
    for k in range(count):
        uncertain = uncertain or not sound(layer_out, k)
    if uncertain:
        count, turns = solve_quickly(chain, target, layer_out), scratch(JOINTS, 2, CAPACITY)
        for first in range(0, count, WIDTH):  # for the determinants
            for joint in range(JOINTS):
                c, s = turn_of(load(layer_out[joint], first) + chain.offset[joint])
                store(turns[joint, COS], first, c)
                store(turns[joint, SIN], first, s)
            measure(chain, target, 0, 1, turns, first, layer_out)
    layer_out[_ABOUT, _VALUE], layer_out[_ABOUT, _COUNT] = value, count
    for k in range(max(count, 0)):
        excess = 0.0
        for joint in range(JOINTS):
            layer_out[joint, k] = wrap(layer_out[joint, k] - bounds[0, joint]) + bounds[0, joint]
            excess = max(excess, abs(layer_out[joint, k] - bounds[0, joint]) - bounds[1, joint])
        layer_out[_EXCESS, k] = excess
    for k in range(max(count, 0), (count + WIDTH - 1) // WIDTH * WIDTH):
        for joint in range(JOINTS):
            layer_out[joint, k] = 0.0


@inline
def _write_posture(core: Core, row: Floats, value: float, q_out: Angles) -> None:
    for place in range(JOINTS + 1):
        if core.joints[place] >= 0:
            q_out[core.joints[place]] = row[place] if place < JOINTS else value


@kernel
def _offer_row(
    problem: Problem,
    table: Table,
    k: int,
    value: float,
    demand: Demand,
    samples_inout: Samples,
    count: int,
) -> int:
    row, q = scratch(ROW), scratch(MAX_JOINTS)
    get_row(table, k, row)
    _write_posture(problem[1], row, value, q)
    return offer(problem[0], problem[4], q, demand, samples_inout, count)


@kernel
def _take_layer(
    problem: Problem,
    bounds: Bounds,
    layer: Layer,
    demand: Demand,
    samples_inout: Samples,
    count: int,
) -> int:
    """List a layer's solutions that are within the limits; the new count."""
    linkage, core, chains, _, _ = problem
    value, found, rough = layer[_ABOUT, _VALUE], int(layer[_ABOUT, _COUNT]), core.rough
    if found == UNPROVEN:
        table = scratch(ROW, CAPACITY)
        for k in range(
            find_candidates(chains[rough], _flange_target(problem, rough, value), 0, table)[0]
        ):
            count = _offer_row(problem, table, k, value, demand, samples_inout, count)
        return count
    rows, taken = scratch(CAPACITY, ROW), 0
    for k in range(found):
        if not demand[1] or core.joints[JOINTS - 1] == PADDING:
            if layer[_EXCESS, k] <= 1e-6 + 10.0 * demand[0] + 0.05 * rough:
                count = _offer_row(problem, layer, k, value, demand, samples_inout, count)
        elif layer[_EXCESS, k] <= 0.0:
            get_row(layer, k, rows[taken])
            taken += 1
    if rough and taken:
        exact = _flange_target(problem, 0, value)
        polish_all(chains[0], exact, rows[:taken], core.steps)
        for k in range(taken):
            if rows[k, ERROR] > 0.1 * TOLERANCE:
                polish_all(chains[0], exact, rows[k:taken], 6)
                break
    for k in range(taken):
        good = rows[k, ERROR] <= 0.1 * TOLERANCE and count + 1 < len(samples_inout)
        for joint in range(JOINTS):
            good = good and abs(rows[k, joint] - bounds[0, joint]) <= bounds[1, joint]
        if good:
            new = samples_inout[count]
            _write_posture(core, rows[k], value, new)
            new[samples.ERROR], new[samples.FLAG] = rows[k, ERROR], 0.0
            count += count == 0 or samples.apart(linkage, new, samples_inout[0]) > 1e-4  # the seed
    return count


@inline
def _nearest(layer: Layer, k: int, other: Layer, sense: float) -> tuple[int, float]:
    """Which of another layer's postures is nearest to one, and the largest difference.

    Along a stretch, the determinant keeps its sign; at a fold it takes the other. `sense` is 1 or
    -1 for those, and 0 for either.
    """
    distances, count, best, least = scratch(CAPACITY), int(other[_ABOUT, _COUNT]), -1, math.inf
    for first in range(0, count, WIDTH):
        largest = spread(abs(layer[_ABOUT, _VALUE] - other[_ABOUT, _VALUE]))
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
def _grazes(bounds: Bounds, layer: Layer, k: int, other: Layer, index: int, slack: float) -> bool:
    """Whether the line between two postures comes within `slack` of the limits."""
    enters, leaves = 0.0, 1.0
    for joint in range(JOINTS):
        start, change = (
            layer[joint, k] - bounds[0, joint],
            wrap(other[joint, index] - layer[joint, k]),
        )
        pace = 1.0 / (change + 1e-300)
        middle, width = -start * pace, (bounds[1, joint] + slack) * abs(pace)
        if bounds[1, joint] + abs(change) < math.pi:  # or it might enter in another turn
            enters, leaves = max(enters, middle - width), min(leaves, middle + width)
    return enters <= leaves


@kernel
def _folds_soon(problem: Problem, layer: Layer, k: int, twin: int) -> bool:
    """Whether a posture heads for its twin. If not, they are two sides of a long, thin loop."""
    chains, row, heading = problem[2], scratch(ROW), scratch(JOINTS)
    rough, system = problem[1].rough, scratch(_SYSTEM_ROWS, SYSTEM_COLUMNS)
    get_row(layer, k, row)
    ahead = _flange_target(problem, rough, layer[_ABOUT, _VALUE] + 1e-6)
    aim_at(linearise(chains[rough], row, system), ahead, system)
    damped_step(system, 1e-9, heading)
    along = own = chord = 0.0
    for joint in range(JOINTS):
        change = wrap(layer[joint, twin] - row[joint])
        along, own = along + change * heading[joint], own + heading[joint] ** 2
        chord += change * change
    return along * along > 0.4 * own * chord


@kernel
def _is_settled(
    problem: Problem,
    bounds: Bounds,
    layer: Layer,
    other: Layer,
    demand: Demand,
    samples_inout: Samples,
    count: int,
) -> tuple[bool, int]:
    """Whether it is known where each of a layer's postures goes on the way to another layer."""
    found, spacing = int(layer[_ABOUT, _COUNT]), demand[1] or _FINE
    slack = 10.0 * demand[0] + 0.01 * problem[1].rough
    for k in range(found):
        ahead, (index, distance) = other, _nearest(layer, k, other, 1.0)
        if layer[_EXCESS, k] > slack + 0.3 + min(distance, math.pi):
            continue
        if distance > spacing:
            ahead, (index, distance) = layer, _nearest(layer, k, layer, -1.0)
            if distance > spacing or other[_ABOUT, _COUNT] >= found:
                return False, count
            if not _folds_soon(problem, layer, k, index):
                return False, count
        outside = layer[_EXCESS, k] > 0.0 and ahead[_EXCESS, index] > 0.0
        if outside and _grazes(bounds, layer, k, ahead, index, slack + _BEND * distance**2):
            if distance > _SHORT + slack:
                return False, count
            value = layer[_ABOUT, _VALUE]
            count = _offer_row(problem, layer, k, value, demand, samples_inout, count)
    return True, count


@kernel
def _call_witnesses(problem: Problem, known: Angles, lower: float, witnesses_out: Layer) -> None:
    """Postures from elsewhere, as the core sees them. Each has the swept joint in its ERROR."""
    linkage, core, chains, pose, _ = problem
    table, q, matrix, swept = (
        scratch(ROW, CAPACITY),
        scratch(MAX_JOINTS),
        scratch(4, 4),
        core.joints[JOINTS],
    )
    _write_matrix(pose, matrix)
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
            witnesses_out[ERROR, count], witnesses_out[DETERMINANT, count] = value, 0.0
            count += 1
    witnesses_out[_ABOUT, _COUNT] = count


@inline
def _missed(witnesses_inout: Layer, left: Layer, right: Layer, demand: Demand) -> float:
    """The swept joint's value at a witness that is between two layers, yet near neither; or NaN."""
    for k in range(int(witnesses_inout[_ABOUT, _COUNT])):
        value = witnesses_inout[ERROR, k]
        if left[_ABOUT, _VALUE] + 1e-7 < value < right[_ABOUT, _VALUE] - 1e-7:
            witnesses_inout[_ABOUT, _VALUE] = value
            gaps = (
                _nearest(witnesses_inout, k, left, 0.0)[1],
                _nearest(witnesses_inout, k, right, 0.0)[1],
            )
            if min(gaps) > 0.7 * (demand[1] or _FINE):
                return value
    return math.nan


@kernel
def _sweep(
    problem: Problem, known: Angles, demand: Demand, samples_inout: Samples, count: int
) -> tuple[int, int]:
    """The new count; and that of all the core's solutions, limits aside, or UNPROVEN.

    The solutions near `known`, and near the scouts', are not stepped over.
    """
    linkage, core, _, _, _ = problem
    bounds, layers = scratch(2, JOINTS), scratch(_LAYERS, _LAYER_ROWS, CAPACITY)
    for place in range(JOINTS):
        joint = core.joints[place]
        lower, upper = (linkage.lower[joint], linkage.upper[joint]) if joint >= 0 else (-TAU, TAU)
        lower, upper = (-core.padding, core.padding) if joint == PADDING else (lower, upper)
        whole = upper - lower >= TAU
        bounds[0, place] = 0.0 if whole else 0.5 * (lower + upper)
        bounds[1, place] = math.inf if whole else 0.5 * (upper - lower)
    swept = core.joints[JOINTS]
    lower, upper = samples.span(linkage, swept) if swept >= 0 else (-math.pi, math.pi)
    upper = lower if core.kind == NOT_SWEPT else upper
    turns = swept < 0 or not linkage.slides[swept]
    witnesses = scratch(_LAYER_ROWS, CAPACITY)
    _call_witnesses(problem, known, lower, witnesses)
    steps = math.ceil(max(upper - lower, 4.0) / (0.9 * (demand[1] or _FINE)))
    left, budget, step = layers[0], 40 * steps, 1
    _solve_layer(problem, bounds, lower, left)
    seen = int(left[_ABOUT, _COUNT])
    while step <= steps and lower < upper:
        _solve_layer(problem, bounds, lower + (upper - lower) * step / steps, layers[1])
        step += 1
        top = 1
        while top:
            right = layers[top]
            settled, count = _is_settled(problem, bounds, left, right, demand, samples_inout, count)
            if settled:
                settled, count = _is_settled(
                    problem, bounds, right, left, demand, samples_inout, count
                )
            low, high = left[_ABOUT, _VALUE], right[_ABOUT, _VALUE]
            middle = _missed(witnesses, left, right, demand) if settled else 0.5 * (low + high)
            if low < middle < high and high - low > _NARROWEST and budget and top + 1 < _LAYERS:
                top, budget = top + 1, budget - 1
                _solve_layer(problem, bounds, middle, layers[top])
                continue
            count = _take_layer(problem, bounds, left, demand, samples_inout, count)
            found = int(right[_ABOUT, _COUNT])
            seen = UNPROVEN if UNPROVEN in (seen, found) else seen + found
            for row in range(_LAYER_ROWS):
                for first in range(0, max(found, WIDTH), WIDTH):
                    store(left[row], first, load(right[row], first))
            top -= 1
    if not (turns and upper - lower > TAU - 1e-9):
        count = _take_layer(problem, bounds, left, demand, samples_inout, count)
    return count, seen


@entry(LINKAGES, array_of(CORE), CHAINS, MATRIX, VECTOR, 0.0, 0.0, MATRIX)
def solve_linkage(
    linkages: np.ndarray,
    cores: np.ndarray,
    chains: np.ndarray,
    matrix: Floats,
    seed: Angles,
    tolerance: float,
    spacing: float,
    samples_out: Samples,
) -> int:
    """Write a 4 x 4 pose's solutions, nearest the seed first; the outcome, as in `entries`.

    `tolerance` and `spacing` are the Demand. Without a solution, the last row is the nearest miss.
    """
    linkage: Linkage = linkages[0]
    core: Core = cores[0]
    pose, valid = read_pose(matrix)
    for joint in range(linkage.count):
        valid = valid and abs(seed[joint]) <= MAX_ANGLE
    if not valid:
        return MALFORMED
    target, demand = compose(pose, read_frame(linkage.aim)), (tolerance, spacing)
    problem, q, miss = (linkage, core, chains, pose, target), scratch(MAX_JOINTS), samples_out[-1]
    for joint in range(linkage.count):
        miss[joint] = q[joint] = min(linkage.upper[joint], max(linkage.lower[joint], seed[joint]))
    miss[samples.ERROR] = math.inf
    if not dot(pose[3], pose[3]) < 1e12:
        return 0
    count = _from_seed(linkage, target, q, demand, samples_out)
    seen = UNPROVEN
    if core.kind != NO_CORE:
        count, seen = _sweep(problem, miss, demand, samples_out, count)
    if spacing and core.joints[JOINTS - 1] == PADDING:  # the core then sees stretches that are none
        seen = UNPROVEN
    certain = seen != UNPROVEN and not core.rough
    if count >= (_FEW if spacing else 1) and (certain or (spacing > 0.0 and seen > 0)):
        samples.sort(linkage, seed, samples_out, count)
        return count

    # A small loop may lie between two values. Any solution, limits aside, shows where to look.
    exists = count > 0 or (seen > 0 and core.joints[JOINTS - 1] != PADDING)
    for index in range(0 if seen > 0 or (core.kind == NOT_SWEPT and count) else 24):
        samples.write_start(linkage, index, q)
        error = project(linkage, target, False, 60, q)
        if tolerance < error < _NEAR_MISS:  # at full stretch, the last digits take patience
            error = project(linkage, target, False, 600, q)
        if error <= max(tolerance, 1e-7):
            exists, count = True, offer(linkage, target, q, demand, samples_out, count)
            if core.kind > NOT_SWEPT and seen == 0 and not count:
                count = _sweep(problem, q, demand, samples_out, count)[0]
            break
    for first in range(0, MOST_STARTS, _BATCH):
        count = samples.search(linkage, target, first, first + _BATCH, demand, samples_out, count)
        exists = exists or _can_reach(linkage, target, tolerance, miss)
        hope = exists or (spacing > 0.0 and miss[samples.ERROR] < 1e-4)
        if (seen != UNPROVEN or first + _BATCH >= _ENOUGH) if count else not hope:
            break
    samples.sort(linkage, seed, samples_out, count)
    return count if count or not exists else -_on_limits(linkage, miss)


@inline
def _from_seed(
    linkage: Linkage, target: Frame, seed: Angles, demand: Demand, samples_out: Samples
) -> int:
    """The solution beside the seed. A seed within the tolerance stays, rather than move far."""
    count = offer(linkage, target, seed, demand, samples_out, 0)
    error = project(linkage, target, True, 0, seed)
    if error <= demand[0] and (
        not count or samples.apart(linkage, samples_out[0], seed) > 30.0 * error + 0.02
    ):
        for joint in range(linkage.count):
            samples_out[0, joint] = seed[joint]
        samples_out[0, samples.ERROR], samples_out[0, samples.FLAG], count = error, 1.0, 1
    return count


@inline
def _can_reach(linkage: Linkage, target: Frame, tolerance: float, miss: Angles) -> bool:
    """Whether the nearest miss would be a solution but for the limits."""
    q = scratch(MAX_JOINTS)
    for joint in range(linkage.count):
        q[joint] = miss[joint]
    return project(linkage, target, False, 60, q) <= tolerance


@inline
def _on_limits(linkage: Linkage, q: Angles) -> int:
    """A bit mask of the joints at a limit."""
    mask = 0
    for joint in range(linkage.count):
        mask |= (q[joint] == linkage.lower[joint] or q[joint] == linkage.upper[joint]) << joint
    return mask


@entry(LINKAGES, POSES, 0, MATRIX, VECTOR)
def project_rows(
    linkages: np.ndarray, poses: Floats, steps: int, q_inout: Floats, errors_out: Floats
) -> None:
    """`project` within the limits for (n, joints) postures, on their own poses or the only one."""
    linkage: Linkage = linkages[0]
    for index in range(len(q_inout)):
        target = compose(read_pose(poses[index % len(poses)])[0], read_frame(linkage.aim))
        errors_out[index] = project(linkage, target, True, steps, q_inout[index])
