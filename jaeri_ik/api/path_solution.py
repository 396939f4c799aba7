"""Solves a whole path, and the result."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError, TrajectoryError
from jaeri_ik.motion.quickest import quickest
from jaeri_ik.motion.shape import Course
from jaeri_ik.motion.timing import Timing
from jaeri_ik.motion.trajectory import TimedMotion, Trajectory
from jaeri_ik.paths.branches import Branch
from jaeri_ik.paths.follower import Follower
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.paths.verdict import detour, verdict
from jaeri_ik.poses import in_range, require_poses
from jaeri_ik.slack import Slack
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.results import Status

MAX_POSES = 200_000
DEFAULT_TOLERANCE = 5e-4
TOLERANCES = (1e-6, 0.1)


@dataclass(frozen=True, eq=False)
class PathSolution:
    """The branches of a path, and the one motion chosen along it.

    `q` has a row for each pose that the motion covers, from the first. `waypoints` is that motion
    filled in, so that straight joint moves keep the tool within the `slack`, of which no bound
    is below `tolerance`; `positions` places each waypoint as a pose index with a fraction.
    """

    arm: Arm
    status: Status
    message: str
    fraction: float  # of the poses that `q` covers
    tolerance: float
    branches: list[Branch] = field(repr=False)
    q: Floats = field(repr=False)
    waypoints: Floats = field(repr=False)
    positions: Floats = field(repr=False)
    _detour: str = field(repr=False)
    _path: ToolPath | None = field(repr=False)
    scene: Scene | None = field(default=None, repr=False)
    free: str | None = None
    slack: Slack = field(default_factory=Slack)

    @property
    def failed_at(self) -> int | None:
        """The index of the first pose that the motion does not reach."""
        return None if self.status == Status.OK else len(self.q)

    def trajectory(
        self,
        current: ArrayLike | None = None,
        stamps: ArrayLike | None = None,
        timing: Timing | None = None,
        velocities: ArrayLike | None = None,
    ) -> Trajectory:
        """Time the motion, from the arm's `current` posture if known.

        `stamps` are the poses' times in seconds, and `velocities` those of an arm that is moving.
        Raises TrajectoryError if the motion does not cover the path, or cannot be run safely.
        Collisions are checked only with a `scene`, and on the approach only from `current`.
        """
        return self.started(self.timed(stamps, timing), current, velocities)

    def timed(self, stamps: ArrayLike | None, timing: Timing | None) -> TimedMotion:
        """The slow half of `trajectory`, which does not depend on the arm's state."""
        if self.status != Status.OK or self._path is None:
            raise TrajectoryError(f"only a whole path becomes a trajectory; {self.message}")
        if not isinstance(timing := Timing() if timing is None else timing, Timing):
            raise InputError(f"timing must be a Timing, not {type(timing).__name__}")
        course = Course.along(self.arm, self._path, self.waypoints, self.positions)
        return TimedMotion(course, stamps, timing)

    def started(
        self, timed: TimedMotion, current: ArrayLike | None, velocities: ArrayLike | None
    ) -> Trajectory:
        """The other half."""
        try:
            return timed.from_state(current, velocities, self.scene)
        except TrajectoryError as error:
            raise type(error)(f"{error}{self._detour}") from None


def solve_path(
    solver: PoseSolver,
    poses: Floats,
    seed: Floats,
    all_turns: bool,
    tolerance: float,
    free: str | None,
    slack: Slack,
) -> PathSolution:
    """See `Solver.solve_path`."""
    if len(poses) > MAX_POSES:
        raise InputError(f"the path has {len(poses)} poses, past the limit of {MAX_POSES}")
    tolerance = in_range(tolerance, "the path tolerance", *TOLERANCES)
    motion = Motion.none(len(seed))
    branches: list[Branch] = []
    status, message = Status.INVALID_TARGET, "the path has no poses"
    path = None
    remark = ""
    if len(poses):
        follower = Follower(solver, require_poses(poses), seed, slack, tolerance)
        path = follower.path
        motion = quickest(solver, poses, follower)
        branches = follower.branches(motion, all_turns)
        status, message = verdict(follower.solver, solver.scene, path, motion, seed, len(branches))
        remark = detour(solver.arm, path, motion, seed, branches)
    return PathSolution(
        solver.arm,
        status,
        message + remark,
        motion.covered / max(len(poses), 1),
        tolerance,
        branches,
        motion.q,
        motion.waypoints,
        motion.positions,
        remark,
        path,
        solver.scene,
        free,
        slack,
    )
