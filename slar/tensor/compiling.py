"""Tell the user while kernels are compiled, and keep that time out of the time of the steps."""

import sys
import time
from contextlib import suppress
from typing import Any

from numba.core import event

QUIET_SECONDS = 1.0  # a shorter wait needs no word
NOTICE = (
    "slar is compiling its inner loops for this processor. That takes up to a minute or two, "
    "once for each feature that you use."
)


class _Watch(event.Listener):
    """numba compiles one function at a time, with those that it calls inside it."""

    def __init__(self) -> None:
        self.seconds, self._depth, self._clock, self._has_told = 0.0, 0, 0.0, False

    def on_start(self, happening: Any) -> None:
        module = happening.data["dispatcher"].py_func.__module__ or ""  # `exec` leaves it None
        if self._depth or module.startswith("slar."):
            self._advance(1)

    def on_end(self, happening: Any) -> None:
        if self._depth:
            self._advance(-1)

    def _advance(self, levels: int) -> None:
        now = time.perf_counter()
        self.seconds += now - self._clock if self._depth else 0.0
        self._depth, self._clock = self._depth + levels, now
        if self._depth and self.seconds > QUIET_SECONDS and not self._has_told:
            self._has_told = True
            with suppress(OSError):
                print(NOTICE, file=sys.stderr, flush=True)


_WATCH = _Watch()
event.register("numba:compile", _WATCH)


def working_clock() -> float:
    """In seconds. It stands still while kernels are compiled."""
    return time.perf_counter() - _WATCH.seconds
