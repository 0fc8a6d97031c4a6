"""Advection as kicks and drifts in turn, to fourth order, for distributions that have `Shifts`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from slar.distribution.forces import Force
from slar.distribution.interface import Distribution, Outlook, Shifts
from slar.space.cellwise import Cellwise
from slar.space.field import Array, values_of
from slar.space.phase_space import Space

# From the species' densities to what the electrostatic field has gained since the step's start
Response = Callable[[Array], Array]


class Composition(NamedTuple):
    """The shares of the step that its kicks and the drifts between them take. The inner kicks take
    the force, and its source, where the force would move the particles in √(2 `gradient`) dt."""

    kicks: tuple[float, ...]
    drifts: tuple[float, ...]
    gradient: float = 0.0


# Chin (1997), "Symplectic integrators from composite operator factorizations", scheme 4A. It is of
# fourth order only for a force that doesn't depend on the velocity.
FORCE_GRADIENT = Composition((1 / 6, 2 / 3, 1 / 6), (1 / 2, 1 / 2), 1 / 24)
# Omelyan, Mryglod and Folk (2002), "Optimized Forest-Ruth- and Suzuki-like algorithms for
# integration of motion in many-body systems", with the roles of kick and drift exchanged
_XI, _LAMBDA, _CHI = 0.1786178958448091, -0.2123418310626054, -0.06626458266981849
GENERAL = Composition(
    (_XI, _CHI, 1 - 2 * (_XI + _CHI), _CHI, _XI),
    (1 / 2 - _LAMBDA, _LAMBDA, _LAMBDA, 1 / 2 - _LAMBDA),
)
# Gyration adds about (ω_c dt)(ω dt)/24 to the first one's own error of (ω dt)⁴/1000. That doesn't
# show while ω_c dt is under this times (ω dt)³, as for a seed; and the second costs twice as much.
FAINT_GYRATION = 0.01


def composition_for(cyclotron_phase: float, fastest_phase: float) -> Composition:
    return FORCE_GRADIENT if cyclotron_phase <= FAINT_GYRATION * fastest_phase**3 else GENERAL


def composed(
    composition: Composition,
    movers: Sequence[tuple[Shifts, float]],
    samples: Sequence[Force],
    response: Response | None,
    space: Space,
    dt: float,
    faintest: float,
) -> list[Distribution]:
    """`movers` has each species' charge over its mass too. `samples` are as in `Forces`; with a
    `response`, they all have the potential of the step's start."""
    first, *inner, last = composition.kicks
    forces, cellwise, dims = _at_cells(samples, space), Cellwise.of(space), space.dims
    lengths = np.array([composition.gradient * dt**2 * ratio for _, ratio in movers])

    def drift(share: float) -> Array:
        return np.array([shifts.drift(share * dt) for shifts, _ in movers])

    def force_at(share: float, densities: Array) -> Array:
        """On the parabola through the samples."""
        weights = (1 - share) * (1 - 2 * share), 4 * share * (1 - share), share * (2 * share - 1)
        if len(forces) == 1:
            force = forces[0].copy()
        else:
            force = np.dot(weights, forces.reshape(3, -1)).reshape(forces.shape[1:])
        if response:
            force[:dims] += response(densities)
        return force

    for shifts, ratio in movers:
        shifts.first_kick(ratio * first * dt * forces[0], Outlook(dt, first, faintest))
    for span, reached, kick in zip(
        composition.drifts, accumulate(composition.drifts), inner, strict=False
    ):
        force = force_at(reached, densities := drift(span))
        if composition.gradient:  # with δ = length × E:  n − ∇·(n δ)  and  E + δ·∇E
            pulls = force[:dims]
            gain = cellwise.negative_divergence(densities * pulls[:, None])
            force = force_at(reached, densities + lengths[:, None] * gain)
            change = cellwise.negative_derivative_along(pulls, force[:3])
        for (shifts, ratio), length in zip(movers, lengths, strict=True):
            impulse = ratio * kick * dt * force
            if length:
                impulse[:3] -= ratio * kick * dt * length * change
            shifts.kick(impulse)
    force = force_at(1.0, drift(composition.drifts[-1]))
    return [shifts.last_kick(ratio * last * dt * force) for shifts, ratio in movers]


def _at_cells(samples: Sequence[Force], space: Space) -> Array:
    """(samples, components of E and then of any B, cells)"""
    rows = max(6 if magnetic else len(electric) for electric, magnetic in samples)
    forces = np.zeros((len(samples), rows, math.prod(space.shape)))
    for own, (electric, magnetic) in zip(forces, samples, strict=True):
        for row, part in (*enumerate(electric), *((3 + axis, b) for axis, b in magnetic.items())):
            own[row] = values_of(part)
    return forces
