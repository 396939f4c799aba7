"""Turns pictures into MarkerArrays that RViz updates in place."""

import functools
import re
import struct
import unicodedata

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.serialization import serialize_message
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from jaeri_ik.picture.items import Colour, Look, Picture
from jaeri_ik.poses import Floats

_TYPES = {
    "box": Marker.CUBE,
    "cylinder": Marker.CYLINDER,
    "sphere": Marker.SPHERE,
    "mesh": Marker.MESH_RESOURCE,
    "triangles": Marker.TRIANGLE_LIST,
    "line": Marker.LINE_STRIP,
    "dots": Marker.SPHERE_LIST,
    "arrow": Marker.ARROW,
    "text": Marker.TEXT_VIEW_FACING,
}
_MAX_DELETED = 1000
_MARK = -1.2345678912345e300  # stands where a marker's pose begins
_POSE_BYTES = 7 * 8
_HEADER_BYTES = 4
_PADDING = [bytes(-length % 4) for length in range(4)]
Key = tuple[str, int]


def to_marker(look: Look) -> Marker:
    """Without a name, a frame or a pose."""
    x, y, z = map(float, look.size)
    marker = Marker(type=_TYPES[look.kind], scale=Vector3(x=x, y=y, z=z), color=_rgba(look.colour))
    marker.points = [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in look.points]
    marker.colors = list(map(_rgba, look.colours))
    if look.kind == "mesh":
        marker.mesh_resource = look.mesh_address
    elif look.kind == "arrow":
        marker.scale.y = 2 * x  # of the head
        marker.scale.z = 0.0
    elif look.kind == "text":
        marker.scale.x = 0.45 * z  # the width of a space
        marker.text = _ascii(look.text)
    return marker


def _rgba(colour: Colour) -> ColorRGBA:
    return ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=colour[3])


def _ascii(text: str) -> str:
    """RViz's font has nothing else."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^ -~\n]", "?", plain)


class _Serialised:
    """A marker's bytes before and after its pose."""

    def __init__(self, key: Key, frame: str, look: Look | None, action: int) -> None:
        self.frame = frame
        self.look = look
        self._marker = marker = to_marker(look) if look else Marker()
        marker.ns, marker.id = key
        marker.action = action
        marker.header.frame_id = frame
        marker.frame_locked = True  # it is not sent again when the frame moves, or first appears
        marker.pose.position.x = _MARK
        self._halves: dict[int, tuple[bytes, bytes]] = {}

    def halves(self, offset: int) -> tuple[bytes, bytes]:
        """Doubles are aligned, so the bytes depend on whether it starts at 0 or 4 modulo 8."""
        if offset not in self._halves:
            message = MarkerArray(markers=[self._marker]) if offset else self._marker
            data = serialize_message(message)[_HEADER_BYTES + offset :]
            start = data.index(struct.pack("d", _MARK))
            self._halves[offset] = (
                data[:start],
                data[start + _POSE_BYTES :] + _PADDING[len(data) % 4],
            )
        return self._halves[offset]


class MarkerArrays:
    """One topic's messages, serialised. That costs rclpy far more than a solve does, so each marker
    is serialised once, and later only its pose is written.

    Each message has the whole picture and deletes all that has gone, so none depends on another.
    """

    def __init__(self) -> None:
        self._shown: dict[Key, _Serialised] = {}
        self._deleted: dict[Key, _Serialised] = {}

    def message(self, picture: Picture, base: str, prefix: str = "", afresh: bool = False) -> bytes:
        """With `afresh` it first deletes everything, as an earlier node may have left markers."""
        before = self._shown
        shown = {}
        for key, (look, _, link) in picture.items():
            known = before.pop(key, None)
            frame = prefix + (link or base)
            if known is None or known.look != look or known.frame != frame:
                known = (_Serialised if look.points else _remembered)(key, frame, look, Marker.ADD)
                self._deleted.pop(key, None)
            shown[key] = known
        self._shown = shown
        for key in list(self._deleted)[:-_MAX_DELETED]:
            del self._deleted[key]
        self._deleted |= {
            key: _remembered(key, prefix + base, None, Marker.DELETE) for key in before
        }
        first = [_remembered(("", 0), prefix + base, None, Marker.DELETEALL)] if afresh else []
        markers = [*first, *shown.values(), *self._deleted.values()]
        poses = np.zeros((len(markers), 7))
        poses[:, -1] = 1.0
        if picture:
            matrices = np.array([item.pose for item in picture.values()])
            poses[len(first) : len(first) + len(shown)] = _pose_rows(matrices)
        return _joined(markers, poses.tobytes())


_remembered = functools.lru_cache(2000)(_Serialised)  # labels and postures keep coming back


@functools.cache
def _header() -> bytes:
    return serialize_message(MarkerArray())[:_HEADER_BYTES]


def _joined(markers: list[_Serialised], poses: bytes) -> bytes:
    pieces = [_header(), struct.pack("I", len(markers))]
    offset = 4
    for index, marker in enumerate(markers):
        before, after = marker.halves(offset)
        pieces += before, poses[index * _POSE_BYTES : (index + 1) * _POSE_BYTES], after
        offset = len(after) % 8  # a pose ends at a multiple of 8
    return b"".join(pieces)


def _pose_rows(poses: Floats) -> Floats:
    """(n, 7) positions and quaternions, at once: `to_quaternion` on each would cost too much.

    Each row of 4qqᵀ is a multiple of q, so the largest is taken.
    """
    products = (poses[:, :3, :3].reshape(-1, 9) @ _PRODUCTS).reshape(-1, 4, 4) + np.eye(4)
    rows = products[np.arange(len(poses)), products.diagonal(0, 1, 2).argmax(axis=1)]
    return np.hstack([poses[:, :3, 3], rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True))])


def _products(r: Floats) -> Floats:
    """4qqᵀ less the identity, for q = (x, y, z, w). It is linear in the rotation."""
    skew = np.array([[r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]]])
    return np.block([[r + r.T - r.trace() * np.eye(3), skew.T], [skew, r.trace()]])


_PRODUCTS = np.array([_products(unit.reshape(3, 3)).ravel() for unit in np.eye(9)])
