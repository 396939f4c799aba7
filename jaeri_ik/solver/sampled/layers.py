"""A layer: the solutions of a linkage's core at one value of the swept joint."""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, scratch
from jaeri_ik.kinematics.batch_polish import polish_all
from jaeri_ik.kinematics.chain import Chain, read_flange_target
from jaeri_ik.kinematics.frames import Frame, Vector, compose, dot, invert, read_frame
from jaeri_ik.kinematics.linkage import Angles, Linkage, moved
from jaeri_ik.kinematics.polish import SAME, SYSTEM_COLUMNS, free_motion, linearise, wrap
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.candidates import find_candidates, remeasure, sound
from jaeri_ik.solver.exact.regular_poses import UNPROVEN, solve_quickly
from jaeri_ik.solver.local.descent import REACHED, descend
from jaeri_ik.solver.local.deviation import EXACT, Target
from jaeri_ik.solver.sampled import sample_list
from jaeri_ik.solver.sampled.cores import FIRST_SWEPT, NOT_SWEPT, PADDING, Core
from jaeri_ik.solver.sampled.sample_list import EXTRA, FIELDS, Samples
from jaeri_ik.solver.sampled.starts import offer
from jaeri_ik.solver.table import ERROR, ROW, Table, get_row

# A layer is a table of candidates, a row of how far each is beyond its limits, and a row of these:
EXCESS, ABOUT, LAYER_ROWS = ROW, ROW + 1, ROW + 2
VALUE, COUNT = range(2)  # of the swept joint; of the solutions, or UNPROVEN
Layer = Floats  # (LAYER_ROWS, CAPACITY)
Bounds = Floats  # (2, JOINTS): the middle of each core joint's range, and half its width
# The linkage, its core and that one's chains; the pose of the tip, and the target of `descend`.
Problem = tuple[Linkage, Core, np.ndarray, Frame, Target]
_WALK = 18  # steps along a stretch: a whole turn
_ROUGH_MARGIN = 0.05  # radians beyond a limit from which polishing may bring a rough posture back
_IDLE = 0.01  # a motion of the tool, for a radian of the joints, that is none
_STALLED = 0.02  # radians; a walk whose step is shorter has ended
_STRAYED = 1e-3  # a pose error at which a walk has left its stretch


@inline
def write_matrix(pose: Frame, matrix_out: Floats) -> None:
    """A frame as a 4 x 4 array."""
    for column in range(4):
        matrix_out[0, column], matrix_out[1, column], matrix_out[2, column] = pose[column]
        matrix_out[3, column] = column == 3


@kernel
def core_target(problem: Problem, chain: int, value: float) -> Frame:
    """What the core must reach, with the swept joint at a value."""
    linkage, core, chains, pose, _ = problem
    pivot = read_frame(core.pivot)
    matrix = scratch(4, 4)
    if core.kind == FIRST_SWEPT:
        pose = compose(compose(moved(pivot, linkage.slides[0], -value), invert(pivot)), pose)
    elif core.kind != NOT_SWEPT:
        pose = compose(pose, compose(moved(pivot, 0.0, -value), invert(pivot)))
    write_matrix(pose, matrix)
    return read_flange_target(chains[chain], matrix)[0]


