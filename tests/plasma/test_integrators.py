"""The integrators against a full-grid solver, and their parts against closed forms."""

import numpy as np
import pytest
from dense import Dense
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import lopsided, lopsided_case, solve
from tensors import as_distribution

import slar
from slar.plasma.fields.history import hermite_weights
from slar.plasma.operators.vlasov import multistep
from slar.plasma.operators.vlasov.integrator import Advector
from slar.space.calculus import negative_gradient
from slar.space.poisson import PoissonSolver
from slar.tensor.cross.problem import Controls

STRONG = slar.Landau(alpha=0.5)
FINE = {"nx": 96, "nv": 256, "v_max": 8, "reconstruction": "lagrange7", "tolerance": 1e-9}


@pytest.fixture(scope="module")
def exact():
    dense = Dense(STRONG.distribution, STRONG.lengths, 8, (96, 256))
    dense.advance(2, 0.005)
    return dense.f


def error(exact, **keys):
    f = solve(STRONG, t_end=2, **FINE | keys).snapshot().slice()
    return np.linalg.norm(f - exact) / np.linalg.norm(exact)


@pytest.fixture
def crosses(monkeypatch):
    """Grows by one for each cross approximation of f."""
    calls, advect = [], Advector.__call__
    monkeypatch.setattr(Advector, "__call__", lambda *a, **k: calls.append(1) or advect(*a, **k))
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("conserve", [False, True])
@pytest.mark.parametrize(("integrator", "order"), [("exponential", 3), ("multistep", 4)])
def test_the_order_in_time(integrator, order, conserve, exact):
    steps = [0.25, 0.125]
    errors = [error(exact, dt=dt, integrator=integrator, conserve=conserve) for dt in steps]
    assert slar.fit_order(steps, errors) == pytest.approx(order, abs=0.2)


def test_extrapolation_alone_is_of_fourth_order_or_more(exact, monkeypatch, crosses):
    monkeypatch.setattr(multistep, "REJECTED_EXCESS", np.inf)
    steps = [0.2, 0.1]
    assert slar.fit_order(steps, [error(exact, dt=dt) for dt in steps]) > 4
    assert len(crosses) == (10 + 3) + (20 + 3)


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"dt": 0.1}, 3 + 2 + 38),
        ({"dt": 0.4, "tolerance": 1e-5}, 3 + 2 * 9),  # longer than the tolerance allows
        ({"dt": 1}, 3 * 4),  # too long to extrapolate over
        ({"dt": 0.1, "reverse_at": 2}, 2 * (3 + 2 + 18)),
    ],
)
def test_one_cross_a_step_but_for_starts_and_long_steps(keys, count, crosses):
    solve("landau", n=32, t_end=4, **keys)
    assert len(crosses) == count


@pytest.mark.slow
@pytest.mark.parametrize("dt", [0.45, 0.7, 1])
def test_long_steps_keep_an_undamped_wave(dt):
    run = solve(slar.Landau(k=0.2, alpha=1e-3), nx=32, nv=256, dt=dt, t_end=60)
    assert abs(slar.fit_run(run, (10, 60))["rate"]) < 1e-4


@pytest.mark.slow
def test_short_waves_stay_stable_at_the_longest_extrapolated_step():
    """A trace of a wave of ten cells dies away. With a third past potential it would grow."""

    def f0(x, v):
        return (1 + 1e-6 * np.cos(x[0] / 5) + 1e-8 * np.cos(4 * x[0])) * np.exp(-(v[0] ** 2) / 2)

    case = slar.Custom(length=10 * np.pi, f0=lambda x, v: f0(x, v) / np.sqrt(2 * np.pi))
    run = solve(case, nx=200, nv=1024, dt=0.45, t_end=27, tolerance=1e-3)
    short = np.abs(np.fft.rfft(run.snapshot().density())[20]) / 100
    assert short < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize("extra", [1e-7, 0.03, 0.07])
