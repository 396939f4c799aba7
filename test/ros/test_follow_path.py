"""The action ~/follow_path against a simulated driver, by the controller's topic and its action."""

import dataclasses
import importlib.util
import os
import pathlib
import signal
import sys
import time

import numpy as np
import pytest
import rclpy
from action_msgs.msg import GoalStatus
from controller import distance_from_path
from diagnostic_msgs.msg import DiagnosticArray
from driver import Driver, points_of
from jaeri_ik_interfaces.action import FollowPath
from jaeri_ik_interfaces.msg import PathSolution
from jaeri_ik_interfaces.srv import SolveIK
from nav_msgs.msg import Path
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.parameter import Parameter
from rclpy.task import Future
from rclpy.time import Time
from robots import FRAMES, urdf
from rosgraph_msgs.msg import Clock
from scipy.interpolate import CubicHermiteSpline

from jaeri_ik import Arm, Timing
from jaeri_ik.errors import TrajectoryError
from jaeri_ik.motion.spline import Spline
from jaeri_ik.motion.watch import Job
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_path, to_pose, to_target
from jaeri_ik.ros.moving.guard import Sighting
from jaeri_ik.ros.moving.link import Link
from jaeri_ik.ros.moving.route import Route

ARM = Arm.from_urdf_string(urdf(FRAMES))
START = np.array([0.3, 0.2, 0.4, 2.5, -0.9, 2.0])
CORNERS = [(0, 0, 0), (-0.1, 0, 0), (-0.1, 0.1, 0), (-0.1, 0, 0), (0, 0, 0)]  # out and back
POSES = np.array([from_rpy(corner) @ ARM.fk(START) for corner in CORNERS])
Result = FollowPath.Result
BY_TOPIC = ("-r", "~/joint_trajectory:=controller/joint_trajectory")
PATIENT = ("-p", "wait_for_description:=true", "-p", "stall_timeout:=1.0")


class Cell:
    def __init__(self, session):
        self.session, self.feedback = session, []
        self.client = ActionClient(session.node, FollowPath, "jaeri_ik/follow_path")
        session.ready().wait_for(self.client.server_is_ready)

    def connect(self, rate=1.0, **options):
        self.driver = Driver(
            self.session, urdf(FRAMES), ARM.joint_names, START, rate=rate, **options
        )

        def seeded():
            target = to_target(POSES[0])
            found = self.session.call(SolveIK, "jaeri_ik/solve_ik", target=target).result.solutions
            return found and np.allclose(found[0].position, START)

        self.session.wait_for(seeded)
        self.wait(0.2)
        return self.driver

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.session.wait_for(lambda: time.monotonic() > end)

    def send(self, poses=POSES, **fields):
        goal = FollowPath.Goal(path=to_path(poses), **fields)
        sent = self.client.send_goal_async(goal, lambda m: self.feedback.append(m.feedback))
        return self.session.wait_for(sent.result)

    def under_way(self, **fields):
        handle = self.send(tool_speed=0.1, **fields)
        self.session.wait_for(lambda: np.abs(ARM.fk(self.driver.q) - POSES[0]).max() > 0.02)
        return handle

    def outcome(self, handle):
        answer = self.session.wait_for(handle.get_result_async().result)
        ends = {Result.OK: GoalStatus.STATUS_SUCCEEDED, Result.CANCELED: GoalStatus.STATUS_CANCELED}
        assert answer.status == ends.get(answer.result.status, GoalStatus.STATUS_ABORTED)
        return answer.result

    def assert_stopped_on_the_path(self, within=7.5e-4):
        self.session.wait_for(lambda: not self.driver.moving)
        assert np.abs(ARM.fk(self.driver.q) - POSES[0]).max() > 0.02
        assert distance_from_path(ARM.fk(self.driver.track), POSES).max() <= within


@pytest.fixture(scope="module")
def shared():
    with Session(*PATIENT, *BY_TOPIC, "-p", "state_timeout:=0.4") as session:
        yield Cell(session)


@pytest.fixture
def cell(shared):
    shared.feedback.clear()
    yield shared
    shared.driver.close()
    shared.wait(0.1)


