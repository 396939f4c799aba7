"""Solves single poses and batches: the Python side of the kernels."""

from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm import Arm, forward
from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import ArmError, InputError
from jaeri_ik.files.text import listed
from jaeri_ik.kinematics.sizes import JOINTS, MOST_SOLUTIONS
from jaeri_ik.poses import as_floats, finite, in_range
from jaeri_ik.slack import Slack
from jaeri_ik.solver.batches import solve_batch
from jaeri_ik.solver.exact.chain_solver import ROOM, ChainSolver
from jaeri_ik.solver.exact.entries import MALFORMED
from jaeri_ik.solver.local.local_solver import LocalSolver
from jaeri_ik.solver.preference import Preference
from jaeri_ik.solver.ranking import ENFORCE, IGNORE
from jaeri_ik.solver.region import Region
from jaeri_ik.solver.results import ERROR, Batch, Failure, QuickSolutions, Solutions
from jaeri_ik.solver.sampled import cores
from jaeri_ik.solver.sampled.linkage_solver import LinkageSolver
from jaeri_ik.solver.sampled.sample_list import EXTRA
from jaeri_ik.solver.seeds import meant_posture, turning_bounds
from jaeri_ik.solver.slack_solver import SlackSolver
from jaeri_ik.solver.table import ROW

METHODS = ("auto", "report")
TOLERANCES = (1e-9, 0.1)
_MOST_SLACKS = 64  # whose set-up is kept
_QUICK_ROWS = (MOST_SOLUTIONS, ROW)
_FIRST_ANGLES = [np.s_[:count, :JOINTS] for count in range(MOST_SOLUTIONS + 1)]  # slow to make
_ANGLES = np.s_[:, :ERROR]
_empty = np.empty  # these are slow to look up in NumPy
_ndarray = np.ndarray


