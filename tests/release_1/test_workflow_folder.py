"""A folder from release 1's `slar init` keeps running, with its own rules and studies."""

import subprocess
import sys

import pandas as pd
import pytest
import xarray as xr
from stores import contents
from workflows import jobs

import slar

BUILT_IN = (
    "all figures convergence convergence_space convergence_space_tight convergence_time trees "
    "sampling scaling scaling_mesh scaling_rank landau landau_weak landau_strong two_stream "
    "rank_caps dispersion dispersion_landau dispersion_two_stream"
)
OPTIONS = "scale=paper folder=other threads=1 retries=1 checkpoint_every=5 max_minutes=60"


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.slow
def test_its_results_open(written):
    folder = written / "studies"
    summary = pd.read_csv(folder / "results/meshes/summary.csv")
    assert [slar.open_run(folder / store).settings.nx[0] for store in summary.store] == [8, 12]
    assert list(xr.open_zarr(folder / "results/meshes/study.zarr").n) == [8, 12]


@pytest.mark.slow
def test_its_study_is_redrawn_from_its_runs_and_then_grows(written):
    folder = written / "studies"
    results = folder / "results/meshes"
    summary, runs = pd.read_csv(results / "summary.csv"), contents(folder / "results/runs")
    for file in [results / "summary.csv", *results.glob("*.png"), *folder.glob("*/traces/*")]:
        file.unlink()
    made = jobs(snakemake(folder, "meshes", "--config", "solver=any"))
    assert "simulate" not in made and (made["collect"], made["trace"], made["draw"]) == (1, 1, 2)
    assert contents(folder / "results/runs") == runs
    again = pd.read_csv(results / "summary.csv")
    kept = ["n", "store", "reference", "status", "error", "steps", "leaf_rank"]
    pd.testing.assert_frame_equal(again[kept], summary[kept])
    assert all(map(str.startswith, again.warnings, summary.warnings))
    assert set(again) >= set(summary)
    assert {file.name for file in results.glob("*.png")} == {"convergence.png", "sampling.png"}

    configuration = folder / "config/config.yaml"
    configuration.write_text(configuration.read_text().replace("[8, 12]", "[8, 10, 12]"))
    made = jobs(snakemake(folder, "results/meshes/summary.csv", "--config", "solver=any"))
    assert (made["simulate"], made["plan"]) == (1, 1)
    grown = pd.read_csv(results / "summary.csv")
    assert list(grown.status) == ["complete"] * 3 and grown.error.is_monotonic_decreasing


@pytest.mark.slow
def test_its_rules_can_verify_a_run(written):
    folder = written / "studies"
    options = ["--config", "solver=any", "set={verify: true}", "only={n: 8}"]
    assert "simulate" not in jobs(snakemake(folder, "results/meshes/summary.csv", *options))
    (row,) = pd.read_csv(folder / "results/meshes/summary.csv").itertuples()
    assert row.estimated_error > row.energy_error > 0


@pytest.mark.slow
def test_every_target_and_option_is_still_understood(written):
    more = ["max_memory_mb=4000", "method=paper", "set={seed: 1}", "only={seed: 1}"]
    arguments = [*BUILT_IN.split(), "-n", "--config", *OPTIONS.split(), *more]
    assert jobs(snakemake(written / "studies", *arguments))["simulate"] > 40
