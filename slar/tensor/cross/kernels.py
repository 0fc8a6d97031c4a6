"""The compiled parts of the cross methods: choosing indices, and fitting a node to its samples.

A node's *rows* are index tuples over its own modes, and its *columns* are tuples over all others.
"""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.dense import column_basis
from slar.tensor.jit import jit, jit_if_real
from slar.tensor.kernels import maxvol_rows
from slar.tensor.layout import LEFT, MODE, RANK, RIGHT
from slar.tensor.packed import adjoint, factor, swapped, transformed
from slar.tensor.tensor import Array

Selection = tuple[Array, Array]  # an index set (d, count), and a frame's values there (count, r)


@register_jitable
def _from_leaf(basis: Array, mode: int, dims: int, count: int) -> Selection:
    chosen = maxvol_rows(basis, count)
    indices = np.zeros((dims, len(chosen)), np.int64)
    for turn in range(len(chosen)):
        indices[mode, turn] = chosen[turn]
    return indices, _taken(basis, chosen)


@register_jitable
def _from_pairs(transfer: Array, left: Selection, right: Selection, count: int) -> Selection:
    """The pairs of two selections with the greatest volume, and the transfer's frame there."""
    frame = transformed(transfer, left[1], right[1])
    chosen = maxvol_rows(frame, count)
    indices = np.empty((len(left[0]), len(chosen)), np.int64)
    for turn in range(len(chosen)):
        i, j = divmod(chosen[turn], len(right[1]))
        for mode in range(len(indices)):
            indices[mode, turn] = left[0][mode, i] + right[0][mode, j]
    return indices, _taken(frame, chosen)


@register_jitable
def _taken(matrix: Array, chosen: Array) -> Array:
    rows = np.empty((len(chosen), matrix.shape[1]), matrix.dtype)
    for turn in range(len(chosen)):
        for k in range(matrix.shape[1]):
            rows[turn, k] = matrix[chosen[turn], k]
    return rows


@jit_if_real
def choose_rows(data: Array, layout: Array, counts: Array) -> list[Selection]:
    """For each node but the root, the rows that determine a guide's frame best."""
    rows: list[Selection] = []
    for at in range(len(layout) - 1):
        own, left, right = factor(data, layout, at), layout[at, LEFT], layout[at, RIGHT]
        if left < 0:
            rows.append(_from_leaf(own, layout[at, MODE], (len(layout) + 1) // 2, counts[at]))
        else:
            rows.append(_from_pairs(own, rows[left], rows[right], counts[at]))
    return rows


@jit_if_real
def choose_columns(
    data: Array,
    layout: Array,
    parent: int,
    at: int,
    rows: Selection,
    columns: Selection,
    count: int,
) -> Selection:
    """A node's best columns, among its sibling's rows times its parent's columns."""
    own, left = factor(data, layout, parent), layout[parent, LEFT]
    own = own if at == left else swapped(own, layout[left, RANK])
    return _from_pairs(own.reshape(layout[at, RANK], -1).T.copy(), rows, columns, count)


@register_jitable
def _row_count(basis: Array) -> int:
    """A few more than the rank, which keeps the fit well conditioned."""
    return basis.shape[1] + 2 + basis.shape[1] // 10


@register_jitable
def _pseudoinverse(frame: Array) -> Array:
    """The choice of rows keeps the condition near 10, so normal equations lose two digits."""
    transposed = adjoint(frame)
    return np.dot(np.linalg.inv(np.dot(transposed, frame)).copy(), transposed)


@jit_if_real
def fit_node(
    samples: Array,
    left: Selection,
    right: Selection,
    mode: int,
    is_root: bool,
    tolerance: float,
    lowest: int,
) -> tuple[Array, Selection]:
    """A node's factor from its samples (columns, rows), and the rows for its parent to sample.

    The rows of an inner node are all pairs of its children's. A leaf has a `mode` instead.
    """
    matrix = samples.T.copy()
    if mode < 0:
        matrix = transformed(matrix, _pseudoinverse(left[1]), _pseudoinverse(right[1]))
    if is_root:
        return matrix, left
    basis = column_basis(matrix, tolerance, lowest)[0]
    if mode < 0:
        return basis, _from_pairs(basis, left, right, _row_count(basis))
    return basis, _from_leaf(basis, mode, len(left[0]), _row_count(basis))


@jit
def candidates(
    numbers: Array,
    used: Array,
    hints: Array,
    index: Array,
    modes: tuple[int, int],
    sizes: tuple[int, int],
) -> Array:
    """An index set that is `index` but for two modes: by uniform `numbers` (2, n) among the rows
    and the columns that are not yet used, and then the hints."""
    count = numbers.shape[1]
    places = np.empty((len(index), count + hints.shape[1]), np.int64)
    for mode in range(len(index)):
        for k in range(places.shape[1]):
            places[mode, k] = index[mode, 0]
    for side in range(2):
        free, left, row = np.zeros(sizes[side], np.int64), 0, places[modes[side]]
        for i in range(sizes[side]):
            if not used[side, i]:
                free[left], left = i, left + 1
        for k in range(len(row)):
            row[k] = (
                free[int(numbers[side, k] * left)] if k < count else hints[modes[side], k - count]
            )
    return places


@jit_if_real
def products_at(
    weights: Array, left: Array, right: Array, counts: Array, places: Array, modes: tuple[int, int]
) -> Array:
    """Sums of these counts of weighted products of two vectors, at an index set: (sums, points)."""
    sums, term = np.zeros((len(counts), places.shape[1]), weights.dtype), 0
    rows, columns = places[modes[0]].astype(np.uint32), places[modes[1]].astype(np.uint32)
    for number in range(len(counts)):
        own = sums[number]
        for _ in range(counts[number]):
            weight, down, across = weights[term], left[term], right[term]
            for k in range(len(own)):
                own[k] += weight * down[rows[k]] * across[columns[k]]
            term += 1
    return sums


@jit_if_real
def residual_fibre(
    values: Array, along: Array, across: Array, weights: Array, count: int, at: int
) -> tuple[Array, int]:
    """A fibre less those products, at one index of the vectors `across`; and its peak's place."""
    factors = np.zeros(max(count, 1), values.dtype)
    for term in range(count):
        factors[term] = weights[term] * across[term, at]
    residual, best = np.dot(factors, along[: len(factors)]), 0
    for i in range(len(values)):
        residual[i] = values[i] - residual[i]
        if abs(residual[i]) > abs(residual[best]):
            best = i
    return residual, best
