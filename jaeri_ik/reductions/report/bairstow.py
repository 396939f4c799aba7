"""Appendix 1: the roots of a polynomial by Bairstow's method, one quadratic factor at a time.

As there, coefficients run from the highest power down: a0 xⁿ + a1 xⁿ⁻¹ + ... + an.
"""

import cmath
import math
from collections.abc import Sequence

EPS = 1e-4  # the report's convergence condition in all three samples
_ITERATIONS = 200  # for each set of starting values; the report's limit is in its lost Fig. 13
_NEGLIGIBLE = 1e-30  # a scaled coefficient below this is zero
_SMALL_RATIO = 0.2  # of the coefficients of x² and 1, below which the start is a fixed one
_SMALL_P = 1e-5  # a smaller starting p is replaced


def scaled(a: Sequence[float]) -> list[float]:
    """The coefficients over their geometric mean, with the negligible ones taken as zero."""
    C = sum(math.log10(abs(value)) if value else 1.0 for value in a) / (len(a) - 1)
    return [value / 10**C if abs(value / 10**C) >= _NEGLIGIBLE else 0.0 for value in a]


def starting_values(a: Sequence[float], IR: int) -> tuple[float, float]:
    """p and q of case (A), IR = 0, or of case (B), IR = 1."""
    sign = -1.0 if IR else 1.0
    if a[-1] == 0:
        return sign, 0.0
    if abs(a[-3] / a[-1]) < _SMALL_RATIO:
        return 0.5 * sign, -1.0
    p = a[-2] / a[-3]
    return sign * (p if abs(p) >= _SMALL_P else 0.01), a[-1] / a[-3]


def _divided(a: Sequence[float], p: float, q: float) -> list[float]:
    """The recurrence (4), which gives b from a and c from b."""
    b = []
    last, before = 0.0, 0.0
    for value in a:
        last, before = value - p * last - q * before, last
        b.append(last)
    return b


def _quadratic_factor(a: Sequence[float], p: float, q: float) -> tuple[float, float, float]:
    """Iterate (14) from a start. The best p and q, and the size of the step that led there."""
    best = (p, q, math.inf)
    for _ in range(_ITERATIONS):
        b = _divided(a, p, q)
        c = _divided(b[:-1], p, q)
        c_bar = c[-1] - b[-2]  # (15)
        determinant = c[-2] * c[-2] - c_bar * c[-3]
        if not (determinant and math.isfinite(determinant)):
            break
        dp = (b[-2] * c[-2] - b[-1] * c[-3]) / determinant
        dq = (b[-1] * c[-2] - b[-2] * c_bar) / determinant
        step = max(abs(dp) / max(1.0, abs(p)), abs(dq) / max(1.0, abs(q)))
        # Repair: once below EPS, go on for as long as the steps shrink. A factor left at EPS
        # spoils the quotient, and with it every later root.
        if best[2] < EPS and not step < best[2]:
            break
        p, q = p + dp, q + dq
        best = (p, q, step) if step < best[2] else best
    return best


def roots(coefficients: Sequence[float]) -> list[complex]:
    """All roots. A factor that converges from neither start is taken at its best."""
    a = scaled(coefficients)
    while a and a[0] == 0:
        del a[0]
    found: list[complex] = []
    while len(a) > 3:
        p, q, step = _quadratic_factor(a, *starting_values(a, IR=0))
        if step >= EPS:
            second = _quadratic_factor(a, *starting_values(a, IR=1))
            p, q, step = second if second[2] < step else (p, q, step)
        found += _quadratic_roots(p, q)
        a = _divided(a, p, q)[:-2]
    if len(a) == 3 and a[0]:
        found += _quadratic_roots(a[1] / a[0], a[2] / a[0])
    return found + ([complex(-a[1] / a[0])] if len(a) == 2 and a[0] else [])


def _quadratic_roots(p: float, q: float) -> list[complex]:
    half = cmath.sqrt(p * p / 4 - q)
    return [-p / 2 + half, -p / 2 - half]
