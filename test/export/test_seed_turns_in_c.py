"""The exported library reads a seed in another turn as Python does."""

import ctypes
import math

import numpy as np
import pytest

from jaeri_ik.export import export
from jaeri_ik.testing import arms


def first_solution(folder, pose, seed, limits, refine=False):
    row = np.zeros(len(seed))
    arrays = [np.ascontiguousarray(array) for array in (pose, seed, *limits.T, row)]
    *given, rows = (ctypes.c_void_p(array.ctypes.data) for array in arrays)
    library = ctypes.CDLL(str(folder / "libjaeri_ik.so"))
    if refine:
        assert library.jaeri_ik_refine(*given, rows) == 1
    else:
        assert library.jaeri_ik_solve_within(*given, 0, rows, 1) == 1
    return row


@pytest.mark.parametrize(("name", "joint"), [("xarm6", 1), ("xarm7", 1)])
def test_a_seed_is_turned_into_the_arms_limits_but_not_into_a_calls(name, joint, tmp_path):
    arm = arms.named(name)
    export(arm, tmp_path)
    for q in arm.random_postures(20):
        seed = q + math.tau * (np.arange(len(q)) == joint)
        for refine in (False, True):
            found = first_solution(tmp_path, arm.fk(q), seed, arm.limits, refine)
            assert found == pytest.approx(q, abs=1e-6)
    q, limits = np.full(len(arm.joints), 0.1), arm.limits
    q[0], limits[0] = -0.9, (-1.0, math.tau)
    seed = np.array([-1.5, *q[1:]])
    assert first_solution(tmp_path, arm.fk(q), seed, limits)[0] < 0
