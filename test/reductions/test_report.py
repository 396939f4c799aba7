import math
from fractions import Fraction

import numpy as np
import pytest
from oracle import assert_contains, assert_reaches, postures, solver_for

from jaeri_ik import Arm, ArmError, InputError, Solver, Status
from jaeri_ik.kinematics.chain import read_flange_target
from jaeri_ik.poses import from_rpy
from jaeri_ik.reductions import jaeri
from jaeri_ik.reductions.loop import close_loop
from jaeri_ik.reductions.report import bairstow
from jaeri_ik.reductions.report.method import ReportMethod
from jaeri_ik.reductions.report.polynomial import Problem, equation_67
from jaeri_ik.samples import FIG_12, SAMPLES
from jaeri_ik.solver.audit import audit
from jaeri_ik.testing import arms

ARM = Arm.jaeri()
METHOD = ReportMethod(ARM)
POSE = SAMPLES[2].poses[0]


def test_the_published_steps_give_fig_12():
    answers = METHOD.answers(POSE)
    for t in (0.3026141194, -0.0478675623):
        assert min(abs(answer.t - t) for answer in answers) < 1e-10
    assert_contains(np.array([a.q for a in answers if a.error < 1e-9]), np.radians(FIG_12), 3e-6)


@pytest.mark.parametrize("pose", [POSE, *ARM.fk(postures(3))])
def test_equation_67_is_the_kernels_octic_times_known_factors(pose):
    chain, loop = solver_for("jaeri").chains[0], np.empty((6, 4, 3))
    close_loop(chain, read_flange_target(chain, pose)[0], 0, 1, loop)
    t = np.linspace(-1.2, 1.2, 31)  # more points than fix a polynomial of degree 24
    r, f = (np.polyval(p[::-1], t) for p in equation_67(METHOD.problem(pose)))
    value, _ = jaeri.octic(loop, ((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)))
    octic = -4 * 0.35**2 * chain.metres**4 * value * (1 + t * t) ** 4
    assert r == pytest.approx(
        (1 + t * t) ** 4 * f**2 * octic, rel=1e-7, abs=1e-12 * np.abs(r).max()
    )


def test_the_factors_divide_equation_67_exactly():
    n, o = [Fraction(k, 7) for k in (2, 3, 6)], [Fraction(k, 7) for k in (3, -6, 2)]
    lengths = [Fraction(k, 1000) for k in (701, 500, 350, 150, 280)]
    r, f = equation_67(Problem(*lengths, n, o, [Fraction(k, 10) for k in (1, 4, 12)]))
    rest = list(r)
    for divisor in [[1, 0, 1]] * 4 + [list(f)] * 2:
        quotient = []
        while len(rest) >= len(divisor):
            quotient.insert(0, rest[-1] / divisor[-1])
            for k, coefficient in enumerate(divisor):
                rest[k - len(divisor)] -= quotient[0] * coefficient
            rest.pop()
        assert not any(rest)
        rest = quotient
    assert len(rest) == 9


@pytest.mark.parametrize(
    "roots", [[0.5, -2, 3], [0, 1, 1j, -1j], [0.1, 0.2, -0.3, 2 + 1j, 2 - 1j, 7]]
)
def test_bairstow_finds_every_root(roots):
    found = np.array(bairstow.roots((1e-12 * np.poly(roots)).tolist()))
    assert len(found) == len(roots)
    assert np.abs(found[:, None] - roots).min(axis=0).max() < 1e-10


@pytest.mark.parametrize("number", SAMPLES)
def test_both_methods_agree_along_the_samples(number):
    report, auto = Solver(ARM, "report"), solver_for("jaeri")
    for pose in SAMPLES[number].poses:
        found, wanted = report.solve(pose), auto.solve(pose)
        assert_reaches(ARM, found.q, pose)
        assert len(found) == len(wanted)
        assert_contains(found.q, wanted.q)


def test_it_recovers_most_random_postures_and_returns_nothing_wrong():
    result = audit(Solver(ARM, "report"), postures(300))
    assert result.missed < 0.05 * result.regular
    assert (result.repeated, result.worst_error <= 1e-9) == (0, True)


def test_theta_6_of_180_degrees_is_a_root_at_infinity():
    q = np.array([0.3, 0.4, 1.0, 0.5, -0.6, math.pi])
    assert_contains(Solver(ARM, "report").solve(ARM.fk(q), limits=False).q, q)


def test_it_takes_the_reports_structure_in_any_frames():
    arm, q = arms.reframed(ARM), postures(1)[0]
    assert_contains(Solver(arm, "report").solve(arm.fk(q), limits=False).q, q)


def test_it_treats_bad_targets_as_the_fast_solver_does():
    solver = Solver(ARM, "report")
    assert solver.solve(from_rpy((1e300, 0, 0))).status == Status.UNREACHABLE
    with pytest.raises(InputError, match="nan"):
        solver.solve(POSE * np.nan)


@pytest.mark.parametrize("arm", [arms.named("ur5"), arms.named("crx"), arms.disturbed(ARM, 1e-6)])
def test_another_geometry_is_refused_with_the_reason(arm):
    with pytest.raises(ArmError, match=r"lacks: its axes.*'auto' solves any arm"):
        Solver(arm, "report")
