"""The jobs that rules start as `python -m slar.workflow JOB ARGUMENTS`.

Each imports what it needs when it is called, so that none pays for another.
"""

import gc
import json
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from slar.advice import speaking_in
from slar.errors import SlarError
from slar.run.stopping import restore_scheduler_signals
from slar.study.definition.plans import Plan

_TRY_AGAIN = 75


def _simulate(run: str, settings: str, threads: str, checkpoint_every: str) -> None:
    from slar.settings.model import Settings
    from slar.study.execution.simulate import simulate

    settings = sys.stdin.read() if settings == "-" else settings
    simulate(run, Settings.model_validate_json(settings), int(threads), float(checkpoint_every))


def _companion(run: str, key: str, threads: str, checkpoint_every: str) -> None:
    from slar.run.runner import Runner
    from slar.study.execution.estimates import run_companion

    run_companion(run, key, Runner(threads, checkpoint_every, progress=True))


def _estimate(run: str) -> None:
    from slar.run.runner import Runner
    from slar.study.execution.estimates import store_estimate

    store_estimate(run, Runner(1, None, progress=True))


def _trace(run: str) -> None:
    from slar.study.execution.pivots import trace

    trace(run)


def _plan() -> None:
    Plan.model_validate_json(sys.stdin.buffer.read()).write()


def _collect(plan: str) -> None:
    from slar.api.run import Run
    from slar.study.tables.gather import collect

    gc.freeze()  # the libraries' objects are never garbage, and slow every collection
    collect(Plan.read(plan), run_type=Run)


def _salvage() -> None:
    """The tables and figures of a study, as far as its runs exist."""
    from slar.api.run import Run
    from slar.figures.render import draw
    from slar.study.tables.gather import collect

    plan = Plan.model_validate_json(sys.stdin.buffer.read())
    plan.folder.mkdir(parents=True, exist_ok=True)
    collect(plan, is_partial=True, run_type=Run)
    for figure in plan.drawings:
        for file in plan.files_of(figure):
            file.unlink(missing_ok=True)
        with suppress(Exception):  # it may need the very run that is missing
            draw(plan, figure)


def _outdated(answer: str) -> None:
    from slar.settings.model import Settings
    from slar.study.housekeeping.staleness import outdated

    runs = {name: Settings.model_validate_json(text) for name, text in json.load(sys.stdin).items()}
    Path(answer).write_text(json.dumps(dict(outdated(runs))), encoding="utf-8")


def _draw(plan: str, figure: str) -> None:
    from slar.figures.render import draw

    gc.freeze()
    draw(Plan.read(plan), figure)


_JOBS: dict[str, Callable[..., None]] = {
    "simulate": _simulate,
    "companion": _companion,
    "estimate": _estimate,
    "trace": _trace,
    "plan": _plan,
    "collect": _collect,
    "draw": _draw,
    "salvage": _salvage,
    "outdated": _outdated,
}


def main(job: str = "", *arguments: str) -> NoReturn:
    if job not in _JOBS:
        sys.exit(f"error: unknown job {job!r}; choose from {', '.join(_JOBS)}")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    restore_scheduler_signals()
    try:
        with speaking_in("workflow"):
            _JOBS[job](*arguments)
    except KeyboardInterrupt as stop:
        print(stop, file=sys.stderr)
        sys.exit(_TRY_AGAIN)
    except SlarError as error:
        sys.exit(f"error: {error}")
    gc.freeze()  # the last collection would take as long as a small run
    sys.exit(0)
