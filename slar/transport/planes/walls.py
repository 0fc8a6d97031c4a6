"""The drift of one plane between walls. It is exact, and adds the ranks of any inflow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from slar.tensor.tensor import Array
from slar.transport.grid import Axis
from slar.transport.lines.layout import VECTOR_BYTES
from slar.transport.lines.walls import Blocks, WallDrift
from slar.transport.planes.speeds import Speeds
from slar.transport.planes.tucker import Tucker
from slar.transport.reconstruction import Reconstruction


def drifted_between_walls(
    f: Tucker,
    plane: int,
    x: Axis,
    speeds: Speeds,
    ends: tuple[str, str],
    reconstruction: Reconstruction,
    duration: float,
    inflows: Sequence[Tucker | None],
) -> tuple[Tucker, list[Tucker]]:
    """With orthonormal bases. Also returns what has left through each wall less what has come in,
    with one cell in this plane's x; an inflow needs no more either."""
    parts = [f, *filter(None, inflows)]
    starts = np.cumsum([[0] * f.core.ndim, *(part.core.shape for part in parts)], axis=0)
    core = np.zeros(starts[-1])
    for part, first, last in zip(parts, starts, starts[1:], strict=False):
        core[*map(slice, first, last)] = part.core
    cells, rank = len(speeds.tables[0]), core.shape[plane]
    lanes = _lanes(cells * rank)

    def by_lanes(basis: Array, number: int) -> Array:
        rows = np.zeros((len(basis), lanes))
        columns = slice(*starts[number : number + 2, plane])
        rows[:, : cells * rank].reshape(-1, cells, rank)[:, :, columns] = basis
        return rows

    def as_basis(rows: Array) -> Array:
        return np.ascontiguousarray(rows[:, : cells * rank]).reshape(-1, cells, rank)

    numbers = np.cumsum([each is not None for each in inflows])
    pairs = zip(inflows, numbers, strict=True)
    given = [None if each is None else by_lanes(each.bases[plane][:1], at) for each, at in pairs]
    results = []  # for each table of speeds: the basis, and what has crossed each wall
    for table in speeds.tables:
        rows, drift = by_lanes(f.bases[plane], 0), _drift(x, table, ends, reconstruction, rank)
        crossed, _ = drift(rows.ravel(), Blocks(0, lanes, (x.cells,)), 0, duration, given)
        results.append(list(map(as_basis, (rows, *crossed))))
    bases = [
        own if at == plane else np.concatenate([part.bases[at] for part in parts], axis=2)
        for at, own in enumerate(f.bases)
    ]
    whole = Tucker(core, tuple(bases))
    new, *losses = (speeds.joined(whole, plane, same) for same in zip(*results, strict=True))
    changed = range(core.ndim) if len(parts) > 1 or speeds.polynomials else [plane]
    return new.orthonormalised(changed), losses


def _lanes(count: int) -> int:
    unit = VECTOR_BYTES // 8
    return math.ceil(count / unit) * unit


@lru_cache(maxsize=32)
def _drift(
    x: Axis,
    speeds: tuple[float, ...],
    ends: tuple[str, str],
    reconstruction: Reconstruction,
    rank: int,
) -> WallDrift:
    """For a basis of this rank."""
    count = len(speeds) * rank
    lanes = np.arange(_lanes(count))
    cells, columns = np.divmod(lanes, rank)
    mirror = np.where(lanes < count, (len(speeds) - 1 - cells) * rank + columns, lanes)
    own = np.take(speeds, cells, mode="clip")
    return WallDrift(x, ends, reconstruction, own, mirror, np.float64)
