"""Maxwell's equations, against a full-grid solver, linear theory and their own constraints."""

import numpy as np
import pytest
from dense_plasma import DensePlasma, derivative
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import kinds, solve, travelling_drive
from scipy.linalg import expm

import slar
from slar.analysis.energy_error import energy_error
from slar.plasma.fields import oscillator
from slar.solver.simulation import Simulation


def maxwell(species, light_speed=8, **keys):
    keys = {"velocity_dims": 2} | keys
    return slar.Plasma(field="maxwell", light_speed=light_speed, species=species, **keys)


def twisted(x):
    return np.array([0.3 + 0 * x[0], 0.1 * np.sin(x[0] / 2), 0.2 + 0.1 * np.cos(x[0] / 2)])


def islands(x):
    """Free of divergence, and not along any one axis."""
    wave = 0.05 * np.cos(x[0] / 2 + x[1] / 3)
    return np.array([2 * wave, -3 * wave, 0.1 + wave])


def out_of_plane(x):
    return islands(x) * np.array([0, 0, 1])[:, None]


ELECTRONS = {"alpha": 0.2, "drift": [0.3, 0.5], "temperature": [1, 1.3]}
IONS = {"charge": 1, "mass": 4, "collisions": {"model": "bgk", "rate": 0.5}}
FLUID = {"model": "boltzmann", "temperature": 5}
CASES = {
    "a net current": maxwell({"e": ELECTRONS}, magnetic_alpha=0.1),
    "all parts": maxwell(
        {"e": ELECTRONS, "i": IONS, "hot": FLUID},
        magnetic_field=[0, 0, 0.5],
        magnetic_alpha=0.05,
        external_field=travelling_drive,
    ),
}
MESH = {"nx": 24, "nv": 48, "t_end": 1.2}


def errors(run):
    """Of E, of B less its mean, and of each f relative to its perturbation."""
    dense, end = DensePlasma(run.settings), run.snapshot()
    dense.advance(run.time)
    pairs = [
        (end.field(), dense.e[: dense.axes], 0),
        (end.magnetic_field(), dense.b, dense.mean(dense.b)),
    ]
    for each, f in zip(run.settings.species, dense.fs, strict=True):
        mean = f.mean(axis=tuple(range(dense.dims)), keepdims=True)
        pairs.append((run.snapshot(species=each.name).slice(), f, mean))
    return [np.linalg.norm(ours - true) / np.linalg.norm(true - mean) for ours, true, mean in pairs]


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ["multistep", "exponential"])
def test_at_the_defaults(integrator):
    run = solve(CASES["a net current"], integrator=integrator, **MESH)
    assert max(errors(run)) < 3e-3
    history = run.history
    np.testing.assert_allclose(
        history.total_energy - history.external_work, history.total_energy[0].item(), rtol=1e-14
    )
    assert abs(history.energy_correction).sum() < 1e-4
    assert run.warnings == []


@pytest.mark.slow
def test_with_species_collisions_a_guide_field_and_a_drive():
    case = CASES["all parts"]
    run = solve(case, **MESH, **{"case.species.hot": None})
    assert max(errors(run)) < 3e-3
    assert abs(run.history.energy_correction).sum() < 1e-4
    assert abs(solve(case, **MESH).history.energy_correction).sum() < 1e-4


def test_the_published_method():
    assert (
        max(errors(solve(CASES["a net current"], method="paper", nx=24, nv=40, t_end=0.3))) < 0.05
    )


@pytest.mark.slow
def test_a_function_as_the_first_field_in_1d3v():
    case = maxwell({"e": {"alpha": 0.1}}, velocity_dims=3, magnetic_field=twisted)
    assert max(errors(solve(case, nx=14, nv=24, v_max=5.5, t_end=0.6))) < 1e-2


@pytest.mark.slow
def test_in_2d2v():
    case = maxwell(
        {"e": ELECTRONS | {"alpha": 0.05}}, 4, length=["4pi", "6pi"], magnetic_field=out_of_plane
    )
    assert max(errors(solve(case, nx=14, nv=26, v_max=6, t_end=0.8))) < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(("integrator", "order"), [("exponential", 3), ("multistep", 4)])
