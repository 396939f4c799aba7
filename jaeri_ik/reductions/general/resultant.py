"""Solves six equations in three angles, each linear in every angle's cosine and sine.

One angle is hidden in the coefficients. With C and S the cosine and sine of half the second, each
equation is multiplied by C and by S, which gives a 12 x 12 matrix that acts on
(C³, C²S, CS², S³) ⊗ (three weights for the third angle). For the equations of a closed loop its
determinant is a trigonometric polynomial of degree 8, and the null vector at a root holds the
other two angles. Four matrices are factored at a time, one in each lane.
"""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, if_less, load, scratch, spread, sqrt, store
from jaeri_ik.kinematics.frames import TINY, Turn, Vector, dot, unit_turn, vector_at
from jaeri_ik.kinematics.roots import sample_turns

THIRDS = sample_turns(3)  # the angles at which the equations are sampled
_FLOOR = 1e-20  # keeps a pivot off zero, far below its rounding


@inline
def harmonics(samples: Vector) -> Vector:
    """(a, b, c) of a cos θ + b sin θ + c, from its values at THIRDS."""
    mean = (samples[0] + samples[1] + samples[2]) * (1 / 3)
    return samples[0] - mean, (samples[1] - samples[2]) * 3**-0.5, mean


@kernel
def build_pencil(equations: Floats, pencil: Floats) -> None:
    """From samples, (6, 27), to [equation, 3 · power of S + weight, hidden angle's harmonic]."""
    for row in range(6):
        values = equations[row]
        for weight in range(3):
            at = (
                harmonics((values[weight], values[weight + 9], values[weight + 18])),
                harmonics((values[weight + 3], values[weight + 12], values[weight + 21])),
                harmonics((values[weight + 6], values[weight + 15], values[weight + 24])),
            )
            for k in range(3):
                a, b, c = harmonics((at[0][k], at[1][k], at[2][k]))
                pencil[row, weight, k] = c + a
                pencil[row, weight + 3, k] = 2.0 * b
                pencil[row, weight + 6, k] = c - a


@kernel
def _factor(pencil: Floats, hidden: Turn, matrix: Floats) -> None:
    """Build the matrix at four turns, as 12 rows of 12 x WIDTH, and reflect it to a triangle."""
    for row in range(6):
        for column in range(9):
            value = dot(vector_at(pencil[row], column), (hidden[0], hidden[1], 1.0))
            store(matrix[row], column * WIDTH, value)
            store(matrix[row + 6], (column + 3) * WIDTH, value)
        for column in range(3):
            store(matrix[row], (column + 9) * WIDTH, 0.0)
    for k in range(3):  # these columns are empty in the lower half
        _reflect(matrix, k, 6, 9)
    for k in range(3, 11):
        _reflect(matrix, k, 12, 12)


@inline
def _reflect(matrix: Floats, k: int, rows: int, columns: int) -> None:
    pivot = k * WIDTH
    square = spread(TINY * TINY)
    for row in range(k, rows):
        square += load(matrix[row], pivot) * load(matrix[row], pivot)
    head = load(matrix[k], pivot)
    length = if_less(head, 0.0, -sqrt(square), sqrt(square))
    store(matrix[k], pivot, head + length)
    weight = 1.0 / (length * (head + length))
    for column in range(k + 1, columns):
        at = column * WIDTH
        along = spread(0.0)
        for row in range(k, rows):
            along += load(matrix[row], pivot) * load(matrix[row], at)
        along *= weight
        for row in range(k, rows):
            store(matrix[row], at, load(matrix[row], at) - along * load(matrix[row], pivot))
    store(matrix[k], pivot, -length)


@kernel
def determinant(pencil: Floats, hidden: Turn) -> tuple[Number, Number]:
    """The determinant at four turns, and the size of its cofactors, which scales its rounding."""
    matrix, x = scratch(12, 48), scratch(48)
    _factor(pencil, hidden, matrix)
    product = spread(1.0)
    for k in range(12):
        product *= load(matrix[k], k * WIDTH) + _FLOOR
    return product, abs(product) * _null_vector(matrix, x)


@kernel
def _null_vector(triangle: Floats, x: Floats) -> Number:
    """One step of inverse iteration with RᵀR, which finds the vector whichever pivot is small.

    Returns the growth in its second half: an estimate of one over the least singular value.
    """
    inverses = scratch(48)
    before, after = spread(0.0), spread(0.0)
    for k in range(12):
        store(inverses, k * WIDTH, 1.0 / (load(triangle[k], k * WIDTH) + _FLOOR))
        rest = spread(1.0 + 0.37 * k * k)
        for row in range(k):
            rest -= load(triangle[row], k * WIDTH) * load(x, row * WIDTH)
        store(x, k * WIDTH, rest * load(inverses, k * WIDTH))
        before += abs(load(x, k * WIDTH))
    for back in range(12):
        k = 11 - back
        rest = load(x, k * WIDTH)
        for later in range(back):  # the newest entry last, so that the sum need not wait for it
            column = 11 - later
            rest -= load(triangle[k], column * WIDTH) * load(x, column * WIDTH)
        store(x, k * WIDTH, rest * load(inverses, k * WIDTH))
        after += abs(load(x, k * WIDTH))
    return after / before


@kernel
def remaining_turns(pencil: Floats, hidden: Turn) -> tuple[Turn, Turn]:
    """The second and third angle at four roots."""
    matrix, x = scratch(12, 48), scratch(48)
    _factor(pencil, hidden, matrix)
    _null_vector(matrix, x)
    # C³ + CS² = C and C²S + S³ = S, and the three weights sum to one.
    with_c = (load(x, 0) + load(x, 24), load(x, 4) + load(x, 28), load(x, 8) + load(x, 32))
    with_s = (load(x, 12) + load(x, 36), load(x, 16) + load(x, 40), load(x, 20) + load(x, 44))
    c, s = unit_turn(dot(with_c, (1.0, 1.0, 1.0)), dot(with_s, (1.0, 1.0, 1.0)))
    cosines, sines = vector_at(THIRDS, 0), vector_at(THIRDS, 1)
    return (c * c - s * s, 2.0 * c * s), unit_turn(
        c * dot(with_c, cosines) + s * dot(with_s, cosines),
        c * dot(with_c, sines) + s * dot(with_s, sines),
    )
