"""The node's scene: its service, MoveIt's messages, markers, and a goal that meets an obstacle."""

import re

import moveit_messages as moveit
import numpy as np
import pytest
from driver import Driver
from jaeri_ik_interfaces.action import FollowPath
from jaeri_ik_interfaces.msg import Obstacle
from jaeri_ik_interfaces.srv import SolveIK, SolvePath, UpdateScene
from moveit_messages import Mesh, MeshTriangle, Plane, SolidPrimitive
from rclpy.action import ActionClient
from rviz_model import Screen, answers_on_screen, screen_of
from sensor_msgs.msg import JointState
from shapes import at, cube, dressed, dressed_urdf, stl_bytes
from visualization_msgs.msg import MarkerArray

from jaeri_ik import Scene, Solver, Status, TrajectoryError
from jaeri_ik.picture.obstacles import draw_obstacles
from jaeri_ik.ros.harness.session import Session
from jaeri_ik.ros.ik_node import LATCHED
from jaeri_ik.ros.messages import to_path, to_point, to_pose, to_target
from jaeri_ik.ros.parameters.settings import Settings
from jaeri_ik.ros.scene import moveit_objects
from jaeri_ik.ros.scene.obstacles import change, update_scene
from jaeri_ik.ros.solving.compute_ik import Code, Query, compute_ik
from jaeri_ik.ros.solving.one_pose import solve_pose
from jaeri_ik.ros.solving.paths import solve_path
from jaeri_ik.ros.state.answers import Answers
from jaeri_ik.ros.state.frames import Frames
from jaeri_ik.testing import arms

ARM, DOWN = dressed("ur5"), np.array([0, -1.3, 1.6, -1.87, -1.57, 0])
POSE, WRIST = ARM.fk(DOWN), ARM.joint_frames(DOWN)[4]
AT_DOWN = JointState(name=ARM.joint_names, position=DOWN.tolist())
LINE = to_path([POSE, at(0, 0.2, 0) @ POSE])


def ball(name="ball", pose=WRIST, radius=0.1, **fields):
    shape = {"shape": Obstacle.SPHERE, "dimensions": [radius]} | fields
    return Obstacle(name=name, pose=to_target(pose), **shape)


@pytest.fixture
def answers():
    return Answers(Settings(avoid_collisions=True), Frames(None), Solver(ARM, scene=Scene(ARM)))


def update(answers, **fields):
    return update_scene(answers, UpdateScene.Request(**fields))


def status(answers):
    return solve_pose(answers, to_target(POSE)).status


@pytest.mark.plain
def test_obstacles_are_added_moved_and_removed(answers):
    assert update(answers, add=[ball()]).names == ["ball"]
    result = solve_pose(answers, to_target(POSE))
    assert (result.status, "'ball'" in result.message) == (result.IN_COLLISION, True)
    assert answers_on_screen(answers).groups == {"rejected", "target"}
    assert update(answers, add=[Obstacle(name="ball", pose=to_target(at(3, 0, 0)))]).success
    assert status(answers) == Status.OK
    assert update(answers, remove=["ball"]).names == []


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"add": [ball(), ball("b", radius=-1.0)]}, "obstacle 'b'.*size"),
        ({"add": [ball(dimensions=[1.0, 2.0])]}, "1 dimensions, not 2"),
        ({"add": [ball(shape=9)]}, "unknown"),
        ({"add": [ball(shape=0)]}, "no obstacle 'ball'"),
        ({"add": [ball(shape=Obstacle.MESH, mesh="/gone.stl")]}, "gone.stl"),
        ({"add": [ball(may_touch=["lnk3"])]}, "did you mean 'link3'"),
        ({"add": [ball()], "pick": ["ball"]}, "must be known"),
        ({"remove": ["ghost"]}, "ghost"),
    ],
)
def test_a_refused_change_changes_nothing(answers, fields, cause):
    response = update(answers, **fields)
    assert (response.success, response.names) == (False, [])
    assert re.search(cause, response.message)


