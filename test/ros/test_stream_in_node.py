"""The stream and the preference, through a node in this process."""

import contextlib
import time

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.msg import Obstacle, SolutionSet, SolveOptions
from jaeri_ik_interfaces.srv import SolveIK, SolvePath, SolvePoses, UpdateScene
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from rviz_model import watch
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from jaeri_ik import Arm, InputError, Solver
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.ik_node import LATCHED, IkNode
from jaeri_ik.ros.messages import nanoseconds, to_path, to_pose, to_target

D = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])


@pytest.fixture(scope="module")
def file(root):
    return root / "examples/ur5.urdf"


@contextlib.contextmanager
def running(**values):
    with Session(command=()) as session:
        rclpy.init(args=[], context=(context := rclpy.Context()))
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        with contextlib.ExitStack() as stack:
            stack.callback(context.try_shutdown)
            node = IkNode(
                namespace=session.namespace, context=context, parameter_overrides=overrides
            )
            stack.callback(node.destroy_node)
            node.threads.start()
            yield session, node


def change(node, name, value):
    return node.set_parameters([Parameter(name, value=value)])[0]


class Robot:
    """It is at its last command, which it reports in reverse order, and it repeats a target."""

    def __init__(self, session, file):
        self.session = session
        self.arm = Arm.from_urdf(file)
        self.sent = session.collect(JointState, "jaeri_ik/best_solution", 1000)
        self.reports = True
        self.target = to_target(from_rpy((0, 0.1, 0)) @ self.arm.fk(D))
        self._states = session.publisher(JointState, "joint_states")
        self._targets = session.publisher(PoseStamped, "jaeri_ik/target_pose")
        session.node.create_timer(0.01, self._tick)

    @property
    def q(self):
        return np.array(self.sent[-1].position) if self.sent else D

    def _tick(self):
        if self.reports:
            self._states.publish(JointState(name=self.arm.joint_names[::-1], position=self.q[::-1]))
        if self.target:
            self._targets.publish(self.target)

    def go(self, y, tool=(0, 0, 0)):
        pose = from_rpy((0, y, 0)) @ self.arm.fk(D)
        self.target = to_target(pose)
        tip = from_rpy(tool)
        self.session.wait_for(lambda: np.abs(self.arm.fk(self.q) @ tip - pose).max() < 1e-6)

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.session.wait_for(lambda: time.monotonic() > end)

    def assert_held(self, node, reason):
        def is_held():
            before = (reason in node._streamer.state, len(self.sent))
            self.spin(0.15)
            return before == (True, len(self.sent)) and reason in node._streamer.state

        self.session.wait_for(is_held)

    def assert_in_steps(self, max_step, scaling):
        moves = np.abs(np.diff([state.position for state in self.sent], axis=0))
        seconds = np.diff([nanoseconds(state.header.stamp) for state in self.sent]) * 1e-9
        assert list(self.sent[0].position) == D.tolist()
        assert moves.max() <= max_step + 1e-12
        assert (moves <= scaling * self.arm.velocity_limits * seconds[:, None] + 1e-9).all()


