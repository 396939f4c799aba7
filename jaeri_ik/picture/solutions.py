"""The picture of a target: its best posture, the others, those that collide, or why it fails."""

import functools
import math
from typing import NamedTuple

import numpy as np

from jaeri_ik.api import Scene, Solutions, Solver, Step
from jaeri_ik.picture.framing import HANDLE
from jaeri_ik.picture.items import AMBER, GREEN, PALE_RED, RED, WHITE, Colour, Item, Look, Picture
from jaeri_ik.picture.labels import Label
from jaeri_ik.picture.model import BEST_SKINS, OTHER_SKINS, Model
from jaeri_ik.picture.obstacles import draw_held, same_obstacles
from jaeri_ik.poses import Floats
from jaeri_ik.slack import Slack
from jaeri_ik.solver.turns import unlike

_OTHERS = (
    (0.35, 0.65, 1.0, 0.3),
    (0.75, 0.55, 1.0, 0.3),
    (0.3, 0.9, 0.95, 0.3),
    (0.95, 0.95, 0.6, 0.3),
    (1.0, 0.6, 0.85, 0.3),
    (1.0, 0.75, 0.45, 0.3),
    (0.9, 0.9, 0.9, 0.3),
)
_REJECTED = (1.0, 0.4, 0.35, 0.12)
_TOUCHING = (1.0, 0.1, 0.1, 0.35)
_SMALL = 0.65  # the size of the postures' names, so that eight of them stay in view
_MOST = 16
_MOST_SAMPLES = 4
_MOST_REJECTED = 3
_MOST_CAUSES = 3
_APART = 0.5  # radians between samples, below which one more shows nothing new
UNSEEN = 1e-3  # radians, or shares of the arm's size: less than a pixel
_IN_VIEW = 1.1  # times the reach, within which a target is on the screen


class Streamed(NamedTuple):
    """A posture that has been sent to the arm, and the step of which it is a part."""

    q: Floats
    step: Step


class Target(NamedTuple):
    """One answer. `pose` is None if it was malformed, and `found` if it was not solved."""

    solver: Solver
    pose: Floats | None
    seed: Floats
    found: Solutions | None
    message: str
    free: str | None = None
    streamed: Streamed | None = None  # in place of `found`

    def looks_like(self, other: "Target", size: float) -> bool:
        """Whether two answers differ only by noise, which reorders and resamples the postures."""
        if self.pose is None or other.pose is None:
            return self is other
        if np.abs((self.pose - other.pose) / (1, 1, 1, size)).max() > UNSEEN:
            return False
        if self.streamed and other.streamed:
            alike = self.streamed.step.reached == other.streamed.step.reached
            moved = self.streamed.q - other.streamed.q
        elif (ours := self.found) is not None and (theirs := other.found) is not None:
            alike = self.message == other.message or bool(
                ours.sampled and len(ours) and len(theirs)
            )
            moved = ours.q[:1] - theirs.q[:1]
        else:
            return self is other
        return bool(
            alike
            and self.free == other.free
            and same_obstacles(self.solver.scene, other.solver.scene)
            and np.abs(moved).max(initial=0.0) < UNSEEN
        )


def drawn_freedom(slack: Slack | None) -> str | None:
    """The `free` of a Target that was solved with this slack."""
    return "orientation" if slack is not None and slack.frees_orientation else None


def distinct(q: Floats, sampled: bool) -> Floats:
    """The postures to show, the best first. Of endless ones, a few that are well apart."""
    return q[unlike(q, _MOST_SAMPLES, _APART) if sampled else unlike(q, _MOST)]


def pulled_in(points: Floats, radius: float) -> Floats:
    """Towards the base, to where they can be seen, as points given in millimetres need."""
    furthest = np.abs(points).max(axis=-1, keepdims=True)
    return points * (radius / np.maximum(furthest, radius))


def _as_it_stands(target: Target, scene: Scene | None) -> tuple[Floats, Floats, str, Scene | None]:
    """The free postures, those that collide, the label, and the scene in which they do."""
    found = target.found
    then = target.solver.scene
    if target.streamed:
        q, step = target.streamed
        return q[None], q[None][:0], "at the target" if step.reached else step.message, then
    if found is None:
        return target.seed[None][:0], target.seed[None][:0], target.message, then
    if (
        scene
        and then
        and not same_obstacles(scene, then)
        and (hit := scene.collides(found.q)).any()
    ):
        text = f"{hit.sum()} of {len(hit)} solutions collide now, as the obstacles have changed"
        return found.q[~hit], found.q[hit], text, scene
    return found.q, found.rejected, found.message if len(found) else target.message, then