def test_what_is_picked_up_moves_with_the_tool_until_it_is_dropped(answers, save):
    mesh = {"shape": Obstacle.MESH, "mesh": str(save(stl_bytes(cube()), "part.stl"))}
    answers.states.update(AT_DOWN)
    part = ball("part", POSE @ at(0, 0, 0.1), 0.01, **mesh)
    assert update(answers, add=[part], pick=["part"]).success
    (held,) = screen_of(draw_obstacles(answers.solver.scene)).group("part")
    assert (held.header.frame_id, held.pose.position.z) == (ARM.tip, pytest.approx(0.1))
    answers.states.update(JointState(name=ARM.joint_names, position=(DOWN + 0.2).tolist()))
    assert update(answers, drop=["part"]).success
    assert answers.solver.scene.obstacles["part"].pose == pytest.approx(
        ARM.fk(DOWN + 0.2) @ at(0, 0, 0.1)
    )


def test_an_unknown_posture_gets_no_trajectory_as_its_approach_cannot_be_checked(answers):
    assert "must be known" in solve_path(answers, LINE).message
    assert solve_path(answers, LINE, AT_DOWN).status == Status.OK


def test_compute_ik_avoids_collisions_when_it_is_asked_to(answers):
    update(answers, add=[ball()])
    codes = [compute_ik(answers, Query([to_target(POSE)], avoid_collisions=a)).code for a in (0, 1)]
    assert codes == [Code.SUCCESS, Code.NO_IK_SOLUTION]


def test_a_node_without_checks_takes_no_obstacles():
    response = update(Answers(Settings(), Frames(None), Solver(ARM)), add=[ball()])
    assert (response.success, "avoid_collisions:=true" in response.message) == (False, True)


def test_a_goal_is_braked_before_an_obstacle_that_appears():
    options = "wait_for_description:=true", "avoid_collisions:=true", "collision_margin:=0.01"
    with Session(*(word for option in options for word in ("-p", option))) as session:
        description = dressed_urdf(arms.named("ur5"))
        driver = Driver(session, description, ARM.joint_names, DOWN, "jaeri_ik/joint_trajectory", 1)
        client = ActionClient(session.node, FollowPath, "jaeri_ik/follow_path")
        shown = session.ready().collect(MarkerArray, "jaeri_ik/obstacles", LATCHED)

        def seeded():
            found = session.call(SolveIK, "jaeri_ik/solve_ik", target=to_target(POSE)).result
            return found.solutions and np.allclose(found.solutions[0].position, DOWN)

        def add(obstacle):
            assert session.call(UpdateScene, "jaeri_ik/update_scene", add=[obstacle]).success

        session.wait_for(lambda: client.server_is_ready() and seeded())
        sent = client.send_goal_async(FollowPath.Goal(path=LINE, tool_speed=0.05))
        ended = session.wait_for(sent.result).get_result_async()
        add(ball("far", at(3, 0, 0)))
        session.wait_for(lambda: ARM.fk(driver.q)[1, 3] > POSE[1, 3] + 0.02)
        add(ball("ball", at(0, 0.2, 0) @ WRIST, 0.02))
        result = session.wait_for(ended.result).result
        assert (result.status, "'ball'" in result.message) == (result.OBSTRUCTED, True)
        assert (
            not Scene(ARM)
            .with_sphere("ball", 0.03, at(0, 0.2, 0) @ WRIST)
            .collides(driver.track)
            .any()
        )

        driver.describe(description.replace('name="ur5"', 'name="again"'))
        session.wait_for(lambda: "'again'" in session.log)
        assert session.call(UpdateScene, "jaeri_ik/update_scene").names == ["far", "ball"]
        session.wait_for(lambda: shown and Screen().take(shown[-1]).groups == {"far", "ball"})


def take(answers, *messages):
    inbox = vars(answers).setdefault("inbox", moveit_objects.Inbox(answers))
    for message in messages:
        inbox.put(message)
    inbox.apply()


def moveit_box(**fields):
    box = SolidPrimitive(type=SolidPrimitive.BOX, dimensions=[0.2, 0.2, 0.2])
    shapes = {"id": "box", "primitives": [box], "primitive_poses": [to_pose(WRIST)]}
    return moveit.CollisionObject(**shapes | fields)


