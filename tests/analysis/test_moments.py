"""Moments, modes and units against their analytic values, in both representations."""

import numpy as np
import pytest
import xarray as xr
from problems import solve
from scipy import constants

import slar
from slar.analysis.snapshots import entropy
from slar.analysis.summary import describe

UNITS = {"density": 1e19, "temperature": 10}
MASS, CHARGE = 4, 2
# Two bi-Maxwellians: their density, drift and temperatures
BEAMS = [
    ("1 + 0.3 * cos(x / 2)", [0.5, -0.2, 0.1], [1, 2, 1.5]),
    (0.4, [-0.3, 0.6, 0.4], [2, 1, 1]),
]


@pytest.fixture(scope="module", params=["low_rank", "full"])
def run(request):
    beams = [dict(zip(("density", "drift", "temperature"), beam, strict=True)) for beam in BEAMS]
    case = slar.Plasma(
        velocity_dims=3,
        magnetic_field=[1, "cos(x / 2)", 0.5],
        external_field=[0, 0.1, "0.2 * cos(t)"],
        units=UNITS,
        species={"i": {"charge": CHARGE, "mass": MASS, "populations": beams}},
    )
    keys = {"tolerance": 1e-6, "representation": request.param, "snapshots": [0], "modes": [1]}
    return solve(case, nx=16, nv=32, dt=0.01, t_end=0.01, **keys)


@pytest.mark.slow
def test_moments(run):
    state, close = run.snapshot(0), lambda a, b: np.testing.assert_allclose(a, b, atol=2e-5)
    x = state.density().x.values
    n = np.array([1 + 0.3 * np.cos(x / 2), 0.4 + 0 * x])
    drifts, temperatures = (np.array([beam[at] for beam in BEAMS], float) for at in (1, 2))
    flux = drifts.T @ n
    close(state.flow(), flux / n.sum(0))
    w, own = drifts[..., None] - flux / n.sum(0), temperatures[..., None]
    pressure = np.einsum("bx,bi,ij->ijx", n, temperatures, np.eye(3))
    pressure += MASS * np.einsum("bx,bix,bjx->ijx", n, w, w)
    close(state.pressure(), pressure)
    energies = (MASS * w**2 + own).sum(1, keepdims=True)
    close(state.heat_flux(), (n[:, None] * w * (energies / 2 + own)).sum(0))
    close(state.potential(), CHARGE * 0.3 * 4 * np.cos(x / 2))
    field = [CHARGE * 0.6 * np.sin(x / 2), 0.1 + 0 * x, 0.2 + 0 * x]
    close(state.field_work(), CHARGE * (flux * field).sum(0))
    b = np.array([1 + 0 * x, np.cos(x / 2), 0.5 + 0 * x])
    along, trace = np.einsum("ix,ijx,jx->x", b, pressure, b) / (b**2).sum(0), np.trace(pressure)
    expected = {None: trace / 3, "y": pressure[1, 1], "parallel": along}
    for axis, part in (expected | {"perpendicular": (trace - along) / 2}).items():
        close(state.temperature(axis), part / n.sum(0))
        close(run.temperature(axis=axis)[0], part / n.sum(0))
    assert run.pressure(x=1).dims == ("time", "row", "column")
    for name in ("potential", "flow", "pressure", "heat_flux", "field_work"):
        xr.testing.assert_equal(getattr(run, name)()[0], getattr(state, name)())


def test_a_direction_that_the_run_lacks_is_refused():
    plain = solve("landau", n=16, t_end=0.1).snapshot()
    for axis, message in (("parallel", "needs a magnetic field"), ("y", "no component 'y'")):
        with pytest.raises(slar.SettingsError, match=message):
            plain.temperature(axis)
    case = slar.Plasma(
        velocity_dims=2, magnetic_field=[0, 0, 1], species={"e": {"temperature": [1, 2]}}
    )
    state = solve(case, nx=8, nv=32, t_end=0.1).snapshot()
    np.testing.assert_allclose(state.temperature("perpendicular"), 1.5, rtol=1e-4)
    with pytest.raises(slar.SettingsError, match="no velocity parallel"):
        state.temperature("parallel")


