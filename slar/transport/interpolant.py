"""Tensors as functions of continuous coordinates, planned as steps of the compiled kernel."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from slar.tensor.tensor import Array, Tensor, side_by_side
from slar.tensor.threads import parallel_map
from slar.tensor.tree import Tree
from slar.transport import absorption, kernels
from slar.transport.grid import Grid
from slar.transport.reconstruction import NEAREST, Reconstruction
from slar.transport.simd import LANES


class _Operand(NamedTuple):
    """A point's vector in the kernel's work space; `kernels` explains the fields."""

    slot: int
    size: int
    terms: int
    mode: int = kernels.NO_MODE
    skip: int = 0


@lru_cache(maxsize=16)
def _stencil(reconstruction: Reconstruction) -> Array:
    return np.pad(reconstruction.weights, [(0, 0), (0, 0), (0, LANES - reconstruction.width)])


@lru_cache(maxsize=16)
def axis_table(grid: Grid, width: int) -> Array:
    """The kernels' description of a grid. A bounded axis has room for a stencil of ghost zeros."""
    ghosts = {True: width // 2 + 1, False: width}
    rows = [(a.centres[0], 1 / a.width, a.cells, ghosts[a.periodic], a.periodic) for a in grid.axes]
    return np.array(rows, dtype=float)


def _without_root(tensor: Tensor) -> list[Array]:
    """Factors with the root's matrix moved into its larger child, which leaves a dot product."""
    factors = list(tensor.factors)
    if children := tensor.tree.children[-1]:
        matrix = factors.pop()[:, :, 0]
        side = int(matrix.shape[1] > matrix.shape[0])
        factors[children[side]] = factors[children[side]] @ (matrix.T if side else matrix)
    return factors


class Interpolant:
    """Real tensors on one grid and one tree, reconstructed at any points.

    `expected` is about how many points will be asked for; it decides which leaves to absorb.
    """

    def __init__(
        self, tensors: Sequence[Tensor], grid: Grid, reconstruction: Reconstruction, expected: int
    ) -> None:
        self._reconstruction, self._expected = reconstruction, expected
        self.dims = len(grid.axes)
        self._tree: Tree = tensors[0].tree
        self._axes = axis_table(grid, reconstruction.width)
        self._one = _Operand(len(grid.axes) * LANES, LANES, 1)
        self._slots = self._one.slot + LANES
        self._numbers = self._outputs = 0
        self._plan: list[tuple[int, ...]] = []
        self._tables: list[tuple[int, tuple[int, int, int], Array, Array | None, Array | None]] = []

        # Side by side, tensors share their steps. That pays unless a transfer, which is then
        # block-diagonal, is still multiplied out at every point.
        parts = [_without_root(tensor) for tensor in tensors]
        joined = [reduce(side_by_side, same) for same in zip(*parts, strict=True)]
        if all(all(self._absorbed(joined, at)) for at in range(len(joined))):
            self._plan_outputs(joined, parts)
        else:
            for factors in parts:
                self._plan_outputs(factors, [factors])

        self._steps = np.array(self._plan)
        room = np.empty(self._numbers + LANES)  # vectors load fastest from a cache line's start
        self._data = room[-room.ctypes.data // 8 % LANES :]
        parallel_map(self._write, range(len(self._tables)))

    def __call__(self, points: Array) -> Array:
        """Values at coordinates: (d, n), contiguous -> (tensors, n)."""
        return self._run(points, self._reconstruction)

    def at_centres(self, points: Array) -> Array:
        """The same for points that are cell centres, at a fraction of the cost."""
        return self._run(points, NEAREST)

    def _run(self, points: Array, reconstruction: Reconstruction) -> Array:
        out = np.empty((self._outputs, points.shape[1]))
        stencil = _stencil(reconstruction)
        kernels.interpolate(points, self._axes, stencil, self._steps, self._data, self._slots, out)
        return out

    def _plan_outputs(self, factors: list[Array], parts: list[list[Array]]) -> None:
        """Plan `factors`, which hold `parts` side by side, and a dot product for each part."""
        tops = self._tree.children[-1] or (0,)
        operands = [self._plan_node(factors, at) for at in tops]
        skip = 0
        for part in parts:
            rank = part[tops[0]].shape[-1]
            left, right, *_ = *(top._replace(terms=rank, skip=skip) for top in operands), self._one
            self._plan.append((kernels.FINISH, self._outputs, 0, 0, *left, *right))
            self._outputs += 1
            skip += rank

    def _plan_node(self, factors: list[Array], at: int) -> _Operand:
        nodes, children = self._tree.nodes, self._tree.children[at]
        if not children:
            transfer = self._with_ghosts(factors[at], nodes[at].mode)[None]
            return self._plan_step(transfer, [self._one, _weights(nodes[at].mode)], [None, None])
        operands, bases = [], []
        for child, absorb in zip(children, self._absorbed(factors, at), strict=True):
            mode = nodes[child].mode
            operands.append(_weights(mode) if absorb else self._plan_node(factors, child))
            bases.append(self._with_ghosts(factors[child], mode) if absorb else None)
        return self._plan_step(factors[at], operands, bases)

    def _plan_step(
        self, transfer: Array, operands: list[_Operand], bases: list[Array | None]
    ) -> _Operand:
        left, right = operands
        size = absorption.padded(transfer.shape[2])
        # BLAS takes the left child's padding along, so the table needs rows for it.
        rows = (1 if left is self._one else left.size) if bases[0] is None else len(bases[0])
        columns = transfer.shape[1] if bases[1] is None else len(bases[1])
        self._tables.append((self._numbers, (rows, columns, size), transfer, bases[0], bases[1]))
        left, right = left._replace(skip=columns * size), right._replace(skip=size)
        self._plan.append((kernels.CONTRACT, self._slots, size, self._numbers, *left, *right))
        self._numbers += -(-rows * columns * size // LANES) * LANES
        self._slots += size
        return _Operand(self._slots - size, size, transfer.shape[2])

    def _absorbed(self, factors: list[Array], at: int) -> tuple[bool, ...]:
        children = self._tree.children[at]
        sizes = tuple(len(factors[child]) * self._tree.nodes[child].is_leaf for child in children)
        width = self._reconstruction.width
        return absorption.cheapest(factors[at].shape, sizes, width, self._expected) if sizes else ()

    def _with_ghosts(self, basis: Array, mode: int) -> Array:
        ghosts, periodic = int(self._axes[mode, 3]), self._axes[mode, 4]
        if periodic:
            return basis.take(np.arange(-ghosts, len(basis) + ghosts), axis=0, mode="wrap")
        zeros = np.zeros((ghosts, basis.shape[1]))
        return np.concatenate([zeros, basis, zeros])

    def _write(self, number: int) -> None:
        start, shape, transfer, left, right = self._tables[number]
        table = self._data[start : start + shape[0] * shape[1] * shape[2]].reshape(shape)
        absorption.fill(table, transfer, left, right)


def _weights(mode: int) -> _Operand:
    return _Operand(mode * LANES, LANES, kernels.STENCIL, mode)
