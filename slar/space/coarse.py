"""Smooth fields at the cells of a coarser mesh, which holds all of their waves that matter.

Work on all cells of such a mesh costs the same however fine the run's own mesh is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from slar.space.calculus import transformed
from slar.space.field import Field, values_of
from slar.space.phase_space import Space
from slar.tensor.algebra import slab_squares
from slar.tensor.tensor import Array
from slar.transport.grid import Axis

FEWEST_CELLS = 1 << 13  # on a smaller mesh, the search for a coarser one costs more than it saves


def coarsest(
    space: Space,
    fields: Sequence[tuple[Field, float, bool]],
    error: float,
    least: Space | None = None,
) -> Space:
    """The mesh that leaves out waves with a root mean square of about `error` at most.

    Each field comes with a factor, and with whether it is a charge. Then its electric field counts,
    which is a wave's amplitude over its wavenumber.
    """
    cells = math.prod(space.shape)
    if cells < FEWEST_CELLS or not space.is_periodic or any(f.tree.is_leaf for f, *_ in fields):
        return space
    squares = np.zeros((2, space.dims, max(space.shape)))
    for field, factor, is_charge in fields:
        squares[int(is_charge)] += factor**2 / cells * slab_squares([transformed(field, space)])[0]
    shape = []
    for count, wavenumbers, own in zip(
        space.shape, space.wavenumbers, squares.swapaxes(0, 1), strict=True
    ):
        numbers = np.arange(1, count)
        waves = own[0, numbers] + own[1, numbers] / wavenumbers[numbers] ** 2
        tails = np.bincount(np.minimum(numbers, count - numbers) - 1, waves)[::-1].cumsum()
        highest = len(tails) - np.count_nonzero(tails <= error**2 / space.dims)
        shape.append(min(2 * int(highest) + 1, count))
    wanted = tuple(map(max, shape, least.shape if least else shape))
    return Space.box(tuple(axis.length for axis in space.axes), wanted, space.boundaries)


def values_on(field: Field, space: Space, coarse: Space) -> Array:
    """As `values_of`, at the cells of the coarse mesh, and without the waves that it lacks."""
    if coarse.shape == space.shape:
        return values_of(field)
    pairs = enumerate(zip(space.axes, coarse.shape, strict=True))
    maps = {
        at: (interpolation(axis, cells).T * (cells / axis.cells)).dot
        for at, (axis, cells) in pairs
        if cells < axis.cells
    }
    return values_of(field.map_leaves(maps))


@lru_cache(maxsize=128)
def interpolation(axis: Axis, cells: int) -> Array:
    """The matrix from the values at an odd number of cells to those at the axis's own."""
    distances = np.subtract.outer(axis.centres, Axis(axis.lower, axis.upper, cells).centres)
    angles = np.multiply.outer(2 * np.pi / axis.length * distances, np.arange(1, cells // 2 + 1))
    return (1 + 2 * np.cos(angles).sum(axis=2)) / cells
