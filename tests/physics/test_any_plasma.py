"""Species, magnetic fields and collisions together, against a full-grid solver."""

import numpy as np
import pytest
from dense_plasma import DensePlasma
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import solve, travelling_drive

import slar
from slar.analysis.energy_error import energy_error
from slar.analysis.summary import describe


def errors(run):
    """Of each f, relative to its perturbation, and of the electric energy."""
    dense = DensePlasma(run.settings)
    times, electric, _ = dense.advance(run.time)
    found = []
    for each, f in zip(run.settings.species, dense.fs, strict=True):
        wave = f - f.mean(axis=tuple(range(dense.dims)), keepdims=True)
        difference = run.snapshot(species=each.name).slice().values - f
        found.append(np.linalg.norm(difference) / np.linalg.norm(wave))
    return [*found, energy_error(run.history.time, run.history.electric_energy, times, electric)]


def mirror(x):
    return np.array([0 * x[0], 0 * x[0], 0.8 + 0.5 * np.cos(x[0] / 2)])


def twisted(x):
    return np.array([0.3 + 0 * x[0], 0.6 * np.sin(x[0] / 2), 0.6 * np.cos(x[0] / 2)])


ELECTRONS = {"alpha": 0.2, "drift": [0.4]}
IONS = {"charge": 2, "mass": 5, "density": 0.4, "temperature": 2, "alpha": -0.1}
COLLIDING = {"alpha": 0.3, "drift": [0.5, -0.3], "temperature": [1.2, 0.8]}
PLANE = {"velocity_dims": 2}
CASES = {
    "two species": {"species": {"e": ELECTRONS, "i": IONS | {"nv": 56}}},
    "three, driven": {
        "external_field": travelling_drive,
        "species": {"e": ELECTRONS, "i": IONS, "hot": {"model": "boltzmann", "temperature": 9}},
    },
    "no field": {"field": "none", "external_field": travelling_drive, "species": {"i": IONS}},
    "uniform B": PLANE | {"magnetic_field": [0, 0, -1.3], "species": {"e": ELECTRONS, "i": IONS}},
    "B of x, driven": PLANE
    | {"magnetic_field": mirror, "external_field": travelling_drive, "species": {"e": ELECTRONS}},
    "dougherty": PLANE
    | {
        "species": {"e": COLLIDING | {"collisions": {"model": "dougherty", "rate": 0.3}}, "i": IONS}
    },
    "bgk in B": PLANE
    | {
        "magnetic_field": [0, 0, 0.7],
        "species": {"e": COLLIDING | {"collisions": {"model": "bgk", "rate": 3}}},
    },
}
MESH = {"nx": 24, "nv": 48, "t_end": 1.5}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("integrator", ["multistep", "exponential"])
def test_at_the_defaults(name, integrator):
    run = solve(slar.Plasma(**CASES[name]), integrator=integrator, **MESH)
    assert max(errors(run)) < 5e-3
    facts = describe(run)
    assert facts["mass_drift"] < 1e-13 and facts["energy_drift"] < 1e-13
    if "magnetic_field" in CASES[name]:  # it turns every velocity, so no momentum is kept
        assert np.isnan(facts["momentum_drift"])
    else:
        assert facts["momentum_drift"] < 1e-13
    assert facts["energy_drift_uncorrected"] < 1e-3
    assert run.warnings == []


@pytest.mark.parametrize("name", ["two species", "uniform B", "bgk in B"])
def test_the_published_method(name):
    keys = {"nx": 24, "nv": 40, "t_end": 0.3, "tolerance": 1e-3}
    run = solve(slar.Plasma(**CASES[name]), method="paper", **keys)
    assert max(errors(run)) < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("field", [[0.5, -0.4, 0.7], twisted])
@pytest.mark.parametrize("tree", [None, "((x,vz),(vy,vx))"])
def test_any_direction_in_1d3v(field, tree):
    case = slar.Plasma(velocity_dims=3, magnetic_field=field, species={"e": ELECTRONS})
    run = solve(case, nx=14, nv=[28, 26, 24], v_max=5.5, t_end=0.6, tree=tree)
    assert max(errors(run)) < 1e-2


