"""A slack's bounds, measured with SciPy's quaternions and apart from the package."""

import numpy as np
from controller import follow
from scipy.spatial.transform import Rotation
from shapes import at, dressed

from jaeri_ik import Scene, Slack, Solver
from jaeri_ik.testing import arms

# The chain of TheRobotStudio's SO-101, as example-robot-data describes it.
SO101 = arms.from_rows(
    "so101",
    [
        ((0.0388353, 0, 0.0624), (3.14159, 0, -3.14159), (0, 0, 1), -1.91986, 1.91986),
        ((-0.0303992, -0.0182778, -0.0542), (-1.5708, -1.5708, 0), (0, 0, 1), -1.74533, 1.74533),
        ((-0.11257, -0.028, 0), (0, 0, 1.5708), (0, 0, 1), -1.69, 1.69),
        ((-0.1349, 0.0052, 0), (0, 0, -1.5708), (0, 0, 1), -1.65806, 1.65806),
        ((0, -0.0611, 0.0181), (1.5708, 0.0486795, 3.14159), (0, 0, 1), -2.74385, 2.84121),
    ],
    (-0.0079, -0.000218121, -0.0981274),
    (0, 3.14159, 0),
)


def cup_beside_a_cube():
    """A UR5 whose cup, with the tool down at (0.45, 0, 0.1), overlaps a cube by 4 mm."""
    arm = dressed("ur5").with_tool(at(0, 0, 0.2))
    scene = Scene(arm).with_cylinder("cup", 0.012, 0.15, (0, 0, -0.09), held=True)
    return Solver(arm, scene=scene.with_box("cube", (0.02, 0.02, 0.02), (0.468, 0, 0.2)))


def used(reached, wanted, slack):
    """The (n, 3) shift along the slack's axes, the (n,) tilt and the (n,) turn."""
    reached, wanted = np.broadcast_arrays(reached.reshape(-1, 4, 4), wanted)
    actual, asked = (Rotation.from_matrix(poses[:, :3, :3].copy()) for poses in (reached, wanted))
    shift = reached[:, :3, 3] - wanted[:, :3, 3]
    if slack.frame == "tool":
        shift, relative = asked.inv().apply(shift), asked.inv() * actual
    else:
        relative = actual * asked.inv()
    axis = np.eye(3)["xyz".index(slack.axis)]
    leaning, quaternion = relative.apply(axis), relative.as_quat()
    tilt = np.arctan2(np.linalg.norm(np.cross(leaning, axis), axis=1), leaning @ axis)
    turn = 2 * np.arctan2(quaternion[:, :3] @ axis, quaternion[:, 3])
    return shift, tilt, (turn + np.pi) % (2 * np.pi) - np.pi


def excess(reached, wanted, slack, least=1e-9):
    """(n,) how far the worst bound is exceeded, where none is below `least`."""
    shift, tilt, turn = used(reached, wanted, slack)
    if isinstance(slack.position, tuple):
        beyond = (np.abs(shift) - np.maximum(slack.position, least)).max(axis=1)
    else:
        beyond = np.linalg.norm(shift, axis=1) - max(slack.position, least)
    low, high = slack.turn if isinstance(slack.turn, tuple) else (-slack.turn, slack.turn)
    low, high = low - least * (abs(low) < least or low > 0), high + least * (high < least)
    return np.max([beyond, tilt - max(slack.tilt, least), low - turn, turn - high], axis=0)


def target_near(pose, slack, rng):
    """A random target from which `pose` is within a finite slack; a tenth are on its bounds."""
    share = np.ones(3) if rng.random() < 0.1 else rng.random(3)
    k, direction = "xyz".index(slack.axis), rng.normal(size=3)
    if isinstance(slack.position, tuple):
        shift = share[0] * np.sign(direction) * np.minimum(slack.position, 0.2)
    else:
        shift = share[0] * slack.position * direction / np.linalg.norm(direction)
    across = np.cross(np.eye(3)[k], rng.normal(size=3))
    tilt = share[1] * min(slack.tilt, 3) * across / np.linalg.norm(across)
    ends = slack.turn if isinstance(slack.turn, tuple) else (-slack.turn, slack.turn)
    turn = np.interp(share[2], (0, 1), rng.permutation(np.clip(ends, -3, 3))) * np.eye(3)[k]
    back = (Rotation.from_rotvec(0.999 * tilt) * Rotation.from_rotvec(turn)).inv().as_matrix()
    target = pose.copy()
    is_tool = slack.frame == "tool"
    target[:3, :3] = pose[:3, :3] @ back if is_tool else back @ pose[:3, :3]
    target[:3, 3] -= 0.999 * (target[:3, :3] @ shift if is_tool else shift)
    return target


def random_slack(rng):
    position = [0.0, 0.0, rng.uniform(0, 0.02), tuple(rng.uniform(0, 0.03, 3) * (1, 0, 1))]
    turn = [0.0, rng.uniform(0, 0.6), (-rng.uniform(0, 0.1), rng.uniform(0, 1)), np.inf]
    return Slack(
        position[rng.integers(4)],
        rng.choice([0.0, rng.uniform(0, 0.1), rng.uniform(0, 0.5)]),
        turn[rng.integers(4)],
        rng.choice(list("xyz")).item(),
        rng.choice(["tool", "base"]).item(),
    )


def on_cubics(arm, trajectory, samples=20):
    """The postures and the tool's poses along the controller's cubics, from the first point."""
    q = follow(trajectory.times, trajectory.q, trajectory.velocities, None, samples)[1]
    return q, arm.fk(q)


def reversals(trajectory):
    """How often a joint turns back, at more than 2 mrad/s."""
    velocities = follow(trajectory.times, trajectory.q, trajectory.velocities, None, 20)[2]
    return sum(np.count_nonzero(np.diff(np.sign(v[np.abs(v) > 2e-3]))) for v in velocities.T)
