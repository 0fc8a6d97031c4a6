"""Carry out a run that has an `accuracy`: the best of its trials takes its place."""

import dataclasses

from slar.analysis.record import RunRecord
from slar.analysis.verdict import percent
from slar.errors import SolutionError, UserFunctionError
from slar.run.loop import CALLBACK, warn
from slar.run.numerics.refinement import search, total_error
from slar.run.runner import Runner
from slar.run.stopping import Interrupted
from slar.settings.model import Settings, changed
from slar.settings.times import distinct
from slar.store.writing import Store


def refine(run: RunRecord, store: Store | None, runner: Runner) -> RunRecord:
    """The best trial for these settings. It replaces `run`, in the store too.

    Trials follow from the settings alone, so a resumed search finds them in their stores.
    """
    wanted = run.settings
    if store and not run.snapshot_times:
        store.commit(run)
    # A run that is extended keeps its earlier end as a snapshot.
    kept = [state.time for state in run.timeline.states if state.is_snapshot]
    times = distinct([*wanted.snapshots, *kept]) if kept else wanted.snapshots
    try:
        best, obstacle = search(wanted, times, store, runner)
    except Interrupted as stop:
        if stop.cause == CALLBACK:
            raise
        raise Interrupted(run, stop.cause, "choosing the settings") from None
    except (SolutionError, UserFunctionError) as error:
        if not run.snapshot_times:
            _adopt(error.run, wanted, run, store)  # type: ignore[union-attr]
        raise
    if obstacle:
        best.warnings.insert(
            0,
            f"accuracy: the best estimate is {percent(total_error(best))}, "
            f"not {percent(wanted.accuracy or 0)}, because {obstacle}",
        )
    best = _adopt(best, wanted, run, store)
    for text in best.warnings:
        warn(text)
    return best


def _adopt(trial: RunRecord, wanted: Settings, run: RunRecord, store: Store | None) -> RunRecord:
    """Put the trial in the place of `run`."""
    settings = changed(trial.settings, snapshots=wanted.snapshots)
    result = dataclasses.replace(trial, settings=settings, path=run.path)
    if store:
        store = Store(store.path)
        # Emptied first, so that a kill can't leave parts of two runs.
        store.commit(RunRecord(settings, source_digests=run.source_digests, probes=run.probes))
        store.commit(result)
        store.remove_helpers()
    return result