@kernel
def solve_layer(problem: Problem, bounds: Bounds, value: float, layer_out: Layer) -> None:
    """Its angles are in the turns nearest the middle of their ranges."""
    _, core, chains, _, _ = problem
    chain = chains[core.rough]
    target = core_target(problem, core.rough, value)
    count, uncertain = (0, True) if chain.nudge else find_candidates(chain, target, 0, layer_out)
    for k in range(count):
        uncertain = uncertain or not sound(layer_out, k)
    if uncertain:
        count = solve_quickly(chain, target, layer_out)
        remeasure(chain, target, layer_out, count)  # for the determinants
    layer_out[ABOUT, VALUE] = value
    layer_out[ABOUT, COUNT] = count
    for k in range(max(count, 0)):
        excess = 0.0
        for joint in range(JOINTS):
            layer_out[joint, k] = wrap(layer_out[joint, k] - bounds[0, joint]) + bounds[0, joint]
            excess = max(excess, abs(layer_out[joint, k] - bounds[0, joint]) - bounds[1, joint])
        layer_out[EXCESS, k] = excess
    for k in range(max(count, 0), (count + WIDTH - 1) // WIDTH * WIDTH):
        for joint in range(JOINTS):
            layer_out[joint, k] = 0.0


@inline
def _write_posture(core: Core, row: Floats, value: float, q_out: Angles) -> None:
    for place in range(JOINTS + 1):
        if core.joints[place] >= 0:
            q_out[core.joints[place]] = row[place] if place < JOINTS else value


@kernel
def offer_row(
    problem: Problem,
    table: Table,
    k: int,
    value: float,
    spacing: float,
    samples_inout: Samples,
    count: int,
) -> int:
    """`offer` one of a table's postures."""
    row, q = scratch(ROW), scratch(MAX_JOINTS)
    get_row(table, k, row)
    _write_posture(problem[1], row, value, q)
    return offer(problem[0], problem[4], q, spacing, samples_inout, count)


@kernel
def take_layer(
    problem: Problem,
    bounds: Bounds,
    layer: Layer,
    spacing: float,
    samples_inout: Samples,
    count: int,
) -> int:
    """List a layer's solutions that are within the limits; the new count."""
    linkage, core, chains, _, tip_target = problem
    value = layer[ABOUT, VALUE]
    found = int(layer[ABOUT, COUNT])
    rough = core.rough
    if found == UNPROVEN:
        table = scratch(ROW, CAPACITY)
        target = core_target(problem, rough, value)
        for k in range(find_candidates(chains[rough], target, 0, table)[0]):
            count = offer_row(problem, table, k, value, spacing, samples_inout, count)
        return count
    rows, new = scratch(CAPACITY, ROW), scratch(FIELDS)[: linkage.count + EXTRA]
    taken = 0
    for k in range(found):
        if not spacing or core.joints[JOINTS - 1] == PADDING:
            if layer[EXCESS, k] <= SAME + _ROUGH_MARGIN * rough:
                count = offer_row(problem, layer, k, value, spacing, samples_inout, count)
        elif layer[EXCESS, k] <= 0.0:
            get_row(layer, k, rows[taken])
            taken += 1
    if rough and taken:
        exact = core_target(problem, 0, value)
        polish_all(chains[0], exact, rows[:taken], core.steps)
        for k in range(taken):
            if rows[k, ERROR] > REACHED:
                polish_all(chains[0], exact, rows[k:taken], 2)
                break
    for k in range(taken):
        good = rows[k, ERROR] <= REACHED
        for joint in range(JOINTS):
            good = good and abs(rows[k, joint] - bounds[0, joint]) <= bounds[1, joint]
        _write_posture(core, rows[k], value, new)
        if good:
            new[sample_list.ERROR] = rows[k, ERROR]
            new[sample_list.FLAG] = 0.0
            count = sample_list.add(linkage, new, samples_inout, count)
        else:  # the swept joint has to move too
            count = offer(linkage, tip_target, new, spacing, samples_inout, count)
    return count


@inline
def _write_idle_motion(chain: Chain, q: Posture, motion_out: Posture) -> None:
    """One that hardly moves the tool: best, that of two joints whose axes are in line."""
    jacobian = scratch(JOINTS, SYSTEM_COLUMNS)
    linearise(chain, q, jacobian)
    for first in range(JOINTS):
        for second in range(first):
            sense = 1.0 if dot(_turn(jacobian, first), _turn(jacobian, second)) < 0.0 else -1.0
            rest = 0.0
            for k in range(JOINTS):
                rest += abs(jacobian[k, first] + sense * jacobian[k, second])
                motion_out[k] = 1.0 if k == first else sense if k == second else 0.0
            if rest < _IDLE:
                return
    for joint in range(JOINTS):
        motion_out[joint] = math.cos(3.0 * joint)
    for _ in range(2):
        free_motion(chain, q, motion_out, _IDLE)


@inline
def _turn(jacobian: Floats, joint: int) -> Vector:
    return (jacobian[3, joint], jacobian[4, joint], jacobian[5, joint])


@kernel
def walk_in_place(
    problem: Problem, layer: Layer, spacing: float, samples_inout: Samples, count: int
) -> int:
    """Where the core is singular, follow the stretches on which the swept joint stands still."""
    linkage, core, chains, _, tip_target = problem
    chain = chains[core.rough]
    value = layer[ABOUT, VALUE]
    target = core_target(problem, core.rough, value)
    table, row, motion = scratch(ROW, CAPACITY), scratch(ROW), scratch(JOINTS)
    q, heading, before = scratch(MAX_JOINTS), scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    for k in range(find_candidates(chain, target, 0, table)[0]):
        get_row(table, k, row)
        _write_idle_motion(chain, row, motion)
        _write_posture(core, row, value, q)
        _write_posture(core, motion, 0.0, heading)
        for _ in range(_WALK):
            longest = 0.0
            for joint in range(linkage.count):
                before[joint] = q[joint]
                longest = max(longest, abs(heading[joint]))
            if longest < _STALLED:
                break
            for joint in range(linkage.count):
                q[joint] += 0.8 * spacing * heading[joint] / longest
            if descend(linkage, tip_target, EXACT, False, 6, 0.0, q) > _STRAYED:
                break
            for joint in range(linkage.count):
                heading[joint] = q[joint] - before[joint]
            count = offer(linkage, tip_target, q, spacing, samples_inout, count)
    return count
