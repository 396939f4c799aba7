"""The node's pictures, as a model of RViz takes them."""

import numpy as np
import pytest
from rclpy.serialization import deserialize_message
from rviz_model import Screen, answers_on_screen, pose_of, screen_of
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from shapes import at, cube, stl_bytes
from visualization_msgs.msg import Marker, MarkerArray

from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.picture.items import GREEN, Item, Look
from jaeri_ik.picture.model import Model
from jaeri_ik.picture.obstacles import draw_obstacles
from jaeri_ik.picture.paths import draw_plan, in_scene
from jaeri_ik.poses import line
from jaeri_ik.ros.messages import to_path, to_pose, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.scene.markers import MarkerArrays, to_marker
from jaeri_ik.ros.solving.one_pose import solve_pose
from jaeri_ik.ros.solving.paths import solve_path
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.testing import arms

DOWN = np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
HOME = np.array([0, -0.785, 0, -2.356, 0, 1.571, 0.785])


@pytest.fixture
def ur5(root):
    return Arm.from_urdf(root / "examples/ur5.urdf")


def standing(arm, q, scene=None):
    answers = Answers(Settings(), Frames(None), Solver(arm, scene=scene))
    answers.states.update(JointState(name=arm.joint_names, position=q.tolist()))
    return answers


def height(marker):
    return marker.pose.position.z


def test_the_spliced_bytes_are_the_message_that_rclpy_would_send():
    rng, arrays = np.random.default_rng(0), MarkerArrays()
    turns = [*Rotation.random(40, 1).as_matrix(), *Rotation.create_group("O").as_matrix()]
    for _ in range(30):
        picture = {}
        for number in rng.permutation(20)[: rng.integers(20)].tolist():
            pose = at(*rng.normal(size=3))
            pose[:3, :3] = turns[rng.integers(len(turns))]
            look = Look(rng.choice(["mesh", "text", "dots"]), (1, 2, 3), GREEN)
            look = look._replace(mesh="/é"[: number % 3], text="x" * rng.integers(9))
            look = look._replace(points=((1.0, 2.0, 3.0),) * rng.integers(3))
            picture["n" * (number % 9), number] = Item(look, pose, "l" * rng.integers(9))
        sent = deserialize_message(arrays.message(picture, "base", "p/"), MarkerArray).markers
        added = [marker for marker in sent if marker.action == Marker.ADD]
        for marker, (key, item) in zip(added, picture.items(), strict=True):
            assert pose_of(marker) == pytest.approx(item.pose)
            expected = to_marker(item.look)
            expected.ns, expected.id = key
            expected.header.frame_id, expected.frame_locked = "p/" + (item.link or "base"), True
            expected.pose = marker.pose = to_pose(np.eye(4))
            expected.color = marker.color  # which has come as single precision
            assert marker == expected


def test_markers_are_moved_in_place_and_a_lost_message_leaves_nothing_behind():
    arrays, screen, ball = MarkerArrays(), Screen(), Look("sphere", (1, 1, 1), GREEN)
    screen.take(MarkerArrays().message({("of an earlier node", 0): Item(ball, at(0, 0, 0))}, "b"))
    both = {(name, 0): Item(ball, at(0, 0, 0)) for name in "ab"}
    assert screen.take(arrays.message(both, "b", afresh=True)).groups == {"a", "b"}
    arrays.message({("a", 0): Item(ball, at(0, 0, 1))}, "b")
    screen.take(arrays.message({("a", 0): Item(ball, at(0, 0, 2))}, "b"))
    assert (screen.groups, screen.made, height(*screen.group("a"))) == ({"a"}, 3, 2)
    assert not screen.errors


def test_every_link_of_every_solution_is_drawn_once_and_the_best_stands_out(ur5):
    answers = standing(ur5, DOWN)
    found = np.array([s.position for s in solve_pose(answers, to_target(ur5.fk(DOWN))).solutions])
    screen = answers_on_screen(answers)
    drawn = [m for m in screen.markers.values() if m.ns.startswith("solution")]
    poses = np.array(list(map(pose_of, drawn)))
    for visual in filter(lambda visual: visual.body, ur5.visuals):
        for rank, pose in enumerate(ur5.joint_frames(found)[visual.body - 1] @ visual.origin):
            (index,) = np.flatnonzero(np.abs(poses - pose).max(axis=(1, 2)) < 1e-6)
            assert rank or drawn[index].ns == "solution 0"
    assert {m.color.a == 1 for m in drawn if m.ns == "solution 0"} == {True}
    assert max(m.color.a for m in drawn if m.ns != "solution 0") < 0.4
    (label,) = [m for m in screen.group("target") if m.text]
    assert (label.text, height(label) > max(map(height, drawn)) + 0.05) == ("8 solutions", True)


def test_each_posture_has_its_label_in_its_colour_unless_the_arm_has_no_names(ur5):
    answers = standing(ur5, DOWN)
    solve_pose(answers, to_target(ur5.fk(DOWN)))
    screen = answers_on_screen(answers)
    names = screen.group("labels")
    assert {m.id: m.text for m in names} == dict(enumerate(answers.shown_target.found.labels))
    assert np.diff(sorted(map(height, names))).min() > names[0].scale.z
    for name in names:
        link = screen.group(f"solution {name.id}")[0]
        assert (name.color.r, name.color.g, name.color.a) == (link.color.r, link.color.g, 1.0)
    answers = standing(arm := arms.random_arm(0), DOWN)
    solve_pose(answers, to_target(arm.fk(DOWN)))
    assert {"solution 0", "labels"} & answers_on_screen(answers).groups == {"solution 0"}


