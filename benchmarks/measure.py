"""What the benchmarks share: the unit of time, errors against tables, and the form of a result."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import slar
from slar.analysis.energy_error import energy_error
from slar.tensor.threads import use_threads

TABLES = Path(__file__).parents[1] / "tests/reference"
UNIT_SIZE = 1500
UNIT_FLOPS = 2 * UNIT_SIZE**3
RACE_SECONDS, MOST_TURNS = 8.0, 12

Series = tuple[np.ndarray, np.ndarray]  # times and energies


@dataclass(frozen=True)
class Row:
    benchmark: str
    target: str
    measured: str
    met: bool


def best_seconds(*actions: Callable[[], object], repeats: int) -> list[float]:
    """The best time of each action. They take turns, so that noise falls on all alike."""
    times = np.empty((repeats, len(actions)))
    for turn, number in np.ndindex(times.shape):
        began = time.perf_counter()
        actions[number]()
        times[turn, number] = time.perf_counter() - began
    return times.min(axis=0).tolist()


def race(
    runners: Sequence[Callable[[], Series]], error: Callable[[np.ndarray, np.ndarray], float]
) -> list[tuple[float, float]]:
    """The least processor time of each on one thread, and its error. They take turns."""
    seconds, errors, began = np.full(len(runners), np.inf), [], time.process_time()
    for turn in range(MOST_TURNS):
        for number, run in enumerate(runners):
            with use_threads(1):
                start = time.process_time()
                series = run()
                seconds[number] = min(seconds[number], time.process_time() - start)
            if not turn:
                errors.append(error(*series))
        if turn and time.process_time() - began > RACE_SECONDS:  # the first loads the kernels
            break
    return list(zip(seconds.tolist(), errors, strict=True))


def energies(threads: int = 1, **settings: Any) -> Series:
    """Of a run in memory: the magnetic energy if it has any, and else the electric."""
    with warnings.catch_warnings(action="ignore", category=slar.AccuracyWarning):
        history = slar.solve(threads=threads, **settings).history
    energy = "magnetic_energy" if history.magnetic_energy.any() else "electric_energy"
    return history.time.to_numpy(), history[energy].to_numpy()


def unit_seconds() -> float:
    """The best time of a 1500 × 1500 matrix product on one thread."""
    matrix = np.random.default_rng(0).random((UNIT_SIZE, UNIT_SIZE))
    with use_threads(1):
        return best_seconds(lambda: matrix @ matrix, repeats=8)[0]


def table_error(name: str, times: np.ndarray, energy: np.ndarray, scale: float = 1.0) -> float:
    """Against a reference table's electric energy times `scale`."""
    table = np.loadtxt(TABLES / f"{name}.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    return energy_error(times, energy, table[0], scale * table[1], min(times[-1], table[0, -1]))
