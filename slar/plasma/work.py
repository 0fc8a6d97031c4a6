"""The work and the impulse that an external field gives to the particles."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slar.plasma.forces import Force
from slar.plasma.fourier import negative_derivative
from slar.plasma.moments import density, moments
from slar.problem.space import Kinetic, space_grid, velocity_axes
from slar.tensor.tensor import Array, Tensor

Given = tuple[float, Array]


def given(
    species: Sequence[Kinetic], fs: Sequence[Tensor], external: list[Tensor], duration: float
) -> Given:
    """∫E·J and ∫E ρ, times a duration."""
    work, impulse = 0.0, np.zeros(len(velocity_axes(species[0].grid)))
    for each, f in zip(species, fs, strict=True):
        weight = duration * each.charge * space_grid(each.grid).cell_volume
        for axis, component in enumerate(external):
            impulse[axis] += weight * component.inner(density(f, each.grid))
            work += weight * component.inner(density(f, each.grid, flux_along=axis))
    return work, impulse


def given_between(
    species: Sequence[Kinetic],
    ends: Sequence[tuple[Sequence[Tensor], Force]],
    externals: list[list[Tensor]],
    dt: float,
) -> Given:
    """By Simpson's rule, from f and the force at a step's ends, and the drive there and midway.

    There is no f midway. Its moments are those of the cubic through their values and their time
    derivatives at the ends.
    """
    early, middle, late = externals
    terms = []
    for (fs, force), external, sign in zip(ends, (early, late), (1, -1), strict=True):
        terms += [given(species, fs, external, dt / 6), given(species, fs, middle, dt / 3)]
        terms += [
            _rate_of_given(each, f, force, middle, sign * dt**2 / 12)
            for each, f in zip(species, fs, strict=True)
        ]
    return sum(work for work, _ in terms), np.sum([impulse for _, impulse in terms], axis=0)


def _rate_of_given(
    species: Kinetic, f: Tensor, force: Force, external: list[Tensor], duration: float
) -> Given:
    """`given` for ∂f/∂t in place of f. With the flux Γ = ∫v f,

    ∂n/∂t = −∇·Γ    and    ∂Γ/∂t = −∇·∫v v f + (q/m)(n E + Γ × B).
    """
    grid = species.grid
    work, impulse = 0.0, np.zeros(len(velocity_axes(grid)))
    for axis, component in enumerate(external):
        work += species.ratio * _product(component, force.electric[axis]).inner(density(f, grid))
        for sign, flux, field in ((1, axis + 1, axis + 2), (-1, axis + 2, axis + 1)):
            if field % 3 in force.magnetic:
                turning = _product(component, force.magnetic[field % 3])
                work += sign * species.ratio * turning.inner(density(f, grid, flux % 3))
        for along in range(len(external)):
            slope = -negative_derivative(component, along, grid)
            impulse[axis] += slope.inner(density(f, grid, along))
            work += slope.inner(moments(f, grid, ((along, axis),))[0])
    weight = duration * species.charge * space_grid(grid).cell_volume
    return weight * work, weight * impulse


def _product(first: Tensor, second: Tensor) -> Tensor:
    """Entry by entry. The ranks multiply, and a drive's are low."""
    factors = [
        np.kron(a, b) if a.ndim == 3 else (a[:, :, None] * b[:, None]).reshape(len(a), -1)
        for a, b in zip(first.factors, second.factors, strict=True)
    ]
    return Tensor(first.tree, factors)
