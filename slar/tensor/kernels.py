"""Compiled loops of the cross methods."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array

PRIOR = 1e7  # how much more a new direction counts than a better hold on a known one


@jit
def informative_rows(matrix: Array, count: int) -> Array:
    """Positions of `count` rows that determine a combination of the columns best.

    Greedy maximum volume: as a pivoted QR until the rank is reached, and by leverage from there.
    Only the inverse of the chosen rows' Gram matrix is updated, so a row costs one pass.
    """
    rows, rank = matrix.shape
    count = min(count, rows)
    columns = np.empty((rank, rows), matrix.dtype)
    inverse = np.zeros((rank, rank), matrix.dtype)
    leverage = np.zeros(rows)
    for k in range(rank):
        square = 0.0
        for i in range(rows):
            columns[k, i] = matrix[i, k]
            square += abs(matrix[i, k]) ** 2
        scale = 1.0 / np.sqrt(square) if square > 0 else 0.0
        for i in range(rows):
            columns[k, i] *= scale
            leverage[i] += PRIOR * abs(columns[k, i]) ** 2
        inverse[k, k] = PRIOR

    chosen = np.empty(count, np.int64)
    row = np.empty(rank, matrix.dtype)
    gain = np.empty(rank, matrix.dtype)
    overlap = np.empty(rows, matrix.dtype)
    for turn in range(count):
        best, highest = 0, -np.inf
        for i in range(rows):
            if leverage[i] > highest:
                best, highest = i, leverage[i]
        chosen[turn] = best
        for k in range(rank):
            row[k] = np.conj(columns[k, best])
        np.dot(inverse, row, gain)
        np.dot(gain, columns, overlap)
        weight = 1.0 / (1.0 + abs(overlap[best]))
        for i in range(rows):
            leverage[i] -= weight * abs(overlap[i]) ** 2
        leverage[best] = -np.inf
        for k in range(rank):
            scaled = weight * gain[k]
            for m in range(rank):
                inverse[k, m] -= scaled * np.conj(gain[m])
    return chosen
