"""An arm of any number of joints as one record, and Newton's method on it, within its limits.

A `Chain` has six revolute joints, and must reach a whole pose. A linkage may slide, and may leave a
turn of the tool free: that part of its error and of its Jacobian is dropped.
"""

import math
from typing import Annotated, Protocol

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.arm.description import MAX_JOINTS
from jaeri_ik.compiled.jit import Floats, inline, kernel, record_type
from jaeri_ik.compiled.lanes import scratch, sqrt
from jaeri_ik.kinematics.chain import turned
from jaeri_ik.kinematics.frames import (
    IDENTITY,
    ORIGIN,
    Z_AXIS,
    Frame,
    Vector,
    blend,
    compose,
    cross,
    dot,
    read_frame,
    scaled,
    subtract,
    turn_of,
    vector_at,
)
from jaeri_ik.kinematics.polish import motion_to

WHOLE_POSE, FREE_AXIS, FREE_ORIENTATION = range(3)
PATIENT = 250
_CONVERGED, _LONGEST_STEP = 2e-13, 0.8
_WEAK = 1e-11  # a squared singular value that counts as none
Angles = Floats  # (count or more,) radians, or metres for a joint that slides
Columns = Floats  # (MAX_JOINTS + 1, 6): each joint's motion of the tool, then the residual
_RESIDUAL, _COLUMNS = MAX_JOINTS, MAX_JOINTS + 1


class Linkage(Protocol):
    """One record of the dtype LINKAGE. Frames are (4, 3) arrays, and lengths are in metres."""

    joints: Annotated[Floats, float, (MAX_JOINTS, 4, 3)]  # each in the one before, moving on z
    tool: Annotated[Floats, float, (4, 3)]  # in the last joint's frame, after `aim`
    aim: Annotated[Floats, float, (4, 3)]  # turns the tip's frame so that a free axis is its z
    slides: Annotated[Floats, float, (MAX_JOINTS,)]  # 1 for a prismatic joint
    lower: Annotated[Angles, float, (MAX_JOINTS,)]
    upper: Annotated[Angles, float, (MAX_JOINTS,)]
    own_lower: Annotated[Angles, float, (MAX_JOINTS,)]  # the arm's, where a call has other limits
    own_upper: Annotated[Angles, float, (MAX_JOINTS,)]
    count: Annotated[int, np.int64]  # of joints
    free: Annotated[int, np.int64]  # WHOLE_POSE, FREE_AXIS or FREE_ORIENTATION
    rank: Annotated[int, np.int64]  # of the Jacobian at a regular posture


LINKAGE = record_type(Linkage)


def with_z_along(z: Floats) -> Floats:
    """A 4 x 4 rotation that takes z to a unit vector."""
    frame, x = np.eye(4), np.cross(z, np.eye(3)[np.abs(z).argmin()])
    x /= np.linalg.norm(x)
    frame[:3, :3] = np.column_stack([x, np.cross(z, x), z])
    return frame


def build_linkage(arm: Arm, free: str | None = None) -> np.ndarray:
    """An array of one LINKAGE record, with no rank yet."""
    linkages, count = np.zeros(1, LINKAGE), len(arm.joints)
    linkage: Linkage = linkages[0]
    to_z = [np.eye(4), *(with_z_along(joint.axis) for joint in arm.joints)]
    for k, joint in enumerate(arm.joints):
        linkage.joints[k] = (to_z[k].T @ joint.origin @ to_z[k + 1])[:3].T
    is_axis = free in ("x", "y", "z")
    aim = with_z_along(np.eye(3)["xyz".index(free)]) if free and is_axis else np.eye(4)
    linkage.aim[:], linkage.tool[:] = aim[:3].T, (to_z[-1].T @ arm.tool @ aim)[:3].T
    linkage.slides[:count], (linkage.lower[:count], linkage.upper[:count]) = (
        arm.slides,
        arm.limits.T,
    )
    linkage.own_lower[:], linkage.own_upper[:] = linkage.lower, linkage.upper
    linkage.count = count
    linkage.free = FREE_AXIS if is_axis else FREE_ORIENTATION if free else WHOLE_POSE
    return linkages


@inline
def moved(frame: Frame, slides: float, value: float) -> Frame:
    """A frame turned about its z axis, or slid along it."""
    if slides:
        return (frame[0], frame[1], frame[2], blend(1.0, frame[ORIGIN], value, frame[Z_AXIS]))
    return turned(frame, turn_of(value))


@inline
def next_frame(linkage: Linkage, joint: int, before: Frame, value: float) -> Frame:
    """The frame that a joint moves, from that of the joint before."""
    return moved(compose(before, read_frame(linkage.joints[joint])), linkage.slides[joint], value)


@inline
def _write(column_out: Floats, linear: Vector, angular: Vector) -> None:
    column_out[0], column_out[1], column_out[2] = linear
    column_out[3], column_out[4], column_out[5] = angular


