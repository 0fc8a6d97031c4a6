"""Regular snapshots, the series over them, and the spectrum."""

import json
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import maxwellian, solve
from stores import SMALL

import slar
from slar.analysis.spectrum import branches
from slar.analysis.summary import curves, drifts
from slar.settings.model import parse_settings
from slar.settings.overrides import with_overrides


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(1, 999), st.integers(-4, 1), st.integers(1, 300), st.sampled_from([0, 0.5]))
def test_regular_times_begin_at_zero_and_reach_as_far_as_they_can(digits, power, count, more):
    every = float(f"{digits}e{power}")
    given = {"case": "landau", "t_end": (count + more) * every, "snapshots": {"every": every}}
    parsed = parse_settings(given)
    np.testing.assert_allclose(parsed.snapshots, every * np.arange(count + 1), rtol=1e-14)
    assert (parsed.snapshots[-1] == parsed.t_end) == (not more)
    assert parse_settings(json.loads(parsed.to_json())) == parsed
    assert pickle.loads(pickle.dumps(parsed)).to_json() == parsed.to_json()


@pytest.mark.parametrize(
    "change",
    [{"snapshots": "{every: 1e-1}"}, {"snapshots.every": "0.1"}, {"snapshots": {"every": "1/10"}}],
)
def test_spellings(change):
    given = with_overrides({"case": "landau", "t_end": 0.35, "snapshots": [0.2]}, change)
    assert parse_settings(given).snapshots == (0, 0.1, 0.2, 0.3)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        ({"every": 0}, "greater than 0"),
        ({"every": 1e-9}, "limit of 10,000"),
        ({"each": 1}, "every: 0.1"),
        ({"every": "often"}, "often"),
    ],
)
def test_bad_spacings(value, reason):
    with pytest.raises(slar.SettingsError, match=f"snapshots: .*{reason}"):
        parse_settings({"case": "landau", "t_end": 1, "snapshots": value})


@pytest.mark.slow
def test_regular_snapshots_go_on_in_an_extended_run_and_in_one_that_starts_later(tmp_path):
    first = solve(**SMALL, snapshots={"every": 0.3}, output=tmp_path / "a.zarr")
    longer = solve(slar.open_run(first.path).settings, t_end=1.6, output=first.path)
    assert longer.snapshot_times == (0, 0.3, 0.6, 0.9, 1, 1.2, 1.5, 1.6)
    later = {"start_from": f"{first.path}@0.9", "output": tmp_path / "b.zarr"}
    assert solve(longer.settings, **later).snapshot_times == (0.9, 1.2, 1.5, 1.6)
    assert solve(longer.settings, t_end=1.8, **later).snapshot_times[-2:] == (1.6, 1.8)


def test_the_series_of_free_streaming_are_those_of_the_formula():
    species = {"e": {"alpha": 0.1}, "i": {"charge": 1, "mass": 4, "drift": [0.5], "alpha": 0.2}}
    case = slar.Plasma(dims=2, field="none", species=species)
    run = solve(case, n=32, t_end=1, tolerance=1e-5, snapshots={"every": 0.25})
    density = run.density("i", y=np.pi)
    time, x = density.time, density.x
    assert density.dims == ("time", "x") and list(time) == [0, 0.25, 0.5, 0.75, 1]
    fading, phase = 0.2 * np.exp(-((0.25 * time) ** 2) / 2), 0.5 * (x - 0.5 * time)
    assert abs(density - 1 - fading * np.cos(phase)).max() < 1e-4
    flux = run.current("i", y=np.pi).sel(component="x")
    assert abs(flux - 0.5 * density - fading * time / 8 * np.sin(phase)).max() < 1e-4
    np.testing.assert_allclose(run.temperature("i")[0], 1, rtol=1e-6)
    assert abs(run.charge_density(y=np.pi) - density + run.density(y=np.pi)).max() < 1e-12
    assert run.electric_current().dims == ("time", "component", "x", "y")
    assert (density.units, time.units, x.units) == ("n0", "1/omega_p", "lambda_D")


