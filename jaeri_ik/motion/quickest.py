"""Chooses how much of its slack a path uses: the least that costs no time.

The search along a path is local, so a wide slack may lead it onto a slower way than a narrow one.
Hence the path is followed again within ever narrower slacks, and the motions are timed.
"""

import dataclasses
import math
from collections.abc import Iterator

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
from jaeri_ik.solver.region import PARTS, POSITION, Region, usage

_WORTH = 1.04  # times the time of another motion, from which that one is worth its slack
_UNUSED = 1e-6  # metres and radians of a slack that count as none
# A narrower slack has its bounds among these, so that wide slacks all lead to the same ones.
_STEPS = 0.8 / 4.0 ** np.arange(10)


def quickest(solver: PoseSolver, poses: Floats, wide: Follower, motion: Motion) -> Motion:
    """The `motion` that a follower has found for the poses, or one in a part of its slack."""
    if len(poses) < 2 or motion.covered < len(poses):
        return motion
    motions = [*_narrower_motions(solver, poses, wide, motion)][::-1]
    if not motions:
        return motion
    # The first that is quick enough wins. What an infinite bound allows costs nothing.
    motions.insert(0 if wide.path.region.free else len(motions), motion)
    seconds = np.array([_seconds(wide, motion) for motion in motions])
    return motions[(seconds <= _WORTH * seconds.min()).argmax()]


def _narrower_motions(
    solver: PoseSolver, poses: Floats, wide: Follower, first: Motion
) -> Iterator[Motion]:
    """For as long as they cover the path from the same start."""
    follower, motion = wide, first
    while True:
        region = follower.path.region
        used = follower.measured(motion).deviations * region.is_wide
        if region.free:
            slack = _finite(region.slack, solver.arm.reach)
        elif np.abs(used).max() > _UNUSED and not follower.stations.is_rough.any():
            slack = _narrowed(region, np.abs(used).max(axis=0))
        else:
            return
        follower = Follower(solver, poses, first.waypoints[0], slack, region.tolerance)
        motion = follower.motion_from_seed(motion.positions[usage(used).argmax()])
        if motion.covered < len(poses):
            return
        # A free turn is left out of the path, whose axis may then go another way between poses.
        if wide.measured(motion).excess.max() <= STRAY * region.tolerance:
            yield motion


def _finite(slack: Slack, reach: float) -> Slack:
    turn = slack.turn if np.isfinite(slack.turn).all() else math.pi
    position = np.minimum(slack.position, 2 * reach).tolist()
    return dataclasses.replace(slack, position=position, tilt=min(slack.tilt, math.pi), turn=turn)


def _narrowed(region: Region, used: Floats) -> Slack:
    """A step below what a motion has used. The position has priority, so it goes first."""
    slack = region.slack
    steps = _STEPS[2 * region.tolerance < _STEPS]
    shift, tilt, turn = (steps[steps < used[part].max()].max(initial=0.0) for part in PARTS)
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
