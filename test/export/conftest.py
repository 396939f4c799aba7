import pytest

from jaeri_ik.compiled.jit import is_compiled
from jaeri_ik.export.kernels import FORWARD


@pytest.fixture(scope="module", autouse=True)
def needs_numba():
    if not is_compiled(FORWARD()):
        pytest.skip("an export needs Numba")
