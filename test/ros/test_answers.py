"""The node's logic on real messages, without DDS."""

import random

import numpy as np
import pytest
from controller import assert_safe
from driver import points_of
from geometry_msgs.msg import PoseStamped
from robots import FRAMES, urdf
from rviz_model import answers_on_screen
from sensor_msgs.msg import JointState

from jaeri_ik import Arm, Solver, Status, Timing
from jaeri_ik.poses import from_rpy
from jaeri_ik.ros.messages import nanoseconds, to_path, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.solving.compute_ik import Code, Query, Window, compute_ik
from jaeri_ik.ros.solving.one_pose import solve_pose
from jaeri_ik.ros.solving.paths import solve_path
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.testing import arms

ARM = Arm.from_urdf_string(urdf(FRAMES, j6=("continuous", '<origin xyz="0.1 0 0"/>')))
Q = np.array([0.3, 0.2, 0.4, 2.5, -0.9, 2.0])
POSE, POSES = ARM.fk(Q), ARM.fk([Q, Q + 0.1, Q + 0.2])
AT_Q = JointState(name=ARM.joint_names, position=Q.tolist())


def serving(arm=ARM, **settings):
    return Answers(Settings(**settings), Frames(None), Solver(arm))


def best(result):
    return np.array(result.solutions[0].position)


@pytest.mark.plain
def test_joint_states_are_matched_by_name():
    answers, order = serving(), [0, 1, 3, 4, 2, 5]
    assert best(solve_pose(answers, to_target(POSE))) != pytest.approx(Q)
    names = [*np.array(ARM.joint_names)[order].tolist(), "wheel"]
    assert not answers.states.update(JointState(name=names, position=[*Q[order], 9.0]))
    assert not answers.states.update(JointState(name=["finger"], position=[0.1]))
    assert not answers.states.update(JointState(name=names, effort=[1.0] * 7))
    assert "j4 is at nan" in answers.states.update(JointState(name=["j4"], position=[np.nan]))
    assert "2 names but 1" in answers.states.update(JointState(name=["j4", "j5"], position=[0.0]))
    assert best(solve_pose(answers, to_target(POSE))) == pytest.approx(Q)


@pytest.mark.plain
def test_a_seed_is_laid_over_the_state_or_refused():
    answers, target = serving(), to_target(POSE)
    assert best(solve_pose(answers, target, JointState(position=Q.tolist()))) == pytest.approx(Q)
    answers.states.update(AT_Q)
    turned = solve_pose(answers, target, JointState(name=["j6"], position=[8.0]))
    assert best(turned) == pytest.approx(Q + np.array([0, 0, 0, 0, 0, 2 * np.pi]))
    for seed in (JointState(position=[0.0]), JointState(name=["j2"], position=[np.inf])):
        assert solve_pose(answers, target, seed).status == Status.INVALID_SEED


@pytest.mark.parametrize(("frame", "turn"), [("", 0), ("base_link", 0), ("/base", np.pi)])
def test_frames_fixed_in_the_urdf_need_no_tf(frame, turn):
    result = solve_pose(serving(), to_target(from_rpy(rpy=(0, 0, turn)) @ POSE, frame), AT_Q)
    assert best(result) == pytest.approx(Q)


def test_a_frame_that_moves_is_refused_without_tf():
    result = solve_pose(serving(), to_target(POSE, "tool0"))
    assert result.status == Status.UNKNOWN_FRAME
    assert all(part in result.message for part in ("'tool0'", "base_link, base", "tf2_ros"))


def test_each_pose_of_a_path_may_have_its_own_frame():
    path = to_path(from_rpy(rpy=(0, 0, np.pi)) @ POSES, "base")
    path.poses[1] = to_target(POSES[1], "base_link")
    result = solve_path(serving(), path, AT_Q)
    assert result.trajectory.points[-1].positions == pytest.approx(Q + 0.2)
    path.poses[2].header.frame_id = "moon"
    result = solve_path(serving(), path)
    assert (result.status, result.failed_at) == (Status.UNKNOWN_FRAME, 2)
    assert result.message.startswith("pose 2: frame 'moon'")
    path.poses[1].pose.position.z = np.nan
    assert solve_path(serving(), path).message == "pose 1: position.z is nan"


def test_a_paths_stamps_and_size_count():
    path = to_path(POSES)
    for k, pose in enumerate(path.poses):
        pose.header.stamp.sec, pose.header.stamp.nanosec = 1_800_000_000 + 3 * k, k
    first, *_, last = solve_path(serving(), path, AT_Q).trajectory.points
    assert nanoseconds(last.time_from_start) - nanoseconds(first.time_from_start) == 6_000_000_002
    assert solve_path(serving(max_path_poses=2), path).status == Status.TOO_LARGE


@pytest.mark.parametrize("state_timeout", [0.0, 100.0])
def test_a_distant_arm_gets_no_trajectory_and_an_old_state_a_full_lead_in(state_timeout):
    answers = serving(state_timeout=state_timeout, max_approach=0.3)
    answers.states.update(JointState(name=ARM.joint_names, position=(Q + 0.4).tolist()))
    result = solve_path(answers, to_path(POSES))
    assert (result.status, result.fraction, result.trajectory.points) == (
        Status.NO_TRAJECTORY,
        1,
        [],
    )
    answers.states.update(AT_Q)
    start = solve_path(answers, to_path(POSES)).trajectory.points[0].time_from_start
    assert (start.sec >= 2) == (state_timeout == 0)


