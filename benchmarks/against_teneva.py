"""`slar.approximate` beside `teneva.cross`, both held to the same error on fresh entries."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import teneva

import slar
from benchmarks.measure import Row, best_seconds
from slar.tensor.threads import use_threads

SHAPE = (64,) * 6
ERROR = 1e-6
AXIS = np.linspace(-1, 1, 64)

Function = Callable[[np.ndarray], np.ndarray]


def _rational(indices: np.ndarray) -> np.ndarray:
    return 1 / (1 + (AXIS[indices] ** 2).sum(axis=1))


def _rippled(indices: np.ndarray) -> np.ndarray:
    x = AXIS[indices]
    return np.exp(-(x**2).sum(axis=1)) * (1 + 0.3 * np.cos(3 * x[:, 1:] * x[:, :-1]).sum(axis=1))


def _teneva(function: Function, start_rank: int, growth: int) -> tuple[Any, int]:
    """Its validation entries are not counted against it; slar's own checks are."""
    points = np.random.default_rng(1).integers(64, size=(1000, 6))
    info: dict[str, Any] = {}
    cores = teneva.cross(
        function,
        teneva.rand(SHAPE, start_rank, seed=0),
        m=2_000_000,
        dr_min=growth,
        dr_max=growth,
        info=info,
        I_vld=points,
        y_vld=function(points),
        e_vld=ERROR,
    )
    return cores, info["m"]


def _compare(name: str, function: Function, unit: float) -> Row:
    ours = partial(slar.approximate, function, SHAPE, ERROR)
    theirs = partial(_teneva, function, 1, 1)  # its defaults: from rank 1, by 1 a half-sweep
    with use_threads(1):
        tensor, (cores, their_entries) = ours(), theirs()
        seconds = best_seconds(ours, theirs, repeats=7)
    points = np.random.default_rng(2).integers(64, size=(20_000, 6))
    exact = function(points)
    found = tensor.at(points), teneva.get_many(cores, points)
    errors = [np.linalg.norm(values - exact) / np.linalg.norm(exact) for values in found]
    counts = tensor.report.entries, their_entries
    sides = zip(counts, seconds, errors, strict=True)
    return Row(
        f"`slar.approximate` beside `teneva.cross`, 64⁶, error 1e-6, {name}",
        "fewer entries and less time",
        " against ".join(f"{n:,} entries, {1e3 * s:.0f} ms, error {e:.0e}" for n, s, e in sides),
        counts[0] < counts[1] and seconds[0] < seconds[1] and errors[0] <= ERROR,
    )


rational = partial(_compare, "1/(1+Σx²)", _rational)
rippled = partial(_compare, "exp(−Σx²)(1+0.3Σcos(3xᵢxᵢ₊₁))", _rippled)