@pytest.mark.slow
def test_2d3v():
    electrons = {"alpha": 0.1, "drift": [0, 0.3, 0.5], "collisions": {"model": "bgk", "rate": 0.2}}
    case = slar.Plasma(
        length=[12, 10], velocity_dims=3, magnetic_field=[0.4, 0, 0.6], species={"e": electrons}
    )
    run = solve(case, nx=10, nv=18, v_max=5, t_end=0.4, reconstruction="lagrange7")
    assert max(errors(run)) < 3e-2


@pytest.mark.slow
@pytest.mark.parametrize(("integrator", "order"), [("exponential", 3), ("multistep", 4)])
def test_the_order_in_time_in_a_magnetic_field_that_varies(integrator, order):
    case = slar.Plasma(**CASES["B of x, driven"])
    keys = {"nx": 32, "nv": 64, "t_end": 1.2, "reconstruction": "lagrange7", "tolerance": 1e-6}
    steps = [0.4, 0.2]
    runs = [solve(case, dt=dt, integrator=integrator, **keys) for dt in steps]
    dense = DensePlasma(runs[0].settings)
    dense.advance(1.2)
    found = [np.linalg.norm(run.snapshot().slice() - dense.fs[0]) for run in runs]
    assert slar.fit_order(steps, found) == pytest.approx(order, abs=0.3)


def test_the_work_of_a_drive_in_a_magnetic_field():
    case = slar.Plasma(**CASES["uniform B"], external_field=travelling_drive)
    history = solve(case, dt=0.25, conserve=False, tolerance=1e-5, **MESH | {"nv": 64}).history
    gained = history.total_energy - history.total_energy[0]
    np.testing.assert_allclose(history.external_work, gained, atol=2e-3 * float(abs(gained).max()))


def test_a_reversal_turns_the_magnetic_field_too():
    case = slar.Plasma(**CASES["uniform B"])
    run = solve(case, reverse_at=0.75, snapshots=[0], **MESH)
    for name in case.species:
        start, end = (run.snapshot(time, name).slice().values for time in (0, 1.5))
        assert np.linalg.norm(end[:, ::-1, ::-1] - start) < 1e-3 * np.linalg.norm(start)
    assert run.snapshot().magnetic_field(x=0).values.tolist() == pytest.approx([0, 0, 1.3])


@pytest.mark.parametrize("preset", [slar.Landau(dims=2), slar.BumpOnTail()])
def test_a_preset_is_a_plasma(preset):
    keys = {"n": 24, "t_end": 1, "v_max": 9}
    beams = [{"density": 0.9}, {"density": 0.1, "drift": [4.5], "temperature": 0.25}]
    electrons = {"alpha": preset.alpha, "populations": beams if preset.dims == 1 else [{}]}
    general = slar.Plasma(dims=preset.dims, k=preset.k, species={"electrons": electrons})
    first, second = (solve(case, **keys).history for case in (preset, general))
    assert first.electric_energy.values.tolist() == second.electric_energy.values.tolist()


@pytest.mark.slow
@settings(derandomize=True, max_examples=8, deadline=None, database=None)
@given(st.floats(0.1, 10), st.floats(0.01, 100), st.sampled_from([-1, 1]))
def test_units_drop_out(charge, mass, sign):
    """Any species alone is the electrons, in its own plasma frequencies and thermal speeds."""
    frequency = charge / mass**0.5
    own = {"charge": sign * charge, "mass": mass, "temperature": charge**2, "alpha": 0.2}
    own["collisions"] = {"model": "dougherty", "rate": 0.2 * frequency}
    electrons = {"alpha": 0.2, "collisions": {"model": "dougherty", "rate": 0.2}}
    first, second = (
        solve(slar.Plasma(species={"s": each}), nx=16, nv=32, t_end=1 / unit).history
        for each, unit in ((own, frequency), (electrons, 1))
    )
    np.testing.assert_allclose(first.time * frequency, second.time, rtol=1e-3)
    np.testing.assert_allclose(first.electric_energy / charge**2, second.electric_energy, rtol=5e-3)
