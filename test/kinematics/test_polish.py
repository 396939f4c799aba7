import numpy as np
import pytest
from oracle import postures, solver_for

from jaeri_ik.kinematics.batch_polish import polish_all
from jaeri_ik.kinematics.chain import read_flange_target
from jaeri_ik.kinematics.frames import turn_of
from jaeri_ik.kinematics.polish import NONE_FROZEN, damped_step, polish


def test_the_cosine_and_sine_are_exact_to_rounding():
    rng = np.random.default_rng(0)
    angles = np.concatenate([np.arange(-16, 17) * np.pi / 4, rng.uniform(-1e5, 1e5, 1000)])
    assert np.abs(np.subtract(turn_of(angles), [np.cos(angles), np.sin(angles)])).max() < 4e-16


@pytest.mark.parametrize("damping", [1.0, 1e-3, 1e-7])
def test_a_damped_step_is_the_least_squares_one(damping):
    system, step = np.random.default_rng(0).normal(size=(6, 8)), np.empty(6)
    system[:, 2] = 0.0
    stacked = np.vstack([system[:, :6], damping * np.eye(6)])
    wanted = np.linalg.lstsq(stacked, np.append(system[:, 6], np.zeros(6)), rcond=None)[0]
    assert damped_step(system, damping, step) == pytest.approx(np.abs(wanted).max())
    assert step == pytest.approx(wanted, abs=1e-7)


@pytest.mark.parametrize("steps", [0, 2, 20])
def test_postures_polished_together_end_where_they_do_alone(steps):
    solver = solver_for("gofa")
    chain, q = solver.chains[0], postures(1)[0]
    target = read_flange_target(chain, solver.arm.fk(q))[0]
    starts = q + postures(6, seed=1) * np.logspace(-9, -1.5, 6)[:, None]
    rows = np.column_stack([starts, np.zeros(6)])
    polish_all(chain, target, rows, steps)
    for start, row in zip(starts, rows, strict=True):
        error = polish(chain, target, start, NONE_FROZEN, steps)
        assert row == pytest.approx([*start, error], abs=1e-10)
