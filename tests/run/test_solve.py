import shutil

import numpy as np
import pytest
from stores import SMALL, assert_identical

import slar

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

SOURCE = """
import numpy as np

def f0(x, v):
    return (1 + 0.1 * np.cos(x[0])) * np.exp(-v[0] ** 2 / 2)
"""


def wave(alpha):
    return lambda x, v: (1 + alpha * np.cos(x[0])) * np.exp(-(v[0] ** 2) / 2)


def custom(**parts):
    return SMALL | {"case": {"name": "custom", "length": "2pi", "f0": wave(0.1)} | parts}


def test_snapshots_and_the_end_are_reached_exactly():
    run = slar.solve(**SMALL | {"dt": None, "t_end": 0.7, "snapshots": [0.3, 0]})
    assert run.snapshot_times == (0, 0.3, 0.7)
    assert run.history.time[-1] == 0.7
    assert run.snapshot(0.1 + 0.2).time == 0.3
    assert run.snapshot(run.history.time[-1]).time == run.snapshot().time == 0.7
    with pytest.raises(slar.SettingsError, match=r"nearest: 0, 0\.3, 0\.7"):
        run.snapshot(0.5)
    assert (run.status, run.error, run.path) == ("complete", None, None)
    assert run.wall_seconds > 0 and run.peak_memory > 10**7


def test_another_runs_settings_can_be_varied():
    first = slar.solve(**SMALL, conserve=False)
    varied = slar.solve(first.settings, method="paper", cfl=4, t_end=0.1).settings
    assert (varied.cross, varied.dt, varied.nx) == ("htaca", None, (16,))


def test_warnings_are_issued_and_stored_and_issued_again(tmp_path):
    for _ in range(2):
        with pytest.warns(slar.AccuracyWarning) as issued:
            slar.solve(**SMALL, v_max=2.5, output=tmp_path / "run.zarr")
        stored = slar.open_run(tmp_path / "run.zarr").warnings
        pairs = zip(stored, issued, strict=True)  # symptoms may join a warning once it is issued
        assert all(text.startswith(str(warning.message)) for text, warning in pairs)
        assert any("v_max" in text for text in stored)


def test_a_failed_run_keeps_its_history_and_reason(tmp_path):
    settings = custom(external_field=lambda x, t: x * (np.nan if t > 0.51 else 0))
    with pytest.raises(slar.UserFunctionError) as error:
        slar.solve(**settings, output=tmp_path / "run.zarr")
    with pytest.raises(slar.StoreError, match=r"failed at t = 0\.5 .*external_field"):
        slar.open_run(tmp_path / "run.zarr")
    run = slar.open_run(tmp_path / "run.zarr", partial=True)
    assert (run.status, run.error, run.time) == ("failed", str(error.value), 0.5)
    assert_identical(run, error.value.run)


def test_a_lost_solution_fails_the_run():
    with pytest.raises(slar.SolutionError) as error:
        slar.solve(**custom(external_field=lambda x, t: 0 * x + 1e4 * (t > 0.3)))
    assert error.value.run.status == "failed"
    assert np.isfinite(error.value.run.history.mass).all()


def test_a_run_that_fails_before_its_first_state_has_a_store(tmp_path):
    with pytest.raises(slar.UserFunctionError):
        slar.solve(**custom(f0=lambda x, v: 1 / 0), output=tmp_path / "run.zarr")
    run = slar.open_run(tmp_path / "run.zarr", partial=True)
    assert (run.status, run.snapshot_times, run.history.sizes["time"]) == ("failed", (), 0)
    assert "ZeroDivisionError" in run.error


@pytest.mark.slow
def test_a_run_with_callables_opens_and_extends_only_with_the_same(tmp_path):
    store = tmp_path / "run.zarr"
    run = slar.solve(**custom(), output=store)
    assert_identical(slar.open_run(store), run)
    with pytest.raises(slar.StoreError, match=r"case\.f0"):
        slar.solve(**custom(f0=wave(0.2)) | {"t_end": 2}, output=store)
    assert slar.solve(**custom() | {"t_end": 1.25}, output=store).snapshot_times == (1, 1.25)


@pytest.mark.slow
def test_a_users_file_counts_by_its_content_and_not_its_place(tmp_path):
    here, there, store = tmp_path / "here", tmp_path / "there", tmp_path / "run.zarr"
    here.mkdir()
    (here / "mine.py").write_text(SOURCE)
    slar.solve(**custom(f0=f"{here}/mine.py:f0"), output=store)
    shutil.move(here, there)
    assert slar.open_run(store).time == 1
    moved = custom(f0=f"{there}/mine.py:f0") | {"t_end": 1.25}
    assert slar.solve(**moved, output=store).snapshot_times == (1, 1.25)
    (there / "mine.py").write_text(SOURCE.replace("0.1", "0.2"))
    with pytest.raises(slar.StoreError, match=r"case\.f0 has changed"):
        slar.solve(**moved, output=store)


@pytest.mark.parametrize(
    "changes",
    [{"threads": 0}, {"checkpoint_every": -1}, {"treads": 1}, custom(f0="/no/such/file.py:f0")],
)
def test_bad_arguments_write_nothing(changes, tmp_path):
    with pytest.raises(slar.SettingsError):
        slar.solve(**SMALL | changes, output=tmp_path / "run.zarr")
    assert list(tmp_path.iterdir()) == []
