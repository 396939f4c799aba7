"""A program that uses every Python name and argument that the second release added."""

import dataclasses
import importlib
import pickle

import numpy as np
import pytest

import jaeri_ik
from jaeri_ik import (
    Arm,
    CollisionError,
    Ending,
    Scene,
    Solver,
    Status,
    Timing,
    Trajectory,
    TrajectoryError,
    poses,
)
from jaeri_ik.arm import Joint

Q = np.array([0.1, -1.2, 1.3, -1.4, -1.5, 0.6])
ON_RAIL = np.array([0.8, *Q])
COMMANDS = "check export fk info path report solve urdf"


def near(expected):
    return pytest.approx(np.asarray(expected, float), abs=1e-7)


def at(*xyz):
    return poses.from_rpy(xyz)


@pytest.fixture(scope="module")
def arm(stored):
    return Arm.from_urdf(stored / "inputs/ur5.urdf", tip="tool0")


@pytest.fixture(scope="module")
def scene(arm):
    return Scene(arm)


@pytest.fixture(scope="module")
def solver(arm):
    return Solver(arm)


@pytest.fixture(scope="module")
def rail(stored):
    return Arm.from_yaml(stored / "inputs/rail.yaml")


@pytest.fixture(scope="module")
def line(arm):
    """20 cm along y."""
    return poses.line(arm.fk(Q), at(0, 0.2, 0) @ arm.fk(Q), 4)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("jaeri_ik", "CollisionError Scene"),
        ("jaeri_ik.api", "Scene"),
        ("jaeri_ik.export", "export"),
        ("jaeri_ik.cli.commands", COMMANDS),
    ],
)
def test_the_exported_names_remain(module, names):
    imported = importlib.import_module(module)
    assert set(names.split()) <= set(imported.__all__)
    for name in names.split():
        value = getattr(imported, name)
        assert callable(value)
        assert value is getattr(jaeri_ik, name, value) or name == "export"


@pytest.mark.parametrize(
    ("kind", "start", "names"),
    [
        (Joint, 7, "prismatic"),
        (Arm, 8, "scaling tip_reason urdf packages locked"),
        (Trajectory, 4, "note"),
        (Timing, 6, "tool_speed start_at_current tool_turn_speed allow_posture_change"),
    ],
)
def test_dataclasses_go_on_with_their_released_fields(kind, start, names):
    fields = [field.name for field in dataclasses.fields(kind)]
    assert fields[start : start + len(names.split())] == names.split()


def test_the_added_constants_defaults_and_errors_remain():
    assert Status.IN_COLLISION == 12
    assert Ending.COLLISION.value == "a collision"
    assert issubclass(CollisionError, TrajectoryError)
    assert dataclasses.astuple(Timing())[6:10] == (None, False, None, False)
    assert Joint("turning", np.eye(4)).prismatic is False
    assert Trajectory(np.ones(1), Q[None], 0 * Q[None], "fastest").note == ""


def test_poses_are_built_and_read_as_the_makers_write_them(call):
    xyz, tilted = [1, 2, 3], poses.from_rpy([1, 2, 3], [0.1, 0.2, 0.3])
    quarter = poses.from_rpy(xyz, [0, np.pi / 2, 0])
    assert call(poses.from_rotvec, position=xyz, vector=[0, np.pi / 2, 0]) == near(quarter)
    assert call(poses.to_rotvec, pose=quarter) == near([0, np.pi / 2, 0])
    assert call(poses.from_abc, position=xyz, angles=[0.3, 0.2, 0.1]) == near(tilted)
    assert call(poses.to_abc, pose=tilted) == near([0.3, 0.2, 0.1])


