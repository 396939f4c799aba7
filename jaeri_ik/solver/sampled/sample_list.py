"""The list in which a linkage's solutions are gathered. When it is full, the nearest stay.

Its memory is the caller's, and may be small: the library for C has no heap.
"""

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, load, scratch, store
from jaeri_ik.kinematics.linkage import Angles, Linkage, apart
from jaeri_ik.solver.ranking import nearest_turn, remoteness

ERROR, FLAG = -2, -1  # the pose error, and 1 for a singular posture
EXTRA = 2
FIELDS = MAX_JOINTS + EXTRA
Sample = Floats  # (joints + EXTRA,): a posture, then its ERROR and FLAG
# The rows, which are samples or postures alone; the seed; and the nearest miss, a sample.
Samples = tuple[Floats, Angles, Sample]
SAME = 1e-5  # postures that differ by less are one
_GAPS = np.array([701, 301, 132, 57, 23, 10, 4, 1])  # of Shell's sort, by Ciura
_KEYS = 1024  # rows whose distance a sort has room to remember


@inline
def copy(sample: Floats, copy_out: Floats) -> None:
    """As many fields as both have."""
    size = min(len(sample), len(copy_out))
    store(copy_out, 0, load(sample, 0))
    store(copy_out, size - WIDTH, load(sample, size - WIDTH))
    if size > 2 * WIDTH:
        store(copy_out, WIDTH, load(sample, WIDTH))


@inline
def add(linkage: Linkage, new_inout: Sample, samples_inout: Samples, count: int) -> int:
    """List a solution in its turn nearest the seed; the new count."""
    rows, seed, _ = samples_inout
    for joint in range(linkage.count):
        angle = new_inout[joint]
        lower = linkage.lower[joint]
        upper = linkage.upper[joint]
        if not linkage.slides[joint]:
            angle = nearest_turn(angle, seed[joint], lower - 1e-11, upper + 1e-11)
        new_inout[joint] = min(upper, max(lower, angle))
    if count == len(rows):
        _displace_furthest(linkage, new_inout, seed, rows)
        return count
    copy(new_inout, rows[count])
    return count + 1 if count + 1 < len(rows) else sort(linkage, samples_inout, count + 1)


@kernel
def _displace_furthest(linkage: Linkage, new: Sample, seed: Angles, rows_inout: Floats) -> None:
    """Put a sample in a full list, unless it is further than all the rows or repeats one.

    Counted from the last, the rows are a binary heap with the furthest on top, as sorted ones are.
    """
    size = len(rows_inout)
    distance = remoteness(linkage.count, new, seed)
    if distance >= remoteness(linkage.count, rows_inout[-1], seed):
        return
    for k in range(size):
        if abs(rows_inout[k, 1] - new[1]) < SAME and apart(linkage, rows_inout[k], new) < SAME:
            return
    place = 0
    while 2 * place + 1 < size:
        first, second = 2 * place + 1, min(2 * place + 2, size - 1)
        one = remoteness(linkage.count, rows_inout[-1 - first], seed)
        other = remoteness(linkage.count, rows_inout[-1 - second], seed)
        if max(one, other) <= distance:
            break
        child = first if one > other else second
        copy(rows_inout[-1 - child], rows_inout[-1 - place])
        place = child
    copy(new, rows_inout[-1 - place])


@inline
def _key(linkage: Linkage, rows: Floats, seed: Angles, keys: Floats, k: int) -> float:
    return keys[k] if k < _KEYS else remoteness(linkage.count, rows[k], seed)


@inline
def _put(sample: Floats, key: float, k: int, rows_out: Floats, keys_out: Floats) -> None:
    copy(sample, rows_out[k])
    if k < _KEYS:
        keys_out[k] = key


@kernel
def sort(linkage: Linkage, samples_inout: Samples, count: int) -> int:
    """Put the nearest to the seed first, and drop repeats; the new count."""
    rows, seed, _ = samples_inout
    keys, spare = scratch(_KEYS), scratch(FIELDS)
    for k in range(min(count, _KEYS)):
        keys[k] = remoteness(linkage.count, rows[k], seed)
    for step in range(len(_GAPS)):
        gap = _GAPS[step]
        for k in range(gap, count):
            key = _key(linkage, rows, seed, keys, k)
            place = k
            other = _key(linkage, rows, seed, keys, k - gap)
            if other > key:
                copy(rows[k], spare)
                while other > key:
                    _put(rows[place - gap], other, place, rows, keys)
                    place -= gap
                    other = _key(linkage, rows, seed, keys, place - gap) if place >= gap else key
                _put(spare, key, place, rows, keys)
    kept = 0
    for k in range(count):
        key = _key(linkage, rows, seed, keys, k)
        before = kept - 1
        repeated = False
        while before >= 0 and key - _key(linkage, rows, seed, keys, before) < SAME and not repeated:
            repeated = apart(linkage, rows[k], rows[before]) < SAME
            before = before - 1
        if kept < k:
            _put(rows[k], key, kept, rows, keys)
        kept += not repeated
    return kept
