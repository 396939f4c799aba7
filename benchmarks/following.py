"""`nearest` beside ssik, and `step` beside pink and mink: python -m benchmarks.following."""

import functools
import importlib
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import SubElement

import mink
import mujoco
import numpy as np
import pink
import pinocchio

from benchmarks.seven_joints import ARMS
from jaeri_ik import Arm, Scene, Solver
from jaeri_ik.arm.urdf_writer import add_origin, to_text, to_urdf
from jaeri_ik.cli.result import table
from jaeri_ik.poses import Floats, from_rpy, offsets
from jaeri_ik.testing import arms

POSES, TURN = 1000, 50
MAX_STEP, PERIOD = 0.05, 0.01  # radians and seconds
STARTS = {"ur5": (0, -1.3, 1.6, -1.87, -1.57, 0), "panda": (0, -0.785, 0, -2.356, 0, 1.571, 0.785)}
_RADIUS = 0.035  # of the cylinders that stand for the links, which all three can check exactly
_BOX = (0.3, 0.3, 0.02)
_GAP = 2.5e-4  # that we keep, and so ask of mink
# A follower makes the timed call from a target and a posture; that call returns the next posture.
Follower = Callable[[Floats, Floats], Callable[[], Floats]]


class Task(NamedTuple):
    """A stream of targets, and perhaps a box in its way."""

    arm: Arm
    start: Floats
    poses: Floats
    box: Floats | None


def race_nearest(name: str, kind: str) -> list[Any]:
    """Median microseconds of `nearest`, `solve` and ssik's single solution, taken in turns."""
    arm = arms.named(name)
    solver, q = Solver(arm), arm.random_postures(POSES, seed=1)
    near = np.clip(q + np.random.default_rng(0).uniform(-0.05, 0.05, q.shape), *arm.limits.T)
    questions = list(zip(arm.fk(q), near if kind == "near" else q[::-1].copy(), strict=True))
    ssik = importlib.import_module(f"ssik.prebuilt.{ARMS[name]}").solve
    calls: list[Callable[[Floats, Floats], Any]] = [
        lambda pose, seed: solver.nearest(pose, seed).q,
        lambda pose, seed: solver.solve(pose, seed).q,
        lambda pose, seed: ssik(pose, q_seed=seed, max_solutions=1),
    ]
    runs: list[list[tuple[int, bool]]] = [[] for _ in calls]
    for first in range(0, POSES, TURN):
        for call, run in zip(calls, runs, strict=True):
            for pose, seed in questions[first : first + TURN]:
                start = time.perf_counter_ns()
                found = call(pose, seed)
                run.append((time.perf_counter_ns() - start, len(found) > 0))
    ours, every, theirs = np.median(runs, axis=1)[:, 0] / 1e3
    solved = 100 * np.mean(runs, axis=1)[:, 1]
    return [name, kind, ours, every, every / ours, theirs, theirs / ours, solved[0], solved[2]]


def _with_cylinders(arm: Arm) -> Arm:
    """With one along each moving link that has a length."""
    robot = ElementTree.fromstring(to_urdf(arm))
    ends = [*(joint.origin[:3, 3] for joint in arm.joints[2:]), arm.tool[:3, 3]]
    for link, end in zip(robot.findall("link")[2:], ends, strict=False):
        if (length := np.linalg.norm(end)) > 2 * _RADIUS:
            collision = SubElement(link, "collision", name=link.attrib["name"])
            rpy = (0, np.arccos(end[2] / length), np.arctan2(end[1], end[0]))
            add_origin(collision, from_rpy(end / 2, rpy))
            size = {"radius": str(_RADIUS), "length": str(length)}
            SubElement(SubElement(collision, "geometry"), "cylinder", size)
    return Arm.from_urdf_string(to_text(robot), arm.base, arm.tip)


def ours(task: Task) -> Follower:
    """In a scene it also checks the arm against itself, and proves the way between the steps."""
    scene = None if task.box is None else Scene(task.arm).with_box("box", _BOX, task.box)
    step = Solver(task.arm, scene=scene).step
    return lambda pose, q: lambda: step(pose, q, MAX_STEP).q


def by_pink(task: Task) -> Follower:
    """One frame task and the limits, as in its examples."""
    model = pinocchio.buildModelFromXML(to_urdf(task.arm))
    model.velocityLimit = np.full(model.nv, MAX_STEP / PERIOD)
    configuration = pink.Configuration(model, model.createData(), task.start)
    frame = pink.tasks.FrameTask(task.arm.tip, position_cost=1.0, orientation_cost=1.0)

    def call(target: Any) -> Floats:
        frame.set_target(target)
        velocity = pink.solve_ik(configuration, [frame], PERIOD, solver="daqp", damping=1e-8)
        configuration.integrate_inplace(velocity, PERIOD)
        return configuration.q

    return lambda pose, _: functools.partial(call, pinocchio.SE3(pose))