def test_the_order_in_time(integrator, order):
    keys = MESH | {
        "nv": 64,
        "reconstruction": "lagrange7",
        "tolerance": 1e-7,
        "integrator": integrator,
    }
    case = maxwell({"e": ELECTRONS}, 3, magnetic_alpha=0.2)
    *coarse, fine = (solve(case, dt=dt, **keys).snapshot() for dt in (0.3, 0.15, 0.05))
    for part in ("slice", "magnetic_field"):
        found = [np.linalg.norm(getattr(each, part)() - getattr(fine, part)()) for each in coarse]
        assert slar.fit_order([0.3, 0.15], found) > order - 0.3


@pytest.mark.slow
def test_gauss_and_the_divergence_of_b_hold_to_the_tolerance_of_the_field():
    case = maxwell(
        {"e": {"alpha": 0.1, "drift": [0.5]}},
        length=["4pi", "6pi"],
        velocity_dims=3,
        magnetic_field=islands,
    )
    run = solve(case, nx=16, nv=20, t_end=2, dt=0.2, tolerance=5e-3, snapshots=[0.5, 1, 1.5])
    for state in map(run.snapshot, run.snapshot_times):
        e, b = (
            sum(derivative(field.values[a], a, state.grid.axes[a].width) for a in range(2))
            for field in (state.field(), state.magnetic_field())
        )
        charge = state.charge_density().values
        assert np.linalg.norm(e - charge + charge.mean()) < 5e-4 / 3 * np.linalg.norm(state.field())
        assert abs(b).max() < 1e-14


def test_a_first_field_with_a_divergence_is_refused():
    case = maxwell({"e": {}}, velocity_dims=3, magnetic_field=lambda x: np.sin(x / 2).repeat(3, 0))
    with pytest.raises(slar.UserFunctionError, match="has a divergence"):
        solve(case, n=8, t_end=1)


