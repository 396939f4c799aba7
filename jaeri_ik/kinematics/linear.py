"""Small least-squares problems by Householder reflections, which need no pivoting."""

from jaeri_ik.compiled.jit import Floats, kernel
from jaeri_ik.compiled.lanes import WIDTH, if_less, load, scratch, spread, sqrt, store
from jaeri_ik.kinematics.frames import TINY


@kernel
def triangulate(matrix: Floats, pivots: int, band: int) -> None:
    """Reflect the rows of `matrix` until its first `pivots` columns are upper triangular.

    Column k must be zero from row k + band on. At most 12 rows, of a multiple of WIDTH columns.
    """
    mirror = scratch(12)
    for k in range(pivots):
        end = min(k + band, matrix.shape[0])
        square = TINY * TINY
        for row in range(k, end):
            mirror[row] = matrix[row, k]
            square += mirror[row] * mirror[row]
        length = if_less(mirror[k], 0.0, -sqrt(square), sqrt(square))
        mirror[k] += length
        weight = 1.0 / (length * mirror[k])
        for block in range(k // WIDTH, matrix.shape[1] // WIDTH):
            along = spread(0.0)
            for row in range(k, end):
                along += mirror[row] * load(matrix[row], block * WIDTH)
            along *= weight
            for row in range(k, end):
                entries = matrix[row]
                store(entries, block * WIDTH, load(entries, block * WIDTH) - mirror[row] * along)


@kernel
def substitute(triangle: Floats, x: Floats) -> None:
    """Solve R x = b in place, where R is the upper 6 x 6 of `triangle` and `x` holds b."""
    for back in range(6):
        row = 5 - back
        rest = x[row]
        for column in range(row + 1, 6):
            rest -= triangle[row, column] * x[column]
        x[row] = rest / (triangle[row, row] + TINY)
