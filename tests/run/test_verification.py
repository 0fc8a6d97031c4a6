"""The error estimate: against the reference tables, in the store, and across interruptions."""

import signal

import numpy as np
import pytest
import xarray as xr
from problems import maxwellian, solve
from stores import assert_identical, contents
from tables import error_against

import slar
from slar.analysis.estimate import SETTINGS
from slar.cli.main import execute
from slar.errors import SolutionError
from slar.solver.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

WEAK, STRONG = ("landau_weak_1d", slar.Landau()), ("landau_strong_1d", slar.Landau(alpha=0.5))
BEAMS = ("two_stream_1d", slar.TwoStream())
GOOD = {"nx": 32, "nv": 128, "tolerance": 1e-4, "t_end": 12}
SMALL = {"case": slar.Landau(alpha=0.1), "n": 24, "t_end": 2, "dt": 0.2, "threads": 1}
SOURCE = """
import numpy as np
def f0(x, v):
    return (1 + 0.1 * np.cos(x[0])) * np.exp(-v[0] ** 2 / 2) / 2.5
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "poor", "culprit"),
    [
        (WEAK, {"nx": 8}, "nx"),
        (BEAMS, {"nx": 12}, "nx"),
        (STRONG, {"nv": 64}, "nv"),
        (WEAK, {"v_max": 3.5}, "v_max"),
        (WEAK, {"dt": 0.75}, "dt"),
        (WEAK, {"dt": 3}, "dt"),
        (WEAK, {"cfl": 5, "integrator": "exponential"}, "dt"),
        (STRONG, {"tolerance": 1e-2}, "tolerance"),
        (WEAK, {"tolerance": 6.3e-3, "nx": 48, "t_end": 22}, "tolerance"),  # steps at their longest
        (WEAK, {"tolerance": 2e-3, "tolerance_scale": "total"}, "tolerance"),
        (WEAK, {"tolerance": 2e-2, "tolerance_scale": "total"}, "tolerance"),  # the wave is lost
        (STRONG, {"max_rank": 5}, "max_rank"),
        (STRONG, {"max_rank": 12}, "max_rank"),
    ],
)
def test_the_estimate_bounds_the_error_and_names_its_cause(problem, poor, culprit):
    table, case = problem
    run = solve(case, verify=True, **GOOD | poor)
    shares = dict(run.error_estimate)
    total, true = shares.pop("total"), error_against(table, run)
    assert true <= total < 30 * true
    assert total == pytest.approx(sum(shares.values()))
    assert (tuple(shares), max(shares, key=shares.get)) == (SETTINGS, culprit)
    assert culprit in run.verdict.partition("; ")[2]


@pytest.mark.slow
def test_a_late_error_leaves_the_time_before_it_trusted():
    run = solve(WEAK[1], nx=32, nv=32, t_end=30, verify=True)
    assert 8 < run.trusted_until < 20 and run.error_estimate["total"] > 0.3
    assert f"under 1% until t = {run.trusted_until:.3g}" in run.verdict
    early = solve(WEAK[1], nx=32, nv=32, t_end=run.trusted_until)
    assert error_against(WEAK[0], early) < 0.01
    assert run.error_history.sum("setting").to_series().is_monotonic_increasing


def test_verifying_changes_no_number_and_needs_no_field():
    plain = solve("landau", n=16, t_end=1, snapshots=[0.3])
    assert (plain.error_estimate, plain.error_history, plain.verdict) == (None, None, None)
    assert_identical(solve("landau", n=16, t_end=1, snapshots=[0.3], verify=True), plain)
    assert solve(slar.Landau(alpha=0), n=16, t_end=1, verify=True).error_estimate["total"] < 1e-3


def test_a_beam_outside_the_box_is_noticed():
    run = solve(slar.BumpOnTail(beam_velocity=15), nx=16, nv=96, t_end=5, verify=True)
    assert run.error_estimate["v_max"] > 0.1


def test_a_companion_that_fails_leaves_no_bound(monkeypatch):
    run, step = slar.solve(**SMALL), Simulation.step

    def failing(simulation, state):
        if simulation.settings.nx != (24,) and state.time > 0.9:
            raise SolutionError("lost")
        return step(simulation, state)

    monkeypatch.setattr(Simulation, "step", failing)
    assert slar.verify(run).error_estimate["nx"] == np.inf
    assert run.trusted_until == 1 and "the companion run for nx failed" in run.verdict


@pytest.mark.slow
def test_the_estimate_is_stored_until_the_run_is_extended(tmp_path):
    store, expected = tmp_path / "run.zarr", slar.solve(**SMALL, verify=True)
    slar.solve(**SMALL, output=store)
    assert slar.verify(store).error_estimate == expected.error_estimate
    assert slar.open_run(store).error_estimate == expected.error_estimate
    assert xr.open_zarr(store, group="estimate").estimated_error.equals(expected.error_history)
    assert xr.open_zarr(store).equals(slar.open_run(store).history)
    assert not (store / ".helpers").exists()
    before = contents(store)
    assert slar.solve(**SMALL, output=store, verify=True).verdict == expected.verdict
    assert slar.solve(**SMALL, output=store).verdict == slar.verify(store).verdict
    assert contents(store) == before
    slar.solve(**SMALL | {"t_end": 3}, output=store)
    assert slar.open_run(store).error_estimate is None and not (store / "estimate").exists()


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"verify": True}, {"accuracy": 1e-3, "n": None}])
def test_companions_and_trials_resume_where_they_were_stopped(keys, tmp_path, monkeypatch):
    store, calls, step = tmp_path / "run.zarr", [], Simulation.step

    def counted(simulation, state):
        calls.append(1)
        if every and len(calls) % every == 0:
            signal.raise_signal(signal.SIGTERM)
        return step(simulation, state)

    monkeypatch.setattr(Simulation, "step", counted)
    every, keys = 0, SMALL | keys
    expected, needed = slar.solve(**keys), len(calls)
    every, calls[:] = 5, []
    for _ in range(needed):
        try:
            slar.solve(**keys, output=store)
            break
        except slar.Interrupted as stop:
            assert stop.is_done == (slar.open_run(store, partial=True).verdict is not None)
    assert len(calls) == needed
    assert_identical(slar.open_run(store), expected)
    assert slar.open_run(store).error_estimate == expected.error_estimate


@pytest.mark.slow
def test_a_stored_callable_is_verified_through_solve(tmp_path):
    case = slar.Custom(length=6, f0=lambda x, v: maxwellian(x, v) * (2 + np.sin(x[0] * np.pi / 3)))
    keys = SMALL | {"case": case, "output": tmp_path / "run.zarr"}
    slar.solve(**keys)
    with pytest.raises(slar.SettingsError, match="verify=True"):
        slar.verify(tmp_path / "run.zarr")
    assert 0 < slar.solve(**keys, verify=True).error_estimate["total"] < 1


@pytest.mark.slow
def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SOURCE)
    slar.solve(slar.Custom(length="2pi", f0="mine.py:f0"), n=24, t_end=1, output="run.zarr")
    (tmp_path / "mine.py").write_text(SOURCE.replace("0.1", "0.2"))
    assert execute(["verify", "run.zarr"]) == 2
    assert "case.f0 has changed" in capsys.readouterr().err
    (tmp_path / "mine.py").write_text(SOURCE)
    assert execute(["verify", "run.zarr", "--threads", "1"]) == 0
    printed, verdict = capsys.readouterr(), slar.open_run("run.zarr").verdict
    assert verdict in printed.out and printed.err == "estimating the error\n"
    assert execute(["info", "run.zarr"]) == 0
    assert verdict in " ".join(capsys.readouterr().out.split())
    assert execute(["verify", "none.zarr"]) == 2 and not (tmp_path / "none.zarr").exists()


def test_an_unfinished_run_is_refused():
    case = slar.Custom(length=1, f0=maxwellian, external_field=lambda x, t: 1 / 0)
    with pytest.raises(slar.UserFunctionError) as error:
        solve(case, n=8, t_end=1, verify=True)
    with pytest.raises(slar.SettingsError, match="this one is failed"):
        slar.verify(error.value.run)


@pytest.mark.slow
def test_the_verdict_names_errors_of_like_size_together():
    run = solve(WEAK[1], nx=8, nv=128, dt=0.6, t_end=12, verify=True)
    assert "raise nx" in run.verdict and "shorten the step" in run.verdict
    assert "nv" not in run.verdict


@pytest.mark.parametrize("representation", ["low_rank", "full"])
def test_a_steady_plasma_is_judged_by_its_totals(representation):
    case = slar.Plasma(velocity_dims=2, species={"e": {"temperature": [1, 0.005]}})
    keys = {"nx": 8, "t_end": 0.5, "verify": True, "representation": representation}
    coarse, fine = (solve(case, nv=[48, nv], **keys) for nv in (64, 512))
    true = abs(float(coarse.history.mass[-1]) / (4 * np.pi) - 1)
    assert 0.1 < true < coarse.error_estimate["nv"] and "first raise nv" in coarse.verdict
    assert fine.error_estimate["total"] == 0 and not fine.warnings
