"""A program that uses every released Python name."""

import dataclasses
import importlib
import logging
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import jaeri_ik
from jaeri_ik import (
    Arm,
    ArmError,
    Batch,
    Branch,
    Ending,
    FileError,
    FrameError,
    InputError,
    JaeriIkError,
    PathSolution,
    Solutions,
    Solver,
    Status,
    Timing,
    Trajectory,
    TrajectoryError,
    poses,
)
from jaeri_ik.arm import Joint, Visual

API = "Batch Branch Ending PathSolution Solutions Solver Status Timing Trajectory load_kernels"
ERRORS = "ArmError FileError FrameError InputError JaeriIkError TrajectoryError"
NAMES = [f"joint{k}" for k in range(1, 7)]
RANGES = [(-200, 200), (-30, 90), (-120, 120), (-180, 180), (-90, 90), (-60, 60)]
Q = np.array([0.1, 0.2, 1.3, 0.4, 0.5, 0.6])
TURNED = np.array([3.0, 0.2, 1.3, 0.4, 0.5, 0.6])  # joint 1 can also be a turn lower
FAR = np.array([[1, 0, 0, 5], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]], float)
QUARTER = np.array([[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]], float)


def near(expected):
    return pytest.approx(np.asarray(expected, float), abs=1e-7)


def has(rows, q):
    return bool((np.abs(rows - q).max(axis=1) < 1e-7).any())


@pytest.fixture(scope="module")
def arm():
    return Arm.jaeri()


@pytest.fixture(scope="module")
def solver(arm):
    return Solver(arm)


@pytest.fixture(scope="module")
def line(arm):
    return poses.line(arm.fk(Q), arm.fk(Q + 0.05), 4)


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("jaeri_ik", f"Arm {API} {ERRORS}"),
        ("jaeri_ik.api", API),
        ("jaeri_ik.arm", "Arm Joint Visual"),
    ],
    ids=["jaeri_ik", "api", "arm"],
)
def test_the_exported_names_remain(module, names):
    imported = importlib.import_module(module)
    assert set(names.split()) <= set(imported.__all__)
    for name in names.split():
        value = getattr(imported, name)
        assert callable(value)
        assert value is getattr(jaeri_ik, name, value)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (Joint, ["name", "origin", "axis", "lower", "upper", "velocity", "acceleration"]),
        (Visual, ["body", "origin", "shape", "size", "mesh"]),
        (Arm, ["joints", "tool", "name", "base", "tip", "base_frames", "tip_frames", "visuals"]),
        (Trajectory, ["times", "q", "velocities", "pace"]),
        (Branch, ["first", "q", "ending", "blocking_joints"]),
        (
            Timing,
            [
                "velocity_scaling",
                "acceleration_scaling",
                "default_velocity",
                "default_acceleration",
                "max_approach",
                "lead_in",
            ],
        ),
    ],
)
def test_dataclasses_start_with_their_released_fields(kind, names):
    assert [field.name for field in dataclasses.fields(kind)][: len(names)] == names


def test_statuses_keep_their_numbers():
    released = {
        "OK": 1,
        "UNREACHABLE": 2,
        "OUTSIDE_LIMITS": 3,
        "INVALID_TARGET": 4,
        "UNKNOWN_FRAME": 5,
        "NOT_READY": 6,
        "INVALID_SEED": 7,
        "INTERNAL_ERROR": 8,
        "DISCONTINUOUS": 9,
        "TOO_LARGE": 10,
        "NO_TRAJECTORY": 11,
    }
    for name, number in released.items():
        assert Status[name] == number
        assert Status(number).name == name


def test_endings_keep_their_values():
    assert Ending.FINISHED.value == "the end of the path"
    assert Ending.LIMIT.value == "a joint limit"
    assert Ending.REACH.value == "the edge of reach"
    assert Ending.MERGED.value == "a junction with another branch"


