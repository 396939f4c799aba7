import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracle import assert_reaches, postures, solver_for

from jaeri_ik import InputError, Solver, Status
from jaeri_ik.poses import from_rpy
from jaeri_ik.samples import SAMPLES

POSE = SAMPLES[2].poses[0]


def changed(index, value):
    pose = POSE.copy()
    pose[index] = value
    return pose


@pytest.mark.parametrize(
    ("pose", "reason"),
    [
        (changed((0, 3), np.nan), "nan in its position"),
        (changed((2, 3), np.inf), "inf in its position"),
        (changed((1, 1), np.nan), "nan in its rotation"),
        (changed((3, 3), np.nan), "nan"),
        (changed((0, 0), 0.5), "not orthonormal"),
        (changed((2, 0), -1), "reflection"),
        (POSE.T, "transposed"),
        (np.zeros((4, 4)), "0 0 0 1"),
        (np.eye(3), "4 x 4"),
        (POSE[None], "4 x 4"),
        (None, "4 x 4"),
        ("pose", "real numbers"),
        (POSE + 0j, "real numbers"),
        ([[1, 2], [3]], "real numbers"),
    ],
)
def test_a_malformed_pose_raises_with_its_cause(pose, reason):
    with pytest.raises(InputError, match=reason):
        solver_for("jaeri").solve(pose)


@pytest.mark.parametrize(
    ("seed", "reason"),
    [
        (np.zeros(5), "6 numbers"),
        ([0, 0, np.nan, 0, 0, 0], "joint3 is nan"),
        (np.full(6, 1e9), "beyond"),
    ],
)
def test_a_malformed_seed_raises_with_its_cause(seed, reason):
    with pytest.raises(InputError, match=reason):
        solver_for("jaeri").solve(POSE, seed)


def test_any_array_like_pose_and_seed_give_the_same_answer():
    solver, frozen = solver_for("jaeri"), POSE.copy()
    frozen.flags.writeable = False
    wanted = solver.solve(POSE).q
    for pose in (
        POSE.tolist(),
        np.asfortranarray(POSE),
        frozen,
        POSE.astype(">f8"),
        POSE.astype("f4"),
    ):
        for seed in (None, (0,) * 6, np.zeros(6, int), np.zeros(12)[::2]):
            assert solver.solve(pose, seed).q == pytest.approx(wanted, abs=1e-6)


def test_a_rotation_typed_with_four_digits_is_solved_as_the_exact_one():
    solver, exact = solver_for("ur5"), from_rpy((0.4, 0.1, 0.3), (0, 0, np.pi / 4))
    assert_reaches(solver.arm, solver.solve(exact.round(4)).q, exact)


def test_a_position_near_overflow_is_unreachable():
    assert solver_for("gofa").solve(from_rpy((1e308, -1e308, 1e308))).status == Status.UNREACHABLE


@pytest.mark.parametrize("name", ["jaeri", "ur5", "xarm6"])
def test_the_error_is_that_of_the_plain_forward_kinematics(name):
    solver = solver_for(name)
    for pose in solver.arm.fk(postures(50)):
        found = solver.solve(pose, limits=False)
        distance = np.linalg.norm((solver.arm.fk(found.q) - pose)[:, :3, 3], axis=1)
        assert (distance <= found.error + 1e-14).all()
        assert found.error.max() < 1e-10


def test_a_batch_holds_what_single_calls_give():
    solver = solver_for("jaeri")
    poses = np.array([*solver.arm.fk(postures(100)), from_rpy((9, 0, 0)), *SAMPLES[3].poses[-2:]])
    batch = solver.solve_many(poses)
    assert set(batch.status) == {Status.OK, Status.UNREACHABLE, Status.OUTSIDE_LIMITS}
    for pose, found, status in zip(poses, batch, batch.status, strict=True):
        single = solver.solve(pose)
        assert (found.status, found.message) == (single.status, single.message)
        assert status == single.status
        assert found.q == pytest.approx(single.q, abs=1e-9)
    assert batch[-1].singular[0]


def test_threads_do_not_change_a_batch():
    solver = solver_for("ur5")
    poses = solver.arm.fk(postures(10_000))
    one, many = (solver.solve_many(poses, threads=n) for n in (1, 3))
    assert np.array_equal(one.offsets, many.offsets)
    assert np.array_equal(one.q, many.q)


def test_one_solver_serves_several_threads():
    solver = solver_for("gofa")
    poses = solver.arm.fk(postures(400))
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda part: solver.solve_many(part).q, np.split(poses, 8)))
    assert np.array_equal(np.concatenate(parts), solver.solve_many(poses).q)


def test_a_batch_may_be_empty_and_names_a_bad_pose_by_index():
    solver = solver_for("jaeri")
    assert len(solver.solve_many([])) == 0
    with pytest.raises(InputError, match="pose 2 has nan"):
        solver.solve_many([POSE, POSE, changed((0, 3), np.nan)])
    with pytest.raises(InputError, match="shape"):
        solver.solve_many(POSE)


def test_results_are_read_only_and_outlive_later_calls():
    solver = solver_for("jaeri")
    found = solver.solve(POSE)
    before = found.q.copy()
    solver.solve(SAMPLES[1].poses[0])
    assert np.array_equal(found.q, before)
    with pytest.raises(AttributeError):
        found.q = before


def test_a_solver_can_be_sent_to_another_process():
    copy = pickle.loads(pickle.dumps(solver_for("jaeri")))
    assert np.array_equal(copy.solve(POSE).q, solver_for("jaeri").solve(POSE).q)


def test_a_solver_needs_an_arm_and_a_known_method():
    with pytest.raises(InputError, match="needs an Arm"):
        Solver("arm.urdf")
    with pytest.raises(InputError, match="auto, report"):
        Solver(solver_for("jaeri").arm, method="fast")


@pytest.mark.plain
@pytest.mark.parametrize("name", ["jaeri", "ur5", "kr16", "gofa"])
def test_extreme_numbers_get_an_answer_in_plain_types_or_an_input_error(name):
    solver = solver_for(name)
    pose = solver.arm.fk([0.1, 0.2, 0.3, 0.4, 0.5, 0.6])
    for place in ((0, 0), (1, 3), (3, 3)):
        for value in (pose[place], 1e-320, 1e160, -1.7e308, np.inf, np.nan):
            changed = pose.copy()
            changed[place] = value
            try:
                found = solver.solve(changed, limits=False)
            except InputError:
                assert place != (1, 3) or not np.isfinite(value)
            else:
                assert type(found._outcome) is int
                assert found.message.startswith((f"{len(found)} solution", "unreachable"))
