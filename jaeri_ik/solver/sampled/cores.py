"""Finds six revolute joints, the core, around which an arm of any other kind can be solved.

A free axis of the tool counts as one more joint. One joint at either end may be swept: each of its
values folds into the target. Too few joints are padded with made-up ones, which must stay at zero.

Near a straight elbow, a whole loop of solutions may lie within a small range of the swept joint.
Such a loop goes far in other joints. So scouts, cores with one of those fixed, find it.
"""

import contextlib
from typing import Annotated, NamedTuple, Protocol

import numpy as np

from jaeri_ik.arm import Arm, Joint
from jaeri_ik.arm.description import without_joint
from jaeri_ik.compiled.jit import Floats, Ints, record_type
from jaeri_ik.errors import ArmError
from jaeri_ik.kinematics.axes import FAMILY_TOLERANCE, Axes
from jaeri_ik.kinematics.chain import CHAIN
from jaeri_ik.kinematics.linkage import with_z_along
from jaeri_ik.kinematics.sizes import JOINTS
from jaeri_ik.poses import from_rpy
from jaeri_ik.reductions import meeting_axes, parallel_axes
from jaeri_ik.solver.exact import routes
from jaeri_ik.solver.local.local_solver import probes, rank_of

NO_CORE, NOT_SWEPT, FIRST_SWEPT, LAST_SWEPT = range(4)
VIRTUAL, PADDING = -1, -2  # in place of a joint's index
SCOUT_VALUES = (0.7, -1.1)
_NEARLY = 2e-3  # a misfit to a family up to which its solutions are good places to start


class Core(Protocol):
    """One record of the dtype CORE."""

    kind: Annotated[int, np.int64]  # NO_CORE, NOT_SWEPT, FIRST_SWEPT or LAST_SWEPT
    joints: Annotated[Ints, np.int64, (JOINTS + 1,)]  # the arm's index of each, and of the swept
    pivot: Annotated[Floats, float, (4, 3)]  # the swept joint, in the base's or the tip's frame
    padding: Annotated[float, float]  # radians within which a padding joint counts as at zero
    rough: Annotated[int, np.int64]  # the chain that is swept: 0, or 1 where it is idealised
    scouts: Annotated[int, np.int64]  # how many of the last chains are scouts
    fixed: Annotated[int, np.int64]  # the joint that they have at SCOUT_VALUES


CORE = record_type(Core)


class Plan(NamedTuple):
    """How an arm is solved."""

    cores: np.ndarray  # one CORE
    chains: np.ndarray  # the core's CHAIN; if it nearly fits a family, one that does; the scouts
    family: str


def plan(arm: Arm, free: str | None) -> Plan:
    """For a `Region.free`. With NO_CORE where more than one joint would have to be swept."""
    joints, tool = arm.joints, arm.tool
    cores = np.zeros(1, CORE)
    options = []
    if free != "other" and len(joints) + bool(free) <= JOINTS + 1:
        if free:
            spin = Joint("the free axis", tool, np.eye(3)["xyz".index(free)])
            joints, tool = (*joints, spin), np.eye(4)
        whole = Arm(joints, tool)
        jacobians = whole.jacobian(probes(len(joints)))
        last = len(joints) - 1
        spare = len(joints) - rank_of(jacobians)
        for swept in [0] if joints[0].prismatic else [last, 0] if spare else [None]:
            if swept is None or rank_of(np.delete(jacobians, swept, axis=2)) == last <= JOINTS:
                kept = (joints, tool) if swept is None else without_joint(joints, tool, swept, 0.0)
                core = _padded(*kept, arm.reach)
                options.append((swept, core, *_idealised(core)))
    for swept, core, ideal, _ in sorted(options, key=lambda option: option[-1]):
        with contextlib.suppress(ArmError):
            prepared = [routes.prepare(version) for version in (core, ideal) if version]
            indices = [k if k < len(arm.joints) else VIRTUAL for k in range(len(joints))]
            own = VIRTUAL if swept is None else indices.pop(swept)
            cores["joints"] = [*indices, *[PADDING] * (JOINTS - len(indices)), own]
            cores["kind"] = NOT_SWEPT if swept is None else LAST_SWEPT if swept else FIRST_SWEPT
            # If the swept joint is not spare, the solutions are where the padding passes zero.
            cores["padding"] = 0.05 if swept is None or spare else 0.0
            family = prepared[-1][1]
            cores["pivot"] = np.eye(4, 3)
            if swept is not None:
                frame = np.linalg.inv(tool) if swept else joints[0].origin
                cores["pivot"] = (frame @ with_z_along(joints[swept].axis))[:3].T
                family += f", with {joints[swept].name} swept"
            cores["rough"] = ideal is not None
            if len(arm.joints) > JOINTS and not arm.slides.any():
                cores["fixed"], scouts = _scouts(arm)
                cores["scouts"] = len(scouts)
                prepared += scouts
            chains = np.concatenate([chains for chains, _ in prepared]).astype(CHAIN)
            return Plan(cores, chains, family)
    return Plan(cores, np.zeros(1, CHAIN), "many starts")


def _scouts(arm: Arm) -> tuple[int, list[tuple[np.ndarray, str]]]:
    """Of the inner joints that move most near a singularity, the one with the cheapest core."""
    _, strengths, motions = np.linalg.svd(arm.jacobian(arm.random_postures(300)))
    shares = np.abs(motions[strengths[:, -1].argsort()[:30], -1]).mean(axis=0)
    options = {}
    for joint in (np.flatnonzero(shares[1:-1] > 0.6 * shares[1:-1].max()) + 1).tolist():
        fixed = [Arm(*without_joint(arm.joints, arm.tool, joint, value)) for value in SCOUT_VALUES]
        options[joint] = [(core, *_idealised(core)) for core in fixed]
    for joint in sorted(options, key=lambda joint: options[joint][0][-1]):
        with contextlib.suppress(ArmError):
            return joint, [routes.prepare(ideal or core) for core, ideal, _ in options[joint]]
    return 0, []


def _padded(joints: tuple[Joint, ...], tool: Floats, size: float) -> Arm:
    """The padding's axes are askew, so that no pose that people use is singular by their fault."""
    rng = np.random.default_rng(5)
    while len(joints) < JOINTS:
        aside = from_rpy(0.15 * size * rng.uniform(-1, 1, 3), rng.uniform(-1, 1, 3))
        joints = (*joints, Joint(f"padding {len(joints)}", tool @ aside))
        tool = np.linalg.inv(aside).astype(float)
    return Arm(joints, tool)


def _idealised(core: Arm) -> tuple[Arm | None, float]:
    """The core with three axes made to meet or be parallel, if they nearly do; and the misfit."""
    axes = Axes.through(*core.axes(np.zeros(JOINTS)))
    match = min(
        [*meeting_axes.matches(axes), *parallel_axes.matches(axes)], key=lambda way: way.defect
    )
    if not FAMILY_TOLERANCE < match.defect < _NEARLY:
        return None, float(match.defect >= _NEARLY)
    directions, points = axes.directions.copy(), axes.points.copy()
    first = (match.start + 3) % 6
    three = slice(first, first + 3)
    if match.origins:
        points[three] = match.origins[first]
    else:
        directions[three] = (
            np.sign(directions[three] @ directions[first])[:, None] * directions[first]
        )
    steps = np.diff(points, axis=0, prepend=np.zeros((1, 3)))
    joints = tuple(Joint(str(k), from_rpy(steps[k]), directions[k]) for k in range(JOINTS))
    return Arm(joints, from_rpy(-points[-1]) @ core.fk(np.zeros(JOINTS))), match.defect
