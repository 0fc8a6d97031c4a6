"""What the workflow's main process does before and after the jobs."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from slar.settings.model import Settings
from slar.study.definition.plans import Plan
from slar.study.paths import LOGS, OUTDATED, afresh_mark, estimate_mark, store_path
from slar.study.tables import damage

_CHECK_SECONDS = 3600


def say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def set_aside_outdated(runs: Mapping[str, Settings], is_dry: bool) -> list[str]:
    """Move the runs whose problem has changed out of the way, unless `is_dry`, and name them."""
    with_inputs = {
        name: settings.to_json()
        for name, settings in runs.items()
        if (settings.case.code or settings.start_from) and store_path(name).exists()
    }
    found = _outdated(with_inputs) if with_inputs else {}
    for name, key in found.items():
        text = f"{store_path(name)} is outdated, because {key} gives other values now"
        if is_dry:
            say(f"{text}; a real run would make it again")
            continue
        OUTDATED.mkdir(exist_ok=True)
        target = Path(tempfile.mkdtemp(prefix=f"{name}-", suffix=".zarr", dir=OUTDATED))
        store_path(name).replace(target)
        say(f"{text}; it has moved to {target}, and is made again")
    return list(found)


def _outdated(runs: Mapping[str, str]) -> dict[str, str]:
    """In a process of its own, since it runs users' code."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as answer:
        if (problem := _job(["outdated", answer.name], json.dumps(runs), _CHECK_SECONDS)) is None:
            return json.load(answer)
    say(f"warning: the finished runs could not be checked against your functions: {problem}")
    return {}


def _job(words: list[str], text: str, seconds: float | None = None) -> str | None:
    """Run a job of `slar.workflow`, and return its error message or None."""
    command = [sys.executable, "-m", "slar.workflow", *words]
    try:
        done = subprocess.run(
            command, input=text, capture_output=True, errors="replace", timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired:
        return "it took too long"
    last = done.stderr.strip().rpartition("\n")[2]
    return (last or f"exit status {done.returncode}") if done.returncode else None


def remove_damaged(plans: Iterable[Plan], is_alone: bool, is_dry: bool) -> None:
    for plan in plans:
        for file in damage.damaged(plan, is_alone):
            remedy = "a real run would make it" if is_dry else "it is made"
            say(f"{file} is cut short or empty; {remedy} again")
            if not is_dry:
                damage.remove(file)


def start_afresh(run: str) -> None:
    """Leave a mark for the run's job, which discards earlier work once it holds the lock."""
    afresh_mark(run).parent.mkdir(parents=True, exist_ok=True)
    afresh_mark(run).touch()


def log_times() -> dict[str, int]:
    folder = LOGS / "runs"
    return {e.name: e.stat().st_mtime_ns for e in os.scandir(folder)} if folder.is_dir() else {}


def summarise_the_rest(plan: Plan, attempted: set[str]) -> None:
    """Tabulate the finished runs if all the others were tried, which Snakemake would not do."""
    missing = {run for run in plan.runs if not store_path(run).exists()}
    unverified = {run for run in plan.verified if not estimate_mark(run).exists()}
    if (missing or unverified) and missing | unverified <= attempted and missing != set(plan.runs):
        problem = _job(["salvage"], plan.model_dump_json())
        outcome = f"failed: {problem}" if problem else f"is in {plan.folder}"
        say(f"{plan.name}: the summary of the jobs that did finish {outcome}")
