import dataclasses
import itertools

import numpy as np
import pytest
from oracle import assert_whole_set, newton_solutions, postures, solver_for

from jaeri_ik import Arm, ArmError, Solver
from jaeri_ik.arm import jaeri
from jaeri_ik.poses import from_rpy
from jaeri_ik.solver.audit import audit, grid
from jaeri_ik.testing import arms

MEETING, PARALLEL = "three meeting axes", "three parallel axes"
FAMILIES = {"jaeri": "JAERI", "crx": "JAERI", "ur5": PARALLEL, "kr16": MEETING, "irb2400": MEETING}


def assert_complete(solver, random=2000, rounded=150):
    for q in (postures(random), grid(90, rounded), grid(45, rounded)):
        result = audit(solver, q)
        assert result.passed, result


def test_the_jaeri_arm_at_100_000_postures_and_on_the_whole_grid():
    for q in (postures(100_000), grid(90)):
        result = audit(solver_for("jaeri"), q)
        assert result.passed, result
        assert result.regular > len(q) / 4


@pytest.mark.parametrize("name", arms.NAMES[1:])
def test_real_arms_miss_and_repeat_nothing(name):
    assert solver_for(name).family == FAMILIES.get(name, "general")
    assert_complete(solver_for(name), 10_000, 600)


@pytest.mark.parametrize("name", [*arms.NAMES, "random"])
def test_whole_sets_match_an_independent_solver(name):
    solver = solver_for(name)
    for q in [*postures(4, seed=1), *grid(90, 4, seed=1), *grid(45, 4, seed=1)]:
        assert_whole_set(solver, solver.arm.fk(q))


def test_the_oracle_finds_all_sixteen_where_there_are_sixteen():
    solver = solver_for("jaeri")
    poses = solver.arm.fk(postures(300))
    full = poses[solver.solve_many(poses, limits=False).counts == 16]
    assert len(newton_solutions(solver.arm, full[0], starts=1000)) == 16


@pytest.mark.parametrize("change", [arms.reversed_arm, arms.reframed])
@pytest.mark.parametrize("name", ["jaeri", "ur5", "kr16", "gofa"])
def test_the_family_comes_from_the_geometry_in_either_direction(name, change):
    solver = Solver(change(arms.named(name)))
    assert solver.family == FAMILIES.get(name, "general")
    assert_complete(solver)


@pytest.mark.parametrize("first", range(4))
@pytest.mark.parametrize("family", [MEETING, PARALLEL])
def test_three_special_axes_anywhere_in_a_random_chain(family, first):
    arm = arms.random_arm(first)
    joints = list(arm.joints)
    for k in (first + 1, first + 2):
        origin = joints[k].origin.copy()
        if family == MEETING:
            origin[:3, 3] = 0
        else:
            origin[:3, :3] = from_rpy(rpy=(np.pi * (k % 2), 0, 1))[:3, :3]
        joints[k] = dataclasses.replace(joints[k], origin=origin)
    solver = Solver(Arm(tuple(joints), arm.tool))
    assert solver.family == family
    assert_complete(solver)
    assert_whole_set(solver, solver.arm.fk(postures(1)[0]))


@pytest.mark.parametrize("seed", range(4))
def test_the_jaeri_family_with_any_lengths(seed):
    links = [np.eye(4), *jaeri.transforms(np.random.default_rng(seed).uniform(0.05, 1, 6))]
    joints = [
        dataclasses.replace(j, origin=o) for j, o in zip(Arm.jaeri().joints, links, strict=False)
    ]
    solver = Solver(Arm(tuple(joints), links[6]))
    assert solver.family == "JAERI"
    assert_complete(solver)


@pytest.mark.parametrize("size", [1e-10, 1e-7, 1e-5, 1e-3, 7e-3])
@pytest.mark.parametrize("name", ["ur5", "kr16", "jaeri"])
def test_calibrated_arms_get_the_solutions_of_the_geometry_as_written(name, size):
    solver = Solver(arms.disturbed(arms.named(name), size))
    assert_complete(solver)
    assert_whole_set(solver, solver.arm.fk(postures(1)[0]))


