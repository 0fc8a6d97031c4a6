"""How an axis of space ends. That decides its derivative, and the waves that fit into it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from slar.tensor.tensor import Array
from slar.transport.grid import Axis

DENSE_TRANSFORM_CELLS = 96  # up to here, a product with a matrix is faster than an FFT


class Boundary(Protocol):
    """The methods that take `columns` act on a vector of values at the cell centres, or on each
    column of a matrix."""

    def axis(self, length: float, cells: int) -> Axis:
        """The mesh of [0, length]."""

    def wavenumbers(self, axis: Axis) -> Array:
        """Of the orthonormal eigenfunctions of ∂²/∂x², in the order of `transform`."""

    def derivative_wavenumbers(self, axis: Axis) -> Array:
        """The same, but 0 for a wave whose derivative the mesh cannot hold."""

    def transform(self, columns: Array) -> Array:
        """The real coefficients of those eigenfunctions."""

    def inverse_transform(self, columns: Array) -> Array: ...

    def negative_derivative(self, axis: Axis, columns: Array) -> Array: ...


@dataclass(frozen=True)
class Periodic:
    """The transform is Hartley's, the real minus the imaginary part of the FFT. Whatever multiplies
    a spectrum in slar is even in each wavenumber, so it serves as the FFT does, and is real."""

    def axis(self, length: float, cells: int) -> Axis:
        return Axis(0.0, length, cells)

    def wavenumbers(self, axis: Axis) -> Array:
        return _wavenumbers(axis)

    def derivative_wavenumbers(self, axis: Axis) -> Array:
        return _without_nyquist(axis)

    def transform(self, columns: Array) -> Array:
        if len(columns) > DENSE_TRANSFORM_CELLS:
            return _hartley(columns)
        return _hartley_matrix(len(columns)).dot(columns)

    inverse_transform = transform

    def negative_derivative(self, axis: Axis, columns: Array) -> Array:
        if axis.cells > DENSE_TRANSFORM_CELLS:
            return _negative_derivative(axis, columns)
        return _derivative_matrix(axis).dot(columns)


PERIODIC = Periodic()


@lru_cache(maxsize=16)
def _wavenumbers(axis: Axis) -> Array:
    return 2 * np.pi * np.fft.fftfreq(axis.cells, axis.width)


@lru_cache(maxsize=16)
def _without_nyquist(axis: Axis) -> Array:
    """The derivative of the shortest wave vanishes at the cell centres."""
    return _wavenumbers(axis) * (2 * np.arange(axis.cells) != axis.cells)


def _hartley(columns: Array) -> Array:
    spectrum = np.fft.fft(columns, axis=0, norm="ortho")
    return spectrum.real - spectrum.imag


@lru_cache(maxsize=16)
def _hartley_matrix(cells: int) -> Array:
    return _hartley(np.eye(cells))


def _negative_derivative(axis: Axis, columns: Array) -> Array:
    factors = -1j * _without_nyquist(axis)[: axis.cells // 2 + 1]
    return np.fft.irfft((factors * np.fft.rfft(columns, axis=0).T).T, axis.cells, axis=0)


@lru_cache(maxsize=16)
def _derivative_matrix(axis: Axis) -> Array:
    return _negative_derivative(axis, np.eye(axis.cells))