def test_what_collides_is_red_and_named(ur5):
    answers = standing(ur5, DOWN, Scene(ur5).with_floor().with_box("part", [0.05] * 3, held=True))
    free = len(solve_pose(answers, to_target(ur5.fk(DOWN))).solutions)
    screen = answers_on_screen(answers)
    assert f"{free} solutions, and {8 - free} in collision" in screen.text
    assert "touches 'floor'" in screen.text
    shapes = [m for m in screen.group("rejected") if not m.text]
    assert all(m.color.r == 1 and m.color.g < 0.5 for m in shapes)
    strong = [m for m in shapes if m.color.a > min(m.color.a for m in shapes)]
    assert min(map(height, strong)) < 0.06
    assert pose_of(*screen.group("held")) == pytest.approx(ur5.fk(DOWN))


def test_of_endless_solutions_a_few_are_shown_that_are_well_apart():
    arm = arms.named("panda")
    answers = standing(arm, HOME)
    count = len(solve_pose(answers, to_target(arm.fk(HOME))).solutions)
    screen = answers_on_screen(answers)
    assert screen.text == f"{count} sampled solutions; 4 shown"
    assert len(screen.groups - {"target"}) == 4 < count


@pytest.mark.parametrize(
    ("target", "reason"),
    [
        (to_target(at(1.1, 0, 0.3)), "unreachable"),
        (to_target(at(400, 100, 300)), "millimetres"),
        (to_target(at(1e300, 0, 0)), "unreachable"),
        (to_target(at(0, 0, 0), "café 台"), "frame 'cafe ?'"),
    ],
    ids=["near", "millimetres", "absurd", "frame"],
)
def test_the_reason_for_a_failure_is_just_above_the_robot(ur5, target, reason):
    answers = standing(ur5, DOWN)
    solve_pose(answers, target)
    screen = answers_on_screen(answers)
    assert (screen.groups, reason in screen.text) == ({"target"}, True)
    (label,) = [m for m in screen.group("target") if m.text]
    assert 0.6 < height(label) < 0.9
    assert np.abs(pose_of(label)[:2, 3]).max() < 0.7


def test_a_path_shows_where_and_why_it_fails(ur5):
    answers, start = standing(ur5, DOWN), ur5.fk(DOWN)
    solve_path(answers, to_path(line(start, at(1, 0, 0) @ start, 10)))
    screen = answers_on_screen(answers)
    (colours,) = [m.colors for m in screen.group("path") if m.type == Marker.LINE_STRIP]
    assert (colours[0].g > 0.8, colours[-1].g < 0.2, "unreachable" in screen.text) == (True,) * 3
    assert (np.diff([c.g for c in colours]) != 0).sum() == 1
    assert len(colours) == 12  # the step that fails is red from its start
    far = at(-1, 0, 0) @ start
    refusal = solve_path(answers, to_path(line(far, at(0, 0, 0.1) @ far, 5)))
    assert refusal.status == refusal.NO_TRAJECTORY
    assert refusal.message[:30] in answers_on_screen(answers).text
    assert answers.shown_path.plan is None


def test_a_plan_is_played_along_its_path_unless_it_is_sent(ur5):
    answers, start = standing(ur5, DOWN), ur5.fk(DOWN)
    path = to_path(line(start, at(0, 0.3, 0) @ start, 10))
    solve_path(answers, path)
    plan, model, flange = answers.shown_path.plan, Model(ur5), []
    for elapsed in np.linspace(0, plan.times[-1], 7):
        *parts, _label = screen_of(draw_plan(model, plan, elapsed)).group("plan")
        flange.append(pose_of(parts[-1])[:3, 3])
    moves = np.array(flange) - flange[0]
    assert np.abs(moves[:, ::2]).max() < 1e-3 < np.diff(moves[:, 1]).min()
    assert moves[-1, 1] == pytest.approx(0.3)
    assert not draw_plan(model, plan, 60.0)
    solve_path(answers, path, sent=True)
    assert answers.shown_path.plan is None


def test_nothing_stays_green_once_an_obstacle_has_come_into_it(ur5):
    answers, start = standing(ur5, DOWN, Scene(ur5)), ur5.fk(DOWN)
    end, solver = at(0, 0.4, 0) @ start, answers.solver
    solve_path(answers, to_path(line(start, end, 10)))
    solve_pose(answers, to_target(end))
    answers.solver = solver.with_scene(solver.scene.with_sphere("far", 0.05, (0, 0, 2)))
    assert "solution 0" in answers_on_screen(answers).groups
    assert in_scene(answers.shown_path, answers.solver.scene).plan
    answers.solver = solver.with_scene(solver.scene.with_sphere("ball", 0.05, end))
    screen = answers_on_screen(answers)
    assert screen.groups == {"rejected", "target", "path"}
    assert ("collide now" in screen.text, "blocked now" in screen.text) == (True, True)
    assert in_scene(answers.shown_path, answers.solver.scene).plan is None


def test_obstacles_of_every_shape_load(ur5, tmp_path):
    (tmp_path / "my cell").mkdir()
    (file := tmp_path / "my cell/50% größer.stl").write_bytes(stl_bytes(cube(0.1)))
    scene = Scene(ur5).with_floor().with_mesh("file", file).with_mesh("points", cube(0.1))
    screen = screen_of(draw_obstacles(scene.with_box("plate", (1, 1, 0))))
    assert screen.groups == {"floor", "file", "points", "plate"}
    assert len(screen.group("points")[0].points) == 36