def by_mink(task: Task) -> Follower:
    """The same. Its collision limit has only the pairs of a link and the box."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "arm.urdf")).write_text(task.arm.urdf)
        spec = mujoco.MjSpec.from_file(str(file))
    spec.compiler.boundmass = spec.compiler.boundinertia = 0.01
    spec.body(task.arm.tip).add_site(name="tip")
    links = [geom.name for geom in spec.geoms]
    if task.box is not None:
        half, kind = np.divide(_BOX, 2), mujoco.mjtGeom.mjGEOM_BOX
        spec.worldbody.add_geom(name="box", type=kind, size=half, pos=task.box)
    model = spec.compile()
    speeds = dict.fromkeys(task.arm.joint_names, MAX_STEP / PERIOD)
    limits: list[Any] = [mink.ConfigurationLimit(model), mink.VelocityLimit(model, speeds)]
    if task.box is not None:
        pairs: Any = [(links, ["box"])]
        limits.append(
            mink.CollisionAvoidanceLimit(model, pairs, minimum_distance_from_collisions=_GAP)
        )
    configuration = mink.Configuration(model, task.start)
    frame = mink.FrameTask("tip", "site", position_cost=1.0, orientation_cost=1.0)

    def call(target: Any) -> Floats:
        frame.set_target(target)
        velocity = mink.solve_ik(configuration, [frame], PERIOD, "daqp", 1e-8, limits=limits)
        configuration.integrate_inplace(velocity, PERIOD)
        return configuration.q

    return lambda pose, _: functools.partial(call, mink.SE3.from_matrix(pose))


def tasks(name: str) -> dict[str, Task]:
    """Five laps of an upright circle, while the tool rocks. Its lowest third is in the box."""
    arm, start = _with_cylinders(arms.named(name)), np.array(STARTS[name], float)
    home = arm.fk(start)
    poses = np.array(
        [
            from_rpy((0, 0.1 * np.sin(a), 0.1 * np.cos(a) - 0.1))
            @ home
            @ from_rpy(rpy=(0.1 * np.sin(a), 0, 0.3 * np.sin(a)))
            for a in np.linspace(0, 10 * np.pi, POSES)
        ]
    )
    return {
        "free": Task(arm, start, poses, None),
        "beside a box": Task(arm, start, poses, home[:3, 3] - (0, 0, 0.24)),
        "sliding on it": Task(arm, start, poses, home[:3, 3] - (0, 0, 0.16)),
    }


def race_steps(name: str, kind: str, task: Task) -> list[list[Any]]:
    """Mean microseconds a step, the root mean square of the misses, and the steps that collide."""
    field = {"jaeri_ik": ours(task), "mink": by_mink(task)}
    field |= {"pink": by_pink(task)} if task.box is None else {}
    field["jaeri_ik"](task.poses[0], task.start)()  # which loads its kernel
    ways = {peer: [task.start] for peer in field}
    times: dict[str, list[int]] = {peer: [] for peer in field}
    for first in range(0, POSES, TURN):
        for peer, follower in field.items():
            for pose in task.poses[first : first + TURN]:
                call = follower(pose, ways[peer][-1])
                start = time.thread_time_ns()
                q = call()
                times[peer].append(time.thread_time_ns() - start)
                ways[peer].append(np.array(q))
    scene = Scene(task.arm)
    scene = scene if task.box is None else scene.with_box("box", _BOX, task.box)
    rows = []
    for peer, way in ways.items():
        mean = np.mean(times[peer]) / 1e3
        misses = 1e3 * np.sqrt((offsets(task.arm.fk(way[1:]), task.poses) ** 2).mean(axis=0))
        ratio = mean / (np.mean(times["jaeri_ik"]) / 1e3)
        rows.append([name, kind, peer, mean, ratio, *misses, int(scene.collides(way).sum())])
    return rows


def main() -> None:
    """Print both tables, or those that are named: nearest, step."""
    wanted = sys.argv[1:] or ["nearest", "step"]
    if "nearest" in wanted:
        header = ["arm", "seed", "µs", "solve", "ratio", "ssik", "ratio", "solved %", "by ssik"]
        names = [name for name, prebuilt in ARMS.items() if prebuilt]
        print(table([header, *(race_nearest(n, k) for n in names for k in ("near", "far"))], 1))
    if "step" in wanted:
        header = ["arm", "task", "solver", "µs", "ratio", "mm", "mrad", "collide"]
        rows = [row for n in STARTS for task in tasks(n).items() for row in race_steps(n, *task)]
        print(table([header, *rows], 3))


if __name__ == "__main__":
    main()
