"""The density, mean velocity and temperature of a species at each x, and their Maxwellian."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import Distribution
from slar.plasma.operators.collisions import kernels
from slar.space.field import Array, weighted_sum
from slar.space.lookup import Lookup

VACUUM = 1e-9  # of the mean density: what is thinner has a temperature of noise
# Cells: the standard deviation of the coldest Maxwellian that collisions make. The mesh would miss
# much of the mass of a colder one.
NARROWEST = 0.4


class Local(NamedTuple):
    """At points with the velocities `v`. The rows of `values` are the density, the mean velocity
    and T/m; and then, if asked for, the derivatives of the latter two along each axis of space, in
    as many rows."""

    values: Array
    v: Array

    @property
    def mean_velocity(self) -> Array:
        return self.values[1 : 1 + len(self.v)]

    @property
    def variance(self) -> Array:
        return self.values[1 + len(self.v)]

    def maxwellian(self) -> Array:
        return kernels.maxwellians(self.values[: len(self.v) + 2], self.v, (1.0, 0.0, 0.0), 0.0)

    def chapman_enskog(self, stress: float, heat: float, span: float) -> Array:
        """The departures from the Maxwellian with these weights; see `kernels.maxwellians`."""
        return kernels.maxwellians(self.values, self.v, (0.0, stress, heat), span)


def local_values(f: Distribution, tolerance: float, with_derivatives: bool) -> Lookup:
    """It gives `Local.values`. `tolerance` is relative to the density, times the thermal speed for
    each power of v."""
    on, whole = f.phase_space, f.totals
    axes, boxes, density = range(on.velocity_dims), np.array(on.v_max, float), f.mean_density
    drift = float(np.sum((whole.momentum / whole.mass) ** 2)) / on.velocity_dims
    least_variance = (NARROWEST * max(axis.width for axis in on.velocity_axes)) ** 2
    speed = math.sqrt(max(whole.speed**2 - drift, least_variance))
    squares = f.moments(tuple((a, a) for a in axes))
    return Lookup(
        [*f.first_moments, weighted_sum(squares, np.ones(len(squares)))],
        [tolerance * density * speed**power for power in (0, *(1 for _ in axes), 2)],
        with_derivatives,
        lambda raw: kernels.local_values(raw, boxes, VACUUM * density, least_variance),
        on.space,
        f.evaluations,
    )
