"""The field at the last few steps: polynomials in time through it, and how fast it changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slar.plasma.fields import kernels
from slar.plasma.fields.transverse import Transverse, Waves
from slar.plasma.rates import Rates
from slar.space.calculus import derivative_squares
from slar.space.field import Array, Field, flattened, rounded_sum, weighted_sum
from slar.space.phase_space import Space

KEPT_POINTS = 3  # the rate of each is used
USED_POTENTIALS = 2  # a third would make short waves unstable from a plasma phase of 0.33
# Of the coming step. From points closer than this, a polynomial amplifies noise; and under a half,
# it still lets a step be twice the last.
LEAST_SPACING = 0.45
WIDEST_PHASE = 2.5  # over all points; near π, a cosine and a sine no longer fit them uniquely


class FieldPoint(NamedTuple):
    """φ, ∂φ/∂t and the transverse field at one time. Sequences of them have the newest first."""

    time: float
    potential: Field
    known_rate: Field | None = None  # only where something needs it
    waves: Waves | None = None  # under Maxwell's equations

    @property
    def transverse(self) -> Transverse:
        return self.waves.field if self.waves else Transverse()

    @property
    def rate(self) -> Field:
        assert self.known_rate is not None
        return self.known_rate

    def flattened(self) -> FieldPoint:
        """For a run that goes on with a full grid."""
        rate = self.known_rate and flattened(self.known_rate)
        waves = self.waves and self.waves.mapped(flattened)
        return FieldPoint(self.time, flattened(self.potential), rate, waves)

    def reversed(self) -> FieldPoint:
        """When all velocities are reversed."""
        rate, waves = self.known_rate and -self.known_rate, self.waves and self.waves.reversed()
        return self._replace(known_rate=rate, waves=waves)


def spaced(points: Sequence[FieldPoint], dt: float) -> list[FieldPoint]:
    """The newest point, and those far enough apart to say something about a step of dt."""
    kept = list(points[:1])
    for point in points[1:]:
        if kept[-1].time - point.time >= LEAST_SPACING * dt:
            kept.append(point)
    return kept


def remembered(field: FieldPoint, earlier: Sequence[FieldPoint]) -> tuple[FieldPoint, ...]:
    """The points that the next step gets; none if the field's rate is not needed."""
    if field.known_rate is None:
        return ()
    points = [field, *earlier]
    # After a step that was cut short, the point before it says nothing new.
    usual = earlier[0].time - earlier[1].time if len(earlier) > 1 else 0.0
    kept = spaced(points, usual)
    return tuple((kept if len(kept) >= KEPT_POINTS else points)[:KEPT_POINTS])


def hermite_weights(times: Sequence[float], frequency: float) -> Array:
    """For the value at 0: weights of the values at the first two times, and of all derivatives.

    The two highest powers of the polynomial give way to a cosine and a sine of this frequency,
    which makes it all but exact for plasma oscillations. They live longest, and would gather most
    error.
    """
    values = min(len(times), USED_POTENTIALS)
    return kernels.hermite_weights(np.array(times, float), values, frequency, WIDEST_PHASE)


def potential_at(
    points: Sequence[FieldPoint], time: float, frequency: float, tolerance: float
) -> Field:
    """By Hermite interpolation, or extrapolation, through the points."""
    weights = hermite_weights([point.time - time for point in points], frequency)
    potentials = [point.potential for point in points[:USED_POTENTIALS]]
    return rounded_sum(potentials + [point.rate for point in points], weights, tolerance)


def amplitude(point: FieldPoint, frequency: float, space: Space) -> float:
    """The field's strength without the zeros that a standing wave passes through."""
    field, rate = (derivative_squares(u, space).gradient for u in (point.potential, point.rate))
    return math.sqrt(field + rate / frequency**2)


def wave_frequency(point: FieldPoint, rates: Rates, screening: float, space: Space) -> float:
    """That of a plasma oscillation of the field's mean wavelength, by Bohm and Gross."""
    potential, rate = (derivative_squares(u, space).value for u in (point.potential, point.rate))
    size = math.sqrt(potential + rate / rates.fastest**2)
    wavenumber = amplitude(point, rates.fastest, space) / size if size else 0.0
    screened = rates.plasma**2 * screening / (screening + wavenumber**2) if screening else 0.0
    cold = math.sqrt(max(rates.fastest**2 - screened, 0.0))
    return math.hypot(cold, math.sqrt(3) * wavenumber * rates.speed)


def last_phase(points: Sequence[FieldPoint], size: float, space: Space) -> float:
    """ω dt for the newest step, from the highest derivative of the field that the rates give.

    `size` is the amplitude to compare with. Potentials are not used: on a coarse mesh they drift
    from the integral of the rates, which would pass for an error that no shorter step removes.
    """
    dt, order = points[0].time - points[1].time, len(points)
    times = [(point.time - points[0].time) / dt for point in points]
    scale = math.factorial(order - 1) * dt
    weights = [scale / math.prod([t - other for other in times if other != t]) for t in times]
    difference = weighted_sum([point.rate for point in points], weights)
    return (math.sqrt(derivative_squares(difference, space).gradient) / size) ** (1 / order)
