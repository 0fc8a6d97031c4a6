"""What stays the same throughout a run: the plasma, its meshes, and how f and fields are held."""

from __future__ import annotations

import math
from functools import cached_property

from slar.distribution.choice import Choice
from slar.distribution.interface import InitialCondition
from slar.problem.kinetic import Kinetic
from slar.problem.pairs import AtPairs
from slar.settings.model import Settings


class Scheme:
    def __init__(self, settings: Settings, memory: float = math.inf) -> None:
        self.plasma, self.species = settings.case.plasma, settings.species
        self.space = settings.space
        self.lists_species = settings.case.lists_species
        self.choice = Choice(settings, memory)

    @cached_property
    def charges(self) -> tuple[float, ...]:
        return tuple(each.charge for each in self.species)

    @cached_property
    def screening(self) -> float:
        return self.plasma.screening

    @cached_property
    def grid_points(self) -> int:
        return sum(math.prod(each.grid.shape) for each in self.species)

    def initial_condition(self, species: Kinetic) -> InitialCondition:
        plasma, velocities = self.plasma, species.phase_space.velocity_axes
        centres = ([axis.centres for axis in axes] for axes in (self.space.axes, velocities))
        label, f0 = plasma.label("f0", species.name), species.given.f0
        return InitialCondition(
            label,
            plasma.products(species.given, *centres),
            lambda x, v: plasma.distribution(x, v, species.name),
            AtPairs(f0, label) if f0 else None,
        )
