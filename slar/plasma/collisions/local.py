"""The density, mean velocity and temperature of a species at each x, and their Maxwellian."""

from __future__ import annotations

import math
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from slar.plasma.field import negative_derivative
from slar.plasma.moments import density, moment, totals
from slar.problem.space import space_grid, velocity_axes
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import truncate
from slar.transport.advection import expected_entries
from slar.transport.grid import Grid
from slar.transport.interpolant import Interpolant
from slar.transport.reconstruction import NEAREST

VACUUM = 1e-9  # of the mean density: what is thinner has a temperature of noise
NARROWEST = 0.4  # cells: the standard deviation of the coldest Maxwellian that collisions make


class Local(NamedTuple):
    """Values at some points. `variance` is T/m, and `slopes` has the derivatives of the mean
    velocity and then of the variance, (axis of space, velocity axes + 1, points), if asked for."""

    density: Array
    mean: Array
    variance: Array
    slopes: Array

    def maxwellian(self, v: Array) -> Array:
        exponent = ((v - self.mean) ** 2).sum(axis=0) / (-2 * self.variance)
        return self.density * np.exp(exponent) / (2 * np.pi * self.variance) ** (len(v) / 2)

    def steepness(self) -> Array:
        """The square of the rate at which the gradients shear the flow, or heat a particle."""
        squares = (self.slopes**2).sum(axis=0)
        return squares[:-1].sum(axis=0) + squares[-1] / self.variance

    def departures(self, v: Array) -> tuple[Array, Array]:
        """How fast streaming takes f away from this Maxwellian, relative to it: by the stress of a
        flow's gradient, and by the heat flux of a temperature's (Chapman and Enskog)."""
        dims, axes = len(self.slopes), len(v)
        own = v - self.mean
        square = (own**2).sum(axis=0) / self.variance
        along = np.einsum("ap,abp->bp", own[:dims], self.slopes)
        divergence = np.einsum("aap->p", self.slopes[:, :dims])
        stress = square / axes * divergence - (along[:-1] * own).sum(axis=0) / self.variance
        return stress, (axes + 2 - square) / 2 * along[-1] / self.variance


class Moments:
    """`tolerance` is relative to the density, times the thermal speed for each power of v."""

    def __init__(self, f: Tensor, grid: Grid, tolerance: float, with_slopes: bool) -> None:
        space, boxes = space_grid(grid), list(velocity_axes(grid).values())
        axes, whole = range(len(boxes)), totals(f, grid)
        drift = float(np.sum((whole.momentum / whole.mass) ** 2)) / len(boxes)
        self._least_variance = (NARROWEST * max(axis.width for axis in boxes)) ** 2
        speed = math.sqrt(max(whole.speed**2 - drift, self._least_variance))
        self._boxes = np.array([[axis.upper] for axis in boxes])
        self._density = whole.mass / math.prod(axis.length for axis in space.axes)

        parts = [density(f, grid), *(density(f, grid, axis) for axis in axes)]
        parts.append(reduce(add, (moment(f, grid, (axis, axis)) for axis in axes)))
        allowed = tolerance * self._density * math.sqrt(math.prod(space.shape))
        powers = [0, *(1 for _ in axes), 2]
        parts = [truncate(part, allowed * speed**p) for part, p in zip(parts, powers, strict=True)]
        along = range(len(space.axes) * with_slopes)
        slopes = [-negative_derivative(part, axis, space) for axis in along for part in parts]
        self._values = Interpolant(parts + slopes, space, NEAREST, expected_entries(f))

    def at(self, x: Array) -> Local:
        """At cell centres (dims, points)."""
        axes = len(self._boxes)
        values = self._values.at_centres(x).reshape(-1, axes + 2, x.shape[1])
        (density, *_, squares), raw = values[0], values[1:]
        divisor = np.maximum(density, VACUUM * self._density)
        mean = np.clip(values[0, 1:-1] / divisor, -self._boxes, self._boxes)
        variance = (squares / divisor - (mean**2).sum(axis=0)) / axes
        held = np.clip(variance, self._least_variance, self._boxes.max() ** 2)
        # ∂(a/n) = (∂a − (a/n) ∂n) / n
        flows = (raw[:, 1:-1] - mean * raw[:, :1]) / divisor
        heats = (raw[:, -1] - squares / divisor * raw[:, 0]) / divisor - 2 * (mean * flows).sum(1)
        is_sound = (held == variance) & (divisor == density)
        slopes = np.concatenate([flows, heats[:, None] / axes], axis=1) * is_sound
        return Local(density, mean, held, slopes)
