"""A full grid against solvers that share neither code nor method with it."""

import numpy as np
import pytest
from dense import Dense
from dense_plasma import DensePlasma
from problems import lopsided, lopsided_case, maxwellian, travelling_drive
from problems import solve as solve_any

import slar
from slar.analysis.energy_error import energy_error
from slar.distribution import choice


def solve(case, **keys):
    return solve_any(case, **{"representation": "full"} | keys)


def errors(run):
    """Of each f, relative to its perturbation, and of the field's energy."""
    dense = DensePlasma(run.settings)
    times, electric, magnetic = dense.advance(run.time)
    found = []
    for each, f in zip(run.settings.species, dense.fs, strict=True):
        wave = f - f.mean(axis=tuple(range(dense.dims)), keepdims=True)
        difference = run.snapshot(species=each.name).slice().values - f
        found.append(np.linalg.norm(difference) / np.linalg.norm(wave))
    history = run.history
    energy = history.electric_energy + history.magnetic_energy
    return [*found, energy_error(history.time, energy, times, electric + magnetic)]


def mirror(x):
    return np.array([0 * x[0], 0 * x[0], 0.8 + 0.5 * np.cos(x[0] / 2)])


def twisted(x):
    return np.array([0.3 + 0 * x[0], 0.6 * np.sin(x[0] / 2), 0.6 * np.cos(x[0] / 2)])


def colliding(model, rate):
    keys = {"alpha": 0.3, "drift": [0.5, -0.3], "temperature": [1.2, 0.8]}
    return keys | {"collisions": {"model": model, "rate": rate}}


ELECTRONS = {"alpha": 0.2, "drift": [0.4]}
IONS = {"charge": 2, "mass": 5, "density": 0.4, "temperature": 2, "alpha": -0.1}
PLANE = {"velocity_dims": 2}
LIGHT = PLANE | {"field": "maxwell", "light_speed": 4}
CASES = {
    "two species": {"species": {"e": ELECTRONS, "i": IONS | {"nv": 53}}},
    "protons": {"species": {"e": ELECTRONS, "p": {"charge": 1, "mass": 1836, "alpha": 0.1}}},
    "three, driven": {
        "external_field": travelling_drive,
        "species": {"e": ELECTRONS, "i": IONS, "hot": {"model": "boltzmann", "temperature": 9}},
    },
    "no field": {"field": "none", "external_field": travelling_drive, "species": {"i": IONS}},
    "uniform B": PLANE | {"magnetic_field": [0, 0, -1.3], "species": {"e": ELECTRONS, "i": IONS}},
    "B of x, driven": PLANE
    | {"magnetic_field": mirror, "external_field": travelling_drive, "species": {"e": ELECTRONS}},
    "dougherty": PLANE | {"species": {"e": colliding("dougherty", 0.3), "i": IONS}},
    "bgk in B": PLANE | {"magnetic_field": [0, 0, 0.7], "species": {"e": colliding("bgk", 3)}},
    "light": LIGHT | {"magnetic_alpha": 0.1, "species": {"e": ELECTRONS, "i": IONS}},
    "light in B": LIGHT | {"magnetic_field": mirror, "species": {"e": ELECTRONS}},
}
MESH = {"nx": 24, "nv": 48, "t_end": 1.5}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_at_the_defaults(name):
    run = solve(slar.Plasma(**CASES[name]), **MESH)
    assert run.history.full_grid.all() and max(errors(run)) < 5e-3
    energy = run.history.total_energy - run.history.external_work
    np.testing.assert_allclose(energy, energy[0], rtol=1e-13)
    assert abs(run.history.energy_correction).max() < 2e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", ["three, driven", "uniform B", "light"])
def test_with_the_exponential_integrator(name):
    assert max(errors(solve(slar.Plasma(**CASES[name]), integrator="exponential", **MESH))) < 5e-3


@pytest.mark.slow
def test_three_velocities_in_a_twisted_field():
    case = slar.Plasma(velocity_dims=3, magnetic_field=twisted, species={"e": ELECTRONS})
    keys = {"nx": 12, "nv": 26, "v_max": 5.8, "reconstruction": "lagrange7"}
    assert max(errors(solve(case, t_end=0.6, **keys))) < 5e-3


def sheet(x):
    return np.array([0 * x[0], 0 * x[0], 0.3 * np.cos(x[0] / 2 + x[1] * 2 / 3)])


OBLIQUE = {"length": ["4pi", "3pi"], "field": "maxwell", "light_speed": 3, "magnetic_field": sheet}


def test_oblique_light_on_a_coupled_plasma():
    case = slar.Plasma(**OBLIQUE, species={"e": {"f0": lopsided}})
    assert max(errors(solve(case, nx=12, nv=24, t_end=0.6, reconstruction="fourier"))) < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize("which", [0, 1])
