"""Advection as kicks and drifts in turn, to fourth order, for distributions that have `Shifts`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from slar.distribution.forces import Force
from slar.distribution.interface import Distribution, Shifts
from slar.space.calculus import negative_derivative
from slar.space.field import Field, flattened, product, weighted_sum
from slar.space.phase_space import Space

# From the species' densities to what the electrostatic field has gained since the step's start
Response = Callable[[Sequence[Field]], Sequence[Field]]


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
    for shifts, ratio in movers:
        shifts.first_kick(samples[0], ratio * first * dt, faintest)
    reached = 0.0
    for drift, kick in zip(composition.drifts, inner, strict=False):
        densities, reached = [shifts.drift(drift * dt) for shifts, _ in movers], reached + drift
        given = _at(samples, reached)
        force = _with(given, response(densities)) if response else given
        if not composition.gradient:
            for shifts, ratio in movers:
                shifts.kick(force, ratio * kick * dt)
            continue
        pulls = [flattened(part) for part in force.electric[: space.dims]]
        lengths = [composition.gradient * dt**2 * ratio for _, ratio in movers]
        if response:
            moved = [_carried(n, pulls, h, space) for n, h in zip(densities, lengths, strict=True)]
            force = _with(given, response(moved))
        for (shifts, ratio), length in zip(movers, lengths, strict=True):
            electric = [_displaced(part, pulls, length, space) for part in force.electric]
            shifts.kick(force._replace(electric=electric), ratio * kick * dt)
    densities = [shifts.drift(composition.drifts[-1] * dt) for shifts, _ in movers]
    force = _with(samples[-1], response(densities)) if response else samples[-1]
    return [shifts.last_kick(force, ratio * last * dt) for shifts, ratio in movers]


def _at(samples: Sequence[Force], share: float) -> Force:
    """On the parabola through the samples."""
    if len(samples) == 1 or share == 0.5 or samples[0] is samples[-1]:
        return samples[len(samples) // 2]
    weights = (1 - share) * (1 - 2 * share), 4 * share * (1 - share), share * (2 * share - 1)
    electric = zip(*(each.electric for each in samples), strict=True)
    magnetic = {axis: [each.magnetic[axis] for each in samples] for axis in samples[0].magnetic}
    return Force(
        [weighted_sum(parts, weights) for parts in electric],
        {axis: weighted_sum(parts, weights) for axis, parts in magnetic.items()},
    )


def _with(force: Force, gain: Sequence[Field]) -> Force:
    electric = [part + more for part, more in zip(force.electric, gain, strict=False)]
    return force._replace(electric=electric + force.electric[len(gain) :])


def _carried(density: Field, pulls: Sequence[Field], length: float, space: Space) -> Field:
    """n − ∇·(n δ) for the displacement δ = length × pulls."""
    terms = [negative_derivative(product(density, p), a, space) for a, p in enumerate(pulls)]
    return weighted_sum([density, *terms], [1.0, *[length] * len(terms)])


def _displaced(field: Field, pulls: Sequence[Field], length: float, space: Space) -> Field:
    """u + δ·∇u."""
    terms = [product(p, negative_derivative(field, a, space)) for a, p in enumerate(pulls)]
    return weighted_sum([field, *terms], [1.0, *[-length] * len(terms)])
