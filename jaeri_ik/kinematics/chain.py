"""The arm as the kernels see it: one record, in frames that turn about z, of unit size.

    pose = base · Rz(θ1) L1 · Rz(θ2) L2 ··· L5 · Rz(θ6) · tool,     θ = q + offset

Each link L is a translation followed by a twist about x. Unlike Denavit-Hartenberg parameters,
that form stays well conditioned when neighbouring axes are nearly parallel. The product between
base and tool is the flange: the last joint's frame after its turn, seen from the first joint's
before its turn. Kernels solve for `flange_target`, the flange that a pose asks for.
"""

from typing import Annotated, Protocol

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import Floats, Ints, inline, kernel, record_type
from jaeri_ik.compiled.lanes import Number, if_less, spread, sqrt
from jaeri_ik.kinematics import frames
from jaeri_ik.kinematics.axes import Axes, Match
from jaeri_ik.kinematics.frames import (
    ORIGIN,
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    Frame,
    Turn,
    Vector,
    blend,
    dot,
    subtract,
)
from jaeri_ik.kinematics.sizes import JOINTS, LAST_JOINT, LINKS, Posture
from jaeri_ik.poses import ROTATION_SLACK

MAX_ROUTES = 6
FAMILY, START, STEP = range(3)  # a route's columns: an index of FAMILIES, and a reading of the loop
_LAST_ROW = 1e-6  # by which a pose's last row may be off 0 0 0 1
_ORTHONORMAL = 1e-29  # a squared skew that is only rounding


class Chain(Protocol):
    """One record of the dtype CHAIN. Frames are (4, 3) arrays, and lengths are in arm sizes."""

    links: Annotated[Floats, float, (LINKS, 4, 3)]  # the frames L1 to L5
    from_base: Annotated[Floats, float, (4, 3)]  # base⁻¹
    from_tool: Annotated[Floats, float, (4, 3)]  # tool⁻¹
    tip: Annotated[Floats, float, (1, 3)]  # the tool's origin in the flange's frame
    offset: Annotated[Posture, float, (JOINTS,)]  # θ - q
    lower: Annotated[Posture, float, (JOINTS,)]  # the least q, or -∞
    upper: Annotated[Posture, float, (JOINTS,)]  # the greatest q, or ∞
    own_lower: Annotated[Posture, float, (JOINTS,)]  # the arm's, where a call has other limits
    own_upper: Annotated[Posture, float, (JOINTS,)]
    metres: Annotated[float, float]  # in one unit of length
    span: Annotated[float, float]  # the flange gets no further from the origin
    defect: Annotated[float, float]  # the misfit of the geometry to its family
    margin: Annotated[float, float]  # a closed-form step nearer to degenerate is uncertain
    nudge: Annotated[float, float]  # to part the roots where axes 1 and 6 share a plane, or 0
    nudged_route: Annotated[int, np.int64]  # the one to try first after that nudge
    routes: Annotated[Ints, np.int64, (MAX_ROUTES, 3)]  # FAMILY, START and STEP; the best first
    route_count: Annotated[int, np.int64]  # the rows of `routes` in use


CHAIN = record_type(Chain)


def build_chain(arm: Arm, axes: Axes, match: Match) -> np.ndarray:
    """An array of one CHAIN record for this arm, with no routes yet."""
    joints = [_joint_frame(axes, match, joint) for joint in range(JOINTS)]
    chains = np.zeros(1, CHAIN)
    chain: Chain = chains[0]
    for k in range(LINKS):
        link = np.linalg.inv(joints[k]) @ joints[k + 1]
        chain.offset[k + 1] = np.arctan2(link[2, 0], link[2, 1])
        # Turn the next frame back until its x axis is the one that this link twists about.
        twist_axis = link[:3, :3] @ _about_z(-chain.offset[k + 1])[:3, 0]
        before = np.arctan2(twist_axis[1], twist_axis[0])
        chain.offset[k] += before
        chain.links[k] = (_about_z(-before) @ link @ _about_z(-chain.offset[k + 1]))[:3].T
    home = arm.fk(np.zeros(JOINTS))
    home[:3, 3] /= axes.size
    tool = np.linalg.inv(joints[LAST_JOINT]) @ home
    chain.from_base[:] = np.linalg.inv(joints[0])[:3].T
    chain.from_tool[:] = np.linalg.inv(tool)[:3].T
    chain.tip[0] = tool[:3, 3]
    chain.lower[:], chain.upper[:] = chain.own_lower[:], chain.own_upper[:] = arm.limits.T
    chain.metres = axes.size
    chain.span = np.linalg.norm(chain.links[:, ORIGIN], axis=1).sum()
    chain.defect = match.defect
    # An angle whose discriminant is m carries an error of defect / √m, which must stay below m.
    chain.margin = max(1e-9, 10 * match.defect ** (2 / 3))
    return chains


