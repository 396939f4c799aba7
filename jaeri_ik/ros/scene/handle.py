"""A handle to drag in RViz, with a menu that steps through the solutions."""

import threading
from typing import Any, Protocol

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile
from visualization_msgs.msg import (
    InteractiveMarker,
    InteractiveMarkerControl,
    InteractiveMarkerFeedback,
    MenuEntry,
)

from jaeri_ik.arm import Arm
from jaeri_ik.picture.framing import HANDLE, arm_size, handle_freedom
from jaeri_ik.picture.items import WHITE, Look
from jaeri_ik.picture.solutions import distinct
from jaeri_ik.poses import Floats, from_rpy
from jaeri_ik.ros.messages import to_matrix, to_pose
from jaeri_ik.ros.scene.markers import to_marker
from jaeri_ik.ros.spinning.callbacks import guarded
from jaeri_ik.solver.turns import gap

NEXT, PREVIOUS, LIST, RESET, FIRST_SOLUTION = range(1, 6)  # the menu's entries
_NAME = "target"
_BALL = (0.2, 0.85, 1.0, 0.6)
_SAME = 0.1  # radians by which the best sample may be off the one that was chosen
_AXES = {"x": (0, 0, 0), "y": (0, 0, np.pi / 2), "z": (0, -np.pi / 2, 0)}  # a control's own is x
Control = InteractiveMarkerControl
Feedback = InteractiveMarkerFeedback


class Follower(Protocol):
    """Whoever answers a handle."""

    def dragged(self, pose: Floats) -> None:
        """To a pose in the base frame."""

    def chosen(self, q: Floats) -> None:
        """One of the solutions that the handle was offered."""

    def reset(self) -> None:
        """The handle is to go back to where it began."""


def handle_marker(arm: Arm, frame: str, pose: Floats, count: int, chosen: int | None) -> Any:
    """A ball that drags freely, arrows and, if the arm can turn its tool, rings."""
    scale = HANDLE * arm_size(arm)
    turns = not handle_freedom(arm)
    handle = InteractiveMarker(name=_NAME, scale=scale, pose=to_pose(pose))
    handle.header.frame_id = frame
    handle.controls = [_ball(scale, Control.MOVE_ROTATE_3D if turns else Control.MOVE_3D)]
    modes = {"move": Control.MOVE_AXIS} | ({"turn": Control.ROTATE_AXIS} if turns else {})
    for axis, rpy in _AXES.items():
        for verb, mode in modes.items():
            control = Control(name=f"{verb}_{axis}", interaction_mode=mode)
            control.orientation = to_pose(from_rpy(rpy=rpy)).orientation
            control.orientation_mode = Control.INHERIT if turns else Control.FIXED
            handle.controls.append(control)
    if chosen is not None:
        note = to_marker(Look("text", (0.14 * scale,) * 3, WHITE, text=f"{chosen + 1} of {count}"))
        note.pose.position.x, note.pose.position.y = -scale, -0.9 * scale  # near, and to the side
        handle.controls.append(
            Control(name="note", orientation_mode=Control.VIEW_FACING, markers=[note])
        )
    entries = {NEXT: "Next solution", PREVIOUS: "Previous solution", LIST: f"Solutions ({count})"}
    entries = (entries if count else {}) | {RESET: "Reset"}
    handle.menu_entries = [MenuEntry(id=key, title=title) for key, title in entries.items()]
    for k in range(count):
        title = f"[{'x' if k == (chosen or 0) else ' '}] Solution {k + 1}"
        handle.menu_entries.append(MenuEntry(id=FIRST_SOLUTION + k, parent_id=LIST, title=title))
    return handle


