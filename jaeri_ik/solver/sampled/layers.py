"""A layer: the solutions of a linkage's core at one value of the swept joint."""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, load, scratch, spread, store
from jaeri_ik.kinematics.chain import Chain, in_sizes, turned
from jaeri_ik.kinematics.frames import (
    Frame,
    Vector,
    blend,
    compose,
    dot,
    invert,
    larger,
    read_frame,
    turn_of,
    wrapped,
    write_frame,
)
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.kinematics.polish import SYSTEM_COLUMNS, free_motion, linearise
from jaeri_ik.kinematics.sizes import JOINTS, Posture
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.candidates import find_candidates, find_postures, remeasure
from jaeri_ik.solver.exact.regular_poses import solve_quickly
from jaeri_ik.solver.local.descent import descend
from jaeri_ik.solver.local.deviation import EXACT, Target
from jaeri_ik.solver.sampled.cores import FIRST_SWEPT, Core
from jaeri_ik.solver.sampled.sample_list import Samples
from jaeri_ik.solver.sampled.starts import offer
from jaeri_ik.solver.table import ROW, Table, get_row

# A layer is a table of candidates, and three more rows: how far each is beyond its limits; how far
# its stretch has come since the last sample, or infinity; and VALUE and COUNT.
EXCESS, UNSAMPLED, ABOUT, LAYER_ROWS = range(ROW, ROW + 4)
VALUE, COUNT = range(2)  # of the swept joint; of the solutions, or UNPROVEN
Layer = Floats  # (LAYER_ROWS, CAPACITY)
Bounds = Floats  # (2, JOINTS): the middle of each core joint's range, and half its width
# For the exact chain and the rough one: the flange target is BEFORE · (swept joint)⁻¹ · AFTER.
Hinges = Floats  # (2, 2, 4, 3)
BEFORE, AFTER = range(2)
# The linkage, its core, that one's chains and their hinges, and the target of `descend`.
Problem = tuple[Linkage, Core, np.ndarray, Hinges, Target]
_WALK = 18  # steps along a stretch: a whole turn
_IDLE = 0.01  # a motion of the tool, for a radian of the joints, that is none
_STALLED = 0.02  # radians; a walk whose step is shorter has ended
_STRAYED = 1e-3  # a pose error at which a walk has left its stretch


@kernel
def write_hinges(core: Core, chains: np.ndarray, pose: Frame, hinges_out: Hinges) -> None:
    """All of the core's targets that does not depend on the swept joint."""
    before = read_frame(core.pivot)
    after = invert(before)
    if core.kind == FIRST_SWEPT:
        after = compose(after, pose)
    else:
        before = compose(pose, before)
    for index in range(core.rough + 1):
        chain: Chain = chains[index]
        hinge = hinges_out[index]
        write_frame(hinge[BEFORE], compose(read_frame(chain.from_base), in_sizes(chain, before)))
        write_frame(hinge[AFTER], compose(in_sizes(chain, after), read_frame(chain.from_tool)))


@inline
def swept_slides(linkage: Linkage, core: Core) -> float:
    """1 if the swept joint is a rail, else 0."""
    return float(linkage.slides[0]) if core.kind == FIRST_SWEPT else 0.0


@inline
def core_target(problem: Problem, chain: int, value: Number) -> Frame:
    """What the core must reach, with the swept joint at a value."""
    linkage, core, chains, hinges, _ = problem
    slides = swept_slides(linkage, core)
    x, y, z, origin = turned(read_frame(hinges[chain, BEFORE]), turn_of(value * (slides - 1.0)))
    origin = blend(1.0, origin, value * (-slides / chains[chain].metres), z)
    return compose((x, y, z, origin), read_frame(hinges[chain, AFTER]))


@kernel
def solve_layer(problem: Problem, bounds: Bounds, value: float, layer_out: Layer) -> None:
    """Its angles are in the turns nearest the middle of their ranges."""
    _, core, chains, _, _ = problem
    chain = chains[core.rough]
    target = core_target(problem, core.rough, value)
    count, uncertain = (0, True) if chain.nudge else find_postures(chain, target, layer_out)
    if uncertain:
        count = solve_quickly(chain, target, layer_out)
        remeasure(chain, target, layer_out, count)  # for the determinants
    layer_out[ABOUT, VALUE] = value
    layer_out[ABOUT, COUNT] = count
    for first in range(0, count, WIDTH):
        excess = spread(0.0)
        for joint in range(JOINTS):
            aside = wrapped(load(layer_out[joint], first) - bounds[0, joint])
            store(layer_out[joint], first, aside + bounds[0, joint])
            excess = larger(excess, abs(aside) - bounds[1, joint])
        store(layer_out[EXCESS], first, excess)
        store(layer_out[UNSAMPLED], first, math.inf)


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
    row, q = scratch(JOINTS), scratch(MAX_JOINTS)
    for joint in range(JOINTS):
        row[joint] = table[joint, k]
    _write_posture(problem[1], row, value, q)
    return offer(problem[0], problem[4], q, spacing, samples_inout, count)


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
