"""The field at the last few steps: polynomials in time through it, and how fast it turns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from slar.plasma.field import field_of, mean_squares
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import truncate_share
from slar.transport.grid import Grid

POINTS, VALUES = 3, 2  # that a state keeps, and of which the potential is used beside the rate
CLOSEST = 0.45  # of the coming step; from points closer than this, a polynomial amplifies noise
_WIDEST_TURN, _TERMS = 2.5, 10


class FieldPoint(NamedTuple):
    """φ and ∂φ/∂t at one time. Sequences of them have the newest first."""

    time: float
    potential: Tensor
    rate: Tensor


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
    values, span = len(times[:VALUES]), max(map(abs, times)) or 1.0
    count = values + len(times)
    turn = min(frequency * span, _WIDEST_TURN)
    # A row of power series for each function. As series they stay distinct however small the turn.
    series = np.eye(count, count + 2 * _TERMS)
    for power in (count - 2, count - 1):
        higher = np.arange(power + 2, power + 2 * _TERMS + 1, 2)
        series[power, higher] = np.cumprod(-(turn**2) / (higher * (higher - 1)))
    powers = np.vander(np.array(times) / span, series.shape[1], increasing=True).T
    slopes = (series * np.arange(series.shape[1]))[:, 1:] @ powers[:-1]
    weights = np.linalg.solve(np.hstack([series @ powers[:, :values], slopes]), series[:, 0])
    return weights * np.repeat([1, span], [values, len(times)])


def potential_at(
    points: Sequence[FieldPoint], time: float, frequency: float, tolerance: float
) -> Tensor:
    """The potential by Hermite interpolation, or extrapolation, through the points; truncated."""
    weights = hermite_weights([point.time - time for point in points], frequency)
    parts = [point.potential for point in points[:VALUES]] + [point.rate for point in points]
    terms = (part * weight for part, weight in zip(parts, weights.tolist(), strict=True))
    return truncate_share(reduce(add, terms), tolerance)


def strength(potential: Tensor, grid: Grid) -> float:
    """The root mean square of the potential's field."""
    return math.sqrt(mean_squares(field_of(potential, grid)).sum())


def amplitude(point: FieldPoint, plasma_frequency: float, grid: Grid) -> float:
    """The field's strength without the zeros that a standing wave passes through."""
    now, coming = strength(point.potential, grid), strength(point.rate, grid) / plasma_frequency
    return math.hypot(now, coming)


def wave_frequency(point: FieldPoint, plasma_frequency: float, speed: float, grid: Grid) -> float:
    """That of a plasma oscillation of the field's mean wavelength, by Bohm and Gross."""
    potential, rate = mean_squares([point.potential, point.rate])
    size = math.sqrt(potential + rate / plasma_frequency**2)
    wavenumber = amplitude(point, plasma_frequency, grid) / size if size else 0.0
    return math.hypot(plasma_frequency, math.sqrt(3) * wavenumber * speed)


def phase(points: Sequence[FieldPoint], size: float, grid: Grid) -> float:
    """ω dt for the newest step, from the highest derivative of the field that the rates give.

    `size` is the amplitude to compare with. Potentials are not used: on a coarse mesh they drift
    from the integral of the rates, which would pass for an error that no shorter step removes.
    """
    dt, order = points[0].time - points[1].time, len(points)
    times = np.array([(point.time - points[0].time) / dt for point in points])
    weights = [math.factorial(order - 1) * dt / np.prod(t - times[times != t]) for t in times]
    terms = (point.rate * float(weight) for point, weight in zip(points, weights, strict=True))
    # Orthogonalised first, or the inner products would lose a small difference.
    return (strength(reduce(add, terms).orthogonalised(), grid) / size) ** (1 / order)