def test_moveits_objects_are_added_moved_attached_and_cleared(answers):
    kind = moveit.CollisionObject
    faces = [MeshTriangle(vertex_indices=face) for face in np.arange(36).reshape(12, 3).tolist()]
    mesh = Mesh(vertices=list(map(to_point, cube(0.3).reshape(-1, 3))), triangles=faces)
    answers.states.update(AT_DOWN)
    for message, expected in (
        (moveit_box(), Status.IN_COLLISION),
        (kind(id="box", operation=kind.MOVE, pose=to_pose(at(0, 2, 0))), Status.OK),
        (kind(id="box", operation=kind.APPEND, meshes=[mesh], mesh_poses=[to_pose(WRIST)]), 12),
        (kind(operation=kind.REMOVE), Status.OK),
        (kind(id="wall", planes=[Plane(coef=[-2.0, 0.0, 0.0, 0.4])]), Status.IN_COLLISION),
        (kind(id="wall", planes=[Plane(coef=[-2.0, 0.0, 0.0, 4.0])]), Status.OK),
    ):
        take(answers, message)
        assert (status(answers), answers.unplaced) == (expected, {})
    take(answers, moveit_box(primitive_poses=[to_pose(POSE @ at(0, 0, 0.3))]))
    for operation, held, pose in ((kind.ADD, True, np.eye(4)), (kind.REMOVE, False, POSE)):
        thing = kind(id="box", operation=operation)
        take(answers, moveit.AttachedCollisionObject(link_name="link6", object=thing))
        box = answers.solver.scene.obstacles["box"]
        assert (box.held, box.pose) == (held, pytest.approx(pose @ at(0, 0, 0.3)))


def test_nothing_moves_while_an_object_from_the_topic_could_not_be_placed():
    pytest.importorskip("moveit_msgs.msg", reason="moveit_msgs is not installed")
    description = f"robot_description:={dressed_urdf(arms.named('ur5')).replace(chr(10), '')}"
    with Session("-p", description, "-p", "avoid_collisions:=true") as session:

        def plan():
            return session.call(SolvePath, "jaeri_ik/solve_path", path=LINE, seed=AT_DOWN).result

        objects, lost = (
            session.publisher(moveit.CollisionObject, "collision_object"),
            moveit_box(),
        )
        lost.header.frame_id = "camera"
        objects.publish(lost)
        session.wait_for(lambda: "'box' must be sent again" in plan().message)
        objects.publish(moveit.CollisionObject(id="box", operation=lost.REMOVE))
        session.wait_for(lambda: plan().status == Status.OK)


def test_no_scene_is_known_while_an_object_waits(answers):
    (inbox := moveit_objects.Inbox(answers)).put(moveit_box())
    with pytest.raises(TrajectoryError, match="not in the scene yet"):
        answers.known_scene(0.01)
    inbox.apply()
    assert answers.known_scene(0.0).collides(DOWN)


def test_moveits_messages_leave_alone_what_is_not_theirs(answers):
    kind, attached = moveit.CollisionObject, moveit.AttachedCollisionObject
    answers.states.update(AT_DOWN)
    update(answers, add=[ball("far", at(3, 0, 0))])
    links = answers.solver.scene.links
    grasp = attached(link_name="tool0", object=kind(id="box"), touch_links=links)
    wrong = attached(link_name="link3", object=kind(id="cup"))
    take(answers, moveit_box(), grasp, wrong, moveit_box(), kind(operation=kind.REMOVE))
    scene = answers.solver.scene
    assert (set(scene.obstacles), scene.obstacles["box"].held) == ({"far", "box"}, True)
    assert (list(answers.unplaced), scene.collides(DOWN)) == (["cup (attached)"], False)
    take(answers, attached(object=kind(operation=kind.REMOVE)))
    assert answers.known_scene(0.0).collides(DOWN)


def test_compute_ik_carries_what_its_state_has_attached(answers):
    update(answers, add=[ball(pose=POSE @ at(0, 0, 0.3))])
    thing = moveit_box(primitive_poses=[to_pose(at(0, 0, 0.3))])
    attached = [moveit.AttachedCollisionObject(link_name="tool0", object=thing)]
    queries = [Query([to_target(POSE)], avoid_collisions=True, attached=a) for a in (attached, [])]
    assert [compute_ik(answers, query).code for query in queries] == [
        Code.NO_IK_SOLUTION,
        Code.SUCCESS,
    ]


@pytest.mark.parametrize("again", [ball(), Obstacle(name="ball", pose=to_target(WRIST))])
def test_leave_to_touch_outlasts_neither_a_move_nor_a_replacement(answers, again):
    update(answers, add=[ball(may_touch=answers.solver.scene.links)])
    assert status(answers) == Status.OK
    update(answers, add=[again])
    assert status(answers) == Status.IN_COLLISION


