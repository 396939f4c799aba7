"""From a Path message to its branches, and to a trajectory from where the arm is."""

import contextlib
import dataclasses
import time
from typing import Any

import numpy as np
from jaeri_ik_interfaces.msg import Branch, PathSolution, SolveOptions
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from jaeri_ik import api
from jaeri_ik.api import Status
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import JaeriIkError, TrajectoryError
from jaeri_ik.motion import approach
from jaeri_ik.motion.checks import check_free
from jaeri_ik.motion.spline import Spline
from jaeri_ik.picture.paths import SolvedPath
from jaeri_ik.poses import Floats
from jaeri_ik.ros import messages
from jaeri_ik.ros.errors import TooLargeError
from jaeri_ik.ros.spinning.compilation import sooner_solver
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.joint_states import ignored

MAX_BRANCH_STATES = 400_000  # in one message


class Plan:
    """One path, for the arm and the settings that the node had when it came.

    `result` is a message that gets the status, the message, `failed_at` and the trajectory.
    """

    def __init__(self, answers: Answers, path: Path, seed: JointState | None, result: Any) -> None:
        self._answers = answers
        self._path = path
        self._seed = seed
        self._result = result
        with contextlib.suppress(TrajectoryError):  # that is for `time` to say
            answers.known_scene(patience=10.0)
        self.settings = answers.settings
        self._slack = self.settings.slack_for()
        self._served = answers.ready_solver()
        self.solver = self._served
        self._scene = self._served.scene
        self._seed_doubt = ""  # why the motion was not chosen from where the arm is
        self._poses = np.empty((0, 4, 4))
        self._solved: api.PathSolution | None = None
        self._trajectory: api.Trajectory | None = None

    @property
    def outdated(self) -> bool:
        """Whether the node serves another arm by now."""
        return self._answers.ready_solver().arm is not self._served.arm

    @cached_only()
    def use(self, options: SolveOptions, **settings: Any) -> None:
        """Lay a request's options, and other settings, over the node's. Raises InputError."""
        settings["path_tolerance"] = options.tolerance or self.settings.path_tolerance
        self._slack = self.settings.slack_for(options.free_axis)
        self.settings = dataclasses.replace(self.settings, **settings)
        self.solver = self._answers.solver_with(self.solver, options, self._seed)

    @cached_only()
    def solve(self) -> api.PathSolution:
        """The branches and the chosen motion. Raises JaeriIkError."""
        settings = self.settings
        result = self._result
        if (count := len(self._path.poses)) > settings.max_path_poses:
            raise TooLargeError(
                f"the path has {count} poses; max_path_poses is {settings.max_path_poses}"
            )
        self._poses = poses = self._poses_in_base()
        names = self.solver.arm.joint_names
        self.solver = sooner_solver(self._served, self.solver, poses)
        seed = self._answers.states.state(names, self._seed)
        self._seed_doubt = seed.doubt(names, settings.state_timeout)
        self._solved = solved = self.solver.solve_path(
            poses, seed.q, settings.all_turns, settings.path_tolerance, None, self._slack
        )
        result.status = int(solved.status)
        result.message = solved.message + ignored(names, self._seed)
        result.failed_at = -1 if solved.failed_at is None else solved.failed_at
        return solved

    @cached_only()
    def time(self, solved: api.PathSolution, from_rest: bool = False) -> api.Trajectory:
        """The trajectory of a covered path. Raises TrajectoryError."""
        settings = self.settings
        names = solved.arm.joint_names
        stamps = np.array([messages.nanoseconds(pose.header.stamp) for pose in self._path.poses])
        timed = solved.timed((stamps - stamps[0]) * 1e-9, timing := settings.timing())
        self._scene = self._answers.known_scene(patience=10.0)
        solved = dataclasses.replace(solved, scene=self._scene)
        state = self._answers.states.state(names, self._seed)  # only now, as the arm may move
        if self.outdated:
            raise TrajectoryError("the arm changed while the path was being solved")
        doubt = state.doubt(names, settings.state_timeout)
        needed = settings.require_known_posture or timing.start_at_current or self._scene
        if needed and (reason := doubt or self._seed_doubt):
            raise TrajectoryError(f"the arm's posture must be known, but {reason}")
        if not doubt:
            if from_rest and np.abs(state.velocities).max() > approach.AT_REST:
                raise TrajectoryError(f"{names[np.abs(state.velocities).argmax()]} is still moving")
            trajectory = solved.started(timed, state.q, state.velocities)
        else:  # what is too old or too little to start from is still a warning of a distant arm
            last_seen = np.where(np.isposinf(state.ages), solved.q[0], state.q)
            approach.check_distance(solved.arm, solved.q[0], last_seen, timing)
            self._answers.log.warning(
                f"{doubt}: the trajectory has a lead-in from an unknown posture"
            )
            trajectory = solved.started(timed, None, None)
        remarks = [f"{trajectory.times[-1]:.3f} s, pace: {trajectory.pace}", trajectory.note]
        if doubt:
            remarks.append("it starts with a lead-in from an unknown posture")
        self._result.message += "".join(f"; {remark}" for remark in remarks if remark)
        self._result.trajectory = messages.to_trajectory(
            names, trajectory.times, trajectory.q, trajectory.velocities
        )
        self._trajectory = trajectory
        return trajectory

    def show(self, sent: bool) -> None:
        """Offer the result for a picture. A trajectory is played unless it is `sent` to the arm."""
        arm = self._served.arm
        result = self._result
        self._answers.shown_path = SolvedPath(
            arm,
            self._poses,
            self._answers.states.seed(arm.joint_names),
            self._solved,
            "" if result.status == Status.OK else result.message,
            None if sent else self._trajectory,
        )

    @cached_only()
    def obstruction(self, trajectory: api.Trajectory, since: float) -> str:
        """What has come into the way of a trajectory's rest, if the scene has changed."""
        try:
            if (scene := self._answers.known_scene(patience=0.1)) is not self._scene:
                self._scene = scene
                times = trajectory.times
                whole = Spline(times, trajectory.q, trajectory.velocities)
                check_free(whole.sample(np.append(since, times[times > since])), scene, "ahead")
        except TrajectoryError as error:
            return str(error)
        return ""

    def _poses_in_base(self) -> Floats:
        """The poses' stamps are a schedule, so every frame is taken at the path's own stamp."""
        path = self._path
        arm = self.solver.arm
        timeout = self.settings.tf_timeout
        poses = np.empty((len(path.poses), 4, 4))
        frames = {}
        for index, target in enumerate(path.poses):
            name = target.header.frame_id or path.header.frame_id
            try:
                if name not in frames:
                    frames[name] = self._answers.frames.locate(
                        arm, name, path.header.stamp, timeout
                    )
                pose = messages.to_matrix(target.pose.position, target.pose.orientation)
            except JaeriIkError as error:
                self._result.failed_at = index
                raise type(error)(f"pose {index}: {error}") from None
            frame = frames[name]
            poses[index] = pose if frame is None else frame @ pose
        return poses


def solve_path(
    answers: Answers, path: Path, seed: JointState | None = None, sent: bool = False
) -> PathSolution:
    """The branches of a path and, if one motion covers it safely, the trajectory."""
    started = time.perf_counter()
    result = PathSolution(header=path.header)
    plan = None
    try:
        plan = Plan(answers, path, seed, result)
        solved = plan.solve()
        if sum(len(branch.q) for branch in solved.branches) > MAX_BRANCH_STATES:
            raise TooLargeError(f"the branches hold more than {MAX_BRANCH_STATES} postures")
        names = solved.arm.joint_names
        header = Header()
        result.fraction = solved.fraction
        result.branches = [
            Branch(
                first=b.first, states=messages.to_states(names, b.q, header), end_reason=b.reason
            )
            for b in solved.branches
        ]
        if solved.status == Status.OK:
            plan.time(solved)
    except Exception as error:
        answers.refuse(result, error)
    if plan:
        plan.show(sent)
    answers.paths.record(result.status, result.message, started)
    return result