@pytest.mark.parametrize("rate", [0.4, 1, 10])
def test_a_closed_path_is_run_to_its_end_at_any_rate(cell, rate):
    driver, poses = cell.connect(rate), POSES[[0, 1, 0]]
    result = cell.outcome(cell.send(poses, tool_speed=0.2))
    assert (result.status, result.progress, driver.moving) == (Result.OK, 1.0, False)
    ((origin, (times, q, _)),) = driver.commands
    assert (times[0], q[0].tolist()) == (0, origin.tolist())
    assert np.array_equal(points_of(result.trajectory)[1], q)
    shares = [feedback.progress for feedback in cell.feedback]
    assert shares == sorted(shares)
    assert shares[0] < 0.5 < 0.9 < shares[-1]


def test_planning_only_moves_nothing_and_takes_a_tool(cell):
    driver, tool = cell.connect(), from_rpy((0, 0.01, 0.2), (0.4, 0, 0))
    options = FollowPath.Goal().options
    options.tool = to_pose(tool)
    result = cell.outcome(cell.send(POSES[:3] @ tool, plan_only=True, options=options))
    assert (result.status, driver.commands) == (Result.OK, [])
    assert ARM.fk(points_of(result.trajectory)[1][-1]) == pytest.approx(POSES[2])


@pytest.mark.parametrize(
    ("fields", "status", "reason"),
    [
        ({"tool_speed": -1.0}, 4, "tool_speed must be"),
        ({"tool_speed": float("nan")}, 4, "tool_speed must be"),
        ({"poses": POSES + 3 * np.eye(4, k=3)}, 2, "unreachable"),
        ({"poses": ARM.fk([START - [1.2, 0, 0, 0, 0, 0]])}, 11, "max_approach"),
    ],
)
def test_a_bad_goal_is_aborted_with_its_reason(cell, fields, status, reason):
    driver = cell.connect()
    result = cell.outcome(cell.send(**fields))
    assert (result.status, reason in result.message, driver.commands) == (status, True, [])


@pytest.mark.parametrize(("rate", "lost"), [(1, 0), (0.4, 0), (1, 1)])
def test_a_cancel_brakes_along_the_path_and_nothing_else_moves_the_arm(cell, rate, lost):
    driver = cell.connect(rate)
    answers = cell.session.collect(PathSolution, "jaeri_ik/path_solutions")
    handle = cell.under_way()
    assert not cell.send().accepted
    cell.session.publisher(Path, "jaeri_ik/target_path").publish(to_path(ARM.fk([START + 0.3])))
    assert cell.session.wait_for(lambda: answers)[0].status == PathSolution.NO_TRAJECTORY
    driver.deaf = lost
    handle.cancel_goal_async()
    result = cell.outcome(handle)
    assert (result.status, len(driver.commands), driver.moving) == (Result.CANCELED, 2, False)
    assert 0 < result.progress < 0.9
    cell.assert_stopped_on_the_path()


def test_without_joint_states_no_goal_starts_and_a_running_one_stops(cell):
    driver = cell.connect()
    handle = cell.under_way()
    driver.silent = True
    assert cell.outcome(handle).status == Result.STATE_LOST
    cell.assert_stopped_on_the_path(within=0.02)
    refused = cell.outcome(cell.send())
    assert ("posture must be known" in refused.message, len(driver.commands)) == (True, 2)


def test_a_driver_that_dies_ends_the_goal(cell):
    driver = cell.connect()
    handle = cell.under_way()
    driver.close()
    assert cell.outcome(handle).status == Result.STATE_LOST
    cell.connect()


@pytest.mark.parametrize("off", [np.array([0, 0, 0, 0.08, 0, 0]), -START])
def test_an_arm_that_strays_or_seems_to_is_stopped_on_its_path(cell, off):
    driver = cell.connect()
    handle = cell.under_way()
    driver.off = off
    assert cell.outcome(handle).status == Result.STRAYED
    cell.assert_stopped_on_the_path(within=0.005)


def test_a_long_pause_is_no_stall_for_an_arm_that_is_a_little_off(cell):
    cell.connect()
    path = to_path(POSES[[0, 1, 1, 2]])
    for pose, seconds in zip(path.poses, (0, 1, 3, 4), strict=True):
        pose.header.stamp.sec = seconds
    handle = cell.session.wait_for(cell.client.send_goal_async(FollowPath.Goal(path=path)).result)
    cell.session.wait_for(lambda: cell.driver.commands)
    cell.driver.off = 5e-4
    assert cell.outcome(handle).status == Result.OK


