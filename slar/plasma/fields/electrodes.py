"""The potential that the walls and the fixed background would make without any particles."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from slar.problem.formula import may_vary_in_time
from slar.problem.plasma import AXES, Plasma
from slar.problem.supplies import values_at
from slar.space.cellwise import Cellwise
from slar.space.field import Array, Field, flat
from slar.space.phase_space import Space

# Of all charges together. A smaller net charge is the mesh's error, and is spread as a background.
NET_CHARGE = 1e-3


class Electrodes:
    """Arrays have the values at all cells."""

    def __init__(self, plasma: Plasma, space: Space) -> None:
        self._plasma, self._space, self._potentials = plasma, space, plasma.wall_potentials
        self.are_present = plasma.has_electrodes
        self.change = any(map(may_vary_in_time, self._potentials.values()))
        # Then the energy of the walls' own field may jump, or be infinite at a corner.
        self.are_rough = self.change or len({axis for axis, _ in self._potentials}) > 1
        self._latest: dict[float, Array] = {}

    def potential(self, time: float) -> Field | None:
        return flat(self._of_background + self.of_walls(time)) if self.are_present else None

    def of_walls(self, time: float) -> Array:
        time = float(f"{time:.13e}") if self.change else 0.0  # a jump must not rest on round-off
        if time not in self._latest:
            space, charge = self._space, np.zeros(self._space.shape)
            for axis, side in self._potentials:
                faces = [1 if at == axis else cells for at, cells in enumerate(space.shape)]
                across = np.expand_dims(
                    _held_charge(space, axis, side), tuple(range(1, space.dims))
                )
                charge += self.on_wall(axis, side, time).reshape(faces) * across.swapaxes(0, axis)
            self._latest = dict(list(self._latest.items())[-7:]) | {time: self._solved(charge)}
        return self._latest[time]

    def on_wall(self, axis: int, side: int, time: float) -> Array:
        """At the faces of one that has a potential."""
        role, x = f"walls.{AXES[axis]}.{side}.potential", self._space.wall_points(axis, side)
        return values_at(self._potentials[axis, side], role, x, time)

    def unheld_charge(self, charges: Iterable[float]) -> str | None:
        """What is wrong, if species of these mean charge densities leave a net charge whose field
        has nowhere to end."""
        plasma = self._plasma
        is_given = plasma.walls or plasma.background is not None
        if not is_given or plasma.field == "none" or self._potentials or plasma.screening:
            return None
        every = [*charges, float(self._background.mean())]
        if abs(net := sum(every)) <= NET_CHARGE * sum(map(abs, every)):
            return None
        remedy = "give a wall a potential" if plasma.walls else "leave out case.background"
        return (
            f"the plasma and its background have a net charge of {net:.3g} per volume, and no "
            f"wall has a potential to hold its field; {remedy}, or make the charges cancel"
        )

    @cached_property
    def _background(self) -> Array:
        """Between walls, a Boltzmann species has its own charge too where φ is zero."""
        plasma = self._plasma
        boltzmann: Any = (each for each in plasma.species.values() if each.model == "boltzmann")
        uniform = sum(each.charge * each.density for each in boltzmann)
        return uniform + values_at(plasma.background or 0.0, "background", self._space.points)

    @cached_property
    def _of_background(self) -> Array:
        return self._solved(self._background)

    def _solved(self, charge: Array) -> Array:
        return Cellwise.of(self._space).potential(charge.ravel(), self._plasma.screening)


@lru_cache(maxsize=16)
def _held_charge(space: Space, axis: int, side: int) -> Array:
    return space.walls[axis].held_charge(space.axes[axis], side)
