"""Run a simulation, in memory or into a store that it can resume from."""

import dataclasses
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from slar import __version__
from slar.analysis.result import Run
from slar.errors import SettingsError, StoreError
from slar.problem.cases import Case
from slar.problem.numbers import to_count, to_real
from slar.run.continuation import difference, source_digests
from slar.run.loop import Loop, warn
from slar.run.progress import display
from slar.run.provenance import source_revision
from slar.run.stopping import StopRequest
from slar.settings.model import PRESETS, Settings, parse_settings, with_overrides
from slar.settings.releases import as_in_release_1
from slar.store.writing import Store, writing
from slar.tensor.threads import usable_cores

_Number = TypeVar("_Number", int, float)


def solve(
    case: Case | Settings | Mapping[str, Any] | str,
    *,
    output: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    checkpoint_every: float | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Run:
    """Solve the Vlasov-Poisson system from t = 0 to `t_end`.

    Args:
        case: A case such as `Landau(dims=3)`, its name, or a mapping as in a settings file.
            Or another run's `settings`, which the keywords then override.
        output: The store to write. If it holds this run already, the run is resumed, extended to
            a later `t_end`, or just returned.
        threads: For the kernels and BLAS together; by default all usable cores.
        overwrite: Start afresh, and replace the run that is in `output`.
        checkpoint_every: Seconds between checkpoints; by default 30, and more on a slow disk.
        progress: Report to standard error; by default only if that is a terminal.
        **settings: `t_end`, and any other key of docs/settings.md.

    Raises:
        SettingsError, StoreError: before anything is written, except for a full disk.
        SolutionError, UserFunctionError: the run failed. The error's `run` has it up to there.
        Interrupted: a signal stopped the run, and `output` has a checkpoint.

    Each reason to distrust the result is issued as an AccuracyWarning, and kept in the run.
    """
    base = _given(case) if isinstance(case, Settings) else {"case": case}
    given = with_overrides(base, settings)
    wanted = parse_settings(given)
    wanted.case.check_files()
    threads = min(_option("threads", threads, to_count, 1) or usable_cores(), usable_cores())
    period = _option("checkpoint_every", checkpoint_every, to_real, 0.0)
    facts: dict[str, Any] = {
        "threads": threads,
        "slar_version": __version__,
        "source_revision": source_revision(),
    }
    run = Run(wanted, _source_digests=source_digests(wanted), **facts)
    stop, store = StopRequest(), None
    with ExitStack() as stack:
        if output is not None:
            run.path = Path(output).expanduser()
            stack.enter_context(stop.listening())
            store = stack.enter_context(writing(run.path.absolute()))
            if not overwrite and (stored := _beginning_of(run, given, store)):
                for text in stored.warnings:
                    warn(text)
                if stored.status == "complete" and stored.time == wanted.t_end:
                    return stored
                run = dataclasses.replace(stored, settings=run.settings, **facts)
        loop = Loop(run, store, period, stop)
        shown = sys.stderr.isatty() if progress is None else progress
        loop.finish(stack.enter_context(display(wanted.t_end)) if shown else lambda state: None)
    return run


def _given(settings: Settings) -> dict[str, Any]:
    """Settings as a mapping, less what follows from the method, so that another can be chosen."""
    preset = PRESETS[settings.method]
    return {key: value for key, value in settings if value != preset.get(key)}


def _option(
    name: str, value: object, convert: Callable[[object], _Number], least: _Number
) -> _Number | None:
    if value is None:
        return None
    try:
        number = convert(value)
    except ValueError as error:
        raise SettingsError(f"{name}: {error}") from None
    if number < least:
        raise SettingsError(f"{name}: should be at least {least:g}, got {number:g}")
    return number


def _beginning_of(run: Run, given: Mapping[str, Any], store: Store) -> Run | None:
    """The stored run, if `run` continues it. One of release 1 lends `run` its defaults."""
    remedy = "choose another output, or replace it with --overwrite (overwrite=True)"
    try:
        stored = store.previous_run()
    except StoreError as error:
        raise StoreError(f"{error}; {remedy}") from None
    if stored and stored._defaults == 1:
        run.settings = parse_settings(as_in_release_1(given))
    if stored and (change := difference(stored, run)):
        raise StoreError(f"{run.path} holds a run with different settings: {change}; {remedy}")
    return stored