def test_errors_keep_their_bases():
    assert issubclass(JaeriIkError, Exception)
    for kind in (ArmError, FileError, FrameError, InputError, TrajectoryError):
        assert issubclass(kind, JaeriIkError)
    assert issubclass(ArmError, ValueError)
    assert issubclass(InputError, ValueError)


def test_each_fault_raises_its_error(arm, solver, tmp_path):
    with pytest.raises(FileError):
        Arm.from_file(tmp_path / "absent.urdf")
    with pytest.raises(ArmError):
        Joint("reversed", np.eye(4), lower=1.0, upper=-1.0)
    with pytest.raises(FrameError):
        arm.base_frame("nowhere")
    with pytest.raises(InputError):
        solver.solve(np.full((4, 4), np.nan))
    with pytest.raises(InputError):
        solver.solve(arm.fk(Q), seed=[np.nan] * 6)
    with pytest.raises(InputError):
        Solver(arm, method="no such method")
    with pytest.raises(TrajectoryError):
        solver.solve_path([FAR]).trajectory()


def test_warnings_go_to_the_logger_jaeri_ik(arm, tmp_path):
    file, records, handler = tmp_path / "limits.yaml", [], logging.Handler(logging.WARNING)
    file.write_text("joint_limits: {joint1: {max_velocity: 0.5}, finger: {max_velocity: 0.5}}")
    handler.emit = records.append
    logging.getLogger("jaeri_ik").addHandler(handler)
    arm.with_joint_limits(file)
    assert any("finger" in record.getMessage() for record in records)


def test_poses_are_built_and_read_in_every_notation(call):
    xyz, half = [1, 2, 3], math.sqrt(0.5)
    assert call(poses.from_quaternion, position=xyz, xyzw=[0, 0, half, half]) == near(QUARTER)
    assert call(poses.from_rpy, position=xyz, rpy=[0, 0, np.pi / 2]) == near(QUARTER)
    assert call(poses.from_zyz, position=xyz, angles=[np.pi / 2, 0, 0]) == near(QUARTER)
    assert call(poses.from_cosines, position=xyz, n=[0, 1, 0], o=[-1, 0, 0]) == near(QUARTER)
    assert poses.from_rpy() == near(np.eye(4))
    assert call(poses.to_quaternion, pose=QUARTER) == near([0, 0, half, half])
    tilted = poses.from_rpy(xyz, [np.pi / 2, 0, np.pi / 2])
    assert tilted[:3, :3] == near([[0, 0, 1], [1, 0, 0], [0, 1, 0]])
    assert poses.from_zyz(xyz, [0, np.pi / 2, np.pi / 2]) == near(tilted)
    assert call(poses.to_rpy, pose=poses.from_rpy(xyz, Q[:3])) == near(Q[:3])
    assert poses.from_zyz(xyz, call(poses.to_zyz, pose=tilted)) == near(tilted)
    middle = poses.from_rpy([0.5, 1, 1.5], [0, 0, np.pi / 4])
    steps = call(poses.line, start=np.eye(4), end=QUARTER, steps=2)
    assert steps == near([np.eye(4), middle, QUARTER])


def test_the_reports_arm_describes_itself(arm, call):
    assert (arm.name, arm.base, arm.tip, arm.joint_names) == ("jaeri", "base_link", "tool0", NAMES)
    assert np.degrees(arm.limits) == near(RANGES)
    assert np.degrees(arm.velocity_limits) == near([60, 60, 60, 90, 90, 90])
    assert np.degrees(arm.acceleration_limits) == near([120, 120, 120, 180, 180, 180])
    assert arm.reach == pytest.approx(1.981, abs=1e-3)
    assert call(arm.fk, q=np.zeros(6))[:3, 3] == near([0, 0, 1.981])
    assert call(arm.fk, q=[Q, TURNED]) == near([arm.fk(Q), arm.fk(TURNED)])


