"""The list in which a linkage's solutions are gathered. When it is full, the nearest stay.

Its memory is the caller's, and may be small: the library for C has no heap.
"""

import math

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, load, scratch, store
from jaeri_ik.kinematics.frames import TINY, wrapped
from jaeri_ik.kinematics.linkage import Angles, Linkage, apart
from jaeri_ik.solver.ranking import nearest_turn, remoteness

ERROR, FLAG = -2, -1  # the pose error, and 1 for a singular posture
EXTRA = 2
FIELDS = MAX_JOINTS + EXTRA
Sample = Floats  # (joints + EXTRA,): a posture, then its ERROR and FLAG
# The rows, which are samples or postures alone; the seed; and the nearest miss, a sample.
Samples = tuple[Floats, Angles, Sample]
Fields = tuple[Number, Number, Number]  # a row in three sets of lanes, which may overlap
SAME = 1e-5  # postures that differ by less are one
HAIR = 1e-11  # by which a joint may be beyond a limit, and is then put on it
_GAPS = np.array([701, 301, 132, 57, 23, 10, 4, 1])  # of Shell's sort, by Ciura
_KEYS = 1024  # rows whose distance a sort has room to remember
_BUCKETS = 256  # at most


@inline
def _load_fields(sample: Floats, size: int) -> Fields:
    return load(sample, 0), load(sample, min(WIDTH, size - WIDTH)), load(sample, size - WIDTH)


@inline
def _store_fields(sample_out: Floats, size: int, fields: Fields) -> None:
    store(sample_out, 0, fields[0])
    store(sample_out, min(WIDTH, size - WIDTH), fields[1])
    store(sample_out, size - WIDTH, fields[2])


@inline
def copy(sample: Floats, copy_out: Floats) -> None:
    """As many fields as both have."""
    size = min(len(sample), len(copy_out))
    _store_fields(copy_out, size, _load_fields(sample, size))


@inline
def add(linkage: Linkage, new_inout: Sample, samples_inout: Samples, count: int) -> int:
    """List a solution in its turn nearest the seed; the new count."""
    seed = samples_inout[1]
    for joint in range(linkage.count):
        angle = new_inout[joint]
        lower = linkage.lower[joint]
        upper = linkage.upper[joint]
        if not linkage.slides[joint]:
            angle = nearest_turn(angle, seed[joint], lower - HAIR, upper + HAIR)
        new_inout[joint] = min(upper, max(lower, angle))
    return append(linkage, new_inout, samples_inout, count)


@inline
def append(linkage: Linkage, new: Sample, samples_inout: Samples, count: int) -> int:
    """List a solution as it is; the new count."""
    rows, seed, _ = samples_inout
    if count == len(rows):
        _displace_furthest(linkage, new, seed, rows)
        return count
    copy(new, rows[count])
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
def _put(fields: Fields, key: float, k: int, rows_out: Floats, keys_out: Floats) -> None:
    _store_fields(rows_out[k], rows_out.shape[1], fields)
    if k < _KEYS:
        keys_out[k] = key


@inline
def _distribute(rows_inout: Floats, keys_inout: Floats, count: int) -> int:
    """Move the rows into even buckets of their keys, in place; the size of the fullest."""
    least, most = math.inf, 0.0
    for k in range(count):
        least, most = min(least, keys_inout[k]), max(most, keys_inout[k])
    buckets = min(2 * count, _BUCKETS)
    scale = (buckets - 1) / (most - least + TINY)
    ends = scratch(_BUCKETS)  # each bucket is filled downwards from its end
    for bucket in range(buckets):
        ends[bucket] = 0.0
    for k in range(count):
        ends[int((keys_inout[k] - least) * scale)] += 1.0
    total = fullest = 0.0
    for bucket in range(buckets):
        fullest = max(fullest, ends[bucket])
        total += ends[bucket]
        ends[bucket] = total
    for k in range(count):
        key = keys_inout[k]
        fields = _load_fields(rows_inout[k], rows_inout.shape[1])
        place = int(ends[int((key - least) * scale)])
        while place > k:  # each row takes the place of another, until one takes this place
            bucket = int((key - least) * scale)
            place = int(ends[bucket]) - 1
            ends[bucket] = place
            next_key = keys_inout[place]
            next_fields = _load_fields(rows_inout[place], rows_inout.shape[1])
            _put(fields, key, place, rows_inout, keys_inout)
            key, fields = next_key, next_fields
    return int(fullest)


@kernel
def sort(linkage: Linkage, samples_inout: Samples, count: int) -> int:
    """Put the nearest to the seed first, and drop repeats; the new count."""
    rows, seed, _ = samples_inout
    keys, size = scratch(_KEYS), rows.shape[1]
    for k in range(min(count, _KEYS)):
        keys[k] = remoteness(linkage.count, rows[k], seed)
    disorder = _distribute(rows, keys, count) if count <= _KEYS else count
    for step in range(len(_GAPS)):
        gap = _GAPS[step]
        for k in range(gap, count if gap == 1 or 4 * gap < disorder else 0):
            key = _key(linkage, rows, seed, keys, k)
            place = k
            other = _key(linkage, rows, seed, keys, k - gap)
            if other > key:
                fields = _load_fields(rows[k], size)
                while other > key:
                    _put(_load_fields(rows[place - gap], size), other, place, rows, keys)
                    place -= gap
                    other = _key(linkage, rows, seed, keys, place - gap) if place >= gap else key
                _put(fields, key, place, rows, keys)
    kept = 0
    for k in range(count):
        key = _key(linkage, rows, seed, keys, k)
        before = kept - 1
        repeated = False
        while before >= 0 and key - _key(linkage, rows, seed, keys, before) < SAME and not repeated:
            may_repeat = abs(wrapped(rows[k, 1] - rows[before, 1])) < SAME  # joint 2 never slides
            repeated = may_repeat and apart(linkage, rows[k], rows[before]) < SAME
            before = before - 1
        if kept < k:
            _put(_load_fields(rows[k], size), key, kept, rows, keys)
        kept += not repeated
    return kept
