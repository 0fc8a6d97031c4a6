"""The dense linear algebra at the nodes of a tree: bases, singular values, and truncation.

At low ranks NumPy's overhead would outweigh the arithmetic, and hold the interpreter lock against
the other threads. So each public function is a single compiled call.
"""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit, jit_if_real
from slar.tensor.layout import LEFT, RANK, RIGHT, ROWS
from slar.tensor.packed import adjoint, columns, factor, pack, place, swapped, transformed
from slar.tensor.tensor import Array

# The finest relative tolerance for which a Gram matrix replaces the slower SVD. It blurs singular
# values under about 3e-8 of the norm, so nearer to that the ranks would be wrong.
GRAM_RESOLUTION = 5e-7
# For a finer one, the directions under this share of the norm get a Gram matrix of their own. That
# pays from so many rows on.
FAINT_SHARE, TWO_GRAMS_FROM = 1e-4, 16


@register_jitable
def _svd_from_gram(gram: Array) -> tuple[Array, Array]:
    """The singular vectors and the descending singular values that a Gram matrix implies."""
    squares, vectors = np.linalg.eigh(gram)
    size = len(squares)
    descending, values = np.empty((size, size), gram.dtype), np.empty(size)
    for k in range(size):
        values[k] = np.sqrt(abs(squares[size - 1 - k]))
        for i in range(size):
            descending[i, k] = vectors[i, size - 1 - k]
    return descending, values


@register_jitable
def _left_svd(matrix: Array, resolution: float) -> tuple[Array, Array]:
    """Left singular vectors and descending values, accurate down to `resolution` times the norm."""
    rows, least = len(matrix), GRAM_RESOLUTION * FAINT_SHARE
    if rows > matrix.shape[1] or resolution < (GRAM_RESOLUTION if rows < TWO_GRAMS_FROM else least):
        vectors, values, _ = np.linalg.svd(matrix, False)
        return vectors.copy(), values
    vectors, values = _svd_from_gram(_gram(matrix))
    if resolution < GRAM_RESOLUTION:
        first = _truncation_rank(values, FAINT_SHARE * np.sqrt(_discarded_squares(values, 0)))
        if first < rows:
            faint = columns(vectors, first, rows - first)
            turns, found = _svd_from_gram(_gram(np.dot(adjoint(faint), matrix)))
            place(np.dot(faint, turns), vectors, first)
            for k in range(first, rows):
                values[k] = found[k - first]
    return vectors, values


@register_jitable
def _gram(matrix: Array) -> Array:
    """Of the rows."""
    return np.dot(matrix, np.conj(matrix).T)


left_svd = jit(_left_svd)


@register_jitable
def _discarded_squares(values: Array, rank: int) -> float:
    """The sum of the squares that a rank leaves out."""
    total = 0.0
    for k in range(rank, len(values)):
        total += values[k] ** 2
    return total


@register_jitable
def _truncation_rank(values: Array, tolerance: float) -> int:
    """The fewest of the descending singular values that leave out a norm of at most `tolerance`."""
    left_out = 0.0
    for rank in range(len(values), 0, -1):
        left_out += values[rank - 1] ** 2
        if left_out > tolerance**2:
            return rank
    return 0


@register_jitable
def _scaled_columns(vectors: Array, factors: Array) -> Array:
    result = np.empty((len(vectors), len(factors)), vectors.dtype)
    for i in range(len(vectors)):
        for k in range(len(factors)):
            result[i, k] = vectors[i, k] * factors[k]
    return result


@register_jitable
def column_basis(matrix: Array, tolerance: float, lowest: int) -> tuple[Array, Array]:
    """Orthonormal columns that span a matrix within a relative tolerance; its singular values."""
    if tolerance >= GRAM_RESOLUTION / 4 and len(matrix) > matrix.shape[1] >= lowest:
        vectors, values = _svd_from_gram(np.dot(adjoint(matrix), matrix))
        rank = _truncation_rank(values, tolerance * np.sqrt(_discarded_squares(values, 0)))
        if rank >= lowest and values[rank - 1] >= GRAM_RESOLUTION / 10 * values[0]:
            basis = np.dot(matrix, _scaled_columns(vectors, 1 / values[:rank]))
            # That is only roughly orthonormal; a Newton-Schulz step squares the defect.
            for _ in range(3):
                step, defect = np.dot(adjoint(basis), basis) * -0.5, 0.0
                for k in range(rank):
                    step[k, k] += 1.5
                    defect = max(defect, abs(step[k, k] - 1))
                basis = np.dot(basis, step)
                if defect < 1e-6:
                    break
            return basis, values
    vectors, values = _left_svd(matrix, tolerance)
    rank = max(_truncation_rank(values, tolerance * np.sqrt(_discarded_squares(values, 0))), lowest)
    return columns(vectors, 0, min(rank, len(values))), values


