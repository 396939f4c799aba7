"""`fk` and `jacobian` are the same by their kernels as by NumPy, and load them only if it pays."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from jaeri_ik import InputError
from jaeri_ik.arm import forward
from jaeri_ik.testing import arms

pytest.importorskip("numba")

LOOP = """
import sys
from jaeri_ik import Arm
from jaeri_ik.arm.forward import forward
arm = Arm.jaeri()
for calls in (100, 2000):
    for _ in range(calls):
        arm.fk([0.1] * 6)
    print(forward.is_loaded, "llvmlite" in sys.modules, "numba" in sys.modules)
"""


@pytest.fixture(params=["fk", "jacobian"])
def ways(request, monkeypatch):
    """The call by its kernel, and by NumPy."""
    forward.load_kernels()

    def by_kernel(arm, q):
        return getattr(arm, request.param)(q)

    def by_numpy(arm, q):
        with monkeypatch.context() as patch:
            patch.setattr(forward.Shortcut, "run", lambda *_: None)
            return by_kernel(arm, q)

    return by_kernel, by_numpy


@pytest.mark.parametrize("name", ["ur5", "random", "panda", "ur5_on_rail", "four_joints"])
def test_the_results_are_the_same_for_any_form_of_postures(ways, name):
    by_kernel, by_numpy = ways
    arm = pickle.loads(pickle.dumps(arms.named(name)))
    many = arm.random_postures(2500)
    q = many[0]
    single = [q, q.tolist(), tuple(q), q[::-1], q.astype(np.float32), np.frombuffer(q.tobytes())]
    single += [q.round().astype(int), [0] * len(q), 1e4 * q]
    for given in (*single, many, many[:0], many[:1], many[::7].tolist(), many.reshape(50, 50, -1)):
        found, wanted = by_kernel(arm, given), by_numpy(arm, given)
        assert found.shape == wanted.shape
        assert np.allclose(found, wanted, rtol=1e-13, atol=1e-13)
    assert np.array_equal(by_kernel(arm, many)[-1], by_kernel(arm, many[-1]))


@pytest.mark.parametrize(
    "q",
    [
        0.0,
        None,
        "q",
        [],
        [0.0] * 5,
        np.zeros(12),
        np.zeros((6, 1)),
        [[0.0] * 6, [0.0]],
        [1j] * 6,
        [True] * 6,
        np.array([0, 0, 0, 0, 0, np.nan]),
        [[0.0] * 6] * 1500 + [[np.inf] * 6],
    ],
)
def test_so_are_the_errors(ways, q):
    by_kernel, by_numpy = ways
    with pytest.raises(InputError) as wanted:
        by_numpy(arms.named("ur5"), q)
    with pytest.raises(InputError, match=re.escape(str(wanted.value))):
        by_kernel(arms.named("ur5"), q)


def test_a_few_calls_load_nothing_and_a_loop_takes_the_kernel_from_the_cache(root):
    forward.load_kernels()
    printed = subprocess.check_output([sys.executable, "-c", LOOP], cwd=root, text=True)
    assert printed.splitlines() == ["False False False", "True True False"]
