"""Compiled: the Stumpff functions  cⱼ(θ²) = Σₙ (−θ²)ⁿ / (2n + j)!.

c₀ = cos θ and c₁ = sin θ / θ, and  cⱼ₊₂ = (1/j! − cⱼ) / θ².  They solve a harmonic oscillator with
a polynomial source, and so gyration in constant fields. That recurrence cancels at small θ and the
series at large θ, so each serves on its own side of a bound.
"""

from math import factorial

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.tensor import Array

MOST_FUNCTIONS = 9
# Under this θ², the recurrence would lose digits of c₈. Over it, the series would lose some of c₀.
TABLE_SERIES_UP_TO = 9.0
TABLE_SERIES_DEGREE = 13  # in θ²; the remainder at that bound is under round-off

_INVERSE_FACTORIALS = np.array([1 / factorial(j) for j in range(MOST_FUNCTIONS + 1)])


@register_jitable(inline="always")
def scaled_series(square: float, j: int, degree: int) -> tuple[float, float]:
    """j! cⱼ and (j + 1)! cⱼ₊₁ by Horner's rule: two at once, so that neither waits for its last
    product. With a constant degree, a loop around this is vectorised."""
    first = second = 1.0
    for n in range(degree, 0, -1):
        first = 1 - square * first * (1 / ((2 * n + j - 1) * (2 * n + j)))
        second = 1 - square * second * (1 / ((2 * n + j) * (2 * n + j + 1)))
    return first, second


@register_jitable(inline="always")
def by_recurrence(square: float, count: int, out: Array, column: int) -> None:
    """Write cⱼ for j < count into out[j, column], which has at least two rows."""
    angle = np.sqrt(square)
    out[0, column], out[1, column] = np.cos(angle), np.sin(angle) / angle
    for j in range(count - 2):
        out[j + 2, column] = (_INVERSE_FACTORIALS[j] - out[j, column]) / square


def stumpff(squares: Array, count: int) -> Array:
    """The table (modes, count) of cⱼ for j < count, at θ² ≥ 0 of shape (modes,)."""
    if not 0 < count <= MOST_FUNCTIONS:
        raise ValueError(f"count must lie in [1, {MOST_FUNCTIONS}], not {count}")
    return _table(np.array(squares, float), count + count % 2)[:count].T


@jit
def _table(squares: Array, count: int) -> Array:
    """(count, modes), for an even count."""
    table = np.empty((count, len(squares)))
    for j in range(0, count, 2):
        even, odd = table[j], table[j + 1]
        for i in range(len(squares)):
            square = min(squares[i], TABLE_SERIES_UP_TO)
            first, second = scaled_series(square, j, TABLE_SERIES_DEGREE)
            even[i], odd[i] = first * _INVERSE_FACTORIALS[j], second * _INVERSE_FACTORIALS[j + 1]
    for i in range(len(squares)):
        if squares[i] > TABLE_SERIES_UP_TO:
            by_recurrence(squares[i], count, table, i)
    return table
