"""What joint_trajectory_controller makes of a trajectory, written apart from the package."""

import numpy as np
from scipy.spatial.transform import Rotation

from jaeri_ik.poses import cleaned


def follow(times, q, velocities, start=None, samples=12, speeds=0.0):
    """Times, positions, velocities and accelerations along the cubics, from `start` at `speeds`."""
    if start is not None:
        times, q = np.append(0, times), np.vstack([start, q])
        velocities = np.vstack([0 * q[0] + speeds, velocities])
    h, u = np.diff(times)[:, None, None], np.linspace(0, 1, samples)[None, :, None]
    rise, v0, v1 = np.diff(q, axis=0)[:, None], velocities[:-1, None] * h, velocities[1:, None] * h
    position = (
        q[:-1, None] + rise * (3 * u**2 - 2 * u**3) + v0 * u * (1 - u) ** 2 + v1 * u**2 * (u - 1)
    )
    velocity = (rise * 6 * u * (1 - u) + v0 * (1 - 4 * u + 3 * u**2) + v1 * (3 * u**2 - 2 * u)) / h
    acceleration = (rise * (6 - 12 * u) + v0 * (6 * u - 4) + v1 * (6 * u - 2)) / h**2
    when = (times[:-1, None, None] + h * u).ravel()
    return when, *(values.reshape(-1, q.shape[1]) for values in (position, velocity, acceleration))


def assert_safe(times, q, velocities, limits, start=None, speeds=0.0):
    """The controller's rules, and the limits all along; returns the largest share of one in use."""
    assert times[0] > 0
    assert (np.diff(times) > 0).all()
    assert np.isfinite([q, velocities]).all()
    assert not velocities[-1].any()
    _, position, velocity, acceleration = follow(times, q, velocities, start, 12, speeds)
    assert (position >= limits.position[:, 0] - 1e-12).all()
    assert (position <= limits.position[:, 1] + 1e-12).all()
    shares = np.maximum(
        np.abs(velocity) / limits.velocity, np.abs(acceleration) / limits.acceleration
    )
    assert shares.max(initial=0) <= 1 + 1e-6
    return shares.max(axis=1)


def distance_from_path(reached, poses):
    """For each reached pose, how far its position is from the polygon through `poses`."""
    start, side = poses[:-1, :3, 3], np.diff(poses[:, :3, 3], axis=0)
    offset = reached[:, None, :3, 3] - start
    share = np.clip((offset * side).sum(axis=2) / ((side**2).sum(axis=1) + 1e-30), 0, 1)
    return np.linalg.norm(offset - share[..., None] * side, axis=2).min(axis=1)


def tool_motion(arm, q, velocities):
    """The tool's poses, speeds and turning speeds, by the geometric Jacobian."""
    poses, (axes, points) = arm.fk(q), arm.axes(q)
    spins = axes * velocities[:, :, None]
    linear = np.cross(spins, poses[:, None, :3, 3] - points).sum(axis=1)
    return poses, np.linalg.norm(linear, axis=1), np.linalg.norm(spins.sum(axis=1), axis=1)


def gaps_to_steps(reached, poses):
    """(reached, steps) the larger of distance and angle from each step, at its nearest point."""
    poses = np.array([cleaned(pose) for pose in poses])
    start, side = poses[:-1, :3, 3], np.diff(poses[:, :3, 3], axis=0)
    first = Rotation.from_matrix(poses[:-1, :3, :3]).inv()
    turn = (first * Rotation.from_matrix(poses[1:, :3, :3])).as_rotvec()
    relative = np.einsum("kji,njl->nkil", poses[:-1, :3, :3], reached[:, :3, :3])
    turned = Rotation.from_matrix(relative.reshape(-1, 3, 3)).as_rotvec()
    offset = np.concatenate(
        [reached[:, None, :3, 3] - start, turned.reshape(len(reached), -1, 3)], 2
    )
    side = np.hstack([side, turn])

    def gaps(share):
        miss = (offset - share[..., None] * side).reshape(*share.shape, 2, 3)
        return np.linalg.norm(miss, axis=3).max(axis=2)

    shares = [
        np.clip((offset * side * w).sum(axis=2) / ((side**2 * w).sum(axis=1) + 1e-30), 0, 1)
        for w in np.repeat([(1, 1), (1, 1e-6), (1e-6, 1), (1, 0.1), (0.1, 1)], 3, axis=1)
    ]
    return np.min([gaps(share) for share in shares], axis=0)


def assert_keeps_promises(arm, made, poses, tolerance, timing, stamps, current, speeds=0.0):
    """Every promise of docs/paths.md, on the controller's cubics from the current state on."""
    times, q, velocities = made.times, made.q, made.velocities
    if timing.start_at_current:
        assert (times[0], q[0].tolist()) == (0, list(current))
        times, q, velocities = times[1:], q[1:], velocities[1:]
    assert_safe(times, q, velocities, timing.limits(arm), current, speeds)

    _, way, slopes, _ = follow(times[:1], q[:1], velocities[:1], current, 60, speeds)
    assert np.abs(way - current).max() <= timing.max_approach + 1e-9
    reached, speed, turning = tool_motion(arm, way, slopes)
    away = gaps_to_steps(reached, poses[[0, 0]])[:, 0]
    assert timing.allow_posture_change or away[0] > tolerance / 2 or away.max() <= 1.5 * tolerance
    assert (np.array([speed.max(), turning.max()]) <= 1.02 * timing.tool_limits).all()
    if len(times) == 1:
        return

    _, way, slopes, _ = follow(times, q, velocities, samples=max(5, 600 // len(times)))
    reached, along, turning = tool_motion(arm, way, slopes)
    assert (np.array([along.max(), turning.max()]) <= 1.02 * timing.tool_limits).all()
    near = gaps_to_steps(reached, poses) <= tolerance
    assert near.any(axis=1).all()
    assert gaps_to_steps(reached[[0, -1]], poses).diagonal()[0] <= tolerance
    assert np.abs(reached[-1] - poses[-1]).max() <= tolerance + 1e-4
    if stamps is not None and np.ptp(stamps) > 0:
        lengths = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1)
        turns = np.linalg.norm(np.diff(poses[:, :3, :3], axis=0), axis=(1, 2))
        implied = np.maximum(lengths, 0.005 * turns) / np.maximum(np.diff(stamps), 1e-9)
        # Steps under a millimetre are pooled with their neighbours.
        near = near | (gaps_to_steps(reached, poses) <= np.where(lengths < 1e-3, 0.02, 0))
        assert (along <= 1.2 * (near * implied).max(axis=1) + 1e-7).all()
        assert implied.max() < 1e-9 or speed.max() <= 1.2 * implied.max()
        assert times[-1] - times[0] >= 0.995 * np.ptp(stamps) - 1e-3
