"""How long work takes without compiled kernels, for front ends that weigh it against compiling."""

import time

from jaeri_ik.api.solver import Solver
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.poses import Floats

COMPILE_SECONDS = 45.0  # for all kernels, roughly
_LINK_SECONDS = 0.015  # to link one pose's postures to the next one's


def plain_path_seconds(solver: Solver, poses: Floats) -> float:
    """An estimate for a path in plain Python, from solving one or two of its poses."""
    linking = _LINK_SECONDS * len(poses)
    if len(poses) < 3 or linking > COMPILE_SECONDS:
        return linking
    # One singular pose takes a hundred times as long as its neighbours, so the quicker one counts.
    samples = poses[len(poses) // 3], poses[2 * len(poses) // 3]
    return linking + len(poses) * min(_solve_seconds(solver, pose) for pose in samples)


def _solve_seconds(solver: Solver, pose: Floats) -> float:
    started = time.thread_time()
    with cached_only():
        solver.solve(pose)
    return time.thread_time() - started
