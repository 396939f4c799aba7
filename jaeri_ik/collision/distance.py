"""The nearest pieces of two parts, and how each joint changes their distance."""

from jaeri_ik.collision.gjk import TOUCH, Separation, convex_of, separation
from jaeri_ik.collision.search import STACK, SURFACE, Trees, box_of, open_larger
from jaeri_ik.collision.sweeps import BODY, FACTS, Frames, frame_of, roots_of
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.frames import (
    IDENTITY,
    ORIGIN,
    Z_AXIS,
    Frame,
    compose,
    cross,
    dot,
    invert,
    place,
    read_frame,
    rotate,
    subtract,
)
from jaeri_ik.kinematics.linkage import Angles, Linkage

Leaves = tuple[int, int]  # the boxes of two pieces; negative for none


@kernel
def _separation(trees: Trees, leaves: Leaves, there: Frame, most: float) -> Separation:
    boxes, children, pieces = trees
    a, b = leaves
    (box_a, half_a), (box_b, half_b) = box_of(boxes, a), box_of(boxes, b)
    convex_a = convex_of(pieces[~children[a]], IDENTITY, box_a, half_a)
    convex_b = convex_of(pieces[~children[b]], there, compose(there, box_b), half_b)
    return separation(convex_a, convex_b, most)


@inline
def _second_in_first(first: Floats, second: Floats, frames: Frames) -> Frame:
    return compose(invert(frame_of(first, frames)), frame_of(second, frames))


@kernel
def nearest_pieces(
    trees: Trees, first: Floats, second: Floats, frames: Frames, most: float
) -> tuple[float, Leaves]:
    """The distance of two parts' surfaces, up to `most`. If they touch, any pieces that do."""
    children = trees[1]
    there = _second_in_first(first, second, frames)
    back = invert(there)
    stack = scratch(STACK, 3)
    stack[0, 0], stack[0, 1], stack[0, 2] = roots_of(first)[SURFACE], roots_of(second)[SURFACE], 0.0
    top = 1
    leaves = (-1, -1)
    while top and most > TOUCH:
        top -= 1
        a, b = int(stack[top, 0]), int(stack[top, 1])
        if stack[top, 2] >= most:
            continue
        if children[a] >= 0 or children[b] >= 0:
            top = open_larger(trees, a, b, there, back, most, stack, top)
            continue
        distance = _separation(trees, (a, b), there, most)[0]
        if distance < most:
            most, leaves = distance, (a, b)
    return most, leaves


@kernel
def distance_and_slopes(
    trees: Trees,
    linkage: Linkage,
    first: Floats,
    second: Floats,
    leaves: Leaves,
    frames: Frames,
    slopes_out: Angles,
) -> float:
    """Of two pieces. The slopes mean nothing unless the distance is above TOUCH."""
    there = _second_in_first(first, second, frames)
    distance, normal, point = _separation(trees, leaves, there, 1e9)
    normal, point = rotate(frame_of(first, frames), normal), place(frame_of(first, frames), point)
    for joint in range(linkage.count):
        frame = read_frame(frames[joint + 1])
        swing = cross(frame[Z_AXIS], subtract(point, frame[ORIGIN]))
        is_between = first[FACTS, BODY] <= joint < second[FACTS, BODY]
        speed = dot(normal, frame[Z_AXIS] if linkage.slides[joint] else swing)
        slopes_out[joint] = speed if is_between else 0.0
    return distance