@pytest.mark.parametrize(
    ("dims", "n", "representation"),
    [(1, 48, "full"), (2, 24, "low_rank"), pytest.param(3, 24, "low_rank", marks=pytest.mark.slow)],
)
def test_entropy(dims, n, representation):
    """Of a local Maxwellian it is ∫ n (d/2 (1 + ln 2πT) − ln n). In 3D3V it is sampled."""
    phase = "+".join("xyz"[:dims])
    species = {"density": f"1 + 0.6 * cos(({phase}) / 2)", "temperature": "1 + 0.3 * sin(x / 2)"}
    case = slar.Plasma(dims=dims, species={"e": species | {"drift": "0.5 * cos(x / 2)"}})
    run = solve(case, n=n, t_end=1e-3, snapshots=[0], representation=representation)
    x = np.indices([64] * dims) * 4 * np.pi / 64
    density, temperature = 1 + 0.6 * np.cos(x.sum(0) / 2), 1 + 0.3 * np.sin(x[0] / 2)
    local = density * (dims / 2 * (1 + np.log(2 * np.pi * temperature)) - np.log(density))
    assert (n ** (2 * dims) > entropy.MOST_SUMMED) == (dims == 3)
    expected = local.mean() * (4 * np.pi) ** dims
    assert run.snapshot(0).entropy() == pytest.approx(expected, rel=1e-4)
    assert run.entropy()[0] == run.snapshot(0).entropy()


def test_si(run, tmp_path):
    n, e, m = UNITS["density"], constants.e, constants.m_e
    energy, rate = 10 * e, (n * e**2 / constants.epsilon_0 / m) ** 0.5
    speed = (energy / m) ** 0.5
    length, state = speed / rate, run.snapshot(0)
    assert length == pytest.approx(7.434e-6, rel=1e-3)  # 7434 √(T/n), of the formularies
    expected = {
        "density": (n, "1/m^3"),
        "flow": (speed, "m/s"),
        "temperature": (10, "eV"),
        "pressure": (n * energy, "Pa"),
        "heat_flux": (n * energy * speed, "W/m^2"),
        "potential": (10, "V"),
        "field": (10 / length, "V/m"),
        "magnetic_field": (m * rate / e, "T"),
        "electric_current": (e * n * speed, "A/m^2"),
        "field_work": (e * n * speed * 10 / length, "W/m^3"),
        "slice": (n / speed**3, "s^3/m^6"),
    }
    for name, (scale, unit) in expected.items():
        own, si = getattr(state, name)(x=2), getattr(state, name)(x=2 * length, units="SI")
        np.testing.assert_allclose(si, scale * own, atol=1e-7 * scale * float(abs(own).max()))
        assert si.units == own.si_units == unit and own.si_scale == pytest.approx(scale)
    marginal = state.marginal("x", units="si")
    np.testing.assert_allclose(marginal, n * state.density(), rtol=1e-7)
    history, field = run.history_in("si"), run.field(units="si")
    held = constants.epsilon_0 / 2 * float((field[0] ** 2).sum()) * 4 * np.pi * length / 16
    assert float(history.electric_energy[0]) == pytest.approx(held, rel=1e-5)
    assert history.electric_energy.units == "J/m^2" and history.time.units == "s"
    assert float(history.time[-1]) == float(field.time[-1]) == pytest.approx(0.01 / rate)
    wave = run.mode(1, units="si")
    assert wave.field[0, 0].item() == pytest.approx(-1.2j * 10 / length, rel=1e-5)
    assert float(wave.k[0]) == pytest.approx(0.5 / length)
    with xr.open_dataset(run.export(tmp_path / "run.nc", units="si"), decode_times=False) as file:
        np.testing.assert_allclose(file.pressure_xy[0], state.pressure(units="si")[0, 1])
        np.testing.assert_allclose(file.x, field.x)
        assert file.x.units == "m" and file.time[-1] == field.time[-1]
    with pytest.raises(slar.SettingsError, match=r"give them as case\.units"):
        solve("landau", n=16, t_end=0.1).density(units="si")


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
def test_an_oblique_mode_is_recorded_and_fitted(representation, tmp_path):
    species = {"density": "1 + 1e-4 * cos(0.3 * x - 0.4 * y + 1)", "drift": [0, 0]}
    case = slar.Plasma(length=["2 * pi / 0.3", "4 * pi / 0.4"], species={"e": species})
    keys = {"nx": [12, 20], "nv": 48, "t_end": 14, "modes": [[1, -2], [0, 0]]}
    solve(case, **keys, representation=representation, output=tmp_path / "run.zarr")
    run = slar.open_run(tmp_path / "run.zarr")
    field = run.mode(1, -2).field
    np.testing.assert_allclose(field[0], 4e-4j * np.exp(1j) * np.array([0.3, -0.4, 0]), atol=1e-9)
    np.testing.assert_array_equal(run.mode(-1, 2).field, field.conj())
    fit = slar.fit_run(run, mode=(1, -2))
    assert (fit["theory_rate"], fit["theory_frequency"]) == pytest.approx(
        (-0.153359, 1.415662), 1e-5
    )
    assert (fit["rate"], fit["frequency"]) == pytest.approx((-0.153359, 1.415662), rel=0.01)
    with pytest.raises(slar.SettingsError, match=r"not recorded the mode \[1, 1\]"):
        run.mode(1, 1)
    with pytest.raises(slar.SettingsError, match="can't hold the mode"):
        solve(case, **keys | {"modes": [6, 0]})


