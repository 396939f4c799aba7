"""The poses that a slack allows around a target, as arrays.

A *deviation* is six numbers in the slack's frame, with its axis taken as z: the tool's shift, the
tilt of the axis as a rotation vector (x, y), and the turn about the axis. Neither angle has a
singularity at zero.
"""

import dataclasses
import math
from typing import Any

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.poses import Floats, from_rpy
from jaeri_ik.slack import AXES, Slack

POSITION, TILT, TURN = slice(0, 3), slice(3, 5), slice(5, 6)  # the parts of a deviation
PARTS = (POSITION, TILT, TURN)
ROTATION = slice(3, 6)
_HUGE = 1e6  # a finite bound that is no different from any larger one
_DECADES = 1.7  # over which the lengths of random steps are spread
_SHIFTING = 0.25  # the share of them that shift where angles might do, as the position has priority
_TURNING = 0.5  # likewise, that turn where a tilt might do
PRIORITY = 100.0  # radians of deviation that are as bad as a metre


def sizes(deviations: Floats) -> Floats:
    """(n, 3) the lengths of the PARTS."""
    return np.sqrt(np.add.reduceat(deviations**2, [part.start for part in PARTS], axis=-1))


def usage(deviations: Floats) -> Floats:
    """(n,) how much slack they use, in radians."""
    shift, tilt, turn = sizes(deviations).T
    return PRIORITY * shift + np.hypot(tilt, turn)


def per_entry(values: np.ndarray) -> np.ndarray:
    """(..., 6) from one value for each of the PARTS."""
    return np.repeat(values, [3, 2, 1], axis=-1)


