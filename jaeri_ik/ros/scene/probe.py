"""The node's own handle. Its answers are only drawn, so dragging it cannot move an arm."""

import time

import numpy as np
from rclpy.node import Node

from jaeri_ik.api import Scene, Solver
from jaeri_ik.arm import Arm
from jaeri_ik.picture.first_posture import first_posture
from jaeri_ik.picture.framing import handle_freedom
from jaeri_ik.picture.solutions import UNSEEN, Target, drawn_freedom
from jaeri_ik.poses import Floats
from jaeri_ik.ros.scene.handle import Handle
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.slack import Slack

_RIDE = 0.3  # seconds between looks at where the tool is


class Probe:
    """It rides on the tool until it is dragged. RViz's events are noted, and `update` answers."""

    def __init__(self, node: Node, answers: Answers) -> None:
        self._answers = answers
        self._arm: Arm | None = None
        self._first_scene: Scene | None = None  # for a posture to begin with, if none is reported
        self._riding = np.empty(0)  # the posture on whose tool it was last put
        self._pose: Floats | None = None
        self._choice: Floats | None = None  # a branch to keep to
        self._asked = False
        self._next_ride = 0.0
        self._answer: Target | None = None
        self.handle = Handle(node, "~/handle", self)

    def dragged(self, pose: Floats) -> None:
        """See `Follower`."""
        self._pose = pose
        self._asked = True

    def chosen(self, q: Floats) -> None:
        """See `Follower`."""
        self._choice = q
        self._asked = True

    def reset(self) -> None:
        """It clears the picture of the latest path too."""
        self._answers.shown_path = None
        self._let_go()

    def _let_go(self) -> None:
        self._pose = self._choice = None
        self._riding = np.empty(0)
        self._next_ride = 0.0

    def update(self, solver: Solver) -> None:
        """Follow the arm, or answer the latest drag."""
        answers = self._answers
        arm = solver.arm
        if arm is not self._arm:
            self._arm = arm
            self._first_scene = solver.scene
            self._let_go()
        ours = self._answer if answers.shown_target is self._answer else None
        if (pose := self._pose) is None:
            if ours:
                answers.shown_target = None
            if (now := time.monotonic()) > self._next_ride:
                self._next_ride = now + _RIDE
                self._ride(arm)
        elif self._asked or (ours and ours.solver is not solver):
            self._asked = False
            self._solve(solver, pose, self._posture(arm))

    def _posture(self, arm: Arm) -> Floats:
        state = self._answers.states.state(arm.joint_names)
        if not (unheard := np.isposinf(state.ages)).any():
            return state.q
        return np.where(unheard, first_posture(arm, self._first_scene), state.q)

    def _ride(self, arm: Arm) -> None:
        q = self._posture(arm)
        before = self._riding
        if not len(before) or np.abs(q - before).max() > UNSEEN:
            self._riding = q
            self.handle.place(arm, self._answers.frames.prefix + arm.base, arm.fk(q))

    def _solve(self, solver: Solver, pose: Floats, q: Floats) -> None:
        settings = self._answers.settings
        choice = self._choice
        slack = settings.slack_for()
        if free := handle_freedom(solver.arm):
            slack = Slack.of(slack, free)
        seed = q if choice is None else choice
        found = solver.solve(pose, seed, tolerance=settings.tolerance or None, slack=slack)
        if len(found) and choice is not None and choice is self._choice:
            self._choice = found.q[0]
        self._answer = Target(solver, pose, q, found, found.message, drawn_freedom(slack))
        self._answers.shown_target = self._answer
        if not self._asked:  # or the user has gone on already
            self.handle.offer(found.q, found.sampled)
