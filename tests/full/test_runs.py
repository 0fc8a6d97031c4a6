"""A full grid in a run: its stores, snapshots and warnings, and the choice of `auto`."""

import json
import math
import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import kinds, lopsided, lopsided_case, maxwellian, solve
from tensors import as_distribution
from workflows import configure, make

import slar
from slar.analysis.energy_error import energy_error
from slar.analysis.report import report
from slar.cli.main import execute
from slar.distribution import choice
from slar.distribution.saved import Exact
from slar.run import beginning, memory
from slar.settings.model import parse_settings
from slar.solver.simulation import Simulation

FULL = {"representation": "full"}
COUPLED, SMALL = lopsided_case(2), {"nx": 10, "nv": 20, "t_end": 2}
LIGHT = slar.Plasma(
    length=["4pi", "3pi"],
    field="maxwell",
    light_speed=8,
    magnetic_alpha=0.05,
    species={
        "e": {"f0": lopsided, "collisions": {"model": "dougherty", "rate": 0.1}},
        "i": {"charge": 1, "mass": 9, "nv": 12},
    },
)


def steps_of(run):
    return run.history.drop_vars("step_seconds").drop_attrs()


def assert_same(run, other):
    xr.testing.assert_identical(steps_of(run), steps_of(other))
    assert (run.snapshot_times, run.warnings) == (other.snapshot_times, other.warnings)
    for time in run.snapshot_times:
        xr.testing.assert_identical(run.snapshot(time).slice(), other.snapshot(time).slice())


def stopped_after(steps):
    def stop(run):
        if len(run.history.time) > steps:
            raise StopIteration

    return stop


@pytest.fixture
def impatient(monkeypatch):
    """`auto` changes over in the third step."""
    monkeypatch.setattr(choice.Choice, "_costs", lambda *_: (0.1, 0.0))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "auto"),
        ({"accuracy": 0.01, "reconstruction": "fourier", "tolerance": None}, "auto"),
        ({"method": "paper"}, "low_rank"),
        ({"max_rank.leaf": 5}, "low_rank"),
        *(({key: value}, "low_rank") for key, value in [("tolerance", 5e-4), ("tree", "paired")]),
        ({"tolerance": 1e-3, "representation": "Full"}, "full"),
        ({"representation": "low-rank"}, "low_rank"),
    ],
)
def test_the_default(keys, expected):
    assert parse_settings({"case": "landau", "t_end": 1} | keys).representation == expected
    usual = parse_settings({"case": "landau", "t_end": 0.1, "n": 8})
    if "accuracy" not in keys:
        assert solve(usual, **keys).settings.representation == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "keys"),
    [
        (COUPLED, FULL | {"dt": 0.25, "snapshots": [0, 0.5, 0.6, 1], "reverse_at": 1.5}),
        (slar.Landau(alpha=1e-7), FULL | {"snapshots": {"every": 0.04}}),
        (LIGHT, FULL | {"nx": 8, "nv": 16, "t_end": 0.6, "snapshots": [0.3]}),
        (LIGHT, {"nx": 8, "nv": 16, "t_end": 0.6, "snapshots": {"every": 0.012}}),
    ],
)
def test_a_run_that_is_stopped_at_every_step_is_the_same(case, keys, impatient, tmp_path):
    keys, store = SMALL | keys, tmp_path / "run.zarr"
    whole = solve(case, **keys)
    for steps in range(1, min(len(whole.history.time) - 1, 6)):
        assert (
            solve(case, output=store, callback=stopped_after(steps), **keys).status == "interrupted"
        )
    solve(case, output=store, **keys)
    assert whole.history.full_grid[-1].all()
    assert_same(slar.open_run(store), whole)
    assert_same(
        pickle.loads(pickle.dumps(whole)), slar.open_run(whole.save(tmp_path / "copy.zarr"))
    )
    assert xr.open_zarr(store).full_grid.dims == ("time", "species")
    assert len(list(store.glob("*/*_exact"))) == 1


def test_snapshots_are_compressed_far_within_the_tolerance(tmp_path):
    keys, store = FULL | {"nx": 16, "nv": 40, "dt": 0.25}, tmp_path / "run.zarr"
    exact = solve(COUPLED, t_end=1, **keys).snapshot().slice()
    solve(COUPLED, t_end=1.25, snapshots=[1], output=store, **keys)
    error = np.linalg.norm(slar.open_run(store).snapshot(1).slice() - exact)
    assert 0 < error < 5e-4 / 10 * np.linalg.norm(exact - exact.mean(["x", "y"]))
    assert (store / "snapshots/step_00000004/f/c.0").stat().st_size < 4 * exact.size / 3
    last = zarr.open_group(store, mode="r")["snapshots/step_00000005_exact/f"]
    assert (last.shape, last.dtype) == (exact.shape, np.float32)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.integers(0, 999), st.integers(1, 3), st.floats(-25, 25), st.floats(-10, 0))
