"""What stays the same throughout a run: the plasma, its meshes, and how f and fields are held."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np

from slar.distribution.choice import Choice
from slar.distribution.interface import InitialCondition
from slar.plasma.fields.electrodes import Electrodes
from slar.plasma.reservoirs import Reservoirs
from slar.problem.kinetic import Kinetic
from slar.problem.noise import Noise, RandomWaves
from slar.problem.pairs import AtPairs
from slar.settings.model import Settings
from slar.space.field import Array


class Scheme:
    def __init__(self, settings: Settings, memory: float = math.inf) -> None:
        self.plasma, self.species = settings.case.plasma, settings.species
        self.space, self._seed, self.wave_modes = settings.space, settings.seed, settings.wave_modes
        self.lists_species, self._reservoirs = settings.case.lists_species, dict[Hashable, Any]()
        self.choice, self.electrodes = Choice(settings, memory), Electrodes(self.plasma, self.space)

    @property
    def reservoirs(self) -> Reservoirs:
        return Reservoirs(self.plasma, self.choice, self.initial_condition, self._reservoirs)

    @cached_property
    def charges(self) -> tuple[float, ...]:
        return tuple(each.charge for each in self.species)

    @cached_property
    def has_partners(self) -> Array:
        """For each species, whether it collides with another."""
        names = {name for group in self.plasma.collision_groups if group[1:] for name in group}
        return np.array([each.name in names for each in self.species])

    @cached_property
    def screening(self) -> float:
        return self.plasma.screening

    @cached_property
    def grid_points(self) -> int:
        return sum(math.prod(each.grid.shape) for each in self.species)

    def initial_condition(self, species: Kinetic) -> InitialCondition:
        plasma, velocities = self.plasma, species.phase_space.velocity_axes
        centres = ([axis.centres for axis in axes] for axes in (self.space.axes, velocities))
        name, given = species.name, species.given
        label, noise = plasma.label("f0", name), self.random_waves(given.noise, name)
        by_function = AtPairs(given.f0, label) if given.f0 else None

        def at_points(x: Array, v: Array) -> Array:
            values = plasma.distribution(x, v, name)
            return values * (1 + noise(x)) if noise else values

        def at_pairs(x: Array, v: Array) -> Array:
            if by_function:
                values = by_function(x, v)
            else:
                values = plasma.distribution(x[:, :, None], v[:, None], name)
            return values * (1 + noise(x))[:, None] if noise else values

        products = plasma.products(given, *centres)
        return InitialCondition(label, products, at_points, at_pairs, given.is_fed)

    def random_waves(self, noise: Noise | None, name: str = "") -> RandomWaves | None:
        """Of a species, or without a name of the field."""
        if not (noise and noise.amplitude):
            return None
        return RandomWaves(noise, self._seed, name, self.plasma.lengths, self.space.shape)
