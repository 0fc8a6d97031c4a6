"""Snapshots change no number of a run, and each is at its own time."""

import signal

import numpy as np
import pytest
from problems import maxwellian, solve, travelling_drive
from stores import assert_identical

import slar
from slar.solver.simulation import Simulation

TIMES = [0, 1e-9, 0.05, 0.1 + 0.2, 0.31, 0.32, 0.4, 0.999999]
DRIVEN = slar.Custom(length="4pi", f0=maxwellian, external_field=travelling_drive)


def switched(x, t):
    return 0.1 * np.sin(x / 2) * (0.52 <= t < 0.56)


@pytest.mark.parametrize("case", [slar.Landau(dims=2, alpha=0.3), DRIVEN])
@pytest.mark.parametrize(
    "keys", [{}, {"dt": 0.1}, {"cfl": 3, "reverse_at": 0.315}, {"method": "paper"}]
)
def test_snapshots_are_inert(case, keys):
    plain, watched = (solve(case, n=16, t_end=1, snapshots=times, **keys) for times in ([], TIMES))
    assert watched.snapshot_times == (*TIMES, 1)
    assert watched.history.drop_vars("step_seconds").equals(plain.history.drop_vars("step_seconds"))
    assert watched.warnings == plain.warnings
    np.testing.assert_array_equal(watched.snapshot().slice(), plain.snapshot().slice())


@pytest.mark.slow
@pytest.mark.parametrize("integrator", ["multistep", "exponential"])
@pytest.mark.parametrize("time", [0.07, 0.33, 1.52])
def test_a_snapshot_between_steps_is_of_its_own_time(time, integrator):
    keys = {"n": 64, "v_max": 7, "integrator": integrator, "tolerance": 1e-5}
    found = solve(DRIVEN, dt=0.1, t_end=2, snapshots=[time], **keys).snapshot(time).slice()
    expected = solve(DRIVEN, dt=0.02, t_end=time, **keys).snapshot().slice()
    perturbation = np.linalg.norm(expected - expected.mean("x"))
    assert np.linalg.norm(found - expected.values) < 2e-3 * perturbation


def test_a_snapshot_between_steps_keeps_the_totals():
    run = solve(slar.Landau(alpha=0.5), n=24, dt=0.3, t_end=1, snapshots=[0, 0.7], tolerance=1e-2)
    start, later = (float(run.snapshot(time).density().sum()) for time in (0, 0.7))
    assert later == pytest.approx(start, rel=1e-13)


@pytest.mark.parametrize("integrator", ["multistep", "exponential"])
def test_steps_end_at_the_listed_times_of_jumps_and_at_no_others(integrator):
    case = slar.Custom(length="4pi", f0=maxwellian, external_field=switched)
    run = solve(case, n=32, dt=0.25, t_end=1, snapshots=[0.3, 0.52, 0.56], integrator=integrator)
    assert list(run.history.time) == [0, 0.25, 0.5, 0.52, 0.56, 0.75, 1]
    # The pulse gives the flux −0.004 sin(x/2), less a little that has streamed away.
    assert run.snapshot(0.56).current(x=np.pi).item() == pytest.approx(-0.004, rel=2e-3)
    assert run.warnings == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")
@pytest.mark.parametrize("keys", [{}, {"integrator": "exponential"}, {"reverse_at": 0.6}])
def test_a_run_stopped_after_every_step_equals_an_unbroken_one(keys, tmp_path, monkeypatch):
    keys = keys | {"nx": 12, "nv": 16, "t_end": 1.3, "snapshots": [0.3, 0.35], "threads": 1}
    case, store, step = slar.TwoStream(dims=2, alpha=0.2), tmp_path / "run.zarr", Simulation.step
    unbroken = slar.solve(case, **keys)

    def last_step(simulation, state):
        signal.raise_signal(signal.SIGTERM)
        return step(simulation, state)

    monkeypatch.setattr(Simulation, "step", last_step)
    for _ in range(unbroken.history.sizes["time"] - 1):
        with pytest.raises(slar.Interrupted):
            slar.solve(case, output=store, **keys)
    assert_identical(slar.open_run(store), unbroken)
