"""Solves a whole path, and the result."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError, TrajectoryError
from jaeri_ik.files.text import listed
from jaeri_ik.motion.shape import Course, distance_without_noise
from jaeri_ik.motion.timing import Timing
from jaeri_ik.motion.trajectory import TimedMotion, Trajectory
from jaeri_ik.paths.branch_search import Motion, exact_motions, no_motion
from jaeri_ik.paths.branches import Branch, as_branch, list_branches
from jaeri_ik.paths.drifting import SHARE
from jaeri_ik.paths.graph import Graph
from jaeri_ik.paths.guiding import Track
from jaeri_ik.paths.roaming import Roamer
from jaeri_ik.paths.tolerant import best_motion
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.poses import in_range, offsets, require_poses
from jaeri_ik.solver.pose_solver import PoseSolver
from jaeri_ik.solver.ranking import PREFER
from jaeri_ik.solver.results import Status
from jaeri_ik.solver.turns import gap

MAX_POSES = 200_000
DEFAULT_TOLERANCE, TOLERANCES = 5e-4, (1e-6, 0.1)
_AT_SEED, _AT_POSE = 0.05, 5e-3  # in radians, and in metres and radians
_TRACKING_SHARE = 0.15  # of the tolerance; the rest is left for the trajectory's spline


@dataclass(frozen=True, eq=False)
class PathSolution:
    """The branches of a path, and the one motion chosen along it.

    `q` has a row for each pose that the motion covers, from the first. `waypoints` is that motion
    filled in, so that straight joint moves keep the tool within `tolerance` of the path;
    `positions` places each waypoint as a pose index with a fraction.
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
    _poses: Floats = field(repr=False)
    scene: Scene | None = field(default=None, repr=False)
    free: str | None = None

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
        if self.status != Status.OK:
            raise TrajectoryError(f"only a whole path becomes a trajectory; {self.message}")
        if not isinstance(timing := Timing() if timing is None else timing, Timing):
            raise InputError(f"timing must be a Timing, not {type(timing).__name__}")
        q, positions = self.waypoints, self.positions
        path = ToolPath.through(self._poses, self.free).followed_by(self.arm, q, positions)
        distance = distance_without_noise(self.arm, q, self.tolerance)
        course = Course(self.arm, path, self.tolerance, distance, q, positions)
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
) -> PathSolution:
    """See `Solver.solve_path`."""
    if len(poses) > MAX_POSES:
        raise InputError(f"the path has {len(poses)} poses, past the limit of {MAX_POSES}")
    arm, tolerance = solver.arm, in_range(tolerance, "the path tolerance", *TOLERANCES)
    if solver.is_chain and free is None:
        batch = solver.solve_batch(poses, seed, PREFER, threads=1)
        graph = Graph(solver.chains, poses, batch, _TRACKING_SHARE * tolerance)
        if solver.scene:
            graph.avoid(solver.scene)
        motion = best_motion(solver, poses, seed, exact_motions(graph, arm.limits, seed), tolerance)
        branches = list_branches(graph, arm, len(poses), seed, all_turns)
    else:
        motions, linkage = [], solver.linkage(free)
        if len(poses):
            path = ToolPath.through(require_poses(poses), free)
            motions = list(Roamer(Track(linkage, path, tolerance), solver.scene).motions(seed))
        motion = max([*motions, no_motion(len(seed))], key=lambda found: len(found.q))
        branches = [as_branch(found, arm, len(poses)) for found in motions if len(found.q)]
    status, message = _verdict(solver, poses, motion, len(branches), tolerance, free)
    detour = _detour(arm, poses, seed, motion, branches, free) if len(motion.q) else ""
    fraction = len(motion.q) / max(len(poses), 1)
    return PathSolution(
        arm,
        status,
        message + detour,
        fraction,
        tolerance,
        branches,
        motion.q,
        motion.waypoints,
        motion.positions,
        detour,
        poses.copy(),
        solver.scene,
        free,
    )


def _detour(
    arm: Arm, poses: Floats, seed: Floats, motion: Motion, branches: list[Branch], free: str | None
) -> str:
    """A remark on why the motion does not start at a seed that has the first pose."""
    moves = np.abs(motion.q[0] - seed)
    if moves.max() < _AT_SEED or offsets(arm.fk(seed[None]), poses[:1], free).max() > _AT_POSE:
        return ""
    own = [b for b in branches if b.first == 0 and gap(b.q[:1], seed)[0] < _AT_SEED]
    if gap(motion.q[:1], seed)[0] < _AT_SEED:
        why = f"because {arm.joint_names[moves.argmax()]} must be in another turn"
    elif own and own[0].last < len(motion.q) - 1:
        why = f"whose own branch ends after pose {own[0].last}, at {own[0].reason}"
    else:
        why = "from which the path cannot be followed as far"
    return f"; it does not start at the seed, {why}"


def _verdict(
    solver: PoseSolver,
    poses: Floats,
    motion: Motion,
    branches: int,
    tolerance: float,
    free: str | None,
) -> tuple[Status, str]:
    index = len(motion.q)
    if not len(poses):
        return Status.INVALID_TARGET, "the path has no poses"
    if index == len(poses):
        return Status.OK, f"the motion covers all {index} poses; {branches} branch" + "es" * (
            branches != 1
        )
    failed = f"the motion stops before pose {index}"
    found = solver.solve(poses[index], tolerance=SHARE * tolerance, free=free)
    if motion.contact and found.status != Status.UNREACHABLE:
        return Status.IN_COLLISION, f"{failed}, on the way to which {motion.contact}"
    if found.status == Status.UNREACHABLE or not (len(found) or motion.blocking_joints):
        return found.status, f"{failed}, which is {found.message}"
    if motion.blocking_joints:
        names = listed(np.array(solver.arm.joint_names)[motion.blocking_joints])
        return Status.OUTSIDE_LIMITS, f"{failed}, at the limit of {names}"
    return (
        Status.DISCONTINUOUS,
        f"{failed}: the line to it leaves this posture's reach, so it needs a change of posture",
    )
