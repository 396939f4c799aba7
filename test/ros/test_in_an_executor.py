"""IkNode as an ordinary node, in the user's own process and executor."""

import contextlib
import logging
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import PoseStamped
from jaeri_ik_interfaces.action import FollowPath
from jaeri_ik_interfaces.msg import PathSolution, SolutionSet
from jaeri_ik_interfaces.srv import SolveIK, SolvePath, SolvePoses, UpdateScene
from nav_msgs.msg import Path
from rcl_interfaces.msg import ParameterType, SetParametersResult
from rcl_interfaces.srv import SetParameters
from rclpy.action import ActionClient
from rclpy.executors import MultiThreadedExecutor, SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.task import Future, Task
from robots import urdf
from visualization_msgs.msg import MarkerArray

from jaeri_ik import FrameError, InputError
from jaeri_ik.ros import ik_node
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_path, to_target
from jaeri_ik.ros.moving.follow_path import FollowPathServer
from jaeri_ik.ros.spinning import threads
from jaeri_ik.samples import SAMPLES

POSES = SAMPLES[2].poses


@pytest.fixture
def client():
    with Session(command=()) as session:
        yield session


@pytest.fixture
def make(client):
    context, nodes = rclpy.Context(), []
    rclpy.init(args=[], context=context)

    def node(name="jaeri_ik", options=None, **values):
        overrides = [Parameter(key, value=value) for key, value in values.items()]
        where = {"namespace": client.namespace, "context": context} | (options or {})
        nodes.append(ik_node.IkNode(node_name=name, parameter_overrides=overrides, **where))
        return nodes[-1]

    yield node
    for made in nodes:
        made.destroy_node()
    context.try_shutdown()


@contextlib.contextmanager
def spinning(kind, *nodes):
    """In an executor of this kind or, for None, on the nodes' own threads."""
    if kind is None:
        for node in nodes:
            node.threads.start()
        yield
        assert all(node.threads.stop(5.0) for node in nodes)
        return
    executor = kind(context=nodes[0].context)
    for node in nodes:
        executor.add_node(node)
    thread = threading.Thread(target=executor.spin, daemon=True)
    thread.start()
    yield
    executor.shutdown(5.0)
    thread.join(5.0)


@pytest.fixture(autouse=True)
def _newer_futures():
    """From rclpy 3.3.21, 7.1.9 and 9.1.4 on, a future may be resumed only once it is done."""
    if hasattr(Task, "_add_resume_callback"):
        yield
        return
    run = Task.__call__

    def wait_once(future):
        if not future.done():
            awaited.value = future
            yield future
        if not future.done():
            raise RuntimeError("Future awaited a second time before it was done")
        return future.result()

    def resume_when_done(task):
        if (future := getattr(task, "awaits", None)) is None or future.done():
            awaited.value = None
            run(task)
            task.awaits = awaited.value

    awaited = threading.local()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Future, "__await__", wait_once)
        patch.setattr(Task, "__call__", resume_when_done)
        yield


EXECUTORS = pytest.mark.parametrize("kind", [SingleThreadedExecutor, MultiThreadedExecutor, None])


@EXECUTORS
def test_two_nodes_serve_two_arms_and_answer_poses_during_a_path(make, client, kind):
    library = logging.getLogger("jaeri_ik")
    before = (list(library.handlers), library.propagate, library.level)
    nodes = make("left"), make("right", robot_description=urdf())
    assert (library.handlers, library.propagate, library.level) == before

    def first_joint(name, pose):
        found = client.call(SolveIK, f"{name}/solve_ik", target=to_target(pose)).result
        return found.solutions[0].name[0]

    with spinning(kind, *nodes):
        assert first_joint("left", POSES[0]) == "joint1"
        assert first_joint("right", np.eye(4) + 0.6 * np.eye(4, k=3)) == "j1"
        request = SolvePath.Request(path=to_path(SAMPLES[2].poses[[0, 9] * 60]))
        long, meanwhile = client.client(SolvePath, "left/solve_path").call_async(request), 0
        while not long.done():
            meanwhile += first_joint("left", POSES[0]) == "joint1"
        assert long.result().result.fraction == 1
        assert meanwhile > 5