@pytest.mark.slow
def test_the_oblique_mode():
    k = 0.1 / np.sqrt(2)

    def beams(x, v):
        both = np.exp(-((v[1] - 3) ** 2) / 2) + np.exp(-((v[1] + 3) ** 2) / 2)
        return (
            (1 + 1e-6 * np.cos(k * (x[0] + x[1]))) * both * np.exp(-(v[0] ** 2) / 2) / (4 * np.pi)
        )

    case = maxwell({"e": {"f0": beams, "v_max": [6, 9]}}, 10, dims=2, k=k)
    history = solve(case, nx=12, nv=[32, 48], dt=0.4, t_end=50, tree="separated").history
    fit = slar.fit_wave(history.time, np.sqrt(history.magnetic_energy), (38, 50))
    assert fit.rate == pytest.approx(0.182794, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("dims", [1, 2])
def test_fast_light_costs_no_steps(dims):
    keys, species = {"nx": 24, "t_end": 10}, {"e": {"alpha": 0.01}}
    light = solve(maxwell(species, 1000, dims=dims), **keys)
    plain = solve(slar.Plasma(dims=dims, velocity_dims=2, species=species), **keys).history
    history = light.history
    assert history.sizes["time"] <= 1.1 * plain.sizes["time"]
    assert (
        energy_error(history.time, history.electric_energy, plain.time, plain.electric_energy)
        < 2e-3
    )
    assert light.warnings == []


def test_excited_light_shortens_automatic_steps_and_long_ones_are_warned_of():
    case, keys = maxwell({"e": {}}, 100, magnetic_alpha=1e-4), {"nx": 16, "nv": 24, "t_end": 0.5}
    resolved, long = solve(case, **keys), solve(case, dt=0.25, **keys)
    assert resolved.history.dt.max() * 50 < 1 and resolved.warnings == []
    assert kinds(long) == {"light_waves"}
    # The vacuum part is exact, so even these two steps end on the right phase.
    np.testing.assert_allclose(long.snapshot().field(), resolved.snapshot().field(), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("turn", [np.pi, 2 * np.pi])
def test_light_that_resonates_with_the_step_does_not_grow(turn):
    case = maxwell({"e": {}}, 2 * np.sqrt((turn / 0.4) ** 2 - 1), magnetic_alpha=1e-4)
    history = solve(case, nx=8, nv=24, dt=0.4, t_end=60).history
    assert (
        history.electric_energy[-1] + history.magnetic_energy[-1]
        < 1.01 * history.magnetic_energy[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [CASES["all parts"], maxwell({"e": ELECTRONS}, dims=2, magnetic_alpha=0.1)]
)
@pytest.mark.parametrize("integrator", ["multistep", "exponential"])
def test_a_resumed_run_equals_an_unbroken_one(case, integrator, tmp_path, monkeypatch):
    keys = {
        "nx": 10,
        "nv": 20,
        "t_end": 0.7,
        "dt": 0.1,
        "snapshots": [0.15],
        "integrator": integrator,
    }
    whole, step = solve(case, **keys), Simulation.step

    def stopping(simulation, state):
        if state.step == 4:
            raise KeyboardInterrupt
        return step(simulation, state)

    with monkeypatch.context() as patch, pytest.raises(slar.Interrupted):
        patch.setattr(Simulation, "step", stopping)
        solve(case, output=tmp_path / "run.zarr", **keys)
    solve(case, output=tmp_path / "run.zarr", **keys)
    resumed = slar.open_run(tmp_path / "run.zarr")
    assert resumed.history.drop_vars("step_seconds").equals(whole.history.drop_vars("step_seconds"))
    assert resumed.snapshot(0.15).magnetic_field().equals(whole.snapshot(0.15).magnetic_field())


@pytest.mark.slow
@pytest.mark.parametrize("extra", [1e-9, 0.04, 0.1 - 1e-9])
def test_uneven_steps_and_snapshots_between_steps(extra, tmp_path):
    case, time = CASES["a net current"], 0.4 + extra
    keys = MESH | {"dt": 0.1, "tolerance": 1e-5, "t_end": 0.8}
    whole = solve(case, snapshots=[time], **keys)
    solve(case, output=tmp_path / "run.zarr", **keys | {"t_end": time})
    extended = solve(case, output=tmp_path / "run.zarr", **keys)
    for at in (time, 0.8):
        np.testing.assert_allclose(
            extended.snapshot(at).field(), whole.snapshot(at).field(), atol=3e-5
        )


def test_a_reversal_retraces_the_way():
    run = solve(CASES["a net current"], reverse_at=0.6, snapshots=[0], **MESH)
    start, end = run.snapshot(0), run.snapshot()
    np.testing.assert_allclose(end.magnetic_field(), -start.magnetic_field(), atol=1e-4)
    np.testing.assert_allclose(end.slice().values[:, ::-1, ::-1], start.slice(), atol=1e-4)


@pytest.mark.slow
def test_the_estimate_is_of_both_energies():
    run = solve(CASES["a net current"], nx=10, nv=48, t_end=2, verify=True)
    finer = solve(run.settings, nx=32, verify=False).history
    true = energy_error(
        *(v for h in (run.history, finer) for v in (h.time, h.electric_energy + h.magnetic_energy))
    )
    assert true < run.error_estimate["total"] < 20 * true


@pytest.mark.parametrize(("light_speed", "is_warned"), [(3, True), (7, False)])
def test_weight_near_the_speed_of_light_is_warned_of(light_speed, is_warned):
    run = solve(maxwell({"e": {"alpha": 0.01}}, light_speed), nx=16, nv=32, t_end=0.1)
    assert ("relativistic" in kinds(run)) == is_warned


@pytest.mark.slow
@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.floats(-3, 2), st.floats(0.01, 2), st.lists(st.floats(-1, 1), min_size=6, max_size=6))
def test_the_oscillator_is_exact(exponent, dt, numbers):
    frequency, times = 10**exponent / dt, np.array([1, 0, -0.8, -2.1])
    (a, e), source = numbers[:2], np.polynomial.Polynomial(numbers[2:])
    # A, A', the source's derivatives, and the first two integrals of A
    matrix = np.zeros((8, 8))
    matrix[[0, 1, 2, 3, 4, 6, 7], [1, 2, 3, 4, 5, 0, 6]], matrix[1, 0] = 1, -(frequency**2)
    slopes = [source.deriv(n)(0) / dt**n for n in range(4)]
    end = expm(dt * matrix) @ [a, -e, *slopes, 0, 0]
    inputs, squares = [a, e, *source(times)], np.array([frequency**2])
    close = {"atol": 1e-9 * (1 + frequency)}
    np.testing.assert_allclose(
        oscillator.at_end(squares, dt, times)[0] @ inputs, [-end[1], end[0]], **close
    )
    electric, vector = np.split(oscillator.best_parabola(squares, dt, times)[0] @ inputs, 2)
    found = np.array([electric, vector]) @ np.array([[1, 4, 1], [dt, 2 * dt, 0]]).T * dt / 6
    np.testing.assert_allclose(found, [[a - end[0], a * dt - end[6]], end[6:]], **close)
