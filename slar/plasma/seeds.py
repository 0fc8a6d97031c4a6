"""Small seeds on an equilibrium, which a tolerance relative to the whole perturbation would delete.

A seed is the part of the plasma that breaks a symmetry of the rest. While it is faint, all
tolerances shrink with it. Sizes are relative to ‖f‖, and a field counts as the perturbation that it
makes in about a plasma period.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slar.distribution.interface import Distributions
from slar.errors import UserFunctionError
from slar.plasma.scheme import Scheme
from slar.problem.base import Drive
from slar.problem.kinetic import Kinetic
from slar.problem.user_code import UserFunction
from slar.space.field import Array
from slar.space.phase_space import Space
from slar.space.symmetries import Symmetry, candidates

# A seed of over this share of the perturbation is kept well enough by the run's own tolerance.
FAINT_SHARE = 1 / 8
SYMMETRIC_UNDER = 1e-13  # a function's own round-off breaks a symmetry by nearly as much
LEAST_SIZE = 1e-11  # round-off would be several per cent of a smaller seed
PAIRS = 512, 2048, 16384  # of points, by the number of velocity axes
SPECTRUM_CELLS, SPECTRUM_VELOCITIES = 1 << 13, 6

OfSpace = Callable[[Array], Array]  # from x (dims, points) to (rows, points)


class Seed(NamedTuple):
    """It lies in the species that have these `weights`, and in their fields."""

    symmetry: Symmetry
    weights: tuple[float, ...]
    size: float  # the largest that it has had
    in_fields: float  # how much the given fields vary in space, beside the species' perturbation
    response: float  # what an electric field of 1 counts as
    is_faint: bool  # at the start, or when the drive first made it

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


class Seeds(NamedTuple):
    """`faintness` is the factor on the tolerances, and `least` the lowest that it has been."""

    each: tuple[Seed, ...] = ()
    faintness: float = 1.0
    least: float = 1.0

    @property
    def faint(self) -> list[Seed]:
        return [seed for seed in self.each if seed.is_faint]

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
        return self._with(grown, perturbations)

    def driven(
        self, fs: Distributions, drive: Drive, times: Sequence[float], space: Space
    ) -> Seeds:
        """With what the drive adds at these times. It is never called ahead of the run."""
        if not self.each:
            return self
        x, seeds = _positions(space, PAIRS[0]), list(self.each)
        perturbations = [f.perturbation for f in fs]
        for time in times:
            here = drive(x, time)
            variation = _rms(here - np.roll(here, 1, axis=1)) / math.sqrt(2)
            for at, seed in enumerate(seeds):
                size = _rms(here - drive(_shifted(x, seed.symmetry, space), time)) / math.sqrt(2)
                grown = seed._replace(
                    size=max(seed.size, seed.response * size),
                    in_fields=max(seed.in_fields, seed.response * variation),
                )
                is_new = seed.size < LEAST_SIZE and grown.faintness(perturbations) < 1
                seeds[at] = grown._replace(is_faint=seed.is_faint or is_new)
        return self._with(seeds, perturbations)

    def _with(self, seeds: Sequence[Seed], perturbations: Sequence[float]) -> Seeds:
        faintness = min(seed.faintness(perturbations) for seed in seeds)
        return Seeds(tuple(seeds), faintness, min(self.least, faintness))

    @staticmethod
    def from_json(each: Sequence[Any] = (), *factors: float) -> Seeds:
        seeds = (
            Seed(Symmetry(tuple(direction), order), tuple(weights), *rest)
            for (direction, order), weights, *rest in each
        )
        return Seeds(tuple(seeds), *factors)


def seeds_of(scheme: Scheme) -> Seeds:
    """From the case's functions, which have them before any truncation."""
    plasma, seeds, faintness = scheme.plasma, [], 1.0
    if not plasma.functions and (plasma.dims == 1 or not plasma.magnetic_alpha):
        return Seeds()  # its waves are alike along all axes
    with suppress(UserFunctionError):  # if it fails on the mesh too, the run reports that
        samples = [_Sample(scheme, each) for each in scheme.species]
        for weights in _groups(scheme, samples):
            seeds += (own := _seeds_in(scheme, samples, weights))
            sizes = [sample.perturbation for sample in samples]
            faintness = min([faintness, *(seed.faintness(sizes) for seed in own)])
        return Seeds(tuple(seeds), faintness, faintness)
    return Seeds()


