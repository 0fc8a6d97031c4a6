"""The real workflow on tiny settings, in a folder with spaces in its name."""

import os
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from workflows import ROOT, configure, jobs, snakemake

import slar

pytestmark = pytest.mark.slow

CONFIGURATION = """
studies:
  scan:
    description: "Markup is inert: `x`_ *y* |z| {{ 1 }}"
    base: {case: {name: landau, dims: 2, alpha: 0.5}, n: 16, t_end: 0.4, cfl: 2, tolerance: 1e-4}
    runs:
      - {}
      - {n: 12}
      - {cfl: 4}
      - {tolerance: 1e-1}
      - {tree: separated}
      - {max_rank: 2}
    reference: {n: 16, cfl: 2, tolerance: 0.0001, tree: paired, max_rank: none}
    refine: []
    figures: [cost]
  own:
    base: {case: {name: custom, length: 4pi}, n: 16, t_end: 0.4, dt: 0.2}
    sweep: {case.f0: ["my cases.py:wave", "my cases.py:broken"]}
    figures: [histories]
"""
CASES = """
import numpy as np
def wave(x, v):
    return (1 + 0.1 * np.cos(x[0] / 2)) * np.exp(-v[0] ** 2 / 2) / np.sqrt(2 * np.pi)
def broken(x, v):
    raise ValueError("no $uch plasma")
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow") / "my project's folder"
    configure(folder, CONFIGURATION)
    (folder / "config" / "my cases.py").write_text(CASES)
    return folder, snakemake(folder, "--cores", "32")


@pytest.fixture
def copy(finished, tmp_path):
    """The project, moved elsewhere and without Snakemake's memory of it."""
    shutil.copytree(finished[0], tmp_path / "moved", ignore=shutil.ignore_patterns(".snakemake"))
    return tmp_path / "moved"


def test_each_kind_of_sweep_acts_on_its_run(finished):
    folder, output = finished
    table = pd.read_csv(folder / "results/scan/summary.csv")
    base, coarse, long_steps, loose, separated, capped = table.itertuples()
    assert jobs(output)["simulate"] == 6 + 2  # the reference is one of the runs
    assert set(table.status) == {"complete"}
    assert set(table.reference) == {base.store}
    assert np.isnan(base.error)
    assert slar.open_run(folder / coarse.store).snapshot(0.4).tensor.shape == (12,) * 4
    assert long_steps.steps == base.steps / 2
    assert loose.leaf_rank < base.leaf_rank
    assert separated.inner_rank > base.inner_rank
    assert separated.error < 1e-3 < loose.error  # another tree is the same solution
    assert (capped.leaf_rank, capped.inner_rank) == (2, 2)
    assert "max_rank" in capped.warnings
    assert table.energy_drift.max() < 1e-12 < table.energy_drift_uncorrected.min()


def test_errors_and_histories_agree_with_the_stores(finished):
    folder = finished[0]
    table = pd.read_csv(folder / "results/scan/summary.csv")
    base, capped = (slar.open_run(folder / table.store[row]) for row in (0, 5))
    exact, found = (run.snapshot(0.4).tensor.full() for run in (base, capped))
    assert table.error[5] == pytest.approx(np.linalg.norm(found - exact) / np.linalg.norm(exact))
    with warnings.catch_warnings(action="error"):
        study = xr.open_zarr(folder / "results/scan/study.zarr").load()
    energy = study.electric_energy.where(study.max_rank == 2, drop=True).squeeze().dropna("step")
    np.testing.assert_array_equal(energy, capped.history.electric_energy)
    np.testing.assert_array_equal(energy.time, capped.history.time)


def test_a_failed_run_is_reported_and_costs_no_other(finished):
    folder, output = finished
    good, bad = pd.read_csv(folder / "results/own/summary.csv").itertuples()
    assert (good.status, bad.status) == ("complete", "failed")
    assert "no $uch plasma" in bad.reason
    assert "own: 1 of 2 runs FAILED" in output
    assert "no $uch plasma" in output
    first = pd.read_csv(folder / "results/own/histories.csv").electric_energy[0]
    assert first == pytest.approx(0.5 * 0.2**2 * 2 * np.pi)  # E = -0.2 sin(x/2)


