"""Finding seeds in the case's functions and in a snapshot, and following them as drives change."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property, partial

import numpy as np

from slar.distribution.interface import Distributions
from slar.errors import UserFunctionError
from slar.plasma.asymmetry import rms
from slar.plasma.scheme import Scheme
from slar.plasma.seed_scales import Group, Part, Scales
from slar.plasma.seed_sizes import OF_WALLS, Breach, Sizes, Valued
from slar.plasma.seed_symmetries import along_walls, densities, likely_mirrors, likely_shifts
from slar.plasma.seeds import (
    FAINT_SHARE,
    LEAST_SIZE,
    MOST_FOR_MIRROR,
    SYMMETRIC_UNDER,
    Past,
    Seed,
    Seeds,
    faintness_in_f,
)
from slar.problem.base import Drive
from slar.space.field import Array
from slar.space.symmetries import Symmetry

LASTING = 10  # walls, sources and rates act for many plasma periods
SEARCH_AFTER_GROWTH = 1.2  # of the drive
MOST_SEEDS = 64


class SeedSearch:
    def __init__(self, scheme: Scheme, has_f0: bool) -> None:
        """A run that starts from a snapshot has no use for the case's f0."""
        self._scheme, self._space, self._plasma = scheme, scheme.space, scheme.plasma
        self._has_f0, self.scales = has_f0, Scales(scheme, has_f0)
        self._sizes = Sizes(scheme, self.scales, has_f0)

    @cached_property
    def first(self) -> Seeds:
        with suppress(UserFunctionError):  # if it fails on the mesh too, the run reports that
            if self._may_have_seeds:
                return self._begun(self._sought(Past()), self.scales.perturbations)
        return Seeds()

    @cached_property
    def is_followed(self) -> bool:
        """Whether anything is known only as the run goes, so that each step needs `driven`."""
        plasma = self._plasma
        has_drive = bool(plasma.external_field or plasma.external_current)
        return has_drive or (plasma.is_driven and self.scales.follows_code)

    @property
    def _may_have_seeds(self) -> bool:
        """If not, its waves are alike along all axes."""
        plasma = self._plasma
        return plasma.is_general or bool(plasma.dims > 1 and plasma.magnetic_alpha)

    def _sought(self, past: Past) -> list[Seed]:
        """One for each symmetry that the equilibrium may have, even if nothing breaks it. The case
        alone says which mirrors are overruled, so that a restart agrees with the first run."""
        perturbations = self.scales.perturbations
        seeds, mirrors = [], likely_mirrors(self._scheme) * self._plasma.is_general
        for group in self.scales.groups:
            for symmetry in likely_shifts(self._space, self._parts(group, past.fs)) + mirrors:
                seed, breaches = self._sizes.seed(group, symmetry, past)
                if not (symmetry.mirrored and self._is_overruled(seed, breaches, perturbations)):
                    seeds.append(seed)
        return seeds

    def _begun(self, seeds: Iterable[Seed], perturbations: Sequence[float]) -> Seeds:
        seeds = [seed for seed in seeds if seed.size > SYMMETRIC_UNDER or self._plasma.is_driven]
        return Seeds().replaced(self._admitted(seeds, perturbations), perturbations)

    def inherited(self, theirs: Seeds, fs: Distributions) -> Seeds:
        """With what the run of a snapshot has kept: its seeds, and whatever is about as large."""
        sizes, own = [f.perturbation for f in fs], []
        taken: list[Seed] = []
        past, telling = Past(fs, theirs.least), theirs.telling
        broken = dict.fromkeys(seed.symmetry for seed in theirs.each if seed.size >= LEAST_SIZE)
        # The scales come from the case's f0, which the run has no other use for.
        with nullcontext() if theirs.faint else suppress(UserFunctionError):
            for symmetry in along_walls(self._space, broken):
                faint = [
                    # One that was left out for a clean seed of the same wave stays so.
                    seed._replace(given=0.0) if seed.is_swamped and seed not in telling else seed
                    for seed in theirs.faint
                    if seed.symmetry == symmetry
                ]
                seeds = (self._taken(group, symmetry, faint, past) for group in self.scales.groups)
                taken += filter(None, seeds)
            if self._may_have_seeds:
                own = self._sought(past._replace(faintness=faintness_in_f(taken, sizes)))
        return self._begun({seed[:2]: seed for seed in own + taken}.values(), sizes)

    def _taken(
        self, group: Group, symmetry: Symmetry, faint: Sequence[Seed], past: Past
    ) -> Seed | None:
        """What a snapshot has under a symmetry that its run broke, with these faint seeds."""
        past = past._replace(faintness=0.0) if faint else past
        seed, breaches = self._sizes.seed(group, symmetry, past)
        if seed.size < LEAST_SIZE:
            return None
        if self._is_overruled(seed, breaches, [f.perturbation for f in past.fs]):
            return None if symmetry.mirrored else seed
        if faint and all(each.is_swamped for each in faint):  # and so it stays, however it grows
            given = max(faint[0].given, self._sizes.seed(group, symmetry, Past())[0].given)
            seed = seed._replace(given=given, noise=max(seed.noise, faint[0].noise))
        return seed._replace(
            is_faint=bool(faint),
            is_driven=any(each.is_driven for each in faint),
            is_outgrown=any(each.is_outgrown for each in faint),
        )

    def driven(
        self, old: Seeds, fs: Distributions, drive: Drive | None, times: Sequence[float]
    ) -> Seeds:
        """With what the drive adds at these times, and the Python functions of walls and sources.
        None is ever called ahead of the run."""
        sizes, seeds = [f.perturbation for f in fs], list(old.each)
        for time in times:
            fields = self._sizes.valued(
                [Part(1, partial(_at, drive, time), "vector")] if drive else []
            )
            valued = {
                group.weights: [(part._replace(weight=group.electric), own) for part, own in fields]
                + self._sizes.valued(self.scales.outer(group, time))
                for group in self.scales.groups
            }
            now = [sum(rms(values) for _, values in fields), *self.scales.variations(time)]
            before = np.array([old.drive, *(old.variations or [0.0] * (len(now) - 1))])
            if (now > SEARCH_AFTER_GROWTH * before).any():
                seeds = self._with_those_of(valued, seeds, fs)
                strength, *variations = np.maximum(now, before).tolist()
                old = old._replace(drive=strength, variations=variations)
            seeds = [
                new
                for seed in seeds
                if (new := self._grown(seed, valued.get(seed.weights, []), fs))
            ]
        return old.changed(self._admitted(seeds, sizes), sizes, times[0])

    def following(self, old: Seeds, fs: Distributions, time: float) -> Seeds:
        """After the step from `time`. A source may build an equilibrium slowly about a seed."""
        old = old.following(fs)
        if old.faintness == 1 or not self._foreseen:
            return old
        sizes = [f.perturbation for f in fs]
        return old.changed(self._admitted(old.each, sizes), sizes, time)

    def _grown(self, seed: Seed, valued: Valued, fs: Distributions) -> Seed | None:
        breaches = self._sizes.breaches(valued, seed.symmetry)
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
        is_driven = seed.is_driven or size > max(FAINT_SHARE * seed.given, SYMMETRIC_UNDER)
        is_large = seed.given > FAINT_SHARE * seed.whole(perturbations)
        return seed._replace(is_driven=is_driven, is_outgrown=is_driven and is_large)

    def _with_those_of(
        self, drives: dict[tuple[float, ...], Valued], seeds: list[Seed], fs: Distributions
    ) -> list[Seed]:
        """A strong drive is a part of the equilibrium, and so has a say in its symmetries."""
        known = {seed[:2]: seed for seed in seeds}
        past = Past(fs, faintness_in_f(seeds, [f.perturbation for f in fs]))
        for group in self.scales.groups:
            own = [part for part, _ in drives[group.weights] if part.weight]
            for symmetry in likely_shifts(self._space, own + self._parts(group, fs)) if own else ():
                if (symmetry, group.weights) not in known and len(known) < MOST_SEEDS:
                    known[symmetry, group.weights] = self._sizes.seed(group, symmetry, past)[0]
        return list(known.values())

    def _parts(self, group: Group, fs: Distributions) -> list[Part]:
        """What varies in space before any step. Without an f0, the densities of `fs` stand in."""
        parts = self.scales.beforehand(group)
        if not self._has_f0:
            return parts + densities(self._space, group, fs) if fs else parts
        pairs = zip(group.weights, self.scales.samples, strict=True)
        return parts + [Part(weight, f.over_space) for weight, f in pairs if weight]

    @cached_property
    def _foreseen(self) -> float:
        """The perturbation that a drive or a source may build up in time, however weak it is."""
        return OF_WALLS * (self.is_followed or self.scales.has_outer)

    def _is_overruled(
        self, seed: Seed, breaches: Sequence[Breach], perturbations: Sequence[float]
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


def _at(drive: Drive, time: float, x: Array) -> Array:
    return drive(x, time)
