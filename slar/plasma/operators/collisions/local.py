"""The density, mean velocity and temperature of a species at each x, and their Maxwellian."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import Cells, Distribution
from slar.plasma.operators.collisions import kernels
from slar.space.field import Array, weighted_sum
from slar.space.lookup import Lookup

VACUUM = 1e-9  # of the mean density: what is thinner has a temperature of noise
# Cells: the standard deviation of the coldest Maxwellian that collisions make. The mesh would miss
# much of the mass of a colder one.
NARROWEST = 0.4


class Local(NamedTuple):
    """At each group of the cells. The rows of `values` are the density, the mean velocity
    and T/m; and then, if asked for, the derivatives of the latter two along each axis of space, in
    as many rows."""

    values: Array
    cells: Cells

    @property
    def mean_velocity(self) -> Array:
        return self.values[1 : 1 + len(self.cells.counts)]

    @property
    def variance(self) -> Array:
        return self.values[1 + len(self.cells.counts)]

    def maxwellian(self) -> Array:
        return self._weighted(self.values[: len(self.cells.counts) + 2], (1.0, 0.0, 0.0), 0.0)

    def chapman_enskog(self, stress: float, heat: float, span: float) -> Array:
        """The departures from the Maxwellian with these weights; see `kernels.maxwellians`."""
        return self._weighted(self.values, (0.0, stress, heat), span)

    def _weighted(self, values: Array, weights: tuple[float, float, float], span: float) -> Array:
        counts = (1, 1, *self.cells.counts)[-3:]
        return kernels.maxwellians(values, self.cells.velocities, counts, weights, span)


def local_values(f: Distribution, tolerance: float, with_derivatives: bool) -> Lookup:
    """It gives `Local.values`. `tolerance` is relative to the density, times the thermal speed for
    each power of v."""
    on, whole = f.phase_space, f.totals
    axes, boxes, density = range(on.velocity_dims), on.box, f.mean_density
    drift = float(np.sum((whole.momentum / whole.mass) ** 2)) / on.velocity_dims
    least_variance = (NARROWEST * max(axis.width for axis in on.velocity_axes)) ** 2
    speed = math.sqrt(max(whole.speed**2 - drift, least_variance))
    moments = f.moments((*on.first_moments, *((a, a) for a in axes)))
    first, squares = moments[: 1 + len(axes)], moments[1 + len(axes) :]
    return Lookup(
        [*first, weighted_sum(squares, np.ones(len(squares)))],
        [tolerance * density * speed**power for power in (0, *(1 for _ in axes), 2)],
        with_derivatives,
        lambda raw: kernels.local_values(raw, boxes, VACUUM * density, least_variance),
        on.space,
        f.evaluations,
    )
