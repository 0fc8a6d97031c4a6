"""The work and the impulse that an external field gives to each species."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slar.distribution.forces import Force
from slar.distribution.interface import Distribution, Distributions
from slar.plasma.budget import Budget, Budgets, combined
from slar.problem.kinetic import Kinetic
from slar.space.calculus import derivative
from slar.space.field import Field, dot, product
from slar.space.phase_space import PER_GAMMA


def given(
    species: Sequence[Kinetic], fs: Distributions, external: Sequence[Field], duration: float
) -> Budgets:
    """∫E ρ and ∫E·J, times a duration."""
    budgets = []
    for each, f in zip(species, fs, strict=True) if external else ():
        work, impulse = 0.0, np.zeros(f.phase_space.velocity_dims)
        weight = duration * each.charge * f.phase_space.space.grid.cell_volume
        for axis, component in enumerate(external):
            impulse[axis] += weight * dot(component, f.density)
            work += weight * dot(component, f.flux(axis))
        budgets.append(Budget(momentum=impulse, energy=work))
    return tuple(budgets)


def given_between(
    species: Sequence[Kinetic],
    ends: Sequence[tuple[Distributions, Force]],
    externals: Sequence[Sequence[Field]],
    dt: float,
) -> Budgets:
    """By Simpson's rule, from f and the force at a step's ends, and the drive there and midway.

    There is no f midway. Its moments are those of the cubic through their values and their time
    derivatives at the ends.
    """
    early, middle, late = externals
    terms = []
    for (fs, force), external, sign in zip(ends, (early, late), (1, -1), strict=True):
        pairs = zip(species, fs, strict=True)
        terms += [
            given(species, fs, external, dt / 6),
            given(species, fs, middle, dt / 3),
            tuple(_rate_of_given(each, f, force, middle, sign * dt**2 / 12) for each, f in pairs),
        ]
    return combined(*terms)


def _rate_of_given(
    species: Kinetic, f: Distribution, force: Force, external: Sequence[Field], duration: float
) -> Budget:
    """`given` for ∂f/∂t in place of f. With the flux Γ = ∫v f,

    ∂n/∂t = −∇·Γ    and    ∂Γ/∂t = −∇·∫v v f + (q/m)(n E + Γ × B).

    For relativistic particles the force counts with ∂v/∂u = (1 − v v/c²)/γ.
    """
    on, space, ratio = f.phase_space, f.phase_space.space, species.charge_over_mass
    density, *fluxes = f.first_moments
    if on.is_relativistic:
        density, *fluxes = f.moments(tuple((*own, PER_GAMMA) for own in on.first_moments))
    work, impulse = 0.0, np.zeros(f.phase_space.velocity_dims)
    for axis, component in enumerate(external):
        work += ratio * dot(product(component, force.electric[axis]), density)
        for other, electric in enumerate(force.electric) if on.is_relativistic else ():
            (stress,) = f.moments(((axis, other, PER_GAMMA),))
            work -= ratio * dot(product(component, electric), stress) / on.light_speed**2
        for sign, flux, field in ((1, axis + 1, axis + 2), (-1, axis + 2, axis + 1)):
            if field % 3 in force.magnetic:
                turning = product(component, force.magnetic[field % 3])
                work += sign * ratio * dot(turning, fluxes[flux % 3])
        for along in range(space.dims):
            slope = derivative(component, along, space)  # the divergences, integrated by parts
            impulse[axis] += dot(slope, f.flux(along))
            work += dot(slope, f.moments(((along, axis),))[0])
    weight = duration * species.charge * space.grid.cell_volume
    return Budget(momentum=weight * impulse, energy=weight * work)
