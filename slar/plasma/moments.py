"""Integrals of the distribution, by the midpoint rule."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from slar.problem.space import space_dims, space_grid, velocity_axes
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor, transform
from slar.transport.grid import Grid


@dataclass(frozen=True)
class Totals:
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
    return moment(f, grid, () if flux_along is None else (flux_along,))


def moment(f: Tensor, grid: Grid, along: tuple[int, ...]) -> Tensor:
    """∫f dv with a factor of the velocity along each of these axes, as a tensor over space."""
    weights = {mode: np.full(axis.cells, axis.width) for mode, axis in velocity_axes(grid).items()}
    for axis in along:
        mode = space_dims(grid) + axis
        weights[mode] *= grid.axes[mode].centres
    return f.contract(weights)


@per_tensor  # totals, the edge and the step's control ask for the same
def velocity_masses(f: Tensor, grid: Grid) -> dict[int, Array]:
    """For each velocity mode, the mass in each of its cells."""
    sums = f.mode_sums()
    return {mode: sums[mode] * grid.cell_volume for mode in velocity_axes(grid)}


@per_tensor
def totals(f: Tensor, grid: Grid) -> Totals:
    pairs = [(grid.axes[mode].centres, mass) for mode, mass in velocity_masses(f, grid).items()]
    return Totals(
        mass=float(pairs[0][1].sum()),
        momentum=np.array([v @ mass for v, mass in pairs]),
        kinetic_energy=float(sum(v**2 @ mass for v, mass in pairs)) / 2,
    )


@per_tensor
def norms(f: Tensor, grid: Grid) -> tuple[float, float]:
    """The L² norms of f and of its perturbation f − ⟨f⟩ₓ, for f in its singular bases.

    Each frame splits into a part that is uniform in space and an orthogonal rest. Their Gram
    matrices go up the tree apart, so that a tiny perturbation is not lost in a difference.
    """
    velocities = velocity_axes(grid)
    uniform: list[Array] = []
    rest: list[Array] = []
    for node, factor, children in zip(f.tree.nodes, f.factors, f.tree.children, strict=True):
        if children:
            a, b = children
            flat = factor.reshape(-1, factor.shape[2])
            varied = transform(factor, rest[a], uniform[b] + rest[b])
            varied += transform(factor, uniform[a], rest[b])
            rest.append(flat.T @ varied.reshape(flat.shape))
            uniform.append(flat.T @ transform(factor, uniform[a], uniform[b]).reshape(flat.shape))
        elif node.mode in velocities:
            uniform.append(factor.T @ factor)
            rest.append(np.zeros_like(uniform[-1]))
        else:
            mean = factor.mean(axis=0, keepdims=True)
            uniform.append(len(factor) * mean.T @ mean)
            rest.append((factor - mean).T @ (factor - mean))
    squares = abs(uniform[-1].item()), abs(rest[-1].item())
    return math.sqrt(sum(squares) * grid.cell_volume), math.sqrt(squares[1] * grid.cell_volume)


def mean_density(f: Tensor, grid: Grid) -> float:
    return abs(totals(f, grid).mass) / volume(grid)


def volume(grid: Grid) -> float:
    """Of the box in space."""
    return math.prod(axis.length for axis in space_grid(grid).axes)


def perturbation_share(f: Tensor, grid: Grid) -> float:
    """‖f − ⟨f⟩ₓ‖ / ‖f‖."""
    whole, perturbation = norms(f, grid)
    return perturbation / whole if whole else 0.0


def mean(tensor: Tensor) -> float:
    return tensor.contract({mode: np.full(n, 1 / n) for mode, n in enumerate(tensor.shape)})


def uniform(value: float, like: Tensor) -> Tensor:
    return Tensor.product(like.tree, [np.ones(size) for size in like.shape]) * value


def edge_height(f: Tensor, grid: Grid) -> float:
    """The highest that a velocity marginal stands in an outermost cell, relative to its peak."""
    profiles = [np.abs(masses) for masses in velocity_masses(f, grid).values()]
    return max(float(max(p[0], p[-1]) / p.max()) if p.any() else 0.0 for p in profiles)
