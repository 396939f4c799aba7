"""Any six revolute joints: Raghavan and Roth's elimination, of degree 16 in one joint.

The point p and direction l of the axis at loop position 5 can be reached from both sides:

    Rz(θ1) · L1 Rz(θ2) L2 Rz(θ3) L3 Rz(θ4) L4  =  L0⁻¹ Rz(-θ0) L5⁻¹

Fourteen measures of (p, l) are each linear in the cosine and sine of every angle, so three
samples an angle fix them. Six are blind to θ1 and eight turn with it. Eliminating θ0 and θ1
leaves six equations, whose resultant (see `resultant`) has the values of θ2 as its roots.
"""

import numpy as np

from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, load, scratch, spread, store
from jaeri_ik.kinematics import frames
from jaeri_ik.kinematics.axes import Axes, Match
from jaeri_ik.kinematics.chain import Chain
from jaeri_ik.kinematics.frames import (
    COS,
    ORIGIN,
    SIN,
    X_AXIS,
    Z_AXIS,
    Turn,
    Vector,
    dot,
    read_frame,
    spin,
    unspin,
    vector_at,
)
from jaeri_ik.kinematics.linear import triangulate
from jaeri_ik.kinematics.roots import MAX_ROOTS, ROOT_FIELDS
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.reductions.general import resultant
from jaeri_ik.reductions.general.hidden_roots import hidden_roots
from jaeri_ik.reductions.general.resultant import (
    EQUATIONS,
    GRID_SAMPLES,
    HARMONICS,
    TERMS,
    THIRDS,
    Equations,
)
from jaeri_ik.reductions.loop import Candidates, Loop, Turns, offer_lanes