def test_joints_that_are_known_still_guard_the_approach_when_one_is_not(logged):
    answers, names = serving(max_approach=0.3), [*ARM.joint_names[:5], "j6_misspelt"]
    answers.states.update(JointState(name=names, position=(Q + 0.4).tolist()))
    assert solve_path(answers, to_path(POSES)).status == Status.NO_TRAJECTORY
    answers.states.update(JointState(name=names, position=Q.tolist()))
    assert solve_path(answers, to_path(POSES)).trajectory.points[0].time_from_start.sec >= 2
    assert "nothing recent for j6:" in logged.text


def test_a_moving_arm_gets_time_to_turn_back():
    answers = serving(state_timeout=100.0, allow_posture_change=True)
    speeds = [-0.8, np.nan, 0.0, 0.0, 0.0, 0.0]
    answers.states.update(JointState(name=ARM.joint_names, position=Q.tolist(), velocity=speeds))
    points = points_of(solve_path(answers, to_path(POSES)).trajectory)
    assert_safe(*points, Timing().limits(ARM), Q, np.nan_to_num(speeds))


def test_a_seed_of_other_joints_is_remarked_on():
    seed = JointState(name=["finger"], position=[0.1])
    assert "seed was not used" in solve_pose(serving(), to_target(POSE), seed).message
    assert "seed was not used" in solve_path(serving(), to_path(POSES), seed).message


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_mutated_messages_get_an_answer_and_a_picture_without_nan():
    rng, answers, seen = random.Random(0), serving(), set()
    values = [0.0, -0.0, 1e-320, 0.3, -2.0, 1e3, 1e160, -1.7e308, np.nan, np.inf]
    for attempt in range(300):
        path, seed = to_path(POSES), JointState(name=ARM.joint_names, position=Q.tolist())
        for _ in range(rng.randint(1, 3)):
            target = rng.choice(path.poses)
            setattr(
                rng.choice([target.pose.position, target.pose.orientation]),
                rng.choice("xyz"),
                rng.choice(values),
            )
            target.header.frame_id = rng.choice(["", "", "base", "/", "l3", "é\n"])
            target.header.stamp.sec = rng.choice([0, 1, -(2**31), 2**31 - 1])
        if rng.random() < 0.3:
            seed.position[rng.randrange(6)] = rng.choice(values)
        pose, whole = solve_pose(answers, target, seed), solve_path(answers, path, seed)
        seen |= {pose.status, whole.status}
        assert np.isfinite([state.position for state in pose.solutions]).all()
        assert np.isfinite([point.velocities for point in whole.trajectory.points]).all()
        assert bool(whole.trajectory.points) == (whole.status == Status.OK)
        assert attempt % 5 or answers_on_screen(answers).groups
    assert Status.INTERNAL_ERROR not in seen
    assert len(seen) >= 5


def ask(answers=None, pose=POSE, **fields):
    return compute_ik(
        answers or serving(), Query(**{"targets": [to_target(pose)], "state": AT_Q} | fields)
    )


@pytest.mark.plain
def test_compute_ik_lays_the_nearest_solution_over_the_requests_state():
    state = JointState(name=["finger", "j4", "j5"], position=[0.5, 2.4, -1.0])
    code, _, solution = ask(state=state, pose=ARM.fk([*Q[:5], 0.2]), group="anything")
    assert code == Code.SUCCESS
    wanted = dict(zip(ARM.joint_names, [*Q[:5], 0.2], strict=True)) | {"finger": 0.5}
    assert dict(zip(solution.name, solution.position, strict=True)) == pytest.approx(wanted)
    assert ask(
        pose=POSE @ ARM.tip_frame("flange"), links=["flange"]
    ).state.position == pytest.approx(Q)


def test_joint_constraints_choose_the_posture_the_turn_and_a_continuums_member():
    flipped = ask(windows=[Window("j5", 1.0, 0.5, 0.5), Window("j1", Q[0], 0, 0)]).state.position
    assert (flipped[0], flipped[4]) == pytest.approx((Q[0], 0.9))
    assert ask(windows=[Window("j6", 2.0 - 4 * np.pi, 0.1, 0.1)]).state.position == pytest.approx(Q)
    straight = ask(
        pose=ARM.fk([*Q[:4], 0, 2.0]),
        windows=[Window("j4", 1.0, 0.1, 0.1), Window("j5", 0, 0.1, 0.1)],
    )
    assert straight.state.position[3] == pytest.approx(1.1)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"group": "legs"}, -15),
        ({"other_constraints": ["position_constraints"]}, -16),
        ({"windows": [Window("j1", 0, -1, 1)]}, -16),
        ({"state": JointState(name=["j1"], position=[np.nan])}, -17),
        ({"links": ["l3"]}, -18),
        ({"targets": [PoseStamped(), PoseStamped()]}, -18),
        ({"targets": [to_target(POSE, "moon")]}, -21),
        ({"pose": from_rpy((9, 0, 0))}, -31),
        ({"windows": [Window("j1", 1.5, 0.1, 0.1)]}, -31),
        ({"windows": [Window("j1", 9, 0.1, 0.1)]}, -31),
    ],
)
def test_compute_ik_refuses_with_moveits_codes(fields, code):
    reply = ask(serving(planning_group="arm"), **{"group": "arm"} | fields)
    assert (reply.code, reply.state, bool(reply.message)) == (code, None, True)


