"""`step` beside obstacles."""

import itertools

import numpy as np
import pytest
from shapes import dressed, lump
from streams import D, H, follow, shifted, there_and_back

from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.poses import from_rpy, offsets


@pytest.fixture(scope="module")
def ur5(root):
    return Solver(Arm.from_urdf(root / "examples/ur5.urdf"))


def gap(scene, q):
    """To the obstacles, by halving the margin."""
    least, most = 0.0, 0.1
    for _ in range(14):
        margin = (least + most) / 2
        least, most = (least, margin) if scene.with_margin(margin).collides(q) else (margin, most)
    return least


@pytest.mark.parametrize("margin", [0.0, 0.02])
def test_it_stops_at_a_shelf_and_comes_back(ur5, margin):
    scene = Scene(ur5.arm, margin=margin).with_floor(0 - margin)
    scene = scene.with_box("shelf", (0.3, 0.3, 0.02), (-0.25, 0.1, 0.5))
    poses = there_and_back(shifted(ur5.arm.fk(D), (-0.001, 0, 0), 220))
    way, steps = follow(ur5.with_scene(scene), poses, D)
    assert "'shelf'" in steps[259].message
    assert not steps[259].reached
    assert gap(scene, way[260]) == pytest.approx(margin, abs=5e-4)
    assert (way[260] == way[250]).all()
    assert way[-1] == pytest.approx(D)


@pytest.mark.parametrize("stride", [1, 8])
def test_it_slides_along_a_floor(ur5, stride):
    scene = Scene(ur5.arm).with_floor(0.0)
    poses = shifted(ur5.arm.fk(D), (0, 0.001, -0.002), 260)[::stride]
    way, _ = follow(ur5.with_scene(scene), poses + poses[-1:] * 10, D)
    reached = ur5.arm.fk(way[-1:])
    assert reached[0, :2, 3] == pytest.approx(poses[-1][:2, 3], abs=2e-3)
    assert offsets(reached, poses[-1][None])[0, 1] < 0.01
    assert gap(scene.allowing("base_link", "floor"), way[-1]) < 5e-4


@pytest.mark.parametrize("shape", ["sphere", "cylinder", "mesh"])
def test_it_slides_round_what_is_beside_its_way(ur5, shape):
    start = ur5.arm.fk(D)
    centre = start[:3, 3] + (0.06, 0.2, -0.02)
    scene = Scene(ur5.arm)
    scene = {
        "sphere": lambda: scene.with_sphere("it", 0.05, centre),
        "cylinder": lambda: scene.with_cylinder("it", 0.05, 0.1, centre),
        "mesh": lambda: scene.with_mesh("it", lump(np.random.default_rng(0), 0.04), centre),
    }[shape]()
    poses = shifted(start, (0, 0.002, 0), 200)
    assert scene.collides(ur5.solve_path(poses, D).q).any()
    _, steps = follow(ur5.with_scene(scene), poses + poses[-1:] * 20, D)
    assert not all(step.reached for step in steps)
    assert steps[-1].reached


def test_a_long_step_does_not_pass_through_a_thin_wall(ur5):
    start = ur5.arm.fk(D)
    scene = Scene(ur5.arm).with_box("sheet", (0.3, 1e-4, 0.3), start[:3, 3] + (0, 0.15, 0))
    beyond = from_rpy((0, 0.4, 0)) @ start
    assert len(ur5.with_scene(scene).solve(beyond, D))
    way, steps = follow(ur5.with_scene(scene), [beyond] * 5, D, 2.0)
    for before, after in itertools.pairwise(way):
        assert not scene.collides(np.linspace(before, after, 2000)).any()
    assert steps[-1].error < 0.35


def test_a_spare_joint_gives_way_and_the_pose_is_kept():
    arm = dressed("panda")
    free = Solver(arm).preferring(rest={"joint1": 1.0})
    pose = arm.fk(H)
    unhindered = follow(free, [pose] * 30, H)[0]
    elbow = arm.joint_frames(unhindered[-1])[3][:3, 3]
    scene = Scene(arm).with_sphere("ball", 0.05, elbow)
    way, steps = follow(free.with_scene(scene), [pose] * 40, H)
    assert max(step.error for step in steps) < 1e-9
    assert 0.1 < way[-1, 0] < 0.9
    assert gap(scene, way[-1]) < 1e-3
    assert np.abs(way[-1] - way[-5]).max() < 1e-5


def test_random_streams_among_obstacles_never_touch():
    rng = np.random.default_rng(2)
    blocked = 0
    for name in ("ur5", "iiwa", "ur5_on_rail"):
        arm = dressed(name)
        scene = Scene(arm)
        for k in range(12):
            pose = from_rpy(rng.uniform(-0.8, 0.8, 3), rng.normal(size=3))
            scene = scene.with_box(f"box {k}", rng.uniform(0.02, 0.3, 3), pose)
        postures = arm.random_postures(60)
        start = postures[~scene.collides(postures)][0]
        way, steps = follow(
            Solver(arm, scene=scene), np.repeat(arm.fk(postures[:12]), 25, 0), start, 0.1
        )
        blocked += sum("touches" in step.message for step in steps)
        assert np.abs(np.diff(way, axis=0)).max(axis=1).mean() > 0.03
    assert blocked > 50


@pytest.mark.plain
def test_it_holds_in_a_collision_and_may_leave_a_margin(ur5):
    start = ur5.arm.fk(D)
    up, down = (from_rpy((0, 0, z)) @ start for z in (0.01, -0.01))
    inside = ur5.with_scene(Scene(ur5.arm).with_sphere("ball", 0.03, start[:3, 3]))
    step = inside.step(up, D)
    assert (step.q == D).all()
    assert "it holds, as" in step.message
    assert "touches 'ball'" in step.message
    assert not inside.step(start, D).reached
    near = Scene(ur5.arm, margin=0.05).with_sphere("ball", 0.03, start[:3, 3] - (0, 0, 0.05))
    assert near.collides(D)
    assert ur5.with_scene(near).step(up, D).reached
    assert gap(near, ur5.with_scene(near).step(down, D).q) >= gap(near, D) - 1e-5
