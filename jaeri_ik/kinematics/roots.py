"""The real roots of a trigonometric polynomial, from its samples, with a verdict on their trust.

Each quarter of the circle is a chart in which the polynomial is an ordinary one in
t = tan(half the angle from the chart's middle), so no angle is at infinity. Its Bernstein
coefficients bound it: an interval is halved until they show no root or exactly one, by more than
the noise. An interval that sinks into the noise holds a multiple root or a near miss. Its middle
is offered as a root and the result is marked as uncertain.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, load, scratch, spread, store
from jaeri_ik.kinematics.frames import COS, SIN, TAU, TINY

MAX_ROOTS = 16
# A column for each root: its turn in the rows COS and SIN, and in the row BLUR the half-width in
# radians of the arc that it may lie in, which is zero for a proven root.
Roots = Floats  # (ROOT_FIELDS, MAX_ROOTS)
BLUR, ROOT_FIELDS = 2, 3
# A column for each interval of t that holds a root. _SIGN is the polynomial's at _LOW, or zero if
# the root is uncertain.
Brackets = Floats  # (_BRACKET_FIELDS, MAX_ROOTS)
_CHART, _LOW, _HIGH, _GUESS, _SIGN, _BRACKET_FIELDS = range(6)

CHARTS = 4  # round the circle, one in each lane
_BERNSTEIN, _POWERS, _BASES = range(3)
_MAX_COEFFICIENTS = MAX_ROOTS + 1
_EDGE = math.tan(math.pi / 8)  # t at the end of a chart
_MIDDLES = 0.3 + np.arange(CHARTS) * math.pi / 2  # off the round angles, where roots gather
HALF_MIDDLE = 0.3 + math.pi / 4  # of the half circle that the first two charts cover
_MIDDLE_COS, _MIDDLE_SIN = np.cos(_MIDDLES), np.sin(_MIDDLES)
_DEPTH = 30  # halvings of an interval
_STACK = _DEPTH + 2
_NO_ROOT, _ONE_ROOT, _UNDECIDED, _NOISE = range(4)
_CONVERGED = 1e-5  # a step so short and straight leaves an error of its cube
_AUDIBLE = 4.0  # times the noise, above which coefficients say anything


def sample_turns(count: int) -> Floats:
    """Cosines and sines of `count` even angles, (2, count) padded to whole lanes."""
    angles = TAU * np.arange(-(-count // WIDTH) * WIDTH) / count
    return np.array([np.cos(angles), np.sin(angles)])


def chart_table(degree: int, count: int) -> Floats:
    """The linear map from `count` even samples to the coefficients of the four charts.

    Indexed [basis, coefficient, sample, chart]: the bases are _BERNSTEIN and _POWERS of t.
    """
    order = 2 * degree
    angles = TAU * np.arange(count) / count
    to_charts = np.zeros((_BASES, order + 1, count, CHARTS))
    binomials = np.array([math.comb(order, k) for k in range(order + 1)], float)
    # (1 + t²)^n e^(ikθ) = (1 + it)^(n+k) (1 - it)^(n-k); each factor is linear in either basis.
    factors = (np.array([1 - 1j * _EDGE, 1 + 1j * _EDGE]), np.array([1, 1j]))
    for basis, factor in enumerate(factors):
        for k in range(-degree, degree + 1):
            product = np.ones(1, complex)
            for index in range(order):
                product = np.convolve(product, factor if index < degree + k else factor.conj())
            phases = np.exp(1j * k * (_MIDDLES - angles[:, None])) / count
            to_charts[basis] += (product[:, None, None] * phases).real
    to_charts[_BERNSTEIN] /= binomials[:, None, None]
    return to_charts


@kernel
def find_roots(
    to_charts: Floats, samples: Floats, noise: float, quarters: int, roots_out: Roots
) -> tuple[int, bool]:
    """Find the roots in the first `quarters` charts; their count, and whether it is uncertain.

    `noise` bounds the error of the samples. `to_charts` is from `chart_table`. Unused columns of
    `roots_out` are left as valid turns.
    """
    size = to_charts.shape[1]
    charts = scratch(_BASES, _MAX_COEFFICIENTS, CHARTS)
    for basis in range(_BASES):
        for k in range(size):
            total = spread(0.0)
            for sample in range(to_charts.shape[2]):
                total += samples[sample] * load(to_charts[basis, k, sample], 0)
            store(charts[basis, k], 0, total)
    brackets = scratch(_BRACKET_FIELDS, MAX_ROOTS)
    count = 0
    uncertain = False
    for chart in range(quarters):
        # Neighbours share one value at their border, so a root there is counted exactly once.
        charts[_BERNSTEIN, size - 1, chart] = charts[_BERNSTEIN, 0, (chart + 1) & (CHARTS - 1)]
        count, close_call = _isolate(charts[_BERNSTEIN], size, chart, 8.0 * noise, brackets, count)
        uncertain = uncertain or close_call
    for k in range(MAX_ROOTS // WIDTH):
        store(roots_out[COS], k * WIDTH, 1.0)
        store(roots_out[SIN], k * WIDTH, 0.0)
    for k in range(count):
        chart = int(brackets[_CHART, k])
        t = _refine(charts[_POWERS], size, chart, brackets, k)
        shrink = 1.0 / (1.0 + t * t)
        c, s = (1.0 - t * t) * shrink, 2.0 * t * shrink
        roots_out[COS, k] = c * _MIDDLE_COS[chart] - s * _MIDDLE_SIN[chart]
        roots_out[SIN, k] = s * _MIDDLE_COS[chart] + c * _MIDDLE_SIN[chart]
        roots_out[BLUR, k] = (
            brackets[_HIGH, k] - brackets[_LOW, k] if brackets[_SIGN, k] == 0.0 else 0.0
        )
    return count, uncertain


@inline
def _isolate(
    bernstein: Floats, size: int, chart: int, noise: float, brackets_inout: Brackets, count: int
) -> tuple[int, bool]:
    """Append a chart's roots to `brackets_inout`; the new count, and whether it is uncertain."""
    stack = scratch(_STACK, _MAX_COEFFICIENTS)
    lows, highs = scratch(_STACK), scratch(_STACK)
    for k in range(size):
        stack[0, k] = bernstein[k, chart]
    lows[0], highs[0] = -_EDGE, _EDGE
    top = 0
    uncertain = False
    noisy_until = -1.0
    while top >= 0:
        low, high = lows[top], highs[top]
        verdict, crossing = _classify(stack[top], size, noise)
        if verdict == _UNDECIDED and high - low > 0.5**_DEPTH:
            _halve(stack[top], stack[top + 1], size)
            lows[top] = highs[top + 1] = 0.5 * (low + high)
            lows[top + 1] = low
            top += 1
            continue
        unclear = verdict >= _UNDECIDED
        uncertain = uncertain or unclear or (verdict == _ONE_ROOT and count == MAX_ROOTS)
        if unclear and low == noisy_until:  # one more piece of the same multiple root
            brackets_inout[_GUESS, count - 1] += 0.5 * (high - low)
            brackets_inout[_HIGH, count - 1] = noisy_until = high
        elif verdict != _NO_ROOT and count < MAX_ROOTS:
            brackets_inout[_CHART, count] = chart
            brackets_inout[_LOW, count] = low
            brackets_inout[_HIGH, count] = high
            brackets_inout[_GUESS, count] = low + (high - low) * (0.5 if unclear else crossing)
            brackets_inout[_SIGN, count] = 0.0 if unclear else -1.0 if stack[top, 0] < 0.0 else 1.0
            noisy_until = high if unclear else -1.0
            count += 1
        top -= 1
    return count, uncertain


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
    if not largest > _AUDIBLE * noise:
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
def _halve(right_inout: Floats, left_out: Floats, size: int) -> None:
    """De Casteljau's subdivision: `right_inout`, (size,), starts as the whole interval."""
    for level in range(size):
        left_out[level] = previous = right_inout[0]
        for k in range(size - 1 - level):
            following = right_inout[k + 1]
            right_inout[k] = 0.5 * (previous + following)
            previous = following


@inline
def _refine(powers: Floats, size: int, chart: int, brackets: Brackets, index: int) -> float:
    """Halley's method, held within the bracket by bisection."""
    low, high, t = brackets[_LOW, index], brackets[_HIGH, index], brackets[_GUESS, index]
    sign_at_low = brackets[_SIGN, index]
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
        if abs(value * bend) < _CONVERGED * slope * slope and abs(step) < _CONVERGED:
            break
        if not low <= t <= high:
            t = 0.5 * (low + high)
    return float(t)
