"""The picture of a path, and of the arm as it would move along it."""

import functools
from dataclasses import dataclass

import numpy as np

from jaeri_ik.api import PathSolution, Trajectory
from jaeri_ik.arm import Arm
from jaeri_ik.motion.spline import Spline
from jaeri_ik.picture.items import (
    AMBER,
    GREEN,
    PALE_RED,
    RED,
    WHITE,
    Item,
    Look,
    Picture,
    as_points,
)
from jaeri_ik.picture.labels import Label, stacked
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.solutions import pulled_in
from jaeri_ik.poses import Floats, from_rpy

_MAX_POINTS = 2000
_PLAYS, _PAUSE, _LONGEST_PLAY = 3, 1.0, 20.0  # a count, and seconds
_PLANNED = (0.6, 0.45, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class Route:
    """A path's poses in the base frame, and how far it was solved. `failure` is empty if wholly."""

    arm: Arm
    poses: Floats
    seed: Floats
    solution: PathSolution | None
    failure: str
    plan: Trajectory | None  # one that has not been sent


@functools.lru_cache(1)
def draw_route(model: Model, route: Route) -> tuple[Picture, list[Label], Floats]:
    """As `draw_target`. Green is the motion, amber only another branch, and red none."""
    points, solution = pulled_in(route.poses[:, :3, 3], 2 * model.arm.reach), route.solution
    labels = [Label("path", f"path: {route.failure}", PALE_RED)] if route.failure else []
    below = model.frames(route.seed)[:, :3, 3]
    if solution is None or not len(points):
        return {}, labels, below
    grade = np.zeros(len(points), int)
    for branch in solution.branches:
        grade[branch.first : branch.last + 1] = 1
    grade[: len(solution.q)] = 2
    changes = np.flatnonzero(np.diff(grade))[:_MAX_POINTS]
    even = np.linspace(0, len(points) - 1, _MAX_POINTS).round().astype(int)
    shown = np.unique(np.concatenate([even, changes, changes + 1]))
    colours = tuple((RED, AMBER, GREEN)[k] for k in grade[shown])
    dots = Look("dots", (0.008 * model.size,) * 3, GREEN)
    dots = dots._replace(points=as_points(points[shown]), colours=colours)
    picture = {("path", 0): Item(dots, np.eye(4))}
    if len(shown) > 1:
        line = dots._replace(kind="line", size=(0.004 * model.size,) * 3)
        picture["path", 1] = Item(line, np.eye(4))
    if solution.failed_at is not None:
        ball = Look("sphere", (0.025 * model.size,) * 3, RED)
        picture["path", 2] = Item(ball, from_rpy(points[solution.failed_at]))
    return picture, labels, np.vstack([below, points[shown][grade[shown] > 0]])


def draw_plan(model: Model, plan: Trajectory, elapsed: float) -> Picture:
    """The arm, so many seconds after it began to play. It plays a few times, and then is gone."""
    duration = float(plan.times[-1])
    pace = max(1.0, duration / _LONGEST_PLAY)
    plays, within = divmod(elapsed, duration / pace + _PAUSE)
    if plays >= _PLAYS:
        return {}
    now, q = min(within * pace, duration), plan.q[-1]
    if len(plan.times) > 1:
        q = Spline(plan.times, plan.q, plan.velocities).at(max(now, plan.times[0]))[0]
    layer, frames = model.layer(3, _PLANNED), model.frames(q)
    parts = zip(layer.looks, layer.placed(frames), strict=True)
    picture = {("plan", k): Item(look, pose) for k, (look, pose) in enumerate(parts)}
    # Under the base, where the labels of targets and paths never are.
    label = Label("plan", f"plan: {now:.1f} of {duration:.1f} s", WHITE)
    return picture | stacked(
        [label], frames[:1, :3, 3] * (1, 1, 0) - (0, 0, 0.3 * model.size), model.size
    )
