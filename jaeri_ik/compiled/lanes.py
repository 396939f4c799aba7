"""Four numbers at a time, and scratch arrays that cost nothing.

The loops here are too short for LLVM to vectorise, so kernels say it outright: `load` gives a
value of four lanes on which + - * / work. These definitions are the meaning, and what runs
without Numba; `lowering` maps each to machine instructions.
"""

from typing import Any

import numpy as np

from jaeri_ik.poses import Floats

WIDTH = 4
Number = Any  # a float, or WIDTH of them
ALL_LANES = (1 << WIDTH) - 1  # as a bit mask
_BITS = 1 << np.arange(WIDTH)


def scratch(*shape: int) -> Floats:
    """An uninitialised array on the caller's stack. Sizes must be literals or named constants."""
    return np.full(shape, np.nan)


def copy_of(record: Any) -> Any:
    """A record's copy on the caller's stack."""
    return record.copy()


def load(row: Floats, start: int) -> Number:
    """The lanes row[start : start + WIDTH] of a contiguous vector."""
    return row[start : start + WIDTH].copy()


def store(row: Floats, start: int, value: Number) -> None:
    """Write lanes, or one float four times, to row[start : start + WIDTH]."""
    row[start : start + WIDTH] = value


def spread(value: float) -> Number:
    """One float in every lane."""
    return np.full(WIDTH, value)


def sqrt(value: Number) -> Number:
    """The square root of a float or of each lane."""
    return np.sqrt(value)


def floor(value: Number) -> Number:
    """The floor of a float or of each lane, as floating point."""
    return np.floor(value)


def if_less(left: Number, right: Number, then: Number, otherwise: Number) -> Number:
    """`then` where left < right, else `otherwise`, without a branch."""
    return np.asarray(np.where(left < right, then, otherwise))[()]


def where_less(left: Number, right: Number) -> int:
    """A bit mask of the lanes in which left < right. The first lane is the lowest bit."""
    return int((_BITS * (left < right)).sum())
