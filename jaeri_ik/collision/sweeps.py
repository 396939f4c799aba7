"""Tests an arm's parts against each other, at postures and all along cubics.

Around the middle of a stretch of motion, no point of a part moves further than the sum, over the
joints, of the joint's move times the part's distance from its axis. If the gaps are wider than
that, the whole stretch is free. If not, it is halved. So nothing thin can be stepped over.
"""

import numpy as np

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.collision.search import FREE, Roots, Trees, contact
from jaeri_ik.compiled.jit import Floats, Ints, array_of, entry, inline, kernel
from jaeri_ik.compiled.lanes import scratch, sqrt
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
    subtract,
    vector_at,
    write_frame,
)
from jaeri_ik.kinematics.linkage import LINKAGE, Linkage, next_frame

RESOLUTION = 2e-5  # metres; a motion that passes this near may be called a contact
# A part is its frame in its body's, then a ball around it, and its model's roots.
BALL, FACTS, ROOTS, PART_VECTORS = range(4, 8)
RADIUS, BODY = range(2)  # in FACTS; body 0 is the base, and body k is moved by joint k
# A pair is two parts, the first no further along the arm than the second, and their least gap.
FIRST, SECOND, GAP = range(3)
BODIES = MAX_JOINTS + 1
_SHORTEST = 1e-12  # of a cubic
Frames = Floats  # (BODIES, 4, 3)


@kernel
def place_bodies(linkage: Linkage, q: Floats, frames_out: Frames) -> None:
    """Write each body's frame in a posture."""
    frame = IDENTITY
    write_frame(frames_out[0], frame)
    for joint in range(linkage.count):
        frame = next_frame(linkage, joint, frame, q[joint])
        write_frame(frames_out[joint + 1], frame)


@inline
def _body_of(part: Floats, frames: Frames) -> Frame:
    return read_frame(frames[int(part[FACTS, BODY])])


@inline
def frame_of(part: Floats, frames: Frames) -> Frame:
    """A part's own, in the base frame."""
    return compose(_body_of(part, frames), read_frame(part))


@inline
def roots_of(part: Floats) -> Roots:
    """Of a part's model."""
    return int(part[ROOTS, 0]), int(part[ROOTS, 1]), int(part[ROOTS, 2])


@inline
def contact_of(trees: Trees, first: Floats, second: Floats, frames: Frames, gap: float) -> int:
    """Where two parts come within a gap, or FREE."""
    a, b = _body_of(first, frames), _body_of(second, frames)
    between = subtract(place(a, vector_at(first, BALL)), place(b, vector_at(second, BALL)))
    if dot(between, between) > (first[FACTS, RADIUS] + second[FACTS, RADIUS] + gap) ** 2:
        return FREE
    there = compose(invert(frame_of(first, frames)), frame_of(second, frames))
    return contact(trees, roots_of(first), roots_of(second), there, gap)


@inline
def on_cubic(points: Floats, t: float, q_out: Floats) -> None:
    """The posture at a time from 0 to 1, for (4, joints) Bézier points."""
    for joint in range(points.shape[1]):
        a, b, c, d = points[0, joint], points[1, joint], points[2, joint], points[3, joint]
        q_out[joint] = (1 - t) ** 2 * ((1 - t) * a + 3 * t * b) + t * t * (3 * (1 - t) * c + t * d)


@inline
def top_speed(
    linkage: Linkage, first: Floats, second: Floats, points: Floats, frames: Frames
) -> float:
    """Metres that the second part may move from here, against the first, in a cubic's time."""
    centre = place(_body_of(second, frames), vector_at(second, BALL))
    speed = 0.0
    for joint in range(int(first[FACTS, BODY]), int(second[FACTS, BODY])):
        a, b, c, d = points[0, joint], points[1, joint], points[2, joint], points[3, joint]
        frame = read_frame(frames[joint + 1])
        away = cross(frame[Z_AXIS], subtract(centre, frame[ORIGIN]))
        lever = 1.0 if linkage.slides[joint] else sqrt(dot(away, away)) + second[FACTS, RADIUS]
        speed += 3.0 * max(abs(b - a), abs(c - b), abs(d - c)) * lever
    return speed


@kernel
def sweep(
    trees: Trees,
    linkage: Linkage,
    first: Floats,
    second: Floats,
    gap: float,
    points: Floats,
    middle: Frames,
) -> tuple[int, float]:
    """A pair's first contact along a cubic or FREE, and its time. `middle` is half way along."""
    q = scratch(MAX_JOINTS)
    own = scratch(BODIES, 4, 3)
    frames = middle
    done = 0.0
    length = 1.0
    while True:
        reach = 0.5 * length * top_speed(linkage, first, second, points, frames)
        found = contact_of(trees, first, second, frames, gap + reach)
        if found == FREE:
            done += length
            if done >= 1.0:
                return FREE, done
            length *= 2.0 if done % (2.0 * length) == 0.0 else 1.0
        elif not reach > 0.5 * RESOLUTION or length < _SHORTEST:
            return found, done + 0.5 * length
        else:
            length *= 0.5
        on_cubic(points, done + 0.5 * length, q)
        place_bodies(linkage, q, own)
        frames = own


_MATRIX = array_of(float, 2)
_BLOCKS = array_of(float, 3)
_INDICES = array_of(np.int64)
LAYOUT = (array_of(float, 4), _INDICES, _MATRIX, _BLOCKS, _MATRIX)  # the trees, parts and pairs


@entry(array_of(LINKAGE), *LAYOUT, _BLOCKS, _INDICES)
def find_contacts(
    linkages: np.ndarray,
    boxes: Floats,
    children: Ints,
    pieces: Floats,
    parts: Floats,
    pairs: Floats,
    motions: Floats,
    contacts_out: Ints,
) -> int:
    """Write a contact or FREE for each motion, and return how many are free.

    `motions` is (n, 1, joints or more) postures, or the (n, 4, joints) Bézier points of cubics.
    """
    trees = (boxes, children, pieces)
    q = scratch(MAX_JOINTS)
    frames = scratch(BODIES, 4, 3)
    linkage: Linkage = linkages[0]
    free = 0
    still = motions.shape[1] == 1
    for index in range(len(motions)):
        points = motions[index]
        found = FREE
        if not still:
            on_cubic(points, 0.5, q)
        place_bodies(linkage, points[0] if still else q, frames)
        for pair in range(len(pairs)):
            first, second = parts[int(pairs[pair, FIRST])], parts[int(pairs[pair, SECOND])]
            if still:
                found = contact_of(trees, first, second, frames, pairs[pair, GAP])
            else:
                found = sweep(trees, linkage, first, second, pairs[pair, GAP], points, frames)[0]
            if found != FREE:
                break
        contacts_out[index] = found
        free += found == FREE
    return free