@EXECUTORS
def test_a_request_waits_for_its_frame_while_later_ones_are_answered(
    make, client, kind, monkeypatch
):
    known = threading.Event()

    def lookup(base, frame, stamp):
        if frame != "belt" or not known.is_set():
            raise FrameError("not yet")
        return np.eye(4)

    monkeypatch.setattr(ik_node, "tf_lookup", lambda node: lookup)
    node, late = make(tf_timeout=10), to_target(POSES[0], "belt")
    with spinning(kind, node):
        answers = client.collect(SolutionSet, "jaeri_ik/solutions")
        reply = client.client(SolveIK, "jaeri_ik/solve_ik").call_async(SolveIK.Request(target=late))
        targets = client.publisher(PoseStamped, "jaeri_ik/target_pose")
        targets.publish(late)
        targets.publish(to_target(POSES[1]))
        client.wait_for(lambda: answers)
        assert client.call(
            SolveIK, "jaeri_ik/solve_ik", target=to_target(POSES[1])
        ).result.solutions
        assert not reply.done()
        known.set()
        client.wait_for(lambda: reply.done() and len(answers) == 2)
        assert reply.result().result.status == SolutionSet.OK
        assert [(a.header.frame_id, a.status) for a in answers] == [("", 1), ("belt", 1)]
        node.set_parameters([Parameter("tf_timeout", value=0.3)])
        start = time.monotonic()
        never = client.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(POSES[0], "moon"))
        assert (never.result.status, time.monotonic() - start > 0.3) == (5, True)


def fail(*_, **__):
    raise ZeroDivisionError("in caf\udce9.stl")


@EXECUTORS
def test_every_request_gets_a_reply_whatever_goes_wrong_inside(make, client, kind, monkeypatch):
    monkeypatch.setattr(ik_node, "tf_lookup", lambda node: fail)
    node, target = make(), to_target(POSES[0], "belt")
    for name in ("solve_path", "solve_poses", "obstacles.update_scene"):
        monkeypatch.setattr(f"jaeri_ik.ros.ik_node.{name}", fail)
    monkeypatch.setattr("jaeri_ik.ros.scene.display.draw_answers", fail)
    monkeypatch.setattr(FollowPathServer, "_follow", fail)
    monkeypatch.setattr(node, "settings_changed", fail)
    with spinning(kind, node):
        client.collect(MarkerArray, "jaeri_ik/markers")
        by_topic = client.collect(SolutionSet, "jaeri_ik/solutions")
        client.publisher(PoseStamped, "jaeri_ik/target_pose").publish(target)
        by_path = client.collect(PathSolution, "jaeri_ik/path_solutions")
        client.publisher(Path, "jaeri_ik/target_path").publish(to_path(POSES))
        action = ActionClient(client.node, FollowPath, "jaeri_ik/follow_path")
        client.wait_for(action.server_is_ready)
        handle = client.wait_for(action.send_goal_async(FollowPath.Goal()).result)
        replies = [
            client.wait_for(lambda: by_topic)[0],
            client.wait_for(lambda: by_path)[0],
            client.wait_for(handle.get_result_async().result).result,
            client.call(SolveIK, "jaeri_ik/solve_ik", target=target).result,
            client.call(SolvePath, "jaeri_ik/solve_path").result,
            client.call(SolvePoses, "jaeri_ik/solve_poses"),
        ]
        for broken in (fail, lambda *_: setattr(_[-1], "message", "\udce9")):
            monkeypatch.setattr("jaeri_ik.ros.ik_node.solve_pose", broken)
            replies.append(client.call(SolveIK, "jaeri_ik/solve_ik").result)
        assert [reply.status for reply in replies] == [SolutionSet.INTERNAL_ERROR] * len(replies)
        edit = client.call(UpdateScene, "jaeri_ik/update_scene")
        assert (edit.success, "ZeroDivisionError" in edit.message) == (False, True)
        change = [Parameter("all_turns", value=True).to_parameter_msg()]
        answer = client.call(SetParameters, "jaeri_ik/set_parameters", parameters=change)
        assert not answer.results[0].successful


def test_a_request_that_waits_when_the_node_ends_is_answered(make, client, monkeypatch):
    asked = threading.Event()

    def lookup(base, frame, stamp):
        asked.set()
        raise FrameError("not yet")

    monkeypatch.setattr(ik_node, "tf_lookup", lambda node: lookup)
    with spinning(None, make(tf_timeout=10)):
        service = client.client(SolveIK, "jaeri_ik/solve_ik")
        reply = service.call_async(SolveIK.Request(target=to_target(POSES[0], "belt")))
        assert asked.wait(30)
    assert client.wait_for(reply.result, 5).result.status == SolutionSet.UNKNOWN_FRAME


