"""Compiled: the top of the tree, for points whose feet nearly agree in some of the modes.

The top transfer T and the root make a value Σ T[a, b, c] A[a] B[b] C[c] of three subtrees' rows, at
a cost of the cube of the rank. But a cross method samples blocks in which most indices are fixed.
There only the field's variation moves the feet, so the rows of one or two subtrees span few
directions. T is projected on those once for all points.
"""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.packed import adjoint, columns
from slar.tensor.tensor import Array

# Rows from which each round takes directions. Fewer need more rounds; more slow the search.
PROBE_ROWS = 24
# Rounds before a subtree is left unprojected. One often gives up too soon, and each costs a product
# with all rows.
PROBE_ROUNDS = 4
# A projection must divide a rank by this. For less, finding directions costs more than it saves.
LEAST_REDUCTION = 3
# Intermediate results of a block of points. More leave the cache; fewer make poor matrix products.
CONTRACTION_NUMBERS = 1 << 16


def slice_norms(transfer: Array) -> Array:
    """The norm of each slice along each of the three axes, relative to the whole. These are the
    singular values of the three subtrees."""
    squares, norms = np.square(transfer, dtype=float), np.zeros((3, max(transfer.shape)))
    for row, others in zip(norms, ((1, 2), (0, 2), (0, 1)), strict=True):
        sums = squares.sum(others)
        row[: len(sums)] = np.sqrt(sums / (sums.sum() or 1.0))
    return norms


@jit
def values(
    transfer: Array, norms: Array, work: Array, places: Array, count: int, tolerance: float
) -> Array:
    """The tensor at `count` points, within about a relative tolerance. The three subtrees' rows are
    in `work`, at the slots and of the sizes in `places`."""
    rows, (a, b, c) = [transfer[0]][:0], transfer.shape
    for axis in range(3):
        slot, size, rank = places[axis, 0], places[axis, 1], (a, b, c)[axis]
        own = work[slot * count : (slot + size) * count].reshape(count, size)
        own, directions = _row_space(
            own if size == rank else columns(own, 0, rank), norms[axis], tolerance
        )
        rows.append(own)
        if len(directions) and axis == 2:
            matrix = np.dot(transfer.reshape(-1, c), adjoint(directions))
            transfer = matrix.reshape(len(transfer), transfer.shape[1], -1)
        elif len(directions):
            slabs = transfer.reshape(len(transfer) if axis else 1, rank, -1)
            narrow = np.empty((len(slabs), len(directions), slabs.shape[2]), slabs.dtype)
            for i in range(len(slabs)):
                np.dot(directions, slabs[i], narrow[i])
            transfer = narrow.reshape(-1, len(directions) if axis else b, c)
    first = 0
    for _ in range(2):  # the widest operand comes first, and goes through a matrix product
        a, b, c = transfer.shape
        if a < max(b, c):
            transfer, first = adjoint(transfer.reshape(a, b * c)).reshape(b, c, a), first + 1
    return _contracted(transfer, rows[first], rows[(first + 1) % 3], rows[(first + 2) % 3])


@register_jitable
def _row_space(rows: Array, weights: Array, tolerance: float) -> tuple[Array, Array]:
    """Coefficients (points, few) and directions (few, size) whose product gives each row, when
    weighted, within `tolerance` times the largest. There are none if too many are needed."""
    count, size = rows.shape
    basis, found = np.zeros((size // LEAST_REDUCTION + 1, size)), 0
    probes, allowed, scales = np.empty((PROBE_ROWS, size)), 0.0, np.empty(size, rows.dtype)
    for k in range(size):
        scales[k] = weights[k]
        for probe in range(PROBE_ROWS):
            probes[probe, k] = rows[(2 * probe + 1) * count // (2 * PROBE_ROWS), k] * weights[k]
    for probe in range(PROBE_ROWS):
        allowed = max(allowed, tolerance**2 * _dot(probes[probe], probes[probe]))
    for _ in range(PROBE_ROUNDS):
        found = max(_extend_basis(basis, found, probes, allowed / 4), 1)
        if found == len(basis):
            break
        duals, directions = np.empty((size, found), rows.dtype), np.empty((found, size), rows.dtype)
        for j in range(found):
            for k in range(size):
                duals[k, j] = basis[j, k] * weights[k]
                directions[j, k] = basis[j, k] / max(weights[k], 1e-30)
        coefficients = np.dot(rows, duals)
        if _worst_residual(rows, np.dot(coefficients, directions), scales, probes) <= allowed:
            return coefficients, directions
    return rows, rows[:0]


@register_jitable
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@register_jitable
def _extend_basis(basis: Array, count: int, probes: Array, allowed: float) -> int:
    """Pivoted Gram-Schmidt on the probes, until no squared residual exceeds `allowed` or the basis
    is full. Returns the new count of directions."""
    for found in range(count, len(basis)):
        best, largest, own = 0, 0.0, basis[found]
        for i in range(len(probes)):
            square = _dot(probes[i], probes[i])
            if square > largest:
                best, largest = i, square
        if not largest > allowed:
            return found
        for k in range(len(own)):
            own[k] = probes[best, k]
        for earlier in range(found):
            _orthogonalise(own, basis[earlier])
        scale = 1 / np.sqrt(_dot(own, own))
        for k in range(len(own)):
            own[k] *= scale
        for i in range(len(probes)):
            _orthogonalise(probes[i], own)
    return len(basis)


@register_jitable
def _orthogonalise(vector: Array, direction: Array) -> None:
    overlap = _dot(vector, direction)
    for k in range(len(vector)):
        vector[k] -= overlap * direction[k]


@register_jitable
def _worst_residual(rows: Array, fitted: Array, weights: Array, probes: Array) -> float:
    """The largest squared norm of a row's weighted residual. The rows are divided into equal runs,
    and the worst residual of each replaces a probe."""
    (count, size), worst = rows.shape, 0.0
    for probe in range(len(probes)):
        best, largest = 0, np.float32(-1)
        for i in range(probe * count // len(probes), (probe + 1) * count // len(probes)):
            square, row, fit = np.float32(0), rows[i], fitted[i]
            for k in range(size):
                residual = (row[k] - fit[k]) * weights[k]
                square += residual * residual
            if square > largest:
                best, largest = i, square
        for k in range(size):
            probes[probe, k] = (rows[best, k] - fitted[best, k]) * weights[k]
        worst = max(float(largest), worst)
    return worst


@register_jitable
def _contracted(transfer: Array, first: Array, second: Array, third: Array) -> Array:
    (a, b, c), out = transfer.shape, np.zeros(len(first))
    block = max(CONTRACTION_NUMBERS // (b * c), 64)
    for begin in range(0, len(first), block):
        # The points run fastest, so that the loops are long.
        half = np.dot(transfer.reshape(a, b * c).T, first[begin : begin + block].T)
        lefts, rights = (
            adjoint(second[begin : begin + block]),
            adjoint(third[begin : begin + block]),
        )
        totals = out[begin:]
        for j in range(b):
            sums = np.zeros(half.shape[1], half.dtype)
            for k in range(c):
                terms, weights = half[j * c + k], rights[k]
                for i in range(len(sums)):
                    sums[i] += terms[i] * weights[i]
            for i in range(len(sums)):
                totals[i] += sums[i] * lefts[j, i]
    return out
