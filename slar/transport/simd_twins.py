"""The loops of `simd` in NumPy, for `NUMBA_DISABLE_JIT=1`. That file describes the arguments."""

import numpy as np

from slar.tensor.tensor import Array
from slar.transport.simd import FUSED_PARTS, LANES

Run = tuple[int, int]
Operand = tuple[int, int, int, int]


def _offsets(run: tuple[int, ...], count: int, length: int) -> Array:
    """Of `length` consecutive numbers for each point: (count, length)."""
    return run[0] + run[1] * np.arange(count)[:, None] + np.arange(length)


def bilinear(
    work: Array,
    out: Run,
    size: int,
    add: bool,
    data: Array,
    starts: Array,
    count: int,
    left: Operand,
    right: Operand,
) -> None:
    lefts, rights = (work[_offsets(side, count, side[2])] for side in (left, right))
    corners = np.add.outer(left[3] * np.arange(left[2]), right[3] * np.arange(right[2]))
    terms = data[np.add.outer(starts[:count], np.add.outer(corners, np.arange(size)))]
    total, target = np.einsum("ia,ib,iabk->ik", lefts, rights, terms), _offsets(out, count, size)
    work[target] = work[target] + total if add else total


def bilinear_in_parts(
    work: Array,
    out: int,
    size: int,
    data: Array,
    starts: Array,
    count: int,
    left: Operand,
    right: Operand,
) -> None:
    def part(side: Operand, number: int) -> Operand:
        return side[0] + number * side[1], FUSED_PARTS * side[1], side[2], side[3]

    for p in range(FUSED_PARTS):
        for q in range(FUSED_PARTS - p):
            results = out + (p + q) * size, FUSED_PARTS * size
            bilinear(work, results, size, p > 0, data, starts, count, part(left, p), part(right, q))


def dots(work: Array, left: Run, right: Run, terms: int, count: int, out: Array) -> None:
    products = work[_offsets(left, count, terms)] * work[_offsets(right, count, terms)]
    out[:count] += products.sum(axis=1)


def polynomials(work: Array, out: Run, table: Array, terms: int, x: Array, count: int) -> None:
    work[_offsets(out, count, LANES)] = np.polyval(table[:terms], x[:count, None])
