"""The handle's menu and controls; and, with interactive_markers, the handles of node and demo."""

import sys
from unittest import mock

import numpy as np
import pytest
from geometry_msgs.msg import Point
from jaeri_ik_interfaces.msg import SolutionSet
from rviz_model import answers_on_screen, pose_of, watch
from sensor_msgs.msg import JointState
from shapes import at
from visualization_msgs.msg import InteractiveMarkerControl as Control
from visualization_msgs.msg import InteractiveMarkerFeedback as Feedback
from visualization_msgs.msg import InteractiveMarkerUpdate
from visualization_msgs.srv import GetInteractiveMarkers

from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.messages import to_matrix, to_pose
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.scene.handle import handle_marker
from jaeri_ik.ros.scene.probe import Probe
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.solver.turns import gap
from jaeri_ik.testing import arms

DOWN = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
TARGET_NODE = (sys.executable, "-m", "jaeri_ik.ros.demo.target")


def drag(pose, event=Feedback.POSE_UPDATE):
    return Feedback(client_id="rviz", marker_name="target", event_type=event, pose=to_pose(pose))


def pick(marker, title):
    (entry,) = [entry.id for entry in marker.menu_entries if entry.title.endswith(title)]
    return Feedback(marker_name="target", event_type=Feedback.MENU_SELECT, menu_entry_id=entry)


@pytest.mark.parametrize(("name", "rings"), [("ur5", 3), ("widowx", 0)])
def test_the_handle_has_a_ball_in_front_of_all_and_rings_if_the_arm_can_follow(name, rings):
    handle = handle_marker(arms.named(name), "base", np.eye(4), 0, None)
    for mode, count in ((Control.MOVE_AXIS, 3), (Control.ROTATE_AXIS, rings)):
        controls = [c for c in handle.controls if c.interaction_mode == mode]
        axes = [to_matrix(Point(), c.orientation)[:3, 0] for c in controls]
        assert np.reshape(axes, (-1, 3)) == pytest.approx(np.eye(3)[:count])
    ball = handle.controls[0]
    assert ball.interaction_mode == (Control.MOVE_ROTATE_3D if rings else Control.MOVE_3D)
    peg = ball.markers[1]  # a view-facing control's x points away from the eye
    assert (ball.orientation_mode, peg.color.a) == (Control.VIEW_FACING, 0)
    assert pose_of(peg)[0, 3] - peg.scale.z / 2 < -handle.scale
    assert 0.2 < handle.scale / arms.named(name).reach < 0.45


class Beside:
    """The node's handle, over a server that only records."""

    def __init__(self, arm, q, monkeypatch):
        self.server = server = mock.Mock()

        class Recorder:
            def __new__(cls, *_, **__):
                return server

        library = mock.Mock(InteractiveMarkerServer=Recorder)
        monkeypatch.setitem(sys.modules, "interactive_markers", library)
        self.answers = Answers(Settings(), Frames(None), Solver(arm))
        self.answers.states.update(JointState(name=arm.joint_names, position=q.tolist()))
        self.probe = Probe(mock.Mock(), self.answers)
        self.probe.update(self.answers.solver)

    @property
    def marker(self):
        return self.server.insert.call_args.args[0]

    def send(self, feedback):
        self.server.insert.call_args.kwargs["feedback_callback"](feedback)
        self.probe.update(self.answers.solver)
        return self.answers.shown_target