def test_quantising_keeps_a_seed_along_any_axis(seed, dims, scale, height):
    rng = np.random.default_rng(seed)
    shape, axis = rng.integers(2, 9, dims + 1), rng.integers(dims)
    equilibrium = rng.standard_normal([1 if a == axis else n for a, n in enumerate(shape)])
    values = 10**scale * (equilibrium + 10**height * rng.standard_normal(shape))
    error = Exact(values, dims, 1.0, np.zeros((1, 9)), 1e-4).quantised().readable().values - values
    for part in (lambda f: f - f.mean(axis, keepdims=True), lambda f: f):
        assert np.linalg.norm(part(error)) < 2e-4 * np.linalg.norm(part(values))


@pytest.mark.slow
def test_a_snapshot_gives_what_one_of_low_rank_gives(tmp_path):
    keys = {"nx": 10, "nv": 20, "dt": 0.05, "t_end": 0.15, "snapshots": [0, 0.1], "tolerance": 1e-4}
    full, low = (
        solve(LIGHT, representation=r, reconstruction="fourier", **keys)
        for r in ("full", "low_rank")
    )
    for name in ("field", "magnetic_field", "charge_density", "electric_current", "temperature"):
        found, expected = (getattr(run, name)(y=[1.0, 2.5]) for run in (full, low))
        assert abs(found - expected).max() < 5e-3 * abs(expected).max(), name
    ours, theirs = full.snapshot(0.1), low.snapshot(0.1)
    xr.testing.assert_allclose(ours.marginal("vy", x=3), theirs.marginal("vy", x=3), atol=5e-3)
    assert np.linalg.norm(ours.tensor.full() - ours.slice()) < 1e-5 * ours.tensor.norm()
    assert ours.tensor.tree == theirs.tensor.tree
    assert list(full.history["rank"].sel(node=["x", "vx", "(x,vx)"])[-1]) == [10, 20, 200]
    assert full.plot().axes and full.export(tmp_path / "run.nc").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second"), [("full", "low_rank"), ("low_rank", "full"), ("full", "full")]
)
def test_a_run_starts_from_either_representation(first, second):
    case = LIGHT.model_copy(
        update={"species": slar.Plasma(dims=2, species={"e": {"f0": lopsided}}).species}
    )
    keys = {"nv": 24, "dt": 0.1, "t_end": 0.6, "reconstruction": "fourier"}
    whole = solve(case, nx=12, snapshots=[0.3], representation=first, **keys)
    later = solve(case, nx=14, start_from=whole.snapshot(0.3), representation=second, **keys)
    for name in ("electric_energy", "magnetic_energy", "perturbation_norm"):
        np.testing.assert_allclose(later.history[name], whole.history[name][3:], rtol=5e-3)


def test_its_sampled_measures_are_near_the_exact_ones():
    keys = {"nx": 16, "nv": 40, "t_end": 9, "tolerance": 1e-3}
    simulation = Simulation(parse_settings({"case": slar.Landau(dims=2, alpha=0.6)} | FULL | keys))
    state = simulation.start()
    while state.time < 6:
        state = simulation.step(state)
    (f,), values = state.fs, state.fs[0].saved().readable().values
    tensor = slar.approximate(
        lambda i: values[tuple(i.T)], values.shape, 1e-3, tree="((0,2),(1,3))"
    )
    exact = as_distribution(tensor, f.phase_space)
    assert f.gradient_norm() == pytest.approx(exact.gradient_norm(), rel=0.1)
    assert f.variation(1) == pytest.approx(exact.variation(1), rel=0.1)
    for in_space in (True, False):
        assert f.fine_share(in_space, 4) == pytest.approx(exact.fine_share(in_space, 4), rel=0.35)
    assert f.negative_share() == pytest.approx(-values[values < 0].sum() / abs(values).sum(), rel=1)


@pytest.mark.parametrize(
    ("case", "keys", "expected"),
    [
        (slar.Landau(), {"t_end": 20}, set()),
        (slar.Landau(), {"t_end": 5, "dt": 0.5, "tolerance": 0.05}, set()),
        (slar.Landau(), {"nv": 15, "t_end": 17}, {"recurrence", "filaments"}),
        (slar.Landau(), {"v_max": 3.5, "t_end": 1}, {"velocity_edge"}),
        (slar.Landau(k=0.2), {"dt": 1.5, "t_end": 3}, {"long_step"}),
    ],
)
def test_warnings(case, keys, expected):
    assert kinds(solve(case, **FULL | keys)) == expected


