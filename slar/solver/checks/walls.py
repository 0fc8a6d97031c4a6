"""Warnings that a sheath is finer than the mesh, or deeper than a Boltzmann species can bear."""

from __future__ import annotations

import math

from slar.solver.checks.subject import species_states
from slar.solver.simulation import Simulation
from slar.solver.state import State
from slar.space.field import values_of

WIDEST_CELL, WIDEST_VELOCITY_CELL = 0.3, 0.15  # of a Debye length, and of the particles' speed
LINEAR_RESPONSE = 0.3  # qφ/T, at which the exponential is 4% off its tangent


def sheath(simulation: Simulation, state: State) -> str | None:
    """The species of the highest plasma frequency decides its width."""
    scheme = simulation.scheme
    if not scheme.plasma.walls or scheme.plasma.field == "none":
        return None
    present = [own for own in species_states(simulation, state) if own.species.charge]
    if not present:
        return None
    squares = [
        own.species.charge * own.species.charge_over_mass * own.f.mean_density for own in present
    ]
    own = present[squares.index(max(squares))]
    on, first, at = own.f.phase_space, simulation.initial, scheme.species.index(own.species)
    # A plasma that has cooled has lost its fast particles, and keeps its sheath.
    mass, energy = first["species_mass"][at], first["species_kinetic_energy"][at]
    speed = max(own.f.totals.speed, math.sqrt(2 * energy / on.velocity_dims / (mass or 1.0)))
    wavenumber = math.sqrt(scheme.screening or max(squares) / speed**2)
    for axis, kinds in on.ends:
        if set(kinds) == {"reflect"} and not any(on.space.walls[axis].is_held):
            continue
        if (width := on.space.axes[axis].width * wavenumber) > WIDEST_CELL:
            return (
                f"a cell along {'xyz'[axis]} is {width:.2g} Debye lengths wide, which is too "
                "coarse for the sheath at a wall; raise nx"
            )
        if (width := on.velocity_axes[axis].width / speed) > WIDEST_VELOCITY_CELL:
            return (
                f"a cell along v{'xyz'[axis]} is {width:.2g} of the speed of {own.species.name}, "
                f"which is too coarse for the edge that a wall cuts into f; raise {own.key('nv')}"
            )
    return None


def boltzmann(simulation: Simulation, state: State) -> str | None:
    plasma = simulation.scheme.plasma
    for name, each in plasma.species.items() if plasma.walls and plasma.field != "none" else ():
        if each.model == "boltzmann":
            potential = abs(values_of(state.field.potential)).max()
            width = each.maxwellians(plasma.velocity_dims)[0].widths[0]
            depth = abs(each.charge) * potential / (each.mass * width**2)
            if depth > LINEAR_RESPONSE:
                return (
                    f"|qφ/T| has reached {depth:.2g} for {name}, whose density answers the "
                    "potential only linearly; for a deep sheath, make them kinetic"
                )
    return None
