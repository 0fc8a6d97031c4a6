"""The dense linear algebra at one node of the tree.

At low ranks NumPy's overhead would outweigh the arithmetic, and hold the interpreter lock against
the other threads. So each public function is a single compiled call.
"""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit_if_real
from slar.tensor.kernels import informative_rows
from slar.tensor.tensor import Array

GRAM_RESOLUTION = 5e-7  # a Gram matrix blurs singular values under about 3e-8 of the norm


@register_jitable
def _transform(transfer: Array, left: Array, right: Array) -> Array:
    """`tensor.transform` as a matrix: (a, b, k), (i, a), (j, b) -> (i j, k)."""
    a, b, k = transfer.shape
    half = np.dot(left, transfer.reshape(a, b * k)).reshape(len(left), b, k)
    result = np.empty((len(left), len(right), k), np.dot(right[:1], half[0]).dtype)
    for i in range(len(left)):
        np.dot(right, half[i], result[i])
    return result.reshape(-1, k)


@register_jitable
def _adjoint(matrix: Array) -> Array:
    return np.conj(matrix).T.copy()


@register_jitable
def _falling(gram: Array) -> tuple[Array, Array]:
    squares, vectors = np.linalg.eigh(gram)
    return vectors[:, ::-1].copy(), np.sqrt(np.abs(squares[::-1]))


@register_jitable
def _svd(matrix: Array) -> tuple[Array, Array]:
    vectors, values, _ = np.linalg.svd(matrix, False)
    return vectors.copy(), values


@register_jitable
def _rank(values: Array, tolerance: float) -> int:
    """The fewest of the falling singular values that leave out a norm of at most `tolerance`."""
    left_out = 0.0
    for rank in range(len(values), 0, -1):
        left_out += values[rank - 1] ** 2
        if left_out > tolerance**2:
            return rank
    return 0


@jit_if_real
def singular(transfer: Array, weights: Array, resolution: float) -> tuple[Array, Array, Array]:
    """A child's left singular vectors, its falling values, and their product, right down to
    `resolution` times the norm. The child is the first axis, and `weights` the parent's product."""
    rank = len(transfer)
    matrix = np.dot(transfer.reshape(-1, len(weights)), weights).reshape(rank, -1)
    if resolution >= GRAM_RESOLUTION and rank <= matrix.shape[1]:
        vectors, values = _falling(np.dot(matrix, _adjoint(matrix)))
    else:
        vectors, values = _svd(matrix)
    return vectors, values, vectors * values


@jit_if_real
def rank_for(values: Array, tolerance: float) -> int:
    return _rank(values, tolerance)


@jit_if_real
def project(transfer: Array, left: Array, right: Array, own: Array) -> Array:
    """A transfer in new orthonormal bases of its three axes, which are the given columns."""
    frame = _transform(transfer, _adjoint(left), _adjoint(right))
    return np.dot(frame, own).reshape(left.shape[1], right.shape[1], -1)


@jit_if_real
def basis(samples: Array, tolerance: float, lowest: int) -> Array:
    """Orthonormal columns that span the rows of `samples` within a relative tolerance."""
    matrix = samples.T.copy()
    if tolerance >= 10 * GRAM_RESOLUTION and len(matrix) > len(samples) >= lowest:
        vectors, values = _falling(np.dot(_adjoint(matrix), matrix))
        rank = _rank(values, tolerance * np.sqrt(np.dot(values, values)))
        if rank >= lowest:
            rough = np.dot(matrix, vectors[:, :rank].copy() * (1 / values[:rank]))
            # That is orthonormal to about 1e-5; a Newton step squares the defect.
            step = np.dot(_adjoint(rough), rough) * -0.5
            for k in range(rank):
                step[k, k] += 1.5
            return np.dot(rough, step)
    vectors, values = _svd(matrix)
    rank = _rank(values, tolerance * np.sqrt(np.dot(values, values)))
    return vectors[:, : max(rank, lowest)].copy()


@register_jitable
def _least_squares(frame: Array) -> Array:
    """The choice of rows keeps the condition near 10, so normal equations lose two digits."""
    adjoint = _adjoint(frame)
    return np.dot(np.linalg.inv(np.dot(adjoint, frame)).copy(), adjoint)


@jit_if_real
def coefficients(samples: Array, left: Array, right: Array) -> Array:
    """Fit samples (c, i j) in frames (i, a) and (j, b): the result is (c, a, b)."""
    count = len(samples)
    half = np.dot(samples.reshape(-1, len(right)), _least_squares(right).T.copy())
    blocks, fit = half.reshape(count, len(left), -1), _least_squares(left)
    result = np.empty((count, left.shape[1], right.shape[1]), half.dtype)
    for c in range(count):
        np.dot(fit, blocks[c], result[c])
    return result


@jit_if_real
def choose_pairs(
    transfer: Array, left: Array, right: Array, left_at: Array, right_at: Array, count: int
) -> tuple[Array, Array]:
    """The most informative pairs of two sets of rows, given as frames and index sets (d, rows).

    Returns the pairs' index set, and the frame that `transfer` gives there.
    """
    frame = _transform(transfer, left, right)
    chosen = informative_rows(frame, count)
    indices = np.empty((len(left_at), len(chosen)), np.int64)
    rows = np.empty((len(chosen), frame.shape[1]), frame.dtype)
    for turn in range(len(chosen)):
        i, j = divmod(chosen[turn], len(right))
        for mode in range(len(indices)):
            indices[mode, turn] = left_at[mode, i] + right_at[mode, j]
        for k in range(rows.shape[1]):
            rows[turn, k] = frame[chosen[turn], k]
    return indices, rows
