"""Turn Ctrl-C and schedulers' signals into a request to stop after the current step."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import TYPE_CHECKING

from slar.advice import advice

if TYPE_CHECKING:
    from slar.analysis.record import RunRecord

_ALWAYS = (signal.SIGINT, signal.SIGTERM)
# A closed terminal, and the advance warnings of SGE, LSF and CPU limits. These are handled only if
# they would kill the process, so that `nohup` and the caller's own handlers still work.
_IF_FATAL = (signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)


def restore_scheduler_signals() -> None:
    """A job's wrapper ignores these signals so as to outlive them, and the job inherits that."""
    for number in set(_IF_FATAL) - {signal.SIGHUP}:
        signal.signal(number, signal.SIG_DFL)


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, and a checkpoint was written. `run` has it up to there.

    It is a KeyboardInterrupt so that `except Exception` doesn't keep a dying job going.
    """

    def __init__(self, run: "RunRecord", cause: str, task: str | None = None) -> None:
        """`task` says what is left to do, if that is not the run's own steps."""
        super().__init__(run, cause, task)
        self.run, self.cause, self._task = run, cause, task

    @property
    def is_done(self) -> bool:
        return self.run.status == "complete" and not self._task

    def __str__(self) -> str:
        run = self.run
        if self.is_done:
            return f"{self.cause} came during the last step; {run.path} is complete"
        again = advice("the same call", "the same command", "the job's next attempt")
        if self._task:
            return f"stopped by {self.cause} while {self._task}; {again} goes on from there"
        return (
            f"stopped by {self.cause} at t = {run.time:g} of {run.settings.t_end:g}; "
            f"{again} resumes from the checkpoint in {run.path}"
        )


class StopRequest:
    """Whether a signal has come. A second Ctrl-C also abandons the step in progress."""

    def __init__(self) -> None:
        self.signal_name: str | None = None
        self._may_abandon = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        # A handler that was not installed from Python could not be put back.
        numbers = [n for n in _ALWAYS if signal.getsignal(n) is not None]
        numbers += [n for n in _IF_FATAL if signal.getsignal(n) == signal.SIG_DFL]
        if threading.current_thread() is not threading.main_thread():
            numbers = []  # Python delivers signals to the main thread alone
        previous = {number: signal.signal(number, self._receive) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def abandonable(self) -> Iterator[None]:
        """A second Ctrl-C may break off this block, which must change no state until it ends."""
        self._may_abandon = True
        try:
            yield
        finally:
            self._may_abandon = False

    def _receive(self, number: int, frame: FrameType | None) -> None:
        repeated, self.signal_name = self.signal_name, signal.Signals(number).name
        # Never on SIGTERM, which Slurm sends twice.
        if repeated and number == signal.SIGINT and self._may_abandon:
            self._may_abandon = False
            raise KeyboardInterrupt
