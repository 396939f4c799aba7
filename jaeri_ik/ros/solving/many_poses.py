"""The service ~/solve_poses: many poses in, and flat arrays out."""

from array import array
from typing import Any

import numpy as np
from jaeri_ik_interfaces.srv import SolvePoses

from jaeri_ik.api import Status
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import InputError
from jaeri_ik.poses import Floats, from_quaternion
from jaeri_ik.ros.errors import TooLargeError
from jaeri_ik.ros.spinning.compilation import sooner_solver
from jaeri_ik.ros.state.answers import Answers

MAX_POSES = 100_000
MAX_SOLUTIONS = 1_000_000
_PART = 2000  # poses that are solved before the answer's size is looked at
_TINY_QUATERNION = 2e-6  # with no larger entry it may be no rotation, so it is checked alone


@cached_only()
def solve_poses(answers: Answers, request: SolvePoses.Request) -> SolvePoses.Response:
    """Raises JaeriIkError for a request that is refused as a whole."""
    solver = answers.ready_solver()
    settings = answers.settings
    options = request.options
    slack = settings.slack_for(options.free_axis)
    poses = _poses(request)
    names = solver.arm.joint_names
    header = request.header
    frame = answers.frames.locate(solver.arm, header.frame_id, header.stamp, settings.tf_timeout)
    poses = poses if frame is None else frame @ poses
    solver = answers.solver_with(
        sooner_solver(solver, solver, poses), options, request.seed, not request.ignore_limits
    )
    seed = answers.states.seed(names, request.seed)
    most = request.max_solutions or settings.max_solutions or MAX_SOLUTIONS
    tolerance = options.tolerance or settings.tolerance or None
    response = SolvePoses.Response(status=int(Status.OK), joint_names=names, offsets=[0])
    flags: list[bool] = []
    for part in np.array_split(poses, len(poses) // _PART + 1):
        batch = solver.solve_many(part, True, seed, 1, tolerance, slack=slack)
        kept = batch.first(most)
        ends = len(flags) + np.cumsum(np.minimum(batch.counts, most))
        if len(flags := flags + batch.singular[kept].tolist()) > MAX_SOLUTIONS:
            raise TooLargeError(f"there are more than {MAX_SOLUTIONS} solutions; set max_solutions")
        _extend(response.statuses, batch.status)
        _extend(response.offsets, ends)
        _extend(response.positions, batch.q[kept])
        _extend(response.errors, batch.error[kept])
        response.sampled |= batch.sampled
    response.singular = flags
    response.message = f"{response.statuses.count(Status.OK)} of {len(poses)} poses have solutions"
    return response


def _extend(field: "array[Any]", values: np.ndarray) -> None:
    field.frombytes(values.astype(field.typecode).tobytes())


def _poses(request: SolvePoses.Request) -> Floats:
    from scipy.spatial.transform import Rotation

    if (request.poses and request.flat_poses) or len(request.flat_poses) % 7:
        raise InputError("give either poses, or flat_poses with seven numbers for each")
    if (count := len(request.poses) + len(request.flat_poses) // 7) > MAX_POSES:
        raise TooLargeError(f"there are {count} poses, past the limit of {MAX_POSES}")
    parts = ((pose.position, pose.orientation) for pose in request.poses)
    listed = [(p.x, p.y, p.z, q.x, q.y, q.z, q.w) for p, q in parts]
    numbers = np.reshape(listed or request.flat_poses, (-1, 7))
    poses = np.tile(np.eye(4), (count, 1, 1))
    sizes = np.abs(numbers[:, 3:]).max(axis=1, initial=0.0)
    for index in np.flatnonzero(~np.isfinite(numbers).all(axis=1) | (sizes < _TINY_QUATERNION)):
        try:
            from_quaternion(numbers[index, :3], numbers[index, 3:])
        except InputError as error:
            raise InputError(f"pose {index}: {error}") from None
    if count:
        poses[:, :3, :3] = Rotation.from_quat(numbers[:, 3:] / sizes[:, None]).as_matrix()
        poses[:, :3, 3] = numbers[:, :3]
    return poses
