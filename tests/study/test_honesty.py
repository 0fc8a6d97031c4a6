"""A study's errors say what they seem to: references, conditions, counts and estimates."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from workflows import configure, jobs, snakemake

import slar
from slar.study.definition.configuration import Configuration
from slar.study.execution.simulate import simulate
from slar.study.tables.gather import collect

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

BASE = "base: {case: {name: landau, alpha: 0.5}, n: 32, dt: 0.2, t_end: 2}"


def configured(keys, **command_line):
    return Configuration([], {"studies": {"s": yaml.safe_load(f"{{{keys}}}")}, **command_line})


def settings_of(keys, role="run", **command_line):
    configuration = configured(keys, **command_line)
    names = [getattr(entry, role) for entry in configuration.plan("s").entries]
    return [configuration.catalogue.settings[name] for name in names]


@pytest.fixture
def made(tmp_path, monkeypatch):
    """Makes a study's runs and tables in this process, and returns its summary."""
    monkeypatch.chdir(tmp_path)

    def make(keys):
        configuration = configured(keys)
        plan = configuration.plan("s")
        plan.folder.mkdir(parents=True)
        for run in plan.runs:
            simulate(run, configuration.catalogue.settings[run], 1, 60)
        collect(plan)
        return pd.read_csv(plan.folder / "summary.csv", keep_default_na=False, na_values=[""])

    return make


@pytest.mark.parametrize(
    "handicap",
    ["max_rank: 3", "max_rank.leaf: 3", "max_corrections: 4", "gamma: 1", "verify: true"],
)
def test_a_reference_inherits_no_handicap(handicap):
    (expected,) = settings_of(f"{BASE}, reference: {{n: 64}}", "reference")
    study = f"{BASE}, runs: [{{{handicap}}}], reference: {{n: 64}}"
    assert settings_of(study, "reference") == [expected]
    given = {"set": yaml.safe_load(f"{{{handicap}}}")}
    assert settings_of(f"{BASE}, reference: {{n: 64}}", "reference", **given) == [expected]


def test_a_reference_keeps_a_cap_of_its_own():
    (found,) = settings_of(
        f"{BASE}, sweep: {{max_rank: [3]}}, reference: {{max_rank: 9}}", "reference"
    )
    assert found.max_rank.leaf == 9


@pytest.mark.slow
def test_the_error_of_a_cap_is_seen_and_none_is_no_point_of_a_fit(made):
    sweep = "sweep: {max_rank: [3, 5, none]}, refine: max_rank"
    summary = made(f"{BASE}, {sweep}, reference: {{n: 48}}")
    assert summary.reference.nunique() == 1 and summary.error[0] > 10 * summary.error[2]
    (order,) = pd.read_csv("results/s/orders.csv").itertuples()
    assert (order.points, order.runs) == (2, 3)
    assert order.order == pytest.approx(np.log(summary.error[1] / summary.error[0]) / np.log(5 / 3))


@pytest.mark.slow
def test_a_reference_that_is_not_finer_is_named_and_its_warnings_are_shown(made):
    rows = "{n: 24}, {n: 48}, {n: 24, dt: 0.1}, {n: 24, tolerance: 1e-4}, {seed: 1}"
    base = BASE.replace("t_end: 2", "t_end: 2, v_max: 4")
    summary = made(
        f"{base}, runs: [{rows}], reference: {{n: 32, dt: 0.2, tolerance: 5e-4, seed: 0}}"
    )
    named = summary.warnings.str.extract(r"reference_not_finer: .*\(it is ([^)]*)\)")[0].fillna("")
    assert list(named) == [
        *("", "coarser in nx, nv", "coarser in dt", "coarser in tolerance", "finer in no setting")
    ]
    reference = slar.open_run(summary.reference[0])
    assert reference.warnings
    assert all(f"reference_{text}" in summary.warnings[0] for text in reference.warnings)


@pytest.mark.parametrize(
    "varying", ["sweep: {method: [fast, Paper]}", "runs: [{}, {method: paper}]"]
)
def test_when_sees_a_swept_method(varying):
    study = f"{BASE}, {varying}, when: [{{method: paper, base: {{tolerance: 1e-6}}}}]"
    assert [run.tolerance for run in settings_of(study)] == [5e-4, 1e-6]
    assert [run.tolerance for run in settings_of(study, method="paper")] == [1e-6]
    assert [run.tolerance for run in settings_of(study, set={"method": "fast"})] == [5e-4]


def test_each_method_may_have_its_own_sweep_or_none():
    sweep = "sweep: {n: [16, 24], method: [fast, paper]}"
    runs = settings_of(f"{BASE}, {sweep}, when: [{{method: paper, sweep: {{n: [8]}}}}]")
    assert sorted((run.method, run.nx[0]) for run in runs) == [
        ("fast", 16),
        ("fast", 24),
        ("paper", 8),
    ]
    runs = settings_of(f"{BASE}, {sweep}, when: [{{method: fast, skip: true}}]")
    assert [run.method for run in runs] == ["paper", "paper"]


def test_when_sees_any_swept_value():
    when = "[{n: [24, 48.0], base: {seed: 1}}, {n: 48, case.k: 0.4, skip: true}]"
    runs = settings_of(f"{BASE}, sweep: {{n: [16, 24, 48], case.k: [0.4, 0.5]}}, when: {when}")
    found = [(run.nx[0], run.case.k, run.seed) for run in runs]
    assert found == [(16, 0.4, 0), (16, 0.5, 0), (24, 0.4, 1), (24, 0.5, 1), (48, 0.5, 1)]


@pytest.mark.parametrize("variant", ["{scale: quick, n: 8}", "{n: 8, base: {seed: 1}}"])
def test_a_setting_that_is_no_condition_is_refused(variant):
    with pytest.raises(slar.SettingsError, match="belongs under `base`"):
        configured(f"{BASE}, when: [{variant}]")


@pytest.mark.slow
def test_runs_that_choose_their_settings(made):
    base = "base: {case: landau, t_end: 3, tree: auto}"
    summary = made(f"{base}, sweep: {{accuracy: [1e-2, 1e-3]}}, reference: {{accuracy: 1e-4}}")
    assert (summary.energy_error < summary.estimated_error).all()
    assert (summary.estimated_error < summary.accuracy).all()


@pytest.mark.slow
def test_companions_are_jobs_of_their_own_and_the_run_is_not_made_again(tmp_path):
    target, study = "results/s/summary.csv", f"studies: {{s: {{{BASE}, sweep: {{seed: [0]}}}}}}"
    configure(tmp_path, study)
    snakemake(tmp_path, target)
    assert pd.read_csv(tmp_path / target).estimated_error.isna().all()
    configure(tmp_path, study.replace("t_end: 2", "t_end: 2, verify: true"))
    counts = jobs(snakemake(tmp_path, target))
    assert counts == {"verify.companion": 5, "verify.estimate": 1, "plan": 1, "collect": 1}
    (row,) = pd.read_csv(tmp_path / target).itertuples()
    stored = slar.open_run(tmp_path / row.store)
    expected = slar.solve(stored.settings, verify=True, threads=1)
    assert stored.error_estimate == expected.error_estimate
    assert row.estimated_error == pytest.approx(expected.error_estimate["total"])
    assert xr.open_zarr(tmp_path / "results/s/study.zarr").verdict.values[0] == expected.verdict
    assert not any((tmp_path / "results/partial").iterdir())
    assert "Nothing to be done" in snakemake(tmp_path, target)