def _joint_frame(axes: Axes, match: Match, joint: int) -> Floats:
    z, point = axes.directions[joint], axes.points[joint]
    x = np.cross(z, np.eye(3)[np.argmin(np.abs(z))])
    x /= np.linalg.norm(x)
    origin = point + z * (z @ (match.origins.get(joint, point) - point))
    frame = np.eye(4)
    frame[:3] = np.column_stack([x, np.cross(z, x), z, origin / axes.size])
    return frame


def _about_z(angle: float) -> Floats:
    frame = np.eye(4)
    frame[:2, :2] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    return frame


@kernel
def read_flange_target(chain: Chain, pose: Floats) -> tuple[Frame, bool]:
    """The flange target of a 4 x 4 pose, and whether that pose is a finite rigid transform."""
    frame, valid = read_pose(pose)
    return flange_target_of(chain, frame), valid


@inline
def in_sizes(chain: Chain, frame: Frame) -> Frame:
    """A frame whose origin is in metres, with that in the chain's unit."""
    x, y, z, origin = frame
    return (x, y, z, frames.scaled(1.0 / chain.metres, origin))


@inline
def flange_target_of(chain: Chain, pose: Frame) -> Frame:
    """The flange that a pose asks for."""
    flange_in_base = frames.compose(in_sizes(chain, pose), frames.read_frame(chain.from_tool))
    return frames.compose(frames.read_frame(chain.from_base), flange_in_base)


@inline
def read_pose(pose: Floats) -> tuple[Frame, bool]:
    """The rigid frame nearest to a 4 x 4 array, and whether that is near and finite."""
    x = (pose[0, 0], pose[1, 0], pose[2, 0])
    y = (pose[0, 1], pose[1, 1], pose[2, 1])
    z = (pose[0, 2], pose[1, 2], pose[2, 2])
    origin = (pose[0, 3], pose[1, 3], pose[2, 3])
    last_row = abs(pose[3, 0]) + abs(pose[3, 1]) + abs(pose[3, 2]) + abs(pose[3, 3] - 1.0)
    size = 0.25 * abs(origin[0]) + 0.25 * abs(origin[1]) + 0.25 * abs(origin[2])  # cannot overflow
    valid = last_row < _LAST_ROW and size < np.inf and dot(frames.cross(x, y), z) > 0.0
    for _ in range(4):  # Newton-Schulz steps to the nearest rotation
        xx, yy, zz = dot(x, x) - 1.0, dot(y, y) - 1.0, dot(z, z) - 1.0
        xy, xz, yz = dot(x, y), dot(x, z), dot(y, z)
        skew = xx * xx + yy * yy + zz * zz + xy * xy + xz * xz + yz * yz
        valid = valid and skew < ROTATION_SLACK**2
        if skew < _ORTHONORMAL:
            break
        half = (frames.scaled(0.5, x), frames.scaled(0.5, y), frames.scaled(0.5, z), origin)
        x = subtract(x, frames.rotate(half, (xx, xy, xz)))
        y = subtract(y, frames.rotate(half, (xy, yy, yz)))
        z = subtract(z, frames.rotate(half, (xz, yz, zz)))
    return (x, y, z, origin), valid


@inline
def second_frame(chain: Chain, turn: Turn) -> Frame:
    """`advance` from the first joint, whose frame is the identity. For lanes only."""
    c, s = turn
    link = chain.links[0]
    along, across = spread(link[Y_AXIS, 1]), spread(link[Y_AXIS, 2])
    x, y, z = frames.vector_at(link, ORIGIN)
    return (
        (c, s, spread(0.0)),
        (-s * along, c * along, across),
        (s * across, -c * across, along),
        frames.spin(turn, (x, y, spread(z))),
    )


@inline
def advance(chain: Chain, joint: int, frame: Frame, turn: Turn) -> Frame:
    """frame · Rz(turn) · L: from one joint's frame to the next one's."""
    x, y, z, origin = turned(frame, turn)
    link = chain.links[joint]
    c, s = link[Y_AXIS, 1], link[Y_AXIS, 2]  # of the twist about x
    origin = frames.place((x, y, z, origin), frames.vector_at(link, ORIGIN))
    return (x, blend(c, y, s, z), blend(c, z, -s, y), origin)


@inline
def turned(frame: Frame, turn: Turn) -> Frame:
    """frame · Rz(turn)"""
    x, y, z, origin = frame
    c, s = turn
    return (blend(c, x, s, y), blend(c, y, -s, x), z, origin)


@inline
def pose_error(chain: Chain, reached: Frame, flange_target: Frame) -> Number:
    """The larger of the tool's distance (metres) and angle (radians) from its target."""
    x = subtract(reached[X_AXIS], flange_target[X_AXIS])
    y = subtract(reached[Y_AXIS], flange_target[Y_AXIS])
    z = subtract(reached[Z_AXIS], flange_target[Z_AXIS])
    origin = subtract(reached[ORIGIN], flange_target[ORIGIN])
    miss: Vector = frames.place((x, y, z, origin), frames.vector_at(chain.tip, 0))
    distance = dot(miss, miss) * (chain.metres * chain.metres)
    angle = 0.5 * (dot(x, x) + dot(y, y) + dot(z, z))
    return sqrt(if_less(angle, distance, distance, angle))
