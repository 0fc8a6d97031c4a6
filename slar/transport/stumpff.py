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

_INVERSE_FACTORIALS = np.array([1 / factorial(j) for j in range(MOST_FUNCTIONS)])


@register_jitable(inline="always")
def scaled_series(square: float, j: int, degree: int) -> float:
    """j! cⱼ, by Horner's rule. With a constant degree, a loop around this is vectorised."""
    total = 1.0
    for n in range(degree, 0, -1):
        total = 1 - square * total * (1 / ((2 * n + j - 1) * (2 * n + j)))
    return total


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
    return _table(np.array(squares, float), max(count, 2))[:count].T


@jit
def _table(squares: Array, count: int) -> Array:
    table = np.empty((count, len(squares)))
    for j in range(count):
        row, leading = table[j], _INVERSE_FACTORIALS[j]
        for i in range(len(squares)):
            square = min(squares[i], TABLE_SERIES_UP_TO)
            row[i] = leading * scaled_series(square, j, TABLE_SERIES_DEGREE)
    for i in range(len(squares)):
        if squares[i] > TABLE_SERIES_UP_TO:
            by_recurrence(squares[i], count, table, i)
    return table
