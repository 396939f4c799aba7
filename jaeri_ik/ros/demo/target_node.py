"""The node of ik_demo_target."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import PathSolution, SolutionSet
from nav_msgs.msg import Path
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from jaeri_ik.arm import Arm
from jaeri_ik.compiled.jit import cached_only
from jaeri_ik.errors import InputError
from jaeri_ik.picture.first_posture import first_posture
from jaeri_ik.poses import Floats
from jaeri_ik.ros.launching.options import ARM_ARGUMENTS
from jaeri_ik.ros.messages import nanoseconds, to_path, to_states, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.scene.handle import Handle
from jaeri_ik.samples import SAMPLES

_PERIOD = 0.1  # seconds between targets
_SETTLING = 5  # periods for the robot to count as at rest
_PLANNING = 100  # periods for a path, at most


class DemoTarget(Node):
    """Publishes targets for the node jaeri_ik of its namespace, and can stand for the robot."""

    @cached_only()
    def __init__(self) -> None:
        super().__init__("demo_target")

        def declare(name: str, default: Any = "", text: str = "As for ik_node") -> Any:
            descriptor = ParameterDescriptor(description=text)
            return self.declare_parameter(name, default, descriptor).value

        names = ("arm_file", "scene_file", *ARM_ARGUMENTS)
        settings = Settings(**{name: declare(name) for name in names})
        sample = declare("sample", 0, "The report's sample to play, 1 to 3; 0 for a handle to drag")
        if sample not in (0, *SAMPLES):
            raise InputError(f"sample must be 0, 1, 2 or 3, not {sample}")
        bare_arm = settings.first_arm() or Arm.jaeri()
        self._arm = arm = settings.with_tool(bare_arm)
        self._q = self._home = first_posture(arm, settings.scene_for(bare_arm, None))
        self._states = None
        self._jumped = 0
        if declare("simulate", False, "Publish joint_states. Never beside a driver"):
            self._states = self.create_publisher(JointState, "joint_states", 10)
            self.create_subscription(SolutionSet, "jaeri_ik/solutions", self._on_answer, 1)
        self._targets = self.create_publisher(PoseStamped, "jaeri_ik/target_pose", 10)
        self._paths = self.create_publisher(Path, "jaeri_ik/target_path", 10)
        self._handle = None if sample else Handle(self, "target_handle", self)
        self._answered = self._states is None
        self._script: Iterator[PoseStamped]
        if sample:
            self._script = self._sample(SAMPLES[sample].poses)
        else:
            self.reset()
        # Even a still target is repeated, so that its solutions follow a change of the scene.
        self.create_timer(_PERIOD, self._play)

    def dragged(self, pose: Floats) -> None:
        """See `Follower`."""
        self._script = itertools.repeat(to_target(pose, self._arm.base))
        self._ask()

    def chosen(self, q: Floats) -> None:
        """The robot goes there. The node's seed is then that solution, which makes it the best."""
        self._q = q
        self._jumped = self.get_clock().now().nanoseconds
        self._report()

    def reset(self) -> None:
        """See `Follower`."""
        assert self._handle
        pose = self._arm.fk(self._home)
        self._handle.place(self._arm, self._arm.base, pose)
        self.chosen(self._home)
        self.dragged(pose)

    def _sample(self, poses: Floats) -> Iterator[PoseStamped]:
        """Its path is planned while the robot rests at the start. Then it is played to and fro."""
        plans: list[PathSolution] = []
        self.create_subscription(PathSolution, "jaeri_ik/path_solutions", plans.append, 1)
        targets = list(map(to_target, poses))
        while not (self._answered and self._paths.get_subscription_count()):
            yield targets[0]
        yield from [targets[0]] * _SETTLING
        self._paths.publish(to_path(poses))
        yield from itertools.takewhile(lambda _: not plans, [targets[0]] * _PLANNING)
        yield from itertools.cycle(targets + targets[::-1])

    def _on_answer(self, answer: SolutionSet) -> None:
        if nanoseconds(answer.header.stamp) < self._jumped:  # its seed is out of date
            return
        q = np.array([state.position for state in answer.solutions]).reshape(-1, len(self._q))
        if len(q):
            self._q = q[0]
            self._report()
        if self._handle:
            self._handle.offer(q, sampled=len(self._q) != 6)
        self._answered = True

    def _report(self) -> None:
        if self._states:
            header = Header(stamp=self.get_clock().now().to_msg())
            self._states.publish(to_states(self._arm.joint_names, self._q[None], header)[0])

    def _ask(self) -> None:
        target = next(self._script)
        target.header.stamp = self.get_clock().now().to_msg()
        self._targets.publish(target)

    def _play(self) -> None:
        self._report()
        if self._targets.get_subscription_count():
            self._ask()