@jit_if_real
def spectrum(data: Array, layout: Array, resolution: float) -> tuple[Array, Array, Array]:
    """Of a tensor with orthonormal frames: each node's singular vectors, packed, and its values
    (nodes, the highest rank)."""
    nodes, highest = len(layout), 1
    for at in range(nodes):
        highest = max(highest, layout[at, RANK])
    vectors = [np.ones((1, 1), data.dtype) for _ in range(nodes)]
    values = np.zeros((nodes, highest))
    values[-1, 0] = 1.0
    for at in range(nodes - 1, -1, -1):
        left, right = layout[at, LEFT], layout[at, RIGHT]
        if left >= 0:
            weights = _scaled_columns(vectors[at], values[at, : vectors[at].shape[1]])
            weighted = np.dot(factor(data, layout, at), weights)
            for child in (left, right):
                rank = layout[child, RANK]
                vectors[child], found = _left_svd(weighted.reshape(rank, -1), resolution)
                for k in range(len(found)):
                    values[child, k] = found[k]
                weighted = swapped(weighted, rank)
    packed, vector_layout = pack(vectors, layout)
    return packed, vector_layout, values


@jit_if_real
def projected(
    data: Array,
    layout: Array,
    vectors: Array,
    vector_layout: Array,
    values: Array,
    tolerance: float,
    bounds: Array,
) -> tuple[Array, Array, float]:
    """The tensor in its leading singular vectors, within a tolerance at each node and the bounds
    (2, nodes) on the ranks. The number is the sum of the squares that an upper bound has cut."""
    adjoints: list[Array] = []
    factors: list[Array] = []
    capped = 0.0
    for at in range(len(layout)):
        rank = min(
            max(_truncation_rank(values[at], tolerance), bounds[0, at]), vector_layout[at, RANK]
        )
        if rank > bounds[1, at]:
            rank = bounds[1, at]
            capped += _discarded_squares(values[at], rank)
        kept, own = columns(factor(vectors, vector_layout, at), 0, rank), factor(data, layout, at)
        if layout[at, LEFT] >= 0:
            own = transformed(own, adjoints[layout[at, LEFT]], adjoints[layout[at, RIGHT]])
        factors.append(np.dot(own, kept))
        adjoints.append(adjoint(kept))
    result, its_layout = pack(factors, layout)
    return result, its_layout, capped


@jit_if_real
def from_full(
    values: Array, layout: Array, tolerance: float, bounds: Array
) -> tuple[Array, Array, float, float]:
    """All entries, in the order of the tree's leaves, as a tensor with orthonormal frames.

    `layout` has the leaves' rows, and `tolerance` is for each node. The numbers are the sums of the
    squares that were left out in all, and by the upper bounds.
    """
    norm = np.sqrt(abs(np.vdot(values, values)))
    share = tolerance / norm if norm > 0 else 1.0
    factors: list[Array] = []
    lost, capped, before, nodes = 0.0, 0.0, 1, len(layout)
    for at in range(nodes - 1):
        left, right, rows = layout[at, LEFT], layout[at, RIGHT], layout[at, ROWS]
        if left >= 0:
            rows = factors[left].shape[1] * factors[right].shape[1]
            before //= rows
        matrix = swapped(values.reshape(before * rows, -1), before).reshape(rows, -1)
        basis, found = column_basis(matrix, share, bounds[0, at])
        if basis.shape[1] > bounds[1, at]:
            basis = columns(basis, 0, bounds[1, at])
            capped += _discarded_squares(found, bounds[1, at])
        rank = basis.shape[1]
        lost += _discarded_squares(found, rank)
        values = swapped(np.dot(adjoint(basis), matrix).reshape(rank * before, -1), rank).ravel()
        factors.append(basis)
        before *= rank
    factors.append(values.reshape(-1, 1))
    data, its_layout = pack(factors, layout)
    return data, its_layout, lost, capped
