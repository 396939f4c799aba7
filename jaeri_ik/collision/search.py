"""Descends two trees of boxes to the first pair of pieces that touch."""

from jaeri_ik.collision.gjk import TOUCH, convex_of, corner, within
from jaeri_ik.collision.trees import CENTRE, CLOSED, HALF, OPEN, OWNER, SKIN
from jaeri_ik.compiled.jit import Floats, Ints, inline, kernel
from jaeri_ik.compiled.lanes import WIDTH, Number, if_less, load, scratch, store
from jaeri_ik.kinematics.frames import (
    IDENTITY,
    ORIGIN,
    TINY,
    Frame,
    Vector,
    blend,
    compose,
    cross,
    dot,
    invert,
    place,
    rotate,
    scaled,
    subtract,
    unrotate,
)

FREE = -1  # in place of a contact, which is OWNERS times one owner's number plus the other's
OWNERS = 1 << 24
SURFACE, PROBES, INSIDES = range(3)  # a model's roots, as in `shapes.Model`; negative for none
# A Tree's arrays, with the boxes as (nodes, BOX_VECTORS, 3, WIDTH).
Trees = tuple[Floats, Ints, Floats]
Roots = tuple[int, int, int]
STACK = 512  # a descent leaves three entries on each level, of which two trees have under 130
_RAY = (0.5377, 0.6913, 0.4827)  # along no edge that a designer would draw


@inline
def _vector(node: Floats, row: int, k: int) -> Vector:
    return (node[row, 0, k], node[row, 1, k], node[row, 2, k])


@inline
def box_of(boxes: Floats, number: int) -> tuple[Frame, Vector]:
    """A box's frame and half sizes."""
    node, k = boxes[number >> 2], number & 3
    frame = (
        _vector(node, 0, k),
        _vector(node, 1, k),
        _vector(node, 2, k),
        _vector(node, CENTRE, k),
    )
    return frame, _vector(node, HALF, k)


@inline
def _lanes(node: Floats, row: int) -> Vector:
    return (load(node[row, 0], 0), load(node[row, 1], 0), load(node[row, 2], 0))


@inline
def _four_boxes(node: Floats) -> tuple[Frame, Vector]:
    frame = (_lanes(node, 0), _lanes(node, 1), _lanes(node, 2), _lanes(node, CENTRE))
    return frame, _lanes(node, HALF)


@inline
def _sizes(v: Vector) -> Vector:
    return (abs(v[0]), abs(v[1]), abs(v[2]))


@inline
def _larger(a: Number, b: Number) -> Number:
    return if_less(a, b, b, a)


@inline
def _largest(v: Vector) -> Number:
    return _larger(_larger(v[0], v[1]), v[2])


@inline
def _gap_by_axis(
    centre: Vector, half: Vector, axis: Vector, length: Number, girth: Vector
) -> Number:
    """Along one axis of the second box, and across it and each axis of the first."""
    x, y, z = _sizes(axis)
    own = (half[1] * z + half[2] * y, half[2] * x + half[0] * z, half[0] * y + half[1] * x)
    across = subtract(subtract(_sizes(cross(centre, axis)), own), girth)
    return _larger(abs(dot(centre, axis)) - dot((x, y, z), half) - length, _largest(across))


@kernel
def _write_gaps(box: Frame, half: Vector, node: Floats, gaps_out: Floats) -> None:
    """A lower bound on the distance from a box to each of a node's: the best of fifteen axes."""
    others, (a, b, c) = _four_boxes(node)
    x, y, z = unrotate(box, others[0]), unrotate(box, others[1]), unrotate(box, others[2])
    centre = unrotate(box, subtract(others[ORIGIN], box[ORIGIN]))
    sizes = (_sizes(x), _sizes(y), _sizes(z), centre)
    gap = _largest(subtract(subtract(_sizes(centre), half), rotate(sizes, (a, b, c))))
    gap = _larger(gap, _gap_by_axis(centre, half, x, a, blend(c, sizes[1], b, sizes[2])))
    gap = _larger(gap, _gap_by_axis(centre, half, y, b, blend(a, sizes[2], c, sizes[0])))
    gap = _larger(gap, _gap_by_axis(centre, half, z, c, blend(b, sizes[0], a, sizes[1])))
    store(gaps_out, 0, gap)


@kernel
def contact(trees: Trees, first: Roots, second: Roots, second_in_first: Frame, gap: float) -> int:
    """Where two models come within `gap` of each other, or FREE."""
    boxes = trees[0]
    gaps = scratch(WIDTH)
    box, half = box_of(boxes, second[SURFACE])
    _write_gaps(compose(second_in_first, box), half, boxes[first[SURFACE] >> 2], gaps)
    if gaps[0] > gap + TOUCH:
        return FREE
    for own, other in ((SURFACE, SURFACE), (PROBES, INSIDES), (INSIDES, PROBES)):
        if first[own] >= 0 and second[other] >= 0:
            found = _descend(trees, first, second, own, other, second_in_first, gap)
            if found != FREE:
                return found
    return FREE


