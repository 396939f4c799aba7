"""Which postures a solver prefers: a rest posture, the joints' weights, and a label."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from jaeri_ik.arm import Arm
from jaeri_ik.arm.description import MAX_ANGLE
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.errors import InputError
from jaeri_ik.poses import finite, in_range
from jaeri_ik.solver.labels import names_of
from jaeri_ik.solver.seeds import JUST_PAST, meant_posture, turning_bounds

PerJoint = ArrayLike | Mapping[str, float]  # a number for each joint, or for those that are named
WEIGHTS = (1e-6, 1e6)
_WIDEST_RATIO = 100.0  # of weights in an optimiser; the heavy joint then does 0.01% of a move


class Preference:
    """Raises InputError or ArmError for what does not fit the arm. It is false if it has nothing.

    `rest` is NaN for a joint that has none, and `weights` has one for each joint.
    """

    def __init__(
        self,
        arm: Arm,
        rest: PerJoint | None = None,
        weights: PerJoint | None = None,
        label: str | None = None,
    ) -> None:
        self.rest = None if rest is None else _rest_of(arm, rest)
        self.weights = None if weights is None else _weights_of(arm, weights)
        self.label = label
        self._arm = arm
        self._allowed = None if label is None else names_of(arm).allowed(label)
        ratios = np.ones(len(arm.joints)) if self.weights is None else self.weights
        self._ratios = ratios / ratios.min()
        self.scales: Floats = np.minimum(self._ratios, _WIDEST_RATIO)  # the weights, for optimisers

    def __bool__(self) -> bool:
        return any(part is not None for part in (self.rest, self.weights, self.label))

    def __repr__(self) -> str:
        return f"Preference(rest={self.rest}, weights={self.weights}, label={self.label!r})"

    def arguments(self) -> tuple[dict[str, float] | None, dict[str, float] | None, str | None]:
        """What makes the same one for another arm with these joints."""
        return self._by_name(self.rest), self._by_name(self.weights), self.label

    def _by_name(self, values: Floats | None) -> dict[str, float] | None:
        if values is None:
            return None
        pairs = zip(self._arm.joint_names, values.tolist(), strict=True)
        return {name: value for name, value in pairs if not math.isnan(value)}

    @property
    def has_rest(self) -> np.ndarray:
        """(joints,) of bool."""
        return np.zeros(len(self.scales), bool) if self.rest is None else ~np.isnan(self.rest)

    @property
    def default_seed(self) -> Floats:
        """The rest, with zero for a joint that has none."""
        return np.zeros(len(self._ratios)) if self.rest is None else np.nan_to_num(self.rest)

    def distances(self, q: Floats, seed: Floats) -> Floats:
        """The largest weighted move of a joint, for one posture or several."""
        return (self._ratios * np.abs(q - seed)).max(axis=-1)

    def ranked(self, rows: Floats, seed: Floats) -> Floats:
        """Rows that have the label, by their weighted moves. Without weights, the order stays."""
        rows = rows[self.has_label(rows[:, : len(seed)])]
        if self.weights is None:
            return rows
        return rows[np.argsort(self.distances(rows[:, : len(seed)], seed), kind="stable")]

    def has_label(self, q: Floats) -> np.ndarray:
        """(n,) of bool. A singular posture has the names on both of its sides."""
        if self._allowed is None:
            return np.ones(len(q), bool)
        signs = names_of(self._arm).signs(q)
        return (signs[:, None] * self._allowed).min(axis=2).max(axis=1) >= 0

    @property
    def sides(self) -> Floats:
        """(k, 3) the signs of the factors that the label allows; none without a label."""
        return np.empty((0, 3)) if self._allowed is None else self._allowed

    def to_rest(self, q: Floats) -> Floats:
        """The moves from postures to the rest; zero for a joint that has none."""
        if self.rest is None:
            return 0 * q
        moves = np.nan_to_num(self.rest - q)
        is_endless = np.isinf(np.ptp(self._arm.limits, axis=1))
        return moves - math.tau * np.round(moves / math.tau) * is_endless


def _per_joint(
    arm: Arm, given: PerJoint, what: str, others: float, ends: tuple[float, float]
) -> Floats:
    if not isinstance(given, Mapping):
        return finite(given, what, arm.joint_names).copy()
    values = np.full(len(arm.joints), others)
    for name, value in given.items():
        try:
            values[arm.joint_index(name)] = in_range(value, name, *ends)
        except InputError as error:
            raise InputError(f"{what}: {error}") from None
    return values


def _rest_of(arm: Arm, given: PerJoint) -> Floats | None:
    rest = _per_joint(arm, given, "rest", math.nan, (-MAX_ANGLE, MAX_ANGLE))
    if (unset := np.isnan(rest)).all():
        return None
    meant = meant_posture(np.nan_to_num(rest), turning_bounds(arm))
    ends = np.clip(arm.limits, -MAX_ANGLE, MAX_ANGLE)
    for joint in np.flatnonzero(~unset):
        lower, upper = ends[joint]
        if abs(rest[joint]) > max(math.tau, -lower, upper) + JUST_PAST or not (
            lower - JUST_PAST <= meant[joint] <= upper + JUST_PAST
        ):
            raise InputError(
                f"rest: {arm.joint_names[joint]} is {rest[joint]:g}, but its limits are "
                f"{lower:g} and {upper:g} {'m' if arm.slides[joint] else 'rad'}"
            )
    return _frozen(np.where(unset, math.nan, np.clip(meant, *ends.T)))


def _weights_of(arm: Arm, given: PerJoint) -> Floats:
    weights = _per_joint(arm, given, "weights", 1.0, WEIGHTS)
    for name, weight in zip(arm.joint_names, weights.tolist(), strict=True):
        in_range(weight, f"weights: {name}", *WEIGHTS)
    return _frozen(weights)


def _frozen(values: Floats) -> Floats:
    values.flags.writeable = False
    return values