def test_the_terminal_names_settings_and_sums_up(finished):
    during, _, end = finished[1].partition("scan: 6 of 6 runs done, 0 failed, ")
    assert "run scan: n=12, cfl=2," in during
    assert not re.search("landau-[0-9a-f]{16}", during)
    assert "results in results/scan/: cost.png, summary.csv" in end and len(end.splitlines()) < 8


def test_formats_and_a_matplotlibrc_redraw_the_figures_alone(copy):
    (copy / "matplotlibrc").write_text("axes.facecolor: 123456")
    assert jobs(snakemake(copy, "-n", "scan")) == {"draw": 1, "scan": 1}
    options = "formats=svg", "appearance={size: [5, 4], footer: false}"
    assert "simulate" not in jobs(snakemake(copy, "scan", "--config", *options))
    drawing = (copy / "results/scan/cost.svg").read_text()
    assert 'width="360pt" height="288pt"' in drawing and "#123456" in drawing


def test_a_second_call_does_nothing_whatever_the_resources(finished):
    output = snakemake(finished[0], "--config", "threads=2", "retries=1")
    assert "Nothing to be done" in output
    assert "FAILED" in output


def test_only_new_runs_and_those_of_an_edited_file_are_made(copy):
    more = CONFIGURATION.replace("- {n: 12}", "- {n: 12.0}\n      - {n: 10}")
    configure(copy, more)
    for mark in (copy / "results").glob(".compiled-*"):
        mark.unlink()
    (copy / "config" / "my cases.py").write_text(CASES.replace("0.1", "0.2"))
    assert jobs(snakemake(copy, "-n"))["simulate"] == 1 + 2


def test_nothing_deletes_the_runs_of_an_earlier_solver(copy):
    for store in list(copy.glob("results/runs/*.zarr")):
        store.rename(store.with_stem(store.stem[:-6] + "abcdef"))
    counts = jobs(snakemake(copy, "-n", "scan", "--forceall", "--config", "solver=any"))
    assert "draw" in counts and "simulate" not in counts


def test_figures_come_back_byte_for_byte_without_a_simulation(copy):
    folder = copy / "results" / "scan"
    before = {file.name: file.read_bytes() for file in folder.glob("cost.*")}
    assert before.keys() == {"cost.png", "cost.pdf", "cost.csv"}
    for name in before:
        (folder / name).unlink()
    assert jobs(snakemake(copy, "scan")) == {"draw": 1, "scan": 1}
    assert {name: (folder / name).read_bytes() for name in before} == before


def test_an_edit_reruns_what_depends_on_that_code(copy, tmp_path):
    package = tmp_path / "edited" / "slar"
    shutil.copytree(ROOT / "slar", package, ignore=shutil.ignore_patterns("__pycache__"))
    # Snakemake would put the Snakefile's folder first on the path, unless it is there already.
    environment = os.environ | {"PYTHONPATH": f"{package.parent}{os.pathsep}{ROOT}"}

    def after_editing(file):
        with (package / file).open("a") as source:
            source.write("EDITED = True\n")
        return jobs(snakemake(copy, "-n", "scan", env=environment))

    assert after_editing("figures/style.py") == {"draw": 1, "scan": 1}
    assert after_editing("transport/grid.py")["simulate"] == 6


def test_the_report_is_one_page_with_captions(finished, tmp_path):
    snakemake(finished[0], "scan", "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Markup is inert: `x`_ *y* |z| {{ 1 }}" in page
    assert "alpha=0.5" in page
    assert 'src="http' not in page


def test_a_fault_stops_the_call_in_one_line_before_anything_is_written(tmp_path):
    configure(tmp_path, "studies: {bad: {base: {case: landau, t_end: 1}, sweep: {cfll: [1]}}}")
    output = snakemake(tmp_path, "convergence", status=2)
    assert "error: config/config.yaml: study bad: unknown key 'cfll'; did you mean 'cfl'" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()
