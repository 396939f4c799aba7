"""What became of a path, in words: why a motion ends early, or starts away from the seed."""

import numpy as np

from jaeri_ik.arm import Arm
from jaeri_ik.collision.scene import Scene
from jaeri_ik.compiled.jit import Floats
from jaeri_ik.files.text import listed
from jaeri_ik.paths.branches import Branch
from jaeri_ik.paths.motion import Motion
from jaeri_ik.paths.tool_path import ToolPath
from jaeri_ik.solver import shortfall
from jaeri_ik.solver.results import Status
from jaeri_ik.solver.slack_solver import SlackSolver
from jaeri_ik.solver.turns import gap

_AT_SEED = 0.05  # radians
_AT_POSE = 5e-3  # metres and radians
_LOOKS = 15  # at the line to the next pose, and at the rest of the path


def verdict(
    solver: SlackSolver,
    scene: Scene | None,
    path: ToolPath,
    motion: Motion,
    seed: Floats,
    branches: int,
) -> tuple[Status, str]:
    """The status and the message."""
    index = motion.covered
    if index == len(path.poses):
        plural = "" if branches == 1 else "es"
        return Status.OK, f"the motion covers all {index} poses; {branches} branch{plural}"
    near = motion.waypoints[-1] if index else seed
    failed = f"the motion stops before pose {index}"
    found = solver.solve(path.poses[index], near, scene)
    if motion.contact and found.status != Status.UNREACHABLE:
        status, why = Status.IN_COLLISION, f"on the way to which {motion.contact}"
    elif found.status == Status.UNREACHABLE or not (len(found) or motion.blocking_joints):
        status, why = found.status, f"which is {found.message}"
    elif motion.blocking_joints:
        names = listed(np.array(solver.arm.joint_names)[motion.blocking_joints])
        status, why = Status.OUTSIDE_LIMITS, f"at the limit of {names}"
    else:
        return Status.DISCONTINUOUS, f"{failed}: {_gap_in_line(solver, path, index, near)}"
    worst = _most_short(solver, scene, path, index, near)
    if shortfall.advice(worst) not in why:
        why += shortfall.advice(worst, where="at worst on the rest of the path, ")
    return status, f"{failed}, {why}"


def _gap_in_line(solver: SlackSolver, path: ToolPath, index: int, near: Floats) -> str:
    """Why a pose that has a solution cannot be reached from the one before."""
    line = path.at(np.linspace(max(index - 1, 0), index, _LOOKS + 2)[1:-1])
    misses = [solver.solve(pose, near, None).shortfall for pose in line]
    distance, angle, _, short = max(misses, key=lambda miss: max(miss[:2]))
    if not (distance or angle):
        return "the line to it leaves this posture's reach, so it needs a change of posture"
    shared = (distance**2 + angle**2) / (distance + angle)  # if both were to miss alike
    advice = shortfall.advice(short, max(distance, angle))
    return f"its {len(near)} joints miss the line to it by {shared:.2g} m or rad{advice}"


def detour(arm: Arm, path: ToolPath, motion: Motion, seed: Floats, branches: list[Branch]) -> str:
    """A remark on why the motion does not start at a seed that has the first pose."""
    if not motion.covered or (moves := np.abs(motion.waypoints[0] - seed)).max() < _AT_SEED:
        return ""
    if np.abs(path.region.deviations(arm.fk(seed[None]), path.poses[:1])).max() > _AT_POSE:
        return ""
    own = [b for b in branches if b.first == 0 and gap(b.q[0], seed) < _AT_SEED]
    if gap(motion.waypoints[0], seed) < _AT_SEED:
        why = f"because {arm.joint_names[moves.argmax()]} must be in another turn"
    elif own and own[0].last < motion.covered - 1:
        why = f"whose own branch ends after pose {own[0].last}, at {own[0].reason}"
    else:
        why = "from which the path cannot be followed as far"
    return f"; it does not start at the seed, {why}"


def _most_short(
    solver: SlackSolver, scene: Scene | None, path: ToolPath, index: int, near: Floats
) -> dict[str, float]:
    """By how much bounds are short at the worst of some places from here on."""
    if not solver.region.is_wide.any():
        return {}
    worst: dict[str, float] = {}
    rest = np.linspace(max(index - 1, 0), len(path.poses) - 1, _LOOKS)
    for pose in path.at(np.append(index, np.setdiff1d(rest, index))):
        if not (found := solver.solve(pose, near, scene)):
            short = found.shortfall.short
            worst = {k: max(short[k], worst.get(k, 0.0)) for k in short if k in (worst or short)}
            if not worst:  # no bound would do alone
                break
    return worst
