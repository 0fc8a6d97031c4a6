import numpy as np
import pytest
from tables import ROOTS

from slar.analysis.theory import dominant_axis, dominant_root, roots
from slar.problem.cases import BumpOnTail, Custom, Landau, TwoStream


@pytest.mark.parametrize("case", ROOTS)
def test_known_roots(case):
    assert dominant_root(case) == pytest.approx(ROOTS[case], abs=1e-6)


@pytest.mark.parametrize("k", [1e-9, 1e-4, 0.01])
def test_long_waves_follow_bohm_and_gross(k):
    assert dominant_root(Landau(k=k)) == pytest.approx(1 + 1.5 * k**2, abs=2 * k**4 + 1e-13)


def test_fast_beams_grow_like_cold_ones():
    root = dominant_root(TwoStream(v0=1000, k=np.sqrt(3 / 8) / 1000))
    assert root == pytest.approx(1j / np.sqrt(8), abs=1e-5)


@pytest.mark.parametrize("kind", [Landau, TwoStream, BumpOnTail])
@pytest.mark.parametrize("k", [0.35, 0.6, 1.2, 4.0])
def test_no_root_lies_above_the_dominant_one(kind, k):
    """By the argument principle, on ε from quadrature along lines below the pole."""
    case = kind(k=k)
    root = dominant_root(case)

    def roots_above(height):
        speed = np.linspace(-30, 30, 1500) + 1j * height / k
        v = np.linspace(-14, 14, 900) + 1j * (height / k - 0.2)
        slope = sum(-p.at(v) * (v - p.velocity) / p.width**2 for p in case.populations(0))
        dielectric = 1 - (slope / (v - speed[:, None])).sum(axis=1) * (v[1] - v[0]) / k**2
        phase = np.unwrap(np.angle(dielectric))
        return round((phase[-1] - phase[0]) / (2 * np.pi))

    assert roots_above(root.imag + 0.02 * k) == 0
    assert roots_above(root.imag - 0.02 * k) >= 1


def test_waves_across_a_beam_may_outlast_the_one_along_it():
    assert dominant_axis(BumpOnTail(dims=3)) == 0
    case = BumpOnTail(dims=2, beam_density=1, beam_width=2)
    assert dominant_axis(case) == 1
    assert dominant_root(case) == pytest.approx(ROOTS[Landau(k=0.3)], abs=1e-6)


def test_mirror_waves_and_custom_cases():
    first, second = roots(Landau(), count=2)
    assert second == pytest.approx(-first.conjugate())
    assert dominant_root(Custom(length=1, f0=len)) is None
