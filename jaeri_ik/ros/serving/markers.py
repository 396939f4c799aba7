"""Draws a Picture as one MarkerArray for RViz."""

import itertools
import textwrap
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from jaeri_ik.api import Scene
from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats, from_rpy
from jaeri_ik.ros.messages import to_point, to_pose
from jaeri_ik.ros.serving.picture import Picture, Route, Target
from jaeri_ik.solver.turns import unlike

Colour = tuple[float, float, float, float]
GREEN, AMBER, RED = (0.1, 0.85, 0.3, 1.0), (1.0, 0.7, 0.0, 1.0), (1.0, 0.1, 0.1, 1.0)
BEST, _TEXT = (0.1, 0.85, 0.3, 0.9), (1.0, 0.35, 0.35, 1.0)
_OTHERS = [
    (0.3, 0.6, 1.0, 0.35),
    (1.0, 0.6, 0.2, 0.35),
    (0.8, 0.45, 1.0, 0.35),
    (0.2, 0.9, 0.9, 0.35),
]
_SHAPES = {
    "box": Marker.CUBE,
    "cylinder": Marker.CYLINDER,
    "sphere": Marker.SPHERE,
    "mesh": Marker.MESH_RESOURCE,
}
_OBSTACLE, _REJECTED = (0.6, 0.6, 0.65, 0.6), (1.0, 0.1, 0.1, 0.35)
_MAX_PATH_POINTS, _MAX_TRIANGLES, _MAX_POSTURES = 2000, 20_000, 16


def draw(picture: Picture, frame_prefix: str = "") -> MarkerArray:
    """All of it, which starts by deleting the previous one."""
    markers = [Marker(action=Marker.DELETEALL)]  # with a namespace, RViz 2 empties only that one
    target, route = picture.target, picture.route
    parts = [(target.arm, _draw_target(target))] if target else []
    parts += [(route.solution.arm, _draw_route(route))] if route and len(route.poses) else []
    counts: dict[str, int] = {}
    for arm, drawn in parts:
        markers[0].header.frame_id = frame_prefix + arm.base
        for marker in drawn:
            marker.id = counts[marker.ns] = counts.get(marker.ns, -1) + 1
            marker.header.frame_id, marker.frame_locked = frame_prefix + arm.base, True
            markers.append(marker)
    return MarkerArray(markers=markers)


def draw_obstacles(scene: Scene, frame_prefix: str = "") -> MarkerArray:
    """Each in a namespace of its name. What is held is drawn in the tip's frame."""
    markers = [
        Marker(action=Marker.DELETEALL, header=Header(frame_id=frame_prefix + scene.arm.base))
    ]
    for name, obstacle in scene.obstacles.items():
        for index, (shape, pose) in enumerate(obstacle.shown(scene.arm.reach)):
            marker = _marker(name, _SHAPES[shape.kind], pose, shape.size, _OBSTACLE)
            if shape.file:
                marker.mesh_resource = Path(shape.file).absolute().as_uri()
            elif shape.kind == "mesh":
                stride = 1 + len(shape.triangles) // _MAX_TRIANGLES
                marker.type, marker.scale = Marker.TRIANGLE_LIST, Vector3(x=1.0, y=1.0, z=1.0)
                marker.points = list(map(to_point, shape.triangles[::stride].reshape(-1, 3)))
            link = scene.arm.tip if obstacle.held else scene.arm.base
            marker.header.frame_id, marker.id, marker.frame_locked = (
                frame_prefix + link,
                index,
                True,
            )
            markers.append(marker)
    return MarkerArray(markers=markers)


def _marker(
    namespace: str, kind: int, pose: Floats, size: tuple[float, ...], colour: Colour
) -> Marker:
    x, y, z = map(float, size)
    scale = Vector3(x=x, y=y, z=z)
    return Marker(ns=namespace, type=kind, pose=to_pose(pose), scale=scale, color=_rgba(colour))


def _rgba(colour: Colour) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=colour[3])


def _in_view(arm: Arm, points: Floats) -> Floats:
    """Points pulled in to where they can be seen, as those given in millimetres need."""
    return np.clip(points, -2 * arm.reach, 2 * arm.reach)


