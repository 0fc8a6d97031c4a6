"""What a check looks at. It returns what is wrong and which setting to change, or None."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from slar.distribution.interface import Distribution, Norms
from slar.problem.kinetic import Kinetic
from slar.problem.plasma import Plasma
from slar.settings.model import Settings
from slar.solver.simulation import Simulation
from slar.solver.state import State

Check = Callable[[Simulation, State], str | None]

STEPS_BETWEEN_DEAR_CHECKS = 8
NEGLIGIBLE_PERTURBATION = 1e-11  # of ‖f‖: round-off makes this much in a long run


class SpeciesState(NamedTuple):
    """One species of one state."""

    simulation: Simulation
    state: State
    species: Kinetic
    f: Distribution
    first_norms: Norms

    @property
    def plasma(self) -> Plasma:
        return self.simulation.scheme.plasma

    @property
    def settings(self) -> Settings:
        return self.simulation.settings

    @property
    def streaming_rate(self) -> float:
        """How fast free streaming changes the perturbation, relative to itself."""
        return self.f.totals.speed * max(self.plasma.wavenumbers)

    @property
    def loss(self) -> float:
        """About what one step loses of f to truncation, over ‖f‖."""
        return 0.0 if self.f.is_full else self.settings.loss(self.f.perturbation)

    def key(self, name: str) -> str:
        """The setting that gives this species its value."""
        is_the_runs = name == "nv" and not self.species.given.nv
        return name if is_the_runs else self.settings.case.setting_of(name, self.species.name)


def species_states(
    simulation: Simulation, state: State, even_vacant: bool = False
) -> list[SpeciesState]:
    """By default only of those that have particles."""
    scheme = simulation.scheme
    rows = zip(scheme.species, state.fs, simulation.first_norms, strict=True)
    found = [SpeciesState(simulation, state, *row) for row in rows]
    return [own for at, own in enumerate(found) if even_vacant or at not in state.vacant]


def for_each_species(
    check: Callable[[SpeciesState], str | None], even_vacant: bool = False
) -> Check:
    """The message of the first species that fails it, which is named if there are several."""

    def first(simulation: Simulation, state: State) -> str | None:
        for own in species_states(simulation, state, even_vacant):
            if text := check(own):
                return f"for {own.species.name}, {text}" if len(state.fs) > 1 else text
        return None

    return first
