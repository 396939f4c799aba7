"""What every answer draws on, and the status for a request that is refused."""

import itertools
import logging
import threading
import traceback
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import SolveOptions
from sensor_msgs.msg import JointState

from jaeri_ik.api import Scene, Solver, Status
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import CollisionError, FrameError, InputError, JaeriIkError, TrajectoryError
from jaeri_ik.picture.paths import SolvedPath
from jaeri_ik.picture.solutions import Target
from jaeri_ik.poses import Floats
from jaeri_ik.ros import messages
from jaeri_ik.ros.errors import NotReadyError, TooLargeError
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.ros.state.joint_states import JointStates, SeedError
from jaeri_ik.ros.state.statistics import Statistics

_STATUSES = (
    (NotReadyError, Status.NOT_READY),
    (TooLargeError, Status.TOO_LARGE),
    (SeedError, Status.INVALID_SEED),
    (FrameError, Status.UNKNOWN_FRAME),
    (CollisionError, Status.IN_COLLISION),
    (TrajectoryError, Status.NO_TRAJECTORY),
    (JaeriIkError, Status.INVALID_TARGET),
)


@dataclass
class Answers:
    """What the node answers from. A thread that holds `changing` may replace `solver`."""

    settings: Settings
    frames: Frames
    solver: Solver | None = None
    log: Any = field(default_factory=lambda: logging.getLogger("jaeri_ik"))  # or the node's
    states: JointStates = field(default_factory=JointStates)
    shown_target: Target | None = None  # the latest, in case somebody wants a picture of it
    shown_path: SolvedPath | None = None
    poses: Statistics = field(default_factory=Statistics)
    paths: Statistics = field(default_factory=Statistics)
    steps: Statistics = field(default_factory=Statistics)
    changing: Any = field(default_factory=threading.RLock)
    unplaced: dict[str, str] = field(default_factory=dict)  # why each such obstacle is missing
    arrivals: Any = field(default_factory=threading.Condition)  # guards these counts:
    received: int = 0  # obstacles by topic
    applied: int = 0

    def ready_solver(self) -> Solver:
        """The solver. Raises NotReadyError while there is none."""
        if (solver := self.solver) is None:
            raise NotReadyError("not ready: waiting for a usable robot_description")
        if solver.scene and (moved := self.states.moved_from(solver.scene.other_joints)):
            with cached_only():
                newer = solver.with_scene(solver.scene.with_joints(moved))
            if self.changing.acquire(blocking=False):
                self.solver = newer if self.solver is solver else self.solver
                self.changing.release()
            return newer
        return solver

    def serve(self, solver: Solver) -> None:
        """With the parameters' preference. Raises InputError if that does not fit its arm."""
        self.solver = solver = self.settings.preferred(solver)
        self.states.rest = solver.preference.arguments()[0] or {}

    def known_scene(self, patience: float) -> Scene | None:
        """With all that has arrived, within `patience` seconds. Raises TrajectoryError if not."""
        with self.arrivals:
            received = self.received
            if not self.arrivals.wait_for(lambda: self.applied >= received, patience):
                raise TrajectoryError("obstacles have arrived that are not in the scene yet")
        for name, reason in self.unplaced.items():
            raise TrajectoryError(f"the obstacle '{name}' must be sent again or removed: {reason}")
        return self.ready_solver().scene

    def solver_with(
        self, solver: Solver, options: SolveOptions, seed: JointState | None, bounded: bool = True
    ) -> Solver:
        """With a request's tool, and its locked joints held by limits. Raises JaeriIkError.

        Unless `bounded`, the other joints have no limits.
        """
        arm = solver.arm
        locked = options.locked_joints
        tool = messages.to_matrix(options.tool.position, options.tool.orientation)
        if (equipped := arm.with_tool(tool)) is not arm:
            solver = solver.with_arm(equipped)
        if bounded and not (locked.name or locked.position):
            return solver
        if len(locked.position) not in (0, len(locked.name)):
            raise InputError("locked_joints needs a position for each name, or none")
        limits = arm.limits if bounded else arm.widest_limits
        state = self.states.state(arm.joint_names, seed)
        for name, position in itertools.zip_longest(locked.name, locked.position):
            index = arm.joint_index(name)
            if position is None and state.ages[index] > self.settings.state_timeout:
                raise InputError(f"{name} cannot be locked where it is, as that is not known")
            here = np.clip(solver.checked_seed(state.q)[index], *arm.limits[index])
            limits[index] = arm.checked_position(name, here if position is None else position)
        return solver.within(limits)

    def in_base(self, solver: Solver, target: PoseStamped) -> Floats:
        """A target as a pose in the base frame. Raises InputError or FrameError."""
        pose = messages.to_matrix(target.pose.position, target.pose.orientation)
        frame = self.frames.locate(solver.arm, target.header.frame_id, target.header.stamp)
        return pose if frame is None else frame @ pose

    def explain(self, error: BaseException) -> tuple[Status, str]:
        """The status and the message for a request that raised."""
        for kind, status in _STATUSES:
            if isinstance(error, kind):
                return status, messages.sendable(str(error))
        self.log.error(messages.sendable("".join(traceback.format_exception(error))))
        return Status.INTERNAL_ERROR, messages.sendable(f"internal error: {error!r}")

    def refuse(self, result: Any, error: BaseException) -> Any:
        """A result message, with the status and the message for an error put into it."""
        status, result.message = self.explain(error)
        result.status = int(status)
        return result
