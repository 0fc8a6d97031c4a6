"""The workflow hands back nothing stale, remakes what is damaged, and says what went wrong."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from stores import contents
from workflows import command, configure, jobs, snakemake

import slar

CONFIGURATION = """
retries: 1
studies:
  s:
    base:
      case: {name: custom, length: 4pi, f0: "case.py:f0", external_field: "case.py:drive"}
      dt: 0.1
      t_end: 0.6
    sweep: {n: [16]}
    figures: [histories]
"""
# Each flag acts in a step of the run, and not in a probe, which has eight points.
CASE = """
import os, pathlib, signal
import numpy as np

HERE = pathlib.Path(__file__).parent
ALPHA = float((HERE / "alpha.txt").read_text())

def f0(x, v):
    return (1 + ALPHA * np.cos(x[0] / 2)) * np.exp(-v[0] ** 2 / 2) / np.sqrt(2 * np.pi)

def drive(x, t):
    cells = len(np.unique(x)) if x.shape[1] != 8 else 0
    if cells and t < 0.01:
        (HERE / "began").touch()
    if cells and t > 0.25 and (HERE / "stop").exists():
        os.kill(os.getpid(), signal.SIGTERM)
    if cells == 24 and (HERE / "crash").exists():
        os.kill(os.getpid(), signal.SIGKILL)
    if cells == 20:
        raise ValueError("not on this mesh")
    if cells and (HERE / "short").exists():
        (HERE / "short").unlink()
        np.empty(2**55)
    return 0 * x