def draw_target(
    model: Model, target: Target, scene: Scene | None
) -> tuple[Picture, list[Label], Floats]:
    """The shapes, the labels, and (n, 3) points that they must be above. `scene` is the latest."""
    free, rejected, text, scene = _as_it_stands(target, scene)
    sampled = target.found is not None and target.found.sampled
    q = distinct(free, sampled)
    rejected = rejected[unlike(rejected, _MOST_REJECTED if sampled else _MOST)]
    frames = model.frames(np.vstack([q, rejected, target.seed]))
    picture = _postures(model, frames[: len(q)])
    is_short = target.streamed is not None and not target.streamed.step.reached
    if len(q) < len(free):
        text += f"; {len(q)} shown"
    labels = _legend(target.solver.labels(q))
    labels.append(Label("target", text, AMBER if is_short else WHITE if len(q) else PALE_RED))
    if scene and len(rejected):
        contacts = scene.layout.contacts(rejected[:, None].copy()).tolist()
        touching = [set(scene.layout.names(contact) or ()) for contact in contacts]
        picture |= _rejected(model, frames[len(q) : -1], touching)
        named = dict.fromkeys(map(scene.describe, contacts))
        if causes := [cause for cause in named if cause not in text][:_MOST_CAUSES]:
            labels.append(Label("rejected", "\n".join(causes), PALE_RED))
    points = frames[..., :3, 3].reshape(-1, 3)
    if target.pose is not None:
        pose = target.pose.copy()
        pose[:3, 3] = pulled_in(pose[:3, 3], 2 * model.arm.reach)
        colour = AMBER if is_short else GREEN if len(q) else RED
        looks = _target_looks(model.size, colour, target.free == "orientation")
        picture |= {("target", k): Item(look, pose) for k, look in enumerate(looks)}
        if math.hypot(*pose[:3, 3]) < _IN_VIEW * model.arm.reach:  # or they would leave the screen
            points = np.vstack([points, pose[:3, 3] + (0, 0, 0.6 * HANDLE * model.size)])
    if scene and len(q) + len(rejected):
        picture |= draw_held(scene, frames[0, -1], GREEN if len(q) else _TOUCHING)
    return picture, labels, points


def _colour(rank: int) -> Colour:
    return _OTHERS[(rank - 1) % len(_OTHERS)] if rank else GREEN


def _legend(names: list[str]) -> list[Label]:
    """Each posture's name in its own colour."""
    return [
        Label("labels", name, (*_colour(rank)[:3], 1.0), rank, _SMALL)
        for rank, name in enumerate(names)
        if name
    ]


def _postures(model: Model, frames: Floats) -> Picture:
    """The best is opaque and outermost. Where several share a link, it is drawn once."""
    picture: Picture = {}
    others = model.layer(OTHER_SKINS, _OTHERS[0]).placed(frames)
    shared = _shared(frames)
    for rank in range(len(frames)):
        if rank:
            layer = model.layer(OTHER_SKINS, _colour(rank))
            placed = others[rank]
        else:
            layer = model.layer(BEST_SKINS, GREEN)
            placed = layer.placed(frames[0])
        group = f"solution {rank}"
        for number, body in enumerate(layer.bodies):
            if not shared[rank][body - 1]:
                picture[group, number] = Item(layer.looks[number], placed[number])
    return picture


def _rejected(model: Model, frames: Floats, touching: list[set[str]]) -> Picture:
    """Faint, but for the links that touch."""
    picture: Picture = {}
    faint, strong = model.layer(OTHER_SKINS, _REJECTED), model.layer(OTHER_SKINS, _TOUCHING)
    shared = _shared(frames)
    for rank, poses in enumerate(faint.placed(frames)):
        for part, (link, body) in enumerate(zip(faint.links, faint.bodies, strict=True)):
            if link in touching[rank] or not shared[rank][body - 1]:
                look = (strong if link in touching[rank] else faint).looks[part]
                picture["rejected", rank * len(poses) + part] = Item(look, poses[part])
    return picture


def _shared(frames: Floats) -> list[list[bool]]:
    """For each posture and joint, whether an earlier posture has that joint's link there."""
    alike = np.abs(frames[:, None] - frames).max(axis=(3, 4), initial=0.0) < UNSEEN
    order = np.arange(len(frames))
    return (alike & (order[:, None] > order)[..., None]).any(axis=1).tolist()


@functools.lru_cache(8)
def _target_looks(size: float, colour: Colour, position_only: bool) -> list[Look]:
    ball = Look("sphere", (0.025 * size,) * 3, colour)
    axes = [
        Look("arrow", (0.005 * size,) * 3, (x, y, z, 1.0), points=((0.0, 0.0, 0.0), end))
        for (x, y, z), end in ((axis.tolist(), tuple(0.07 * size * axis)) for axis in np.eye(3))
    ]
    return [ball] if position_only else [ball, *axes]
