"""The generic profile's script, against stand-ins for the three schedulers."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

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