class PoseSolver:
    """Every solution of a pose. One solver may be used from several threads at once."""

    def __init__(self, arm: Arm, method: str = "auto", scene: Scene | None = None) -> None:
        if not isinstance(arm, Arm):
            raise InputError(f"a solver needs an Arm, not {type(arm).__name__}")
        if method not in METHODS:
            raise InputError(f"the method {method!r} is unknown; choose from {listed(METHODS)}")
        self._arm = self._own_arm = arm  # `within` keeps the second
        self._scene = checked_scene(scene, arm)
        self._method = method
        forward.load_kernels()  # now, so that no later `fk` has to wait for it
        self._preference = Preference(arm)
        self._default_seed = np.zeros(len(arm.joints))
        self._seed_bounds = turning_bounds(arm)
        self._plans: dict[str | None, cores.Plan] = {}
        self._set_ups: dict[Any, SlackSolver] = {}
        self.is_chain = len(arm.joints) == 6 and not arm.slides.any()
        if method == "report" and not self.is_chain:
            raise ArmError("the report's method takes only six revolute joints")
        # Locking a joint of seven may leave six that can still move with the tool at rest.
        if self.is_chain and arm.locked:
            self.is_chain = not LocalSolver(arm, Region(Slack())).spare
        self._is_quick = True  # until it has a preference
        if self.is_chain:
            self.chain_solver = ChainSolver(arm, method == "report")
        else:
            self.linkage_solver = self._linkage_solver(LocalSolver(arm, Region(Slack())))

    def _linkage_solver(self, local: LocalSolver) -> LinkageSolver:
        if (free := local.region.free) not in self._plans:
            self._plans[free] = cores.plan(self._own_arm, free)
        return LinkageSolver(local, self._plans[free])

    def within_slack(
        self,
        slack: Slack | str | None,
        tolerance: float | None = None,
        free: str | None = None,
        limits: bool = True,
        reserve: float = 0.0,
    ) -> SlackSolver:
        """The solver for these options of `solve`, which is set up at their first use."""
        key = (slack, tolerance, free, limits, reserve)
        try:
            return self._set_ups[key]
        except (KeyError, TypeError):
            slack = Slack.of(slack, free)
        least = 0.0 if tolerance is None else in_range(tolerance, "the tolerance", *TOLERANCES)
        arm = self._arm if limits else self._arm.with_limits(self._arm.widest_limits)
        local = LocalSolver(arm, Region(slack, least, reserve), self._own_arm, self._preference)
        has_chain = self.is_chain and not local.region.free
        exact = self.chain_solver if has_chain else self._linkage_solver(local)
        if len(self._set_ups) >= _MOST_SLACKS:
            self._set_ups.clear()
        found = self._set_ups[key] = SlackSolver(self._arm, exact, local, limits)
        return found

    @property
    def chains(self) -> np.ndarray:
        """The record of an arm that `is_chain`."""
        return self.chain_solver.chains

    @property
    def method(self) -> str:
        """One of METHODS."""
        return self._method

    @property
    def arm(self) -> Arm:
        """The arm that is solved."""
        return self._arm

    @property
    def scene(self) -> Scene | None:
        """What the solutions keep clear of."""
        return self._scene

    @property
    def preference(self) -> Preference:
        """Its `rest`, `weights` and `label`; each is None unless `preferring` has set it."""
        return self._preference

    @property
    def family(self) -> str:
        """One of "three meeting axes", "three parallel axes", "JAERI" or "general".

        For an arm with a spare joint, it goes on to say which joint is swept.
        """
        return (self.chain_solver if self.is_chain else self.linkage_solver).family

    def solve(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        limits: bool = True,
        all_turns: bool = False,
        tolerance: float | None = None,
        free: str | None = None,
        slack: Slack | str | None = None,
    ) -> Solutions:
        """Every posture that puts the tip at `pose`, 4 x 4 in the base frame.

        Each appears once, in the turn nearest `seed` (default zeros) that its limits allow, or
        with `all_turns` in every such turn. An unreachable pose gives an empty result. Raises
        InputError for a malformed pose or seed. A seed may be in a turn that the limits do not
        allow: 230° then means -130°.

        A `slack` adds postures that miss the pose within its bounds, where they are needed. No
        bound is below the `tolerance`, and `free` is short for an infinite one. With freedom to
        spare, as with seven joints, the result is `sampled`.
        """
        if slack is None and tolerance is None and free is None:
            solver, is_quick, room = None, self._is_quick, _QUICK_ROWS
        else:
            solver = self.within_slack(slack, tolerance, free, limits)
            is_quick, room = solver.is_quick and not all_turns, ROOM
        if is_quick and self._scene is None:
            # This takes microseconds, so the kernel does the checking and defers on doubt.
            try:
                if seed is None:
                    seed = self._default_seed
                elif type(seed) is not _ndarray:
                    seed = as_floats(seed, "seed")
                if self.is_chain:
                    rows = _empty(room)
                    exact = self.chain_solver
                    kernel: Any = exact.kernel
                    count = kernel(exact.chains, pose, seed, ENFORCE if limits else IGNORE, rows)
                else:
                    plain: Any = self.within_slack(None, None, None, limits)
                    rows, count = plain.exact.solve(pose, seed, plain.limit_mode)
                    if MALFORMED < count <= 0:  # which takes too long to find out again
                        return self._failure(plain, pose, seed, count)
            except Exception:  # another dtype or layout, or no numbers at all
                count = 0
            if count > 0:
                if solver is not None:
                    rows, count = solver.completed(pose, seed, rows, count)  # type: ignore[arg-type]
                    return Solutions(rows, count, self._arm)
                if all_turns:
                    turning: Any = self.within_slack(None, None, None, limits)
                    rows = turning.in_all_turns(rows[:count], seed)
                    return Solutions(rows, len(rows), self._arm, None, None, turning.sampled)
                found = QuickSolutions()
                found._outcome = count
                found._arm = self._arm
                if self.is_chain:
                    found._rows = rows
                    found._sampled = False
                    found._q = rows[_FIRST_ANGLES[count]]
                else:
                    found._rows = rows = rows[:count].copy()  # as a view would hold much memory
                    found._sampled = plain.sampled
                    found._q = rows[_ANGLES]
                return found
        solver = solver or self.within_slack(None, limits=limits)
        return solver.solve(as_target(pose, solver), self._given_seed(seed), self._scene, all_turns)

    def _failure(
        self, solver: SlackSolver, pose: ArrayLike, seed: ArrayLike, outcome: int
    ) -> Solutions:
        search = solver.search_for_cause(self._given_seed(seed), None)
        failure = Failure(as_target(pose, solver).copy(), search)
        no_rows = np.empty((0, len(self._default_seed) + EXTRA))
        return Solutions(no_rows, outcome, self._arm, failure, None, solver.sampled)

    def solve_many(
        self,
        poses: ArrayLike,
        limits: bool = True,
        seed: ArrayLike | None = None,
        threads: int | None = None,
        tolerance: float | None = None,
        free: str | None = None,
        slack: Slack | str | None = None,
    ) -> Batch:
        """`solve` for (n, 4, 4) poses, without the GIL, on `threads` threads (default: all cores).

        Raises InputError, with the index, for a malformed pose.
        """
        targets = as_poses(poses)
        start = self.checked_seed(seed, limits)
        solver = self.within_slack(slack, tolerance, free, limits)
        return solve_batch(solver, targets, start, self._scene, threads)

    def checked_seed(self, seed: ArrayLike | None, limits: bool = True) -> Floats:
        """The posture that a seed means, with zeros for None. Raises InputError for a bad one."""
        given = self._given_seed(seed)
        return meant_posture(given, self._seed_bounds) if limits else given

    def _given_seed(self, seed: ArrayLike | None) -> Floats:
        return self._default_seed if seed is None else self._checked_posture(seed, "seed")

    def _checked_posture(self, q: ArrayLike, what: str) -> Floats:
        if _is_plain(q, self._default_seed.shape) and sum(map(abs, q.tolist())) <= MAX_ANGLE:
            return q
        angles = finite(q, what, self._arm.joint_names)
        if np.abs(angles).max() > MAX_ANGLE:
            raise InputError(f"{what} has an angle beyond {MAX_ANGLE:g} rad")
        return angles


