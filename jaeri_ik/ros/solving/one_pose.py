"""The answer to one pose, whatever is wrong with that."""

import time
from array import array

from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import SolutionSet
from sensor_msgs.msg import JointState

from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.picture.solutions import Target, drawn_freedom
from jaeri_ik.ros import messages
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.joint_states import ignored


@cached_only()
def solve_pose(
    answers: Answers,
    target: PoseStamped,
    seed: JointState | None = None,
    limits: bool = True,
    most: int = 0,
    result: SolutionSet | None = None,
    streamed: bool = False,
    drawn: bool = True,
) -> SolutionSet:
    """A target's solutions, at most `most` of them or else max_solutions; in `result` if given.

    Where joint_states are silent, a `streamed` target is seeded by the previous one's answer.
    """
    started = time.perf_counter()
    settings = answers.settings
    slack = settings.slack_for()
    solver = pose = start = found = None
    result = result or SolutionSet()
    result.header = target.header
    try:
        solver = answers.ready_solver()
        names = solver.arm.joint_names
        pose = answers.in_base(solver, target)
        start = (
            answers.states.stream_seed(names, settings.state_timeout)
            if streamed
            else answers.states.seed(names, seed)
        )
        tolerance = settings.tolerance or None
        found = solver.solve(pose, start, limits, settings.all_turns, tolerance, slack=slack)
        q = found.q[: most or settings.max_solutions or None]
        if streamed and len(q):
            answers.states.answered = dict(zip(names, q[0].tolist(), strict=True))
        result.solutions = messages.to_states(names, q, target.header)
        result.errors = array("d", found.error[: len(q)].tolist())
        result.singular = found.singular[: len(q)].tolist()
        result.status, result.message = int(found.status), found.message + ignored(names, seed)
    except Exception as error:
        answers.refuse(result, error)
    if solver is not None and drawn:
        start = answers.states.seed(solver.arm.joint_names) if start is None else start
        free = drawn_freedom(slack)
        answers.shown_target = Target(solver, pose, start, found, result.message, free)
    answers.poses.record(result.status, result.message, started)
    return result
