"""Section 3.1: the polynomial of degree 24 in t = tan(θ6 / 2), with the report's own symbols.

A polynomial is an array of coefficients from t⁰ up, and `times` is the report's subroutine CFSET.
The arithmetic is that of the arguments, so fractions give exact results.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

Polynomial = np.ndarray


class Problem(NamedTuple):
    """The link lengths, with a34 = a3 + a4, and the columns n, o and p of T6 (5.b)."""

    a1: Any
    a2: Any
    a34: Any
    a5: Any
    a6: Any
    n: Any
    o: Any
    p: Any


def times(*factors: Any) -> Polynomial:
    """The product of polynomials."""
    return functools.reduce(np.convolve, map(np.asarray, factors))


def equation_67(problem: Problem) -> tuple[Polynomial, Polynomial]:
    """The coefficients r0..r24, and those of f (51), which divides that polynomial twice."""
    a1, a2, a34, a5, a6, (nx, ny, nz), (ox, oy, oz), (px, py, pz) = problem
    XX, YY = px - a6 * nx, py - a6 * ny  # (39)
    xp, xn, yp, yn = a5 * nx + XX, -a5 * nx + XX, -(a5 * ny + YY), a5 * ny - YY  # (41)
    ZZ = pz - a6 * nz - a1  # (42)
    a = a2 * a2 - a34 * a34  # (48)
    circle = np.array([1, 0, 1])  # 1 + t²

    # tan θ1 = X / Y (40)
    X, Y = np.array([xn, 2 * a5 * ox, xp]), np.array([yn, -2 * a5 * oy, yp])
    # η (49): the terms b0..b4, then b5..b9
    cc = a5 * (times([ny, -2 * oy, -ny], Y) + times([-nx, 2 * ox, nx], X))
    cc = cc + times(circle, XX * X - YY * Y)
    do = np.array([a5 * nz - ZZ, -2 * a5 * oz, -(a5 * nz + ZZ)])  # ψ (50)
    f = times(X, X) + times(Y, Y)  # (51)
    d = times(do, do)  # (52)
    e = times(cc, cc)  # (53)
    g = times(d, f)  # (53)
    h = times(circle, circle, f)
    J = e + g - a * h  # η² + ψ² - a (54)

    # tan θ23 = k (57)
    above = np.array([oz, 2 * nz, -oz])
    I = times([oy, 2 * ny, -oy], Y) - times([ox, 2 * nx, -ox], X)  # (58)
    I2 = times(I, I)
    PL = times(above, above, f)
    L = I2 + PL  # (60)'
    K = -times(above, cc)
    II = times(do, I)
    PI = K + II  # kη + ψ (61)
    m = 4 * a34 * a34 * times(PI, PI)  # (62)
    N = times(J, J)  # (63)

    P = times(m, circle, circle, f, f)  # (65)
    q = times(L, N)  # (66)
    return P - q, f  # (67)