def test_a_stop_goes_on_from_the_running_trajectory_by_the_controllers_own_clock(cell):
    driver = cell.connect(stamped=True)
    handle = cell.under_way()
    handle.cancel_goal_async()
    assert "kind of stop: estimated" in cell.outcome(handle).message
    assert "kind of stop: estimated" in cell.session.log
    (_, running), (_, (times, q, velocities)) = driver.commands
    since, plan = driver.stamps[1] - driver.stamps[0], CubicHermiteSpline(*running)
    assert times[0] == 0
    assert q[0] == pytest.approx(plan(since), abs=1e-6)
    assert velocities[0] == pytest.approx(plan(since, 1), abs=1e-5)
    cell.assert_stopped_on_the_path()


def guards_of(process):
    children = pathlib.Path(f"/proc/{process.pid}/task").glob("*/children")
    ids = [int(word) for file in children for word in file.read_text().split()]
    return [i for i in ids if b"guard_process" in pathlib.Path(f"/proc/{i}/cmdline").read_bytes()]


def has_ended(process_id):
    try:
        return pathlib.Path(f"/proc/{process_id}/stat").read_text().split()[2] == "Z"
    except OSError:
        return True


SPIN = "import rclpy; from jaeri_ik.ros.ik_node import IkNode; rclpy.init(); rclpy.spin(IkNode())"


@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL", "SIGSTOP"])
def test_the_arm_brakes_whatever_ends_a_users_own_process(how):
    with Session(*PATIENT, *BY_TOPIC, command=(sys.executable, "-c", SPIN)) as session:
        cell = Cell(session)
        driver = cell.connect(rate=0.3)
        cell.under_way()
        process, session.process = session.process, None
        (guard,) = guards_of(process)
        try:
            process.send_signal(getattr(signal, how))
            cell.assert_stopped_on_the_path()
        finally:
            process.kill()
            process.wait()
        session.wait_for(lambda: has_ended(guard))
        assert len(driver.commands) == 2


def test_a_guard_that_dies_is_replaced_and_the_arm_is_stopped(cell):
    cell.connect(rate=0.2)
    handle = cell.under_way()
    os.kill(*guards_of(cell.session.process), signal.SIGKILL)
    result = cell.outcome(handle)
    assert (result.status, "watched" in result.message) == (PathSolution.INTERNAL_ERROR, True)
    cell.assert_stopped_on_the_path(within=0.02)


@pytest.fixture
def link(cell):
    """The guard's link to a driver, in this process. The driver runs only while a test waits."""
    cell.connect()
    node = rclpy.create_node(
        "guard",
        context=cell.session.node.context,
        cli_args=["--ros-args", "-r", f"/joint_states:={cell.session.namespace}/joint_states"],
    )
    made = Link(node, Route(f"{cell.session.namespace}/controller/joint_trajectory"), 10)
    assert made.prepare(Sighting(trajectories=True, parameters=False, state=False, joints=[]))
    yield made
    made.close()
    node.destroy_node()


def short_job():
    motion = Spline(np.array([0.0, 1.0]), np.array([START, START + 0.1]), np.zeros((2, 6)))
    return Job(ARM.joint_names, ARM.slides, motion, Timing().limits(ARM), 0.05, 0.002, 1.0, 0.4)


def test_a_guard_sends_no_motion_that_the_node_could_not_hand_to_another(cell, link):
    cell.wait(0.5)
    with pytest.raises(SystemExit):
        link.start(short_job(), announce=lambda _: sys.exit())
    cell.wait(0.2)
    assert cell.driver.commands == []
    link.start(short_job(), announce=lambda _: None)
    cell.session.wait_for(lambda: cell.driver.commands)


def test_a_guard_sends_no_motion_until_it_hears_every_joint(cell, link):
    job = dataclasses.replace(short_job(), names=[*ARM.joint_names[:5], "wrist"])
    cell.wait(0.5)
    with pytest.raises(TrajectoryError, match=r"no joint_states for wrist$"):
        link.start(job, announce=lambda _: None)
    cell.wait(0.2)
    assert cell.driver.commands == []