@pytest.mark.slow
def test_the_estimate_bounds_the_error_and_accuracy_meets_it():
    keys = FULL | {"t_end": 8}
    exact = solve(slar.Landau(alpha=0.5), nx=128, nv=512, dt=0.05, **keys).history
    for more, bound in (({"nx": 16, "nv": 48, "verify": True}, 1), ({"accuracy": 0.002}, 0.002)):
        run = solve(slar.Landau(alpha=0.5), **keys | more)
        error = energy_error(
            run.history.time, run.history.electric_energy, exact.time, exact.electric_energy
        )
        assert error < run.error_estimate["total"] < min(bound, 30 * error)


def test_without_a_field_the_estimate_is_of_f():
    case = slar.Plasma(field="none", species={"e": {"alpha": 0.5}})
    run = solve(case, nx=12, nv=32, t_end=3, verify=True, **FULL)
    f = run.snapshot().slice()
    wave = 0.5 * np.cos((f.x - 3 * f.vx) / 2) * np.exp(-(f.vx**2) / 2) / math.sqrt(2 * math.pi)
    error = np.linalg.norm(f - f.mean("x") - wave) / np.linalg.norm(wave)
    assert error < run.error_estimate["total"] < 10 * error


def test_a_lost_solution_stops():
    case = slar.Custom(
        length=6, f0=maxwellian, external_field=lambda x, t: 1e7 * np.sin(x) * (t > 0.2)
    )
    with pytest.raises(slar.SolutionError):
        solve(case, n=16, dt=0.1, t_end=1, **FULL)


def test_a_grid_that_cannot_fit_is_refused_at_once(tmp_path):
    with pytest.raises(slar.SettingsError, match=r"full grid needs at least 32,768\.1 GiB"):
        solve(slar.Landau(dims=3), n=128, t_end=1, output=tmp_path / "run.zarr", **FULL)
    assert not list(tmp_path.iterdir())


def test_a_step_holds_two_copies_of_f():
    keys = FULL | {"case": slar.Landau(dims=2, alpha=0.3), "nx": 32, "nv": 72, "t_end": 1.5}
    solve(**keys | {"nx": 8})
    tracemalloc.start()
    solve(**keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2.3 * 4 * 32**2 * 72**2


@pytest.mark.slow
def test_auto_changes_over_once_the_ranks_have_grown_and_says_so(tmp_path, capsys):
    def blob(x, v):
        return (1 + 0.5 * np.exp(-((x - 10) ** 2).sum(0) / 8)) * maxwellian(x, v)

    case, keys = slar.Custom(length=[20, 20], f0=blob), {"nx": 16, "nv": 32, "t_end": 10}
    run, full = solve(case, progress=True, **keys), solve(case, **FULL | keys).history
    changed = run.history.full_grid.values[:, 0]
    assert not changed[1] and changed[-1] and (np.diff(changed.astype(int)) >= 0).all()
    assert capsys.readouterr().err.count("changing to a full grid") == 1
    found = run.history.time, run.history.electric_energy
    assert energy_error(*found, full.time, full.electric_energy) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "keys"), [(slar.Landau(alpha=0.5), {}), (slar.Landau(dims=2), {})]
)
def test_auto_leaves_a_cheap_run_as_it_was(case, keys):
    runs = (solve(case, t_end=10, representation=r, **keys) for r in ("auto", "low_rank"))
    xr.testing.assert_identical(*map(steps_of, runs))


@pytest.mark.slow
def test_auto_keeps_the_memory_limit_that_it_began_with(impatient, monkeypatch, tmp_path):
    def with_room(cells, store, **keys):
        monkeypatch.setattr(beginning, "memory_limit", lambda: memory.BASE_BYTES + cells)
        return solve(COUPLED, output=tmp_path / store, dt=0.25, **SMALL | keys)

    with_room(100_000, "tight.zarr", callback=stopped_after(1))
    assert not with_room(10**9, "tight.zarr").history.full_grid.any()
    with_room(10**9, "wide.zarr", callback=stopped_after(1))
    with pytest.raises(MemoryError, match="full grid needs"):
        with_room(100_000, "wide.zarr")
    assert with_room(10**6, "wide.zarr").history.full_grid[-1]


