"""The node's answers when a driver, or a request, gives 230° for -130°."""

import numpy as np
import pytest
from jaeri_ik_interfaces.srv import SolvePoses
from oracle import solver_for
from sensor_msgs.msg import JointState

from jaeri_ik import Status
from jaeri_ik.ros.messages import to_path, to_pose, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.solving.compute_ik import Query, compute_ik
from jaeri_ik.ros.solving.many_poses import solve_poses
from jaeri_ik.ros.solving.one_pose import solve_pose
from jaeri_ik.ros.solving.paths import solve_path
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.testing import arms

ARM, MEANT = arms.named("gen3"), np.radians([0, 15, 180, -130, 0, 55, 90])
PRINTED = JointState(name=ARM.joint_names, position=(MEANT % (2 * np.pi)).tolist())
POSE = ARM.fk(MEANT)


@pytest.fixture(params=["joint_states", "request"])
def asked(request):
    """The node's answers, and the seed to put in a request."""
    settings = Settings(max_approach=20.0, allow_posture_change=True)
    answers = Answers(settings, Frames(None), solver_for("gen3"))
    if request.param == "request":
        return answers, PRINTED
    answers.states.update(PRINTED)
    return answers, JointState()


def test_each_service_gives_the_posture_that_is_meant(asked):
    answers, seed = asked
    one = solve_pose(answers, to_target(POSE), seed).solutions[0].position
    many = solve_poses(answers, SolvePoses.Request(poses=[to_pose(POSE)], seed=seed)).positions
    moveit = compute_ik(answers, Query([to_target(POSE)], state=seed)).state.position
    assert np.array([one, many[:7], moveit]) == pytest.approx(np.array([MEANT] * 3))


def test_no_trajectory_swings_the_joint_round(asked):
    answers, seed = asked
    result = solve_path(answers, to_path(ARM.fk([MEANT, MEANT + 0.01])), seed)
    assert (result.status, len(result.trajectory.points)) == (Status.NO_TRAJECTORY, 0)
    assert "joint4 is reported at 4.014 rad" in result.message
