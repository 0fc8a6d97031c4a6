"""Users' own problems, against a solver that shares nothing with slar."""

import numpy as np
import pytest
from dense import Dense
from problems import lopsided, lopsided_case, maxwellian, solve, travelling_drive
from tables import table

import slar
from slar.analysis.energy_error import energy_error

DRIVEN = slar.Custom(length="4pi", f0=maxwellian, external_field=travelling_drive)


def perturbation_error(run, dense):
    perturbation = dense.f - dense.f.mean(axis=tuple(range(dense.dims)), keepdims=True)
    return np.linalg.norm(run.snapshot().slice() - dense.f) / np.linalg.norm(perturbation)


def test_the_dense_solver_reproduces_a_table():
    case = slar.Landau(alpha=0.5)
    dense = Dense(case.distribution, case.lengths, 2 * np.pi, (32, 128))
    assert energy_error(*dense.advance(5, 0.1), *table("landau_strong_1d")) < 1e-4


@pytest.mark.slow
def test_a_non_separable_case_on_a_rectangular_box():
    case = lopsided_case(2)
    run = solve(case, nx=[20, 17], nv=[36, 33], v_max=6.5, dt=0.2, t_end=1.2, tolerance=1e-4)
    dense = Dense(lopsided, case.lengths, 6.5, (20, 17, 36, 33))
    history = dense.advance(1.2, 0.2)
    assert perturbation_error(run, dense) < 5e-3
    assert energy_error(run.history.time, run.history.electric_energy, *history) < 2e-3
    field = dense.field()
    np.testing.assert_allclose(run.snapshot().field(), field, atol=5e-3 * np.abs(field).max())


@pytest.mark.slow
@pytest.mark.parametrize("conserve", [True, False])
def test_a_driven_plasma_from_a_uniform_start(conserve):
    run = solve(DRIVEN, nx=32, nv=128, v_max=7, dt=0.1, t_end=5, tolerance=1e-5, conserve=conserve)
    dense = Dense(maxwellian, DRIVEN.lengths, 7, (32, 128), travelling_drive)
    mass, _, energy = dense.invariants()
    history = dense.advance(5, 0.1)
    assert perturbation_error(run, dense) < 2e-3
    assert energy_error(run.history.time, run.history.electric_energy, *history) < 1e-3
    assert run.warnings == []

    _, momentum, final_energy = dense.invariants()
    last = run.history.isel(time=-1)
    assert last.external_work == pytest.approx(final_energy - energy, rel=1e-3)
    np.testing.assert_allclose(last.external_impulse, momentum, atol=1e-4 * mass)


@pytest.mark.slow
@pytest.mark.parametrize(("integrator", "order"), [("exponential", 3), ("multistep", 4)])
def test_a_time_dependent_drive_keeps_the_order(integrator, order):
    dense = Dense(maxwellian, DRIVEN.lengths, 8, (48, 256), travelling_drive)
    dense.advance(2, 0.0125)
    settings = {"nx": 48, "nv": 256, "v_max": 8, "tolerance": 1e-8, "reconstruction": "lagrange7"}
    settings["integrator"] = integrator
    steps = [0.4, 0.2, 0.1]
    errors = [perturbation_error(solve(DRIVEN, dt=dt, t_end=2, **settings), dense) for dt in steps]
    assert slar.fit_order(steps, errors) == pytest.approx(order, abs=0.15)


def test_a_uniform_push_accelerates_the_whole_plasma():
    def push(x, t):
        return 0 * x + [[0.2 * t], [-0.1]]

    case = slar.Custom(length=[3, 4], f0=maxwellian, external_field=push)
    run = solve(case, nx=8, nv=64, v_max=8, dt=0.25, t_end=2)
    state = run.snapshot()
    np.testing.assert_allclose(state.current(x=1, y=2), [-0.4, 0.2], rtol=1e-9)
    np.testing.assert_allclose(state.temperature(), 1, rtol=1e-4)
    assert run.history.electric_energy.max() < 1e-24
    assert run.warnings == []


def test_a_drive_that_fails_keeps_the_history(tmp_path):
    def faulty(x, t):
        return np.sqrt(0.6 - t) * np.sin(x)

    case = slar.Custom(length="2pi", f0=maxwellian, external_field=faulty)
    with pytest.raises(slar.UserFunctionError, match=r"external_field .*faulty.* NaN"):
        solve(case, n=16, dt=0.25, t_end=2, output=tmp_path / "run.zarr")
    run = slar.open_run(tmp_path / "run.zarr", partial=True)
    assert run.status == "failed"
    assert "faulty" in run.error
    assert run.history.time.values.tolist() == [0, 0.25, 0.5]


@pytest.mark.parametrize(
    ("f0", "message"),
    [
        (lambda x, v: np.exp(-(v**2)), r"f0 .*lambda.* shape"),
        (lambda x: x, r"f0 .*TypeError"),
        (lambda x, v: 0 * x[0], "f0 is zero"),
        (lambda x, v: -maxwellian(x, v), "f0 must have a positive mass"),
    ],
)
def test_an_unusable_f0(f0, message):
    with pytest.raises(slar.UserFunctionError, match=message):
        solve(slar.Custom(length=1, f0=f0), n=8, t_end=1)
