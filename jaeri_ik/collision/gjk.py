"""Whether two convex pieces come within a gap, by Gilbert, Johnson and Keerthi's method.

It seeks the point nearest the origin in the set of differences between their points. Pieces are
called apart only on the proof of a plane between them, so rounding can only err towards contact.
"""

from jaeri_ik.collision.trees import CYLINDER, KIND, SPHERE, TRIANGLE
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.frames import (
    ORIGIN,
    TINY,
    Frame,
    Vector,
    add,
    blend,
    cross,
    dot,
    place,
    scaled,
    subtract,
    unrotate,
    vector_at,
)

TOUCH = 1e-9  # metres within which a gap may count as closed
_MOST_STEPS = 100
_FLAT = 1e-24  # the squared sine of a triangle's corner, below which it is a line
_ROUNDING = 1e-12  # the share by which two squared distances may differ and be equal
# Its KIND; for a triangle, its corners as the frame's axes; else its box's frame and half sizes.
Convex = tuple[float, Frame, Vector]
# A distance; the direction from the first piece to the second; and a point on that shortest line.
Separation = tuple[float, Vector, Vector]
_PRECISION = 1e-10  # metres, of a distance


@inline
def corner(piece: Floats, k: int) -> Vector:
    """Of a triangle."""
    return (piece[3 * k], piece[3 * k + 1], piece[3 * k + 2])


@inline
def convex_of(piece: Floats, frame: Frame, box: Frame, half: Vector) -> Convex:
    """A piece of a tree at `frame`, whose leaf's box has been placed there already."""
    if piece[KIND] != TRIANGLE:
        return piece[KIND], box, half
    a, b, c = corner(piece, 0), corner(piece, 1), corner(piece, 2)
    return piece[KIND], (place(frame, a), place(frame, b), place(frame, c), box[ORIGIN]), half


@inline
def _furthest(convex: Convex, direction: Vector) -> Vector:
    """A sphere counts as its centre."""
    kind, frame, half = convex
    x, y, z = unrotate(frame, direction)
    if kind == TRIANGLE:
        return frame[0] if x >= max(y, z) else frame[1] if y >= z else frame[2]
    if kind == SPHERE:
        return frame[ORIGIN]
    height = half[2] if z > 0.0 else -half[2]
    if kind == CYLINDER:
        stretch = half[0] / (sqrt(x * x + y * y) + TINY)
        return place(frame, (x * stretch, y * stretch, height))
    return place(
        frame, (half[0] if x > 0.0 else -half[0], half[1] if y > 0.0 else -half[1], height)
    )


@inline
def _radius(convex: Convex) -> float:
    return convex[2][0] if convex[0] == SPHERE else 0.0


@kernel
def within(a: Convex, b: Convex, gap: float) -> bool:
    """Whether the distance between two pieces, as solids, is at most `gap`."""
    gap += _radius(a) + _radius(b)
    simplex = scratch(4, 3)
    count = 0
    nearest = subtract(a[1][ORIGIN], b[1][ORIGIN])  # only a first direction
    for _ in range(_MOST_STEPS):
        distance = sqrt(dot(nearest, nearest))
        if count and distance <= gap + TOUCH:
            break
        new = subtract(_furthest(a, scaled(-1.0, nearest)), _furthest(b, nearest))
        if dot(new, nearest) > (gap + 0.5 * TOUCH) * distance:
            return False
        nearest, count = _extend(simplex, count, new)
    return True


@kernel
def separation(a: Convex, b: Convex, most: float) -> Separation:
    """Of two pieces. It is 0 if they touch, and only some larger number if it is above `most`."""
    radii = _radius(a) + _radius(b)
    simplex = scratch(4, 6)  # each difference, and then its point of `a`
    count = 0
    nearest = subtract(a[1][ORIGIN], b[1][ORIGIN])
    distance = sqrt(dot(nearest, nearest))
    for _ in range(_MOST_STEPS):
        own = _furthest(a, scaled(-1.0, nearest))
        new = subtract(own, _furthest(b, nearest))
        least = dot(new, nearest) / (distance + TINY)
        if least > most + radii:
            return least - radii, nearest, own
        if count and distance - least < _PRECISION:
            break
        nearest, count = _extend(simplex, count, new)
        distance = sqrt(dot(nearest, nearest))
        if distance <= radii + TOUCH:
            return 0.0, nearest, own
        simplex[count - 1, 3], simplex[count - 1, 4], simplex[count - 1, 5] = own
    return distance - radii, scaled(-1.0 / distance, nearest), _point_of_first(simplex, count)


@inline
def _point_of_first(simplex: Floats, count: int) -> Vector:
    """The blend of the first piece's points that the nearest point is of the differences."""
    owns = simplex[:, 3:]
    start, point = vector_at(simplex, 0), vector_at(owns, 0)
    if count == 1:
        return point
    u, edge = subtract(vector_at(simplex, 1), start), subtract(vector_at(owns, 1), point)
    if count == 2:
        return blend(1.0, point, -dot(start, u) / dot(u, u), edge)
    v, other = subtract(vector_at(simplex, 2), start), subtract(vector_at(owns, 2), point)
    normal = scaled(1.0 / dot(cross(u, v), cross(u, v)), cross(u, v))
    s, t = dot(cross(v, start), normal), dot(cross(start, u), normal)
    return add(point, blend(s, edge, t, other))


@inline
def _extend(simplex_inout: Floats, count: int, new: Vector) -> tuple[Vector, int]:
    """Add a point, and keep those that span the point nearest the origin; it, and their count."""
    if count == 3 and _encloses(simplex_inout, new):
        return (0.0, 0.0, 0.0), count
    nearest = new
    kept = 0  # a bit mask of the old points
    for i in range(count):
        u = subtract(vector_at(simplex_inout, i), new)
        if 0.0 < -dot(new, u) < dot(u, u):
            foot = scaled(1.0 / dot(u, u), cross(cross(u, new), u))
            if dot(foot, foot) <= dot(nearest, nearest):
                nearest = foot
                kept = 1 << i
    for i in range(count):
        for j in range(i):
            u, v = (
                subtract(vector_at(simplex_inout, i), new),
                subtract(vector_at(simplex_inout, j), new),
            )
            normal = cross(u, v)
            square = dot(normal, normal)
            s, t = dot(cross(v, new), normal), dot(cross(new, u), normal)
            if s > 0.0 and t > 0.0 and s + t < square and square > _FLAT * dot(u, u) * dot(v, v):
                foot = scaled(dot(new, normal) / square, normal)
                if dot(foot, foot) <= (1.0 + _ROUNDING) * dot(nearest, nearest):
                    nearest = foot
                    kept = 1 << i | 1 << j
    used = 0
    for i in range(count):
        if kept >> i & 1:
            for field in range(simplex_inout.shape[1]):
                simplex_inout[used, field] = simplex_inout[i, field]
            used += 1
    simplex_inout[used, 0], simplex_inout[used, 1], simplex_inout[used, 2] = new
    return nearest, used + 1


@inline
def _encloses(triangle: Floats, d: Vector) -> bool:
    """Whether the origin is inside the tetrahedron of three points and `d`."""
    a, b, c = vector_at(triangle, 0), vector_at(triangle, 1), vector_at(triangle, 2)
    ab, cd = cross(a, b), cross(c, d)
    w, x, y, z = dot(b, cd), -dot(a, cd), dot(ab, d), -dot(ab, c)
    least = 1e-14 * sqrt(dot(ab, ab) * dot(d, d) + dot(cd, cd) * dot(a, a))
    return bool(min(w, x, y, z) > least or max(w, x, y, z) < -least)
