"""Sharp peaks of a tensor, found by their tails.

A peak may hold much of the norm on so few entries that no survey hits it. But of the entries that
a survey finds on its slope, one is the highest, and a valley parts that from all higher ones.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slar.tensor.cross import density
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
    for start, (summit, fibres) in zip(starts, _climb(problem, indices[:, starts]), strict=True):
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


def _climb(problem: Problem, points: Array) -> list[tuple[tuple[int, ...], list[Array]]]:
    """Walk uphill along each mode in turn. Returns each summit, with the fibres through it."""
    points = points.copy()
    fibres = [np.empty((points.shape[1], size)) for size in problem.shape]
    climbing = np.arange(points.shape[1])
    for _ in range(MOST_PASSES):
        if not climbing.size:
            break
        before = points[:, climbing]
        for mode, along in enumerate(fibres):
            others = np.ascontiguousarray(points[:, climbing])
            others[mode] = 0
            along[climbing] = np.abs(problem.block(others, problem.fibre(mode)))
            for at in climbing:
                points[mode, at] = _uphill(along[at], points[mode, at])
        climbing = climbing[(points[:, climbing] != before).any(axis=0)]
    return [(tuple(p), [along[at] for along in fibres]) for at, p in enumerate(points.T.tolist())]


def _uphill(sizes: Array, start: int) -> int:
    """The nearest local maximum. The fibre's highest entry may belong to another hill."""
    right = start + int(np.argmax(np.append(np.diff(sizes[start:]), 0) <= 0))
    left = start - int(np.argmax(np.append(np.diff(sizes[start::-1]), 0) <= 0))
    return right if sizes[right] > sizes[left] else left
