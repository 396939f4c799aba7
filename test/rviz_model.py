"""What RViz 2's MarkerArray display makes of messages, and what it complains of."""

import os
from urllib.parse import unquote

import numpy as np
from ament_index_python import get_packages_with_prefixes
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import Marker, MarkerArray

from jaeri_ik.poses import from_quaternion

SOLIDS = (Marker.CUBE, Marker.CYLINDER, Marker.SPHERE, Marker.MESH_RESOURCE)


def loads(address):
    """As resource_retriever: an installed package or a file. Since Kilted nothing is decoded."""
    if os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy"):
        address = unquote(address)
    scheme, _, name = address.partition("://")
    if scheme == "package":
        package, _, rest = name.partition("/")
        prefix = get_packages_with_prefixes().get(package)
        return bool(prefix) and os.path.isfile(f"{prefix}/share/{package}/{rest}")
    return scheme == "file" and os.path.isabs(name) and os.path.isfile(name)


def pose_of(marker):
    p, q = marker.pose.position, marker.pose.orientation
    assert abs(np.linalg.norm([q.x, q.y, q.z, q.w]) - 1) < 1e-6
    return from_quaternion((p.x, p.y, p.z), (q.x, q.y, q.z, q.w))


def faults_of(marker):
    scale = [marker.scale.x, marker.scale.y, marker.scale.z]
    points = [(p.x, p.y, p.z) for p in (marker.pose.position, *marker.points)]
    text = marker.type == Marker.TEXT_VIEW_FACING
    checks = {
        "invalid floats": not np.abs([scale, *points]).max() < 3e38,
        "no frame": not marker.header.frame_id,
        "stays behind when its frame moves": not marker.frame_locked,
        "scale of 0": marker.type in SOLIDS and not all(scale),
        "could not load": marker.type == Marker.MESH_RESOURCE and not loads(marker.mesh_resource),
        "letters that the font lacks": not marker.text.isascii(),
        "spaces a metre wide": text and not 0 < marker.scale.x < marker.scale.z,
        "colours do not match points": len(marker.colors) not in (0, len(marker.points)),
    }
    return [f"{marker.ns}/{marker.id}: {fault}" for fault, found in checks.items() if found]


class Screen:
    """`made` counts the markers that were made, rather than updated in place."""

    def __init__(self):
        self.markers, self.errors, self.made, self.messages = {}, [], 0, 0

    def take(self, array):
        if isinstance(array, bytes):
            array = deserialize_message(array, MarkerArray)
        self.messages += 1
        if len({(m.ns, m.id) for m in array.markers}) < len(array.markers):
            self.errors.append("duplicate markers")
        for marker in array.markers:
            key = (marker.ns, marker.id)
            if marker.action == Marker.DELETEALL:
                self.markers = {
                    k: m for k, m in self.markers.items() if marker.ns not in ("", k[0])
                }
            elif marker.action == Marker.DELETE:
                self.markers.pop(key, None)
            else:
                self.errors += faults_of(marker)
                self.made += key not in self.markers or self.markers[key].type != marker.type
                self.markers[key] = marker
        return self

    @property
    def groups(self):
        return {group for group, _ in self.markers}

    @property
    def text(self):
        return " ".join(word for m in self.markers.values() for word in m.text.split())

    def group(self, name):
        return [marker for (group, _), marker in self.markers.items() if group == name]


def watch(session, topic):
    """A display with RViz's default QoS."""
    screen = Screen()
    screen.subscription = session.node.create_subscription(MarkerArray, topic, screen.take, 5)
    return screen


def screen_of(picture, base="base_link", prefix=""):
    from jaeri_ik.ros.scene.markers import MarkerArrays

    screen = Screen().take(MarkerArrays().message(picture, base, prefix))
    assert not screen.errors
    return screen


def answers_on_screen(answers):
    from jaeri_ik.picture.answers import draw_answers
    from jaeri_ik.picture.model import Model
    from jaeri_ik.picture.paths import in_scene

    arm, scene = answers.solver.arm, answers.solver.scene
    path = answers.shown_path and in_scene(answers.shown_path, scene)
    picture = draw_answers(Model(arm), answers.shown_target, path, scene)
    return screen_of(picture, arm.base, answers.frames.prefix)
