"""Refining a run never makes it worse. All settings that are not named have their defaults."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import solve
from tables import error_against

import slar
from slar.analysis.energy_error import energy_error

CASES = {
    "landau_weak_1d": slar.Landau(),
    "two_stream_1d": slar.TwoStream(),
    "landau_strong_1d": slar.Landau(alpha=0.5),
}
# Under this floor, or ten tolerances, the errors of different settings may happen to cancel.
FLOOR = 3e-3


def error(table, t_end=30, **keys):
    return error_against(table, solve(CASES[table], t_end=t_end, **keys))


@pytest.mark.slow
@pytest.mark.parametrize("table", ["landau_weak_1d", "two_stream_1d"])
@pytest.mark.parametrize("keys", [{"n": 128}, {"n": 1024}, {"n": 256, "dt": 0.02}])
def test_fine_meshes_and_short_steps(table, keys):
    assert error(table, **keys) < 0.005


@pytest.mark.slow
def test_strong_landau_damping():
    assert error("landau_strong_1d", n=512) < 0.015


@pytest.mark.slow
def test_six_dimensions():
    run = solve(slar.Landau(dims=3), t_end=20)
    assert error_against("landau_weak_1d", run, 3 * (4 * np.pi) ** 2) < 0.005
    assert run.history.sizes["time"] < 100


@pytest.mark.slow
@pytest.mark.parametrize("table", ["landau_weak_1d", "two_stream_1d"])
def test_the_error_follows_the_tolerance(table):
    errors = np.array([error(table, n=256, tolerance=10.0**-power) for power in (2, 3, 4)])
    assert (errors[:-1] > 4 * errors[1:]).all()


@pytest.mark.slow
def test_a_hardly_damped_wave_keeps_its_amplitude():
    case = slar.Landau(k=0.2, alpha=1e-3)
    energy = solve(case, nx=32, nv=512, t_end=140).history.electric_energy
    root = slar.dominant_root(case)

    def amplitude(start):
        """Of a + b cos 2ωt + c sin 2ωt, fitted over three periods of the energy."""
        part = energy.sel(time=slice(start, start + 9))
        turn = 2 * root.real * part.time.values
        return np.linalg.lstsq(np.transpose([turn**0, np.cos(turn), np.sin(turn)]), part)[0][0]

    assert amplitude(131) / amplitude(20) == pytest.approx(np.exp(2 * root.imag * 111), rel=0.003)


@pytest.mark.slow
def test_an_oblique_wave_follows_its_twin_in_one_dimension():
    f0 = runpy.run_path(str(Path(__file__).parents[2] / "examples/oblique_wave.py"))["f0"]
    case = slar.Custom(length=[2 * np.pi / 0.3, 2 * np.pi / 0.4], f0=f0)
    energy = solve(case, t_end=15).history.electric_energy
    twin = solve(slar.Landau(alpha=0.001), t_end=15, dt=0.1).history.electric_energy
    assert energy_error(energy.time, energy / energy[0], twin.time, twin / twin[0]) < 0.01


@pytest.mark.slow
@settings(derandomize=True, max_examples=30, deadline=None, database=None)
@given(
    st.sampled_from(list(CASES)),
    st.fixed_dictionaries(
        {
            "nx": st.sampled_from([16, 24, 32, 64]),
            "nv": st.sampled_from([64, 96, 128, 256]),
            "dt": st.sampled_from(["auto", 0.8, 0.6, 0.4, 0.2, 0.1]),
            "tolerance": st.sampled_from([4e-3, 1e-3, 5e-4, 1e-4]),
            "t_end": st.sampled_from([10, 20]),
        }
    ),
    st.sampled_from([("nx", 2), ("nv", 2), ("dt", 1 / 2), ("tolerance", 1 / 4)]),
)
def test_refining_one_setting_never_makes_it_worse(table, keys, refinement):
    key, factor = refinement
    finer = 0.05 if keys[key] == "auto" else keys[key] * factor
    floor = max(FLOOR, 10 * keys["tolerance"])
    assert error(table, **keys | {key: finer}) <= 1.5 * max(error(table, **keys), floor)
