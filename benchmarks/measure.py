"""What the benchmarks share: the unit of time, and the form of a result."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slar.tensor.threads import use_threads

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
