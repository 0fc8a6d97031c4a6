"""Take runs to their end, with the options of one call of `solve` or `verify`."""

import dataclasses
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar

from slar import __version__
from slar.advice import advice
from slar.analysis.record import RunRecord
from slar.errors import DamageError, SettingsError, StoreError
from slar.problem.doubts import negative_f0
from slar.problem.numbers import to_count, to_real
from slar.run.continuation import changed_input, difference, has_reached, source_digests
from slar.run.loop import Loop
from slar.run.memory import check_memory
from slar.run.progress import Stages, display, stages
from slar.run.provenance import source_revision
from slar.run.starting import add_start_probe, first_snapshot, start_probe
from slar.run.stopping import StopRequest
from slar.settings.model import Settings, changed
from slar.settings.probes import extended, probe
from slar.settings.times import same_time
from slar.store.writing import Store, writing
from slar.tensor.threads import usable_cores

_Number = TypeVar("_Number", int, float)
_Result = TypeVar("_Result")


class Runner:
    """Holds the threads, the checkpoint period, the display and the callback, which a run shares
    with its companions and trials.

    Its runs are of `run_type`, since the callback and the errors hand them to the caller.
    """

    def __init__(
        self,
        threads: object,
        checkpoint_every: object,
        progress: bool | None,
        callback: Callable[[Any], object] | None = None,
        run_type: type[RunRecord] = RunRecord,
    ) -> None:
        if not (callback is None or callable(callback)):
            raise SettingsError(f"callback: expected a function of the run, got {callback!r:.50}")
        self._callback, self._run_type = callback, run_type
        wanted = _option("threads", threads, to_count, 1)
        self.threads = min(wanted or usable_cores(), usable_cores())
        self.stop = StopRequest()
        self._period = _option("checkpoint_every", checkpoint_every, to_real, 0.0)
        self._shown = sys.stderr.isatty() if progress is None else progress
        self._stages: Stages | None = None
        self._facts: dict[str, Any] = {
            "threads": self.threads,
            "slar_version": __version__,
            "source_revision": source_revision(),
        }

    def new_run(self, settings: Settings) -> RunRecord:
        probes = probe(settings)
        doubt = None if settings.start_from else negative_f0(settings.case)
        with suppress(SettingsError):  # a run that has begun no longer needs its first snapshot
            doubt = add_start_probe(probes, settings) or doubt
        run = self._run_type(
            settings, source_digests=source_digests(settings), probes=probes, **self._facts
        )
        if doubt:
            run.warnings.append(doubt)
        return run

    def continuing(self, stored: RunRecord, wanted: RunRecord) -> RunRecord:
        """The stored run with the settings of `wanted`, but with the tree that it has chosen."""
        settings, stored = wanted.settings, self._run_type(**vars(stored))
        if has_reached(stored, settings):
            # The store has only the names of the case's functions, and companions call them.
            given = {key: getattr(settings, key) for key in ("case", "start_from", "verify")}
            stored.settings = changed(stored.settings, **given)
            return stored
        settings = changed(settings, tree=stored.settings.tree)
        if same_time(stored.time, settings.t_end):
            settings = changed(settings, t_end=stored.time)
        run = dataclasses.replace(stored, settings=settings, estimate=None, **self._facts)
        if has_reached(run, settings) and settings.time_limit != stored.settings.time_limit:
            run.status = "interrupted"  # its search gets more time
        if stored.probes and wanted.probes:  # the new probes sample up to the new t_end
            begun = start_probe(stored.probes).values
            probes = wanted.probes._replace(values=wanted.probes.values | begun)
            run.probes = extended(probes, settings, stored.time)
            run.source_digests = wanted.source_digests
        return run

    def finish(
        self,
        run: RunRecord,
        store: Store | None,
        label: str = "",
        notify: Callable[[str], None] | None = None,
    ) -> None:
        """Take the run to its end, unless it is there. `notify` is as for `Loop`.

        Companions have no `notify`, and the callback is not called for them.
        """
        if has_reached(run, run.settings):
            return
        check_memory(run.settings)
        shown = display(run.settings.t_end, label) if self._shown else nullcontext(lambda _: None)
        if self._stages:
            shown = nullcontext(self._stages.observer(run.settings.t_end, label))
        with shown as observer:
            Loop(run, store, self._period, self.stop, notify).finish(
                observer, notify and self._callback
            )

    def in_stages(self, label: str, tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
        """Their results. All of their runs share one display."""
        results = []
        with stages(len(tasks), label) if self._shown else nullcontext() as shared:
            self._stages = shared
            try:
                for task in tasks:
                    results.append(task())
                    if shared:
                        shared.done += 1
            finally:
                self._stages = None
        return results

    @contextmanager
    def helper(
        self, settings: Settings, path: Path | None
    ) -> Iterator[tuple[RunRecord, Store | None]]:
        """A companion or a trial, resumed if it is at `path`. Any other run there is replaced."""
        run = self.new_run(settings)
        if path is None:
            yield run, None
            return
        run.path = path
        with writing(path) as store:
            stored = None
            with suppress(DamageError):
                stored = store.previous_run()
            if stored and not difference(stored, run, may_choose=False):
                yield self.continuing(stored, run), store
            else:
                yield run, Store(path)

    def check_repeatable(self, run: RunRecord) -> None:
        """Raise unless the run's inputs are unchanged, so that a companion solves its problem."""
        settings = run.settings
        settings.case.check_files()
        if settings.case.has_lost_functions:
            remedy = "call slar.solve as before, with verify=True"
            raise SettingsError(
                "a store keeps only the name of a Python function, so this run can't be repeated; "
                + advice(remedy, f"in Python, {remedy}", f"in Python, {remedy}")
            )
        if settings.start_from:
            first_snapshot(settings)
        settings.case.forget_files()
        if change := changed_input(run, self.new_run(settings)):
            raise StoreError(f"{change}; restore it first")

    def say(self, text: str) -> None:
        if self._shown:
            with suppress(OSError):
                print(text, file=sys.stderr, flush=True)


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
