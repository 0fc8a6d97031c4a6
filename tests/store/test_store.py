import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from problems import lopsided_case, travelling_drive
from stores import SMALL, assert_identical, contents

import slar
from slar.analysis.record import SavedState
from slar.store.writing import writing

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

RUN = SMALL | {"case": slar.Landau(dims=2), "nx": 8, "t_end": 0.25, "snapshots": [0.125]}
FORMAT_1 = Path(__file__).parent / "format_1.zarr"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return slar.solve(**RUN, output=tmp_path_factory.mktemp("store") / "my run.zarr")


@pytest.fixture
def store(finished, tmp_path):
    return shutil.copytree(finished.path, tmp_path / "copy.zarr")


def edit_attributes(store, **changes):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"] |= changes
    (store / "zarr.json").write_text(json.dumps(root))


def test_a_store_holds_what_a_run_in_memory_does(store):
    assert_identical(slar.open_run(store), slar.solve(**RUN))


@pytest.mark.parametrize("consolidated", [None, False])
def test_xarray_reads_the_history(consolidated, finished, store):
    (store / ".snakemake_timestamp").touch()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if consolidated is False else "error")
        history = xr.open_zarr(store, consolidated=consolidated).load()
    assert history.equals(finished.history)
    assert history.time.values.tolist() == [0, 0.125, 0.25]
    assert history.momentum.dims == ("time", "component")
    assert history["rank"].sel(node="((x,vx),(y,vy))").values.tolist() == [1, 1, 1]
    assert json.loads(history.attrs["settings"])["nv"] == [16, 16]
    assert (history.status, history.format_version) == ("complete", 3)
    assert history.attrs["warnings"] == finished.warnings
    assert history.slar_version == slar.__version__ and history.source_revision


def test_factors_can_be_read_as_the_manual_says(tmp_path):
    run = slar.solve(**SMALL | {"snapshots": [0]}, output=tmp_path / "run.zarr")
    f = zarr.open_group(run.path, mode="r")["snapshots/step_00000000/f"]
    shapes = f.attrs["shapes"]
    parts = np.split(f[:], np.cumsum([np.prod(shape) for shape in shapes])[:-1])
    x_basis, v_basis, root = map(np.reshape, parts, shapes)
    centres = (np.arange(16) + 0.5) / 16
    x, v = 4 * np.pi * centres[:, None], 4 * np.pi * (centres - 0.5)
    exact = (1 + 0.1 * np.cos(0.5 * x)) * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(x_basis @ root[:, :, 0] @ v_basis.T, exact, atol=1e-14)


def test_a_long_run_has_few_files(tmp_path):
    run = slar.solve(slar.Landau(dims=3), n=8, t_end=0.1)
    timeline, path = run.timeline, tmp_path / "run.zarr"
    record, tensors = timeline.history.record(-1), timeline.states[-1].tensors
    run.status = "running"
    with writing(path) as store:
        for step in range(2, 5001):  # past the end of the first chunk
            timeline.history.append(float(step), record | {"mass": step})
            timeline.add(SavedState(float(step), step, False, tensors))
            if step % 1000 == 0:
                store.commit(run)
    assert len(list(path.rglob("*"))) < 130
    assert slar.open_run(path, partial=True).history.mass[2:].values.tolist() == [*range(2, 5001)]


@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        lambda file: file.write_bytes(file.read_bytes()[:-9]),
        lambda file: file.write_bytes(
            bytes(b ^ (i == 30) for i, b in enumerate(file.read_bytes()))
        ),
    ],
)
@pytest.mark.parametrize(
    "name",
    [
        "time/c.0",
        "rank/c.0.0",
        "node/c.0",
        "snapshots/step_00000001/f/c.0",
        "snapshots/step_00000002/memory/c.0",
    ],
)
def test_damage_is_reported(damage, name, store):
    damage(store / name)
    with pytest.raises(slar.StoreError, match=f"damaged: {name.rpartition('/')[0]}|labels in"):
        slar.open_run(store, partial=True)


def test_a_valid_chunk_in_the_wrong_place_is_damage(store):
    shutil.copy(store / "mass/c.0", store / "electric_energy/c.0")
    with pytest.raises(slar.StoreError, match="electric_energy has a missing or altered chunk"):
        slar.open_run(store)


