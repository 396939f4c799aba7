"""Chooses among the motions along a path: the one with least slack that is as quick as any.

The search along a path is local, so a wide slack may lead it onto a slower way than a narrow one.
Hence the path is followed again within ever narrower slacks, and the motions are timed.
"""

import dataclasses
import functools
import math

import numpy as np

from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.legs import time_legs
from jaeri_ik.motion.shape import Course
from jaeri_ik.motion.timing import Timing
from jaeri_ik.paths.follower import Follower
from jaeri_ik.paths.motion import Motion
from jaeri_ik.poses import Floats
from jaeri_ik.slack import Slack
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.region import PARTS, POSITION, Region

_QUICK = 1.04  # times the least time, up to which a motion is as quick as any
_UNUSED = 1e-6  # metres and radians of a slack that count as none
_NARROWER = 0.7  # of what a motion has used; a bound that is wider would give much the same one
_FURTHER = 1.5  # times the joints' travel, from which a motion is not worth timing
# A narrower slack has its bounds among these, so that wide slacks all lead to the same ones.
_STEPS = 0.8 / 4.0 ** np.arange(10)


def quickest(solver: PoseSolver, poses: Floats, wide: Follower) -> Motion:
    """One of a follower's motions for the poses, or one within a part of its slack."""
    seconds = functools.cache(functools.partial(_seconds, wide))

    def first_that_is_quick(motions: list[Motion]) -> Motion:
        if all(motion.is_same(motions[0]) for motion in motions[1:]):
            return motions[0]
        enough = _QUICK * min(map(seconds, motions))
        return next(motion for motion in motions if seconds(motion) <= enough)

    first = motion = first_that_is_quick(wide.motions())
    follower = wide
    whole = [first] if first.covered == len(poses) else []
    while len(poses) > 1 and (slack := _narrower(follower, motion)) is not None:
        follower = Follower(solver, poses, first.waypoints[0], slack, wide.path.region.tolerance)
        furthest = _FURTHER * first.travel if whole else math.inf
        if follower.path.steps[:, 1].sum() > furthest:  # joints turn at least as far as the tool
            break
        if not (found := [other for other in follower.rivals(motion) if other.travel < furthest]):
            break
        adopted = [wide.adopted(other) for other in found]
        whole = [other for other in adopted if other.covered == len(poses)] + whole
        motion = found[-1]
    if wide.path.region.free and first in whole:  # what an infinite bound allows costs nothing
        whole = [first, *whole[:-1]]
    return first_that_is_quick(whole or [first])


def _narrower(follower: Follower, motion: Motion) -> Slack | None:
    """The next slack to try after one that has given a motion, if any."""
    region = follower.path.region
    if region.free:
        return _finite(region.slack, follower.arm.reach) if follower.has_hope(motion) else None
    if motion.covered < len(follower.path.poses) or not region.is_wide.any():
        return None
    used = np.abs(follower.measured(motion).deviations * region.is_wide).max(axis=0)
    # Spare joints may take another way within a slack, even if the motion uses none of it.
    is_unused = used.max() < _UNUSED and not follower.solver.sampled
    is_needless = is_unused or follower.stations.is_rough.any()
    return None if is_needless else _narrowed(region, used)


def _finite(slack: Slack, reach: float) -> Slack:
    turn = slack.turn if np.isfinite(slack.turn).all() else math.pi
    position = np.minimum(slack.position, 2 * reach).tolist()
    return dataclasses.replace(slack, position=position, tilt=min(slack.tilt, math.pi), turn=turn)


def _narrowed(region: Region, used: Floats) -> Slack:
    """A step below what a motion has used. The position has priority, so it goes first."""
    slack = region.slack
    steps = _STEPS[2 * region.tolerance < _STEPS]  # a smaller one is hardly more than none
    shift, tilt, turn = (
        steps[steps < _NARROWER * used[part].max()].max(initial=0.0) for part in PARTS
    )
    if used[POSITION].max() > region.tolerance:
        return dataclasses.replace(slack, position=np.minimum(slack.position, shift))
    if not (tilt or turn or region.offset):
        return Slack()
    least, most = slack.turns
    turns = (max(least, region.offset - turn), min(most, region.offset + turn))
    return dataclasses.replace(slack, position=0.0, tilt=tilt, turn=turns)


def _seconds(follower: Follower, motion: Motion) -> float:
    """At the arm's limits; infinite if no trajectory follows it."""
    course = Course.along(follower.arm, follower.path, motion.waypoints, motion.positions)
    try:
        return sum(leg.motion.x[-1] for leg in time_legs(course, Timing(), None))
    except TrajectoryError:
        return math.inf
