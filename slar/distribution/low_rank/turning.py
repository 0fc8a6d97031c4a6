"""A kick in a magnetic field. It couples the velocities, and so takes a cross approximation."""

from __future__ import annotations

import numpy as np

from slar.distribution.low_rank.advection import COLUMNS_WITHOUT_GUESS
from slar.distribution.low_rank.builder import Builder
from slar.space.phase_space import PhaseSpace
from slar.tensor.tensor import Array, Tensor
from slar.transport.advection import expected_entries
from slar.transport.interpolant import Interpolant
from slar.transport.orbits import orbit

_ROWS = np.arange(6)


def turned(f: Tensor, impulse: Array, on: PhaseSpace, builder: Builder) -> Tensor:
    """`impulse` is as for `Shifts`, with all six rows."""
    source = Interpolant([f], on.grid, builder.method.reconstruction, expected_entries(f))

    def entries(indices: Array) -> Array:
        points = on.grid.points(indices)
        cells = np.ravel_multi_index(tuple(indices.T[: on.dims]), on.space.shape)
        feet = np.empty_like(points)
        orbit(points, on.dims, impulse.take(cells, axis=1), _ROWS, 1.0, -1.0, feet)
        feet[: on.dims] = points[: on.dims]
        return source(feet)[0]

    return builder.build(lambda *_: entries, f, builder.cross(f, COLUMNS_WITHOUT_GUESS))
