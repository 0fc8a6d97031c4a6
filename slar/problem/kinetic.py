"""A species as the solver sees it."""

from dataclasses import dataclass
from functools import cached_property

from slar.problem.species import Species
from slar.space.phase_space import PhaseSpace
from slar.transport.grid import Grid


@dataclass(frozen=True)
class Kinetic:
    """A species that has a distribution. `given` is the user's description of it."""

    name: str
    given: Species
    phase_space: PhaseSpace
    collides: bool = False  # also if only another species gives the rate

    @property
    def grid(self) -> Grid:
        return self.phase_space.grid

    @cached_property
    def charge(self) -> float:
        return self.given.charge

    @cached_property
    def mass(self) -> float:
        return self.given.mass

    @cached_property
    def charge_over_mass(self) -> float:
        return self.given.charge / self.given.mass

    @property
    def ratio(self) -> float:
        """Its name in 0.2, which programs can reach through `Settings.species`."""
        return self.charge_over_mass
