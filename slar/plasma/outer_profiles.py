"""The profiles of walls, the background, inflows, sources, sinks and collisions, as the search for
seeds sees them: as functions of space alone, at a few telling times."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.asymmetry import OfSpace, rms
from slar.plasma.scheme import Scheme
from slar.problem.formula import Formula, may_vary_in_time
from slar.problem.supplies import Inflow, Source, onto_wall
from slar.problem.user_code import UserFunction
from slar.space.field import Array

# A formula is seen at these times and at its peak, so that the rise of a pulse is not taken for a
# seed. The later ones count less, since a seed in a formula may grow in proportion to t.
TIMES = {0.0: 0.5, 0.7: 0.5, 6.1: 0.5, 53.0: 0.05, 470.0: 0.005}
OF_PEAK = 0.5
SCANNED_TIMES, SCANNED_POINTS = np.geomspace(0.05, 1e4, 2048), 128
UNBOUNDED = 1e60  # the squares of more would soon overflow

Effect = Literal["charge", "potential", "rate", "relaxation"]


class View(NamedTuple):
    """A profile at a `time`, which is None for a steady one. It counts by this `share`."""

    time: float | None
    share: float
    function: OfSpace


class Profile:
    """Numbers or a function, judged at the points `x`. `place` moves points onto its walls.
    A Python function of t is never called ahead of the run, and so `is_followed` step by step."""

    def __init__(
        self,
        given: Any,
        x: Array,
        effect: Effect = "rate",
        species: Collection[int] = (),
        place: OfSpace | None = None,
        has_time: bool = False,
        rows: Collection[int] = (1,),
    ) -> None:
        self._given, self._x, self._place, self._rows = given, x, place, rows
        self.effect, self.species, self._has_time = effect, species, has_time
        self.is_uniform = not (isinstance(given, UserFunction) and given.varies_in_space)
        self.varies_in_time = has_time and may_vary_in_time(given)
        self.is_followed = self.varies_in_time and given.is_code

    def at(self, time: float, x: Array) -> Array:
        """The run itself reports values that can't be."""
        if not isinstance(self._given, UserFunction):
            return np.outer(self._given, np.ones(x.shape[1]))
        arguments = self._place(x) if self._place else x, *[time] * self._has_time
        rows = self._given.unchecked_rows("", self._rows, *arguments)
        return np.where(np.abs(rows) < UNBOUNDED, rows, 0.0)

    def views(self, time: float | None) -> list[View]:
        """At this time, or else as far as it is known beforehand; but none that fails or is 0."""
        found = []
        for own, share in (self._times if time is None else {time: 1.0}).items():
            with suppress(UserFunctionError):
                if self.at(own, self._x).any():
                    when = own if self.varies_in_time else None
                    found.append(View(when, share, partial(self.at, own)))
        return found

    def size(self, time: float | None) -> float:
        return max((rms(view.function(self._x)) for view in self.views(time)), default=0.0)

    @cached_property
    def _times(self) -> dict[float, float]:
        if not (self.varies_in_time and isinstance(self._given, Formula)):
            return {0.0: 1.0}
        x = self._x[:, :SCANNED_POINTS]
        values = self._given.in_time(self._place(x) if self._place else x, SCANNED_TIMES)
        heights = np.abs(np.nan_to_num(values)).max(axis=1)
        earlier = heights[SCANNED_TIMES[-1] / 4 > SCANNED_TIMES].max()
        if heights.max() <= 2 * min(earlier, UNBOUNDED):
            return TIMES | {float(SCANNED_TIMES[heights.argmax()]): OF_PEAK}
        # It grows without bound, so only its beginning tells anything.
        begun = SCANNED_TIMES[(heights > 0).argmax()]
        return {t: share for t, share in TIMES.items() if share == OF_PEAK} | {begun + 1: OF_PEAK}


