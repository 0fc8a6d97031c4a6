"""Finding seeds in the case's functions, which have them before any truncation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import Distribution, Distributions
from slar.errors import UserFunctionError
from slar.plasma.asymmetry import OfSpace, asymmetry, rms
from slar.plasma.fields.first_waves import first_electric, first_vector
from slar.plasma.scheme import Scheme
from slar.plasma.seeds import LEAST_SIZE, SYMMETRIC_UNDER, Seed, Seeds
from slar.problem.base import Drive
from slar.problem.kinetic import Kinetic
from slar.problem.user_code import UserFunction
from slar.space.field import Array, values_at
from slar.space.symmetries import Symmetry, candidates, mirrors

PAIRS = 512, 2048, 16384  # of points, by the number of velocity axes
SPECTRUM_CELLS, SPECTRUM_VELOCITIES = 1 << 13, 6
# Of the perturbation. Many a profile is lopsided by more, and would be slowed for nothing.
MOST_FOR_MIRROR = 0.01
SEARCH_AFTER_GROWTH = 1.2  # of the drive
MOST_SEEDS = 64
OF_WALLS = 0.3  # of ‖f‖: about the perturbation that they are going to make
OUTER_TIMES = (0.0, 0.7, 6.1, 53.0, 470.0)


class _Group(NamedTuple):
    """The species that share the field, or one other; and what a field of 1 counts as in them."""

    weights: tuple[float, ...]
    electric: float
    magnetic: float


class SeedSearch:
    def __init__(self, scheme: Scheme, has_f0: bool) -> None:
        """A run that starts from a snapshot has no use for the case's f0."""
        self._scheme, self._space, self._plasma = scheme, scheme.space, scheme.plasma
        self._has_f0 = has_f0

    @cached_property
    def first(self) -> Seeds:
        plasma = self._plasma
        if not plasma.is_general and (plasma.dims == 1 or not plasma.magnetic_alpha):
            return Seeds()  # its waves are alike along all axes
        with suppress(UserFunctionError):  # if it fails on the mesh too, the run reports that
            sizes, seeds = [sample.perturbation for sample in self._samples], []
            for group in self._groups:
                symmetries = self._candidates(self._parts(group))
                symmetries += self._mirrors * plasma.is_general
                seeds += [self._seed(group, symmetry) for symmetry in symmetries]
            seeds = [seed for seed in seeds if seed.size > SYMMETRIC_UNDER or plasma.is_driven]
            return Seeds().replaced(_admitted(seeds, sizes), sizes)
        return Seeds()

    @property
    def _mirrors(self) -> list[Symmetry]:
        species, walls = self._scheme.species, self._space.walls
        lopsided = {a for each in species for a in each.phase_space.lopsided_axes}
        lopsided |= {a for each in species for a, both in each.phase_space.ends if len({*both}) > 1}
        potentials = self._plasma.wall_potentials
        lopsided |= {a for a in walls if potentials.get((a, 0)) != potentials.get((a, 1))}
        every = self._along_walls(mirrors(self._plasma.dims, self._plasma.velocity_dims))
        return [mirror for mirror in every if not lopsided.intersection(mirror.mirrored)]

    def _along_walls(self, symmetries: Iterable[Symmetry]) -> list[Symmetry]:
        return [
            each for each in symmetries if not any(each.direction[a] for a in self._space.walls)
        ]

    def _candidates(self, parts: Sequence[tuple[float, OfSpace]]) -> list[Symmetry]:
        power = self._power(parts).sum(axis=tuple(self._space.walls), keepdims=True)
        return self._along_walls(candidates(power))

    def inherited(self, theirs: Seeds, fs: Distributions) -> Seeds:
        """With the seeds that the run of a snapshot has kept."""
        seeds, sizes = {seed[:2]: seed for seed in self.first.each}, [f.perturbation for f in fs]
        for group in self._groups if theirs.faint else ():
            for symmetry in dict.fromkeys(seed.symmetry for seed in theirs.faint):
                seed = self._seed(group, symmetry)
                size = max(seed.size, seed.measured(fs))
                seeds[seed[:2]] = seed._replace(size=size, is_faint=size >= LEAST_SIZE)
        return Seeds().replaced(_admitted(seeds.values(), sizes), sizes)

    def driven(self, old: Seeds, fs: Distributions, drive: Drive, times: Sequence[float]) -> Seeds:
        """With what the drive adds at these times. It is never called ahead of the run."""
        x, sizes = self._positions(PAIRS[0]), [f.perturbation for f in fs]
        seeds, responses = list(old.each), {group.weights: group.electric for group in self._groups}
        for time in times:
            at, here = partial(_at_time, drive, time), drive(x, time)
            if (strength := rms(here)) > SEARCH_AFTER_GROWTH * old.drive:
                seeds, old = self._with_those_of(at, seeds, fs), old._replace(drive=strength)
            variation = _variation(here)
            for number, seed in enumerate(seeds):
                response = responses[seed.weights]
                signs = seed.symmetry.signs(len(here))
                size = response * asymmetry(at, x, here, seed.symmetry, self._plasma.lengths, signs)
                if seed.size < LEAST_SIZE <= size:
                    seed = seed._replace(noise=seed.measured(fs))
                seeds[number] = seed._replace(
                    given=max(seed.given, size),
                    size=max(seed.size, size),
                    in_fields=max(seed.in_fields, response * variation),
                )
        new = old.replaced(_admitted(seeds, sizes), sizes)
        return new._replace(since=times[0]) if len(new.faint) > len(old.faint) else new

    def _with_those_of(self, drive: OfSpace, seeds: list[Seed], fs: Distributions) -> list[Seed]:
        """A strong drive is a part of the equilibrium, and so has a say in its symmetries."""
        known = {seed[:2]: seed for seed in seeds}
        for group in self._groups:
            parts = [(group.electric, drive), *self._parts(group)]
            if not self._has_f0:
                pairs = zip(group.weights, fs, strict=True)
                parts += [(weight, partial(self._density, f)) for weight, f in pairs]
            for symmetry in self._candidates(parts) if group.electric else ():
                if (symmetry, group.weights) not in known and len(known) < MOST_SEEDS:
                    known[symmetry, group.weights] = self._seed(group, symmetry)
        return list(known.values())

    def _density(self, f: Distribution, x: Array) -> Array:
        cells = np.array([own / axis.width for own, axis in zip(x, self._space.axes, strict=True)])
        values = values_at(f.density, cells.astype(np.int64), self._space.shape)
        return values[None] / (rms(values) or 1.0)

    @cached_property
    def _samples(self) -> list[_Sample]:
        return [_Sample(self._scheme, each, self._positions) for each in self._scheme.species]

    @cached_property
    def _groups(self) -> list[_Group]:
        scheme, has_field = self._scheme, self._plasma.field != "none"
        shared = np.abs(scheme.charges) * has_field * [sample.density for sample in self._samples]
        rows = [shared / shared.sum()] if shared.any() else []
        groups = []
        for weights in (*rows, *np.eye(len(shared))[shared == 0]):
            own = [
                row for row in zip(weights, scheme.species, self._samples, strict=True) if row[0]
            ]
            square = sum(each.charge * each.charge_over_mass * f.density for _, each, f in own)
            streaming = max(f.speed for *_, f in own) * min(self._plasma.wavenumbers)
            rate = math.hypot(math.sqrt(square) * has_field, streaming)
            turning = [weight * abs(each.charge_over_mass) / rate for weight, each, _ in own]
            pushing = np.dot(turning, [1 / f.speed for *_, f in own])
            groups.append(_Group(tuple(weights.tolist()), float(pushing), float(sum(turning))))
        return groups

    def _magnetic(self, x: Array) -> Array:
        plasma = self._plasma
        if isinstance(plasma.magnetic_field, UserFunction):
            field = plasma.magnetic_field.evaluate("magnetic_field", (3, x.shape[1]), x)
        else:
            field = np.repeat(np.c_[list(plasma.uniform_field)].astype(float), x.shape[1], axis=1)
        field[2] += plasma.magnetic_alpha * np.cos(plasma.wavenumbers[0] * x[0])
        return field

    def _parts(self, group: _Group) -> list[tuple[float, OfSpace]]:
        """What varies in space before any step, with its weights."""
        pairs = zip(group.weights, self._samples, strict=True)
        of_f0 = [(weight, f.over_space) for weight, f in pairs if weight and self._has_f0]
        return [(group.magnetic, self._magnetic), *self._vectors(group), *of_f0, *self._outer]

    @cached_property
    def _outer(self) -> list[tuple[float, OfSpace]]:
        """The functions of walls, background, inflows, sources and sinks, each relative to itself.
        A formula is seen at several times, and a Python function only at the first."""
        x, found = self._positions(PAIRS[0]), list[tuple[float, OfSpace]]()
        for key, (function, has_time) in self._plasma.outer_functions.items():
            times = [(t,) for t in OUTER_TIMES[: 1 if function.is_code else None]]
            at = partial(_rows_at, function, key, times if has_time else [()])
            if function.varies_in_space and (size := rms(at(x))):
                found.append((1 / size, at))
        return found

    def _vectors(self, group: _Group) -> list[tuple[float, OfSpace]]:
        """The first E and A. The latter counts as the B of its longest wave."""
        weights = group.electric, group.magnetic * min(self._plasma.wavenumbers)
        given = first_electric(self._scheme), first_vector(self._scheme)
        pairs = zip(weights, given, strict=True)
        return [(weight, field) for weight, field in pairs if field and self._has_f0]

    def _seed(self, group: _Group, symmetry: Symmetry) -> Seed:
        x, lengths = self._positions(PAIRS[0]), self._plasma.lengths
        field, signs = self._magnetic(x), symmetry.axial_signs()
        of_field = asymmetry(self._magnetic, x, field, symmetry, lengths, signs)
        sizes, variations = [group.magnetic * of_field], [group.magnetic * _variation(field)]
        for weight, vector in self._vectors(group):
            values = vector(x)
            signs = symmetry.signs(len(values))
            sizes.append(weight * asymmetry(vector, x, values, symmetry, lengths, signs))
            variations.append(weight * _variation(values))
        for weight, outer in self._outer:
            values = outer(x)
            sizes.append(weight * asymmetry(outer, x, values, symmetry, lengths))
            variations.append(weight * _variation(values))
        variations.append(OF_WALLS * bool(self._space.walls))
        for weight, f in zip(group.weights, self._samples, strict=True):
            if weight and self._has_f0:
                at = partial(f.at, v=symmetry.signs(len(f.v)) * f.v)
                sizes.append(weight * asymmetry(at, f.x, f.values, symmetry, lengths))
        size = math.hypot(*sizes)
        return Seed(symmetry, group.weights, size, size, math.hypot(*variations))

    def _power(self, parts: Sequence[tuple[float, OfSpace]]) -> Array:
        space = self._space
        coarseness = max((math.prod(space.shape) / SPECTRUM_CELLS) ** (1 / space.dims), 1)
        shape = [max(int(cells / coarseness), 4) for cells in space.shape]
        pairs = zip(shape, space.axes, strict=True)
        lines = ((np.arange(cells) + 0.5) / cells * axis.length for cells, axis in pairs)
        x, axes = np.array(np.meshgrid(*lines, indexing="ij")), range(1, 1 + space.dims)
        rows = np.vstack([weight * part(x.reshape(space.dims, -1)) for weight, part in parts])
        return (np.abs(np.fft.fftn(rows.reshape(-1, *shape), axes=axes)) ** 2).sum(axis=0)

    @cached_property
    def _all_positions(self) -> Array:
        space, count = self._space, PAIRS[self._plasma.velocity_dims - 1]
        cells = np.random.default_rng(0).integers(space.shape, size=(count, space.dims))
        return space.grid.points(cells)

    def _positions(self, count: int) -> Array:
        return self._all_positions[:, :count]


