"""A new term of the equation needs one class and one entry in `OPERATORS`, and nothing else."""

import numpy as np
import pytest
from dense import Dense
from dense_plasma import DensePlasma
from problems import solve

import slar
from slar.analysis.energy_error import energy_error
from slar.plasma.budget import Budget
from slar.plasma.operators import splitting
from slar.plasma.operators.interface import Operator
from slar.plasma.step import Outcome


def rate(x, v, t):
    """Of a sink that changes the charge, the current and the temperature unevenly."""
    return 0.1 * (1 + np.sin(x / 2)) * (1 + np.tanh(v) / 2) * (1 + t)


class Sink(Operator):
    """∂f/∂t = −rate f for the first species, along the last velocity axis."""

    longest = np.inf
    is_present = True

    def advance(self, step, origin, duration, part):
        (f, *others), x = origin.fs, step.scheme.space.axes[0].centres
        time = origin.time + (duration / 2 if part == "first_half" else -duration / 2)

        def drained(cells):
            v = cells.velocities[-1, :, None, : cells.counts[-1]]
            own = rate(x[cells.space_indices[0], None, None], v, time)
            return (
                cells.values().reshape(len(own), -1, v.shape[-1]) * np.exp(-duration * own)
            ).ravel()

        new, mass = f.mapped(drained, step.workspaces[0]), step.scheme.species[0].mass
        budget = Budget(
            *(mass * (b - a) for a, b in zip(f.totals[:3], new.totals[:3], strict=True))
        )
        return Outcome((new, *others), origin.field, (budget, *[Budget()] * len(others)))

    def limit(self, step, origin, end):
        return min(end, origin.time + self.longest)


@pytest.fixture(autouse=True)
def with_sink(monkeypatch):
    monkeypatch.setattr(splitting, "OPERATORS", [*splitting.OPERATORS, Sink])


CASE, MESH = slar.Landau(alpha=0.2), {"nx": 32, "nv": 96, "v_max": 7, "t_end": 2}


@pytest.fixture(scope="module")
def exact():
    dense, dt = Dense(CASE.distribution, CASE.lengths, 7, (32, 96)), 0.01
    for start in np.arange(200) * dt:
        dense.f *= np.exp(-dt / 2 * rate(*dense.axes, start + dt / 4))
        dense.advance(start + dt, dt)
        dense.f *= np.exp(-dt / 2 * rate(*dense.axes, start + 3 * dt / 4))
    return dense


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ["multistep", "exponential"])
def test_it_is_of_second_order(integrator, exact):
    steps, keys = [0.2, 0.1], {"tolerance": 1e-6, "reconstruction": "lagrange7"}
    runs = [solve(CASE, dt=dt, integrator=integrator, **MESH | keys) for dt in steps]
    errors = [np.linalg.norm(run.snapshot().slice() - exact.f) for run in runs]
    assert slar.fit_order(steps, errors) == pytest.approx(2, abs=0.2)
    assert errors[-1] < 1e-3 * np.linalg.norm(exact.f)


def test_conservation_enforces_its_budget(exact):
    history = solve(CASE, dt=0.1, **MESH).history
    last, (mass, momentum, energy) = history.isel(time=-1), exact.invariants()
    assert last.mass < 0.7 * history.mass[0]
    found = [last.mass, *last.momentum, last.total_energy, last.electric_energy]
    assert found == pytest.approx([mass, *momentum, energy, exact.electric_energy()], rel=2e-3)
    for name in ("mass", "momentum", "energy"):
        assert abs(history[f"{name}_correction"]).max() < 1e-5


def test_a_resumed_run_keeps_the_budgets_of_its_past(tmp_path):
    keys, store = MESH | {"dt": 0.25}, tmp_path / "run.zarr"
    solve(CASE, output=store, **keys | {"t_end": 1})
    resumed, whole = (solve(CASE, output=to, **keys).history for to in (store, None))
    np.testing.assert_array_equal(resumed.mass, whole.mass)


def test_a_snapshot_within_a_step_has_it_too(exact):
    run = solve(CASE, dt=0.15, snapshots=[2], **MESH | {"t_end": 2.2})
    assert np.linalg.norm(run.snapshot(2).slice() - exact.f) < 1e-3 * np.linalg.norm(exact.f)


def test_automatic_steps_keep_its_limit(monkeypatch):
    monkeypatch.setattr(Sink, "longest", 0.05)
    assert solve(CASE, **MESH | {"t_end": 0.5}).history.dt[1:].values == pytest.approx(0.05)


@pytest.mark.slow
def test_it_composes_with_collisions_other_species_and_light():
    electrons = {"alpha": 0.1, "collisions": {"model": "bgk", "rate": 0.5}}
    species = {"e": electrons, "i": {"charge": 1, "mass": 4}}
    case = slar.Plasma(field="maxwell", light_speed=8, velocity_dims=2, species=species)
    run = solve(case, nx=16, nv=32, dt=0.05, t_end=1)
    dense, dt, energies = DensePlasma(run.settings), 0.02, [0.0]
    x, _, v = np.meshgrid(*(a.centres for a in run.settings.species[0].grid.axes), indexing="ij")

    def drain(time):
        before = dense.electrostatic(dense.fs)[0]
        dense.fs[0] = dense.fs[0] * np.exp(-dt / 2 * rate(x, v, time))
        dense.e = dense.e + dense.electrostatic(dense.fs)[0] - before

    for start in np.arange(50) * dt:
        drain(start + dt / 4)
        energies.append(dense.advance(start + dt)[2][-1])
        drain(start + 3 * dt / 4)
    history = run.history
    assert energy_error(history.time, history.magnetic_energy, np.arange(51) * dt, energies) < 0.01
    np.testing.assert_allclose(history.species_mass[:, 1], history.species_mass[0, 1], rtol=1e-13)
