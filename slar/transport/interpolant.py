"""Tensors as functions of continuous coordinates, planned for the compiled kernel.

A node's value is bilinear in its children's, and a leaf's value is linear in its stencil weights.
So a leaf can be *absorbed*: multiplied into its parent's transfer beforehand, once for all points.
The parent then takes the few stencil weights in place of the leaf's whole rank.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.transport import kernels
from slar.transport.grid import Grid
from slar.transport.reconstruction import NEAREST, Reconstruction
from slar.transport.simd import LANES, NARROW

MAX_TABLE = 1 << 22  # numbers in a node with absorbed leaves; bounds the memory on fine meshes
# Costs, in multiplications of the kernel:
PRODUCT_COST = 0.5  # a multiplication in a matrix product
WRITE_COST = 6  # a number in a table


def _padded(rank: int) -> int:
    return -(-rank // NARROW) * NARROW


@lru_cache(maxsize=16)
def _stencil(reconstruction: Reconstruction) -> Array:
    return np.pad(reconstruction.weights, [(0, 0), (0, 0), (0, LANES - reconstruction.width)])


@lru_cache(maxsize=16)
def axis_table(grid: Grid, width: int) -> Array:
    """The kernels' description of a grid. A bounded axis has room for a stencil of ghost zeros."""
    return np.array(
        [
            (
                a.centres[0],
                1 / a.width,
                a.cells,
                width // 2 + 1 if a.periodic else width,
                a.periodic,
            )
            for a in grid.axes
        ],
        dtype=float,
    )


def _without_root(tensor: Tensor) -> list[Array]:
    """Factors with the root's matrix moved into its larger child, which leaves a dot product."""
    factors = list(tensor.factors)
    if children := tensor.tree.children[-1]:
        matrix = factors[-1][:, :, 0]
        side = int(matrix.shape[1] > matrix.shape[0])
        factors[children[side]] = factors[children[side]] @ (matrix.T if side else matrix)
    return factors


def _fill(table: Array, transfer: Array, left: Array | None, right: Array | None) -> None:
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


