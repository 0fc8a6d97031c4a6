"""The generic profile's script, against stand-ins for the three schedulers."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import slar
from slar.settings.model import parse_settings
from slar.study.identity import settings_name

pytestmark = pytest.mark.usefixtures("workflow_folder", "fake_scheduler")


def script(*arguments):
    command = ["profiles/cluster-generic/scheduler.py", *arguments]
    return subprocess.check_output(command, text=True).strip()


def submit(text):
    Path("job.sh").write_text(f"#!/bin/sh\n{text}\n")
    Path("job.sh").chmod(0o755)
    job = script("submit", "simulate", "4", "3000", "125", "job.sh")
    return job, json.loads(Path("submissions.jsonl").read_text().splitlines()[-1])


def wait_until(condition):
    for _ in range(300):
        if condition():
            return
        time.sleep(0.1)
    pytest.fail("timed out")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheduler", "requests"),
    [
        ("pbs", ["select=1:ncpus=4:mem=3000mb", "walltime=2:05:00"]),
        ("sge", ["smp", "4", "mem_free=3000M,h_rt=2:05:00"]),
        ("lsf", ["4", "span[hosts=1] rusage[mem=3000MB]", "2:05"]),
    ],
)
def test_a_job_that_is_killed_counts_as_failed(scheduler, requests, monkeypatch):
    monkeypatch.setenv("SLAR_SCHEDULER", scheduler)
    monkeypatch.setenv("SLAR_SUBMIT_OPTIONS", "-q 'long queue'")
    job, submission = submit("sleep 60")
    assert {*requests, "long queue"} <= set(submission["arguments"])
    left = Path(".snakemake/cluster", job, "left_the_queue")
    assert script("status", job) == "running" and not left.exists()
    os.killpg(submission["id"], signal.SIGKILL)
    Path("server_is_down").touch()
    assert script("status", job) == "running" and not left.exists()
    Path("server_is_down").unlink()
    wait_until(lambda: script("status", job) == "running" and left.exists())
    left.write_text(str(time.time() - 31))  # past the grace for a slow file system
    assert script("status", job) == "failed"


@pytest.mark.parametrize(("code", "outcome"), [(0, "success"), (75, "failed")])
def test_a_job_that_ends_reports_its_exit_status(code, outcome):
    job, _ = submit(f"exit {code}")
    wait_until(Path(".snakemake/cluster", job, "exit_status").exists)
    wait_until(lambda: script("status", job) == outcome)


def test_the_wrapper_outlives_a_warning_until_the_run_has_saved(monkeypatch):
    monkeypatch.setenv("SLAR_SCHEDULER", "sge")
    settings = parse_settings({"case": "landau", "n": 16, "dt": 0.01, "t_end": 1e4})
    run = f"{settings_name(settings)}-0"
    Path("settings.json").write_text(settings.to_json())
    # A shell stands for Snakemake, between the wrapper and the run.
    words = f"{sys.executable} -m slar.workflow simulate {run} - 1 1000 < settings.json"
    job, submission = submit(f"cd '{Path.cwd()}'\n{words}\nexit $?")
    store, record = (
        Path(f"results/partial/{run}.zarr"),
        Path(".snakemake/cluster", job, "exit_status"),
    )
    wait_until((store / "zarr.json").exists)
    os.killpg(submission["id"], signal.SIGUSR2)
    wait_until(lambda: record.exists() and record.read_text())
    assert record.read_text() == "75\n"
    assert slar.open_run(store, partial=True).snapshot_times
