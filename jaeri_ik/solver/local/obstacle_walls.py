"""Checks a step against the scene, and turns what is in its way into walls for the next try."""

from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.collision.distance import Leaves, distance_and_slopes, nearest_pieces
from jaeri_ik.collision.gjk import TOUCH
from jaeri_ik.collision.search import FREE, Trees
from jaeri_ik.collision.sweeps import (
    BODIES,
    FIRST,
    GAP,
    RESOLUTION,
    SECOND,
    contact_of,
    on_cubic,
    place_bodies,
    sweep,
    top_speed,
)
from jaeri_ik.compiled.jit import Floats, inline, kernel
from jaeri_ik.compiled.lanes import scratch
from jaeri_ik.kinematics.linkage import Angles, Linkage
from jaeri_ik.solver.local.least_squares import add_wall

# Metres beyond the scene's margin at which a step ends, so that the next can slide along.
CLEARANCE = 2.5e-4
World = tuple[Trees, Floats, Floats]  # with the parts and the pairs of a scene's layout
_BEYOND = 3e-6  # metres that a wall asks for beyond that, as it is only a tangent
_HALVINGS = 6  # of a step, to find where two pieces are about to touch
_START, _MIDDLE, _END, _OTHER, _PLACES = range(5)


@kernel
def contact_at(world: World, linkage: Linkage, q: Angles) -> int:
    """What really touches in a posture, margins aside; or FREE."""
    trees, parts, pairs = world
    frames = scratch(BODIES, 4, 3)
    if len(pairs):
        place_bodies(linkage, q, frames)
    for pair in range(len(pairs)):
        first, second = parts[int(pairs[pair, FIRST])], parts[int(pairs[pair, SECOND])]
        found = contact_of(trees, first, second, frames, 0.0)
        if found != FREE:
            return found
    return FREE


@kernel
def check_step(world: World, start: Angles, end: Angles, linkage_inout: Linkage) -> int:
    """A contact on a straight joint move, or FREE. Each pair that is in the way adds walls."""
    trees, parts, pairs = world
    if not len(pairs):
        return FREE
    points, frames = scratch(4, MAX_JOINTS), scratch(_PLACES, BODIES, 4, 3)
    middle = scratch(MAX_JOINTS)
    for joint in range(MAX_JOINTS):
        for k in range(4):
            is_joint = joint < linkage_inout.count
            points[k, joint] = start[joint] + k / 3 * (end[joint] - start[joint]) if is_joint else 0
    for place in range(_OTHER):
        on_cubic(points, 0.5 * place, middle)
        place_bodies(linkage_inout, middle, frames[place])
    blocking = FREE
    for pair in range(len(pairs)):
        first, second = parts[int(pairs[pair, FIRST])], parts[int(pairs[pair, SECOND])]
        reach = 0.5 * top_speed(linkage_inout, first, second, points, frames[_MIDDLE])
        near = pairs[pair, GAP] + CLEARANCE + reach
        if contact_of(trees, first, second, frames[_MIDDLE], near) != FREE:
            ends = (first, second, pairs[pair, GAP])
            found = _check_pair(trees, ends, points, blocking == FREE, frames, linkage_inout)
            blocking = found if blocking == FREE else blocking
    return blocking


@inline
def _check_pair(
    trees: Trees,
    pair: tuple[Floats, Floats, float],
    points: Floats,
    may_pass: bool,
    frames_inout: Floats,
    linkage_inout: Linkage,
) -> int:
    """First the end, then the way. Parts that start too near each other may come no nearer."""
    first, second, margin = pair
    needed = margin + CLEARANCE
    share = 1.0
    found = contact_of(trees, first, second, frames_inout[_END], needed)
    if found == FREE and may_pass:
        middle = frames_inout[_MIDDLE]
        found, share = sweep(trees, linkage_inout, first, second, margin, points, middle)
    if found == FREE:
        return FREE
    reach = top_speed(linkage_inout, first, second, points, frames_inout[_START])
    had, leaves = nearest_pieces(trees, first, second, frames_inout[_START], needed + reach)
    if had < needed:
        needed = had - 2.0 * TOUCH
        margin = margin if had > margin + RESOLUTION else max(had - CLEARANCE, 0.0)
        share = 1.0
        found = contact_of(trees, first, second, frames_inout[_END], needed)
        if found == FREE:
            middle = frames_inout[_MIDDLE]
            found, share = sweep(trees, linkage_inout, first, second, margin, points, middle)
        if found == FREE:
            return FREE
    job = (trees, first, second, points, needed + _BEYOND)
    if not linkage_inout.wall_count:  # what is nearest now is the best first guess
        _add_wall(job, leaves, 0.0, linkage_inout)
    q = scratch(MAX_JOINTS)
    on_cubic(points, share, q)
    place_bodies(linkage_inout, q, frames_inout[_OTHER])
    leaves = nearest_pieces(trees, first, second, frames_inout[_OTHER], needed + RESOLUTION)[1]
    _add_wall(job, leaves, share, linkage_inout)
    return found


@kernel
def _add_wall(
    job: tuple[Trees, Floats, Floats, Floats, float],
    leaves: Leaves,
    share: float,
    linkage_inout: Linkage,
) -> None:
    """To keep two pieces apart, from their distance so far along a move, or before they touch."""
    trees, first, second, points, wanted = job
    q, slopes, frames = scratch(MAX_JOINTS), scratch(MAX_JOINTS), scratch(BODIES, 4, 3)
    apart, touching = 0.0, share
    for halving in range(_HALVINGS + 1 if leaves[0] >= 0 else 0):
        on_cubic(points, share, q)
        place_bodies(linkage_inout, q, frames)
        distance = distance_and_slopes(trees, linkage_inout, first, second, leaves, frames, slopes)
        if distance > TOUCH and (halving == 0 or halving == _HALVINGS or distance < 2.0 * wanted):
            add_wall(linkage_inout, slopes, q, wanted - distance)
            break
        apart, touching = (share, touching) if distance > TOUCH else (apart, share)
        share = apart if halving == _HALVINGS - 1 else 0.5 * (apart + touching)
