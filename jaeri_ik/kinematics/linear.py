"""Small least-squares problems by Householder reflections, which need no pivoting."""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, if_less, load, scratch, spread, sqrt, store
from jaeri_ik.kinematics.frames import TINY
from jaeri_ik.kinematics.sizes import JOINTS, LAST_JOINT

_MAX_ROWS = 12


@kernel
def triangulate(matrix_inout: Floats, pivots: int, band: int) -> None:
    """Reflect the rows of `matrix_inout` until its first `pivots` columns are upper triangular.

    Column k must be zero from row k + band on. At most _MAX_ROWS rows, of whole lanes.
    """
    mirror = scratch(_MAX_ROWS)
    for k in range(pivots):
        end = min(k + band, matrix_inout.shape[0])
        square = TINY * TINY
        for row in range(k, end):
            mirror[row] = matrix_inout[row, k]
            square += mirror[row] * mirror[row]
        length = if_less(mirror[k], 0.0, -sqrt(square), sqrt(square))
        mirror[k] += length
        weight = 1.0 / (length * mirror[k])
        for block in range(k // WIDTH, matrix_inout.shape[1] // WIDTH):
            along = spread(0.0)
            for row in range(k, end):
                along += mirror[row] * load(matrix_inout[row], block * WIDTH)
            along *= weight
            for row in range(k, end):
                entries = matrix_inout[row]
                store(entries, block * WIDTH, load(entries, block * WIDTH) - mirror[row] * along)


@inline
def inverse_square(triangle: Floats) -> float:
    """The sum of the squares of R⁻¹, where R is the upper 6 x 6 of `triangle`."""
    inverse = scratch(JOINTS, JOINTS)
    square = 0.0
    for back in range(JOINTS):
        row = LAST_JOINT - back
        shrink = 1.0 / (triangle[row, row] + TINY)
        for column in range(JOINTS):
            rest = 1.0 if column == row else 0.0
            for later in range(row + 1, column + 1):
                rest -= triangle[row, later] * inverse[later, column]
            inverse[row, column] = rest * shrink
            square += inverse[row, column] ** 2
    return square
