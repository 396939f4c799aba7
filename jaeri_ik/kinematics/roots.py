"""The real roots of a trigonometric polynomial, from its samples, with a verdict on their trust.

Each quarter of the circle is a chart in which the polynomial is an ordinary one in
t = tan(half the angle from the chart's middle), so no angle is at infinity. Its Bernstein
coefficients bound it: an interval is halved until they show no root or exactly one, by more than
the noise. An interval that sinks into the noise holds a multiple root or a near miss. Its middle
is offered as a root and the result is marked as in doubt.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, load, scratch, spread, store
from jaeri_ik.kinematics.frames import TAU, TINY

MAX_ROOTS = 16
_EDGE = math.tan(math.pi / 8)  # t at the end of a chart
_MIDDLES = 0.3 + np.arange(4) * math.pi / 2  # off the round angles, where roots gather
HALF_MIDDLE = 0.3 + math.pi / 4  # of the half circle that the first two charts cover
_MIDDLE_COS, _MIDDLE_SIN = np.cos(_MIDDLES), np.sin(_MIDDLES)
_DEPTH = 30
_NO_ROOT, _ONE_ROOT, _UNDECIDED, _NOISE = range(4)


def sample_turns(count: int) -> Floats:
    """Cosines and sines of `count` even angles, (2, count) padded to whole lanes."""
    angles = TAU * np.arange(-(-count // WIDTH) * WIDTH) / count
    return np.array([np.cos(angles), np.sin(angles)])


def chart_table(degree: int, count: int) -> Floats:
    """The linear map from `count` even samples to the coefficients of the four charts.

    Indexed [basis, coefficient, sample, chart]: basis 0 is Bernstein's, basis 1 powers of t.
    """
    order = 2 * degree
    angles = TAU * np.arange(count) / count
    table = np.zeros((2, order + 1, count, 4))
    binomials = np.array([math.comb(order, k) for k in range(order + 1)], float)
    # (1 + t²)^n e^(ikθ) = (1 + it)^(n+k) (1 - it)^(n-k); each factor is linear in either basis.
    factors = (np.array([1 - 1j * _EDGE, 1 + 1j * _EDGE]), np.array([1, 1j]))
    for basis, factor in enumerate(factors):
        for k in range(-degree, degree + 1):
            product = np.ones(1, complex)
            for index in range(order):
                product = np.convolve(product, factor if index < degree + k else factor.conj())
            phases = np.exp(1j * k * (_MIDDLES - angles[:, None])) / count
            table[basis] += (product[:, None, None] * phases).real
    table[0] /= binomials[:, None, None]
    return table


@kernel
def find_roots(
    table: Floats, samples: Floats, noise: float, quarters: int, roots: Floats
) -> tuple[int, bool]:
    """Find the roots in the first `quarters` charts; return their count, and any doubt.

    `noise` bounds the error of the samples. A column of `roots`, (3, MAX_ROOTS), is a turn and the
    half-width in radians of the doubt around it, which is zero for a proven root. Unused columns
    are left as valid turns.
    """
    size = table.shape[1]
    charts = scratch(2, 17, 4)
    for basis in range(2):
        for k in range(size):
            total = spread(0.0)
            for sample in range(table.shape[2]):
                total += samples[sample] * load(table[basis, k, sample], 0)
            store(charts[basis, k], 0, total)
    brackets = scratch(5, MAX_ROOTS)
    count, doubt = 0, False
    for chart in range(quarters):
        # Neighbours share one value at their border, so a root there is counted exactly once.
        charts[0, size - 1, chart] = charts[0, 0, (chart + 1) & 3]
        count, unsure = _isolate(charts[0], size, chart, 8.0 * noise, brackets, count)
        doubt = doubt or unsure
    for k in range(MAX_ROOTS // WIDTH):
        store(roots[0], k * WIDTH, 1.0)
        store(roots[1], k * WIDTH, 0.0)
    for k in range(count):
        chart = int(brackets[0, k])
        t = _refine(charts[1], size, chart, brackets, k)
        shrink = 1.0 / (1.0 + t * t)
        c, s = (1.0 - t * t) * shrink, 2.0 * t * shrink
        roots[0, k] = c * _MIDDLE_COS[chart] - s * _MIDDLE_SIN[chart]
        roots[1, k] = s * _MIDDLE_COS[chart] + c * _MIDDLE_SIN[chart]
        roots[2, k] = brackets[2, k] - brackets[1, k] if brackets[4, k] == 0.0 else 0.0
    return count, doubt


@inline
def _isolate(
    bernstein: Floats, size: int, chart: int, noise: float, brackets: Floats, count: int
) -> tuple[int, bool]:
    """Append a chart's roots to `brackets` as (chart, low, high, guess, value at low)."""
    stack, ends = scratch(32, 17), scratch(32, 2)
    for k in range(size):
        stack[0, k] = bernstein[k, chart]
    ends[0, 0], ends[0, 1] = -_EDGE, _EDGE
    top, doubt, noisy_until = 0, False, -1.0
    while top >= 0:
        low, high = ends[top, 0], ends[top, 1]
        verdict, crossing = _classify(stack[top], size, noise)
        if verdict == _UNDECIDED and high - low > 0.5**_DEPTH:
            _halve(stack[top], stack[top + 1], size)
            ends[top, 0] = ends[top + 1, 1] = 0.5 * (low + high)
            ends[top + 1, 0] = low
            top += 1
            continue
        unclear = verdict >= _UNDECIDED
        doubt = doubt or unclear or (verdict == _ONE_ROOT and count == MAX_ROOTS)
        if unclear and low == noisy_until:  # one more piece of the same multiple root
            brackets[3, count - 1] += 0.5 * (high - low)
            brackets[2, count - 1] = noisy_until = high
        elif verdict != _NO_ROOT and count < MAX_ROOTS:
            brackets[0, count], brackets[1, count], brackets[2, count] = chart, low, high
            brackets[3, count] = low + (high - low) * (0.5 if unclear else crossing)
            brackets[4, count] = 0.0 if unclear else -1.0 if stack[top, 0] < 0.0 else 1.0
            noisy_until = high if unclear else -1.0
            count += 1
        top -= 1
    return count, doubt


