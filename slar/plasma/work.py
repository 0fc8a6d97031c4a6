"""The work and the impulse that an external field gives to the electrons."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slar.plasma.field import field_of, negative_derivative
from slar.plasma.moments import density, moment
from slar.problem.space import space_grid
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid


def given(f: Tensor, external: list[Tensor], duration: float, grid: Grid) -> tuple[float, Array]:
    """−∫E·J and −∫E n, times a duration."""
    weight = duration * -space_grid(grid).cell_volume
    work, impulse = 0.0, np.zeros(len(grid.axes) // 2)
    for axis, component in enumerate(external):
        impulse[axis] = weight * component.inner(density(f, grid))
        work += weight * component.inner(density(f, grid, flux_along=axis))
    return work, impulse


def given_between(
    ends: Sequence[tuple[Tensor, Tensor]], externals: list[list[Tensor]], dt: float, grid: Grid
) -> tuple[float, Array]:
    """Over a step, by Simpson's rule, from f and φ at its ends and the drive there and midway.

    There is no f midway. Its moments are those of the cubic through their values and their time
    derivatives at the ends.
    """
    early, middle, late = externals
    terms = []
    for (f, potential), external, sign in zip(ends, (early, late), (1, -1), strict=True):
        force = [a + b for a, b in zip(field_of(potential, grid), external, strict=True)]
        terms += [given(f, external, dt / 6, grid), given(f, middle, dt / 3, grid)]
        terms.append(_rate_of_given(f, force, middle, sign * dt**2 / 12, grid))
    return sum(work for work, _ in terms), np.sum([impulse for _, impulse in terms], axis=0)


def _rate_of_given(
    f: Tensor, force: list[Tensor], external: list[Tensor], duration: float, grid: Grid
) -> tuple[float, Array]:
    """`given` for ∂f/∂t in place of f:  ∂n/∂t = −∇·J  and  ∂J/∂t = −∇·∫v v f − n E."""
    work, impulse = 0.0, np.zeros(len(external))
    for axis, component in enumerate(external):
        work -= _product(component, force[axis]).inner(density(f, grid))
        for along in range(len(external)):
            slope = -negative_derivative(component, along, grid)
            impulse[axis] += slope.inner(moment(f, grid, (along,)))
            work += slope.inner(moment(f, grid, (along, axis)))
    weight = duration * -space_grid(grid).cell_volume
    return weight * work, weight * impulse


def _product(first: Tensor, second: Tensor) -> Tensor:
    """Entry by entry. The ranks multiply, and a drive's are low."""
    factors = [
        np.kron(a, b) if a.ndim == 3 else (a[:, :, None] * b[:, None]).reshape(len(a), -1)
        for a, b in zip(first.factors, second.factors, strict=True)
    ]
    return Tensor(first.tree, factors)
