"""The density, mean velocity and temperature of each species at each x, and their Maxwellians."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import Cells, Distribution
from slar.plasma.operators.collisions import kernels
from slar.space.field import Array, Field, weighted_sum
from slar.space.lookup import Lookup
from slar.space.phase_space import PhaseSpace

VACUUM = 1e-9  # of the mean density: what is thinner has a temperature of noise
# Cells: the standard deviation of the coldest Maxwellian that collisions make. The mesh would miss
# much of the mass of a colder one.
NARROWEST = 0.4
_NO_WEIGHTS = np.empty((0, 0))


class Change(NamedTuple):
    """What collisions do to one species at some points, which is the last axis of each array.

    `old` and `new` have the density, the mean velocity and T/m. For each partner and for itself,
    `targets` has the integrals over time of the rate, and of its products with u_sr − u_s and with
    BGK's T_sr/m.
    """

    old: Array
    new: Array
    targets: Array

    @property
    def time(self) -> Array:
        """In units of the mean time between collisions."""
        return self.targets[:, 0].sum(axis=0)


def maxwellian(
    cells: Cells, local: Array, weights: Array = _NO_WEIGHTS, span: float = 0.0
) -> Array:
    """See `kernels.maxwellians`. The rows of `local` are the density, the mean velocity and T/m;
    and then, for `weights`, the derivatives of ln n and of the rest along each axis of space."""
    return kernels.maxwellians(local, cells.velocities, (1, 1, *cells.counts)[-3:], weights, span)


def least_variance(on: PhaseSpace) -> float:
    return (NARROWEST * max(axis.width for axis in on.velocity_axes)) ** 2


def overall(f: Distribution) -> list[float]:
    """The mean density, and the mean velocity and T/m of all its particles."""
    whole = f.totals
    drift = whole.momentum / (whole.mass or 1.0)
    variance = whole.speed**2 - float(drift.dot(drift)) / len(drift)
    return [f.mean_density, *drift.tolist(), max(variance, least_variance(f.phase_space))]


def local_values(
    fs: Sequence[Distribution],
    tolerance: float,
    with_derivatives: bool,
    convert: Callable[[list[Array], Array], Sequence[Array]],
) -> Lookup:
    """`convert` gets the rows of each f as `maxwellian` takes them, and the cells. `tolerance` is
    relative to the density, times the thermal speed for each power of v."""
    fields, errors, limits = list[Field](), list[float](), []
    for f in fs:
        on, (density, *_, variance) = f.phase_space, overall(f)
        moments = f.moments((*on.first_moments, *on.energy_moments))
        first, squares = moments[: 1 + on.velocity_dims], moments[1 + on.velocity_dims :]
        fields += [*first, weighted_sum(squares, np.ones(len(squares)))]
        powers = 0, *[1] * on.velocity_dims, 2
        errors += [tolerance * density * math.sqrt(variance) ** power for power in powers]
        limits.append((on.box, VACUUM * (density or 1.0), least_variance(on)))

    def converted(raw: Array, cells: Array) -> Sequence[Array]:
        parts = raw.reshape(-1, len(fs), len(fields) // len(fs), raw.shape[1]).swapaxes(0, 1)
        rows = (np.ascontiguousarray(own).reshape(-1, raw.shape[1]) for own in parts)
        pairs = zip(rows, limits, strict=True)
        return convert([kernels.local_values(own, *limit) for own, limit in pairs], cells)

    lookups = sum(f.evaluations for f in fs)
    return Lookup(fields, errors, with_derivatives, converted, fs[0].phase_space.space, lookups)
