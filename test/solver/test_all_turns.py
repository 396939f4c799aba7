"""The list of all turns, against trying every combination."""

import itertools
import math

import numpy as np
import pytest

from jaeri_ik import InputError
from jaeri_ik.solver.all_turns import Turns
from jaeri_ik.testing import arms

pytestmark = pytest.mark.plain


def combinations(arm, q):
    choices = []
    for angle, (lower, upper), slides in zip(q, arm.limits, arm.slides, strict=True):
        turns = [angle + k * math.tau for k in range(-4, 5)]
        has_one = slides or upper - lower in (math.inf, math.tau)
        choices.append([angle] if has_one else [t for t in turns if lower <= t <= upper])
    return list(itertools.product(*choices))


@pytest.mark.parametrize("name", ["ur5", "kr16", "panda", "ur5_on_rail", "four_joints"])
@pytest.mark.parametrize("is_round", [False, True])
def test_every_turn_is_listed_once_and_the_nearest_first(name, is_round):
    arm = arms.named(name)
    limits = arm.limits
    limits[-1] = -11.0, 9.0
    limits[-2] = (-np.inf, np.inf) if name == "kr16" else limits[-2]
    arm = arm.with_limits(limits)
    seed, *q = arm.random_postures(5)
    if is_round:  # so that many moves are equal
        seed, q = 0 * seed, np.clip(np.round(q), *limits.T)
    rows = np.column_stack([q, range(4), np.ones(4)])
    found = Turns(arm, enforce=True).of(rows, seed)
    wanted = [(*turn, k, 1) for k in range(4) for turn in combinations(arm, q[k])]
    assert sorted(map(tuple, found.round(9))) == sorted(map(tuple, np.round(wanted, 9)))
    moves = np.abs(found[:, :-2] - seed)
    largest, squares = np.diff(moves.max(axis=1)), np.diff((moves**2).sum(axis=1))
    assert largest.min() > -1e-11
    assert (squares[largest == 0] > -1e-11).all()


def test_reach_bounds_the_turns_and_a_vast_list_is_refused():
    arm = arms.named("ur5").with_limits([(-1e5, 1e5)] * 6)
    rows, seed = np.full((1, 6), 0.5), np.zeros(6)
    assert len(Turns(arm, enforce=True, reach=1).of(rows, seed)) == 3**6
    with pytest.raises(InputError, match="narrow the limits"):
        Turns(arm, enforce=True).of(rows, seed)
