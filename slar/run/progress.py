"""Show how far a run has come: a bar on a terminal, plain lines in a log."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

    from slar.solver.state import State

Observer = Callable[["State"], None]

# More frequent lines flood a log, and rarer ones make a slow run look stuck.
_LINES_PER_RUN = 10
_MOST_SECONDS_BETWEEN_LINES = 60.0


@contextmanager
def display(t_end: float, label: str = "") -> Iterator[Observer]:
    """An observer of states that reports to standard error, with `label` in front."""
    prefix = f"{label}: " if label else ""
    if sys.stderr.isatty():
        with _bar(t_end, prefix) as observer:
            yield observer
    else:
        yield _Lines(t_end, prefix)


class Stages:
    """One display for a count of stages, each of which may have runs. In a log it stays silent,
    but for a line a minute."""

    def __init__(self, count: int, show: Callable[[float, str], None]) -> None:
        self._count, self._show, self.done, self._reached = count, show, 0, 0.0

    def observer(self, t_end: float, label: str) -> Observer:
        def observe(state: "State") -> None:
            self._reached = max(self._reached, (self.done + state.time / t_end) / self._count)
            self._show(self._reached, f"{label}: {_describe(state, t_end)}")

        return observe


@contextmanager
def stages(count: int, label: str) -> Iterator[Stages]:
    if sys.stderr.isatty():
        with _progress() as bar:
            task = bar.add_task(label, total=1.0)
            yield Stages(
                count, lambda share, text: bar.update(task, completed=share, description=text)
            )
            bar.update(task, completed=1.0, description=label)
        return
    clocks = [time.monotonic()]

    def show(share: float, text: str) -> None:
        if time.monotonic() - clocks[-1] > _MOST_SECONDS_BETWEEN_LINES:
            clocks.append(time.monotonic())
            _print(f"{text}, {share:.0%} of all")

    _print(label)
    yield Stages(count, show)


def _describe(state: "State", t_end: float) -> str:
    is_full = any(f.is_full for f in state.fs)
    form = "full grid" if is_full else f"largest rank {max(state.record['rank'])}"
    return f"t = {state.time:.5g} of {t_end:g}, step {state.step}, {form}"


def _notice(state: "State", prefix: str) -> str:
    return f"{prefix}t = {state.time - state.record['dt']:.4g}: {state.notice}"


def _progress() -> "Progress":
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}"),
    )
    return progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4)


@contextmanager
def _bar(t_end: float, prefix: str) -> Iterator[Observer]:
    with _progress() as bar:
        task = bar.add_task("starting", total=t_end)

        def observe(state: "State") -> None:
            if state.notice:
                bar.console.print(_notice(state, prefix), markup=False, highlight=False)
            bar.update(task, completed=state.time, description=prefix + _describe(state, t_end))

        yield observe


class _Lines:
    def __init__(self, t_end: float, prefix: str) -> None:
        self._t_end, self._prefix = t_end, prefix
        self._start = self._last_clock = time.monotonic()
        self._last_part, self._last_time, self._last_work = -1, math.nan, 0.0

    def __call__(self, state: "State") -> None:
        from slar.tensor.compiling import working_clock  # it loads numba

        part, clock = int(_LINES_PER_RUN * (state.time / self._t_end)), time.monotonic()
        if state.notice:
            _print(_notice(state, self._prefix))
        if part > self._last_part or clock - self._last_clock > _MOST_SECONDS_BETWEEN_LINES:
            energy = f"electric energy {state.record['electric_energy']:.4e}"
            line = f"{_describe(state, self._t_end)}, {energy}, {clock - self._start:.1f} s"
            # At the latest pace, since the cost of a step follows the ranks.
            work = working_clock()
            pace = (work - self._last_work) / (state.time - self._last_time)
            if (left := pace * (self._t_end - state.time)) > 0:
                line += f", about {_duration(left)} left"
            self._last_part, self._last_clock = part, clock
            self._last_time, self._last_work = state.time, work
            _print(self._prefix + line)


def _duration(seconds: float) -> str:
    size, unit = (3600, "h") if seconds > 7200 else (60, "min") if seconds > 120 else (1, "s")
    return f"{seconds / size:.{int(seconds < 10 * size)}f} {unit}"


def _print(line: str) -> None:
    with suppress(OSError):  # a closed pipe or a full log is no reason to lose a run
        print(line, file=sys.stderr, flush=True)
