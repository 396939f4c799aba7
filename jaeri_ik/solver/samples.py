"""The list in which a linkage's solutions are gathered, and their search by Newton's method."""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, load, scratch, sqrt, store
from jaeri_ik.kinematics.frames import TAU, Frame
from jaeri_ik.kinematics.linkage import PATIENT, Angles, Linkage, is_singular, project
from jaeri_ik.kinematics.polish import wrap
from jaeri_ik.solver.ranking import nearest_turn

# A sample is a value for each joint, then these.
ERROR, FLAG, KEY = -3, -2, -1
EXTRA = 3
Samples = Floats  # (n, joints + EXTRA). The last is the nearest miss, and not in the list
# What is asked: the least pose error that is no solution, and the widest gap between samples,
# which is 0 where the solutions are isolated.
Demand = tuple[float, float]
_STARTS = np.random.default_rng(15).random((400, MAX_JOINTS))
MOST_STARTS = len(_STARTS)
_FIELDS = MAX_JOINTS + EXTRA
_SAME = 1e-5
_GAPS = np.array([701, 301, 132, 57, 23, 10, 4, 1])  # of Shell's sort, by Ciura


@inline
def _copy(sample: Floats, copy_out: Floats) -> None:
    size = min(len(sample), len(copy_out))
    store(copy_out, 0, load(sample, 0))
    store(copy_out, size - WIDTH, load(sample, size - WIDTH))
    if size > 2 * WIDTH:
        store(copy_out, WIDTH, load(sample, WIDTH))


@inline
def apart(linkage: Linkage, a: Angles, b: Angles) -> float:
    """The largest difference in one joint, whole turns aside."""
    largest = 0.0
    for joint in range(linkage.count):
        difference = a[joint] - b[joint]
        largest = max(largest, abs(difference if linkage.slides[joint] else wrap(difference)))
    return largest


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
    if count + 1 >= len(samples_inout):
        return count
    new, miss = samples_inout[count], samples_inout[-1]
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
        _copy(new, miss)
    if not new[ERROR] <= tolerance:
        return count
    new[FLAG] = is_singular(linkage, target, new)
    near = 0.2 * spacing if spacing else 0.05 if new[FLAG] or new[ERROR] > 1e-10 else _SAME
    for k in range(count):
        if apart(linkage, samples_inout[k], new) < near:
            return count
    return count + 1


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


@kernel
def sort(linkage: Linkage, seed: Angles, samples_inout: Samples, count: int) -> int:
    """Turn and order them as `ranking.rank` does, and drop repeats; the new count."""
    for k in range(count):
        sample, largest, square = samples_inout[k], 0.0, 0.0
        for joint in range(linkage.count):
            lower, upper = linkage.lower[joint], linkage.upper[joint]
            if not linkage.slides[joint]:
                sample[joint] = nearest_turn(
                    sample[joint], seed[joint], lower - 1e-11, upper + 1e-11
                )
            sample[joint] = min(upper, max(lower, sample[joint]))
            move = sample[joint] - seed[joint]
            largest, square = max(largest, abs(move)), square + move * move
        sample[KEY] = largest + 1e-11 * sqrt(square)
    spare = scratch(_FIELDS)
    for step in range(len(_GAPS)):
        gap = _GAPS[step]
        for k in range(gap, count):
            key = samples_inout[k, KEY]
            if samples_inout[k - gap, KEY] > key:
                _copy(samples_inout[k], spare)
                while k >= gap and samples_inout[k - gap, KEY] > key:
                    _copy(samples_inout[k - gap], samples_inout[k])
                    k -= gap
                _copy(spare, samples_inout[k])
    kept = 0
    for k in range(count):
        new, before, repeated = samples_inout[k], kept - 1, False
        while before >= 0 and new[KEY] - samples_inout[before, KEY] < _SAME and not repeated:
            repeated, before = apart(linkage, new, samples_inout[before]) < _SAME, before - 1
        if kept < k:
            _copy(new, samples_inout[kept])
        kept += not repeated
    return kept
