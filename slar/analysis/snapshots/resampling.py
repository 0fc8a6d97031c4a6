"""Interpolate a tensor to other coordinates, or to another mesh."""

from collections.abc import Mapping

import numpy as np

from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid
from slar.transport.reconstruction import interpolation_matrix


def resample(
    tensor: Tensor, grid: Grid, coordinates: Mapping[int, np.ndarray], degree: int = 5
) -> Tensor:
    """The tensor with some modes interpolated to other coordinates."""
    matrices = {
        mode: interpolation_matrix(grid.axes[mode], points, degree)
        for mode, points in coordinates.items()
    }
    return tensor.map_leaves({mode: matrix.__matmul__ for mode, matrix in matrices.items()})


def on_grid(f: Tensor, grid: Grid, target: Grid) -> Tensor:
    pairs = enumerate(zip(grid.axes, target.axes, strict=True))
    return resample(f, grid, {mode: new.centres for mode, (old, new) in pairs if old != new}, 7)
