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

# Each of these bounds a cost, and a lower value lets more peaks go unseen.
HIGHEST_ENTRIES = 4096  # of the survey; the search for their neighbours takes quadratic time
ISOLATED_ENTRIES = 192  # those furthest from a higher one; each costs three entries
MOST_HILLS = 48  # each costs a fibre along each mode, in each pass
CLIMBING_PASSES = 4
# A summit is sharp if it is this much higher than the survey's best entry of its hill. Lower values
# make smooth maxima cost columns and check entries; higher ones leave peaks to chance.
SHARP_RATIO = 2


class Peaks(NamedTuple):
    """An index set (d, count), the highest first, and a sampling density around each."""

    indices: Array
    densities: list[Array]
    sharpness: float = 0.0  # the largest ratio of a summit to the surveyed entries of its hill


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
    sharp = [summit for summit in summits if heights[summit] > SHARP_RATIO * seen[summit]]
    sharp.sort(key=lambda summit: -heights[summit])
    densities = [
        density.of_fibres([(fibre / fibre.max()) ** 3 for fibre in summits[at]]) for at in sharp
    ]
    places = np.array(sharp, np.int64).reshape(-1, len(problem.shape)).T.copy()
    return Peaks(places, densities, max((heights[at] / seen[at] for at in sharp), default=0.0))


def _hilltops(problem: Problem, indices: Array, sizes: Array) -> Array:
    """Positions of the entries, given by descending size, that no higher one shares a hill with."""
    places = indices / np.array(problem.shape)[:, None]
    neighbours, distances = nearest_earlier(np.ascontiguousarray(places))
    isolated = np.argsort(-distances[1:])[:ISOLATED_ENTRIES] + 1
    if not isolated.size:
        return np.zeros(1, np.int64)
    here, there = indices[:, isolated], indices[:, neighbours[isolated]]
    between = [np.rint(here + share * (there - here)) for share in (0.15, 0.4, 0.7)]
    path = np.abs(problem.sample(np.concatenate(between, axis=1).astype(np.int64))).reshape(3, -1)
    return np.append(0, isolated[path.min(axis=0) < sizes[isolated]])[:MOST_HILLS]


def _summits(problem: Problem, starts: Array) -> list[tuple[tuple[int, ...], list[Array]]]:
    """The top of each start's hill, with the fibres through it."""

    def heights(points: Array, mode: int) -> Array:
        others = points.copy()
        others[mode] = 0
        return np.abs(problem.block(others, problem.fibre(mode)))

    points, fibres = climb(starts, problem.shape, heights, to_local_maximum, CLIMBING_PASSES)
    return [(tuple(p), [along[at] for along in fibres]) for at, p in enumerate(points.T.tolist())]