@pytest.mark.parametrize("right_angle", [1.57, 1.5708])
def test_a_rounded_right_angle_is_solved_as_typed(right_angle):
    table = [
        (0, 0.089, 1),
        (-0.425, 0, 0),
        (-0.392, 0, 0),
        (0, 0.109, 1),
        (0, 0.095, -1),
        (0, 0.08, 0),
    ]
    rows = [((a, 0, d), (turn * right_angle, 0, 0), arms.Z, -7, 7) for a, d, turn in table]
    assert_complete(Solver(arms.from_rows("typed", [rows[-1], *rows[:-1]])))


@pytest.mark.parametrize("offset", [1e-2, 1e-3, 1e-7])
@pytest.mark.parametrize("arm", [*map(arms.named, ("crx", "gen3_lite")), arms.square_arm(64)])
def test_postures_just_off_the_grid_where_solutions_cluster(arm, offset):
    rng = np.random.default_rng(0)
    q = grid(90, 600) + offset * rng.normal(size=(600, 6)) * (rng.random((600, 6)) < 0.7)
    result = audit(Solver(arm), q)
    assert result.passed, result


@pytest.mark.parametrize("seed", range(1, 7))
def test_random_geometries(seed):
    assert_complete(Solver(arms.random_arm(seed)))


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 7, 31, 41, 64, 82, 85, 90, 111])
def test_right_angled_geometries(seed):
    assert_complete(Solver(arms.square_arm(seed)), rounded=300)


def test_an_oblique_offset_wrist():
    axes = [arms.Z, arms.Y, arms.NEG_Y, arms.X, (0.3743147, 0, -0.9273017), arms.X]
    offsets = [(0, 0, 0), (0, 0, 0.82), (0, 0, 1.4), (1.4, 0, 0), (0, 0, -0.1), (0.081, 0, 0)]
    rows = [(xyz, arms.NONE, axis, -7, 7) for xyz, axis in zip(offsets, axes, strict=True)]
    solver = Solver(arms.from_rows("oblique", rows))
    assert_complete(solver)
    for q in postures(3):
        assert_whole_set(solver, solver.arm.fk(q))


@pytest.mark.parametrize("name", arms.NAMES)
def test_any_one_joint_at_exactly_180_degrees(name):
    q = postures(240)
    q[np.arange(240), np.arange(240) % 6] = np.pi
    assert audit(solver_for(name), q).passed


@pytest.mark.parametrize("name", ["jaeri", "ur5", "kr16", "crx", "gofa"])
def test_all_24_axis_aligned_orientations_at_a_round_position(name):
    total = 0
    for x, y in itertools.permutations(np.vstack([np.eye(3), -np.eye(3)]), 2):
        if x @ y == 0:
            pose = np.eye(4)
            pose[:3] = np.column_stack([x, y, np.cross(x, y), (0.5, 0, 0.5)])
            total += len(assert_whole_set(solver_for(name), pose))
    assert total > 24 * 4


@pytest.mark.parametrize("bend", 10.0 ** -np.arange(3, 10))
@pytest.mark.parametrize(
    ("name", "straight"), [("ur5", 0), ("jaeri", 0), ("kr16", -np.arctan2(0.035, 0.67))]
)
def test_a_nearly_straight_elbow_loses_no_other_solution(name, straight, bend):
    q = np.array([0.3, -0.8, straight + bend, 0.5, 1.1, -0.4])
    found = assert_whole_set(solver_for(name), solver_for(name).arm.fk(q))
    assert np.abs(found.q - q).max(axis=1).min() < 1e-6


@pytest.mark.parametrize(
    ("axes", "offsets", "reason"),
    [
        ("zzyyxy", ["z", "z", "x", "x", "x", "z"], "joint1, joint2 are one line"),
        ("zyyyyx", ["z", "z", "x", "x", "x", "z"], "joint2, joint3, joint4, joint5 are parallel"),
        ("zyxyzx", ["z", "z", "x", "", "", ""], "meet in one point"),
        ("zyxzyx", ["", "", "", "x", "", ""], "only 5 of six"),
    ],
)
def test_a_chain_that_cannot_span_six_dimensions_is_refused(axes, offsets, reason):
    unit = {"x": arms.X, "y": arms.Y, "z": arms.Z, "": arms.NONE}
    rows = [(unit[o], arms.NONE, unit[a], -3, 3) for a, o in zip(axes, offsets, strict=True)]
    with pytest.raises(ArmError, match=reason):
        Solver(arms.from_rows("flat", rows))