NAME = "general"
Line = tuple[Vector, Vector]
_STILL, _MOVING = 6, 8  # the measures that a turn about z leaves alone, and those that it turns
# The sampled postures of joints 2, 3 and 4, as [joint, COS or SIN, sample], padded to lanes.
_PADDED_SAMPLES = GRID_SAMPLES + 1
_GRID = np.ascontiguousarray(
    [THIRDS[:, np.arange(_PADDED_SAMPLES) // stride % 3] for stride in (9, 3, 1)], dtype=float
)
# The still measures of the right side, each as a cos θ0 + b sin θ0 + mean.
Outer = Floats  # (_STILL, WIDTH), with the columns COS, SIN and _MEAN
_MEAN = 2
# Each kind of measure has a matrix: a column for each unknown to eliminate, padded to lanes, and
# then one for each sample. Once it is triangular, the rows below the unknowns are free of them.
_STILL_UNKNOWNS, _MOVING_UNKNOWNS = 2, 6
_STILL_START, _MOVING_START = WIDTH, 2 * WIDTH  # the first sample's column
_STILL_COLUMNS, _MOVING_COLUMNS = _STILL_START + _PADDED_SAMPLES, _MOVING_START + _PADDED_SAMPLES
_STILL_EQUATIONS = _STILL - _STILL_UNKNOWNS
_DEGENERATE = 1e-12  # a relative determinant below which the still measures do not fix θ0


def matches(axes: Axes) -> list[Match]:
    """All twelve ways to read the loop. On a real arm most of them are degenerate."""
    return [Match(start, step) for start in range(JOINTS) for step in (1, -1)]


@inline
def _inner_line(loop_links: Loop, second: Turn, third: Turn, fourth: Turn) -> Line:
    link1 = read_frame(loop_links[1])
    link2 = read_frame(loop_links[2])
    link3 = read_frame(loop_links[3])
    p = frames.place(link3, spin(fourth, vector_at(loop_links[4], ORIGIN)))
    p = frames.place(link1, spin(second, frames.place(link2, spin(third, p))))
    axis = frames.rotate(link3, spin(fourth, vector_at(loop_links[4], Z_AXIS)))
    return p, frames.rotate(link1, spin(second, frames.rotate(link2, spin(third, axis))))


@inline
def _outer_line(loop_links: Loop, turn: Turn) -> Line:
    end = frames.invert(read_frame(loop_links[5]))
    link = read_frame(loop_links[0])
    return frames.unwind_point(turn, link, end[ORIGIN]), frames.unwind(turn, link, end[Z_AXIS])


@inline
def _measures(line: Line) -> tuple[tuple[Number, ...], tuple[Number, ...]]:
    """The six measures that a turn about z leaves alone, and the four (x, y) pairs it turns."""
    p, axis = line
    square = dot(p, p)
    along = dot(p, axis)
    moment = frames.cross(p, axis)
    mirror = frames.blend(square, axis, -2.0 * along, p)
    return (
        (p[2], axis[2], moment[2], mirror[2], square, along),
        (p[0], p[1], axis[0], axis[1], moment[0], moment[1], mirror[0], mirror[1]),
    )


@kernel
def _eliminate(loop_links: Loop, equations_out: Equations, outer_out: Outer) -> None:
    """Eliminate θ0 and θ1, and keep the right side's measures, which give θ0 back."""
    still_rows = scratch(_STILL, _STILL_COLUMNS)
    moving_rows = scratch(_MOVING, _MOVING_COLUMNS)
    values = scratch(_MOVING, WIDTH)
    still, moving = _measures(_outer_line(loop_links, (load(THIRDS[COS], 0), load(THIRDS[SIN], 0))))
    for row in range(_STILL):
        store(values[0], 0, still[row])
        wave = resultant.harmonics(vector_at(values, 0))
        outer_out[row, COS], outer_out[row, SIN], outer_out[row, _MEAN] = wave
        store(still_rows[row], 0, 0.0)
        still_rows[row, COS], still_rows[row, SIN] = outer_out[row, COS], outer_out[row, SIN]
    for row in range(_MOVING):
        store(values[row], 0, moving[row])
    for pair in range(_MOVING // 2):
        x, y = 2 * pair, 2 * pair + 1
        for k in range(WIDTH):  # eliminate any mixture of the samples, each turned by any angle
            c, s = (values[x, k], values[y, k]) if k < 3 else (0.0, 0.0)
            moving_rows[x, 2 * k], moving_rows[x, 2 * k + 1] = c, -s
            moving_rows[y, 2 * k], moving_rows[y, 2 * k + 1] = s, c
    for group in range(_PADDED_SAMPLES // WIDTH):
        k = group * WIDTH
        still, moving = _measures(
            _inner_line(
                loop_links,
                (load(_GRID[0, COS], k), load(_GRID[0, SIN], k)),
                (load(_GRID[1, COS], k), load(_GRID[1, SIN], k)),
                (load(_GRID[2, COS], k), load(_GRID[2, SIN], k)),
            )
        )
        for row in range(_STILL):
            store(still_rows[row], _STILL_START + k, still[row] - outer_out[row, _MEAN])
        for row in range(_MOVING):
            store(moving_rows[row], _MOVING_START + k, moving[row])
    triangulate(still_rows, _STILL_UNKNOWNS, _STILL)
    triangulate(moving_rows, _MOVING_UNKNOWNS, _MOVING)
    for k in range(GRID_SAMPLES):
        for row in range(_STILL_EQUATIONS):
            equations_out[row, k] = still_rows[_STILL_UNKNOWNS + row, _STILL_START + k]
        for row in range(_MOVING - _MOVING_UNKNOWNS):
            value = moving_rows[_MOVING_UNKNOWNS + row, _MOVING_START + k]
            equations_out[_STILL_EQUATIONS + row, k] = value


@inline
def _normal_matrix(outer: Outer) -> Vector:
    cc, cs, ss = 0.0, 0.0, 0.0
    for row in range(_STILL):
        a, b = outer[row, COS], outer[row, SIN]
        cc, cs, ss = cc + a * a, cs + a * b, ss + b * b
    return cc, cs, ss


@inline
def _first_turn(outer: Outer, line: Line) -> Turn:
    """θ0, by least squares on the six measures that are blind to θ1."""
    still = _measures(line)[0]
    c, s = spread(0.0), spread(0.0)
    for row in range(_STILL):
        rest = still[row] - outer[row, _MEAN]
        c, s = c + outer[row, COS] * rest, s + outer[row, SIN] * rest
    cc, cs, ss = _normal_matrix(outer)
    return frames.unit_turn(ss * c - cs * s, cc * s - cs * c)


@kernel
def _posture(loop_links: Loop, outer: Outer, second: Turn, third: Turn, fourth: Turn) -> Turns:
    p, axis = _inner_line(loop_links, second, third, fourth)
    zeroth = _first_turn(outer, (p, axis))
    q, aim = _outer_line(loop_links, zeroth)
    first = frames.unit_turn(
        p[0] * q[0] + p[1] * q[1] + axis[0] * aim[0] + axis[1] * aim[1],
        p[0] * q[1] - p[1] * q[0] + axis[0] * aim[1] - axis[1] * aim[0],
    )
    x = frames.unrotate(
        read_frame(loop_links[0]), unspin(zeroth, frames.invert(read_frame(loop_links[5]))[X_AXIS])
    )
    turns = (first, second, third, fourth)
    for k in range(4):
        x = frames.unwind(turns[k], read_frame(loop_links[k + 1]), x)
    return zeroth, first, second, third, fourth, frames.unit_turn(x[0], x[1])


@kernel
def reduce(chain: Chain, loop_links: Loop, candidates_out: Candidates) -> tuple[int, bool]:
    """Write the candidates; return their count, and whether any may be missing."""
    equations = scratch(EQUATIONS, GRID_SAMPLES)
    outer = scratch(_STILL, WIDTH)
    pencil = scratch(EQUATIONS, TERMS, HARMONICS)
    roots = scratch(ROOT_FIELDS, MAX_ROOTS)
    _eliminate(loop_links, equations, outer)
    resultant.build_pencil(equations, pencil)
    count, uncertain = hidden_roots(pencil, roots)
    for group in range((count + WIDTH - 1) // WIDTH):
        k = group * WIDTH
        second = (load(roots[COS], k), load(roots[SIN], k))
        third, fourth = resultant.remaining_turns(pencil, second)
        offer_lanes(candidates_out, k, _posture(loop_links, outer, second, third, fourth))
    # Where the pose makes axes 5, 0 and 1 meet or run parallel, one root has two values of θ0.
    cc, cs, ss = _normal_matrix(outer)
    return count, uncertain or cc * ss - cs * cs < _DEGENERATE * (1.0 + cc + ss)
