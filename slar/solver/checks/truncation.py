"""Warnings that the tolerance takes too much from f."""

from __future__ import annotations

from slar.plasma.seeds import FAINT_SHARE, LEAST_SIZE, SWAMPED, SYMMETRIC_UNDER, Seed
from slar.solver.checks.subject import (
    NEGLIGIBLE_PERTURBATION,
    SpeciesState,
    for_each_species,
    species_states,
)
from slar.solver.simulation import Simulation
from slar.solver.state import State

# Multiples of what one truncation may remove, under which the perturbation, its change in one step,
# and the waves of the density are distorted.
LOSSES_IN_PERTURBATION, LOSSES_IN_STEP, LOSSES_IN_WAVE = 50, 10, 4
ALIASED_FAINTNESS = 1e-3  # a larger seed stands above what a usable mesh aliases
LOST_SHARE = 0.1  # of the perturbation, if all steps had lost what they may


@for_each_species
def perturbation(own: SpeciesState) -> str | None:
    settings, size, alpha = own.settings, own.f.perturbation, own.species.given.alpha
    # Without a wave of its own a species may be uniform on purpose: see what becomes of it.
    if own.plasma.is_uniform or not (alpha or own.state.step):
        return None
    if alpha and size < NEGLIGIBLE_PERTURBATION and not own.state.step:
        return f"the perturbation ({size:.1e} of f) is lost in round-off; raise {own.key('alpha')}"
    if size >= LOSSES_IN_PERTURBATION * own.loss:
        return None
    other_scale = ", or set tolerance_scale to change" * (settings.tolerance_scale == "total")
    return (
        f"the perturbation ({size:.1e} of f) is near or under the tolerance, so truncation "
        f"distorts or removes it; lower tolerance{other_scale}"
    )


def seed(simulation: Simulation, state: State) -> str | None:
    """Whether a small seed on an equilibrium can't be kept. That is known before the first step, or
    for a later seed once that has begun."""
    faults = ((each, _fault_of_seed(each, simulation, state)) for each in state.memory.seeds.each)
    found = next(((each.size, fault) for each, fault in faults if fault), None)
    return found and "a seed of {:.1e} of f on the equilibrium {}".format(*found)


def _fault_of_seed(seed: Seed, simulation: Simulation, state: State) -> str | None:
    settings, sizes = simulation.settings, [f.perturbation for f in state.fs]
    faintest = min(LEAST_SIZE, FAINT_SHARE * seed.whole(sizes))
    if not state.step and SYMMETRIC_UNDER < seed.given < faintest:
        return f"is lost in round-off; make it {100 * LEAST_SIZE:g} or more"
    if not seed.is_faint or (faintness := seed.faintness(sizes)) == 1:
        return None
    loss = max(own.loss for own in species_states(simulation, state, even_vacant=True))
    if settings.tolerance_scale != "change" and seed.size < LOSSES_IN_PERTURBATION * loss:
        return "is distorted or removed by truncation; set tolerance_scale to change"
    if faintness < ALIASED_FAINTNESS and not seed.symmetry.suits(settings.nx):
        remedy = f"a multiple of {max(seed.symmetry.multiples)}"
        remedy = remedy if seed.symmetry.order else "in proportion to its periods along each axis"
        return f"may be swamped, as the mesh lacks the equilibrium's symmetry; make nx {remedy}"
    if seed.is_swamped and state.time >= settings.t_end and seed in state.memory.seeds.telling:
        return (
            f"is swamped: f broke its symmetry by {seed.noise:.1e} before it began. If that came "
            "from the errors of earlier steps, make the seed larger"
        )
    if not (state.step or settings.start_from) and seed.measured(state.fs) > SWAMPED * seed.size:
        remedy = "raise max_rank" if state.misses else "raise nx"
        return f"is swamped by the errors of the equilibrium itself; {remedy}"
    return None


@for_each_species
def short_step(own: SpeciesState) -> str | None:
    """Unless the tolerance is relative to the change, a short step loses as much as a long."""
    settings, state = own.settings, own.state
    if settings.tolerance_scale == "change" or not state.step or own.f.is_full:
        return None
    size = own.f.perturbation
    level = own.loss
    if size < max(NEGLIGIBLE_PERTURBATION, LOSSES_IN_PERTURBATION * level):
        return None  # the graver fault has a warning of its own
    dt = settings.fixed_dt or state.record["dt"]
    change = dt * own.streaming_rate * size
    may_be_cut = settings.case.is_driven or state.time in (settings.t_end, settings.reverse_at)
    frozen = change < LOSSES_IN_STEP * level and (settings.fixed_dt or not may_be_cut)
    if not frozen and state.step * level <= LOST_SHARE * size:
        return None
    return (
        f"steps of {dt:.3g} are so short that their truncations add up, and hold the solution "
        "back; set tolerance_scale to change, or lower tolerance"
    )


@for_each_species
def tolerance(own: SpeciesState) -> str | None:
    if own.f.is_full:
        return None
    if own.settings.tolerance_scale != "change" or own.f.perturbation < NEGLIGIBLE_PERTURBATION:
        return None
    if own.settings.tolerance * own.streaming_rate * own.state.time <= LOST_SHARE:
        return None
    return "the truncations of all steps may add up to several per cent; lower tolerance"


def faint_field(simulation: Simulation, state: State) -> str | None:
    """Phase mixing keeps the perturbation's norm while the field that it makes dies away."""
    if not state.step or simulation.scheme.plasma.field == "none":
        return None
    sizes = []
    for own in species_states(simulation, state):
        if own.species.charge and own.f.perturbation >= NEGLIGIBLE_PERTURBATION:
            level = LOSSES_IN_WAVE * own.loss
            sizes.append(own.f.wave_size(level))
            if sizes[-1] >= level:
                return None
    if not sizes:
        return None
    return (
        f"waves in density and current ({max(sizes):.1e}) have sunk to the tolerance, so a field "
        "this weak is truncation noise; lower tolerance to follow it further"
    )
