"""What release 1 stored opens whole, and goes on as it would have there."""

import numpy as np
import pytest
import xarray as xr
from stores import contents

import slar
from slar.cli.main import execute

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

RESUMABLE = ["complete", "interrupted", "published", "custom"]


def assert_holds(store, numbers):
    """The store begins with all that release 1 read from it."""
    run, rows = slar.open_run(store, partial=True), len(numbers["time"])
    for history in (run.history, xr.open_zarr(store)):
        np.testing.assert_array_equal(history.time[:rows], numbers["time"])
        for name in (key for key in numbers if key.startswith("history.")):
            np.testing.assert_array_equal(history[name.partition(".")[2]][:rows], numbers[name])
    assert run.warnings[: len(numbers["warnings"])] == list(numbers["warnings"])
    return run


def snapshots_in(numbers):
    return {float(key[2:]): numbers[key] for key in numbers if key.startswith("f.")}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*RESUMABLE, "callable"])
def test_a_store_opens_whole_and_unchanged(name, written):
    store, numbers = written / f"{name}.zarr", np.load(written / f"{name}.npz")
    before = contents(store)
    run = assert_holds(store, numbers)
    assert run.status == ("interrupted" if name == "interrupted" else "complete")
    assert run.history.sizes["time"] == len(numbers["time"])
    assert run.snapshot_times == tuple(snapshots_in(numbers))
    for time, f in snapshots_in(numbers).items():
        np.testing.assert_allclose(run.snapshot(time).slice().thin(3), f, rtol=0, atol=1e-14)
    assert execute(["info", str(store)]) == 0
    assert contents(store) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["complete", "published", "custom"])
def test_the_same_command_leaves_a_complete_store_alone(name, written):
    store = written / f"{name}.zarr"
    before = contents(store)
    assert execute(["run", str(written / f"{name}.yaml"), "-o", str(store)]) == 0
    assert contents(store) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", RESUMABLE)
def test_the_same_command_resumes_and_extends(name, written):
    store, numbers = written / f"{name}.zarr", np.load(written / f"{name}.npz")
    command = ["run", str(written / f"{name}.yaml"), "-o", str(store), "--set", "t_end=4"]
    assert execute(command) == 0
    run, later = assert_holds(store, numbers), np.load(written / f"{name}_later.npz")
    assert (run.status, run.time) == ("complete", 4)
    # Steps no longer end at snapshots. And another processor would sample other entries.
    steps = later["time"] != 2.1
    np.testing.assert_allclose(run.history.time, later["time"][steps], atol=1e-3)
    energy = later["energy"][steps]
    np.testing.assert_allclose(run.history.electric_energy, energy, atol=2e-3 * energy.max())
    for time, f in snapshots_in(numbers).items():
        if time != numbers["time"][-1] or name != "interrupted":  # its checkpoint has given way
            np.testing.assert_allclose(run.snapshot(time).slice().thin(3), f, rtol=0, atol=1e-14)


@pytest.mark.slow
def test_a_store_keeps_its_defaults_however_often_it_is_extended(written):
    store, case = written / "complete.zarr", slar.Landau(dims=2, alpha=0.3)
    for t_end in (1.2, 1.4):
        run = slar.solve(case, nx=12, nv=24, t_end=t_end, snapshots=[0, 0.5], output=store)
    settings = run.settings
    assert (settings.integrator, settings.tolerance_scale) == ("exponential", "perturbation")
    assert (settings.cfl, run.snapshot_times) == (5, (0, 0.5, 1, 1.2, 1.4))
    with pytest.raises(slar.StoreError, match="integrator is exponential there and multistep"):
        slar.solve(settings, integrator="multistep", output=store)


def test_a_new_store_lends_no_defaults(tmp_path):
    former = {"integrator": "exponential", "tolerance_scale": "perturbation", "cfl": 5}
    slar.solve("landau", n=16, t_end=0.5, output=tmp_path / "run.zarr", **former)
    with pytest.raises(slar.StoreError, match="different settings"):
        slar.solve("landau", n=16, t_end=0.5, output=tmp_path / "run.zarr")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["complete", "published", "custom"])
def test_a_store_can_be_verified(name, written):
    store = written / f"{name}.zarr"
    command = ["run", str(written / f"{name}.yaml"), "-o", str(store), "--set", "verify=true"]
    assert execute(command if name == "custom" else ["verify", str(store)]) == 0
    assert 0 < assert_holds(store, np.load(written / f"{name}.npz")).error_estimate["total"] < 1
    assert execute([*command, "--set", "t_end=1.2"]) == 0
    assert slar.open_run(store).error_history.time[-1] == 1.2