class Interpolant:
    """Real tensors on one grid, reconstructed at any points.

    `expected` is about how many points will be asked for; it decides which leaves to absorb.
    """

    def __init__(
        self, tensors: Sequence[Tensor], grid: Grid, reconstruction: Reconstruction, expected: int
    ) -> None:
        self._reconstruction, self._expected, self._count = reconstruction, expected, len(tensors)
        self._axes = axis_table(grid, reconstruction.width)
        dims = len(grid.axes)
        self._one = (dims * LANES, LANES, 1, kernels.NO_MODE)
        self._slots = (dims + 1) * LANES
        self._numbers = 0
        self._plan: list[tuple[int, ...]] = []
        self._tables: list[tuple[int, tuple[int, int, int], Array, Array | None, Array | None]] = []
        for number, tensor in enumerate(tensors):
            factors = _without_root(tensor)
            tops = [self._node(tensor, factors, at) for at in tensor.tree.children[-1] or (0,)]
            self._step(kernels.FINISH, number, 0, 0, tops[0], (*tops, self._one)[1], 0)
        self._steps = np.array(self._plan)
        # Vector loads are fastest from the start of a cache line.
        room = np.empty(self._numbers + LANES)
        self._data = room[-room.ctypes.data // 8 % LANES :]
        parallel_map(self._write, range(len(self._tables)))

    def __call__(self, points: Array) -> Array:
        """Values at coordinates: (d, n), contiguous -> (tensors, n)."""
        return self._run(points, self._reconstruction)

    def at_centres(self, points: Array) -> Array:
        """The same for points that are cell centres, at a fraction of the cost."""
        return self._run(points, NEAREST)

    def _run(self, points: Array, reconstruction: Reconstruction) -> Array:
        out = np.empty((self._count, points.shape[1]))
        stencil = _stencil(reconstruction)
        kernels.interpolate(points, self._axes, stencil, self._steps, self._data, self._slots, out)
        return out

    def _write(self, number: int) -> None:
        start, shape, *factors = self._tables[number]
        _fill(self._data[start : start + shape[0] * shape[1] * shape[2]].reshape(shape), *factors)

    def _with_ghosts(self, basis: Array, mode: int) -> Array:
        ghosts, periodic = int(self._axes[mode, 3]), self._axes[mode, 4]
        if periodic:
            return basis.take(np.arange(-ghosts, len(basis) + ghosts), axis=0, mode="wrap")
        zeros = np.zeros((ghosts, basis.shape[1]))
        return np.concatenate([zeros, basis, zeros])

    def _node(self, tensor: Tensor, factors: list[Array], at: int) -> tuple[int, ...]:
        """Plan a node after its children. Returns its operand: (slot, size, count, mode)."""
        nodes, children = tensor.tree.nodes, tensor.tree.children[at]
        if not children:
            mode = nodes[at].mode
            transfer = self._with_ghosts(factors[at], mode)[None]
            return self._contraction(transfer, [self._one, self._weights(mode)], [None, None], 1)
        sizes = [len(factors[child]) if nodes[child].is_leaf else 0 for child in children]
        operands, bases = [], []
        for child, absorb in zip(children, self._absorb(factors[at].shape, sizes), strict=True):
            mode = nodes[child].mode
            operands.append(self._weights(mode) if absorb else self._node(tensor, factors, child))
            bases.append(self._with_ghosts(factors[child], mode) if absorb else None)
        return self._contraction(factors[at], operands, bases, operands[0][1])

    def _absorb(self, ranks: tuple[int, ...], sizes: list[int]) -> tuple[bool, ...]:
        """The cheapest choice of children to absorb; `sizes` is 0 for a child that is no leaf."""
        width, rank = self._reconstruction.width, _padded(ranks[2])

        def cost(choice: tuple[bool, ...]) -> float:
            rows = [sizes[i] + 2 * width if choice[i] else ranks[i] for i in (0, 1)]
            terms = [width if choice[i] else ranks[i] for i in (0, 1)]
            table = rows[0] * rows[1] * rank
            if any(choice) and table > MAX_TABLE:
                return np.inf
            products = (
                choice[0] * ranks[0] * table + choice[1] * ranks[0] * ranks[1] * rows[1] * rank
            )
            leaves = sum(width * _padded(ranks[i]) for i in (0, 1) if sizes[i] and not choice[i])
            per_point = terms[0] * terms[1] * rank + leaves
            return self._expected * per_point + PRODUCT_COST * products + WRITE_COST * table

        return min(product(*({False, size > 0} for size in sizes)), key=cost)

    @staticmethod
    def _weights(mode: int) -> tuple[int, ...]:
        return mode * LANES, LANES, kernels.STENCIL, mode

    def _contraction(
        self, transfer: Array, operands: list[tuple[int, ...]], bases: list[Array | None], rows: int
    ) -> tuple[int, ...]:
        """Plan a table of `rows` rows, unless the left leaf is absorbed, and its step."""
        left, right = bases
        size = _padded(transfer.shape[2])
        columns = transfer.shape[1] if right is None else len(right)
        shape = (rows if left is None else len(left), columns, size)
        self._tables.append((self._numbers, shape, transfer, left, right))
        slot = self._slots
        self._step(kernels.CONTRACT, slot, size, self._numbers, operands[0], operands[1], columns)
        self._numbers += -(-shape[0] * columns * size // LANES) * LANES
        self._slots += size
        return slot, size, transfer.shape[2], kernels.NO_MODE

    def _step(
        self,
        kind: int,
        out: int,
        size: int,
        data: int,
        left: tuple[int, ...],
        right: tuple[int, ...],
        columns: int,
    ) -> None:
        strided = (*left[:3], columns * size, left[3], *right[:3], size, right[3])
        self._plan.append((kind, out, size, data, *strided))
