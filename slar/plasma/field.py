"""The periodic Poisson problem in tensor form:  −Δφ + κ²φ = ρ − ⟨ρ⟩,  E = −∇φ.

κ² is the screening by Boltzmann species. The symbol of the Laplacian is even in each wavenumber, so
the Hartley transform (the real minus the imaginary part of the FFT) diagonalises it as the FFT
does, and keeps every tensor real.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from slar.plasma.moments import density, volume
from slar.problem.space import Kinetic, space_dims, space_grid
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import Controls, Problem
from slar.tensor.cross.report import Report
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import serial
from slar.tensor.truncation import truncate_share
from slar.transport.grid import Axis, Grid

ROUND_OFF = 1e-14  # of the density: a remainder under this is noise
SOURCE_SHARE = 0.03  # of the tolerance: the solve magnifies errors in long waves


def hartley(basis: Array) -> Array:
    """Orthogonal, and its own inverse."""
    spectrum = np.fft.fft(basis, axis=0, norm="ortho")
    return spectrum.real - spectrum.imag


@lru_cache(maxsize=16)
def wavenumbers(axis: Axis) -> Array:
    return 2 * np.pi * np.fft.fftfreq(axis.cells, axis.width)


@lru_cache(maxsize=16)
def _derivative_factors(axis: Axis) -> Array:
    factors = -1j * wavenumbers(axis)[: axis.cells // 2 + 1, None]
    if axis.cells % 2 == 0:
        factors[-1] = 0  # the Nyquist mode's derivative vanishes at the cell centres
    return factors


def _negative_derivative(axis: Axis, basis: Array) -> Array:
    return np.fft.irfft(_derivative_factors(axis) * np.fft.rfft(basis, axis=0), axis.cells, axis=0)


def negative_derivative(tensor: Tensor, axis: int, grid: Grid) -> Tensor:
    """−∂/∂x along one axis of space."""
    return tensor.map_leaves({axis: partial(_negative_derivative, grid.axes[axis])})


class Solver(NamedTuple):
    """How Poisson's equation is solved. Tolerances are relative to the potential itself, and not
    to a density near 1."""

    cross: str
    controls: Controls
    rng: np.random.Generator
    screening: float = 0.0

    def potential(self, species: Sequence[Kinetic], fs: Sequence[Tensor]) -> tuple[Tensor, Report]:
        parts = [density(f, s.grid) * -s.charge for s, f in zip(species, fs, strict=True)]
        # Opposite charges cancel, but their round-off doesn't.
        size = sum(map(_norm, parts)) if len(parts) > 1 else None
        return self.solved(reduce(add, parts).orthogonalised(), size, species[0].grid)

    def rate(self, species: Sequence[Kinetic], fs: Sequence[Tensor]) -> tuple[Tensor, Report]:
        """∂φ/∂t, which solves the same problem with ∂ρ/∂t = −∇·J in place of ρ."""
        terms, size = [], 0.0
        for each, f in zip(species, fs, strict=True):
            grid, dims = each.grid, space_dims(each.grid)
            terms += [
                negative_derivative(density(f, grid, axis), axis, grid) * -each.charge
                for axis in range(dims)
            ]
            # The flux may be nothing but round-off, of the size that the box's speeds give it.
            rate = max(
                grid.axes[dims + m].upper * wavenumbers(grid.axes[m])[1] for m in range(dims)
            )
            size += abs(each.charge) * rate * _norm(density(f, grid))
        # The sum has d times the density's ranks, which would make its entries dear.
        source = truncate_share(reduce(add, terms), SOURCE_SHARE * self.controls.tolerance)
        return self.solved(source.orthogonalised(), size, species[0].grid)

    def solved(self, source: Tensor, size: float | None, grid: Grid) -> tuple[Tensor, Report]:
        """φ with Δφ − κ²φ = source − ⟨source⟩, for a source with orthonormal frames.

        `size` is the norm that the source's round-off is relative to; by default its own.
        """
        space = space_grid(grid)
        transforms = dict.fromkeys(range(len(space.axes)), hartley)
        coefficients = source.map_leaves(transforms)
        squares = [wavenumbers(axis) ** 2 for axis in space.axes]

        def entries(indices: Array) -> Array:
            symbol = sum(square[at] for square, at in zip(squares, indices.T, strict=True))
            divisor = np.where(symbol > 0, -symbol - self.screening, np.inf)
            return coefficients.rows(indices.T)[:, 0] / divisor

        noise = ROUND_OFF * (size or float(np.linalg.norm(coefficients.factors[-1])))
        floor = noise / (min(square[1] for square in squares) + self.screening)
        method = METHODS[self.cross](coefficients, replace(self.controls, floor=floor), self.rng)
        with serial():
            potential, report = cross_approximate(
                Problem(entries, space.shape, coefficients.tree), method
            )
        return potential.map_leaves(transforms), report


def _norm(tensor: Tensor) -> float:
    return math.sqrt(abs(tensor.inner(tensor)))


def field_of(potential: Tensor, grid: Grid) -> list[Tensor]:
    """E = −∇φ, a tensor for each component."""
    return list(_field_of(potential, space_grid(grid)))


@per_tensor  # the history, the step's control and the next step all ask for the same
def _field_of(potential: Tensor, grid: Grid) -> tuple[Tensor, ...]:
    return tuple(negative_derivative(potential, axis, grid) for axis in range(space_dims(grid)))


def mean_squares(field: Iterable[Tensor]) -> Array:
    """The mean over space of each component's square."""
    return np.array([_mean_square(part) for part in field])


@per_tensor
def _mean_square(tensor: Tensor) -> float:
    return abs(tensor.inner(tensor)) / math.prod(tensor.shape)


def field_energy(field: Iterable[Tensor], grid: Grid) -> float:
    """½∫|E|²."""
    return volume(grid) * float(mean_squares(field).sum()) / 2


def strength(field: Iterable[Tensor]) -> float:
    """The root mean square of a vector field."""
    return math.sqrt(mean_squares(field).sum())


def longest_wave(tensor: Tensor, axis: int, grid: Grid) -> complex:
    """Along one axis, as cosine + i sine amplitude."""
    axes = space_grid(grid).axes
    means = {mode: np.full(each.cells, 1 / each.cells) for mode, each in enumerate(axes)}
    along = axes[axis]
    wave = 2 * np.exp(2j * np.pi * along.centres / along.length) / along.cells
    return tensor.contract(means | {axis: wave})
