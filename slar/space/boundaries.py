"""How an axis of space ends. That decides its derivative, and the waves that fit into it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from slar.tensor.tensor import Array
from slar.transport.grid import Axis, WalledAxis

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


@dataclass(frozen=True)
class Walls:
    """At each wall a field either `is_held` at zero, or has no slope.

    Sines and cosines fit those ends, but a charge need not vanish at a wall, and their own
    wavenumbers would make the potential ring there. These are those of Numerov's compact
    differences: of fourth order, with a smooth error of second order from each wall.
    """

    is_held: tuple[bool, bool]

    def axis(self, length: float, cells: int) -> Axis:
        return WalledAxis(0.0, length, cells, periodic=False)

    def wavenumbers(self, axis: Axis) -> Array:
        sines = self._half_sines(axis.cells)
        return 2 * sines / axis.width / np.sqrt(1 - sines**2 / 3)

    derivative_wavenumbers = wavenumbers

    def transform(self, columns: Array) -> Array:
        from scipy import fft  # slow to import, and a periodic box does without

        forwards = fft.dst if self.is_held[0] else fft.dct
        return forwards(columns, self._type, axis=0, norm="ortho")

    def inverse_transform(self, columns: Array) -> Array:
        from scipy import fft

        backwards = fft.idst if self.is_held[0] else fft.idct
        return backwards(columns, self._type, axis=0, norm="ortho")

    def negative_derivative(self, axis: Axis, columns: Array) -> Array:
        """By differences that stay between the walls, and so suit any field."""
        result, reach = np.empty(columns.shape), len(_CENTRAL)
        inner = result[reach:-reach]
        inner[...] = 0
        for step, weight in enumerate(_CENTRAL, 1):
            behind, ahead = columns[reach - step :], columns[reach + step :]
            inner += weight * (behind[: len(inner)] - ahead[: len(inner)])
        taps = _NEAR_WALL.shape[1]
        result[:reach] = -_NEAR_WALL.dot(columns[:taps])
        result[: -reach - 1 : -1] = _NEAR_WALL.dot(columns[: -taps - 1 : -1])
        return np.divide(result, axis.width, result)

    @property
    def across(self) -> Walls:
        """The ends of the derivative, and so of a vector potential's normal component."""
        return Walls((not self.is_held[0], not self.is_held[1]))

    def wave_derivative(self, axis: Axis, columns: Array) -> Array:
        """Of a field that has these ends, wave by wave. Taken again by `across`, it gives exactly
        −k², except for the one wave that the mesh holds only before the first."""
        lower, upper = self.is_held
        slopes = (self.transform(columns).T * self.wavenumbers(axis)).T * (1 if lower else -1)
        if lower and upper:
            slopes[-1] = 0
        return self.across.inverse_transform(np.roll(slopes, lower + upper - 1, axis=0))

    def held_charge(self, axis: Axis, side: int) -> Array:
        """The charge in each cell that stands for a potential of 1 on this wall."""
        beside = np.zeros(axis.cells)
        beside[-side] = 2 / axis.width**2
        compact = 1 - self._half_sines(axis.cells) ** 2 / 3
        return self.inverse_transform(self.transform(beside) / compact)

    @property
    def _type(self) -> int:
        return 2 if self.is_held[0] == self.is_held[1] else 4

    def _half_sines(self, cells: int) -> Array:
        """Of half the phase by which each wave turns in a cell."""
        return np.sin(np.pi / (2 * cells) * (np.arange(cells) + sum(self.is_held) / 2))


# Differences of sixth order, and of fourth in the three cells beside a wall
_CENTRAL = (3 / 4, -3 / 20, 1 / 60)
_NEAR_WALL = np.array([[-25, 48, -36, 16, -3], [-3, -10, 18, -6, 1], [1, -8, 0, 8, -1]]) / 12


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
