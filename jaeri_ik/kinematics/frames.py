"""Vectors, turns and rigid frames as tuples, which compile to registers.

Every function takes floats or lanes. A turn is an angle held as (cos, sin). A frame is its x, y
and z axes and its origin; in an array, those are the four rows.
"""

import math

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline
from jaeri_ik.compiled.lanes import Number, floor, if_less, sqrt

Vector = tuple[Number, Number, Number]
Turn = tuple[Number, Number]
Frame = tuple[Vector, Vector, Vector, Vector]
X_AXIS, Y_AXIS, Z_AXIS, ORIGIN = range(4)  # the parts of a frame
COS, SIN = range(2)  # the parts of a turn

IDENTITY = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
TAU = 2 * math.pi
TINY = 1e-150  # keeps a divisor off zero, and can be squared
_EIGHTH = math.tan(math.pi / 8)
# (atan(t)/t - 1)/t² in powers of t², highest first. It is Taylor's series, interpolated at
# Chebyshev's nodes, which leaves atan(t) within 1e-16 below tan(22.5°).
_TERMS = 10
_ARCTANGENT = np.polydiv(
    [(-1) ** k / (2 * k + 1) for k in range(24, 0, -1)],
    np.poly((_EIGHTH * np.cos((np.arange(_TERMS) + 0.5) * math.pi / (2 * _TERMS))) ** 2),
)[1].copy()
# Taylor's series of cos(r) and sin(r)/r, for r within 45°.
_WAVE_TERMS = 9
_WAVES = np.array(
    [[(-1) ** k / math.factorial(2 * k + odd) for odd in (0, 1)] for k in range(_WAVE_TERMS)][::-1]
)
_QUARTER = (1.5707963267341256, 6.077100506506192e-11)  # π/2; multiples of the first are exact


@inline
def larger(a: Number, b: Number) -> Number:
    """max(a, b)"""
    return if_less(a, b, b, a)


@inline
def smaller(a: Number, b: Number) -> Number:
    """min(a, b)"""
    return if_less(b, a, b, a)


@inline
def wrapped(angle: Number) -> Number:
    """The same angle within ±π."""
    return angle - TAU * floor(angle * (1.0 / TAU) + 0.5)


@inline
def dot(a: Vector, b: Vector) -> Number:
    """a · b"""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    """a x b"""
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@inline
def add(a: Vector, b: Vector) -> Vector:
    """a + b"""
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


@inline
def subtract(a: Vector, b: Vector) -> Vector:
    """a - b"""
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


@inline
def blend(s: Number, a: Vector, t: Number, b: Vector) -> Vector:
    """s a + t b"""
    return (s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2])


@inline
def scaled(s: Number, a: Vector) -> Vector:
    """s a"""
    return (s * a[0], s * a[1], s * a[2])


@inline
def rotate(frame: Frame, v: Vector) -> Vector:
    """A direction given in `frame`, seen from outside it."""
    x, y, z, _ = frame
    return (
        x[0] * v[0] + y[0] * v[1] + z[0] * v[2],
        x[1] * v[0] + y[1] * v[1] + z[1] * v[2],
        x[2] * v[0] + y[2] * v[1] + z[2] * v[2],
    )


@inline
def unrotate(frame: Frame, v: Vector) -> Vector:
    """An outside direction, seen from within `frame`."""
    return (dot(frame[X_AXIS], v), dot(frame[Y_AXIS], v), dot(frame[Z_AXIS], v))


@inline
def place(frame: Frame, point: Vector) -> Vector:
    """A point given in `frame`, seen from outside it."""
    return add(rotate(frame, point), frame[ORIGIN])


@inline
def compose(a: Frame, b: Frame) -> Frame:
    """The product a b."""
    return (rotate(a, b[X_AXIS]), rotate(a, b[Y_AXIS]), rotate(a, b[Z_AXIS]), place(a, b[ORIGIN]))


@inline
def invert(frame: Frame) -> Frame:
    """The inverse frame."""
    x, y, z, origin = frame
    back = unrotate(frame, origin)
    return (
        (x[0], y[0], z[0]),
        (x[1], y[1], z[1]),
        (x[2], y[2], z[2]),
        (-back[0], -back[1], -back[2]),
    )