def test_a_connected_node_gives_no_trajectory_without_a_known_posture():
    answers = serving(require_known_posture=True, state_timeout=100.0)
    refused = solve_path(answers, to_path(POSES))
    assert (refused.status, refused.trajectory.points) == (Status.NO_TRAJECTORY, [])
    assert "nothing recent for j1" in refused.message
    assert solve_path(answers, to_path(POSES), AT_Q).status == Status.OK
    answers.states.update(AT_Q)
    assert solve_path(answers, to_path(POSES)).status == Status.OK


def test_a_motion_that_was_chosen_before_the_posture_was_known_is_refused_for_that(monkeypatch):
    answers = serving(require_known_posture=True, state_timeout=100.0)
    solve = answers.solver.solve_path

    def first_heard(*arguments):
        answers.states.update(AT_Q)
        return solve(*arguments)

    monkeypatch.setattr(answers.solver, "solve_path", first_heard)
    assert "posture must be known" in solve_path(answers, to_path(POSES)).message
    assert solve_path(answers, to_path(POSES)).status == Status.OK


def test_a_trajectory_for_an_arm_that_was_replaced_meanwhile_is_dropped(monkeypatch):
    answers = serving()
    solve = answers.solver.solve_path

    def overtaken(*arguments):
        answers.solver = Solver(ARM.with_tool(from_rpy((0, 0, 0.2))))
        return solve(*arguments)

    monkeypatch.setattr(answers.solver, "solve_path", overtaken)
    result = solve_path(answers, to_path(POSES), AT_Q)
    assert (result.status, result.trajectory.points) == (Status.NO_TRAJECTORY, [])
    assert "arm changed" in result.message


def test_a_stream_of_targets_is_continuous_without_joint_states():
    answers, q = serving(arms.named("ur5")), np.linspace([2.9, -1, 1, 0, 1, 2.9], [3.6] * 6, 600)
    q[:, 1:5] = q[0, 1:5]
    found = [
        best(solve_pose(answers, to_target(p), streamed=True)) for p in answers.solver.arm.fk(q)
    ]
    assert np.abs(np.diff(found, axis=0)).max() < 0.01


def test_a_driver_without_velocities_is_still_seen_to_move(monkeypatch):
    answers, now = serving(), 0.0
    monkeypatch.setattr("time.monotonic", lambda: now)
    for position, speed in ((0, 0), (1, 0), (1, 0), (1.02, 0), (1.04, 0.5), (1.04, 0)):
        now += 0.04
        answers.states.update(JointState(name=["j1"], position=[float(position)]))
        assert answers.states.state(ARM.joint_names).velocities[0] == pytest.approx(speed)


def test_a_frame_prefix_tells_this_arms_base_from_another():
    asked = []

    def lookup(base, frame, stamp):
        asked.append((base, frame))
        return from_rpy((0, 0.2, 0))

    answers = Answers(Settings(), Frames(lookup, "left/"), Solver(ARM))
    for frame, shift in (("", 0), ("left/base_link", 0), ("base_link", -0.2)):
        target = to_target(from_rpy((0, shift, 0)) @ POSE, frame)
        assert best(solve_pose(answers, target, AT_Q)) == pytest.approx(Q)
    assert asked == [("left/base_link", "base_link")]
    drawn = answers_on_screen(answers).markers.values()
    assert {m.header.frame_id for m in drawn} == {"left/base_link"}


def test_the_tolerance_keeps_a_straight_wrist_at_the_seed():
    q = [0.3, 0.2, 0.4, 1.0, 0.0, -0.5]
    target, seed = to_target(ARM.fk(q) @ from_rpy((1e-6, 0, 1e-6))), JointState(position=q)
    assert best(solve_pose(serving(), target, seed)) != pytest.approx(q, abs=0.1)
    assert best(solve_pose(serving(tolerance=1e-4), target, seed)) == pytest.approx(q, abs=1e-3)


def test_a_repeated_message_is_no_news_and_a_noisy_speed_is_no_motion(monkeypatch):
    answers, now = serving(), 0.0
    monkeypatch.setattr("time.monotonic", lambda: now)
    message = JointState(name=["j1"], position=[0.5], velocity=[0.02])
    for seconds, age, speed in ((7, 0, 0.02), (7, 0.3, 0.02), (8, 0, 0)):
        now, message.header.stamp.sec = now + 0.3, seconds
        answers.states.update(message)
        state = answers.states.state(ARM.joint_names)
        assert (state.ages[0], state.velocities[0]) == pytest.approx((age, speed))
