import numpy as np
import pytest

from jaeri_ik.kinematics.frames import angle_of
from jaeri_ik.kinematics.roots import MAX_ROOTS, chart_table, find_roots


def roots_of(angles, lift=0.0):
    """Of the trigonometric polynomial with these roots, raised by `lift`."""
    count = len(angles) + 1
    at = 2 * np.pi * np.arange(count) / count
    samples = np.sin((at[:, None] - angles) / 2).prod(axis=1) + lift
    roots = np.empty((3, MAX_ROOTS))
    found, doubt = find_roots(chart_table(len(angles) // 2, count), samples, 1e-16, 4, roots)
    return np.sort(np.arctan2(roots[1, :found], roots[0, :found]) % (2 * np.pi)), doubt


@pytest.mark.parametrize("count", [4, 8, 16])
def test_simple_roots_are_found_without_doubt(count):
    angles = np.sort(np.random.default_rng(count).uniform(0, 2 * np.pi, count))
    found, doubt = roots_of(angles)
    assert not doubt
    assert found == pytest.approx(angles, abs=1e-7)


def test_a_root_at_180_degrees_or_on_a_charts_border_counts_once():
    angles = np.array([0.3, 0.3 + np.pi / 4, np.pi, 0.3 + 5 * np.pi / 4])
    assert roots_of(angles)[0] == pytest.approx(angles)


@pytest.mark.parametrize("lift", [0, 1e-16, -1e-16])
def test_a_double_root_is_offered_with_doubt(lift):
    found, doubt = roots_of(np.array([1.0, 1.0, 2.0, 4.0]), lift)
    assert doubt
    assert found == pytest.approx([1, 2, 4], abs=1e-6)


def test_the_arctangent_is_exact_to_rounding():
    angles = np.linspace(-np.pi, np.pi, 2001)[1:]
    assert angle_of((np.cos(angles), np.sin(angles))) == pytest.approx(angles, abs=9e-16)
