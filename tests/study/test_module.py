"""slar's rules inside a user's workflow."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
from workflows import ROOT, configure, jobs

STUDY = "studies: {s: {base: {case: landau, n: 8, t_end: 0.1}}}"
OWN = """
from slar.workflow import SNAKEFILE
configfile: "config/config.yaml"
onstart:
    print("their handler")
rule all:
    input: "results/s/summary.csv"
module solver:
    snakefile: str(SNAKEFILE)
    {}
use rule * from solver
"""


def snakemake(folder, *arguments, status=0):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.slow
def test_the_example_adds_a_rule_on_the_stores(tmp_path):
    shutil.copytree(ROOT / "examples/own_workflow", tmp_path, dirs_exist_ok=True)
    output = snakemake(tmp_path)
    assert "run waves: alpha=0.05" in output and "waves: 2 of 2 runs done, 0 failed" in output
    table = pd.read_csv(tmp_path / "results/heating.csv")
    # Most of the field's energy, (alpha/k)²/4 for each length, has become heat by then.
    assert list(table.heating) == pytest.approx(list(2 * table.alpha**2), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["config: config", ""])
def test_beside_the_users_own_keys_default_target_and_handler(line, tmp_path):
    configure(tmp_path, f"{STUDY}\nsamples: [a, b]\n")
    (tmp_path / "Snakefile").write_text(OWN.format(line))
    counts = jobs(snakemake(tmp_path, "-n", "--config", "colour=red"))
    assert counts == {"all": 1, "collect": 1, "compile": 1, "plan": 1, "simulate": 1}


@pytest.mark.slow
def test_a_forced_job_starts_afresh_there_too(tmp_path):
    configure(tmp_path, STUDY)
    (tmp_path / "Snakefile").write_text(OWN.format("config: config"))
    name = snakemake(tmp_path, "-n").partition("results/runs/")[2].partition(".zarr")[0]
    (tmp_path / f"results/partial/{name}.zarr").mkdir(parents=True)
    assert "their handler" in snakemake(tmp_path, "--until", "simulate", "--forcerun", "simulate")
    assert "the job was forced" in (tmp_path / f"results/logs/runs/{name}.log").read_text()


@pytest.mark.slow
def test_a_prefix_is_refused_with_the_reason(tmp_path):
    configure(tmp_path, STUDY)
    (tmp_path / "Snakefile").write_text(OWN.format('prefix: "plasma"'))
    assert "can't have a prefix" in snakemake(tmp_path, "-n", status=2)
