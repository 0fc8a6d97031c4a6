"""Sums of crosses, as HTACA makes them, before they are brought into hierarchical Tucker form.

In that form they have nearly full ranks until the final truncation. Left as they are, an entry
costs one product for each sampled fibre.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slar.tensor.cross.kernels import products_at
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree


class Crosses(NamedTuple):
    """A frame on a node. At a leaf, `values` has its vectors (columns, cells).

    At an inner node, term t is values[t] times column t of both children, and each column is the
    sum of its count of consecutive terms.
    """

    node: Tree
    values: Array
    counts: Array = np.ones(1, np.int64)
    children: tuple[Crosses, ...] = ()

    @staticmethod
    def side_by_side(frames: Sequence[Crosses]) -> Crosses:
        nodes, values, counts, children = zip(*frames, strict=True)
        joined = tuple(map(Crosses.side_by_side, zip(*children, strict=True)))
        return Crosses(nodes[0], np.concatenate(values), np.concatenate(counts), joined)

    def plus(self, other: Crosses) -> Crosses:
        """Of two single columns."""
        both = Crosses.side_by_side([self, other])
        return both._replace(counts=both.counts.sum(keepdims=True))

    def at(self, indices: Array) -> Array:
        """(d, points) -> (columns, points)."""
        if not self.children:
            return self.values.take(indices[self.node.mode], axis=1)
        left, right = self.children
        if self.node.depth == 1 and self.values.dtype == left.values.dtype == right.values.dtype:
            vectors, places = (left.values, right.values), np.ascontiguousarray(indices)
            return products_at(self.values, *vectors, self.counts, places, self.node.modes)
        terms = left.at(indices) * right.at(indices)
        if len(self.counts) == 1:
            return self.values.dot(terms)[None]
        return np.add.reduceat(terms * self.values[:, None], self.counts.cumsum() - self.counts)

    def side(self, side: int, index: Array) -> Crosses:
        """A single column on one child, with the other child's modes fixed at `index`."""
        weights, child = self.values * self.children[1 - side].at(index)[:, 0], self.children[side]
        if not child.children:
            return child._replace(values=weights.dot(child.values)[None], counts=child.counts[:1])
        values = child.values * weights.repeat(child.counts)
        return child._replace(values=values, counts=np.array([len(values)]))

    def tensor(self, tolerance: float) -> Tensor:
        """Of a single column, with orthonormal frames. Each leaves out this share of its norm."""
        factors: list[Array] = []
        top = self._orthogonalised(tolerance, factors)
        return Tensor.of_matrices(self.node, [*factors, top])

    def _orthogonalised(self, tolerance: float, factors: list[Array]) -> Array:
        """The columns in its children's bases, whose factors are appended."""
        if not self.children:
            return np.ascontiguousarray(self.values.T)
        coefficients = []
        for child in self.children:
            frame = child._orthogonalised(tolerance, factors)
            factors.append(_column_space(frame, tolerance))
            coefficients.append(factors[-1].conj().T @ frame)
        left, right, ends = coefficients[0] * self.values, coefficients[1], self.counts.cumsum()
        groups = map(slice, ends - self.counts, ends)
        return np.stack([(left[:, own] @ right[:, own].T).ravel() for own in groups], axis=1)


def _column_space(matrix: Array, tolerance: float) -> Array:
    """Orthonormal columns that span a matrix within a relative tolerance."""
    if len(matrix) < matrix.shape[1]:
        matrix = np.transpose(np.linalg.qr(matrix.T, mode="r"))
    vectors, values, _ = np.linalg.svd(matrix, full_matrices=False)
    tails = np.cumsum(values[::-1] ** 2)
    return vectors[:, : max(np.count_nonzero(tails > tolerance**2 * tails[-1]), 1)]
