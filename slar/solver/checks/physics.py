"""Warnings that f breaks a law of physics, or has left the range of the model."""

from __future__ import annotations

import math

import numpy as np

from slar.distribution.interface import Distribution
from slar.plasma.fields.divergence import divergent_part
from slar.plasma.fields.first_waves import MISFIT_AT_WALLS, NOT_SOLENOIDAL, first_electric
from slar.problem.population import survey
from slar.solver.checks.subject import (
    SpeciesState,
    for_each_species,
)
from slar.solver.simulation import Simulation
from slar.solver.state import State
from slar.space.field import values_of_all

LARGEST_CORRECTION = 1e-3
NEGATIVE_SHARE, NEGATIVE_BESIDE_JUMPS = 0.01, 0.05  # those of open walls ring on any mesh
NEAR_LIGHT = {0.7: 1e-2, 0.9: 1e-4}  # of the speed of light, and the share that may be faster


def correction(simulation: Simulation, state: State) -> str | None:
    record = state.record
    masses = record["species_mass_correction"] if len(state.fs) > 1 else [record["mass_correction"]]
    velocities = record["momentum_correction"].tolist()
    # The momentum's is a velocity, and slow particles feel it more.
    energy = record["kinetic_energy"] / record["mass"] if record["mass"] else 1.0
    speed = math.sqrt(abs(2 * energy) / len(velocities))
    sizes = {
        "mass": max(map(abs, masses)),
        "momentum": max(map(abs, velocities)) / min(speed, 1),
        "energy": abs(record["energy_correction"]),
    }
    name = max(sizes, key=lambda name: sizes[name])
    if sizes[name] <= LARGEST_CORRECTION:
        return None
    return (
        f"one step needed a correction of {sizes[name]:.1e} to conserve {name}, which hides an "
        "error as large; lower tolerance and the step (cfl or dt), or raise n or v_max"
    )


def initial_field(simulation: Simulation, state: State) -> str | None:
    scheme = simulation.scheme
    if state.step or simulation.settings.start_from or not (given := first_electric(scheme)):
        return None
    size = math.sqrt(np.square(given(survey(scheme.plasma.lengths))).sum(axis=0).mean())
    if scheme.space.is_periodic:
        dropped, allowed = divergent_part(given, scheme.space), NOT_SOLENOIDAL
    else:
        rest = given(scheme.space.points) - values_of_all(state.field.transverse.electric)
        dropped, allowed = math.sqrt(np.square(rest).sum(axis=0).mean()), MISFIT_AT_WALLS
    if dropped <= allowed * size:
        return None
    return (
        f"{min(dropped / size, 1):.1%} of case.electric_field is longitudinal, and was left out, "
        "since Gauss's law gives that part; put its charge into a species' density"
    )


@for_each_species
def negative(own: SpeciesState) -> str | None:
    share = own.f.negative_share()
    if share <= (NEGATIVE_SHARE if own.f.phase_space.is_closed else NEGATIVE_BESIDE_JUMPS):
        return None
    if own.state.step:
        remedy = "raise n, or lower tolerance"
    else:
        given = own.species.given
        remedy = f"check {own.key('f0')}" if given.f0 else f"lower {own.key('alpha')}"
        remedy = (
            f"lower {own.key('noise')}" if given.noise and not (given.f0 or given.alpha) else remedy
        )
    return f"f is markedly negative (about {share:.0%} of its weight); {remedy}"


@for_each_species
def relativistic(own: SpeciesState) -> str | None:
    light_speed = own.plasma.light_speed
    if own.plasma.field != "maxwell" or not light_speed or own.plasma.relativistic:
        return None
    for fraction, allowed in NEAR_LIGHT.items():
        if (share := _fast_share(own.f, fraction * light_speed)) > allowed:
            return (
                f"about {share:.2%} of the particles exceed {fraction} of the speed of light, "
                "and the model is not relativistic; set case.relativistic to true, or raise "
                "case.light_speed"
            )
    return None


def _fast_share(f: Distribution, speed: float) -> float:
    """The share of particles beyond this speed, were their velocity components unrelated."""
    bins = 256  # of v², up to the speed's
    slower = np.ones(1)
    for axis, masses in zip(f.phase_space.velocity_axes, f.marginals, strict=True):
        places = np.rint(np.minimum((axis.centres / speed) ** 2, 1) * bins).astype(int)
        slower = np.convolve(slower, np.bincount(places, masses / masses.sum()))[:bins]
    return float(1 - slower.sum())
