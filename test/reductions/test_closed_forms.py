"""The closed forms, wherever their three axes are in the arm and whichever way they point."""

import numpy as np
import pytest

from jaeri_ik import Arm
from jaeri_ik.arm import Joint
from jaeri_ik.kinematics.axes import Axes
from jaeri_ik.kinematics.chain import build_chain, read_flange_target
from jaeri_ik.poses import from_rpy
from jaeri_ik.reductions import meeting_axes, parallel_axes
from jaeri_ik.reductions.families import FAMILIES
from jaeri_ik.reductions.loop import CAPACITY
from jaeri_ik.solver.exact.candidates import DETERMINANT, find_postures, remeasure
from jaeri_ik.solver.table import ROW
from jaeri_ik.solver.turns import gap


def arm_of(family, first, rng):
    directions, steps = rng.normal(size=(2, 6, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    if family is parallel_axes:
        directions[first : first + 3] = directions[first] * rng.choice([-1, 1], (3, 1))
    else:
        steps[first + 1 : first + 3] = 0
    return Arm(
        tuple(Joint(f"j{k}", from_rpy(steps[k]), directions[k]) for k in range(6)), np.eye(4)
    )


@pytest.mark.parametrize("first", range(4))
@pytest.mark.parametrize("family", [meeting_axes, parallel_axes])
def test_postures_and_determinants_need_no_measuring(family, first):
    rng = np.random.default_rng(first)
    for _ in range(3):
        arm, q, table = arm_of(family, first, rng), rng.normal(size=6), np.zeros((ROW, CAPACITY))
        axes = Axes.through(*arm.axes(np.zeros(6)))
        match = family.matches(axes)[first]
        chain = build_chain(arm, axes, match)[0]
        chain.routes[0] = FAMILIES.index(family), match.start, match.step
        target = read_flange_target(chain, arm.fk(q))[0]
        count, uncertain = find_postures(chain, target, table)
        found, determinants = table[:6, :count].T.copy(), table[DETERMINANT, :count].copy()
        assert gap(found, q).min() < 1e-8
        assert np.abs(arm.fk(found) - arm.fk(q)).max() < 1e-8
        expected = np.linalg.det(arm.jacobian(found)) / axes.size**3
        assert not uncertain or np.abs(expected).min() < 1e-4
        assert np.abs(determinants) == pytest.approx(np.abs(expected))
        remeasure(chain, target, table, count)  # the sweep compares the signs of the two
        assert determinants == pytest.approx(table[DETERMINANT, :count])
