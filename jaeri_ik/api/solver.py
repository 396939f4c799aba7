"""The Solver, which joins single poses, batches and paths behind one object."""

from typing import Any

from numpy.typing import ArrayLike

from jaeri_ik.api import path_solution
from jaeri_ik.api.path_solution import DEFAULT_TOLERANCE, PathSolution
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import ENTRIES, Entry
from jaeri_ik.slack import Slack
from jaeri_ik.solver.exact import entries
from jaeri_ik.solver.pose_solver import PoseSolver, as_poses, checked_scene
from jaeri_ik.solver.seeds import turning_bounds


class Solver(PoseSolver):
    """Inverse kinematics for one arm. Raises ArmError if its axes are degenerate.

    `method` is "auto", which picks the reduction from the geometry, or "report", the 1986
    algorithm, which takes only arms of the report's structure. With a `scene`, only solutions and
    motions that are free of collisions are returned.
    """

    def solve_path(
        self,
        poses: ArrayLike,
        seed: ArrayLike | None = None,
        all_turns: bool = False,
        tolerance: float = DEFAULT_TOLERANCE,
        free: str | None = None,
        slack: Slack | str | None = None,
    ) -> PathSolution:
        """Every continuous branch through (n, 4, 4) poses, and the best motion along them.

        The poses are joined by straight lines and shortest rotations, which the tool keeps to
        within the `slack`. No bound of it is below `tolerance`, in metres and radians, and `free`
        is as in `solve`. Raises InputError, with the index, for a malformed pose.
        """
        return path_solution.solve_path(
            self,
            as_poses(poses),
            self.checked_seed(seed),
            all_turns,
            tolerance,
            free,
            Slack.of(slack, free),
        )

    def within(self, limits: ArrayLike) -> "Solver":
        """A solver for the same arm with other (joints, 2) limits, without a new set-up.

        The arm may still be wherever its own limits allow, so a seed there is taken as it is.
        """
        other = self._copy()
        other._arm = arm = self.arm.with_limits(limits)
        other._seed_bounds = turning_bounds(self._own_arm, arm)
        other._set_ups = {}
        if self.is_chain:
            other.chain_solver = self.chain_solver.within(arm)
        return other

    def with_scene(self, scene: Scene | None) -> "Solver":
        """A solver for the same arm in another scene, or in none, without a new set-up."""
        other = self._copy()
        other._scene = checked_scene(scene, self.arm)
        return other

    def _copy(self) -> "Solver":
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        if self.arm is not self._own_arm:
            own = Solver(self._own_arm, self.method, self.scene)
            return Solver.within, (own, self.arm.limits)
        return type(self), (self.arm, self.method, self.scene)


def kernels_of(method: str) -> list[Entry[Any]]:
    """The kernels that solving and timing by this method may call."""
    return [entry for entry in ENTRIES if method == "report" or entry is not entries.finish_pose]


def load_kernels() -> None:
    """Compile or load every kernel now, so that no later call has to wait for one."""
    for entry in kernels_of("auto"):
        entry.load()
