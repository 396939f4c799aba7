"""An independent solver for the tests: Newton's method from many starts, in plain NumPy.

It shares nothing with the kernels, only the arm's forward kinematics.
"""

import dataclasses
import functools

import numpy as np

from jaeri_ik import Solver
from jaeri_ik.solver.audit import REGULAR, least_singular_value
from jaeri_ik.solver.turns import gap
from jaeri_ik.testing import arms


@functools.cache
def solver_for(name):
    return Solver(arms.named(name))


def with_limits(arm, **bounds):
    joints = [
        dataclasses.replace(j, lower=bounds[j.name][0], upper=bounds[j.name][1])
        if j.name in bounds
        else j
        for j in arm.joints
    ]
    return dataclasses.replace(arm, joints=tuple(joints))


def postures(count, seed=0):
    return np.random.default_rng(seed).uniform(-np.pi, np.pi, (count, 6))


def newton_solutions(arm, pose, starts=300):
    """The regular solutions that the starts converge to, each once."""
    q, done = postures(starts, seed=7), []
    for _ in range(60):
        reached = arm.fk(q)
        close = np.abs(reached - pose).max(axis=(1, 2)) < 1e-13
        done.extend(q[close])
        q, reached = q[~close], reached[~close]
        if not len(q):
            break
        directions, points = arm.axes(q)
        speeds = np.cross(directions, reached[:, None, :3, 3] - points)
        columns = np.concatenate([speeds, directions], axis=2)
        turn = 0.5 * np.cross(reached[:, :3, :3], pose[:3, :3][None], axis=1).sum(axis=2)
        miss = np.concatenate([pose[:3, 3] - reached[:, :3, 3], turn], axis=1)
        damping = 0.02 * (miss**2).sum(axis=1)[:, None, None] + 1e-14
        normal = columns @ columns.transpose(0, 2, 1) + damping * np.eye(6)
        q = q + np.linalg.solve(normal, columns @ miss[:, :, None])[:, :, 0]
    found = np.reshape(done, (-1, 6))
    distinct = []
    for row in found[least_singular_value(arm, found) > REGULAR]:
        if all(gap(row, other) > 1e-6 for other in distinct):
            distinct.append(row)
    return np.reshape(distinct, (-1, 6))


def assert_reaches(arm, q, pose):
    assert len(q)
    assert np.abs(arm.fk(q) - pose).max() <= 1e-9


def assert_contains(q, wanted, tolerance=1e-6):
    for row in np.reshape(wanted, (-1, 6)):
        assert (gap(q, row) < tolerance).sum() == 1, f"{row} is not once among\n{q}"


def assert_whole_set(solver, pose):
    """Each solution of the oracle is returned once, and each row returned is a solution."""
    found = solver.solve(pose, limits=False)
    independent = newton_solutions(solver.arm, pose)
    assert_contains(found.q, independent)
    assert len(independent) >= (least_singular_value(solver.arm, found.q) > 1e-2).sum() - 2
    if len(found):
        assert_reaches(solver.arm, found.q, pose)
        assert_contains(found.q, found.q)
    return found
