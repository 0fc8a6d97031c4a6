"""Noise, lopsided boxes, external fields and currents, and initial waves, against exact results."""

import numpy as np
import pytest
from problems import kinds, solve
from scipy.integrate import solve_ivp

import slar

both = pytest.mark.parametrize("representation", ["low_rank", "full"])
LIGHT = {"field": "maxwell", "light_speed": 2, "k": 0.5}
COLD = {"e": {"temperature": 1e-4}}


def first_state(case, **keys):
    return solve(case, t_end=1e-3, snapshots=[0], **keys).snapshot(0)


@both
def test_noise_has_its_size_and_follows_the_seed_but_not_the_mesh(representation):
    noise = {"amplitude": 1e-6, "modes": [3, 2]}
    case = slar.Plasma(length=[20, 9], species={"e": {"noise": noise}})

    def waves(nx, seed):
        density = first_state(
            case, nx=nx, nv=24, seed=seed, representation=representation
        ).density()
        phases = [np.exp(-2j * np.pi * np.outer(np.arange(-4, 5), (np.arange(nx) + 0.5) / nx))] * 2
        return phases[0] @ (density / density.mean() - 1).values @ phases[1].T / nx**2

    coarse, fine, other = waves(10, 0), waves(24, 0), waves(10, 1)
    assert np.linalg.norm(fine) == pytest.approx(1e-6, rel=1e-3)
    np.testing.assert_allclose(coarse, fine, atol=1e-9)
    assert np.linalg.norm(other - fine) > 1e-6
    assert np.linalg.norm(fine[1:-1, 2:-2]) == pytest.approx(1e-6, rel=1e-3)


def test_noise_that_the_mesh_cannot_hold_does_not_alias():
    case = slar.Plasma(
        species={"e": {"noise": {"amplitude": 0.1, "modes": 16}}, "i": {"noise": 0.1}}
    )
    run = solve(case, nx=8, nv=48, t_end=1e-3, snapshots=[0])
    ours, theirs = (run.snapshot(0, name).density() for name in "ei")
    assert float(ours.mean()) == pytest.approx(1, abs=1e-6)
    assert float(ours.std()) == pytest.approx(0.1 * (3 / 16) ** 0.5, rel=1e-4)
    assert abs(np.corrcoef(ours, theirs)[0, 1]) < 0.99


@pytest.mark.slow
@pytest.mark.parametrize(("dims", "axes"), [(1, 2), (1, 3), (2, 2), (2, 3), (3, 3)])
def test_noise_in_the_magnetic_field(dims, axes):
    noise = {"amplitude": 1e-5, "modes": 2 if dims < 3 else [1, 0, 1]}
    case = slar.Plasma(dims=dims, velocity_dims=axes, **LIGHT, noise=noise, species=COLD)
    fields = [first_state(case, nx=nx, nv=8).magnetic_field() for nx in (8, 24)]
    assert float((fields[0] ** 2).sum("component").mean()) ** 0.5 == pytest.approx(1e-5, rel=1e-4)
    shared = fields[1].isel(dict.fromkeys("xyz"[:dims], slice(1, None, 3)))
    np.testing.assert_allclose(fields[0], shared, atol=1e-9)
    assert axes == 3 or not fields[0][:2].any()


def test_a_faint_noise_on_a_profile_is_kept_as_a_seed():
    species = {"density": "1 + 0.5 * cos(x / 2)", "noise": {"amplitude": 1e-7, "modes": 2}}
    case, keys = (
        slar.Plasma(dims=2, species={"e": species}),
        {"nx": 12, "nv": 24, "dt": 0.25, "t_end": 1.5},
    )
    runs = [solve(case, **keys, modes=[0, 1], representation=each) for each in ("low_rank", "full")]
    ours, theirs = (run.mode(0, 1).field.sel(component="y") for run in runs)
    np.testing.assert_allclose(ours, theirs, atol=0.01 * float(abs(theirs).max()))


@both
@pytest.mark.parametrize("collisions", [None, "bgk", "dougherty"])
def test_a_box_that_moves_with_the_plasma_changes_nothing(collisions, representation):
    def energies(u):
        species = {"alpha": 0.2, "drift": u, "v_min": u - 6.5, "v_max": u + 6.5}
        species["collisions"] = collisions and {"model": collisions, "rate": 0.3}
        keys = {"nx": 48, "nv": 48, "dt": 0.125, "t_end": 3, "representation": representation}
        run = solve(slar.Plasma(species={"e": species}), **keys)
        assert abs(run.history.total_energy / run.history.total_energy[0] - 1).max() < 1e-12
        assert float(run.history.momentum[-1, 0] / run.history.mass[-1]) == pytest.approx(
            u, abs=1e-9
        )
        return run.history.electric_energy

    still = energies(0)
    np.testing.assert_allclose(energies(-9), still, atol=3e-3 * float(still.max()))


