"""Compiled loops of the cross methods."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.layout import LEFT, MODE
from slar.tensor.packed import factor, longest_leaf
from slar.tensor.tensor import Array

# The rows' Gram matrix starts as the identity over this. If it is small, rows of high leverage are
# chosen before all directions are covered; if large, the updates of the inverse lose their digits.
INVERSE_REGULARISATION = 1e7


@jit
def maxvol_rows(matrix: Array, count: int) -> Array:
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
            leverage[i] += INVERSE_REGULARISATION * abs(columns[k, i]) ** 2
        inverse[k, k] = INVERSE_REGULARISATION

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
def leaf_squares(
    data: Array, layout: Array, vectors: Array, vector_layout: Array, values: Array
) -> Array:
    """The squared norms of the rows of each leaf, (d, the most cells). With `values`, the leaf is
    first turned into its singular vectors, and weighted by them."""
    squares = np.zeros(((len(layout) + 1) // 2, longest_leaf(layout)))
    for at in range(len(layout)):
        if layout[at, LEFT] < 0:
            basis = factor(data, layout, at)
            if len(values):
                basis = np.dot(basis, factor(vectors, vector_layout, at))
            for i in range(len(basis)):
                total = 0.0
                for k in range(basis.shape[1]):
                    total += abs(basis[i, k] * (values[at, k] if len(values) else 1.0)) ** 2
                squares[layout[at, MODE], i] = total
    return squares


@jit
def draw(squares: Array, sizes: Array, numbers: Array, uniform_share: float) -> tuple[Array, Array]:
    """An index set (d, n), by inversion of uniform numbers (d, n), an equal part from each density
    (densities, d, cells); and how often each point is expected in such a set."""
    kinds, total = len(squares), numbers.shape[1]
    count, chances = total // kinds, np.empty_like(squares)
    indices, sums = np.empty(numbers.shape, np.int64), np.empty(squares.shape[2])
    for kind in range(kinds):
        for mode in range(len(sizes)):
            row, size, whole = chances[kind, mode], sizes[mode], 0.0
            for i in range(size):
                row[i] = np.sqrt(squares[kind, mode, i])
                whole += row[i]
            scale = (1 - uniform_share) / whole if whole > 0 else 0.0
            floor, whole = (uniform_share if whole > 0 else 1.0) / size, 0.0
            for i in range(size):
                row[i] = row[i] * scale + floor
                whole += row[i]
                sums[i] = whole
            for point in range(kind * count, (kind + 1) * count):
                low, span = 0, size
                while span > 1:
                    half = span // 2
                    low += half * (sums[low + half - 1] < numbers[mode, point])
                    span -= half
                indices[mode, point] = low
    expected = np.zeros(total)
    for point in range(total):
        for kind in range(kinds):
            chance = 1.0 * count
            for mode in range(len(sizes)):
                chance *= chances[kind, mode, indices[mode, point]]
            expected[point] += chance
    return indices, expected


@jit
def node_columns(chosen: Array, extra: Array, outside: Array, count: int) -> Array:
    """An index set of `count` columns: those chosen, then extra ones with the node's own modes
    set to zero."""
    result, own = np.empty((len(chosen), count), np.int64), chosen.shape[1]
    for mode in range(len(chosen)):
        for k in range(count):
            result[mode, k] = chosen[mode, k] if k < own else extra[mode, k - own] * outside[mode]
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