def test_a_controller_that_would_step_between_points_is_refused_before_it_moves():
    with Session(*PATIENT, *BY_TOPIC) as session:
        settings = rclpy.create_node(
            "controller", namespace=session.namespace, context=session.node.context
        )
        settings.declare_parameter("interpolation_method", "none")
        session.executor.add_node(settings)
        cell = Cell(session)
        driver = cell.connect(rate=10)
        refused = cell.outcome(cell.send())
        answers = session.collect(PathSolution, "jaeri_ik/path_solutions")
        session.publisher(Path, "jaeri_ik/target_path").publish(to_path(POSES))
        for result in (refused, session.wait_for(lambda: answers)[0]):
            assert result.status == PathSolution.NO_TRAJECTORY
            assert "interpolation_method: none" in result.message
        assert driver.commands == []
        settings.set_parameters([Parameter("interpolation_method", value="splines")])
        assert cell.outcome(cell.send(POSES[:2])).status == Result.OK
        settings.destroy_node()


def test_simulated_time_that_stands_still_is_a_pause():
    with Session(*PATIENT, *BY_TOPIC, "-p", "use_sim_time:=true", "-r", "/clock:=clock") as session:
        cell, ticks = Cell(session), session.node.create_publisher(Clock, "clock", 1)
        driver, now = cell.connect(rate=10), 100.0
        assert cell.outcome(cell.send(POSES[[0, 1, 0]])).status == Result.OK  # with no clock yet
        driver.close()
        driver = cell.connect()

        def tick():
            nonlocal now
            now += 0.0 if driver.silent else 0.01
            ticks.publish(Clock(clock=Time(seconds=now).to_msg()))

        driver.clock = lambda: now
        session.node.create_timer(0.01, tick)
        handle = cell.under_way(poses=POSES[:2])
        driver.silent = True
        cell.wait(2.0)
        assert "paused, as simulated time stands still" in session.log
        driver.silent = False
        result = cell.outcome(handle)
        assert (result.status, "it was paused" in result.message) == (Result.OK, True)
        handle = cell.send(POSES[1::-1], tool_speed=0.05)
        session.wait_for(lambda: driver.moving)
        now = 1.0
        result = cell.outcome(handle)
        assert (result.status, "went back" in result.message) == (Result.STATE_LOST, True)


def test_a_controller_that_drops_the_trajectory_is_noticed(cell):
    cell.connect().deaf = 1
    result = cell.outcome(cell.send())
    assert (result.status, result.progress < 0.1) == (Result.STALLED, True)


def test_a_new_description_brakes_the_arm_but_the_same_one_does_not(cell):
    driver = cell.connect()
    handle = cell.under_way()
    driver.describe(urdf(FRAMES))
    cell.wait(0.3)
    assert len(driver.commands) == 1
    driver.describe(urdf(FRAMES.replace("0.01 0.1", "0.01 0.3")))
    assert cell.outcome(handle).status == Result.ARM_CHANGED
    cell.assert_stopped_on_the_path()


def test_a_new_tool_brakes_the_arm_but_the_same_one_does_not(cell):
    def set_tool(text):
        change = [Parameter("tool", value=text).to_parameter_msg()]
        reply = cell.session.call(SetParameters, "jaeri_ik/set_parameters", parameters=change)
        assert reply.results[0].successful

    driver = cell.connect()
    handle = cell.under_way()
    set_tool("0 0 0")
    cell.wait(0.3)
    assert len(driver.commands) == 1
    set_tool("0 0 0.1")
    result = cell.outcome(handle)
    set_tool("")
    assert result.status == Result.ARM_CHANGED
    cell.assert_stopped_on_the_path()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGHUP])
def test_a_node_that_is_ended_brakes_the_arm_first(how):
    with Session(*PATIENT, *BY_TOPIC) as session:
        cell = Cell(session)
        cell.connect()
        handle = cell.under_way()
        result = handle.get_result_async()
        session.process.send_signal(how)
        assert session.wait_for(result.result).result.status == Result.SHUT_DOWN
        assert session.process.wait(10) == 0
        session.process = None
        cell.assert_stopped_on_the_path()