def test_one_species_on_a_full_grid_beside_one_of_low_rank(which, monkeypatch):
    def costs(self, at, *_):
        return (1.0, 0.0) if at == which else (0.0, 1.0)

    monkeypatch.setattr(choice.Choice, "_costs", costs)
    case = slar.Plasma(**OBLIQUE, species={"e": {"f0": lopsided}, "i": IONS})
    keys = {"nx": 12, "nv": 24, "t_end": 0.4, "reconstruction": "fourier"}
    run = solve(case, representation="auto", **keys)
    assert list(run.history.full_grid[-1]) == [which == 0, which == 1]
    assert max(errors(run)) < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(("dims", "nx", "nv"), [(2, (12, 11), 25), (3, (8, 9, 8), 14)])
def test_a_coupled_plasma(dims, nx, nv):
    case, v_max = lopsided_case(dims, external_field=travelling_drive), 6 - dims / 4
    run = solve(case, nx=nx, nv=nv, v_max=v_max, t_end=0.5, reconstruction="fourier")
    dense = Dense(lopsided, case.lengths, v_max, (*nx, *[nv] * dims), travelling_drive)
    expected = dense.advance(0.5, 0.125)
    assert energy_error(run.history.time, run.history.electric_energy, *expected) < 2e-3
    assert np.linalg.norm(run.snapshot().slice() - dense.f) < 5e-3 * np.linalg.norm(dense.f)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["three, driven", "B of x, driven", "light in B"])
def test_the_order_in_time_is_four(name):
    keys = {"nx": 64, "nv": 96, "t_end": 1.6, "reconstruction": "lagrange7", "tolerance": 1e-7}
    case, steps = slar.Plasma(**CASES[name]), [0.2, 0.1] if "light" in name else [0.4, 0.2]
    *coarse, fine = (solve(case, dt=dt, **keys).snapshot().slice() for dt in (*steps, 0.04))
    assert slar.fit_order(steps, [np.linalg.norm(f - fine) for f in coarse]) > 3.5


def test_mass_is_conserved_locally():
    """A blob that can't have reached the far side of the box leaves the density there alone."""

    def blob(x, v):
        return (1 + (abs(x[0] - 10) < 3) * np.cos((x[0] - 10) * np.pi / 6) ** 2) * maxwellian(x, v)

    case = slar.Plasma(length=80, field="none", species={"e": {"f0": blob}})
    keys = {"nx": 160, "nv": 32, "dt": 0.25, "t_end": 1, "tolerance": 1e-9}
    density = solve(case, conserve=False, snapshots=[0], **keys).density()
    near = density.sel(x=slice(0, 30)).sum("x") + density.sel(x=slice(70, 80)).sum("x")
    assert float(near[1]) == pytest.approx(float(near[0]), rel=1e-9)


@pytest.mark.parametrize("seed", [1e-3, 1e-6, 1e-10])
def test_a_seed_across_a_strong_wave_is_kept(seed):
    def answer(height):
        def f0(x, v):
            return (1 + 0.3 * np.cos(x[0] / 2) + height * np.cos(x[1] / 2)) * maxwellian(x, v)

        case = slar.Custom(length=["4pi"] * 2, f0=f0)
        run = solve(case, nx=8, nv=24, dt=0.25, t_end=2, snapshots=[1.1])
        return run.field().sel(component="y") / height

    expected = answer(1e-5)
    assert abs(answer(seed) - expected).max() < 2e-3 * abs(expected).max()


def test_a_seed_in_the_magnetic_field_is_kept_beside_a_strong_wave():
    def energy(seed):
        case = slar.Plasma(**LIGHT, magnetic_alpha=seed, species={"e": {"alpha": 0.3}})
        return solve(case, n=24, dt=0.1, t_end=1).history.magnetic_energy / seed**2

    np.testing.assert_allclose(energy(1e-10), energy(1e-5), atol=1e-3 * float(energy(1e-5).max()))


@pytest.mark.parametrize("representation", ["full", "low_rank"])
def test_a_guide_field_along_the_wave_costs_no_steps(representation):
    def history(field):
        own = {"alpha": 0.1, "drift": [0, 1]}
        case = slar.Plasma(velocity_dims=3, magnetic_field=[field, 0, 0], species={"e": own})
        return solve(case, nx=12, nv=32, t_end=2, representation=representation).history

    free, guided = history(0), history(100)
    assert guided.sizes["time"] <= free.sizes["time"] + 1
    series = (values for h in (guided, free) for values in (h.time, h.electric_energy))
    assert energy_error(*series) < 1e-3
    turned = guided.momentum[-1, 1:] / guided.mass[-1]
    np.testing.assert_allclose(turned, [np.cos(200), np.sin(200)], atol=2e-3)
