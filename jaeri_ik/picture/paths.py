"""The picture of a path, and of the arm as it would move along it."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from jaeri_ik.api import PathSolution, Scene, Trajectory
from jaeri_ik.arm import Arm
from jaeri_ik.collision.search import FREE
from jaeri_ik.motion.spline import Spline
from jaeri_ik.picture.items import (
    AMBER,
    GREEN,
    RED,
    WHITE,
    Item,
    Look,
    Picture,
    as_points,
)
from jaeri_ik.picture.labels import Label, stacked
from jaeri_ik.picture.model import PLAN_SKINS, Model
from jaeri_ik.picture.obstacles import draw_held, same_obstacles
from jaeri_ik.picture.solutions import pulled_in
from jaeri_ik.poses import Floats, from_rpy

_MAX_POINTS = 2000
_PLAYS = 3
_PAUSE = 1.0  # seconds
_LONGEST_PLAY = 20.0  # seconds
_UNREACHED, _ON_A_BRANCH, _IN_THE_MOTION = range(3)  # grades of a pose: red, amber and green
_PLANNED = (0.6, 0.45, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class SolvedPath:
    """A path's poses in the base frame, and how far it was solved. `failure` is empty if wholly."""

    arm: Arm
    poses: Floats
    seed: Floats
    solution: PathSolution | None
    failure: str
    plan: Trajectory | None  # one that has not been sent
    free_poses: int | None = None  # how many come before an obstacle that is newer than the path


@functools.lru_cache(1)
def in_scene(path: SolvedPath, scene: Scene | None) -> SolvedPath:
    """A path as it stands among the latest obstacles."""
    solution = path.solution
    if not (scene and solution and len(solution.q)) or same_obstacles(scene, solution.scene):
        return path
    q = path.plan.q if path.plan else solution.waypoints
    contacts = scene.contacts_between(q, np.vstack([q[1:], q[-1]]))
    if not len(contacts := contacts[contacts != FREE]):
        return path
    failure = f"it is blocked now, as {scene.describe(contacts[0])}"
    return replace(
        path, failure=failure, plan=None, free_poses=int(scene.collides(solution.q).argmax())
    )


@functools.lru_cache(1)
def draw_path(model: Model, path: SolvedPath) -> tuple[Picture, list[Label], Floats]:
    """As `draw_target`. Green is the motion, amber only another branch, and red none."""
    points = pulled_in(path.poses[:, :3, 3], 2 * model.arm.reach)
    solution = path.solution
    failure = path.failure
    if solution and solution.failed_at is not None:  # a ball marks the place, so few words will do
        failure = failure.partition(": the ")[0]
    labels = [Label("path", f"path: {failure}", AMBER)] if failure else []
    below = model.frames(path.seed)[:, :3, 3]
    if solution is None or not len(points):
        return {}, labels, below
    grade = np.full(len(points), _UNREACHED)
    for branch in solution.branches:
        grade[branch.first : branch.last + 1] = _ON_A_BRANCH
    grade[: len(solution.q)] = _IN_THE_MOTION
    if path.free_poses is not None:
        grade[path.free_poses :] = _UNREACHED
    changes = np.flatnonzero(np.diff(grade))[:_MAX_POINTS]
    even = np.linspace(0, len(points) - 1, _MAX_POINTS).round().astype(int)
    shown = np.unique(np.concatenate([even, changes, changes + 1]))
    dots = _graded("dots", 0.008 * model.size, points[shown], grade[shown])
    picture = {("path", 0): Item(dots, np.eye(4))}
    if len(shown) > 1:
        # A step has the colour of its worse end throughout, so each has two points of its own.
        steps = np.minimum(grade[shown[:-1]], grade[shown[1:]]).repeat(2)
        ends = shown.repeat(2)[1:-1]
        new = np.append(True, (np.diff(ends) != 0) | (np.diff(steps) != 0))
        line = _graded("line", 0.004 * model.size, points[ends[new]], steps[new])
        picture["path", 1] = Item(line, np.eye(4))
    if solution.failed_at is not None:
        ball = Look("sphere", (0.025 * model.size,) * 3, RED)
        picture["path", 2] = Item(ball, from_rpy(points[solution.failed_at]))
    return picture, labels, np.vstack([below, points[shown][grade[shown] != _UNREACHED]])


def _graded(kind: str, width: float, points: Floats, grades: Floats) -> Look:
    colours = tuple((RED, AMBER, GREEN)[grade] for grade in grades)
    return Look(kind, (width,) * 3, GREEN, points=as_points(points), colours=colours)


def draw_plan(
    model: Model, plan: Trajectory, elapsed: float, scene: Scene | None = None
) -> Picture:
    """The arm, so many seconds after it began to play. It plays a few times, and then is gone."""
    duration = float(plan.times[-1])
    pace = max(1.0, duration / _LONGEST_PLAY)
    plays, within = divmod(elapsed, duration / pace + _PAUSE)
    if plays >= _PLAYS:
        return {}
    now = min(within * pace, duration)
    q = plan.q[-1]
    if len(plan.times) > 1:
        q = Spline(plan.times, plan.q, plan.velocities).at(max(now, plan.times[0]))[0]
    layer = model.layer(PLAN_SKINS, _PLANNED)
    frames = model.frames(q)
    parts = zip(layer.looks, layer.placed(frames), strict=True)
    picture = {("plan", k): Item(look, pose) for k, (look, pose) in enumerate(parts)}
    if scene:
        picture |= draw_held(scene, frames[-1], _PLANNED)
    # Under the base, where the labels of targets and paths never are.
    label = Label("plan", f"plan: {now:.1f} of {duration:.1f} s", WHITE)
    return picture | stacked(
        [label], frames[:1, :3, 3] * (1, 1, 0) - (0, 0, 0.3 * model.size), model.size
    )
