"""Warnings that a step is too long for something that happens within it."""

from __future__ import annotations

import math

from slar.plasma.fields.drive import DriveProbe, forcing_from, probes_of
from slar.plasma.operators.collisions.limits import split_errors
from slar.plasma.operators.vlasov.operator import INTEGRATORS, integrator_of
from slar.solver.checks.subject import NEGLIGIBLE_PERTURBATION
from slar.solver.simulation import Simulation
from slar.solver.state import State

TOO_LONG_PHASE = 1.1  # of the field, of light, or of gyration in a varying B
ENERGY_DRIFT = 0.03  # of a plasma oscillation, over the run
SPLIT_DRIFT = 0.03  # of the perturbation, over the run
DRIVE_ERROR = 0.03  # of the drive, and of the perturbation


def long_step(simulation: Simulation, state: State) -> str | None:
    settings, plasma, rates = simulation.settings, simulation.scheme.plasma, simulation.rates(state)
    integrator = integrator_of(settings, all(f.has_shifts for f in state.fs))
    dt, frequency = state.record["dt"], rates.upper_hybrid
    remedy = "lower tolerance" if settings.dt == "auto" else "lower cfl or dt, or set dt to auto"
    if frequency * dt > 1.001 * integrator.longest:
        return f"a step of {dt:.3g} is too long for plasma oscillations; {remedy}"
    # Gyration is exact in fields that are constant.
    if (plasma.functions or plasma.walls) and rates.cyclotron * dt > TOO_LONG_PHASE:
        return f"a step of {dt:.3g} is too long for the gyration; {remedy}"
    if state.phases.longitudinal > TOO_LONG_PHASE:
        return f"a step of {dt:.3g} is too long for the changes of the field; {remedy}"
    if (
        integrator.drift * (frequency * dt) ** integrator.order * frequency * state.time
        > ENERGY_DRIFT
    ):
        return (
            f"steps of {dt:.3g} have changed the energy of a lasting plasma oscillation by "
            f"several per cent; {remedy}"
        )
    return None


def light_waves(simulation: Simulation, state: State) -> str | None:
    if state.phases.light <= TOO_LONG_PHASE:
        return None
    remedy = "lower tolerance" if simulation.settings.dt == "auto" else "set dt to auto"
    return (
        f"light waves are excited that a step of {state.record['dt']:.3g} does not resolve, so the "
        f"history and the particles see them only in part; {remedy}, or lower case.light_speed"
    )


def collision_step(simulation: Simulation, state: State) -> str | None:
    settings, rates, dt = simulation.settings, simulation.rates(state), state.record["dt"]
    if settings.dt == "auto":
        return None  # the warning on the tolerance covers it
    groups = simulation.collision_groups
    errors = (split_errors(group, simulation.scheme, state.fs, rates) for group in groups)
    error = max((size * dt**power for own in errors for power, size in own.items()), default=0.0)
    if error * rates.streaming * state.time <= SPLIT_DRIFT:
        return None
    return (
        f"steps of {dt:.3g} are too long to split the collisions from the streaming and the field; "
        "lower cfl or dt, or set dt to auto"
    )


def drive(simulation: Simulation, state: State) -> str | None:
    settings, dt = simulation.settings, state.record["dt"]
    field = forcing_from(settings, state.time - dt / 2)
    # After a reversal the drive is played backwards, over times that have been checked.
    if not (field or simulation.changes) or not 0 < state.time <= (settings.reverse_at or math.inf):
        return None
    rule = INTEGRATORS[settings.integrator].drive_rule

    def is_missed(probe: DriveProbe) -> bool:
        error, strength = probe.missed(state.time - dt, dt, rule)
        return error > DRIVE_ERROR * (strength + probe.floor) and any(
            abs(each.charge_over_mass) * error * dt / f.totals.speed
            > DRIVE_ERROR * f.perturbation * probe.share + NEGLIGIBLE_PERTURBATION
            for each, f in zip(simulation.scheme.species, state.fs, strict=True)
        )

    seeds = state.memory.seeds.shares(state.fs)
    space = simulation.scheme.space
    if any(map(is_missed, probes_of(field, space, seeds))):
        what = "the external field" if settings.case.drive else "the external current"
    elif any(map(is_missed, simulation.changes)):
        what = "a wall's potential, an inflow or a source"
    else:
        return None
    remedy = "set dt to auto, or lower cfl or dt and list in snapshots any time at which it jumps"
    if settings.dt == "auto":
        remedy = "lower tolerance, or list the times of a short pulse in snapshots"
    return f"{what} changes too fast for a step of {dt:.3g}; {remedy}"
