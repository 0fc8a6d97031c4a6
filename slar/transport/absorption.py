"""Which leaves to multiply into their parent's transfer before interpolating.

A node's value is bilinear in its children's, and a leaf's value is linear in its stencil weights.
So a leaf can be *absorbed* into its parent once, for all points. The parent then takes the few
stencil weights in place of the leaf's whole rank. The price is a table that grows with the mesh.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from slar.tensor.tensor import Array
from slar.transport.simd import NARROW

MAX_TABLE = 1 << 22  # numbers; bounds the memory on fine meshes
# Costs, in multiplications of the kernel:
PRODUCT_COST = 0.5  # a multiplication in a matrix product
WRITE_COST = 6  # a number in a table
STEP_COST = 100  # a step of the kernel, for one point


def padded(rank: int) -> int:
    return -(-rank // NARROW) * NARROW


@lru_cache(maxsize=256)
def cheapest(
    ranks: tuple[int, ...], sizes: tuple[int, ...], width: int, points: int
) -> tuple[bool, ...]:
    """Whether to absorb each child. `ranks` is the transfer's shape, `sizes` has the children's
    cells (0 for one that is no leaf), and `width` is the stencil's."""
    rank = padded(ranks[2])

    def cost(choice: tuple[bool, ...]) -> float:
        rows = [sizes[i] + 2 * width if choice[i] else ranks[i] for i in (0, 1)]
        terms = [width if choice[i] else ranks[i] for i in (0, 1)]
        table = rows[0] * rows[1] * rank
        if any(choice) and table > MAX_TABLE:
            return np.inf
        products = ranks[0] * (choice[0] * table + choice[1] * ranks[1] * rows[1] * rank)
        leaves = [
            STEP_COST + width * padded(ranks[i]) for i in (0, 1) if sizes[i] and not choice[i]
        ]
        per_point = terms[0] * terms[1] * rank + sum(leaves)
        return points * per_point + PRODUCT_COST * products + WRITE_COST * table

    return min(product(*({False, size > 0} for size in sizes)), key=cost)


def fill(table: Array, transfer: Array, left: Array | None, right: Array | None) -> None:
    """Write a transfer, with the given leaves absorbed, into a table that has padded ranks."""
    rank_left, rank_right, rank = transfer.shape
    wide = np.zeros((rank_left, rank_right, table.shape[2]))
    wide[:, :, :rank] = transfer
    if right is not None:
        wide = right @ wide
    if left is not None:
        np.matmul(left, wide.reshape(rank_left, -1), out=table.reshape(len(table), -1))
    else:
        table[:rank_left], table[rank_left:] = wide, 0
