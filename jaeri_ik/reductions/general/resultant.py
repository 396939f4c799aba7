"""Solves six equations in three angles, each linear in every angle's cosine and sine.

One angle is hidden in the coefficients. With C and S the cosine and sine of half the second, each
equation is multiplied by C and by S, which gives a 12 x 12 matrix that acts on
(C³, C²S, CS², S³) ⊗ (three weights for the third angle). For the equations of a closed loop its
determinant is a trigonometric polynomial of degree 8, and the null vector at a root holds the
other two angles. Four matrices are factored at a time, one in each lane.
"""

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, if_less, load, scratch, spread, sqrt, store
from jaeri_ik.kinematics.frames import COS, SIN, TINY, Turn, Vector, add, dot, unit_turn, vector_at
from jaeri_ik.kinematics.roots import sample_turns

THIRDS = sample_turns(3)  # the angles at which the equations are sampled
EQUATIONS = 6
HARMONICS = 3  # cos, sin and 1
GRID_SAMPLES = 27  # THIRDS in each angle; the hidden one changes slowest, the third fastest
_WEIGHTS = 3  # for the third angle, one for each of THIRDS
TERMS = 3 * _WEIGHTS  # of an equation: (C², CS, S²) ⊗ the weights
_SIZE = 2 * EQUATIONS  # of the matrix
_SIZE_IN_LANES = _SIZE * WIDTH
Equations = Floats  # (EQUATIONS, GRID_SAMPLES)
Pencil = Floats  # (EQUATIONS, TERMS, HARMONICS): the coefficients, as waves in the hidden angle
Matrices = Floats  # (_SIZE, _SIZE_IN_LANES): four matrices, with each entry's lanes side by side
_FLOOR = 1e-20  # keeps a pivot off zero, far below its rounding


@inline
def harmonics(samples: Vector) -> Vector:
    """(a, b, c) of a cos θ + b sin θ + c, from its values at THIRDS."""
    mean = (samples[0] + samples[1] + samples[2]) * (1 / 3)
    return samples[0] - mean, (samples[1] - samples[2]) * 3**-0.5, mean


@kernel
def build_pencil(equations: Equations, pencil_out: Pencil) -> None:
    """From samples to coefficients. A term's index is _WEIGHTS · (the power of S) + its weight."""
    for row in range(EQUATIONS):
        values = equations[row]
        for weight in range(_WEIGHTS):
            at = (  # the hidden angle's harmonics, at each sample of the second angle
                harmonics((values[weight], values[weight + 9], values[weight + 18])),
                harmonics((values[weight + 3], values[weight + 12], values[weight + 21])),
                harmonics((values[weight + 6], values[weight + 15], values[weight + 24])),
            )
            for k in range(HARMONICS):
                a, b, c = harmonics((at[0][k], at[1][k], at[2][k]))
                pencil_out[row, weight, k] = c + a
                pencil_out[row, weight + _WEIGHTS, k] = 2.0 * b
                pencil_out[row, weight + 2 * _WEIGHTS, k] = c - a


@kernel
def _factor(pencil: Pencil, hidden: Turn, matrix_out: Matrices) -> None:
    """Build the matrix at four turns, and reflect it to a triangle."""
    for row in range(EQUATIONS):
        for column in range(TERMS):
            value = dot(vector_at(pencil[row], column), (hidden[COS], hidden[SIN], 1.0))
            store(matrix_out[row], column * WIDTH, value)
            store(matrix_out[row + EQUATIONS], (column + _WEIGHTS) * WIDTH, value)
        for column in range(_WEIGHTS):
            store(matrix_out[row], (column + TERMS) * WIDTH, 0.0)
    for k in range(_WEIGHTS):  # these columns are empty in the lower half
        _reflect(matrix_out, k, EQUATIONS, TERMS)
    for k in range(_WEIGHTS, _SIZE - 1):
        _reflect(matrix_out, k, _SIZE, _SIZE)