@inline
def _classify(b: Floats, size: int, noise: float) -> tuple[int, float]:
    """What Bernstein coefficients prove, and where in [0, 1] their polygon crosses zero."""
    changes, last = 0, 1
    smallest = largest = abs(b[0])
    for k in range(1, size):
        crossed = (b[k] < 0.0) != (b[k - 1] < 0.0)
        changes += crossed
        last = k if crossed else last
        smallest, largest = min(smallest, abs(b[k])), max(largest, abs(b[k]))
    if not largest > 4.0 * noise:
        return _NOISE, 0.5
    if changes > 1:
        return _UNDECIDED, 0.5
    if smallest <= noise:  # a sign is uncertain, which is harmless on a clear slope
        rising = 1.0 if b[size - 1] > b[0] else -1.0
        for k in range(1, size):
            if rising * (b[k] - b[k - 1]) <= 2.0 * noise:
                return _UNDECIDED, 0.5
    if changes == 0:
        return _NO_ROOT, 0.5
    return _ONE_ROOT, (last - 1 + b[last - 1] / (b[last - 1] - b[last])) / (size - 1)


@inline
def _halve(right: Floats, left: Floats, size: int) -> None:
    """De Casteljau's subdivision: `right` holds the whole interval, and keeps the upper half."""
    for level in range(size):
        left[level] = previous = right[0]
        for k in range(size - 1 - level):
            following = right[k + 1]
            right[k] = 0.5 * (previous + following)
            previous = following


@inline
def _refine(powers: Floats, size: int, chart: int, brackets: Floats, index: int) -> float:
    """Halley's method, held within the bracket by bisection."""
    low, high, t = brackets[1, index], brackets[2, index], brackets[3, index]
    sign_at_low = brackets[4, index]
    for _ in range(60 if sign_at_low != 0.0 else 0):
        value, slope, bend = 0.0, 0.0, 0.0
        for back in range(size):
            bend = bend * t + slope
            slope = slope * t + value
            value = value * t + powers[size - 1 - back, chart]
        before = value * sign_at_low > 0.0
        low, high = t if before else low, high if before else t
        step = value * slope / (slope * slope - value * bend + TINY * TINY)
        t -= step
        if abs(value * bend) < 1e-5 * slope * slope and abs(step) < 1e-5:
            break
        if not low <= t <= high:
            t = 0.5 * (low + high)
    return float(t)