@pytest.mark.parametrize("load", [Arm.from_urdf, Arm.from_file], ids=["urdf", "file"])
def test_xacro_takes_arguments_packages_and_a_group(arm, call, workshop, load):
    loaded = call(
        load,
        path=workshop / "arm.urdf.xacro",
        base=None,
        tip=None,
        xacro_args={"height": "0.5"},
        package_paths=[workshop / "packages"],
        srdf=workshop / "ur5.srdf",
        group="to_wrist",
    )
    assert (loaded.base, loaded.tip) == ("world", "wrist_3")
    assert loaded.fk(Q) == near(at(0, 0, 0.5) @ arm.fk(Q) @ arm.tip_frame("wrist_3"))


def test_urdf_text_takes_packages_and_a_group(arm, call, stored):
    text, srdf = (stored / "inputs/ur5.urdf").read_text(), stored / "inputs/ur5.srdf"
    given = {"text": text, "base": None, "tip": None, "source": "a topic", "package_paths": []}
    assert call(Arm.from_urdf_string, **given, srdf=srdf, group="to_wrist").tip == "wrist_3"
    assert arm.tip_reason == ""
    assert Arm.from_urdf_string(text).tip_reason


def test_copies_have_a_tool_locked_joints_or_other_limits(arm, rail, call):
    tooled = call(arm.with_tool, pose=at(0, 0, 0.12))
    assert (tooled.tip, tooled.fk(Q)) == ("tcp", near(arm.fk(Q) @ at(0, 0, 0.12)))
    assert tooled.tip_frame("tool0") == near(at(0, 0, -0.12))
    locked = call(rail.with_locked, positions={"rail": 0.8})
    assert (locked.joint_names, locked.fk(Q)) == (rail.joint_names[1:], near(rail.fk(ON_RAIL)))
    assert call(arm.with_limits, limits=[[-7, 8]] * 6).limits == near([[-7, 8]] * 6)


def test_an_arm_gives_its_slides_jacobian_and_postures(rail, call):
    assert list(rail.slides) == [True] + [False] * 6
    assert (rail.limits[0], rail.velocity_limits[0]) == (near([0, 2]), near(0.5))
    jacobian, pose = call(rail.jacobian, q=ON_RAIL), rail.fk(ON_RAIL)
    moved = rail.fk(ON_RAIL + 1e-6 * np.eye(7))
    shifts = (moved[:, :3, 3] - pose[:3, 3]) / 1e-6
    turns = (moved[:, :3, :3] @ pose[:3, :3].T)[:, [2, 0, 1], [1, 2, 0]] / 1e-6
    assert jacobian == pytest.approx(np.hstack([shifts, turns]).T, abs=1e-5)
    q = call(rail.random_postures, count=20)
    assert q.shape == (20, 7)
    assert ((rail.limits[:, 0] <= q) & (q <= rail.limits[:, 1])).all()


def test_a_tolerance_takes_a_pose_just_beyond_a_limit(arm, solver, call):
    limits = np.column_stack([Q - 0.1, Q + 0.1])
    limits[5, 1] = Q[5] - 1e-4
    narrow, pose = solver.within(limits), arm.fk(Q)
    missed = narrow.solve(pose, Q)
    distance, angle = missed.miss
    assert (missed.status, missed.sampled, len(missed.rejected)) == (Status.OUTSIDE_LIMITS, 0, 0)
    assert 0 < max(distance, angle) < 2e-4
    found = call(narrow.solve, pose=pose, seed=Q, limits=True, all_turns=False, tolerance=1e-3)
    assert 1e-9 < found.error[0] <= 1e-3
    given = {"poses": [pose], "limits": True, "seed": Q, "threads": 1, "tolerance": 1e-3}
    assert call(narrow.solve_many, **given).q == near(found.q)


