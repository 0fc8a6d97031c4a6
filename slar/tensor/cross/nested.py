"""Nested cross: one pass up the tree, sampled where a similar tensor says it matters.

A node's *rows* are index tuples over its own modes, and its *columns* are tuples over all others.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slar.tensor.cross.density import Density
from slar.tensor.cross.problem import Controls, Problem, pairs
from slar.tensor.kernels import informative_rows
from slar.tensor.tensor import Array, Tensor, transform
from slar.tensor.threads import parallel_map
from slar.tensor.truncation import GRAM_RESOLUTION, rank_for

BASIS_SHARE = 1 / 20  # of the tolerance: interpolation amplifies what a basis leaves out
ROUND_OFF = 2e-15
RANDOM_COLUMNS = 2  # they let ranks grow in directions that the guide lacks
MAX_NODE_ENTRIES = 1 << 25


@dataclass(frozen=True)
class _Rows:
    """Chosen rows of a node, (d, count), and its frame there, (count, r)."""

    indices: Array
    frame: Array


def _choose(candidates: Array, frame: Array, count: int) -> _Rows:
    if count >= len(frame):
        return _Rows(candidates, frame)
    chosen = informative_rows(np.ascontiguousarray(frame), count)
    return _Rows(candidates.take(chosen, axis=1), frame.take(chosen, axis=0))


def _joint(left: _Rows, right: _Rows, transfer: Array) -> tuple[Array, Array]:
    """All pairs of two sets of rows, and the values that a transfer gives there."""
    frame = transform(transfer, left.frame, right.frame)
    return pairs(left.indices, right.indices), frame.reshape(-1, frame.shape[-1])


def _least_squares(frame: Array) -> Array:
    """The matrix that takes samples at the rows to coefficients. The choice of rows keeps the
    condition near 10, so the normal equations lose no more than two digits."""
    adjoint = frame.conj().T
    return np.linalg.solve(adjoint @ frame, adjoint)


def _basis(samples: Array, tolerance: float, lowest: int) -> Array:
    """Orthonormal columns that span those of `samples` within a relative tolerance."""
    if tolerance >= 10 * GRAM_RESOLUTION and len(samples) > samples.shape[1] >= lowest:
        squares, vectors = np.linalg.eigh(samples.conj().T @ samples)
        values = np.sqrt(np.abs(squares[::-1]))
        rank = rank_for(values, tolerance * float(np.linalg.norm(values)))
        if rank >= lowest:
            basis = samples @ (vectors[:, : -rank - 1 : -1] / values[:rank])
            # It is orthonormal to about 1e-5; a Newton step squares that.
            return basis @ (1.5 * np.eye(rank) - 0.5 * (basis.conj().T @ basis))
    vectors, values, _ = np.linalg.svd(samples, full_matrices=False)
    rank = rank_for(values, tolerance * float(np.linalg.norm(values)))
    return np.ascontiguousarray(vectors[:, : max(rank, lowest)])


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

    def _find_guide_rows(self, at: int) -> _Rows:
        factor = self.guide.factors[at]
        if children := self.tree.children[at]:
            left, right = parallel_map(self._find_guide_rows, children)
            candidates, frame = _joint(left, right, factor)
        else:
            candidates, frame = self.problem.fibre(self.tree.nodes[at].mode), factor
        self._guide_rows[at] = _choose(candidates, frame, self._column_count(at))
        return self._guide_rows[at]

    def _child_columns(self, at: int, side: int, columns: _Rows) -> _Rows:
        """A child's columns, from among its sibling's rows times its parent's columns."""
        children = self.tree.children[at]
        transfer = np.moveaxis(self.guide.factors[at], side, 2)
        candidates = _joint(self._guide_rows[children[1 - side]], columns, transfer)
        return _choose(*candidates, self._column_count(children[side]))

    def _build(self, at: int, columns: _Rows) -> _Rows:
        """Sample a node after its children, keep its factor, and return its rows.

        The frame of `columns` holds the guide's coefficients of the node's basis there.
        """
        node = self.tree.nodes[at]
        if node.is_leaf:
            candidates = self.problem.fibre(node.mode)
            samples = self.problem.block(self._sampled_columns(at, columns, candidates), candidates)
            frame = self._factors[at] = self._basis(at, samples.T)
        else:
            children = self.tree.children[at]
            left, right = parallel_map(
                lambda side: self._build(children[side], self._child_columns(at, side, columns)),
                (0, 1),
            )
            candidates = pairs(left.indices, right.indices)
            samples = self.problem.block(self._sampled_columns(at, columns, candidates), candidates)
            samples = samples.reshape(-1, len(left.frame), len(right.frame))
            samples = _least_squares(left.frame) @ samples @ _least_squares(right.frame).T
            matrix = samples.reshape(len(samples), -1).T
            if at == self.root:
                self._factors[at] = matrix.reshape(*samples.shape[1:], 1)
                return columns
            self._factors[at] = self._basis(at, matrix).reshape(*samples.shape[1:], -1)
            candidates, frame = _joint(left, right, self._factors[at])
        rank = frame.shape[1]
        return _choose(candidates, frame, rank + 2 + rank // 10)

    def _sampled_columns(self, at: int, columns: _Rows, rows: Array) -> Array:
        if at == self.root:
            return columns.indices
        extra = self._extra.copy()
        extra[list(self.tree.nodes[at].modes)] = 0
        indices = np.concatenate([columns.indices, extra], axis=1)
        if indices.shape[1] > self.controls.max_corrections:
            self.limited = True
        most = min(self.controls.max_corrections, max(MAX_NODE_ENTRIES // rows.shape[1], 1))
        return indices[:, :most]

    def _basis(self, at: int, samples: Array) -> Array:
        return _basis(samples, self._tolerance, self.controls.limits.lowest(self.tree.nodes[at]))