@pytest.mark.parametrize("text", [None, "", "{", "[]", '{"attributes": {"format_version": 1}}'])
def test_a_damaged_root_is_kept_until_overwritten(text, store, finished):
    for name in ("zarr.json", ".slar-commit"):
        (store / name).unlink()
    if text is not None:
        (store / "zarr.json").write_text(text)
    before = contents(store)
    with pytest.raises(slar.StoreError, match=r"damaged.*overwrite=True"):
        slar.solve(**RUN, output=store)
    assert contents(store) == before
    slar.solve(**RUN, output=store, overwrite=True)
    assert_identical(slar.open_run(store), finished)


def test_a_newer_format_is_reported(store):
    edit_attributes(store, format_version=4, settings="of a kind unknown today")
    with pytest.raises(slar.StoreError, match="newer format"):
        slar.open_run(store, partial=True)


def test_the_first_format_still_opens_and_extends(tmp_path):
    store = shutil.copytree(FORMAT_1, tmp_path / "old.zarr")
    run = slar.open_run(store)
    assert run.settings.case == slar.Landau(alpha=0.1)
    assert run.snapshot_times == (0, 0.5)
    # ½∫E² for E = (α/k) sin kx on a box of 4π, and the box's length
    assert run.history.electric_energy[0] == pytest.approx(0.04 * np.pi, rel=1e-6)
    assert run.snapshot(0.5).tensor.full().sum() * (np.pi / 4) ** 2 == pytest.approx(4 * np.pi)
    extended = slar.solve(run.settings, t_end=1, output=store)
    assert extended.history.mass[:5].equals(run.history.mass)
    np.testing.assert_allclose(
        extended.history.electric_energy, slar.solve(**SMALL).history.electric_energy, rtol=1e-2
    )


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"tolerance": 1e-3}, "tolerance is 0.0005 there and 0.001 here"),
        ({"case": slar.Landau(dims=2, k=0.4), "t_end": 1}, "case.k is 0.5 there and 0.4 here"),
        ({"t_end": 0.125}, "t_end is 0.125 here, but it has reached t = 0.25"),
        ({"snapshots": [0.125, 0.2], "t_end": 1}, "snapshots differ at t = 0.2"),
        ({"snapshots": []}, "snapshots differ at t = 0.125"),
    ],
)
def test_other_settings_leave_a_store_alone(changes, named, store):
    before = contents(store)
    with pytest.raises(slar.StoreError, match=named):
        slar.solve(**RUN | changes, output=store)
    assert contents(store) == before


def test_overwriting_replaces_the_run_and_nothing_else(store):
    (store / "notes.txt").write_text("mine")
    slar.solve(**SMALL, output=store, overwrite=True)
    assert_identical(slar.open_run(store), slar.solve(**SMALL))
    assert [path.name for path in (store / "snapshots").glob("step_*")] == ["step_00000008"]
    assert (store / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("output", ["data.zarr", "data.zarr/zarr.json", "."])
def test_what_is_not_a_store_is_never_overwritten(output, tmp_path):
    xr.Dataset({"mass": ("time", [1.0])}).to_zarr(tmp_path / "data.zarr", consolidated=False)
    before = contents(tmp_path)
    with pytest.raises(slar.StoreError, match="not the store of a slar run"):
        slar.solve(**SMALL, output=tmp_path / output, overwrite=True)
    with pytest.raises(slar.StoreError, match="not the store of a slar run"):
        slar.open_run(tmp_path / output)
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_xarray_and_zarr_open_a_custom_run_that_was_extended(tmp_path):
    store, case = tmp_path / "a.zarr", lopsided_case(1, external_field=travelling_drive)
    for t_end in (0.5, 1):
        slar.solve(case, n=16, t_end=t_end, output=store, threads=1)
    assert xr.open_zarr(store).time[-1] == 1
    listed = {f"/{path}" for path, _ in zarr.open_group(store, mode="r").members(max_depth=None)}
    on_disk = {str(file.parent)[len(str(store)) :] for file in store.glob("*/**/zarr.json")}
    assert listed == on_disk
