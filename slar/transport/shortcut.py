"""The top of the tree, for points whose feet nearly agree in some of the modes.

The top transfer T and the root make a value Σ T[a, b, c] A[a] B[b] C[c] of three subtrees' rows, at
a cost of the cube of the rank. But a cross method samples blocks in which most indices are fixed.
There only the field's variation moves the feet, so the rows of one or two subtrees span few
directions. T is projected on those once for all points.
"""

from collections.abc import Sequence

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.packed import adjoint
from slar.tensor.tensor import Array

PROBES = 24  # points from which directions are taken, in each round
ROUNDS = 4
FEWER = 3  # times; fewer directions than that don't pay for finding them
HALF_NUMBERS = 1 << 16  # intermediate results that stay in the cache


def slice_norms(transfer: Array) -> list[Array]:
    """For each of its axes and each index there, relative to the whole. They are the singular
    values of the three subtrees."""
    squares = np.square(transfer, dtype=float)
    sums = [squares.sum(others) for others in ((1, 2), (0, 2), (0, 1))]
    return [np.sqrt(own / (own.sum() or 1.0)) for own in sums]


def values(transfer: Array, norms: list[Array], operands: Sequence[Array], slack: float) -> Array:
    """At the points whose rows are the operands."""
    rows, directions = zip(*map(_directions, operands, norms, [slack] * 3), strict=True)
    for axis in np.argsort([len(own) or np.inf for own in directions]):
        if len(directions[axis]):
            transfer = _projected(transfer, axis, directions[axis])
    widest = int(np.argmax(transfer.shape))  # it goes through a matrix product
    order = [(widest + turn) % 3 for turn in range(3)]
    return _contracted(np.ascontiguousarray(transfer.transpose(order)), *(rows[a] for a in order))


def _projected(transfer: Array, axis: int, directions: Array) -> Array:
    a, b, c = transfer.shape
    if axis == 0:
        return (directions @ transfer.reshape(a, -1)).reshape(-1, b, c)
    if axis == 1:
        return directions @ transfer
    return (transfer.reshape(-1, c) @ directions.T).reshape(a, b, -1)


@jit
def _directions(rows: Array, weights: Array, slack: float) -> tuple[Array, Array]:
    """Coefficients (points, few) and directions (few, size) whose product gives each row, when
    weighted, within `slack` times the largest. There are no directions if too many are needed."""
    count, size = rows.shape
    basis, found = np.zeros((size // FEWER + 1, size)), 0
    probes, allowed, scales = np.empty((PROBES, size)), 0.0, np.empty(size, rows.dtype)
    for k in range(size):
        scales[k] = weights[k]
        for probe in range(PROBES):
            probes[probe, k] = rows[(2 * probe + 1) * count // (2 * PROBES), k] * weights[k]
    for probe in range(PROBES):
        allowed = max(allowed, slack**2 * _product(probes[probe], probes[probe]))
    for _ in range(ROUNDS):
        found = max(_extend(basis, found, probes, allowed / 4), 1)
        if found == len(basis):
            break
        duals, directions = np.empty((size, found), rows.dtype), np.empty((found, size), rows.dtype)
        for j in range(found):
            for k in range(size):
                duals[k, j] = basis[j, k] * weights[k]
                directions[j, k] = basis[j, k] / max(weights[k], 1e-30)
        coefficients = np.dot(rows, duals)
        if _misses(rows, np.dot(coefficients, directions), scales, probes) <= allowed:
            return coefficients, directions
    return rows, rows[:0]


@register_jitable
def _product(first: Array, second: Array) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@register_jitable
def _extend(basis: Array, count: int, probes: Array, allowed: float) -> int:
    """Add directions until they span the probes within a square, or fill the basis."""
    for found in range(count, len(basis)):
        best, largest, own = 0, 0.0, basis[found]
        for i in range(len(probes)):
            square = _product(probes[i], probes[i])
            if square > largest:
                best, largest = i, square
        if not largest > allowed:
            return found
        for k in range(len(own)):
            own[k] = probes[best, k]
        for earlier in range(found):
            _remove(own, basis[earlier])
        scale = 1 / np.sqrt(_product(own, own))
        for k in range(len(own)):
            own[k] *= scale
        for i in range(len(probes)):
            _remove(probes[i], own)
    return len(basis)


@register_jitable
def _remove(vector: Array, direction: Array) -> None:
    overlap = _product(vector, direction)
    for k in range(len(vector)):
        vector[k] -= overlap * direction[k]


@register_jitable
def _misses(rows: Array, fitted: Array, weights: Array, probes: Array) -> float:
    """The largest square of a weighted miss. The probes become the worst of equal stretches."""
    (count, size), worst = rows.shape, 0.0
    for probe in range(len(probes)):
        best, largest = 0, np.float32(-1)
        for i in range(probe * count // len(probes), (probe + 1) * count // len(probes)):
            square, row, fit = np.float32(0), rows[i], fitted[i]
            for k in range(size):
                miss = (row[k] - fit[k]) * weights[k]
                square += miss * miss
            if square > largest:
                best, largest = i, square
        for k in range(size):
            probes[probe, k] = (rows[best, k] - fitted[best, k]) * weights[k]
        worst = max(float(largest), worst)
    return worst


@jit
def _contracted(transfer: Array, first: Array, second: Array, third: Array) -> Array:
    (a, b, c), out = transfer.shape, np.zeros(len(first))
    block = max(HALF_NUMBERS // (b * c), 64)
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
