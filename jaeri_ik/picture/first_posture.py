"""A posture to begin with, for an arm whose driver has not reported one."""

import functools
import itertools
import math

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.picture.framing import arm_size, first_turning, handle_freedom, skeleton
from jaeri_ik.poses import Floats

_STEP = math.pi / 12  # round angles put the tool square to the base
_RANDOM = 3000  # postures to choose from
_CLIMBERS = 10  # the best so many are improved
_CLIMBS = 12  # so many times
_HEADINGS = 2 * _STEP * np.arange(-6, 6)  # all round the first axis
_ROLLS = 0.7  # a last axis rolls the tool if the cosine between the two is above this
_ROOM = 0.15  # radians by which each joint should be free to move
_APART = 0.01  # the share of the arm's size by which a wrist must be off the tip


@functools.lru_cache(1)  # it takes some tenths of a second, and ik_rviz asks until RViz opens
def first_posture(arm: Arm, scene: Scene | None = None) -> Floats:
    """Well bent and clear of the limits; and free, unless none of some thousand postures is."""
    anywhere = arm.random_postures(_RANDOM)
    good = _climbed(arm, anywhere)
    if scene is None:
        return good[0]
    turned = np.repeat(good, len(_HEADINGS), axis=0)  # to get out of an obstacle's way
    turned[:, first_turning(arm)] += np.tile(_HEADINGS, len(good))
    turned = _best_first(arm, np.clip(turned, *arm.limits.T))
    nudges = _ROOM * np.vstack([np.eye(len(arm.joints)), -np.eye(len(arm.joints))]) * ~arm.slides
    roomy = (q for q in turned if not (scene.collides(q) or scene.collides(q + nudges).any()))
    free = (q for q in _best_first(arm, np.vstack([turned, anywhere])) if not scene.collides(q))
    return next(itertools.chain(roomy, free, good))


def _climbed(arm: Arm, starts: Floats) -> Floats:
    """The best of these, each improved by steps of one or two joints. A rail is at its middle."""
    middle = (starts.min(axis=0) + starts.max(axis=0)) / 2
    rounded = np.clip(_STEP * np.round(starts / _STEP), *arm.limits.T)
    q = _best_first(arm, np.where(arm.slides, middle, rounded))[:_CLIMBERS]
    units = np.eye(len(arm.joints))[~arm.slides]
    units = np.vstack([0 * units[:1], units, -units, 3 * units, -3 * units])
    # Two joints go equally far, which can keep the tool's tilt: never by one step and by three.
    pairs = [a + b for a, b in itertools.combinations(units, 2) if np.abs(a + b).sum() != 4]
    steps = _STEP * np.unique(pairs, axis=0)
    for _ in range(_CLIMBS):
        near = q[:, None] + steps
        merit = _merit(arm, near.reshape(-1, q.shape[1])).reshape(len(q), -1)
        q = np.unique(near[np.arange(len(q)), merit.argmax(axis=1)].round(9), axis=0)
    return _best_first(arm, np.clip(q, *arm.limits.T))


def _best_first(arm: Arm, q: Floats) -> Floats:
    return q[np.argsort(-_merit(arm, q), kind="stable")]


def _merit(arm: Arm, q: Floats) -> Floats:
    """As people pose an arm. Lengths are by its size, and the weights only set the taste."""
    size = arm_size(arm)
    first = first_turning(arm)
    points = skeleton(arm, q)
    points = (points - points[:, [first]]) / size
    tool = _tool_direction(arm, q, points)
    if (mount := arm.joints[0].origin)[2, 2] < -0.5 and mount[2, 3] > size / 2:
        points[..., 2] *= -1  # it hangs from a ceiling
    tip = points[:, -1]
    from_down = np.arctan2(np.hypot(tool[:, 0], tool[:, 1]), -tool[:, 2])
    from_middle = np.hypot(np.hypot(tip[:, 0], tip[:, 1]) - 0.4, tip[:, 2] - 0.3)
    jacobian = arm.jacobian(q)[:, : 3 if handle_freedom(arm) else 6]
    jacobian[:, :3] /= np.where(arm.slides, 1.0, size / 2)
    agility = np.sqrt(np.abs(np.linalg.eigvalsh(jacobian @ jacobian.swapaxes(1, 2))[:, 0]))
    to_limits = np.minimum(q - arm.limits[:, 0], arm.limits[:, 1] - q)[:, ~arm.slides]
    return (
        4 * np.minimum(agility, 0.25)
        - 8 * (np.maximum(0.5 - to_limits, 0.0) ** 2).sum(axis=1)
        - 0.5 * from_down
        - 1.5 * from_middle
        + points[:, first + 2 : first + 4, 2].min(axis=1)  # the elbow is up
        + 0.3 * np.minimum(tip[:, 0], 0.0)  # in front
        + 5 * np.minimum(points[..., 2].min(axis=1), 0.0)
        - 0.04 * np.abs(q[:, ~arm.slides]).sum(axis=1)
        - 0.1 * np.abs(q[:, first])
    )


def _tool_direction(arm: Arm, q: Floats, points: Floats) -> Floats:
    """From the wrist to the tip; but along the last axis, if that rolls the tool."""
    wrist = next((k for k in (-2, -3) if math.dist(points[0, k], points[0, -1]) > _APART), -4)
    outward = points[:, -1] - points[:, wrist]
    axis = arm.axes(q)[0][:, -1]
    along = (outward * axis).sum(axis=1, keepdims=True)
    return along * axis if abs(along[0, 0]) > _ROLLS * np.linalg.norm(outward[0]) else outward
