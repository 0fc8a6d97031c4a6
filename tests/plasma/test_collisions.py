"""Collisions from rare to frequent, against closed forms and linear theory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import kinds, solve

import slar
from slar.distribution.interface import BLUR_STENCIL
from slar.distribution.low_rank import kernels

models = pytest.mark.parametrize("model", ["bgk", "dougherty"])


def colliding(model, rate, species=(), **keys):
    own = dict(species) | {"collisions": {"model": model, "rate": rate}}
    return slar.Plasma(species={"e": own}, **keys)


def gaussian(v, mean, variance):
    return np.exp(-((v - mean) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)


@pytest.mark.slow
@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.floats(-4, 3), st.floats(40, 56), st.floats(4, 30))
def test_the_kernel_contracts_and_blurs_a_gaussian(exponent, centre, variance):
    cells, shrinkage = np.arange(96), np.exp(-(10**exponent))
    blur = np.sqrt(variance * (1 - shrinkage**2))
    basis = gaussian(cells, 45.0, 16.0)[:, None]
    out = kernels.blurred_rows(
        basis,
        cells,
        *np.outer([centre * (1 - shrinkage), blur, shrinkage], np.ones(96)),
        BLUR_STENCIL,
    )
    exact = gaussian(cells, centre + shrinkage * (45 - centre), 16 * shrinkage**2 + blur**2)
    np.testing.assert_allclose(out[:, 0], exact, atol=1e-7)


@models
@pytest.mark.parametrize("per_step", [0.001, 0.03, 1, 100])
def test_two_beams_relax_exactly_and_conserve_without_correction(model, per_step):
    beams = [
        {"density": 0.7, "drift": [1.5, 0.5]},
        {"density": 0.3, "drift": [-2], "temperature": 2},
    ]
    case = colliding(model, 10 * per_step, {"populations": beams}, velocity_dims=2, field="none")
    run = solve(case, nx=8, nv=80, dt=0.1, t_end=0.5, conserve=False)
    f, decay = run.snapshot().slice(x=0), np.exp(-5 * per_step)
    shares, drifts, variances = (
        np.array([0.7, 0.3]),
        np.array([[1.5, 0.5], [-2, 0]]),
        np.array([1, 2]),
    )
    mean = shares @ drifts
    variance = shares @ (variances + ((drifts - mean) ** 2).mean(axis=1))
    if model == "bgk":
        parts = [*zip(decay * shares, drifts, variances, strict=True), (1 - decay, mean, variance)]
    else:
        widths = variance + decay**2 * (variances - variance)
        parts = zip(shares, mean + decay * (drifts - mean), widths, strict=True)
    exact = sum(n * gaussian(f.vx, u[0], t) * gaussian(f.vy, u[1], t) for n, u, t in parts)
    assert abs(f - exact).max() < 1e-5 * exact.max()
    for name in ("mass", "momentum", "total_energy"):
        np.testing.assert_allclose(run.history[name][-1], run.history[name][0], rtol=1e-5)


@pytest.mark.slow
@models
@pytest.mark.parametrize("per_step", [0.001, 0.1, 1, 10, 100])
def test_a_wave_has_the_root_of_theory_at_any_rate(model, per_step):
    """Plain splitting would damp the last two at 0.011."""
    case = colliding(model, 8 * per_step, {"alpha": 1e-3}, velocity_dims=2)
    run = solve(case, nx=16, nv=40, dt=0.125, t_end=10, reconstruction="lagrange7")
    fit, root = slar.fit_run(run, (4, 10)), slar.dominant_root(case)
    assert abs(complex(fit["frequency"], fit["rate"]) - root) < (2e-3 if per_step < 0.01 else 4e-4)


@pytest.mark.parametrize(("model", "viscosity"), [("bgk", 1 / 20), ("dougherty", 1 / 40)])
def test_a_shear_flow_decays_by_the_viscosity_of_navier_and_stokes(model, viscosity):
    def shear(x, v):
        return gaussian(v[0], 0, 1) * gaussian(v[1], 0.01 * np.sin(x[0] / 2), 1)

    case = colliding(model, 20, {"f0": shear}, velocity_dims=2, field="none")
    run = solve(case, nx=24, nv=32, dt=0.2, t_end=5, snapshots=[1])
    early, late = (float(run.snapshot(t).current(x=np.pi).sel(component="y")) for t in (1, 5))
    assert np.log(early / late) / 4 == pytest.approx(viscosity / 4, rel=0.02)


@pytest.mark.slow
@models
@pytest.mark.parametrize("rate", [0.5, 500])
def test_the_order_is_two_at_any_rate(model, rate):
    case = colliding(model, rate, {"alpha": 0.1}, velocity_dims=2)
    keys = {"nx": 24, "nv": 48, "t_end": 1.2, "reconstruction": "lagrange7", "tolerance": 1e-6}
    *coarse, fine = (solve(case, dt=dt, **keys).snapshot().slice() for dt in (0.3, 0.15, 0.03))
    assert slar.fit_order([0.3, 0.15], [np.linalg.norm(f - fine) for f in coarse]) > 1.8


@models
def test_a_vacuum_and_steps_far_too_long_stay_stable_and_are_warned_of(model):
    case = colliding(model, 200, {"alpha": 1}, k=2, field="none")
    run = solve(case, nx=32, nv=32, dt=0.5, t_end=8)
    assert run.history.l2_norm.max() < 1.2 * run.history.l2_norm[0]
    assert "collision_step" in kinds(run)
