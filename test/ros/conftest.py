import pytest

from jaeri_ik import load_kernels
from jaeri_ik.ros.harness.session import Session, keep_local

keep_local()


@pytest.fixture(scope="session", autouse=True)
def _warm_cache():
    """Compile once here, rather than in the first of the nodes."""
    load_kernels()


@pytest.fixture(scope="module")
def jaeri():
    """The node as it starts with no arguments."""
    with Session() as session:
        yield session.ready()