def test_the_menu_steps_through_every_solution_and_resets(root, monkeypatch):
    arm = Arm.from_urdf(root / "examples/ur5.urdf")
    rviz, pose = Beside(arm, DOWN, monkeypatch), at(0, 0, 0.1) @ arm.fk(DOWN)
    assert pose_of(rviz.marker) == pytest.approx(arm.fk(DOWN))
    rviz.send(drag(pose, Feedback.MOUSE_DOWN))
    found = rviz.send(drag(pose)).found.q
    assert rviz.server.insert.call_count == 1  # a new marker would make the drag jump
    rviz.send(drag(pose, Feedback.MOUSE_UP))
    assert "Solutions (8)" in [entry.title for entry in rviz.marker.menu_entries]
    for expected in np.roll(found, -1, axis=0):
        assert gap(rviz.send(pick(rviz.marker, "Next solution")).found.q[0], expected) < 1e-9
    assert gap(rviz.send(pick(rviz.marker, "Previous solution")).found.q[0], found[-1]) < 1e-9
    assert gap(rviz.send(pick(rviz.marker, "] Solution 5")).found.q[0], found[4]) < 1e-9
    assert rviz.marker.controls[-1].markers[0].text == "5 of 8"
    assert gap(rviz.send(drag(at(0.01, 0, 0) @ pose)).found.q[0], found[4]) < 0.1
    rviz.send(pick(rviz.marker, "Next solution"))

    rviz.answers.solver = rviz.answers.solver.with_scene(Scene(arm).with_sphere("ball", 0.1, pose))
    rviz.probe.update(rviz.answers.solver)
    assert "touches 'ball'" in answers_on_screen(rviz.answers).text
    assert [entry.title for entry in rviz.marker.menu_entries] == ["Reset"]
    assert rviz.send(pick(rviz.marker, "Reset")) is None
    assert rviz.server.setPose.call_args.args[1] == to_pose(arm.fk(DOWN))


def test_an_arm_of_five_joints_follows_the_position(monkeypatch):
    arm, q = arms.named("widowx"), np.array([0.2, 0.1, 0.3, 0.4, 0.0])
    pose = at(0, 0.05, 0) @ arm.fk(q)
    found = Beside(arm, q, monkeypatch).send(drag(pose)).found
    assert arm.fk(found.q[0])[:3, 3] == pytest.approx(pose[:3, 3])


def real_handle(session, namespace):
    session.collect(InteractiveMarkerUpdate, f"{namespace}/update")
    service = f"{namespace}/get_interactive_markers"

    def marker():
        return session.wait_for(lambda: session.call(GetInteractiveMarkers, service).markers)[0]

    return marker, session.publisher(Feedback, f"{namespace}/feedback").publish


def test_the_nodes_handle_only_draws_also_while_simulated_time_stands_still():
    pytest.importorskip("interactive_markers", reason="interactive_markers is not installed")
    with Session("-p", "use_sim_time:=true") as session:
        marker, send = real_handle(session, "jaeri_ik/handle")
        best = session.collect(JointState, "jaeri_ik/best_solution")
        sets = session.collect(SolutionSet, "jaeri_ik/solutions")
        screen = watch(session, "jaeri_ik/markers")
        send(drag(at(0, 0, 0.03) @ pose_of(marker())))
        session.wait_for(lambda: "solution 0" in screen.groups and len(marker().menu_entries) > 1)
        assert not best + sets


def test_the_demos_robot_follows_the_handle_and_its_menu(save):
    pytest.importorskip("interactive_markers", reason="interactive_markers is not installed")
    arm = arms.named("ur5")
    file = ("-p", f"arm_file:={save(to_urdf(arm))}")
    with (
        Session(*file) as node,
        Session(
            *file, "-p", "simulate:=true", command=TARGET_NODE, namespace=node.namespace
        ) as demo,
    ):
        marker, send = real_handle(demo, "target_handle")
        states = demo.collect(JointState, "joint_states")
        home, pose = demo.wait_for(lambda: states)[0].position, at(0, 0, 0.05) @ pose_of(marker())
        send(drag(pose))
        demo.wait_for(lambda: np.allclose(arm.fk(states[-1].position), pose))
        first = np.array(states[-1].position)
        send(pick(marker(), "Next solution"))
        demo.wait_for(
            lambda: len(states) > 5 and all(gap(first, s.position) > 1 for s in states[-5:])
        )
        assert arm.fk(states[-1].position) == pytest.approx(pose)
        send(pick(marker(), "Reset"))
        demo.wait_for(lambda: np.allclose(states[-1].position, home))
        assert demo.stop() == 0
