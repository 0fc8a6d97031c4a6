"""What the benchmarks share: the unit of time, errors against tables, and the form of a result."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slar.analysis.energy_error import energy_error
from slar.tensor.threads import use_threads

TABLES = Path(__file__).parents[1] / "tests/reference"
UNIT_SIZE = 1500
UNIT_FLOPS = 2 * UNIT_SIZE**3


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


def unit_seconds() -> float:
    """The best time of a 1500 × 1500 matrix product on one thread."""
    matrix = np.random.default_rng(0).random((UNIT_SIZE, UNIT_SIZE))
    with use_threads(1):
        return best_seconds(lambda: matrix @ matrix, repeats=8)[0]


def table_error(name: str, times: np.ndarray, energy: np.ndarray, scale: float = 1.0) -> float:
    """Against a reference table's electric energy times `scale`."""
    table = np.loadtxt(TABLES / f"{name}.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    return energy_error(times, energy, table[0], scale * table[1], min(times[-1], table[0, -1]))
