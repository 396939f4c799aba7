"""How each solver is called at its best.

A contestant's own arguments are made before the clock starts, and its answer is read after the
clock stops. Only jaeri_ik also pays for handing its angles over as an array.
"""

import hashlib
import importlib.util
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaeri_ik import Arm, Solver
from jaeri_ik.arm import Joint
from jaeri_ik.arm.urdf_writer import to_urdf
from jaeri_ik.kinematics.axes import Axes
from jaeri_ik.poses import Floats, from_rpy, to_quaternion


class Contestant(NamedTuple):
    """`call(*ask(pose))` is timed, and `read` makes rows of joint angles of its result."""

    ask: Callable[[Floats], tuple[Any, ...]]
    call: Callable[..., Any]
    read: Callable[[Any], Any]


class _Bare(NamedTuple):
    """The arm as most peers want it: unrotated frames, with the last joint's as the tip."""

    arm: Arm
    directions: Floats
    offsets: Floats  # (7, 3): base to joint 1, ..., joint 6 to the tip, which is zero
    from_tool: Floats


def _bare(arm: Arm, shared: tuple[int, ...] = ()) -> _Bare:
    """With the origins of the `shared` joints where their axes meet."""
    directions, points = arm.axes(np.zeros(6))
    if shared:
        points[list(shared)] = Axes(directions, points, 1.0).meeting(*shared)[0]
    directions[np.abs(directions) < 1e-10] = 0.0
    offsets = np.diff([np.zeros(3), *points, points[5]], axis=0)
    offsets[np.abs(offsets) < 1e-10] = 0.0
    joints = tuple(
        Joint(f"j{k}", from_rpy(offsets[k]), directions[k], -6.3, 6.3, 1.0) for k in range(6)
    )
    from_tool = np.linalg.inv(arm.fk(np.zeros(6))) @ from_rpy(points[5])
    return _Bare(Arm(joints), directions, offsets, from_tool)


def ours(arm: Arm) -> Contestant:
    """jaeri_ik."""
    solve = Solver(arm).solve
    return Contestant(lambda pose: (pose,), lambda pose: solve(pose, None, False).q, lambda q: q)


def ssik(arm: Arm) -> Contestant:
    """Its generated solver with the native back end. A build takes minutes, so it is kept."""
    from ssik._native import bake_rr_tensor_npz

    bare = _bare(arm)  # it loses solutions when the tool is off axis 6
    urdf = to_urdf(bare.arm)
    folder = Path(sys.prefix, "ssik", hashlib.sha256(urdf.encode()).hexdigest()[:12])
    source, tensor = folder / "arm_ik.py", folder / "arm_rr.npz"
    if not source.exists():
        print(f"ssik is building a solver for {arm.name}", file=sys.stderr)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "arm.urdf").write_text(urdf)
        build = [f"{sys.prefix}/bin/ssik", "build", f"{folder}/arm.urdf", "--out", str(source)]
        ends = ["--base", bare.arm.base, "--ee", bare.arm.tip, "--no-validate"]
        subprocess.run(build + ends, check=True, capture_output=True)
    spec: Any = importlib.util.spec_from_file_location("arm_ik", source)
    module: Any = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    if "general" in module.SOLVER_NAME and not tensor.exists():  # without it, it runs in Python
        bake_rr_tensor_npz(module._KB, str(tensor))
    return Contestant(
        lambda pose: (pose @ bare.from_tool,),
        lambda pose: module.solve(pose, respect_limits=False),
        lambda found: [solution.q for solution in found],
    )


def eaik(arm: Arm) -> Contestant | None:
    """For the arms that it can decompose."""
    from eaik.IK_HP import HPRobot

    bare = _bare(arm)
    robot = HPRobot(bare.directions, bare.offsets)
    contestant = Contestant(
        lambda pose: (pose @ bare.from_tool,),
        robot.IK,
        lambda found: np.array(found.Q)[~np.array(found.is_LS, bool)],
    )
    return contestant if robot.hasKnownDecomposition() else None


def ik_geo(arm: Arm) -> Contestant | None:
    """With the fastest of its closed forms, which the caller has to name."""
    from ik_geo import Robot

    forms = {
        "ur5": (Robot.three_parallel_two_intersecting, (4, 5)),
        "kr16": (Robot.spherical_two_parallel, (3, 4, 5)),
    }
    if arm.name not in forms:
        return None
    form, shared = forms[arm.name]
    bare = _bare(arm, shared)

    def ask(pose: Floats) -> tuple[Any, ...]:
        columns = (pose @ bare.from_tool)[:3].T.tolist()
        return columns[:3], columns[3]

    robot = form(bare.directions.tolist(), bare.offsets.tolist())
    return Contestant(ask, robot.get_ik, lambda found: [q for q, inexact in found if not inexact])


def crx_kinematics(arm: Arm) -> Contestant | None:
    """It works in the controller's terms: millimetres, degrees, and J3 measured from level."""
    from crx_kinematics import Crx

    if arm.name != "crx":
        return None
    robot, shoulder = Crx.crx10ial(), np.linalg.inv(arm.joints[0].origin)
    home = np.array(robot.fk(np.zeros(6)))
    home[:3, 3] /= 1000
    flange = np.linalg.inv(shoulder @ arm.fk(np.zeros(6))) @ home

    def ask(pose: Floats) -> tuple[Any, ...]:
        target = shoulder @ pose @ flange
        target[:3, 3] *= 1000
        return (target,)

    def read(found: Any) -> Floats:
        q = np.radians(np.reshape(found, (-1, 6)))
        q[:, 2] += q[:, 1]
        return q

    return Contestant(ask, robot.ik, read)


def trac_ik(arm: Arm) -> Contestant:
    """One solution, from a seed of zeros, through the binding beneath its Python class."""
    import pytracik
    from trac_ik import TracIK

    bare = _bare(arm)
    with tempfile.NamedTemporaryFile("w", suffix=".urdf") as file:
        print(to_urdf(bare.arm), file=file, flush=True)
        native = TracIK(bare.arm.base, bare.arm.tip, file.name)._ik_solver

    def ask(pose: Floats) -> tuple[Any, ...]:
        target = pose @ bare.from_tool
        return native, np.zeros(6), *target[:3, 3], *to_quaternion(target)

    return Contestant(ask, pytracik.ik, lambda found: found[1:] if found[0] >= 0 else [])


CONTESTANTS: dict[str, Callable[[Arm], Contestant | None]] = {
    "jaeri_ik": ours,
    "ssik": ssik,
    "EAIK": eaik,
    "ik-geo": ik_geo,
    "crx-kinematics": crx_kinematics,
    "TRAC-IK": trac_ik,
}