def test_an_arm_is_loaded_in_every_way(call, stored):
    urdf, yaml = stored / "inputs/arm.urdf", stored / "inputs/lengths.yaml"
    text, expected = urdf.read_text(), Arm.from_yaml(str(yaml)).fk(Q)
    for loaded in (
        call(Arm.from_urdf, path=urdf),
        call(Arm.from_urdf_string, text=text),
        call(Arm.from_yaml, path=yaml),
        call(Arm.from_file, path=urdf),
        call(Arm.from_file, path=yaml, base=None, tip=None),
    ):
        assert isinstance(loaded, Arm)
        assert (loaded.base, loaded.tip) == ("floor", "gripper")
        assert loaded.fk(Q) == near(expected)


def test_other_ends_are_chosen_and_located(call, stored, tmp_path):
    side_frames = "".join(
        f'<link name="{link}"/><joint name="to_{link}" type="fixed"><parent link="{parent}"/>'
        f'<child link="{link}"/><origin xyz="1 2 3" rpy="0 0 {np.pi / 2}"/></joint>'
        for parent, link in (("floor", "table"), ("gripper", "camera"))
    )
    text = (stored / "inputs/arm.urdf").read_text().replace("</robot>", side_frames + "</robot>")
    (file := tmp_path / "arm.urdf").write_text(text)
    plain = Arm.from_urdf(file, "floor", "gripper")
    assert call(plain.base_frame, link="table") == near(QUARTER)
    assert call(plain.tip_frame, link="camera") == near(QUARTER)
    for loaded in (
        call(Arm.from_urdf, path=file, base="table", tip="camera"),
        call(Arm.from_file, path=file, base="table", tip="camera"),
        call(Arm.from_urdf_string, text=text, base="table", tip="camera", source="a topic"),
    ):
        assert (loaded.base, loaded.tip) == ("table", "camera")
        assert loaded.fk(Q) == near(np.linalg.inv(QUARTER) @ plain.fk(Q) @ QUARTER)


def test_joint_limits_narrow_a_copy(call, stored):
    wide = Arm.from_yaml(stored / "inputs/lengths.yaml")
    narrow = call(wide.with_joint_limits, path=stored / "inputs/joint_limits.yaml")
    assert (wide.limits[0], narrow.limits[0]) == (near([-3.1, 3.2]), near([-1.5, 2.5]))


def test_an_arm_is_built_from_its_parts(arm, call):
    values = {"lower": -1.0, "upper": 2.0, "velocity": 3.0, "acceleration": 4.0}
    joint = call(Joint, name="first", origin=QUARTER, axis=np.array([0.0, 1.0, 0.0]), **values)
    assert (joint.name, joint.origin, joint.axis) == ("first", near(QUARTER), near([0, 1, 0]))
    assert {name: getattr(joint, name) for name in values} == values
    free = call(Joint, name="free", origin=QUARTER)
    assert free.axis == near([0, 0, 1])
    assert [-free.lower, free.upper, free.velocity, free.acceleration] == [math.inf] * 4

    visual = call(Visual, body=2, origin=QUARTER, shape="mesh", size=(1, 2, 3), mesh="a.stl")
    assert (visual.body, visual.origin, visual.shape) == (2, near(QUARTER), "mesh")
    assert (tuple(visual.size), visual.mesh) == ((1, 2, 3), "a.stl")
    assert call(Visual, body=0, origin=QUARTER, shape="box", size=(1, 1, 1)).mesh == ""

    ends = {"base": "foot", "tip": "hand", "base_frames": {"a": QUARTER}, "tip_frames": {"b": FAR}}
    built = call(Arm, joints=arm.joints, tool=arm.tool, name="mine", **ends, visuals=(visual,))
    assert (built.name, built.base, built.tip) == ("mine", "foot", "hand")
    assert (built.base_frame("a"), built.tip_frame("b")) == (near(QUARTER), near(FAR))
    assert [shape.mesh for shape in built.visuals] == ["a.stl"]
    assert built.fk(Q) == near(arm.fk(Q))
    bare = call(Arm, joints=arm.joints)
    assert (bare.name, bare.base, bare.tip) == ("arm", "base_link", "tool0")
    assert (bare.tool, len(bare.visuals)) == (near(np.eye(4)), 0)
    assert dataclasses.replace(bare, tool=arm.tool).fk(Q) == near(arm.fk(Q))


