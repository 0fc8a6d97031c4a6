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
    if count >= rows:
        return np.arange(rows)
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


@jit
def fill_chances(squares: Array, uniform_share: float, out: Array) -> None:
    """A distribution near the square root of `squares`, with a share that is uniform."""
    total = 0.0
    for i in range(len(squares)):
        out[i] = np.sqrt(squares[i])
        total += out[i]
    scale = (1 - uniform_share) / total if total > 0 else 0.0
    floor = (uniform_share if total > 0 else 1.0) / len(squares)
    for i in range(len(squares)):
        out[i] = out[i] * scale + floor


@jit
def draw_indices(chances: Array, sizes: Array, numbers: Array) -> Array:
    """An index set (d, n) from distributions (d, cells), by inversion of uniform numbers (d, n)."""
    indices = np.empty(numbers.shape, np.int64)
    sums = np.empty(chances.shape[1])
    for mode in range(len(chances)):
        total = 0.0
        for i in range(sizes[mode]):
            total += chances[mode, i]
            sums[i] = total
        for point in range(numbers.shape[1]):
            low, span = 0, sizes[mode]
            while span > 1:
                half = span // 2
                low += half * (sums[low + half - 1] < numbers[mode, point])
                span -= half
            indices[mode, point] = low
    return indices


@jit
def joint_chances(chances: Array, indices: Array) -> Array:
    result = np.ones(indices.shape[1])
    for mode in range(len(chances)):
        for point in range(len(result)):
            result[point] *= chances[mode, indices[mode, point]]
    return result


@jit
def pairs(outer: Array, inner: Array) -> Array:
    """All joint indices of two index sets over different modes; `inner` runs fastest."""
    result = np.empty((len(outer), outer.shape[1], inner.shape[1]), np.int64)
    for mode in range(len(outer)):
        for i in range(outer.shape[1]):
            for j in range(inner.shape[1]):
                result[mode, i, j] = outer[mode, i] + inner[mode, j]
    return result.reshape(len(outer), -1)


@jit
def nearest_earlier(points: Array) -> tuple[Array, Array]:
    """For points (d, n): the nearest of those before each, and the square of its distance."""
    count = points.shape[1]
    nearest, distances = np.zeros(count, np.int64), np.full(count, np.inf)
    squares = np.empty(count)
    for point in range(1, count):
        squares[:point] = 0.0
        for along in points:
            for other in range(point):
                squares[other] += (along[other] - along[point]) ** 2
        least = np.inf
        for other in range(point):
            if squares[other] < least:
                least, nearest[point] = squares[other], other
        distances[point] = least
    return nearest, distances