def test_a_controller_that_nobody_is_behind_is_named_everywhere():
    with Session(*PATIENT, "-p", "controller:=absent", "-r", "~/joint_trajectory:=void") as session:
        cell = Cell(session)
        cell.connect()
        result = cell.outcome(cell.send())
        assert (result.status, "absent/" in result.message) == (Result.NO_CONTROLLER, True)
        answers = session.collect(PathSolution, "jaeri_ik/path_solutions")
        session.publisher(Path, "jaeri_ik/target_path").publish(to_path(POSES))
        assert "nobody subscribes to" in session.wait_for(lambda: answers)[0].message
        reports = session.collect(DiagnosticArray, "/diagnostics")
        ours = session.wait_for(
            lambda: [s for r in reports for s in r.status if s.name.startswith(session.namespace)]
        )[-1]
        assert (ours.level, "nobody" in ours.message) == (ours.WARN, True)


class ActionFront:
    """Puts the real FollowJointTrajectory action before a Driver."""

    def __init__(self, session, driver):
        from control_msgs.action import FollowJointTrajectory

        self.kind, self.driver, self.goals = FollowJointTrajectory, driver, []
        self.accept, self.fault, self.canceled = True, "", 0
        session.node.create_timer(0.01, self.tick)
        self.server = ActionServer(
            session.node,
            self.kind,
            "controller/follow_joint_trajectory",
            self.execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.accept else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    async def execute(self, handle):
        self.driver.command(handle.request.trajectory)
        self.goals.append((handle, Future()))
        return await self.goals[-1][1]

    def tick(self):
        for handle, done in [goal for goal in self.goals if not goal[1].done()]:
            if handle is not self.goals[-1][0]:
                handle.abort()
                done.set_result(self.kind.Result(error_code=-1))
            elif handle.is_cancel_requested or self.fault or not self.driver.moving:
                self.driver.hold()
                self.canceled += handle.is_cancel_requested
                ends = handle.abort if self.fault else handle.succeed
                (handle.canceled if handle.is_cancel_requested else ends)()
                code = -4 * bool(self.fault)
                done.set_result(self.kind.Result(error_code=code, error_string=self.fault))


def test_a_named_controller_is_driven_by_its_topic_where_control_msgs_is_absent():
    if importlib.util.find_spec("control_msgs"):
        pytest.skip("control_msgs is installed, so the action is used")
    with Session(*PATIENT, "-p", "controller:=controller") as session:
        cell = Cell(session)
        driver = cell.connect(rate=10)
        assert cell.outcome(cell.send(POSES[:2])).status == Result.OK
        assert ARM.fk(driver.q) == pytest.approx(POSES[1])


@pytest.mark.parametrize("event", ["none", "refusal", "fault", "cancel", "no braking", "silence"])
def test_a_named_controller_is_driven_by_its_action(event):
    pytest.importorskip("control_msgs", reason="control_msgs comes with ROS 2, not with PyPI")
    with Session(*PATIENT, "-p", "controller:=controller") as session:
        cell = Cell(session)
        driver = cell.connect()
        front = ActionFront(session, driver)
        front.accept = event != "refusal"
        handle = cell.send(POSES[:2]) if event in ("none", "refusal") else cell.under_way()
        front.fault, driver.silent = "too far behind" * (event == "fault"), event == "silence"
        if event in ("cancel", "no braking"):
            front.accept = event == "cancel"
            handle.cancel_goal_async()
        result = cell.outcome(handle)
        cell.wait(0.3)
        status, words, canceled = {
            "none": (Result.OK, "arrived", 0),
            "refusal": (Result.CONTROLLER_FAILED, "rejected", 0),
            "fault": (Result.CONTROLLER_FAILED, "code -4: too far behind", 0),
            "cancel": (Result.CANCELED, "canceled", 0),
            "no braking": (Result.CANCELED, "rejected", 1),
            "silence": (Result.STATE_LOST, "joint_states", 0),
        }[event]
        assert (result.status, words in result.message, front.canceled) == (status, True, canceled)
        if event not in ("none", "refusal"):
            cell.assert_stopped_on_the_path()
