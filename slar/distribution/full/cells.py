"""Whole blocks of velocities, as a local map is asked for them."""

import numpy as np

from slar.distribution.full import kernels
from slar.distribution.full.mesh import Mesh
from slar.distribution.interface import BLUR_STENCIL
from slar.tensor.tensor import Array


class Blocks:
    """See `interface.Cells`. `values` is (blocks, *velocities), from the block `first` on."""

    def __init__(self, values: Array, first: int, mesh: Mesh) -> None:
        on = mesh.phase_space
        self._values, self._mesh = values.astype(float), on.grid.table[on.dims :]
        self.space_indices = np.array(
            np.unravel_index(first + np.arange(len(values)), on.space.shape)
        )
        self.velocities, self.counts = mesh.velocities, mesh.velocity_shape

    def values(self) -> Array:
        return self._values.ravel()

    def blurred(self, shrinkages: Array, shifts: Array, variances: Array) -> Array:
        blocks = self._values.reshape(len(self._values), -1)
        given = np.array(self.counts), shrinkages, shifts, variances, self._mesh, BLUR_STENCIL
        return kernels.blurred(blocks, *given).ravel()
