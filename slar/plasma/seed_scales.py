"""What each of the case's functions counts as in f: the perturbation, relative to ‖f‖, that it
makes in about a plasma period. A function that is all seed is thus known to be small."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from slar.plasma.asymmetry import OfSpace, rms, variation_of
from slar.plasma.fields.first_waves import first_electric, first_vector
from slar.plasma.outer_profiles import Profile, Supply, outer_profiles
from slar.plasma.scheme import Scheme
from slar.problem.kinetic import Kinetic
from slar.problem.user_code import UserFunction
from slar.space.field import Array
from slar.space.symmetries import Symmetry

PAIRS = 512, 2048, 16384  # of points, by the number of velocity axes
SPECTRUM_VELOCITIES = 6
EARLY = 1.0  # what a formula does only after this time may come too late to spoil a seed


class Group(NamedTuple):
    """The species that share the field, or one other. They respond at `rate`, and a field of 1
    counts as `electric` or `magnetic` in them. `charge` is the density of both signs together."""

    weights: tuple[float, ...]
    rate: float
    electric: float
    magnetic: float
    charge: float


class Part(NamedTuple):
    """A function of space, of which a value of 1 counts as `weight`. A rate that `relaxes` f acts
    only on its departure from a target, so its weight is the most that it can count."""

    weight: float
    function: OfSpace
    kind: Literal["scalar", "vector", "axial"] = "scalar"
    is_outer: bool = False
    relaxes: bool = False
    time: float | None = None  # at which it is seen, if it varies in time
    is_followed: bool = False  # step by step, as a Python function of t is

    @property
    def is_late(self) -> bool:
        return self.time is not None and self.time > EARLY

    def signs(self, symmetry: Symmetry, rows: int) -> Array | float:
        if self.kind == "axial":
            return symmetry.axial_signs()
        return symmetry.signs(rows) if self.kind == "vector" else 1.0


class Scales:
    def __init__(self, scheme: Scheme, has_f0: bool) -> None:
        self._scheme, self._plasma, self._has_f0 = scheme, scheme.plasma, has_f0
        self._beforehand: dict[Group, list[Part]] = {}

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

    @property
    def perturbations(self) -> list[float]:
        """Of each f0."""
        return [sample.perturbation for sample in self.samples]

    @cached_property
    def profiles(self) -> list[Profile | Supply]:
        return outer_profiles(self._scheme, self.positions)

    @property
    def follows_code(self) -> bool:
        return any(each.is_followed for each in self.profiles)

    @property
    def has_outer(self) -> bool:
        return not all(each.is_uniform for each in self.profiles)

    def variations(self, time: float) -> list[float]:
        """In space, of each Python function of time."""
        followed = (each for each in self.profiles if each.is_followed)
        profiles = (each.amount if isinstance(each, Supply) else each for each in followed)
        return [
            sum(variation_of(view.function(self.positions)) for view in each.views(time))
            for each in profiles
        ]

    @cached_property
    def _densities(self) -> Array:
        """Those that the species have, or that their supplies soon give them; 0 if unknown."""
        found = np.array([f.density for f in self.samples])
        crossing = 1 / (max(f.speed for f in self.samples) * min(self._plasma.wavenumbers))
        for each in self.profiles:
            if isinstance(each, Supply) and each.replaces is None:
                brought = each.amount.size(None) * (crossing if each.is_source else 1)
                found[each.species] = max(found[each.species], brought)
        return found

    @cached_property
    def groups(self) -> list[Group]:
        scheme, has_field = self._scheme, self._plasma.field != "none"
        shared = np.abs(scheme.charges) * has_field * np.where(self._densities, self._densities, 1)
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

    def beforehand(self, group: Group) -> list[Part]:
        """All but f0 that is known before the first step. A counts as the B of its longest wave."""
        if group not in self._beforehand:
            parts = [Part(group.magnetic, self._magnetic, "axial")]
            weights = group.electric, group.magnetic * min(self._plasma.wavenumbers)
            given = first_electric(self._scheme), first_vector(self._scheme)
            for weight, field in zip(weights, given, strict=True):
                parts += [Part(weight, field, "vector")] if field and self._has_f0 else []
            self._beforehand[group] = parts + self.outer(group, None)
        return self._beforehand[group]

    def outer(self, group: Group, time: float | None) -> list[Part]:
        """Of the walls, the background, inflows, sources, sinks and collisions: what is known
        beforehand, or with a `time` what Python functions give then."""
        parts = []
        for each in self.profiles:
            if not each.is_uniform and (time is None or each.is_followed):
                weighed = self._brought if isinstance(each, Supply) else self._weighed
                parts += weighed(group, each, time)  # type: ignore[arg-type]
        return [part for part in parts if part.weight]

    def _weighed(self, group: Group, profile: Profile, time: float | None) -> list[Part]:
        weight = max((group.weights[at] for at in profile.species), default=0.0) / group.rate
        if profile.effect == "potential":
            weight = group.electric * min(self._plasma.wavenumbers)
        elif profile.effect == "charge":
            weight = group.charge and 1 / group.charge
        weight /= max(weight * profile.size(time), 1)  # it can't perturb f by much more than f
        relaxes = profile.effect == "relaxation"
        return [
            Part(share * weight, own, "scalar", True, relaxes, at, profile.is_followed)
            for at, share, own in profile.views(time)
        ]

    def _brought(self, group: Group, supply: Supply, time: float | None) -> list[Part]:
        """Its particles and their heat, and their flow in thermal speeds."""
        at, size = supply.species, supply.amount.size(time)
        unit = max(self._densities[at] * (group.rate if supply.is_source else 1), size)
        if supply.replaces is not None:  # only its shape counts
            crossing = max(self._plasma.lengths) / self.samples[supply.replaces].speed
            unit = size * group.rate * crossing
        parts = []
        for when, share, amounts in supply.amount.views(time) if size else ():
            weight = share * group.weights[at] / unit
            scalars = Part(weight, _product(amounts, supply.particles), is_outer=True, time=when)
            scalars = scalars._replace(is_followed=supply.is_followed)
            flow = _product(amounts, supply.flow)
            parts += [scalars, scalars._replace(function=flow, kind="vector")]
        return parts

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


def _product(first: OfSpace, second: OfSpace) -> OfSpace:
    return lambda x: first(x) * second(x)
