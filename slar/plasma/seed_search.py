"""Finding seeds in the case's functions, which have them before any truncation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import Distribution, Distributions
from slar.errors import UserFunctionError
from slar.plasma.asymmetry import asymmetry, rms, variation_of
from slar.plasma.scheme import Scheme
from slar.plasma.seed_scales import Group, Part, Scales
from slar.plasma.seeds import FAINT_SHARE, LEAST_SIZE, SYMMETRIC_UNDER, Seed, Seeds
from slar.problem.base import Drive
from slar.space.field import Array, values_at
from slar.space.symmetries import Symmetry, candidates, mirrors

SPECTRUM_CELLS = 1 << 13
# Of the perturbation. Many a profile is lopsided by more, and would be slowed for nothing.
MOST_FOR_MIRROR = 0.01
LASTING = 10  # walls, sources and rates act for many plasma periods
SEARCH_AFTER_GROWTH = 1.2  # of the drive
MOST_SEEDS = 64
OF_WALLS = 0.3  # of ‖f‖: about the perturbation that they are going to make
LATER_PERTURBATION = 0.01  # of a plasma that starts uniform
FULL_RATE = 0.01  # of the plasma's own: a rate that varies by so much shapes the equilibrium

_Valued = Sequence[tuple[Part, Array]]


class _Breach(NamedTuple):
    """By how much a part breaks a symmetry, and by how much it varies in space. It is `plain` if
    it is an outer one, and has not even nearly that symmetry."""

    part: Part
    size: float
    variation: float
    is_plain: bool


class SeedSearch:
    def __init__(self, scheme: Scheme, has_f0: bool) -> None:
        """A run that starts from a snapshot has no use for the case's f0."""
        self._scheme, self._space, self._plasma = scheme, scheme.space, scheme.plasma
        self._has_f0, self._scales = has_f0, Scales(scheme, has_f0)

    @cached_property
    def first(self) -> Seeds:
        plasma = self._plasma
        if not plasma.is_general and (plasma.dims == 1 or not plasma.magnetic_alpha):
            return Seeds()  # its waves are alike along all axes
        with suppress(UserFunctionError):  # if it fails on the mesh too, the run reports that
            sizes, seeds = [sample.perturbation for sample in self._scales.samples], []
            for group in self._scales.groups:
                symmetries = self._candidates(self._parts(group))
                symmetries += self._mirrors * plasma.is_general
                for symmetry in symmetries:
                    seed, breaches = self._seed(group, symmetry)
                    if not (symmetry.mirrored and self._is_overruled(seed, breaches, sizes)):
                        seeds.append(seed)
            seeds = [seed for seed in seeds if seed.size > SYMMETRIC_UNDER or plasma.is_driven]
            return Seeds().replaced(self._admitted(seeds, sizes), sizes)
        return Seeds()

    @cached_property
    def is_followed(self) -> bool:
        """Whether anything is known only as the run goes, so that each step needs `driven`."""
        plasma = self._plasma
        has_drive = bool(plasma.external_field or plasma.external_current)
        return has_drive or (plasma.is_driven and self._scales.follows_code)

    @property
    def _mirrors(self) -> list[Symmetry]:
        species, walls = self._scheme.species, self._space.walls
        lopsided = {a for each in species for a in each.phase_space.lopsided_axes}
        lopsided |= {a for each in species for a, both in each.phase_space.ends if len({*both}) > 1}
        potentials = self._plasma.wall_potentials
        lopsided |= {a for a in walls if ((a, 0) in potentials) != ((a, 1) in potentials)}
        every = self._along_walls(mirrors(self._plasma.dims, self._plasma.velocity_dims))
        return [mirror for mirror in every if not lopsided.intersection(mirror.mirrored)]

    def _along_walls(self, symmetries: Iterable[Symmetry]) -> list[Symmetry]:
        return [
            each for each in symmetries if not any(each.direction[a] for a in self._space.walls)
        ]

    def _candidates(self, parts: Sequence[Part]) -> list[Symmetry]:
        """With and without what begins late, since a seed may have to grow before that."""
        walls, early = tuple(self._space.walls), [part for part in parts if not part.is_late]
        powers = map(self._power, [parts, early] if len(early) < len(parts) else [parts])
        found = (each for own in powers for each in candidates(own.sum(axis=walls, keepdims=True)))
        return self._along_walls(dict.fromkeys(found))

    def inherited(self, theirs: Seeds, fs: Distributions) -> Seeds:
        """With the seeds that the run of a snapshot has kept."""
        seeds, sizes = {seed[:2]: seed for seed in self.first.each}, [f.perturbation for f in fs]
        for seed in self.first.faint:  # the snapshot may break its symmetry plainly
            seeds[seed[:2]] = seed._replace(size=max(seed.size, seed.measured(fs)), is_faint=False)
        for group in self._scales.groups if theirs.faint else ():
            for symmetry in dict.fromkeys(seed.symmetry for seed in theirs.faint):
                seed, _ = self._seed(group, symmetry)
                size = max(seed.size, seed.measured(fs))
                seeds[seed[:2]] = seed._replace(size=size, is_faint=size >= LEAST_SIZE)
        return Seeds().replaced(self._admitted(seeds.values(), sizes), sizes)

    def driven(
        self, old: Seeds, fs: Distributions, drive: Drive | None, times: Sequence[float]
    ) -> Seeds:
        """With what the drive adds at these times, and the Python functions of walls and sources.
        None is ever called ahead of the run."""
        sizes, seeds = [f.perturbation for f in fs], list(old.each)
        for time in times:
            fields = [partial(_at_time, drive, time)] if drive else []
            parts = {
                group: [Part(group.electric, field, "vector") for field in fields]
                + self._scales.outer(group, time)
                for group in self._scales.groups
            }
            valued = {group.weights: self._valued(own) for group, own in parts.items()}
            now = [rms(field(self._scales.positions)) for field in fields] or [0.0]
            now += self._scales.variations(time)
            before = np.array([old.drive, *(old.variations or [0.0] * (len(now) - 1))])
            if (now > SEARCH_AFTER_GROWTH * before).any():
                seeds = self._with_those_of(parts, seeds, fs)
                strength, *variations = np.maximum(now, before).tolist()
                old = old._replace(drive=strength, variations=variations)
            seeds = [
                new
                for seed in seeds
                if (new := self._grown(seed, valued.get(seed.weights, []), fs))
            ]
        found = old.replaced(self._admitted(seeds, sizes), sizes)
        return found._replace(since=times[0]) if len(found.faint) != len(old.faint) else found

    def _grown(self, seed: Seed, valued: _Valued, fs: Distributions) -> Seed | None:
        breaches = self._breaches(valued, seed.symmetry)
        size = math.hypot(*(each.size for each in breaches))
        perturbations = [f.perturbation for f in fs]
        if seed.size < LEAST_SIZE <= size:
            seed = seed._replace(noise=seed.measured(fs))
            if seed.noise > FAINT_SHARE * seed.whole(perturbations):  # f lacks this symmetry
                seed = seed._replace(size=seed.noise)
        seed = seed._replace(
            given=max(seed.given, size),
            size=max(seed.size, size),
            in_fields=max(seed.in_fields, math.hypot(*(each.variation for each in breaches))),
        )
        if self._is_overruled(seed, breaches, perturbations):  # it was a pulse's rise
            return None if seed.symmetry.mirrored else seed._replace(is_faint=False)
        return seed

    def _with_those_of(
        self, drives: dict[Group, list[Part]], seeds: list[Seed], fs: Distributions
    ) -> list[Seed]:
        """A strong drive is a part of the equilibrium, and so has a say in its symmetries."""
        known = {seed[:2]: seed for seed in seeds}
        for group, own in drives.items():
            parts = [*own, *self._parts(group)]
            if not self._has_f0:
                pairs = zip(group.weights, fs, strict=True)
                parts += [Part(weight, partial(self._density, f)) for weight, f in pairs]
            for symmetry in self._candidates(parts) if any(part.weight for part in own) else ():
                if (symmetry, group.weights) not in known and len(known) < MOST_SEEDS:
                    known[symmetry, group.weights] = self._seed(group, symmetry)[0]
        return list(known.values())

    def _density(self, f: Distribution, x: Array) -> Array:
        cells = np.array([own / axis.width for own, axis in zip(x, self._space.axes, strict=True)])
        values = values_at(f.density, cells.astype(np.int64), self._space.shape)
        return values[None] / (rms(values) or 1.0)

    def _parts(self, group: Group) -> list[Part]:
        """What varies in space before any step."""
        pairs = zip(group.weights, self._scales.samples, strict=True)
        of_f0 = [Part(weight, f.over_space) for weight, f in pairs if weight and self._has_f0]
        return [*self._scales.beforehand(group), *of_f0]

    def _valued(self, parts: Sequence[Part]) -> _Valued:
        found = []
        for part in parts:
            with suppress(UserFunctionError):  # the run reports that, with the function's name
                found.append((part, part.function(self._scales.positions)))
        return found

    def _breaches(self, valued: _Valued, symmetry: Symmetry) -> list[_Breach]:
        x, lengths, found = self._scales.positions, self._plasma.lengths, []
        for part, values in valued:
            size, signs = 0.0, part.signs(symmetry, len(values))
            with suppress(UserFunctionError):  # a table may end at the last cell's centre
                size = asymmetry(part.function, x, values, symmetry, lengths, signs)
            is_plain = part.is_outer and size > MOST_FOR_MIRROR * rms(values)
            found.append(
                _Breach(part, part.weight * size, part.weight * variation_of(values), is_plain)
            )
        return found

    def _seed(self, group: Group, symmetry: Symmetry) -> tuple[Seed, list[_Breach]]:
        breaches = self._breaches(self._valued(self._scales.beforehand(group)), symmetry)
        sizes, variations, perturbation = [], [OF_WALLS * bool(self._space.walls)], 0.0
        for weight, f in zip(group.weights, self._scales.samples, strict=True):
            if weight and self._has_f0:
                at = partial(f.at, v=symmetry.signs(len(f.v)) * f.v)
                sizes.append(weight * asymmetry(at, f.x, f.values, symmetry, self._plasma.lengths))
                perturbation = math.hypot(perturbation, weight * f.perturbation)
        steady = (each.size for each in breaches if each.part.time is None)
        if math.hypot(*sizes, *steady) > SYMMETRIC_UNDER:  # that is to be kept until the rest comes
            breaches = [each for each in breaches if not each.part.is_late]
        others = *variations, *(each.variation for each in breaches)
        departure = math.hypot(perturbation or LATER_PERTURBATION, *others)
        for part, size, variation, _ in breaches:
            for own, found in ((size, sizes), (variation, variations)):
                found.append(own * min(max(departure, own / FULL_RATE), 1) if part.relaxes else own)
        size = math.hypot(*sizes)
        return Seed(symmetry, group.weights, size, size, math.hypot(*variations)), breaches

    @cached_property
    def _foreseen(self) -> float:
        """The perturbation that a drive or a source may build up in time, however weak it is."""
        return OF_WALLS * (self.is_followed or self._scales.has_outer)

    def _is_overruled(
        self, seed: Seed, breaches: Sequence[_Breach], perturbations: Sequence[float]
    ) -> bool:
        """Whether walls, sources or rates break its symmetry too plainly for that to be a seed."""
        size = math.hypot(*(each.size for each in breaches if each.is_plain))
        whole = seed.whole(perturbations)
        if seed.symmetry.mirrored:
            return LASTING * size > MOST_FOR_MIRROR * max(whole, self._foreseen)
        return size > FAINT_SHARE * whole

    def _admitted(self, seeds: Iterable[Seed], perturbations: Sequence[float]) -> list[Seed]:
        """Marked if they have become faint, and without the mirrors that are plainly broken."""
        found = []
        for seed in seeds:
            most = max(MOST_FOR_MIRROR * seed.whole(perturbations), LEAST_SIZE)
            if seed.is_faint or not seed.symmetry.mirrored or seed.size <= most:
                is_faint = seed.is_faint or seed.faintness(perturbations) < 1
                found.append(seed._replace(is_faint=is_faint))
            elif seed.size <= MOST_FOR_MIRROR * self._foreseen:
                found.append(seed)
        return found

    def _power(self, parts: Sequence[Part]) -> Array:
        space = self._space
        coarseness = max((math.prod(space.shape) / SPECTRUM_CELLS) ** (1 / space.dims), 1)
        shape = [max(int(cells / coarseness), 4) for cells in space.shape]
        pairs = zip(shape, space.axes, strict=True)
        lines = ((np.arange(cells) + 0.5) / cells * axis.length for cells, axis in pairs)
        x, axes = np.array(np.meshgrid(*lines, indexing="ij")), range(1, 1 + space.dims)
        power = np.zeros(shape)
        for part in parts:
            with suppress(UserFunctionError):
                rows = part.weight * part.function(x.reshape(space.dims, -1)).reshape(-1, *shape)
                power += (np.abs(np.fft.fftn(rows, axes=axes)) ** 2).sum(axis=0)
        return power


def _at_time(drive: Drive, time: float, x: Array) -> Array:
    return drive(x, time)
