"""The field at the last few steps: polynomials in time through it, and how fast it turns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slar.plasma import kernels
from slar.plasma.field import field_strength
from slar.plasma.fourier import powers
from slar.plasma.rates import Rates
from slar.plasma.waves import Transverse, Waves
from slar.tensor.algebra import orthogonal_sum
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import rounded
from slar.transport.grid import Grid

POINTS, VALUES = 3, 2  # that a state keeps, and of which the potential is used beside the rate
CLOSEST = 0.45  # of the coming step; from points closer than this, a polynomial amplifies noise
_WIDEST_TURN = 2.5


class FieldPoint(NamedTuple):
    """φ, ∂φ/∂t and the transverse field at one time. Sequences of them have the newest first."""

    time: float
    potential: Tensor
    known_rate: Tensor | None = None  # only where something needs it
    waves: Waves | None = None  # under Maxwell's equations

    @property
    def transverse(self) -> Transverse:
        return self.waves.field if self.waves else Transverse()

    @property
    def rate(self) -> Tensor:
        assert self.known_rate is not None
        return self.known_rate

    def reversed(self) -> FieldPoint:
        """When all velocities are reversed."""
        rate, waves = self.known_rate and -self.known_rate, self.waves and self.waves.reversed()
        return self._replace(known_rate=rate, waves=waves)


def spaced(points: Sequence[FieldPoint], dt: float) -> list[FieldPoint]:
    """The newest point, and those far enough apart to say something about a step of dt."""
    kept = list(points[:1])
    for point in points[1:]:
        if kept[-1].time - point.time >= CLOSEST * dt:
            kept.append(point)
    return kept


def hermite_weights(times: Sequence[float], frequency: float) -> Array:
    """For the value at 0: weights of the values at the first two times, and of all derivatives.

    A third value would make short waves unstable from a plasma phase of 0.33. Instead, the two
    highest powers of the polynomial give way to a cosine and a sine of this frequency, which makes
    it all but exact for plasma oscillations. They live longest, and would gather most error.
    """
    values = min(len(times), VALUES)
    return kernels.hermite_weights(np.array(times, float), values, frequency, _WIDEST_TURN)


def potential_at(
    points: Sequence[FieldPoint], time: float, frequency: float, tolerance: float
) -> Tensor:
    """The potential by Hermite interpolation, or extrapolation, through the points; truncated."""
    weights = hermite_weights([point.time - time for point in points], frequency)
    parts = [point.potential for point in points[:VALUES]] + [point.rate for point in points]
    return rounded(parts, weights, tolerance)


def blend_transverse(
    parts: Sequence[Transverse], weights: Sequence[float], tolerance: float
) -> Transverse:
    electric, vector = (zip(*kind, strict=True) for kind in zip(*parts, strict=True))
    return Transverse(
        tuple(rounded(same, weights, tolerance) for same in electric),
        tuple(rounded(same, weights, tolerance) for same in vector),
    )


def amplitude(point: FieldPoint, frequency: float, grid: Grid) -> float:
    """The field's strength without the zeros that a standing wave passes through."""
    return math.sqrt(
        powers(point.potential, grid).slope + powers(point.rate, grid).slope / frequency**2
    )


def wave_frequency(point: FieldPoint, rates: Rates, screening: float, grid: Grid) -> float:
    """That of a plasma oscillation of the field's mean wavelength, by Bohm and Gross."""
    potential, rate = powers(point.potential, grid).value, powers(point.rate, grid).value
    size = math.sqrt(potential + rate / rates.fastest**2)
    wavenumber = amplitude(point, rates.fastest, grid) / size if size else 0.0
    screened = rates.plasma**2 * screening / (screening + wavenumber**2) if screening else 0.0
    cold = math.sqrt(max(rates.fastest**2 - screened, 0.0))
    return math.hypot(cold, math.sqrt(3) * wavenumber * rates.speed)


def phase(points: Sequence[FieldPoint], size: float, grid: Grid) -> float:
    """ω dt for the newest step, from the highest derivative of the field that the rates give.

    `size` is the amplitude to compare with. Potentials are not used: on a coarse mesh they drift
    from the integral of the rates, which would pass for an error that no shorter step removes.
    """
    dt, order = points[0].time - points[1].time, len(points)
    times = [(point.time - points[0].time) / dt for point in points]
    scale = math.factorial(order - 1) * dt
    weights = [scale / math.prod([t - other for other in times if other != t]) for t in times]
    # Orthogonalised, or inner products would lose a small difference.
    difference = orthogonal_sum([point.rate for point in points], weights)
    return (field_strength(difference, grid) / size) ** (1 / order)
