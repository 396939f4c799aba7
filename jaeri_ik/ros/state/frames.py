"""Relates a target's frame to the arm's base: through the URDF where it can, else through tf2."""

import threading
import time
from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time as RosTime
from std_msgs.msg import Header

from jaeri_ik.arm import Arm
from jaeri_ik.errors import FrameError, InputError
from jaeri_ik.files.text import quoted
from jaeri_ik.poses import Floats
from jaeri_ik.ros.messages import nanoseconds, to_matrix
from jaeri_ik.ros.spinning.callbacks import guarded

# (base, frame, stamp) -> the frame's pose in the base; raises FrameError
Lookup = Callable[[str, str, Time], Floats]
_POLL = 0.005  # seconds
_AHEAD = 0.25  # the share of the clock's step back by which a new transform may be dated ahead


def tf_lookup(node: Node) -> Lookup | None:
    """A lookup that never waits; None where tf2_ros is not installed."""
    try:
        return _TfLookup(node)
    except ImportError:
        return None


class Restarts:
    """Tells the transforms of a simulation's new run from those of the old that still come."""

    def __init__(self) -> None:
        self._left = self._began = -1  # the clock jumped from one to the other, in nanoseconds

    def jumped(self, left: int) -> None:
        """The clock is going back from this time."""
        self._left = self._began = left

    def is_current(self, stamp: int, now: int) -> bool:
        """A new transform may be dated ahead, but by far less than the clock has gone back."""
        self._began = min(self._began, now)
        return now > self._left or max(stamp - now, 0) < _AHEAD * (self._left - self._began)


class _TfLookup:
    """After a simulation restarts, tf2 alone would go on serving the old run as the latest."""

    def __init__(self, node: Node) -> None:
        import tf2_ros

        self._failure = tf2_ros.TransformException
        self._buffer = tf2_ros.Buffer()
        self._clock = node.get_clock()
        self._restarts = Restarts()
        self._lock = threading.Lock()
        self._static: dict[str, Any] = {}  # the newest tf2 forgets these too when it is cleared
        self.set_transform_static = guarded(node, self._set_static)
        self.set_transform = guarded(node, self._set_transform)
        self._listener = tf2_ros.TransformListener(self, node)  # it calls those two
        backwards = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1))
        self._jumps = self._clock.create_jump_callback(backwards, pre_callback=self._forget)

    def _forget(self) -> None:
        """The clock is about to go back."""
        with self._lock:
            self._restarts.jumped(self._clock.now().nanoseconds)
            self._buffer.clear()
            for arguments in self._static.values():
                self._buffer.set_transform_static(*arguments)

    def _set_static(self, transform: Any, authority: str) -> None:
        with self._lock:
            self._static[transform.child_frame_id] = (transform, authority)
            self._buffer.set_transform_static(transform, authority)

    def _set_transform(self, transform: Any, authority: str) -> None:
        stamp = nanoseconds(transform.header.stamp)
        with self._lock:
            if self._restarts.is_current(stamp, self._clock.now().nanoseconds):
                self._buffer.set_transform(transform, authority)

    def __call__(self, base: str, frame: str, stamp: Time) -> Floats:
        try:
            found = self._buffer.lookup_transform_core(base, frame, RosTime.from_msg(stamp))
            return to_matrix(found.transform.translation, found.transform.rotation)
        except (self._failure, InputError, ValueError) as error:
            raise FrameError(f"tf2 says: {error}") from None


class Frames:
    """Finds frames for one node. Without a `lookup`, only those fixed to the base are known.

    A link's frame is its name after `prefix`, as in robot_state_publisher.
    """

    def __init__(self, lookup: Lookup | None, prefix: str = "") -> None:
        self._lookup = lookup
        self.prefix = prefix.removeprefix("/")

    def locate(self, arm: Arm, frame: str, stamp: Time, timeout: float = 0.0) -> Floats | None:
        """The frame's pose in the base; None for the base itself. Raises FrameError.

        Blocks for up to `timeout` seconds while tf2 does not know.
        """
        frame = frame.strip().removeprefix("/")
        base = self.prefix + arm.base
        if frame in ("", base):
            return None
        unfixed = f"frame {quoted(frame)} lacks this arm's frame_prefix '{self.prefix}'"
        try:
            if frame.startswith(self.prefix):
                return arm.base_frame(frame.removeprefix(self.prefix))
        except FrameError as error:
            unfixed = str(error)
        if self._lookup is None:
            raise FrameError(f"{unfixed}; other frames need tf2_ros")
        deadline = time.monotonic() + timeout
        while True:
            try:
                return self._lookup(base, frame, stamp)
            except FrameError as error:
                if time.monotonic() >= deadline:
                    raise FrameError(f"{unfixed}; {error}") from None
            time.sleep(_POLL)

    def pending(self, arm: Arm, header: Header) -> bool:
        """Whether a frame is unknown, but may yet arrive."""
        try:
            if self._lookup is not None:
                self.locate(arm, header.frame_id, header.stamp)
        except Exception as error:  # any other fault is for `locate` to raise
            return isinstance(error, FrameError)
        return False