@pytest.mark.slow
def test_a_series_that_is_too_large_is_refused():
    run = solve(slar.Landau(dims=3), nx=128, nv=16, t_end=0.05, snapshots={"every": 0.001})
    with pytest.raises(slar.SettingsError, match="fix more coordinates"):
        run.density()
    assert run.field(y=0, z=0).shape == (51, 3, 128)


def forward(x, v):
    """A Langmuir wave along y that travels forwards, nearly alone."""
    wave = np.cos(0.3 * x[1]) / (1.16 - 0.3 * v[1].clip(-3, 3))
    return maxwellian(x, v) * (1 + 1e-3 * v[1] * wave)


@pytest.mark.slow
def test_the_spectrum_has_a_waves_frequency_direction_and_power():
    case = slar.Custom(length=[10, 2 * np.pi / 0.3], f0=forward)
    run = solve(case, nx=[8, 16], nv=[16, 64], t_end=30.2, snapshots={"every": 0.5})
    power = run.spectrum("y")
    peak = power.isel(power.argmax(...))
    assert float(peak.k) == pytest.approx(0.3)
    assert float(peak.omega) == pytest.approx(1.1598, abs=0.03)
    assert power.sel(k=-0.3, method="nearest").max() < 0.01 * peak
    squares = (run.field(x=0)[:-1] ** 2).sum("component").mean("y")
    assert power.sum() == pytest.approx(
        np.average(squares, weights=np.hanning(63)[1:-1] ** 2), 1e-3
    )
    assert max(run.spectrum().max(), run.spectrum("y", "x").max()) < 1e-6 * peak


@pytest.mark.slow
def test_a_light_wave_lies_on_its_branch_and_sparse_snapshots_are_warned_of():
    keys = {"field": "maxwell", "light_speed": 10, "magnetic_alpha": 1e-3, "k": 0.3}
    case = slar.Plasma(velocity_dims=2, species={"e": {}}, **keys)
    run = solve(case, n=16, t_end=12, snapshots={"every": 0.3})
    with warnings.catch_warnings(action="error"):
        power = run.spectrum(of="magnetic_field").sel(k=0.3, method="nearest")
    assert float(power.idxmax()) == pytest.approx(np.sqrt(10), abs=0.1)
    assert run.magnetic_field().sel(component="z")[0].max() == pytest.approx(1e-3, rel=0.03)
    theory = branches(case, 0, [0.3], transverse=True)
    np.testing.assert_allclose(
        sorted(theory[theory[:, 1] > 1].tolist()), [[-0.3, 3.16], [0.3, 3.16]], rtol=3e-3
    )
    with pytest.warns(slar.AccuracyWarning, match=r"aliasing: .* frequency 3\.\d"):
        solve(run.settings, snapshots={"every": 1.4}).spectrum()


@pytest.mark.parametrize("times", [[], [0.1, 0.2], list(np.linspace(0, 1, 12) ** 2)])
def test_a_spectrum_needs_even_snapshots(times):
    with pytest.raises(slar.SettingsError, match=r"snapshots: \{every"):
        solve(**SMALL, snapshots=times).spectrum()


def test_drifts_of_species_that_are_held_differently():
    species = {"e": {"alpha": 0.1}, "i": {"charge": 1, "mass": 4}}
    run = slar.solve(slar.Plasma(species=species), n=32, t_end=1, conserve=False, tolerance=1e-3)
    expected = drifts(run).mass_drift.values
    run.history.full_grid.values[:, 0] = True
    run.history.species_mass_correction.values[1:, 1] = 1e-2  # so each drift has another species
    run.history.species_mass.values[1:, 0] *= 1.001
    found = curves(run)
    assert found.mass_drift.values[1:] == pytest.approx(1e-3, abs=2 * abs(expected).max() + 1e-9)
    assert found.mass_drift_uncorrected.values[1] == pytest.approx(-1e-2, rel=0.01)
