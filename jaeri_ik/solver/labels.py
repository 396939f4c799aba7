"""Names a posture as makers do: by its shoulder, its elbow and its wrist.

On the usual builds the Jacobian's determinant has three factors. Their signs tell the solutions of
a pose apart, and change only at a singularity. Other builds have no such factors, and get no names.
"""

import functools
import itertools
import math
import re

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats, inline
from jaeri_ik.errors import ArmError, InputError
from jaeri_ik.kinematics.axes import Axes
from jaeri_ik.kinematics.elbow import angle_about, nearest_point
from jaeri_ik.kinematics.frames import turn_of
from jaeri_ik.kinematics.sizes import JOINTS

WORDS = (("front", "back"), ("up", "down"), ("noflip", "flip"))  # for the signs + and -
CHOICES = ", ".join(" or ".join(pair) for pair in WORDS)
SINGULAR = "singular"  # in place of either word
SHOULDER, ELBOW, WRIST = range(3)
# A factor is a sum of terms: amplitude · cos(phase + rates · q). It is about an angle in size.
Factors = Floats  # (factors, TERMS, RATES + joints)
AMPLITUDE, PHASE, RATES = range(3)
TERMS = 4
_ASKEW = 2e-3  # radians, or shares of its size, by which an arm may miss a build
_LEAST_BAND = 1e-6  # of a factor, within which it is zero
_BAND = 10.0  # times the arm's misfit, likewise
_OFF_AXIS = (0.01, 0.2)  # shares of its size by which the shoulder, or else the wrist, shows a side


class PostureNames:
    """The names of one arm's postures. If it has none, `reason` says why."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self.factors: Factors = np.zeros((0, TERMS, RATES + len(arm.joints)))
        self.band = _LEAST_BAND
        self.reason = ""
        first = int(arm.slides.sum())
        if len(arm.joints) - first != JOINTS:
            self.reason = (
                f"only six revolute joints have them, and it has {len(arm.joints) - first}"
            )
            return
        axes = Axes.through(*(part[first:] for part in arm.axes(np.zeros(len(arm.joints)))))
        spherical = axes.meeting(3, 4, 5)[1]
        parallel = max(axes.sine(2, 3), axes.meeting(4, 5)[1])
        square = max(axes.cosine(0, 1), axes.sine(1, 2), axes.cosine(3, 4), axes.cosine(4, 5))
        if square > _ASKEW:
            self.reason = "it lacks the usual shoulder, elbow and wrist"
        elif min(spherical, parallel) > _ASKEW:
            self.reason = "its wrist is offset, so three signs do not tell its postures apart"
        else:
            self.band += _BAND * max(square, min(spherical, parallel))
            factors = _factors(axes, limbs=2 if spherical <= _ASKEW else 3)
            self.factors = np.insert(factors, [RATES] * first, 0.0, axis=2)

    def signs(self, q: Floats) -> Floats:
        """(n, 3) for the WORDS of (n, joints) postures; 0 where the factor is."""
        factors = self.factors
        angles = np.tensordot(q, factors[..., RATES:], (1, 2)) + factors[..., PHASE]
        values = (factors[..., AMPLITUDE] * np.cos(angles)).sum(axis=2)
        return np.sign(values) * (np.abs(values) > self.band)

    def of(self, q: Floats) -> list[str]:
        """A name for each of (n, joints) postures; empty if the arm has none."""
        if self.reason:
            return [""] * len(q)
        signs = self.signs(q)
        signs[:, ELBOW] *= signs[:, SHOULDER]  # the same bend is up in front, and down behind
        choices = [(SINGULAR, *pair) for pair in WORDS]
        return [
            " ".join(words[sign] for words, sign in zip(choices, row, strict=True))
            for row in signs.astype(int).tolist()
        ]

    def allowed(self, label: str) -> Floats:
        """(k, 3) the `signs` of the postures that have all words of a label.

        Raises ArmError if the arm has no names, and InputError for a wrong word.
        """
        if self.reason:
            raise ArmError(f"the arm '{self._arm.name}' has no posture names: {self.reason}")
        text = re.sub(r"no\W*flip", "noflip", label.lower()) if isinstance(label, str) else ""
        words = set(re.findall(r"[^\s,_-]+", text))
        fitting = [
            (front, up * front, wrist)
            for front, up, wrist in itertools.product((1, -1), repeat=3)
            if words
            <= {pair[sign < 0] for pair, sign in zip(WORDS, (front, up, wrist), strict=True)}
        ]
        if not (words and fitting):
            raise InputError(f"the label {label!r} is unknown; it has up to three words: {CHOICES}")
        return np.array(fitting, float)


names_of = functools.lru_cache(16)(PostureNames)


@inline
def evaluate(factor: Floats, joints: int, q: Floats, slopes_out: Floats) -> float:
    """One of the Factors at a posture, and its derivatives."""
    value = 0.0
    for joint in range(joints):
        slopes_out[joint] = 0.0
    for term in range(TERMS):
        angle = factor[term, PHASE]
        for joint in range(joints):
            angle += factor[term, RATES + joint] * q[joint]
        cosine, sine = turn_of(angle)
        value += factor[term, AMPLITUDE] * cosine
        for joint in range(joints):
            slopes_out[joint] -= factor[term, AMPLITUDE] * sine * factor[term, RATES + joint]
    return value


def _factors(axes: Axes, limbs: int) -> Factors:
    """The wrist's centre is carried by so many parallel joints, from joint 2 on."""
    directions, points = axes.directions, axes.points
    normal = directions[1]  # of the arm's plane
    corners = np.vstack([points[: limbs + 1], nearest_point(directions, points, 4, 5)])
    offset, *links = np.cross(normal, np.cross(np.diff(corners, axis=0), normal)) / axes.size
    up = directions[0] * _side(directions[0], [(0.0, 0.0, 1.0), points[1]], [0.5, 0.0])
    front = np.cross(normal, up)
    front *= _side(front, [offset, offset + sum(links), *np.eye(3)], [*_OFF_AXIS, 0.5, 0.5, 0.5])
    senses = np.sign(directions @ normal)

    factors = np.zeros((3, TERMS, RATES + JOINTS))
    factors[SHOULDER, -1, AMPLITUDE] = front @ offset
    for k, link in enumerate(links):
        factors[SHOULDER, k, :RATES] = np.linalg.norm(link), angle_about(normal, front, link)
        factors[SHOULDER, k, RATES + 1 : RATES + 2 + k] = senses[1 : 2 + k]
    # In front, the elbow is up if the forearm turns from the upper arm as up turns into front.
    bend = angle_about(normal, links[0], links[1])
    factors[ELBOW, 0, :RATES] = np.sign(normal @ np.cross(up, front)), bend - math.pi / 2
    factors[ELBOW, 0, RATES + 2] = senses[2]
    in_line = angle_about(directions[4], directions[5], directions[3])  # of axes 4 and 6
    factors[WRIST, 0, :RATES] = 1.0, -math.remainder(in_line, math.pi) - math.pi / 2
    factors[WRIST, 0, RATES + 4] = 1.0
    return factors


def _side(direction: Floats, hints: list[Floats | tuple[float, ...]], least: list[float]) -> float:
    """1 or -1, by the first of some vectors that is clearly along a direction or against it."""
    parts = np.array(hints) @ direction
    return math.copysign(1.0, parts[(np.abs(parts) >= least).argmax()])