def test_a_run_that_was_told_low_rank_gets_one_hint(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(choice.Choice, "_costs", lambda *_: (1.0, 0.1))
    (tmp_path / "a.yaml").write_text("{case: landau, n: 16, t_end: 2, representation: low_rank}")
    assert execute(["run", str(tmp_path / "a.yaml"), "-o", str(tmp_path / "a.zarr")]) == 0
    log = capsys.readouterr().err
    assert log.count("representation: full would be about 10 times as fast") == 1
    assert " s left" in log and not slar.open_run(tmp_path / "a.zarr").history.full_grid.any()


@pytest.mark.slow
def test_figures_and_the_report_tell_a_full_grid_from_high_ranks(impatient):
    changing, full = (solve(COUPLED, dt=0.25, **SMALL | keys) for keys in ({}, FULL))
    since = changing.history.time[changing.history.full_grid.values.argmax() - 1].item()
    assert f"full grid   from t = {since:g}" in report(changing)
    assert "full grid   throughout" in report(full) and "ranks" not in report(full)
    assert changing.plot("ranks").axes[0].get_ylim()[1] < changing.history["rank"].max()
    assert "time step" in full.plot().axes[1].get_ylabel()


@pytest.mark.slow
def test_a_full_reference_isolates_the_error_of_truncation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    base = {"case": {"name": "landau", "alpha": 0.5}, "nx": 32, "nv": 128, "dt": 0.2, "t_end": 4}
    study = {"base": base, "sweep": {"tolerance": [0.03, 0.003]}, "reference": FULL}
    configure(tmp_path, json.dumps({"studies": {"s": study}}))
    summary = slar.open_study(make("s").folder).summary
    assert summary.error[0] > 5 * summary.error[1] > 0
    assert "reference_not_finer" not in str(summary.warnings.tolist())
    assert not slar.open_run(summary.store[0]).history.full_grid.any()


@pytest.mark.slow
def test_many_snapshots_within_a_step_take_no_more_copies():
    keys = FULL | {"case": slar.Landau(dims=2, alpha=0.3), "nv": 48, "t_end": 0.4, "dt": 0.4}
    solve(**keys, nx=8, snapshots=[0.1])
    tracemalloc.start()
    solve(**keys, nx=48, snapshots={"every": 0.05})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * 4 * 48**4


def test_a_grid_that_needs_double_precision_is_refused_before_its_store_is_touched(
    monkeypatch, tmp_path
):
    keys = FULL | {"n": 64, "t_end": 0.5, "output": tmp_path / "a.zarr", "overwrite": True}
    monkeypatch.setattr(memory, "memory_limit", lambda: memory.BASE_BYTES + 10 * 64**2)
    solve(slar.Landau(alpha=0.5), **keys)
    for case, snapshots in ((slar.Landau(alpha=1e-5), []), (slar.Landau(alpha=0.5), [0.1])):
        with pytest.raises(MemoryError, match="full grid needs"):
            solve(case, snapshots=snapshots, **keys)
    assert slar.open_run(keys["output"]).settings.case.alpha == 0.5


@pytest.mark.slow
def test_large_snapshots_go_to_the_store_without_waiting(monkeypatch, tmp_path):
    monkeypatch.setattr("slar.run.loop._WAITING_NUMBERS", 0)
    store, behind = tmp_path / "a.zarr", []

    def note(run):
        stored = slar.open_run(store, partial=True).snapshot_times
        behind.append(len(run.snapshot_times) - len(stored))

    solve("landau", n=16, dt=0.1, t_end=2, snapshots={"every": 0.1}, output=store, callback=note)
    assert 0 < max(behind) <= 3


@pytest.mark.slow
def test_auto_counts_the_cost_of_the_published_cross():
    run = solve(
        slar.Landau(dims=2, alpha=0.5), n=24, t_end=5, method="paper", representation="auto"
    )
    assert run.history.full_grid[-1]


@pytest.mark.slow
def test_a_snapshot_keeps_a_wave_that_has_damped_far_under_its_filaments():
    run = solve(slar.Landau(alpha=1e-3), nx=16, nv=512, v_max=8, t_end=81, snapshots=[80], **FULL)
    density, field = run.snapshot(80).density().values, run.snapshot(80).field().values[0]
    assert density.std() < 1e-7
    assert np.fft.rfft(density)[1] == pytest.approx(-0.5j * np.fft.rfft(field)[1], rel=0.01, abs=0)


def test_histories_can_be_subtracted(tmp_path):
    run = solve("landau", n=16, t_end=1, output=tmp_path / "a.zarr", **FULL)
    for history in (run.history, xr.open_zarr(tmp_path / "a.zarr")):
        assert history.full_grid.dtype == bool and history.full_grid.all()
        assert (history - history.isel(time=0)).electric_energy[0] == 0
        assert history.diff("time").electric_energy[0] < 0


def test_settings_that_ask_for_auto_beside_a_tolerance_keep_it():
    asked, default = (
        solve("landau", n=16, t_end=0.1, **keys).settings
        for keys in ({"representation": "auto", "tolerance": 1e-4}, {})
    )
    assert solve(asked, tolerance=1e-5).settings.representation == "auto"
    assert solve(default, tolerance=1e-5).settings.representation == "low_rank"
