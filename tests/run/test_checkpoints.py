"""A run may stop anywhere. The same call then ends with the numbers of an unbroken run."""

import errno
import itertools
import multiprocessing
import os
import random
import resource
import signal
import threading
import time
from functools import partial

import pytest
import xarray as xr
from stores import SMALL, assert_identical, contents

import slar
from slar.errors import WriteError
from slar.solver.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning", "ignore:.*fork")

RUN = SMALL | {"snapshots": [0, 0.3], "threads": 1}


@pytest.fixture(scope="module")
def unbroken():
    return slar.solve(**RUN)


def in_child(prepare, store):
    """The exit code of a forked process, which starts at once, that checkpoints every step."""

    def work():
        prepare()
        slar.solve(**RUN, output=store, checkpoint_every=0)

    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(120)
    child.kill()
    return child.exitcode


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def at_file_operation(number, action):
    """Do `action` in place of the sync, rename or removal with this number."""
    count = itertools.count()

    def guarded(original):
        return lambda *a, **k: action() if next(count) == number else original(*a, **k)

    for name in ("fsync", "replace", "unlink", "rmdir"):
        setattr(os, name, guarded(getattr(os, name)))


def at_step(monkeypatch, number, action):
    step = Simulation.step

    def stepping(simulation, state):
        if state.step == number:
            action()
        return step(simulation, state)

    monkeypatch.setattr(Simulation, "step", stepping)


def assert_is_beginning(store, unbroken):
    """Whatever is there is readable, also without slar, and is a part of the right answer."""
    if not (store / "zarr.json").exists():
        return 0
    run = slar.open_run(store, partial=True)
    rows = run.history.sizes["time"]
    if rows:
        expected = unbroken.history.electric_energy[:rows]
        assert run.history.electric_energy.equals(expected)
        assert xr.open_zarr(store).electric_energy.equals(expected)
    assert run.status == ("complete" if run.time == 1 else "interrupted")
    return rows


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_kills_during_writes(seed, unbroken, tmp_path):
    store, moments, rows = tmp_path / "run.zarr", random.Random(seed), [0]
    for span in [(8,), (200,), (200, 450), (450,)]:  # a checkpoint is some 130 operations
        moment = moments.randrange(*span)
        assert in_child(lambda m=moment: at_file_operation(m, die), store) == -signal.SIGKILL
        rows.append(assert_is_beginning(store, unbroken))
    assert rows == sorted(rows) and rows[-1] > 0
    slar.solve(**RUN, output=store)
    assert_identical(slar.open_run(store), unbroken)
    left = {path.name for path in store.glob("*/step_*")}
    assert left == {"step_00000000", "step_00000002_00001", "step_00000008"}


@pytest.mark.slow
def test_kills_by_the_clock(unbroken, tmp_path):
    store, moments = tmp_path / "run.zarr", random.Random(0)
    for _ in range(12):
        # SIGPROF ends a process as abruptly as SIGKILL, here after so much processor time.
        delay = moments.uniform(0.001, 0.1)
        code = in_child(lambda d=delay: signal.setitimer(signal.ITIMER_PROF, d), store)
        assert code in (0, -signal.SIGPROF)
        assert_is_beginning(store, unbroken)
    assert_identical(slar.solve(**RUN, output=store), unbroken)


@pytest.mark.parametrize("seed", range(3))
def test_a_full_disk_leaves_the_last_checkpoint(seed, unbroken, tmp_path, monkeypatch):
    store, count, sync = tmp_path / "run.zarr", itertools.count(), os.fsync
    full_from = random.Random(seed).randrange(100, 400)

    def filling(descriptor):
        if next(count) >= full_from:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(WriteError, match="No space left"):
        patch.setattr(os, "fsync", filling)
        slar.solve(**RUN, output=store, checkpoint_every=0)
    assert 0 < assert_is_beginning(store, unbroken) < 10
    assert_identical(slar.solve(**RUN, output=store), unbroken)


def test_a_write_that_the_system_cuts_short(unbroken, tmp_path):
    store = tmp_path / "run.zarr"
    assert in_child(lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000)), store) == 1
    assert assert_is_beginning(store, unbroken) == 0
    assert_identical(slar.solve(**RUN, output=store), unbroken)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"case": slar.Landau(dims=3, alpha=0.5), "n": 8, "t_end": 0.625, "threads": 2},
        {"case": slar.TwoStream(dims=2), "tree": "separated", "dt": None, "cfl": 1, "t_end": 2},
        {"method": "paper", "reverse_at": 0.25},
    ],
)
def test_a_signal_checkpoints_after_the_step(changes, tmp_path, monkeypatch):
    settings, store = RUN | changes, tmp_path / "run.zarr"
    expected, handler = slar.solve(**settings), signal.getsignal(signal.SIGTERM)
    at_step(monkeypatch, 1, lambda: [signal.raise_signal(signal.SIGTERM) for _ in range(2)])
    with pytest.raises(slar.Interrupted, match="SIGTERM"):
        slar.solve(**settings, output=store)
    assert signal.getsignal(signal.SIGTERM) == handler
    with pytest.raises(slar.StoreError, match="unfinished: interrupted"):
        slar.open_run(store)
    assert slar.open_run(store, partial=True).history.sizes["time"] == 3
    # Starting again from t = 0 would meet the signal again.
    assert_identical(slar.solve(**settings, output=store), expected)


