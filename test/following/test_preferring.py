"""A rest posture and weights, for poses, steps and paths."""

import pickle

import numpy as np
import pytest
from oracle import solver_for
from scipy.optimize import minimize
from streams import D, H, follow, laps

from jaeri_ik import InputError, Status
from jaeri_ik.poses import from_rpy, offsets

PANDA, RAIL = solver_for("panda"), solver_for("ur5_on_rail")


def chained(solve, poses, q):
    way = [q]
    for pose in poses:
        way.append(solve(pose, way[-1]).q[0])
    return np.array(way[1:])


CALLS = {
    "solve": lambda solver, poses, q: chained(solver.solve, poses, q),
    "nearest": lambda solver, poses, q: chained(solver.nearest, poses, q),
    "step": lambda solver, poses, q: follow(solver, poses, q)[0][1:],
    "path": lambda solver, poses, q: solver.solve_path(poses, q).q,
}


@pytest.mark.parametrize("call", CALLS)
def test_with_a_rest_posture_the_laps_are_alike(call):
    poses = laps(PANDA.arm.fk(H), 5)
    q = CALLS[call](PANDA.preferring(rest=H), poses, H)
    assert offsets(PANDA.arm.fk(q), poses).max() < 1e-8
    assert np.abs(q[300:400] - q[100:200]).max() < 1e-4
    assert np.abs(q[-1] - H).max() < 0.03
    assert np.abs(np.diff(q, axis=0)).max() < 0.03


@pytest.mark.parametrize("name", ["panda", "gen3", "xarm7", "ur5_on_rail"])
def test_no_posture_close_by_is_nearer_to_the_rest(name):
    arm = solver_for(name).arm
    rng = np.random.default_rng(0)
    for q in arm.random_postures(4):
        pose, weights = arm.fk(q), rng.uniform(1, 3, 7)
        rest = np.clip(q + rng.normal(0, 0.4, 7), *arm.limits.T)
        found = solver_for(name).preferring(rest, weights).nearest(pose, q).q[0]

        def miss(q, pose=pose):
            off = np.linalg.inv(pose) @ arm.fk(q)
            return [*off[:3, 3], off[1, 0], off[2, 0], off[2, 1]]

        def cost(q, rest=rest, weights=weights):
            return ((weights * (q - rest)) ** 2).sum()

        best = minimize(cost, found, bounds=arm.limits, constraints={"type": "eq", "fun": miss})
        assert cost(found) <= min(cost(q), best.fun + 1e-4)


@pytest.mark.plain
def test_steps_towards_another_rest_posture_hold_the_pose():
    pose = PANDA.arm.fk(H)
    way, steps = follow(PANDA.preferring(rest={"joint1": 0.6}), [pose] * 16, H)
    assert max(step.error for step in steps) < 1e-9
    assert way[-1, 0] == pytest.approx(0.6, abs=1e-4)
    assert (way[-1] == way[-2]).all()


@pytest.mark.parametrize("call", CALLS)
def test_a_heavy_rail_moves_little_unless_it_has_to(call):
    q = np.array([1.0, *D])
    near, far = (from_rpy((0, y, 0)) @ RAIL.arm.fk(q) for y in (0.1, 1.5))
    heavy = RAIL.preferring(weights={"rail": 100})
    poses = [RAIL.arm.fk(q), *[near] * 10]
    assert CALLS[call](RAIL, poses, q)[-1, 0] > 1.05
    assert CALLS[call](heavy, poses, q)[-1, 0] < 1.001
    end = CALLS[call](heavy, [RAIL.arm.fk(q), *[far] * 80], q)[-1:]
    assert offsets(RAIL.arm.fk(end), far[None]).max() < 1e-8


def test_six_joints_keep_their_solutions_and_change_their_order():
    solver = solver_for("ur5")
    pose = solver.arm.fk(D)
    assert solver.preferring(rest=D).solve(pose).q[0] == pytest.approx(D)
    weights = np.array([1, 1, 50, 1, 1, 1])
    heavy = solver.preferring(weights=weights)
    for all_turns in (False, True):
        plain, found = (s.solve(pose, -D, all_turns=all_turns).q for s in (solver, heavy))
        assert sorted(map(tuple, plain)) == sorted(map(tuple, found))
        assert (np.diff(np.abs(weights * (found + D)).max(axis=1)) >= 0).all()
    assert heavy.solve_many([pose], seed=-D).q == pytest.approx(heavy.solve(pose, -D).q)
    assert heavy.solve_path([pose, pose], -D).q[0] == pytest.approx(found[0])


def test_a_free_turn_goes_to_the_rest():
    solver = solver_for("ur5").preferring(rest={"joint6": 1.0})
    pose = solver.arm.fk(D)
    assert solver.nearest(pose, D, free="z").q[0] == pytest.approx([*D[:5], 1.0], abs=1e-4)
    assert solver.nearest(pose, D, slack="turn=2").q[0] == pytest.approx(D)


def test_a_preference_outlasts_copies_and_leaves_the_first_solver_alone():
    solver = PANDA.preferring(rest={"joint1": 0.3}, weights={"joint2": 2})
    arm = PANDA.arm
    copies = [
        pickle.loads(pickle.dumps(solver)),
        solver.within(arm.limits),
        solver.with_scene(None),
    ]
    for other in [*copies, solver.with_arm(arm)]:
        assert other.solve(arm.fk(H), H).q[0, 0] == pytest.approx(0.3, abs=1e-4)
    for plain in (PANDA, solver.preferring()):
        found = plain.solve(arm.fk(H), H)
        assert found.status == Status.OK
        assert found.q[0] == pytest.approx(H)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rest": H[:6]}, "rest must be 7"),
        ({"rest": np.degrees(H)}, "rest: joint2 is -44.9.*limits"),
        ({"rest": {"joint4": 0.5}}, "rest: joint4 is 0.5"),
        ({"rest": {"joint9": 0}}, "rest: no joint 'joint9'"),
        ({"rest": {"joint1": np.nan}}, "rest: joint1"),
        ({"weights": {"joint1": 0}}, "weights: joint1 must be from"),
        ({"weights": [-1] * 7}, "weights: joint1"),
        ({"weights": "heavy"}, "weights"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        PANDA.preferring(**options)
