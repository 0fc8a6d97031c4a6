"""A store survives what users do with it, and stays small in files."""

import errno
import fcntl
import shutil
import socket
import warnings

import numpy as np
import pytest
import xarray as xr
from stores import SMALL, assert_identical

import slar
from slar.analysis.record import SavedState
from slar.settings.model import changed
from slar.solver.simulation import Simulation
from slar.store import states
from slar.store.locking import LOCK, has_writer, write_lock
from slar.store.writing import writing
from slar.study.execution.locks import clear_stale_locks

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning", "ignore:Consolidated")

PAIR = {"e": {"alpha": 0.1}, "i": {"charge": 1, "mass": 4}}


@pytest.mark.slow
@pytest.mark.parametrize(
    "added",
    [
        lambda history: xr.Dataset({"twice": 2 * history.mass}),
        lambda history: history.assign(twice=history.mass.copy(data=2 * history.mass.values)),
        lambda history: xr.Dataset({"twice": 2 * history.mass}, attrs={"note": "mine"}),
    ],
)
def test_xarray_adds_a_variable(added, tmp_path):
    store = tmp_path / "run.zarr"
    slar.solve(**SMALL, output=store)
    dataset = added(xr.open_zarr(store).load())
    dataset.to_zarr(store, mode="a")
    assert_identical(slar.open_run(store), slar.solve(**SMALL))
    slar.verify(store)
    history = xr.open_zarr(store)
    assert history.twice.equals(2 * history.mass) and history.status == "complete"
    assert history.attrs.get("note") == dataset.attrs.get("note")
    longer = SMALL | {"t_end": 2, "snapshots": [1]}
    assert slar.solve(**longer, output=store).history.mass.equals(xr.open_zarr(store).mass)
    assert (store / "twice").is_dir()


@pytest.mark.parametrize("text", [None, "", "{", "[]"])
def test_the_copy_stands_in_for_a_damaged_root(text, tmp_path):
    run = slar.solve(**SMALL, output=tmp_path / "run.zarr")
    (run.path / "zarr.json").unlink()
    if text is not None:
        (run.path / "zarr.json").write_text(text)
    assert_identical(slar.open_run(run.path), run)


def test_a_copy_without_hidden_files_opens(tmp_path):
    run = slar.solve(**SMALL, output=tmp_path / "run.zarr")
    shutil.copytree(run.path, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    assert_identical(slar.solve(**SMALL, output=tmp_path / "copy"), run)


@pytest.mark.parametrize("keys", [{}, {"v_max": 2}, {"case": slar.Plasma(species=PAIR), "n": 48}])
def test_the_history_converts_to_netcdf(keys, tmp_path):
    run = slar.solve(**SMALL | keys, output=tmp_path / "run.zarr")
    for number, history in enumerate((xr.open_zarr(run.path), run.history)):
        history.to_netcdf(tmp_path / f"{number}.nc")
        with xr.open_dataset(tmp_path / f"{number}.nc") as converted:
            assert converted.equals(run.history) and converted.settings == run.settings.to_json()


@pytest.mark.slow
def test_many_snapshots_share_files_and_can_be_read_while_they_move(tmp_path, monkeypatch):
    monkeypatch.setattr(states, "MOST_BUNDLES", 5)
    settings = SMALL | {"case": slar.Plasma(species=PAIR), "snapshots": np.arange(48) / 48}
    store, expected, step, early = (
        tmp_path / "run.zarr",
        slar.solve(**settings),
        Simulation.step,
        [],
    )

    def stepping(simulation, state):
        early.append(slar.open_run(store, partial=True))
        return step(simulation, state)

    monkeypatch.setattr(Simulation, "step", stepping)
    assert_identical(slar.solve(**settings, output=store, checkpoint_every=0), expected)
    assert len(list(store.glob("snapshots/*/"))) == 6
    for run in (*early, slar.open_run(store)):
        for time in run.snapshot_times:
            assert run.snapshot(time, "i").slice().equals(expected.snapshot(time, "i").slice())
    next(store.glob("snapshots/from_*/c.0")).unlink()
    with pytest.raises(slar.StoreError, match="damaged: snapshots/from_"):
        slar.open_run(store)


@pytest.mark.slow
def test_ten_thousand_snapshots_take_under_a_thousand_files(tmp_path):
    run = slar.solve(slar.Plasma(dims=3, species=PAIR), n=8, t_end=0.1)
    timeline, path = run.timeline, tmp_path / "run.zarr"
    record, tensors = timeline.history.record(-1), timeline.states[-1].tensors
    run.status, run.settings = (
        "running",
        changed(run.settings, t_end=1e4, snapshots=range(1, 10001)),
    )
    with writing(path) as store:
        for step in range(2, 10001):
            timeline.history.append(float(step), record)
            timeline.add(SavedState(float(step), step, True, tensors))
            if step % 1250 == 0:
                store.commit(run)
    assert len(list(path.rglob("*"))) < 1000
    opened = slar.open_run(path, partial=True)
    assert len(opened.snapshot_times) == 10000
    assert (opened.snapshot(4321).tensor - tensors()["f"]).norm() < 1e-12


def refusing(number):
    def refuse(*_):
        raise OSError(number, "not here")

    return refuse


flocks = pytest.mark.parametrize("flock", [refusing(524), lambda *_: None], ids=["cray", "gpfs"])


@flocks
def test_a_store_is_locked_where_flock_fails_or_stays_within_a_node(flock, tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", flock)
    with warnings.catch_warnings(action="error"), write_lock(tmp_path):
        (tmp_path / LOCK).read_bytes()  # which would drop a lock that belongs to the process
        assert has_writer(tmp_path)
        with pytest.raises(slar.StoreError, match="in use"), write_lock(tmp_path):
            pass
    assert not has_writer(tmp_path)


def test_flock_serves_where_there_is_nothing_else_and_release_1_is_respected(tmp_path, monkeypatch):
    with (tmp_path / LOCK).open("ab") as old:
        fcntl.flock(old, fcntl.LOCK_EX)
        assert has_writer(tmp_path)
    monkeypatch.setattr(fcntl, "fcntl", refusing(errno.EINVAL))
    with write_lock(tmp_path):
        assert has_writer(tmp_path)
    monkeypatch.setattr(fcntl, "flock", refusing(524))
    with pytest.warns(RuntimeWarning, match="without locks"), write_lock(tmp_path):
        assert has_writer(tmp_path)


@flocks
@pytest.mark.parametrize("others", ["hold", "are local", "fail"])
def test_a_live_workflows_lock_is_never_removed(others, flock, tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", flock)
    if others != "hold":
        monkeypatch.setattr(fcntl, "fcntl", refusing(524) if others == "fail" else lambda *_: 0)
    live = clear_stale_locks(tmp_path)
    (tmp_path / "locks").mkdir()
    (tmp_path / "locks/0.input.lock").touch()
    with monkeypatch.context() as patch:
        if others != "hold":
            patch.setattr(socket, "gethostname", lambda: "another-node")
        second = clear_stale_locks(tmp_path)
    assert not second.is_alone and (tmp_path / "locks/0.input.lock").exists()
    live.file.close()
    second.file.close()
    clear_stale_locks(tmp_path).file.close()
    assert (tmp_path / "locks").exists() == (others != "hold")