def test_a_second_ctrl_c_abandons_the_step(unbroken, tmp_path, monkeypatch):
    store = tmp_path / "run.zarr"
    with monkeypatch.context() as patch, pytest.raises(slar.Interrupted, match="SIGINT"):
        at_step(patch, 1, lambda: [signal.raise_signal(signal.SIGINT) for _ in range(2)])
        slar.solve(**RUN, output=store)
    assert assert_is_beginning(store, unbroken) == 2
    assert_identical(slar.solve(**RUN, output=store), unbroken)


@pytest.mark.parametrize("future", [{"t_end": 0.25, "snapshots": [0]}, {"snapshots": [0, 0.7]}])
def test_an_interrupted_run_may_be_given_another_future(future, tmp_path, monkeypatch):
    store, expected = tmp_path / "run.zarr", slar.solve(**RUN | future)
    at_step(monkeypatch, 1, lambda: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(slar.Interrupted):
        slar.solve(**RUN, output=store)
    slar.solve(**RUN | future, output=store)
    assert_identical(slar.open_run(store), expected)
    assert not (store / "checkpoints").exists()


def test_a_signal_in_the_last_step_still_reaches_the_caller(unbroken, tmp_path, monkeypatch):
    at_step(monkeypatch, 7, lambda: signal.raise_signal(signal.SIGINT))
    with pytest.raises(slar.Interrupted, match="is complete"):
        slar.solve(**RUN, output=tmp_path / "run.zarr")
    assert_identical(slar.open_run(tmp_path / "run.zarr"), unbroken)


@pytest.mark.slow
def test_a_later_end_extends_a_run(tmp_path):
    store, keys = tmp_path / "run.zarr", RUN | {"n": 32}  # a coarser mesh is warned of at each end
    first = slar.solve(**keys | {"t_end": 0.5}, output=store)
    extended = slar.solve(**keys, output=store)
    assert extended.history.step_seconds[:5].equals(first.history.step_seconds)
    assert extended.wall_seconds > first.wall_seconds
    assert_identical(slar.open_run(store), slar.solve(**keys | {"snapshots": [0, 0.3, 0.5]}))
    before = contents(store)
    assert_identical(slar.solve(**keys, output=store), extended)
    assert contents(store) == before


@pytest.mark.slow
def test_a_live_store_has_readers_but_no_second_writer(unbroken, tmp_path, monkeypatch):
    store, seen = tmp_path / "run.zarr", []

    def look():
        seen.append(slar.open_run(store, partial=True))
        with pytest.raises(slar.StoreError, match="in use"):
            slar.solve(**RUN, output=store, overwrite=True)

    at_step(monkeypatch, 2, look)
    assert_identical(slar.solve(**RUN, output=store, checkpoint_every=0), unbroken)
    assert (seen[0].status, seen[0].time) == ("running", 0.25)
    assert seen[0].snapshot().time == 0.25  # though that checkpoint has gone since


@pytest.mark.slow
def test_readers_race_a_writer_unharmed(unbroken, tmp_path):
    store = tmp_path / "run.zarr"
    slar.solve(**RUN | {"t_end": 0.375}, output=store)
    options = RUN | {"output": store, "checkpoint_every": 0}
    writer = threading.Thread(target=slar.solve, kwargs=options)
    writer.start()
    for _ in range(10):
        energy = slar.open_run(store, partial=True).history.electric_energy
        assert energy.equals(unbroken.history.electric_energy[: len(energy)])
    writer.join()
    assert slar.open_run(store).time == 1


@pytest.mark.slow
def test_a_run_of_several_species_survives_a_hundred_kills(tmp_path, monkeypatch):
    """Each time a new run, killed at a file operation or by the clock, then taken to its end."""
    species = {
        "electrons": {"alpha": 0.1, "collisions": {"model": "dougherty", "rate": 0.1}},
        "ions": {"charge": 1, "mass": 4, "drift": [0.2]},
    }
    case = slar.Plasma(velocity_dims=2, field="maxwell", light_speed=9, species=species)
    keys = {"case": case, "n": 8, "t_end": 0.375, "snapshots": [0, 0.1, 0.2, 0.25]}
    for key, value in keys.items():
        monkeypatch.setitem(RUN, key, value)
    monkeypatch.setattr("slar.store.states.MOST_GROUPS", 2)
    monkeypatch.setattr("slar.store.states.MOST_BUNDLES", 2)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # a kill loses nothing written
    began, expected = (
        time.process_time(),
        slar.solve(**RUN, output=tmp_path / "a", checkpoint_every=0),
    )
    moments, kills, reached = random.Random(0), 0, set()
    seconds = min(time.process_time() - began, 0.1)
    for turn in range(400):
        store, operation, delay = (
            tmp_path / f"{turn}.zarr",
            moments.randrange(900),
            moments.random(),
        )
        by_clock = partial(signal.setitimer, signal.ITIMER_PROF, 1e-3 + delay * seconds)
        code = in_child(
            by_clock if turn % 3 == 0 else partial(at_file_operation, operation, die), store
        )
        assert code in (0, -signal.SIGKILL, -signal.SIGPROF)
        if code and (store / "zarr.json").exists():
            reached.add(slar.open_run(store, partial=True).time)
        assert_identical(slar.solve(**RUN, output=store), expected)
        if (kills := kills + bool(code)) == 100:
            break
    assert kills == 100 and len(reached) >= 3
