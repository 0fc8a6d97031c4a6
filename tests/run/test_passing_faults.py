"""A lack of memory, of disk or of a file server is never a run's result."""

import errno
import itertools
import os
import resource
import tracemalloc

import numpy as np
import pytest
import zarr
from stores import SMALL, assert_identical, contents

import slar
from slar.errors import DamageError, passing_cause
from slar.run import memory
from slar.settings.model import parse_settings
from slar.solver.simulation import Simulation

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

faults = pytest.mark.parametrize(
    "fault",
    [MemoryError(), OSError(errno.ENOSPC, "full"), OSError(errno.ESTALE, "stale")],
    ids=repr,
)


def driven(fault=None, at=0):
    """The drive's call of this number raises the fault, inside an error of the user's own."""
    calls = itertools.count()

    def drive(x, t):
        if next(calls) == at and fault:
            raise RuntimeError("my table did not load") from fault
        return 0.01 * np.sin(x - t)

    def f0(x, v):
        return (1 + np.cos(x[0]) / 9) * np.exp(-(v[0] ** 2))

    case = slar.Custom(length="2pi", f0=f0, external_field=drive)
    return SMALL | {"case": case, "t_end": 0.5, "verify": True}, calls


@pytest.fixture(scope="module")
def unbroken():
    settings, calls = driven()
    return slar.solve(**settings), next(calls)


@pytest.mark.slow
@faults
@pytest.mark.parametrize("share", [0, 0.033, 0.06, 0.26, 0.5, 0.97])
def test_in_a_users_function_wherever_it_is_called(share, fault, unbroken, tmp_path):
    (expected, calls), store = unbroken, tmp_path / "run.zarr"
    settings, _ = driven(fault, int(share * calls))
    with pytest.raises(type(fault)):
        slar.solve(**settings, output=store)
    assert not store.exists() or slar.open_run(store, partial=True).status != "failed"
    run = slar.solve(**settings, output=store)
    assert_identical(run, expected)
    assert run.error_estimate == expected.error_estimate


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"verify": True}, {"accuracy": 0.05}])
@pytest.mark.parametrize("at", [2, 11])
def test_in_a_step(at, keys, tmp_path, monkeypatch):
    settings, step, calls = SMALL | {"t_end": 1.5} | keys, Simulation.step, itertools.count()
    expected = slar.solve(**settings)

    def stepping(simulation, state):
        return np.empty(2**55) if next(calls) == at + 12 * bool(keys) else step(simulation, state)

    monkeypatch.setattr(Simulation, "step", stepping)
    with pytest.raises(MemoryError):
        slar.solve(**settings, output=tmp_path / "run.zarr")
    assert slar.open_run(tmp_path / "run.zarr", partial=True).status != "failed"
    run = slar.solve(**settings, output=tmp_path / "run.zarr")
    assert_identical(run, expected)
    assert run.error_estimate == expected.error_estimate


def test_a_store_that_cannot_be_read_just_now_is_not_damaged(tmp_path, monkeypatch):
    slar.solve(**SMALL, output=tmp_path / "run.zarr")
    before = contents(tmp_path)

    def failing(*_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    monkeypatch.setattr(zarr.Array, "from_dict", failing)
    with pytest.raises(slar.StoreError, match="cannot read") as error:
        slar.solve(**SMALL | {"t_end": 2}, output=tmp_path / "run.zarr")
    assert passing_cause(error.value) and not isinstance(error.value, DamageError)
    assert contents(tmp_path) == before


def test_a_missing_file_is_the_users_own_fault():
    case = slar.Custom(length=1, f0=lambda x, v: np.loadtxt("/no/such/table"))
    with pytest.raises(slar.UserFunctionError, match="FileNotFoundError"):
        slar.solve(**SMALL | {"case": case})


def test_a_run_that_cannot_fit_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (16 << 30, 16 << 30))
    with pytest.raises(slar.SettingsError, match=r"at least 6\d\.\d GiB .* may have .* min_rank"):
        slar.solve(slar.Landau(dims=3), t_end=1, min_rank=1024, output=tmp_path / "run.zarr")
    assert list(tmp_path.iterdir()) == []


def test_the_least_memory_is_no_more_than_a_step_takes():
    settings = parse_settings({"case": slar.Landau(dims=3), "n": 16, "t_end": 0.1, "min_rank": 48})
    simulation = Simulation(settings)
    simulation.step(simulation.start())
    tracemalloc.start()
    simulation.step(simulation.start())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / 5 < memory.least_bytes(settings) - memory.BASE_BYTES < peak


def test_the_limit_of_a_control_group_counts(tmp_path, monkeypatch):
    files = [tmp_path / name for name in ("job", "slice", "missing")]
    files[0].write_text("max\n")
    files[1].write_text("1000000\n")
    monkeypatch.setattr(memory, "_limit_files", lambda: files)
    assert memory.memory_limit() == 1_000_000