@inline
def spin(turn: Turn, v: Vector) -> Vector:
    """Rz(turn) v"""
    c, s = turn
    return (c * v[0] - s * v[1], s * v[0] + c * v[1], v[2])


@inline
def unspin(turn: Turn, v: Vector) -> Vector:
    """Rz(-turn) v"""
    c, s = turn
    return (c * v[0] + s * v[1], c * v[1] - s * v[0], v[2])


@inline
def unwind(turn: Turn, link: Frame, v: Vector) -> Vector:
    """A direction seen from beyond one joint and its link: (Rz(turn) link)⁻¹ v."""
    return unrotate(link, unspin(turn, v))


@inline
def unwind_point(turn: Turn, link: Frame, point: Vector) -> Vector:
    """`unwind` for a point."""
    return unrotate(link, subtract(unspin(turn, point), link[ORIGIN]))


@inline
def unit_turn(c: Number, s: Number) -> Turn:
    """The direction of (c, s); no turn at all where both vanish."""
    c = c + TINY
    shrink = 1.0 / sqrt(c * c + s * s)
    return (c * shrink, s * shrink)


@inline
def turn_between(a: Vector, b: Vector) -> Turn:
    """The turn about z that brings `a` nearest to `b`."""
    return unit_turn(a[0] * b[0] + a[1] * b[1], a[0] * b[1] - a[1] * b[0])


@inline
def angle_of(turn: Turn) -> Number:
    """atan2 of a turn. On lanes it is ten times as fast as the C library's."""
    c, s = turn
    small = if_less(abs(s), abs(c), abs(s), abs(c))
    large = if_less(abs(s), abs(c), abs(c), abs(s))
    edge = _EIGHTH * large  # beyond it, measure from the diagonal
    t = if_less(small, edge, small, small - large) / if_less(small, edge, large, small + large)
    square = t * t
    fourth = square * square
    odd = fourth * _ARCTANGENT[0] + _ARCTANGENT[2]  # two halves, so that neither waits as long
    even = fourth * _ARCTANGENT[1] + _ARCTANGENT[3]
    for k in range(4, _TERMS, 2):
        odd, even = odd * fourth + _ARCTANGENT[k], even * fourth + _ARCTANGENT[k + 1]
    angle = t + t * square * (odd * square + even) + if_less(small, edge, 0.0, math.pi / 4)
    angle = if_less(abs(s), abs(c), angle, math.pi / 2 - angle)
    angle = if_less(c, 0.0, math.pi - angle, angle)
    return if_less(s, 0.0, -angle, angle)


@inline
def turn_of(angle: Number) -> Turn:
    """The cosine and sine. On lanes it is several times as fast as the C library's."""
    quarters = floor(angle * (2.0 / math.pi) + 0.5)
    rest = angle - quarters * _QUARTER[0] - quarters * _QUARTER[1]
    square = rest * rest
    c, s = square * _WAVES[0, COS], square * _WAVES[0, SIN]
    for k in range(1, _WAVE_TERMS - 1):
        c, s = (c + _WAVES[k, COS]) * square, (s + _WAVES[k, SIN]) * square
    c, s = 1.0 + c, rest + rest * s
    quadrant = quarters - 4.0 * floor(0.25 * quarters)
    along, across = abs(quadrant - 2.0) - 1.0, 1.0 - abs(quadrant - 1.0)  # its cosine and sine
    return (along * c - across * s, across * c + along * s)


@inline
def vector_at(rows: Floats, k: int) -> Vector:
    """The first three entries of row `k`."""
    return (rows[k, 0], rows[k, 1], rows[k, 2])


@inline
def read_frame(rows: Floats) -> Frame:
    """The frame held in a (4, 3) array."""
    return (vector_at(rows, 0), vector_at(rows, 1), vector_at(rows, 2), vector_at(rows, 3))


@inline
def write_frame(rows_out: Floats, frame: Frame) -> None:
    """Put a frame into a (4, 3) array."""
    for k in range(4):
        rows_out[k, 0], rows_out[k, 1], rows_out[k, 2] = frame[k]
