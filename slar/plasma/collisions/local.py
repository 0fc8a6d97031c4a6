"""The density, mean velocity and temperature of a species at each x, and their Maxwellian."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.plasma.collisions import kernels
from slar.plasma.fourier import negative_derivative
from slar.plasma.moments import first_moments, moments, totals
from slar.problem.space import space_grid, velocity_axes
from slar.tensor.algebra import orthogonal_sum
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import truncate
from slar.transport.advection import expected_entries
from slar.transport.grid import Grid
from slar.transport.interpolant import Interpolant
from slar.transport.reconstruction import NEAREST

VACUUM = 1e-9  # of the mean density: what is thinner has a temperature of noise
NARROWEST = 0.4  # cells: the standard deviation of the coldest Maxwellian that collisions make


class Local(NamedTuple):
    """At points with the velocities `v`. The rows of `values` are the density, the mean velocity
    and T/m; and then, if asked for, the derivatives of the latter two along each axis of space, in
    as many rows."""

    values: Array
    v: Array

    @property
    def plain(self) -> Array:
        return self.values[: len(self.v) + 2]

    def maxwellian(self) -> Array:
        return kernels.maxwellians(self.plain, self.v, (1.0, 0.0, 0.0), 0.0)

    def departures(self, stress: float, heat: float, span: float) -> Array:
        """See `kernels.maxwellians`."""
        return kernels.maxwellians(self.values, self.v, (0.0, stress, heat), span)


class Moments:
    """`tolerance` is relative to the density, times the thermal speed for each power of v."""

    def __init__(self, f: Tensor, grid: Grid, tolerance: float, with_slopes: bool) -> None:
        space, boxes = space_grid(grid), list(velocity_axes(grid).values())
        axes, whole = range(len(boxes)), totals(f, grid)
        drift = float(np.sum((whole.momentum / whole.mass) ** 2)) / len(boxes)
        self._least_variance = (NARROWEST * max(axis.width for axis in boxes)) ** 2
        speed = math.sqrt(max(whole.speed**2 - drift, self._least_variance))
        self._boxes, self._grid = np.array([axis.upper for axis in boxes], float), grid
        self._density = whole.mass / math.prod(axis.length for axis in space.axes)

        squares = moments(f, grid, tuple((a, a) for a in axes))
        parts = [*first_moments(f, grid), orthogonal_sum(squares, np.ones(len(squares)))]
        is_small = math.prod(space.shape) <= expected_entries(f) // 4
        if not is_small:
            allowed = tolerance * self._density * math.sqrt(math.prod(space.shape))
            pairs = zip(parts, [0, *(1 for _ in axes), 2], strict=True)
            parts = [truncate(part, allowed * speed**power) for part, power in pairs]
        along = range(len(space.axes) * with_slopes)
        parts += [-negative_derivative(part, axis, space) for axis in along for part in parts]
        self._everywhere, self._shape = None, space.shape
        if is_small:
            self._everywhere = self._values(np.array([part.full().ravel() for part in parts]))
        else:
            self._moments = Interpolant(parts, space, NEAREST, expected_entries(f))

    def at(self, indices: Array) -> Local:
        """At an index set (d, points)."""
        table, axes = self._grid.table, len(self._boxes)
        points = indices * table[:, 1:] + table[:, :1]
        if self._everywhere is None:
            return Local(self._values(self._moments.at_centres(points[:-axes])), points[-axes:])
        cells = np.ravel_multi_index(tuple(indices[:-axes]), self._shape)
        return Local(self._everywhere.take(cells, axis=1), points[-axes:])

    def _values(self, raw: Array) -> Array:
        return kernels.local_values(raw, self._boxes, VACUUM * self._density, self._least_variance)
