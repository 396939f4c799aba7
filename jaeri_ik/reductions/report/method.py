"""The report's algorithm from end to end: polynomial, roots, angles and the check (CHK)."""

import math
from typing import NamedTuple

import numpy as np

from jaeri_ik.arm import Arm, jaeri
from jaeri_ik.errors import ArmError
from jaeri_ik.poses import Floats
from jaeri_ik.reductions.report import bairstow
from jaeri_ik.reductions.report.angles import ON_AXIS, joint_angles
from jaeri_ik.reductions.report.polynomial import Problem, equation_67

EPS1 = 1e-3  # the largest error in an element of T6 that the check lets through
_IMAGINARY = 1e-3  # a root with a smaller imaginary part is real (Appendix 1)
_MULTIPLE = 0.05  # repair: rounding scatters a multiple root this far, in units of 1 + |t|²
_MISFIT = 1e-9  # metres or radians within which an arm's geometry counts as exact
_VANISHING = 1e-12  # of the largest coefficient; a smaller leading one is zero


class Answer(NamedTuple):
    """A root t, the angles from it, and their largest error in an element of T6."""

    t: float
    q: Floats
    error: float


class ReportMethod:
    """The 1986 algorithm for one arm. Raises ArmError unless it has the report's structure.

    The lengths, base and tool are free. The joints' directions and zeros must be the report's.
    """

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        axes, points = arm.axes(np.zeros(6))
        frame = np.column_stack([-axes[1], np.cross(axes[1], axes[0]), axes[0]])
        _require(arm, "its axes at q = 0 are not along z, -x, -x, z, -x, y", axes @ frame - _AXES)
        origin = points[0] + axes[0] * (axes[0] @ -points[0])
        local = (points - origin) @ frame
        off_axis = [*local[[1, 2, 4], 1], *local[3, :2], local[5, 0]]
        _require(arm, "its axes do not all cross the base axis at q = 0", np.array(off_axis))
        a1, a2, a34, a5 = np.diff(local[[1, 2, 4, 5], 2], prepend=0.0).tolist()
        if min(a2, a34) < _MISFIT or abs(a5) < _MISFIT:
            raise _refusal(arm, "a2 and a3 + a4 must be positive, and a5 not zero")
        self._base = np.eye(4)
        self._base[:3] = np.column_stack([frame, origin])
        home = arm.fk(np.zeros(6))
        a6 = float((home[:3, 3] - origin) @ axes[0]) - (a1 + a2 + a34 + a5)
        self._lengths = (a1, a2, a34, a5, a6)
        t6 = np.linalg.multi_dot(jaeri.transforms((a1, a2, a34, 0.0, a5, a6)))
        self._from_tool = np.linalg.inv(home) @ self._base @ t6

    def problem(self, pose: Floats) -> Problem:
        """A pose of the arm's tip, as the report's T6."""
        n, o, _, p = (np.linalg.inv(self._base) @ pose @ self._from_tool)[:3].T.tolist()
        return Problem(*self._lengths, n, o, p)

    def real_roots(self, problem: Problem) -> list[float]:
        """The values of t that are worth substituting back."""
        r, _ = equation_67(problem)
        found = bairstow.roots(r[::-1].tolist()) if r.any() else []
        roots = [root.real for root in found if abs(root.imag) < _IMAGINARY]
        for root in found:  # repair: the mean of a scattered multiple root is accurate
            near = [
                other for other in found if abs(other - root) < _MULTIPLE * (1 + abs(root) ** 2)
            ]
            if len(near) > 1 and abs((mean := sum(near) / len(near)).imag) < _IMAGINARY:
                roots.append(mean.real)
        if abs(r[-1]) < _VANISHING * np.abs(r).max():  # repair: θ6 = 180° is a root at infinity
            roots.append(math.inf)
        return sorted({*roots, *_on_axis_roots(problem)})

    def answers(self, pose: Floats) -> list[Answer]:
        """The postures that pass the report's check, with the accuracy that its steps give."""
        problem = self.problem(pose)
        if not np.abs(problem.p).max() < 2 * np.abs(self._lengths).sum():
            return []
        candidates = [(t, q) for t in self.real_roots(problem) for q in joint_angles(problem, t)]
        q = np.reshape([q for _, q in candidates], (-1, 6))
        errors = np.abs(self._arm.fk(q) - pose).max(axis=(1, 2), initial=0.0)
        return [
            Answer(candidates[k][0], q[k], errors[k])
            for k in np.argsort(errors)
            if errors[k] < EPS1
        ]


_AXES = np.array([(0, 0, 1), (-1, 0, 0), (-1, 0, 0), (0, 0, 1), (-1, 0, 0), (0, 1, 0)])


def _on_axis_roots(problem: Problem) -> list[float]:
    """Repair: with the wrist on the base axis, f = 0 makes a root too multiple for Bairstow.

    It is the θ6 at which both sides of (37) vanish.
    """
    _, a2, a34, a5, a6, n, o, p = problem
    # a5 (n c6 - o s6) must be the wrist's offset from the axis, in x and y, and c6² + s6² = 1.
    matrix = a5 * np.array([[n[0], -o[0]], [n[1], -o[1]]])
    offset = np.array([p[0] - a6 * n[0], p[1] - a6 * n[1]])
    left, values, right = np.linalg.svd(matrix)
    along = max(-1.0, min(1.0, left[:, 0] @ offset / values[0]))
    turns = [along * right[0] + sign * math.sqrt(1 - along**2) * right[1] for sign in (1, -1)]
    near = [turn for turn in turns if np.linalg.norm(matrix @ turn - offset) < ON_AXIS * (a2 + a34)]
    return [math.tan(math.atan2(s6, c6) / 2) for c6, s6 in near]


def _require(arm: Arm, otherwise: str, misfit: Floats) -> None:
    if np.abs(misfit).max() > _MISFIT:
        raise _refusal(arm, otherwise)


def _refusal(arm: Arm, reason: str) -> ArmError:
    return ArmError(
        f"the report's method needs the structure of its own arm, which '{arm.name}' lacks: "
        f"{reason}. The method 'auto' solves any arm"
    )
