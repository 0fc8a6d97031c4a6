"""Tensors over space in Fourier form: transforms, derivatives, and the band of their long waves.

What multiplies a spectrum here is even in each wavenumber. So the Hartley transform, the real minus
the imaginary part of the FFT, serves as the FFT does, and keeps every tensor real.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slar.plasma import kernels
from slar.tensor import algebra
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.transport.grid import Axis, Grid

BY_MATRIX = 96  # cells, up to which a product with a matrix is faster than an FFT
WIDEST_BAND = 1 << 17  # entries, beyond which a cross method is faster than all of them


def _by_fft(basis: Array) -> Array:
    spectrum = np.fft.fft(basis, axis=0, norm="ortho")
    return spectrum.real - spectrum.imag


@lru_cache(maxsize=16)
def _hartley_matrix(cells: int) -> Array:
    return _by_fft(np.eye(cells))


def hartley(basis: Array) -> Array:
    """Of a vector, or of each column. It is orthogonal, and its own inverse."""
    return _hartley_matrix(len(basis)).dot(basis) if len(basis) <= BY_MATRIX else _by_fft(basis)


def spectral(tensor: Tensor, dims: int) -> Tensor:
    """Transformed along its first modes."""
    return algebra.with_leaves(tensor, {mode: hartley(tensor.leaf(mode)) for mode in range(dims)})


@lru_cache(maxsize=16)
def wavenumbers(axis: Axis) -> Array:
    return 2 * np.pi * np.fft.fftfreq(axis.cells, axis.width)


@lru_cache(maxsize=16)
def slopes(space: Grid) -> Array:
    """The wavenumbers that derivatives have, (d, the most cells). The Nyquist mode's is 0, as its
    derivative vanishes at the cell centres."""
    table = np.zeros((len(space.axes), max(space.shape)))
    for row, axis in zip(table, space.axes, strict=True):
        row[: axis.cells] = wavenumbers(axis) * (2 * np.arange(axis.cells) != axis.cells)
    return table


def _derivative_by_fft(axis: Axis, basis: Array) -> Array:
    factors = -1j * slopes(Grid((axis,)))[0, : axis.cells // 2 + 1, None]
    return np.fft.irfft(factors * np.fft.rfft(basis, axis=0), axis.cells, axis=0)


@lru_cache(maxsize=16)
def _derivative_matrix(axis: Axis) -> Array:
    return _derivative_by_fft(axis, np.eye(axis.cells))


def falling(axis: Axis, basis: Array) -> Array:
    """−∂/∂x of each column."""
    if axis.cells > BY_MATRIX:
        return _derivative_by_fft(axis, basis)
    return _derivative_matrix(axis).dot(basis)


def negative_derivative(tensor: Tensor, axis: int, grid: Grid) -> Tensor:
    """−∂/∂x along one axis of space."""
    if tensor.tree.is_leaf:
        data, layout = tensor.packed
        return Tensor.of_packed(tensor.tree, falling(grid.axes[0], data[:, None])[:, 0], layout)
    return algebra.with_leaves(tensor, {axis: falling(grid.axes[axis], tensor.leaf(axis))})


class Powers(NamedTuple):
    """Means over space of the squares of a tensor, and of its first and second derivative along
    each axis, summed over the axes."""

    value: float
    slope: float
    bend: float


@per_tensor
def powers(tensor: Tensor, space: Grid) -> Powers:
    if tensor.tree.is_leaf:
        squares = hartley(tensor.packed[0]) ** 2
    else:
        squares = algebra.slab_squares([spectral(tensor, len(space.axes))]).ravel()
    return Powers(*_power_weights(space).dot(squares).tolist())


@lru_cache(maxsize=16)
def _power_weights(space: Grid) -> Array:
    squares = slopes(space).ravel() ** 2
    weights = np.array([np.full(len(squares), 1 / len(space.axes)), squares, squares**2])
    return weights / math.prod(space.shape)


class Band(NamedTuple):
    """The waves up to some number along each axis, and the way back from them."""

    shape: tuple[int, ...]  # in the order of the tree's leaves
    squares: Array  # |k|², flat
    inverses: dict[int, Array]  # for each leaf's place in the tree, the transform to all cells

    def in_space(self, tensor: Tensor) -> Tensor:
        """A tensor whose first modes are this band's."""
        factors = [tensor.factor(at) for at in range(len(tensor.tree.nodes))]
        for at, matrix in self.inverses.items():
            factors[at] = matrix.dot(factors[at])
        return Tensor.of_matrices(tensor.tree, factors)


@lru_cache(maxsize=64)
def _band(space: Grid, tree: Tree, highest: tuple[int, ...]) -> Band:
    squares, inverses = np.zeros(()), {}
    for mode in tree.modes:
        axis = space.axes[mode]
        numbers = np.arange(axis.cells)
        rows = numbers[np.minimum(numbers, axis.cells - numbers) <= highest[mode]]
        angles = 2 * np.pi * (np.outer(numbers, rows) % axis.cells) / axis.cells
        inverses[tree.leaves[mode]] = (np.cos(angles) + np.sin(angles)) / math.sqrt(axis.cells)
        squares = np.add.outer(squares, wavenumbers(axis)[rows] ** 2)
    return Band(squares.shape, squares.ravel(), inverses)


class Spectra:
    """Hartley spectra on one tree, the terms of some sum. `squares` are their `slab_squares`."""

    def __init__(self, terms: Sequence[Tensor], space: Grid, squares: Array | None = None) -> None:
        self._space, self._tree, self._packed = space, terms[0].tree, algebra.stacked(terms)
        self.squares = algebra.slab_squares(terms) if squares is None else squares

    def band(
        self, weights: Array, gains: Array, share: float, floor: float
    ) -> tuple[Array | None, float, float]:
        """As `kernels.band_of`, but None for a band that is too wide."""
        sizes = self._space.sizes
        highest, left_out, whole = kernels.band_of(
            self.squares, weights, gains, sizes, share, floor
        )
        is_narrow = math.prod(np.minimum(2 * highest + 1, sizes).tolist()) <= WIDEST_BAND
        return highest if is_narrow else None, left_out, whole

    def within(self, highest: Array, along: Array) -> tuple[Band, Array]:
        """That band, and each term's entries in it. See `kernels.within_band`."""
        values = kernels.within_band(*self._packed, highest, along, slopes(self._space))
        return _band(self._space, self._tree, tuple(highest.tolist())), values