def test_the_stream_follows_holds_for_each_cause_and_says_why(file):
    values = {"max_step": 0.02, "velocity_scaling": 0.3, "avoid_collisions": True}
    with running(arm_file=str(file), max_solutions=2, **values) as (session, node):
        reports = session.collect(DiagnosticArray, "/diagnostics")
        answers = session.collect(SolutionSet, "jaeri_ik/solutions")
        screen = watch(session, "jaeri_ik/markers")
        robot = Robot(session, file)
        robot.reports = False
        ours = node.get_fully_qualified_name()
        said = lambda: [s for r in reports for s in r.status if s.name == ours]  # noqa: E731
        session.wait_for(lambda: said() and said()[-1].level == DiagnosticStatus.WARN)
        assert "the stream holds: joint_states has nothing recent" in said()[-1].message
        assert not robot.sent

        robot.reports = True
        robot.go(0.1)
        assert len(answers[-1].solutions) == 2
        session.wait_for(lambda: "at the target" in screen.text)
        assert screen.groups == {"solution 0", "labels", "target"}
        assert Solver(robot.arm).labels(robot.q[None])[0] in screen.text
        robot.spin(0.2)
        pictures = screen.messages
        robot.spin(0.3)
        assert (screen.messages, screen.errors) == (pictures, [])

        robot.target.pose.position.x = float("nan")
        robot.assert_held(node, "position")
        with node._action.arm_in_use:
            robot.target = to_target(robot.arm.fk(D))
            robot.assert_held(node, "a path is moving the arm")
        node._answers.unplaced = {"cup": "its frame is unknown"}
        robot.assert_held(node, "the obstacle 'cup'")
        node._answers.unplaced = {}
        assert change(node, "tool", "0 0 0.05").successful
        robot.go(0.0, tool=(0, 0, 0.05))

        wall = Obstacle(name="wall", shape=Obstacle.BOX, dimensions=[0.3, 0.02, 2.0])
        wall.pose = to_target(from_rpy(robot.arm.fk(D)[:3, 3] + (0.1, 0.2, 0)))
        assert session.call(UpdateScene, "jaeri_ik/update_scene", add=[wall]).success
        robot.target = to_target(from_rpy((0, 0.3, 0)) @ robot.arm.fk(D))
        session.wait_for(lambda: "wall" in node._streamer.state)
        assert not node._answers.solver.scene.collides([s.position for s in robot.sent]).any()

        assert change(node, "state_timeout", 0.1).successful
        robot.reports = False
        robot.assert_held(node, "nothing recent")
        robot.target = None
        robot.assert_held(node, "no targets come")
        robot.assert_in_steps(0.02, 0.3)


def test_the_stream_keeps_to_simulated_time(file):
    values = {"max_step": 0.05, "stream_rate": 200, "velocity_scaling": 0.5, "use_sim_time": True}
    with running(arm_file=str(file), **values) as (session, node):
        robot = Robot(session, file)
        robot.assert_held(node, "nothing has come on /clock")
        clock, ticks = session.publisher(Clock, "/clock"), iter(range(1, 10**6))

        def tick():
            clock.publish(Clock(clock=rclpy.time.Time(seconds=0.002 * next(ticks)).to_msg()))

        session.node.create_timer(0.01, tick)
        robot.go(0.05)
        robot.assert_in_steps(0.05, 0.5)


def test_the_preference_and_the_cap_reach_every_answer(file):
    solver = Solver(Arm.from_urdf(file))
    pose = solver.arm.fk(D)
    label = solver.solve(pose, D).labels[-1]
    seed = JointState(position=D.tolist())
    with running(arm_file=str(file), max_solutions=3) as (session, node):

        def one(**fields):
            reply = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(pose), **fields)
            return np.array([state.position for state in reply.result.solutions])

        def many(**fields):
            reply = session.call(
                SolvePoses, "jaeri_ik/solve_poses", poses=[to_pose(pose)], **fields
            )
            return np.reshape(reply.positions, (-1, 6))

        assert [len(ask(max_solutions=n)) for ask in (one, many) for n in (0, 5)] == [3, 5, 3, 5]
        assert change(node, "label", label).successful
        for name, value in [
            ("label", "sideways"),
            ("rest_posture", [0.0]),
            ("joint_weights", "x=1"),
        ]:
            refused = change(node, name, value)
            assert (refused.successful, name in refused.reason) == (False, True)
        assert change(node, "tool", "0 0 0.01").successful
        path = to_path(np.array([pose, from_rpy((0, 0.01, 0)) @ pose]))
        branches = session.call(
            SolvePath, "jaeri_ik/solve_path", path=path, seed=seed
        ).result.branches
        with_tool = many(seed=seed, options=SolveOptions(tool=to_pose(from_rpy((0, 0, 0.01)))))
        for q in (one(seed=seed), with_tool, [b.states[0].position for b in branches]):
            assert set(solver.labels(np.array(q))) == {label}


def test_a_description_waits_for_a_preference_that_fits(file):
    with pytest.raises(InputError, match=r"joint_weights must fit the arm.*'rail'"):
        running(**{"arm_file": str(file), "joint_weights.rail": 10}).__enter__()
    with running(wait_for_description=True, rest_posture="0 0 0") as (session, node):
        session.publisher(String, "robot_description", LATCHED).publish(
            String(data=file.read_text())
        )
        session.wait_for(lambda: "rest_posture must fit" in node._rejected)
        assert change(node, "rest_posture", D.tolist()).successful
        assert node._answers.solver.preference.rest == pytest.approx(D)
        assert not node._rejected