"""


@pytest.fixture
def folder(tmp_path):
    configure(tmp_path, CONFIGURATION)
    (tmp_path / "config/case.py").write_text(CASE)
    (tmp_path / "config/alpha.txt").write_text("0.01")
    return tmp_path


def first_energy(folder):
    (store,) = folder.glob("results/runs/*.zarr")
    return float(slar.open_run(store).history.electric_energy[0])


def log(folder):
    return next(folder.glob("results/logs/runs/*.log")).read_text()


RUNS_ONLY = "s", "--until", "simulate"


@pytest.mark.slow
@pytest.mark.parametrize("event", ["forced", "changed", "damaged"])
def test_a_partial_run_is_never_mixed_with_another(event, folder):
    (folder / "config/stop").touch()
    output = snakemake(folder, *RUNS_ONLY, "--config", "retries=0", status=1)
    assert output.splitlines()[-1].endswith("FAILED; the same command tries 1 of them again")
    for flag in ("stop", "began"):
        (folder / "config" / flag).unlink()
    if event == "changed":
        (folder / "config/alpha.txt").write_text("0.5")
    if event == "damaged":
        os.truncate(next(folder.glob("results/partial/*.zarr/time/c.0")), 9)
    snakemake(folder, *RUNS_ONLY, *["--forcerun", "simulate"] * (event == "forced"))
    assert (folder / "config/began").exists()
    assert event in log(folder) and "starts afresh" in log(folder)
    alpha = 0.5 if event == "changed" else 0.01
    assert first_energy(folder) == pytest.approx(4 * 3.14159 * alpha**2, rel=1e-3)


@pytest.mark.slow
def test_damaged_and_outdated_results_are_made_again(folder):
    (folder / "config/short").touch()
    assert "Trying to restart" in snakemake(folder, "s")
    results = folder / "results/s"
    names = "summary.csv", "histories.png", "histories.pdf", "study.zarr/electric_energy/0.0"
    whole = {name: (results / name).read_bytes() for name in names}
    for name, share in zip(names, (0, 0.9, 0.5, 0.5), strict=True):
        os.truncate(results / name, int(share * len(whole[name])))
    output = snakemake(folder, "s")
    assert output.count("is cut short or empty") == 4 and "simulate" not in jobs(output)
    assert {name: (results / name).read_bytes() for name in names} == whole

    weak = first_energy(folder)
    (folder / "config/alpha.txt").write_text("0.02")
    assert "a real run would make it again" in snakemake(folder, "-n", "s")
    assert first_energy(folder) == weak
    assert "case.f0 gives other values" in snakemake(folder, "s")
    assert first_energy(folder) == pytest.approx(4 * weak)
    assert (results / "histories.png").read_bytes() != whole["histories.png"]
    (kept,) = folder.glob("results/runs/.outdated/*")
    assert slar.open_run(kept).history.electric_energy[0] == weak

    (folder / "config/alpha.txt").unlink()  # a year later
    assert "Nothing to be done" in snakemake(folder, "s")


@pytest.mark.slow
def test_a_job_that_keeps_crashing_leaves_the_summary_of_the_others(folder):
    configure(folder, CONFIGURATION.replace("[16]", "[16, 20, 24]"))
    (folder / "config/crash").touch()
    lines = snakemake(folder, "s", status=1).splitlines()
    assert lines[-1] == "s: 2 of 3 runs FAILED; the same command tries 1 of them again"
    assert "not on this mesh" in lines[-3] and "n=24: its job crashed" in lines[-2]
    summary = folder / "results/s/summary.csv"
    assert pd.read_csv(summary).status.tolist() == ["complete", "failed", "missing"]
    assert (folder / "results/s/histories.png").exists()

    (folder / "config/crash").unlink()
    assert snakemake(folder, "s").splitlines()[-1] == "s: 1 of 3 runs FAILED"
    assert pd.read_csv(summary).status.tolist() == ["complete", "failed", "complete"]
    assert snakemake(folder, "s", "--config", "strict=true", status=1).endswith("runs FAILED\n")


@pytest.mark.slow
def test_a_long_list_of_snapshots_reaches_its_job(tmp_path):
    times = [0.1 + number * 1e-12 / 3 for number in range(3)] + [1 / 3 + n for n in range(9000)]
    case = "{name: custom, length: 1, f0: 'no.py:f'}"
    base = f"{{case: {case}, n: 8, t_end: 1e4, snapshots: {times}}}"
    configure(tmp_path, f"studies:\n  s:\n    base: {base}\n")
    (tmp_path / "config/no.py").touch()
    assert len(base) > 2**17
    snakemake(tmp_path, *RUNS_ONLY)
    (store,) = tmp_path.glob("results/runs/*.zarr")
    assert len(slar.open_run(store, partial=True).settings.snapshots) == 9001


@pytest.mark.slow
def test_a_clipped_estimate_and_a_negative_f0_are_named_before_any_job(tmp_path):
    configure(tmp_path, "studies: {s: {base: {case: {name: landau, dims: 2, alpha: 1}, t_end: 1}}}")
    output = snakemake(tmp_path, "-n", "s", "--config", "max_memory_mb=100", "max_minutes=1")
    assert "but max_memory_mb is 100" in output and "but max_minutes is 1," in output
    assert "warning: s: negative: " in output


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("Landau", "the built-in study landau"),
        ("landau_weak", "the part weak of the built-in study"),
    ],
)
def test_a_name_that_is_almost_built_in_is_refused_with_that_reason(name, reason, tmp_path):
    configure(tmp_path, f"studies: {{{name}: {{base: {{case: landau, t_end: 1}}}}}}")
    output = snakemake(tmp_path, "-n", name, status=2)
    assert reason in output and "exactly its name replaces" in output


@pytest.mark.slow
def test_a_timed_study_takes_all_cores(tmp_path):
    configure(tmp_path, "studies: {s: {base: {case: landau, t_end: 1}, timing: true}}")
    assert "run s (threads: 2," in snakemake(tmp_path, "-n", "s")


@pytest.mark.slow
def test_calls_that_only_look_change_nothing(folder):
    snakemake(folder, *RUNS_ONLY)
    (folder / "config/alpha.txt").write_text("0.02")
    next(folder.glob("results/.compiled-*")).unlink()
    before = contents(folder / "results")
    for flag in ("--list-rules", "--dry-run", "--summary"):
        output = snakemake(folder, "s", flag)
        assert contents(folder / "results") == before, flag
    assert "\toutdated\tupdate pending" in output


@pytest.mark.slow
def test_a_fault_in_the_configuration_leaves_the_host_alive(tmp_path):
    configure(tmp_path, "studies: {s: {base: {case: nonsense}}}")
    host = "from snakemake.cli import main\ntry:\n    main()\nfinally:\n    print('alive')"
    call = [sys.executable, "-c", host, *command("s")[3:]]
    done = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[-1]) == (2, "alive")
    assert "unknown case" in done.stderr and "Traceback" not in done.stderr
