"""Forward kinematics as kernels, for programs that ask for it often or that solve as well."""

import math
from typing import Annotated, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm.description import MAX_JOINTS, Description
from jaeri_ik.compiled.jit import Entry, array_of, entry, inline, is_compiled, kernel, record_type
from jaeri_ik.compiled.lanes import load, scratch, store
from jaeri_ik.poses import Floats, as_floats

_FIXED, _COSINE, _SINE = range(3)  # the terms of a joint's frame
_FRAMES = MAX_JOINTS + 2  # the base's, each joint's, and the tip's
_WORTH_LOADING = 1000  # calls, which take as long in NumPy as loading a kernel does
_AT_ONCE = 1000  # postures, after which other threads get their turn


class Geometry(Protocol):
    """One record of the dtype GEOMETRY, in the frames of the arm's description."""

    # Each joint's frame in the one before, by Rodrigues' formula: the terms in 1, cos q and sin q.
    # A joint that slides has q itself in place of the sine.
    terms: Annotated[Floats, float, (MAX_JOINTS, 3, 4, 4)]
    axes: Annotated[Floats, float, (MAX_JOINTS, 3)]
    slides: Annotated[Floats, float, (MAX_JOINTS,)]  # 1 for a prismatic joint
    tool: Annotated[Floats, float, (4, 4)]
    count: Annotated[int, np.int64]  # of joints


GEOMETRY = record_type(Geometry)


def build_geometry(arm: Description) -> np.ndarray:
    """An array of one GEOMETRY record."""
    geometries = np.zeros(1, GEOMETRY)
    geometry: Geometry = geometries[0]
    for k, joint in enumerate(arm.joints):
        terms = geometry.terms[k]
        along = np.outer(joint.axis, joint.axis)
        if joint.prismatic:
            terms[_FIXED, :3, :3] = np.eye(3)
            terms[_SINE, :3, 3] = joint.axis
        else:
            terms[:, :3, :3] = along, np.eye(3) - along, np.cross(np.eye(3), joint.axis)
        terms[_FIXED, 3, 3] = 1.0
        terms[:] = joint.origin @ terms
        geometry.axes[k] = joint.axis
        geometry.slides[k] = joint.prismatic
    geometry.tool[:] = arm.tool
    geometry.count = len(arm.joints)
    return geometries


@kernel
def _place_frames(geometry: Geometry, q: Floats, frames_out: Floats) -> bool:
    """Write the frames from the base's to the tip's, unless `q` is not finite."""
    step = scratch(4, 4)
    for row in range(4):
        for column in range(4):
            frames_out[0, row, column] = row == column
    for joint in range(geometry.count):
        if not math.isfinite(q[joint]):
            return False
        cosine = math.cos(q[joint])
        sine = q[joint] if geometry.slides[joint] else math.sin(q[joint])
        terms = geometry.terms[joint]
        for row in range(4):
            turned = cosine * load(terms[_COSINE, row], 0) + sine * load(terms[_SINE, row], 0)
            store(step[row], 0, load(terms[_FIXED, row], 0) + turned)
        _multiply(frames_out[joint], step, frames_out[joint + 1])
    _multiply(frames_out[geometry.count], geometry.tool, frames_out[geometry.count + 1])
    return True


@inline
def _multiply(left: Floats, right: Floats, product_out: Floats) -> None:
    for row in range(4):
        total = left[row, 0] * load(right[0], 0)
        for k in range(1, 4):
            total = total + left[row, k] * load(right[k], 0)
        store(product_out[row], 0, total)


@entry(array_of(GEOMETRY), array_of(float), array_of(float, 2), nogil=False)
def forward(geometries: np.ndarray, q: Floats, poses_out: Floats) -> int:
    """For n postures in a row, write (4 n, 4) poses. Return n, or 0 for anything but postures."""
    geometry: Geometry = geometries[0]
    joints = geometry.count
    count = len(poses_out) // 4
    if len(q) != count * joints:
        return 0
    frames = scratch(_FRAMES, 4, 4)
    for index in range(count):
        if not _place_frames(geometry, q[index * joints :], frames):
            return 0
        for row in range(4):
            store(poses_out[4 * index + row], 0, load(frames[joints + 1, row], 0))
    return count


@entry(array_of(GEOMETRY), array_of(float), array_of(float, 2), nogil=False)
def jacobians(geometries: np.ndarray, q: Floats, jacobians_out: Floats) -> int:
    """Like `forward`, for (6 n, joints) Jacobians."""
    geometry: Geometry = geometries[0]
    joints = geometry.count
    count = len(jacobians_out) // 6
    if len(q) != count * joints:
        return 0
    frames = scratch(_FRAMES, 4, 4)
    axis = scratch(3)
    lever = scratch(3)
    for index in range(count):
        if not _place_frames(geometry, q[index * joints :], frames):
            return 0
        jacobian = jacobians_out[6 * index :]
        for joint in range(joints):
            frame = frames[joint + 1]
            x, y, z = geometry.axes[joint, 0], geometry.axes[joint, 1], geometry.axes[joint, 2]
            for k in range(3):
                axis[k] = frame[k, 0] * x + frame[k, 1] * y + frame[k, 2] * z
                lever[k] = frames[joints + 1, k, 3] - frame[k, 3]
            for k in range(3):
                after, last = (k + 1) % 3, (k + 2) % 3
                swing = axis[after] * lever[last] - axis[last] * lever[after]
                jacobian[k, joint] = axis[k] if geometry.slides[joint] else swing
                jacobian[3 + k, joint] = 0.0 if geometry.slides[joint] else axis[k]
    return count


class Shortcut:
    """Runs one of these kernels once it is loaded, and loads it once that is worth the wait."""

    def __init__(self, loader: Entry[Any]) -> None:
        self._loader = loader
        self._kernel: Any = None
        self._calls = 0

    def run(self, geometries: np.ndarray, q: ArrayLike, shape: tuple[int, int]) -> Floats | None:
        """A matrix for each posture. None leaves the call to NumPy, which also explains errors."""
        if self._kernel is None:
            self._calls += 1
            if self._loader.is_loaded or self._calls > _WORTH_LOADING:
                self.load()
            if self._kernel is None:
                return None
        matrix = np.empty(shape)
        try:
            return matrix if self._kernel(geometries, np.asarray(q), matrix) else None
        except (TypeError, ValueError):  # many postures, or not a plain array of floats
            pass
        return self._run_many(geometries, as_floats(q, "q"), shape)

    def load(self) -> None:
        """Take the kernel into use. As plain Python it would be slower than NumPy."""
        if is_compiled(loaded := self._loader()):
            self._kernel = loaded

    def _run_many(self, geometries: np.ndarray, q: Floats, shape: tuple[int, int]) -> Floats | None:
        joints = geometries["count"][0]
        if q.shape[-1:] != (joints,):
            return None
        postures = q.reshape(-1, joints)
        matrices = np.empty((len(postures), *shape))
        for first in range(0, len(postures), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            rows = matrices[some].reshape(-1, shape[1])
            if not self._kernel(geometries, postures[some].ravel(), rows):
                return None
        return matrices.reshape(*q.shape[:-1], *shape)


POSES, JACOBIANS = Shortcut(forward), Shortcut(jacobians)


def load_kernels() -> None:
    """Use both kernels from now on."""
    POSES.load()
    JACOBIANS.load()
