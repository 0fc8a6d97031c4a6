"""The values of some fields, or a function of them, at many scattered cells."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from slar.space.calculus import derivative
from slar.space.field import Field, compressed, values_of_all
from slar.space.phase_space import Space
from slar.tensor.tensor import Array
from slar.transport.interpolant import Interpolant
from slar.transport.reconstruction import NEAREST

LOOKUPS_PER_CELL = 4  # from here on, a table of all cells costs less than the lookups that it saves
CELLS_AT_ONCE = 2**15


class Lookup:
    """`convert` takes the values (rows, points) of the fields, and after them, if asked for, those
    of their derivatives along each axis; and the cells. It returns arrays (rows, points). Each
    field may be off by its one of `errors`, as a root mean square. `lookups` is about how many
    points will be asked for."""

    def __init__(
        self,
        fields: Sequence[Field],
        errors: Sequence[float],
        with_derivatives: bool,
        convert: Callable[[Array, Array], Sequence[Array]],
        space: Space,
        lookups: int,
    ) -> None:
        self._space, self._convert = space, convert
        self._tables: Sequence[Array] = ()
        is_small = math.prod(space.shape) <= lookups // LOOKUPS_PER_CELL
        is_tabulated = is_small or any(field.tree.is_leaf for field in fields)
        parts = list(fields if is_tabulated else map(compressed, fields, errors))
        axes = range(space.dims if with_derivatives else 0)
        parts += [derivative(part, axis, space) for axis in axes for part in parts]
        if is_tabulated:
            cells = np.indices(space.shape).reshape(space.dims, -1)
            self._tables = convert(values_of_all(parts), cells)
        else:
            self._interpolant = Interpolant(parts, space.grid, NEAREST, lookups)

    def at(self, cells: Array, which: int = 0) -> Array:
        """One of those arrays, for cells (dims, points)."""
        if self._tables:
            places = np.ravel_multi_index(tuple(cells), self._space.shape)
            return self._tables[which].take(places, axis=1)
        mesh = self._space.grid.table
        values = self._interpolant.at_centres(cells * mesh[:, 1:] + mesh[:, :1])
        return self._convert(values, cells)[which]

    def mean(self, which: int) -> Array:
        """Of each row over all cells. No sample would do, where large means are to cancel."""
        if self._tables:
            return self._tables[which].mean(axis=1)
        shape = self._space.shape
        count, sums = math.prod(shape), []
        for first in range(0, count, CELLS_AT_ONCE):
            cells = np.unravel_index(np.arange(first, min(first + CELLS_AT_ONCE, count)), shape)
            sums.append(self.at(np.array(cells), which).sum(axis=1))
        return np.sum(sums, axis=0) / count
