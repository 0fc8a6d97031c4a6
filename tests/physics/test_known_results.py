"""The default method against linear theory and the reference tables."""

import numpy as np
import pytest
from problems import solve
from tables import ROOTS, error_against

from slar import BumpOnTail, Landau, TwoStream, fit_run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "known", "t_end", "bound"),
    [
        (Landau(k=0.4), Landau(k=0.4), 25, 0.01),
        (Landau(k=0.5), Landau(k=0.5), 24, 0.01),
        (TwoStream(), TwoStream(), 21, 0.01),
        (BumpOnTail(alpha=1e-4), BumpOnTail(), 27, 0.02),
    ],
)
def test_fitted_rates_and_frequencies(case, known, t_end, bound):
    fit = fit_run(solve(case, nx=24, nv=128, dt=0.2, t_end=t_end))
    assert fit["rate"] == pytest.approx(ROOTS[known].imag, rel=bound)
    assert fit["frequency"] == pytest.approx(ROOTS[known].real, rel=bound)
    assert fit["theory_rate"] == pytest.approx(ROOTS[known].imag, abs=1e-6)
    assert fit["fit_start"] == 2 / case.k


def test_a_run_too_short_for_its_window_has_theory_but_no_fit():
    fit = fit_run(solve(Landau(), n=16, t_end=5))
    assert np.isnan([fit["rate"], fit["frequency"], fit["fit_start"]]).all()
    assert fit["theory_frequency"] == pytest.approx(1.415662)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "case", "settings"),
    [
        ("landau_weak_1d", Landau(), {"nx": 24, "nv": 128, "dt": 0.2, "tolerance": 2e-5}),
        (
            "landau_strong_1d",
            Landau(alpha=0.5),
            {"nx": 32, "nv": 256, "dt": 0.14, "tolerance": 2e-4},
        ),
        ("two_stream_1d", TwoStream(), {"n": 48, "dt": 0.25}),
    ],
)
def test_reference_tables(name, case, settings):
    assert error_against(name, solve(case, t_end=35, **settings)) < 0.01


@pytest.mark.slow
def test_a_perturbation_far_under_the_tolerance_in_six_dimensions():
    run = solve(Landau(dims=3, alpha=1e-6), n=32, t_end=15)
    scale = 3 * (4 * np.pi) ** 2 * (1e-6 / 0.01) ** 2
    assert error_against("landau_weak_1d", run, scale) < 0.02
