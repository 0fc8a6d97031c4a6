"""Interpolate a tensor to other coordinates, or to another mesh."""

from collections.abc import Mapping
from typing import TypeVar, cast

import numpy as np

from slar.tensor.full_array import FullArray
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid
from slar.transport.reconstruction import interpolation_matrix

Kind = TypeVar("Kind", bound=Tensor | FullArray)


def resample(
    tensor: Kind, grid: Grid, coordinates: Mapping[int, np.ndarray], degree: int = 5
) -> Kind:
    """The tensor with some modes interpolated to other coordinates."""
    matrices = {
        mode: interpolation_matrix(grid.axes[mode], points, degree)
        for mode, points in coordinates.items()
    }
    # What shrinks an array most goes first.
    order = sorted(matrices, key=lambda mode: matrices[mode].shape[0] / tensor.shape[mode])
    return cast(Kind, tensor.map_leaves({mode: matrices[mode].__matmul__ for mode in order}))


def on_grid(f: Kind, grid: Grid, target: Grid) -> Kind:
    pairs = enumerate(zip(grid.axes, target.axes, strict=True))
    return resample(f, grid, {mode: new.centres for mode, (old, new) in pairs if old != new}, 7)
