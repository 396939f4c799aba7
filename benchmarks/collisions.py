"""Collision checks beside pinocchio with coal, on real arms: python -m benchmarks.collisions."""

import itertools
import logging
import sysconfig
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio

from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.cli.result import table
from jaeri_ik.poses import Floats, from_rpy

SHARE = Path(sysconfig.get_path("purelib"), "cmeel.prefix", "share")
ROBOTS = SHARE / "example-robot-data" / "robots"
ARMS = {
    "UR5": ("ur_description/urdf/ur5_robot.urdf", "ee_link"),
    "UR10": ("ur_description/urdf/ur10_robot.urdf", "ee_link"),
    "Panda": ("panda_description/urdf/panda.urdf", "panda_link8"),
    "xArm7": ("xarm_description/urdf/xarm7.urdf", "link7"),
    "Z1": ("z1_description/urdf/z1.urdf", "link06"),
}


def load(name: str) -> Arm:
    """One of ARMS."""
    file, tip = ARMS[name]
    return Arm.from_urdf(ROBOTS / file, tip=tip, package_paths=[SHARE])


def coal_test(name: str, scene: Scene) -> Callable[[Floats], bool]:
    """The peer, on the same pairs of links, and stopping at its first contact."""
    file = str(ROBOTS / ARMS[name][0])
    model = pinocchio.buildModelFromUrdf(file)
    others = [k for k in range(1, model.njoints) if model.names[k] not in scene.arm.joint_names]
    shapes = pinocchio.buildGeomFromUrdf(
        model, file, pinocchio.COLLISION, package_dirs=[str(SHARE)]
    )
    links = [model.frames[shape.parentFrame].name for shape in shapes.geometryObjects]
    rest = pinocchio.neutral(model)
    for k in others:
        if model.names[k] in scene.other_joints and model.joints[k].nq == 1:
            rest[model.joints[k].idx_q] = scene.other_joints[model.names[k]]
    model, shapes = pinocchio.buildReducedModel(model, shapes, others, rest)
    skipped = {frozenset(pair[:2]) for pair in scene.skipped_pairs}
    for (a, first), (b, second) in itertools.combinations(enumerate(shapes.geometryObjects), 2):
        if first.parentJoint != second.parentJoint and {links[a], links[b]} not in skipped:
            shapes.addCollisionPair(pinocchio.CollisionPair(a, b))
    data, places = model.createData(), shapes.createData()
    for request in places.collisionRequests:
        request.enable_contact = False
    return lambda q: pinocchio.computeCollisions(model, data, shapes, places, q, True)


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least processor time, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.thread_time()
        result = work()
        seconds.append(time.thread_time() - started)
    return min(seconds), result


def postures(arm: Arm, count: int) -> Floats:
    """Within the limits and one turn."""
    lower, upper = np.clip(arm.limits, -np.pi, np.pi).T
    return np.random.default_rng(0).uniform(lower, upper, (count, len(lower)))


def self_collisions(name: str, count: int) -> list[Any]:
    """A row of the first table."""
    ready, scene = timed(lambda: Scene(load(name)), 1)
    q, peer = postures(scene.arm, count), coal_test(name, scene)
    ours, found = timed(lambda: scene.collides(q))
    theirs, expected = timed(lambda: np.array([peer(posture) for posture in q]))
    triangles = int((scene.layout.world[2][:, 3:9] != 0).any(axis=1).sum())
    verdicts = [int(v.sum()) for v in (expected, expected & ~found, found & ~expected)]
    speeds = [1e6 * ours / count, 1e6 * theirs / count, theirs / ours]
    return [name, triangles, ready, *speeds, *verdicts]


def terrain(triangles: int) -> Floats:
    """A wavy sheet below an arm."""
    side = int(np.ceil(np.sqrt(triangles / 2))) + 1
    x, y = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    grid = np.dstack([x, y, 0.05 * np.sin(9 * x) * np.cos(7 * y) - 0.1])
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.concatenate([np.stack([a, b, c], 2), np.stack([a, c, d], 2)]).reshape(-1, 3, 3)


def clutter(scene: Scene, count: int) -> Scene:
    """Boxes all around, which fill the same volume whatever their number."""
    rng = np.random.default_rng(1)
    for k in range(count):
        place = rng.uniform(-1.2, 1.2, 3)
        place[:2] += 0.2 * np.sign(place[:2])
        scene = scene.with_box(f"box {k}", [0.4 / count ** (1 / 3)] * 3, from_rpy(place, place))
    return scene


def main(count: int = 20_000) -> None:
    """Print each figure."""
    logging.getLogger("jaeri_ik").setLevel(logging.ERROR)
    scene = Scene(arm := load("UR5"))
    header = ["arm", "triangles", "ready s", "µs", "coal µs", "ratio", "collide", "missed", "more"]
    print(table([header, *(self_collisions(name, count) for name in ARMS)], 2))
    solver, q = Solver(arm, scene=scene.with_floor(-0.001)), postures(arm, 2000)
    seconds = [timed(partial(solver.solve, pose))[0] for pose in arm.fk(q)]
    median, mean = 1e6 * np.median(seconds), 1e6 * np.mean(seconds)
    print(f"All free solutions of a UR5 pose above a floor: {median:.1f} µs, mean {mean:.1f}")
    sheet = terrain(100_000)
    seconds_to_build = timed(lambda: scene.with_mesh("terrain", sheet).collides(q[0]), 1)[0]
    print(f"A mesh of {len(sheet)} triangles is ready in {seconds_to_build:.2f} s")
    for boxes in (10, 100, 1000, 10_000):
        seconds_in_all, found = timed(partial(clutter(scene, boxes).collides, q))
        each = 1e6 * seconds_in_all / len(q)
        print(f"{boxes} boxes: {each:.2f} µs a posture, {found.mean():.0%} collide")


if __name__ == "__main__":
    main()
