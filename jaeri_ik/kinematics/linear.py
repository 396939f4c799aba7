"""Small least-squares problems by Householder reflections, which need no pivoting."""

from jaeri_ik.compiled.jit import Floats, kernel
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


@kernel
def substitute(triangle: Floats, x_inout: Floats) -> None:
    """Solve R x = b, where R is the upper 6 x 6 of `triangle`. `x_inout`, (6,), starts as b."""
    for back in range(JOINTS):
        row = LAST_JOINT - back
        rest = x_inout[row]
        for column in range(row + 1, JOINTS):
            rest -= triangle[row, column] * x_inout[column]
        x_inout[row] = rest / (triangle[row, row] + TINY)
