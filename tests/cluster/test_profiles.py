"""A sweep through each shipped profile, with one job that is stopped part-way and resumes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from stores import assert_identical

import slar

pytestmark = [pytest.mark.cluster, pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")]

CONFIGURATION = """
checkpoint_every: {checkpoint_every}
max_minutes: {max_minutes}
studies:
  scan:
    base:
      case: {{name: custom, length: 2pi, f0: "mine.py:f0", external_field: "mine.py:field"}}
      n: 16
      dt: 0.125
    sweep:
      t_end: [0.25, 1]
    figures: false
"""
# Only the longer run gets to t = 0.5, and only its first attempt meets trouble there.
MINE = """
import os
import signal
from pathlib import Path

import numpy as np

def f0(x, v):
    return (1 + 0.1 * np.cos(x[0])) * np.exp(-v[0] ** 2 / 2)

def field(x, t):
    if t > 0.5 and not Path("stopped").exists():
        Path("stopped").touch()
        {trouble}
    if t > 0.7:
        Path("last_attempt").write_text(str(os.getpid()))
    if 0 < t < 0.3 and x.shape[1] != 8:  # in a step, and not in a probe of the past
        with Path("first_attempts").open("a") as file:
            print(os.getpid(), file=file)
    return 0.1 * np.sin(x - t)
"""
# Idles until a signal comes, and lets the solver's own handler see it.
AWAIT_TIME_LIMIT = (
    "os.set_blocking((pipe := os.pipe())[1], False); signal.set_wakeup_fd(pipe[1]); "
    "os.read(pipe[0], 1)"
)


@pytest.fixture(autouse=True)
def private_slurm():
    if "SLAR_PRIVATE_SLURM" not in os.environ:
        pytest.fail("run these with `make test-cluster`, lest they submit to a real cluster")


def sweep(profile, trouble, *options, **configuration):
    Path("config/config.yaml").write_text(CONFIGURATION.format(**configuration))
    Path("config/mine.py").write_text(MINE.format(trouble=trouble))
    command = [sys.executable, "-m", "snakemake", "scan", "--profile", f"profiles/{profile}"]
    subprocess.run(
        [*command, "--seconds-between-status-checks=2", *options], check=True, timeout=1200
    )

    summary = pd.read_csv("results/scan/summary.csv")
    assert summary.status.tolist() == ["complete", "complete"]
    first_attempts = set(Path("first_attempts").read_text().split())
    assert len(first_attempts) == 2 and Path("last_attempt").read_text() not in first_attempts
    for store in summary.store:
        run = slar.open_run(store)
        assert_identical(run, slar.solve(run.settings))


def test_slurm_resumes_a_job_that_hits_its_time_limit(workflow_folder):
    options = ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=2"]
    # No periodic checkpoint is due, so only the signal's can save the first half.
    sweep("slurm", AWAIT_TIME_LIMIT, *options, checkpoint_every=3600, max_minutes=1)
    query = ["squeue", "--states=all", "--noheader", "--format=%k %T %m"]
    jobs = [line.split() for line in subprocess.check_output(query, text=True).splitlines()]
    (stopped,) = [job for job in jobs if job[1] != "COMPLETED"]
    (retry,) = [job for job in jobs if job[0] == stopped[0] and job is not stopped]
    assert stopped[1] == "TIMEOUT"
    assert int(retry[2].removesuffix("M")) == 2 * int(stopped[2].removesuffix("M"))
    assert sum(job[0].startswith("rule_compile") for job in jobs) == 1


def test_the_generic_profile_resumes_a_job_that_is_killed(workflow_folder, fake_scheduler):
    kill_the_job = "os.killpg(os.getsid(0), signal.SIGKILL)"
    sweep("cluster-generic", kill_the_job, checkpoint_every=0, max_minutes=600)
    lines = Path("submissions.jsonl").read_text().splitlines()
    jobs = [json.loads(line)["arguments"] for line in lines]
    limits = [job[-1] for job in jobs if "slar_simulate" in job]
    assert limits == ["walltime=0:11:00", "walltime=0:11:00", "walltime=0:22:00"]