def test_the_kernels_load_on_request():
    jaeri_ik.load_kernels()


@pytest.mark.parametrize("method", ["auto", "report"])
def test_a_solver_takes_either_method_and_is_pickled(arm, call, method):
    made = call(Solver, arm=arm, method=method)
    for solver in (made, pickle.loads(pickle.dumps(made))):
        assert (solver.family, solver.method, solver.arm.name) == ("JAERI", method, "jaeri")
        assert has(solver.solve(arm.fk(Q)).q, Q)


def test_one_pose_is_solved(arm, solver, call):
    pose = arm.fk(TURNED)
    found = call(solver.solve, pose=pose, seed=TURNED, limits=True, all_turns=False)
    assert isinstance(found, Solutions)
    assert found.status is Status.OK
    assert found.q[0] == near(TURNED)
    assert arm.fk(found.q) == near([pose] * len(found))
    assert found.error.shape == found.singular.shape == (len(found),)
    assert found.error.max() <= 1e-9
    assert not found.singular.any()
    assert isinstance(found.message, str)
    assert list(found.blocking_joints) == []
    assert solver.method == "auto"
    assert solver.solve(pose).q == near(solver.solve(pose, np.zeros(6), True, False).q)
    assert len(call(solver.solve, pose=pose, seed=None, limits=False)) > len(found)
    lower = TURNED - [2 * np.pi, 0, 0, 0, 0, 0]
    assert not has(found.q, lower)
    assert has(call(solver.solve, pose=pose, seed=None, limits=True, all_turns=True).q, lower)
    with ThreadPoolExecutor(2) as pool:
        assert [len(other) for other in pool.map(solver.solve, [pose] * 4)] == [len(found)] * 4


def test_a_pose_without_solutions_gives_the_cause(arm, solver, call):
    far = solver.solve(FAR)
    assert (far.status, len(far), far.q.shape) == (Status.UNREACHABLE, 0, (0, 6))
    limits = np.column_stack([Q - 0.1, Q + 0.1])
    limits[1] += 0.2
    narrow = call(solver.within, limits=limits)
    assert isinstance(narrow, Solver)
    blocked = narrow.solve(arm.fk(Q))
    assert (blocked.status, list(blocked.blocking_joints)) == (Status.OUTSIDE_LIMITS, ["joint2"])
    assert far.message
    assert blocked.message


@pytest.mark.parametrize("limits", [True, False])
def test_many_poses_are_solved(arm, solver, call, limits):
    targets = np.array([arm.fk(Q), FAR, arm.fk(TURNED)])
    batch = call(solver.solve_many, poses=targets, limits=limits, seed=TURNED, threads=1)
    singly = [solver.solve(pose, TURNED, limits) for pose in targets]
    assert isinstance(batch, Batch)
    assert isinstance(batch[0], Solutions)
    assert len(batch) == 3
    assert list(batch.status) == [Status.OK, Status.UNREACHABLE, Status.OK]
    assert list(batch.counts) == [len(found) for found in batch] == list(map(len, singly))
    assert list(batch.offsets) == [0, *np.cumsum(batch.counts)]
    assert batch.q == near(np.vstack([found.q for found in singly]))
    assert batch.error.shape == batch.singular.shape == (len(batch.q),)
    assert batch[2].q[0] == near(TURNED)
    assert solver.solve_many(targets)[0].q == near(solver.solve(targets[0]).q)


