"""Orders, drifts and the study's dataset, on numbers whose answers are known."""

import numpy as np
import pandas as pd
import pytest

import slar
from slar.analysis.summary import describe
from slar.study.definition.configuration import Configuration
from slar.study.tables.dataset import study_dataset
from slar.study.tables.series import label_table, orders

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")


def planned(**keys):
    study = {"base": {"case": {"name": "landau", "dims": 2}, "t_end": 1}, **keys}
    return Configuration([], {"studies": {"s": study}}).plan("s")


def test_each_series_has_its_own_order_and_a_failed_run_is_counted():
    rows = [
        {"method": method, "n": n, "tolerance": 1 / n**2}
        for method in ("paper", "fast")
        for n in (8, 16, 32)
    ]
    plan = planned(runs=rows, sweep={"cfl": [1, 2]}, reference="reversal")
    table = label_table(plan).assign(error=np.nan)
    table["reversal_error"] = table.cfl**3 / table.n ** np.where(table.method == "fast", 5, 2)
    table.loc[0, "reversal_error"] = np.nan
    found = orders(plan, table).set_index("series")
    in_n = found.query("setting == 'n'")
    assert list(in_n.index) == [f"method={m}, cfl={c}" for m in ("paper", "fast") for c in (1, 2)]
    np.testing.assert_allclose(in_n.order, [2, 2, 5, 5])
    assert list(in_n.points) == [2, 3, 3, 3]
    np.testing.assert_allclose(found.query("setting == 'cfl'").order, [np.nan, 3, 3, 3, 3, 3])


def test_the_dataset_is_selected_by_any_swept_setting():
    sweep = {"n": [16, 8], "dt": [0.1, 0.2], "tree": ["separated", "paired"], "max_rank": [4, None]}
    plan = planned(sweep=sweep, runs=[{"case.alpha": 0.1, "v_max": 6}, {"case.alpha": 0.2}])
    table = label_table(plan).assign(store="", steps=range(32))
    dataset = study_dataset(plan, table, [None] * 32)
    for row in table.to_dict("records"):
        chosen = dataset.sel({key: row[key] for key in sweep}).swap_dims(row="case.alpha")
        assert chosen.steps.sel({"case.alpha": row["case.alpha"]}) == row["steps"]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"runs": [{"case.alpha": 0.1}]},
        {"sweep": {"conserve": [True, False], "nx": [8, [8, 16]]}},
        {"sweep": {"case": ["two_stream", {"name": "landau"}, {"name": "landau", "k": 1}]}},
        {"parts": {"a": {}, "b": {"base": {"n": 8}}}},
        {"parts": {"a": {"sweep": {"n": [8, 9]}}, "b": {"sweep": {"n": [10], "dt": [1, 2]}}}},
    ],
)
def test_no_run_is_lost_from_the_dataset(keys, tmp_path):
    plan = planned(**keys)
    count = len(plan.entries)
    table = label_table(plan).assign(
        store=[entry.run for entry in plan.entries], steps=range(count)
    )
    dataset = study_dataset(plan, table, [None] * count)
    dataset.to_zarr(tmp_path / "study.zarr", zarr_format=2)
    assert sorted(pd.Series(dataset.steps.values.ravel()).dropna()) == list(range(count))


def test_the_uncorrected_drift_is_that_of_a_run_without_corrections():
    case = slar.BumpOnTail(alpha=0.3)
    settings = {"n": 32, "t_end": 2, "reverse_at": 1, "dt": 0.25, "tolerance": 1e-9}
    kept, free = (describe(slar.solve(case, conserve=each, **settings)) for each in (True, False))
    for name in ("mass", "momentum", "energy"):
        assert kept[f"{name}_drift"] < 1e-13
        assert kept[f"{name}_drift_uncorrected"] == pytest.approx(free[f"{name}_drift"], rel=0.05)


def test_a_drives_work_and_impulse_are_no_drift():
    case = slar.Custom(
        length=12,
        f0=lambda x, v: np.exp(-(v[0] ** 2) / 2),
        external_field=lambda x, t: 0.2 + 0 * x,
    )
    run = slar.solve(case, n=48, t_end=2, reverse_at=1.5, dt=0.25, conserve=False)
    summary = describe(run)
    assert abs(run.history.momentum / run.history.mass).max() == pytest.approx(0.3, rel=1e-3)
    assert max(summary["momentum_drift"], summary["energy_drift"]) < 1e-4
