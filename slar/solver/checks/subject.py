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

NEGLIGIBLE_PERTURBATION = 1e-11  # of ‖f‖: round-off makes this much in a long run


class SpeciesState(NamedTuple):
    """One species of one state."""

    settings: Settings
    plasma: Plasma
    state: State
    species: Kinetic
    f: Distribution
    first_norms: Norms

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


def species_states(simulation: Simulation, state: State) -> list[SpeciesState]:
    """Of those that have particles."""
    scheme, vacancies = simulation.scheme, simulation.vacancies(state)
    rows = zip(scheme.species, state.fs, simulation.first_norms, strict=True)
    present = (row for row, is_vacant in zip(rows, vacancies, strict=True) if not is_vacant)
    return [SpeciesState(simulation.settings, scheme.plasma, state, *row) for row in present]


def for_each_species(check: Callable[[SpeciesState], str | None]) -> Check:
    """The message of the first species that fails it, which is named if there are several."""

    def first(simulation: Simulation, state: State) -> str | None:
        for own in species_states(simulation, state):
            if text := check(own):
                return f"for {own.species.name}, {text}" if len(state.fs) > 1 else text
        return None

    return first
