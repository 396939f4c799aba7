"""The Solver, which joins single poses, steps, batches and paths behind one object."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.api import path_solution
from jaeri_ik.api.path_solution import DEFAULT_TOLERANCE, PathSolution
from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import ENTRIES, Entry
from jaeri_ik.poses import as_floats, cleaned
from jaeri_ik.slack import Slack
from jaeri_ik.solver.exact import entries
from jaeri_ik.solver.labels import PostureNames, names_of
from jaeri_ik.solver.local.nearest import ALMOST
from jaeri_ik.solver.local.step_solver import Step, checked_steps, one_for_all
from jaeri_ik.solver.pose_solver import PoseSolver, as_poses, as_target, checked_scene
from jaeri_ik.solver.preference import PerJoint, Preference
from jaeri_ik.solver.results import Solutions
from jaeri_ik.solver.seeds import turning_bounds


class Solver(PoseSolver):
    """Inverse kinematics for one arm. Raises ArmError if its axes are degenerate.

    `method` is "auto", which picks the reduction from the geometry, or "report", the 1986
    algorithm, which takes only arms of the report's structure. With a `scene`, only solutions and
    motions that are free of collisions are returned.
    """

    def nearest(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        tolerance: float | None = None,
        free: str | None = None,
        slack: Slack | str | None = None,
    ) -> Solutions:
        """One solution, quickly, or none if `solve` has none. The arguments are as there.

        Where nothing is exact it takes a miss of up to 1e-5, which `error` gives.
        """
        solver = self.within_slack(slack, tolerance, free)
        if solver.starts_at_seed:
            start: Any = self._default_seed if seed is None else seed
            try:
                found = solver.beside(pose, start, self._scene)  # type: ignore[arg-type]
            except TypeError:
                found = solver.beside(
                    as_floats(pose, "the pose"), self._given_seed(seed), self._scene
                )
            if found is not None:
                return found
        found = self.solve(pose, seed, True, False, tolerance, free, slack)
        if not found and (tolerance or 0.0) < ALMOST:
            found = self.solve(pose, seed, True, False, ALMOST, free, slack) or found
        return found.only_first()

    def step(
        self,
        pose: ArrayLike,
        q: ArrayLike,
        max_step: ArrayLike = 0.05,
        tolerance: float | None = None,
        free: str | None = None,
        slack: Slack | str | None = None,
    ) -> Step:
        """The next posture from `q` on the way to a pose, as near to it as can be.

        No joint moves by more than `max_step`, which is one number or one for each. The posture is
        within the limits, and the straight joint move to it is free of collisions. Raises
        InputError for a malformed argument.
        """
        solver = self.within_slack(slack, tolerance, free)
        target = as_target(pose, solver)
        steps: Any = one_for_all(max_step) if type(max_step) is float else max_step
        try:
            taken = solver.steps.step(target, q, steps, self._scene)  # type: ignore[arg-type]
        except TypeError:
            taken = None
        if taken is None:  # the kernel takes only plain arrays, and does not say what is wrong
            steps = checked_steps(max_step, self.arm.joint_names)
            start = self._checked_posture(q, "q")
            taken = solver.steps.step(cleaned(target), start, steps, self._scene)
            assert taken is not None
        return taken

    def preferring(
        self,
        rest: PerJoint | None = None,
        weights: PerJoint | None = None,
        label: str | None = None,
    ) -> "Solver":
        """A solver with these three in place of its own, without a new set-up.

        Joints to spare go as near to `rest` as they can, and it is the default seed. A joint's move
        counts times its weight. Both are a number for each joint, or a dict of some. A `label`,
        such as "front up", leaves only the postures that have its words. Raises InputError, or
        ArmError for a label on an arm that has none.
        """
        other = self._copy()
        other._preference = preference = Preference(self._own_arm, rest, weights, label)
        other._default_seed = preference.default_seed
        other._is_quick = not preference
        other._set_ups = {}
        return other

    @property
    def posture_names(self) -> PostureNames:
        """Its `reason` is empty if postures have labels, and else says why they have none."""
        return names_of(self.arm)

    def labels(self, q: ArrayLike) -> list[str]:
        """A name for each of (n, joints) postures, as in `Solutions.labels`."""
        postures = [self._checked_posture(row, "q") for row in np.atleast_2d(as_floats(q, "q"))]
        return self.posture_names.of(np.reshape(postures, (-1, len(self.arm.joints))))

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

    def with_arm(self, arm: Arm) -> "Solver":
        """A new solver for an arm with the same joints, with this method, scene and preference."""
        return Solver(arm, self.method, self.scene).preferring(*self.preference.arguments())

    def _copy(self) -> "Solver":
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __reduce__(self) -> tuple[Any, ...]:
        if self.preference:
            return Solver.preferring, (self.preferring(), *self.preference.arguments())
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
