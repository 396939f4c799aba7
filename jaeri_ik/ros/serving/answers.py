"""Answers a pose or a path with a message, whatever is wrong with it."""

import logging
import time
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import Branch, PathSolution, SolutionSet
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from jaeri_ik import api
from jaeri_ik.api import Solver, Status
from jaeri_ik.errors import FrameError, InputError, JaeriIkError, TrajectoryError
from jaeri_ik.poses import Floats
from jaeri_ik.ros import messages
from jaeri_ik.ros.serving.frames import Frames
from jaeri_ik.ros.serving.joint_states import JointStates, SeedError, State, ignored
from jaeri_ik.ros.serving.picture import Picture
from jaeri_ik.ros.serving.settings import Settings
from jaeri_ik.ros.serving.statistics import Statistics

_LOG = logging.getLogger("jaeri_ik")
MAX_BRANCH_STATES = 400_000  # in one message


class NotReadyError(JaeriIkError):
    """No arm is known yet."""


class TooLargeError(InputError):
    """A path, or its answer, is past its size limit."""


_STATUSES = (
    (NotReadyError, Status.NOT_READY),
    (TooLargeError, Status.TOO_LARGE),
    (SeedError, Status.INVALID_SEED),
    (FrameError, Status.UNKNOWN_FRAME),
    (TrajectoryError, Status.NO_TRAJECTORY),
    (InputError, Status.INVALID_TARGET),
)


def explain(error: Exception) -> tuple[Status, str]:
    """The status and the message for a request that raised."""
    for kind, status in _STATUSES:
        if isinstance(error, kind):
            return status, str(error)
    _LOG.error("A request failed", exc_info=error)
    return Status.INTERNAL_ERROR, f"internal error: {error!r}"


@dataclass
class Answers:
    """What the node knows, and its answers. Any thread may replace `solver` or `settings`."""

    settings: Settings
    frames: Frames
    solver: Solver | None = None
    states: JointStates = field(default_factory=JointStates)
    picture: Picture = field(default_factory=Picture)
    poses: Statistics = field(default_factory=Statistics)
    paths: Statistics = field(default_factory=Statistics)

    def ready_solver(self) -> Solver:
        """The solver. Raises NotReadyError while there is none."""
        if (solver := self.solver) is None:
            raise NotReadyError("not ready: waiting for a usable robot_description")
        return solver

    def in_base(self, solver: Solver, target: PoseStamped) -> Floats:
        """A target as a pose in the base frame. Raises InputError or FrameError."""
        pose = messages.to_matrix(target.pose.position, target.pose.orientation)
        frame = self.frames.locate(solver.arm, target.header.frame_id, target.header.stamp)
        return pose if frame is None else frame @ pose

    def solve_pose(
        self,
        target: PoseStamped,
        seed: JointState | None = None,
        limits: bool = True,
        most: int = 0,
        result: SolutionSet | None = None,
    ) -> SolutionSet:
        """A target's solutions, at most `most` of them unless that is 0; in `result` if given."""
        started, solver, pose = time.perf_counter(), None, None
        result = result or SolutionSet()
        result.header = target.header
        try:
            solver = self.ready_solver()
            names, pose = solver.arm.joint_names, self.in_base(solver, target)
            start = self.states.seed(names, seed)
            found = solver.solve(pose, start, limits, self.settings.all_turns)
            q = found.q[:most] if most else found.q
            result.solutions = messages.to_states(names, q, target.header)
            result.errors = array("d", found.error.tolist()[: len(q)])
            result.singular = found.singular.tolist()[: len(q)]
            result.status, result.message = int(found.status), found.message + ignored(names, seed)
        except Exception as error:
            q = np.empty((0, 6))
            _refuse(result, error)
        if solver is not None:
            self.picture.show_target(solver.arm, pose, q, result.message)
        self.poses.record(result.status, result.message, started)
        return result

    def solve_path(self, path: Path, seed: JointState | None = None) -> PathSolution:
        """The branches of a path and, if one motion covers it safely, the trajectory."""
        started, result = time.perf_counter(), PathSolution(header=path.header)
        try:
            self._fill_path(path, seed, result)
        except Exception as error:
            _refuse(result, error)
        self.paths.record(result.status, result.message, started)
        return result

    def _fill_path(self, path: Path, overlay: JointState | None, result: PathSolution) -> None:
        solver, settings = self.ready_solver(), self.settings
        names = solver.arm.joint_names
        self.picture.clear_path()
        if len(path.poses) > settings.max_path_poses:
            limit = settings.max_path_poses
            raise TooLargeError(f"the path has {len(path.poses)} poses; max_path_poses is {limit}")
        poses = self._path_in_base(solver, path, result)
        seed = self.states.seed(names, overlay)
        solved = solver.solve_path(poses, seed, settings.all_turns, settings.path_tolerance)
        self.picture.show_path(poses, solved)
        if sum(len(branch.q) for branch in solved.branches) > MAX_BRANCH_STATES:
            raise TooLargeError(f"the branches hold more than {MAX_BRANCH_STATES} postures")
        result.status, result.message = int(solved.status), solved.message + ignored(names, overlay)
        result.fraction = solved.fraction
        result.failed_at = -1 if solved.failed_at is None else solved.failed_at
        header = Header()
        result.branches = [
            Branch(
                first=b.first, states=messages.to_states(names, b.q, header), end_reason=b.reason
            )
            for b in solved.branches
        ]
        if solved.status == Status.OK:
            # The arm may have moved while the path was being solved.
            trajectory = self._timed(solved, path, self.states.state(names, overlay))
            result.trajectory = messages.to_trajectory(names, trajectory)
            result.message += f"; {trajectory.times[-1]:.3f} s, pace: {trajectory.pace}"

    def _path_in_base(self, solver: Solver, path: Path, result: PathSolution) -> Floats:
        """The poses' stamps are a schedule, so every frame is taken at the path's own stamp."""
        poses, frames = np.empty((len(path.poses), 4, 4)), {}
        for index, target in enumerate(path.poses):
            name = target.header.frame_id or path.header.frame_id
            try:
                if name not in frames:
                    timeout = self.settings.tf_timeout
                    frames[name] = self.frames.locate(solver.arm, name, path.header.stamp, timeout)
                pose = messages.to_matrix(target.pose.position, target.pose.orientation)
            except JaeriIkError as error:
                result.failed_at = index
                raise type(error)(f"pose {index}: {error}") from None
            frame = frames[name]
            poses[index] = pose if frame is None else frame @ pose
        return poses

    def _timed(self, solved: api.PathSolution, path: Path, state: State) -> api.Trajectory:
        stamps = np.array([messages.nanoseconds(target.header.stamp) for target in path.poses])
        seconds, timing = (stamps - stamps[0]) * 1e-9, self.settings.timing()
        if not (doubt := state.doubt(solved.arm.joint_names, self.settings.state_timeout)):
            return solved.trajectory(state.q, seconds, timing, state.velocities)
        # What is too old or too little to start from is still a warning of a distant arm.
        first = solved.q[0]
        timing.check_approach(solved.arm, first, np.where(np.isposinf(state.ages), first, state.q))
        _LOG.warning("%s: the trajectory has a lead-in from an unknown posture", doubt)
        return solved.trajectory(None, seconds, timing)


def _refuse(result: Any, error: Exception) -> None:
    status, result.message = explain(error)
    result.status = int(status)