@pytest.mark.slow
def test_an_oblique_electromagnetic_mode_grows_as_theory_has_it():
    beams = [{"density": 0.5, "drift": [0, u], "temperature": 0.01} for u in (0.3, -0.3)]
    species = {"e": {"populations": beams, "noise": {"amplitude": 1e-7, "modes": 1}}}
    case = slar.Plasma(length=["2pi", "pi"], field="maxwell", light_speed=1, species=species)
    run = solve(case, nx=12, nv=32, t_end=50, modes=[1, 1], representation="full")
    fit = slar.fit_run(run, mode=(1, 1))
    assert fit["theory_rate"] > 0.1 and fit["rate"] == pytest.approx(fit["theory_rate"], rel=0.01)
    along = slar.dominant_root(case, mode=(0, 1))
    assert along == pytest.approx(slar.dispersion_roots(case, axis=1)[0])


def test_accuracy_keeps_room_for_the_modes():
    run = solve("landau", t_end=1, accuracy=0.05, modes=[20])
    assert run.settings.nx[0] > 40 and run.mode(20).sizes["time"] == run.history.sizes["time"]


@pytest.mark.slow
def test_a_mode_has_a_theory_only_if_it_is_small_and_a_window_only_if_it_is_seeded():
    species = {"e": {"density": "1 + 0.08 * cos(x / 2)"}}
    large = slar.Plasma(dims=3, length="64pi", species=species)
    assert slar.dominant_root(large, (16, 0, 0)) == pytest.approx(1.415662 - 0.153359j, abs=1e-6)
    assert slar.dominant_root(slar.Landau(alpha=0.5), 1) is None
    keys = {
        "velocity_dims": 2,
        "field": "maxwell",
        "light_speed": 9,
        "species": {"e": {"alpha": 0.01}},
    }
    bent = slar.Plasma(**keys, vector_potential=[0, "2 * sin(x / 2)"])
    assert slar.dominant_root(bent) is slar.dominant_root(bent, 1) is None
    run = solve(slar.Plasma(species=species), nx=16, nv=48, t_end=12, modes=[1, 2])
    assert np.isnan(slar.fit_run(run, mode=2)["rate"])
    assert describe(run)["frequency"] == slar.fit_run(run, mode=1)["frequency"] > 1.3
