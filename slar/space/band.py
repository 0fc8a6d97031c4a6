"""The band of long waves in a periodic box, which holds nearly all of a smooth field."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slar.space import kernels
from slar.space.field import Field
from slar.space.phase_space import Space
from slar.tensor import algebra
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree

WIDEST_BAND = 1 << 17  # entries, beyond which a cross method is faster than all of them


class Band(NamedTuple):
    """The waves up to some number along each axis, and the way back from them."""

    shape: tuple[int, ...]  # in the order of the tree's leaves
    squares: Array  # |k|², flat
    inverses: dict[int, Array]  # for each leaf's place in the tree, the transform to all cells

    def in_space(self, tensor: Tensor) -> Field:
        """The field whose coefficients in this band are the tensor's entries."""
        factors = [tensor.factor(at) for at in range(len(tensor.tree.nodes))]
        for at, matrix in self.inverses.items():
            factors[at] = matrix.dot(factors[at])
        return Tensor.of_matrices(tensor.tree, factors)


@lru_cache(maxsize=64)
def _band(space: Space, tree: Tree, highest: tuple[int, ...]) -> Band:
    squares, inverses = np.zeros(()), {}
    for mode in tree.modes:
        axis = space.axes[mode]
        numbers = np.arange(axis.cells)
        rows = numbers[np.minimum(numbers, axis.cells - numbers) <= highest[mode]]
        angles = 2 * np.pi * (np.outer(numbers, rows) % axis.cells) / axis.cells
        inverses[tree.leaves[mode]] = (np.cos(angles) + np.sin(angles)) / math.sqrt(axis.cells)
        squares = np.add.outer(squares, space.wavenumbers[mode][rows] ** 2)
    return Band(squares.shape, squares.ravel(), inverses)


class BandedSum:
    """The terms of a sum of Hartley spectra on one tree. `squares` are their `slab_squares`."""

    def __init__(self, terms: Sequence[Tensor], space: Space, squares: Array) -> None:
        self._space, self._tree, self._packed = space, terms[0].tree, algebra.stacked(terms)
        self._squares = squares

    def band(
        self, weights: Array, gains: Array, share: float, floor: float
    ) -> tuple[Array | None, float, float]:
        """As `kernels.band_of`, but None for a band that is too wide."""
        sizes = self._space.grid.sizes
        highest, left_out, whole = kernels.band_of(
            self._squares, weights, gains, sizes, share, floor
        )
        is_narrow = math.prod(np.minimum(2 * highest + 1, sizes).tolist()) <= WIDEST_BAND
        return highest if is_narrow else None, left_out, whole

    def within(self, highest: Array, along: Array) -> tuple[Band, Array]:
        """That band, and each term's entries in it. See `kernels.within_band`."""
        space = self._space
        values = kernels.within_band(*self._packed, highest, along, space.derivative_wavenumbers)
        return _band(space, self._tree, tuple(highest.tolist())), values