@pytest.mark.parametrize("free", ["x", "y", "z", "orientation"])
def test_a_turn_is_left_free(arm, solver, call, free):
    pose, kept = arm.fk(Q), [3] if free == "orientation" else ["xyz".index(free), 3]
    given = {"pose": pose, "seed": Q, "limits": True, "all_turns": False, "tolerance": None}
    found = call(solver.solve, **given, free=free)
    assert found.sampled
    assert found.q[0] == near(Q)
    assert arm.fk(found.q)[:, :, kept] == near([pose[:, kept]] * len(found))
    assert np.abs(arm.fk(found.q) - pose).max() > 0.1
    given = {"poses": [pose], "limits": True, "seed": Q, "threads": 1, "tolerance": None}
    assert call(solver.solve_many, **given, free=free)[0].q == near(found.q)


def test_a_path_ignores_a_free_turn(arm, solver, line, call):
    spun = line @ np.array([poses.from_rpy(rpy=(0, 0, k % 2)) for k in range(5)])
    path = call(solver.solve_path, poses=spun, seed=Q, all_turns=False, tolerance=5e-4, free="z")
    assert path.status is Status.OK
    assert arm.fk(path.q)[:, :, 2:] == pytest.approx(line[:, :, 2:], abs=5e-4)
    assert np.abs(np.diff(path.q, axis=0)).max() < 0.5


def test_other_arms_are_solved(rail, stored):
    found = Solver(rail).solve(rail.fk(ON_RAIL), ON_RAIL)
    assert (found.sampled, found.q[0]) == (True, near(ON_RAIL))
    assert rail.fk(found.q) == near([rail.fk(ON_RAIL)] * len(found))
    five = Arm.from_yaml(stored / "inputs/five.yaml")
    for arm, q in ((five, Q[:5]), (five.with_locked({"joint5": 0.0}), Q[:4])):
        found = Solver(arm).solve(arm.fk(q), q)
        assert (found.sampled, found.q[0]) == (False, near(q))


def test_the_tools_speed_and_the_first_point_are_chosen(solver, line):
    path = solver.solve_path(line, Q)
    timed = path.trajectory(Q, timing=Timing(tool_speed=0.02, start_at_current=True))
    assert (timed.pace, timed.note, timed.times[0], timed.q[0]) == ("tool speed", "", 0, near(Q))
    assert timed.times[-1] >= 0.2 / 0.0204
    hurried = path.trajectory(Q, stamps=[0, 5, 5.01, 10, 15])
    assert hurried.pace == "stamps, slowed"
    assert hurried.note


def test_a_limits_file_gives_the_scaling_unless_it_is_set(stored):
    arm = Arm.jaeri().with_joint_limits(stored / "inputs/joint_limits.yaml")
    assert (arm.velocity_limits[0], arm.acceleration_limits[0]) == (0.5, 1.25)
    q = np.array([0.1, 0.2, 1.3, 0.4, 0.5, 0.6]) + np.outer(np.linspace(0, 0.2, 9), np.eye(6)[0])
    path = Solver(arm).solve_path(arm.fk(q), q[0])
    assert np.abs(path.trajectory(q[0]).velocities[:, 0]).max() <= 0.05 * 0.5
    assert path.trajectory(q[0], timing=Timing(1.0)).velocities[:, 0].max() > 0.05 * 0.5


def test_a_scene_tells_what_it_holds(arm, scene, stored, call):
    assert (list(scene.obstacles), dict(scene.other_joints)) == ([], {"finger_joint": 0.0})
    assert {"base_link", "wrist_3", "finger"} <= set(scene.links)
    given = call(Scene, arm=arm, srdf=stored / "inputs/ur5.srdf", margin=0.0, xacro_args=None)
    skipped = [[{first, second} for first, second, _ in s.skipped_pairs] for s in (scene, given)]
    assert [{"base_link", "wrist_1"} in pairs for pairs in skipped] == [False, True]
    assert (scene.collides(Q), scene.contact(Q)) == (False, None)


