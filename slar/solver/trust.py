"""Signs that a run should not be trusted. docs/choosing.md explains each kind."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection

from slar.plasma.integrators import INTEGRATORS
from slar.plasma.moments import perturbation_share, totals
from slar.solver import species_checks
from slar.solver.drive import DriveProbe, drive_from
from slar.solver.pace import split_error
from slar.solver.simulation import Simulation
from slar.solver.species_checks import ROUND_OFF, Look
from slar.solver.state import State
from slar.solver.symptoms import wave_size

# A check returns what is wrong and which setting to change, or None.
Check = Callable[[Simulation, State], str | None]

STEPS_BETWEEN_LOOKS = 8  # at f itself; the step's record is checked every time

# Each threshold is about where errors reach a few per cent, in 1D1V and in 2D2V.
TOLERANCES_IN_WAVE = 4
CORRECTION = 1e-3
FIELD_PHASE = 1.1
DRIFT = 0.03
SPLIT_DRIFT = 0.03
DRIVE_ERROR = 0.03


def inspect(simulation: Simulation, state: State, known: Collection[str]) -> dict[str, str]:
    """The message of each kind of warning that this state raises, except the `known` kinds.

    The result depends on the arguments alone, so a resumed run warns as an unbroken one does.
    """
    look = state.step % STEPS_BETWEEN_LOOKS == 0 or state.time >= simulation.settings.t_end
    checks = _EVERY_STEP | _NOW_AND_THEN if look else _EVERY_STEP
    found = {kind: check(simulation, state) for kind, check in checks.items() if kind not in known}
    return {kind: f"from t = {state.time:.4g}, {text}" for kind, text in found.items() if text}


def _looks(simulation: Simulation, state: State) -> list[Look]:
    scheme = simulation.scheme
    pairs = zip(scheme.species, state.fs, strict=True)
    return [Look(simulation.settings, scheme.plasma, state, each, f) for each, f in pairs]


def _of_each(check: Callable[[Look], str | None]) -> Check:
    """The message of the first species that fails it, which is named if there are several."""

    def first(simulation: Simulation, state: State) -> str | None:
        for look in _looks(simulation, state):
            if text := check(look):
                return f"for {look.species.name}, {text}" if len(state.fs) > 1 else text
        return None

    return first


def _faint_field(simulation: Simulation, state: State) -> str | None:
    """Phase mixing keeps the perturbation's norm while the field that it makes dies away."""
    if not state.step or simulation.scheme.plasma.field == "none":
        return None
    sizes = []
    for look in _looks(simulation, state):
        if look.species.charge and look.perturbation >= ROUND_OFF:
            level = TOLERANCES_IN_WAVE * simulation.settings.loss(look.perturbation)
            sizes.append(wave_size(look.f, look.species.grid, level))
            if sizes[-1] >= level:
                return None
    if not sizes:
        return None
    return (
        f"waves in density and current ({max(sizes):.1e}) have sunk to the tolerance, so a field "
        "this weak is truncation noise; lower tolerance to follow it further"
    )


def _missed(cause: str) -> Check:
    def check(simulation: Simulation, state: State) -> str | None:
        misses = [miss for miss in state.misses if miss.cause == cause]
        if not misses:
            return None
        worst = max(misses, key=lambda miss: miss.error)
        return f"an approximation has an error of {worst.error:.1e}: {worst.explanation}"

    return check


def _correction(simulation: Simulation, state: State) -> str | None:
    record = state.record
    masses = record["species_mass_correction"] if len(state.fs) > 1 else [record["mass_correction"]]
    velocities = record["momentum_correction"].tolist()
    # The momentum's is a velocity, and slow particles feel it more.
    speed = math.sqrt(abs(2 * record["kinetic_energy"] / record["mass"]) / len(velocities))
    sizes = {
        "mass": max(map(abs, masses)),
        "momentum": max(map(abs, velocities)) / min(speed, 1),
        "energy": abs(record["energy_correction"]),
    }
    name = max(sizes, key=lambda name: sizes[name])
    if sizes[name] <= CORRECTION:
        return None
    return (
        f"one step needed a correction of {sizes[name]:.1e} to conserve {name}, which hides an "
        "error as large; lower tolerance and the step (cfl or dt), or raise n or v_max"
    )


