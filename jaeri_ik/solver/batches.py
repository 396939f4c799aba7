"""Many poses at once: a kernel solves those that are plain, and the others take a pose's way."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats, Ints
from jaeri_ik.errors import InputError
from jaeri_ik.poses import fault, require_poses
from jaeri_ik.solver.exact.chain_solver import ChainSolver
from jaeri_ik.solver.exact.entries import MALFORMED
from jaeri_ik.solver.local.clearance import are_free
from jaeri_ik.solver.local.near_solutions import mark_gains
from jaeri_ik.solver.results import FLAG, Batch, Rejected
from jaeri_ik.solver.slack_solver import SlackSolver

_CHAIN_CHUNK, _LINKAGE_CHUNK = 4096, 64  # poses in one thread's task


def solve_batch(
    solver: SlackSolver, poses: Floats, seed: Floats, scene: Scene | None, threads: int | None
) -> Batch:
    """For a checked seed. Raises InputError, with the index, for a malformed pose."""
    if threads is not None and not (isinstance(threads, int | np.integer) and threads >= 1):
        raise InputError(f"threads must be a whole number from 1, not {threads!r}")
    is_chain = isinstance(solver.exact, ChainSolver)
    if len(poses) and (solver.region.offset or not is_chain):
        poses = solver.region.centred(require_poses(poses))
    size = _CHAIN_CHUNK if is_chain else _LINKAGE_CHUNK
    chunks = [poses[first : first + size] for first in range(0, len(poses) or 1, size)]
    if (workers := min(threads or _cores(), len(chunks))) == 1:
        parts = [_solve(solver, chunk, seed, scene) for chunk in chunks]
    else:
        with ThreadPoolExecutor(workers) as pool:
            parts = list(pool.map(lambda chunk: _solve(solver, chunk, seed, scene), chunks))
    whole = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    rows, outcomes, dropped, losses = whole
    for index in np.flatnonzero(outcomes == MALFORMED)[:1]:
        raise InputError(f"pose {index} {fault(poses[index]) or 'is not a rigid transform'}")
    offsets = np.concatenate([[0], np.cumsum(np.maximum(outcomes, 0))])
    failed = np.flatnonzero(outcomes <= 0)
    search = solver.search_for_cause(seed, scene)
    rejected = Rejected(dropped, scene) if scene else None
    at = np.repeat(np.arange(len(poses)), losses)
    return Batch(
        offsets,
        rows,
        outcomes,
        failed,
        poses[failed],
        search,
        solver.arm,
        rejected,
        at,
        solver.sampled,
    )


def _solve(
    solver: SlackSolver, poses: Floats, seed: Floats, scene: Scene | None
) -> tuple[np.ndarray, ...]:
    """The free rows and each pose's outcome; the rows that collide, and each pose's count."""
    rows, outcomes = np.empty((0, len(seed) + 2)), np.zeros(len(poses), np.int64)
    singly = np.ones(len(poses), bool)
    if isinstance(solver.exact, ChainSolver) and not solver.preference:
        rows, outcomes = solver.exact.solve_many(poses, seed, solver.limit_mode)
        singly[:] = False
        if solver.local.extent:
            mark_gains()(*solver.records, poses, seed, rows, outcomes, singly)
    if not (scene or singly.any()):
        return rows, outcomes, rows[:0], np.zeros(len(poses), int)
    owners = np.repeat(np.arange(len(poses)), np.maximum(outcomes, 0))
    is_free = are_free(scene, rows) if scene else np.ones(len(rows), bool)
    singly[owners[~is_free & ((rows[:, FLAG] != 0) | (solver.local.extent > 0))]] = True
    indices = np.flatnonzero(singly)
    each = [solver.rows_of(poses[index], seed, scene) for index in indices]
    kept, lost = is_free & ~singly[owners], ~is_free & ~singly[owners]
    outcomes -= np.bincount(owners[lost], minlength=len(poses))
    outcomes[indices] = [outcome for _, outcome, _ in each]
    free, _ = _merged(rows[kept], owners[kept], [part[0] for part in each], indices)
    dropped, losers = _merged(rows[lost], owners[lost], [part[2] for part in each], indices)
    return free, outcomes, dropped, np.bincount(losers, minlength=len(poses))


def _merged(rows: Floats, owners: Ints, more: list[Floats], indices: Ints) -> tuple[Floats, Ints]:
    """With the rows of further poses, in the order of the poses; and each row's pose."""
    if not more:
        return rows, owners
    owners = np.append(owners, np.repeat(indices, [len(part) for part in more]))
    order = np.argsort(owners, kind="stable")
    return np.vstack([rows, *more])[order], owners[order]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
