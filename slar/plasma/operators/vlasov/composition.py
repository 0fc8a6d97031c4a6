"""Advection as kicks and drifts in turn, to fourth order, for distributions that have `Shifts`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import NO_INFLOWS, Distribution, Inflows, Outlook, Shifts
from slar.plasma.operators.vlasov.drivers import Drivers
from slar.problem.plasma import Plasma
from slar.space.cellwise import Cellwise
from slar.space.field import Array
from slar.space.phase_space import Space


class Mover(NamedTuple):
    """One species: its turns, its charge over its mass, and its `Totals.mobility`."""

    shifts: Shifts
    ratio: float
    mobility: float = 1.0


class Composition(NamedTuple):
    """The shares of the step that its kicks and the drifts between them take. The inner kicks take
    the force, and its source, where the force would move the particles in √(2 `gradient`) dt."""

    kicks: tuple[float, ...]
    drifts: tuple[float, ...]
    gradient: float = 0.0


# Chin (1997), "Symplectic integrators from composite operator factorizations", scheme 4A. It is of
# fourth order only for a force that doesn't depend on the velocity, and without relativity.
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


def composition_for(plasma: Plasma, cyclotron_phase: float, fastest_phase: float) -> Composition:
    """The general one drifts backwards too, and no wall gives back what it has taken."""
    is_plain = cyclotron_phase <= FAINT_GYRATION * fastest_phase**3 and not plasma.relativistic
    return FORCE_GRADIENT if is_plain or plasma.walls else GENERAL


def composed(
    composition: Composition,
    movers: Sequence[Mover],
    drivers: Drivers,
    dt: float,
    faintest: float,
    inflows: Callable[[float], Sequence[Inflows]] | None = None,
) -> list[Distribution]:
    """`inflows` gives those of the `movers` at a share of the step."""
    first, *inner, last = composition.kicks
    lengths = np.array([composition.gradient * dt**2 * m.ratio * m.mobility for m in movers])

    def drift(share: float, end: float) -> tuple[Space, Array]:
        given = inflows(end - share / 2) if inflows else [NO_INFLOWS] * len(movers)
        pairs = zip(movers, given, strict=True)
        return drivers.sampled([shifts.drift(share * dt, own) for (shifts, *_), own in pairs])

    mesh = drivers.first_mesh
    for shifts, ratio, _ in movers:
        impulse = ratio * first * dt * drivers.given(mesh)[0]
        shifts.first_kick(impulse, mesh, Outlook(dt, first, faintest))
    for span, reached, kick in zip(
        composition.drifts, accumulate(composition.drifts), inner, strict=False
    ):
        mesh, densities = drift(span, reached)
        force = drivers.force(reached, mesh, densities)
        if composition.gradient:  # with δ = length × E:  n − ∇·(n δ)  and  E + δ·∇E
            cellwise, pulls = Cellwise.of(mesh), force[: mesh.dims]
            gain = cellwise.negative_divergence(densities * pulls[:, None])
            force = drivers.force(reached, mesh, densities + lengths[:, None] * gain)
            change = cellwise.negative_derivative_along(pulls, force[:3])
        for (shifts, ratio, _), length in zip(movers, lengths, strict=True):
            impulse = ratio * kick * dt * force
            if length:
                impulse[:3] -= ratio * kick * dt * length * change
            shifts.kick(impulse, mesh)
    mesh, densities = drift(composition.drifts[-1], 1.0)
    force = drivers.force(1.0, mesh, densities)
    return [shifts.last_kick(ratio * last * dt * force, mesh) for shifts, ratio, _ in movers]