BELOW = at(0, 0, 0.3)  # from the tip, and clear of the arm
ADD, REMOVE, APPEND, MOVE = (
    getattr(moveit.CollisionObject, name) for name in ("ADD", "REMOVE", "APPEND", "MOVE")
)


def test_a_held_parts_may_touch_replaces_the_old_list(answers):
    update(answers, add=[ball("table", POSE @ BELOW), ball("part", BELOW, held=True)])
    for others, expected in ((["table"], False), ([], True), (["table"], False), (["link2"], True)):
        moved = Obstacle(name="part", pose=to_target(BELOW), may_touch=others)
        assert update(answers, add=[moved]).success
        assert answers.solver.scene.collides(DOWN) == expected


def grasp(name="box", link="tool0", **fields):
    thing = moveit_box(id=name, primitive_poses=[to_pose(BELOW)])
    return moveit.AttachedCollisionObject(link_name=link, object=thing, **fields)


def bare(operation, name="", link="", **fields):
    thing = moveit.CollisionObject(id=name, operation=operation)
    return moveit.AttachedCollisionObject(link_name=link, object=thing, **fields)


def holding(answers):
    return {name: obstacle.held for name, obstacle in answers.solver.scene.obstacles.items()}


def allowed(answers):
    return {(a, b) for a, b, why in answers.solver.scene.skipped_pairs if why == "allowed"}


@pytest.mark.parametrize("link", ["", "tool0"])
def test_detaching_all_leaves_what_the_service_holds(answers, link):
    answers.states.update(AT_DOWN)
    take(answers, moveit_box(id="picked"))
    update(answers, add=[ball("gripper", BELOW, held=True)], pick=["picked"])
    take(answers, grasp(), bare(REMOVE, link=link))
    assert holding(answers) == {"gripper": True, "picked": True, "box": False}


@pytest.mark.parametrize("name", ["", "box", "gripper"])
@pytest.mark.parametrize("link", ["other_tool0", "link3"])
def test_detaching_from_another_link_drops_nothing(answers, name, link):
    answers.states.update(AT_DOWN)
    update(answers, add=[ball("gripper", BELOW, held=True)])
    take(answers, grasp(), bare(REMOVE, name, link))
    assert (holding(answers), answers.unplaced) == ({"gripper": True, "box": True}, {})


@pytest.mark.parametrize("name", ["", "box"])
def test_detaching_an_id_that_is_also_in_the_world_keeps_the_worlds(answers, name):
    take(answers, grasp(), moveit_box(), bare(REMOVE, name))
    assert (holding(answers), answers.unplaced) == ({"box": False}, {})
    assert answers.solver.scene.obstacles["box"].pose == pytest.approx(WRIST)


def test_attaching_an_id_that_is_held_and_in_the_world_leaves_one(answers):
    answers.states.update(AT_DOWN)
    take(answers, grasp(), moveit_box(), bare(ADD, "box", "tool0"))
    assert holding(answers) == {"box": True}
    assert POSE @ answers.solver.scene.obstacles["box"].pose == pytest.approx(WRIST)
    take(answers, moveit_box(), grasp())
    assert holding(answers) == {"box": True}


def test_touch_links_are_replaced_by_an_add_and_end_with_the_grip(answers):
    answers.states.update(AT_DOWN)
    take(answers, grasp(touch_links=["link2"]), bare(ADD, "box", "tool0", touch_links=["link3"]))
    assert allowed(answers) == {("box", "link3")}
    more = grasp(touch_links=["link2"])
    more.object.operation = APPEND
    take(answers, more)
    assert allowed(answers) == {("box", "link2"), ("box", "link3")}
    assert update(answers, drop=["box"]).success
    assert allowed(answers) == set()


@pytest.mark.parametrize("remove", [[], ["box"]])
def test_removing_all_leaves_what_the_service_has_put_in_a_topics_place(answers, remove):
    take(answers, moveit_box(), moveit_box(id="other"))
    update(answers, remove=remove, add=[ball("box")])
    take(answers, moveit.CollisionObject(operation=REMOVE))
    assert holding(answers) == {"box": False}


@pytest.mark.parametrize("operation", [MOVE, APPEND])
def test_an_attached_message_that_moveit_refuses_picks_nothing_up(answers, operation):
    answers.states.update(AT_DOWN)
    take(answers, moveit_box(), bare(operation, "box", "tool0"))
    assert (holding(answers), list(answers.unplaced)) == ({"box": False}, ["box (attached)"])


