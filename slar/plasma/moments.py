"""Integrals of the distribution, by the midpoint rule."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slar.problem.space import space_dims, space_grid, velocity_axes
from slar.tensor import algebra, packed
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.transport.grid import Grid


class Totals(NamedTuple):
    """∫f, ∫v f and ½∫|v|² f over phase space."""

    mass: float
    momentum: Array
    kinetic_energy: float

    @property
    def speed(self) -> float:
        """The root mean square of one velocity component."""
        return math.sqrt(abs(2 * self.kinetic_energy / self.mass) / len(self.momentum))


def density(f: Tensor, grid: Grid, flux_along: int | None = None) -> Tensor:
    """∫f dv as a tensor over space, or ∫v f dv for the velocity along one axis."""
    return first_moments(f, grid)[0 if flux_along is None else 1 + flux_along]


@per_tensor
def first_moments(f: Tensor, grid: Grid) -> list[Tensor]:
    """The density, and the flux along each velocity axis."""
    return moments(f, grid, ((), *((axis,) for axis in range(len(velocity_axes(grid))))))


def moments(f: Tensor, grid: Grid, factors: tuple[tuple[int, ...], ...]) -> list[Tensor]:
    """For each tuple, ∫f dv with a factor of the velocity along each of its axes."""
    return algebra.contracted(f, *_contraction(f.tree, grid, factors))


@lru_cache(maxsize=64)
def _contraction(
    tree: Tree, grid: Grid, factors: tuple[tuple[int, ...], ...]
) -> tuple[Tree, Array]:
    axes = list(velocity_axes(grid).values())
    weights = np.zeros((len(factors), len(axes), max(axis.cells for axis in axes)))
    for rows, along in zip(weights, factors, strict=True):
        for number, axis in enumerate(axes):
            rows[number, : axis.cells] = axis.width * axis.centres ** along.count(number)
    return tree.keep(range(space_dims(grid))), weights


@per_tensor  # totals, the edge and the step's control ask for the same
def velocity_masses(f: Tensor, grid: Grid) -> Array:
    """The mass in each cell of each velocity axis, (axes, the most cells), padded with zeros."""
    return algebra.mode_sums(f)[space_dims(grid) :] * grid.cell_volume


@lru_cache(maxsize=64)
def velocity_powers(grid: Grid) -> Array:
    """1, v, v² and v⁴ at those cells."""
    table = np.zeros((4, len(velocity_axes(grid)), max(grid.shape)))
    for number, axis in enumerate(velocity_axes(grid).values()):
        table[:, number, : axis.cells] = axis.centres ** np.array([[0], [1], [2], [4]])
    return table


@per_tensor
def totals(f: Tensor, grid: Grid) -> Totals:
    sums = np.vecdot(velocity_powers(grid), velocity_masses(f, grid))
    return Totals(sums.item(0), sums[1], sum(sums[2].tolist()) / 2)


@per_tensor
def norms(f: Tensor, grid: Grid) -> tuple[float, float]:
    """The L² norms of f and of its perturbation f − ⟨f⟩ₓ, for f in its singular bases."""
    mean, rest = packed.uniform_and_rest(*f.packed, space_dims(grid))
    return math.sqrt((mean + rest) * grid.cell_volume), math.sqrt(rest * grid.cell_volume)


def mean_density(f: Tensor, grid: Grid) -> float:
    return abs(totals(f, grid).mass) / volume(grid)


@lru_cache(maxsize=64)
def volume(grid: Grid) -> float:
    """Of the box in space."""
    return math.prod(axis.length for axis in space_grid(grid).axes)


def perturbation_share(f: Tensor, grid: Grid) -> float:
    """‖f − ⟨f⟩ₓ‖ / ‖f‖."""
    whole, perturbation = norms(f, grid)
    return perturbation / whole if whole else 0.0


def mean(tensor: Tensor) -> float:
    return float(algebra.mode_sums(tensor)[0].sum()) / math.prod(tensor.shape)


def uniform(value: float, like: Tensor) -> Tensor:
    return _ones(like.tree, like.shape) * value


@lru_cache(maxsize=16)
def _ones(tree: Tree, shape: tuple[int, ...]) -> Tensor:
    return Tensor.of_packed(tree, *Tensor.product(tree, [np.ones(size) for size in shape]).packed)


@per_tensor
def edge_height(f: Tensor, grid: Grid) -> float:
    """The highest that a velocity marginal stands in an outermost cell, relative to its peak."""
    masses = np.abs(velocity_masses(f, grid))
    rows = zip(masses, masses.max(axis=1).tolist(), grid.shape[space_dims(grid) :], strict=True)
    return max(max(row.item(0), row.item(cells - 1)) / (peak or 1.0) for row, peak, cells in rows)