class Region:
    """A slack in which no bound is below `tolerance`, less a `reserve` at each bound.

    A deviation is within it if it is between `low` and `high`, if its tilt is at most `tilt`, and
    if its shift and its rotation are no longer than `distance` and `angle`. Entries for which
    `matters` is 0 are free, and count as zero.
    """

    def __init__(
        self,
        slack: Slack,
        tolerance: float = 0.0,
        reserve: float = 0.0,
        offset: float | None = None,
    ) -> None:
        self.slack = slack
        self.tolerance = tolerance
        self.reserve = reserve
        order = np.roll(range(3), 2 - AXES.index(slack.axis))
        least, most = slack.turns
        # A range of turns that leaves out zero is measured from its end that is nearest to zero.
        if offset is None:
            inset = min(tolerance, (most - least) / 2)
            offset = 0.0 if least <= 0 <= most else min(max(0.0, least + inset), most - inset)
        self.offset = offset
        self.in_base = slack.frame == "base"
        self.axes = np.eye(3)[:, order]
        spin = from_rpy(rpy=(0, 0, self.offset))[:3, :3]
        self._turn = self.axes @ spin @ self.axes.T  # by the offset, about the slack's axis
        if not self.in_base:
            self.axes = self.axes @ spin.T
        self.has_box = isinstance(slack.position, tuple) and max(slack.position) > tolerance
        box = np.broadcast_to(slack.position, 3)[order]
        above = np.array([*box, slack.tilt, slack.tilt, most - self.offset])
        below = np.array([*box, slack.tilt, slack.tilt, self.offset - least])
        above, below = (np.where(np.isinf(b), b, np.minimum(b, _HUGE)) for b in (above, below))
        self.matters = np.isfinite(above).astype(float)
        self.is_wide = np.isfinite(above) & (np.maximum(above, below) > tolerance)
        self.wide_parts = sizes(self.is_wide.astype(float)) > 0
        self.high = np.maximum(above, tolerance) - reserve
        self.low = reserve - np.maximum(below, tolerance)
        self.tilt = float(self.high[TILT][0])
        self.distance = math.inf if self.has_box else float(self.high[0])
        self.angle = math.inf if self.is_wide[ROTATION].any() else tolerance - reserve

    def changed(self, **bounds: Any) -> "Region":
        """With other bounds of the slack, around the same targets."""
        slack = dataclasses.replace(self.slack, **bounds)
        return Region(slack, self.tolerance, self.reserve, self.offset)

    @property
    def free(self) -> str | None:
        """The tool's axis that a free turn is about; "other" for any other freedom, or None."""
        if self.matters.all():
            return None
        return self.slack.axis if self.matters[:5].all() and not self.in_base else "other"

    @property
    def extents(self) -> Floats:
        """(3,) the greatest size of each of the PARTS."""
        shift, _, turn = sizes(np.where(self.matters, np.maximum(self.high, -self.low), 0.0))
        tilt = self.tilt if self.matters[TILT].all() else 0.0
        return np.array([min(shift, self.distance), min(tilt, math.pi), min(turn, math.pi)])

    def centred(self, poses: Floats) -> Floats:
        """Targets as the other methods take them: turned by the offset, if there is one."""
        if not self.offset:
            return poses
        turned = poses.copy()
        rotations = poses[..., :3, :3]
        turned[..., :3, :3] = self._turn @ rotations if self.in_base else rotations @ self._turn
        return turned

    def _frames(self, poses: Floats) -> Floats:
        return self.axes[None] if self.in_base else poses[:, :3, :3] @ self.axes

    def deviations(self, reached: Floats, wanted: Floats) -> Floats:
        """(n, 6) of poses from their targets."""
        frames = self._frames(wanted)
        back = frames.swapaxes(1, 2)
        shift = (back @ (reached - wanted)[:, :3, 3:])[..., 0]
        turned = back @ reached[:, :3, :3] @ (wanted[:, :3, :3].swapaxes(1, 2) @ frames)
        x, y, z = turned[:, :, 2].T
        sine = np.hypot(x, y)
        y = np.where(sine, y, -1.0)  # an axis that is upside down has tilted about any line
        scale = np.arctan2(sine, z) / np.hypot(x, y)
        turn = np.arctan2(turned[:, 1, 0] - turned[:, 0, 1], turned[:, 0, 0] + turned[:, 1, 1])
        turn -= math.tau * np.round((turn - self.middle) / math.tau)
        return np.column_stack([shift, -y * scale, x * scale, turn]) * self.matters

    @property
    def middle(self) -> float:
        """The turn around which others are counted."""
        least, most = self.low[5], self.high[5]
        return (least + most) / 2 if most - least < math.tau else 0.0

    def displaced(self, poses: Floats, deviations: Floats) -> Floats:
        """The poses that have these deviations from their own targets, or from the only one."""
        from scipy.spatial.transform import Rotation

        frames = self._frames(poses)
        tilts = Rotation.from_rotvec(deviations[:, ROTATION] * (1, 1, 0)).as_matrix()
        turns = Rotation.from_rotvec(deviations[:, ROTATION] * (0, 0, 1)).as_matrix()
        moved = np.array(np.broadcast_to(poses, (len(deviations), 4, 4)))
        moved[:, :3, :3] = frames @ tilts @ turns @ frames.swapaxes(1, 2) @ poses[:, :3, :3]
        moved[:, :3, 3:] += frames @ deviations[:, POSITION, None]
        return moved

    def clamped(self, deviations: Floats) -> Floats:
        """Deviations brought within the region."""
        inside = np.clip(deviations, self.low, self.high)
        for part, radius in ((POSITION, self.distance), (TILT, self.tilt), (ROTATION, self.angle)):
            size = np.linalg.norm(inside[:, part], axis=1, keepdims=True)
            inside[:, part] *= np.minimum(size, radius) / (size + 1e-300)
        return inside

    def random_steps(self, rng: np.random.Generator, count: int, longest: Floats) -> Floats:
        """(count, 6) changes of the wide entries, whose PARTS are up to so long."""
        steps = rng.normal(size=(count, 6)) * self.is_wide
        shares = 10 ** rng.uniform(-_DECADES, 0.0, (count, 3))
        if self.is_wide[ROTATION].any():
            shares[:, 0] *= rng.random(count) < _SHIFTING
        if self.is_wide[TILT].any():
            shares[:, 2] *= rng.random(count) < _TURNING
        return steps * per_entry(longest * shares / (sizes(steps) + 1e-300))

    def room(self, deviations: Floats) -> Floats:
        """(n,) how far deviations are from the nearest bound; negative beyond it."""
        shift, tilt, turn = sizes(deviations).T
        walls = np.minimum(self.high - deviations, deviations - self.low).min(axis=1)
        balls = [self.distance - shift, self.tilt - tilt, self.angle - np.hypot(tilt, turn)]
        return np.min([walls, *balls], axis=0)

    def jacobians(self, arm: Arm, q: Floats) -> Floats:
        """(n, 6, joints) how the deviation from their own poses changes at some postures."""
        back = self._frames(arm.fk(q)).swapaxes(1, 2)
        halves = back[:, None] @ arm.jacobian(q).reshape(len(q), 2, 3, -1)
        return halves.reshape(len(q), 6, -1) * self.matters[:, None]
