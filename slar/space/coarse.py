"""Smooth fields at the cells of a coarser mesh, which holds all of their waves that matter.

Work on all cells of such a mesh costs the same however fine the run's own mesh is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slar.space.calculus import transformed
from slar.space.field import Field, values_of
from slar.space.phase_space import Space
from slar.tensor.algebra import slab_squares
from slar.tensor.tensor import Array
from slar.transport.fourier import cells_for, resampling

FEWEST_CELLS = 25  # along an axis; with fewer, the search costs more than it saves
ROUND_OFF = 1e-14  # of a field, in one wave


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
    cells, is_small = math.prod(space.shape), max(space.shape) < FEWEST_CELLS
    if is_small or not space.is_periodic or any(field.tree.is_leaf for field, *_ in fields):
        return space
    squares = np.zeros((2, space.dims, max(space.shape)))
    for field, factor, is_charge in fields:
        own = factor**2 / cells * slab_squares([transformed(field, space)])[0]
        squares[int(is_charge)] += own * (own > ROUND_OFF**2 * own[0].sum())
    shape = []
    for count, wavenumbers, own in zip(
        space.shape, space.wavenumbers, squares.swapaxes(0, 1), strict=True
    ):
        waves = own[0, :count] + own[1, :count] / np.where(wavenumbers, wavenumbers, np.inf) ** 2
        shape.append(cells_for(by_number(waves), error**2 / space.dims, count))
    wanted = tuple(map(max, shape, least.shape if least else shape))
    return Space.box(tuple(axis.length for axis in space.axes), wanted, space.boundaries)


def by_number(squares: Array) -> Array:
    """From the order of a periodic axis's transform to the sum for each number of waves."""
    places = np.arange(len(squares))
    return np.bincount(np.minimum(places, len(squares) - places), squares)


def values_on(field: Field, space: Space, coarse: Space) -> Array:
    """As `values_of`, at the cells of the coarse mesh, and without the waves that it lacks."""
    if coarse.shape == space.shape:
        return values_of(field)
    pairs = enumerate(zip(space.shape, coarse.shape, strict=True))
    maps = {axis: resampling(old, new).dot for axis, (old, new) in pairs if new < old}
    return values_of(field.map_leaves(maps))
