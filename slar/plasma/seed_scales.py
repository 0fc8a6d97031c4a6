"""What each of the case's functions counts as in f: the perturbation, relative to ‖f‖, that it
makes in about a plasma period. A function that is all seed is thus known to be small."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from slar.plasma.asymmetry import OfSpace, rms
from slar.plasma.fields.first_waves import first_electric, first_vector
from slar.plasma.scheme import Scheme
from slar.problem.formula import may_vary_in_time
from slar.problem.kinetic import Kinetic
from slar.problem.plasma import AXES
from slar.problem.supplies import Inflow, Source, onto_wall
from slar.problem.user_code import UserFunction
from slar.space.field import Array
from slar.space.symmetries import Symmetry

PAIRS = 512, 2048, 16384  # of points, by the number of velocity axes
SPECTRUM_VELOCITIES = 6

Kind = Literal["scalar", "relaxation", "vector", "axial"]


class Group(NamedTuple):
    """The species that share the field, or one other. They respond at `rate`, and a field of 1
    counts as `electric` or `magnetic` in them. `charge` is the density of both signs together."""

    weights: tuple[float, ...]
    rate: float
    electric: float
    magnetic: float
    charge: float


class Part(NamedTuple):
    """A function of space, of which a value of 1 counts as `weight`. A rate of `relaxation` acts
    only on f's departure from what it relaxes to, so its weight is the most that it can count."""

    weight: float
    function: OfSpace
    kind: Kind = "scalar"

    def signs(self, symmetry: Symmetry, rows: int) -> Array | float:
        if self.kind == "axial":
            return symmetry.axial_signs()
        return symmetry.signs(rows) if self.kind == "vector" else 1.0