def _draw_target(target: Target) -> Iterator[Marker]:
    arm, q = target.arm, target.q
    hues: dict[tuple[float, ...], Colour] = {}
    for index, posture in enumerate(q[unlike(q, _MAX_POSTURES)]):
        colour = _OTHERS[(index - 1) % len(_OTHERS)] if index else BEST
        for marker in _draw_posture(arm, posture, f"solution {index}", colour):
            # Parts that coincide, as those of mirrored postures do, would blend to grey.
            if marker.type != Marker.MESH_RESOURCE:
                centre = marker.pose.position
                place = (marker.type, *(round(v, 6) for v in (centre.x, centre.y, centre.z)))
                marker.color = _rgba((*hues.setdefault(place, colour)[:3], colour[3]))
            yield marker
    for posture in target.rejected[unlike(target.rejected, _MAX_POSTURES)]:
        yield from _draw_posture(arm, posture, "rejected", _REJECTED)
    unit = arm.reach / 100
    pose = from_rpy((0, 0, 1.05 * arm.reach)) if target.pose is None else target.pose.copy()
    pose[:3, 3] = _in_view(arm, pose[:3, 3])
    if target.pose is not None:
        yield _marker("target", Marker.SPHERE, pose, (2.5 * unit,) * 3, GREEN if len(q) else RED)
        for axis in np.eye(3):
            arrow = _marker(
                "target",
                Marker.ARROW,
                pose,
                (0.5 * unit, unit, 0),
                (axis[0], axis[1], axis[2], 1.0),
            )
            arrow.points = [to_point(np.zeros(3)), to_point(7 * unit * axis)]
            yield arrow
    if not len(q):
        yield _label("target", arm, pose[:3, 3], target.message, rise=-0.11)


def _draw_posture(arm: Arm, q: Floats, namespace: str, colour: Colour) -> Iterator[Marker]:
    frames = [np.eye(4), *arm.joint_frames(q)]
    girth = 1.0 if colour == BEST else 0.9  # where postures coincide, the best one is outermost
    for visual in arm.visuals:
        if visual.body or colour == BEST:  # the base is the same in every posture
            pose = frames[visual.body] @ visual.origin
            size = tuple(length * (1.0 if visual.mesh else girth) for length in visual.size)
            marker = _marker(namespace, _SHAPES[visual.shape], pose, size, colour)
            marker.mesh_resource = "file://" * visual.mesh.startswith("/") + visual.mesh
            yield marker
    if any(visual.body for visual in arm.visuals):
        return
    unit = 1.3 * girth * arm.reach / 100
    points = [frame[:3, 3] for frame in (*frames, arm.fk(q))]
    for start, end in itertools.pairwise(points):
        if (length := float(np.linalg.norm(end - start))) > 0.1 * unit:
            pose = _along((start + end) / 2, (end - start) / length)
            yield _marker(
                namespace, Marker.CYLINDER, pose, (2.5 * unit, 2.5 * unit, length), colour
            )
    for direction, point in zip(*arm.axes(q), strict=True):
        size = (4 * unit, 4 * unit, 5 * unit)
        yield _marker(namespace, Marker.CYLINDER, _along(point, direction), size, colour)


def _along(point: Floats, z: Floats) -> Floats:
    return from_rpy(point, (0, np.arctan2(np.hypot(z[0], z[1]), z[2]), np.arctan2(z[1], z[0])))


def _draw_route(route: Route) -> Iterator[Marker]:
    """Green where the motion goes, amber where only another branch does, red where none does."""
    solution, arm = route.solution, route.solution.arm
    points, unit = _in_view(arm, route.poses[:, :3, 3]), arm.reach / 100
    grade = np.zeros(len(points), int)
    for branch in solution.branches:
        grade[branch.first : branch.last + 1] = 1
    grade[: len(solution.q)] = 2
    changes = np.flatnonzero(np.diff(grade))
    even = np.linspace(0, len(points) - 1, _MAX_PATH_POINTS).round().astype(int)
    shown = np.unique(
        np.concatenate([even, changes[:_MAX_PATH_POINTS], changes[:_MAX_PATH_POINTS] + 1])
    )
    palette = [_rgba(colour) for colour in (RED, AMBER, GREEN)]
    line = _marker("path", Marker.LINE_STRIP, np.eye(4), (0.4 * unit, 0, 0), GREEN)
    dots = _marker("path", Marker.SPHERE_LIST, np.eye(4), (0.9 * unit,) * 3, GREEN)
    line.points = dots.points = [to_point(point) for point in points[shown]]
    line.colors = dots.colors = [palette[k] for k in grade[shown]]
    yield from (line, dots) if len(shown) > 1 else (dots,)
    if solution.failed_at is not None:
        brief = solution.message.partition(": the ")[0]
        yield _label("path", arm, points[solution.failed_at], brief, rise=0.11)


def _label(namespace: str, arm: Arm, point: Floats, text: str, rise: float) -> Marker:
    place = from_rpy(point + np.array([0, 0, rise * arm.reach]))
    size = (0.009 * arm.reach, 0, 0.022 * arm.reach)  # RViz 2 takes x as the width of a space
    label = _marker(namespace, Marker.TEXT_VIEW_FACING, place, size, _TEXT)
    label.text = textwrap.fill(text, 32, max_lines=6)
    return label
