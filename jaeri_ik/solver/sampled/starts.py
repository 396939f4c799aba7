"""Makes samples of postures that are near a solution, or of starts, by the bounded method.

A `spacing` is the widest gap between samples, and 0 where the solutions are isolated.
"""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.frames import TAU
from jaeri_ik.kinematics.linkage import Angles, Linkage, apart
from jaeri_ik.kinematics.polish import TOLERANCE
from jaeri_ik.solver.local.descent import PATIENT, REACHED, copy_angles, descend, is_singular
from jaeri_ik.solver.local.deviation import EXACT, Target
from jaeri_ik.solver.sampled.sample_list import ERROR, EXTRA, FIELDS, FLAG, SAME, Samples, add, copy
from jaeri_ik.solver.seeds import turn_towards

STALLED = 1e-4  # a pose error below which the method may merely be slow, as at a singularity
_SAME_SINGULAR = 0.05  # radians within which singular postures are one
_STARTS = np.random.default_rng(15).random((400, MAX_JOINTS))
MOST_STARTS = len(_STARTS)


@kernel
def offer(
    linkage: Linkage,
    target: Target,
    start: Angles,
    spacing: float,
    samples_inout: Samples,
    count: int,
) -> int:
    """Polish a posture within the limits, and list it if it is a new solution; the new count."""
    rows, _, miss = samples_inout
    new = scratch(FIELDS)[: linkage.count + EXTRA]
    copy_angles(linkage, start, new)
    turn_towards(linkage, start, new)
    new[ERROR] = descend(linkage, target, EXACT, True, 0, 0.0, new)
    if new[ERROR] > REACHED:  # or else it stays exactly as it is
        new[ERROR] = descend(linkage, target, EXACT, True, 25, 0.0, new)
    if REACHED < new[ERROR] < STALLED:
        new[ERROR] = descend(linkage, target, EXACT, True, PATIENT, 0.0, new)
    if new[ERROR] < miss[ERROR]:
        copy(new, miss)
    if not new[ERROR] <= TOLERANCE:
        return count
    new[FLAG] = is_singular(linkage, target, new)
    near = 0.2 * spacing or (_SAME_SINGULAR if new[FLAG] or new[ERROR] > REACHED else SAME)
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
    target: Target,
    first: int,
    end: int,
    spacing: float,
    samples_inout: Samples,
    count: int,
) -> int:
    """`offer` some of the starts."""
    start = scratch(MAX_JOINTS)
    for index in range(first, end):
        write_start(linkage, index, start)
        count = offer(linkage, target, start, spacing, samples_inout, count)
    return count
