"""The time loop: step, record, warn and checkpoint until t_end, a signal or a failure."""

import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from slar.analysis.record import RunRecord, SavedState, Status
from slar.errors import AccuracyWarning, SlarError, WriteError, passing_cause
from slar.run.beginning import simulation_of
from slar.run.progress import Observer
from slar.run.provenance import peak_memory
from slar.run.stopping import Interrupted, StopRequest
from slar.settings.probes import check_unchanged, extended
from slar.settings.releases import DEFAULTS
from slar.settings.times import match
from slar.solver.checks.ranking import kinds_in, with_new
from slar.store.writing import Store
from slar.tensor.threads import use_threads

if TYPE_CHECKING:
    from slar.solver.simulation import Simulation
    from slar.solver.state import State

CALLBACK = "the callback"  # as the cause of an `Interrupted`
# Shorter periods spend more time on writing, and longer ones lose more work to a kill.
CHECKPOINT_SECONDS = 30.0
_FIRST_CHECKPOINT_SECONDS = 5.0  # sooner, so that readers soon find a history
_WORK_PER_WRITE = 50  # on a slow disk the default period grows, so that writing takes 2% at most
# Snapshots wait in memory for a commit. So many bring one on, if they hold over so many numbers.
_WAITING_SNAPSHOTS, _WAITING_NUMBERS = 3, 1 << 26


def warn(text: str) -> None:
    warnings.warn(text, AccuracyWarning, stacklevel=2)


class Loop:
    """Takes `run` from its last state to its end, and commits it to `store` on the way.

    `notify` gets each new warning. Without it, the checks for warnings are skipped.
    """

    def __init__(
        self,
        run: RunRecord,
        store: Store | None,
        checkpoint_every: float | None,
        stop: StopRequest,
        notify: Callable[[str], None] | None,
    ) -> None:
        self._run, self._store, self._period, self._stop = run, store, checkpoint_every, stop
        self._notify, self._keys = notify, run.settings.tensor_keys
        self._snapshots = sorted({*run.settings.snapshots, run.settings.t_end})
        self._start = time.monotonic() - run.wall_seconds
        self._next_checkpoint, self._waiting = 0.0, 0

    def finish(
        self, observe: Observer, callback: Callable[[RunRecord], object] | None = None
    ) -> None:
        run, states = self._run, self._run.timeline.states
        stopped = None
        if states and self._is_listed(states[-1].time):  # new settings may end at the checkpoint
            states[-1] = replace(states[-1], is_snapshot=True)
        self._save("running")
        try:
            with use_threads(run.threads):
                stopped = self._advance(observe, callback)
            if run.settings.case.is_driven:  # it may read a file or a variable at every call
                check_unchanged(run.settings, run.probes)
        except WriteError:
            raise
        except Exception as error:
            reason = str(error) if isinstance(error, SlarError) else repr(error)
            if isinstance(error, MemoryError):  # the step's arrays must make room for the commit
                traceback.clear_frames(error.__traceback__)
            if not passing_cause(error):  # so that fixing the drive later counts as a change
                self._probe_until(run.settings.t_end)
            self._save("interrupted" if passing_cause(error) else "failed", reason)
            error.run = run  # type: ignore[attr-defined]
            raise
        except KeyboardInterrupt:
            if self._store is None:
                raise
        self._save("complete" if run.time >= run.settings.t_end else "interrupted")
        if stopped and not isinstance(stopped, StopIteration):
            raise stopped
        if run.status == "interrupted":
            cause = CALLBACK if stopped else "an interrupt"
            raise Interrupted(run, self._stop.signal_name or cause)

    def _probe_until(self, time: float) -> None:
        if self._run.probes:
            self._run.probes = extended(self._run.probes, self._run.settings, time)

    def _is_listed(self, time: float) -> bool:
        return match(time, self._snapshots) is not None

    def _advance(
        self, observe: Observer, callback: Callable[[RunRecord], object] | None
    ) -> Exception | None:
        """Returns what the callback has raised, which is no failure of the run."""
        settings, timeline = self._run.settings, self._run.timeline
        with self._stop.abandonable():
            # The kernels load only now, so that a refusal or a finished run is answered at once.
            simulation = simulation_of(settings)
            state = self._resumed(simulation) if timeline.states else simulation.start()
        if not timeline.states:
            self._record(simulation, state)
            first = time.monotonic() + _FIRST_CHECKPOINT_SECONDS
            self._next_checkpoint = min(self._next_checkpoint, first)
        observe(state)
        while state.time < settings.t_end and not self._stop.signal_name:
            if time.monotonic() >= self._next_checkpoint:
                self._save("running")
            with self._stop.abandonable():
                state = simulation.step(state)
            self._record(simulation, state)
            observe(state)
            if callback:
                self._run.wall_seconds = time.monotonic() - self._start
                try:
                    callback(self._run)
                except Exception as error:
                    return error
        return None

    def _resumed(self, simulation: "Simulation") -> "State":
        last, history = self._run.timeline.states[-1], self._run.timeline.history
        simulation.initial = history.record(0)
        return simulation.resumed(
            last.time, last.step, history.record(-1), last.tensors(), last.notes
        )

    def _record(self, simulation: "Simulation", state: "State") -> None:
        from slar.solver.checks.inspection import inspect

        run, timeline = self._run, self._run.timeline
        record = dict(state.record)
        if run.defaults < DEFAULTS:  # it stays in low rank, and its history keeps its dimensions
            del record["full_grid"]
        timeline.history.append(state.time, record)
        for branch, (at, passed, notes) in enumerate(state.passed, start=1):
            timeline.add(SavedState(at, state.step - 1, True, passed.copy, notes, branch))
        is_snapshot, tensors = self._is_listed(state.time), state.tensors(self._keys).copy
        timeline.add(SavedState(state.time, state.step, is_snapshot, tensors, state.notes()))
        self._waiting += len(state.passed) + is_snapshot
        numbers = self._waiting * sum(f.storage for f in state.fs)
        if self._waiting >= _WAITING_SNAPSHOTS and numbers > _WAITING_NUMBERS:
            self._next_checkpoint = 0.0
        # Only now, when the last state's memory is free
        found = inspect(simulation, state, kinds_in(run.warnings)) if self._notify else {}
        texts: list[str] = []
        if found:
            run.warnings, texts = with_new(run.warnings, found, state.time, not state.step)
        self._probe_until(state.time)
        if self._notify:
            for text in texts:
                self._notify(text)

    def _save(self, status: Status, error: str | None = None) -> None:
        run, began = self._run, time.monotonic()
        run.status, run.error = status, error
        run.wall_seconds = began - self._start
        run.peak_memory = max(run.peak_memory, peak_memory())
        if self._store is not None:
            self._store.commit(run)
        now, self._waiting = time.monotonic(), 0
        default = max(CHECKPOINT_SECONDS, _WORK_PER_WRITE * (now - began))
        self._next_checkpoint = now + (default if self._period is None else self._period)
