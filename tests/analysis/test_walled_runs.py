"""The results of runs with walls, sources and sinks: books, units, snapshots, fits and stores."""

import math
import pickle

import numpy as np
import pytest
import xarray as xr
from pages import assert_readable
from scipy import constants

import slar
from slar.analysis.energy_fit import fit_energy
from slar.analysis.summary import describe, drifts

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::slar.AccuracyWarning"),
]
GROUNDED = {"x": {"potential": 0}}
DIODE = {
    "name": "plasma",
    "length": 6,
    "units": {"density": 1e18, "temperature": 5},
    "walls": {"x": [{"particles": "inflow", "potential": 0}, {"potential": 2}]},
    "species": {"electrons": {"density": 0, "inflow": {"density": 1}}},
}
SMALL = {"nx": 16, "nv": 32, "dt": 0.125, "t_end": 2, "representation": "full", "threads": 1}


def plasma(electrons=None, **keys):
    return {"name": "plasma", "species": {"electrons": electrons or {}}, **keys}


@pytest.fixture(scope="module")
def diode():
    return slar.solve(DIODE, **SMALL, snapshots=[0, 1])


@pytest.fixture(scope="module")
def slab():
    """Periodic in x, between walls in y."""
    case = plasma({"density": "1 + 0.1 * cos(x)"}, length=["2pi", 5], background=1)
    case["walls"] = {"y": {"potential": 0}}
    return slar.solve(case, **SMALL | {"nx": 8, "nv": 16}, snapshots={"every": 0.25})


def test_the_first_flux_in_si_is_that_of_half_a_maxwellian(diode):
    first = diode.history_in("si").isel(time=0, species=0).sel(wall="x_lower")
    energy = 5 * constants.e
    flux = 1e18 * math.sqrt(energy / constants.m_e / 2 / math.pi)
    assert first.wall_flux == pytest.approx(-flux, rel=0.02)
    assert first.wall_energy_flux == pytest.approx(-flux * energy, rel=0.02)
    assert (first.wall_flux.units, first.wall_energy_flux.units) == ("1/(m^2 s)", "W/m^2")


def test_the_books_balance_in_si_too(diode):
    si = diode.history_in("si")
    taken = si.wall_loss.sum(["species", "wall"])
    np.testing.assert_allclose(si.mass / constants.m_e, -taken, rtol=1e-6)
    steps = (si.wall_flux * si.dt).sum().item()
    assert steps == pytest.approx(taken[-1].item())
    gained = si.wall_work - si.wall_energy_loss.sum(["species", "wall"])
    np.testing.assert_allclose(si.total_energy[-1] - si.total_energy[0], gained[-1], rtol=1e-6)


def test_drifts_are_measured_against_the_books(diode):
    facts = describe(diode)
    assert facts["mass_drift"] < 1e-10 and abs(drifts(diode).energy_drift[-1]) < 1e-10
    assert math.isnan(facts["momentum_drift"])
    # What the corrections hide is about what a run without them shows.
    shown = drifts(slar.solve(DIODE, **SMALL, conserve=False)).energy_drift[-1].item()
    assert drifts(diode).energy_drift_uncorrected[-1] == pytest.approx(shown, rel=0.3)


@pytest.mark.slow
def test_a_sources_impulse_is_no_drift():
    run = slar.solve(plasma({"source": {"rate": 0.1, "drift": [1]}}, length=3), **SMALL)
    assert run.history.momentum[-1].item() == pytest.approx(0.1 * 3 * 2, rel=1e-3)
    assert abs(drifts(run).momentum_drift).max() < 1e-10
    assert_readable(run.plot("walls"))


def test_a_coordinate_may_lie_on_a_wall_but_not_beyond(diode, slab):
    np.testing.assert_allclose(diode.snapshot(0).potential(x=[0, 1.5, 6]), [0, 0.5, 2], atol=1e-3)
    wall = 6 * diode.snapshot().density().x.si_scale
    assert diode.snapshot(0).potential(x=wall, units="si") == pytest.approx(10, rel=1e-3)
    with pytest.raises(slar.SettingsError, match=r"x = 6\.01 lies beyond a wall"):
        diode.field(x=[1, 6.01])
    with pytest.raises(slar.SettingsError, match="y = -1 lies beyond a wall"):
        slab.snapshot().marginal("vy", y=-1)
    np.testing.assert_allclose(slab.density(x=-1), slab.density(x=2 * np.pi - 1))


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["full", "low_rank"])
def test_a_run_is_stored_resumed_and_exported(representation, tmp_path):
    settings, store = SMALL | {"representation": representation, "t_end": 1}, tmp_path / "a.zarr"
    whole = slar.solve(DIODE, **settings)

    def stop(run):
        if run.time >= 0.5:
            raise StopIteration

    slar.solve(DIODE, **settings, output=store, callback=stop)
    slar.solve(DIODE, **settings, output=store)
    run = pickle.loads(pickle.dumps(slar.open_run(store)))
    xr.testing.assert_equal(*(each.history.drop_vars("step_seconds") for each in (run, whole)))
    flux = xr.open_zarr(store).wall_flux.sel(wall="x_upper")
    np.testing.assert_array_equal(flux, whole.history.wall_flux[..., 1])
    assert flux.units == "n0 v_th"
    with xr.open_dataset(run.export(tmp_path / "a.nc", x=[0, 6])) as exported:
        np.testing.assert_allclose(exported.potential[-1], [0, 2], atol=0.03)


