"""The periodic Poisson problem in tensor form:  −Δφ = ⟨n⟩ − n,  E = −∇φ.

The symbol of the Laplacian is even in each wavenumber, so the Hartley transform (the real minus
the imaginary part of the FFT) diagonalises it as the FFT does, and keeps every tensor real.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache, partial, reduce
from operator import add

import numpy as np

from slar.plasma.moments import density
from slar.problem.space import space_grid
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


def _hartley(basis: Array) -> Array:
    """Orthogonal, and its own inverse."""
    spectrum = np.fft.fft(basis, axis=0, norm="ortho")
    return spectrum.real - spectrum.imag


@lru_cache(maxsize=16)
def _wavenumbers(axis: Axis) -> Array:
    return 2 * np.pi * np.fft.fftfreq(axis.cells, axis.width)


@lru_cache(maxsize=16)
def _derivative_factors(axis: Axis) -> Array:
    factors = -1j * _wavenumbers(axis)[: axis.cells // 2 + 1, None]
    if axis.cells % 2 == 0:
        factors[-1] = 0  # the Nyquist mode's derivative vanishes at the cell centres
    return factors


def _negative_derivative(axis: Axis, basis: Array) -> Array:
    return np.fft.irfft(_derivative_factors(axis) * np.fft.rfft(basis, axis=0), axis.cells, axis=0)


def negative_derivative(tensor: Tensor, axis: int, grid: Grid) -> Tensor:
    """−∂/∂x along one axis of space."""
    return tensor.map_leaves({axis: partial(_negative_derivative, grid.axes[axis])})


def solve_potential(
    f: Tensor, grid: Grid, cross: str, controls: Controls, rng: np.random.Generator
) -> tuple[Tensor, Report]:
    """The potential, within a tolerance relative to itself and not to the density near 1."""
    source = density(f, grid).orthogonalised()
    return _solve(source, None, grid, cross, controls, rng)


def solve_potential_rate(
    f: Tensor, grid: Grid, cross: str, controls: Controls, rng: np.random.Generator
) -> tuple[Tensor, Report]:
    """∂φ/∂t, which solves the same problem with ∂n/∂t = −∇·J in place of n."""
    axes, dims = space_grid(grid).axes, len(grid.axes) // 2
    terms = (negative_derivative(density(f, grid, axis), axis, grid) for axis in range(dims))
    # The flux may be nothing but round-off, of the size that the box's speeds give it.
    rate = max(grid.axes[dims + m].upper * _wavenumbers(axis)[1] for m, axis in enumerate(axes))
    whole = density(f, grid)
    size = rate * math.sqrt(abs(whole.inner(whole)))
    # The sum has d times the density's ranks, which would make its entries dear.
    source = truncate_share(reduce(add, terms), SOURCE_SHARE * controls.tolerance).orthogonalised()
    return _solve(source, size, grid, cross, controls, rng)


def _solve(
    source: Tensor,
    size: float | None,
    grid: Grid,
    cross: str,
    controls: Controls,
    rng: np.random.Generator,
) -> tuple[Tensor, Report]:
    """`size` is the norm that the source's round-off is relative to; by default its own."""
    space = space_grid(grid)
    transforms = dict.fromkeys(range(len(space.axes)), _hartley)
    coefficients = source.map_leaves(transforms)
    squares = [_wavenumbers(axis) ** 2 for axis in space.axes]

    def entries(indices: Array) -> Array:
        symbol = sum(square[at] for square, at in zip(squares, indices.T, strict=True))
        return coefficients.rows(indices.T)[:, 0] / np.where(symbol > 0, -symbol, np.inf)

    noise = ROUND_OFF * (size or float(np.linalg.norm(coefficients.factors[-1])))
    controls = replace(controls, floor=noise / min(square[1] for square in squares))
    problem = Problem(entries, space.shape, coefficients.tree)
    with serial():
        potential, report = cross_approximate(problem, METHODS[cross](coefficients, controls, rng))
    return potential.map_leaves(transforms), report


def field_of(potential: Tensor, grid: Grid) -> list[Tensor]:
    """E = −∇φ, a tensor for each component."""
    return list(_field_of(potential, grid))


@per_tensor  # the history, the step's control and the next step all ask for the same
def _field_of(potential: Tensor, grid: Grid) -> tuple[Tensor, ...]:
    return tuple(negative_derivative(potential, axis, grid) for axis in range(len(grid.axes) // 2))


def electric_field(f: Tensor, grid: Grid, tolerance: float) -> list[Tensor]:
    """The self-consistent field of f."""
    rng = np.random.default_rng(0)
    return field_of(solve_potential(f, grid, "nested", Controls(tolerance), rng)[0], grid)


def mean_squares(field: list[Tensor]) -> Array:
    """The mean over space of each component's square."""
    return np.array([_mean_square(part) for part in field])


@per_tensor
def _mean_square(tensor: Tensor) -> float:
    return abs(tensor.inner(tensor)) / math.prod(tensor.shape)


def field_energy(field: list[Tensor], grid: Grid) -> float:
    """½∫|E|²."""
    volume = math.prod(axis.length for axis in space_grid(grid).axes)
    return volume * float(mean_squares(field).sum()) / 2


def fundamental(field: list[Tensor], grid: Grid) -> Array:
    """Each component's longest wave along its own axis, as cosine + i sine amplitude."""
    axes = space_grid(grid).axes
    means = {mode: np.full(axis.cells, 1 / axis.cells) for mode, axis in enumerate(axes)}
    waves = [2 * np.exp(2j * np.pi * axis.centres / axis.length) / axis.cells for axis in axes]
    return np.array([part.contract(means | {m: waves[m]}) for m, part in enumerate(field)])
