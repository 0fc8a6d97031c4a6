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
from slar.transport.planes.tucker import Tucker
from slar.transport.reconstruction import Reconstruction


def drifted_between_walls(
    f: Tucker,
    plane: int,
    axes: tuple[Axis, Axis],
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
    (x, v), rank = axes, core.shape[plane]
    drift, lanes = _drift(x, v, ends, reconstruction, rank)

    def by_lanes(basis: Array, number: int) -> Array:
        rows = np.zeros((len(basis), lanes))
        columns = slice(*starts[number : number + 2, plane])
        rows[:, : v.cells * rank].reshape(-1, v.cells, rank)[:, :, columns] = basis
        return rows

    def as_basis(rows: Array) -> Array:
        return np.ascontiguousarray(rows[:, : v.cells * rank]).reshape(-1, v.cells, rank)

    numbers = np.cumsum([each is not None for each in inflows])
    pairs = zip(inflows, numbers, strict=True)
    given = [None if each is None else by_lanes(each.bases[plane][:1], at) for each, at in pairs]
    rows = by_lanes(f.bases[plane], 0)
    crossed, _ = drift(rows.ravel(), Blocks(0, lanes, (x.cells,)), 0, duration, given)

    def whole(own: Array) -> Tucker:
        return Tucker(core, (*others[:plane], as_basis(own), *others[plane:]))

    others = [
        np.concatenate([part.bases[other] for part in parts], axis=2)
        for other in range(core.ndim)
        if other != plane
    ]
    changed = range(core.ndim) if len(parts) > 1 else [plane]
    return whole(rows).orthonormalised(changed), list(map(whole, crossed))


@lru_cache(maxsize=32)
def _drift(
    x: Axis, v: Axis, ends: tuple[str, str], reconstruction: Reconstruction, rank: int
) -> tuple[WallDrift, int]:
    """For a basis of this rank, and the count of its lanes."""
    count, unit = v.cells * rank, VECTOR_BYTES // 8
    lanes = np.arange(math.ceil(count / unit) * unit)
    cells, columns = np.divmod(lanes, rank)
    mirror = np.where(lanes < count, (v.cells - 1 - cells) * rank + columns, lanes)
    cells = np.minimum(cells, v.cells - 1)
    return WallDrift(x, v, ends, reconstruction, cells, mirror, np.float64), len(lanes)