def test_a_path_is_solved(arm, solver, line, call):
    path = call(solver.solve_path, poses=line, seed=Q, all_turns=False, tolerance=5e-4)
    assert isinstance(path, PathSolution)
    assert (path.status, path.fraction, path.failed_at) == (Status.OK, 1.0, None)
    assert isinstance(path.message, str)
    assert arm.fk(path.q) == near(line)
    assert path.q[[0, -1]] == near([Q, Q + 0.05])
    assert path.waypoints[[0, -1]] == near([Q, Q + 0.05])
    assert path.positions[[0, -1]] == near([0, 4])
    assert len(path.positions) == len(path.waypoints)
    (own,) = [branch for branch in path.branches if has(branch.q, Q)]
    assert isinstance(own, Branch)
    assert (own.first, own.last, own.ending) == (0, 4, Ending.FINISHED)
    assert (own.q, list(own.blocking_joints)) == (near(path.q), [])
    assert isinstance(own.reason, str)
    turned = arm.fk([TURNED, TURNED + 0.01])
    every = call(solver.solve_path, poses=turned, seed=None, all_turns=True)
    assert len(every.branches) > len(solver.solve_path(turned).branches)


def test_a_path_that_is_not_covered_says_where(solver, line):
    limits = np.column_stack([Q - 0.1, Q + 0.1])
    limits[0, 1] = solver.solve_path(line, Q).q[2:4, 0].mean()
    path = solver.within(limits).solve_path(line, Q)
    assert (path.status, path.failed_at, len(path.q)) == (Status.OUTSIDE_LIMITS, 3, 3)
    assert path.fraction == pytest.approx(0.6)
    assert path.branches[0].ending is Ending.LIMIT
    assert list(path.branches[0].blocking_joints) == ["joint1"]
    assert solver.solve_path(np.empty((0, 4, 4))).status is Status.INVALID_TARGET


def test_timing_keeps_its_order_and_defaults(call):
    defaults = {
        "velocity_scaling": 1.0,
        "acceleration_scaling": 1.0,
        "default_velocity": 1.0,
        "default_acceleration": 2.0,
        "max_approach": 1.0,
        "lead_in": 2.0,
    }
    assert {name: getattr(Timing(), name) for name in defaults} == defaults
    values = dict(zip(defaults, [0.1, 0.2, 0.3, 0.4, 0.5, 0.6], strict=True))
    timing = call(Timing, **values)
    assert {name: getattr(timing, name) for name in values} == values


def test_a_path_is_timed(arm, solver, line, call):
    path, slow = solver.solve_path(line, Q), Timing(velocity_scaling=0.1)
    stamped = call(
        path.trajectory, current=Q, stamps=np.arange(5) * 2.0, timing=slow, velocities=np.zeros(6)
    )
    fast = call(path.trajectory, current=Q, stamps=None, timing=slow)
    assert stamped.pace in ("stamps", "stamps, with ramps")
    assert fast.pace == "fastest"
    assert (np.abs(fast.velocities) <= 0.1001 * arm.velocity_limits).all()
    for trajectory in (stamped, fast, path.trajectory()):
        assert isinstance(trajectory, Trajectory)
        assert trajectory.q.shape == trajectory.velocities.shape == (len(trajectory.times), 6)
        assert (np.diff(trajectory.times) > 0).all()
        assert trajectory.q[[0, -1]] == pytest.approx(np.array([Q, Q + 0.05]), abs=5e-3)
        assert trajectory.velocities[-1] == near(np.zeros(6))
    with pytest.raises(TrajectoryError):
        path.trajectory(current=Q - 0.3, timing=Timing(max_approach=0.1))


def test_results_can_be_built_by_a_program(call):
    q = np.array([Q, TURNED])
    branch = call(Branch, first=3, q=q, ending=Ending.LIMIT, blocking_joints=("joint1",))
    assert (branch.first, branch.last, branch.q, branch.ending) == (3, 4, near(q), Ending.LIMIT)
    assert "joint1" in branch.reason
    assert not call(Branch, first=0, q=q, ending=Ending.REACH).blocking_joints
    made = call(Trajectory, times=np.array([1.0, 2.0]), q=q, velocities=0 * q, pace="stamps")
    assert (made.times, made.q, made.velocities) == (near([1, 2]), near(q), near(0 * q))
    assert made.pace == "stamps"