@both
def test_a_fast_flow_across_the_field_in_a_box_of_its_own(representation):
    """It gyrates about the E × B drift, which is far outside a box of that width about zero."""
    species = {"drift": [20.5], "v_min": [13, -7], "v_max": [27, 7]}
    case = slar.Plasma(
        velocity_dims=2, magnetic_field=[0, 0, 1], external_field=[0, 20], species={"e": species}
    )
    run = solve(case, nx=8, nv=40, t_end=2, representation=representation, verify=True)
    flow = run.snapshot().flow().mean("x")
    np.testing.assert_allclose(flow, [20 + np.cos(2) / 2, np.sin(2) / 2], atol=2e-3)
    assert float(run.snapshot().temperature().mean()) == pytest.approx(1, abs=5e-3)
    assert not run.warnings and run.error_estimate["total"] < 0.05


@pytest.mark.slow
def test_a_lopsided_box_that_is_too_small_is_blamed():
    case = slar.Plasma(species={"e": {"alpha": 0.01, "v_min": -3, "v_max": 9}})
    run = solve(case, nx=24, nv=96, t_end=10, verify=True)
    assert "lower its v_min" in run.warnings[0] and "lower v_min" in run.verdict
    assert run.error_estimate["v_max"] > 0.5 * run.error_estimate["total"]
    with pytest.raises(slar.SettingsError, match="symmetric box"):
        solve(case, t_end=2, reverse_at=1)


@both
@pytest.mark.parametrize("integrator", ["multistep", "exponential"])
def test_a_transverse_drive_without_a_magnetic_field(integrator, representation):
    """∂u/∂t of the streaming particles is −E, and conservation must leave them that."""
    field = [0, "0.2 + 0.3 * cos(x / 2)"]
    case = slar.Plasma(velocity_dims=2, external_field=field, species={"e": {}})
    run = solve(case, nx=24, nv=40, t_end=2, integrator=integrator, representation=representation)
    flow, s = run.snapshot().flow().sel(component="y"), np.linspace(0, 2, 401)
    mixed = np.trapezoid(np.exp(-(s**2) / 8), s)
    np.testing.assert_allclose(flow, -0.4 - 0.3 * mixed * np.cos(flow.x / 2), atol=1e-3)
    assert abs(run.history.energy_correction).sum() < 2e-4


@pytest.mark.slow
@both
def test_an_initial_field_and_a_vector_potential_make_a_travelling_wave(representation):
    keys = LIGHT | {"dims": 2, "velocity_dims": 3, "parameters": {"w": "sqrt(1 + 4 * 0.5)"}}
    case = slar.Plasma(
        **keys,
        vector_potential=["1e-3 * sin(x / 2) + 7", 0, "1e-3 * sin((x + y) / 2)"],  # Ax is a gauge
        electric_field=[0, 0, "1e-3 * w * cos((x + y) / 2)"],
        species={"e": {"temperature": 1e-4, "drift": [0, 0, "1e-3 * sin((x + y) / 2)"]}},
    )
    run = solve(case, nx=8, nv=16, t_end=3, modes=[1, 1], representation=representation)
    waves, phase = run.mode(1, 1), 1e-3 * np.exp(-1j * 3**0.5 * run.history.time.values)
    np.testing.assert_allclose(waves.field, np.outer(phase, [0, 0, 3**0.5]), atol=6e-6)
    np.testing.assert_allclose(waves.magnetic_field, np.outer(phase, [0.5, -0.5, 0]), atol=3e-6)
    assert "initial_field" not in kinds(run)


def test_initial_fields_that_cannot_be():
    def begun(**keys):
        return solve(
            slar.Plasma(velocity_dims=2, **LIGHT, species=COLD, **keys),
            n=16,
            t_end=0.1,
            snapshots=[0],
        )

    run = begun(electric_field=["1e-3 * sin(x / 2) + 2e-3", 0])
    assert "initial_field" in kinds(run)
    np.testing.assert_allclose(run.snapshot(0).field().sel(component="x"), 2e-3)
    with pytest.raises(slar.UserFunctionError, match="not periodic along x"):
        begun(vector_potential=[0, "0.1 * x"])
    with pytest.raises(slar.UserFunctionError, match="needs velocity_dims = 3"):
        begun(vector_potential=[0, 0, "sin(x / 2)"])
    with pytest.raises(slar.SettingsError, match="needs field: maxwell"):
        slar.Plasma(external_current=[0, 0, 1], species=COLD)


def cold_answer(k, times):
    """E of a cold plasma at c = 2 under the current sin(1.7 t) that stops at t = 2."""

    def rates(t, state):
        field, current, magnetic = state
        return 4 * k * magnetic - current - np.sin(1.7 * t) * (t < 2), field, -k * field

    return solve_ivp(rates, (0, times[-1]), [0, 0, 0], t_eval=times, rtol=1e-10, atol=1e-12).y[0]


