"""By how much the case's functions, and f, break a symmetry."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from slar.errors import UserFunctionError
from slar.plasma.asymmetry import asymmetry, rms, variation_of
from slar.plasma.scheme import Scheme
from slar.plasma.seed_scales import Group, Part, Scales
from slar.plasma.seeds import LEAST_SIZE, MOST_FOR_MIRROR, SYMMETRIC_UNDER, Past, Seed
from slar.space.field import Array
from slar.space.symmetries import Symmetry

OF_WALLS = 0.3  # of ‖f‖: about the perturbation that they are going to make
LATER_PERTURBATION = 0.01  # of a plasma that starts uniform
FULL_RATE = 0.01  # of the plasma's own: a rate that varies by so much shapes the equilibrium

Valued = list[tuple[Part, Array]]


class Breach(NamedTuple):
    """By how much a part breaks a symmetry, and by how much it varies in space. It is `plain` if
    it is an outer one, and has not even nearly that symmetry."""

    part: Part
    size: float
    variation: float
    is_plain: bool

    def on(self, departure: float) -> Breach:
        """A rate that relaxes f acts only on this departure from its target."""
        if not self.part.relaxes:
            return self
        both = self.size, self.variation
        size, variation = (own * min(max(departure, own / FULL_RATE), 1) for own in both)
        return self._replace(size=size, variation=variation)


class Sizes:
    def __init__(self, scheme: Scheme, scales: Scales, has_f0: bool) -> None:
        self._space, self._plasma = scheme.space, scheme.plasma
        self._scales, self._has_f0 = scales, has_f0
        self._beforehand: dict[Group, Valued] = {}

    def valued(self, parts: Sequence[Part]) -> Valued:
        found = []
        for part in parts:
            with suppress(UserFunctionError):  # the run reports that, with the function's name
                found.append((part, part.function(self._scales.positions)))
        return found

    def breaches(self, valued: Valued, symmetry: Symmetry) -> list[Breach]:
        x, lengths, found = self._scales.positions, self._plasma.lengths, []
        for part, values in valued:
            size, signs = 0.0, part.signs(symmetry, len(values))
            with suppress(UserFunctionError):  # a table may end at the last cell's centre
                size = asymmetry(part.function, x, values, symmetry, lengths, signs)
            is_plain = part.is_outer and size > MOST_FOR_MIRROR * rms(values)
            found.append(
                Breach(part, part.weight * size, part.weight * variation_of(values), is_plain)
            )
        return found

    def seed(self, group: Group, symmetry: Symmetry, past: Past) -> tuple[Seed, list[Breach]]:
        """In the case's functions, and in what earlier steps have left."""
        of_walls = OF_WALLS * bool(self._space.walls)
        seed = Seed(symmetry, group.weights, 0.0, 0.0, of_walls)
        in_f0, perturbation = self._in_f0(seed)
        measured = seed.measured(past.fs) if past.fs else 0.0
        is_held = past.holds(seed._replace(size=measured))
        in_f = measured if is_held else in_f0
        breaches = self._first_breaches(group, symmetry, in_f)
        variations = (each.variation for each in breaches)
        departure = math.hypot(perturbation or LATER_PERTURBATION, of_walls, *variations)
        counted = [each.on(departure) for each in breaches]
        size = math.hypot(in_f, *(each.size for each in counted))
        noise = measured if size >= LEAST_SIZE and not is_held else 0.0
        # What a Python function gives at first may be the tail of a pulse.
        given = math.hypot(in_f, *(each.size for each in counted if not each.part.is_followed))
        in_fields = math.hypot(of_walls, *(each.variation for each in counted))
        seed = seed._replace(given=given, size=max(size, noise), in_fields=in_fields, noise=noise)
        return seed, breaches

    def _first_breaches(self, group: Group, symmetry: Symmetry, in_f: float) -> list[Breach]:
        """A seed that is there early is to be kept until the rest comes. So what is late then
        counts only as an equilibrium, and only if it has the symmetry."""
        if group not in self._beforehand:
            self._beforehand[group] = self.valued(self._scales.beforehand(group))
        breaches = self.breaches(self._beforehand[group], symmetry)
        steady = (each.size for each in breaches if each.part.time is None)
        if math.hypot(in_f, *steady) <= SYMMETRIC_UNDER:
            return breaches
        return [
            each._replace(size=0.0) if each.part.is_late else each
            for each in breaches
            if not each.part.is_late or each.size <= MOST_FOR_MIRROR * each.variation
        ]

    def _in_f0(self, seed: Seed) -> tuple[float, float]:
        """Its size there, and that of the whole perturbation."""
        sizes, perturbations, symmetry = [], [], seed.symmetry
        for weight, f in zip(seed.weights, self._scales.samples, strict=True):
            if weight and self._has_f0:
                at = partial(f.at, v=symmetry.signs(len(f.v)) * f.v)
                sizes.append(weight * asymmetry(at, f.x, f.values, symmetry, self._plasma.lengths))
                perturbations.append(weight * f.perturbation)
        return math.hypot(*sizes), math.hypot(*perturbations)