def _long_step(simulation: Simulation, state: State) -> str | None:
    settings, plasma, rates = simulation.settings, simulation.scheme.plasma, simulation.rates(state)
    integrator, dt, frequency = INTEGRATORS[settings.integrator], state.record["dt"], rates.ringing
    remedy = "lower tolerance" if settings.dt == "auto" else "lower cfl or dt, or set dt to auto"
    if frequency * dt > 1.001 * integrator.longest:
        return f"a step of {dt:.3g} is too long for plasma oscillations; {remedy}"
    # Gyration is exact in fields that are constant.
    if plasma.functions and rates.cyclotron * dt > FIELD_PHASE:
        return f"a step of {dt:.3g} is too long for the gyration; {remedy}"
    if state.phase > FIELD_PHASE:
        return f"a step of {dt:.3g} is too long for the changes of the field; {remedy}"
    if integrator.drift * (frequency * dt) ** integrator.order * frequency * state.time > DRIFT:
        return (
            f"steps of {dt:.3g} have changed the energy of a lasting plasma oscillation by "
            f"several per cent; {remedy}"
        )
    return None


def _light_waves(simulation: Simulation, state: State) -> str | None:
    if state.light <= FIELD_PHASE:
        return None
    remedy = "lower tolerance" if simulation.settings.dt == "auto" else "set dt to auto"
    return (
        f"light waves are excited that a step of {state.record['dt']:.3g} does not resolve, so the "
        f"history and the particles see them only in part; {remedy}, or lower case.light_speed"
    )


def _collision_step(simulation: Simulation, state: State) -> str | None:
    settings, rates, dt = simulation.settings, simulation.rates(state), state.record["dt"]
    if settings.dt == "auto":
        return None  # the warning on the tolerance covers it
    error = split_error(simulation.scheme, state.fs, rates) * dt**2
    if error * rates.streaming * state.time <= SPLIT_DRIFT:
        return None
    return (
        f"steps of {dt:.3g} are too long to split the collisions from the streaming; "
        "lower cfl or dt, or set dt to auto"
    )


def _drive(simulation: Simulation, state: State) -> str | None:
    settings, dt = simulation.settings, state.record["dt"]
    drive = drive_from(settings, state.time - dt / 2)
    # After a reversal the drive is played backwards, over times that have been checked.
    if drive is None or not 0 < state.time <= (settings.reverse_at or math.inf):
        return None
    rule = INTEGRATORS[settings.integrator].drive_rule
    error, strength = DriveProbe(drive, simulation.scheme.space).missed(state.time - dt, dt, rule)
    is_felt = any(
        abs(each.ratio) * error * dt
        > (DRIVE_ERROR * perturbation_share(f, each.grid) + ROUND_OFF) * totals(f, each.grid).speed
        for each, f in zip(simulation.scheme.species, state.fs, strict=True)
    )
    if error <= DRIVE_ERROR * strength or not is_felt:
        return None
    return (
        f"the external field changes too fast for a step of {dt:.3g}; set dt to auto, or lower "
        "cfl or dt and list in snapshots any time at which it jumps"
    )


_EVERY_STEP: dict[str, Check] = {
    "perturbation": _of_each(species_checks.perturbation),
    "max_rank": _missed("max_rank"),
    "max_corrections": _missed("max_corrections"),
    "flat_spectrum": _missed("flat_spectrum"),
    "correction": _correction,
    "long_step": _long_step,
    "short_step": _of_each(species_checks.short_step),
    "tolerance": _of_each(species_checks.tolerance),
    "drive": _drive,
    "light_waves": _light_waves,
}
_NOW_AND_THEN: dict[str, Check] = {
    "faint_field": _faint_field,
    "collision_step": _collision_step,
    "recurrence": _of_each(species_checks.recurrence),
    "velocity_edge": _of_each(species_checks.velocity_edge),
    "velocity_mesh": _of_each(species_checks.velocity_mesh),
    "filaments": _of_each(species_checks.filaments),
    "space_mesh": _of_each(species_checks.space_mesh),
    "relativistic": _of_each(species_checks.relativistic),
    "negative": _of_each(species_checks.negative),
}