def test_a_run_goes_on_with_another_bias_mesh_and_representation(diode):
    changes = {"case.walls.x.1.potential": 3, "nx": 24, "representation": "low_rank", "t_end": 2.25}
    run = slar.solve(diode.settings, start_from=diode.snapshot(), snapshots=[], **changes)
    assert run.history.mass[0] == pytest.approx(diode.history.mass[-1].item(), rel=0.01)
    assert run.snapshot().potential(x=6) == pytest.approx(3, abs=0.01)
    assert abs(drifts(run).mass_drift).max() < 1e-10
    with pytest.raises(slar.SettingsError, match="has walls along x"):
        slar.solve(plasma(length=6), start_from=diode.snapshot(), t_end=3)


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        (plasma(walls=GROUNDED, background=1), "walls"),
        (plasma({"sink": {"rate": 0.1}}), "sources or sinks"),
        (plasma(background="1 + 0.01 * cos(x / 2)"), "background"),
    ],
)
def test_there_is_no_theory(case, reason):
    case = slar.Plasma(**case)
    assert slar.dominant_root(case) is None and slar.dominant_root(case, mode=1) is None
    for options in ({}, {"mode": 1}, {"transverse": True}):
        with pytest.raises(slar.SettingsError, match=reason):
            slar.dispersion_roots(case, **options)


def test_only_a_periodic_axis_has_modes(slab):
    assert abs(slab.spectrum(component="x").sum("omega").idxmax()) == pytest.approx(1)
    with pytest.raises(slar.SettingsError, match=r"y has walls.*along: x"):
        slab.spectrum("y")
    with pytest.raises(slar.SettingsError, match="y has walls"):
        slab.mode(0, 1)


@pytest.mark.slow
def test_the_pierce_diode_grows_at_its_rate():
    seed = "1 + 1e-5 * sin(pi * x / 24)**4 * (5 - 6 * sin(pi * x / 24)**2)"
    beam = {"density": seed, "drift": [6], "temperature": 0.25, "v_min": 0, "v_max": 12}
    walls = {"x": [{"particles": "inflow", "potential": 0}, {"potential": 0}]}
    case = plasma(beam, length=24, background=1, walls=walls)
    run = slar.solve(case, n=48, t_end=40, representation="full", threads=1)
    for fit in (slar.fit_run(run), slar.fit_run(run, (15, 35))):
        assert fit["rate"] == pytest.approx(0.134480, rel=0.01) and fit["frequency"] == 0


@pytest.mark.slow
def test_a_sheath_has_no_rate():
    case = plasma(length=20, walls=GROUNDED)
    case["species"]["ions"] = {"charge": 1, "mass": 100}
    run = slar.solve(case, **SMALL | {"nx": 32, "t_end": 20})
    for window in (None, (0.25, 2), (2, 10), (15, 20)):
        assert math.isnan(slar.fit_run(run, window)["rate"])
    for kind in ("overview", "walls"):
        assert_readable(run.plot(kind))


@pytest.mark.parametrize(
    ("rate", "frequency", "travelling"), [(-0.15, 1.4, 0), (0, 1.1, 0), (0.1, 0.6, 0.7)]
)
def test_the_energy_gives_an_oscillating_wave(rate, frequency, travelling):
    time = np.linspace(0, 30, 301)
    energy = np.exp(2 * rate * time) * (np.cos(frequency * time + 1) ** 2 + travelling)
    assert fit_energy(time, energy, (3, 27))[:2] == pytest.approx((rate, frequency), abs=1e-4)


@pytest.mark.slow
def test_the_overview_shows_the_profiles_across_the_walls(slab):
    page = slab.plot()
    assert_readable(page)
    potential, _, flux, phase = page.axes[:4]
    y, values = potential.lines[0].get_data()
    assert (y[0], y[-1]) == (0, 5) and phase.get_ylabel().startswith("$v_y$")
    np.testing.assert_allclose(values, slab.snapshot().potential(x=0, y=y))
    first = [line.get_ydata()[0] for line in flux.lines]
    np.testing.assert_allclose(first, math.sqrt(2 * math.pi), rtol=0.05)  # n Lx / √(2π)


@pytest.mark.slow
def test_an_empty_start_is_drawn_and_filmed(diode, tmp_path):
    page = diode.plot("phase", time=0)
    assert "no particles" in page.axes[0].get_title("left")
    assert_readable(diode.plot("walls", size="8.6cm", units="si"))
    assert diode.movie(tmp_path / "a.gif", dpi=40).stat().st_size


@pytest.mark.slow
def test_a_store_is_verified_after_moving_with_its_function(tmp_path):
    (old := tmp_path / "old").mkdir()
    (old / "mine.py").write_text(
        "import numpy\ndef n(x):\n    return 1 + numpy.cos(x[0] / 2) / 9\n"
    )
    case = plasma({"density": f"{old}/mine.py:n"})
    slar.solve(case, **SMALL | {"t_end": 0.5}, output=old / "runs" / "a.zarr")
    store = old.rename(tmp_path / "new") / "runs" / "a.zarr"
    assert slar.verify(store, threads=1).error_estimate == slar.open_run(store).error_estimate
