"""The roots of the resultant's determinant, with a closer look where they crowd.

Among a cluster of roots the determinant is far smaller than elsewhere, and samples of the whole
circle cannot resolve it. The map tan(θ/2) = zoom · tan(φ/2) spreads a short arc over half the
circle, and keeps a trigonometric polynomial one of the same degree, up to a known weight. So the
same root finder is run again on samples that crowd into that arc.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, load, scratch, spread, store
from jaeri_ik.kinematics.frames import COS, SIN, TAU, TINY, Turn, angle_of, spin, unspin
from jaeri_ik.kinematics.roots import (
    BLUR,
    CHARTS,
    HALF_MIDDLE,
    MAX_ROOTS,
    ROOT_FIELDS,
    Roots,
    chart_table,
    find_roots,
    sample_turns,
)
from jaeri_ik.reductions.general.resultant import Pencil, determinant

# 17 samples fix degree 8. The rest measure the noise, and expose a degenerate reading of the loop,
# in which the degree can be 12.
_DEGREE = 8
_SAMPLES = 24
_TURNS = sample_turns(_SAMPLES)
_TABLE = chart_table(_DEGREE, _SAMPLES)
_ANGLES = TAU * np.arange(_SAMPLES) / _SAMPLES
_HIGH = np.outer(_ANGLES, [9, 10, 11, 12])
_EXCESS = np.stack([np.cos(_HIGH), np.sin(_HIGH)], axis=1) / 12
_MIDDLE = (math.cos(HALF_MIDDLE), math.sin(HALF_MIDDLE))
_ASKEW = (math.cos(1.2), math.sin(1.2))  # a first centre that no symmetry of an arm shares
_NEAR_MISS = 1e-4  # complex roots this near the circle may be a pose on the edge of reach
_ZOOMS = 5  # for one pose; a true multiple root is never resolved
_CLEAR = 0.1  # of a window's half-width, by which its ends must miss every root
_NARROWEST, _WIDEST = 1e-7, 1.5  # half-widths of a window, in radians
_SHARPER = 0.3  # of the half-width; the most blur that a closer look may leave


@inline
def _unzoom(turn: Turn, centre: Turn, zoom: float) -> tuple[Turn, Number]:
    """θ for φ, with _MIDDLE going to `centre`; and the weight of one degree of the polynomial."""
    c, s, _ = unspin(_MIDDLE, (turn[COS], turn[SIN], 0.0))
    near, far = 0.5 * (1.0 + c), 0.5 * zoom * zoom * (1.0 - c)
    weight = near + far
    c, s, _ = spin(centre, ((near - far) / weight, zoom * s / weight, 0.0))
    return (c, s), weight


@kernel
def _roots_near(
    pencil: Pencil, centre: Turn, zoom: float, quarters: int, roots_out: Roots
) -> tuple[int, bool]:
    samples = scratch(_SAMPLES)
    cofactors = scratch(_SAMPLES)
    for group in range(_SAMPLES // WIDTH):
        first = group * WIDTH
        turn, weight = _unzoom((load(_TURNS[COS], first), load(_TURNS[SIN], first)), centre, zoom)
        for _ in range(3):  # to the power _DEGREE
            weight *= weight
        value, cofactor = determinant(pencil, turn)
        store(samples, first, value * weight)
        store(cofactors, first, cofactor * weight)
    # The noise is the larger of what rounding should cause and what shows above degree 8.
    noise = TINY
    cosines, sines = spread(0.0), spread(0.0)
    for k in range(_SAMPLES):
        noise = max(noise, 1e-15 * cofactors[k])
        cosines += samples[k] * load(_EXCESS[k, COS], 0)
        sines += samples[k] * load(_EXCESS[k, SIN], 0)
    store(cofactors, 0, abs(cosines) + abs(sines))
    for k in range(WIDTH):
        noise = max(noise, 10.0 * cofactors[k])
    count, uncertain = find_roots(_TABLE, samples, noise, quarters, roots_out)
    for k in range(count):
        turn, weight = _unzoom((roots_out[COS, k], roots_out[SIN, k]), centre, zoom)
        roots_out[COS, k] = turn[COS]
        roots_out[SIN, k] = turn[SIN]
        roots_out[BLUR, k] = roots_out[BLUR, k] * zoom / weight
    return count, uncertain


@inline
def _distance(roots: Roots, index: int, centre: Turn) -> float:
    c, s, _ = unspin(centre, (roots[COS, index], roots[SIN, index], 0.0))
    return float(abs(angle_of((c, s))))


@inline
def _window(roots: Roots, count: int, centre: Turn, radius: float) -> float:
    """The least half-width from `radius` up whose ends are clear of every root."""
    for _ in range(count + 1):
        before = radius
        for k in range(count):
            distance = _distance(roots, k, centre)
            if abs(distance - radius) < _CLEAR * radius + roots[BLUR, k]:
                radius = 1.2 * (distance + roots[BLUR, k])
        if radius == before:
            break
    return radius


@kernel
def _zoom_in(pencil: Pencil, roots_inout: Roots, count: int, index: int) -> int:
    """Replace the roots around an uncertain one by a closer look; the new count, or -1."""
    centre = (roots_inout[COS, index], roots_inout[SIN, index])
    closer = scratch(ROOT_FIELDS, MAX_ROOTS)
    radius = _window(roots_inout, count, centre, 2.0 * roots_inout[BLUR, index])
    if not _NARROWEST < radius < _WIDEST:
        return -1
    closer_count, _ = _roots_near(pencil, centre, math.tan(0.5 * radius), CHARTS // 2, closer)
    for k in range(closer_count):
        if closer[BLUR, k] > _SHARPER * radius:  # as blurred as before
            return -1
    if closer_count == 0 and radius < _NEAR_MISS:
        return -1
    kept = 0
    for k in range(count):
        if _distance(roots_inout, k, centre) > radius:
            roots_inout[COS, kept] = roots_inout[COS, k]
            roots_inout[SIN, kept] = roots_inout[SIN, k]
            roots_inout[BLUR, kept] = roots_inout[BLUR, k]
            kept += 1
    for k in range(min(closer_count, MAX_ROOTS - kept)):
        for row in range(ROOT_FIELDS):
            roots_inout[row, kept + k] = closer[row, k]
    return min(kept + closer_count, MAX_ROOTS)


@kernel
def hidden_roots(pencil: Pencil, roots_out: Roots) -> tuple[int, bool]:
    """The determinant's real roots, as `find_roots` gives them."""
    count, uncertain = _roots_near(pencil, _ASKEW, 1.0, CHARTS, roots_out)
    for _ in range(_ZOOMS if uncertain else 0):
        widest = 0
        for k in range(count):
            widest = k if roots_out[BLUR, k] > roots_out[BLUR, widest] else widest
        if count == MAX_ROOTS or count == 0:  # a full list may have dropped some
            return count, count > 0
        if roots_out[BLUR, widest] == 0.0:
            return count, False
        closer = _zoom_in(pencil, roots_out, count, widest)
        if closer < 0:
            break
        count = closer
    return count, uncertain
