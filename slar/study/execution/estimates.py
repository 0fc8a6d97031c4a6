"""The jobs that verify a study's run: one for each companion, and one that stores the estimate."""

import shutil

from slar.run.numerics.estimation import evidence
from slar.run.runner import Runner
from slar.run.verify import add_estimate_in_store
from slar.store.opening import read_run
from slar.study.execution.locks import wait_for_lock
from slar.study.execution.outcome import failure
from slar.study.paths import companions_path, store_path


def run_companion(name: str, key: str, runner: Runner) -> None:
    if failure(name) is None and (run := read_run(store_path(name))).error_estimate is None:
        # A job that has outlived its killed workflow may still be at work here.
        with wait_for_lock(companions_path(name) / f"{key}.lock"), runner.stop.listening():
            evidence(run, key, runner, companions_path(name))


def store_estimate(name: str, runner: Runner) -> None:
    """Any companion that has had no job of its own is run here."""
    if failure(name) is not None:
        return
    with wait_for_lock(companions_path(name) / "all.lock"):
        if (run := read_run(store_path(name))).error_estimate is None:
            add_estimate_in_store(run, runner, companions_path(name))
        shutil.rmtree(companions_path(name), ignore_errors=True)
