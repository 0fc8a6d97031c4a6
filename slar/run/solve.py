"""Run a simulation, in memory or into a store that it can resume from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from slar.advice import advice
from slar.analysis.record import RunRecord
from slar.errors import DamageError, OtherRunError, SettingsError, StoreError
from slar.problem.cases import Case
from slar.run.continuation import difference, has_reached
from slar.run.loop import CALLBACK, warn
from slar.run.memory import check_memory
from slar.run.runner import Runner
from slar.run.starting import first_snapshot
from slar.run.stopping import Interrupted
from slar.settings.model import (
    PRESETS,
    Settings,
    aligned,
    changed,
    implies_low_rank,
    parse_settings,
)
from slar.settings.overrides import with_overrides
from slar.settings.releases import DEFAULTS, as_in_release
from slar.store.root import is_store, last_commit
from slar.store.writing import Store, writing


def solve(
    case: Case | Settings | Mapping[str, Any] | str,
    settings: Mapping[str, Any],
    output: str | os.PathLike[str] | None,
    overwrite: bool,
    runner: Runner,
) -> RunRecord:
    """See `slar.solve`."""
    base = _given(case) if isinstance(case, Settings) else {"case": case}
    if base.get("representation") == "auto" and implies_low_rank(settings) and not _asks_auto(case):
        base["representation"] = "low_rank"
    given = with_overrides(base, settings)
    wanted = parse_settings(given)
    wanted.case.check_files()
    wanted.case.forget_files()
    try:
        if output is None:
            _check_beginning(wanted)
            return _carry_out(runner.new_run(wanted), None, runner)
        with runner.stop.listening():
            path = Path(output).expanduser()
            run = _into_store(runner.new_run(wanted), given, path, overwrite, runner)
    except Interrupted as stop:
        if stop.cause != CALLBACK:
            raise
        return stop.run
    # Even if all is done: a script that loops over runs must not miss the signal.
    if runner.stop.signal_name:
        raise Interrupted(run, runner.stop.signal_name)
    return run


def _check_beginning(settings: Settings) -> None:
    check_memory(settings)
    if settings.start_from:
        first_snapshot(settings)


def _into_store(
    run: RunRecord, given: Mapping[str, Any], path: Path, overwrite: bool, runner: Runner
) -> RunRecord:
    run.path, source = path, run.settings.start_from
    if source and source.path == path.resolve():
        raise SettingsError(f"start_from: {path} is the output too; a later t_end extends a run")
    if overwrite or not is_store(path):
        _check_beginning(run.settings)
    elif (done := _finished(run, given, runner)) is not None:
        return _carry_out(done, None, runner)
    with writing(path.absolute()) as store:
        if overwrite:
            store.remove_helpers()
        elif stored := _stored_part(run, given, store):
            run = runner.continuing(stored, run)
        return _carry_out(run, store, runner)


def _finished(run: RunRecord, given: Mapping[str, Any], runner: Runner) -> RunRecord | None:
    """The stored run if nothing is left to write, so that a store may be read-only."""
    assert run.path is not None
    try:
        if last_commit(run.path).attributes.get("status") != "complete":
            return None
    except (StoreError, OSError):  # another process may be creating it; taking the lock will tell
        return None
    stored = _stored_part(run, given, Store(run.path.absolute()))
    if stored is None or not has_reached(stored, run.settings):
        return None
    is_verified = stored.error_estimate is not None or not run.settings.verify
    return runner.continuing(stored, run) if is_verified else None


def _carry_out(run: RunRecord, store: Store | None, runner: Runner) -> RunRecord:
    settings = run.settings
    is_done = has_reached(run, settings)
    if is_done or not (settings.accuracy and run.snapshot_times):  # trials bring new warnings
        for text in run.warnings:
            warn(text)
    if not is_done:
        if settings.tree == "auto":
            from slar.run.numerics.trees import cheapest_tree

            run.settings = changed(settings, tree=cheapest_tree(settings, runner))
        if settings.accuracy:
            from slar.run.accuracy import refine

            return refine(run, store, runner)
        runner.finish(run, store, notify=warn)
    if settings.verify and run.error_estimate is None:
        from slar.run.numerics.estimation import add_estimate

        add_estimate(run, store, runner)
    return run


def _asks_auto(case: object) -> bool:
    """Whether `representation: auto` stands beside a setting that would have made it low rank."""
    if not isinstance(case, Settings):
        return False
    plain = dict(parse_settings({"case": case.case, "t_end": case.t_end}))
    return implies_low_rank({key: value for key, value in case if value != plain[key]})


def _given(settings: Settings) -> dict[str, Any]:
    """Settings as a mapping, without the method's defaults, so that the method can be changed."""
    preset = PRESETS[settings.method]
    return {key: value for key, value in settings if value != preset.get(key)}


def _stored_part(run: RunRecord, given: Mapping[str, Any], store: Store) -> RunRecord | None:
    """The stored run, if `run` continues it. One of an earlier release lends it its defaults."""
    remedy = "choose another output, or replace it with " + advice(
        "overwrite=True", "--overwrite", "a new run"
    )
    try:
        stored = store.previous_run()
    except DamageError as error:
        raise DamageError(f"{error}; {remedy}") from None
    if stored is None:
        return None
    if stored.defaults < DEFAULTS:
        run.settings = parse_settings(as_in_release(stored.defaults, given))
    run.settings = aligned(run.settings, stored.settings)
    if change := difference(stored, run):
        raise OtherRunError(f"{run.path} holds a run with different settings: {change}; {remedy}")
    return stored
