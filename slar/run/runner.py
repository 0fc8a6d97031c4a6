"""One call of `solve` or `verify`: its options, and the runs that it takes to their end."""

import dataclasses
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar

from slar import __version__
from slar.analysis.result import Run
from slar.errors import DamageError, SettingsError
from slar.problem.doubts import negative_f0
from slar.problem.numbers import to_count, to_real
from slar.run.continuation import difference, has_reached, source_digests
from slar.run.loop import Loop
from slar.run.memory import check_memory
from slar.run.progress import display
from slar.run.provenance import source_revision
from slar.run.starting import first_snapshot, probe_of
from slar.run.stopping import StopRequest
from slar.settings.model import Settings, changed
from slar.settings.probes import extended, probe
from slar.settings.times import same_time
from slar.store.writing import Store, writing
from slar.tensor.threads import usable_cores

_Number = TypeVar("_Number", int, float)


class Runner:
    def __init__(
        self,
        threads: object,
        checkpoint_every: object,
        progress: bool | None,
        callback: Callable[[Run], object] | None = None,
    ) -> None:
        if not (callback is None or callable(callback)):
            raise SettingsError(f"callback: expected a function of the run, got {callback!r:.50}")
        self._callback = callback
        wanted = _option("threads", threads, to_count, 1)
        self.threads = min(wanted or usable_cores(), usable_cores())
        self.stop = StopRequest()
        self._period = _option("checkpoint_every", checkpoint_every, to_real, 0.0)
        self._shown = sys.stderr.isatty() if progress is None else progress
        self._facts: dict[str, Any] = {
            "threads": self.threads,
            "slar_version": __version__,
            "source_revision": source_revision(),
        }

    def new_run(self, settings: Settings) -> Run:
        probes = probe(settings)
        if settings.start_from:
            with suppress(SettingsError):  # a run that has begun goes on without it
                probes.values["start_from"] = probe_of(first_snapshot(settings))
        run = Run(settings, _source_digests=source_digests(settings), _probes=probes, **self._facts)
        if not settings.start_from and (doubt := negative_f0(settings.case)):
            run.warnings.append(doubt)
        return run

    def continuing(self, stored: Run, wanted: Run) -> Run:
        """The stored run, to go on with the other's settings. It keeps the tree that was chosen."""
        settings = wanted.settings
        if has_reached(stored, settings):
            # The store has only the names of the case's functions, and companions call them.
            given = {key: getattr(settings, key) for key in ("case", "start_from", "verify")}
            stored.settings = changed(stored.settings, **given)
            return stored
        settings = changed(settings, tree=stored.settings.tree)
        if same_time(stored.time, settings.t_end):
            settings = changed(settings, t_end=stored.time)
        run = dataclasses.replace(stored, settings=settings, _estimate=None, **self._facts)
        if stored._probes and wanted._probes:  # the new ones are laid out for the new t_end
            begun = {k: v for k, v in stored._probes.values.items() if k == "start_from"}
            probes = wanted._probes._replace(values=wanted._probes.values | begun)
            run._probes = extended(probes, settings, stored.time)
            run._source_digests = wanted._source_digests
        return run

    def finish(
        self,
        run: Run,
        store: Store | None,
        label: str = "",
        notify: Callable[[str], None] | None = None,
    ) -> None:
        """Take the run to its end, unless it is there. `notify` is as for `Loop`.

        A run without it is a mere companion, of which the callback hears nothing.
        """
        if has_reached(run, run.settings):
            return
        check_memory(run.settings)
        shown = display(run.settings.t_end, label) if self._shown else nullcontext(lambda _: None)
        with shown as observer:
            Loop(run, store, self._period, self.stop, notify).finish(
                observer, notify and self._callback
            )

    @contextmanager
    def helper(self, settings: Settings, path: Path | None) -> Iterator[tuple[Run, Store | None]]:
        """A run that serves another, as far as it has come. Anything else at `path` is replaced."""
        run = self.new_run(settings)
        if path is None:
            yield run, None
            return
        run.path = path
        with writing(path) as store:
            stored = None
            with suppress(DamageError):
                stored = store.previous_run()
            if stored and not difference(stored, run):
                yield self.continuing(stored, run), store
            else:
                yield run, Store(path)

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
