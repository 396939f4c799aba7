"""Contacts against brute force on the triangles, and against distances found by an optimiser."""

import itertools
import pickle

import numpy as np
import pytest
from robots import joint, urdf
from scipy.optimize import minimize
from shapes import at, collision, cube, dressed, lump, moved, stl_bytes, touch, with_links

from jaeri_ik import Arm, ArmError, FileError, InputError, Scene, Solver
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.collision.obstacles import Obstacle
from jaeri_ik.collision.shapes import Shape
from jaeri_ik.poses import from_rpy
from jaeri_ik.testing import arms

BARE, HOME = arms.named("ur5"), np.zeros(6)
TIP = BARE.fk(HOME)
BALL = '<sphere radius="0.02"/>'


def meet(held, fixed, pose, margin=0.0):
    """Whether a shape at the tip touches another, which is at `pose` from it."""
    scene = Scene(BARE, margin=margin).with_obstacle("a", Obstacle.of(held, None, True))
    return scene.with_obstacle("b", Obstacle.of(fixed, TIP @ pose, False)).collides(HOME)


def random_pose(rng, size):
    return from_rpy(rng.uniform(-size, size, 3), rng.uniform(-3, 3, 3))


def test_an_arm_of_meshes_among_meshes_agrees_with_brute_force(save):
    rng, arm = np.random.default_rng(0), BARE
    links = [arm.base, *(f"link{k}" for k in range(1, 7))]
    meshes = [lump(rng, 0.09, 14).astype("f4").astype(float) for _ in links]
    offsets = [from_rpy(rng.uniform(-0.03, 0.03, 3), (0.3, 0.2, k)) for k in range(7)]
    shapes = {
        link: collision(
            f'<mesh filename="{save(stl_bytes(mesh), f"{k}.stl").name}"/>',
            pose[:3, 3],
            (0.3, 0.2, k),
        )
        for k, (link, mesh, pose) in enumerate(zip(links, meshes, offsets, strict=True))
    }
    scene = Scene(Arm.from_urdf(save(with_links(to_urdf(arm), shapes)), arm.base, arm.tip))
    rocks = [moved(lump(rng, size, 14), random_pose(rng, 0.6)) for size in (0.02, 0.1, 0.1, 0.3)]
    for k, rock in enumerate(rocks):
        scene = scene.with_mesh(f"rock {k}", rock)
    skipped = [{first, second} for first, second, _ in scene.skipped_pairs]
    q, expected = rng.uniform(-3, 3, (150, 6)), []
    for posture in q:
        frames = [np.eye(4), *arm.joint_frames(posture)]
        placed = [moved(m, f @ o) for m, f, o in zip(meshes, frames, offsets, strict=True)]
        pairs = [(a, rock) for a in placed[1:] for rock in rocks] + [
            (placed[a], placed[b])
            for a, b in itertools.combinations(range(7), 2)
            if {links[a], links[b]} not in skipped
        ]
        expected.append(any(touch(*pair) for pair in pairs))
    assert 20 < sum(expected) < 130
    assert scene.collides(q).tolist() == expected


def within(shape, point):
    """Numbers that are not negative for a point of a convex shape."""
    half = np.array(shape.size) / 2
    return {
        "box": np.append(half - point, half + point),
        "cylinder": [half[0] ** 2 - point[:2] @ point[:2], half[2] - point[2], half[2] + point[2]],
        "sphere": [half[0] ** 2 - point @ point],
    }[shape.kind]