def _is_plain(value: object, shape: tuple[int, ...]) -> TypeGuard[Floats]:
    """Whether a kernel takes it as it is, which is quicker to see than to convert."""
    plain = type(value) is _ndarray and value.shape == shape and value.dtype == float
    return plain and value.flags.carray  # type: ignore[attr-defined]


def as_target(pose: ArrayLike, solver: SlackSolver) -> Floats:
    """A pose as the solver takes it, which has yet to check it. Raises InputError."""
    if not _is_plain(pose, (4, 4)):
        pose = as_floats(pose, "the pose")
    if solver.region.offset and pose.shape == (4, 4) and np.isfinite(pose).all():
        return solver.region.centred(pose)
    return pose


def checked_scene(scene: Scene | None, arm: Arm) -> Scene | None:
    """The scene, once it is known to suit the arm. Raises InputError or ArmError."""
    if scene is not None:
        if not isinstance(scene, Scene):
            raise InputError(f"scene must be a Scene, not {type(scene).__name__}")
        scene.require_for(arm)
    return scene


def as_poses(poses: ArrayLike) -> Floats:
    """An (n, 4, 4) array. Raises InputError for another shape."""
    array = as_floats(poses, "poses")
    if array.shape == (0,):
        return array.reshape(0, 4, 4)
    if array.ndim != 3 or array.shape[1:] != (4, 4):
        raise InputError(f"poses must be of shape (n, 4, 4), not {array.shape}")
    return array