@inline
def _descend(
    trees: Trees, first: Roots, second: Roots, own: int, other: int, there: Frame, gap: float
) -> int:
    """Depth first, into the larger of two boxes, and into the deepest overlap first."""
    boxes, children, pieces = trees
    stack = scratch(STACK, 3)
    back = invert(there)
    stack[0, 0], stack[0, 1] = first[own], second[other]
    top = 1
    while top:
        top -= 1
        a, b = int(stack[top, 0]), int(stack[top, 1])
        if children[a] < 0 and children[b] < 0:
            (box_a, half_a), (box_b, half_b) = box_of(boxes, a), box_of(boxes, b)
            piece_a, piece_b = pieces[~children[a]], pieces[~children[b]]
            if own == INSIDES:
                touch = _holds(trees, first[SURFACE], a, piece_b, there)
            elif other == INSIDES:
                touch = _holds(trees, second[SURFACE], b, piece_a, back)
            else:
                convex_b = convex_of(piece_b, there, compose(there, box_b), half_b)
                touch = within(convex_of(piece_a, IDENTITY, box_a, half_a), convex_b, gap)
            if touch:
                return int(piece_a[OWNER]) * OWNERS + int(piece_b[OWNER])
        else:
            top = open_larger(trees, a, b, there, back, gap, stack, top)
    return FREE


@inline
def open_larger(
    trees: Trees,
    a: int,
    b: int,
    there: Frame,
    back: Frame,
    gap: float,
    stack_inout: Floats,
    top: int,
) -> int:
    """Push the pairs within two boxes that may come within a gap, the nearest last; the new top.

    An entry of the stack is two boxes and a lower bound on their distance.
    """
    boxes, children, _ = trees
    gaps = scratch(WIDTH)
    (box_a, half_a), (box_b, half_b) = box_of(boxes, a), box_of(boxes, b)
    into_a = children[b] < 0 or (children[a] >= 0 and dot(half_a, half_a) > dot(half_b, half_b))
    if into_a:
        _write_gaps(compose(there, box_b), half_b, boxes[children[a]], gaps)
    else:
        _write_gaps(compose(back, box_a), half_a, boxes[children[b]], gaps)
    bottom = top
    for k in range(WIDTH):
        if gaps[k] <= gap + TOUCH:
            at = top
            top += 1
            while at > bottom and stack_inout[at - 1, 2] < gaps[k]:
                for field in range(3):
                    stack_inout[at, field] = stack_inout[at - 1, field]
                at -= 1
            stack_inout[at, 0] = WIDTH * children[a] + k if into_a else a
            stack_inout[at, 1] = b if into_a else WIDTH * children[b] + k
            stack_inout[at, 2] = gaps[k]
    return top


@kernel
def _holds(trees: Trees, surface: int, inside: int, probe: Floats, frame: Frame) -> bool:
    """Whether a closed mesh, by its INSIDE leaf, holds both ends of a probe that is at `frame`."""
    boxes, children, pieces = trees
    box, half = box_of(boxes, inside)
    owner = pieces[~children[inside], OWNER]
    ends = place(frame, corner(probe, 0)), place(frame, corner(probe, 1))
    for end in ends:
        if _largest(subtract(_sizes(unrotate(box, subtract(end, box[ORIGIN]))), half)) > 0.0:
            return False
    # A ray may leave through a small hole, and so mislead; two would have to.
    return _wound(trees, surface, owner, ends[0], _RAY) and _wound(
        trees, surface, owner, ends[1], scaled(-1.0, _RAY)
    )


@kernel
def _wound(trees: Trees, surface: int, owner: float, point: Vector, ray: Vector) -> bool:
    """Whether a ray leaves an owner's closed shells more or less often than it enters them."""
    boxes, children, pieces = trees
    stack = scratch(STACK)
    lengths = scratch(WIDTH)
    stack[0] = surface
    top = 1
    winding = 0
    crossings = 0
    while top:
        top -= 1
        child = children[int(stack[top])]
        if child >= 0:
            store(lengths, 0, _lengths_within(boxes[child], point, ray))
            for k in range(WIDTH):
                stack[top] = WIDTH * child + k
                top += lengths[k] >= 0.0
        elif pieces[~child, OWNER] == owner and pieces[~child, SKIN] != OPEN:
            sense = _crossing(pieces[~child], point, ray)
            winding += sense if pieces[~child, SKIN] == CLOSED else 0
            crossings += sense
    return winding != 0 or crossings % 2 != 0


@inline
def _lengths_within(node: Floats, point: Vector, ray: Vector) -> Number:
    """How long a ray runs within each of a node's boxes; negative where it misses."""
    frame, half = _four_boxes(node)
    centre = unrotate(frame, subtract(frame[ORIGIN], point))
    along = unrotate(frame, ray)
    enters, leaves = 0.0 * half[0], 0.0 * half[0] + 1.0 / TINY
    for k in range(3):
        pace = 1.0 / (along[k] + TINY)
        middle, width = centre[k] * pace, (half[k] + TOUCH) * abs(pace)
        enters, leaves = _larger(enters, middle - width), -_larger(-leaves, -middle - width)
    return leaves - enters


@inline
def _crossing(triangle: Floats, point: Vector, ray: Vector) -> int:
    """1 or -1, by the side, if a ray passes through a triangle; else 0."""
    a, b = subtract(corner(triangle, 0), point), subtract(corner(triangle, 1), point)
    c = subtract(corner(triangle, 2), point)
    u, v, w = dot(cross(a, b), ray), dot(cross(b, c), ray), dot(cross(c, a), ray)
    volume = dot(cross(a, b), c)
    return 1 if min(u, v, w, volume) > 0.0 else -1 if max(u, v, w, volume) < 0.0 else 0
