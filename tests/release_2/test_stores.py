"""What release 2 stored opens whole, and goes on as it would have there."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml
from release_2.reading import facts_of, state_at
from stores import contents

import slar

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

COMPLETE = ["species", "started", "reversed", "driven", "film", "accurate"]
INTERRUPTED = ["multistep", "maxwell", "bundles"]
LATER = 3
# Other samples and other steps move a run by a few of its tolerances, which are 5e-4.
MARGIN = 5e-3


@pytest.fixture
def store(name, unpack):
    unpack(name, "mine.py", *["species.zarr"] * (name == "started"))
    return Path(f"{name}.zarr")


def noted(name):
    """The facts and the numbers that release 2 read."""
    with np.load(f"{name}.npz") as numbers:
        return json.loads(Path(f"{name}.json").read_text()), dict(numbers)


def under(prefix, numbers):
    return {key.removeprefix(prefix): numbers[key] for key in numbers if key.startswith(prefix)}


def solve(name, **changes):
    """With the settings that release 2 was given, which leave most to its defaults."""
    settings = yaml.safe_load(Path(f"{name}.yaml").read_text()) | changes
    return slar.solve(**settings, output=f"{name}.zarr", threads=1)


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "slar", *words], capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_within(mine, theirs, where):
    """A later release may add settings, at any depth."""
    if isinstance(theirs, dict):
        for key in theirs:
            assert_within(mine[key], theirs[key], f"{where}.{key}")
    elif isinstance(theirs, list):
        for each, their in zip(mine, theirs, strict=True):
            assert_within(each, their, where)
    else:
        is_real = isinstance(theirs, float)  # a total may be summed in another order
        assert mine == (pytest.approx(theirs, rel=1e-12) if is_real else theirs), where


def assert_history(history, numbers):
    """It begins with the rows that release 2 read."""
    history = history.isel(time=slice(len(numbers["history.time"])))
    for key, values in under("history.", numbers).items():
        np.testing.assert_array_equal(history[key].values.tolist(), values, err_msg=key)


def assert_snapshots(run, times, numbers):
    """Of many, the first few and the last few cover every place in a bundle."""
    for at, time in enumerate(times):
        if at < 3 or at >= len(times) - 4:
            state = state_at(run, time)
            for key, values in under("state.", numbers).items():
                np.testing.assert_allclose(state[key], values[at], 1e-10, 1e-12, err_msg=key)


def assert_ends_as_on_release_2(run, name):
    facts, numbers = noted(f"{name}_later")
    assert (run.status, run.time) == ("complete", facts["time"])
    assert run.snapshot_times == pytest.approx(facts["snapshot_times"])
    for key in ("electric_energy", "magnetic_energy"):
        energy = numbers[f"history.{key}"]
        assert abs(run.history[key][-1] - energy[-1]) <= MARGIN * energy.max(), key
    state = state_at(run, run.time)
    for key, (values,) in under("state.", numbers).items():
        # What should be zero is only as small as the truncations leave it.
        margin = MARGIN * max(abs(values).max(), 0.02)
        np.testing.assert_allclose(state[key], values, rtol=0, atol=margin, err_msg=key)
    return facts


@pytest.mark.parametrize("name", [*COMPLETE, *INTERRUPTED, "verifying", "searching", "failed"])
def test_a_store_opens_whole_and_unchanged(name, store):
    (facts, numbers), before = noted(name), contents(store)
    run = slar.open_run(store, partial=True)
    assert_within(facts_of(run) | {"settings": json.loads(run.settings.to_json())}, facts, name)
    assert run.history.sizes["time"] == len(numbers["history.time"])
    assert_history(run.history, numbers)
    assert_snapshots(run, facts["snapshot_times"], numbers)
    if "error_history" in numbers:
        shares = ["nx", "nv", "v_max", "dt", "tolerance", "max_rank"]
        np.testing.assert_array_equal(
            run.error_history.sel(setting=shares), numbers["error_history"]
        )
    assert contents(store) == before


@pytest.mark.parametrize("name", COMPLETE)
def test_the_same_settings_leave_a_complete_store_alone(name, store):
    before = contents(store)
    assert_history(solve(name).history, noted(name)[1])
    assert contents(store) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", [*(each for each in COMPLETE if each != "accurate"), *INTERRUPTED])
def test_the_same_settings_resume_and_extend(name, store):
    facts, numbers = noted(name)
    solve(name, t_end=LATER)
    run = slar.open_run(store)
    assert_history(run.history, numbers)
    assert run.warnings[: len(facts["warnings"])] == facts["warnings"]
    is_kept = name in COMPLETE  # a checkpoint gives way
    assert_snapshots(run, facts["snapshot_times"][: None if is_kept else -1], numbers)
    assert_ends_as_on_release_2(run, name)
    numerical = "nx nv dt cfl tolerance tolerance_scale integrator reconstruction cross tree"
    kept = {key: facts["settings"][key] for key in numerical.split()}
    assert_within(json.loads(run.settings.to_json()), kept, name)
    if name == "species":
        assert run.error_history.time[-1] == LATER and 0 < run.error_estimate["total"] < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", ["maxwell"])
def test_the_same_command_resumes_and_xarray_reads_the_result(name, store):
    assert "complete at t = 2" in command("run", f"{name}.yaml", "-o", store)
    assert_history(xr.open_zarr(store), noted(name)[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["verifying"])
def test_an_interrupted_estimate_is_finished(name, store):
    slar.verify(store)
    run, (facts, _) = slar.open_run(store), noted(f"{name}_later")
    assert_history(run.history, noted(name)[1])
    # It is a small difference of runs, which other samples and other companions would change.
    assert 0.1 < run.error_estimate["total"] / facts["error_estimate"]["total"] < 10
    assert not list(store.rglob("*.zarr"))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "changes"), [("searching", {}), ("accurate", {"t_end": LATER})])
def test_an_accuracy_is_met_after_an_interruption_and_at_a_later_end(name, changes, store):
    solve(name, **changes)
    run, (facts, numbers) = slar.open_run(store), noted(f"{name}_later")
    assert run.trusted_until == facts["time"] and 0 < run.error_estimate["total"] < 0.02
    # The mesh is slar's to choose, so only the accuracy binds it.
    energy = numbers["history.electric_energy"]
    assert abs(run.history.electric_energy[-1] - energy[-1]) < 0.02 * energy.max()


@pytest.mark.parametrize("name", ["driven"])
def test_a_function_is_still_judged_by_its_values(name, store):
    file, before = Path("mine.py"), contents(store)
    file.write_text(f"# A comment changes no value.\n{file.read_text()}")
    assert solve(name).time == 1
    file.write_text(file.read_text().replace("0.1 * (0.5", "0.25 * (0.5"))
    with pytest.raises(slar.StoreError, match="external_field"):
        solve(name)
    assert contents(store) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["maxwell"])
def test_a_new_run_starts_from_a_stored_state(name, store):
    settings = yaml.safe_load(Path(f"{name}.yaml").read_text())
    run = slar.solve(**settings | {"t_end": LATER}, start_from=store, threads=1)
    assert run.history.time[0] == noted(name)[0]["time"]
    assert_ends_as_on_release_2(run, name)
