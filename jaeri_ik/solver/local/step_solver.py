"""`step` for one arm and one slack, as Python calls it, and its result."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.collision.scene import Scene
from jaeri_ik.collision.search import FREE
from jaeri_ik.collision.sweeps import LAYOUT
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError
from jaeri_ik.files.text import listed
from jaeri_ik.poses import as_floats
from jaeri_ik.solver.labels import names_of
from jaeri_ik.solver.local import stepping
from jaeri_ik.solver.local.habits import habits_of
from jaeri_ik.solver.local.local_solver import LocalSolver
from jaeri_ik.solver.local.nearest import ALMOST
from jaeri_ik.solver.local.stepping import (
    ANGLE,
    CONTACT,
    DISTANCE,
    EXCESS,
    HURRIED,
    REPORT,
    take_step,
)
from jaeri_ik.solver.shortfall import in_words

_NO_SCENE = tuple(example[:0] for example in LAYOUT)


class Step:
    """The next posture on the way to a target. Its attributes are read-only."""

    __slots__ = ("_ending", "_local", "_report", "_scene")

    def __init__(
        self, report: Floats, ending: int, local: LocalSolver, scene: Scene | None
    ) -> None:
        self._report = report
        self._ending = ending
        self._local = local
        self._scene = scene

    def __repr__(self) -> str:
        return f"<Step: {self.message}>"

    @property
    def q(self) -> Floats:
        """(joints,) angles in radians; for a rail, metres."""
        return self._report[:-REPORT]

    @property
    def error(self) -> float:
        """The larger of the tip's distance (m) and angle (rad) from the target."""
        return float(max(self._report[DISTANCE], self._report[ANGLE]))

    @property
    def reached(self) -> bool:
        """Whether the tip is at the target or within its slack, to 1e-5."""
        miss = self._report[EXCESS] if self._local.extent else self.error
        return bool(miss <= ALMOST) and self._ending < stepping.OFF_LABEL

    @property
    def message(self) -> str:
        """By how much it misses, and why."""
        miss = in_words(self._report[DISTANCE], self._report[ANGLE])
        if self.reached:
            return "at the target" if self.error <= ALMOST else f"within the slack, {miss} away"
        away = f"{miss} from the target" if self.error > ALMOST else "at the target"
        return f"{away}: {'; '.join(self._causes()) or 'it is out of reach, or at a singularity'}"

    def _causes(self) -> list[str]:
        arm, label = self._local.arm, self._local.preference.label
        if self._ending == stepping.OFF_LABEL:
            return [f"it holds, as it is '{names_of(arm).of(self.q[None])[0]}', not '{label}'"]
        contact = int(self._report[CONTACT])
        if self._scene and self._ending == stepping.TOUCHING:
            return [f"it holds, as {self._scene.with_margin(0.0).describe(contact)}"]
        causes = ["it moves by max_step"] if self._report[HURRIED] else []
        lower, upper = arm.limits.T
        if (pressed := np.array(arm.joint_names)[(self.q <= lower) | (self.q >= upper)]).size:
            causes.append(f"it is at the limit of {listed(pressed)}")
        if self._scene and contact != FREE:
            causes.append(f"any further, and {self._scene.describe(contact)}")
        if self._ending == stepping.AT_LABEL:
            causes.append(f"any further, and it is no longer '{label}'")
        return causes


class StepSolver:
    """For the arm, the slack and the preference of a local solver."""

    def __init__(self, local: LocalSolver) -> None:
        self._local = local
        self._records = (local.linkages, habits_of(local))
        self._size = len(local.arm.joints) + REPORT

    def step(self, pose: Floats, q: Floats, max_step: Floats, scene: Scene | None) -> Step | None:
        """None if an argument is malformed. Raises TypeError unless they are plain arrays."""
        report = np.empty(self._size)
        world = _NO_SCENE if scene is None else scene.layout.world
        arguments = (*self._records, *world, pose, q, max_step, report)
        ending = take_step()(*arguments)
        return None if ending == stepping.REFUSED else Step(report, ending, self._local, scene)


@functools.lru_cache(8)
def one_for_all(max_step: float) -> Floats:
    """As a StepSolver takes it."""
    return np.array([max_step])


def checked_steps(max_step: ArrayLike, names: list[str]) -> Floats:
    """One for each joint. Raises InputError."""
    steps = as_floats(max_step, "max_step")
    if steps.shape not in ((), (1,), (len(names),)):
        raise InputError(f"max_step must be one number or {len(names)}, not of shape {steps.shape}")
    if not (steps >= 0).all():
        raise InputError(f"max_step must be zero or more, not {max_step!r}")
    return np.full(len(names), steps)