def test_an_uneven_step_costs_no_accuracy(extra, exact, tmp_path):
    store, keys = tmp_path / "run.zarr", {"dt": 0.1, "tolerance": 1e-5}
    solve(STRONG, t_end=1 + extra, output=store, **FINE | keys)
    assert error(exact, output=store, **keys) < 1.5 * error(exact, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("dt", [0.1, "auto"])
def test_a_reversal_retraces_the_way(dt):
    run = solve(STRONG, dt=dt, t_end=4, reverse_at=2, snapshots=[0], **FINE | {"tolerance": 1e-6})
    start, end = (run.snapshot(time).slice().values for time in (0, 4))
    assert np.linalg.norm(end[:, ::-1] - start) < 1e-5 * np.linalg.norm(start)


@pytest.mark.slow
def test_the_rate_of_the_potential_is_the_derivative_of_the_dense_field():
    case = lopsided_case(2)
    run = solve(case, nx=[20, 17], nv=33, t_end=0.01, snapshots=[0], tolerance=1e-6)
    (electrons,), space = run.settings.species, run.settings.space
    solver = PoissonSolver(space, "nested", Controls(1e-8), np.random.default_rng(0))
    rate, _ = solver.rate([-1], [as_distribution(run.snapshot(0).tensor, electrons.phase_space)])
    fields = []
    for dt in (-1e-3, 1e-3):
        dense = Dense(lopsided, case.lengths, 2 * np.pi, (20, 17, 33, 33))
        dense.advance(dt, dt)
        fields.append(dense.field())
    found = [part.full() for part in negative_gradient(rate, space)]
    np.testing.assert_allclose(found, (fields[1] - fields[0]) / 2e-3, atol=1e-6)


@pytest.mark.slow
def test_the_work_of_a_drive_that_has_a_curl():
    def stirring(x, t):
        return 0.3 * np.array([np.cos(2 * x[1] / 3 - t), np.sin(x[0] / 2 + x[1] * 2 / 3) * t])

    case, shape = lopsided_case(2, external_field=stirring), (20, 20, 40, 40)
    dense = Dense(lopsided, case.lengths, 7, shape, stirring)
    before = dense.invariants()
    dense.advance(1, 0.05)
    _, momentum, energy = dense.invariants()
    last = solve(case, nx=20, nv=40, v_max=7, dt=0.25, t_end=1).history.isel(time=-1)
    assert last.external_work == pytest.approx(energy - before[2], rel=1e-3)
    np.testing.assert_allclose(last.external_impulse, momentum - before[1], atol=1e-3, rtol=1e-3)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    st.lists(st.floats(0.45, 2), min_size=3, max_size=3),
    st.floats(1e-6, 0.4),
    st.floats(0, 1),
    st.floats(0, 6),
)
def test_extrapolation_is_exact_for_a_parabola_and_a_plasma_oscillation(gaps, dt, turn, phase):
    times, frequency = -np.cumsum(gaps) * dt, turn / (3 * dt)
    values = 1 + times / dt + (times / dt) ** 2 + np.cos(frequency * times + phase)
    slopes = 1 / dt + 2 * times / dt**2 - frequency * np.sin(frequency * times + phase)
    found = hermite_weights(times, frequency) @ [*values[:2], *slopes]
    assert found == pytest.approx(1 + np.cos(phase), abs=1e-9)


@pytest.mark.parametrize("alpha", [0.3, 1e-3, 1e-8])
def test_single_precision_changes_a_run_by_less_than_its_tolerance(alpha, monkeypatch):
    def perturbation():
        f = solve(slar.Landau(dims=2, alpha=alpha), nx=12, nv=32, dt=0.25, t_end=2).snapshot()
        values = f.slice().values
        return values - values.mean(axis=(0, 1))

    usual = perturbation()
    monkeypatch.setattr("slar.distribution.low_rank.builder.SINGLE_RANGE", 1e-300)
    monkeypatch.setattr("slar.distribution.low_rank.advection.SINGLE_FORCE_FROM", 1)
    precise = perturbation()
    assert 0 < np.linalg.norm(usual - precise) < 1e-3 * np.linalg.norm(precise)


def test_a_change_that_proves_too_small_for_single_precision_is_built_in_double(monkeypatch):
    def energy():
        return solve(slar.Landau(alpha=1e-7), n=32, dt=0.25, t_end=2).history.electric_energy

    expected = energy()
    monkeypatch.setattr("slar.distribution.low_rank.builder.TYPICAL_OVER_LEAST", 1e12)
    np.testing.assert_allclose(energy(), expected, rtol=1e-6)