@pytest.mark.parametrize("seed", range(18))
def test_the_margin_is_the_true_distance_between_primitives(seed):
    rng = np.random.default_rng(seed)
    shapes = [
        Shape.primitive("box", rng.uniform(0.05, 0.5, 3)),
        Shape.cylinder(*rng.uniform(0.05, 0.3, 2)),
        Shape.sphere(rng.uniform(0.05, 0.2)),
    ]
    a, b, pose = shapes[seed % 3], shapes[seed // 3 % 3], at(0.5, 0.5, 0.5) @ random_pose(rng, 0.1)
    best = minimize(
        lambda x: np.linalg.norm(x[:3] - moved(x[3:], pose)),
        np.zeros(6),
        constraints={"type": "ineq", "fun": lambda x: [*within(a, x[:3]), *within(b, x[3:])]},
        method="SLSQP",
        tol=1e-12,
    )
    assert (meet(a, b, pose, best.fun - 1e-6), meet(a, b, pose, best.fun + 1e-6)) == (False, True)


@pytest.mark.plain
@pytest.mark.parametrize("kinds", list(itertools.product(["mesh", "box"], repeat=2)))
def test_parallel_faces_are_told_apart_to_a_micrometre(kinds):
    made = {"mesh": Shape.mesh(cube(0.2)), "box": Shape.primitive("box", [0.2] * 3)}
    for shift, twist in ((0, 0), (0.05, 0), (0.05, 0.3), (0.2 - 1e-3, 0)):
        poses = [from_rpy((shift, 0, 0.2 + gap), (0, 0, twist)) for gap in (-1e-6, 0, 1e-6)]
        assert [meet(*map(made.get, kinds), pose) for pose in poses] == [True, True, False]


def test_a_floor_is_as_exact_and_has_no_underside():
    ball, heights = Scene(BARE).with_sphere("ball", 0.1, held=True), (-1e-6, 1e-6, 5.0)
    found = [ball.with_floor(TIP[2, 3] - 0.1 + height).collides(HOME) for height in heights]
    assert found == [False, True, True]


ROOM = np.vstack([cube(1.0), cube(0.8)[:, ::-1]])
UNSORTED = np.vstack([cube()[:5], cube()[5:, ::-1]])


@pytest.mark.plain
@pytest.mark.parametrize(
    ("outer", "holds"),
    [
        (cube(), True),
        (cube()[:, ::-1], True),
        (UNSORTED, True),
        (np.vstack([cube(), cube() + 0.1]), True),
        (np.vstack([cube(), cube()[:, ::-1]]), True),
        (cube() + np.random.default_rng(0).uniform(-1e-6, 1e-6, (12, 3, 3)), True),
        (ROOM, False),
        (cube()[cube()[:, :, 2].min(axis=1) < 0], False),
    ],
    ids=[
        "solid",
        "inside out",
        "unsorted faces",
        "overlapping",
        "two-sided",
        "rough",
        "hollow",
        "open bin",
    ],
)
def test_a_body_wholly_inside_a_mesh_touches_it_only_if_that_is_solid(outer, holds):
    for inner in (Shape.mesh(cube(0.05)), Shape.sphere(0.03)):
        assert meet(inner, Shape.mesh(outer), at(0.01, 0, 0)) == holds
        assert meet(Shape.mesh(outer), inner, at(0.01, 0, 0)) == holds


def test_any_one_shell_of_a_mesh_may_be_the_one_inside():
    scattered = Shape.mesh(np.vstack([cube(0.05) + x for x in (-3, -2, 0, 2, 3)]))
    assert meet(scattered, Shape.mesh(cube()), np.eye(4))
    assert meet(scattered, Shape.cylinder(0.3, 0.3), np.eye(4))
    assert not meet(scattered, Shape.mesh(cube()), at(1, 1, 1))


def test_many_obstacles_are_each_found_by_name():
    rng, scene = np.random.default_rng(1), Scene(BARE).with_sphere("probe", 1e-3, held=True)
    q = rng.uniform(-3, 3, (300, 6))
    for k, pose in enumerate(BARE.fk(q)):
        scene = scene.with_box(str(k), [1e-3] * 3, pose) if k % 3 else scene
    expected = [("probe", str(k)) if k % 3 else None for k in range(len(q))]
    assert [scene.contact(posture) for posture in q] == expected


def holding(link, geometry, text):
    return text.replace(f'<link name="{link}"/>', f'<link name="{link}">{geometry}</link>')


def gripper():
    slide = '<origin xyz="0.1 0 0"/><axis xyz="0 1 0"/><limit lower="0.01" upper="0.2"/>'
    twin = slide + '<mimic joint="grip" multiplier="-1"/>'
    extra = joint("tool", "l6", "tool0") + joint("grip", "l6", "finger", "prismatic", slide)
    text = urdf(extra + joint("twin", "l6", "thumb", "prismatic", twin))
    for link in ("finger", "thumb", "l2", "l4", "l5", "l6"):
        text = holding(link, collision('<sphere radius="0.06"/>' if link[0] == "l" else BALL), text)
    return Arm.from_urdf_string(text, tip="tool0")


def test_links_off_the_chain_count_where_their_joints_put_them():
    arm = gripper()
    scene = Scene(arm).with_sphere("ball", 0.01, arm.fk(HOME) @ at(0.1, -0.15, 0))
    assert (dict(scene.other_joints), scene.contact(HOME)) == ({"grip": 0.01}, None)
    assert scene.with_joints({"grip": 0.15}).contact(HOME) == ("thumb", "ball")
    assert not scene.with_joints({"grip": 0.15}).allowing("ball", "thumb").collides(HOME)


def test_only_neighbours_and_pairs_that_always_touch_are_skipped(save):
    assert Scene(gripper()).skipped_pairs == [
        ("l2", "l4", "neighbours"),
        ("l4", "l5", "neighbours"),
        ("l4", "l6", "always touch"),
        ("l5", "l6", "neighbours"),
    ]
    listed = '<robot><disable_collisions link1="l5" link2="l4" reason="Adjacent"/></robot>'
    scene = Scene(gripper(), save(listed, "arm.srdf"))
    assert (scene.skipped_pairs, scene.collides(HOME)) == ([("l4", "l5", "the SRDF")], True)


def test_a_scene_never_changes_and_survives_pickling():
    arm = dressed("ur5")
    scene = Scene(arm).with_box("box", [0.1] * 3, arm.joint_frames(HOME)[2])
    changed = [scene.with_pose("box", [3, 0, 0]), scene.without("box")]
    assert [s.collides(HOME) for s in (scene, *changed)] == [True, False, False]
    assert pickle.loads(pickle.dumps(Solver(arm, scene=scene))).scene.collides(HOME)
    assert scene.collides(np.empty((0, 6))).shape == (0,)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda s: s.with_box("a", (1, 1)), "3 numbers"),
        (lambda s: s.with_box("a", (1, -1, 1)), "size"),
        (lambda s: s.with_sphere("a", np.nan), "radius is nan"),
        (lambda s: s.with_sphere("link2", 1), "name of a link"),
        (lambda s: s.with_sphere("a", 1, 2 * np.eye(4)), "pose"),
        (lambda s: s.with_mesh("a", cube(), scale=0), "flattened"),
        (lambda s: s.with_mesh("a", np.zeros((4, 3))), "triangles"),
        (lambda s: s.with_floor().without("flor"), "did you mean 'floor'"),
        (lambda s: s.with_margin(-1), "margin"),
        (lambda s: s.collides([0] * 5), "6 numbers"),
        (lambda s: s.collides([np.nan] * 6), "finite"),
        (lambda s: Solver(arms.named("kr16"), scene=s), "another arm"),
    ],
)
def test_misuse_is_named(misuse, cause):
    with pytest.raises(InputError, match=cause):
        misuse(Scene(dressed("ur5")))


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        ('<mesh filename="gone.stl"/>', "gone.stl: no such file"),
        ('<mesh filename="https://example.invalid/a.stl"/>', "only local files"),
        ('<capsule radius="1" length="1"/>', "capsule"),
        ('<cylinder radius="1"/>', "length"),
        ("", "needs one of"),
    ],
)
def test_a_link_is_never_left_out_in_silence(save, geometry, cause):
    arm = Arm.from_urdf(save(holding("l3", collision(geometry), urdf())))
    assert len(Solver(arm).solve(arm.fk(HOME + 0.3)))
    with pytest.raises(FileError, match=f"link 'l3'.*{cause}"):
        Scene(arm)


def test_an_arm_without_shapes_cannot_pretend_to_avoid_obstacles(logged):
    with pytest.raises(ArmError, match="cannot avoid obstacles"):
        Solver(BARE, scene=Scene(BARE).with_floor())
    assert "No <collision> shapes" in logged.text
