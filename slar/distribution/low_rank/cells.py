"""A tensor's values at the cells that a cross method asks a local map for."""

import numpy as np

from slar.distribution.interface import BLUR_STENCIL
from slar.distribution.low_rank import kernels
from slar.space.phase_space import PhaseSpace
from slar.tensor.algebra import entries_at
from slar.tensor.tensor import Array, Tensor


class SampledCells:
    """See `interface.Cells`. `points` are indices of the shape (points, modes)."""

    def __init__(self, f: Tensor, on: PhaseSpace, points: Array) -> None:
        self._f, self._mesh, self._indices = f, on.grid.table, np.ascontiguousarray(points.T)
        self.space_indices = self._indices[: on.dims]
        self.velocities = on.velocities(self._indices[on.dims :])[:, :, None]
        self.counts = (1,) * on.velocity_dims

    def values(self) -> Array:
        return entries_at(self._f, self._indices)

    def blurred(self, shrinkages: Array, shifts: Array, variances: Array) -> Array:
        """That is a weighted sum over the rows of each velocity leaf, so an entry is still one
        contraction."""
        given = self._indices, shrinkages, shifts, variances, self._mesh, BLUR_STENCIL
        return kernels.blurred(*self._f.packed, *given)
