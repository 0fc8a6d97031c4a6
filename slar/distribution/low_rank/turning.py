"""A kick in a magnetic field. It couples the velocities, and so takes a cross approximation."""

from __future__ import annotations

import numpy as np

from slar.distribution.low_rank.advection import COLUMNS_WITHOUT_GUESS
from slar.distribution.low_rank.builder import Builder
from slar.space.phase_space import PhaseSpace
from slar.tensor.tensor import Array, Tensor
from slar.transport.advection import expected_entries
from slar.transport.interpolant import Interpolant
from slar.transport.lorentz import check_impulse, kick_back
from slar.transport.orbits import orbit

_ROWS = np.arange(6)


def turned(f: Tensor, impulse: Array, on: PhaseSpace, builder: Builder) -> Tensor:
    """`impulse` is as for `Shifts`, with all six rows."""
    source = Interpolant([f], on.grid, builder.method.reconstruction, expected_entries(f))
    if on.is_relativistic:
        check_impulse(impulse)

    def entries(indices: Array) -> Array:
        points = on.grid.points(indices)
        cells = np.ravel_multi_index(tuple(indices.T[: on.dims]), on.space.shape)
        feet, own = np.empty_like(points), impulse.take(cells, axis=1)
        if on.is_relativistic:
            u = np.pad(points[on.dims :], [(0, 3 - on.velocity_dims), (0, 0)])
            kick_back(u, own, on.light_speed)
            feet[on.dims :] = u[: on.velocity_dims]
        else:
            orbit(points, on.dims, own, _ROWS, 1.0, -1.0, feet)
        feet[: on.dims] = points[: on.dims]
        return source(feet)[0]

    return builder.build(lambda *_: entries, f, builder.cross(f, COLUMNS_WITHOUT_GUESS))