def test_a_doubt_ends_only_with_its_own_id_and_link(answers):
    take(answers, grasp("big box", "link3"), bare(REMOVE, "box"), bare(REMOVE, link="other_tool0"))
    assert list(answers.unplaced) == ["big box (attached)"]
    take(answers, bare(REMOVE, link="link3"))
    assert answers.unplaced == {}


def test_what_another_link_has_carried_off_must_be_sent_again(answers):
    take(answers, moveit_box(), bare(ADD, "box", "other_tool0"), bare(REMOVE, "box"))
    with pytest.raises(TrajectoryError, match=r"box.*carried by a link"):
        answers.known_scene(0.0)
    take(answers, moveit_box())
    assert answers.unplaced == {}


def test_an_object_whose_move_failed_is_not_picked_up_from_its_old_place(answers):
    answers.states.update(AT_DOWN)
    move = moveit.CollisionObject(id="box", operation=MOVE)
    move.header.frame_id = "camera"
    forget = moveit.CollisionObject(id="box", operation=REMOVE)
    take(answers, moveit_box(), move, bare(ADD, "box", "tool0"), forget)
    assert list(answers.unplaced) == ["box (attached)"]


def test_a_message_that_found_no_room_is_not_mended_by_an_earlier_one(answers, monkeypatch):
    monkeypatch.setattr(moveit_objects, "_MOST_WAITING", 1)
    take(answers, moveit_box(primitive_poses=[to_pose(at(3, 0, 0))]), moveit_box())
    with pytest.raises(TrajectoryError, match=r"'box'.*too many"):
        answers.known_scene(0.0)


@pytest.mark.parametrize("field", ["pose", "plane_poses"])
def test_a_plane_that_is_moved_keeps_its_coefficients(answers, field):
    shift = to_pose(at(-1.7, 0, 0))
    move = {field: shift if field == "pose" else [shift]}
    wall = moveit.CollisionObject(id="wall", planes=[Plane(coef=[1.0, 0.0, 0.0, -2.0])])
    take(answers, wall, moveit.CollisionObject(id="wall", operation=MOVE, **move))
    assert answers.solver.scene.obstacles["wall"].bounds[:, 0] == pytest.approx([0.3, 0.3])


def test_an_obstacle_that_is_sent_again_in_a_frame_of_its_name_does_not_creep(answers):
    answers.frames = Frames(lambda *_: at(1, 0, 0))
    table, box = ball("table", at(0, 0, 0.1)), moveit_box(primitive_poses=[to_pose(at(0, 0, 0.1))])
    table.pose.header.frame_id, box.header.frame_id = "table", "box"
    for _ in range(2):
        update(answers, add=[table])
        take(answers, box)
    places = [obstacle.pose for obstacle in answers.solver.scene.obstacles.values()]
    assert np.array(places) == pytest.approx(np.array([at(1, 0, 0.1)] * 2))


def test_millimetres_get_a_warning_by_service_and_by_topic(answers, logged):
    assert update(answers, add=[ball()]).message == ""
    response = update(answers, add=[ball("far", at(450, 100, 150))])
    assert response.success
    assert re.search("'far' is 484.* m from.*millimetres", response.message)
    take(answers, moveit_box(primitive_poses=[to_pose(at(450, 100, 150))]))
    assert re.search("'box' is 484.* m from.*millimetres", logged.text)


def test_the_node_warns_of_a_scene_file_in_millimetres(save):
    file = save("obstacles: [{name: crate, box: [200, 200, 200], xyz: [450, 100, 150]}]", "a.yaml")
    with Session("-p", f"scene_file:={file}") as session:
        session.wait_for(lambda: "Serving" in session.log)
        assert re.search("WARN.*'crate'.*length_unit: mm", session.log)


def test_the_parameters_margin_does_not_undercut_the_scene_files(answers, save):
    scene = Scene(ARM).with_file(save("margin: 0.05", "cell.yaml"))
    answers.solver = Solver(ARM, scene=answers.settings.scene_for(ARM, scene))
    for asked, expected in ((0.01, 0.05), (0.08, 0.08), (0.0, 0.05)):
        change(answers, lambda edit, asked=asked: edit.keep_away(asked))
        assert answers.solver.scene.margin == expected
