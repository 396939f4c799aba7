"""The result of the quick way through `solve` and `nearest` is like any other."""

import pickle

import numpy as np
import pytest
from oracle import solver_for

from jaeri_ik import Solutions

FIELDS = [name for name, value in vars(Solutions).items() if isinstance(value, property)]


def assert_same(found, wanted):
    assert isinstance(found, Solutions)
    for name in FIELDS:
        np.testing.assert_equal(getattr(found, name), getattr(wanted, name), name)
        with pytest.raises(AttributeError):
            setattr(found, name, None)


@pytest.mark.parametrize(("name", "call"), [("ur5", "solve"), ("panda", "nearest")])
def test_it_has_every_field_and_survives_pickling(name, call):
    solver = solver_for(name)
    (q,) = solver.arm.random_postures(1)
    pose = solver.arm.fk(q)
    found = getattr(solver, call)(pose, q)
    assert found.q[0] == pytest.approx(q)
    assert found.sampled == (name == "panda")
    assert_same(found, pickle.loads(pickle.dumps(found)))
    if call == "solve":
        assert_same(found, solver.solve(pose.tolist(), q))
