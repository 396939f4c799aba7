"""What MoveIt means by an IK request, without its message types. `moveit` supplies those."""

import enum
import math
import time
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState

from jaeri_ik.api import Solver, Status
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import FrameError, JaeriIkError
from jaeri_ik.picture.solutions import Target
from jaeri_ik.poses import Floats
from jaeri_ik.ros.messages import to_states
from jaeri_ik.ros.scene import moveit_objects
from jaeri_ik.ros.scene.obstacles import Edit
from jaeri_ik.ros.state.answers import Answers


class Code(enum.IntEnum):
    """The values of moveit_msgs/MoveItErrorCodes that are used here."""

    SUCCESS = 1
    FAILURE = 99999
    INVALID_GROUP_NAME = -15
    INVALID_GOAL_CONSTRAINTS = -16
    INVALID_ROBOT_STATE = -17
    INVALID_LINK_NAME = -18
    FRAME_TRANSFORM_FAILURE = -21
    NO_IK_SOLUTION = -31


_CODES = {
    Status.INVALID_TARGET: Code.NO_IK_SOLUTION,
    Status.INVALID_SEED: Code.INVALID_ROBOT_STATE,
    Status.UNKNOWN_FRAME: Code.FRAME_TRANSFORM_FAILURE,
}


class Window(NamedTuple):
    """A joint constraint: from position - below to position + above."""

    joint: str
    position: float
    below: float
    above: float


@dataclass
class Query:
    """A request. `targets` and `links` are its vectors where it fills them, else its singles."""

    targets: list[PoseStamped]
    links: list[str] = field(default_factory=list)
    group: str = ""
    state: JointState = field(default_factory=JointState)
    windows: list[Window] = field(default_factory=list)
    other_constraints: list[str] = field(default_factory=list)
    avoid_collisions: bool = False
    attached: list[Any] = field(default_factory=list)  # the state's AttachedCollisionObjects


class Reply(NamedTuple):
    """On success, `state` is the request's own, or else all known joints, with the arm's new."""

    code: Code
    message: str
    state: JointState | None = None


class _RefusalError(Exception):
    pass


@cached_only()
def compute_ik(answers: Answers, query: Query) -> Reply:
    """The solution nearest the request's state, or the reason why there is none."""
    started = time.perf_counter()
    try:
        status, reply = _solve(answers, query)
    except _RefusalError as refusal:
        status, reply = Status.INVALID_TARGET, Reply(*refusal.args)
    except Exception as error:
        status, message = answers.explain(error)
        reply = Reply(_CODES.get(status, Code.FAILURE), message)
    answers.poses.record(status, reply.message, started)
    return reply


def _solve(answers: Answers, query: Query) -> tuple[Status, Reply]:
    solver = answers.ready_solver()
    group = answers.settings.planning_group
    names = solver.arm.joint_names
    if group and query.group != group:
        raise _RefusalError(Code.INVALID_GROUP_NAME, f"the group is '{group}', not '{query.group}'")
    if query.other_constraints:
        kinds = ", ".join(query.other_constraints)
        raise _RefusalError(
            Code.INVALID_GOAL_CONSTRAINTS, f"only joint constraints work, not {kinds}"
        )
    if len(query.targets) != 1 or len(query.links) > 1:
        raise _RefusalError(Code.INVALID_LINK_NAME, "an arm takes one pose for one link")
    try:
        link = solver.arm.tip_frame("".join(query.links).removeprefix("/") or solver.arm.tip)
    except FrameError as error:
        raise _RefusalError(Code.INVALID_LINK_NAME, str(error)) from None
    pose = answers.in_base(solver, query.targets[0]) @ np.linalg.inv(link)
    seed = answers.states.seed(names, query.state)
    positions = dict(zip(query.state.name, query.state.position, strict=False))
    scene = answers.known_scene(patience=0.5) if query.avoid_collisions else None
    if scene:
        edit = Edit(answers, scene)
        try:
            for message in query.attached:
                moveit_objects.attach(edit, message)
        except JaeriIkError as error:
            raise _RefusalError(Code.INVALID_ROBOT_STATE, f"an attached object: {error}") from None
        scene = edit.scene.with_joints(
            {k: v for k, v in positions.items() if k in scene.other_joints}
        )
    solver = solver.with_scene(scene)
    constrained = _constrained(solver, query.windows, seed, positions)
    found = constrained.solve(pose, seed, tolerance=answers.settings.tolerance or None)
    answers.shown_target = Target(solver, pose, seed, found, found.message)
    if not len(found):
        return found.status, Reply(Code.NO_IK_SOLUTION, found.message)
    if not query.state.name:  # as MoveIt does, the whole state
        positions = answers.states.positions()
    positions |= zip(names, found.q[0].tolist(), strict=True)
    (state,) = to_states(list(positions), np.array([list(positions.values())]), query.state.header)
    return Status.OK, Reply(Code.SUCCESS, found.message, state)


def _constrained(
    solver: Solver, windows: list[Window], seed: Floats, others: dict[str, float]
) -> Solver:
    """Constraints act as narrower limits, so they also pick the turn and a continuum's member."""
    if not windows:
        return solver
    names = solver.arm.joint_names
    own = solver.arm.limits
    limits = own.copy()
    for name, position, below, above in windows:
        if not (math.isfinite(position) and below >= 0 and above >= 0):
            reason = f"the constraint on {name} needs a finite position and tolerances from zero"
            raise _RefusalError(Code.INVALID_GOAL_CONSTRAINTS, reason)
        if name in names:
            k = names.index(name)
            if math.isinf(own[k, 0]):  # on a continuous joint, the window comes round every turn
                position += math.tau * round((seed[k] - position) / math.tau)
            limits[k] = max(limits[k, 0], position - below), min(limits[k, 1], position + above)
            possible = limits[k, 0] <= limits[k, 1]
        else:
            possible = -below <= others.get(name, position) - position <= above
        if not possible:
            raise _RefusalError(Code.NO_IK_SOLUTION, f"{name} cannot meet its constraint")
    return solver.within(limits)
