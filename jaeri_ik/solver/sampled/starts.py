"""Makes samples of postures that are near a solution, or of starts, by Newton's method."""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.frames import TAU, Frame
from jaeri_ik.kinematics.linkage import PATIENT, Angles, Linkage, is_singular, project
from jaeri_ik.solver.ranking import nearest_turn
from jaeri_ik.solver.sampled.sample_list import (
    ERROR,
    EXTRA,
    FIELDS,
    FLAG,
    SAME,
    Samples,
    add,
    apart,
    copy,
)

# What is asked: the least pose error that is no solution, and the widest gap between samples,
# which is 0 where the solutions are isolated.
Demand = tuple[float, float]
_STARTS = np.random.default_rng(15).random((400, MAX_JOINTS))
MOST_STARTS = len(_STARTS)


@kernel
def offer(
    linkage: Linkage,
    target: Frame,
    start: Angles,
    demand: Demand,
    samples_inout: Samples,
    count: int,
) -> int:
    """Polish a posture within the limits, and list it if it is a new solution; the new count."""
    tolerance, spacing = demand
    rows, _, miss = samples_inout
    new = scratch(FIELDS)[: linkage.count + EXTRA]
    for joint in range(linkage.count):
        new[joint] = start[joint]
        lower, upper = linkage.lower[joint], linkage.upper[joint]
        if not (linkage.slides[joint] or lower <= new[joint] <= upper):
            slack = max(0.0, math.pi - 0.5 * (upper - lower))
            new[joint] = nearest_turn(new[joint], new[joint], lower - slack, upper + slack)
    new[ERROR] = project(linkage, target, True, 0, 0.0, new)
    if new[ERROR] > 1e-10:  # or else it stays exactly as it is
        new[ERROR] = project(linkage, target, True, 25, 0.0, new)
    if 1e-10 < new[ERROR] < 1e-4:  # at a singularity, it converges slowly
        new[ERROR] = project(linkage, target, True, PATIENT, 0.0, new)
    if new[ERROR] < miss[ERROR]:
        copy(new, miss)
    if not new[ERROR] <= tolerance:
        return count
    new[FLAG] = is_singular(linkage, target, new)
    near = 0.2 * spacing if spacing else 0.05 if new[FLAG] or new[ERROR] > 1e-10 else SAME
    for k in range(count):
        if apart(linkage, rows[k], new) < near:
            return count
    return add(linkage, new, samples_inout, count)


@inline
def write_start(linkage: Linkage, index: int, q_out: Angles) -> None:
    """One of MOST_STARTS postures that are spread over the limits."""
    for joint in range(linkage.count):
        lower, upper = span(linkage, joint)
        q_out[joint] = lower + _STARTS[index, joint] * (upper - lower)


@inline
def span(linkage: Linkage, joint: int) -> tuple[float, float]:
    """A joint's range, cut to one turn. That of a rail without ends is cut to as many metres."""
    lower, upper = linkage.lower[joint], linkage.upper[joint]
    if upper - lower > TAU and (upper - lower == math.inf or not linkage.slides[joint]):
        lower = max(lower, min(-math.pi, upper - TAU))
        return lower, lower + TAU
    return lower, upper


@kernel
def search(
    linkage: Linkage,
    target: Frame,
    first: int,
    end: int,
    demand: Demand,
    samples_inout: Samples,
    count: int,
) -> int:
    """`offer` some of the starts."""
    start = scratch(MAX_JOINTS)
    for index in range(first, end):
        write_start(linkage, index, start)
        count = offer(linkage, target, start, demand, samples_inout, count)
    return count
