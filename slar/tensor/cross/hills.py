"""Sharp peaks of a tensor, found by their tails.

A peak may hold much of the norm on so few entries that no survey hits it. But of the entries that
a survey finds on its slope, one is the highest, and a valley parts that from all higher ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slar.tensor.cross import density
from slar.tensor.cross.climbing import climb, to_local_maximum
from slar.tensor.cross.problem import Problem
from slar.tensor.kernels import nearest_earlier
from slar.tensor.tensor import Array

HIGHEST_ENTRIES = 4096  # of the survey; the search among them takes quadratic time
CANDIDATES = 192
MOST_HILLS = 48
MOST_PASSES = 4
SHARP = 2  # a summit's height over the highest entry that the survey has of its hill


class Peaks(NamedTuple):
    """An index set (d, count), the highest first, and for each where its weight lies."""

    indices: Array
    densities: list[Array]
    sharpness: float = 0.0  # the most that one of them stands above its hill's surveyed entries


def sharp_peaks(problem: Problem, indices: Array, sizes: Array) -> Peaks:
    """The peaks that stand far above the surveyed entries, whose absolute values are `sizes`."""
    order = np.flatnonzero(sizes)
    order = order[np.argsort(-sizes[order])[:HIGHEST_ENTRIES]]
    starts = order[_hilltops(problem, indices[:, order], sizes[order])] if order.size else order
    summits = {}
    seen: dict[tuple[int, ...], float] = {}
    for start, (summit, fibres) in zip(starts, _summits(problem, indices[:, starts]), strict=True):
        summits[summit] = fibres
        seen[summit] = max(seen.get(summit, 0.0), sizes[start])
    heights = {summit: fibres[-1][summit[-1]] for summit, fibres in summits.items()}
    sharp = [summit for summit in summits if heights[summit] > SHARP * seen[summit]]
    sharp.sort(key=lambda summit: -heights[summit])
    densities = [
        density.of_fibres([(fibre / fibre.max()) ** 3 for fibre in summits[at]]) for at in sharp
    ]
    places = np.array(sharp, np.int64).reshape(-1, len(problem.shape)).T.copy()
    return Peaks(places, densities, max((heights[at] / seen[at] for at in sharp), default=0.0))


def _hilltops(problem: Problem, indices: Array, sizes: Array) -> Array:
    """Positions of the entries, given by falling size, that no higher one shares a hill with."""
    places = indices / np.array(problem.shape)[:, None]
    neighbours, distances = nearest_earlier(np.ascontiguousarray(places))
    lonely = np.argsort(-distances[1:])[:CANDIDATES] + 1
    if not lonely.size:
        return np.zeros(1, np.int64)
    here, there = indices[:, lonely], indices[:, neighbours[lonely]]
    between = [np.rint(here + share * (there - here)) for share in (0.15, 0.4, 0.7)]
    way = np.abs(problem.sample(np.concatenate(between, axis=1).astype(np.int64))).reshape(3, -1)
    return np.append(0, lonely[way.min(axis=0) < sizes[lonely]])[:MOST_HILLS]


def _summits(problem: Problem, starts: Array) -> list[tuple[tuple[int, ...], list[Array]]]:
    """The top of each start's hill, with the fibres through it."""

    def heights(points: Array, mode: int) -> Array:
        others = points.copy()
        others[mode] = 0
        return np.abs(problem.block(others, problem.fibre(mode)))

    points, fibres = climb(starts, problem.shape, heights, to_local_maximum, MOST_PASSES)
    return [(tuple(p), [along[at] for along in fibres]) for at, p in enumerate(points.T.tolist())]
