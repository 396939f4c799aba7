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
from jaeri_ik.kinematics.frames import Turn, Vector, dot, read_frame, spin, unspin, vector_at
from jaeri_ik.kinematics.linear import triangulate
from jaeri_ik.kinematics.roots import MAX_ROOTS
from jaeri_ik.reductions.general import resultant
from jaeri_ik.reductions.general.hidden_roots import hidden_roots
from jaeri_ik.reductions.general.resultant import THIRDS
from jaeri_ik.reductions.loop import Turns, offer_lanes

NAME = "general"
Line = tuple[Vector, Vector]
# The 27 sampled postures of joints 2, 3 and 4, as [joint, cos or sin, sample], padded to lanes.
_GRID = np.ascontiguousarray(
    [THIRDS[:, np.arange(28) // stride % 3] for stride in (9, 3, 1)], dtype=float
)


def matches(axes: Axes) -> list[Match]:
    """All twelve ways to read the loop. On a real arm most of them are degenerate."""
    return [Match(start, step) for start in range(6) for step in (1, -1)]


@inline
def _inner_line(loop: Floats, second: Turn, third: Turn, fourth: Turn) -> Line:
    link1, link2, link3 = read_frame(loop[1]), read_frame(loop[2]), read_frame(loop[3])
    p = frames.place(link3, spin(fourth, vector_at(loop[4], 3)))
    p = frames.place(link1, spin(second, frames.place(link2, spin(third, p))))
    axis = frames.rotate(link3, spin(fourth, vector_at(loop[4], 2)))
    return p, frames.rotate(link1, spin(second, frames.rotate(link2, spin(third, axis))))


@inline
def _outer_line(loop: Floats, turn: Turn) -> Line:
    end, link = frames.invert(read_frame(loop[5])), read_frame(loop[0])
    return frames.unwind_point(turn, link, end[3]), frames.unwind(turn, link, end[2])


@inline
def _measures(line: Line) -> tuple[tuple[Number, ...], tuple[Number, ...]]:
    """The six measures that a turn about z leaves alone, and the four (x, y) pairs it turns."""
    p, axis = line
    square, along = dot(p, p), dot(p, axis)
    moment, mirror = frames.cross(p, axis), frames.blend(square, axis, -2.0 * along, p)
    return (
        (p[2], axis[2], moment[2], mirror[2], square, along),
        (p[0], p[1], axis[0], axis[1], moment[0], moment[1], mirror[0], mirror[1]),
    )


@kernel
def _eliminate(loop: Floats, equations: Floats, outer: Floats) -> None:
    """Fill `equations`, (6, 27), with their samples and `outer`, (6, 4), with cos, sin and mean."""
    blind, turning, values = scratch(6, 32), scratch(8, 36), scratch(8, 4)
    still, moving = _measures(_outer_line(loop, (load(THIRDS[0], 0), load(THIRDS[1], 0))))
    for row in range(6):
        store(values[0], 0, still[row])
        outer[row, 0], outer[row, 1], outer[row, 2] = resultant.harmonics(vector_at(values, 0))
        blind[row, 0], blind[row, 1], blind[row, 2], blind[row, 3] = (
            outer[row, 0],
            outer[row, 1],
            0,
            0,
        )
    for row in range(8):
        store(values[row], 0, moving[row])
    for pair in range(4):
        x, y = 2 * pair, 2 * pair + 1
        for k in range(4):  # any mixture of the samples, each turned by any angle, is eliminated
            c, s = (values[x, k], values[y, k]) if k < 3 else (0.0, 0.0)
            turning[x, 2 * k], turning[x, 2 * k + 1] = c, -s
            turning[y, 2 * k], turning[y, 2 * k + 1] = s, c
    for group in range(7):
        k = group * WIDTH
        still, moving = _measures(
            _inner_line(
                loop,
                (load(_GRID[0, 0], k), load(_GRID[0, 1], k)),
                (load(_GRID[1, 0], k), load(_GRID[1, 1], k)),
                (load(_GRID[2, 0], k), load(_GRID[2, 1], k)),
            )
        )
        for row in range(6):
            store(blind[row], 4 + k, still[row] - outer[row, 2])
        for row in range(8):
            store(turning[row], 8 + k, moving[row])
    triangulate(blind, 2, 6)
    triangulate(turning, 6, 8)
    for k in range(27):
        for row in range(4):
            equations[row, k] = blind[2 + row, 4 + k]
        equations[4, k], equations[5, k] = turning[6, 8 + k], turning[7, 8 + k]


@inline
def _normal_matrix(outer: Floats) -> Vector:
    cc, cs, ss = 0.0, 0.0, 0.0
    for row in range(6):
        a, b = outer[row, 0], outer[row, 1]
        cc, cs, ss = cc + a * a, cs + a * b, ss + b * b
    return cc, cs, ss


@inline
def _first_turn(outer: Floats, line: Line) -> Turn:
    """θ0, by least squares on the six measures that are blind to θ1."""
    still = _measures(line)[0]
    c, s = spread(0.0), spread(0.0)
    for row in range(6):
        rest = still[row] - outer[row, 2]
        c, s = c + outer[row, 0] * rest, s + outer[row, 1] * rest
    cc, cs, ss = _normal_matrix(outer)
    return frames.unit_turn(ss * c - cs * s, cc * s - cs * c)


@kernel
def _posture(loop: Floats, outer: Floats, second: Turn, third: Turn, fourth: Turn) -> Turns:
    p, axis = _inner_line(loop, second, third, fourth)
    zeroth = _first_turn(outer, (p, axis))
    q, aim = _outer_line(loop, zeroth)
    first = frames.unit_turn(
        p[0] * q[0] + p[1] * q[1] + axis[0] * aim[0] + axis[1] * aim[1],
        p[0] * q[1] - p[1] * q[0] + axis[0] * aim[1] - axis[1] * aim[0],
    )
    x = frames.unrotate(read_frame(loop[0]), unspin(zeroth, frames.invert(read_frame(loop[5]))[0]))
    turns = (first, second, third, fourth)
    for k in range(4):
        x = frames.unwind(turns[k], read_frame(loop[k + 1]), x)
    return zeroth, first, second, third, fourth, frames.unit_turn(x[0], x[1])


@kernel
def reduce(chain: Chain, loop: Floats, found: Floats) -> tuple[int, bool]:
    """Fill `found` with candidates; return their count, and whether any may be missing."""
    equations, outer, pencil = scratch(6, 27), scratch(6, 4), scratch(6, 9, 3)
    roots = scratch(3, MAX_ROOTS)
    _eliminate(loop, equations, outer)
    resultant.build_pencil(equations, pencil)
    count, doubt = hidden_roots(pencil, roots)
    for group in range((count + WIDTH - 1) // WIDTH):
        k = group * WIDTH
        second = (load(roots[0], k), load(roots[1], k))
        third, fourth = resultant.remaining_turns(pencil, second)
        offer_lanes(found, k, _posture(loop, outer, second, third, fourth))
    # Where the pose makes axes 5, 0 and 1 meet or run parallel, one root has two values of θ0.
    cc, cs, ss = _normal_matrix(outer)
    return count, doubt or cc * ss - cs * cs < 1e-12 * (1.0 + cc + ss)
