"""Compiled: stencils along one axis of a plane's basis, and the moments of a kick's shifts.

A basis is (cells in x, cells in v, rank). Each line has its own `weights` (lines, taps), and the
`first` of them applies that many cells ahead.
"""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array

MOST_ORDER = 5  # of a kick's series. Beyond it, two half kicks have fewer terms.


@jit
def along_space(basis: Array, weights: Array, first: Array) -> Array:
    """The axis is periodic."""
    cells, lines, rank = basis.shape
    out = np.zeros(basis.shape)
    for v in range(lines):
        for x in range(cells):
            target, at = out[x, v], (x + first[v]) % cells
            for tap in range(weights.shape[1]):
                source, weight = basis[at, v], weights[v, tap]
                for k in range(rank):
                    target[k] += weight * source[k]
                at = at + 1 if at + 1 < cells else 0
    return out


@jit
def along_velocity(basis: Array, weights: Array, first: Array) -> Array:
    """The basis is zero beyond its box."""
    lines, cells, rank = basis.shape
    rows, out = basis.reshape(lines, -1), np.zeros((lines, cells * rank))
    for x in range(lines):
        for tap in range(weights.shape[1]):
            ahead, weight = min(max(first[x] + tap, -cells), cells), weights[x, tap]
            target, source = out[x, max(-ahead, 0) * rank :], rows[x, max(ahead, 0) * rank :]
            for k in range((cells - abs(ahead)) * rank):
                target[k] += weight * source[k]
    return out.reshape(basis.shape)


@jit
def shift_moments(shifts: Array, own: Array, others: Array) -> tuple[Array, Array, Array]:
    """Of shifts (own cells, other cells), whose rows and columns have weights that add up to 1.

    For each row: the mean and the mean modulus, (2, rows); and the means of the even powers of the
    rest, from the square on, (MOST_ORDER + 1, rows). For each column: the rest's mean square.
    """
    means, powers = np.empty((2, len(own))), np.empty((MOST_ORDER + 1, len(own)))
    squares = np.zeros(len(others))
    for x in range(len(own)):
        row, mean, modulus = shifts[x], 0.0, 0.0
        for i in range(len(row)):
            mean += others[i] * row[i]
            modulus += others[i] * abs(row[i])
        means[0, x], means[1, x] = mean, modulus
        a = b = c = d = e = f = 0.0
        for i in range(len(row)):
            square = (row[i] - mean) ** 2
            squares[i] += own[x] * square
            low = others[i] * square
            high = low * square**3
            a, b, c = a + low, b + low * square, c + low * square**2
            d, e, f = d + high, e + high * square, f + high * square**2
        powers[0, x], powers[1, x], powers[2, x] = a, b, c
        powers[3, x], powers[4, x], powers[5, x] = d, e, f
    return means, powers, squares
