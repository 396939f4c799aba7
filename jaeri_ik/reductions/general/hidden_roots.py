"""The roots of the resultant's determinant, with a closer look where they crowd.

Among a cluster of roots the determinant is far smaller than elsewhere, and samples of the whole
circle cannot resolve it. The map tan(θ/2) = zoom · tan(φ/2) spreads a short arc over half the
circle, and keeps a trigonometric polynomial one of the same degree, up to a known weight. So the
same root finder is run again on samples that crowd into that arc.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, load, scratch, spread, store
from jaeri_ik.kinematics.frames import TAU, TINY, Turn, spin, unspin
from jaeri_ik.kinematics.roots import HALF_MIDDLE, MAX_ROOTS, chart_table, find_roots, sample_turns
from jaeri_ik.reductions.general.resultant import determinant

# 17 samples fix degree 8. The rest measure the noise, and expose a degenerate reading of the loop,
# in which the degree can be 12.
_SAMPLES = 24
_TURNS, _TABLE = sample_turns(_SAMPLES), chart_table(8, _SAMPLES)
_ANGLES = TAU * np.arange(_SAMPLES) / _SAMPLES
_HIGH = np.outer(_ANGLES, [9, 10, 11, 12])
_EXCESS = np.stack([np.cos(_HIGH), np.sin(_HIGH)], axis=1) / 12
_MIDDLE = (math.cos(HALF_MIDDLE), math.sin(HALF_MIDDLE))
_ASKEW = (math.cos(1.2), math.sin(1.2))  # a first centre that no symmetry of an arm shares
_NEAR_MISS = 1e-4  # complex roots this near the circle may be a pose on the edge of reach
_ZOOMS = 5  # for one pose; a true multiple root is never resolved


@inline
def _unzoom(turn: Turn, centre: Turn, zoom: float) -> tuple[Turn, Number]:
    """θ for φ, with _MIDDLE going to `centre`; and the weight of one degree of the polynomial."""
    c, s, _ = unspin(_MIDDLE, (turn[0], turn[1], 0.0))
    near, far = 0.5 * (1.0 + c), 0.5 * zoom * zoom * (1.0 - c)
    weight = near + far
    c, s, _ = spin(centre, ((near - far) / weight, zoom * s / weight, 0.0))
    return (c, s), weight


@kernel
def _roots_near(
    pencil: Floats, centre: Turn, zoom: float, quarters: int, roots: Floats
) -> tuple[int, bool]:
    samples, cofactors = scratch(_SAMPLES), scratch(_SAMPLES)
    for group in range(_SAMPLES // WIDTH):
        first = group * WIDTH
        turn, weight = _unzoom((load(_TURNS[0], first), load(_TURNS[1], first)), centre, zoom)
        for _ in range(3):
            weight *= weight
        value, cofactor = determinant(pencil, turn)
        store(samples, first, value * weight)
        store(cofactors, first, cofactor * weight)
    # The noise is the larger of what rounding should cause and what shows above degree 8.
    noise, cosines, sines = TINY, spread(0.0), spread(0.0)
    for k in range(_SAMPLES):
        noise = max(noise, 1e-15 * cofactors[k])
        cosines += samples[k] * load(_EXCESS[k, 0], 0)
        sines += samples[k] * load(_EXCESS[k, 1], 0)
    store(cofactors, 0, abs(cosines) + abs(sines))
    for k in range(WIDTH):
        noise = max(noise, 10.0 * cofactors[k])
    count, doubt = find_roots(_TABLE, samples, noise, quarters, roots)
    for k in range(count):
        turn, weight = _unzoom((roots[0, k], roots[1, k]), centre, zoom)
        roots[0, k], roots[1, k], roots[2, k] = turn[0], turn[1], roots[2, k] * zoom / weight
    return count, doubt


@inline
def _distance(roots: Floats, index: int, centre: Turn) -> float:
    c, s, _ = unspin(centre, (roots[0, index], roots[1, index], 0.0))
    return abs(math.atan2(s, c))


@inline
def _window(roots: Floats, count: int, centre: Turn, radius: float) -> float:
    """The least half-width from `radius` up whose ends are clear of every root."""
    for _ in range(count + 1):
        for k in range(count):
            distance = _distance(roots, k, centre)
            if abs(distance - radius) < 0.1 * radius + roots[2, k]:
                radius = 1.2 * (distance + roots[2, k])
    return radius


@kernel
def _zoom_in(pencil: Floats, roots: Floats, count: int, index: int) -> int:
    """Replace the roots around a doubtful one by a closer look; the new count, or -1."""
    centre, closer = (roots[0, index], roots[1, index]), scratch(3, MAX_ROOTS)
    radius = _window(roots, count, centre, 2.0 * roots[2, index])
    if not 1e-7 < radius < 1.5:
        return -1
    found, _ = _roots_near(pencil, centre, math.tan(0.5 * radius), 2, closer)
    for k in range(found):
        if closer[2, k] > 0.3 * radius:  # as blurred as before
            return -1
    if found == 0 and radius < _NEAR_MISS:
        return -1
    kept = 0
    for k in range(count):
        if _distance(roots, k, centre) > radius:
            roots[0, kept], roots[1, kept], roots[2, kept] = roots[0, k], roots[1, k], roots[2, k]
            kept += 1
    for k in range(min(found, MAX_ROOTS - kept)):
        for row in range(3):
            roots[row, kept + k] = closer[row, k]
    return min(kept + found, MAX_ROOTS)


@kernel
def hidden_roots(pencil: Floats, roots: Floats) -> tuple[int, bool]:
    """The determinant's real roots, as `find_roots` gives them."""
    count, doubt = _roots_near(pencil, _ASKEW, 1.0, 4, roots)
    for _ in range(_ZOOMS if doubt else 0):
        widest = 0
        for k in range(count):
            widest = k if roots[2, k] > roots[2, widest] else widest
        if count == MAX_ROOTS or count == 0:  # a full list may have dropped some
            return count, count > 0
        if roots[2, widest] == 0.0:
            return count, False
        closer = _zoom_in(pencil, roots, count, widest)
        if closer < 0:
            break
        count = closer
    return count, doubt
