"""A stopped job is retried, and a killed workflow resumed, to the numbers of an unbroken run."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from workflows import command, configure, snakemake

import slar

CONFIGURATION = """
checkpoint_every: 0
studies:
  long:
    base:
      case: {name: custom, length: 4pi, f0: "case.py:f0", external_field: "case.py:drive"}
      n: 16
      t_end: 2
      dt: 0.2
"""
# The drive signals at chosen times of the run, once each: first its job, as a scheduler does at
# the time limit, and then the whole process group, which the test made for this workflow.
CASE = """
import os, pathlib, signal
import numpy as np

def f0(x, v):
    return (1 + 0.3 * np.cos(x[0] / 2)) * np.exp(-v[0] ** 2 / 2) / np.sqrt(2 * np.pi)

def once(name):
    flag = pathlib.Path(__file__).with_name(name)
    return flag.exists() and not flag.unlink()

def drive(x, t):
    if x.shape[1] == 8:  # a probe, and no step
        return 0.01 * np.sin(x / 2 - t)
    with pathlib.Path(__file__).with_name("calls").open("a") as calls:
        print(os.getpid(), t, file=calls)
    if t > 0.7 and once("stop"):
        os.kill(os.getpid(), signal.SIGTERM)
    if t > 1.5 and once("kill"):
        os.killpg(os.getpgrp(), signal.SIGKILL)
    return 0.01 * np.sin(x / 2 - t)
"""


@pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")
@pytest.mark.slow
def test_a_stopped_job_and_a_killed_workflow_resume_to_the_same_numbers(tmp_path):
    configure(tmp_path, CONFIGURATION)
    (tmp_path / "config/case.py").write_text(CASE)
    for flag in ("stop", "kill"):
        (tmp_path / "config" / flag).touch()
    target = "results/long/summary.csv"

    killed = subprocess.run(
        command(target), cwd=tmp_path, start_new_session=True, capture_output=True, timeout=900
    )
    assert killed.returncode == -9, killed.stderr.decode()
    assert any((tmp_path / ".snakemake/locks").iterdir())
    snakemake(tmp_path, target)

    calls = pd.read_csv(tmp_path / "config/calls", sep=" ", names=["job", "time"])
    starts = calls.groupby("job", sort=False).time.min()
    np.testing.assert_allclose(starts, [0, 0.8, 1.4], atol=0.11)
    (row,) = pd.read_csv(tmp_path / target).itertuples()
    assert row.status == "complete"
    resumed = slar.open_run(tmp_path / row.store)
    unbroken = slar.solve(resumed.settings, threads=1)
    assert resumed.history.drop_vars("step_seconds").equals(
        unbroken.history.drop_vars("step_seconds")
    )
    np.testing.assert_array_equal(*(run.snapshot(2).tensor.full() for run in (resumed, unbroken)))
    assert not any((tmp_path / "results/partial").iterdir())