def _admitted(seeds: Iterable[Seed], perturbations: Sequence[float]) -> list[Seed]:
    """Marked if they have become faint, and without the mirrors that are plainly broken."""
    return [
        seed._replace(is_faint=seed.is_faint or seed.faintness(perturbations) < 1)
        for seed in seeds
        if seed.is_faint
        or not seed.symmetry.mirrored
        or seed.size <= max(MOST_FOR_MIRROR * seed.whole(perturbations), LEAST_SIZE)
    ]


class _Sample:
    """A species' f0 at scattered cells, in units of its root mean square."""

    def __init__(self, scheme: Scheme, species: Kinetic, positions: Callable[[int], Array]) -> None:
        on, rng = species.phase_space, np.random.default_rng(1)
        self._f0 = scheme.initial_condition(species).function
        self.x = positions(count := PAIRS[on.velocity_dims - 1])
        self.v = np.array([rng.choice(axis.centres, count) for axis in on.velocity_axes])
        values = self._f0(self.x, self.v)
        self._unit = float(np.hypot.reduce(values)) / math.sqrt(count) or 1.0
        self.values, weights = values[None] / self._unit, np.abs(values) + np.finfo(float).tiny
        (self._varying,) = (self.at(np.roll(self.x, 1, axis=1), self.v) - self.values) / math.sqrt(
            2
        )
        self.perturbation = rms(self._varying)
        self.density = weights.mean() * math.prod(axis.length for axis in on.velocity_axes)
        self.speed = math.sqrt(np.average((self.v**2).mean(axis=0), weights=weights))
        if not values.any():  # it is yet to come in
            self.density = 1.0

    def at(self, x: Array, v: Array) -> Array:
        return self._f0(x, v)[None] / self._unit

    def over_space(self, x: Array) -> Array:
        """At a few velocities where it varies most."""
        chosen = self.v[:, np.argsort(-np.abs(self._varying))[:SPECTRUM_VELOCITIES]]
        values = self._f0(np.tile(x, chosen.shape[1]), chosen.repeat(x.shape[1], axis=1))
        rows = values.reshape(chosen.shape[1], -1) / self._unit
        return rows / (rms(rows) or 1.0)


def _rows_at(
    function: UserFunction, key: str, times: Sequence[tuple[float, ...]], x: Array
) -> Array:
    rows = np.vstack([function.unchecked_rows(key, (1, 2, 3), x, *time) for time in times])
    return np.nan_to_num(rows, posinf=0.0, neginf=0.0)


def _at_time(drive: Drive, time: float, x: Array) -> Array:
    return drive(x, time)


def _variation(values: Array) -> float:
    return rms(values - np.roll(values, 1, axis=1)) / math.sqrt(2)