class _Sample:
    """A species' f0 at scattered cells, in units of its root mean square."""

    def __init__(self, scheme: Scheme, species: Kinetic) -> None:
        on, rng = species.phase_space, np.random.default_rng(1)
        self._f0, self._space = partial(scheme.plasma.distribution, species=species.name), on.space
        self._x = _positions(on.space, count := PAIRS[on.velocity_dims - 1])
        self._v = np.array([rng.choice(axis.centres, count) for axis in on.velocity_axes])
        values = self._f0(self._x, self._v)
        self._unit = float(np.hypot.reduce(values)) / math.sqrt(count) or 1.0
        self._values, weights = values / self._unit, np.abs(values) + np.finfo(float).tiny
        self._changes = self._changes_at(np.roll(self._x, 1, axis=1))
        self.perturbation = _rms(self._changes)
        self.density = weights.mean() * math.prod(axis.length for axis in on.velocity_axes)
        self.speed = math.sqrt(np.average((self._v**2).mean(axis=0), weights=weights))

    def asymmetry(self, symmetry: Symmetry) -> float:
        return _rms(self._changes_at(_shifted(self._x, symmetry, self._space)))

    def over_space(self, x: Array) -> Array:
        """At a few velocities where it varies most."""
        chosen = self._v[:, np.argsort(-np.abs(self._changes))[:SPECTRUM_VELOCITIES]]
        values = self._f0(np.tile(x, chosen.shape[1]), chosen.repeat(x.shape[1], axis=1))
        rows = values.reshape(chosen.shape[1], -1) / self._unit
        return rows / (_rms(rows) or 1.0)

    def _changes_at(self, x: Array) -> Array:
        return (self._f0(x, self._v) / self._unit - self._values) / math.sqrt(2)


def _groups(scheme: Scheme, samples: Sequence[_Sample]) -> list[Array]:
    """The weights of the species that share the field, and of each other one alone."""
    charges = np.abs(scheme.charges) * (scheme.plasma.field != "none")
    shared = charges * [sample.density for sample in samples]
    return [
        *[shared / (shared.sum() or 1.0)] * bool(shared.any()),
        *np.eye(len(shared))[shared == 0],
    ]


def _seeds_in(scheme: Scheme, samples: Sequence[_Sample], weights: Array) -> list[Seed]:
    plasma, space = scheme.plasma, scheme.space
    members = [row for row in zip(weights, scheme.species, samples, strict=True) if row[0]]
    square = sum(each.charge * each.charge_over_mass * own.density for _, each, own in members)
    streaming = max(own.speed for *_, own in members) * min(plasma.wavenumbers)
    rate = math.hypot(math.sqrt(square) * (plasma.field != "none"), streaming)
    turning = sum(weight * abs(each.charge_over_mass) for weight, each, _ in members) / rate
    response = sum(w * abs(each.charge_over_mass) / own.speed for w, each, own in members) / rate

    def magnetic(x: Array) -> Array:
        given, field = plasma.magnetic_field, np.zeros((3, x.shape[1]))
        if isinstance(given, UserFunction):
            field = given.evaluate("magnetic_field", field.shape, x)
        field[2] += plasma.magnetic_alpha * np.cos(plasma.wavenumbers[0] * x[0])
        return turning * field

    parts = [(weight, own.over_space) for weight, _, own in members] + [(1.0, magnetic)]
    x, seeds = _positions(space, PAIRS[0]), []
    field, perturbations = magnetic(x), [sample.perturbation for sample in samples]
    in_fields = _rms(field - np.roll(field, 1, axis=1)) / math.sqrt(2)
    for symmetry in candidates(_power(parts, space)):
        of_field = _rms(field - magnetic(_shifted(x, symmetry, space))) / math.sqrt(2)
        size = math.hypot(of_field, *(w * own.asymmetry(symmetry) for w, _, own in members))
        seed = Seed(symmetry, tuple(weights.tolist()), size, in_fields, float(response), False)
        if size > SYMMETRIC_UNDER or plasma.external_field:
            seeds.append(seed._replace(is_faint=seed.faintness(perturbations) < 1))
    return seeds


def _power(parts: Sequence[tuple[float, OfSpace]], space: Space) -> Array:
    coarseness = max((math.prod(space.shape) / SPECTRUM_CELLS) ** (1 / space.dims), 1)
    shape = [max(int(cells / coarseness), 4) for cells in space.shape]
    lines = ((np.arange(n) + 0.5) / n * a.length for n, a in zip(shape, space.axes, strict=True))
    x, axes = np.array(np.meshgrid(*lines, indexing="ij")), range(1, 1 + space.dims)
    rows = np.vstack([weight * part(x.reshape(space.dims, -1)) for weight, part in parts])
    return (np.abs(np.fft.fftn(rows.reshape(-1, *shape), axes=axes)) ** 2).sum(axis=0)


def _positions(space: Space, count: int) -> Array:
    return space.grid.points(
        np.random.default_rng(0).integers(space.shape, size=(count, space.dims))
    )


def _shifted(x: Array, symmetry: Symmetry, space: Space) -> Array:
    lengths = np.array([[axis.length] for axis in space.axes])
    return (x + symmetry.shift[:, None] * lengths) % lengths


def _rms(values: Array) -> float:
    """Over the last axis; the others are components."""
    return math.sqrt(np.vdot(values, values) / values.shape[-1])
