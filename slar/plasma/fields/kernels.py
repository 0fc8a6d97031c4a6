"""The compiled part of the potential's extrapolation in time."""

import numpy as np

from slar.space.field import Array
from slar.tensor.jit import jit

SERIES_TERMS = 10  # they reach round-off at the widest phase


@jit
def hermite_weights(times: Array, values: int, frequency: float, widest_phase: float) -> Array:
    """See `history.hermite_weights`. The first so many times have values."""
    span, count = 0.0, values + len(times)
    for time in times:
        span = max(span, abs(time))
    span = span if span > 0 else 1.0
    phase, matrix = min(frequency * span, widest_phase), np.zeros((count, count))
    # The cosine and the sine are power series, which stay distinct however small the phase.
    for power in range(count):
        for at in range(len(times)):
            x, coefficient = times[at] / span, 1.0
            for term in range(SERIES_TERMS + 1 if power >= count - 2 else 1):
                degree = power + 2 * term
                if term:
                    coefficient *= -(phase**2) / (degree * (degree - 1))
                if at < values:
                    matrix[power, at] += coefficient * x**degree
                if degree:
                    matrix[power, values + at] += coefficient * degree * x ** (degree - 1)
    inverse, weights = np.linalg.inv(matrix), np.empty(count)
    for at in range(count):
        weights[at] = inverse[at, 0] * (1.0 if at < values else span)
    return weights
