"""A folder from release 2's `slar init` keeps running with its own rules, and so does a module."""

import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image
from stores import contents
from workflows import jobs

import slar

BUILT_IN = (
    "all figures convergence convergence_space convergence_space_tight convergence_time "
    "convergence_time_as_published convergence_integrators convergence_tolerance trees sampling "
    "scaling scaling_mesh scaling_rank landau landau_weak landau_strong two_stream rank_caps "
    "dispersion dispersion_landau dispersion_two_stream mass_ratio mass_ratio_buneman "
    "mass_ratio_sound collision_rate"
)
OPTIONS = [
    *("scale=paper", "folder=other", "solver=current", "threads=1", "retries=1", "strict=true"),
    *("checkpoint_every=5", "max_minutes=60", "max_memory_mb=4000", "formats=[svg, pdf]"),
    *("set={seed: 1}", "only={seed: 1}"),
    "appearance={size: 8.6cm, footer: false, style: grayscale, dpi: 50}",
]
ANY = ("--config", "solver=any")


@pytest.fixture
def studies(unpack, monkeypatch):
    unpack("studies/")
    monkeypatch.chdir("studies")


def call(*words, status=0):
    done = subprocess.run(
        [sys.executable, "-m", *words], capture_output=True, text=True, timeout=900
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def snakemake(*arguments, status=0):
    return call("snakemake", "--cores", "2", *arguments, status=status)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


@pytest.mark.slow
def test_its_results_open(studies):
    study = slar.open_study(folder="results/meshes")
    assert isinstance(study, slar.Study) and study.folder == Path("results/meshes").resolve()
    assert study.varied == ["nx"] and [run.settings.nx for run in study.runs] == [(8,), (12,)]
    assert list(study.summary.error) == pytest.approx([5.321e-4, 9.067e-5], rel=1e-3)
    assert list(study.orders.order) == pytest.approx([4.364], rel=1e-3)
    assert study.dataset.error.sel(nx=12) == pytest.approx(9.067e-5, rel=1e-3)
    for run in (study.run(nx=12, max_rank=None), study.run({"case.species.ions.mass": 4}, nx=12)):
        assert run.history.equals(study.runs[1].history)
    checked = slar.open_study("results/checked")
    estimate = checked.run(part="wave").error_estimate["total"]
    assert list(checked.summary.estimated_error) == pytest.approx([estimate])
    (row,) = slar.open_study("results/broken").summary.itertuples()
    assert row.status == "failed" and "no such field" in row.reason


@pytest.mark.slow
def test_every_target_and_option_is_still_understood(studies):
    made = jobs(snakemake(*BUILT_IN.split(), "checked_wave", "-n", "--config", *OPTIONS))
    assert made["simulate"] > 100 and made["verify.companion"] > made["verify.estimate"] == 1


def test_its_runs_and_estimates_are_all_found(studies):
    shutil.rmtree("results/meshes")
    made = jobs(snakemake("-n", *ANY))
    assert made["collect"] >= 1 and not {"simulate", "verify.companion"} & set(made)


@pytest.mark.slow
def test_its_studies_are_redrawn_from_their_runs(studies):
    names, runs = ["meshes", "checked", "pivots"], contents(Path("results/runs"))
    summaries = {name: slar.open_study(f"results/{name}").summary for name in names}
    for folder in (*names, "traces"):
        shutil.rmtree(f"results/{folder}")
    made = jobs(snakemake(*names, *ANY, "formats=[png, svg]"))
    assert made == dict.fromkeys(names, 1) | {"plan": 3, "collect": 3, "draw": 3, "trace": 1}
    assert contents(Path("results/runs")) == runs
    for name, summary in summaries.items():
        again = slar.open_study(f"results/{name}").summary
        assert set(again) >= set(summary)
        kept = ["store", "reference", "status", "error", "estimated_error", "steps", "leaf_rank"]
        pd.testing.assert_frame_equal(again[kept], summary[kept], rtol=1e-3)
    for figure in ("meshes/convergence", "checked/spectrum_wave", "pivots/sampling"):
        with Image.open(f"results/{figure}.png") as picture:
            assert picture.width == 102  # a column of 3.4 inches, at 30 dots for each
        assert "<svg" in Path(f"results/{figure}.svg").read_text()


@pytest.mark.slow
def test_a_study_grows_and_its_new_run_is_verified(studies):
    edit("config/config.yaml", "skip: true", "base: {verify: true}")
    made = jobs(snakemake("results/meshes/summary.csv", *ANY))
    assert (made["simulate"], made["verify.estimate"]) == (1, 1)
    grown = slar.open_study("results/meshes").summary
    assert list(grown.nx) == [8, 12, 16] and set(grown.status) == {"complete"}
    assert 0 < grown.error[2] < grown.error[0] and 0 < grown.estimated_error[2] < 0.01


@pytest.mark.slow
def test_a_failed_run_stays_a_result_until_it_is_pruned(studies):
    printed = snakemake("results/broken/summary.csv", *ANY, "strict=true", status=1)
    assert "no such field" in printed and "simulate" not in jobs(printed)
    before = {store.name for store in Path("results/runs").glob("*.zarr")}
    (failed,) = (name for name in before if name.startswith("custom"))
    text = Path("config/config.yaml").read_text()
    Path("config/config.yaml").write_text(text.partition("  broken:")[0])
    shutil.rmtree("results/broken")
    call("slar", "prune", "--yes")
    assert {store.name for store in Path("results/runs").glob("*.zarr")} == before - {failed}


@pytest.mark.slow
def test_a_use_as_a_module_keeps_its_runs_and_grows(unpack, monkeypatch):
    unpack("module/")
    monkeypatch.chdir("module")
    assert Path("masses.txt").read_text() == "12.57"
    edit("config.yaml", "[0.5]", "[0.5, 0.25]")
    made = jobs(snakemake("slar_waves", "all", "--config", "slar={solver: any}"))
    assert (made["slar_simulate"], made["slar_collect"], made["masses"]) == (1, 1, 1)
    assert Path("masses.txt").read_text() == "12.57 25.13"  # the length of the box
    assert list(slar.open_study("results/waves").summary["case.k"]) == [0.5, 0.25]


@pytest.mark.slow
def test_its_copy_of_the_rules_serves_as_a_module(unpack, monkeypatch):
    unpack("module/", "studies/Snakefile", "studies/workflow/")
    monkeypatch.chdir("module")
    edit("Snakefile", "str(SNAKEFILE)", '"../studies/Snakefile"')
    edit("config.yaml", "[0.5]", "[0.5, 0.25]")
    made = jobs(snakemake("-n", "--config", "slar={solver: any}"))
    assert (made["slar_simulate"], made["masses"]) == (1, 1)
