"""The first posture and the camera, for arms of every kind and size."""

import math

import numpy as np
import pytest
from shapes import at

from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.picture.first_posture import first_posture
from jaeri_ik.picture.framing import camera, handle_freedom, skeleton
from jaeri_ik.samples import SAMPLES
from jaeri_ik.testing import arms

NAMES = ["jaeri", "ur5", "panda", "gen3", "piper", "widowx", "four_joints", "ur5_on_rail"]


def on_screen(view, points):
    """(n, 2), where the edges of a square window are at -1 and 1."""
    cos = math.cos(view.pitch)
    back = np.array([cos * math.cos(view.yaw), cos * math.sin(view.yaw), math.sin(view.pitch)])
    right = np.cross([0, 0, 1], back) / cos
    rays = points - view.focus - view.distance * back
    sideways = rays @ np.array([right, np.cross(back, right)]).T
    return sideways / -(rays @ back)[:, None] / math.tan(math.pi / 8)


@pytest.mark.parametrize("name", NAMES)
def test_the_first_posture_can_be_dragged_every_way_and_fills_the_view(name):
    arm = arms.named(name)
    q = first_posture(arm)
    points, solver = skeleton(arm, q), Solver(arm)
    assert (np.abs(q[:, None] - arm.limits).min(axis=1) > 0.2).all()
    assert points[2:, 2].min() > 0
    span = np.linalg.norm(np.diff(points[int(arm.slides[0]) :], axis=0), axis=1).sum()
    for drag in 0.03 * span * np.vstack([np.eye(3), -np.eye(3)]):
        found = solver.solve(at(*drag) @ arm.fk(q), q, free=handle_freedom(arm))
        assert np.abs(found.q[0] - q).max() < 0.5
    seen = on_screen(camera(arm, q), points)
    assert np.abs(seen).max() < 0.9
    assert np.ptp(seen, axis=0).max() > 0.55


def test_the_first_posture_is_free_also_where_the_usual_one_is_not(root):
    arm = Arm.from_urdf(root / "examples/ur5.urdf")
    scene = Scene(arm).with_floor().with_sphere("ball", 0.2, arm.fk(first_posture(arm)))
    assert not scene.collides(
        first_posture(arm, scene) + 0.1 * np.vstack([np.eye(6), -np.eye(6)])
    ).any()
    for height in (0.3, 0.5):
        low = scene.with_box("ceiling", (4, 4, 0.1), (0, 0, height + 0.05))
        assert not low.collides(first_posture(arm, low))
    buried = scene.with_box("block", (4, 4, 4))
    assert first_posture(arm, buried) == pytest.approx(first_posture(arm))


@pytest.mark.parametrize("number", SAMPLES)
def test_a_samples_path_is_seen_from_its_side(number):
    arm, poses = Arm.jaeri(), SAMPLES[number].poses
    q, points = Solver(arm).solve(poses[0]).q[0], poses[:, :3, 3]
    seen = on_screen(camera(arm, q, points), points)
    assert np.abs(seen).max() < 0.9
    assert np.linalg.norm(seen[-1] - seen[0]) * 400 > 80  # pixels, in a window of 800
