"""Nested cross: one pass up the tree, sampled where a similar tensor says it matters.

A node's *rows* are index tuples over its own modes, and its *columns* are tuples over all others.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from slar.tensor import dense
from slar.tensor.cross.density import Density
from slar.tensor.cross.problem import Controls, Problem
from slar.tensor.kernels import informative_rows, pairs
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map

BASIS_SHARE = 1 / 20  # of the tolerance: interpolation amplifies what a basis leaves out
ROUND_OFF = 2e-15
RANDOM_COLUMNS = 2  # they let ranks grow in directions that the guide lacks
MAX_NODE_ENTRIES = 1 << 25


class _Rows(NamedTuple):
    """Chosen rows of a node, (d, count), and its frame there, (count, r)."""

    indices: Array
    frame: Array


def _of_pairs(transfer: Array, left: _Rows, right: _Rows, count: int) -> _Rows:
    frames, indices = (left.frame, right.frame), (left.indices, right.indices)
    return _Rows(*dense.choose_pairs(transfer, *frames, *indices, count))


class Nested:
    """See `problem.Method`. A repair takes the last result as its guide."""

    def __init__(
        self, problem: Problem, controls: Controls, guide: Tensor, rng: np.random.Generator
    ) -> None:
        self.problem, self.controls, self.guide, self.rng = problem, controls, guide, rng
        self.tree = problem.tree
        self.root = len(self.tree.nodes) - 1
        self.limited = False

    def sweep(self, anchors: Array, repairs: int) -> Tensor:
        self.limited = False
        self._growth = 1.5 if repairs else 1.25
        share = BASIS_SHARE / 2 ** min(repairs, 4)
        self._tolerance = max(share * self.controls.tolerance, ROUND_OFF)
        random = Density.of_bases(self.guide).draw(RANDOM_COLUMNS, self.rng)
        self._extra = np.concatenate([anchors, random], axis=1)
        self._guide_rows: dict[int, _Rows] = {}
        self._factors: dict[int, Array] = {}
        parallel_map(self._find_guide_rows, self.tree.children[self.root])
        origin = np.zeros((len(self.problem.shape), 1), np.int64)
        self._build(self.root, _Rows(origin, np.ones((1, 1))))
        self.guide = Tensor(self.tree, [self._factors[at] for at in range(self.root + 1)])
        return self.guide

    def _column_count(self, at: int) -> int:
        node, limits = self.tree.nodes[at], self.controls.limits
        rank = min(self.guide.factors[at].shape[-1], 2 * limits.highest(node))
        return int(self._growth * max(rank, limits.lowest(node))) + 2

    def _of_leaf(self, at: int, frame: Array, count: int) -> _Rows:
        chosen = informative_rows(np.ascontiguousarray(frame), count)
        indices = np.zeros((len(self.problem.shape), len(chosen)), np.int64)
        indices[self.tree.nodes[at].mode] = chosen
        return _Rows(indices, frame.take(chosen, axis=0))

    def _find_guide_rows(self, at: int) -> _Rows:
        factor, count = self.guide.factors[at], self._column_count(at)
        if children := self.tree.children[at]:
            left, right = parallel_map(self._find_guide_rows, children)
            self._guide_rows[at] = _of_pairs(factor, left, right, count)
        else:
            self._guide_rows[at] = self._of_leaf(at, factor, count)
        return self._guide_rows[at]

    def _build_child(self, at: int, columns: _Rows, side: int) -> _Rows:
        """A child's columns come from its sibling's rows times its parent's columns."""
        child, sibling = self.tree.children[at][side], self.tree.children[at][1 - side]
        transfer = self.guide.factors[at].transpose(2, 1 - side, side)
        count = self._column_count(child)
        return self._build(child, _of_pairs(transfer, columns, self._guide_rows[sibling], count))

    def _build(self, at: int, columns: _Rows) -> _Rows:
        """Sample a node after its children, keep its factor, and return its rows.

        The frame of `columns` holds the guide's coefficients of the node's basis there.
        """
        node = self.tree.nodes[at]
        lowest = self.controls.limits.lowest(node)
        if node.is_leaf:
            samples = self._sample(at, columns, self.problem.fibre(node.mode))
            basis = self._factors[at] = dense.basis(samples, self._tolerance, lowest)
            return self._of_leaf(at, basis, _row_count(basis))

        left, right = parallel_map(partial(self._build_child, at, columns), (0, 1))
        samples = self._sample(at, columns, pairs(left.indices, right.indices))
        basis = dense.coefficients(samples, left.frame, right.frame)
        if at != self.root:
            basis = dense.basis(basis, self._tolerance, lowest)
        transfer = self._factors[at] = basis.reshape(left.frame.shape[1], right.frame.shape[1], -1)
        return columns if at == self.root else _of_pairs(transfer, left, right, _row_count(basis))

    def _sample(self, at: int, columns: _Rows, rows: Array) -> Array:
        """Entries (columns, rows), with the anchors and random columns added."""
        indices = columns.indices
        if at != self.root:
            indices = np.concatenate([indices, self._extra], axis=1)
            for mode in self.tree.nodes[at].modes:
                indices[mode] = 0
        if indices.shape[1] > self.controls.max_corrections:
            self.limited = True
        most = min(self.controls.max_corrections, max(MAX_NODE_ENTRIES // rows.shape[1], 1))
        return self.problem.block(indices[:, :most], rows)


def _row_count(basis: Array) -> int:
    """A few more than the rank, which keeps the fit well conditioned."""
    return basis.shape[1] + 2 + basis.shape[1] // 10