@pytest.mark.parametrize("held", [False, True])
def test_every_shape_is_placed_or_held(arm, scene, stored, call, held):
    """Each reaches 5 cm up from its centre, and is brought to the finger's end or to a floor."""
    corners = 0.05 * np.array([[1, 0, 0], [0, 1, 0], [-1, -1, 0], [0, 0, 1]], float)
    pyramid = corners[[[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]]
    shapes = [
        ("with_box", {"size": (0.1, 0.1, 0.1)}, {}),
        ("with_cylinder", {"radius": 0.02, "length": 0.1}, {}),
        ("with_sphere", {"radius": 0.05}, {}),
        ("with_mesh", {"mesh": pyramid}, {"scale": 1.0}),
        *(
            ("with_mesh", {"mesh": stored / f"inputs/fixture.{ending}"}, {"scale": scale})
            for ending, scale in (("stl", 0.001), ("obj", 0.001), ("dae", 1.0))
        ),
    ]
    wall = scene.with_box("wall", (0.3, 0.3, 0.02), arm.fk(Q) @ at(0, 0, 0.31))
    for method, size, more in shapes:
        for gap in (-0.002, 0.002):
            facing = arm.fk(Q) @ poses.from_rpy((0, 0, 0.095 + gap), (np.pi, 0, 0))
            add = getattr(wall, method)
            pose = at(0, 0, 0.25 - gap) if held else facing
            made = call(add, name="it", **size, pose=pose, **more, held=held)
            assert made.collides(Q) == (gap < 0), (method, size)
    assert list(wall.obstacles) == ["wall"]


def test_a_scene_is_changed(arm, scene, call):
    ahead = (arm.fk(Q) @ at(0, 0, 0.075))[:3, 3]  # 2 cm from the finger
    clear = scene.with_sphere("ball", 0.01, ahead)
    assert list(call(clear.collides, q=[Q, Q])) == [False, False]
    close = call(clear.with_margin, margin=0.025)
    assert set(call(close.contact, q=Q)) == {"finger", "ball"}
    assert Scene(arm, None, 0.025).with_sphere("ball", 0.01, ahead).collides(Q)
    assert not call(close.with_pose, name="ball", pose=(2, 2, 2)).collides(Q)
    assert not call(close.without, name="ball").obstacles
    assert not call(close.allowing, first="ball", second="finger").collides(Q)
    assert not call(close.with_joints, positions={"finger_joint": 0.1}).collides(Q)
    assert "floor" in call(scene.with_floor, height=0.5).contact(Q)
    assert not scene.with_floor().collides(Q)
    assert scene.with_box("crate", (1, 1, 1)).collides(Q)


def test_a_solver_drops_what_collides(arm, scene, solver, call):
    pose, floor = arm.fk(Q), scene.with_floor(0.0).with_sphere("ball", 0.05, (0.39, 0.1, 0.07))
    made = call(Solver, arm=arm, method="auto", scene=floor)
    for careful in (made, call(solver.with_scene, scene=floor), pickle.loads(pickle.dumps(made))):
        found = careful.solve(pose, Q)
        assert found.q[0] == near(Q)
        assert len(found) + len(found.rejected) == len(solver.solve(pose, Q))
        assert not floor.collides(found.q).any()
        assert list(floor.collides(found.rejected)) == [True] * len(found.rejected) != []
    buried = solver.with_scene(scene.with_floor(1.0))
    assert buried.solve(pose).status is Status.IN_COLLISION
    assert list(buried.solve_many([pose]).status) == [Status.IN_COLLISION]


def test_a_path_and_its_approach_end_at_a_contact(arm, scene, solver, line):
    blocked = solver.with_scene(scene.with_sphere("ball", 0.02, line[-1]))
    path = blocked.solve_path(line, Q)
    assert path.status is Status.IN_COLLISION
    assert Ending.COLLISION in [branch.ending for branch in path.branches]
    aside = Q - 0.6 * np.eye(6)[0]
    between = solver.with_scene(scene.with_sphere("ball", 0.02, arm.fk((Q + aside) / 2)))
    with pytest.raises(CollisionError):
        between.solve_path(line, Q).trajectory(aside)