@kernel
def _linearise(
    linkage: Linkage, target: Frame, q: Angles, columns_out: Columns
) -> tuple[float, float]:
    """The squared distance and the squared chord of the angle by which the tool misses."""
    frame, places = IDENTITY, scratch(MAX_JOINTS, 2, 3)
    for joint in range(linkage.count):
        frame = next_frame(linkage, joint, frame, q[joint])
        for k in range(3):
            places[joint, 0, k], places[joint, 1, k] = frame[ORIGIN][k], frame[Z_AXIS][k]
    tool = compose(frame, read_frame(linkage.tool))
    spin = tool[Z_AXIS]
    for joint in range(linkage.count):
        origin, axis = vector_at(places[joint], 0), vector_at(places[joint], 1)
        linear = axis if linkage.slides[joint] else cross(axis, subtract(tool[ORIGIN], origin))
        along = dot(axis, spin) if linkage.free == FREE_AXIS else 0.0
        counts = 0.0 if linkage.slides[joint] or linkage.free == FREE_ORIENTATION else 1.0
        _write(columns_out[joint], linear, scaled(counts, blend(1.0, axis, -along, spin)))
    shift, rotation = motion_to(tool, target)
    x, y, z = subtract(tool[0], target[0]), subtract(tool[1], target[1]), subtract(spin, target[2])
    chord = 0.5 * (dot(x, x) + dot(y, y) + dot(z, z))
    if linkage.free == FREE_AXIS:
        rotation, chord = cross(spin, target[Z_AXIS]), dot(z, z)
    elif linkage.free == FREE_ORIENTATION:
        rotation, chord = (0.0, 0.0, 0.0), 0.0
    _write(columns_out[_RESIDUAL], shift, rotation)
    return dot(shift, shift), chord


@kernel
def _damped_step(
    columns: Columns, count: int, frozen: int, damping: float, step_out: Angles
) -> int:
    """Jᵀ (J Jᵀ + damping)⁻¹ r, without the joints in the bit mask `frozen`; the rank of J."""
    matrix, y, inverse, rank = scratch(6, 6), scratch(6), scratch(6), 0
    for i in range(6):
        y[i] = columns[_RESIDUAL, i]
        for j in range(6):
            matrix[i, j] = damping if i == j else 0.0
    for joint in range(count):
        if not frozen >> joint & 1:
            for i in range(6):
                for j in range(6):
                    matrix[i, j] += columns[joint, i] * columns[joint, j]
    for k in range(6):
        inverse[k], rank = 1.0 / max(matrix[k, k], damping), rank + (matrix[k, k] > _WEAK)
        for i in range(k + 1, 6):
            factor = matrix[k, i] * inverse[k]
            y[i] -= factor * y[k]
            for j in range(i, 6):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(5, -1, -1):
        for j in range(k + 1, 6):
            y[k] -= matrix[k, j] * y[j]
        y[k] *= inverse[k]
    for joint in range(count):
        step_out[joint] = 0.0
        for i in range(0 if frozen >> joint & 1 else 6):
            step_out[joint] += columns[joint, i] * y[i]
    return rank


@kernel
def project(
    linkage: Linkage, target: Frame, bounded: bool, steps: int, stiffness: float, q_inout: Angles
) -> float:
    """Move to a nearby solution, or as near to one as can be; return the pose error.

    It is Levenberg and Marquardt's method. If `bounded`, a joint that presses on a limit stays.
    With PATIENT steps or more it also goes uphill, as a curved valley near a singularity needs.
    It hardly moves in a direction in which the Jacobian is weaker than `stiffness`.
    """
    count, columns = linkage.count, scratch(2, _COLUMNS, 6)
    here, trial, step = scratch(MAX_JOINTS), scratch(MAX_JOINTS), scratch(MAX_JOINTS)
    best, error, cost, caution, kept, idle = math.inf, math.inf, math.inf, 0.05, 0, 0
    for joint in range(count):
        here[joint], step[joint] = q_inout[joint], 0.0
    for attempt in range(steps + 1):
        for joint in range(count):
            trial[joint] = here[joint] + step[joint]
            if bounded:
                trial[joint] = min(linkage.upper[joint], max(linkage.lower[joint], trial[joint]))
        distance, chord = _linearise(linkage, target, trial, columns[1 - kept])
        idle = 0 if distance + chord < 0.97 * best else idle + 1
        if distance + chord < best or steps >= PATIENT:
            cost, kept = distance + chord, 1 - kept
            caution = 0.1 if steps >= PATIENT else max(0.3 * caution, 1e-4)
            for joint in range(count):
                here[joint] = trial[joint]
                q_inout[joint] = trial[joint] if cost < best else q_inout[joint]
            best, error = (cost, sqrt(max(distance, chord))) if cost < best else (best, error)
        else:
            caution = 10.0 * caution + 0.1
        if attempt == steps or not error > _CONVERGED or idle > 2 + steps // 10:
            break
        frozen, before, longest = 0, -1, 0.0
        while frozen != before:
            _damped_step(columns[kept], count, frozen, caution * cost + stiffness**2 + 1e-15, step)
            before, longest = frozen, 0.0
            for joint in range(count):
                wall = linkage.upper[joint] if step[joint] > 0.0 else linkage.lower[joint]
                frozen |= (bounded and here[joint] == wall) << joint
                longest = max(longest, abs(step[joint]))
        for joint in range(count):
            step[joint] *= min(1.0, _LONGEST_STEP / (longest + 1e-300))
    return error


@kernel
def is_singular(linkage: Linkage, target: Frame, q: Angles) -> bool:
    """Whether the Jacobian has less than its usual rank."""
    columns, step = scratch(_COLUMNS, 6), scratch(MAX_JOINTS)
    _linearise(linkage, target, q, columns)
    return _damped_step(columns, linkage.count, 0, 1e-14, step) < linkage.rank