def _ball(scale: float, mode: int) -> Any:
    """A click goes to whatever is nearest the eye, however faint. So an unseen peg points from the
    ball towards the eye, through the postures that surround it.
    """
    width, length = 0.3 * scale, 1.2 * scale
    ball = to_marker(Look("sphere", (width,) * 3, _BALL))
    peg = to_marker(Look("cylinder", (width, width, length), (*_BALL[:3], 0.0)))
    peg.pose = to_pose(from_rpy((-length / 2, 0, 0), (0, np.pi / 2, 0)))
    facing = Control.VIEW_FACING
    return Control(name="drag", interaction_mode=mode, orientation_mode=facing, markers=[ball, peg])


class Handle:
    """Raises ImportError where interactive_markers is not installed."""

    def __init__(self, node: Node, namespace: str, follower: Follower) -> None:
        from interactive_markers import InteractiveMarkerServer

        self._follower = follower
        self._lock = threading.RLock()

        class Server(InteractiveMarkerServer):
            def processFeedback(server, feedback: Any) -> None:
                with self._lock:
                    # It would ignore a new RViz for a second, which a paused simulation never ends.
                    for context in server.marker_contexts.values():
                        context.last_client_id = feedback.client_id
                    super().processFeedback(feedback)

        queue = QoSProfile(depth=20)  # the button's release must not be lost
        self._server = Server(node, namespace, feedback_sub_qos=queue)
        self._feedback = guarded(node, self._on_feedback)
        self._arm: Arm | None = None
        self._frame = ""
        self._pose = np.eye(4)
        self._dragging = False
        self._solutions: Floats = np.empty((0, 0))
        self._chosen: int | None = None
        self._menu: tuple[Any, ...] = ()  # what the marker was last made from

    @property
    def watched(self) -> bool:
        """Whether any RViz shows it."""
        return bool(self._server.update_pub.get_subscription_count())

    def place(self, arm: Arm, frame: str, pose: Floats) -> None:
        """Put it somewhere, with no solutions."""
        with self._lock:
            self._arm = arm
            self._frame = frame
            self._pose = pose
            self._dragging = False
            self._solutions = self._solutions[:0]
            self._chosen = None
            if not self._refresh():
                self._server.setPose(_NAME, to_pose(pose))
                self._server.applyChanges()

    def offer(self, q: Floats, sampled: bool) -> None:
        """List solutions, the best first. They keep their order while the user steps along."""
        solutions = distinct(q, sampled)
        with self._lock:
            if self._chosen is not None and len(q):
                as_many = sampled or len(solutions) == len(self._solutions)
                if as_many and gap(q[0], self._solutions[self._chosen]) < _SAME:
                    return
            self._solutions = solutions
            self._chosen = None
            self._refresh()

    def close(self) -> None:
        """Before the node is destroyed."""
        self._server.shutdown()

    def _refresh(self) -> bool:
        """Make the marker anew if it has changed, but not while that would make a drag jump."""
        menu = (self._arm, len(self._solutions), self._chosen)
        if self._arm is None or self._dragging or menu == self._menu:
            return False
        self._menu = menu
        marker = handle_marker(self._arm, self._frame, self._pose, menu[1], self._chosen)
        self._server.insert(marker, feedback_callback=self._feedback)
        self._server.applyChanges()
        return True

    def _on_feedback(self, feedback: Any) -> None:
        with self._lock:
            event = feedback.event_type
            if event == Feedback.POSE_UPDATE:
                self._pose = to_matrix(feedback.pose.position, feedback.pose.orientation)
                self._chosen = None
                self._follower.dragged(self._pose)
            elif event == Feedback.MENU_SELECT:
                self._on_menu(feedback.menu_entry_id)
            if event in (Feedback.MOUSE_DOWN, Feedback.MOUSE_UP, Feedback.MENU_SELECT):
                self._dragging = event == Feedback.MOUSE_DOWN
                self._refresh()

    def _on_menu(self, entry: int) -> None:
        if entry == RESET:
            self._follower.reset()
        elif count := len(self._solutions):
            steps = {NEXT: (self._chosen or 0) + 1, PREVIOUS: (self._chosen or 0) - 1}
            self._chosen = steps.get(entry, entry - FIRST_SOLUTION) % count
            self._follower.chosen(self._solutions[self._chosen])
