"""Postures at which one singularity lies beside another, so that rounding is magnified twice."""

import numpy as np
import pytest
from oracle import assert_contains, assert_reaches, solver_for

from jaeri_ik import Solver
from jaeri_ik.solver.audit import audit, grid, near_grid
from jaeri_ik.testing import arms


def arm_of(a, d, twists, turns):
    rows = [
        ((x, 0, z), np.radians((twist, 0, turn)), arms.Z, -7, 7)
        for x, z, twist, turn in zip(a, d, twists, turns, strict=True)
    ]
    return arms.from_rows("unusual", rows)


@pytest.mark.parametrize("name", arms.NAMES)
def test_real_arms_near_the_grid(name):
    result = audit(solver_for(name), near_grid(1500))
    assert result.passed, result


@pytest.mark.parametrize(
    ("family", "a", "d", "twists", "turns"),
    [
        (
            "three meeting axes",
            (0, 0.3, 0.3, 0.3, 0, 0.7),
            (0, 0, 0, 0, 0.3, 0),
            (0, 90, 90, 180, -90, -90),
            (0, 0, 0, 0, 0, 90),
        ),
        (
            "three parallel axes",
            (0, 0, 0.002, 0.7, -0.3, 0.3),
            (0, 0.3, 0.7, 0, 0, 0.3),
            (180, -60, 0, 180, 60, 180),
            (90, 0, 180, 0, 90, 90),
        ),
    ],
)
def test_a_closed_form_does_not_call_a_rounded_tangency_unreachable(family, a, d, twists, turns):
    solver = Solver(arm_of(a, d, twists, turns))
    assert solver.family == family
    result = audit(solver, near_grid(2000))
    assert result.passed, result


def test_a_continuum_is_not_lost_to_a_regular_solution_beside_it():
    solver = solver_for("ur5")
    pose = solver.arm.fk(np.radians([90.004316, 89.994178, 180.00519, 90.012111, 180, 180.01885]))
    found = solver.solve(pose, limits=False)
    assert found.singular.any()
    assert np.abs(found.q[found.singular, 4]) == pytest.approx(np.pi, abs=1e-5)
    assert_reaches(solver.arm, found.q, pose)


def test_a_multiple_root_in_a_flat_valley_between_two_solutions_is_found():
    arm = arm_of(
        a=(0, 0.1, 0, 0.002, 0.002, 0),
        d=(0, 0, 0, 0.3, 0, 0),
        twists=(90, 90, -90, -90, 45, 90),
        turns=(0, 90, 0, 90, 90, 0),
    )
    q = np.radians([0, 90, 90, 90, 90, -90])
    solver = Solver(arm)
    found = solver.solve(arm.fk(q), limits=False)
    assert_contains(found.q[found.singular], q, 1e-2)
    assert found.singular.sum() == 2  # one for each side of the shoulder
    result = audit(solver, grid(90, 1000))
    assert result.passed, result
