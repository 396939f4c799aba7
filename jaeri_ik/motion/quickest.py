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
from jaeri_ik.paths.waypoints import STRAY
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
        if len(motions) == 1:
            return motions[0]
        enough = _QUICK * min(map(seconds, motions))
        return next(motion for motion in motions if seconds(motion) <= enough)

    first = motion = first_that_is_quick(wide.motions())
    follower = wide
    narrower: list[Motion] = []
    while first.covered == len(poses) > 1:
        region = follower.path.region
        used = follower.measured(motion).deviations * region.is_wide
        if region.free:
            slack = _finite(region.slack, solver.arm.reach)
        elif np.abs(used).max() > _UNUSED and not follower.stations.is_rough.any():
            slack = _narrowed(region, np.abs(used).max(axis=0))
        else:
            break
        follower = Follower(solver, poses, first.waypoints[0], slack, region.tolerance)
        if follower.stations.is_rough.any():  # it would follow noise that the wider one ignores
            break
        found = follower.rivals(motion)
        if not (found := [other for other in found if other.travel < _FURTHER * first.travel]):
            break
        motion = first_that_is_quick(found)
        # A free turn is left out of the path, whose axis may then go another way between poses.
        if wide.measured(motion).excess.max() <= STRAY * region.tolerance:
            narrower.insert(0, motion)
    # What an infinite bound allows costs nothing.
    return first_that_is_quick([first, *narrower] if wide.path.region.free else [*narrower, first])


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