class Potentials(Profile):
    """Those of both walls of an axis, each over its half of the box."""

    def __init__(self, lower: Profile, upper: Profile, axis: int, middle: float) -> None:
        super().__init__(0.0, lower._x, "potential")
        self._both, self._axis, self._middle = (lower, upper), axis, middle
        self.varies_in_time = lower.varies_in_time or upper.varies_in_time
        self.is_followed = lower.is_followed or upper.is_followed
        self.is_uniform = lower.is_uniform and upper.is_uniform and lower._given == upper._given

    def at(self, time: float, x: Array) -> Array:
        lower, upper = (each.at(time, x) for each in self._both)
        return np.where(x[self._axis] < self._middle, lower, upper)

    @cached_property
    def _times(self) -> dict[float, float]:
        lower, upper = self._both
        return {0.0: 1.0} if self.is_followed else lower._times | upper._times


class Supply:
    """A source, or an inflow at the walls of one axis."""

    def __init__(
        self, scheme: Scheme, species: int, given: Inflow | Source, x: Array, place: OfSpace | None
    ) -> None:
        self.species, self.is_source, self._x = species, isinstance(given, Source), x
        amount, lost = (
            (given.rate, given.replaces) if isinstance(given, Source) else (given.density, None)
        )
        self.replaces = list(scheme.plasma.kinetic).index(lost) if lost else None
        self.amount = Profile(amount, x, place=place, has_time=True)
        self._drift = Profile(given.drift or 0.0, x, place=place, rows=(1, 2, 3))
        self._temperature = Profile(given.temperature, x, place=place, rows=(1, 2, 3))
        self._mass, self.is_followed = scheme.species[species].mass, self.amount.is_followed
        profiles = self.amount, self._drift, self._temperature
        # Even a uniform drift breaks a mirror.
        self.is_uniform = all(each.is_uniform for each in profiles) and not given.drift

    @cached_property
    def _heat(self) -> float:
        return float(np.abs(self._temperature.at(0.0, self._x)).mean()) or 1.0

    def particles(self, x: Array) -> Array:
        """For an amount of 1: that, and the relative excess of its temperatures."""
        return np.vstack([np.ones(x.shape[1]), self._temperature.at(0.0, x) / self._heat - 1])

    def flow(self, x: Array) -> Array:
        """In thermal speeds."""
        return self._drift.at(0.0, x) * math.sqrt(self._mass / self._heat)


def outer_profiles(scheme: Scheme, x: Array) -> list[Profile | Supply]:
    plasma, names = scheme.plasma, list(scheme.plasma.kinetic)
    found: list[Profile | Supply] = [Profile(plasma.background or 0.0, x, "charge")]
    for axis in scheme.space.walls:
        both = []
        for side in (0, 1):
            if (potential := plasma.wall_potentials.get((axis, side))) is not None:
                place = partial(_onto_nearest, plasma.lengths, axis, [side])
                both.append(Profile(potential, x, "potential", place=place, has_time=True))
        found += (
            [Potentials(both[0], both[1], axis, plasma.lengths[axis] / 2)] if both[1:] else both
        )
    for at, each in enumerate(scheme.species):
        given = each.given
        if sink := given.sink:
            effect: Effect = "relaxation" if sink.towards == "initial" else "rate"
            found.append(Profile(sink.rate, x, effect, [at]))
        if own := given.collisions:
            for other, rate in ((each.name, own.rate), *own.partners.items()):
                found.append(Profile(rate, x, "relaxation", [at, names.index(other)]))
        if given.source:
            found.append(Supply(scheme, at, given.source, x, None))
        for axis, ends in each.phase_space.ends:
            sides = [side for side in (0, 1) if ends[side] == "inflow"]
            if sides and given.inflow:
                place = partial(_onto_nearest, plasma.lengths, axis, sides)
                found.append(Supply(scheme, at, given.inflow, x, place))
    return found


def _onto_nearest(lengths: Sequence[float], axis: int, sides: Sequence[int], x: Array) -> Array:
    return onto_wall(x, lengths, axis, np.clip(2 * x[axis] // lengths[axis], sides[0], sides[-1]))
