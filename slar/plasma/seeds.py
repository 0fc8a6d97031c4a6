"""Small seeds on an equilibrium, which a tolerance relative to the whole perturbation would delete.

A seed is the part of the plasma that breaks a symmetry of the rest. While it is faint, all
tolerances shrink with it. Sizes are relative to ‖f‖, and a field counts as the perturbation that it
makes in about a plasma period.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from slar.distribution.interface import Distributions
from slar.space.symmetries import Symmetry

# A seed of over this share of the perturbation is kept well enough by the run's own tolerance.
FAINT_SHARE = 1 / 8
SYMMETRIC_UNDER = 1e-13  # a function's own round-off breaks a symmetry by nearly as much
# Of the perturbation. Many a profile is lopsided by more, and would be slowed for nothing.
MOST_FOR_MIRROR = 0.01
SWAMPED = 5  # times a seed's size
ALIKE = 2  # at most the ratio of one wave's sizes under two symmetries, as a rule
ABOVE_ERRORS = FAINT_SHARE / 4  # of the perturbation: more is not made by truncation
LEAST_SIZE = 1e-11  # round-off would be several per cent of a smaller seed


class Seed(NamedTuple):
    """It lies in the species that have these `weights`, and in their fields."""

    symmetry: Symmetry
    weights: tuple[float, ...]
    given: float  # the largest size that it has had in the case's functions
    size: float  # and in those or in f
    in_fields: float  # how much the given fields vary in space, beside the species' perturbation
    is_faint: bool = False  # it has been so, and is then judged apart from the equilibrium
    noise: float = 0.0  # what the errors of earlier steps had left in f when it began
    is_driven: bool = False  # a drive has had a large share in it
    is_outgrown: bool = False  # and has come to break its symmetry by more than a seed does

    @property
    def is_swamped(self) -> bool:
        return SWAMPED * self.noise > self.given

    def faintness(self, perturbations: Sequence[float]) -> float:
        if self.size < LEAST_SIZE:
            return 1.0
        return self.size / max(FAINT_SHARE * self.whole(perturbations), self.size)

    def whole(self, perturbations: Sequence[float]) -> float:
        """The size of all that varies in space, given that of each species."""
        return math.hypot(self.in_fields, *np.multiply(self.weights, perturbations))

    def measured(self, fs: Distributions) -> float:
        pairs = zip(self.weights, fs, strict=True)
        return math.hypot(*(weight * f.asymmetry(self.symmetry) for weight, f in pairs if weight))


class Past(NamedTuple):
    """What earlier steps have left. They had this factor on their tolerances."""

    fs: Distributions = ()
    faintness: float = 1.0

    def holds(self, seed: Seed) -> bool:
        """Whether one of this size in f is more than their errors."""
        if seed.size < LEAST_SIZE:
            return False
        sizes = [f.perturbation for f in self.fs]
        least = ABOVE_ERRORS * self.faintness * seed._replace(in_fields=0.0).whole(sizes)
        if seed.symmetry.mirrored:  # a run forgets a mirror that is broken by more
            least = min(least, MOST_FOR_MIRROR * seed.whole(sizes))
        return seed.size >= least


def faintness_of(seeds: Iterable[Seed], perturbations: Sequence[float]) -> float:
    """The factor on the tolerances that these seeds need."""
    return min((seed.faintness(perturbations) for seed in seeds), default=1.0)


def faintness_in_f(seeds: Iterable[Seed], perturbations: Sequence[float]) -> float:
    """The same beside f's perturbation alone."""
    return faintness_of((seed._replace(in_fields=0.0) for seed in seeds), perturbations)


class Seeds(NamedTuple):
    """`faintness` is the factor on the tolerances, and `least` the lowest that it has been."""

    each: tuple[Seed, ...] = ()
    faintness: float = 1.0
    least: float = 1.0
    drive: float = 0.0  # its strength when its symmetries were last sought
    since: float = -1.0  # a time within the last step in which the faint seeds changed
    variations: Sequence[float] = ()  # as `drive`, of each Python function of walls and sources

    @property
    def faint(self) -> list[Seed]:
        return [seed for seed in self.each if seed.is_faint]

    @property
    def telling(self) -> list[Seed]:
        """The faint ones, less any that are outgrown and would hide a far smaller one. That must
        not be the drive's own, which may be the rise of its next pulse. And one wave often breaks
        several symmetries, and then needs none under which it is swamped."""
        least = min((seed.given for seed in self.faint if not seed.is_driven), default=math.inf)
        small = [s for s in self.faint if not (s.is_outgrown and least < FAINT_SHARE * s.given)]
        clean = max((seed.given for seed in small if not seed.is_swamped), default=-1.0)
        return [seed for seed in small if not seed.is_swamped or seed.given > ALIKE * clean]

    def following(self, fs: Distributions) -> Seeds:
        """Measuring costs time, so it waits until a seed would otherwise count as faint."""
        if not self.each:
            return self
        perturbations = [f.perturbation for f in fs]
        grown = [
            seed._replace(size=max(seed.size, seed.measured(fs)))
            if seed.faintness(perturbations) < 1
            else seed
            for seed in self.each
        ]
        return self.replaced(grown, perturbations)

    def shares(self, fs: Distributions) -> dict[Symmetry, float]:
        """Of the seeds that are faint now, in all that varies."""
        sizes = [f.perturbation for f in fs]
        faint = (seed for seed in self.each if seed.faintness(sizes) < 1)
        return {seed.symmetry: seed.size / seed.whole(sizes) for seed in faint}

    def replaced(self, seeds: Sequence[Seed], perturbations: Sequence[float]) -> Seeds:
        faintness = faintness_of(seeds, perturbations)
        return self._replace(
            each=tuple(seeds), faintness=faintness, least=min(self.least, faintness)
        )

    def changed(self, seeds: Sequence[Seed], perturbations: Sequence[float], time: float) -> Seeds:
        """As `replaced`, at a time within a step."""
        found = self.replaced(seeds, perturbations)
        return found._replace(since=time) if len(found.telling) != len(self.telling) else found

    @staticmethod
    def from_json(each: Sequence[Any] = (), *factors: Any) -> Seeds:
        seeds = (
            Seed(Symmetry(tuple(direction), order, tuple(mirrored)), tuple(weights), *rest)
            for (direction, order, mirrored), weights, *rest in each
        )
        return Seeds(tuple(seeds), *factors)