def antenna(dims):
    wave = f"1e-3 * sin(1.7 * t) * (t < 2) * cos({'(x + y)' if dims > 1 else 'x'} / 2)"
    current = [wave, 0] if dims > 1 else [wave, wave]
    return slar.Plasma(dims=dims, velocity_dims=2, **LIGHT, external_current=current, species=COLD)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dims", "keys"),
    [
        (1, {"tolerance": 5e-5}),  # its density wave is a hundredth of its perturbation
        (1, {"representation": "full"}),
        (1, {"integrator": "exponential"}),
        (2, {"representation": "low_rank"}),
        (2, {"representation": "full"}),
    ],
)
def test_an_antenna_drives_light_and_plasma_oscillations(dims, keys):
    run = solve(antenna(dims), nx=8, nv=32, t_end=4, modes=[[1] * dims], **keys)
    history, field = run.history, run.mode(*[1] * dims).field
    along, across = (1e-3 * cold_answer(k, history.time.values) for k in (0, 0.5 * dims**0.5))
    expected = [along, across] if dims == 1 else [(along + across) / 2, (along - across) / 2]
    np.testing.assert_allclose(field[:, :2].T, expected, atol=6e-6)
    last = run.snapshot().field(**dict.fromkeys("xy"[:dims], 0))
    np.testing.assert_allclose(last, np.array(expected)[:, -1], atol=6e-6)
    work = float(history.external_work[-1])
    assert abs(history.energy_correction.sum() * history.total_energy[0]) < 5e-3 * work


@pytest.mark.slow
def test_an_antenna_resumes_reverses_and_leaves_its_charge(tmp_path):
    keys = {"nx": 8, "nv": 32, "dt": 0.125}
    whole = solve(antenna(1), **keys, t_end=3, snapshots=[2])
    solve(antenna(1), **keys, t_end=1, output=tmp_path / "run.zarr")
    resumed = solve(antenna(1), **keys, t_end=3, output=tmp_path / "run.zarr")
    np.testing.assert_array_equal(resumed.history.total_energy, whole.history.total_energy)
    later = solve(
        whole.settings,
        start_from=whole.snapshot(2),
        snapshots=[],
        **{"case.external_current": None},
    )
    np.testing.assert_allclose(later.snapshot().field(), whole.snapshot().field(), atol=3e-6)
    energy = solve(antenna(1), **keys, t_end=3, reverse_at=1.5).history.electric_energy
    assert energy[-1] < 1e-4 * energy.max()


def test_an_antenna_beside_boltzmann_electrons_is_screened():
    species = {"e": {"model": "boltzmann"}, "i": {"charge": 1, "mass": 1e8, "temperature": 1}}
    case = slar.Plasma(
        velocity_dims=2, **LIGHT, external_current=["1e-3 * cos(x / 2)", 0], species=species
    )
    field = solve(case, nx=8, nv=16, dt=0.5, t_end=1).snapshot().field(x=0)
    np.testing.assert_allclose(field, [-1e-3 * 0.25 / 1.25, 0], atol=1e-6)


@pytest.mark.slow
@both
def test_stored_snapshots_keep_the_field_of_an_antennas_charge(representation, tmp_path):
    keys = {"nx": 8, "nv": 32, "dt": 0.125, "t_end": 2, "representation": representation}
    solve(antenna(1), **keys, snapshots=[1], modes=[1], output=tmp_path / "run.zarr")
    run = slar.open_run(tmp_path / "run.zarr")
    expected = run.mode(1).field.sel(time=[1, 2], component=["x", "y"]).real
    np.testing.assert_allclose(run.field(x=0), expected, atol=3e-6)
    later = solve(antenna(1), **keys, start_from=f"{tmp_path}/run.zarr@1")
    np.testing.assert_allclose(later.snapshot().field(x=0), expected[-1], atol=1e-5)


def test_a_shear_flow_without_a_field_is_judged_by_f():
    case = slar.Plasma(velocity_dims=2, species={"e": {"drift": [0, "0.1 * cos(x / 2)"]}})
    run = solve(case, nx=16, nv=32, t_end=2, verify=True)
    assert "error of f" in run.verdict and run.error_estimate["total"] < 0.02


@pytest.mark.slow
def test_a_fast_beam_is_fitted_as_well_as_one_at_rest():
    species = {"alpha": 1e-3, "drift": 20, "v_min": 14, "v_max": 26}
    run = solve(slar.Plasma(species={"e": species}), nx=48, nv=64, t_end=14, representation="full")
    assert slar.fit_run(run)["rate"] == pytest.approx(-0.153359, rel=0.02)
