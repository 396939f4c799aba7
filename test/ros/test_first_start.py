"""The node with an empty kernel cache."""

import os
import signal
import sys

import numpy as np
import pytest
from cold_cache import children, has_ended, until
from diagnostic_msgs.msg import DiagnosticArray
from jaeri_ik_interfaces.msg import PathSolution
from jaeri_ik_interfaces.srv import SolveIK, SolvePath

from jaeri_ik import Arm, Solver, poses
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_path, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.solving.paths import Plan
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.samples import SAMPLES

POSES = SAMPLES[2].poses
TWO_NODES = """
import rclpy
from jaeri_ik.ros.ik_node import IkNode
rclpy.init()
first, second = IkNode("first"), IkNode("jaeri_ik")
first.destroy_node()
assert second.compilation.running
rclpy.spin(second)
"""


def solve(session):
    result = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(POSES[0])).result
    return np.array([state.position for state in result.solutions])


def await_kernels(session, state):
    reports = session.collect(DiagnosticArray, "/diagnostics")

    def matching():
        ours = [s for report in reports for s in report.status if session.namespace in s.name]
        return [s for s in ours for v in s.values if v.key == "kernels" and state in v.value]

    return session.wait_for(matching)[0]


def test_it_answers_while_it_compiles_and_only_a_long_path_waits(cold):
    with Session() as session:
        early = solve(session)
        assert "compiling" in await_kernels(session, "compiling, 0 of").message
        request = SolvePath.Request(path=to_path(poses.line(POSES[0], POSES[1], 4000)))
        short = session.call(SolvePath, "jaeri_ik/solve_path", path=to_path(POSES[:4])).result
        long = session.client(SolvePath, "jaeri_ik/solve_path").call_async(request)
        assert (short.status, len(solve(session))) == (PathSolution.OK, len(early))
        assert not long.done()
        cold.finish()
        assert session.wait_for(long.result).result.status == PathSolution.OK
        assert "compiling" not in await_kernels(session, "compiled").message
        assert len(early)
        assert solve(session) == pytest.approx(early, abs=1e-9)
        assert "full speed" in session.log
        assert children(session.process.pid) == []


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_compiler_ends_with_the_node(cold, how):
    with Session() as session:
        solve(session)
        (compiler,) = children(session.process.pid)
        assert session.stop(how) == (-how if how == signal.SIGKILL else 0)
    until(lambda: has_ended(compiler))
    assert [*cold.folder.iterdir(), *cold.temporary.iterdir()] == []


def test_a_destroyed_node_ends_its_own_compiler_only(cold):
    with Session(command=(sys.executable, "-c", TWO_NODES)) as session:
        assert len(solve(session))
        assert len(children(session.process.pid)) == 1
        cold.finish()
        await_kernels(session, "compiled")


def test_it_outlives_its_compiler(cold):
    with Session() as session:
        solve(session)
        os.kill(*children(session.process.pid), signal.SIGKILL)
        await_kernels(session, "plain Python, as the compiler ended")
        assert len(solve(session))


def test_a_new_solver_for_the_same_arm_does_not_outdate_a_plan():
    answers = Answers(Settings(), Frames(None), Solver(Arm.jaeri()))
    plan = Plan(answers, to_path(POSES), None, PathSolution())
    answers.solver = Solver(answers.solver.arm)
    assert not plan.outdated
