"""The distributions that particles come from: beyond a wall, of a source, and f0 for a sink.

Each is held as the species' f is, on a mesh with one cell along any axis that it is uniform on.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from slar.distribution.choice import Choice
from slar.distribution.interface import Distribution, Inflows, InitialCondition, Supply
from slar.problem.formula import may_vary_in_time
from slar.problem.kinetic import Kinetic
from slar.problem.plasma import Plasma
from slar.problem.population import Profiles
from slar.problem.supplies import amounts_at, onto_wall
from slar.problem.user_code import UserFunction
from slar.space.field import Array, values_of, values_of_all
from slar.space.ledger import Ledger
from slar.space.phase_space import GAMMA, PhaseSpace, Space

INSIDE_WALL = 1e-9  # of the box: f0 is taken there, since at the wall it may be 0/0
FAINTNESS = 1e-3  # on the tolerance of a sampled one, whose error every step brings in again


class Reservoirs:
    """Whatever doesn't change in time is made once, and is then `kept` for the run."""

    def __init__(
        self,
        plasma: Plasma,
        choice: Choice,
        f0: Callable[[Kinetic], InitialCondition],
        kept: dict[Hashable, Any],
    ) -> None:
        self._plasma, self._choice, self._f0, self._kept = plasma, choice, f0, kept

    def inflows(self, species: Kinetic, like: Distribution, time: float) -> Inflows:
        ends = species.phase_space.ends
        walls = ((axis, side) for axis, both in ends for side in (0, 1) if both[side] == "inflow")
        return {wall: self._inflow(species, like, *wall, time) for wall in walls}

    def of_source(self, species: Kinetic, like: Distribution) -> Distribution:
        """Its Maxwellian, with a density of about 1."""
        source = species.given.source
        assert source is not None
        return self._maxwellian(species, like, source.shape(species.mass), "source", None)

    def first(self, species: Kinetic, like: Distribution) -> Distribution:
        everywhere = range(self._plasma.dims)
        return self._held(species, like, "f0", everywhere, lambda _: self._f0(species))

    def moments(self, f: Distribution) -> Array:
        """Of one of these: its density, and those of its energy and its momentum over the
        particles' mass, as (rows, *space)."""
        if f not in self._kept:
            on = f.phase_space
            squares = values_of_all(f.moments(on.energy_moments))
            momenta = f.moments(tuple((a, GAMMA) for a in range(on.velocity_dims)))
            rows = np.array(
                [values_of(f.density), squares.sum(axis=0) / 2, *values_of_all(momenta)]
            )
            self._kept[f] = rows.reshape(-1, *on.space.shape)
        return self._kept[f]

    def amounts(self, profile: Any, role: str, space: Space, wall: Any, *time: float) -> Array:
        """A rate or a density over space, or over one wall, with one cell along an axis that it is
        uniform on."""
        key, changes = (role, wall), bool(time) and may_vary_in_time(profile)
        if changes or key not in self._kept:
            x = space.wall_points(*wall) if wall else space.points
            shape = [1 if wall and at == wall[0] else cells for at, cells in enumerate(space.shape)]
            if not (isinstance(profile, UserFunction) and profile.varies_in_space):
                x, shape = x[:, :1], [1] * space.dims
            values = amounts_at(profile, role, x, *time).reshape(shape)
            for axis in range(space.dims):
                if (values == (first := values.take([0], axis))).all():
                    values = first
            self._kept[key] = values
        return self._kept[key]

    def _inflow(
        self, species: Kinetic, like: Distribution, axis: int, side: int, time: float
    ) -> Supply:
        inflow, space, wall = species.given.inflow, species.phase_space.space, (axis, side)
        if inflow:
            role = self._plasma.label("inflow.density", species.name)
            f = self._maxwellian(species, like, inflow.shape(species.mass), "inflow", wall)
            return Supply(self.amounts(inflow.density, role, space, wall, time), f)

        def at_wall(on: PhaseSpace) -> InitialCondition:
            f0, share = self._f0(species), abs(side - INSIDE_WALL)
            x_axes = [each.centres for each in on.space.axes]
            x_axes[axis] = np.array([share * space.axes[axis].length])
            v_axes = [each.centres for each in on.velocity_axes]
            products = self._plasma.products(species.given, x_axes, v_axes)
            return _pinned(f0, self._plasma, axis, share)._replace(products=products)

        along_wall = set(range(space.dims)) - {axis}
        f = self._held(species, like, ("f0", wall), along_wall, at_wall)
        return Supply(np.ones([1] * space.dims), f)

    def _maxwellian(
        self, species: Kinetic, like: Distribution, shape: Profiles, name: str, wall: Any
    ) -> Distribution:
        plasma, varies = self._plasma, any(each.varies_in_space for each in shape.functions)
        whose = f" of the {plasma.label(name, species.name)}"

        def at_points(x: Array, v: Array) -> Array:
            return shape.at(x, plasma.velocity_dims, whose).at(v, plasma.speed_limit)

        def condition(on: PhaseSpace) -> InitialCondition:
            products = []
            if not varies:
                beam = shape.at(on.space.points, plasma.velocity_dims, whose)
                if factors := beam.per_axis([v.centres for v in on.velocity_axes], on.light_speed):
                    products = [[*[np.ones(1)] * on.dims, *factors]]
            f = InitialCondition(
                name, products, at_points, lambda x, v: at_points(x[:, :, None], v[:, None])
            )
            return _pinned(f, plasma, *wall) if wall else f

        axes = set(range(plasma.dims if varies else 0)) - {*(wall or ())[:1]}
        return self._held(species, like, (name, wall), axes, condition)

    def _held(
        self,
        species: Kinetic,
        like: Distribution,
        purpose: Hashable,
        axes: Collection[int],
        condition: Callable[[PhaseSpace], InitialCondition],
    ) -> Distribution:
        """It may vary along these axes."""
        if (key := (species.name, like.is_full, purpose)) not in self._kept:
            space = species.phase_space.space
            cells = tuple(count if at in axes else 1 for at, count in enumerate(space.shape))
            smaller = Space.box(self._plasma.lengths, cells, space.boundaries)
            on = replace(species.phase_space, space=smaller, ends=())
            ledger = Ledger(np.random.default_rng(0), FAINTNESS)
            self._kept[key] = self._choice.of(like).given(condition(on), on, ledger)
        return self._kept[key]


def _pinned(f: InitialCondition, plasma: Plasma, axis: int, share: float) -> InitialCondition:
    """With this coordinate held at one share of the box."""

    def at_place(function: Any) -> Any:
        return lambda x, v: function(onto_wall(x, plasma.lengths, axis, share), v)

    return f._replace(function=at_place(f.function), at_pairs=at_place(f.at_pairs))