class Scales:
    def __init__(self, scheme: Scheme, has_f0: bool) -> None:
        self._scheme, self._plasma, self._has_f0 = scheme, scheme.plasma, has_f0

    @cached_property
    def _all_positions(self) -> Array:
        space, count = self._scheme.space, PAIRS[self._plasma.velocity_dims - 1]
        cells = np.random.default_rng(0).integers(space.shape, size=(count, space.dims))
        return space.grid.points(cells)

    @property
    def positions(self) -> Array:
        """Scattered cells, at which the functions of space are judged."""
        return self._all_positions[:, : PAIRS[0]]

    @cached_property
    def samples(self) -> list[Sample]:
        return [Sample(self._scheme, each, self._all_positions) for each in self._scheme.species]

    @cached_property
    def _densities(self) -> Array:
        """Those that the species have, or that steady supplies soon give them; failing both, 1."""
        found = np.array([f.density for f in self.samples])
        crossing = 1 / (max(f.speed for f in self.samples) * min(self._plasma.wavenumbers))
        for at, each in enumerate(self._scheme.species):
            for supply, amount, place in self._supplies(each):
                if not (may_vary_in_time(amount) or getattr(supply, "replaces", None)):
                    size = rms(_rows(amount, "amount", place, (0.0,), self.positions))
                    found[at] = max(found[at], size * (crossing if place is None else 1))
        return np.where(found, found, 1.0)

    @cached_property
    def groups(self) -> list[Group]:
        scheme, has_field = self._scheme, self._plasma.field != "none"
        shared = np.abs(scheme.charges) * has_field * self._densities
        rows = [shared / shared.sum()] if shared.any() else []
        speeds, groups = np.array([f.speed for f in self.samples]), []
        ratios = np.abs([each.charge_over_mass for each in scheme.species])
        for weights in (*rows, *np.eye(len(shared))[shared == 0]):
            is_own = weights > 0
            streaming = speeds[is_own].max() * min(self._plasma.wavenumbers)
            rate = math.hypot(math.sqrt(shared.dot(ratios * is_own)), streaming)
            turning = weights * ratios / rate
            scales = turning.dot(1 / speeds), turning.sum(), shared.dot(is_own)
            groups.append(Group(tuple(weights.tolist()), rate, *map(float, scales)))
        return groups

    def steady(self, group: Group) -> list[Part]:
        """All but f0 that is known before the first step. A counts as the B of its longest wave."""
        parts = [Part(group.magnetic, self._magnetic, "axial")]
        weights = group.electric, group.magnetic * min(self._plasma.wavenumbers)
        given = first_electric(self._scheme), first_vector(self._scheme)
        pairs = zip(weights, given, strict=True)
        parts += [Part(*pair, "vector") for pair in pairs if pair[1] and self._has_f0]  # type: ignore[arg-type]
        return parts + self.outer(group, None)

    def outer(self, group: Group, time: float | None) -> list[Part]:
        """Of the walls, the background, inflows, sources, sinks and collisions: those that vary
        in time, or without a `time` all the others."""
        plasma, parts = self._plasma, list[Part]()

        def add(
            weight: float, profile: Any, role: str, kind: Kind, place: Any = None, *at: float
        ) -> None:
            is_timed = bool(at) and may_vary_in_time(profile)
            if weight and _varies_in_space(profile) and is_timed == (time is not None):
                function = partial(_rows, profile, role, place, at)
                # However strong it is, it can't perturb f by much more than f.
                unit = max(1 / weight, rms(function(self.positions)))
                parts.append(Part(1 / unit, function, kind))

        add(group.charge and 1 / group.charge, plasma.background, "background", "scalar")
        for (axis, side), potential in (potentials := plasma.wall_potentials).items():
            sides = [own for own in (0, 1) if potentials.get((axis, own)) == potential]
            weight = group.electric * min(plasma.wavenumbers) * (side == sides[0])
            role = f"walls.{AXES[axis]}.{side}.potential"
            add(weight, potential, role, "scalar", self._on_walls(axis, sides), time or 0.0)
        shares = dict(zip(plasma.kinetic, group.weights, strict=True))
        for at, each in enumerate(self._scheme.species):
            share, label = group.weights[at], partial(plasma.label, species=each.name)
            if sink := each.given.sink:
                kind: Kind = "relaxation" if sink.towards == "initial" else "scalar"
                add(share / group.rate, sink.rate, label("sink.rate"), kind)
            if own := each.given.collisions:
                rates = zip((each.name, *own.partners), own.rates.items(), strict=True)
                for other, (key, rate) in rates:
                    add(max(share, shares[other]) / group.rate, rate, label(key), "relaxation")
            for supply, amount, place in self._supplies(each) if share else ():
                given = amount, supply.drift, supply.temperature
                is_due = may_vary_in_time(amount) == (time is not None)
                if is_due and any(map(_varies_in_space, given)):
                    parts += self._brought(group, at, supply, amount, place, time or 0.0)
        return parts

    def _supplies(self, species: Kinetic) -> Iterator[tuple[Inflow | Source, Any, OfSpace | None]]:
        """Each with its rate or density, and an inflow with the way onto its walls."""
        if source := species.given.source:
            yield source, source.rate, None
        for axis, both in species.phase_space.ends:
            sides = [side for side in (0, 1) if both[side] == "inflow"]
            if sides and (inflow := species.given.inflow):
                yield inflow, inflow.density, self._on_walls(axis, sides)

    def _brought(
        self, group: Group, at: int, supply: Inflow | Source, amount: Any, place: Any, time: float
    ) -> list[Part]:
        """A supply's particles and heat, and its flow in thermal speeds."""
        species, is_source = self._scheme.species[at], isinstance(supply, Source)
        name, key = ("source", "rate") if is_source else ("inflow", "density")

        def of_key(key: str, profile: Any, *time: float) -> OfSpace:
            role = self._plasma.label(f"{name}.{key}", species.name)
            return partial(_rows, profile, role, place, time)

        amounts, drifts = of_key(key, amount, time), of_key("drift", supply.drift or 0.0)
        temperatures = of_key("temperature", supply.temperature)
        size, heat = rms(amounts(self.positions)), float(temperatures(self.positions).mean())
        unit = max(self._densities[at] * (group.rate if is_source else 1), size)
        if lost := getattr(supply, "replaces", None):  # only its shape counts
            speed = self.samples[list(self._plasma.kinetic).index(lost)].speed
            unit = size * group.rate * max(self._plasma.lengths) / speed
        if not (unit and heat > 0):
            return []

        def scalars(x: Array) -> Array:
            return amounts(x) * np.vstack([np.ones(x.shape[1]), temperatures(x) / heat - 1])

        weight = group.weights[at] / unit
        flow = weight * math.sqrt(species.mass / heat), lambda x: amounts(x) * drifts(x)
        return [Part(weight, scalars), Part(*flow, "vector")]

    def _on_walls(self, axis: int, sides: Collection[int]) -> OfSpace:
        """It moves points onto the nearest of these walls, where alone a function need hold."""
        lengths = self._plasma.lengths

        def moved(x: Array) -> Array:
            side = np.clip(2 * x[axis] // lengths[axis], min(sides), max(sides))
            return onto_wall(x, lengths, axis, side)

        return moved

    def _magnetic(self, x: Array) -> Array:
        plasma = self._plasma
        if isinstance(plasma.magnetic_field, UserFunction):
            field = plasma.magnetic_field.evaluate("magnetic_field", (3, x.shape[1]), x)
        else:
            field = np.repeat(np.c_[list(plasma.uniform_field)].astype(float), x.shape[1], axis=1)
        field[2] += plasma.magnetic_alpha * np.cos(plasma.wavenumbers[0] * x[0])
        return field


class Sample:
    """A species' f0 at scattered cells, in units of its root mean square."""

    def __init__(self, scheme: Scheme, species: Kinetic, x: Array) -> None:
        on, rng, count = species.phase_space, np.random.default_rng(1), x.shape[1]
        self._f0, self.x = scheme.initial_condition(species).function, x
        self.v = np.array([rng.choice(axis.centres, count) for axis in on.velocity_axes])
        values = self._f0(self.x, self.v)
        self._unit = float(np.hypot.reduce(values)) / math.sqrt(count) or 1.0
        self.values, weights = values[None] / self._unit, np.abs(values) + np.finfo(float).tiny
        (self._varying,) = (self.at(np.roll(x, 1, axis=1), self.v) - self.values) / math.sqrt(2)
        self.perturbation = rms(self._varying)
        self.density = np.abs(values).mean() * math.prod(axis.length for axis in on.velocity_axes)
        self.speed = math.sqrt(np.average((self.v**2).mean(axis=0), weights=weights))

    def at(self, x: Array, v: Array) -> Array:
        return self._f0(x, v)[None] / self._unit

    def over_space(self, x: Array) -> Array:
        """At a few velocities where it varies most."""
        chosen = self.v[:, np.argsort(-np.abs(self._varying))[:SPECTRUM_VELOCITIES]]
        values = self._f0(np.tile(x, chosen.shape[1]), chosen.repeat(x.shape[1], axis=1))
        rows = values.reshape(chosen.shape[1], -1) / self._unit
        return rows / (rms(rows) or 1.0)


def _varies_in_space(profile: Any) -> bool:
    return isinstance(profile, UserFunction) and profile.varies_in_space


def _rows(profile: Any, role: str, place: OfSpace | None, time: Sequence[float], x: Array) -> Array:
    """Of numbers or of a function. The run itself reports values that can't be."""
    if not isinstance(profile, UserFunction):
        return np.outer(profile, np.ones(x.shape[1]))
    rows = profile.unchecked_rows(role, (1, 2, 3), place(x) if place else x, *time)
    return np.nan_to_num(rows, posinf=0.0, neginf=0.0)