@inline
def _reflect(matrix_inout: Matrices, k: int, rows: int, columns: int) -> None:
    pivot = k * WIDTH
    square = spread(TINY * TINY)
    for row in range(k, rows):
        square += load(matrix_inout[row], pivot) * load(matrix_inout[row], pivot)
    head = load(matrix_inout[k], pivot)
    length = if_less(head, 0.0, -sqrt(square), sqrt(square))
    store(matrix_inout[k], pivot, head + length)
    weight = 1.0 / (length * (head + length))
    for column in range(k + 1, columns):
        at = column * WIDTH
        along = spread(0.0)
        for row in range(k, rows):
            along += load(matrix_inout[row], pivot) * load(matrix_inout[row], at)
        along *= weight
        for row in range(k, rows):
            store(
                matrix_inout[row],
                at,
                load(matrix_inout[row], at) - along * load(matrix_inout[row], pivot),
            )
    store(matrix_inout[k], pivot, -length)


@kernel
def determinant(pencil: Pencil, hidden: Turn) -> tuple[Number, Number]:
    """The determinant at four turns, and the size of its cofactors, which scales its rounding."""
    matrix = scratch(_SIZE, _SIZE_IN_LANES)
    x = scratch(_SIZE_IN_LANES)
    _factor(pencil, hidden, matrix)
    product = spread(1.0)
    for k in range(_SIZE):
        product *= load(matrix[k], k * WIDTH) + _FLOOR
    return product, abs(product) * _null_vector(matrix, x)


@kernel
def _null_vector(triangle: Matrices, x_out: Floats) -> Number:
    """One step of inverse iteration with RᵀR, which finds the vector whichever pivot is small.

    It goes to `x_out`, (_SIZE_IN_LANES,). Returns the growth in the step's second half: an
    estimate of one over the least singular value.
    """
    inverses = scratch(_SIZE_IN_LANES)
    before, after = spread(0.0), spread(0.0)
    for k in range(_SIZE):
        store(inverses, k * WIDTH, 1.0 / (load(triangle[k], k * WIDTH) + _FLOOR))
        rest = spread(1.0 + 0.37 * k * k)
        for row in range(k):
            rest -= load(triangle[row], k * WIDTH) * load(x_out, row * WIDTH)
        store(x_out, k * WIDTH, rest * load(inverses, k * WIDTH))
        before += abs(load(x_out, k * WIDTH))
    for back in range(_SIZE):
        k = _SIZE - 1 - back
        rest = load(x_out, k * WIDTH)
        for later in range(back):  # the newest entry last, so that the sum need not wait for it
            column = _SIZE - 1 - later
            rest -= load(triangle[k], column * WIDTH) * load(x_out, column * WIDTH)
        store(x_out, k * WIDTH, rest * load(inverses, k * WIDTH))
        after += abs(load(x_out, k * WIDTH))
    return after / before


@inline
def _weights(x: Floats, power: int) -> Vector:
    """The three entries of a null vector that go with this power of S."""
    first = power * _WEIGHTS * WIDTH
    return load(x, first), load(x, first + WIDTH), load(x, first + 2 * WIDTH)


@kernel
def remaining_turns(pencil: Pencil, hidden: Turn) -> tuple[Turn, Turn]:
    """The second and third angle at four roots."""
    matrix = scratch(_SIZE, _SIZE_IN_LANES)
    x = scratch(_SIZE_IN_LANES)
    _factor(pencil, hidden, matrix)
    _null_vector(matrix, x)
    # C³ + CS² = C and C²S + S³ = S, and the three weights sum to one.
    with_c = add(_weights(x, 0), _weights(x, 2))
    with_s = add(_weights(x, 1), _weights(x, 3))
    c, s = unit_turn(dot(with_c, (1.0, 1.0, 1.0)), dot(with_s, (1.0, 1.0, 1.0)))
    cosines, sines = vector_at(THIRDS, COS), vector_at(THIRDS, SIN)
    return (c * c - s * s, 2.0 * c * s), unit_turn(
        c * dot(with_c, cosines) + s * dot(with_s, cosines),
        c * dot(with_c, sines) + s * dot(with_s, sines),
    )
