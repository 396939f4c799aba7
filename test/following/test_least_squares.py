"""The bounded step and the distances that feed its walls, against independent methods."""

import numpy as np
import pytest
from oracle import solver_for
from scipy.optimize import minimize
from shapes import lump

from jaeri_ik.collision.gjk import separation
from jaeri_ik.collision.trees import TRIANGLE
from jaeri_ik.solver.local.deviation import COLUMNS, RESIDUAL
from jaeri_ik.solver.local.least_squares import add_wall, bounded_step


@pytest.mark.parametrize("name", ["four_joints", "ur5", "panda"])
def test_no_allowed_posture_costs_less_than_a_bounded_step(name):
    rng = np.random.default_rng(0)
    for walls in (0, 1, 2, 5) * 5:
        linkage = solver_for(name).within_slack(None).local.linkages.copy()[0]
        count = linkage.count
        q, found, pull = np.zeros(count), np.zeros(count), rng.normal(0, 0.1, count)
        bounds = rng.choice([0, 0.05, 1], (2, count)) * [[-1], [1]]
        linkage.lower[:count], linkage.upper[:count] = bounds
        linkage.weights[:count] = weights = rng.uniform(0.5, 2, count)
        columns = rng.normal(size=(COLUMNS, 6))
        for _ in range(walls):
            add_wall(linkage, rng.normal(0, 0.003, count), q, rng.normal(0, 1e-4))
        bounded_step(linkage, columns, True, 0.01, q, pull, found)

        def cost(x, columns=columns, walls=linkage.walls[:walls], scaled=weights, pull=pull):
            miss = x @ columns[: len(x)] - columns[RESIDUAL]
            depth = np.maximum(walls[:, -1] - walls[:, : len(x)] @ x, 0)
            return miss @ miss + depth @ depth + 0.01 * ((scaled * (x - pull)) ** 2).sum()

        assert np.clip(found, *bounds) == pytest.approx(found, abs=1e-15)
        assert cost(found) <= minimize(cost, q, bounds=bounds.T).fun + 1e-9


def test_the_separation_of_triangles_is_their_shortest_line():
    rng = np.random.default_rng(1)
    for _ in range(15):
        a, b = lump(rng, 1.0)[0], lump(rng, 1.0)[0] + (4, 0, 0)
        pieces = [(TRIANGLE, (*map(tuple, t), tuple(t.mean(axis=0))), (0, 0, 0)) for t in (a, b)]
        distance, normal, point = separation(*pieces, 1e9)
        assert (b @ normal).min() - (a @ normal).max() == pytest.approx(distance)
        for triangle, end in ((a, point), (b, point + distance * np.array(normal))):
            shares = np.linalg.lstsq(np.vstack([triangle.T, np.ones(3)]), [*end, 1], rcond=None)[0]
            assert shares.min() > -1e-9
            assert shares @ triangle == pytest.approx(end)
