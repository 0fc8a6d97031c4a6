"""Nested cross: one pass up the tree, sampled where a similar tensor says it matters."""

from __future__ import annotations

from functools import partial

import numpy as np

from slar.tensor import dense
from slar.tensor.cross.density import Density
from slar.tensor.cross.problem import Controls, Problem
from slar.tensor.cross.selection import Selection, choose_columns, from_leaf, from_pairs
from slar.tensor.kernels import pairs
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map

BASIS_SHARE = 1 / 20  # of the tolerance: interpolation amplifies what a basis leaves out
ROUND_OFF = 2e-15
COLUMNS_IN_REPAIR = 1.5  # per rank
RANDOM_COLUMNS = 2  # they let ranks grow in directions that the guide lacks
MAX_NODE_ENTRIES = 1 << 25


class Nested:
    """See `problem.Method`. A repair takes its columns from the last result."""

    def __init__(self, guide: Tensor, controls: Controls, rng: np.random.Generator) -> None:
        self.guide, self.controls, self.rng = guide, controls, rng
        self.limited = False
        self._latest = guide
        self._columns = self._choose_columns(controls.columns_per_rank)

    def sweep(self, problem: Problem, anchors: Array, repairs: int) -> Tensor:
        if repairs:
            self._columns = self._choose_columns(COLUMNS_IN_REPAIR)
        self.limited = False
        share = BASIS_SHARE / 2 ** min(repairs, 4)
        self._tolerance = max(share * self.controls.tolerance, ROUND_OFF)
        random = Density.of_bases(self._latest).draw(RANDOM_COLUMNS, self.rng)
        self._extra = np.concatenate([anchors, random], axis=1)
        self._factors: dict[int, Array] = {}
        root = len(problem.tree.nodes) - 1
        self._factors[root] = self._fit(problem, root)[0][0, :, :, None]
        self._latest = Tensor(problem.tree, [self._factors[at] for at in range(root + 1)])
        return self._latest

    def _fit(self, problem: Problem, at: int) -> tuple[Array, Selection, Selection]:
        """An inner node's samples in its children's bases, (columns, r_left, r_right)."""
        left, right = parallel_map(partial(self._build, problem), problem.tree.children[at])
        samples = self._sample(problem, at, pairs(left.indices, right.indices))
        return dense.coefficients(samples, left.frame, right.frame), left, right

    def _build(self, problem: Problem, at: int) -> Selection:
        """Keep a node's factor, and return its rows."""
        node = problem.tree.nodes[at]
        lowest = self.controls.limits.lowest(node)
        if node.is_leaf:
            samples = self._sample(problem, at, problem.fibre(node.mode))
            self._factors[at] = basis = dense.basis(samples, self._tolerance, lowest)
            return from_leaf(basis, node.mode, len(problem.shape), _row_count(basis))
        samples, left, right = self._fit(problem, at)
        basis = dense.basis(samples.reshape(len(samples), -1), self._tolerance, lowest)
        self._factors[at] = basis.reshape(*samples.shape[1:], -1)
        return from_pairs(self._factors[at], left, right, _row_count(basis))

    def _choose_columns(self, per_rank: float) -> list[Array]:
        limits, latest = self.controls.limits, self._latest
        ranks = [
            max(min(rank, 2 * limits.highest(node)), limits.lowest(node))
            for node, rank in zip(latest.tree.nodes, latest.ranks, strict=True)
        ]
        return choose_columns(latest, [int(per_rank * rank) + 2 for rank in ranks])

    def _sample(self, problem: Problem, at: int, rows: Array) -> Array:
        """A node's entries (columns, rows), with the anchors and random columns added."""
        node, columns = problem.tree.nodes[at], self._columns[at]
        if node is not problem.tree:
            columns = np.concatenate([columns, self._extra], axis=1)
            for mode in node.modes:
                columns[mode] = 0
        if columns.shape[1] > self.controls.max_corrections:
            self.limited = True
        most = min(self.controls.max_corrections, max(MAX_NODE_ENTRIES // rows.shape[1], 1))
        return problem.block(columns[:, :most], rows)


def _row_count(basis: Array) -> int:
    """A few more than the rank, which keeps the fit well conditioned."""
    return basis.shape[1] + 2 + basis.shape[1] // 10
