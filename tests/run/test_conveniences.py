"""The callback, saving a run from memory, its display, and the warning that comes before it."""

import warnings

import pytest
from problems import solve
from stores import SMALL, assert_identical, contents

import slar
from slar.solver.simulation import Simulation


def test_the_callback_sees_each_step_and_no_companion():
    seen = []

    def callback(run):
        seen.append((run.time, run.snapshot().time, float(run.history.electric_energy[-1])))

    run = solve(**SMALL, verify=True, callback=callback)
    history = run.history.isel(time=slice(1, None))
    assert seen == list(zip(history.time, history.time, history.electric_energy, strict=True))
    assert_identical(run, solve(**SMALL))


@pytest.mark.parametrize("error", [StopIteration, ZeroDivisionError])
def test_a_callback_that_raises_leaves_a_run_to_resume(error, tmp_path):
    def callback(run):
        if run.time >= 0.5:
            raise error

    options = SMALL | {"output": tmp_path / "run.zarr"}
    if error is StopIteration:
        assert solve(**options, callback=callback).status == "interrupted"
    else:
        with pytest.raises(error):
            solve(**options, callback=callback)
    stored = slar.open_run(options["output"], partial=True)
    assert (stored.status, stored.time) == ("interrupted", 0.5)
    assert_identical(solve(**options), solve(**SMALL))


def test_a_callback_can_stop_the_search_for_an_accuracy():
    def callback(run):
        raise StopIteration

    run = solve("landau", t_end=5, accuracy=0.01, callback=callback)
    assert (run.status, run.history.sizes["time"]) == ("interrupted", 2)


@pytest.mark.slow
def test_a_saved_run_is_the_one_that_solve_would_have_stored(tmp_path):
    given = SMALL | {"snapshots": {"every": 0.02}}
    run = solve(**given, verify=True)
    stored = slar.open_run(run.save(tmp_path / "new/run.zarr"))
    assert_identical(stored, run)
    assert stored.error_estimate == run.error_estimate
    longer = given | {"t_end": 1.5}
    assert_identical(solve(**longer, output=stored.path), solve(**longer))


@pytest.mark.slow
def test_saving_replaces_a_run_only_when_asked_and_nothing_else_ever(tmp_path):
    store, other = tmp_path / "run.zarr", solve(**SMALL | {"n": 24}, snapshots=[0.5])
    solve(**SMALL, snapshots=[0.25, 0.5], output=store)
    before = contents(tmp_path)
    with pytest.raises(slar.StoreError, match="overwrite=True"):
        other.save(store)
    with pytest.raises(slar.StoreError, match="never overwritten"):
        other.save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before
    assert_identical(slar.open_run(other.save(store, overwrite=True)), other)
    assert_identical(slar.open_run(slar.open_run(store).save(store, overwrite=True)), other)


def test_a_notebook_shows_the_facts_and_no_markup_of_the_users():
    def f0(x, v):
        raise ValueError("<script>")

    with pytest.raises(slar.UserFunctionError) as failure:
        solve(slar.Custom(length=1, f0=f0), n=8, t_end=1)
    assert "&lt;script&gt;" in failure.value.run._repr_html_()
    run = solve(**SMALL, verify=True)
    assert run.verdict in run._repr_html_() and "t_end: 1.0" in run._repr_html_()


@pytest.mark.parametrize(
    ("case", "keys", "remedy"),
    [
        (slar.Landau(dims=3, alpha=0.5), {}, "lower case.alpha to 1/3"),
        (slar.TwoStream(dims=2, alpha=-0.51), {"accuracy": 0.1}, "lower case.alpha to 1/2"),
        (slar.Plasma(dims=2, species={"e": {}, "i": {"alpha": 0.6}}), {}, "species.i.alpha to 1/2"),
    ],
)
def test_a_negative_f0_is_warned_of_before_any_work(case, keys, remedy, monkeypatch):
    monkeypatch.setattr(Simulation, "start", None)
    with warnings.catch_warnings(action="error"), pytest.raises(slar.AccuracyWarning, match=remedy):
        slar.solve(case, t_end=1, **keys)


@pytest.mark.parametrize(("alpha", "count"), [(1 / 3, 0), (0.34, 1), (1, 1)])
def test_that_warning_is_kept_once_and_only_where_it_is_true(alpha, count):
    run = solve(slar.Landau(dims=3, alpha=alpha), n=16, t_end=0.01)
    assert sum(text.startswith("negative: ") for text in run.warnings) == count