def test_an_rclpy_with_other_private_calls_gets_the_standard_executor(make, client, monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy.impl.implementation_singleton", None)
    with spinning(None, make()):
        assert client.call(
            SolveIK, "jaeri_ik/solve_ik", target=to_target(POSES[0])
        ).result.solutions


@pytest.mark.parametrize("automatic", [False, True])
def test_parameters_have_types_and_ranges_and_a_refusal_changes_nothing(make, automatic):
    node = make(options={"automatically_declare_parameters_from_overrides": automatic}, lead_in=3)

    def state():
        names = ["lead_in", "velocity_scaling", "all_turns"]
        types = [descriptor.type for descriptor in node.describe_parameters(names)]
        return node._answers.settings, [p.value for p in node.get_parameters(names)], types

    described = node.describe_parameter("lead_in")
    assert (described.type, described.dynamic_typing) == (ParameterType.PARAMETER_DOUBLE, False)
    assert described.floating_point_range[0].to_value == 1e4
    assert node.describe_parameter("max_path_poses").integer_range[0].from_value == 1
    before, good = state(), Parameter("all_turns", value=True)
    for name, value in (
        ("lead_in", "long"),
        ("lead_in", np.nan),
        ("lead_in", None),
        ("method", ""),
    ):
        assert not node.set_parameters_atomically([good, Parameter(name, value=value)]).successful
    assert not node.set_parameters_atomically([good, Parameter("use_sim_time", value=3)]).successful
    assert state() == before
    assert node.set_parameters([Parameter("lead_in", value=5)])[0].successful
    after = state()
    assert (after[0].lead_in, type(after[1][0])) == (5.0, float)
    node.add_on_set_parameters_callback(lambda _: SetParametersResult(successful=False))
    assert not node.set_parameters([good])[0].successful
    assert state() == after


def test_a_failed_start_leaves_no_thread_behind(make):
    before = set(threading.enumerate())
    with pytest.raises(InputError, match="velocity_scaling must be from"):
        make(velocity_scaling=7)
    for thread in set(threading.enumerate()) - before:
        thread.join(5.0)
        assert not thread.is_alive()


def test_planning_requests_cannot_crowd_out_a_path_and_a_dropped_one_is_told(
    make, client, monkeypatch
):
    proceed, solve = threading.Event(), ik_node.solve_path
    monkeypatch.setattr(ik_node, "solve_path", lambda *a, **k: proceed.wait(20) and solve(*a, **k))
    with spinning(None, make()):
        answers = client.collect(PathSolution, "jaeri_ik/path_solutions")
        service, replies = client.client(SolvePath, "jaeri_ik/solve_path"), []
        client.publisher(Path, "jaeri_ik/target_path").publish(to_path(POSES[:2]))
        while not any(reply.done() for reply in replies):
            replies.append(service.call_async(SolvePath.Request(path=to_path(POSES[:1]))))
            client.executor.spin_once(0.02)
        assert "too many paths" in replies[1].result().result.message
        proceed.set()
        assert client.wait_for(lambda: answers)[0].status == PathSolution.OK


@pytest.mark.parametrize(
    "ending", ["node.destroy_node(); rclpy.shutdown()", "rclpy.shutdown()", ""]
)
def test_a_program_that_forgets_to_stop_the_threads_ends_cleanly(ending):
    script = "import time, rclpy; from jaeri_ik.ros.ik_node import IkNode; rclpy.init(); "
    script += f"node = IkNode(namespace='alone'); node.threads.start(); time.sleep(0.3); {ending}"
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 0


def test_targets_that_wait_for_the_pose_thread_do_not_wake_the_other(make, client, monkeypatch):
    entered, released, rounds = threading.Event(), threading.Event(), []

    def lookup(base, frame, stamp):
        entered.set()
        released.wait(30)
        return np.eye(4)

    def can_execute(executor, entity, asked=threads._AllBut.can_execute):
        rounds.append(entity)
        return asked(executor, entity)

    monkeypatch.setattr(ik_node, "tf_lookup", lambda _: lookup)
    monkeypatch.setattr(threads._AllBut, "can_execute", can_execute)
    node = make()
    with spinning(None, node):
        publisher = client.publisher(PoseStamped, "jaeri_ik/target_pose", 10)
        publisher.publish(to_target(POSES[0], "belt"))
        assert entered.wait(30)
        publisher.publish(to_target(POSES[0]))
        rounds.clear()
        ticks = []
        timer = node.create_timer(0.05, lambda: ticks.append(None))
        client.wait_for(lambda: len(ticks) >= 10, 30)
        count = rounds.count(timer)
        released.set()
    assert count < 10 * len(ticks)
