"""Round-off in times, read-only stores, copies, and one run after another."""

import copy
import errno
import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from stores import SMALL, assert_identical, contents

import slar

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

TENTHS = SMALL | {"dt": 0.1, "t_end": 0.3}


def test_times_that_differ_by_round_off_are_one():
    plain = slar.solve(**TENTHS | {"t_end": 0.8, "snapshots": [0.3, 0.6, 0.7, 0.8]})
    summed = np.cumsum([0.1] * 8)[[2, 5, 6, 7]]
    for times in ([0.1 * 3, 0.1 * 6, 0.1 * 7, 0.3, 0.8 + 1e-16], summed):
        assert_identical(slar.solve(**TENTHS | {"t_end": 0.8, "snapshots": times}), plain)
    assert slar.solve(**TENTHS, snapshots=[0.1 * 3]).snapshot_times == (0.3,)
    with pytest.raises(slar.SettingsError, match="not before t_end"):
        slar.solve(**TENTHS | {"t_end": 0.1 * 3}, reverse_at=0.3)


@pytest.mark.parametrize(("first", "second"), [(0.3, 0.1 * 3), (0.1 * 3, 0.3)])
def test_a_store_is_found_again_with_such_times(first, second, tmp_path):
    def solve(time, **keys):
        times = {"t_end": 2 * time, "dt": time / 3, "snapshots": [time / 2], "reverse_at": time}
        return slar.solve(**SMALL | times | keys, output=tmp_path / "run.zarr")

    run, before = solve(first), contents(tmp_path)
    assert_identical(solve(second), run)
    assert contents(tmp_path) == before
    extended = solve(second, t_end=0.8, snapshots=[second / 2, 2 * second])
    assert extended.snapshot_times == pytest.approx((0.15, 0.6, 0.8))
    assert extended.history.dt[1:].min() > 0.09


@pytest.mark.slow
def test_a_complete_store_may_be_read_only(tmp_path, monkeypatch):
    store, opening = tmp_path / "run.zarr", Path.open
    run = slar.solve(**SMALL, output=store, verify=True)

    def reading_only(path, mode="r", *more, **keys):  # permissions would not stop root
        if set(mode) & set("wa+"):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        return opening(path, mode, *more, **keys)

    monkeypatch.setattr(Path, "open", reading_only)
    assert_identical(slar.solve(**SMALL, output=store, verify=True), run)
    assert slar.verify(store).error_estimate == run.error_estimate
    with pytest.raises(slar.StoreError, match="Read-only"):
        slar.solve(**SMALL | {"t_end": 2}, output=store)


@pytest.mark.slow
@pytest.mark.parametrize("where", ["memory", "written", "opened"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_run_is_pickled_and_copied_whole(duplicate, where, tmp_path):
    case = slar.Custom(length="2pi", f0=lambda x, v: (1 + np.cos(x[0]) / 9) * np.exp(-(v[0] ** 2)))
    settings, store = SMALL | {"case": case, "snapshots": [0, 0.3], "verify": True}, tmp_path / "a"
    expected = slar.solve(**settings)
    run = expected if where == "memory" else slar.solve(**settings, output=store)
    run = slar.open_run(store) if where == "opened" else run
    twin, state = duplicate(run), duplicate(run.snapshot(0.3))
    assert_identical(copy.copy(run), expected)
    shutil.rmtree(store, ignore_errors=True)
    assert_identical(twin, expected)
    assert (twin.settings, twin.error_estimate) == (run.settings, expected.error_estimate)
    assert state.field().equals(expected.snapshot(0.3).field())


STRONG = {"case": slar.Landau(dims=2, alpha=0.3), "nx": 16, "nv": 48, "dt": 0.125, "t_end": 2}
LIGHT = {
    "case": slar.Plasma(
        velocity_dims=2,
        field="maxwell",
        light_speed=10,
        magnetic_alpha=0.01,
        species={"e": {"alpha": 0.05, "drift": [0.5]}, "i": {"charge": 1, "mass": 4}},
    ),
    "nx": 16,
    "nv": 40,
    "dt": 0.05,
    "t_end": 2,
}


@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        (STRONG, {}),
        (STRONG, {"nx": 24, "nv": 72, "v_max": 7}),
        (STRONG, {"tree": "((y,vy),(vx,x))"}),
        (LIGHT, {"nx": 24, "nv": 48}),
    ],
)
def test_a_run_goes_on_from_anothers_snapshot(settings, changes):
    whole = slar.solve(**settings, snapshots=[1])
    rest = slar.solve(**settings | changes, start_from=whole.snapshot(1)).history
    expected = whole.history.sel(time=slice(1, None))
    np.testing.assert_allclose(rest.time, expected.time)
    for name in ("electric_energy", "magnetic_energy", "total_energy"):
        np.testing.assert_allclose(
            rest[name], expected[name], atol=2e-3 * float(expected[name].max())
        )


@pytest.mark.slow
def test_a_run_from_a_store_resumes_verifies_and_notices_another_source(tmp_path):
    source, store = tmp_path / "a@b.zarr", tmp_path / "run.zarr"
    slar.solve(**SMALL, snapshots=[0.5], output=source)
    settings = SMALL | {"n": 24, "start_from": f"{source}@0.5", "snapshots": [0.5]}
    run = slar.solve(**settings, output=store, verify=True)
    assert run.snapshot_times == (0.5, 1) and 0 < run.error_estimate["total"] < 0.1
    assert slar.solve(**SMALL | {"t_end": 1.5}, start_from=source).history.time[0] == 1
    slar.solve(**SMALL | {"dt": 0.25}, snapshots=[0.5], output=source, overwrite=True)
    with pytest.raises(slar.StoreError, match="start_from has changed"):
        slar.solve(**settings, output=store)
    shutil.rmtree(source)
    assert slar.solve(**settings | {"t_end": 1.25}, output=store).time == 1.25


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"t_end": 1}, "starts at t = 1, so t_end must be later"),
        ({"snapshots": [0]}, "snapshots can't be earlier"),
        ({"case": slar.Landau(k=0.4)}, "box has the lengths"),
        ({"case": slar.Landau(dims=2)}, "1D1V, and this case 2D2V"),
        (
            {"case": slar.Plasma(species={"a": {}, "b": {}})},
            "species electrons, and this case a, b",
        ),
        ({"start_from": "/no/such.zarr@1"}, "start_from: .* does not exist"),
        ({"start_from": 3}, "start_from: expected a snapshot"),
    ],
)
def test_a_snapshot_that_does_not_suit_is_refused(changes, named, tmp_path):
    settings = SMALL | {"t_end": 2, "start_from": slar.solve(**SMALL).snapshot()} | changes
    with pytest.raises(slar.SettingsError, match=named):
        slar.solve(**settings, output=tmp_path / "run.zarr")
    assert list(tmp_path.iterdir()) == []


def test_a_run_never_replaces_its_own_source(tmp_path):
    slar.solve(**SMALL, output=(store := tmp_path / "run.zarr"))
    with pytest.raises(slar.SettingsError, match="is the output too"):
        slar.solve(**SMALL | {"t_end": 2}, start_from=store, output=store, overwrite=True)
    assert slar.open_run(store).time == 1
