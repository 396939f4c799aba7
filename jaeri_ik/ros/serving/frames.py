"""Relates a target's frame to the arm's base: through the URDF where it can, else through tf2."""

import time
from collections.abc import Callable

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
from jaeri_ik.ros.messages import to_matrix

# (base, frame, stamp) -> the frame's pose in the base; raises FrameError
Lookup = Callable[[str, str, Time], Floats]
_POLL = 0.005  # seconds


def tf_lookup(node: Node) -> Lookup | None:
    """A lookup that never waits; None where tf2_ros is not installed."""
    try:
        return _TfLookup(node)
    except ImportError:
        return None


class _TfLookup:
    def __init__(self, node: Node) -> None:
        import tf2_ros

        self._failure = tf2_ros.TransformException
        self._buffer = buffer = tf2_ros.Buffer()
        self._listener = tf2_ros.TransformListener(buffer, node)
        # After a simulation restarts, tf2 would go on serving what it had as the latest.
        backwards = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1))
        clock = node.get_clock()
        self._jumps = clock.create_jump_callback(backwards, post_callback=lambda _: buffer.clear())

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
        self._lookup, self.prefix = lookup, prefix.removeprefix("/")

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
        except FrameError:
            return True
        return False
