"""Solves single poses and batches: the Python side of the kernels."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm import Arm
from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.errors import ArmError, InputError
from jaeri_ik.files.text import listed
from jaeri_ik.poses import FREE, as_floats, cleaned, fault, finite, in_range
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.reductions.report.method import ReportMethod
from jaeri_ik.solver import avoiding, nearby
from jaeri_ik.solver.exact import entries, routes
from jaeri_ik.solver.exact.entries import DEFERRED, MALFORMED
from jaeri_ik.solver.ranking import ENFORCE, IGNORE
from jaeri_ik.solver.results import Batch, Failure, Rejected, Solutions
from jaeri_ik.solver.sampled.linkage_solver import LinkageSolver
from jaeri_ik.solver.seeds import meant_posture, turning_bounds
from jaeri_ik.solver.table import FLAG, ROW
from jaeri_ik.solver.turns import every_turn

METHODS = ("auto", "report")
_CHUNK = 4096  # poses in one call of the kernel, and in one thread's task
_QUICK_ROWS = (16, ROW)
_ZERO = np.zeros(6)
_empty = np.empty


class PoseSolver:
    """Every solution of a pose. One solver may be used from several threads at once."""

    def __init__(self, arm: Arm, method: str = "auto", scene: Scene | None = None) -> None:
        if not isinstance(arm, Arm):
            raise InputError(f"a solver needs an Arm, not {type(arm).__name__}")
        if method not in METHODS:
            raise InputError(f"the method {method!r} is unknown; choose from {listed(METHODS)}")
        self._arm, self._scene = arm, checked_scene(scene, arm)
        self._zeros, self._linkages = np.zeros(len(arm.joints)), dict[str | None, LinkageSolver]()
        self._own_arm, self._seed_bounds = arm, turning_bounds(arm)  # `within` keeps the first
        if method == "report" and (len(arm.joints) != 6 or arm.slides.any()):
            raise ArmError("the report's method takes only six revolute joints")
        self._report = ReportMethod(arm) if method == "report" else None
        self.is_chain = len(arm.joints) == 6 and not arm.slides.any()
        # Locking a joint of seven may leave six that can still move with the tool at rest.
        if not self.is_chain or (arm.locked and self.linkage(None).spare):
            self.is_chain, self._family = False, self.linkage(None).family
            return
        self.chains, self._family = routes.prepare(arm)
        self._solve_pose = (lambda *_: DEFERRED) if self._report else entries.solve_pose()
        if self._report:
            entries.finish_pose()

    def linkage(self, free: str | None) -> LinkageSolver:
        """The solver for all but whole poses of six revolute joints, set up at its first use."""
        if free is not None and not (isinstance(free, str) and free in FREE):
            raise InputError(f"free must be None or one of {listed(FREE)}, not {free!r}")
        if free not in self._linkages:
            own = LinkageSolver(self._own_arm, free)
            self._linkages[free] = own if self._arm is self._own_arm else own.within(self._arm)
        return self._linkages[free]

    @property
    def method(self) -> str:
        """One of METHODS."""
        return "report" if self._report else "auto"

    @property
    def arm(self) -> Arm:
        """The arm that is solved."""
        return self._arm

    @property
    def scene(self) -> Scene | None:
        """What the solutions keep clear of."""
        return self._scene

    @property
    def family(self) -> str:
        """One of "three meeting axes", "three parallel axes", "JAERI" or "general".

        For an arm with a spare joint, it goes on to say which joint is swept.
        """
        return self._family

    def solve(
        self,
        pose: ArrayLike,
        seed: ArrayLike | None = None,
        limits: bool = True,
        all_turns: bool = False,
        tolerance: float | None = None,
        free: str | None = None,
    ) -> Solutions:
        """Every posture that puts the tip at `pose`, 4 x 4 in the base frame.

        Each appears once, in the turn nearest `seed` (default zeros) that its limits allow, or
        with `all_turns` in every such turn. An unreachable pose gives an empty result. Raises
        InputError for a malformed pose or seed. A seed may be in a turn that the limits do not
        allow: 230° then means -130°.

        A `tolerance`, in metres and radians, adds postures that miss the pose by no more: the one
        nearest the seed at a singularity, and those just beyond reach or a limit.

        `free` leaves open the turn about the tip's "x", "y" or "z", or its "orientation". With
        freedom to spare, as with seven joints, the result is `sampled`.
        """
        if tolerance is not None:
            tolerance = in_range(tolerance, "the tolerance", *nearby.TOLERANCES)
        if free is not None or not self.is_chain:
            matrix = pose if _is_plain(pose, (4, 4)) else as_floats(pose, "the pose")
            asked = matrix, self.checked_seed(seed, limits), limits, all_turns
            return self.linkage(free).solve(*asked, tolerance, self._scene)
        # This path takes two microseconds, so the kernel does the checking and defers on doubt.
        rows = _empty(_QUICK_ROWS)
        start = (
            _ZERO if seed is None else seed if type(seed) is np.ndarray else as_floats(seed, "seed")
        )
        try:
            if type(pose) is not np.ndarray:
                pose = as_floats(pose, "the pose")
            outcome = self._solve_pose(
                self.chains, pose, start, ENFORCE if limits else IGNORE, rows
            )
        except Exception:  # another dtype or layout; the error depends on Numba's version
            outcome = DEFERRED
        if outcome > 0 and not all_turns and tolerance is None and self._scene is None:
            return Solutions(rows, outcome, self._arm)
        matrix, start = as_floats(pose, "the pose"), self.checked_seed(seed, limits)
        if outcome == DEFERRED:
            rows, outcome = self._solve_deferred(matrix, start, limits)
        chains = self.chains if limits else nearby.without_limits(self.chains)
        if tolerance is not None:
            exact = rows[: max(outcome, 0)]
            rows = nearby.within(chains, matrix, exact, start, tolerance)
            outcome = len(rows) or outcome
        rejected = None
        if outcome > 0 and (scene := self._scene):
            rows = rows[:outcome]
            if not (clear := avoiding.are_free(scene, rows)).all():
                rows, rejected = rows[clear], Rejected(rows[~clear], scene)
                if rejected.rows[:, FLAG].any():
                    rows = avoiding.with_free_members(
                        scene, chains, matrix, start, rows, rejected.rows
                    )
                outcome = len(rows)
        if outcome > 0 and all_turns:
            rows = every_turn(rows[:outcome], self._arm, start, limits)
            outcome = len(rows)
        failure = None
        if outcome <= 0:
            search = functools.partial(nearby.miss, self._arm, chains, start.copy())
            failure = Failure(matrix.copy(), search)
        return Solutions(rows[: max(outcome, 0)], outcome, self._arm, failure, rejected)

    def _solve_deferred(self, pose: Floats, seed: Floats, limits: bool) -> tuple[Floats, int]:
        if pose.shape == (4, 4):
            rows, (outcome,) = self._solve_chunk(pose[None], seed, ENFORCE if limits else IGNORE)
            if outcome != MALFORMED:
                return rows, int(outcome)
        raise InputError(f"the pose {fault(pose) or 'is not a rigid transform'}")

    def solve_many(
        self,
        poses: ArrayLike,
        limits: bool = True,
        seed: ArrayLike | None = None,
        threads: int | None = None,
        tolerance: float | None = None,
        free: str | None = None,
    ) -> Batch:
        """`solve` for (n, 4, 4) poses, without the GIL, on `threads` threads (default: all cores).

        Raises InputError, with the index, for a malformed pose.
        """
        targets, start = as_poses(poses), self.checked_seed(seed, limits)
        if self.is_chain and tolerance is None and free is None:
            return self.solve_batch(
                targets, start, ENFORCE if limits else IGNORE, threads, self._scene
            )

        def solve(index: int) -> Solutions:
            try:
                return self.solve(targets[index], start, limits, False, tolerance, free)
            except InputError as error:
                raise InputError(str(error).replace("the pose", f"pose {index}", 1)) from None

        parts = _in_threads(lambda part: list(map(solve, part)), range(len(targets)), 64, threads)
        return Batch.of([found for part in parts for found in part], self._arm)

    def solve_batch(
        self,
        poses: Floats,
        seed: Floats,
        limits: int,
        threads: int | None,
        scene: Scene | None = None,
    ) -> Batch:
        """`solve_many` for checked arguments, with `limits` one of the modes in `ranking`."""
        chains = self.chains if limits == ENFORCE else nearby.without_limits(self.chains)

        def solve(chunk: Floats) -> tuple[np.ndarray, ...]:
            rows, outcomes = self._solve_chunk(chunk, seed, limits)
            if scene is None:
                return rows, outcomes, rows[:0], np.zeros(len(chunk), int)
            return avoiding.sifted(scene, chains, chunk, seed, rows, outcomes)

        parts = _in_threads(solve, poses, _CHUNK, threads)
        whole = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        rows, outcomes, dropped, losses = whole
        for index in np.flatnonzero(outcomes == MALFORMED)[:1]:
            raise InputError(f"pose {index} {fault(poses[index]) or 'is not a rigid transform'}")
        offsets = np.concatenate([[0], np.cumsum(np.maximum(outcomes, 0))])
        failed = np.flatnonzero(outcomes <= 0)
        rejected, at = (
            Rejected(dropped, scene) if scene else None,
            np.repeat(np.arange(len(poses)), losses),
        )
        search = functools.partial(nearby.miss, self._arm, chains, seed.copy())
        return Batch(
            offsets, rows, outcomes, failed, poses[failed], search, self._arm, rejected, at
        )

    def _solve_chunk(self, poses: Floats, seed: Floats, limits: int) -> tuple[Floats, Ints]:
        rows, outcomes = np.empty((len(poses) * CAPACITY, ROW)), np.empty(len(poses), np.int64)
        if self._report is None:
            used = entries.solve_poses()(self.chains, poses, seed, limits, True, rows, outcomes)
        else:
            used = 0
            for index, pose in enumerate(poses):
                outcomes[index] = self._solve_as_reported(
                    self._report, pose, seed, limits, rows[used:]
                )
                used += max(outcomes[index], 0)
        rows.resize((used, ROW), refcheck=False)
        return rows, outcomes

    def _solve_as_reported(
        self, report: ReportMethod, pose: Floats, seed: Floats, limits: int, rows: Floats
    ) -> int:
        if fault(pose):
            return MALFORMED
        starts = np.reshape([answer.q for answer in report.answers(cleaned(pose))], (-1, 6))
        return entries.finish_pose()(self.chains, pose, starts, seed, limits, rows)

    def checked_seed(self, seed: ArrayLike | None, limits: bool = True) -> Floats:
        """The posture that a seed means, with zeros for None. Raises InputError for a bad one."""
        given = self._given_seed(seed)
        return meant_posture(given, self._seed_bounds) if limits else given

    def _given_seed(self, seed: ArrayLike | None) -> Floats:
        if seed is None:
            return self._zeros
        if _is_plain(seed, self._zeros.shape) and sum(map(abs, seed.tolist())) <= MAX_ANGLE:
            return seed
        angles = finite(seed, "seed", self._arm.joint_names)
        if np.abs(angles).max() > MAX_ANGLE:
            raise InputError(f"seed has an angle beyond {MAX_ANGLE:g} rad")
        return angles


def _is_plain(value: object, shape: tuple[int, ...]) -> TypeGuard[Floats]:
    """Whether a kernel takes it as it is, which is quicker to see than to convert."""
    plain = type(value) is np.ndarray and value.shape == shape and value.dtype == float
    return plain and value.flags.carray  # type: ignore[attr-defined]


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


def _in_threads(
    work: Callable[[Any], Any], items: Any, size: int, threads: int | None
) -> list[Any]:
    """The results of `work` on slices of the items; there is always one."""
    if threads is not None and not (isinstance(threads, int | np.integer) and threads >= 1):
        raise InputError(f"threads must be a whole number from 1, not {threads!r}")
    chunks = [items[first : first + size] for first in range(0, len(items) or 1, size)]
    if (workers := min(threads or _cores(), len(chunks))) == 1:
        return list(map(work, chunks))
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(work, chunks))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
